"""The mean density of matter, and each object's share of it."""

from __future__ import annotations

from amrex_gpp.initial.contract import Setup
from amrex_gpp.physics.expansion import Expansion


def share_of_matter(setup: Setup, density: float | None, fraction: float | None) -> float:
    """An object's mean density. The spectra that state none divide what the other such objects leave."""
    if density is not None:
        return density
    mean = mean_density(setup)
    if fraction is not None:
        return fraction * mean
    others = [each.options for each in setup._settings.members("init") if each.kind in ("spectrum", "music")]
    stated = [each.get("density") or (each.get("fraction") or 0) * mean for each in others]
    left = mean - sum(stated) - stated_by_particles(setup, mean)
    if left <= 1e-9 * mean:
        raise setup.error("fraction", "the other objects hold all of the matter", "give each its fraction")
    return left / stated.count(0)


def stated_by_particles(setup: Setup, mean: float) -> float:
    """The mean density of the species whose keys give a mass, or a fraction of this `mean`."""
    settings, volume = setup._settings, float(setup.domain.extent.prod())
    return sum(
        (settings[f"{each.prefix}.mass"] or 0) / volume + (each.options.get("fraction") or 0) * mean
        for each in settings.members("particles")
    )


def matter_density(expansion: Expansion, poisson_coefficient: float) -> float:
    """The comoving density of matter, 3 Ω_m H₀²/2c."""
    return 1.5 * expansion.omega_matter * expansion.hubble**2 / poisson_coefficient


def mean_density(setup: Setup) -> float:
    """The density of matter; 1 without expansion."""
    if setup.expansion is None:
        return 1.0
    if not setup.poisson_coefficient > 0:
        cure = "make gpp.poisson_coefficient positive, or give the object a density"
        raise setup.error("type", "the cosmological mean density, 3 Ω_m H₀²/2c, needs gravity", cure)
    return matter_density(setup.expansion, setup.poisson_coefficient)
