"""The resolved inputs of one run, from a file and its overrides."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

from amrex_gpp.inputs import mesh_rules, run_rules
from amrex_gpp.inputs.coefficients import Coefficients, has_physical_units, resolve_coefficients
from amrex_gpp.inputs.draft import Draft
from amrex_gpp.inputs.errors import InputError, Place, Report, message, shorten
from amrex_gpp.inputs.families import Member, read_members
from amrex_gpp.inputs.keys import Default
from amrex_gpp.inputs.leftovers import judge_leftovers
from amrex_gpp.inputs.sources import Sources
from amrex_gpp.inputs.table import FAMILIES, KEYS
from amrex_gpp.inputs.values import format_rounded, format_value


class Settings(Mapping[str, Any]):
    """Key → typed value, read-only. Made by `load_settings`.

    Lists are tuples, input paths are absolute, and a key that is unset or `auto` is None.
    With physical units, every number is in kpc, Msun and Myr.
    """

    def __init__(
        self, draft: Draft, members: dict[str, tuple[Member, ...]], coefficients: Coefficients
    ) -> None:
        self._values = {name: draft.values[name] for name in draft.keys}
        self._keys = {name: replace(key, registry=None) for name, key in draft.keys.items()}
        self._places = {name: entry.place for name, entry in draft.entries.items()}
        self._units = {name: draft.unit(name) for name in draft.keys}
        self._derived = frozenset(draft.derived)
        self._origin = draft.origin
        self._members = members
        self._coefficients = coefficients
        self._physical_units = draft.physical_units
        self._warnings = tuple(draft.report.warnings)

    def __getitem__(self, key: str) -> Any:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"Settings({ {name: self[name] for name in self._places} })"

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user should hear about, though the run can go ahead."""
        return self._warnings

    @property
    def physical_units(self) -> bool:
        return self._physical_units

    @property
    def coefficients(self) -> Coefficients:
        return self._coefficients

    def is_set(self, key: str) -> bool:
        """Whether the user gave the key a value other than `auto`."""
        if key not in self._values:
            raise KeyError(key)
        return key in self._places

    def members(self, family: str) -> tuple[Member, ...]:
        """The members of "init", "amr.refine", "external", "point_masses" or "particles", as listed."""
        return tuple(replace(member, options=dict(member.options)) for member in self._members[family])

    def options(self, prefix: str) -> dict[str, Any]:
        """The values of the keys `prefix.KEY`, by KEY."""
        return {name.partition(".")[2]: self[name] for name in self if name.startswith(f"{prefix}.")}

    def is_initial(self, key: str) -> bool:
        """Whether only a fresh start uses the key."""
        return key.startswith("init.") or self._keys[key].initial

    def shown(self, key: str, value: Any, digits: int = 4) -> str:
        """A value or values in the solver's units, as the user would type them for this key: `30 km/s`.

        The unit is the one that the key was given, or else its customary one.
        """
        return format_rounded(self._keys[key], value, self._units[key], digits)

    def describe(self, key: str, problem: str, cure: str) -> str:
        """A message about a key, with the file and line that set it."""
        return message(self._places.get(key, self._origin), key, problem, cure)

    def error(self, key: str, problem: str, cure: str) -> InputError:
        return InputError(self.describe(key, problem, cure))

    def to_text(self) -> str:
        """An inputs file for the same run. Values that are unset or follow from others are comments."""
        lines: list[str] = []
        group = ""
        for name, value in self._values.items():
            key = self._keys[name]
            if lines and name.rpartition(".")[0] != group:
                lines.append("")
            group = name.rpartition(".")[0]
            if value is None or value == ():
                lines.append(f"# {name} = {'auto' if key.default is Default.AUTO else 'none'}")
            else:
                # Merely setting one of rk4's keys would select rk4.
                is_implied = name in self._derived or (
                    name in run_rules.RK4_LEVEL_KEYS and not self.is_set(name)
                )
                comment = "# " if is_implied else ""
                lines.append(f"{comment}{name} = {format_value(key, value, self._physical_units)}")
        return "\n".join(lines) + "\n"

    def to_json_dict(self) -> dict[str, Any]:
        return {name: _for_json(value) for name, value in self._values.items()}

    def physics_keys(self) -> dict[str, Any]:
        """The part of `to_json_dict` that changes the solution."""
        return {name: value for name, value in self.to_json_dict().items() if self._keys[name].physics}


def _for_json(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_for_json(item) for item in value]
    return str(value) if isinstance(value, PurePath) else value


def load_settings(path: str | Path | None, overrides: Mapping[str, Any] | Sequence[str] = ()) -> Settings:
    """Read an inputs file, if there is one, and then the overrides.

    `overrides` maps keys to Python values (None unsets a key), or lists command-line words such as
    `amr.n_cell=32 32 32`. Raises InputError, with one line for each fault.
    """
    report = Report()
    sources = Sources(report)
    if path is not None:
        sources.read_file(Path(path))
    sources.read_overrides(overrides)

    draft = Draft(sources, report, Place("" if path is None else shorten(str(path), 1000)))
    draft.physical_units = has_physical_units(draft)
    for name, key in KEYS.items():
        draft.read(name, key)
    mesh_rules.apply(draft)
    coefficients = resolve_coefficients(draft)
    members = {prefix: read_members(draft, family) for prefix, family in FAMILIES.items()}
    run_rules.apply(draft)
    judge_leftovers(draft)

    report.raise_errors()
    assert coefficients is not None
    return Settings(draft, members, coefficients)
