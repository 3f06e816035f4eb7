"""Building mesh objects by hand, for the tests below the Simulation."""

import numpy as np

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.data import LevelData
from amrex_gpp.mesh.grid import Grid


def values_on(field, grid, function):
    """function(x, y, z) on each local box of a field, as arrays [z, y, x]."""
    boxes = field.layout.local_boxes
    return [function(*np.meshgrid(*grid.coordinates(box), indexing="ij")).T for box in boxes]


def filled(field, grid, function):
    for array, values in zip(field.arrays, values_on(field, grid, function), strict=True):
        array[:] = values
    return field


def level_field(grid, function):
    return filled(LevelData(grid.layout), grid, function)


def largest_error(field, grid, function):
    exact = values_on(field, grid, function)
    return max(np.abs(array[0] - values).max() for array, values in zip(field.arrays, exact, strict=True))


def child_grid(domain, eighths):
    """Level 1 on boxes given in eighths of the domain."""
    return Grid(domain, 1, bx.as_boxes(eighths) * np.tile(domain.shape(1), 2) // 8)


REGIONS = {
    "box": [[2, 2, 2, 6, 6, 6]],
    "L": [[2, 2, 2, 6, 4, 6], [2, 4, 2, 4, 6, 6]],
    "across the seam": [[0, 2, 2, 2, 6, 6], [6, 2, 2, 8, 6, 6]],
    "all the way round": [[0, 2, 2, 8, 6, 6]],
    "two clusters": [[0, 0, 0, 3, 3, 3], [4, 4, 4, 7, 7, 7]],
}
