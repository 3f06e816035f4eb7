"""Merge several swarms of solitons, and draw their cores beside the published core–halo relation.

Each swarm runs inputs/studies/core_halo.inputs in a directory of its own. A finished one is not run again.
"""

import argparse
from pathlib import Path

import numpy as np

from amrex_gpp.analysis import find_halos, fit_soliton, load_series, radial_profile, read_diagnostics, scripts
from amrex_gpp.analysis.figures import new_figure
from amrex_gpp.studies import run_example

COUNTS = (3, 5, 8, 12)
# The core oscillates, so it is averaged over the last outputs.
AVERAGED = 6


def measure(run: Path) -> tuple[dict[str, float], list]:
    """The mass M, the predicted core's mass, the measured one's mean and spread; and the halos."""
    snapshots, series = load_series(run)[-AVERAGED:], read_diagnostics(run)
    halos, about = [find_halos(each)[0] for each in snapshots], snapshots[0].metadata
    mass, cores = series["mass"][0], [halo.core_mass for halo in halos]
    # In balance |E| = K. Unlike E, K does not depend on the zero of a periodic box's potential.
    speed = (
        np.sqrt(series["kinetic"][series["time"] >= snapshots[0].time].mean() / mass) * about["speed_unit"]
    )
    # Schive and others (2014): M_c = (ħ/Gm) √(|E|/M).
    predicted = speed / (about["masses"][0] * about["poisson_coefficient"] / (4 * np.pi))
    return {"mass": mass, "predicted": predicted, "core_mass": np.mean(cores), "spread": np.std(cores)}, halos


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="given to every run")
    parser.add_argument("--directory", type=Path, default=Path("runs/core_halo"))
    parser.add_argument("--counts", nargs="+", type=int, default=COUNTS, help="the solitons in each swarm")
    options = parser.parse_args()

    figure, rows = new_figure(9.5, 3.9), []
    relation, profiles = figure.subplots(1, 2)
    for count in options.counts:
        keys = [f"init.swarm.count={count}", f"init.swarm.seed={count}", *options.overrides]
        run = run_example("studies/core_halo", keys, options.directory / f"swarm_{count}")
        row, halos = measure(run)
        rows.append({"count": count, **row})
        x, y, spread = (row[name] / row["mass"] for name in ("predicted", "core_mass", "spread"))
        relation.errorbar(x**2, y, spread, fmt="o")
        profile = radial_profile(halos[-1].snapshot)
        fit = fit_soliton(profile)
        scaled = profile.radius[1:] / fit.core_radius
        profiles.loglog(scaled, profile.density[1:] / fit.central_density, label=f"{count} solitons")
    table = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    line = np.array([1e-3, 1e-1])
    relation.loglog(line, np.sqrt(line), "k--", label=r"Schive and others (2014): $\Xi^{1/2}$")
    relation.set(xlabel=r"$\Xi = |E| \, \hbar^2 / (G^2 m^2 M^3)$", ylabel="$M_c / M$")
    relation.set_xlim(line)
    profiles.loglog(scaled, fit.density[1:] / fit.central_density, "k--", label="soliton fit")
    profiles.set(xlabel="$r / r_c$", ylabel=r"$\rho / \rho_c$", xlim=(0.1, None), ylim=(1e-5, 2))
    for axes in (relation, profiles):
        axes.legend(fontsize="small", frameon=False)
    scripts.save_table(table, options.directory / "core_halo.csv")
    scripts.save(figure, options.directory / "core_halo.png")


if __name__ == "__main__":
    scripts.run(main)
