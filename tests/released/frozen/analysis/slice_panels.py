"""Draw slices with a column for each run and a row for each time, as slices.png."""

from amrex_gpp.analysis import scripts, slice_panels


def main() -> None:
    parser = scripts.parser(__doc__, several_runs=True)
    parser.add_argument("--times", nargs="+", type=float, help="default: up to five, evenly spread")
    parser.add_argument("--variable", default="density")
    parser.add_argument("--normal", choices="xyz", default="z")
    options = parser.parse_args()

    figure = slice_panels(scripts.titles(options.runs), options.times, options.variable, options.normal)
    scripts.save(figure, scripts.output_path(options, "slices.png"))


if __name__ == "__main__":
    scripts.run(main)
