"""Runs side by side, a column each: their slices over time, and their diagnostics."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from amrex_gpp.analysis.figures import Figure, moment, new_figure, set_title
from amrex_gpp.analysis.runs import load, load_series, read_diagnostics
from amrex_gpp.analysis.slices import colour_label, colour_scale, draw_slice, take_slice

_ENERGIES = {"kinetic": "K", "potential": "W", "interaction": "I", "energy": "E"}
_ROWS = 5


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
    if times is None:
        written = [each.time for each in load_series(next(iter(runs.values())))]
        times = sorted({written[round(i)] for i in np.linspace(0, len(written) - 1, _ROWS)})
    views = [take_slice(load(run, time), name, normal, pixels=256) for time in times for run in runs.values()]
    figure = new_figure(1.75 * len(runs) + 1.4, 1.7 * len(times) + 0.6)
    # The plain layout does not allow for square axes, and pushes their labels off the page.
    figure.set_layout_engine("compressed")
    grid = figure.subplots(len(times), len(runs), squeeze=False)
    scale = colour_scale(views, decades)
    same_view = len({view.extent for view in views}) == 1
    for axes, view in zip(grid.flat, views, strict=True):
        image = draw_slice(axes, view, scale)
        label = {"color": "white", "fontsize": "small", "va": "top", "transform": axes.transAxes}
        axes.text(0.04, 0.96, moment(view.snapshot), **label)
        if same_view:
            axes.label_outer()
    for axes, title in zip(grid[0], runs, strict=True):
        set_title(axes, title)
    figure.colorbar(image, ax=grid, label=colour_label(views[0]), aspect=12 * len(times), shrink=0.9)
    return figure


def diagnostics_panels(runs: Mapping[str, str | Path]) -> Figure:
    """Rows of the energies over |E₀|, η, M/M₀ and max ρ over its first value. (A first 0 counts as 1.)"""
    figure = new_figure(2.6 * len(runs) + 1.0, 6.4)
    grid = figure.subplots(4, len(runs), squeeze=False, sharex="col", sharey="row")
    for column, (title, run) in zip(grid.T, runs.items(), strict=True):
        series = read_diagnostics(run)
        time, first = series["time"], {name: abs(values[0]) or 1.0 for name, values in series.items()}
        for name, symbol in _ENERGIES.items():
            column[0].plot(time, series[name] / first["energy"], label=symbol, linewidth=1.2)
        column[1].plot(time, series["virial"], "k", linewidth=1.2)
        column[2].plot(time, series["mass"] / first["mass"], "k", linewidth=1.2)
        column[3].plot(time, series["rho_max"] / first["rho_max"], "k", linewidth=1.2)
        column[3].set_xlabel("t")
        set_title(column[0], title)
    for axes, label in zip(grid[:, 0], ("energy / |E₀|", "η", "M / M₀", "max ρ / first"), strict=True):
        axes.set_ylabel(label)
        axes.ticklabel_format(axis="y", useOffset=False)
    grid[0, -1].legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small", frameon=False)
    return figure
