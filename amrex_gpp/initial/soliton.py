"""The `soliton` initial state."""

from __future__ import annotations

import numpy as np

from amrex_gpp.initial.contract import BULK_DENSITY, NEGLIGIBLE_AMPLITUDE, Setup, Shape
from amrex_gpp.initial.soliton_family import StationaryEquation, find_soliton
from amrex_gpp.inputs import register_initial_state

_LARGEST_FITTED_ALPHA = 2.0


def bound_state_coefficients(setup: Setup) -> StationaryEquation:
    if not setup.poisson_coefficient > 0:
        raise setup.error(
            "type",
            "gravity holds this state together, and gpp.poisson_coefficient turns it off",
            "make the coefficient positive, or use the type gaussian",
        )
    return StationaryEquation(setup.g, setup.boson_mass, setup.poisson_coefficient, setup.scale_factor)


@register_initial_state("soliton")
def soliton(
    setup: Setup, *, central_density: float | None = None, mass: float | None = None, profile: str = "exact"
) -> Shape:
    """The ground state of the field on its own, or the empirical fit to it."""
    coefficients = bound_state_coefficients(setup)
    try:
        star = find_soliton(central_density, mass, coefficients, profile == "empirical", setup.shown)
    except ValueError as fault:
        option = "central_density" if mass is None else "mass"
        raise setup.error(option, str(fault), "lower it, or bring g nearer to 0") from None
    if profile == "exact":
        return Shape(
            lambda x, y, z: star.amplitude(np.sqrt(x**2 + y**2 + z**2)),
            radius=star.radius_at(BULK_DENSITY),
            scale=star.radius,
            reach=star.reach,
        )
    if star.alpha > _LARGEST_FITTED_ALPHA:
        problem = f"the fit is poor above α = {_LARGEST_FITTED_ALPHA:g}, and α = {star.alpha:.4g}"
        setup.warn("profile", problem, "use the exact profile")
    return Shape(
        lambda x, y, z: np.sqrt(star.empirical_density(np.sqrt(x**2 + y**2 + z**2))),
        radius=star.empirical_radius_at(BULK_DENSITY),
        scale=star.empirical_radius_at(0.5),
        reach=star.empirical_radius_at(NEGLIGIBLE_AMPLITUDE**2),
    )
