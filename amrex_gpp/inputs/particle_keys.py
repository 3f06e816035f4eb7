"""The keys of a species of particles."""

from __future__ import annotations

from dataclasses import replace

from amrex_gpp.inputs import units
from amrex_gpp.inputs.keys import Count, Family, Key, Kind, Range, Type, positive
from amrex_gpp.inputs.object_keys import CENTER, OBJECT_KINDS, REQUIRED, SEED, VELOCITY
from amrex_gpp.inputs.registry import PARTICLE_SOURCES

_COUNT = Key("count", Type.INTEGER, 10_000, "The number of particles.", range=Range(1, 2**40))
_OF_FIELD = {key.name: key for key in OBJECT_KINDS["spectrum"].keys}
_SCALE = "If unset, it is 1/20 of the box's shortest side."

_KINDS = {
    "file": Kind(
        "A table or an HDF5 file with x, y, z, vx, vy, vz and perhaps mass.",
        (
            Key("path", Type.INPUT_PATH, REQUIRED, "The file."),
            Key(
                "dataset",
                Type.TEXT,
                None,
                "The group or array that holds the particles, if the file has several.",
            ),
        ),
    ),
    "plummer": Kind(
        "An isotropic Plummer sphere, in equilibrium in the run's initial potential.",
        (
            _COUNT,
            positive("scale_radius", None, f"The radius b in ρ ∝ (r² + b²)^(−5/2). {_SCALE}", units.LENGTH),
            positive(
                "radius",
                None,
                "The radius at which it ends. If unset, it is 20 b, or as much of that as fits.",
                units.LENGTH,
            ),
            CENTER,
            VELOCITY,
            SEED,
        ),
    ),
    "disc": Kind(
        "A thin exponential disc, in equilibrium in the run's initial potential.",
        (
            _COUNT,
            positive(
                "scale_radius",
                None,
                f"The radius R_d in ρ ∝ exp(−R/R_d) sech²(z/z_d). {_SCALE}",
                units.LENGTH,
            ),
            positive("scale_height", None, "The height z_d. If unset, it is a tenth of R_d.", units.LENGTH),
            positive(
                "radius",
                None,
                "The radius at which it ends. If unset, it is 8 R_d, or as much of that as fits.",
                units.LENGTH,
            ),
            positive("anisotropy", 1.0, "The radial velocity dispersion over the vertical one."),
            Key("axis", Type.REAL, (0.0, 0.0, 1.0), "The direction of its angular momentum.", Count.THREE),
            CENTER,
            VELOCITY,
            SEED,
        ),
    ),
    "spectrum": Kind(
        "A lattice, displaced with the phases of the first `spectrum` object. It needs expansion.",
        (
            replace(
                _COUNT,
                default=None,
                meaning="The number of particles, which must fill a lattice with the root's proportions. If "
                "unset, there is one for each root cell.",
            ),
            replace(_OF_FIELD["fraction"], meaning="Its share of the matter, instead of mass."),
            replace(
                SEED,
                default=None,
                meaning="The seed of the random numbers. If unset, it is that object's, or else 0.",
            ),
            replace(
                CENTER,
                meaning="The origin of the phases. If unset, it is that object's centre, or else the box's.",
            ),
            replace(
                _OF_FIELD["path"],
                meaning="The spectrum's file. If unset, it is that object's, read in the same way.",
            ),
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
        positive(
            "mass",
            None,
            "The species' total mass. With none here or in their file, the particles are tracers, "
            "except that the type spectrum takes any matter that is left.",
            units.MASS,
        )
    ),
    Key(
        "type", Type.CHOICE, REQUIRED, "The source of the particles.", registry=PARTICLE_SOURCES, initial=True
    ),
    {name: Kind(kind.meaning, _initial(*kind.keys)) for name, kind in _KINDS.items()},
)
