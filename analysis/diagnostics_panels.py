"""Draw the energies, the virial ratio, the mass and the peak density of each run, as diagnostics.png."""

from amrex_gpp.analysis import diagnostics_panels, scripts
from amrex_gpp.plot.options import parse_script


def main() -> None:
    options = parse_script("diagnostics", __doc__, several_runs=True)
    scripts.save_results(options, "diagnostics.png", diagnostics_panels(scripts.titles(options.runs)))


if __name__ == "__main__":
    scripts.run(main)
