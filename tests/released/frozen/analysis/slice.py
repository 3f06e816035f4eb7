"""Draw a slice of a run's last plotfile, with its mesh, as density.png."""

from amrex_gpp.analysis import load, scripts, slice_figure


def main() -> None:
    parser = scripts.parser(__doc__)
    parser.add_argument("--time", type=float, help="take the plotfile nearest to this time")
    parser.add_argument("--no-mesh", action="store_true")
    scripts.add_slice_options(parser)
    options = parser.parse_args()

    view = scripts.slice_from_options(load(options.run, options.time), options)
    figure = slice_figure(view, not options.no_mesh, options.decades)
    scripts.save(figure, scripts.output_path(options, f"{options.variable}.png"))


if __name__ == "__main__":
    scripts.run(main)
