"""Print each speed, memory and accuracy target beside its measurement, as ratios within this run.

    python benchmarks/run.py [SECTION ...]

With no section it runs all but `heffte`. `threads` and `ranks` need two idle cores, and `smooth` the
extra `bench`.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import problems
from probes import idle_hooks, jaxion_run, measure, merger_run, step_cost, update_cost, whole_run
from problems import PAPER_SCHEME, Keys
from reporting import main, report

PAPER_LEVELS: Keys = {
    "amr.max_level": 2,
    "amr.n_error_buf": [6, 4],
    "amr.refinement_indicators": "w",
    "amr.refine.w.criterion": "potential",
}


def uniform(n: int) -> Keys:
    return problems.smooth(n) | PAPER_SCHEME


def least_steps(*runs: Callable[[], dict[str, float]]) -> list[float]:
    """Each run's best step time of three. They take turns, because a shared machine's speed drifts."""
    return [
        min(times) for times in zip(*([run()["mean_step"] for run in runs] for _ in range(3)), strict=True)
    ]


def smooth() -> None:
    """Time to Jaxion's error, and the default's error."""
    problems.smooth_reference()
    # The two take turns, because a shared machine's speed drifts.
    keys = problems.smooth() | {"gpp.tolerance": 6e-4}
    rounds = [(measure(jaxion_run), measure(whole_run, keys, "smooth_error", 3)) for _ in range(3)]
    peer, matched = (min(each, key=lambda result: result["seconds"]) for each in zip(*rounds, strict=True))
    default = measure(whole_run, problems.smooth(), "smooth_error", 3)
    report("Jaxion's error", peer["error"])
    report("our error with gpp.tolerance = 6e-4", matched["error"], at_most=peer["error"])
    report("Jaxion's time over ours, at that error", peer["seconds"] / matched["seconds"], at_least=20)
    report("our error with nothing set", default["error"], at_most=1e-4)
    report("Jaxion's time over ours, with nothing set", peer["seconds"] / default["seconds"])
    double = measure(jaxion_run, True)
    report("Jaxion's time in double precision, as ours is, over ours", double["seconds"] / matched["seconds"])


def deep() -> None:
    """Refinement against the cheapest uniform run of the same error."""
    refined = measure(whole_run, problems.deep() | {"gpp.tolerance": 1e-3}, "deep_error")
    flat = measure(whole_run, problems.deep(384, 0) | {"gpp.fixed_dt": 10 / 6}, "deep_error")
    report("error, 24³ and five levels", refined["error"], at_most=1e-3)
    report("error, 384³ and six steps", flat["error"], at_most=1e-3)
    report("uniform time over refined", flat["seconds"] / refined["seconds"], at_least=10)
    report("uniform peak memory over refined", flat["peak"] / refined["peak"], at_least=10)
    report("the same, less the idle program's memory", flat["fields"] / refined["fields"])


def merger() -> None:
    """Conservation in the merger, with the defaults and amr.max_level = 2."""
    result = measure(merger_run, problems.merger())
    report("mass drift to t = 100", result["mass"], at_most=1e-4)
    report("energy drift to t = 100", result["energy"], at_most=1e-3)
    report("K and W from the table, to t = 50", result["table"], at_most=2e-3)
    report("finest level used", result["finest"])


def paper() -> None:
    """The cost of the paper's scheme."""
    costs = {n: measure(step_cost, uniform(n), 9, True) for n in (64, 128)}
    for n, cost in costs.items():
        report(f"FFT pairs in a uniform step at {n}³", cost["step"] / cost["fft_pair"], at_most=18)
    report(
        "bytes a point, from 64³ to 128³",
        (costs[128]["peak"] - costs[64]["peak"]) / (128**3 - 64**3),
        at_most=97,
    )
    for solver, limit in (("direct", 3), ("mlmg", 8)):
        cost = measure(step_cost, uniform(64) | PAPER_LEVELS | {"poisson.solver": solver}, 32)
        refined = (cost["mean_step"] - costs[64]["step"]) / sum(cost["updates"][1:])
        report(
            f"a refined point's step over a root point's, {solver}",
            refined / (costs[64]["step"] / 64**3),
            at_most=limit,
        )


def size() -> None:
    """The cost per point as the mesh grows."""

    def per_point(keys: Keys, steps: int) -> float:
        cost = measure(step_cost, keys, steps)
        return cost["step"] / cost["updates"][0]

    for name, keys in (("rk4", uniform), ("split4", problems.smooth)):
        report(
            f"cost per point at 256³ over 128³, {name}",
            per_point(keys(256), 1) / per_point(keys(128), 3),
            at_most=1.5,
        )
    few, many = (
        per_point(
            uniform(64)
            | {
                "amr.max_grid_size": 32,
                "amr.n_cell": [128, 128, nz],
                "geometry.prob_lo": [-20, -20, -nz * 5 / 32],
                "geometry.prob_hi": [20, 20, nz * 5 / 32],
            },
            3,
        )
        for nz in (64, 640)
    )
    report("cost per point with 320 boxes of 32³ over 32 such boxes", many / few, at_most=1)
    report("share of a plain step spent on physics that is off", measure(idle_hooks, uniform(64)))


def threads() -> None:
    """Two threads against one, at 128³."""
    for name, keys in (("rk4", uniform(128)), ("split4", problems.smooth(128))):
        one, two = least_steps(*(partial(measure, step_cost, keys, 5, threads=count) for count in (1, 2)))
        report(f"speed-up on two threads, {name}", one / two, at_least=1.6)


def ranks() -> None:
    """Parallel efficiency, T₁/(2 T₂), beside that of two independent runs of half the size; and memory."""
    two_levels = problems.merger() | PAPER_SCHEME | PAPER_LEVELS
    half = {"amr.n_cell": [128, 128, 64], "max_step": 16}
    split4, swarm = problems.smooth(128) | {"gpp.fixed_dt": 0.2}, problems.swarm() | {"gpp.tolerance": 3e-4}
    for name, keys, smaller, target in (
        ("uniform 128³, split4", split4 | {"max_step": 16}, half, 0.85),
        ("uniform 128³, the paper's scheme", uniform(128) | {"max_step": 16}, half, 0.85),
        ("refined swarm", swarm, {"amr.n_cell": [40] * 3}, 0.75),
        ("27 small clusters", problems.lattice() | {"max_step": 8}, None, 0.75),
        ("the paper's two-level merger", two_levels | {"max_step": 16}, None, 0.75),
    ):
        runs = [partial(measure, update_cost, keys, ranks=count) for count in (1, 2)]
        runs += [partial(measure, update_cost, keys | smaller, True, ranks=2)] if smaller else []
        one, two, *apart = np.median([[run() for run in runs] for _ in range(5)], axis=0)
        report(f"efficiency on two ranks, {name}", one / (2 * two), at_least=target)
        for each in apart:
            report("  two independent runs of half the size", one / each)
    serial, four = (measure(step_cost, uniform(192), 1, ranks=count)["fields"] for count in (1, 4))
    report("a rank's share of the serial field memory on four ranks, 192³", four / serial, at_most=0.35)


def heffte() -> None:
    """heFFTe's time for a step over the built-in FFT's. It needs the library; see docs/cluster.md."""
    keys = {"gpp.fixed_dt": 0.2, "max_step": 4}
    isolated = problems.smooth(64) | keys | {"geometry.is_periodic": [0, 0, 0]}
    for name, own in (("periodic 128³", problems.smooth(128) | keys), ("isolated 64³", isolated)):
        for count in (1, 2, 3, 4):
            engines = [own | {"fft.engine": engine} for engine in ("builtin", "heffte")]
            rounds = [[measure(update_cost, each, ranks=count) for each in engines] for _ in range(3)]
            ours, theirs = 1e9 * np.median(rounds, axis=0)
            report(f"{name} on {count} ranks: {theirs:.0f} over {ours:.0f} ns a point", theirs / ours)


def start() -> None:
    """Seconds to an answer, with a warm cache."""

    def seconds(*arguments: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "amrex_gpp", *arguments], cwd=folder, capture_output=True, check=True
            )
            return time.perf_counter() - began

    ready = ("--example", "soliton_merger", "max_step=0", "amr.plot_per=-1")
    for name, arguments, limit in (
        ("the first step", ready, 3),
        ("--help", ["--help"], 0.5),
        ("--keys", ["--keys"], 0.5),
    ):
        report(f"seconds to {name}", min(seconds(*arguments) for _ in range(3)), at_most=limit)


if __name__ == "__main__":
    main(__doc__, [smooth, deep, merger, paper, size, threads, ranks, start], on_request=[heffte])
