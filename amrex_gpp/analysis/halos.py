"""Finding the halos in a snapshot, and measuring them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from amrex_gpp.analysis.cells import finest_cells
from amrex_gpp.analysis.figures import is_expanding
from amrex_gpp.analysis.profiles import Profile, radial_profile, refine_peak
from amrex_gpp.analysis.shells import Shells, mass_shells, shells_about
from amrex_gpp.inputs import InputError
from amrex_gpp.snapshots.snapshot import Snapshot

_STATIC_OVERDENSITY = 200.0
# A halo's centre is at least this many times as dense as its mean, and its sphere holds this many points.
_LEAST_CONTRAST, _FEWEST_POINTS = 1.5, 27


@dataclass(frozen=True)
class Halo:
    """In the snapshot's units. Lengths are comoving, and velocities peculiar.

    `center` is the density's peak, and `velocity` the mean within the virial radius. The density falls to
    half at `core_radius`, and `core_mass` lies within that. The dispersions are those of one component, in
    shells that end at `radii`. They count the gradient of |Ψ| as motion, as a wave's pressure does.
    """

    snapshot: Snapshot
    center: np.ndarray
    velocity: np.ndarray
    virial_radius: float
    virial_mass: float
    bound_mass: float
    central_density: float
    core_radius: float
    core_mass: float
    profile: Profile
    radii: np.ndarray
    enclosed_mass: np.ndarray
    radial_dispersion: np.ndarray
    tangential_dispersion: np.ndarray


def virial_overdensity(snapshot: Snapshot) -> float:
    """Over the mean density. Under expansion it is Bryan and Norman's (1998), (18π² + 82x − 39x²)/(1 + x)."""
    if not is_expanding(snapshot):
        return _STATIC_OVERDENSITY
    matter = snapshot.metadata["parameters"]["cosmology.omega_matter"]
    x = matter / (matter + (1 - matter) * snapshot.metadata["scale_factor"] ** 3) - 1
    return (18 * np.pi**2 + 82 * x - 39 * x**2) / (1 + x)


def find_halos(
    snapshot: Snapshot,
    field: str | None = None,
    overdensity: float | None = None,
    density: float | None = None,
) -> list[Halo]:
    """The halos, the heaviest first. A halo's mean density is `density`, or `overdensity` times the box's.

    Peaks are taken from the highest down. One inside an earlier halo belongs to it. One whose own gravity
    binds less than half of its sphere is a granule, and no halo.
    """
    if not all(each is None or each > 0 for each in (overdensity, density)) or None not in (
        overdensity,
        density,
    ):
        raise InputError(f"overdensity is {overdensity} and density is {density}. Give at most one, above 0.")
    if not snapshot.metadata["poisson_coefficient"] > 0:
        raise InputError(f"{snapshot.path}: there are no halos without gravity.")
    name = snapshot.name_of("density", field)
    threshold = density or (overdensity or virial_overdensity(snapshot)) * _mean_density(snapshot, name)
    halos: list[Halo] = []
    peaks = _peaks(snapshot, name, _LEAST_CONTRAST * threshold)
    while len(peaks):
        position, spacing = peaks[0, :3], peaks[0, 4:]
        radius = _virial_radius(snapshot, position, spacing, field, threshold)
        if radius and (
            halo := _measure(
                snapshot, refine_peak(snapshot, position, spacing, field)[0], radius, field, threshold
            )
        ):
            halos.append(halo)
        peaks = peaks[np.linalg.norm(snapshot.separation(peaks[:, :3], position), axis=1) > radius]
    return sorted(halos, key=lambda halo: -halo.virial_mass)


def _mean_density(snapshot: Snapshot, name: str) -> float:
    masses = (
        (each.values(name) * each.counted).sum() * each.spacing.prod() for each in finest_cells(snapshot)
    )
    return float(sum(masses) / snapshot.extent.prod())


def _peaks(snapshot: Snapshot, name: str, least: float) -> np.ndarray:
    """A row for each local maximum, the highest first: its position, its density and its level's spacing."""
    from scipy.ndimage import maximum_filter

    rows, inside = [np.empty((0, 7))], (slice(1, -1),) * 3
    for cells in finest_cells(snapshot):
        wide = cells.values(name, 1)
        if wide.max() > least:
            found = np.nonzero((wide >= maximum_filter(wide, 3).clip(least))[inside] & (cells.counted > 0.5))
            at = [x[index] for x, index in zip(cells.positions, found, strict=True)]
            rows.append(np.column_stack([*at, wide[inside][found], np.tile(cells.spacing, (len(at[0]), 1))]))
    peaks = np.concatenate(rows)
    return peaks[np.argsort(-peaks[:, 3], kind="stable")]


def _virial_radius(
    snapshot: Snapshot, center: np.ndarray, spacing: np.ndarray, field: str | None, threshold: float
) -> float:
    """Of the first sphere whose mean density falls to the threshold; 0 if that holds too few points."""
    radius, most = 8 * spacing.max(), 0.5 * snapshot.extent.min()
    while True:
        volume, mass = mass_shells(snapshot, center, min(radius, most), field)
        excess = np.log(mass.clip(1e-300) / (volume * threshold))
        if (thin := np.flatnonzero((excess < 0) & (volume >= 7 * spacing.prod()))).size or radius >= most:
            break
        radius *= 2
    if not thin.size:
        raise InputError(f"{snapshot.path}: a halo of so low a mean density is wider than the box. Raise it.")
    pair = [thin[0], max(thin[0] - 1, 0)]
    inside = np.exp(np.interp(0, excess[pair], np.log(volume[pair])))
    return float(np.cbrt(3 * inside / (4 * np.pi))) if inside >= _FEWEST_POINTS * spacing.prod() else 0.0


def _bound_mass(snapshot: Snapshot, shells: Shells) -> float:
    """Drop the outer shells whose mean energy is positive in the frame and the potential of the rest."""
    about, middle = snapshot.metadata, np.cbrt(3 * (shells.volume.cumsum() - shells.volume / 2) / (4 * np.pi))
    gravity, mass = about["poisson_coefficient"] / (4 * np.pi * about["scale_factor"]), shells.mass.copy()
    while mass.any():
        velocity = shells.momentum[:, mass > 0].sum(axis=1) / mass.sum()
        kinetic = shells.kinetic - velocity @ shells.momentum + 0.5 * velocity @ velocity * shells.mass
        depth = gravity * ((mass.cumsum() - mass) / middle + (mass / middle)[::-1].cumsum()[::-1])
        if not (unbound := (kinetic > depth * mass) & (mass > 0)).any():
            break
        mass[unbound] = 0.0
    return float(mass.sum())


def _measure(
    snapshot: Snapshot, center: np.ndarray, radius: float, field: str | None, threshold: float
) -> Halo | None:
    shells = shells_about(snapshot, center, radius, field)
    virial_mass, bound = (
        4 * np.pi / 3 * threshold * radius**3,
        _bound_mass(snapshot, shells) / shells.mass.sum(),
    )
    if bound < 0.5:
        return None
    velocity, speed_unit = shells.momentum.sum(axis=1) / shells.mass.sum(), snapshot.metadata["speed_unit"]
    total = shells.speed_squared - 2 * velocity @ shells.momentum + velocity @ velocity * shells.mass
    radial = (
        shells.radial_speed_squared
        - 2 * velocity @ shells.cross
        + np.einsum("i,ijs,j", velocity, shells.directions, velocity)
    )
    dispersions = (
        np.sqrt(each.clip(0) / shells.mass.clip(1e-300)) / speed_unit
        for each in (radial, (total - radial) / 2)
    )
    profile = radial_profile(snapshot, center, field, radius)
    center = snapshot.lo + (center - snapshot.lo) % snapshot.extent
    return Halo(
        snapshot,
        center,
        velocity / speed_unit,
        radius,
        virial_mass,
        bound * virial_mass,
        float(profile.density[0]),
        *_core(profile),
        profile,
        shells.edges,
        shells.mass.cumsum(),
        *dispersions,
    )


def _core(profile: Profile) -> tuple[float, float]:
    """The radius at which the density has halved, and the mass within it; NaN if it never does."""
    from scipy.interpolate import CubicSpline

    density = CubicSpline(profile.radius, profile.density, bc_type=((1, 0.0), "natural"))
    halved = density.solve(0.5 * profile.density[0], extrapolate=False)
    if not len(halved):
        return np.nan, np.nan
    r = np.linspace(0, halved[0], 200)
    return float(halved[0]), float(4 * np.pi * np.trapezoid(r * r * density(r), r))
