"""Draw the lines round which the phase winds, as vortices.png, with their points in vortices.csv."""

from amrex_gpp.analysis import load, scripts, vortex_figure, vortex_table
from amrex_gpp.plot.options import parse_script


def main() -> None:
    options = parse_script("vortices", __doc__)
    snapshot = load(options.run, options.time)
    lines = scripts.vortices_from_options(snapshot, options)
    scripts.save_results(options, "vortices.png", vortex_figure(snapshot, lines), vortex_table(lines))


if __name__ == "__main__":
    scripts.run(main)
