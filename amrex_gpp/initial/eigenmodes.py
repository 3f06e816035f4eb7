"""The bound states of a spherical halo, and the mass in each that gives a wanted mean density.

A mode is R_nl(r) Y_lm, where −½∇²ψ + Uψ = εψ and ∇²U = gravity·ρ, as in `StationaryEquation`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

# The fastest wave turns by this much in a radial cell. The wall stands this far beyond the halo's radius.
_TURN, _FEWEST_CELLS, _WALL = 0.3, 500, 1.35
_ENERGY_NODES, _FITTED_SHELLS = 40, 150
_MOST_ROUNDS, _SETTLED = 12, 3e-3

Radial = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Shells:
    """`count` spherical shells of one `width`. Values lie at their middles."""

    width: float
    count: int

    @property
    def edges(self) -> np.ndarray:
        return self.width * np.arange(self.count + 1)

    @property
    def radii(self) -> np.ndarray:
        return self.width * (np.arange(self.count) + 0.5)

    def potential(self, masses: np.ndarray) -> np.ndarray:
        """−(M(<r)/r + ∫_r dM/r′)/4π, from the mass in each shell."""
        outer = np.cumsum((masses / self.radii)[::-1])[::-1]
        return -((np.cumsum(masses) - masses) / self.radii + outer) / (4 * np.pi)

    def density(self, masses: np.ndarray) -> np.ndarray:
        return masses / (4 * np.pi * self.radii**2 * self.width)

    def modes(self, potential: np.ndarray, degree: int, top: float | None) -> tuple[np.ndarray, np.ndarray]:
        """The ε below `top`, or else the lowest; and u = r R √(4π width) as [shell, mode], with Σu² = 1."""
        from scipy.linalg import eigh_tridiagonal

        # −u″/2 by second differences. u is odd about the centre for an even degree, and even for an odd one.
        effective = potential + degree * (degree + 1) / (2 * self.radii**2)
        diagonal, beside = effective + 1 / self.width**2, np.full(self.count - 1, -0.5 / self.width**2)
        diagonal[0] += (-1) ** degree * 0.5 / self.width**2
        if top is not None and effective.min() >= top:
            return np.empty(0), np.empty((self.count, 0))
        wanted = (
            {"select": "i", "select_range": (0, 0)}
            if top is None
            else {"select": "v", "select_range": (effective.min(), top)}
        )
        energies, u = eigh_tridiagonal(diagonal, beside, tol=1e-7 * np.ptp(potential), **wanted)
        # Any sign would do, but it must be the same on every machine.
        first = (np.abs(u) > 0.1 * np.abs(u).max(axis=0, initial=0)).argmax(axis=0)
        return energies, u * np.sign(u[first, np.arange(u.shape[1])])


@dataclass(frozen=True)
class Halo:
    """The radial functions u[shell, j] in order of degree, and the mass of all 2l + 1 modes of each."""

    shells: Shells
    potential: np.ndarray
    degrees: np.ndarray
    energies: np.ndarray
    u: np.ndarray
    masses: np.ndarray
    is_settled: bool

    @property
    def fastest(self) -> float:
        """The largest wavenumber in any mode."""
        return float(np.sqrt(2 * (self.energies.max() - self.potential.min())))


@dataclass(frozen=True)
class Wanted:
    """`enclosed` is M(<r), and `others` the potential of all else. A `core_mass` fixes the ground state's."""

    enclosed: Radial
    radius: float
    gravity: float
    coupling: float
    others: Radial
    core_mass: float | None
    core_depth: float

    def first_guess(self, count: int) -> tuple[Shells, np.ndarray, np.ndarray]:
        """Shells, their masses and U."""
        shells = Shells(_WALL * self.radius / count, count)
        masses = np.diff(self.enclosed(np.minimum(shells.edges, self.radius)))
        return shells, masses, self.gravity * shells.potential(masses) + self.others(shells.radii)


def fit_halo(wanted: Wanted, on_round: Callable[[], None]) -> Halo:
    """Find the modes of U, fit their masses, and take U from the result, until it settles.

    The modes are those whose orbits turn inside the radius: ε < U + l(l + 1)/2r² there.
    """
    potential = wanted.first_guess(_FEWEST_CELLS)[2]
    fastest = np.sqrt(2 * (np.ptp(potential) + wanted.core_depth))
    shells, target, potential = wanted.first_guess(
        max(_FEWEST_CELLS, int(_WALL * wanted.radius * fastest / _TURN))
    )
    others, edge = wanted.others(shells.radii), int(shells.count / _WALL)
    if wanted.core_mass:
        envelope = target * (1 - wanted.core_mass / target.sum())
        potential = _settled(wanted, shells, others, envelope, wanted.core_mass, potential)
    for _ in range(_MOST_ROUNDS):
        found: list[tuple[np.ndarray, ...]] = []
        while True:
            on_round()
            degree = len(found)
            energies, u = shells.modes(
                potential, degree, potential[edge] + degree * (degree + 1) / (2 * shells.radii[edge] ** 2)
            )
            if not len(energies):
                break
            found.append((np.full(len(energies), degree), energies, u))
        if not found:
            found = [(np.zeros(1, dtype=int), *shells.modes(potential, 0, None))]
        degrees, energies, u = (np.concatenate(each, axis=-1) for each in zip(*found, strict=True))
        masses = _fitted_masses(target, degrees, energies, u, wanted.core_mass)
        envelope = np.einsum("sj,sj,j->s", u[:, 1:], u[:, 1:], masses[1:])
        former, potential = potential, _settled(wanted, shells, others, envelope, masses[0], potential)
        if is_settled := bool(np.ptp(potential - former) < _SETTLED * np.ptp(potential)):
            break
    return Halo(shells, former, degrees, energies, u, masses, is_settled)


def _settled(
    wanted: Wanted,
    shells: Shells,
    others: np.ndarray,
    envelope: np.ndarray,
    core_mass: float,
    potential: np.ndarray,
) -> np.ndarray:
    """U with the ground state at rest in it. Random waves feel their own interaction twice, by exchange."""
    for _ in range(60):
        core = core_mass * shells.modes(potential, 0, None)[1][:, 0] ** 2
        new = (
            others
            + wanted.gravity * shells.potential(envelope + core)
            + wanted.coupling * shells.density(2 * envelope + core)
        )
        change, potential = (
            np.ptp(new - potential),
            potential + (0.2 if wanted.coupling else 0.7) * (new - potential),
        )
        if change < 1e-4 * np.ptp(potential):
            break
    return potential


def _fitted_masses(
    target: np.ndarray, degrees: np.ndarray, energies: np.ndarray, u: np.ndarray, core_mass: float | None
) -> np.ndarray:
    """First as (2l + 1) f(ε), which is isotropic, and then each by itself, for what that leaves."""
    starts = np.unique((len(target) * np.linspace(0, 1, _FITTED_SHELLS, endpoint=False) ** 2).astype(int))
    wanted, shares = np.add.reduceat(target, starts), np.add.reduceat(u * u, starts, axis=0)
    if len(degrees) == 1:
        return np.array([target.sum()])
    fixed = shares[:, 0] * (core_mass or 0.0)
    # f is piecewise linear between nodes that crowd towards the centre. The ground state has its own.
    nodes = np.unique(np.quantile(energies[1:], np.linspace(0, 1, _ENERGY_NODES) ** 3))
    groups = np.zeros((len(degrees), len(nodes) + 1))
    groups[1:, 1:] = np.transpose([np.interp(energies[1:], nodes, row) for row in np.eye(len(nodes))])
    groups[0, 0] = 1.0
    groups = (groups * (2 * degrees + 1)[:, None])[:, groups.any(axis=0)]
    groups /= groups.sum(axis=0)
    first = np.ones(groups.shape[1]) * (np.arange(groups.shape[1]) >= bool(core_mass))
    masses = groups @ _likeliest(shares @ groups, wanted, fixed, first, 300)
    masses = _likeliest(shares, wanted, fixed, masses, 100)
    masses[0] += core_mass or 0.0
    return masses


def _likeliest(
    shares: np.ndarray, wanted: np.ndarray, fixed: np.ndarray, masses: np.ndarray, rounds: int
) -> np.ndarray:
    """Richardson and Lucy's m_j ← m_j Σ_s A_sj wanted_s/(Am + fixed)_s, which keeps them positive."""
    for _ in range(rounds):
        masses = masses * ((wanted / (shares @ masses + fixed + 1e-300)) @ shares)
        masses *= (wanted.sum() - fixed.sum()) / masses.sum()
    return masses


def mean_wavevector(halo: Halo, coefficients: list[np.ndarray]) -> np.ndarray:
    """d⟨x⟩/dt = i Σ c*_a c_b (ε_a − ε_b) ⟨a|x|b⟩ over the mass, for coefficients[l][n, m + l].

    x joins each degree to the next. The harmonics have no Condon–Shortley sign.
    """
    along_z, across = 0.0, 0j
    for degree, (low, high) in enumerate(pairwise(coefficients)):
        lower, upper, m = halo.degrees == degree, halo.degrees == degree + 1, np.arange(-degree, degree + 1)
        rates = (halo.u[:, upper].T * halo.shells.radii) @ halo.u[:, lower]
        rates = 1j * rates * np.subtract.outer(halo.energies[upper], halo.energies[lower])
        moved, high = rates @ low / np.sqrt((2 * degree + 1) * (2 * degree + 3)), high.conj()
        raising = np.where(m < 0, -1, 1) * np.sqrt((degree + m + 1) * (degree + m + 2))
        along_z += 2 * (high[:, 1:-1] * moved * np.sqrt((degree + 1) ** 2 - m**2)).sum().real
        across += (high[:, 2:] * moved * raising).sum() + (high[:, :-2] * moved * raising[::-1]).sum().conj()
    return np.array([across.real, across.imag, along_z]) / halo.masses.sum()
