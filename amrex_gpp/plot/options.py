"""The options of each kind of picture, for the command and for the scripts in analysis/."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, NoReturn

from amrex_gpp.analysis import scripts
from amrex_gpp.analysis.scripts import finite, positive
from amrex_gpp.inputs.errors import InputError, choose_from, quote
from amrex_gpp.version import __version__


def _time(parser: Any) -> None:
    parser.add_argument(
        "--time", type=finite, help="take the output nearest to this time (default: the last)"
    )


def _times(parser: Any) -> None:
    about = "a curve for the output nearest to each time (default: the last)"
    parser.add_argument("--times", nargs="+", type=finite, default=[None], metavar="T", help=about)


def _field(parser: Any, default: str = " (default: all together)") -> None:
    parser.add_argument("--field", help=f"one of several fields{default}")


def _level(parser: Any) -> None:
    parser.add_argument("--level", type=int, default=0, help="the level whose spacing is used (default: 0)")


def _mesh(parser: Any) -> None:
    parser.add_argument("--no-mesh", action="store_true", help="leave out the outlines of the refined levels")


def _plane(parser: Any) -> None:
    scripts.add_slice_options(parser)
    _field(parser)
    _mesh(parser)


def _slice(parser: Any) -> None:
    when = parser.add_mutually_exclusive_group()
    _time(when)
    # Only what takes several runs draws panels.
    if parser.get_default("runs"):
        about = "a row of panels for each time; with no T, or with several runs, up to five, evenly spread"
        when.add_argument("--times", nargs="*", type=finite, metavar="T", help=about)
    _plane(parser)


def _movie(parser: Any) -> None:
    parser.add_argument("--fps", type=positive, default=10.0, help="frames per second (default: 10)")
    _plane(parser)


def _line_of_sight(parser: Any, width: str) -> None:
    _time(parser)
    scripts.add_view_options(parser, decades=4.0, width=width)
    parser.add_argument("--depth", type=positive, help="the length that is summed (default: the whole box)")
    _mesh(parser)


def _projection(parser: Any) -> None:
    _line_of_sight(parser, "the whole box")
    _field(parser)


def _particles(parser: Any) -> None:
    parser.add_argument("--species", nargs="+", metavar="NAME", help="default: all, a panel each")
    _line_of_sight(parser, "the whole box, or less round a small species")
    parser.add_argument("--pixels", type=int, help="along each side (default: more for more particles)")


def _profile(parser: Any) -> None:
    _times(parser)
    _field(parser)
    parser.add_argument(
        "--no-fit", action="store_true", help="leave out the soliton, and keep the run's units"
    )


def _spectrum(parser: Any) -> None:
    _times(parser)
    _level(parser)
    _field(parser)


def _vortices(parser: Any) -> None:
    _time(parser)
    _level(parser)
    _field(parser, default="")
    about = "ignore densities below this part of the peak (default: 1e-6)"
    parser.add_argument("--floor", type=finite, default=1e-6, help=about)
    parser.add_argument("--tails", action="store_true", help="also the lines round which no matter turns")


def _halos(parser: Any) -> None:
    _field(parser)
    limit = parser.add_mutually_exclusive_group()
    about = "a halo's mean density over the box's (default: 200, or under expansion the virial value)"
    limit.add_argument("--overdensity", type=positive, help=about)
    limit.add_argument("--density", type=positive, help="a halo's mean density, in the run's units")


class Kind(NamedTuple):
    shows: str
    writes: str
    add_options: Callable[[Any], None]
    several_runs: bool = True


KINDS = {
    "slice": Kind("a plane through the box, with the mesh", "density.png, or slices.png for panels", _slice),
    "projection": Kind("the density, summed along an axis", "projection.png", _projection),
    "movie": Kind(
        "a slice through every output in turn", "density.gif; -o NAME.mp4 needs ffmpeg", _movie, False
    ),
    "profile": Kind("the density about its peak, beside a soliton's", "profile.png and .csv", _profile),
    "spectrum": Kind("the power spectrum of the density contrast", "spectrum.png and .csv", _spectrum),
    "vortices": Kind("the lines round which the phase winds", "vortices.png and .csv", _vortices, False),
    "diagnostics": Kind(
        "the energies, the mass and the peak density in time", "diagnostics.png", lambda _: None
    ),
    "halos": Kind("the halos, followed through the run", "halos.png and .csv", _halos, False),
    "particles": Kind("each species of particles, summed along an axis", "particles.png", _particles),
}
_HELP = """usage: amrex-gpp-plot KIND [RUN ...] [-o FILE] [options]

Draw the output of amrex-gpp, and print the paths of the files written.

KIND is one of these; `amrex-gpp-plot KIND --help` lists its options.
{kinds}

RUN is a run's directory, a plotfile or an HDF5 snapshot (default: .).
Several runs are drawn together, except by {single}.
The files go into the run's directory, or for several runs into the working directory.

examples:
  amrex-gpp-plot slice --peak --width 10
  amrex-gpp-plot profile merger --times 0 20 40
  amrex-gpp-plot diagnostics coarse fine -o both.pdf

Exit status: 0 drawn, 1 a file could not be read or written, 2 bad input.""".format(
    kinds="\n".join(f"  {name:<13}{kind.shows}" for name, kind in KINDS.items()),
    single=", ".join(name for name, kind in KINDS.items() if not kind.several_runs),
)


class _OneLineParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def parse_script(kind: str, description: str | None, several_runs: bool = False) -> argparse.Namespace:
    """A script's command line, with the options of one kind."""
    parser = scripts.parser(description, several_runs)
    KINDS[kind].add_options(parser)
    return parser.parse_args()


def parse_command(arguments: Sequence[str] | None) -> argparse.Namespace:
    name, *words = (sys.argv[1:] if arguments is None else arguments) or [""]
    if name in ("-h", "--help", "--version"):
        print(f"amrex-gpp-plot {__version__}" if name == "--version" else _HELP)
        sys.exit(0)
    if not name or name.startswith("-"):
        raise InputError(f"the first word is the kind of picture. Use one of {', '.join(KINDS)}.")
    if name not in KINDS:
        raise InputError(f"there is no kind of picture {quote(name)}. {choose_from(name, KINDS)}.")
    kind = KINDS[name]
    parser = _OneLineParser(f"amrex-gpp-plot {name}", description=f"Draw {kind.shows}, as {kind.writes}.")
    scripts.add_runs(parser, several_runs=True)
    kind.add_options(parser)
    options = parser.parse_intermixed_args(words, argparse.Namespace(kind=name))
    if len(options.runs) > 1 and not kind.several_runs:
        raise InputError(f"{name} draws one run, and {len(options.runs)} are named. Draw them one at a time.")
    return options
