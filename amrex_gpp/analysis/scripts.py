"""What amrex-gpp-plot and the scripts in analysis/ share: common options, their use, and saving."""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from amrex_gpp.analysis.figures import Figure
from amrex_gpp.analysis.panels import panel_snapshots, time_panels
from amrex_gpp.analysis.profiles import find_peak
from amrex_gpp.analysis.projections import project
from amrex_gpp.analysis.slices import Slice, take_slice
from amrex_gpp.analysis.vortices import vortex_lines
from amrex_gpp.console import say
from amrex_gpp.inputs import InputError
from amrex_gpp.snapshots.formats import is_plotfile
from amrex_gpp.snapshots.snapshot import Snapshot


def finite(word: str) -> float:
    """A type for argparse."""
    if not math.isfinite(number := float(word)):
        raise ValueError(word)
    return number


def positive(word: str) -> float:
    """A type for argparse."""
    if (number := finite(word)) <= 0:
        raise argparse.ArgumentTypeError(f"{word} is not above 0")
    return number


def parser(description: str | None, several_runs: bool = False) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    add_runs(result, several_runs)
    return result


def add_runs(options: argparse.ArgumentParser, several_runs: bool) -> None:
    name, count, default = ("runs", "*", [Path()]) if several_runs else ("run", "?", Path())
    about = "a run's directory, a plotfile or an HDF5 snapshot (default: .)"
    options.add_argument(name, nargs=count, type=Path, default=default, metavar="RUN", help=about)
    about = "the file to write, if not the usual one"
    options.add_argument("-o", "--output", type=Path, metavar="FILE", help=about)


def add_slice_options(options: argparse.ArgumentParser) -> None:
    options.add_argument(
        "--variable", default="density", help="a stored variable, or phase (default: density)"
    )
    add_view_options(options, decades=6.0, width="the whole box")


def add_view_options(options: argparse.ArgumentParser, decades: float, width: str) -> None:
    options.add_argument("--normal", choices="xyz", default="z", help="the axis to look along (default: z)")
    place = options.add_mutually_exclusive_group()
    place.add_argument(
        "--center", nargs=3, type=finite, metavar=("X", "Y", "Z"), help="the middle of the view"
    )
    place.add_argument("--peak", action="store_true", help="centre on the highest density")
    options.add_argument("--width", type=positive, help=f"of the view (default: {width})")
    about = f"the powers of ten that the density's colours span (default: {decades:g})"
    options.add_argument("--decades", type=positive, default=decades, help=about)


def slice_from_options(
    snapshot: Snapshot, options: argparse.Namespace, pixels: int = 600, field: str | None = None
) -> Slice:
    center = find_peak(snapshot, field)[0] if options.peak else options.center
    name = snapshot.name_of(options.variable, field) if field else options.variable
    return take_slice(snapshot, name, options.normal, center, options.width, pixels)


def panels_from_options(options: argparse.Namespace) -> Figure:
    runs, times = titles(options.runs), options.times if options.time is None else [options.time]
    rows = panel_snapshots(runs, times or None)
    views = [[slice_from_options(each, options, 256, options.field) for each in row] for row in rows]
    return time_panels(views, list(runs), options.decades, not options.no_mesh)


def projection_from_options(snapshot: Snapshot, options: argparse.Namespace) -> Slice:
    center = find_peak(snapshot, options.field)[0] if options.peak else options.center
    return project(snapshot, options.normal, center, options.width, options.depth, field=options.field)


def vortices_from_options(
    snapshot: Snapshot, options: argparse.Namespace, remark: Callable[[str], None] = print
) -> list[np.ndarray]:
    every = vortex_lines(snapshot, options.level, options.field, options.floor, tails=True)
    lines = every if options.tails else vortex_lines(snapshot, options.level, options.field, options.floor)
    if len(lines) < len(every):
        remark(
            f"Left out {len(every) - len(lines)} of {len(every)} lines, in faint tails. --tails draws them."
        )
    return lines


def titles(runs: Sequence[Path]) -> dict[str, Path]:
    """Each directory under its name, or under its path if two have the same name."""
    names = [run.resolve().name for run in runs]
    return dict(zip(names if len(set(names)) == len(names) else map(str, runs), runs, strict=True))


def output_path(options: argparse.Namespace, name: str) -> Path:
    """--output, or else `name` in the run's directory; for several runs, in the working directory."""
    runs = options.runs if "runs" in options else [options.run]
    is_snapshot = runs[0].is_file() or is_plotfile(runs[0])
    directory = Path() if len(runs) > 1 else runs[0].resolve().parent if is_snapshot else runs[0]
    path = options.output or directory / name
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.absolute()


def save(figure: Figure, path: Path) -> None:
    if path.suffix[1:].lower() not in (kinds := figure.canvas.get_supported_filetypes()):
        raise InputError(f"{path} is no kind of picture. End it in one of {', '.join(kinds)}.")
    figure.savefig(path)
    print(path)


def save_table(columns: dict[str, np.ndarray], path: Path) -> None:
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, fmt="%.12g", delimiter=",", header=",".join(columns), comments="")
    print(path)


def save_results(
    options: argparse.Namespace, name: str, figure: Figure, table: dict[str, np.ndarray] | None = None
) -> None:
    """The figure at `output_path`, and any table beside it as .csv."""
    save(figure, path := output_path(options, name))
    if table is not None:
        save_table(table, path.with_suffix(".csv"))


def exit_status(main: Callable[[], int | None]) -> int:
    """2 with one line on bad input, and 1 if a file cannot be read or written, or the memory runs out."""
    try:
        return main() or 0
    except (InputError, OSError, MemoryError) as error:
        say(f"error: {error}", sys.stderr)
        return 2 if isinstance(error, InputError) else 1


def run(main: Callable[[], int | None]) -> None:
    sys.exit(exit_status(main))
