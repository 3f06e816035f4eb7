"""What can be said about a run before its mesh exists, or just after."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from amrex_gpp.evolve.scheme import Scheme
from amrex_gpp.evolve.solver import Solver
from amrex_gpp.gravity.mlmg import mlmg_problem
from amrex_gpp.inputs import Settings
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.layout import process_grid
from amrex_gpp.mesh.parallel import world

_RK4_REAL_LIMIT = 2.78


def root_bytes(settings: Settings, domain: Domain, scheme: Scheme) -> float:
    """The memory of the root's fields and FFT work space, summed over the ranks."""
    ranks, components = world().size, 2 * len(settings["gpp.fields"])
    shape = np.array(domain.n_cell, dtype=float)
    along_z, along_y = process_grid(ranks, shape)
    pieces = np.maximum(np.ceil(shape / settings["amr.max_grid_size"][0]), [1, along_y, along_z])
    points, with_ghosts = shape.prod(), (shape + 2 * scheme.ghost * pieces).prod()
    # Each transpose has its target and the two message buffers; a root in several boxes is copied first.
    work = (pieces.prod() > ranks) + (ranks > 1) * (3 + (along_y > 1))
    values = with_ghosts * components * (3 if scheme.stencil else 1) + points
    values += points * (work if domain.periodic else 8 * (work + 2))
    values += points * (components * work if not scheme.stencil else 0)
    values += points * (
        2 * (settings["amr.max_level"] > 0)
        + bool(settings.members("external") or settings.members("point_masses"))
    )
    return 8 * float(values)


def _machine_bytes() -> float:
    import psutil

    limits = [float(psutil.virtual_memory().total)]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        path = Path("/sys/fs/cgroup", name)
        if path.exists() and (text := path.read_text().strip()).isdigit():
            limits.append(float(text))
    return min(limits)


def check_before_allocation(settings: Settings, domain: Domain, scheme: Scheme) -> None:
    """Raise InputError for a root that cannot fit, an unstable filter, or an MLMG that cannot be reached."""
    needed, available = root_bytes(settings, domain, scheme), world().machines() * _machine_bytes()
    if world().max(needed > available):
        raise settings.error(
            "amr.n_cell",
            f"the root level needs about {needed / 2**30:.3g} GiB, and there are {available / 2**30:.3g} GiB",
            "Use a coarser root with a higher amr.max_level, or more machines.",
        )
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
