"""Time to a given error with refinement, against uniform grids and the first release.

    python benchmarks/halos.py [SECTION ...]

Nothing is set but the problem, the mesh's size and gpp.tolerance. `swarm` draws error_against_time.png.
"""

from __future__ import annotations

import numpy as np
import problems
from probes import (
    ROOT,
    crossing_run,
    example_run,
    measure,
    merger_run,
    refined_point_cost,
    released_tree,
    stage_cost,
    step_cost,
    whole_run,
)
from problems import Keys
from reporting import main, report

_DEFAULT_TOLERANCE = 1e-4


def within(tolerance: float, keys: Keys) -> Keys:
    return keys | {"gpp.tolerance": tolerance}


def swarm() -> None:
    """The quickest run with an error of at most 1e-3, with refinement and without."""
    tolerances = (1e-3, 3e-4, 2e-4, 1e-4)
    meshes = {(40, 2): tolerances, (48, 2): tolerances} | dict.fromkeys(
        [(112, 0), (120, 0), (128, 0)], tolerances[1:3]
    )
    curves = {
        mesh: [
            measure(whole_run, within(each, problems.swarm(*mesh)), "swarm_error") | {"asked": each}
            for each in asked
        ]
        for mesh, asked in meshes.items()
    }
    for (n, levels), runs in curves.items():
        for run in runs:
            name = f"{n}³, {levels} levels, tolerance {run['asked']:g}"
            print(
                f"  {name:<36}",
                *(f"{key} {run[key]:<8.3g}" for key in ("error", "seconds", "mass", "energy")),
            )

    def quickest(refined: bool, drift: float) -> dict[str, float]:
        runs = [run for (_, levels), each in curves.items() for run in each if bool(levels) == refined]
        good = [run for run in runs if run["error"] <= 1e-3 and max(run["mass"], run["energy"]) <= drift]
        return min(good or runs, key=lambda run: run["seconds" if good else "error"])

    uniform, refined = quickest(False, np.inf), quickest(True, 2e-5)
    report("error of the quickest refined run that keeps mass and energy", refined["error"], at_most=1e-3)
    report("its drift of the mass", refined["mass"], at_most=2e-5)
    report("its drift of the energy", refined["energy"], at_most=2e-5)
    report("the quickest uniform run's time over its", uniform["seconds"] / refined["seconds"], at_least=1.5)
    report("the same, for the error alone", uniform["seconds"] / quickest(True, np.inf)["seconds"])
    _draw(curves, uniform["seconds"])


def _draw(curves: dict[tuple[int, int], list[dict[str, float]]], unit: float) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for (n, levels), runs in curves.items():
        style, label = ("o-", f"{n}³ and {levels} levels") if levels else ("s--", f"uniform {n}³")
        axes.semilogy(
            [run["seconds"] / unit for run in runs], [run["error"] for run in runs], style, label=label
        )
    axes.axhline(1e-3, color="grey", linewidth=0.8)
    axes.set(
        xlabel="time, over that of the quickest uniform run below 1e-3",
        ylabel="relative error of the density",
    )
    axes.set_xlim(left=0)
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small", loc="lower left")
    figure.savefig("error_against_time.png", dpi=100)


def cloud() -> None:
    """To t = 100 on 64³ and one level, against 128³. Both have the shipped example's tolerance."""
    refined, uniform = (
        measure(whole_run, within(4e-4, problems.cloud(*mesh)), "core_error") for mesh in ((64, 1), (128, 0))
    )
    report("uniform time over refined", uniform["seconds"] / refined["seconds"], at_least=3)
    report("drift of the mass", refined["mass"], at_most=1e-3)
    report("drift of the energy, over the last K", refined["energy_over_kinetic"], at_most=2e-3)
    report("the core's distance from the fit", refined["error"], at_most=0.1)
    report("the same on the uniform grid", uniform["error"])
    report("seconds of the refined run", refined["seconds"])


def deep() -> None:
    """Against the release with its defaults."""
    old = measure(whole_run, problems.deep(), "deep_error", release=True)
    report("the release's error, on 24³ and five levels", old["error"])
    for mesh in ((24, 5), (32, 4)):
        new = measure(whole_run, within(1e-3, problems.deep(*mesh)), "deep_error", 3)
        report(
            f"error on {mesh[0]}³ and {mesh[1]} levels, with a tolerance of 1e-3", new["error"], at_most=1e-3
        )
        report("the release's time over ours", old["seconds"] / new["seconds"], at_least=8)


def _compare(
    name: str, old: dict[str, float], new: dict[str, float], drifts: list[str], allowed: float
) -> None:
    report(f"{name}: the release's time over ours", old["seconds"] / new["seconds"], at_least=1)
    for drift in drifts:
        report(
            f"  drift of the {drift} (the release: {old[drift]:.2g})",
            new[drift],
            at_most=max(2 * old[drift], allowed),
        )


def _example(name: str, keys: Keys) -> tuple[dict[str, float], dict[str, float]]:
    """Each version runs its own copy of the inputs."""
    # The release's spectrum, and so the reference, has the velocities of cold matter.
    same_start = {"init.matter.growth": "cold"} if name == "physics/halo" else {}
    old = measure(example_run, str(released_tree() / f"inputs/{name}.inputs"), keys, release=True)
    return old, measure(example_run, str(ROOT / f"inputs/{name}.inputs"), keys | same_start)


def examples() -> None:
    """The shipped examples against the release. Those of the paper's scheme take their first steps."""
    for path in sorted((ROOT / "inputs").rglob("*.inputs")):
        name = str(path.relative_to(ROOT / "inputs").with_suffix(""))
        if name == "condensation_refined" or name.startswith("studies/"):
            continue
        old, new = _example(name, {"max_step": 12} if name.startswith("paper/") else {})
        # Expansion and an absorbing layer change the energy.
        drifts = ["mass"] if "redshift" in new or "absorbed_mass" in new else ["mass", "energy"]
        _compare(name, old, new, drifts, _DEFAULT_TOLERANCE)
        for column, value in problems.COSMOS.items() if "redshift" in new else ():
            before, now = (abs(run[column] / value - 1) for run in (old, new))
            report(f"  {column} energy from uniform 96³ (the release: {before:.2g})", now)


def long_runs() -> None:
    """*merger* and the refined cloud against the release."""
    old, new = (measure(merger_run, problems.merger(), release=release) for release in (True, False))
    _compare("merger", old, new, ["mass", "energy"], _DEFAULT_TOLERANCE)
    report(f"  K and W from the table (the release: {old['table']:.2g})", new["table"], at_most=2e-3)
    _compare("condensation_refined", *_example("condensation_refined", {}), ["mass", "energy"], 4e-4)


def stage() -> None:
    """The cost of a uniform stage, and of a refined point."""
    for n in (64, 128):
        cost = measure(stage_cost, n)
        report(
            f"a stage at {n}³, with its share of the step's survey, over FFTW",
            cost["stage"] / cost["FFTW"],
            at_most=1.3,
        )
        for name in ("the built-in FFT", "ducc0", "matrix products"):
            report(f"  its transforms by {name}", cost[name] / cost["FFTW"])
    for side in (12, 24):
        keys = problems.swarm(96, 1) | {
            "gpp.fixed_dt": 0.15,
            "amr.regrid_int": 1,
            "amr.n_error_buf": 0,
        }
        keys |= {"amr.refinement_indicators": "b", "amr.refine.b.in_box_lo": [-side / 2] * 3}
        cost = measure(refined_point_cost, keys | {"amr.refine.b.in_box_hi": [side / 2] * 3})
        report(f"a refined point over a root point, in a box of {4 * side}³", cost, at_most=2)


def tolerance() -> None:
    """The error over the tolerance, and the time over that of the next tighter one."""
    problems.smooth_reference()
    for name, keys, error in (
        ("smooth", problems.smooth(), "smooth_error"),
        ("collision", problems.collision() | {"amr.max_level": 1}, "collision_error"),
        ("swarm to t = 20", problems.swarm(end=20), "swarm_error"),
    ):
        tighter = None
        for each in (1e-5, 1e-4, 1e-3):
            run = measure(whole_run, within(each, keys), error, 1 if "swarm" in name else 3)
            report(f"{name} at {each:g}, in {run['steps']} steps: error", run["error"] / each, at_most=3)
            if tighter:
                report("  time", run["seconds"] / tighter["seconds"], at_most=1)
            tighter = run


def crossing() -> None:
    """A soliton on two moving levels, for 2,000 steps."""
    run = measure(crossing_run, problems.crossing())
    report("times that it crosses the box along x", run["time"] * np.pi / 4 / 96)
    report("different meshes that each level has had, at least", run["meshes"])
    report("largest drift of the mass", run["mass"], at_most=2e-4)
    report("largest drift of the momentum", run["momentum"], at_most=1e-3)


def size() -> None:
    """The swarm's solitons on a level over a third of the box's side, at ten times the points."""
    region = {"amr.refine.b.in_box_lo": [-8] * 3, "amr.refine.b.in_box_hi": [8] * 3, "amr.n_error_buf": 0}
    region |= {"amr.refinement_indicators": "b"}
    small, large = (
        measure(step_cost, problems.swarm(n, 1) | region | {"gpp.fixed_dt": 1500 / n**2}, 7)
        for n in (96, 216)
    )
    points = sum(large["updates"]) / sum(small["updates"])
    report("points, over those of the small run", points)
    report(
        "time of a step, for ten times the points", 10 * large["step"] / small["step"] / points, at_most=13
    )
    report("memory, for ten times the points", 10 * large["fields"] / small["fields"] / points, at_most=11)


if __name__ == "__main__":
    main(__doc__, [swarm, cloud, deep, examples, long_runs, stage, tolerance, crossing, size])
