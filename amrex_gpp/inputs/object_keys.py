"""The keys of the built-in initial states."""

from __future__ import annotations

from dataclasses import replace

from amrex_gpp.inputs import units
from amrex_gpp.inputs.keys import (
    FRACTION,
    NOT_NEGATIVE,
    POSITIVE,
    REDSHIFT,
    Count,
    Default,
    Key,
    Kind,
    Range,
    Type,
    point,
    positive,
)

INTEGER, REAL, CHOICE, TEXT, THREE = Type.INTEGER, Type.REAL, Type.CHOICE, Type.TEXT, Count.THREE
REQUIRED = Default.REQUIRED

CENTER = point("center", None, "The centre; the box's if unset.")
VELOCITY = Key("velocity", REAL, (0.0, 0.0, 0.0), "The initial velocity.", THREE, dimension=units.VELOCITY)
MASS = positive("mass", REQUIRED, "The total mass.", units.MASS)
SEED = Key("seed", INTEGER, 0, "Seeds the random numbers.", range=NOT_NEGATIVE)
_FRACTION = Key("fraction", REAL, None, "Its share of the matter, instead of density.", range=FRACTION)


def _choice(name: str, meaning: str, *choices: str) -> Key:
    """The first is the default."""
    return Key(name, CHOICE, choices[0], meaning, choices=choices)


# Where a stored array goes, and what its values mean.
_PLACING = (
    Key(
        "extent",
        REAL,
        None,
        "The array's sides; the box's if unset.",
        Count.ONE_OR_THREE,
        POSITIVE,
        dimension=units.LENGTH,
    ),
    _choice(
        "anchor",
        "The stored point that lands on center: the array's middle, or its highest density.",
        "middle",
        "peak",
    ),
    positive("radius", None, "Fade the field out, to nothing at this distance from center.", units.LENGTH),
    positive("density_unit", None, "What a stored density of 1 means.", units.DENSITY),
)
_LAYOUT = (
    _choice("order", "The order of the array's indices.", "xyz", "zyx"),
    _choice(
        "centering",
        "Where in its cell each value lies: at the low corner or in the middle.",
        "vertex",
        "cell",
    ),
)

OBJECT_KINDS = {
    "soliton": Kind(
        "The ground state.",
        (
            positive(
                "central_density", None, "The density at the centre; 1 if mass is unset too.", units.DENSITY
            ),
            positive("mass", None, "The total mass, instead of central_density.", units.MASS),
            Key(
                "profile",
                CHOICE,
                "exact",
                "The radial eigenproblem's solution, or the published fit.",
                choices=("exact", "empirical"),
            ),
        ),
    ),
    "vortex": Kind(
        "A self-gravitating line vortex along z.",
        (MASS, Key("winding", INTEGER, 1, "Turns of the phase around the axis; not 0.")),
    ),
    "cloud": Kind(
        "Fourier amplitudes exp(−k²/2σ²) with random phases.",
        (MASS, positive("sigma", 1.0, "σ, the width in wavenumber.", units.WAVENUMBER), SEED),
    ),
    "gaussian": Kind(
        "A Gaussian packet.",
        (MASS, positive("width", REQUIRED, "ρ ∝ exp(−r²/2 width²).", units.LENGTH)),
    ),
    "file": Kind(
        "A stored Ψ: an array, or one of our own snapshots with its levels.",
        (
            Key("path", Type.INPUT_PATH, REQUIRED, "A .npy, .npz or HDF5 file, or a plotfile."),
            Key("dataset", TEXT, None, "The array of Ψ or of its real part; in a snapshot, the field."),
            Key("imaginary_dataset", TEXT, None, "The array of the imaginary part, if it is stored apart."),
            *_LAYOUT,
            *_PLACING,
        ),
    ),
    "uniform": Kind(
        "A uniform field with one mode of density.",
        (
            Key(
                "density",
                REAL,
                None,
                "The mean density; if unset, the cosmological mean or else 1.",
                range=NOT_NEGATIVE,
                dimension=units.DENSITY,
            ),
            Key("amplitude", REAL, 0.0, "The mode's density contrast.", range=Range(-1, 1)),
            Key("mode", INTEGER, (1, 0, 0), "Its wavelengths across the box.", THREE),
        ),
    ),
    "spectrum": Kind(
        "A Gaussian random field with a given power spectrum; needs cosmology.",
        (
            Key(
                "path",
                Type.INPUT_PATH,
                None,
                "A table of k and P(k), or a Boltzmann code's file; if unset, the cosmology's own spectrum.",
            ),
            _choice(
                "format",
                "The file's layout.",
                "auto",
                "table",
                "class",
                "camb_power",
                "camb_transfer",
                "axioncamb_power",
                "axioncamb_transfer",
                "axioncamb_du_transfer",
            ),
            Key(
                "column",
                INTEGER,
                None,
                "The column to use, counted from 1, if not the layout's own.",
                range=Range(2),
            ),
            SEED,
            Key(
                "redshift",
                REAL,
                None,
                "The file's redshift, if it states none; for a table, the initial one.",
                range=REDSHIFT,
            ),
            positive(
                "density",
                None,
                "The mean density; its share of the cosmological mean if unset.",
                units.DENSITY,
            ),
            _FRACTION,
            Key("cutoff", Type.BOOLEAN, None, "Apply the fuzzy cut-off; if unset, only with no path."),
            _choice("growth", "Whose growing mode gives the velocities.", "fuzzy", "cold"),
        ),
    ),
    "density_phase": Kind(
        "Stored arrays of the density and the phase.",
        (
            Key("path", Type.INPUT_PATH, REQUIRED, "The file that holds both."),
            Key("density_dataset", TEXT, "density", "The dataset of the density."),
            Key("phase_dataset", TEXT, "phase", "The dataset of the phase, in radians."),
            *_LAYOUT,
            *_PLACING,
        ),
    ),
    "halo": Kind(
        "A halo of a given mean profile, built from eigenmodes with random phases.",
        (
            _choice("profile", "The mean density.", "nfw", "plummer", "table"),
            replace(MASS, default=None, meaning="The mass within radius; a table's own if unset."),
            positive("scale_radius", None, "That of an NFW or Plummer profile.", units.LENGTH),
            positive(
                "radius",
                None,
                "Where it ends: ten scale radii, or a table's last row, if unset.",
                units.LENGTH,
            ),
            Key("path", Type.INPUT_PATH, None, "A table of r and the density."),
            positive("core_mass", None, "The mass in the ground state; the fit's own if unset.", units.MASS),
            SEED,
        ),
    ),
    "solitons": Kind(
        "A swarm of solitons at random places, with random phases.",
        (
            Key("count", INTEGER, REQUIRED, "Their number.", range=Range(1, 10_000)),
            positive("radius", REQUIRED, "Their centres lie within this distance of center.", units.LENGTH),
            replace(MASS, count=Count.LIST, meaning="The mass of each, or the least and the most."),
            SEED,
        ),
    ),
    "gamer": Kind(
        "GAMER's raw UM_IC file, on one level.",
        (
            Key("path", Type.INPUT_PATH, REQUIRED, "The file."),
            Key(
                "n_cell",
                INTEGER,
                None,
                "Its cells; if unset, from its size and the shape of the root.",
                Count.ONE_OR_THREE,
                Range(1),
            ),
            _choice("variables", "What it holds.", "real_imaginary", "density_phase", "density"),
            _choice(
                "layout",
                "OPT__UM_IC_FORMAT: vzyx for 1, which auto means, and zyxv for 2.",
                "auto",
                "vzyx",
                "zyxv",
            ),
            _choice("precision", "That of its numbers.", "auto", "single", "double"),
            *_PLACING,
        ),
    ),
    "music": Kind(
        "The contrast and the velocities in MUSIC's generic HDF5 file; needs cosmology.",
        (Key("path", Type.INPUT_PATH, REQUIRED, "The file."), _FRACTION),
    ),
}
