"""Runs with particles, on however many ranks started this. Rank 0 saves what they end with."""

import sys

import numpy as np
from matter.particle_problems import EINSTEIN_DE_SITTER, ISOLATED, species
from support import packet, problem

import amrex_gpp as gpp
from amrex_gpp.parallel.ranks import world

GALAXY = (
    species("stars", type="plummer", count=3000, mass=3.0, velocity=[0, 1.5, 2.5], radius=4.0)
    | species("ring", type="disc", count=501, axis=[1, 1, 0], radius=4.0)
    | {"particles.species": "stars ring", "max_step": 16, "amr.check_int": 6, "amr.regrid_int": 2}
    | packet(1.5, 10.0)
)
MOVING = {
    "amr.max_level": 1,
    "amr.blocking_factor": 2,
    "amr.n_error_buf": 1,
    "amr.refinement_indicators": "r",
}
MOVING |= {"amr.refine.r.criterion": "particles", "amr.refine.r.threshold": 2}
CASES = {
    "refined": problem(24, 20.0, **GALAXY | MOVING),
    "isolated": problem(16, 14.0, **GALAXY | ISOLATED),
    "rk4": problem(24, 20.0, **GALAXY | MOVING | {"gpp.integrator": "rk4", "max_step": 8}),
    "mixed": problem(
        16,
        1.0,
        **EINSTEIN_DE_SITTER | species("stars", type="spectrum") | {"max_step": 8, "amr.check_int": 6},
        **{
            "init.a.type": "spectrum",
            "init.a.path": "power.txt",
            "init.a.fraction": 0.5,
            "gpp.boson_mass": 3e3,
        },
    ),
}


def run(case, **more):
    """Everything that the run ends with, in one array."""
    if world().rank == 0:
        np.savetxt("power.txt", [[1, 1e-6], [1e3, 1e-12]])
    world().barrier()
    sim = gpp.Simulation(CASES[case] | {"amr.check_file": f"{case}_chk"} | more)
    sim.run()
    particles = [sim.particles(name) for name in sim.settings["particles.species"]]
    parts = [each[name] for each in particles for name in ("position", "velocity", "potential")]
    parts += [sim.sample("density"), list(sim.diagnostics().values())]
    own = [len(each.ids) for each in sim._state.system.particles.species.values()]
    return np.concatenate([np.ravel(each) / np.abs(each).max() for each in parts]), world().gather(sum(own))


if __name__ == "__main__":
    results = {}
    for name in sys.argv[1:]:
        results[name], results[f"{name}_shares"] = run(name)
        results[f"{name}_again"] = run(
            name, **{"amr.restart": f"{name}_chk00006", "amr.check_file": "again"}
        )[0]
    if world().rank == 0:
        np.savez("results.npz", **results)
