"""Which ranks transform each block, and how they cut it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.layout import Layout, process_grid

Axes = tuple[int, ...]

# A rank's share of a block is worth its messages only from this many points.
_FEWEST_POINTS = 512
# A block is kept whole, or on fewer ranks, if that loads no rank by more than this over the mean.
_IMBALANCE = 1.05


def teams_for(volumes: np.ndarray, ranks: int) -> list[range]:
    """Consecutive ranks for each block: as few as keep the load even, so that small blocks stay whole."""
    most = np.clip(volumes // _FEWEST_POINTS, 1, ranks)
    fewest = np.clip(np.rint(volumes * ranks / volumes.sum()).astype(int), 1, most)
    (load, teams), (even, spread) = (_placed(volumes, least, most, ranks) for least in (fewest, most))
    return teams if load <= even * _IMBALANCE**3 else spread


def _placed(
    volumes: np.ndarray, least: np.ndarray, most: np.ndarray, ranks: int
) -> tuple[float, list[range]]:
    """The largest block first, on the least loaded ranks. Returns the greatest load too."""
    load, teams, fair = np.zeros(ranks), [range(0)] * len(volumes), _IMBALANCE * volumes.sum() / ranks
    for block in np.argsort(-volumes, kind="stable"):
        count, choices = int(least[block]), []
        while True:
            busiest = sliding_window_view(load, count).max(axis=1)
            choices.append((busiest.min() + volumes[block] / count, count, int(busiest.argmin())))
            if choices[-1][0] <= max(fair, load.max()) or count == most[block]:
                break
            count = min(count + (count + 1) // 2, int(most[block]))
        _, count, first = min(choices)
        teams[block] = range(first, first + count)
        load[first : first + count] += volumes[block] / count
    return load.max(), teams


class Cut(NamedTuple):
    """Boxes in which the lines along `axes` are whole. `blocks` holds the block of each box."""

    layout: Layout
    blocks: np.ndarray
    axes: Axes


def cuts_of(blocks: np.ndarray, teams: list[range], period: np.ndarray, unit: int = 1) -> list[Cut]:
    """Slabs across z and then across y; or, for a large team, pencils along x, y and z in turn.

    Blocks are cut at multiples of `unit`. A block that one rank holds is in the first cut alone.
    """
    grids = [process_grid(len(team), size) for team, size in zip(teams, bx.sizes(blocks), strict=True)]
    # (the axis cut by the grid's first number, by its second, and the axes that are whole)
    stages: list[tuple[int, int, Axes]] = [(2, 1, (0,)), (2, 0, (1,)), (1, 0, (2,))]
    if all(second == 1 for _, second in grids):
        stages = [(2, 1, (0, 1)), stages[2]] if max(map(len, teams)) > 1 else [(2, 1, (0, 1, 2))]
    cuts: list[Cut] = []
    for *cut_axes, axes in stages:
        pieces, owners, parents = [], [], []
        for index, (block, team, grid) in enumerate(zip(blocks, teams, grids, strict=True)):
            for position, rank in enumerate(team if len(team) > 1 or not cuts else ()):
                piece = block
                for axis, part, parts in zip(cut_axes, divmod(position, grid[1]), grid, strict=True):
                    piece = part_of(piece, axis, part, parts, unit)
                if (piece[3:] > piece[:3]).all():
                    pieces.append(piece)
                    owners.append(rank)
                    parents.append(index)
        cuts.append(Cut(Layout(bx.as_boxes(pieces), owners, period), np.array(parents), axes))
    return cuts


def part_of(boxes: np.ndarray, axis: int, part: int, parts: int, unit: int = 1) -> np.ndarray:
    """One of several nearly equal parts along an axis, of a box or of each of many. It may be empty."""
    start, result = boxes[..., axis], boxes.copy()
    units = (boxes[..., axis + 3] - start) // unit
    result[..., axis] = start + units * part // parts * unit
    result[..., axis + 3] = start + units * (part + 1) // parts * unit
    return result


def cuts_for(blocks: np.ndarray, period: np.ndarray, ranks: int, unit: int = 1) -> list[Cut]:
    return cuts_of(blocks, teams_for(bx.volumes(blocks), ranks), period, unit)
