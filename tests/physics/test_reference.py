"""The compiled kernels against the equations in plain NumPy, with every term on."""

import numpy as np
import pytest
from support import relative_error, simulate, vertices

from amrex_gpp.physics.reference import Reference

SHAPE, BOX, DT = (20, 18, 15), np.array([14.0, 13.0, 12.0]), 0.02
KEYS = {
    **{"gpp.fields": "p q", "gpp.boson_mass": [1.0, 1.4], "gpp.g": [0.5, 0.2, 0.2, -0.3], "gpp.fixed_dt": DT},
    **{"gpp.poisson_coefficient": 1.3, "cosmology.hubble": 0.3, "cosmology.initial_redshift": 0.5},
    **{"external.potentials": "t", "external.t.type": "harmonic", "external.t.omega": 0.1},
    **{"init.objects": "a b", "init.a.type": "cloud", "init.a.mass": 50, "init.a.sigma": 0.7},
    **{"init.b.type": "gaussian", "init.b.mass": 9, "init.b.width": 1.1, "init.b.field": "q"},
}
pytestmark = pytest.mark.filterwarnings("ignore::amrex_gpp.InputWarning")


def fields(sim):
    return np.array([sim.sample("psi", field=name) for name in "pq"])


def start(symbol, **keys):
    sim = simulate(SHAPE, BOX, **KEYS, **keys)
    trap = 0.005 * sum(x**2 for x in vertices(sim))
    return sim, Reference(sim._state.equation, SHAPE, BOX / SHAPE, symbol), trap


def test_a_split_step():
    sim, reference, trap = start(lambda angle: -(angle**2), gpp__integrator="split2")
    assert relative_error(sim.sample("potential"), reference.potential(fields(sim))) < 1e-14
    expected = reference.split_step(fields(sim), trap, sim.time, DT)
    sim.step()
    assert relative_error(fields(sim), expected) < 5e-15


def test_a_runge_kutta_step():
    """The run's rotating frame changes its error, which is of fifth order in the step."""
    sim, reference, trap = start(
        lambda angle: (16 * np.cos(angle) - np.cos(2 * angle) - 15) / 6, gpp__stencil="fd4", gpp__ko_epsilon=0
    )
    psi, slopes = fields(sim), [0.0]
    for part in (0, 0.5, 0.5, 1):
        slopes.append(reference.right_hand_side(psi + part * DT * slopes[-1], trap, sim.time + part * DT))
    sim.step()
    assert relative_error(fields(sim) - psi, DT * np.tensordot([1, 2, 2, 1], slopes[1:], 1) / 6) < 1e-7
