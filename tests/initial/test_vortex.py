import re

import numpy as np
import pytest

from amrex_gpp.initial import isolated_soliton
from amrex_gpp.initial.vortex_relaxation import relaxed_ring
from amrex_gpp.inputs import InputError


def test_reference_values(place):
    placed = place("vortex", box=56, mass=25, keys={"gpp.g": 1})
    density = np.abs(placed.psi()) ** 2
    omega, residual = placed.frequency()
    potential = 0.5 * (density * placed.free_space_potential(density)).sum() * placed.cell
    found = (
        placed.mass(),
        omega,
        placed.gradient_energy(),
        potential,
        0.5 * (density**2).sum() * placed.cell,
    )
    assert found == pytest.approx((25, -0.2007, 1.5206, -3.3832, 0.1140), abs=1e-4)
    assert residual < 1e-3
    r = np.linspace(0, 10, 2001)
    line = np.abs(placed.object.values(r, np.zeros(1), np.zeros(1))).ravel() ** 2
    assert line[0] == 0
    assert line.max() == pytest.approx(0.01997, abs=1e-5)
    assert r[line.argmax()] == pytest.approx(4.48, abs=0.01)


@pytest.mark.parametrize(("winding", "mass"), [(1, 30), (-1, 30), (3, 100)])
def test_stationary_with_angular_momentum_winding_times_mass(place, odd_coefficients, winding, mass):
    placed = place("vortex", box=56, mass=mass, winding=winding, keys=odd_coefficients)
    psi, (x, y, _) = placed.psi(), np.ix_(*placed.axes())
    along_x, along_y, _ = placed.gradient(psi)
    assert np.vdot(psi, x * along_y - y * along_x).imag * placed.cell == pytest.approx(
        winding * mass, rel=3e-9
    )
    assert placed.frequency()[1] < 1e-3


def test_relaxation_without_winding_finds_the_soliton():
    soliton, ring = isolated_soliton(mass=1, g=30, poisson_coefficient=4 * np.pi), relaxed_ring(0, 30.0)
    assert (ring.omega, ring.kinetic) == pytest.approx((soliton.omega, soliton.kinetic), rel=1e-5)


@pytest.mark.parametrize(("winding", "g"), [(1, -70.0), (1, 1e6), (6, -300.0), (30, 0.0)])
def test_virial_theorem(winding, g):
    ring = relaxed_ring(winding, g)
    assert abs(2 * ring.kinetic + ring.potential + 3 * ring.interaction) < 1e-5 * abs(ring.potential)


def test_collapse_gives_the_limit(place):
    with pytest.raises(InputError, match=r"init\.a\.mass.*maximum mass") as refusal:
        place("vortex", mass=100, keys={"gpp.g": -1})
    limit = float(re.search(r"maximum mass is (\d+\.?\d*)", str(refusal.value))[1])
    assert place("vortex", mass=0.99 * limit, keys={"gpp.g": -1}).frequency()[1] < 3e-3
    with pytest.raises(InputError, match="collapses"):
        place("vortex", mass=1.01 * limit, keys={"gpp.g": -1})
