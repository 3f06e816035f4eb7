"""Run inputs/studies/cosmological_box.inputs, and draw its spectrum beside linear theory, and its halo.

A box small enough to resolve a halo holds only a few waves longer than the cut-off. The spectrum therefore
comes from the same inputs in a wider box, which stops while it is still linear.
"""

import argparse
from pathlib import Path

import numpy as np

from amrex_gpp.analysis import find_halos, fit_soliton, load, load_series, power_spectrum, project, scripts
from amrex_gpp.analysis.figures import moment, new_figure, set_title, with_unit
from amrex_gpp.analysis.slices import colour_label, colour_scale, draw_slice
from amrex_gpp.analysis.snapshot import Snapshot
from amrex_gpp.initial.growth import fuzzy_mode, growth_factor
from amrex_gpp.inputs import InputError
from amrex_gpp.physics.expansion import Expansion
from amrex_gpp.studies import run_example

SHELLS = 8
WIDE = ["geometry.prob_extent=7 7 7 Mpc", "amr.n_cell=128 128 128", "amr.max_level=0", "gpp.tolerance=1e-4"]
WIDE += ["cosmology.initial_redshift=399", "cosmology.final_redshift=49", "hdf5.redshifts=399 199 99 49"]


def linear_power(first: Snapshot, later: Snapshot) -> np.ndarray:
    """The first snapshot's own modes, each grown by D F, in the shells of `power_spectrum`."""
    about, density = first.metadata, first.uniform("density")
    expansion = Expansion(*(about["parameters"][f"cosmology.{name}"] for name in ("hubble", "omega_matter")))
    axes = (2 * np.pi * np.fft.fftfreq(n, h) for n, h in zip(density.shape, first.spacing(0), strict=True))
    k2 = sum(k**2 for k in np.ix_(*axes))
    then, now = (
        growth_factor(expansion, a) * fuzzy_mode(expansion, a, about["masses"][0], k2)[0]
        for a in (about["scale_factor"], later.metadata["scale_factor"])
    )
    power = first.extent.prod() * np.abs(np.fft.fftn(density) / density.sum() * now / then) ** 2
    shell = np.rint(np.sqrt(k2) * first.extent.max() / (2 * np.pi)).astype(int).ravel()
    return (np.bincount(shell, power.ravel()) / np.bincount(shell).clip(1))[1 : SHELLS + 1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--directory", type=Path, default=Path("runs/cosmological_box"))
    directory = parser.parse_args().directory
    first, *middle = load_series(run_example("studies/cosmological_box", WIDE, directory / "wide"))
    last = load(run_example("studies/cosmological_box", [], directory / "halo"))

    figure = new_figure(13.5, 4.0)
    spectra, picture, profile = figure.subplots(1, 3, width_ratios=(1, 1.1, 1))
    for colour, snapshot in enumerate([first, *middle]):
        found, linear = power_spectrum(snapshot), linear_power(first, snapshot)
        k, power = found.wavenumber[:SHELLS], found.power[:SHELLS]
        spectra.semilogy(1000 * k, power, f"C{colour}o", label=moment(snapshot))
        spectra.semilogy(1000 * k, linear, f"C{colour}-")
        print(f"{moment(snapshot)}: the shells' power over linear theory's is {np.round(power / linear, 3)}")
    spectra.set(xlabel="k (1/Mpc)", ylabel="P(k) (kpc³)")
    set_title(spectra, "the run (points) and linear theory (lines)")

    if not (halos := find_halos(last)):
        raise InputError(f"{last.path} has no halo. Run to a lower cosmology.final_redshift.")
    halo, fit = halos[0], fit_soliton(halos[0].profile)
    print(
        f"{moment(last)}: virial mass {halo.virial_mass:.3g} and radius {halo.virial_radius:.3g}; core mass "
        f"{halo.core_mass:.3g} and radius {halo.core_radius:.3g}, within "
        f"{fit.deviation:.0%} of the soliton's fit"
    )
    view = project(last, center=halo.center, width=4 * halo.virial_radius)
    figure.colorbar(draw_slice(picture, view, colour_scale([view]), mesh=False), label=colour_label(view))
    set_title(picture, moment(last))
    profile.loglog(halo.profile.radius[1:], halo.profile.density[1:], label="the halo")
    profile.loglog(halo.profile.radius[1:], fit.density[1:], "k--", label="soliton fit")
    profile.set(xlabel=with_unit("r", last, "length"), ylabel=with_unit("density", last, "density"))
    profile.set_ylim(halo.profile.density[-1] / 2, 2 * halo.central_density)
    for axes in (spectra, profile):
        axes.legend(fontsize="small", frameon=False)
    scripts.save(figure, directory / "cosmological_box.png")


if __name__ == "__main__":
    scripts.run(main)
