"""What can be said about a run before its mesh exists, or just after."""

from __future__ import annotations

import math

from amrex_gpp.evolve.memory import check_root
from amrex_gpp.evolve.scheme import Scheme
from amrex_gpp.evolve.solver import Solver
from amrex_gpp.gravity.mlmg import mlmg_problem
from amrex_gpp.inputs import Settings
from amrex_gpp.mesh.domain import Domain

_RK4_REAL_LIMIT = 2.78


def check_before_allocation(settings: Settings, domain: Domain, scheme: Scheme) -> None:
    """Raise InputError for a root that cannot fit, an unstable filter, or an MLMG that cannot be reached."""
    check_root(settings, domain, scheme)
    if scheme.stencil and scheme.ko_epsilon:
        order = scheme.stencil.filter_order
        # The filter's damping and the Laplacian's frequency peak on the same mode, and share RK4's limit.
        least = 2 / math.pi * (3 / (0.25 * _RK4_REAL_LIMIT)) ** (1 / order)
        if scheme.ko_epsilon < least:
            raise settings.error(
                "gpp.ko_epsilon",
                f"{scheme.ko_epsilon:g} makes the filter so strong that RK4 is unstable",
                f"Use {math.ceil(100 * least) / 100} or more (1 is usual), or 0 for no filter.",
            )
    if scheme.poisson_solver == "mlmg" and settings["amr.max_level"] and (problem := mlmg_problem()):
        raise settings.error("poisson.solver", problem, "Set poisson.solver = direct.")


def check_first_step(solver: Solver) -> None:
    """Raise InputError if a step that the user fixed is past RK4's limit on some level."""
    solver.warnings += solver.step_check.check(solver.plan(), solver.survey)
