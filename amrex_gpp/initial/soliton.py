"""The `soliton` initial state: the isolated soliton and its empirical fit, for any coefficients."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from amrex_gpp.initial.contract import BULK_DENSITY, NEGLIGIBLE_AMPLITUDE, Setup, Shape
from amrex_gpp.initial.ground_state import LARGEST_ALPHA, GroundState, ground_state
from amrex_gpp.inputs import register_initial_state

_FIT_CONSTANT = 2 ** (1 / 8) - 1
# Both profiles are stable above this α, so the search for the exact limit can be skipped there.
_SURELY_STABLE = -0.7
# ln M is interpolated in asinh α, on panels of this width with an edge at a quarter.
_PANEL, _PANEL_DEGREE = 0.5, 11

Shown = Callable[[str, float, int], str]
_LARGEST_FITTED_ALPHA = 2.0


def _plain(option: str, value: float, digits: int) -> str:
    return f"{value:.{digits}g}"


@dataclass(frozen=True)
class StationaryEquation:
    """A stationary state obeys m a² ω ψ = [−½∇² + U + coupling·ρ] ψ with ∇²U = gravity·ρ."""

    g: float = 0.0
    boson_mass: float = 1.0
    poisson_coefficient: float = 1.0
    scale_factor: float = 1.0

    @property
    def gravity(self) -> float:
        return self.boson_mass**2 * self.scale_factor * self.poisson_coefficient

    @property
    def coupling(self) -> float:
        return self.boson_mass**2 * self.g / self.scale_factor

    def length(self, central_density: float) -> float:
        return (self.gravity * central_density) ** -0.25

    def alpha(self, central_density: float) -> float:
        return self.coupling * math.sqrt(central_density / self.gravity)


class IsolatedSoliton:
    """The nodeless stationary state Ψ = ψ(r) exp(−iωt) in empty space, as `isolated_soliton` returns it.

    - `central_density`, `mass`, `omega` and `central_potential` are ρ(0), M, ω and V(0).
    - `radius` is where the density is half of the central one.
    - `reach` is where ψ has fallen below the rounding of its peak.
    - `kinetic`, `potential` and `interaction` are the energies K, W and I.
    - `alpha` measures the self-interaction against gravity, and alone fixes the shape.
    """

    def __init__(self, central_density: float, coefficients: StationaryEquation) -> None:
        self.central_density = central_density
        self.alpha = coefficients.alpha(central_density)
        self._unit = unit = ground_state(self.alpha)
        self._length = length = coefficients.length(central_density)
        self._mass_unit = central_density * length**3
        boson_mass, scale_factor = coefficients.boson_mass, coefficients.scale_factor
        speed_squared = (boson_mass * scale_factor * length) ** -2
        self.mass = self._mass_unit * unit.mass
        self.omega = boson_mass * speed_squared * unit.omega
        self.central_potential = scale_factor * speed_squared * unit.central_potential
        self.kinetic = self._mass_unit * speed_squared * unit.kinetic
        self.potential = self._mass_unit * speed_squared * unit.potential
        self.interaction = self._mass_unit * speed_squared * unit.interaction
        self.radius = self.radius_at(0.5)
        self.reach = length * unit.axis.end

    def amplitude(self, r: ArrayLike) -> np.ndarray:
        """The amplitude ψ at the radius r. It is zero beyond `reach`."""
        return math.sqrt(self.central_density) * self._unit.amplitude(np.abs(r) / self._length)

    def density(self, r: ArrayLike) -> np.ndarray:
        """The density ψ² at the radius r."""
        return self.amplitude(r) ** 2

    def enclosed_mass(self, r: ArrayLike) -> np.ndarray:
        """The mass within the radius r."""
        return self._mass_unit * self._unit.enclosed_mass(np.abs(r) / self._length)

    def radius_at(self, fraction: float) -> float:
        """The radius at which the density is this fraction of the central one."""
        return self._length * self._unit.radius_at(fraction)

    def empirical_radius_at(self, fraction: float) -> float:
        """The same as `radius_at`, for `empirical_density`."""
        radius, power = _fit(self.alpha)
        return self._length * radius * ((fraction ** (-1 / 8) - 1) / _FIT_CONSTANT) ** (1 / power)

    def empirical_density(self, r: ArrayLike) -> np.ndarray:
        """The empirical fit with the same central density ρc, at the radius r.

        It is ρc (1 + (2^(1/8) − 1)(r/rc)^(2+β))^(−8), where the core radius rc and β follow from `alpha`.
        """
        radius, power = _fit(self.alpha)
        scaled = np.abs(r) / (self._length * radius)
        return self.central_density * (1 + _FIT_CONSTANT * scaled**power) ** -8


def isolated_soliton(
    *,
    central_density: float | None = None,
    mass: float | None = None,
    g: float = 0.0,
    boson_mass: float = 1.0,
    poisson_coefficient: float = 1.0,
    scale_factor: float = 1.0,
) -> IsolatedSoliton:
    """The stable soliton of this central density (1 by default) or mass; ValueError if there is none."""
    coefficients = StationaryEquation(g, boson_mass, poisson_coefficient, scale_factor)
    return find_soliton(central_density, mass, coefficients)


def find_soliton(
    central_density: float | None,
    mass: float | None,
    coefficients: StationaryEquation,
    empirical: bool = False,
    shown: Shown = _plain,
) -> IsolatedSoliton:
    """With `empirical`, it is the fit that has the given mass. `shown` words a limit in a message."""
    if central_density is not None and mass is not None:
        raise ValueError("a soliton's central density fixes its mass, and both are given")
    if not coefficients.gravity > 0:
        raise ValueError("a soliton needs gravity: a positive Poisson coefficient")
    if any(value is not None and not 0 < value < math.inf for value in (central_density, mass)):
        raise ValueError("a soliton's mass and central density must be positive")
    if mass is not None:
        unit_mass = _fit_mass if empirical else _exact_mass
        central_density = _density_for_mass(mass, coefficients, unit_mass, shown)
    central_density = 1.0 if central_density is None else central_density
    alpha = coefficients.alpha(central_density)
    if alpha < _SURELY_STABLE and alpha < (critical := stability_limit()[0]):
        most = shown("central_density", central_density * (critical / alpha) ** 2, 5)
        raise ValueError(
            f"α = {alpha:.4g} is past the critical α = {critical:.3f}, so the soliton would collapse: with "
            f"this g the central density can be at most {most}"
        )
    if alpha > LARGEST_ALPHA:
        raise ValueError(f"α = {alpha:.4g} is above {LARGEST_ALPHA:g}, the largest that is solved for")
    return IsolatedSoliton(central_density, coefficients)


def stability_limit() -> tuple[float, float]:
    """The critical α, and the maximum of M √|g| that it gives when m = c = a = 1."""
    return _mass_peak(_exact_mass)


def _fit(alpha: float) -> tuple[float, float]:
    """The fit's rc and 2 + β at unit central density."""
    beta = 0.2842 * alpha + 0.0845 * alpha**2 - 0.0117 * math.sqrt(abs(alpha))
    return 1.306 * (1 + 0.3681 * alpha + 0.0905 * alpha**2), 2 + beta


def _fit_mass(alpha: float) -> float:
    """4π rc³ b^(−3/n) B(3/n, 8 − 3/n)/n, with n = 2 + β and b = 2^(1/8) − 1."""
    radius, power = _fit(alpha)
    beta_function = math.gamma(3 / power) * math.gamma(8 - 3 / power) / math.gamma(8)
    return 4 * math.pi * radius**3 * _FIT_CONSTANT ** (-3 / power) * beta_function / power


def _exact_mass(alpha: float) -> float:
    """From an interpolant, so that a search for a mass costs no solve once its panel is known."""
    if alpha == 0:
        return ground_state(alpha).mass
    place = math.asinh(alpha)
    return math.exp(_log_mass_panel(round(place / _PANEL))(place))


@cache
def _log_mass_panel(index: int) -> np.polynomial.Chebyshev:
    def log_mass(places: np.ndarray) -> np.ndarray:
        return np.log([GroundState(math.sinh(place)).mass for place in places])

    ends = _PANEL * (index - 0.5), _PANEL * (index + 0.5)
    return np.polynomial.Chebyshev.interpolate(log_mass, _PANEL_DEGREE, ends)


@cache
def _mass_peak(unit_mass: Callable[[float], float]) -> tuple[float, float]:
    """The maximum of √|α| M(α), from a quartic through five points about it."""
    alphas = np.linspace(-0.76, -0.68, 5)
    curve = np.polynomial.Polynomial.fit(alphas, [math.sqrt(-a) * unit_mass(a) for a in alphas], 4)
    peak = min(curve.deriv().roots(), key=lambda root: abs(root - alphas[2])).real
    return float(peak), float(curve(peak))


def _density_for_mass(
    mass: float, coefficients: StationaryEquation, unit_mass: Callable[[float], float], shown: Shown
) -> float:
    """Solves √|α| M(α) = mass·√(gravity·|coupling|) on the stable branch."""
    gravity, coupling = coefficients.gravity, coefficients.coupling
    if coupling == 0:
        return (mass / unit_mass(0.0)) ** 4 * gravity**3
    target = mass * math.sqrt(gravity * abs(coupling))

    def excess(log_alpha: float) -> float:
        return 0.5 * log_alpha + math.log(unit_mass(math.copysign(math.exp(log_alpha), coupling)) / target)

    # Self-interaction raises M(α) for g > 0 and lowers it for g < 0, so the free soliton bounds α.
    free = 2 * math.log(target / unit_mass(0.0))
    if coupling < 0:
        critical, largest = _mass_peak(unit_mass)
        if target > largest:
            most = shown("mass", mass * largest / target, 5)
            raise ValueError(
                f"no soliton is this heavy: with this g the maximum mass is {most}, "
                f"at the critical α = {critical:.3f}"
            )
        bounds = (free, min(free + 2, math.log(-critical)))
    else:
        thomas_fermi = 0.5 * math.log(target / (4 * math.pi**2))
        if thomas_fermi > math.log(LARGEST_ALPHA):
            raise ValueError(f"this mass needs α above {LARGEST_ALPHA:g}, the largest that is solved for")
        bounds = (min(free, thomas_fermi) - 0.2, min(free, thomas_fermi) + 0.1)
    return gravity * (math.exp(_secant(excess, *bounds)) / coupling) ** 2


def _secant(rising: Callable[[float], float], previous: float, ceiling: float) -> float:
    """The root of a rising function below `ceiling`. Importing SciPy's would cost more than the solve."""
    x, last = 0.5 * (previous + ceiling), rising(previous)
    for _ in range(60):
        value = rising(x)
        if abs(value) < 1e-10:
            return x
        if value == last:
            break
        x, previous, last = min(x - value * (x - previous) / (value - last), 0.5 * (x + ceiling)), x, value
    raise ValueError("no soliton of this mass was found")


def bound_state_coefficients(setup: Setup) -> StationaryEquation:
    if not setup.poisson_coefficient > 0:
        problem = "gravity holds this state together, and gpp.poisson_coefficient turns it off"
        raise setup.error("type", problem, "make the coefficient positive, or use the type gaussian")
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
        sizes = star.radius_at(BULK_DENSITY), star.radius, star.reach
        return Shape(lambda x, y, z: star.amplitude(np.sqrt(x**2 + y**2 + z**2)), *sizes)
    if star.alpha > _LARGEST_FITTED_ALPHA:
        problem = f"the fit is poor above α = {_LARGEST_FITTED_ALPHA:g}, and α = {star.alpha:.4g}"
        setup.warn("profile", problem, "use the exact profile")
    radius, scale, reach = map(star.empirical_radius_at, (BULK_DENSITY, 0.5, NEGLIGIBLE_AMPLITUDE**2))
    return Shape(
        lambda x, y, z: np.sqrt(star.empirical_density(np.sqrt(x**2 + y**2 + z**2))), radius, scale, reach
    )
