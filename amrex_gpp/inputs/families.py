"""Reading the members of a family, such as the objects that `init.objects` names, each with its own keys."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from amrex_gpp.inputs.draft import Draft
from amrex_gpp.inputs.errors import BadValue, choose_from, quote
from amrex_gpp.inputs.keys import Family, Key
from amrex_gpp.inputs.member_rules import MEMBER_RULES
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
    if family.has_built_in(kind) and (rule := MEMBER_RULES.get((family.prefix, kind))):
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
