"""Draw the density of a run's last output, summed along an axis, as projection.png."""

from amrex_gpp.analysis import find_peak, load, project, scripts, slice_figure


def main() -> None:
    parser = scripts.parser(__doc__)
    parser.add_argument("--time", type=float, help="take the output nearest to this time")
    parser.add_argument("--field", help="which of several fields; default: all together")
    parser.add_argument("--normal", choices="xyz", default="z")
    parser.add_argument("--peak", action="store_true", help="centre on the highest density")
    parser.add_argument("--width", type=float, help="default: the whole box")
    parser.add_argument("--depth", type=float, help="default: the whole box")
    parser.add_argument("--decades", type=float, default=4.0, help="the range of the colours")
    parser.add_argument("--no-mesh", action="store_true")
    options = parser.parse_args()

    snapshot = load(options.run, options.time)
    center = find_peak(snapshot, options.field)[0] if options.peak else None
    view = project(snapshot, options.normal, center, options.width, options.depth, field=options.field)
    figure = slice_figure(view, not options.no_mesh, options.decades)
    scripts.save(figure, scripts.output_path(options, "projection.png"))


if __name__ == "__main__":
    scripts.run(main)
