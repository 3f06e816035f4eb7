"""What a restart with changed keys makes jump, and by how much."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from amrex_gpp.console import plural
from amrex_gpp.diagnostics.row import diagnostics
from amrex_gpp.driver.stored_run import StoredRun, bodies
from amrex_gpp.state import RunState

_ROUNDING = 1e-9
_ENERGIES = ("kinetic", "potential", "interaction", "external")

Row = dict[str, Any]


def jumps(stored: StoredRun, state: RunState) -> list[str]:
    """Collective. A phrase for each quantity, in the units of diagnostics.csv."""
    old, new = stored.row, diagnostics(state)
    masses = bodies(state)
    totals = old["mass"] + sum(stored.bodies.values()), new["mass"] + sum(masses.values())
    return [
        *_of_universe(stored, state, new, totals),
        *_of_fields(stored, state, new),
        *_of_bodies(stored.bodies, masses, state),
        *_of_energy(stored, state, new),
        *_of_momenta(old, new, max(totals), state),
    ]


def _unit(state: RunState, name: str) -> str:
    return f" {name}" if state.equation.physical_units else ""


def _jump(what: str, old: float, new: float, unit: str, scale: float = 0.0) -> Iterator[str]:
    if abs(new - old) > _ROUNDING * max(abs(old), abs(new), scale):
        share = f", {100 * (new - old) / abs(old):+.3g} %" if abs(old) > _ROUNDING * scale else ""
        yield f"{what} from {old:.6g} to {new:.6g}{unit} ({new - old:+.3g}{share})"


def _of_universe(stored: StoredRun, state: RunState, new: Row, totals: tuple[float, float]) -> Iterator[str]:
    """`totals` are the masses of all the matter, before and now."""
    before, now = stored.equation, state.equation
    if not (before.expansion and now.expansion):
        return
    what = f"the time at redshift {round(new['redshift'], 9) + 0.0:.6g}"
    yield from _jump(what, stored.row["time"], new["time"], _unit(state, "Myr"))
    if (before.expansion, before.poisson_coefficient) != (now.expansion, now.poisson_coefficient):
        volume = float(state.domain.extent.prod())
        was = before.expansion.share_of_mean(before.poisson_coefficient * totals[0] / volume)
        share = now.expansion.share_of_mean(now.poisson_coefficient * totals[1] / volume)
        yield from _jump("the box's mean density over its universe's", was, share, "")


def _of_fields(stored: StoredRun, state: RunState, new: Row) -> Iterator[str]:
    old, equation = stored.row, state.equation
    yield from _jump("the mass", old["mass"], new["mass"], _unit(state, "Msun"))
    yield from _jump("the peak density", old["rho_max"], new["rho_max"], _unit(state, "Msun/kpc^3"))
    # Ψ is kept, and the flow's velocity is the gradient of its phase over the boson mass.
    for name, factor in zip(equation.field_names, stored.equation.masses / equation.masses, strict=True):
        if abs(factor - 1) > _ROUNDING:
            field = f" of {name}" if equation.field_count > 1 else ""
            yield f"every flow speed{field} by a factor of {factor:.6g}"


def _of_bodies(old: dict[Any, float], new: dict[Any, float], state: RunState) -> Iterator[str]:
    for noun in dict.fromkeys(noun for noun, _ in old | new):
        changed = [key for key in old | new if key[0] == noun and old.get(key) != new.get(key)]
        if changed:
            more = f" and {len(changed) - 3} more" * (len(changed) > 3)
            what = f"{plural(noun, len(changed))} {', '.join(name for _, name in changed[:3])}{more}"
            before, after = (sum(masses.get(key, 0.0) for key in changed) for masses in (old, new))
            yield f"{what} from {before:.6g} to {after:.6g}{_unit(state, 'Msun')}"


def _of_energy(stored: StoredRun, state: RunState, new: Row) -> Iterator[str]:
    old, unit = stored.row, _unit(state, "Msun (km/s)^2")
    energies = [*_ENERGIES, *(name for name in old | new if name.endswith("_energy"))]
    scale = max(abs(row.get(part, 0.0)) for row in (old, new) for part in energies)
    changes = {part: new.get(part, 0.0) - old.get(part, 0.0) for part in energies}
    parts = ", ".join(f"{part} {by:+.3g}" for part, by in changes.items() if abs(by) > _ROUNDING * scale)
    for text in _jump("the energy", old["energy"], new["energy"], unit, scale):
        yield f"{text}, of which {parts}" if parts else text


def _of_momenta(old: Row, new: Row, mass: float, state: RunState) -> Iterator[str]:
    kinetic = max(sum(abs(r[c]) for c in r if c == "kinetic" or c.endswith("_energy")) for r in (old, new))
    scale = math.sqrt(2 * mass * abs(kinetic)) * new.get("scale_factor", 1.0)
    for name, arm, unit in (
        ("momentum", 1.0, "Msun km/s"),
        ("angular_momentum", float(state.domain.extent.max()), "Msun kpc km/s"),
    ):
        change = [new[f"{name}_{axis}"] - old[f"{name}_{axis}"] for axis in "xyz"]
        if (size := math.hypot(*change)) > _ROUNDING * scale * arm:
            vector = " ".join(f"{each if abs(each) > 1e-4 * size else 0:.4g}" for each in change)
            yield f"the {name.replace('_', ' ')} by ({vector}){_unit(state, unit)}"
