"""What a run says of itself at its start and its end."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from amrex_gpp.console import plural
from amrex_gpp.driver.start import Start
from amrex_gpp.parallel import launcher, threads
from amrex_gpp.parallel.ranks import world
from amrex_gpp.state import RunState
from amrex_gpp.version import __version__


def count(number: float, noun: str) -> str:
    digits = f"{number:,.0f}" if number < 1e12 else f"{number:.3g}"
    return f"{digits} {plural(noun, number)}"


def moment(state: RunState) -> str:
    text = f"step {state.step}, t = {state.time:.6g}{' Myr' if state.equation.physical_units else ''}"
    if state.equation.expansion:
        text += f", z = {round(1 / state.equation.scale_factor(state.time) - 1, 9) + 0.0:.4g}"
    return text


def banner(start: Start, forecast: Sequence[str]) -> str:
    """Collective. The choices made, the mesh, the step, the memory, and the lines of the `forecast`."""
    state, step = start.state, start.state.next_step
    settings = state.settings
    origin = f"from {start.checkpoint.path}" if start.checkpoint else "from the initial state"
    if settings["amr.restart"] and not start.checkpoint:
        origin += ": there is no whole checkpoint"
    length, duration = (" kpc", " Myr") if state.equation.physical_units else ("", "")
    sides = " x ".join(f"{side:g}" for side in state.domain.extent)
    ranks, cores = count(world().size, "rank"), count(threads.thread_count(), "thread")
    cells = " x ".join(map(str, state.domain.n_cell))
    lines = [
        f"amrex-gpp {__version__} on {ranks} with {cores}{' each' if world().size > 1 else ''}",
        f"  method     {state.method.describe()}{state.gravity.describe()}",
        f"  tolerance  {settings['gpp.tolerance']:g}",
        f"  box        {sides}{length}, {'periodic' if state.domain.periodic else 'isolated'}",
        f"  mesh       {cells} cells, amr.max_level = {settings['amr.max_level']}",
    ]
    for number, grid in enumerate(state.hierarchy.grids):
        layout = grid.layout
        lines.append(
            f"  level {number:<4} {count(layout.points, 'point')} in {count(len(layout.boxes), 'box')}, "
            f"h = {grid.spacing.min():.4g}{length}, dt = {step.dt_of_level(number):.4g}{duration}"
        )
    budget = state.regridder.memory
    lines += [
        f"  time step  {step.dt:.6g}{duration} on the root",
        f"  memory     about {world().sum(budget.peak()) / 2**20:,.1f} MiB on this mesh; {budget.room()}",
        f"  start      {moment(state)}, {origin}",
        *(f"  object     {text}" for text in start.notes),
    ]
    if advice := launcher.advice_on_stopping():
        lines.append(f"  to stop    {advice}")
    return "\n".join([*lines, *forecast])


def breakdown(seconds: Mapping[str, float]) -> str:
    total = sum(seconds.values())
    lines = [f"Time on rank 0: {total:.2f} s" if world().size > 1 else f"Time: {total:.2f} s"]
    for task, spent in sorted(seconds.items(), key=lambda item: -item[1]):
        if spent >= 5e-4 * total:
            lines.append(f"  {task:<26}{spent:9.2f} s {spent / total:7.1%}")
    return "\n".join(lines)
