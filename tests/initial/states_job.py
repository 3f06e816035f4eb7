"""Run by test_on_ranks.py: rank 0 saves the field that each kind of state gives."""

import sys

import h5py
import numpy as np
from support import fixed_box, simulate

from amrex_gpp.output.hdf5 import write_hdf5
from amrex_gpp.parallel.ranks import world

UNIVERSE = {"gpp.boson_mass": "1e-22 eV", "cosmology.hubble": 70, "cosmology.initial_redshift": 99}
HALO = {"mass": 1e9, "scale_radius": 2, "radius": 7, "velocity": [3, 0, 0]}
CASES = {
    "halo": (20.0, HALO, {"gpp.boson_mass": "1e-22 eV", **fixed_box(-5, 5)}),
    "solitons": (40.0, {"count": 4, "radius": 12, "mass": [20, 25]}, {"amr.max_level": 1}),
    "spectrum": (1500.0, {"seed": 2}, UNIVERSE),
    "music": (1500.0, {"path": "music.h5"}, UNIVERSE),
    "gamer": (20.0, {"path": "UM_IC", "variables": "density"}, {}),
    "file": (20.0, {"path": "old.h5", "center": [0.3, 0, 1]}, {"amr.max_level": 1}),
}

if __name__ == "__main__":
    write_hdf5(simulate(32, **fixed_box(-5, 5))._state, "old.h5")
    if world().rank == 0:
        x, y, z = np.ix_(*[2 * np.pi * np.arange(64) / 64] * 3)
        wave = 0.1 * np.sin(x + 2 * y) * np.cos(z)
        (1 + wave).tofile("UM_IC")
        with h5py.File("music.h5", "w") as file:
            file.update({f"level_006_DM_{name}": wave for name in ("rho", "vx", "vy", "vz")})
    world().barrier()
    fields = {}
    for kind, (box, options, keys) in CASES.items():
        sim = simulate(
            32, box, **{f"init.a.{name}": value for name, value in ({"type": kind} | options).items()} | keys
        )
        fields[f"{kind} psi"] = sim.sample("psi", len(sim.levels) - 1)
    if world().rank == 0:
        np.savez(sys.argv[1], **fields)
