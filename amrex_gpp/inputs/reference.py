"""The table of keys, for the terminal and for the manual."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator

from amrex_gpp.inputs.errors import BadValue
from amrex_gpp.inputs.keys import Default, Key, Type
from amrex_gpp.inputs.plugin_keys import infer_keys
from amrex_gpp.inputs.table import FAMILIES, SECTIONS
from amrex_gpp.inputs.values import format_value


def describe_keys() -> str:
    """Every key with its type, default and meaning, those of plug-ins registered so far included."""
    lines = []
    for title, prefix, keys in _groups(plug_ins=True):
        lines += ["", title, "-" * min(len(title), 100)]
        for key in keys:
            unit = f"; {key.dimension.bare_unit} in physical units" if key.dimension else ""
            default = _default(key)
            default = default if key.default is Default.REQUIRED else f"default {default}"
            lines.append(f"{prefix}{key.name}  ({_type(key)}; {default}{unit})")
            lines += [f"    {line}" for line in textwrap.wrap(_meaning(key, plug_ins=True), 96)]
    return "\n".join(lines[1:])


def markdown_reference() -> str:
    """The reference part of docs/inputs.md."""
    lines = []
    for title, prefix, keys in _groups(plug_ins=False):
        lines += [title if ": " in title else f"### {title}", ""]
        has_units = any(key.dimension for key in keys)
        rows = [["key", "type", "default", *["unit"] * has_units, "meaning"]]
        rows.append(["---"] * len(rows[0]))
        for key in keys:
            unit = key.dimension.bare_unit if key.dimension else "–"
            meaning = _meaning(key, plug_ins=False).replace("|", "\\|")
            rows.append([f"`{prefix}{key.name}`", _type(key), _default(key), *[unit] * has_units, meaning])
        lines += [f"| {' | '.join(row)} |" for row in rows]
        lines.append("")
    return "\n".join(lines)


def _groups(plug_ins: bool) -> Iterator[tuple[str, str, tuple[Key, ...]]]:
    """Each group's title, the prefix of its keys, and the keys."""
    for title, keys in SECTIONS.items():
        yield title, "", keys
    for family in FAMILIES.values():
        prefix, selector = f"{family.prefix}.NAME.", family.selector
        yield family.title, prefix, (selector, *family.common) if selector else family.common
        if selector and selector.registry:
            for name in selector.registry.names():
                if family.has_built_in(name) and (kind := family.kinds[name]):
                    yield f"`{selector.name} = {name}`: {kind.meaning}", prefix, kind.keys
                elif plug_ins:
                    try:
                        keys, meaning = infer_keys(selector.registry[name]), "A plug-in."
                    except BadValue as fault:
                        keys, meaning = (), f"An unusable plug-in: {fault.problem}."
                    yield f"`{selector.name} = {name}`: {meaning}", prefix, keys


def _type(key: Key) -> str:
    return key.count.value.format("word" if key.type is Type.TEXT and key.default == () else key.type.value)


def _default(key: Key) -> str:
    if isinstance(key.default, Default):
        return key.default.value
    return "none" if key.default in (None, ()) else format_value(key, key.default).strip('"')


def _meaning(key: Key, plug_ins: bool) -> str:
    choices = key.choices
    if key.registry:
        choices = (*(key.registry.names() if plug_ins else key.registry.built_in), "or a registered name")
    one_of, bounds = f" One of {', '.join(choices)}." if choices else "", str(key.range)
    return key.meaning + one_of + (f" Must be {bounds}." if bounds else "")
