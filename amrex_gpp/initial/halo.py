"""The `halo` initial state."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from amrex_gpp.initial.contract import Feature, RichShape, Setup, Shape
from amrex_gpp.initial.eigenmodes import Halo, Radial, Wanted, fit_halo, mean_wavevector
from amrex_gpp.initial.limits import check_resolved, distances_to_edges
from amrex_gpp.initial.modes import random_uniform
from amrex_gpp.initial.soliton import bound_state_coefficients, find_soliton
from amrex_gpp.initial.tables import check_rows, read_table
from amrex_gpp.inputs import register_initial_state
from amrex_gpp.physics.equation import Equation
from amrex_gpp.physics.spheres import sphere_rule

_FEWEST_MODES, _MOST_MODES = 10, 1e7
# The share of the mass that may lie beyond the finest level's Nyquist limit.
_MOST_ALIASED = 0.05
# M(<r) of each profile, up to a factor, as a function of r over the scale radius.
_PROFILES: dict[str, Radial] = {
    "nfw": lambda x: np.log1p(x) - x / (1 + x),
    "plummer": lambda x: x**3 / (1 + x * x) ** 1.5,
}


@register_initial_state("halo")
def halo(
    setup: Setup,
    *,
    profile: str = "nfw",
    mass: float | None = None,
    scale_radius: float | None = None,
    radius: float | None = None,
    path: str | Path | None = None,
    core_mass: float | None = None,
    seed: int = 0,
) -> Shape:
    """Ψ = Σ √w_nl exp(iθ_nlm) R_nl Y_lm with random θ, where the weights w give the wanted mean density.

    The small momentum that the phases give by chance is taken out.
    """
    from amrex_gpp.initial.harmonics import ModeSum
    from amrex_gpp.parallel import threads

    equation = bound_state_coefficients(setup)
    enclosed, radius = _enclosed_mass(setup, profile, mass, scale_radius, radius, path)
    total, core_depth = float(enclosed(np.array(radius))), 0.0
    _check_fits(setup, radius)
    if core_mass is not None:
        core_depth = _core_depth(setup, core_mass, total)
    wanted = Wanted(
        enclosed,
        radius,
        equation.gravity,
        equation.coupling,
        _surroundings(setup, total),
        core_mass,
        core_depth,
    )
    _check_waves(setup, wanted)
    with threads.serial_blas():
        found = fit_halo(wanted, lambda: setup._progress("finding the halo's modes"))
    core_radius = _report(setup, wanted, found)
    shells, coefficients = found.shells, _random_coefficients(found, seed)
    radial = found.u / (shells.radii * math.sqrt(4 * np.pi * shells.width))[:, None]
    # Values that add nothing are dropped, so that the sum can skip them.
    radial[np.abs(found.u) < 1e-12] = 0.0
    psi = ModeSum(radial, shells.width, found.degrees, coefficients, found.fastest)
    core = Feature((0.0, 0.0, 0.0), 3 * core_radius, core_radius)
    kx, ky, kz = mean_wavevector(found, coefficients)

    def at_rest(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        return psi(x, y, z) * (np.exp(-1j * kx * x) * np.exp(-1j * ky * y)) * np.exp(-1j * kz * z)

    return RichShape(at_rest, radius, reach=psi.reach, details=[core])


def _random_coefficients(found: Halo, seed: int) -> list[np.ndarray]:
    """For each degree l: c[n, m + l]. A phase is a hash of the seed, n, l and m."""
    coefficients = []
    for degree in range(found.degrees[-1] + 1):
        sizes = np.sqrt(found.masses[found.degrees == degree] / (2 * degree + 1))[:, None]
        turns = random_uniform(seed, np.arange(len(sizes))[:, None], degree, np.arange(-degree, degree + 1))
        coefficients.append(sizes * np.exp(2j * np.pi * turns))
    return coefficients


def _enclosed_mass(
    setup: Setup,
    profile: str,
    mass: float | None,
    scale: float | None,
    radius: float | None,
    path: str | Path | None,
) -> tuple[Radial, float]:
    """M(<r) up to the radius, and that radius."""
    if path is None:
        assert scale and mass, "the inputs require both"
        radius, shape = radius or 10 * scale, _PROFILES[profile]
        factor = mass / shape(np.array(radius / scale))
        return lambda r: factor * shape(r / scale), radius
    table = read_table(setup, path, "r and the density")
    r, density = table.values[:, :2].T.copy()
    r[0] = r[0] or 1e-3 * r[1]
    check_rows(setup, path, table, r, density, "rρ")
    if (radius := radius or float(r[-1])) > r[-1] * (1 + 1e-9):
        raise setup.error(
            "radius", f"lies beyond the table's last row, at {setup.shown('radius', r[-1])}", "lower it"
        )
    # The density is interpolated in the logarithms, and is constant inside the first row.
    log_r = np.linspace(np.log(min(r[0], radius) / 100), np.log(radius), 8000)
    slope = 4 * np.pi * np.exp(3 * log_r + np.interp(log_r, np.log(r), np.log(density + 1e-300)))
    masses = np.r_[0, np.cumsum(0.5 * (slope[1:] + slope[:-1]) * np.diff(log_r))] + slope[0] / 3
    if not density[r <= max(radius, r[0])].any():
        raise setup.error("path", f"{path} holds no mass within the radius", "check its second column")
    masses *= (mass or masses[-1]) / masses[-1]
    return lambda at: np.interp(at, np.r_[0, np.exp(log_r)], np.r_[0, masses]), radius


def _surroundings(setup: Setup, mass: float) -> Radial:
    """U of the external potentials and the point masses, averaged on spheres, and of a periodic box."""
    from amrex_gpp.forces.external import ExternalPotential

    settings, domain, equation = setup._settings, setup.domain, Equation.from_settings(setup._settings)
    externals = [ExternalPotential(settings, domain, equation, each) for each in settings.members("external")]
    directions, weights = sphere_rule(6)

    def potential(r: np.ndarray) -> np.ndarray:
        x, y, z = at = setup.center[:, None, None] + directions[:, None] * r[:, None]
        total = sum((each.potential(x, y, z, equation.start_time) for each in externals), np.zeros(x.shape))
        for each in (member.options for member in settings.members("point_masses")):
            there = domain.center if each["position"] is None else each["position"]
            squared = sum(domain.offset(d, at[d], there[d]) ** 2 for d in range(3)) + each["softening"] ** 2
            total -= setup.poisson_coefficient * each["mass"] / (4 * np.pi * np.sqrt(squared))
        # A periodic box takes the mean density out of the source.
        push = setup.poisson_coefficient * mass / domain.extent.prod() * r * r / 6 * domain.periodic
        return setup.boson_mass**2 * setup.scale_factor * (total @ weights - push)

    return potential


def _check_fits(setup: Setup, radius: float) -> None:
    room = np.min(distances_to_edges(setup))
    if radius > room:
        problem = (
            f"the halo ends at {setup.shown('radius', radius)}, and the box's edge is "
            f"{setup.shown('radius', max(room, 0))} from its centre"
        )
        raise setup.error("radius", problem, "lower it, or enlarge the box")


def _core_depth(setup: Setup, core_mass: float, total: float) -> float:
    """The depth in U of a soliton of this mass, which must be a part of the halo and fit the finest cells."""
    if core_mass >= total:
        raise setup.error(
            "core_mass", f"is not below the halo's mass, {setup.shown('core_mass', total)}", "lower it"
        )
    try:
        star = find_soliton(
            None,
            core_mass,
            bound_state_coefficients(setup),
            shown=lambda _, *rest: setup.shown("core_mass", *rest),
        )
    except ValueError as fault:
        raise setup.error("core_mass", str(fault), "lower it, or bring g nearer to 0") from None
    if star.radius < setup.finest_spacing.max():
        size, cell = map(setup.shown_length, (star.radius, setup.finest_spacing.max()))
        problem = (
            f"the grid cannot carry this core: its radius is at most {size}, and the finest spacing is {cell}"
        )
        raise setup.error("core_mass", problem, "lower it, or raise amr.n_cell or amr.max_level")
    return -(setup.boson_mass**2) * setup.scale_factor * star.central_potential


def _check_waves(setup: Setup, wanted: Wanted) -> None:
    """From classical estimates, before any mode is found.

    Jeans's equation gives each wavenumber's variance, (1/ρ) ∫_r ρ dU. Phase space gives the number of modes.
    """
    from scipy.special import erfc

    shells, masses, potential = wanted.first_guess(2000)
    inside = shells.radii < wanted.radius
    density, masses, potential = shells.density(masses)[inside], masses[inside], potential[inside]
    variance = np.cumsum((density * np.gradient(potential))[::-1])[::-1].clip(1e-300) / density.clip(1e-300)

    def aliased(spacing: np.ndarray) -> float:
        return float(
            masses
            @ (1 - np.prod(1 - erfc(np.pi / spacing[:, None] / np.sqrt(2 * variance)), axis=0))
            / masses.sum()
        )

    if (share := aliased(setup.finest_spacing)) > _MOST_ALIASED:
        more = next(n for n in range(1, 200) if aliased(2 * setup.finest_spacing / 2**n) < _MOST_ALIASED / 50)
        problem = (
            f"the grid cannot carry this halo: {100 * share:.2g} % of its mass is in waves shorter "
            "than two of the finest cells"
        )
        raise setup.error(
            "type", problem, f"raise amr.max_level by {more}, or lower the halo's mass or the boson's"
        )
    fastest = np.sqrt(2 * (potential[-1] - potential).clip(0))
    count = 2 / (3 * np.pi) * shells.width * (shells.radii[inside] ** 2 @ fastest**3)
    if count < _FEWEST_MODES:
        problem = f"this halo has room for only about {count:.2g} modes, too few to give it a profile"
        raise setup.error("mass", problem, "raise its mass or its radius, or use the type soliton")
    if count > _MOST_MODES:
        problem = f"this halo has about {count:.2g} modes, and at most {_MOST_MODES:.0e} are summed"
        raise setup.error("radius", problem, "build its inner part alone, with a smaller radius and mass")


def _report(setup: Setup, wanted: Wanted, found: Halo) -> float:
    """Say what the fit gave, and return the radius at which the ground state's density has halved."""
    shells, core = found.shells, found.shells.density(found.u[:, 0] ** 2)
    core_radius = float(shells.radii[np.argmax(core < 0.5 * core[1])])
    edges, enclosed = shells.edges[1:], np.cumsum(np.einsum("sj,sj,j->s", found.u, found.u, found.masses))
    judged = (edges > min(4 * core_radius, 0.8 * wanted.radius)) & (edges <= wanted.radius)
    error = np.abs(enclosed[judged] / wanted.enclosed(edges[judged]) - 1).max()
    setup.note(
        f"{(2 * found.degrees + 1).sum():,} modes, and a core of mass "
        f"{setup.shown('mass', found.masses[0])} and radius "
        f"{setup.shown_length(core_radius)}; beyond four such radii M(<r) is within "
        f"{100 * error:.1f} % of the profile's"
    )
    if error > 0.1 and not wanted.core_mass:
        problem = (
            "the waves are too long for this profile: outside the core M(<r) is off by "
            f"up to {100 * error:.0f} %"
        )
        setup.warn("mass", problem, "raise the halo's mass or the boson's, or smooth the profile")
    if not found.is_settled:
        setup.warn(
            "type",
            "the halo's potential did not settle, so it starts out of balance",
            "lower core_mass, or bring g nearer to 0",
        )
    check_resolved(setup, core_radius)
    return core_radius
