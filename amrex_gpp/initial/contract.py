"""What a registered initial state receives and what it may return."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from amrex_gpp.inputs import InputError, Settings
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.physics.expansion import Expansion

if TYPE_CHECKING:
    from amrex_gpp.mesh.data import BoxData
    from amrex_gpp.mesh.grid import Grid

# An object's bulk is where its density is above this fraction of the peak.
BULK_DENSITY = 1e-2
# An amplitude this far below the peak is lost in the peak's rounding.
NEGLIGIBLE_AMPLITUDE = 1e-17

# Told the task, how many objects are done with, and how many there are.
OnProgress = Callable[[str, int, int], None]


class MissingSource(Exception):
    """Some of a stored array's values are nowhere to be found."""


@dataclass(frozen=True)
class Feature:
    """A ball that holds an object's bulk, or a detail of it, and the smallest length in it."""

    center: tuple[float, ...]
    radius: float
    scale: float


@dataclass(frozen=True)
class Shape:
    """Ψ(x, y, z) with what is known of its size. A state may return the bare function instead.

    radius: the ball about the centre that holds the bulk. scale: the smallest length in it.
    reach: Ψ is zero farther than this from the centre along any axis, and is not evaluated there.
    root_only: Ψ exists on the root's vertices only.
    costly: each call has a large fixed cost, so the function is asked for many planes at once.
    """

    function: Callable[[np.ndarray, np.ndarray, np.ndarray], ArrayLike]
    radius: float | None = None
    scale: float | None = None
    reach: float = np.inf
    root_only: bool = False
    costly: bool = False


@dataclass(frozen=True)
class RichShape(Shape):
    """What only the built-in states tell.

    details: parts that the root's points may miss, with their centres counted from the object's.
    whole_root: collective. It makes the real and imaginary part on all of the root, sooner than `function`.
    """

    details: Sequence[Feature] = ()
    whole_root: Callable[[Grid], BoxData] | None = None


@dataclass(frozen=True)
class Group:
    """Several shapes in one object: each with its offset from the centre, and its phase."""

    members: Sequence[tuple[Shape, np.ndarray, float]]


@dataclass(frozen=True, eq=False)
class Setup:
    """The box and the coefficients of the field that an object belongs to, in the run's units."""

    domain: Domain
    center: np.ndarray
    boson_mass: float
    g: float
    poisson_coefficient: float
    scale_factor: float
    expansion: Expansion | None
    finest_spacing: np.ndarray
    _settings: Settings
    _prefix: str
    _warnings: list[str] = field(default_factory=list)
    _notes: list[str] = field(default_factory=list)
    _progress: Callable[[str], None] = lambda task: None

    @property
    def boost(self) -> np.ndarray:
        """m a v, the wavevector that the object's velocity adds."""
        return self.boson_mass * self.scale_factor * np.array(self._settings[f"{self._prefix}.velocity"])

    def shown(self, option: str, value: ArrayLike, digits: int = 4) -> str:
        """A value for a message, in the unit in which this object's key `option` was given."""
        return self._settings.shown(f"{self._prefix}.{option}", value, digits)

    def shown_length(self, length: ArrayLike, digits: int = 4) -> str:
        """A length for a message, in the unit in which the box was given."""
        key = "geometry.prob_hi" if self._settings.is_set("geometry.prob_hi") else "geometry.prob_extent"
        return self._settings.shown(key, length, digits)

    def error(self, option: str, problem: str, cure: str) -> InputError:
        """An error to raise, which names this object's key `option` and where it was set."""
        return self._settings.error(f"{self._prefix}.{option}", problem, cure[:1].upper() + cure[1:])

    def note(self, text: str) -> None:
        """Say in the banner what was assumed or found."""
        self._notes.append(f"{self._prefix.partition('.')[2]}: {text}")

    def warn(self, option: str, problem: str, cure: str) -> None:
        """Report something about this object's key `option` at the start of the run."""
        self._warnings.append(str(self.error(option, problem, cure)))
