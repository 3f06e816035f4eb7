"""The figure of the diagnostics, with a column for each run."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from amrex_gpp.analysis.figures import Figure, add_legend, new_figure, set_title
from amrex_gpp.analysis.runs import diagnostics_path, has_physical_units, read_diagnostics
from amrex_gpp.inputs import InputError

_Series = Mapping[str, np.ndarray]
# For each row of the figure, by the label of its axis: the curves, by their labels.
_Rows = dict[str, dict[str, np.ndarray]]

_ENERGY, _SPECIES_ENERGY = "energy / |E₀|", "energy / |first|"
_ORDER = (_ENERGY, "η", "M / M₀", "max ρ / first", _SPECIES_ENERGY, "half-mass radius", "dispersion")
_WAVE_ENERGIES = {"kinetic": "K", "potential": "W", "interaction": "I"}
_OTHER_ENERGIES = {"external": "external", "particle_energy": "particles"}
_SPECIES_PARTS = ("kinetic", "potential", "external")
_RADIUS = "half_mass_radius_"


def diagnostics_panels(runs: Mapping[str, str | Path]) -> Figure:
    """Rows of the energies over |E₀|, η, M/M₀ and max ρ over its first value. (A first 0 counts as 1.)

    Species add rows of their energies, half-mass radii and dispersions. With no waves, M and ρ are left out.
    """
    tables = [read_diagnostics(run) for run in runs.values()]
    for run, table in zip(runs.values(), tables, strict=True):
        if missing := {"mass", "energy", "virial", "rho_max", *_WAVE_ENERGIES} - set(table):
            raise InputError(f"{run} has no column {min(missing)}. Name a run's directory or its diag.file.")
    physical = [has_physical_units(diagnostics_path(run)) for run in runs.values()]
    columns = [_rows(*each) for each in zip(tables, physical, strict=True)]
    labels = list(dict.fromkeys(label for rows in columns for label in rows))
    labels.sort(key=lambda label: _ORDER.index(label.partition("\n")[0]))
    figure = new_figure(max(2.6 * len(runs) + 1.6, 6.4), 1.6 * len(labels))
    grid = figure.subplots(len(labels), len(runs), squeeze=False, sharex="col", sharey="row")
    for row, label in zip(grid, labels, strict=True):
        curves = [rows.get(label, {}) for rows in columns]
        _draw_row(row, [each["time"] for each in tables], curves)
        row[0].set_ylabel(label)
    for column, title, in_myr in zip(grid.T, runs, physical, strict=True):
        set_title(column[0], title)
        column[-1].set_xlabel("t (Myr)" if in_myr else "t")
    figure.align_ylabels()
    return figure


def _over_first(values: np.ndarray, of: np.ndarray | None = None) -> np.ndarray:
    return values / (abs((values if of is None else of)[0]) or 1.0)


def _rows(series: _Series, physical: bool) -> _Rows:
    species = [name.removeprefix(_RADIUS) for name in series if name.startswith(_RADIUS)]
    has_waves = series["mass"].any() or not species
    energies = (_WAVE_ENERGIES if has_waves else {}) | {"energy": "E"}
    energies |= {name: label for name, label in _OTHER_ENERGIES.items() if np.any(series.get(name, 0))}
    rows = {
        _ENERGY: {label: _over_first(series[name], series["energy"]) for name, label in energies.items()},
        "η": {"": series["virial"]},
    }
    if has_waves:
        fields = [name.removeprefix("rho_max_") for name in series if name.startswith("rho_max_")]
        for label, total in (("M / M₀", "mass"), ("max ρ / first", "rho_max")):
            names = {"all" if fields else "": total} | {field: f"{total}_{field}" for field in fields}
            rows[label] = {curve: _over_first(series[name]) for curve, name in names.items()}
    if species:
        # A tracer's energy is for a unit of mass, so each species is measured against its own.
        sums = {name: sum(series.get(f"{part}_{name}", 0.0) for part in _SPECIES_PARTS) for name in species}
        rows[_SPECIES_ENERGY] = {name: _over_first(np.array(each)) for name, each in sums.items()}
        length = f"\n({'comoving ' * ('redshift' in series)}kpc)" * physical
        rows[f"half-mass radius{length}"] = {name: series[_RADIUS + name] for name in species}
        rows["dispersion" + "\n(km/s)" * physical] = {
            name: series[f"velocity_dispersion_{name}"] for name in species
        }
    return rows


def _draw_row(row: Any, times: list[np.ndarray], columns: list[dict[str, np.ndarray]]) -> None:
    """A curve has the same colour in every column, and the legend stands beside the last."""
    names, lines = [name for name in dict.fromkeys(name for each in columns for name in each) if name], {}
    for axes, time, curves in zip(row, times, columns, strict=True):
        for name, values in curves.items():
            style = {
                "color": f"C{names.index(name)}" if name else "k",
                "marker": "." if len(time) < 3 else "",
            }
            (lines[name],) = axes.plot(time, values, label=name, linewidth=1.2, **style)
        axes.ticklabel_format(axis="y", useOffset=False)
    low, high = row[0].get_ylim()
    # What is constant up to rounding would get labels of 13 digits.
    if high - low < (least := 1e-6 * abs(high)):
        row[0].set_ylim(low - least, high + least)
    if names:
        add_legend(
            row[-1], handles=[lines[name] for name in names], loc="center left", bbox_to_anchor=(1, 0.5)
        )
