"""The figures and the page of measurements, from whichever runs have finished."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from amrex_gpp.analysis.figures import Figure, moment, new_figure, palette_image, set_title
from amrex_gpp.analysis.panels import slice_panels
from amrex_gpp.analysis.paper import measures, suite
from amrex_gpp.analysis.paper.suite import LEVEL_TITLES, LEVELS, PROBLEMS, Finished, Run
from amrex_gpp.analysis.profiles import Profile, find_peak, fit_soliton, profile_figure, radial_profile
from amrex_gpp.analysis.runs import load, read_diagnostics
from amrex_gpp.analysis.slices import colour_scale, draw_slice, take_slice
from amrex_gpp.analysis.time_series import diagnostics_panels
from amrex_gpp.analysis.vortices import winding_number

_PROFILE_FRACTIONS = (0.1, 0.4, 0.7, 1.0)
# The vortex's density peaks on a ring of radius 4.48.
_LOOP_RADIUS = 4.0
# The paper's time over the uniform run's, and its peak memory in MB, for 0, 1 and 2 levels.
_PAPER_COST = {
    64: ((1.00, 56.69), (1.65, 61.49), (3.84, 95.03)),
    128: ((1.00, 227.30), (1.42, 246.47), (1.98, 293.80)),
}
_CHANGES_NOTE = "M/M₀ − 1, and then the same of the momentum,"
_VIRIAL_NOTE = (
    "η is the mean over the second half of the run: as written, and then without the centre of mass's motion "
    "in K and the periodic box's offset in W."
)


def draw(runs: Sequence[Run], root: Path, output: Path) -> list[Path]:
    """Write the figures and measurements.md, and return their paths."""
    done = {run.name: root / run.name for run in runs if run.is_finished(root)}
    profiles = {name: _late_profiles(done[name]) for name in suite.CLOUDS if name in done}
    output.mkdir(parents=True, exist_ok=True)
    paths = []
    for name, figure in _figures(done, profiles):
        paths.append(output / f"{name}.png")
        # A palette makes the file a third of the size.
        palette_image(figure, dpi=90).save(paths[-1], optimize=True)
    sections = tables(done, profiles)
    if waiting := [run.name for run in runs if run.name not in done]:
        sections.append(f"Not finished: {', '.join(waiting)}.\n")
    paths.append(output / "measurements.md")
    paths[-1].write_text("\n".join(["# Measurements\n", *sections]), encoding="utf-8")
    return paths


def _late_profiles(run: Path) -> list[Profile]:
    end = load(run).time
    return [radial_profile(load(run, fraction * end)) for fraction in _PROFILE_FRACTIONS]


def _figures(done: Finished, profiles: Mapping[str, list[Profile]]) -> Iterator[tuple[str, Figure]]:
    for problem in PROBLEMS:
        columns = {LEVEL_TITLES[n]: done[name] for n in LEVELS if (name := f"{problem}_l{n}") in done}
        if columns:
            end = load(next(iter(columns.values()))).time
            yield f"{problem}_slices", slice_panels(columns, [end * row / 5 for row in range(5)], decades=5)
            yield f"{problem}_diagnostics", diagnostics_panels(columns)
    if any(name.startswith("loss_") for name in done):
        yield "loss", _loss_figure(done)
    for name, each in profiles.items():
        yield name, _cloud_figure(done[name])
        yield f"{name}_profiles", profile_figure(each, [fit_soliton(profile) for profile in each])


def _loss_figure(done: Finished) -> Figure:
    figure = new_figure(6.4, 3.6)
    axes = figure.subplots()
    for level, style in zip(LEVELS, ("-", "--"), strict=False):
        for colour, epsilon in enumerate(suite.EPSILONS):
            if run := done.get(suite.loss_name(level, epsilon)):
                series, label = read_diagnostics(run), f"ε = {epsilon:g}, {LEVEL_TITLES[level]}"
                kept = series["mass"] / series["mass"][0]
                axes.plot(series["time"], kept, f"C{colour}{style}", label=label)
    axes.set(xlabel="t", ylabel="M / M₀")
    figure.legend(loc="outside right center", fontsize="small", frameon=False)
    return figure


def _cloud_figure(run: Path) -> Figure:
    """The first and last slices through the final peak, the integrals, and max ρ."""
    figure = new_figure(7.6, 6.2)
    rows = figure.add_gridspec(2, height_ratios=(1.15, 1))
    upper, lower = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    last, series = load(run), read_diagnostics(run)
    center = [*last.center[:2], find_peak(last)[0][2]]
    views = [take_slice(each, center=center, pixels=400) for each in (load(run, 0.0), last)]
    for axes, view in zip(upper.subplots(1, 2), views, strict=True):
        image = draw_slice(axes, view, colour_scale(views, decades=5))
        set_title(axes, f"{moment(view.snapshot)},  z = {view.position:.2f}")
    upper.colorbar(image, label="density")
    integrals, peak = lower.subplots(1, 2)
    for name, symbol in (("energy", "E"), ("kinetic", "K"), ("potential", "W")):
        integrals.plot(series["time"], series[name] / abs(series["energy"][0]), label=f"{symbol} / |E₀|")
    # Dashed, since it lies on E / |E₀| if that is positive.
    integrals.plot(series["time"], series["mass"] / series["mass"][0], "--", label="M / M₀")
    integrals.plot(series["time"], series["virial"], "k", label="η")
    integrals.set(xlabel="t")
    integrals.legend(fontsize="small", frameon=False, ncols=2)
    peak.semilogy(series["time"], series["rho_max"], "k")
    peak.set(xlabel="t", ylabel="max ρ")
    return figure


def tables(done: Finished, profiles: Mapping[str, list[Profile]]) -> list[str]:
    """Sections of Markdown. `profiles` are those of the clouds."""
    solitons = _drift_table(done) + _loss_table(done) + _edge_table(done)
    return solitons + _cloud_table(done, profiles) + _cost_table(done)


def _table(title: str, note: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> list[str]:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows)]
    return ["\n".join([f"## {title}\n", f"{note}\n", *lines, ""])] if rows else []


def _drifts(series: measures.Series) -> list[str]:
    return [f"{measures.largest_drift(series, column):+.1e}" for column in ("mass", "energy")]


def _virials(series: measures.Series, run: Path) -> str:
    both = series["virial"], measures.isolated_virial(series, float(load(run).extent[0]))
    return "; ".join(f"{measures.late_mean(series, each):.2f}" for each in both)


def _drift_table(done: Finished) -> list[str]:
    rows, comparison = [], []
    for name, run in done.items():
        if name.startswith(tuple(PROBLEMS)):
            series, winding = read_diagnostics(run), ""
            if name.startswith("boosted_vortex"):
                last = load(run)
                winding = str(winding_number(last, measures.center_of_mass(last), _LOOP_RADIUS))
            rows.append([name, f"{series['time'][-1]:g}", *_drifts(series), _virials(series, run), winding])
            if name.endswith("_mlmg") and (auto := name.removesuffix("_mlmg")) in done:
                others = read_diagnostics(done[auto])
                k, w = (measures.largest_difference(others, series, c) for c in ("kinetic", "potential"))
                comparison.append(f"{auto} and {name} differ by up to {k:.1e} in K and {w:.1e} in W.\n")
    note = (
        f"A drift is the largest (f − f₀)/|f₀| of the run. {_VIRIAL_NOTE} The winding is that of the last "
        f"plotfile, round a square of half-side {_LOOP_RADIUS:g} about the centre of mass."
    )
    header = ["run", "to t", "mass drift", "energy drift", "η", "winding"]
    return _table("Problems 1 to 4", note, header, rows) + comparison


def _changes(done: Finished, name: str, time: float | None = None) -> str:
    if name not in done:
        return ""
    series = read_diagnostics(done[name])
    return "; ".join(f"{measures.change(series, column, time):+.1e}" for column in ("mass", "momentum_x"))


def _loss_table(done: Finished) -> list[str]:
    rows = [
        [each, *(_changes(done, suite.loss_name(n, each)) for n in LEVELS[:2])] for each in suite.EPSILONS
    ]
    note = f"{_CHANGES_NOTE} at the end of problem 1's long runs."
    return _table("The filter", note, ["ε", *LEVEL_TITLES[:2]], [row for row in rows if any(row[1:])])


def _edge_table(done: Finished) -> list[str]:
    ends = [read_diagnostics(run)["time"][-1] for name, run in done.items() if name.startswith("edge_")]
    if not ends:
        return []
    meshes = {LEVEL_TITLES[0]: [suite.loss_name(0, each) for each in suite.EDGE_EPSILONS]}
    for buffer in sorted((*suite.EDGE_BUFFERS, suite.LOSS_BUFFER)):
        meshes[f"buffer {buffer}"] = [
            suite.loss_name(1, each) if buffer == suite.LOSS_BUFFER else suite.edge_name(buffer, each)
            for each in suite.EDGE_EPSILONS
        ]
    rows = [[mesh, *(_changes(done, name, ends[0]) for name in names)] for mesh, names in meshes.items()]
    header = ["mesh", *(f"ε = {each:g}" for each in suite.EDGE_EPSILONS)]
    return _table("The level's edge", f"{_CHANGES_NOTE} at t = {ends[0]:g} in problem 1.", header, rows)


def _cloud_table(done: Finished, profiles: Mapping[str, list[Profile]]) -> list[str]:
    rows = []
    for name, each in profiles.items():
        series = read_diagnostics(done[name])
        peaks = series["rho_max"]
        growth = f"{peaks[-1] / peaks[0]:.0f} (most {peaks.max() / peaks[0]:.0f})"
        fits = ", ".join(f"{fit_soliton(one).deviation:.1%} at t = {one.snapshot.time:g}" for one in each)
        relaxation = f"{measures.relaxation_time(series):.3g}"
        rows.append([name, *_drifts(series), relaxation, _virials(series, done[name]), growth, fits])
    note = (
        f"Relaxation is the middle of the twentieth of the run in which K grows most. {_VIRIAL_NOTE} A "
        "deviation is the largest relative one of the spherical profile, inside the core radius, from the "
        "fit with the same central density."
    )
    header = ["run", "mass drift", "energy drift", "relaxation", "η", "growth of max ρ", "deviation"]
    return _table("Problem 5", note, header, rows)


def _cost_table(done: Finished) -> list[str]:
    rows = []
    for cells in sorted({int(name.split("_")[1]) for name in done if name.startswith("cost_")}):
        uniform = None
        for level in LEVELS:
            if run := done.get(suite.cost_name(cells, level)):
                cost = json.loads((run / suite.COST_FILE).read_text())
                seconds, steps = cost["cpu_seconds"], int(read_diagnostics(run)["step"][-1])
                # A run no longer than the noise in its start-up gives no ratio.
                uniform = (seconds, steps) if level == 0 and seconds > 0.5 else uniform
                ratios = [seconds / uniform[0], seconds / uniform[0] * uniform[1] / steps] if uniform else []
                paper = _PAPER_COST[cells][level] if cells in _PAPER_COST else ("", "")
                shown = [f"{each:.2f}" for each in ratios] or ["", ""]
                duration = f"{seconds:.1f}" if seconds > 0.5 else "too short"
                memory = f"{cost['peak_megabytes']:.0f}"
                rows.append([f"{cells}³", level, steps, duration, *shown, paper[0], memory, paper[1]])
    note = (
        "Problem 1 on one thread. Seconds are processor time less that of a run of no steps; ratios are to "
        "the root alone. Memory is the peak resident size, with Python and its libraries."
    )
    times = ["seconds", "ratio", "per root step", "paper's ratio"]
    header = ["root", "levels", "root steps", *times, "MB", "paper's MB"]
    return _table("The cost of refinement", note, header, rows)
