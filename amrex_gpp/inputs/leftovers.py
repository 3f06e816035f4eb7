"""Keys that nothing read: constants, other codes' keys, members not in use, and mistakes."""

from __future__ import annotations

import re

from amrex_gpp.inputs.draft import Draft
from amrex_gpp.inputs.errors import nearest, shorten
from amrex_gpp.inputs.keys import Family
from amrex_gpp.inputs.quantities import names_in
from amrex_gpp.inputs.sources import OVERRIDE_RANK, Entry
from amrex_gpp.inputs.table import FAMILIES, KEYS

_FOREIGN_PREFIXES = """
    amrex castro nyx erf gravity particles problem prob integrator eos network diffusion radiation radsolve
    mg mlmg hypre fab fabarray vismf DistributionMapping tiny_profiler blprofiler eb2 insitu sensei ascent
    forcing reeber my_constants xlo xhi ylo yhi zlo zhi
"""
_FOREIGN_AMR_KEYS = """
    v verbose blocking_factor_x blocking_factor_y blocking_factor_z max_grid_size_x max_grid_size_y
    max_grid_size_z n_error_buf_x n_error_buf_y n_error_buf_z ref_ratio_vect refine_grid_layout
    refine_grid_layout_x refine_grid_layout_y refine_grid_layout_z check_input max_grid_iterations
    use_fixed_coarse_grids use_fixed_upto_level iterate_on_new_grids use_new_chop regrid_on_restart
    force_regrid_level_zero use_efficient_regrid plotfile_on_restart insitu_on_restart checkpoint_on_restart
    compute_new_dt_on_regrid mffile_nstreams probinit_natonce file_name_digits initial_grid_file regrid_file
    message_int run_log run_log_terse grid_log data_log probin_file restart_from_plotfile
    checkpoint_files_output
    plot_files_output plot_nfiles checkpoint_nfiles plot_log_per small_plot_file small_plot_int small_plot_per
    small_plot_log_per small_plot_vars derive_small_plot_vars write_plotfile_with_checkpoint stream_max_tries
    abort_on_stream_retry_failure precreateDirectories prereadFAHeaders plot_headerversion
    checkpoint_headerversion subcycling_mode subcycling_iterations nosub loadbalance_with_workestimates
    loadbalance_level0_int loadbalance_max_fac plot_max_level
"""
_FOREIGN_KEYS = {
    "strt_time",
    "geometry.spherical_origin_fix",
    "geometry.center",
    *(f"amr.{name}" for name in _FOREIGN_AMR_KEYS.split()),
}
# Other codes' keys whose job one of ours does.
_COUNTERPARTS = {
    "castro.fixed_dt": "gpp.fixed_dt",
    "nyx.fixed_dt": "gpp.fixed_dt",
    "nyx.m_tt": "gpp.boson_mass",
    "nyx.initial_z": "cosmology.initial_redshift",
    "nyx.final_z": "cosmology.final_redshift",
    "nyx.comoving_h": "cosmology.hubble",
    "nyx.comoving_OmM": "cosmology.omega_matter",
    "nyx.plot_z_values": "amr.plot_redshifts",
    "amr.data_log": "diag.file",
    "amr.subcycling_mode": "gpp.subcycle",
}


def judge_leftovers(draft: Draft) -> None:
    constants = _named_in_expressions(draft)
    foreign: list[Entry] = []
    idle: dict[str, list[tuple[str, Entry]]] = {}
    for name, entry in draft.unread.items():
        if name in constants or entry.words is None:
            continue
        if _is_foreign(draft, name):
            foreign.append(entry)
        elif found := _unlisted_member(draft, name):
            idle.setdefault(found[0], []).append((found[1], entry))
        else:
            _refuse_unknown(draft, name, entry)
    for prefix, entries in idle.items():
        _judge_unlisted(draft, prefix, entries)
    if foreign:
        names = [
            shorten(e.key) + (f" (see {_COUNTERPARTS[e.key]})" if e.key in _COUNTERPARTS else "")
            for e in foreign
        ]
        problem = f"keys of AMReX, Castro or Nyx that mean nothing here are ignored: {', '.join(names)}"
        draft.report.warn(foreign[0].place, "", problem, "")
    walls = [entry for entry in foreign if re.search(r"^[xyz](lo|hi)\.|\.(lo|hi)_bc$", entry.key)]
    if walls and not draft.is_set("geometry.is_periodic"):
        problem = "the box is periodic here while geometry.is_periodic is unset, though in AMReX it is not"
        draft.report.warn(walls[0].place, walls[0].key, problem, "Set it to 0 0 0 (isolated) or 1 1 1")


def _named_in_expressions(draft: Draft) -> set[str | None]:
    """A key that another's expression names is a constant, even if an override has replaced that other."""
    entries = [*draft.entries.values(), *draft.unread.values(), *draft.replaced]
    return {
        draft.scope.key_named(name)
        for entry in entries
        if entry.key not in draft.keys or draft.keys[entry.key].type.is_arithmetic
        for name in names_in(entry.words or ()) - {entry.key}
    }


def _is_foreign(draft: Draft, name: str) -> bool:
    prefix, _, rest = name.partition(".")
    if prefix == "amrex" and f"amr.{rest}" in KEYS:
        return False
    species, _, last = rest.partition(".")
    if prefix == "particles" and (
        last in _member_keys(FAMILIES["particles"])
        or species in draft.values.get("particles.species", ())
        or (not last and nearest(species, ["species"], 0.8))
    ):
        return False
    return name in _FOREIGN_KEYS or (bool(rest) and prefix in _FOREIGN_PREFIXES.split())


def _listed_earlier(draft: Draft, family: Family) -> set[str]:
    words = (word for entry in draft.replaced if entry.key == family.list_key for word in entry.words or ())
    return {name for word in words for name in re.findall(r"[\w-]+", word.text)}


def _member_keys(family: Family) -> set[str]:
    own = (key for kind in family.kinds.values() for key in kind.keys)
    return {key.name for key in (*family.common, *own, *filter(None, [family.selector]))}


def _unlisted_member(draft: Draft, name: str) -> tuple[str, str] | None:
    """The prefix and last part of a key such as init.b.mass, if init.objects does not name b."""
    prefix, _, last = name.rpartition(".")
    head, _, member = prefix.rpartition(".")
    if head == "amr" and member != "refine" and last in _member_keys(FAMILIES["amr.refine"]):
        head = "amr.refine"
    if head in FAMILIES and member not in draft.values.get(FAMILIES[head].list_key, ()):
        return f"{head}.{member}", last
    return None


def _judge_unlisted(draft: Draft, prefix: str, entries: list[tuple[str, Entry]]) -> None:
    head, _, member = prefix.rpartition(".")
    family = FAMILIES[head]
    if family.list_key not in draft.values:
        return
    overridden = [entry for _, entry in entries if entry.rank == OVERRIDE_RANK]
    if member in _listed_earlier(draft, family) and not overridden:
        return
    entry = overridden[0] if overridden else entries[0][1]
    problem = f"{shorten(member)} is not in {draft.cite(family.list_key)}"
    # A whole block that the list leaves out has been switched off; a stray key is a slip.
    defining = {family.selector.name, "field_name", "in_box_lo"} if family.selector else {"softening"}
    # Other codes have keys under `particles` too, and those are never an error.
    is_shared = head == "particles" and not draft.is_set(family.list_key)
    if is_shared or (draft.is_set(family.list_key) and any(last in defining for last, _ in entries)):
        draft.report.warn(entry.place, entry.key, problem, "Its keys are ignored")
    else:
        draft.report.error(entry.place, entry.key, problem, "Add it there, or correct the name")


def _refuse_unknown(draft: Draft, name: str, entry: Entry) -> None:
    known = list(draft.keys)
    prefix, _, last = name.rpartition(".")
    family = FAMILIES.get(prefix.rpartition(".")[0])
    siblings = [key for key in known if key.rpartition(".")[0] == prefix]
    if same := next((key for key in known if key.lower() == name.lower()), None):
        problem, cure = "is in the wrong letter case", f"Write {same}"
    elif family and siblings:
        guess = nearest(last, (key.rpartition(".")[2] for key in siblings))
        kind = draft.values.get(f"{prefix}.{family.selector.name}") if family.selector else None
        problem = f"is not a key of {kind}" if kind else "is not a known key"
        cure = f"Did you mean {prefix}.{guess}? " if guess else ""
        cure += f"{prefix} takes {', '.join(key.rpartition('.')[2] for key in siblings)}"
    else:
        same_ending = [key for key in known if key.rpartition(".")[2] == last]
        guess = nearest(name, known, 0.85) or nearest(name, same_ending, 0) or nearest(name, known)
        problem = "is not a known key"
        cure = f"Did you mean {guess}?" if guess else "`amrex-gpp --keys` lists them all"
    draft.report.error(entry.place, entry.key, problem, cure)
