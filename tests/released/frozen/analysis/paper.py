"""Run the paper's problems and draw their figures; see --help."""

from amrex_gpp.analysis import scripts
from amrex_gpp.analysis.paper.command import main

if __name__ == "__main__":
    scripts.run(main)
