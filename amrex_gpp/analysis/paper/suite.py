"""The list of runs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

from amrex_gpp.analysis.runs import read_diagnostics
from amrex_gpp.inputs import InputError

# The directories of the finished runs, by name.
Finished = Mapping[str, Path]

PROBLEMS = {"boosted_soliton": 100, "boosted_vortex": 100, "soliton_merger": 100, "vortex_merger": 200}
LEVELS = (0, 1, 2)
LEVEL_TITLES = ("root alone", "1 refined level", "2 refined levels")
EPSILONS = (1, 1.25, 1.5)
CLOUDS = ("condensation", "condensation_refined")
COST_FILE = "cost.json"
# The paper gives no buffer. Its memory table implies a first level of about 32³ points, as this one gives.
LOSS_BUFFER = 2
# Shorter runs with other buffers show what the level's edge does to the mass.
EDGE_BUFFERS, EDGE_EPSILONS = (0, 1, 6), (1, 1.5)


@dataclass(frozen=True)
class Run:
    """A `timed` run writes no plotfile or checkpoint, and records its time and memory."""

    name: str
    example: str
    stop_time: float
    keys: dict[str, object] = field(default_factory=dict)
    timed: bool = False

    @property
    def arguments(self) -> list[str]:
        keys = {"stop_time": self.stop_time, **self.keys}
        if not self.timed:
            keys |= {"amr.restart": "latest", "amr.check_per": self.stop_time / 10, "amr.check_keep": 2}
        return ["--example", self.example, *(f"{key}={value}" for key, value in keys.items())]

    def time_reached(self, root: Path) -> float | None:
        try:
            return float(read_diagnostics(root / self.name)["time"][-1])
        except InputError:
            return None

    def reached_its_end(self, root: Path) -> bool:
        return (self.time_reached(root) or 0.0) >= self.stop_time * (1 - 1e-9)

    def is_finished(self, root: Path) -> bool:
        return (root / self.name / COST_FILE).is_file() if self.timed else self.reached_its_end(root)


def loss_name(level: int, epsilon: float) -> str:
    return f"loss_l{level}_eps{epsilon:g}"


def edge_name(buffer: int, epsilon: float) -> str:
    return f"edge_buf{buffer}_eps{epsilon:g}"


def cost_name(cells: int, level: int) -> str:
    return f"cost_{cells}_l{level}"


def suite(quick: bool = False) -> list[Run]:
    """The quick suite has 32³ roots and short times: it tries the commands, not the paper's claims."""
    scale = 20 if quick else 1
    shared: dict[str, object] = {"poisson.solver": "auto", "poisson.direct_rtol": 1e-4}
    if quick:
        shared["amr.n_cell"] = "32 32 32"
    runs = []
    for problem, duration in PROBLEMS.items():
        keys = shared | {"amr.plot_per": duration / scale / 5}
        for level in LEVELS:
            name = f"{problem}_l{level}"
            runs.append(Run(name, f"paper/{problem}", duration / scale, keys | {"amr.max_level": level}))
        if problem == "soliton_merger":
            with_mlmg = runs[-1].keys | {"poisson.solver": "mlmg"}
            runs.append(Run(f"{name}_mlmg", f"paper/{problem}", duration / scale, with_mlmg))

    duration = 10 if quick else 1000

    def loss_run(name: str, stop_time: float, level: int, epsilon: float, buffer: int) -> Run:
        keys = {"amr.max_level": level, "gpp.ko_epsilon": epsilon, "amr.n_error_buf": buffer}
        quiet = {"amr.plot_per": 0, "diag.per": 1}
        return Run(name, "paper/boosted_soliton", stop_time, {**shared, **keys, **quiet})

    for level, epsilon in product(LEVELS[:2], EPSILONS):
        runs.append(loss_run(loss_name(level, epsilon), duration, level, epsilon, LOSS_BUFFER))
    for buffer, epsilon in product(EDGE_BUFFERS, EDGE_EPSILONS):
        runs.append(loss_run(edge_name(buffer, epsilon), duration / 10, 1, epsilon, buffer))

    keys = {key: value for key, value in shared.items() if key.startswith("amr.")} | {
        "amr.plot_per": 10 / scale
    }
    split_step = {"gpp.integrator": "split4", "gpp.stencil": "auto", "gpp.cfl": "auto", "gpp.ko_epsilon": 0}
    split_step["gpp.tolerance"] = 4e-4  # as the refined cloud has
    runs.append(Run(CLOUDS[0], "paper/condensation", 100 / scale, keys | split_step))
    runs.append(Run(CLOUDS[1], "condensation_refined", 100 / scale, keys))

    for cells, stop_time in [(32, 8.0)] if quick else [(64, 4.0), (128, 0.5)]:
        keys = shared | {"amr.n_cell": f"{cells} {cells} {cells}", "amr.plot_per": 0, "diag.per": 0}
        for level in LEVELS:
            own = keys | {"diag.int": 0, "amr.max_level": level}
            runs.append(Run(cost_name(cells, level), "paper/boosted_soliton", stop_time, own, timed=True))
    return runs
