"""From settings to a state that is ready to step. Nothing is written."""

from __future__ import annotations

import uuid
from dataclasses import dataclass

from amrex_gpp.driver.restart import find_checkpoint, resume
from amrex_gpp.driver.schedule import check_end_of_fresh_run, check_end_of_restart
from amrex_gpp.driver.setup_progress import SetupProgress
from amrex_gpp.initial import build_objects
from amrex_gpp.initial.particles import Newcomers
from amrex_gpp.initial.populate import populate
from amrex_gpp.inputs import Settings
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.mesh.heffte import check_heffte
from amrex_gpp.output.checkpoint_reader import Checkpoint
from amrex_gpp.parallel import threads
from amrex_gpp.parallel.ranks import world
from amrex_gpp.physics.equation import Equation
from amrex_gpp.refinement.memory import check_root
from amrex_gpp.state import RunState
from amrex_gpp.stepping.method import Method


@dataclass(frozen=True)
class Start:
    """`run` identifies the checkpoints that are this run's own. `notes` describe the initial state."""

    state: RunState
    run: str
    checkpoint: Checkpoint | None
    notes: tuple[str, ...] = ()


def start(settings: Settings) -> Start:
    """Collective. Whatever the user should hear of is left in the state's warnings."""
    warnings = threads.thread_warnings()
    check_heffte(settings)
    domain, equation = Domain.from_settings(settings), Equation.from_settings(settings)
    if settings["amr.plot_vars"] or settings["amr.derive_plot_vars"]:
        from amrex_gpp.output.plotfile import plot_variables

        plot_variables(settings, equation)
    checkpoint = find_checkpoint(settings, warnings)
    method = Method.from_settings(settings, checkpoint.header.integrator if checkpoint else None)
    check_root(settings, method.needs)
    warnings += [] if checkpoint else check_end_of_fresh_run(settings, equation)
    progress = SetupProgress(settings["verbose"] and world().rank == 0)
    objects = [] if checkpoint else build_objects(settings, domain, equation, progress)
    state = RunState(settings, method)
    state.warnings += [*warnings, *(text for each in objects for text in each.warnings)]
    run = world().broadcast(uuid.uuid4().hex)
    newcomers = Newcomers(state, progress)
    if not checkpoint:
        newcomers.place()
        populate(state, objects, progress)
        newcomers.set_moving()
    else:
        if resume(state, checkpoint, newcomers):
            run = checkpoint.header.run
        state.warnings += check_end_of_restart(settings, state.equation, state.step, state.time)
    state.check_step()
    return Start(
        state, run, checkpoint, (*(text for each in objects for text in each.notes), *newcomers.notes)
    )
