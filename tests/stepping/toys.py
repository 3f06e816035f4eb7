"""What the toy integrator, force and component are run through."""

import numpy as np
from support import packet, problem

import amrex_gpp as gpp

MOVING = packet(1.3, 10.0) | {
    "init.a.velocity": [1.0, 0, 0],
    "amr.max_level": 1,
    "amr.blocking_factor": 2,
    "amr.n_error_buf": 1,
    "amr.regrid_int": 2,
    "amr.refinement_indicators": "d",
    "amr.refine.d.field_name": "density",
    "amr.refine.d.value_greater": 0.02,
    "gpp.fixed_dt": 0.03,
    "max_step": 16,
    "amr.check_int": 5,
}


def through_a_regrid_and_a_restart(keys):
    """The first row of diagnostics and the finished run, which a restart has repeated to the bit."""
    sim = gpp.Simulation(problem(24, 16.0, **MOVING | keys))
    first, boxes = sim.diagnostics(), sim._state.hierarchy.grids[1].boxes
    sim.run()
    assert not np.array_equal(sim._state.hierarchy.grids[1].boxes, boxes)
    again = gpp.Simulation(problem(24, 16.0, **MOVING | keys | {"amr.restart": "chk00005"}))
    again.run()
    assert np.array_equal(again.sample("psi", 1), sim.sample("psi", 1))
    assert again.diagnostics() == sim.diagnostics()
    return first, sim
