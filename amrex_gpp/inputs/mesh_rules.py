"""How the keys of the box and the mesh bear on one another."""

from __future__ import annotations

import math

from amrex_gpp.inputs.draft import Draft

_LO, _HI, _EXTENT = "geometry.prob_lo", "geometry.prob_hi", "geometry.prob_extent"
_BLOCKING, _GRID_SIZE = "amr.blocking_factor", "amr.max_grid_size"


def apply(draft: Draft) -> None:
    of_geometry = _box, _boundaries, _coordinates
    for rule in (*of_geometry, _index_range, _per_level, _regrid, _ratio, _subcycle, _blocking):
        with draft.checking():
            rule(draft)


def _spaced(values: tuple[float, ...] | list[int]) -> str:
    return " ".join(f"{value:.15g}" for value in values)


def _box(draft: Draft) -> None:
    if not draft.is_set(_HI) and not draft.is_set(_EXTENT):
        draft.require(_HI, f"Give the box's high corner, or its side lengths as {_EXTENT}")
        return
    if draft.outranks(_HI, _EXTENT) or draft.outranks(_EXTENT, _HI):
        draft.keep_one(_HI, _EXTENT)
    lo, hi, extent = draft[_LO], draft[_HI], draft[_EXTENT]
    given = _HI if hi else _EXTENT
    if hi is None:
        hi = tuple(low + side for low, side in zip(lo, extent, strict=True))
        draft.derive(_HI, hi)
    sides = tuple(high - low for low, high in zip(lo, hi, strict=True))
    if extent is None:
        draft.derive(_EXTENT, sides)
    if min(sides) <= 0:
        high, low = draft.shown(given, hi, 12), draft.shown(_LO, lo, 12)
        problem = f"the high corner {high} is not above {draft.cite(_LO)} = {low}"
        draft.refuse(given, problem, "Make it greater on every axis")
    elif not all(1e-60 < side < 1e60 for side in sides):
        cure = "Use units in which its sides are nearer 1"
        draft.refuse(given, "the box's volume is beyond floating point", cure)
    elif extent and given == _HI and not all(map(math.isclose, sides, extent)):
        problem = f"disagrees with {draft.cite(_HI)}, which gives {draft.shown(_EXTENT, sides, 12)}"
        draft.refuse(_EXTENT, problem, "Remove one of them")


def _boundaries(draft: Draft) -> None:
    name = "geometry.is_periodic"
    draft.values[name] = tuple(int(periodic) for periodic in draft[name])
    if len(set(draft[name])) > 1:
        draft.refuse(name, "mixed boundaries are not supported", "Use 1 1 1 (periodic) or 0 0 0 (isolated)")


def _coordinates(draft: Draft) -> None:
    if draft["geometry.coord_sys"] != 0:
        draft.refuse("geometry.coord_sys", "only Cartesian coordinates are supported", "Set it to 0")


def _index_range(draft: Draft) -> None:
    deepest = (2**30 // max(draft["amr.n_cell"])).bit_length() - 1
    if draft["amr.max_level"] > deepest:
        problem = "the finest level would overflow AMReX's 32-bit indices"
        draft.refuse("amr.max_level", problem, f"With this amr.n_cell it can be at most {deepest}")


def _fit(values: tuple[int, ...], length: int) -> tuple[int, ...]:
    """As in AMReX, the last value repeats and extra ones are ignored."""
    return (values + values[-1:] * length)[:length]


def _per_level(draft: Draft) -> None:
    levels = draft["amr.max_level"] + 1
    for name in (_BLOCKING, _GRID_SIZE, "amr.n_error_buf", "amr.regrid_int"):
        if draft.values.get(name):
            draft.values[name] = _fit(draft[name], levels)


def _regrid(draft: Draft) -> None:
    if 0 in (draft["amr.regrid_int"] or ())[: draft["amr.max_level"]]:
        problem = "0 means never here, but every step in AMReX"
        draft.warn("amr.regrid_int", problem, "Write -1 for never, or 1 for every step")


def _ratio(draft: Draft) -> None:
    if set(_fit(draft["amr.ref_ratio"], draft["amr.max_level"])) - {2}:
        cure = "Set it to 2, and use two levels for a 4"
        draft.refuse("amr.ref_ratio", "only a ratio of 2 is supported", cure)
    else:
        draft.values["amr.ref_ratio"] = 2


def _subcycle(draft: Draft) -> None:
    name = "gpp.subcycle"
    if draft[name] is None:
        return
    if set(draft[name]) - {1, 2, 4}:
        draft.refuse(name, f"{_spaced(draft[name])} is not possible", "Each value must be 1, 2 or 4")
    else:
        draft.values[name] = _fit(draft[name], draft["amr.max_level"])


def _power_of_two_in(*numbers: int) -> int:
    """The largest power of two that divides them all."""
    divisor = math.gcd(*numbers)
    return divisor & -divisor


def _multiples_near(number: int, factor: int, least: int) -> list[int]:
    below, above = number // factor * factor, -(-number // factor) * factor
    return [max(below, least, factor), max(above, least)]


def _blocking(draft: Draft) -> None:
    levels = draft["amr.max_level"] + 1
    n_cell, sizes = draft["amr.n_cell"], draft[_GRID_SIZE]
    if not draft.is_set(_BLOCKING):
        # Level 1's blocks are whole cells of the root, and each level's at most twice its parent's.
        limit, chosen = _power_of_two_in(*n_cell), []
        for level in range(levels):
            limit = min(limit, draft[_BLOCKING][level], max(2, _power_of_two_in(sizes[level])))
            chosen.append(max(2, limit))
            limit *= 2
        draft.derive(_BLOCKING, tuple(chosen))
    elif not _blocking_suits(draft, n_cell):
        return
    factors = draft[_BLOCKING]
    if not draft.is_set(_GRID_SIZE):
        draft.derive(_GRID_SIZE, tuple(map(max, sizes, factors)))
        return
    for size, factor in zip(sizes, factors, strict=True):
        if size % factor:
            cure = f"Use {' or '.join(map(str, dict.fromkeys(_multiples_near(size, factor, 2))))}"
            if (smaller := _power_of_two_in(*sizes, *n_cell)) > 1:
                cure += f", or {_BLOCKING} = {smaller}"
            draft.refuse(_GRID_SIZE, f"{size} is not a multiple of {draft.cite(_BLOCKING)} = {factor}", cure)
            return


def _blocking_suits(draft: Draft, n_cell: tuple[int, ...]) -> bool:
    factors = draft[_BLOCKING]
    for level, factor in enumerate(factors):
        if factor & (factor - 1):
            below = 1 << (factor.bit_length() - 1)
            draft.refuse(_BLOCKING, f"{factor} is not a power of two", f"Use {below} or {2 * below}")
            return False
        if level and factor > 2 * factors[level - 1]:
            problem = f"{factor} on level {level} is more than twice level {level - 1}'s"
            draft.refuse(_BLOCKING, problem, f"Use at most {2 * factors[level - 1]} there")
            return False
    largest = _power_of_two_in(*n_cell)
    if factors[0] > largest:
        below, above = zip(*(_multiples_near(n, factors[0], 8) for n in n_cell), strict=True)
        meshes = " or ".join(dict.fromkeys((_spaced(below), _spaced(above))))
        other = f"Use {largest}" if largest > 1 else "Remove it"
        problem = f"{factors[0]} does not divide {draft.cite('amr.n_cell')} = {_spaced(n_cell)}"
        draft.refuse(_BLOCKING, problem, f"{other}, or set amr.n_cell = {meshes}")
        return False
    return True
