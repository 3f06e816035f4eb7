"""What a run says of itself at its start and its end."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from amrex_gpp.driver.start import Start
from amrex_gpp.evolve.solver import Solver
from amrex_gpp.mesh import threads
from amrex_gpp.mesh.parallel import world
from amrex_gpp.version import __version__


def count(number: float, noun: str) -> str:
    digits = f"{number:,.0f}" if number < 1e12 else f"{number:.3g}"
    return f"{digits} {noun}{'' if number == 1 else 'es' if noun.endswith('x') else 's'}"


def moment(solver: Solver) -> str:
    text = f"step {solver.step}, t = {solver.time:.6g}{' Myr' if solver.equation.physical_units else ''}"
    if solver.equation.expansion:
        text += f", z = {round(1 / solver.equation.scale_factor(solver.time) - 1, 9) + 0.0:.4g}"
    return text


def banner(start: Start, forecast: Sequence[str]) -> str:
    """Collective. The choices made, the mesh, the step, the memory, and the lines of the `forecast`."""
    solver, plan = start.solver, start.solver.plan()
    scheme, settings = solver.scheme, solver.settings
    method = f"{scheme.integrator}, {scheme.stencil_name} Laplacian"
    if scheme.stencil:
        method += f", filter ε = {scheme.ko_epsilon:g}" if scheme.ko_epsilon else ", no filter"
    if not solver.equation.poisson_coefficient:
        method += ", no gravity"
    elif poisson := solver.hierarchy.levels[-1].poisson:
        method += (
            f", {type(poisson).__name__.removesuffix('Solver').lower()} Poisson solver on refined levels"
        )
    origin = f"from {start.checkpoint.path}" if start.checkpoint else "from the initial state"
    if settings["amr.restart"] and not start.checkpoint:
        origin += ": there is no whole checkpoint"
    length, duration = (" kpc", " Myr") if solver.equation.physical_units else ("", "")
    sides = " x ".join(f"{side:g}" for side in solver.domain.extent)
    ranks, cores = count(world().size, "rank"), count(threads.thread_count(), "thread")
    cells = " x ".join(map(str, solver.domain.n_cell))
    lines = [
        f"amrex-gpp {__version__} on {ranks} with {cores}{' each' if world().size > 1 else ''}",
        f"  method     {method}",
        f"  box        {sides}{length}, {'periodic' if solver.domain.periodic else 'isolated'}",
        f"  mesh       {cells} cells, amr.max_level = {settings['amr.max_level']}",
    ]
    for number, level in enumerate(solver.hierarchy.levels):
        layout = level.grid.layout
        lines.append(
            f"  level {number:<4} {count(layout.points, 'point')} in {count(len(layout.boxes), 'box')}, "
            f"h = {level.grid.spacing.min():.4g}{length}, dt = {plan.dt_of_level(number):.4g}{duration}"
        )
    budget = solver.refinement.memory
    lines += [
        f"  time step  {plan.dt:.6g}{duration} on the root",
        f"  memory     about {world().sum(budget.peak()) / 2**20:,.1f} MiB on this mesh; {budget.room()}",
        f"  start      {moment(solver)}, {origin}",
    ]
    return "\n".join([*lines, *forecast])


def breakdown(seconds: Mapping[str, float]) -> str:
    total = sum(seconds.values())
    lines = [f"Time on rank 0: {total:.2f} s" if world().size > 1 else f"Time: {total:.2f} s"]
    for task, spent in sorted(seconds.items(), key=lambda item: -item[1]):
        if spent >= 5e-4 * total:
            lines.append(f"  {task:<26}{spent:9.2f} s {spent / total:7.1%}")
    return "\n".join(lines)
