"""Slices and projections side by side."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from amrex_gpp.analysis.figures import Figure, check_same_units, moment, new_figure, set_title
from amrex_gpp.analysis.runs import load_series, nearest
from amrex_gpp.analysis.slices import (
    Slice,
    annotate,
    colour_label,
    colour_scale,
    draw_slice,
    slice_figure,
    take_slice,
)
from amrex_gpp.snapshots.snapshot import Snapshot

_ROWS = 5
_MOST_IN_A_ROW = 3


def slice_panels(
    runs: Mapping[str, str | Path],
    times: Sequence[float] | None = None,
    name: str = "density",
    normal: str = "z",
    decades: float = 6.0,
) -> Figure:
    """`runs` maps titles to directories. Each row has the snapshots nearest to one time, on one colour scale.

    The default times are up to five of the first run's, evenly spread.
    """
    views = [
        [take_slice(each, name, normal, pixels=256) for each in row] for row in panel_snapshots(runs, times)
    ]
    return time_panels(views, list(runs), decades)


def panel_snapshots(runs: Mapping[str, str | Path], times: Sequence[float] | None) -> list[list[Snapshot]]:
    """Indexed [time, run]."""
    series = [load_series(run) for run in runs.values()]
    check_same_units([each[0] for each in series])
    if times is None:
        times = sorted({series[0][round(i)].time for i in np.linspace(0, len(series[0]) - 1, _ROWS)})
    return [[nearest(each, time) for each in series] for time in times]


def time_panels(
    rows: Sequence[Sequence[Slice]], titles: Sequence[str], decades: float, mesh: bool = True
) -> Figure:
    """A row for each time and a column for each title, on one colour scale."""
    views = [view for row in rows for view in row]
    # A few panels may be larger.
    zoom = max(1.0, min(2.0, 3 / len(rows), 5 / len(titles)))
    figure = new_figure(1.75 * zoom * len(titles) + 1.4, 1.7 * zoom * len(rows) + 0.6)
    # The plain layout does not allow for square axes, and pushes their labels off the page.
    figure.set_layout_engine("compressed")
    grid = figure.subplots(len(rows), len(titles), squeeze=False)
    scale = colour_scale(views, decades)
    same_view = len({view.extent for view in views}) == 1
    for axes, view in zip(grid.flat, views, strict=True):
        image = draw_slice(axes, view, scale, mesh)
        label = {"color": "white", "fontsize": "small", "va": "top", "transform": axes.transAxes}
        axes.text(0.04, 0.96, moment(view.snapshot), **label)
        if same_view:
            axes.label_outer()
    for axes, title in zip(grid[0], titles, strict=True):
        set_title(axes, title)
    figure.colorbar(image, ax=grid, label=colour_label(views[0]), aspect=12 * zoom * len(rows), shrink=0.9)
    return figure


def view_panels(groups: Sequence[Mapping[str, Slice]], mesh: bool = True, decades: float = 6.0) -> Figure:
    """Each group maps the runs' titles to views, and has a colour scale of its own."""
    runs = len(groups[0])
    if runs == len(groups) == 1:
        return slice_figure(next(iter(groups[0].values())), mesh, decades)
    across = min(len(groups), _MOST_IN_A_ROW) if runs == 1 else 1
    down = math.ceil(len(groups) / across)
    figure = new_figure(across * (4.0 * runs + 1.1), 4.1 * down)
    for part, group in zip(figure.subfigures(down, across, squeeze=False).flat, groups, strict=False):
        views, row = list(group.values()), part.subplots(1, runs, squeeze=False)[0]
        scale = colour_scale(views, decades)
        for axes, (title, view) in zip(row, group.items(), strict=True):
            image = draw_slice(axes, view, scale, mesh)
            annotate(axes, view, title if runs > 1 else None)
        part.colorbar(image, ax=row, label=colour_label(views[0]), shrink=0.9)
    return figure
