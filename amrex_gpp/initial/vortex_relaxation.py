"""The line vortex of unit mass in (r, z), in units where m = a = 1 and ∇²V = 4πρ."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from amrex_gpp.initial.stretched_axis import StretchedAxis

# The grid ends this many ring sizes away, where the potential is a point mass's.
_FAR = 60.0
_MOST_STEPS = 3000


class CollapseError(ArithmeticError):
    """Attraction has overcome the quantum pressure: there is no stationary vortex."""


class _Separable:
    """A symmetric operator A_r + A_z on Gauss points, diagonalised one axis at a time."""

    def __init__(self, stiffness: list[np.ndarray], weights: list[np.ndarray]) -> None:
        values, self._analysis, self._synthesis = [], [], []
        for matrix, weight in zip(stiffness, weights, strict=True):
            root = np.sqrt(weight)
            eigenvalues, vectors = np.linalg.eigh(matrix / np.outer(root, root))
            values.append(eigenvalues)
            self._analysis.append(vectors.T * root)
            self._synthesis.append(vectors / root[:, None])
        self.eigenvalues = values[0][:, None] + values[1]

    def analyse(self, values: np.ndarray) -> np.ndarray:
        return self._analysis[0] @ values @ self._analysis[1].T

    def synthesise(self, coefficients: np.ndarray) -> np.ndarray:
        return self._synthesis[0] @ coefficients @ self._synthesis[1].T


class Ring:
    """ψ(r, z) on z ≥ 0, with μψ = [−½∇² + n²/2r² + V + gψ²] ψ for winding n once relaxed."""

    def __init__(self, winding: int, g: float, count: int, radius: float, width: float) -> None:
        self._g = g
        self._size = radius + width
        self.r_axis = StretchedAxis(count, radius, width, _FAR * self._size)
        self.z_axis = StretchedAxis(count * 2 // 3, 0.0, width, _FAR * self._size)
        self.r, self.z = self.r_axis.points[:, None], self.z_axis.points
        axes = (self.r_axis, self.z_axis)
        weights = [2 * np.pi * self.r_axis.points * self.r_axis.weights, 2 * self.z_axis.weights]
        self._volumes = np.outer(*weights)
        # In the weak form, regularity on the axis and evenness in z need no conditions of their own.
        stiffness = [a.derivative.T @ (w[:, None] * a.derivative) for a, w in zip(axes, weights, strict=True)]
        centrifugal = np.diag(weights[0] * (winding / self.r_axis.points) ** 2)
        self._kinetic = _Separable([0.5 * (stiffness[0] + centrifugal), 0.5 * stiffness[1]], weights)
        ends = [a.interpolation(np.array([a.end])) for a in axes]
        grounded = [s + s[-1, -1] * end.T @ end for s, end in zip(stiffness, ends, strict=True)]
        self._laplacian = _Separable(grounded, weights)
        softened = self.r**2 + self.z**2 + self._size**2
        self._plummer_potential = -(softened**-0.5)
        self._plummer_source = 3 * self._size**2 * softened**-2.5

    def _potential(self, density: np.ndarray) -> np.ndarray:
        """A Plummer sphere of the same mass carries the far field, so that the rest vanishes at the edge."""
        source = self._laplacian.analyse(4 * np.pi * density - self._plummer_source)
        return self._plummer_potential - self._laplacian.synthesise(source / self._laplacian.eigenvalues)

    def relax(self, guess: np.ndarray, tolerance: float) -> None:
        """Imaginary time at fixed mass: ψ ← ψ − (T + 1/Δτ)⁻¹ (H − μ) ψ, with Nesterov's momentum."""
        kinetic, volumes = self._kinetic, self._volumes
        state = previous = kinetic.analyse(guess)
        streak = 0
        for _ in range(_MOST_STEPS):
            trial = state + streak / (streak + 3) * (state - previous)
            trial /= np.linalg.norm(trial)
            psi = kinetic.synthesise(trial)
            density = psi**2
            potential = self._potential(density)
            # Where 3|I| > 2K the energy falls as the whole ring shrinks, and nothing stops it.
            if -1.5 * self._g * np.vdot(volumes, density**2) > 2 * np.vdot(kinetic.eigenvalues, trial**2):
                raise CollapseError
            well = potential + self._g * density
            applied = kinetic.eigenvalues * trial + kinetic.analyse(well * psi)
            omega = float(np.vdot(trial, applied))
            rate = max(abs(omega), float((well + 2 * self._g * density).max()) - omega)
            step = (applied - omega * trial) / (kinetic.eigenvalues + rate)
            self.residual = float(np.linalg.norm(step))
            if self.residual < tolerance:
                break
            previous, state = state, trial - step
            streak = 0 if np.vdot(step, state - previous) > 0 else streak + 1
        self.psi, self.omega = psi, omega
        self.kinetic = float(np.vdot(kinetic.eigenvalues, trial**2))
        self.potential = 0.5 * float(np.vdot(volumes, density * potential))
        self.interaction = 0.5 * self._g * float(np.vdot(volumes, density**2))
        self.virial = (2 * self.kinetic + self.potential + 3 * self.interaction) / abs(self.potential)

    def moments(self) -> tuple[float, float]:
        """The mean r and the root-mean-square z of the mass."""
        mass = self._volumes * self.psi**2
        return float((mass * self.r).sum()), math.sqrt((mass * self.z**2).sum())

    def amplitude(self, r: np.ndarray, z: np.ndarray) -> np.ndarray:
        """ψ on the product of any array of r and a one-dimensional array of z."""
        planes = self.psi @ self.z_axis.interpolation(np.abs(z)).T
        return self.r_axis.look_up(self.r_axis.tabulate(planes), r)

    def extent_above(self, density: float) -> float:
        """The radius of the ball beyond which the density is below this fraction of its peak."""
        r = np.linspace(0.0, 1.0, 600) ** 2 * self.r_axis.end
        z = np.linspace(0.0, 1.0, 200) ** 2 * self.z_axis.end
        r, z = np.union1d(r, self.r), np.union1d(z, self.z)
        inside = self.amplitude(r, z) ** 2 > density * (self.psi**2).max()
        return float(np.hypot(r[:, None], z)[inside].max())


@lru_cache(maxsize=8)
def relaxed_ring(winding: int, g: float) -> Ring:
    """Coarse grids find the ring's size, to which the last grid is then fitted."""
    ring = _coarse_ring(winding, g)
    for count in (64, 144, 144, 144, 144, 144):
        radius, height = ring.moments()
        # A thin ring's radius relaxes very slowly, but the virial theorem says how far off it is.
        shift = radius * ring.virial if radius > 10 * height else 0.0
        coarse, ring = ring, Ring(winding, g, count, radius + shift, 2 * height)
        guess = coarse.amplitude(np.abs(ring.r_axis.points - shift), ring.z)
        ring.relax(guess, 1e-6 if count == 64 else 1e-9)
        if count > 64 and (abs(ring.virial) < 1e-5 or not shift):
            break
    return ring


def collapse_coupling(winding: int, collapsing: float) -> float:
    """The most negative g that has a vortex, by bisection, given one that has none."""
    stable, unstable = 0.0, max(collapsing, -400.0 * (winding + 1) ** 2)
    while stable - unstable > -2e-3 * unstable:
        middle = 0.5 * (stable + unstable)
        try:
            _coarse_ring(winding, middle)
            stable = middle
        except CollapseError:
            unstable = middle
    return stable


def _coarse_ring(winding: int, g: float) -> Ring:
    """Starts from a Gaussian ring, sized between a thin ring in orbit and a Thomas–Fermi sphere."""
    thomas_fermi = 0.5 * math.sqrt(math.pi * max(g, 0.0))
    orbit = 2 * math.pi * winding**2 / (math.log(winding + 1) + 0.36) + 4
    radius = math.hypot(orbit, 0.5 * thomas_fermi)
    width = math.hypot(2.5 * math.sqrt(radius), 0.4 * thomas_fermi)
    ring = Ring(winding, g, 48, radius, width)
    core = (ring.r / np.hypot(ring.r, 0.5 * radius)) ** min(winding, 2)
    ring.relax(core * np.exp(-((ring.r - radius) ** 2 + ring.z**2) / (2 * width) ** 2), 1e-5)
    return ring
