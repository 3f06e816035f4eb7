"""The numbers that the paper's claims are judged by."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from amrex_gpp.snapshots.snapshot import Snapshot

Series = Mapping[str, np.ndarray]

# Of a simple cubic lattice in a uniform background.
_MADELUNG = 2.837297


def largest_drift(series: Series, column: str) -> float:
    """(f − f₀)/|f₀| where it is furthest from 0, with its sign."""
    drift = (series[column] - series[column][0]) / abs(series[column][0])
    return float(drift[np.abs(drift).argmax()])


def change(series: Series, column: str, time: float | None = None) -> float:
    """f/f₀ − 1, at the end unless a time is given."""
    values = series[column]
    return float((values[-1] if time is None else np.interp(time, series["time"], values)) / values[0] - 1)


def largest_difference(series: Series, reference: Series, column: str) -> float:
    """max |f/f_reference − 1| over the reference's times."""
    values = np.interp(reference["time"], series["time"], series[column])
    return float(np.abs(values / reference[column] - 1).max())


def relaxation_time(series: Series) -> float:
    """The middle of the twentieth of the run in which K grows most."""
    time, half = series["time"], (series["time"][-1] - series["time"][0]) / 40
    growth = np.interp(time + half, time, series["kinetic"]) - np.interp(time - half, time, series["kinetic"])
    return float(time[growth.argmax()])


def isolated_virial(series: Series, side: float) -> np.ndarray:
    """η of a compact object at rest and out of its cube: with K − P²/2M and W − 2.837 M²/(8πL), for c = 1."""
    mass = series["mass"]
    kinetic = series["kinetic"] - sum(series[f"momentum_{axis}"] ** 2 for axis in "xyz") / (2 * mass)
    potential = series["potential"] - _MADELUNG * mass**2 / (8 * np.pi * side)
    return (2 * kinetic + potential + 3 * series["interaction"]) / np.abs(potential)


def late_mean(series: Series, values: np.ndarray) -> float:
    """Over the rows of the second half of the run."""
    return float(values[series["time"] >= series["time"][-1] / 2].mean())


def center_of_mass(snapshot: Snapshot) -> np.ndarray:
    """In a periodic box: along each axis, the phase of the density's longest Fourier mode."""
    density = snapshot.uniform("density")
    phases = []
    for axis, x in enumerate(snapshot.coordinates()):
        column = density.sum(axis=tuple(other for other in range(3) if other != axis))
        phases.append(np.angle(column @ np.exp(2j * np.pi * (x - snapshot.lo[axis]) / snapshot.extent[axis])))
    return snapshot.lo + snapshot.extent * (np.array(phases) / (2 * np.pi) % 1)
