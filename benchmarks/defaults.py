"""The measurements behind the defaults of rk4.

python benchmarks/defaults.py    # each default against its neighbours, on three problems
"""

from __future__ import annotations

import subprocess

import problems
from probes import measure, merger_run, whole_run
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
    headings = [f"*{name}*: {what}" for name in ("smooth", "deep", "merger") for what in ("error", "time")]
    print(f"| change | {' | '.join(headings)} |\n{'|---' * 7}|")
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
                result = measure(probe, problem | {"gpp.integrator": "rk4"} | keys, *error)
            except subprocess.CalledProcessError:
                cells += ["fails", ""]
                continue
            time = result["seconds"] / default_seconds.setdefault(column, result["seconds"])
            cells += [f"{result['error' if error else 'energy']:.1e}", f"{time:.2f}"]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(__doc__, [choices])
