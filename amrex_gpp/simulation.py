"""The Python interface: it wires the packages together."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from amrex_gpp.evolve.preflight import check_before_allocation, check_first_step
from amrex_gpp.evolve.scheme import Scheme
from amrex_gpp.evolve.solver import Solver
from amrex_gpp.initial import build_objects
from amrex_gpp.initial.populate import populate
from amrex_gpp.inputs import Settings, load_settings
from amrex_gpp.mesh import threads
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.output.diagnostics import diagnostics
from amrex_gpp.output.sample import sample
from amrex_gpp.physics.equation import Equation


class Simulation:
    def __init__(self, inputs: Mapping[str, Any]) -> None:
        self.settings = settings = inputs if isinstance(inputs, Settings) else load_settings(None, inputs)
        threads.thread_count()
        domain, equation = Domain.from_settings(settings), Equation.from_settings(settings)
        scheme = Scheme.from_settings(settings)
        check_before_allocation(settings, domain, scheme)
        objects = build_objects(settings, domain, equation)
        self._solver = Solver(settings, domain, equation, scheme)
        populate(self._solver, objects)
        check_first_step(self._solver)

    @classmethod
    def from_inputs(cls, path: str | Path, overrides: Mapping[str, Any] | Sequence[str] = ()) -> Simulation:
        return cls(load_settings(path, overrides))

    @property
    def time(self) -> float:
        return self._solver.time

    def step(self) -> None:
        self._solver.advance()

    def run(self, until: float | None = None) -> None:
        end = until if until is not None else self.settings["stop_time"] or math.inf
        while self.time < end and self._solver.step != self.settings["max_step"]:
            self._solver.advance(end)

    def diagnostics(self) -> dict[str, Any]:
        return diagnostics(self._solver)

    def sample(
        self,
        name: str,
        level: int = 0,
        lo: Sequence[float] | None = None,
        hi: Sequence[float] | None = None,
        *,
        field: str | None = None,
    ) -> np.ndarray:
        return sample(self._solver, name, level, lo, hi, field)
