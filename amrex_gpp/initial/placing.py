"""Putting a stored array of any size into the box, with its mass kept."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from amrex_gpp.initial.contract import Feature, RichShape, Setup, Shape
from amrex_gpp.initial.limits import EDGE_DENSITY
from amrex_gpp.initial.resampling import resampled, series_matrix
from amrex_gpp.initial.stored import Source
from amrex_gpp.parallel.ranks import world

# The shares of the mass, in waves too short for the finest level, that draw a warning and an error.
_NOTABLE_LOSS, _MOST_LOSS = 1e-4, 0.05
# A faded field is untouched within this share of its radius.
_UNFADED = 0.7
_CHUNK_POINTS = 1 << 22


@dataclass(frozen=True)
class Placing:
    """The keys that say where a stored field goes."""

    extent: Sequence[float] | None = None
    anchor: str = "middle"
    radius: float | None = None
    density_unit: float | None = None
    centering: str = "vertex"

    def sides(self, setup: Setup) -> np.ndarray:
        return setup.domain.extent if self.extent is None else np.broadcast_to(self.extent, 3).astype(float)

    def shape(
        self, setup: Setup, function: Callable[..., np.ndarray], reach: float, details: Sequence[Feature]
    ) -> Shape:
        """With the unit applied, and faded by the smooth step 1/(1 + exp(1/(1 − s) − 1/s))."""

        def psi(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
            values = math.sqrt(self.density_unit or 1.0) * function(x, y, z)
            if self.radius is None:
                return values
            s = np.clip(
                (np.sqrt(x * x + y * y + z * z) / self.radius - _UNFADED) / (1 - _UNFADED), 1e-3, 1 - 1e-3
            )
            return values * 0.5 * (1 + np.tanh(0.5 * (1 / s - 1 / (1 - s))))

        near = [each for each in details if np.linalg.norm(each.center) < (self.radius or np.inf)]
        return RichShape(psi, self.radius, reach=self.radius or reach, costly=True, details=near)

    def check_sides(self, setup: Setup, sides: np.ndarray) -> np.ndarray:
        """Returns along which axes the stored field goes round a periodic box."""
        if self.radius is None and (sides > setup.domain.extent * (1 + 1e-9)).any():
            problem = f"the stored field's sides, {setup.shown_length(sides)}, exceed the box's"
            raise setup.error("radius", problem, "set it, to cut a ball out of the field, or enlarge the box")
        if self.radius is not None and 2 * self.radius > sides.min() * (1 + 1e-9):
            raise setup.error(
                "radius",
                f"is more than half of the stored field's side, {setup.shown_length(sides.min())}",
                "lower it",
            )
        return np.isclose(sides, setup.domain.extent, rtol=1e-9, atol=0) & setup.domain.periodic


def warn_of_edge(setup: Setup, edge: float, peak: float) -> None:
    if edge > EDGE_DENSITY * peak:
        problem = (
            f"the stored field ends where its density is {edge / peak:.1e} of the "
            "peak, which makes short waves"
        )
        setup.warn("radius", problem, "set it, to fade the field out before its edge")


class Series:
    """A stored array as a function of the offsets from its anchor, without waves too short for `spacing`."""

    def __init__(self, setup: Setup, source: Source, placing: Placing, spacing: np.ndarray) -> None:
        self._source, self.sides = source, placing.sides(setup)
        with source() as array:
            self.counts = np.array(array.shape)
        if placing.extent is None:
            _check_counts(setup, self.counts)
        self.spacing, self._shift = self.sides / self.counts, 0.5 * (placing.centering == "cell")
        self.wraps = placing.check_sides(setup, self.sides) | (placing.radius is not None)
        self.anchor = self.sides / 2
        self.is_cut = self.spacing < spacing * (1 - 1e-9)
        self._highest = np.where(
            self.is_cut, np.ceil(self.sides / spacing / 2 - 1 - 1e-9), self.counts
        ).astype(int)

    def position(self, index: np.ndarray) -> np.ndarray:
        return (index + self._shift) * self.spacing

    def __call__(self, *offsets: np.ndarray, derivative: int | None = None) -> np.ndarray:
        matrices = []
        for d, (offset, n) in enumerate(zip(offsets, self.counts.tolist(), strict=True)):
            cells = (np.ravel(offset) + self.anchor[d]) / self.spacing[d]
            inside = self.wraps[d] | ((cells > -1e-6) & (cells < n - 1e-6))
            matrix = (
                series_matrix(cells - self._shift, n, self._highest[d], d == derivative) * inside[:, None]
            )
            matrices.append(matrix / self.spacing[d] if d == derivative else matrix)
        with self._source() as array:
            return resampled(array, matrices)

    def kept_mean_square(self) -> float:
        """Collective. Of the series, from as many equally spaced points as it has modes."""
        points = np.minimum(2 * self._highest + 1, self.counts)
        matrices = [
            series_matrix(np.arange(m) * n / m, n, top)
            for m, n, top in zip(points, self.counts, self._highest, strict=True)
        ]
        chunks = np.array_split(
            matrices[2], min(points[2], max(world().size, points.prod() // _CHUNK_POINTS))
        )
        with world().together(), self._source() as array:
            parts = (resampled(array, [*matrices[:2], each]) for each in chunks[world().rank :: world().size])
            total = sum(np.vdot(part, part).real for part in parts)
        return float(world().sum(total)) / points.prod()


def _check_counts(setup: Setup, counts: np.ndarray) -> None:
    """An array a few points larger than the root more likely holds ghosts than finer cells."""
    n_cell = tuple(setup.domain.n_cell)
    ratio, *others = {Fraction(int(count), n) for count, n in zip(counts, n_cell, strict=True)}
    if others or any(n // (n & -n) > 5 for n in ratio.as_integer_ratio()):
        cure = (
            "give one value a root cell, as [x, y, z]; or set extent to the array's "
            "sides, to have it resampled"
        )
        if (
            len({Fraction(int(count), n) for count, n in zip(counts[::-1], n_cell, strict=True)}) == 1
            and others
        ):
            cure = "transpose it to [x, y, z], or set order = zyx"
        raise setup.error(
            "path", f"the array has the shape {tuple(counts.tolist())}, and amr.n_cell is {n_cell}", cure
        )


def _survey(source: Source) -> tuple[float, float, np.ndarray, np.ndarray]:
    """The mean and the largest |Ψ|², the index of that, and the largest on the two faces across each axis."""
    total, peak, index, faces = 0.0, -1.0, np.zeros(3, dtype=int), np.zeros(3)
    with source() as array:
        slow, count = array.axis, array.shape[array.axis]
        for number in range(count):
            density = np.abs(array.plane(number).astype(complex)) ** 2
            total += density.mean() / count
            if density.max() > peak:
                peak, index = (
                    density.max(),
                    np.insert(np.unravel_index(density.argmax(), density.shape), slow, number),
                )
            ends = [density.take([0, -1], axis).max() for axis in (0, 1)]
            faces = np.maximum(faces, np.insert(ends, slow, density.max() * (number in (0, count - 1))))
    return total, float(peak), index, faces


def mass_keeping_factor(setup: Setup, series: Series, mean_square: float, cure: str) -> float:
    """Collective. What makes up for the waves that the series leaves out."""
    if not (series.is_cut.any() and mean_square):
        return 1.0
    lost = 1 - series.kept_mean_square() / mean_square
    problem = (
        f"the grid cannot carry the stored field: {100 * lost:.2g} % of its mass is in waves too short for it"
    )
    if lost > _MOST_LOSS:
        raise setup.error("path", problem, cure)
    if lost > _NOTABLE_LOSS:
        setup.warn("path", f"{problem}. They are left out, and the rest is scaled to keep the mass", cure)
    return 1 / math.sqrt(1 - lost)


def placed(setup: Setup, source: Source, placing: Placing) -> Shape:
    """Collective. An array that lies on the root's vertices is copied, and any other is resampled."""
    series, root = Series(setup, source, placing, setup.finest_spacing), setup.domain.spacing(0)
    mean_square, peak, index, faces = _survey(source)
    if not peak:
        setup.warn("path", "the array is 0 everywhere", "check how it was written")
    if placing.anchor == "peak":
        series.anchor = series.position(index)
    corner = (setup.center - series.anchor + series.position(np.zeros(3)) - setup.domain.lo) / root
    fills = np.allclose([series.spacing / root, series.sides / setup.domain.extent], 1, rtol=1e-9, atol=0)
    if (
        fills
        and placing.radius is None
        and np.abs(corner - np.rint(corner) * setup.domain.periodic).max() < 1e-6
    ):
        return Shape(placing.shape(setup, series, np.inf, ()).function, root_only=True, costly=True)
    warn_of_edge(setup, (faces * ~series.wraps).max(), peak)
    levels = math.ceil(math.log2((root / series.spacing).max()) - 1e-9)
    factor = mass_keeping_factor(
        setup, series, mean_square, f"raise amr.max_level to {levels}, or amr.n_cell"
    )
    mass = mean_square * series.sides.prod() * (placing.density_unit or 1.0)
    setup.note(
        f"{' x '.join(map(str, series.counts))} values at {placing.centering} points over "
        f"{setup.shown_length(series.sides)}, "
        f"with a mass of {mass:.6g}{' Msun' * setup._settings.physical_units}, are resampled"
    )
    reach = (
        np.inf if series.wraps.any() else float(np.maximum(series.anchor, series.sides - series.anchor).max())
    )
    detail = Feature(
        tuple(series.position(index) - series.anchor), 4 * series.spacing.max(), 1.5 * series.spacing.min()
    )
    return placing.shape(setup, lambda *at: factor * series(*at), reach, [detail])
