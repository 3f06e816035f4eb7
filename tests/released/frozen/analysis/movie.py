"""Make a movie of a slice through all of a run's plotfiles, as density.gif."""

from amrex_gpp.analysis import load_series, scripts, write_movie


def main() -> None:
    parser = scripts.parser(__doc__)
    parser.add_argument("--fps", type=float, default=10.0, help="frames per second")
    scripts.add_slice_options(parser)
    options = parser.parse_args()

    frames = [scripts.slice_from_options(each, options, pixels=400) for each in load_series(options.run)]
    path = scripts.output_path(options, f"{options.variable}.gif")
    write_movie(frames, path, options.fps, options.decades)
    print(path)


if __name__ == "__main__":
    scripts.run(main)
