"""What the scripts in analysis/ share."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Sequence
from contextlib import chdir
from pathlib import Path

import numpy as np

from amrex_gpp.analysis.figures import Figure
from amrex_gpp.analysis.profiles import find_peak
from amrex_gpp.analysis.slices import Slice, take_slice
from amrex_gpp.inputs import InputError
from amrex_gpp.snapshots.formats import is_plotfile
from amrex_gpp.snapshots.snapshot import Snapshot


def parser(description: str | None, several_runs: bool = False) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    if several_runs:
        about = "runs' directories (default: .)"
        result.add_argument("runs", nargs="*", type=Path, default=[Path()], help=about)
    else:
        about = "a run's directory, a plotfile or an HDF5 snapshot (default: .)"
        result.add_argument("run", nargs="?", type=Path, default=Path(), help=about)
    result.add_argument("-o", "--output", type=Path, help="the file to write, if not the usual one")
    return result


def add_slice_options(options: argparse.ArgumentParser) -> None:
    options.add_argument("--variable", default="density", help="a stored variable, or phase")
    options.add_argument("--normal", choices="xyz", default="z")
    place = options.add_mutually_exclusive_group()
    place.add_argument("--center", nargs=3, type=float, metavar=("X", "Y", "Z"), help="default: the box's")
    place.add_argument("--peak", action="store_true", help="centre on the highest density")
    options.add_argument("--width", type=float, help="default: the whole box")
    options.add_argument("--decades", type=float, default=6.0, help="the range of the density's colours")


def slice_from_options(snapshot: Snapshot, options: argparse.Namespace, pixels: int = 600) -> Slice:
    center = find_peak(snapshot)[0] if options.peak else options.center
    return take_slice(snapshot, options.variable, options.normal, center, options.width, pixels)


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


def run_example(name: str, overrides: Sequence[str], directory: Path) -> Path:
    """Run a shipped inputs file in a directory of its own, unless it has finished there with these keys."""
    from amrex_gpp.cli import main

    directory.mkdir(parents=True, exist_ok=True)
    mark, keys = directory / "finished", "\n".join(overrides)
    if not (mark.exists() and mark.read_text() == keys):
        with chdir(directory):
            status = main(["--example", name, *overrides])
        # A run that is stopped early leaves a checkpoint.
        if status or any(directory.glob("chk*")):
            raise InputError(f"the run in {directory} did not finish. Remove that directory, and try again.")
        mark.write_text(keys)
    return directory


def save(figure: Figure, path: Path) -> None:
    if path.suffix[1:].lower() not in (kinds := figure.canvas.get_supported_filetypes()):
        raise InputError(f"{path} is no kind of picture. End it in one of {', '.join(kinds)}.")
    figure.savefig(path)
    print(path)


def save_table(columns: dict[str, np.ndarray], path: Path) -> None:
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, fmt="%.12g", delimiter=",", header=",".join(columns), comments="")
    print(path)


def run(main: Callable[[], int | None]) -> None:
    """Exit with 2 and one line on bad input, and with 1 if a file cannot be read or written."""
    try:
        sys.exit(main())
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
