"""yt's selection of particles, made to find them on every level, and on and beyond the walls."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from yt.data_objects.construction_data_containers import YTCoveringGrid
from yt.data_objects.selection_objects.cut_region import YTCutRegion
from yt.frontends.amrex.data_structures import AMReXHierarchy, BoxlibGrid
from yt.geometry.selection_routines import RegionSelector


class EveryParticle(RegionSelector):
    """The cells of a region, and the particles of its grids wherever they are."""

    def select_points(self, x: np.ndarray, y: np.ndarray, z: np.ndarray, radii: Any) -> np.ndarray | None:
        return np.ones(len(x), dtype=bool) if len(x) else None

    def count_points(self, x: np.ndarray, y: np.ndarray, z: np.ndarray, radii: Any) -> int:
        return len(x)


class ParticlesOfAllLevels(YTCoveringGrid):
    """yt's own covering grid lacks the particles that are filed under a finer level than its cells'."""

    _skip_add = True

    @cached_property
    def _particle_source(self) -> Any:
        cells = self._data_source
        if hasattr(cells, "data_objects"):
            return self.ds.intersection(cells.data_objects)
        return self.ds.region(cells.center, cells.left_edge, cells.right_edge)

    def _fill_particles(self, part: list[Any]) -> None:
        for field in part:
            self[field] = self._particle_source[field]

    def get_data(self, fields: Any = None) -> None:
        # yt would take the derived ones from its own source, without calling _fill_particles.
        if fields is not None and "species" in self.ds.metadata:
            missing = [field for field in self._determine_fields(fields) if field not in self.field_data]
            self._fill_particles([f for f in missing if self.ds.field_info[f].sampling_type == "particle"])
        super().get_data(fields)


class CutRegion(YTCutRegion):
    _skip_add = True

    def _part_ind(self, ptype: str) -> np.ndarray:
        """Which of the base's particles are in these cells. yt's own search assumes a box from 0 to 1."""
        ds, indices, levels = self.ds, self.icoords, self.ires
        positions = self.base_object[ptype, "particle_position"].to_value("code_length")
        fractions = (positions - ds.domain_left_edge.d) / ds.domain_width.d
        within = ((fractions >= 0) & (fractions < 1)).all(axis=1)
        chosen = np.zeros(len(positions), dtype=bool)
        for level in np.unique(levels):
            shape = ds.domain_dimensions.astype(np.int64) << level
            homes = np.ravel_multi_index((fractions[within] * shape).astype(np.int64).T, shape)
            chosen[within] |= np.isin(homes, np.ravel_multi_index(indices[levels == level].T, shape))
        return chosen


class Grid(BoxlibGrid):
    def deposit(self, positions: Any, *args: Any, **kwargs: Any) -> Any:
        """yt would add a particle on a high face to a cell beyond the end of its array."""
        face = self.RightEdge.d
        within = face - 1e-9 * self.dds.d
        places = np.asarray(positions)
        return super().deposit(np.where(places <= face, np.minimum(places, within), places), *args, **kwargs)


class Hierarchy(AMReXHierarchy):
    grid = Grid
