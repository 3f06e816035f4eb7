"""Following halos through a run's outputs, and their table and figure."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from amrex_gpp.analysis.figures import Figure, label_log_axes, moment, new_figure, set_title, with_unit
from amrex_gpp.analysis.halos import Halo, find_halos
from amrex_gpp.inputs import InputError
from amrex_gpp.snapshots.snapshot import Snapshot

_SCALARS = ("virial_radius", "virial_mass", "bound_mass", "central_density", "core_radius", "core_mass")
_DRAWN = 5


def _miss(before: Halo, after: Halo) -> float:
    """How far `after` is from where the two velocities lead, over the distance that is allowed."""
    speeds = [
        h.velocity * h.snapshot.metadata["speed_unit"] / h.snapshot.metadata["scale_factor"]
        for h in (before, after)
    ]
    elapsed = after.snapshot.time - before.snapshot.time
    miss = after.snapshot.separation(after.center, before.center + 0.5 * sum(speeds) * elapsed)
    allowed = (
        max(before.virial_radius, after.virial_radius) + 0.5 * np.linalg.norm(speeds[1] - speeds[0]) * elapsed
    )
    return float(np.linalg.norm(miss) / allowed)


def track_halos(series: Sequence[Snapshot], **options: Any) -> list[list[Halo]]:
    """Each track is one halo at successive times. `options` go to `find_halos`.

    The heaviest halo of each output chooses its successor first, so a merger ends the lighter one's track.
    """
    tracks: list[list[Halo]] = []
    living: list[list[Halo]] = []
    for snapshot in series:
        free, going_on = find_halos(snapshot, **options), []
        for track in sorted(living, key=lambda each: -each[-1].virial_mass):
            misses = [_miss(track[-1], halo) for halo in free]
            if min(misses, default=np.inf) < 1:
                track.append(free.pop(int(np.argmin(misses))))
                going_on.append(track)
        new = [[halo] for halo in free]
        tracks, living = tracks + new, going_on + new
    return tracks


def halo_table(tracks: Sequence[Sequence[Halo]]) -> dict[str, np.ndarray]:
    """A row for each halo at each time. `track` numbers the halos."""
    names = ["track", "time", "x", "y", "z", "vx", "vy", "vz", *_SCALARS]
    rows = [
        [number, h.snapshot.time, *h.center, *h.velocity, *(getattr(h, name) for name in _SCALARS)]
        for number, track in enumerate(tracks)
        for h in track
    ]
    return dict(zip(names, np.reshape(rows, (-1, len(names))).T, strict=True))


def halo_figure(tracks: Sequence[Sequence[Halo]]) -> Figure:
    """The masses of the heaviest tracks, and the last profiles of the one that lasts longest."""
    if not tracks:
        raise InputError("there is no halo to draw. A lower overdensity may find one.")
    figure = new_figure(10.5, 3.5)
    history, density, dispersion = figure.subplots(1, 3)
    heaviest = sorted(
        enumerate(tracks), key=lambda each: (-each[1][-1].snapshot.time, -each[1][-1].virial_mass)
    )[:_DRAWN]
    for colour, (number, track) in enumerate(heaviest):
        times = [halo.snapshot.time for halo in track]
        history.semilogy(times, [halo.virial_mass for halo in track], f"C{colour}.-", label=f"halo {number}")
        history.semilogy(times, [halo.core_mass for halo in track], f"C{colour}x:")
    halo = heaviest[0][1][-1]
    snapshot, radius = halo.snapshot, with_unit("r", halo.snapshot, "length")
    history.set(xlabel=with_unit("t", snapshot, "time"), ylabel=with_unit("mass", snapshot, "mass"))
    density.loglog(halo.profile.radius[1:], halo.profile.density[1:])
    density.set(xlabel=radius, ylabel=with_unit("density", snapshot, "density"))
    dispersion.semilogx(halo.radii, halo.radial_dispersion, label="radial")
    dispersion.semilogx(halo.radii, halo.tangential_dispersion, label="tangential")
    dispersion.set(
        xlabel=radius, ylabel=with_unit("dispersion", snapshot, "velocity"), xlim=density.get_xlim()
    )
    set_title(history, "virial (dots) and core (crosses)")
    set_title(density, f"halo {heaviest[0][0]}, {moment(snapshot)}")
    for axes in (history, dispersion):
        axes.legend(fontsize="small", frameon=False)
    label_log_axes(figure)
    return figure
