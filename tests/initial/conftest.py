import numpy as np
import pytest

from amrex_gpp.initial import build_objects
from amrex_gpp.inputs import load_settings
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.physics.equation import Equation


class Placed:
    """One object in a box, with integrals over the root taken spectrally."""

    def __init__(self, kind, box=40.0, n=64, keys=None, **options):
        half = np.broadcast_to(box, 3) / 2
        settings = load_settings(
            None,
            {
                "max_step": 1,
                "geometry.prob_lo": (-half).tolist(),
                "geometry.prob_hi": half.tolist(),
                "amr.n_cell": np.broadcast_to(n, 3).tolist(),
                "init.objects": "a",
                "init.a.type": kind,
                **{f"init.a.{name}": value for name, value in options.items()},
                **(keys or {}),
            },
        )
        self.domain, self.equation = Domain.from_settings(settings), Equation.from_settings(settings)
        (self.object,) = build_objects(settings, self.domain, self.equation)
        self.warnings = "\n".join(self.object.warnings)
        self.cell = self.domain.spacing(0).prod()
        self.k = np.ix_(*(2 * np.pi * np.fft.fftfreq(n, h) for n, h in self.grid()))
        self.k2 = sum(k**2 for k in self.k)

    def grid(self):
        return zip(self.domain.n_cell, self.domain.spacing(0), strict=True)

    def axes(self, level=0):
        return self.domain.coordinates(level, [0, 0, 0, *self.domain.shape(level)])

    def psi(self, level=0):
        return self.object.values(*self.axes(level))

    def mass(self):
        return (np.abs(self.psi()) ** 2).sum() * self.cell

    def gradient(self, values):
        modes = np.fft.fftn(values)
        return [np.fft.ifftn(1j * k * modes) for k in self.k]

    def gradient_energy(self):
        return 0.5 * sum((np.abs(part) ** 2).sum() for part in self.gradient(self.psi())) * self.cell

    def frequency(self):
        """ω = ⟨H⟩ and the relative size of HΨ − ωΨ, which is zero for a stationary state."""
        equation, psi = self.equation, self.psi()
        m, g, a = equation.masses[0], equation.couplings[0, 0], equation.scale_factor(equation.start_time)
        density = np.abs(psi) ** 2
        applied = np.fft.ifftn(self.k2 * np.fft.fftn(psi)) / (2 * m * a**2)
        applied += m * (self.free_space_potential(density) / a + g * density / a**3) * psi
        omega = np.vdot(psi, applied).real / density.sum()
        return omega, np.linalg.norm(applied - omega * psi) / np.linalg.norm(omega * psi)

    def free_space_potential(self, density):
        """By a Green's function cut off at one box length, on a doubled grid."""
        shape = [2 * n for n in density.shape]
        axes = [2 * np.pi * np.fft.fftfreq(2 * n, h) for n, h in self.grid()]
        axes[2] = axes[2][: shape[2] // 2 + 1]
        k, cut = np.sqrt(sum(k**2 for k in np.ix_(*axes))), self.domain.extent.min()
        green = -0.5 * (cut * np.sinc(k * cut / (2 * np.pi))) ** 2 * self.equation.poisson_coefficient
        padded = np.fft.irfftn(green * np.fft.rfftn(density, shape, (0, 1, 2)), shape, (0, 1, 2))
        return padded[tuple(map(slice, density.shape))]


@pytest.fixture
def place():
    return Placed


@pytest.fixture
def odd_coefficients():
    """No coefficient is 1, so that a missing power of any of them shows."""
    return {
        "gpp.boson_mass": 1.7,
        "gpp.poisson_coefficient": 0.6,
        "gpp.g": 0.08,
        "cosmology.initial_redshift": 1.0,
        "cosmology.hubble": 0.01,
    }
