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
    from amrex_gpp.physics.equation import Equation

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
    """An initial state's Ψ, with what is known of its size. A state may return the bare function instead.

    - `function` gives Ψ(x, y, z), where x, y and z are offsets from the object's centre that broadcast.
    - `radius` is that of the ball which holds the bulk. The box must hold it, and refinement starts from it.
    - `scale` is the smallest length in the object, and is `radius` by default.
    - `reach` is the distance along any axis beyond which Ψ is zero, and is not evaluated.
    - `root_only` says that Ψ exists on the root's vertices only.
    - `costly` says that each call has a large fixed cost, so that many planes are asked for at once.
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
    """What a registered initial state is given: the box and its field's coefficients, in the run's units.

    - `domain` is the box, with its `lo`, `hi`, `extent`, `n_cell` and `periodic`.
    - `center` is the object's centre.
    - `boson_mass`, `g` and `poisson_coefficient` are the coefficients of the equations for its field.
    - `scale_factor` is that at the start, and `expansion` is None unless the universe expands.
    - `finest_spacing` is the size of a cell along each axis, on the finest level that the run allows.
    """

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
        """An error to raise. It names this object's key `option`, and gives the `problem` and the `cure`."""
        return self._settings.error(f"{self._prefix}.{option}", problem, cure[:1].upper() + cure[1:])

    def note(self, text: str) -> None:
        """Say in the banner what was assumed or found."""
        self._notes.append(f"{self._prefix.partition('.')[2]}: {text}")

    def warn(self, option: str, problem: str, cure: str) -> None:
        """Give the same message as `error`, but as a warning at the start of the run."""
        self._warnings.append(str(self.error(option, problem, cure)))


def setup_for(
    prefix: str,
    settings: Settings,
    domain: Domain,
    equation: Equation,
    time: float,
    progress: Callable[[str], None],
    field: int = 0,
) -> Setup:
    """For the object or the species whose keys start with `prefix`."""
    center = settings.get(f"{prefix}.center")
    return Setup(
        domain,
        domain.center if center is None else np.array(center, dtype=float),
        float(equation.masses[field]),
        float(equation.couplings[field, field]),
        equation.poisson_coefficient,
        equation.scale_factor(time),
        equation.expansion,
        domain.spacing(settings["amr.max_level"]),
        settings,
        prefix,
        _progress=progress,
    )
