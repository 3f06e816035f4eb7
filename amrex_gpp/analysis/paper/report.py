"""The figures and the page of measurements, from whichever runs have finished."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from amrex_gpp.analysis.figures import Figure, moment, new_figure, palette_image, set_title
from amrex_gpp.analysis.panels import diagnostics_panels, slice_panels
from amrex_gpp.analysis.paper import suite
from amrex_gpp.analysis.paper.suite import LEVEL_TITLES, LEVELS, PROBLEMS, Finished, Run
from amrex_gpp.analysis.paper.tables import tables
from amrex_gpp.analysis.profiles import Profile, find_peak, fit_soliton, profile_figure, radial_profile
from amrex_gpp.analysis.runs import load, read_diagnostics
from amrex_gpp.analysis.slices import colour_scale, draw_slice, take_slice

_PROFILE_FRACTIONS = (0.1, 0.4, 0.7, 1.0)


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
