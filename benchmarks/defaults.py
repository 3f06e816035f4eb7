"""The measurements behind the defaults.

python benchmarks/defaults.py choices    # each default against its neighbours, on all three problems
python benchmarks/defaults.py frontier   # error against time on *smooth*, as error_against_time.png
"""

from __future__ import annotations

import subprocess

import problems
from probes import jaxion_run, measure, merger_run, whole_run
from problems import Keys
from reporting import main


def criterion(name: str, **options: float) -> Keys:
    keys: Keys = {"amr.refinement_indicators": "c", "amr.refine.c.criterion": name}
    return keys | {f"amr.refine.c.{option}": value for option, value in options.items()}


CHOICES: dict[str, Keys] = {
    "the defaults": {},
    "`fd6`": {"gpp.stencil": "fd6"},
    "buffer 0": {"amr.n_error_buf": 0},
    "buffer 4": {"amr.n_error_buf": 4},
    "`truncation` at 1e-4": criterion("truncation", threshold=1e-4),
    "`potential`": criterion("potential"),
    "subcycle 2": {"gpp.subcycle": 2},
    "filter ε = 1": {"gpp.ko_epsilon": 1},
    "no filter": {"gpp.ko_epsilon": 0},
}


def choices() -> None:
    """Error, and time over the defaults' time. The merger's error is its energy drift to t = 30."""
    problems.smooth_reference()
    print("| change | *smooth*, 32³ and 2 levels | *deep* | *merger*, 32³ and 2 levels |\n|---|---|---|---|")
    runs = (
        (whole_run, problems.smooth(32) | {"amr.max_level": 2}, "smooth_error"),
        (whole_run, problems.deep(), "deep_error"),
        (merger_run, problems.merger() | {"amr.n_cell": [32] * 3, "stop_time": 30}),
    )
    default_seconds: dict[int, float] = {}
    for name, keys in CHOICES.items():
        cells = []
        for column, (probe, problem, *error) in enumerate(runs):
            try:
                result = measure(probe, problem | keys, *error)
            except subprocess.CalledProcessError:
                cells.append("fails")
                continue
            time = result["seconds"] / default_seconds.setdefault(column, result["seconds"])
            cells.append(f"{result['error' if error else 'energy']:.1e} in {time:.2f}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def frontier() -> None:
    """Error against time on *smooth*, with a 64³ root."""
    from matplotlib.figure import Figure

    problems.smooth_reference()
    curves: dict[str, list[Keys]] = {
        "split4, 4 to 16 steps": [{"gpp.fixed_dt": 10 / n} for n in (4, 6, 8, 12, 16)],
        "split2, 40 to 160 steps": [
            {"gpp.integrator": "split2", "gpp.fixed_dt": 10 / n} for n in (40, 80, 160)
        ],
        "rk4 with fd8, 0 and 1 levels": [{"gpp.stencil": "fd8", "amr.max_level": n} for n in (0, 1)],
        "the paper's scheme, 0 and 1 levels": [problems.PAPER_SCHEME | {"amr.max_level": n} for n in (0, 1)],
    }
    peer = measure(jaxion_run)
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for label, runs in curves.items():
        results = [measure(whole_run, problems.smooth() | keys, "smooth_error") for keys in runs]
        axes.loglog(
            [r["seconds"] / peer["seconds"] for r in results],
            [r["error"] for r in results],
            "o-",
            label=label,
        )
    axes.loglog(1, peer["error"], "k*", markersize=12, label="Jaxion 0.0.13")
    axes.set(xlabel="time on one core, over Jaxion's", ylabel="relative error of the density")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    figure.savefig("error_against_time.png", dpi=100)


if __name__ == "__main__":
    main(__doc__, [choices, frontier])
