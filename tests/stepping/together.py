"""Run by test_together.py under mpiexec: together.py TAG. Saves the end of each problem as NAME_TAG.npz."""

import sys
import warnings

import numpy as np
from support import packet, problem

import amrex_gpp as gpp
from amrex_gpp.parallel.ranks import world

EVERYTHING = {
    **packet(1.3, 4e7),
    "gpp.fields": "light heavy",
    "gpp.boson_mass": "1e-22 1.5e-22 eV",
    "gpp.scattering_length": "1e-77 2e-77 2e-77 -1e-77 cm",
    "init.objects": "a b",
    "init.a.velocity": [10, 0, 0],
    "init.b.type": "gaussian",
    "init.b.field": "heavy",
    "init.b.mass": 2e7,
    "init.b.width": 1.2,
    "init.b.center": [0.5, 0, 0.5],
    "external.potentials": "host tide",
    "external.host.type": "plummer",
    "external.host.mass": 1e8,
    "external.host.radius": 3.0,
    "external.tide.type": "tide",
    "amr.max_level": 1,
    "amr.max_grid_size": 16,
    "amr.blocking_factor": 4,
    "amr.regrid_int": 1,
    "amr.n_error_buf": 0,
    "amr.refinement_indicators": "r",
    "amr.refine.r.criterion": "growing",
    "amr.check_int": 2,
    "max_step": 4,
}
HOLE = {
    "point_masses.objects": "hole",
    "point_masses.hole.mass": 1e7,
    "point_masses.hole.softening": 0.8,
    "point_masses.hole.position": [1, 0.5, 0],
    "point_masses.hole.velocity": [0, 10, 5],
}
ISOLATED = {"geometry.is_periodic": [0, 0, 0], "absorber.width": 4.0}
EXPANDING = {"cosmology.hubble": 700, "cosmology.initial_redshift": 0.2}
PROBLEMS = {
    "expanding": EVERYTHING | HOLE | EXPANDING,
    "isolated": EVERYTHING | HOLE | ISOLATED,
    "expanding_rk4": EVERYTHING | HOLE | EXPANDING | {"gpp.integrator": "rk4"},
    "subcycled": EVERYTHING | ISOLATED | {"gpp.subcycle": 2},
    "spectral": EVERYTHING | HOLE | ISOLATED | {"amr.max_level": 0},
}


@gpp.register_potential("tide")
def tide(setup):
    return lambda x, y, z, t: 1e-5 * np.sin(np.pi * x / 9 + t / 10)


@gpp.register_criterion("growing")
def growing(patch):
    """A region that changes at every step, so that the mesh does."""
    return (
        (np.abs(patch.x + 1.5 * np.sin(1e3 * patch.time)) < 1) & (np.abs(patch.y) < 1) & (np.abs(patch.z) < 1)
    )


def save(name, keys):
    sim = gpp.Simulation(problem(24, 18.0, **keys))
    sim.run()
    psi = [sim.sample("psi", sim.settings["amr.max_level"], field=field) for field in ("light", "heavy")]
    row = sim.diagnostics()
    if world().rank == 0:
        np.savez(name, psi=psi, **row)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gpp.InputWarning)
    tag = sys.argv[1]
    for name, keys in PROBLEMS.items():
        run = f"{name}_{tag}"
        keys = keys | {
            "amr.check_file": f"{run}_chk",
            "diag.file": f"{run}.csv",
            "point_masses.file": f"{run}_orbits.csv",
        }
        save(run, keys)
        if world().size > 1:
            save(f"{run}_restarted", keys | {"amr.restart": f"{run}_chk00002"})
