"""Put the same dwarf galaxy in two fuzzy halos and in a smooth one, and draw how its stars swell.

Each runs inputs/studies/dwarf_heating.inputs in a directory of its own. A finished one is not run again.
"""

import argparse
from pathlib import Path

from amrex_gpp.analysis import load_series, project_particles, read_diagnostics, scripts, take_slice
from amrex_gpp.analysis.figures import moment, new_figure, set_title
from amrex_gpp.analysis.slices import colour_label, colour_scale, draw_slice
from amrex_gpp.studies import run_example

SMOOTH = ["init.objects=none", "amr.max_level=0", "external.potentials=halo", "external.halo.type=nfw"]
SMOOTH += ["external.halo.mass=2e9 Msun", "external.halo.scale_radius=3 kpc", "external.halo.radius=15 kpc"]
RUNS = {
    "light": ("boson of 1e-22 eV", ["gpp.boson_mass=1e-22 eV", "amr.n_cell=64 64 64"]),
    "heavy": ("boson of 2e-22 eV", []),
    "smooth": ("smooth halo", SMOOTH),
}
WIDTH = 16.0


def draw_views(row, run: Path) -> None:
    """The granules, and the stars at the start and at the end."""
    first, *_, last = load_series(run)
    halo = take_slice(last, width=WIDTH)
    stars = [project_particles(each, "stars", width=WIDTH, pixels=128) for each in (first, last)]
    left, *right = row.subplots(1, 3, sharey=True)
    row.colorbar(draw_slice(left, halo, colour_scale([halo], 3.0), mesh=False), label=colour_label(halo))
    set_title(left, f"the halo at {moment(last)}")
    for axes, view in zip(right, stars, strict=True):
        image = draw_slice(axes, view, colour_scale(stars), mesh=False)
        set_title(axes, f"the stars at {moment(view.snapshot)}")
        axes.set_ylabel("")
    row.colorbar(image, label=colour_label(stars[0]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="given to every run")
    parser.add_argument("--directory", type=Path, default=Path("runs/dwarf_heating"))
    options = parser.parse_args()

    figure = new_figure(10.5, 6.2)
    views, curves = figure.subfigures(2, 1)
    size, speed = curves.subplots(1, 2)
    for name, (label, keys) in RUNS.items():
        run = run_example("studies/dwarf_heating", [*keys, *options.overrides], options.directory / name)
        series = read_diagnostics(run)
        size.plot(series["time"] / 1000, series["half_mass_radius_stars"], label=label)
        speed.plot(series["time"] / 1000, series["velocity_dispersion_stars"])
    size.set(xlabel="time (Gyr)", ylabel="half-mass radius (kpc)", ylim=(0, None))
    speed.set(xlabel="time (Gyr)", ylabel="velocity dispersion (km/s)")
    size.legend(fontsize="small", frameon=False)
    draw_views(views, options.directory / "heavy")
    scripts.save(figure, options.directory / "dwarf_heating.png")


if __name__ == "__main__":
    scripts.run(main)
