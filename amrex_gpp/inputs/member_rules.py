"""How the keys of one built-in object, indicator or species bear on one another."""

from __future__ import annotations

from collections.abc import Callable

from amrex_gpp.inputs.draft import Draft
from amrex_gpp.inputs.errors import choose_from, quote
from amrex_gpp.inputs.table import FIELD_THRESHOLDS


def _soliton(draft: Draft, prefix: str) -> None:
    draft.keep_one(f"{prefix}.central_density", f"{prefix}.mass")


def _vortex(draft: Draft, prefix: str) -> None:
    if draft[f"{prefix}.winding"] == 0:
        cure = "Use 1 or -1, or the type soliton"
        draft.refuse(f"{prefix}.winding", "a vortex cannot have no winding", cure)


def _needs_expansion(draft: Draft, prefix: str) -> None:
    if draft["cosmology.initial_redshift"] is None:
        cure = "Set cosmology.initial_redshift"
        draft.refuse(f"{prefix}.type", f"{draft[f'{prefix}.type']} needs an expanding universe", cure)


def _spectrum(draft: Draft, prefix: str) -> None:
    _needs_expansion(draft, prefix)
    draft.keep_one(f"{prefix}.density", f"{prefix}.fraction")


def _lattice(draft: Draft, prefix: str) -> None:
    _needs_expansion(draft, prefix)
    draft.keep_one(f"{prefix}.mass", f"{prefix}.fraction")


def _disc(draft: Draft, prefix: str) -> None:
    if not any(draft[f"{prefix}.axis"]):
        draft.refuse(f"{prefix}.axis", "has no direction", "Give a vector such as 0 0 1")


def _followed(draft: Draft, prefix: str) -> None:
    """A criterion that follows particles or point masses names only those that exist."""
    kind = draft[f"{prefix}.criterion"]
    noun = "species" if kind == "particles" else "objects"
    known = draft[f"{kind}.{noun}"]
    if not known:
        draft.refuse(f"{prefix}.criterion", f"{kind}.{noun} names none", "Add some, or remove the indicator")
    elif unknown := [name for name in draft[f"{prefix}.{noun}"] if name not in known]:
        problem = f"{quote(unknown[0])} is not among {kind}.{noun}"
        draft.refuse(f"{prefix}.{noun}", problem, choose_from(unknown[0], known))


def _halo(draft: Draft, prefix: str) -> None:
    profile = draft[f"{prefix}.profile"]
    needed, unused = (["path"], "scale_radius") if profile == "table" else (["mass", "scale_radius"], "path")
    for name in needed:
        if draft[f"{prefix}.{name}"] is None:
            draft.require(f"{prefix}.{name}", f"The profile {profile} needs it", needed_by=f"{prefix}.type")
    if draft[f"{prefix}.{unused}"] is not None:
        draft.refuse(
            f"{prefix}.{unused}",
            f"has no use with the profile {profile}",
            f"Remove it, or change {prefix}.profile",
        )


def _solitons(draft: Draft, prefix: str) -> None:
    masses = draft[f"{prefix}.mass"]
    if len(masses) not in (1, 2) or masses[0] > masses[-1]:
        draft.refuse(
            f"{prefix}.mass", "is not one mass or a range", "Give one, or the least and then the most"
        )


def _region(draft: Draft, prefix: str) -> None:
    lo, hi = f"{prefix}.in_box_lo", f"{prefix}.in_box_hi"
    if (draft[lo] is None) != (draft[hi] is None):
        given, missing = (lo, hi) if draft[lo] else (hi, lo)
        draft.require(missing, "A region needs both corners", needed_by=given)
    elif draft[lo] and any(low >= high for low, high in zip(draft[lo], draft[hi], strict=True)):
        draft.refuse(hi, f"is not above {draft.cite(lo)}", "Make it greater on every axis")


def _field(draft: Draft, prefix: str) -> None:
    with draft.checking():
        _region(draft, prefix)
    if all(draft[f"{prefix}.{name}"] is None for name in FIELD_THRESHOLDS):
        cure = f"Add {prefix}.value_greater, .value_less or .gradient"
        draft.refuse(f"{prefix}.field_name", "has no test", cure)


# By family and kind. A rule takes the draft and the prefix of the member's keys.
MEMBER_RULES: dict[tuple[str, str], Callable[[Draft, str], None]] = {
    ("init", "soliton"): _soliton,
    ("init", "vortex"): _vortex,
    ("init", "spectrum"): _spectrum,
    ("init", "music"): _needs_expansion,
    ("init", "halo"): _halo,
    ("init", "solitons"): _solitons,
    ("amr.refine", "box"): _region,
    ("amr.refine", "field"): _field,
    ("amr.refine", "particles"): _followed,
    ("amr.refine", "point_masses"): _followed,
    ("particles", "spectrum"): _lattice,
    ("particles", "disc"): _disc,
}
