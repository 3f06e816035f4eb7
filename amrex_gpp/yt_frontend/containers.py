"""yt's regions and covering grids, made to work up to the walls of an isolated box wherever it lies."""

from __future__ import annotations

from typing import Any

import numpy as np
from yt.data_objects.construction_data_containers import YTSmoothedCoveringGrid
from yt.data_objects.selection_objects.region import YTRegion

from amrex_gpp.yt_frontend.particles import CutRegion, ParticlesOfAllLevels


class Region(YTRegion):
    """An edge that misses a wall only by rounding is on it."""

    # Otherwise yt would use these classes for every other kind of dataset too.
    _skip_add = True
    left_edge: Any
    right_edge: Any

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        lo, hi = self.ds.domain_left_edge.d, self.ds.domain_right_edge.d
        rounding = 1e-14 * (np.abs(lo) + np.abs(hi))
        self.left_edge, self.right_edge = (
            self.ds.arr(np.where(np.abs(edge - wall) < rounding, wall, edge), "code_length")
            for edge, wall in ((self.left_edge.d, lo), (self.right_edge.d, hi))
        )


class CoveringGrid(ParticlesOfAllLevels):
    """Ghost zones beyond a wall are extrapolated."""

    _skip_add = True

    def _setup_data_source(self) -> None:
        super()._setup_data_source()
        if self._num_ghost_zones:
            _keep_within_walls(self._data_source)

    def _fill_fields(self, fields: list[Any]) -> None:
        missing = [field for field in fields if field not in self.field_data]
        super()._fill_fields(fields)
        for field in missing:
            _extrapolate(self.ds, self.field_data[field].d, self.global_startindex, self.level)


class SmoothedCoveringGrid(ParticlesOfAllLevels, YTSmoothedCoveringGrid):
    """yt reads a margin round each level to interpolate it. Beyond a wall that margin is extrapolated."""

    _skip_add = True

    def _setup_data_source(self, level_state: Any = None) -> None:
        super()._setup_data_source(level_state)
        if level_state:
            _keep_within_walls(level_state.data_source)

    def _minimal_box(self, dds: Any) -> tuple[np.ndarray, ...]:
        start, end, dims = super()._minimal_box(dds)
        # On the root yt rounds down, which a rounding error can turn into a shift by one cell.
        if self.level:
            return start, end, dims
        return self.global_startindex, self.global_startindex + dims, dims

    def _update_level_state(self, level_state: Any) -> None:
        for values in level_state.fields:
            _extrapolate(self.ds, values, level_state.global_startindex, level_state.current_level)
        super()._update_level_state(level_state)


CONTAINERS = {
    "region": Region,
    "cut_region": CutRegion,
    "covering_grid": CoveringGrid,
    "smoothed_covering_grid": SmoothedCoveringGrid,
}


def _keep_within_walls(source: Any) -> None:
    if isinstance(source, Region) and not all(source.ds.periodicity):
        for edge in (source.left_edge.d, source.right_edge.d):
            edge.clip(source.ds.domain_left_edge.d, source.ds.domain_right_edge.d, out=edge)


def _extrapolate(ds: Any, values: np.ndarray, start: np.ndarray, level: int) -> None:
    """Set the cells beyond the walls, in place, from the straight line through the last two within."""
    if all(ds.periodicity):
        return
    for axis, cells in enumerate(ds.domain_dimensions << level):
        lines = np.moveaxis(values, axis, 0)
        outside = max(-start[axis], 0), max(start[axis] + len(lines) - cells, 0)
        for inwards, count in zip((lines, lines[::-1]), outside, strict=True):
            slope = inwards[count + 1] - inwards[count] if sum(outside) + 1 < len(lines) else 0.0
            for cell in range(count):
                inwards[cell] = inwards[count] - (count - cell) * slope
