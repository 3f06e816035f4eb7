"""Named objects, indicators, potentials, point masses and species: which keys each has, and their rules."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from amrex_gpp.inputs.draft import Draft
from amrex_gpp.inputs.errors import BadValue, choose_from, quote
from amrex_gpp.inputs.keys import Family, Key
from amrex_gpp.inputs.plugin_keys import infer_keys
from amrex_gpp.inputs.table import FIELD_DIMENSIONS, FIELD_THRESHOLDS

MAX_MEMBERS = 1000


@dataclass(frozen=True)
class Member:
    """One named thing. `options` are its kind's own keys, to pass as keyword arguments."""

    name: str
    prefix: str
    kind: str | None
    options: dict[str, Any]


def read_members(draft: Draft, family: Family) -> tuple[Member, ...]:
    names = draft.values.get(family.list_key, ())
    if len(names) > MAX_MEMBERS:
        draft.refuse(family.list_key, f"has {len(names)} names", f"At most {MAX_MEMBERS} are supported")
    elif len(set(names)) < len(names):
        draft.refuse(family.list_key, "has a name twice", "Give each its own name")
    if family.list_key not in draft.values:
        _discard(draft, f"{family.prefix}.")
        return ()
    members = []
    for name in names:
        prefix = f"{family.prefix}.{name}"
        if family.prefix == "amr.refine":
            _adopt_castro_spelling(draft, name)
        with draft.checking():
            members.append(_read_member(draft, family, name, prefix))
    return tuple(members)


def _discard(draft: Draft, prefix: str) -> None:
    """Drop keys that cannot be judged because of a fault that has been reported."""
    for key in [key for key in draft.unread if key.startswith(prefix)]:
        del draft.unread[key]


def _adopt_castro_spelling(draft: Draft, name: str) -> None:
    """amr.NAME.key means amr.refine.NAME.key."""
    for key in draft.unread_under(f"amr.{name}"):
        entry, full = draft.unread.pop(key), f"amr.refine.{key.removeprefix('amr.')}"
        other = draft.unread.get(full)
        if other and other.rank == entry.rank:
            cure = "Remove one of them"
            draft.report.error(entry.place, key, f"is also set as {full} ({other.place})", cure)
        elif not other or other.rank < entry.rank:
            draft.move(full, entry)


def _read_member(draft: Draft, family: Family, name: str, prefix: str) -> Member:
    for key in family.common:
        draft.read(f"{prefix}.{key.name}", key, needed_by=family.list_key)
    if family.prefix == "init":
        with draft.checking():
            _choose_field(draft, f"{prefix}.field")
    if family.selector is None:
        return Member(name, prefix, None, {key.name: draft[f"{prefix}.{key.name}"] for key in family.common})

    selector = f"{prefix}.{family.selector.name}"
    _read_kind(draft, family, family.selector, prefix)
    own_keys = _own_keys(draft, family, selector)
    if selector not in draft.values:
        _discard_known(draft, family, prefix, selector)
    kind = draft[selector]
    for key in own_keys:
        if kind == "field" and key.name in FIELD_THRESHOLDS:
            # While the field's name is faulty, any dimension serves.
            field_name = draft.values.get(f"{prefix}.field_name", "density")
            key = replace(key, dimension=FIELD_DIMENSIONS.get(field_name))
        draft.read(f"{prefix}.{key.name}", key, selector if draft.is_set(selector) else family.list_key)
        if not family.has_built_in(kind) and not draft.is_set(f"{prefix}.{key.name}"):
            # A plug-in's default, such as infinity, need not be something that a file can say.
            draft.derived.add(f"{prefix}.{key.name}")
    _drop_keys_of_replaced_kind(draft, prefix, selector)
    if family.has_built_in(kind) and (rule := _RULES.get((family.prefix, kind))):
        rule(draft, prefix)
    return Member(name, prefix, kind, {key.name: draft[f"{prefix}.{key.name}"] for key in own_keys})


def _read_kind(draft: Draft, family: Family, key: Key, prefix: str) -> None:
    selector = f"{prefix}.{key.name}"
    if selector in draft.unread:
        draft.read(selector, key)
        return
    draft.keys[selector] = key
    if family.prefix == "amr.refine":
        signs_of = {"field": ("field_name", *FIELD_THRESHOLDS), "box": ("in_box_lo", "in_box_hi")}
        for kind, signs in signs_of.items():
            if any(f"{prefix}.{sign}" in draft.unread for sign in signs):
                draft.values[selector] = kind
                return
    assert key.registry
    draft.require(selector, f"Choose from {', '.join(key.registry.names())}", needed_by=family.list_key)


def _discard_known(draft: Draft, family: Family, prefix: str, selector: str) -> None:
    """With no kind, a member's keys cannot be judged, except one that may be the kind's, misspelt."""
    if draft.is_set(selector):
        _discard(draft, f"{prefix}.")
    for kind in family.kinds.values():
        for key in kind.keys:
            draft.unread.pop(f"{prefix}.{key.name}", None)


def _own_keys(draft: Draft, family: Family, selector: str) -> tuple[Key, ...]:
    kind = draft.values.get(selector)
    if kind is None:
        return ()
    if family.has_built_in(kind):
        return family.kinds[kind].keys
    assert family.selector and family.selector.registry
    try:
        keys = infer_keys(family.selector.registry[kind])
        for key in keys:
            if key.name in (reserved.name for reserved in (family.selector, *family.common)):
                raise BadValue(
                    f"its parameter {key.name} is a key of every {family.prefix}.NAME, applied by the solver",
                    "Remove or rename the parameter",
                )
    except BadValue as fault:
        draft.refuse(selector, f"{kind} cannot be used: {fault.problem}", fault.cure)
        return ()
    return keys


def _drop_keys_of_replaced_kind(draft: Draft, prefix: str, selector: str) -> None:
    """Overriding a member's kind leaves the file's keys for the old kind without a use."""
    if not draft.is_set(selector):
        return
    chosen = draft.entries[selector]
    old = [entry for entry in draft.replaced if entry.key == selector]
    if old and [word.text.lower() for word in old[-1].words or ()] == [draft[selector].lower()]:
        return
    for key in draft.unread_under(prefix):
        if draft.unread[key].rank < chosen.rank:
            entry = draft.unread.pop(key)
            draft.report.warn(entry.place, key, f"is not a key of {draft[selector]}", "It is ignored")


def _choose_field(draft: Draft, name: str) -> None:
    fields = draft["gpp.fields"]
    if draft[name] is None:
        draft.derive(name, fields[0])
    elif draft[name] not in fields:
        draft.refuse(name, f"{quote(draft[name])} is not among gpp.fields", choose_from(draft[name], fields))


def _soliton(draft: Draft, prefix: str) -> None:
    draft.keep_one(f"{prefix}.central_density", f"{prefix}.mass")


def _vortex(draft: Draft, prefix: str) -> None:
    if draft[f"{prefix}.winding"] == 0:
        cure = "Use 1 or -1, or the type soliton"
        draft.refuse(f"{prefix}.winding", "a vortex cannot have no winding", cure)


def _expands(draft: Draft, prefix: str) -> None:
    if draft["cosmology.initial_redshift"] is None:
        cure = "Set cosmology.initial_redshift"
        draft.refuse(f"{prefix}.type", f"{draft[f'{prefix}.type']} needs an expanding universe", cure)


def _spectrum(draft: Draft, prefix: str) -> None:
    _expands(draft, prefix)
    draft.keep_one(f"{prefix}.density", f"{prefix}.fraction")


def _lattice(draft: Draft, prefix: str) -> None:
    _expands(draft, prefix)
    draft.keep_one(f"{prefix}.mass", f"{prefix}.fraction")


def _disc(draft: Draft, prefix: str) -> None:
    if not any(draft[f"{prefix}.axis"]):
        draft.refuse(f"{prefix}.axis", "has no direction", "Give a vector such as 0 0 1")


def _followed(draft: Draft, prefix: str) -> None:
    """A criterion that follows particles or point masses names only those that exist."""
    kind = draft[f"{prefix}.criterion"]
    last = "species" if kind == "particles" else "objects"
    known = draft[f"{kind}.{last}"]
    if not known:
        draft.refuse(f"{prefix}.criterion", f"{kind}.{last} names none", "Add some, or remove the indicator")
    elif unknown := [name for name in draft[f"{prefix}.{last}"] if name not in known]:
        problem = f"{quote(unknown[0])} is not among {kind}.{last}"
        draft.refuse(f"{prefix}.{last}", problem, choose_from(unknown[0], known))


def _halo(draft: Draft, prefix: str) -> None:
    profile = draft[f"{prefix}.profile"]
    needed, unused = (["path"], "scale_radius") if profile == "table" else (["mass", "scale_radius"], "path")
    for name in needed:
        if draft[f"{prefix}.{name}"] is None:
            draft.require(f"{prefix}.{name}", f"The profile {profile} needs it", needed_by=f"{prefix}.type")
    if draft[f"{prefix}.{unused}"] is not None:
        draft.refuse(
            f"{prefix}.{unused}",
            f"has no use with the profile {profile}",
            f"Remove it, or change {prefix}.profile",
        )


def _solitons(draft: Draft, prefix: str) -> None:
    masses = draft[f"{prefix}.mass"]
    if len(masses) not in (1, 2) or masses[0] > masses[-1]:
        draft.refuse(
            f"{prefix}.mass", "is not one mass or a range", "Give one, or the least and then the most"
        )


def _region(draft: Draft, prefix: str) -> None:
    lo, hi = f"{prefix}.in_box_lo", f"{prefix}.in_box_hi"
    if (draft[lo] is None) != (draft[hi] is None):
        given, missing = (lo, hi) if draft[lo] else (hi, lo)
        draft.require(missing, "A region needs both corners", needed_by=given)
    elif draft[lo] and any(low >= high for low, high in zip(draft[lo], draft[hi], strict=True)):
        draft.refuse(hi, f"is not above {draft.cite(lo)}", "Make it greater on every axis")


def _field(draft: Draft, prefix: str) -> None:
    with draft.checking():
        _region(draft, prefix)
    if all(draft[f"{prefix}.{name}"] is None for name in FIELD_THRESHOLDS):
        cure = f"Add {prefix}.value_greater, .value_less or .gradient"
        draft.refuse(f"{prefix}.field_name", "has no test", cure)


_RULES: dict[tuple[str, str], Callable[[Draft, str], None]] = {
    ("init", "soliton"): _soliton,
    ("init", "vortex"): _vortex,
    ("init", "spectrum"): _spectrum,
    ("init", "music"): _expands,
    ("init", "halo"): _halo,
    ("init", "solitons"): _solitons,
    ("amr.refine", "box"): _region,
    ("amr.refine", "field"): _field,
    ("amr.refine", "particles"): _followed,
    ("amr.refine", "point_masses"): _followed,
    ("particles", "spectrum"): _lattice,
    ("particles", "disc"): _disc,
}
