"""The free-space potential and the absorbing layer."""

import numpy as np
import pytest
from scipy.special import erf
from support import packet, simulate, vertices

import amrex_gpp as gpp

ISOLATED = {"geometry.is_periodic": [0, 0, 0]}


@pytest.mark.parametrize(
    ("n", "box"), [((32, 40, 24), (20.0, 18.0, 16.0)), ((24, 24, 24), 16.0), ((64, 24, 24), 16.0)]
)
def test_the_potential_of_a_gaussian_is_exact_on_any_cells(n, box):
    center = [0.7, -0.3, 0.1]
    sim = simulate(
        n, box, **ISOLATED, **packet(1.2, 5.0), init__a__center=center, gpp__poisson_coefficient=2.0
    )
    r = np.sqrt(sum((x - c) ** 2 for x, c in zip(vertices(sim), center, strict=True)))
    exact = -2.0 * 5.0 * erf(r / (1.2 * np.sqrt(2))) / (4 * np.pi * r)
    assert np.abs(sim.sample("potential") / exact - 1).max() < 1e-7


def test_a_soliton_at_rest_has_the_tabulated_energy_and_keeps_it(method):
    sim = simulate(32, 22.0, **ISOLATED, **method(-4, 4))
    for time in (0.0, 1.0):
        sim.run(until=time)
        row = sim.diagnostics()
        assert row["finest_level"] == method.refined
        assert row["potential"] == pytest.approx(-11.95933, rel=method.bound(3e-6, 5e-5))
        assert abs(row["virial"]) < method.bound(2e-5, 2e-4)


def test_a_packet_that_leaves_is_absorbed_and_counted(method):
    keys = {"gpp.poisson_coefficient": 0.0, "init.a.velocity": [2.2, 0, 0], "absorber.width": 4.0}
    if method.refined:
        keys |= {"gpp.ko_epsilon": 0.0, "gpp.dt_scale": 0.6}
    sim = simulate((48, 24, 24), 24.0, **ISOLATED, **packet(1.5), **keys, **method([-4, -2, -2], [0, 2, 2]))
    # The edge of a level has an error of its own, so count from when the packet is past it.
    sim.run(until=2.0)
    row, totals = sim.diagnostics(), []
    start = row["mass"] + row["absorbed_mass"]
    assert row["mass"] > 0.9
    sim.on_step(lambda sim: totals.append(sum(map(sim.diagnostics().get, ("mass", "absorbed_mass")))))
    sim.run(until=12.0)
    assert sim.diagnostics()["mass"] < 1e-3
    assert np.abs(np.array(totals) - start).max() < (2e-4 if method.refined else 1e-12)


@gpp.register_initial_state("needle")
def needle(setup, *, width):
    """A packet on the x axis alone. Cells that are very wide across it make the problem one-dimensional."""
    return gpp.initial.Shape(
        lambda x, y, z: np.exp(-0.25 * (x / width) ** 2) * (y == 0) * (z == 0), radius=width
    )


def returned(wavenumber, cells, **keys):
    """The part of a packet's mass that is left once it has met the default layer of a box of 64."""
    keys |= {"init.a.type": "needle", "init.a.width": 5.0, "gpp.poisson_coefficient": 0.0}
    speed = wavenumber / np.ravel(keys.get("gpp.boson_mass", 1.0))[-1]
    sim = simulate((cells, 8, 8), (64.0, 1e6, 1e6), **ISOLATED, **keys, init__a__velocity=[speed, 0, 0])
    start = sim.diagnostics()["mass"]
    # Anything that came back or went through would by then be in the middle of the box.
    sim.run(until=64.0 / speed)
    return sim.diagnostics()["mass"] / start


@pytest.mark.filterwarnings("ignore::amrex_gpp.InputWarning")
@pytest.mark.parametrize(
    "integrator", [{}, {"gpp.integrator": "rk4", "gpp.ko_epsilon": 0.0}], ids=["split4", "rk4"]
)
@pytest.mark.parametrize("wavenumber", [0.85, 1.4], ids=["slow", "fast"])
def test_the_default_layer_returns_less_than_a_thousandth(integrator, wavenumber):
    assert returned(wavenumber, 64, **integrator) < 1e-3


@pytest.mark.filterwarnings("ignore::amrex_gpp.InputWarning")
def test_the_layer_suits_a_heavier_field_as_well():
    keys = {"gpp.fields": "light heavy", "gpp.boson_mass": [1.0, 4.0], "init.a.field": "heavy"}
    assert returned(0.85, 64, **keys) < 1e-3
