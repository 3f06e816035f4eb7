"""Draw a slice of a run's last plotfile, with its mesh, as density.png."""

from amrex_gpp.analysis import load, scripts, slice_figure
from amrex_gpp.plot.options import parse_script


def main() -> None:
    options = parse_script("slice", __doc__)
    view = scripts.slice_from_options(load(options.run, options.time), options, field=options.field)
    scripts.save_results(
        options, f"{view.name}.png", slice_figure(view, not options.no_mesh, options.decades)
    )


if __name__ == "__main__":
    scripts.run(main)
