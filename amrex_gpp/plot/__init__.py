"""The command amrex-gpp-plot. It needs no screen, and loads neither the solver nor yt."""

from __future__ import annotations

from collections.abc import Sequence

from amrex_gpp.analysis import scripts
from amrex_gpp.plot import kinds
from amrex_gpp.plot.options import parse_command


def main(arguments: Sequence[str] | None = None) -> int:
    def draw() -> None:
        options = parse_command(arguments)
        getattr(kinds, f"draw_{options.kind}")(options)

    return scripts.exit_status(draw)
