"""How the keys of the method, cosmology, boundaries and output bear on one another."""

from __future__ import annotations

import math
import os

from amrex_gpp.inputs.draft import Draft
from amrex_gpp.inputs.errors import BadValue
from amrex_gpp.inputs.plugin_keys import infer_keys
from amrex_gpp.inputs.registry import INTEGRATORS

_START, _END = "cosmology.initial_redshift", "cosmology.final_redshift"
# The keys of rk4's refined levels, which a splitting has no use for.
RK4_LEVEL_KEYS = (
    "gpp.subcycle",
    "gpp.time_interpolation",
    "gpp.parent_source",
    "poisson.solver",
    "poisson.rtol",
    "poisson.direct_rtol",
)
_SPECTRUM_KEYS = [
    f"cosmology.{name}" for name in ("omega_baryon", "sigma8", "spectral_index", "scalar_amplitude")
]
_REDSHIFT_LISTS = ("amr.plot_redshifts", "hdf5.redshifts")
_NOT_SPECIES = ("all", "nbody", "gas", "boxlib", "index", "deposit", "header", "inputs")


def apply(draft: Draft) -> None:
    draft.keep_one("gpp.cfl", "gpp.fixed_dt")
    for rule in (
        _fresh_start,
        _split_step_stencil,
        _split_step_levels,
        _subcycled_bodies,
        _species_names,
        _integrator_keys,
        _no_cosmology,
        _hubble,
        _cosmological_boundaries,
        _redshift_order,
        _absorber,
        _diagnostics_interval,
        _output_names,
    ):
        with draft.checking():
            rule(draft)


def _fresh_start(draft: Draft) -> None:
    if draft["amr.restart"] != "init":
        return
    if os.path.isfile("init/Header"):
        problem = "init means a fresh start in AMReX, but a checkpoint has that name and is used"
        draft.warn("amr.restart", problem, "Write ./init for the checkpoint, or none for a fresh start")
    else:
        draft.unset("amr.restart")


def _is_split_step(draft: Draft) -> bool:
    return draft["gpp.integrator"] in ("split2", "split4")


def _split_step_stencil(draft: Draft) -> None:
    if not _is_split_step(draft) or not draft.is_on("gpp.stencil"):
        return
    problem = f"{draft.cite('gpp.integrator')} = {draft['gpp.integrator']} is spectral and uses no stencil"
    if draft.outranks("gpp.integrator", "gpp.stencil"):
        draft.warn("gpp.stencil", problem, "It is ignored")
        draft.unset("gpp.stencil")
    else:
        draft.refuse("gpp.stencil", problem, "Remove gpp.stencil, or use rk4")


def _split_step_levels(draft: Draft) -> None:
    for name in RK4_LEVEL_KEYS if _is_split_step(draft) and draft["amr.max_level"] else ():
        if draft.is_set(name) and draft[name] != draft.keys[name].default:
            problem = f"belongs to rk4, but {draft.cite('gpp.integrator')} is {draft['gpp.integrator']}"
            draft.warn(name, problem, "It is ignored")


def _subcycled_bodies(draft: Draft) -> None:
    for key, noun in (("point_masses.objects", "point masses"), ("particles.species", "particles")):
        if draft[key] and set(draft["gpp.subcycle"] or ()) - {1}:
            problem = f"{noun} need all levels to take their stages together"
            draft.refuse("gpp.subcycle", problem, "Set it to 1, or remove it")


def _species_names(draft: Draft) -> None:
    for name in draft["particles.species"]:
        if name in draft["gpp.fields"]:
            problem = f"{name} also names a field, and the two would share columns of the diagnostics"
        elif name.lower() in _NOT_SPECIES or name.lower().startswith("level_") or name.endswith("job_info"):
            problem = f"{name} means something else in a plotfile, or to yt"
        else:
            continue
        draft.refuse("particles.species", problem, "Choose another name")
        return


def _integrator_keys(draft: Draft) -> None:
    if (name := draft["gpp.integrator"]) and name not in INTEGRATORS.built_in:
        try:
            for key in infer_keys(INTEGRATORS[name]):
                draft.read(f"integrator.{key.name}", key, needed_by="gpp.integrator")
        except BadValue as fault:
            draft.refuse("gpp.integrator", f"{name} cannot be used: {fault.problem}", fault.cure)


def _no_cosmology(draft: Draft) -> None:
    if draft[_START] is not None:
        return
    for name in (_END, "cosmology.hubble", "cosmology.omega_matter", *_SPECTRUM_KEYS, *_REDSHIFT_LISTS):
        if name in draft.values and draft[name] != draft.keys[name].default:
            draft.refuse(name, "needs an expanding universe", f"Set {_START}, or remove this key")


def _hubble(draft: Draft) -> None:
    if draft[_START] is not None and draft["cosmology.hubble"] is None:
        unit = "km/s/Mpc" if draft.physical_units else "1/time"
        draft.require("cosmology.hubble", f"Expansion needs H₀, in {unit}", needed_by=_START)


def _cosmological_boundaries(draft: Draft) -> None:
    if draft[_START] is not None and not any(draft["geometry.is_periodic"]):
        problem = f"an expanding universe, {draft.cite(_START)}, needs a periodic box"
        draft.refuse("geometry.is_periodic", problem, "Use 1 1 1")


def _redshift_order(draft: Draft) -> None:
    start, end = draft[_START], draft[_END]
    if start is None:
        return
    if draft["amr.restart"]:
        start = math.inf  # a restart does not use it
    if end is not None and end > start:
        draft.refuse(
            _END, f"{end:g} is above {draft.cite(_START)} = {start:g}", "Redshift falls as time passes"
        )
        return
    for name in _REDSHIFT_LISTS:
        draft.values[name] = tuple(sorted(set(draft[name]), reverse=True))
        if missed := [f"{z:g}" for z in draft[name] if z > start or (end is not None and z < end)]:
            draft.warn(
                name, f"the run does not pass redshift {', '.join(missed)}", "Nothing is written there"
            )


def _absorber(draft: Draft) -> None:
    if all(draft["geometry.is_periodic"]):
        for name in ("absorber.width", "absorber.strength"):
            if draft.values.get(name):
                draft.refuse(
                    name,
                    "a periodic box has no absorbing layer",
                    "Set geometry.is_periodic = 0 0 0, or remove this key",
                )
    # Reading both keys of the box drops this check if either is faulty.
    elif draft["absorber.width"] and draft["geometry.prob_hi"] and draft["geometry.prob_extent"]:
        _absorber_fits(draft)


def _absorber_fits(draft: Draft) -> None:
    half = min(draft["geometry.prob_extent"]) / 2
    if draft["absorber.width"] >= half:
        draft.refuse(
            "absorber.width",
            "the layers would fill the box",
            f"Make it less than half the shortest side, {draft.shown('absorber.width', half, 6)}",
        )


def _diagnostics_interval(draft: Draft) -> None:
    if draft["diag.int"] is not None:
        draft.values["diag.int"] = max(0, draft["diag.int"])


def _output_names(draft: Draft) -> None:
    _distinct(draft, "amr.plot_file", "amr.check_file")
    if draft["point_masses.objects"]:
        _distinct(draft, "diag.file", "point_masses.file")


def _distinct(draft: Draft, first: str, second: str) -> None:
    if os.path.normpath(draft[first]) == os.path.normpath(draft[second]):
        name, other = (second, first) if draft.is_set(second) else (first, second)
        draft.refuse(
            name, f"is the same as {draft.cite(other)}, so one would replace the other", "Choose another name"
        )
