"""Draw the density of a run's last output, summed along an axis, as projection.png."""

from amrex_gpp.analysis import load, scripts, slice_figure
from amrex_gpp.plot.options import parse_script


def main() -> None:
    options = parse_script("projection", __doc__)
    view = scripts.projection_from_options(load(options.run, options.time), options)
    scripts.save_results(options, "projection.png", slice_figure(view, not options.no_mesh, options.decades))


if __name__ == "__main__":
    scripts.run(main)
