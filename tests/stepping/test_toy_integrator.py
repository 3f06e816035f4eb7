"""A new integrator is one file."""

import pytest
from stepping.toys import MOVING, through_a_regrid_and_a_restart
from support import relative_error, simulate, steps

from amrex_gpp.inputs import INTEGRATORS
from amrex_gpp.matter.component import Update
from amrex_gpp.mesh.needs import Needs
from amrex_gpp.mesh.stage import Stage
from amrex_gpp.mesh.stencils import Stencil, fd8
from amrex_gpp.part import Share
from amrex_gpp.stepping.integrator import Integrator, Step


@INTEGRATORS.register("jameson")
class Jameson(Integrator):
    """Y_(s+1) = Ψ + Δt k(Y_s)/(4 − s), on all levels together."""

    def __init__(self, system, *, step: float):
        super().__init__(system)
        self.step, self.stages = step, 0

    @classmethod
    def needs(cls, settings):
        return Needs("fd8", Stencil.from_weights(fd8()), registers=2)

    def propose(self, survey, longest):
        return Step(self.step)

    def advance(self, survey, step, dt):
        system, levels = self.system, self.system.hierarchy.levels
        stage = Stage(survey.time, levels)
        for s in range(4):
            system.take_stage(stage, Update(dt, [0] * s + [1 / (4 - s)]))
            stage = Stage(survey.time + dt / (4 - s), levels, (s + 1) % 4)
            system.find_sources(stage)
            system.find_potentials(stage)
            self.stages += 1

    def share(self, time):
        return Share(columns={"stages": self.stages})

    def stored(self):
        return {"jameson": self.stages}

    def restore(self, stored):
        self.stages = stored["jameson"]


def test_it_has_its_own_key_column_and_state_and_agrees_with_rk4():
    hole = {"point_masses.objects": "h", "point_masses.h.mass": 1, "point_masses.h.softening": 1}
    _, sim = through_a_regrid_and_a_restart(hole | {"gpp.integrator": "jameson", "integrator.step": 0.03})
    assert (sim.time, sim.diagnostics()["stages"]) == (pytest.approx(0.48), 64)
    classical = steps(simulate(24, 16.0, **MOVING, **hole, gpp__integrator="rk4", gpp__ko_epsilon=0), 16)
    assert 1e-8 < relative_error(sim.sample("density", 1), classical.sample("density", 1)) < 1e-5
