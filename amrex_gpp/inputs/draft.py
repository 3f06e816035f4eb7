"""Settings while they are being read and checked."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from amrex_gpp.inputs.errors import BadValue, Place, Report
from amrex_gpp.inputs.keys import Default, Key
from amrex_gpp.inputs.quantities import Scope, read_quantities
from amrex_gpp.inputs.sources import Entry, Sources
from amrex_gpp.inputs.values import asks_for_default, convert, format_rounded


class _AlreadyReported(Exception):
    """A value is missing because of a fault that has been reported."""


class Draft:
    def __init__(self, sources: Sources, report: Report, origin: Place) -> None:
        self.report = report
        self.origin = origin
        self.scope = Scope(sources.entries)
        self.unread = dict(sources.entries)
        self._by_prefix: dict[str, list[str]] = {}
        for name in sources.entries:
            self._by_prefix.setdefault(name.rpartition(".")[0], []).append(name)
        self.replaced = sources.replaced
        self.physical_units = False
        self.keys: dict[str, Key] = {}
        self.values: dict[str, Any] = {}
        # The entries of the keys that the user set.
        self.entries: dict[str, Entry] = {}
        # Keys whose values follow from other keys.
        self.derived: set[str] = set()

    def __getitem__(self, name: str) -> Any:
        if name not in self.values:
            raise _AlreadyReported
        return self.values[name]

    def checking(self) -> suppress:
        """A check that is dropped if it needs a faulty value, so that one mistake gives one error."""
        return suppress(_AlreadyReported)

    def read(self, name: str, key: Key, needed_by: str = "") -> None:
        self.keys[name] = key
        entry = self.unread.pop(name, None)
        if entry is None or asks_for_default(key, entry):
            if key.default is Default.REQUIRED:
                self.require(name, f"Add it: {key.meaning[0].lower()}{key.meaning[1:]}", needed_by)
            else:
                self.unset(name)
            return
        self.entries[name] = entry
        if entry.words is not None:
            try:
                self.values[name] = convert(key, entry, self.scope, self.physical_units)
            except BadValue as fault:
                self.refuse(name, fault.problem, fault.cure)

    def unread_under(self, prefix: str) -> list[str]:
        """The unread keys `prefix.KEY`, found without a search through a thousand other objects' keys."""
        return [name for name in self._by_prefix.get(prefix, ()) if name in self.unread]

    def move(self, name: str, entry: Entry) -> None:
        """Have an entry read under another name."""
        if name not in self.unread:
            self._by_prefix.setdefault(name.rpartition(".")[0], []).append(name)
        self.unread[name] = entry

    def require(self, name: str, cure: str, needed_by: str = "") -> None:
        self.values.pop(name, None)
        self.report.error(self.place(needed_by), name, "is required", cure)

    def unset(self, name: str) -> None:
        self.entries.pop(name, None)
        default = self.keys[name].default
        self.values[name] = None if default is Default.AUTO else default

    def derive(self, name: str, value: Any) -> None:
        self.values[name] = value
        self.derived.add(name)

    def is_set(self, name: str) -> bool:
        return name in self.entries

    def is_on(self, name: str) -> bool:
        """Set by the user, and not to a value that switches it off."""
        return self.is_set(name) and self[name] is not None

    def outranks(self, name: str, other: str) -> bool:
        return self.is_set(name) and self.is_set(other) and self.entries[name].rank > self.entries[other].rank

    def keep_one(self, first: str, second: str) -> None:
        """Of two keys that say the same thing, an override of one displaces the file's other."""
        with self.checking():
            if not (self.is_on(first) and self.is_on(second)):
                return
            if self.outranks(first, second):
                self.unset(second)
            elif self.outranks(second, first):
                self.unset(first)
            else:
                self.refuse(second, f"cannot be combined with {self.cite(first)}", "Remove one of them")

    def place(self, name: str) -> Place:
        return self.entries[name].place if name in self.entries else self.origin

    def cite(self, name: str) -> str:
        return f"{name} ({self.place(name)})" if self.is_set(name) else name

    def unit(self, name: str) -> str | None:
        """The first unit that the user typed for a key, or else its customary one."""
        dimension = self.keys[name].dimension
        if not (dimension and self.physical_units):
            return None
        words = (self.entries[name].words or ()) if self.is_set(name) else ()
        typed = (quantity.unit for quantity in read_quantities(words, self.scope, integer=False))
        return next(filter(None, typed), dimension.bare_unit)

    def shown(self, name: str, value: Any, digits: int = 4) -> str:
        return format_rounded(self.keys[name], value, self.unit(name), digits)

    def refuse(self, name: str, problem: str, cure: str) -> None:
        self.values.pop(name, None)
        as_typed = self.entries[name].key if self.is_set(name) else name
        self.report.error(self.place(name), as_typed, problem, cure)

    def warn(self, name: str, problem: str, cure: str) -> None:
        self.report.warn(self.place(name), name, problem, cure)
