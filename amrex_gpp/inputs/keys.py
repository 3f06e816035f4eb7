"""What the table can say about a key."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from amrex_gpp.inputs.registry import Registry
from amrex_gpp.inputs.units import LENGTH, Dimension


class Type(Enum):
    INTEGER = "integer"
    REAL = "real"
    BOOLEAN = "boolean"
    DURATION = "duration"
    CHOICE = "choice"
    NAME = "name"
    TEXT = "text"
    INPUT_PATH = "path"

    @property
    def is_arithmetic(self) -> bool:
        return self in (Type.INTEGER, Type.REAL, Type.BOOLEAN, Type.DURATION)


class Count(Enum):
    ONE = "{}"
    THREE = "3 {}s"
    ONE_OR_THREE = "1 or 3 {}s"
    PER_LEVEL = "{} per level"
    LIST = "{}s"


class Default(Enum):
    REQUIRED = "required"
    # Resolves to None: a later layer chooses.
    AUTO = "auto"


@dataclass(frozen=True)
class Range:
    low: float = -math.inf
    high: float = math.inf
    excludes_low: bool = False

    def __contains__(self, value: float) -> bool:
        return self.low <= value <= self.high and not (self.excludes_low and value == self.low)

    def __str__(self) -> str:
        bounds = []
        if self.low > -math.inf:
            bounds.append(f"{'above' if self.excludes_low else 'at least'} {self.low:.10g}")
        if self.high < math.inf:
            bounds.append(f"at most {self.high:.10g}")
        return " and ".join(bounds)


POSITIVE = Range(0, excludes_low=True)
NOT_NEGATIVE = Range(0)
FRACTION = Range(0, 1, excludes_low=True)
REDSHIFT = Range(-1, 1e8, excludes_low=True)


@dataclass(frozen=True)
class Key:
    name: str
    type: Type
    default: Any
    meaning: str
    count: Count = Count.ONE
    range: Range = Range()
    choices: tuple[str, ...] = ()
    registry: Registry | None = None
    dimension: Dimension | None = None
    # Values in this range switch the key off, as AMReX's -1 does: they resolve to None.
    off: Range | None = None
    # Whether it changes the solution, as opposed to what is written and when the run stops.
    physics: bool = True
    # Whether only a fresh start uses it, as with all of `init`.
    initial: bool = False


def point(name: str, default: object, meaning: str) -> Key:
    return Key(name, Type.REAL, default, meaning, Count.THREE, dimension=LENGTH)


def positive(name: str, default: object, meaning: str, dimension: Dimension | None = None) -> Key:
    return Key(name, Type.REAL, default, meaning, range=POSITIVE, dimension=dimension)


@dataclass(frozen=True)
class Kind:
    meaning: str
    keys: tuple[Key, ...]


@dataclass(frozen=True)
class Family:
    """Named things of one sort: `list_key` names them, and `prefix.NAME.*` describes each."""

    prefix: str
    title: str
    list_key: str
    common: tuple[Key, ...] = ()
    # The key that picks each member's kind from a registry, if the family has kinds.
    selector: Key | None = None
    kinds: Mapping[str, Kind] = field(default_factory=dict)

    def has_built_in(self, kind: str | None) -> bool:
        """Whether a kind's keys are those in `kinds`, and not a plug-in's."""
        registry = self.selector.registry if self.selector else None
        return kind in self.kinds and not (registry and kind in registry.taken)
