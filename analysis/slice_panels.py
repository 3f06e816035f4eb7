"""Draw slices with a column for each run and a row for each time, as slices.png."""

from amrex_gpp.analysis import scripts
from amrex_gpp.plot.options import parse_script


def main() -> None:
    options = parse_script("slice", __doc__, several_runs=True)
    scripts.save_results(options, "slices.png", scripts.panels_from_options(options))


if __name__ == "__main__":
    scripts.run(main)
