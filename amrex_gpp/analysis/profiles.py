"""Spherical profiles about the peak, and the soliton that they are compared with."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from amrex_gpp.analysis.figures import Figure, add_legend, label_log_axes, moment, new_figure, with_unit
from amrex_gpp.analysis.tables import stacked
from amrex_gpp.inputs import InputError
from amrex_gpp.physics.spheres import sphere_rule
from amrex_gpp.snapshots.snapshot import Snapshot

_RADII_PER_OCTAVE = 12
_CUBE_POINTS = 65
_LATITUDES = 24


@dataclass(frozen=True)
class Profile:
    """The mean density on spheres about `center`. The first radius is 0."""

    snapshot: Snapshot
    field: str | None
    center: np.ndarray
    radius: np.ndarray
    density: np.ndarray


@dataclass(frozen=True)
class SolitonFit:
    """The empirical soliton with a profile's central density; `density` is at the profile's radii.

    `deviation` is the largest |profile/fit − 1| inside `core_radius`, where the fit has fallen to half.
    """

    central_density: float
    core_radius: float
    density: np.ndarray
    deviation: float

    def describe(self) -> str:
        return (
            f"central density {self.central_density:.5g}, core radius {self.core_radius:.5g}, "
            f"within {self.deviation:.1%} of the fit inside it"
        )


def find_peak(snapshot: Snapshot, field: str | None = None) -> tuple[np.ndarray, float]:
    """The position and the height of the density's maximum, between the points of the mesh."""
    position, _ = snapshot.largest(snapshot.name_of("density", field))
    return refine_peak(snapshot, position, snapshot.spacing(0), field)


def refine_peak(
    snapshot: Snapshot, position: np.ndarray, reach: np.ndarray, field: str | None
) -> tuple[np.ndarray, float]:
    """The same for the maximum within about `reach` of a position."""
    while (reach > 1e-3 * snapshot.spacing(snapshot.finest_level)).any():
        axes = position[:, None] + reach[:, None] * np.linspace(-1, 1, 9)
        density = snapshot.density(axes, field)
        index = np.unravel_index(np.nanargmax(density), density.shape)
        position, reach = axes[range(3), index], reach / 3
    return position, float(density[index])


def radial_profile(
    snapshot: Snapshot,
    center: Sequence[float] | np.ndarray | None = None,
    field: str | None = None,
    radius: float = np.inf,
) -> Profile:
    """⟨ρ⟩(r) = ∮ρ dΩ/4π by Gauss–Legendre quadrature, about the peak by default, out to `radius` at most."""
    from scipy.ndimage import map_coordinates

    center = find_peak(snapshot, field)[0] if center is None else np.array(center, dtype=float)
    to_walls = np.minimum(center - snapshot.lo, snapshot.hi - center)
    room = snapshot.extent / 2 if snapshot.periodic else to_walls
    outer, finest = min(0.999 * room.min(), radius), snapshot.spacing(snapshot.finest_level).min()
    if outer <= 0:
        raise InputError(f"the centre {center} is not inside the isolated box. Choose one that is.")
    directions, weights = sphere_rule(_LATITUDES)
    fractions = 0.5 ** (np.arange(_RADII_PER_OCTAVE) / _RADII_PER_OCTAVE)
    points = (_CUBE_POINTS - 1) / 2 * (1 + directions[:, None] * fractions[:, None])
    radii, means = [], []
    # Each octave of radius has a cube of its own, so that any depth of refinement costs little.
    while outer > finest / 4:
        cube = snapshot.density(center[:, None] + outer * np.linspace(-1, 1, _CUBE_POINTS), field)
        radii += list(outer * fractions)
        means += list(map_coordinates(cube, points, order=1) @ weights)
        outer /= 2
    central = snapshot.density(center[:, None], field).item()
    return Profile(snapshot, field, center, np.array([0.0, *radii[::-1]]), np.array([central, *means[::-1]]))


def fit_soliton(profile: Profile) -> SolitonFit:
    """ρ = ρc [1 + (2^(1/8) − 1)(r/rc)^(2+β)]^(−8), where ρc and the run's coefficients fix rc and β."""
    from amrex_gpp.initial import isolated_soliton

    snapshot, about = profile.snapshot, profile.snapshot.metadata
    snapshot.name_of("psi", profile.field)
    field, central = about["fields"].index(profile.field) if profile.field else 0, float(profile.density[0])
    if not (about["poisson_coefficient"] > 0 and central > 0):
        raise InputError(f"{snapshot.path}: there is no soliton without gravity and a central density.")
    try:
        soliton = isolated_soliton(
            central_density=central,
            g=about["couplings"][field][field],
            boson_mass=about["masses"][field],
            poisson_coefficient=about["poisson_coefficient"],
            scale_factor=about["scale_factor"],
        )
    except ValueError as error:
        raise InputError(f"{snapshot.path}: no stable soliton has this peak: {error}") from error
    fit, core_radius = soliton.empirical_density(profile.radius), soliton.empirical_radius_at(0.5)
    core = profile.radius <= core_radius
    return SolitonFit(central, core_radius, fit, float(np.abs(profile.density[core] / fit[core] - 1).max()))


def profile_figure(
    profiles: Sequence[Profile], fits: Sequence[SolitonFit] | None = None, labels: Sequence[str] | None = None
) -> Figure:
    """With a fit for each profile, the axes are in units of its ρc and rc, and the last fit is drawn."""
    figure = new_figure(5.2, 3.8)
    axes = figure.subplots()
    units = [(fit.core_radius, fit.central_density) for fit in fits] if fits else [(1.0, 1.0)] * len(profiles)
    labels = labels or [moment(each.snapshot) for each in profiles]
    for profile, (length, density), label in zip(profiles, units, labels, strict=True):
        radius = profile.radius[1:] / length
        axes.loglog(radius, profile.density[1:] / density, label=label)
    if fits:
        axes.loglog(radius, fits[-1].density[1:] / density, "k--", label="soliton fit")
        axes.set(xlabel="$r / r_c$", ylabel=r"$\rho / \rho_c$", xlim=(0.1, None), ylim=(1e-5, 2))
    else:
        snapshot = profiles[0].snapshot
        axes.set(xlabel=with_unit("r", snapshot, "length"), ylabel=with_unit("density", snapshot, "density"))
    add_legend(axes)
    label_log_axes(figure)
    return figure


def profile_table(profiles: Sequence[Profile]) -> dict[str, np.ndarray]:
    """A row for each radius of each profile."""
    return stacked(profiles, ("radius", "density"))
