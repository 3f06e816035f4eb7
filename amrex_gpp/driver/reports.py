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


def _box(state: RunState) -> str:
    sides = " x ".join(f"{side:g}" for side in state.domain.extent)
    walls = "periodic" if state.domain.periodic else "isolated"
    return f"{sides}{' kpc' * state.equation.physical_units}, {walls}"


def _method(state: RunState) -> str:
    return f"{state.method.describe()}{state.gravity.describe()}"


def _cells(state: RunState) -> str:
    return f"{' x '.join(map(str, state.domain.n_cell))} cells"


def summary(state: RunState) -> dict[str, str]:
    """Not collective, since one rank alone may print a simulation."""
    fields, particles = state.equation.field_names, state.system.particles
    mass, in_msun = float(state.survey.sums.mass.sum()), " Msun" * state.equation.physical_units
    matter = [f"waves of mass {mass:.6g}{in_msun}" + f" ({', '.join(fields)})" * (len(fields) > 1)] * (
        mass > 0
    )
    matter += [
        f"{name} ({count(each.count, 'particle')})"
        for name, each in (particles.species.items() if particles else ())
    ]
    if bodies := state.settings["point_masses.objects"]:
        matter.append(count(len(bodies), "point mass"))
    rows = {
        "now": moment(state),
        "matter": ", ".join(matter) or "no matter",
        "box": _box(state),
        "mesh": f"{_cells(state)}, {count(state.hierarchy.finest, 'refined level')}",
    }
    for grid in state.hierarchy.grids:
        rows[f"level {grid.level}"] = _level(state, grid.level)
    return rows | {"method": _method(state), "tolerance": f"{state.settings['gpp.tolerance']:g}"}


def _level(state: RunState, number: int) -> str:
    grid = state.hierarchy.grids[number]
    return (
        f"{count(grid.layout.points, 'point')} in {count(len(grid.layout.boxes), 'box')}, "
        f"h = {grid.spacing.min():.4g}{' kpc' * state.equation.physical_units}"
    )


def banner(start: Start, forecast: Sequence[str]) -> str:
    """Collective. The choices made, the mesh, the step, the memory, and the lines of the `forecast`."""
    state, step = start.state, start.state.next_step
    settings = state.settings
    origin = f"from {start.checkpoint.path}" if start.checkpoint else "from the initial state"
    if settings["amr.restart"] and not start.checkpoint:
        origin += ": there is no whole checkpoint"
    duration = " Myr" * state.equation.physical_units
    ranks, cores = count(world().size, "rank"), count(threads.thread_count(), "thread")
    lines = [
        f"amrex-gpp {__version__} on {ranks} with {cores}{' each' if world().size > 1 else ''}",
        f"  method     {_method(state)}",
        f"  tolerance  {settings['gpp.tolerance']:g}",
        f"  box        {_box(state)}",
        f"  mesh       {_cells(state)}, amr.max_level = {settings['amr.max_level']}",
    ]
    for number in range(len(state.hierarchy.grids)):
        lines.append(
            f"  level {number:<4} {_level(state, number)}, dt = {step.dt_of_level(number):.4g}{duration}"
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
    total, width = sum(seconds.values()), max(26, *map(len, seconds))
    lines = [f"Time on rank 0: {total:.2f} s" if world().size > 1 else f"Time: {total:.2f} s"]
    for task, spent in sorted(seconds.items(), key=lambda item: -item[1]):
        if spent >= 5e-4 * total:
            lines.append(f"  {task:<{width}}{spent:9.2f} s {spent / total:7.1%}")
    return "\n".join(lines)
