"""The region of one level of the mesh."""

from __future__ import annotations

import functools

import numpy as np

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.layout import Layout, balance
from amrex_gpp.mesh.needs import Needs
from amrex_gpp.mesh.teams import cuts_for
from amrex_gpp.parallel.ranks import world

# A child's boxes start and end on its parent's points.
_CHILD_UNIT = 2


def root_layout(shape: np.ndarray, max_grid_size: int, ranks: int) -> Layout:
    """The FFT's first pencils, so that a transform starts with no messages."""
    pencils = cuts_for(bx.whole(shape), shape, ranks)[0].layout
    pieces = [bx.chop(box, max_grid_size, 2) for box in pencils.boxes]
    return Layout(np.concatenate(pieces), np.repeat(pencils.owners, [len(p) for p in pieces]), shape)


class Grid:
    """One level's region. `boxes` are the same on any number of ranks; `layout` cuts and shares them."""

    def __init__(self, domain: Domain, level: int, boxes: np.ndarray, layout: Layout | None = None) -> None:
        self.domain, self.level, self.boxes = domain, level, boxes
        self.shape, self.spacing = domain.shape(level), domain.spacing(level)
        self.cell_volume = float(self.spacing.prod())
        self.layout = layout or balance(boxes, self.shape, world().size)

    @classmethod
    def root(cls, domain: Domain, max_grid_size: int) -> Grid:
        shape = domain.shape(0)
        return cls(domain, 0, bx.whole(shape), root_layout(shape, max_grid_size, world().size))

    @classmethod
    def refined(cls, domain: Domain, level: int, boxes: np.ndarray, needs: Needs) -> Grid:
        """A level that fills its hulls is cut into their first pencils, so an FFT starts with no messages."""
        if not needs.fills_hulls:
            return cls(domain, level, boxes)
        shape = domain.shape(level)
        pencils = cuts_for(bx.hulls(boxes, shape), shape, world().size, _CHILD_UNIT)[0].layout
        pieces = bx.overlaps(boxes, pencils.boxes, shape)
        pieces = pieces[np.argsort(pieces[:, 1], kind="stable")]
        return cls(domain, level, boxes, Layout(pieces[:, 2:8], pencils.owners[pieces[:, 1]], shape))

    @property
    def unit(self) -> int:
        """Its boxes are cut at multiples of this."""
        return _CHILD_UNIT if self.level else 1

    @property
    def covers_domain(self) -> bool:
        return self.layout.points == int(self.shape.prod())

    @functools.cached_property
    def hulls(self) -> np.ndarray:
        return bx.hulls(self.boxes, self.shape)

    def coordinates(self, box: np.ndarray) -> list[np.ndarray]:
        return self.domain.coordinates(self.level, box)
