"""The long checks of refinement with rk4 that do not fit in the tests.

python benchmarks/accuracy.py [SECTION ...]
"""

from __future__ import annotations

import os
import tempfile
import warnings

import numpy as np
import problems
from probes import measure, whole_run
from reporting import main, report

import amrex_gpp as gpp


def levels() -> None:
    """*smooth* with the paper's scheme, as levels are added."""
    problems.smooth_reference()
    keys = problems.smooth() | problems.PAPER_SCHEME
    report("error on the root alone", measure(whole_run, keys, "smooth_error")["error"])
    keys |= {
        "amr.refinement_indicators": "w",
        "amr.refine.w.criterion": "potential",
        "amr.n_error_buf": [7, 5],
    }
    for count, limit in ((1, 1e-2), (2, 1e-3)):
        for solver in ("direct", "mlmg"):
            mesh = {"amr.max_level": count, "poisson.solver": solver, "poisson.rtol": 1e-4}
            error = measure(whole_run, keys | mesh, "smooth_error")["error"]
            report(f"error with amr.max_level = {count}, {solver}", error, at_most=limit)


def _at_rest(n: int, box: float) -> problems.Keys:
    return problems.smooth(n, box) | {
        "init.a.velocity": [0, 0, 0],
        "amr.max_level": 1,
        "stop_time": None,
        "gpp.integrator": "rk4",
    }


def drift() -> None:
    """A soliton at rest, in a refined box that ends 3.75 from it on one side and 6.25 on the other."""
    region = {
        "amr.refine.b.in_box_lo": [-3.75] * 3,
        "amr.refine.b.in_box_hi": [6.25] * 3,
        "amr.n_error_buf": 0,
    }
    sim = gpp.Simulation(
        _at_rest(32, 20) | region | {"amr.refinement_indicators": "b", "amr.blocking_factor": 4}
    )
    waves, spacing, furthest = np.exp(2j * np.pi * np.arange(-32, 32) / 64), 20 / 64, 0.0
    for moment in range(1, 51):
        sim.run(until=moment)
        density = sim.sample("density", 1)
        sums = [density.sum(axis=others) for others in ((1, 2), (0, 2), (0, 1))]
        furthest = max(furthest, np.linalg.norm([np.angle(each @ waves) * 20 / (2 * np.pi) for each in sums]))
    report("furthest move of its centre by t = 50, in fine cells", furthest / spacing, at_most=0.1)


def growth() -> None:
    """The mass error over 10,000 root steps, of a soliton that crosses the box with a moving level."""
    region = {"amr.refine.w.criterion": "potential", "amr.refinement_indicators": "w", "amr.n_error_buf": 3}
    sim = gpp.Simulation(
        _at_rest(24, 16) | region | {"init.a.velocity": [np.pi / 8, 0, 0], "gpp.subcycle": 2}
    )
    first, errors = sim.diagnostics()["mass"], []
    for _ in range(10):
        for _ in range(1000):
            sim.step()
        errors.append(abs(sim.diagnostics()["mass"] / first - 1))
    report(f"mass error at the end, t = {sim.time:.0f}", errors[-1])
    report(
        "its power of the step count, fitted over the run",
        np.polyfit(np.log(range(1, 11)), np.log(errors), 1)[0],
    )
    report(
        "its gain in the second half over the first (1 is linear)", errors[-1] / errors[4] - 1, at_most=1.1
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", gpp.InputWarning)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main(__doc__, [levels, drift, growth])
