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
    settings, plan = solver.settings, solver.plan()
    key = next((key for key in ("gpp.fixed_dt", "gpp.cfl") if settings[key]), "gpp.dt_scale")
    if not solver.scheme.stencil:
        return
    excess = [solver.control.instability(plan, solver.surveys, solver.time, worst) for worst in (False, True)]
    problem = f"the step is {excess[1]:.3g} times RK4's stability limit"
    cure = f"Use at most {0.99 * settings[key] / excess[1]:.3g}, or remove the key for an automatic step."
    if excess[0] > 1:
        raise settings.error(key, problem, cure)
    if excess[1] > 1:
        solver.warnings.append(settings.describe(key, f"{problem} where V + gρ is most extreme", cure))
