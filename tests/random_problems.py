"""Small random problems with default methods. Each must keep its mass to 1e-4, or warn.

python tests/random_problems.py FIRST END    # the seeds from FIRST up to END
"""

import os
import sys
import tempfile
import warnings

import numpy as np

import amrex_gpp as gpp

# These say nothing of the mass, so they excuse nothing.
_NO_EXCUSE = ("mean density", "box cuts the object off", "feels single vertices")


@gpp.register_potential("random_stirrer")
def stirrer(setup, *, height: float, rate: float):
    k = 2 * np.pi / setup.domain.extent[0]
    return lambda x, y, z, t: height * (5 + np.sin(k * x + rate * t))


def _source(chance, name, cells, side, periodic, expanding):
    kinds = ["gaussian", "soliton", "file"] + ["uniform", "cloud", "density_phase"] * periodic
    kind = chance.choice(kinds + ["spectrum"] * 3 * expanding)
    x, y, z = np.ix_(*(np.linspace(-np.pi, np.pi, n, endpoint=False) for n in cells))
    moving = {"center": chance.uniform(-1, 1, 3), "velocity": chance.uniform(-0.4, 0.4, 3)}
    if kind == "file":
        np.save(f"{name}.npy", chance.uniform(0.2, 1) * np.exp(-0.8 * (x**2 + y**2 + z**2) + 2j * x))
    elif kind == "density_phase":
        density = 10 ** chance.uniform(-2, 0) * (1 + 0.3 * np.cos(x + y) * np.cos(z))
        np.savez(f"{name}.npz", density=density, phase=np.sin(y) + 0 * density)
    elif kind == "spectrum":
        k = np.geomspace(1e-2, 30, 50)
        np.savetxt(f"{name}.txt", np.column_stack([k, 10 ** chance.uniform(-4, 0) * np.exp(-2 * k**2)]))
    keys = {
        "gaussian": moving | {"mass": chance.uniform(1, 25), "width": side * chance.uniform(0.07, 0.09)},
        "soliton": moving | {"central_density": chance.uniform(0.3, 0.8)},
        "uniform": {"density": 10 ** chance.uniform(-2, 0.5), "amplitude": 10 ** chance.uniform(-6, -1)},
        "cloud": {"mass": chance.uniform(10, 150), "sigma": chance.uniform(0.3, 0.6), "seed": 1},
        "file": {"path": f"{name}.npy"},
        "density_phase": {"path": f"{name}.npz"},
        "spectrum": {"path": f"{name}.txt"},
    }[kind]
    return {f"init.{name}.{key}": value for key, value in (keys | {"type": str(kind)}).items()}


def draw(seed):
    """The keys of a problem, whose files are written to the working directory."""
    chance = np.random.default_rng(seed)

    def pick(*options):
        return options[chance.integers(len(options))]

    periodic, side = pick(True, True, False), chance.uniform(18, 22)
    cells = [pick(24, 28, 32) if periodic else 32 for _ in range(3)]
    expanding, fields = periodic and pick(True, False, False), pick("a", "a", "ab")
    keys = {
        "amr.n_cell": cells,
        "geometry.prob_lo": [-side / 2] * 3,
        "geometry.prob_hi": [side / 2] * 3,
        "geometry.is_periodic": [int(periodic)] * 3,
        "gpp.fields": list(fields),
        "gpp.boson_mass": [1.0, chance.uniform(0.8, 1.3)][: len(fields)],
        "gpp.g": pick(0.0, 0.0, chance.uniform(-0.2, 0), chance.uniform(0, 1), chance.uniform(1, 4)),
        "gpp.integrator": pick(None, None, "rk4", "rk4", "split2", "split4"),
        "init.objects": list(fields),
        "verbose": False,
        "diag.int": 0,
        "max_step": 60,
    }
    keys["amr.max_level"] = pick(0, 1)
    for name in fields:
        keys |= _source(chance, name, cells, side, periodic, expanding) | {f"init.{name}.field": name}
    if expanding:
        keys |= {"cosmology.hubble": 0.1, "cosmology.initial_redshift": 0.5, "cosmology.final_redshift": 0.1}
    else:
        keys["stop_time"] = chance.uniform(1, 4)
    if potential := pick(
        None,
        None,
        {"type": "harmonic", "omega": chance.uniform(0.05, 0.4)},
        {"type": "plummer", "mass": chance.uniform(5, 80), "radius": chance.uniform(1.5, 6)},
        {"type": "random_stirrer", "height": chance.uniform(0.05, 0.5), "rate": chance.uniform(0.2, 5)},
    ):
        keys |= {"external.potentials": "p"} | {
            f"external.p.{key}": value for key, value in potential.items()
        }
    if pick(True, False, False):
        hole = {"mass": chance.uniform(0.5, 8), "softening": chance.uniform(1, 2)}
        hole |= {"position": chance.uniform(-3, 3, 3), "velocity": chance.uniform(-0.5, 0.5, 3)}
        keys |= {"point_masses.objects": "h"} | {
            f"point_masses.h.{key}": value for key, value in hole.items()
        }
    return keys


def outcome(seed):
    """The drift of the mass, and the warnings that excuse one. A problem that is refused has neither."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gpp.InputWarning)
        try:
            sim = gpp.Simulation(draw(seed))
        except gpp.InputError as error:
            return None, [str(error)]
        first = sim.diagnostics()["mass"]
        sim.run()
    last, texts = sim.diagnostics(), [str(each.message) for each in caught]
    drift = (last["mass"] + last.get("absorbed_mass", 0.0)) / first - 1
    return drift, [text for text in texts if not any(words in text for words in _NO_EXCUSE)]


if __name__ == "__main__":
    silent = 0
    with tempfile.TemporaryDirectory() as directory:
        os.chdir(directory)
        for seed in range(int(sys.argv[1]), int(sys.argv[2])):
            drift, said = outcome(seed)
            verdict = "refused" if drift is None else "warned" if said else "kept"
            if verdict == "kept" and abs(drift) > 1e-4:
                verdict, silent = "SILENT", silent + 1
            print(seed, verdict, f"{drift or 0:.1e}", *(text[:150] for text in said), flush=True)
    sys.exit(bool(silent))
