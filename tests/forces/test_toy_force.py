"""A new force is one file."""

import numpy as np
import pytest
from stepping.toys import through_a_regrid_and_a_restart

from amrex_gpp.forces.force import Force
from amrex_gpp.inputs import FORCES
from amrex_gpp.part import Share


@FORCES.register("leaky_slope")
class LeakySlope(Force):
    """A uniform pull along y, and a decay of ρ that keeps count of its e-folds."""

    has_potential = True

    def __init__(self, settings, hierarchy, equation, *, pull: float, rate: float):
        self.pull, self.rate, self.e_folds = pull, rate, 0.0

    def potential(self, x, y, z, time):
        return -self.pull * y

    def act(self, psi, duration):
        self.e_folds += self.rate * duration
        for array in (array for level in psi for array in level.arrays):
            array *= np.exp(-0.5 * self.rate * duration)

    def share(self, time):
        return Share(columns={"e_folds": self.e_folds})

    def stored(self):
        return {"leaky_slope": self.e_folds}

    def restore(self, stored):
        self.e_folds = stored["leaky_slope"]


@pytest.mark.filterwarnings("ignore:.*has drifted")
def test_it_pulls_and_drains_the_field():
    keys = {"forces.objects": "s", "forces.s.type": "leaky_slope", "forces.s.pull": 0.2, "forces.s.rate": 0.5}
    first, sim = through_a_regrid_and_a_restart(keys | {"gpp.integrator": "rk4"})
    last = sim.diagnostics()
    assert last["e_folds"] == pytest.approx(0.24, rel=1e-14)
    assert last["mass"] == pytest.approx(first["mass"] * np.exp(-0.24), rel=1e-4)
    assert last["momentum_y"] / last["mass"] == pytest.approx(0.2 * 0.48, rel=1e-3)
