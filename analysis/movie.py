"""Make a movie of a slice through all of a run's plotfiles, as density.gif."""

from amrex_gpp.analysis import load_series, scripts, write_movie
from amrex_gpp.plot.options import parse_script


def main() -> None:
    options = parse_script("movie", __doc__)
    frames = [
        scripts.slice_from_options(each, options, 400, options.field) for each in load_series(options.run)
    ]
    path = scripts.output_path(options, f"{frames[0].name}.gif")
    write_movie(frames, path, options.fps, options.decades, not options.no_mesh)
    print(path)


if __name__ == "__main__":
    scripts.run(main)
