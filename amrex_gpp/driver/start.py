"""From settings to a solver that is ready to step. Nothing is written."""

from __future__ import annotations

import uuid
from dataclasses import dataclass

from amrex_gpp.driver.restart import find_checkpoint, resume
from amrex_gpp.driver.schedule import check_end_of_fresh_run, check_end_of_restart
from amrex_gpp.driver.setup_progress import SetupProgress
from amrex_gpp.evolve.preflight import check_before_allocation, check_first_step
from amrex_gpp.evolve.scheme import Scheme
from amrex_gpp.evolve.solver import Solver
from amrex_gpp.initial import build_objects
from amrex_gpp.initial.populate import populate
from amrex_gpp.inputs import Settings
from amrex_gpp.mesh import threads
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.parallel import world
from amrex_gpp.output.checkpoint_reader import Checkpoint
from amrex_gpp.physics.equation import Equation


@dataclass(frozen=True)
class Start:
    """`run` identifies the checkpoints that are this run's own."""

    solver: Solver
    run: str
    checkpoint: Checkpoint | None


def start(settings: Settings) -> Start:
    """Collective. Whatever the user should hear of is left in the solver's warnings."""
    threads.thread_count()
    domain, equation = Domain.from_settings(settings), Equation.from_settings(settings)
    scheme = Scheme.from_settings(settings)
    if settings["amr.plot_vars"] or settings["amr.derive_plot_vars"]:
        from amrex_gpp.output.plotfile import plot_variables

        plot_variables(settings, equation)
    check_before_allocation(settings, domain, scheme)
    warnings: list[str] = []
    checkpoint = find_checkpoint(settings, warnings)
    warnings += [] if checkpoint else check_end_of_fresh_run(settings, equation)
    progress = SetupProgress(settings["verbose"] and world().rank == 0)
    objects = [] if checkpoint else build_objects(settings, domain, equation, progress)
    solver = Solver(settings, domain, equation, scheme)
    solver.warnings += [*warnings, *(text for each in objects for text in each.warnings)]
    run = world().broadcast(uuid.uuid4().hex)
    if not checkpoint:
        populate(solver, objects, progress)
    elif resume(solver, checkpoint):
        run = checkpoint.header.run
    if checkpoint:
        solver.warnings += check_end_of_restart(settings, solver.equation, solver.step, solver.time)
    check_first_step(solver)
    return Start(solver, run, checkpoint)
