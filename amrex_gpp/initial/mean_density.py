"""Whether an expanding box holds the matter of its universe. The check is collective."""

from __future__ import annotations

from collections.abc import Sequence

from amrex_gpp.initial.matter_shares import matter_density
from amrex_gpp.initial.objects import InitialObject
from amrex_gpp.state import RunState

_DENSITY_TOLERANCE = 0.01


def check_mean_density(state: RunState, objects: Sequence[InitialObject]) -> list[str]:
    """The expansion follows Ω_m and gravity follows the box's own matter, so the two must agree."""
    settings, equation = state.settings, state.equation
    bodies = sum(sum(each.bodies.values()) for each in state.shares())
    if not (equation.expansion and equation.poisson_coefficient > 0 and (objects or bodies)):
        return []
    volume, fields = state.domain.extent.prod(), state.survey.sums.mass.sum()
    wanted = matter_density(equation.expansion, equation.poisson_coefficient)
    ratio = (fields + bodies) / volume / wanted
    if abs(ratio - 1) <= _DENSITY_TOLERANCE:
        return []
    keys = [f"{m.prefix}.density" for m in settings.members("init") if m.kind in ("uniform", "spectrum")]
    unit_key = next(filter(settings.is_set, keys), keys[0] if keys else None)
    mean = settings.shown(unit_key, wanted) if unit_key else f"{wanted:.4g}"
    if settings.physical_units and not unit_key:
        mean += " Msun/kpc^3"
    beside = " and ".join(
        noun for noun in ("point masses", "particles") if settings.members(noun.replace(" ", "_"))
    )
    problem = (
        f"the box's mean density{f', {beside} included,' * bool(bodies and beside)} is {ratio:.4g} times the "
        f"{mean} that cosmology.omega_matter and cosmology.hubble give its universe, "
        "so structure grows at the wrong rate"
    )
    room = wanted - bodies / volume
    if not (fields and room > 0):
        cure = "Change the masses or the size of the box"
    else:
        cure = f"Scale the total mass of the objects by {room * volume / fields:.4g}"
    if unset := [key for key in keys if not settings.is_set(key)]:
        cure += f"; the default of {' and '.join(unset[:4])} is the whole mean"
    key = "init.objects" if objects or not state.system.particles else "particles.species"
    return [settings.describe(key, problem, cure)]
