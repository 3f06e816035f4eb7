"""The built-in refinement criteria. Each takes a Patch and returns the vertices to refine."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from amrex_gpp.inputs import register_criterion
from amrex_gpp.refinement.patch import Patch

# The default radius around a point mass, in its softening lengths.
_SOFTENINGS = 3.0
# A cell with this many particles, or times the root's mean number, leaves its children a fair sample.
_CROWD = 8.0


@register_criterion("potential")
def potential(patch: Patch, *, threshold: float) -> np.ndarray:
    """V/min V > threshold, with the self-gravity alone and the minimum over the level: wells, never voids."""
    if not patch.deepest_potential:
        return np.zeros(patch.shape, dtype=bool)
    return patch.potential < threshold * patch.deepest_potential


@register_criterion("truncation")
def truncation(patch: Patch, *, threshold: float | None) -> np.ndarray:
    """What the level fails to carry of Ψ, over the run's largest |Ψ|, exceeds the threshold."""
    threshold = threshold or patch.error_threshold
    return patch.squared_truncation_error > threshold**2 * patch.peak_density


@register_criterion("particles")
def particles(patch: Patch, *, threshold: float, species: Sequence[str]) -> np.ndarray:
    """A cell holds more particles than the threshold."""
    return patch.particles(*species) > threshold


@register_criterion("point_masses")
def point_masses(patch: Patch, *, radius: float | None, objects: Sequence[str]) -> np.ndarray:
    """The vertices within a radius of a point mass, and always the nearest."""
    tags = np.zeros(patch.shape, dtype=bool)
    for position, softening in map(patch.point_masses.__getitem__, objects or patch.point_masses):
        reach = max(radius or _SOFTENINGS * softening, 0.51 * float(np.linalg.norm(patch.spacing)))
        x, y, z = map(patch.domain.offset, range(3), (patch.x, patch.y, patch.z), position)
        if max(np.abs(each).min() for each in (x, y, z)) <= reach:
            tags |= x**2 + y**2 + z**2 <= reach**2
    return tags


def default(patch: Patch) -> np.ndarray:
    """Where the waves are rough, or a massive species has a crowded cell that is well above its mean."""
    tags, root_cells = truncation(patch, threshold=None), np.prod(patch.domain.n_cell)
    for name, each in patch._shared.species.items():
        if each.total_mass:
            tags = tags | (patch.particles(name) > _CROWD * max(1.0, each.count / root_cells))
    return tags


@register_criterion("phase")
def phase(patch: Patch, *, threshold: float, density_floor: float) -> np.ndarray:
    """|arg(Ψ_{i±1} Ψ_i*)| > threshold along some axis, for a field denser than density_floor·max ρ."""
    psi = patch.psi()
    turned = [np.abs(np.angle(patch.psi(shift) * psi.conj())) > threshold for shift in patch.NEIGHBOURS]
    return (np.any(turned, axis=0) & (np.abs(psi) ** 2 > density_floor * patch.peak_density)).any(axis=0)


@register_criterion("box")
def box(patch: Patch, *, in_box_lo: Sequence[float], in_box_hi: Sequence[float]) -> np.ndarray:
    """The vertices strictly inside a box or its periodic images, whose cells then fill it."""
    inside = []
    for axis, (position, lo, hi) in enumerate(
        zip((patch.x, patch.y, patch.z), in_box_lo, in_box_hi, strict=True)
    ):
        # A box thinner than a cell still gets its nearest vertex.
        reach = max(0.5 * (hi - lo) - 1e-9 * patch.spacing[axis], 0.5 * patch.spacing[axis])
        whole_axis = hi - lo >= patch.domain.extent[axis] and patch.domain.periodic
        inside.append(whole_axis | (np.abs(patch.domain.offset(axis, position, 0.5 * (lo + hi))) <= reach))
    return inside[0] & inside[1] & inside[2]


@register_criterion("field")
def field(
    patch: Patch,
    *,
    field_name: str,
    value_greater: Sequence[float] | None,
    value_less: Sequence[float] | None,
    gradient: Sequence[float] | None,
    in_box_lo: Sequence[float] | None,
    in_box_hi: Sequence[float] | None,
) -> np.ndarray:
    """AMReX's tests: f ≥ value_greater, f ≤ value_less, or |f_{i±1} − f_i| ≥ gradient along some axis."""

    def on_this_level(values: Sequence[float]) -> float:
        return values[min(patch.level, len(values) - 1)]

    values, tests = patch.values(field_name), []
    if value_greater is not None:
        tests.append(values >= on_this_level(value_greater))
    if value_less is not None:
        tests.append(values <= on_this_level(value_less))
    if gradient is not None:
        tests += [
            np.abs(patch.values(field_name, s) - values) >= on_this_level(gradient) for s in patch.NEIGHBOURS
        ]
    tags = functools.reduce(np.logical_or, tests)
    if in_box_lo is None or in_box_hi is None:
        return tags
    return tags & box(patch, in_box_lo=in_box_lo, in_box_hi=in_box_hi)
