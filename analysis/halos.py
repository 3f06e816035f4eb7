"""Find the halos in a run's outputs and follow them, as halos.csv and halos.png."""

from amrex_gpp.analysis import halo_figure, halo_table, load_series, scripts, track_halos
from amrex_gpp.plot.options import parse_script


def main() -> None:
    options = parse_script("halos", __doc__)
    series = load_series(options.run)
    tracks = track_halos(
        series, field=options.field, overdensity=options.overdensity, density=options.density
    )
    scripts.save_results(options, "halos.png", halo_figure(tracks), halo_table(tracks))


if __name__ == "__main__":
    scripts.run(main)
