"""One of our own snapshots or plotfiles as an initial state, with its levels."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from amrex_gpp.initial.contract import Feature, Setup, Shape
from amrex_gpp.initial.placing import Placing, warn_of_edge
from amrex_gpp.initial.stored import DAMAGE, reading
from amrex_gpp.inputs import InputError
from amrex_gpp.snapshots.formats import is_hdf5_snapshot, is_plotfile, read_hdf5, read_plotfile
from amrex_gpp.snapshots.snapshot import Snapshot

_NODES = 16


def is_snapshot(path: str | Path) -> bool:
    """A damaged file is left for the reading of an array to report."""
    try:
        return is_plotfile(Path(path)) or is_hdf5_snapshot(Path(path))
    except DAMAGE:
        return False


def from_snapshot(setup: Setup, path: Path, field: str | None, order: str, placing: Placing) -> Shape:
    """Ψ from the finest stored level at each place, by polynomials through 16 points along each axis."""
    for option, is_set in (
        ("extent", placing.extent),
        ("order", order != "xyz"),
        ("centering", placing.centering != "vertex"),
    ):
        if is_set:
            raise setup.error(option, f"{path} is a snapshot, which says this itself", "remove the key")
    with reading(setup, path, "snapshot"):
        try:
            snapshot = read_plotfile(path) if is_plotfile(path) else read_hdf5(path)
            name = snapshot.name_of("psi", field)
            peak_at, peak, edge = _survey(snapshot, name)
        except InputError as fault:
            cure = "one of its fields is chosen by dataset"
            raise setup.error("path", str(fault).rstrip("."), cure) from None
    _check_physics(setup, snapshot, field)
    anchor = peak_at if placing.anchor == "peak" else snapshot.center
    wraps = (placing.check_sides(setup, snapshot.extent) | (placing.radius is not None)) & snapshot.periodic
    is_as_stored = np.allclose(
        [setup.center - anchor + snapshot.lo, snapshot.extent],
        np.array([setup.domain.lo, setup.domain.extent]),
    )
    if placing.radius is None and not (wraps.all() or (is_as_stored and not setup.domain.periodic)):
        warn_of_edge(setup, edge, peak)
    finest = snapshot.spacing(snapshot.finest_level)
    if (missing := math.ceil(math.log2((setup.finest_spacing / finest).max()) - 0.1)) > 0:
        problem = (
            f"{path} has finer cells than this run allows, so its finest detail is "
            "lost and its mass may change"
        )
        setup.warn("path", problem, f"raise amr.max_level by {missing}")

    def psi(*offsets: np.ndarray) -> np.ndarray:
        at = [np.ravel(offset) + origin for offset, origin in zip(offsets, anchor, strict=True)]
        cells = [(at[d] - snapshot.lo[d]) / snapshot.extent[d] + 1e-12 for d in range(3)]
        x, y, z = (wraps[d] | ((cells[d] >= 0) & (cells[d] < 1)) for d in range(3))
        return np.nan_to_num(snapshot.sample(name, at[0], at[1], at[2], _NODES)) * (
            x[:, None, None] & y[:, None] & z
        )

    details = []
    for level in range(1, snapshot.finest_level + 1):
        for lo, hi in snapshot.boxes(level):
            middle = 0.5 * (lo + hi)
            offset = np.where(wraps, snapshot.separation(middle, anchor), middle - anchor)
            size = min(0.5 * (hi - lo).min(), placing.radius or np.inf)
            details.append(Feature(tuple(offset), size, 1.5 * snapshot.spacing(level).min()))
    setup.note(f"{path.name} at t = {snapshot.time:.6g}, with levels up to {snapshot.finest_level}")
    reach = np.inf if wraps.any() else float(np.maximum(anchor - snapshot.lo, snapshot.hi - anchor).max())
    return placing.shape(setup, psi, reach, details)


def _survey(snapshot: Snapshot, name: str) -> tuple[np.ndarray, float, float]:
    """Where |Ψ|² is largest, that value, and the largest on the box's low faces. It reads every value."""
    position, peak, edge = snapshot.center, -1.0, 0.0
    for level in range(snapshot.finest_level + 1):
        for block in snapshot.blocks(level):
            density = np.abs(snapshot.at_points(name, level, list(map(np.arange, block.lo, block.end)))) ** 2
            if not np.isfinite(density).all():
                raise ValueError(f"Ψ is not finite on level {level}")
            edge = max([edge, *(density.take(0, axis).max() for axis in range(3) if block.lo[axis] == 0)])
            if density.max() >= peak:
                index = (
                    block.lo + np.unravel_index(density.argmax(), density.shape) + 0.5 * snapshot.cell_centred
                )
                position, peak = snapshot.lo + snapshot.spacing(level) * index, float(density.max())
    return position, peak, edge


def _check_physics(setup: Setup, snapshot: Snapshot, field: str | None) -> None:
    about = snapshot.metadata
    if bool(about["units"]) != setup._settings.physical_units:
        problem = f"{snapshot.path} is {'in' if about['units'] else 'not in'} physical units, unlike this run"
        raise setup.error("path", problem, "give gpp.boson_mass as that run did")
    then = (
        about["masses"][about["fields"].index(field) if field else 0],
        about["poisson_coefficient"],
        about["scale_factor"],
    )
    now = setup.boson_mass, setup.poisson_coefficient, setup.scale_factor
    for what, before, after in zip(
        ("boson mass", "Poisson coefficient", "scale factor"), then, now, strict=True
    ):
        if not math.isclose(before, after, rel_tol=1e-6):
            problem = (
                f"this run's {what} differs from that in {snapshot.path} by "
                f"{abs(after - before) / max(after, before):.2%}, so the field is out of balance"
            )
            setup.warn("path", problem, "use the same value")
