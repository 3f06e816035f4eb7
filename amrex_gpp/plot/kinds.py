"""From the options of each kind to its files. Remarks go to stderr, so that stdout has only the paths."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence

import numpy as np

from amrex_gpp import analysis
from amrex_gpp.analysis import Snapshot, scripts
from amrex_gpp.analysis.figures import check_same_units, moment
from amrex_gpp.analysis.panels import view_panels
from amrex_gpp.analysis.projections import frame_particles
from amrex_gpp.console import say
from amrex_gpp.inputs import InputError


def _remark(text: str) -> None:
    say(text, sys.stderr)


def _with_waves(snapshot: Snapshot) -> Snapshot:
    names = [name for name in snapshot.variables if name.startswith(("density", "psi_"))]
    if names and not any(block.whole(name).any() for name in names for block in snapshot.blocks(0)):
        cure = "particles" if snapshot.species else "slice --variable potential"
        raise InputError(
            f"{snapshot.path} has no waves: its density is 0 everywhere. Try amrex-gpp-plot {cure}."
        )
    return snapshot


def _need_one_field(snapshot: Snapshot, options: Namespace) -> None:
    if options.field is None and len(fields := snapshot.metadata["fields"]) > 1:
        raise InputError(f"{snapshot.path} has several fields. Choose with --field {' or '.join(fields)}.")


def _snapshots(options: Namespace, time: float | None) -> dict[str, Snapshot]:
    """One for each run, under its title."""
    found = {title: analysis.load(run, time) for title, run in scripts.titles(options.runs).items()}
    check_same_units(list(found.values()))
    return found


def _curves(options: Namespace) -> tuple[list[Snapshot], list[str], list[int] | None]:
    """A snapshot for each run and time, their labels, and for several runs the number of each one's run."""
    several, found = len(options.runs) > 1, {}
    for number, (title, run) in enumerate(scripts.titles(options.runs).items()):
        for snapshot in (_with_waves(analysis.load(run, time)) for time in options.times):
            found[number, snapshot.time] = snapshot, f"{title}, " * several + moment(snapshot)
    snapshots, labels = map(list, zip(*found.values(), strict=True))
    check_same_units(snapshots)
    return snapshots, labels, [number for number, _ in found] if several else None


def _check_variable(options: Namespace) -> None:
    if options.variable.startswith(("density", "phase", "psi")):
        for run in options.runs:
            snapshot = _with_waves(analysis.load(run))
            if options.variable in ("phase", "psi_real", "psi_imag"):
                _need_one_field(snapshot, options)


def _numbered(table: dict[str, np.ndarray], runs: Sequence[int] | None, rows: Sequence[int]) -> dict:
    return table if runs is None else {"run": np.repeat(runs, rows)} | table


def draw_slice(options: Namespace) -> None:
    _check_variable(options)
    if len(options.runs) > 1 or options.times is not None:
        scripts.save_results(options, "slices.png", scripts.panels_from_options(options))
        return
    view = scripts.slice_from_options(
        analysis.load(options.runs[0], options.time), options, field=options.field
    )
    scripts.save_results(
        options, f"{view.name}.png", analysis.slice_figure(view, not options.no_mesh, options.decades)
    )


def draw_movie(options: Namespace) -> None:
    _check_variable(options)
    frames = [
        scripts.slice_from_options(each, options, 400, options.field)
        for each in analysis.load_series(options.runs[0])
    ]
    path = scripts.output_path(options, f"{frames[0].name}.gif")
    analysis.write_movie(frames, path, options.fps, options.decades, not options.no_mesh)
    print(path)


def draw_projection(options: Namespace) -> None:
    snapshots = _snapshots(options, options.time)
    views = {
        title: scripts.projection_from_options(_with_waves(each), options)
        for title, each in snapshots.items()
    }
    scripts.save_results(
        options, "projection.png", view_panels([views], not options.no_mesh, options.decades)
    )


def _species_views(snapshots: Mapping[str, Snapshot], species: str, options: Namespace) -> dict:
    frames = {title: frame_particles(each, species) for title, each in snapshots.items()}
    widths = [frame.width for frame in frames.values()]
    fits = options.center is None and not options.peak and None not in widths
    width = options.width or (max(filter(None, widths)) if fits else None)
    pixels = min(frame.pixels for frame in frames.values()) if options.pixels is None else options.pixels
    views = {}
    for title, snapshot in snapshots.items():
        center = frames[title].peak if options.peak else options.center or frames[title].center
        views[title] = analysis.project_particles(
            snapshot, species, options.normal, center, width, options.depth, pixels
        )
    return views


def draw_particles(options: Namespace) -> None:
    snapshots = _snapshots(options, options.time)
    first = next(iter(snapshots.values()))
    if not first.species:
        raise InputError(
            f"{first.path} has no particles. Try amrex-gpp-plot projection, which draws the waves."
        )
    groups = [_species_views(snapshots, name, options) for name in options.species or first.species]
    scripts.save_results(options, "particles.png", view_panels(groups, not options.no_mesh, options.decades))


def draw_profile(options: Namespace) -> None:
    snapshots, labels, runs = _curves(options)
    profiles, fits = [analysis.radial_profile(each, field=options.field) for each in snapshots], []
    try:
        for profile in [] if options.no_fit else profiles:
            _need_one_field(profile.snapshot, options)
            fits.append(analysis.fit_soliton(profile))
    except InputError as error:
        fits = []
        _remark(f"No soliton is drawn. {error}")
    for label, fit in zip(labels, fits, strict=False):
        _remark(f"{label}: {fit.describe()}")
    table = _numbered(analysis.profile_table(profiles), runs, [len(each.radius) for each in profiles])
    scripts.save_results(options, "profile.png", analysis.profile_figure(profiles, fits, labels), table)


def draw_spectrum(options: Namespace) -> None:
    snapshots, labels, runs = _curves(options)
    spectra = [analysis.power_spectrum(each, options.level, options.field) for each in snapshots]
    table = _numbered(analysis.spectrum_table(spectra), runs, [len(each.power) for each in spectra])
    scripts.save_results(options, "spectrum.png", analysis.spectrum_figure(spectra, labels), table)


def draw_vortices(options: Namespace) -> None:
    snapshot = _with_waves(analysis.load(options.runs[0], options.time))
    _need_one_field(snapshot, options)
    lines = scripts.vortices_from_options(snapshot, options, _remark)
    scripts.save_results(
        options, "vortices.png", analysis.vortex_figure(snapshot, lines), analysis.vortex_table(lines)
    )


def draw_diagnostics(options: Namespace) -> None:
    scripts.save_results(
        options, "diagnostics.png", analysis.diagnostics_panels(scripts.titles(options.runs))
    )


def draw_halos(options: Namespace) -> None:
    series = analysis.load_series(options.runs[0])
    _with_waves(series[-1])
    tracks = analysis.track_halos(
        series, field=options.field, overdensity=options.overdensity, density=options.density
    )
    scripts.save_results(options, "halos.png", analysis.halo_figure(tracks), analysis.halo_table(tracks))
