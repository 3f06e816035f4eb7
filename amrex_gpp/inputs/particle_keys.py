"""The keys of a species of particles."""

from __future__ import annotations

from dataclasses import replace

from amrex_gpp.inputs import units
from amrex_gpp.inputs.keys import Count, Family, Key, Kind, Range, Type, positive
from amrex_gpp.inputs.object_keys import CENTER, OBJECT_KINDS, REQUIRED, SEED, VELOCITY
from amrex_gpp.inputs.registry import PARTICLE_SOURCES

_COUNT = Key("count", Type.INTEGER, 10_000, "Their number.", range=Range(1, 2**40))
_OF_FIELD = {key.name: key for key in OBJECT_KINDS["spectrum"].keys}
_SCALE = "A twentieth of the box's shortest side if unset."

_KINDS = {
    "file": Kind(
        "A table or an HDF5 file with x, y, z, vx, vy, vz and perhaps mass.",
        (
            Key("path", Type.INPUT_PATH, REQUIRED, "The file."),
            Key("dataset", Type.TEXT, None, "The HDF5 group or table that holds them, if there are several."),
        ),
    ),
    "plummer": Kind(
        "An isotropic Plummer sphere, in equilibrium in the run's initial potential.",
        (
            _COUNT,
            positive("scale_radius", None, f"b in ρ ∝ (r² + b²)^(−5/2). {_SCALE}", units.LENGTH),
            positive("radius", None, "Where it ends: 20 b, or as far as fits, if unset.", units.LENGTH),
            CENTER,
            VELOCITY,
            SEED,
        ),
    ),
    "disc": Kind(
        "A thin exponential disc, in equilibrium in the run's initial potential.",
        (
            _COUNT,
            positive("scale_radius", None, f"R_d in ρ ∝ exp(−R/R_d) sech²(z/z_d). {_SCALE}", units.LENGTH),
            positive("scale_height", None, "z_d; a tenth of R_d if unset.", units.LENGTH),
            positive("radius", None, "Where it ends: 8 R_d, or as far as fits, if unset.", units.LENGTH),
            positive("anisotropy", 1.0, "The radial velocity dispersion over the vertical one."),
            Key("axis", Type.REAL, (0.0, 0.0, 1.0), "The direction of its angular momentum.", Count.THREE),
            CENTER,
            VELOCITY,
            SEED,
        ),
    ),
    "spectrum": Kind(
        "A lattice, displaced with the phases of the first `spectrum` object; needs cosmology.",
        (
            replace(_COUNT, default=None, meaning="Their number; one for each root cell if unset."),
            replace(_OF_FIELD["fraction"], meaning="Its share of the matter, instead of mass."),
            replace(SEED, default=None, meaning="Seeds the random numbers; that object's, or 0, if unset."),
            replace(
                CENTER, meaning="The origin of the phases; that object's, or the box's centre, if unset."
            ),
            replace(_OF_FIELD["path"], meaning="As for that object, whose own it is if unset."),
            *(_OF_FIELD[name] for name in ("format", "column", "redshift")),
        ),
    ),
}


def _initial(*keys: Key) -> tuple[Key, ...]:
    """A checkpoint holds the particles themselves."""
    return tuple(replace(key, initial=True) for key in keys)


PARTICLES = Family(
    "particles",
    "Particles",
    "particles.species",
    _initial(
        positive("mass", None, "The total; with none here or in the file, they are tracers.", units.MASS)
    ),
    Key("type", Type.CHOICE, REQUIRED, "Where they come from.", registry=PARTICLE_SOURCES, initial=True),
    {name: Kind(kind.meaning, _initial(*kind.keys)) for name, kind in _KINDS.items()},
)
