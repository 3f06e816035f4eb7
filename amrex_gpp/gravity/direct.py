"""The direct solver: diagonalise the one-dimensional operators on each cluster's bounding box."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from amrex_gpp.gravity.operators import defect, divide_by_eigenvalues
from amrex_gpp.gravity.refined import RefinedSolver
from amrex_gpp.kernels.tables import NO_TABLE
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.mesh.grid import Grid
from amrex_gpp.mesh.linear import combine
from amrex_gpp.mesh.pencils import Pencils
from amrex_gpp.mesh.stencils import Weights
from amrex_gpp.mesh.transform import within
from amrex_gpp.mesh.transposes import Piece
from amrex_gpp.parallel import threads


@functools.lru_cache(maxsize=64)
def _eigensystem(
    weights: Weights, length: int, periodic: bool, precision: type
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """λ, Q and Qᵀ of the stencil's matrix. Unless periodic, point 0 and all outside are held at zero."""
    matrix, point = np.zeros((length, length)), np.arange(length)
    for offset in range(1 - len(weights), len(weights)):
        keep = periodic | ((point + offset >= 0) & (point + offset < length))
        matrix[point[keep], (point + offset)[keep] % length] += weights[abs(offset)]
    if periodic:
        values, vectors = np.linalg.eigh(matrix)
        values[-1] = 0.0
    else:
        values, vectors = np.linalg.eigh(matrix[1:, 1:])
        values, vectors = np.append(values, values[0]), np.pad(vectors, ((1, 0), (0, 1)))
    return values, np.ascontiguousarray(vectors, precision), np.ascontiguousarray(vectors.T, precision)


def _multiply(
    part: int, parts: int, axis: int, q: np.ndarray, q_t: np.ndarray, a: np.ndarray, out: np.ndarray
) -> None:
    """out = Qᵀa along one axis of [z, y, x]."""
    nz, _, nx = a.shape
    planes = slice(nz * part // parts, nz * (part + 1) // parts)
    if axis == 0:
        np.matmul(a[planes].reshape(-1, nx), q, out=out[planes].reshape(-1, nx))
    elif axis == 1:
        np.matmul(q_t, a[planes], out=out[planes])
    else:
        np.matmul(q_t[planes], a.reshape(nz, -1), out=out.reshape(nz, -1)[planes])


class DirectSolver(RefinedSolver):
    """δ = Q (λ_x + λ_y + λ_z)⁻¹ Qᵀ d with Q = Q_x ⊗ Q_y ⊗ Q_z: six matrix products.

    Where the bounding box has no points of the level, d = 0: the source there is the parent's, ∇²U.
    """

    def __init__(
        self, grid: Grid, weights: Weights, order: int, coefficient: float, precision: type = np.float64
    ) -> None:
        self._hulls = grid.hulls
        self._pencils = Pencils(self._hulls, grid.shape)
        super().__init__(grid, self._pencils.layout, weights, order, coefficient)
        self._systems = [
            [
                _eigensystem(weights, length, length == period, precision)
                for length, period in zip(size, grid.shape.tolist(), strict=True)
            ]
            for size in bx.sizes(self._hulls).tolist()
        ]
        self._eigenvalues = [
            [system[d][0] / grid.spacing[d] ** 2 for d in range(3)] for system in self._systems
        ]
        largest = self._pencils.largest
        self._scratch: Callable[[int], np.ndarray] = functools.cache(
            lambda number: np.empty(largest, dtype=precision)
        )
        # δ is held at zero on a hull's low faces, unless the hull goes round the box.
        free = self._hulls.copy()
        free[:, :3] += bx.sizes(free) < grid.shape
        unknowns = bx.as_boxes(bx.overlaps(free, grid.boxes, grid.shape)[:, 2:8])
        windows = bx.overlaps(self.layout.local_boxes, unknowns, grid.shape)
        self._windows = windows[:, 0], windows[:, 2:8]
        self._source_windows = self.source.windows(*self._windows)
        self._solution_windows = self.solution.windows(*self._windows)
        self._on_own_boxes = self.layout.same_as(grid.layout)
        self._has_gaps = self.layout.points > grid.layout.points

    def _transform(self, piece: Piece, inverse: bool = False) -> None:
        given, target = piece.source[0], piece.target[0]
        current, spare = target, self._scratch(0)[: given.size].reshape(given.shape)
        if piece.source is not piece.target or not given.flags.c_contiguous or given.dtype != spare.dtype:
            current = self._scratch(1)[: given.size].reshape(given.shape)
            current[...] = given
        for axis in piece.axes:
            _, q, q_t = self._systems[piece.block][axis]
            threads.run(_multiply, given.size, axis, *((q_t, q) if inverse else (q, q_t)), current, spare)
            current, spare = spare, current
        if current is not target:
            target[...] = current

    def _solve_along(self, piece: Piece) -> None:
        self._transform(piece)
        divide_by_eigenvalues(piece.target, within(piece.box, self._eigenvalues[piece.block]))
        self._transform(piece, inverse=True)

    def _find_defect(self, density: BoxData, mean: float) -> float:
        """Put d = c(ρ − ρ̄) − ∇²`solution` into `source`, and return this rank's max |d|."""
        if self._on_own_boxes:
            rho = density.windows(*self._windows)
        else:
            self.gather.run(density, self.source)
            rho = self._source_windows
        tables = self._source_windows, rho, self.coefficient, mean, self._solution_windows
        return max(threads.run(defect, self.layout.local_points, *tables, self.weights, self.reach, NO_TABLE))

    def _remove_defect(self) -> None:
        inverse = functools.partial(self._transform, inverse=True)
        self._pencils.there_and_back(self.source, self._transform, self._solve_along, inverse)
        combine(self.solution, [(1.0, self.solution), (1.0, self.source)])
        if self._has_gaps:
            self.source.fill(0.0)

    def add_correction(self, density: BoxData, mean: float, time: float) -> None:
        self._find_defect(density, mean)
        self._remove_defect()
