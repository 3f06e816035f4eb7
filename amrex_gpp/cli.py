"""The command amrex-gpp. Only a run or --check loads NumPy, Numba and AMReX."""

from __future__ import annotations

import argparse
import os
import sys
import time
from collections.abc import Sequence

from amrex_gpp.console import say
from amrex_gpp.driver import signals
from amrex_gpp.driver.copies import copy_example, copy_tutorial
from amrex_gpp.driver.examples import describe_examples, find_example
from amrex_gpp.inputs import InputError, describe_keys, load_settings
from amrex_gpp.version import __version__

_USAGE = """amrex-gpp INPUTS [key=value ...] [--check]
       amrex-gpp --example [NAME] [key=value ...] [--check]
       amrex-gpp --example NAME --copy
       amrex-gpp --tutorial | --keys | --version | --help"""
_EPILOG = """Output goes to the working directory, and amrex-gpp-plot draws it.
For several ranks: mpiexec -n 4 amrex-gpp ...
Exit status: 0 finished or stopped on request, 1 the run failed, 2 bad input."""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="amrex-gpp",
        usage=_USAGE,
        description="Solve the Gross-Pitaevskii-Poisson equations with adaptive mesh refinement.\n\n"
        "INPUTS is a file in AMReX's syntax. Each key=value after it overrides the file,\n"
        "as in amr.max_level=1 or amr.n_cell=64 64 64.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "--example", nargs="?", const="", metavar="NAME", help="run a shipped inputs file; no NAME lists them"
    )
    add("--copy", action="store_true", help="copy the example and the files that it reads here, to edit")
    add("--tutorial", action="store_true", help="copy the tutorial's notebooks here")
    add("--check", action="store_true", help="print the mesh, step, memory and output, and run nothing")
    add("--keys", action="store_true", help="list every key with its type, default and meaning")
    add("--version", action="version", version=f"amrex-gpp {__version__}")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    started, parser = time.monotonic(), _parser()
    # The other words are not declared as positional, because argparse takes -1e3 for an option.
    options, words = parser.parse_known_args(arguments)
    if unknown := [word for word in words if word.startswith("--")]:
        parser.error(f"there is no option {unknown[0]}; keys are set as key=value, with no dashes")
    try:
        if options.copy or options.tutorial:
            return _copy(options, words)
        if options.keys or options.example == "":
            say(describe_keys() if options.keys else describe_examples())
            return 0
        if options.example is None and not words:
            parser.error("name an inputs file, or try --example")
        path = None
        if options.example is None and ("=" not in words[0] or os.path.exists(words[0])):
            path, *words = words
        # A scheduler's signal during start-up is answered as soon as there is a state to save.
        with signals.holding(signals.FROM_SCHEDULER, pass_on=False):
            from amrex_gpp.parallel.failure import exit_status

            return exit_status(lambda: _run(options, path, words, started))
    except InputError as error:
        say(f"error: {error}", sys.stderr)
        return 2


def _copy(options: argparse.Namespace, words: list[str]) -> int:
    if options.tutorial and (words or options.example is not None or options.check or options.keys):
        raise InputError("--tutorial takes nothing else. Give it alone.")
    if not (options.tutorial or options.example):
        raise InputError(
            "--copy needs an example, as in --example soliton_merger --copy. --example lists them."
        )
    if words or options.check or options.keys:
        raise InputError("--copy copies the example as it is. Give keys and --check when you run the copy.")
    try:
        say(copy_tutorial() if options.tutorial else copy_example(options.example))
    except OSError as error:
        say(f"error: cannot copy: {error}. Work in a directory that you can write to.", sys.stderr)
        return 1
    return 0


def _run(options: argparse.Namespace, path: str | None, overrides: list[str], started: float) -> None:
    settings = load_settings(find_example(options.example) if options.example else path, overrides)

    from amrex_gpp.driver.claims import Claims
    from amrex_gpp.driver.runner import Runner
    from amrex_gpp.driver.schedule import endless
    from amrex_gpp.parallel.ranks import world

    if (complaint := endless(settings)) and not options.check:
        raise InputError(complaint)
    if settings["verbose"] and world().rank == 0:
        say("Setting up. The first run of a method also compiles its kernels.")
    if options.check:
        Runner(settings, started).describe()
        return
    # Claimed before the set-up, which may be long, and may read a checkpoint that a live run would delete.
    with (claims := Claims(settings)).held():
        runner = Runner(settings, started, claims)
        with signals.holding(signals.ALL, pass_on=False):
            runner.run(None, lambda: None, lambda kind, path: None)
