"""Checks that the box can hold an object and that the grid can carry it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from amrex_gpp.initial.contract import Setup

Sampler = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]

# A density at the edge of the box above this fraction of the peak is worth reporting.
EDGE_DENSITY = 1e-4
# A phase that turns by more in a cell has fewer than four points a wavelength.
FAST_TURN = np.pi / 2
# A flow that the grid cannot carry is reported if it has this share of the mass.
NOTABLE_SHARE = 1e-3
_FINER = "raise amr.n_cell or amr.max_level"
# The probed flow is the one that this share of the mass exceeds.
_FASTEST_SHARE = 0.01


def check_phase_gradient(
    setup: Setup, option: str, wavevector: np.ndarray, root_only: bool = False, estimated: bool = False
) -> bool:
    """A phase that turns by π a cell aliases; one that turns by π/2 travels at the wrong speed.

    An estimated wavevector is never refused. Returns whether there was a warning.
    """
    spacing = setup.domain.spacing(0) if root_only else setup.finest_spacing
    turn = np.abs(wavevector) * spacing
    axis = int(np.argmax(turn))
    limit = np.pi / (spacing[axis] * setup.boson_mass * setup.scale_factor)
    problem = (
        f"the velocity along {'xyz'[axis]} turns the phase by {turn[axis]:.3g} rad a cell on the "
        f"{'root' if root_only else 'finest'} level"
    )
    safe, most = (setup.shown("velocity", speed) for speed in (limit / 2, limit))
    cure = f"keep the speed below {safe}, or {'raise amr.n_cell' if root_only else _FINER}"
    if turn[axis] >= np.pi and not estimated:
        raise setup.error(option, f"{problem}; the grid cannot carry a speed of {most} or more", cure)
    if turn[axis] > FAST_TURN:
        setup.warn(option, f"{problem}, fewer than four points a wavelength", cure)
    return bool(turn[axis] > FAST_TURN)


def check_resolved(setup: Setup, scale: float) -> None:
    spacing = setup.finest_spacing.max()
    if scale < spacing:
        length, cell = map(setup.shown_length, (scale, spacing))
        problem = f"the object's smallest length, {length}, is below the finest spacing, {cell}"
        setup.warn("type", problem, _FINER)


def distances_to_edges(setup: Setup) -> tuple[np.ndarray, np.ndarray]:
    """From the object's centre, downwards and upwards along each axis. A periodic box's edge is its seam."""
    domain = setup.domain
    if domain.periodic:
        return 0.5 * domain.extent, 0.5 * domain.extent
    return setup.center - domain.lo, domain.hi - setup.center


def check_fits(setup: Setup, radius: float, sample: Sampler) -> None:
    """Refuse an object whose bulk reaches the edge of the box; report one whose tail does."""
    below, above = distances_to_edges(setup)
    if setup.domain.periodic:
        option, cure = "type", "enlarge the box or make the object smaller"
    else:
        option, cure = "center", "enlarge the box, move the object inwards or make it smaller"
    room = min(below.min(), above.min())
    if radius > room:
        problem = (
            f"the object is too large for its box: its bulk has radius {setup.shown_length(radius)}, "
            f"and the edge is {setup.shown_length(max(room, 0.0))} from its centre"
        )
        raise setup.error(option, problem, cure)
    inside = np.linspace(-radius, radius, 13)
    axes = (np.concatenate([[-low], inside, [high]]) for low, high in zip(below, above, strict=True))
    density = np.abs(sample(*axes)) ** 2
    edge = max(density.take([0, -1], axis).max() for axis in range(3))
    if edge > EDGE_DENSITY * density.max():
        problem = f"the box cuts the object off where its density is {edge / density.max():.1e} of the peak"
        setup.warn(option, problem, cure)


def check_seam(setup: Setup, wavevector: np.ndarray, density: np.ndarray) -> None:
    """Refuse a boost that is not periodic where there is mass half a box from the centre.

    `density` samples the box, with its first plane along each axis on that seam.
    """
    turns = wavevector * setup.domain.extent / (2 * np.pi)
    for axis in np.flatnonzero(np.abs(turns - np.rint(turns)) > 1e-5):
        if density.take(0, axis).max() > EDGE_DENSITY * density.max():
            step = 2 * np.pi / (setup.domain.extent[axis] * setup.boson_mass * setup.scale_factor)
            unit, nearest = (setup.shown("velocity", n * step, 9) for n in (1, np.rint(turns[axis])))
            problem = f"the state fills the box, and this velocity makes its phase jump along {'xyz'[axis]}"
            raise setup.error("velocity", problem, f"use a multiple of {unit}; the nearest is {nearest}")


def steady_slope(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The smaller of two successive changes of phase, or 0 if their signs differ.

    A flow shows in both. A wrap by 2π, a branch cut or a node shows in one only.
    """
    return np.where(before * after > 0, np.where(np.abs(before) < np.abs(after), before, after), 0.0)


def probe_flow(
    sample: Sampler, probes: Sequence[np.ndarray], step: np.ndarray, boost: np.ndarray
) -> np.ndarray:
    """|∂S/∂x + boost| along each axis, from the phase a small step to either side of each probe."""
    flow = np.zeros(3)
    for axis in range(3):
        axes = list(probes)
        axes[axis] = np.add.outer(probes[axis], step[axis] * np.arange(-1, 2)).ravel()
        values = np.moveaxis(sample(*axes), axis, -1).reshape(-1, 3).astype(complex)
        density = np.abs(values[:, 1]) ** 2
        if density.any():
            turns = np.angle(values[:, 1:] * values[:, :-1].conj())
            slope = np.abs(steady_slope(*turns.T) / step[axis] + boost[axis])
            flow[axis] = np.quantile(slope, 1 - _FASTEST_SHARE, weights=density, method="inverted_cdf")
    return flow
