"""Find the halos in a run's outputs and follow them, as halos.csv and halos.png."""

from amrex_gpp.analysis import halo_figure, halo_table, load_series, scripts, track_halos


def main() -> None:
    parser = scripts.parser(__doc__)
    parser.add_argument("--field", help="which of several fields; default: all together")
    limit = parser.add_mutually_exclusive_group()
    limit.add_argument("--overdensity", type=float, help="a halo's mean density, over the box's")
    limit.add_argument("--density", type=float, help="a halo's mean density")
    options = parser.parse_args()

    tracks = track_halos(
        load_series(options.run),
        field=options.field,
        overdensity=options.overdensity,
        density=options.density,
    )
    path = scripts.output_path(options, "halos.png")
    scripts.save_table(halo_table(tracks), path.with_suffix(".csv"))
    scripts.save(halo_figure(tracks), path)


if __name__ == "__main__":
    scripts.run(main)
