"""External potentials, and the built-in ones."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from amrex_gpp.forces.force import Force
from amrex_gpp.inputs import POTENTIALS, InputError, Member, Settings, register_potential
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.physics.equation import Equation


@dataclass(frozen=True)
class PotentialSetup:
    """What a function that is registered with `register_potential` gets as its first argument.

    That function returns Φ(x, y, z), or Φ(x, y, z, t) if the potential varies in time.
    """

    domain: Domain
    """The box, with its `lo`, `hi`, `extent`, `center` and `periodic`."""
    poisson_coefficient: float
    """The c of ∇²V = cρ, which is 4πG in physical units."""
    _settings: Settings
    _prefix: str

    def error(self, option: str, problem: str, cure: str) -> InputError:
        """Return an error for you to raise about this potential's key `option`.

        Its message names the key and where it was set, and then gives the `problem` and the `cure`.
        """
        return self._settings.error(f"{self._prefix}.{option}", problem, cure[:1].upper() + cure[1:])

    def offsets(self, position: Sequence[np.ndarray], center: Sequence[float] | None) -> list[np.ndarray]:
        """Return the `position` (x, y, z) less a `center`, which is the box's own if it is None.

        In a periodic box the offsets are from the centre's nearest image.
        """
        origin = self.domain.center if center is None else center
        return [self.domain.offset(axis, position[axis], origin[axis]) for axis in range(3)]


@register_potential("harmonic")
def harmonic(
    setup: PotentialSetup, *, omega: Sequence[float], center: Sequence[float] | None
) -> Callable[..., Any]:
    """Φ = ½ Σ ω_i² x_i²."""
    return lambda x, y, z: sum(
        0.5 * (w * d) ** 2 for w, d in zip(omega, setup.offsets((x, y, z), center), strict=True)
    )


@register_potential("plummer")
def plummer(
    setup: PotentialSetup, *, mass: float, radius: float, center: Sequence[float] | None
) -> Callable[..., Any]:
    """Φ = −cM/(4π √(r² + radius²))."""
    if not setup.poisson_coefficient:
        raise setup.error("type", "a Plummer sphere needs gravity", "set gpp.poisson_coefficient above 0")
    depth = setup.poisson_coefficient * mass / (4 * np.pi)
    return lambda x, y, z: -depth / np.sqrt(radius**2 + sum(d**2 for d in setup.offsets((x, y, z), center)))


@register_potential("nfw")
def nfw(
    setup: PotentialSetup,
    *,
    mass: float,
    scale_radius: float,
    radius: float | None,
    center: Sequence[float] | None,
) -> Callable[..., Any]:
    """Φ = −(cM/4πμr_s) [ln(1 + x)/x − 1/(1 + C)] for x = r/r_s < C, and −cM/4πr beyond.

    C = radius/r_s, and μ = ln(1 + C) − C/(1 + C).
    """
    if not setup.poisson_coefficient:
        raise setup.error("type", "an NFW halo needs gravity", "set gpp.poisson_coefficient above 0")
    end = 10.0 if radius is None else radius / scale_radius
    depth = setup.poisson_coefficient * mass / (4 * np.pi * scale_radius * (np.log1p(end) - end / (1 + end)))

    def potential(*position: np.ndarray) -> np.ndarray:
        x = np.sqrt(sum(d**2 for d in setup.offsets(position, center))) / scale_radius + 1e-300
        inside = np.minimum(x, end)
        return -depth * (np.log1p(inside) - inside / (1 + end)) / x

    return lambda x, y, z: potential(x, y, z)


def _varies(function: Callable[..., Any], setup: PotentialSetup) -> bool:
    """Whether a potential's function needs the time. A fourth parameter with a default is it only by name."""
    for count in (3, 4):
        with contextlib.suppress(TypeError, ValueError):
            signature = inspect.signature(function)
            signature.bind(*range(count))
            return count == 4 or list(signature.parameters)[3:4] in (["t"], ["time"])
    problem = "the potential did not return a function of position"
    raise setup.error("type", problem, "return a function of (x, y, z) or (x, y, z, t)")


class ExternalPotential(Force):
    """One member of `external.potentials`: a registered function, whose values are checked."""

    has_potential = True

    def __init__(self, settings: Settings, domain: Domain, equation: Equation, member: Member) -> None:
        self._setup = PotentialSetup(domain, equation.poisson_coefficient, settings, member.prefix)
        self._function = POTENTIALS[str(member.kind)](self._setup, **member.options)
        self.varies = _varies(self._function, self._setup)
        x, y, z = domain.center[:, None]
        self.potential(x, y, z, equation.start_time)

    def potential(self, x: np.ndarray, y: np.ndarray, z: np.ndarray, time: float) -> np.ndarray:
        setup, term = self._setup, self._function(x, y, z, time) if self.varies else self._function(x, y, z)
        try:
            values = np.asarray(term).astype(float, casting="same_kind", copy=False)
            np.broadcast_to(values, np.broadcast_shapes(x.shape, y.shape, z.shape))
        except (TypeError, ValueError) as error:
            problem = f"the potential's values do not fit the points ({error})"
            raise setup.error("type", problem, "return real numbers in the shape of x + y + z") from error
        if not np.isfinite(values).all():
            when = setup._settings.shown("stop_time", time, 6)
            raise setup.error("type", f"the potential is not finite everywhere at t = {when}", "soften it")
        return values
