"""Single measurements. `measure` runs one in a process of its own, so that its memory is its own."""

from __future__ import annotations

import functools
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import problems
import transforms
from problems import Keys

import amrex_gpp as gpp
from amrex_gpp.mesh.parallel import world

ROOT, RELEASE = Path(__file__).parents[1], "80bb142"


@functools.cache
def released_tree(commit: str = RELEASE) -> Path:
    """The first release, or another commit, unpacked from the history under runs/."""
    folder = ROOT / "runs" / commit
    if not folder.exists():
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def measure(
    probe: Callable[..., Any], *arguments: Any, ranks: int = 1, threads: int = 1, release: bool | str = False
) -> Any:
    """In a fresh process. `release` asks for the first release, or names a commit."""
    command = [sys.executable, __file__, probe.__name__, json.dumps(arguments)]
    if ranks > 1:
        beside_python = Path(sys.executable).with_name("mpiexec")
        launcher = os.environ.get("MPIEXEC", str(beside_python) if beside_python.exists() else "mpiexec")
        command = [*launcher.split(), "-n", str(ranks), *command]
    environment = os.environ | {"OMP_NUM_THREADS": str(threads)}
    if ranks * threads > (os.cpu_count() or 1):
        environment["MPIR_CVAR_ENABLE_HEAVY_YIELD"] = "1"
    if release:
        environment["PYTHONPATH"] = str(released_tree(RELEASE if release is True else release))
    with tempfile.TemporaryDirectory() as folder:
        output = subprocess.run(
            command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True, check=True
        )
    return json.loads(output.stdout.splitlines()[-1])


def _now() -> float:
    """Processor time for one thread, which other work on the machine disturbs least; else the wall clock."""
    alone = world().size == 1 and os.environ["OMP_NUM_THREADS"] == "1"
    return time.process_time() if alone else time.perf_counter()


def _timed(work: Callable[[], Any]) -> float:
    start = _now()
    work()
    return _now() - start


def _peak_bytes() -> int:
    # Unlike getrusage, this does not remember the parent process's size.
    status = Path("/proc/self/status")
    if status.exists():
        text = status.read_text() + status.with_name("smaps_rollup").read_text()
        peak, touched, share = (
            int(text.split(f"{name}:")[1].split()[0]) for name in ("VmHWM", "RssShmem", "Pss_Shmem")
        )
        # A page that ranks share counts once among them.
        return 1024 * (peak - touched + share)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _warm_up(keys: Keys) -> int:
    """Load the kernels that these keys use, on a tiny mesh. Returns the memory of the idle program."""
    tiny = problems.smooth(16, 16) | {
        key: value for key, value in keys.items() if key.startswith(("gpp.", "poisson."))
    }
    tiny |= {"amr.max_level": min(1, keys.get("amr.max_level", 0)), "gpp.fixed_dt": None, "max_step": 2}
    if tiny["amr.max_level"]:
        tiny |= {
            "amr.refinement_indicators": "b",
            "amr.refine.b.in_box_lo": [0] * 3,
            "amr.refine.b.in_box_hi": [1] * 3,
        }
    gpp.Simulation(tiny).run()
    return _peak_bytes()


def fft_pair(n: int) -> Callable[[], None]:
    """The yardstick: ducc0's real-to-complex and complex-to-real transforms of n³ points, on one thread."""
    import ducc0

    real, spectrum = np.random.default_rng(0).random((n, n, n)), np.empty((n, n, n // 2 + 1), complex)

    def pair() -> None:
        ducc0.fft.r2c(real, out=spectrum)
        ducc0.fft.c2r(spectrum, lastsize=n, out=real, forward=False, inorm=2, allow_overwriting_input=True)

    return pair


def step_cost(keys: Keys, steps: int, yardstick: bool = False) -> dict[str, Any]:
    """The median and mean time of a root step, the point updates in one, and the memory."""
    idle = _warm_up(keys)
    sim = gpp.Simulation(keys)
    sim.step()
    sim.diagnostics()
    peak, before = _peak_bytes(), list(sim._state.point_updates)
    pair = fft_pair(keys["amr.n_cell"][0]) if yardstick else lambda: None
    times = np.array([(_timed(sim.step), _timed(pair), _timed(pair)) for _ in range(steps)])
    return {
        "step": float(np.median(times[:, 0])),
        "mean_step": float(times[:, 0].mean()),
        "fft_pair": float(np.median(times[:, 2])),
        "updates": (np.subtract(sim._state.point_updates, before) / steps).tolist(),
        "boxes": len(sim._state.hierarchy.grids[-1].layout.boxes),
        "peak": peak,
        "fields": float(world().max(peak - idle)),
    }


def update_cost(keys: Keys, apart: bool = False) -> float:
    """Wall-clock seconds for each update of a point. `apart` gives each rank a run of its own."""
    from mpi4py import MPI

    os.environ["AMREX_GPP_SERIAL"] = str(int(apart))
    if apart:
        os.chdir(tempfile.mkdtemp(dir="."))
    _warm_up(keys)
    sim = gpp.Simulation(keys)
    sim.step()
    before = sum(sim._state.point_updates)
    MPI.COMM_WORLD.Barrier()
    start = time.perf_counter()
    sim.run()
    cost = (time.perf_counter() - start) / (sum(sim._state.point_updates) - before)
    costs = MPI.COMM_WORLD.allgather(cost)
    if MPI.COMM_WORLD.rank:
        sys.exit()
    return max(costs)


def whole_run(keys: Keys, error: str, repeats: int = 1) -> dict[str, float]:
    """The least time from the initial state to the end, the error there, and the memory."""
    idle, seconds = _warm_up(keys), np.inf
    for _ in range(repeats):
        sim = gpp.Simulation(keys)
        first = sim.diagnostics()
        seconds = min(seconds, _timed(sim.run))
    peak, last = _peak_bytes(), sim.diagnostics()
    return {
        "seconds": seconds,
        "steps": sim.step_number,
        "error": getattr(problems, error)(sim),
        "peak": peak,
        "fields": peak - idle,
        "energy_over_kinetic": abs(last["energy"] - first["energy"]) / last["kinetic"],
        **{name: abs(last[name] / first[name] - 1) for name in ("mass", "energy")},
    }


def example_run(path: str, keys: Keys) -> dict[str, float]:
    """The time of a shipped inputs file with no plotfiles, its drifts, and its last K and W."""
    keys = keys | {"verbose": False, "amr.plot_per": None, "amr.plot_redshifts": None}
    gpp.Simulation.from_inputs(path, keys | {"max_step": 1}).run()
    sim = gpp.Simulation.from_inputs(path, keys | {"diag.file": "timed.csv"})
    first, seconds, last = sim.diagnostics(), _timed(sim.run), sim.diagnostics()
    scale = max(max(row["kinetic"], abs(row["potential"])) for row in (first, last))
    mass = abs((last["mass"] + last.get("absorbed_mass", 0)) / first["mass"] - 1)
    return last | {"seconds": seconds, "mass": mass, "energy": abs(last["energy"] - first["energy"]) / scale}


def crossing_run(keys: Keys) -> dict[str, float]:
    """The largest drifts of mass and momentum, and the number of meshes that each refined level has had."""
    sim, worst, meshes = gpp.Simulation(keys), np.zeros(2), [set(), set()]
    first = sim.diagnostics()
    for step in range(1, keys["max_step"] + 1):
        sim.step()
        for seen, grid in zip(meshes, sim._state.hierarchy.grids[1:], strict=True):
            seen.add(grid.boxes.tobytes())
        if step % 20 == 0:
            before, now = (
                np.array([row[f"momentum_{d}"] for d in "xyz"]) for row in (first, sim.diagnostics())
            )
            drifts = (
                sim.diagnostics()["mass"] / first["mass"] - 1,
                np.linalg.norm(now - before) / np.linalg.norm(before),
            )
            worst = np.maximum(worst, np.abs(drifts))
    return {"mass": worst[0], "momentum": worst[1], "time": sim.time, "meshes": min(map(len, meshes))}


def stage_cost(n: int) -> dict[str, float]:
    """Seconds for a stage, and for a complex and a real pair of transforms by each means. They take turns."""
    sim, works = gpp.Simulation(problems.smooth(n) | {"gpp.fixed_dt": 0.1}), transforms.pairs(n)
    works["step"] = sim.step
    rounds = [{name: _timed(work) for name, work in works.items()} for _ in range(15)]
    least = {name: min(each[name] for each in rounds) for name in works}
    return least | {"stage": least["step"] / 6}


def refined_point_cost(keys: Keys) -> float:
    """What a refined point adds to a step, over the cost of a root point. The two runs take turns."""
    uniform, refined = (gpp.Simulation(keys | {"amr.max_level": levels}) for levels in (0, 1))
    alone, both = np.median([(_timed(uniform.step), _timed(refined.step)) for _ in range(25)], axis=0)
    root, child = (grid.layout.points for grid in refined._state.hierarchy.grids)
    return float((both - alone) / child / (alone / root))


def merger_run(keys: Keys) -> dict[str, float]:
    """The largest drifts of mass and energy, and the largest distance of K and W from the table."""
    _warm_up(keys)
    start, sim = _now(), gpp.Simulation(keys)
    rows = {0: sim.diagnostics()}
    for moment in range(1, int(keys["stop_time"]) + 1):
        sim.run(until=moment)
        rows[moment] = sim.diagnostics()
    distances = [
        abs(rows[moment][name] / value - 1)
        for moment, values in problems.MERGER_TABLE.items()
        for name, value in zip(("kinetic", "potential"), values, strict=True)
        if moment in rows
    ]
    drifts = {
        name: max(abs(row[name] / rows[0][name] - 1) for row in rows.values()) for name in ("mass", "energy")
    }
    finest = max(row["finest_level"] for row in rows.values())
    return {"seconds": _now() - start, "table": max(distances), "finest": finest, **drifts}


def idle_hooks(keys: Keys) -> float:
    """The share of a step that goes to asking for external potentials, point masses and the absorber."""
    import cProfile
    import pstats

    sim, profile = gpp.Simulation(keys), cProfile.Profile()
    sim.step()
    profile.runcall(lambda: [sim.step() for _ in range(5)])
    stats = pstats.Stats(profile)
    return (
        sum(
            row[3]
            for (file, *_), row in stats.stats.items()
            if file.endswith(("forces/total.py", "absorber.py"))
        )
        / stats.total_tt
    )


def jaxion_run(double: bool = False) -> dict[str, float]:
    from jaxion_peer import smooth_in_jaxion

    return smooth_in_jaxion(double)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gpp.InputWarning)
    result = globals()[sys.argv[1]](*json.loads(sys.argv[2]))
    if world().rank == 0:
        print(json.dumps(result))
