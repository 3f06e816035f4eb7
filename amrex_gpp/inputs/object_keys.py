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

CENTER = point("center", None, "The centre. If unset, it is that of the box.")
VELOCITY = Key("velocity", REAL, (0.0, 0.0, 0.0), "The initial velocity.", THREE, dimension=units.VELOCITY)
MASS = positive("mass", REQUIRED, "The total mass.", units.MASS)
SEED = Key("seed", INTEGER, 0, "The seed of the random numbers.", range=NOT_NEGATIVE)
_FRACTION = Key(
    "fraction", REAL, None, "Its share of the cosmological mean density of matter.", range=FRACTION
)


def _choice(name: str, meaning: str, *choices: str) -> Key:
    """The first is the default."""
    return Key(name, CHOICE, choices[0], meaning, choices=choices)


# Where a stored array goes, and what its values mean.
_PLACING = (
    Key(
        "extent",
        REAL,
        None,
        "The lengths of the array's sides. If unset, the array fills the box.",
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
    positive("density_unit", None, "The density that a stored density of 1 stands for.", units.DENSITY),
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
        "The ground state of the field in its own gravity.",
        (
            positive(
                "central_density",
                None,
                "The density at the centre. It is 1 if mass is unset too.",
                units.DENSITY,
            ),
            positive("mass", None, "The total mass, instead of central_density.", units.MASS),
            Key(
                "profile",
                CHOICE,
                "exact",
                "Whether to solve for the profile, or to take the published fit.",
                choices=("exact", "empirical"),
            ),
        ),
    ),
    "vortex": Kind(
        "A self-gravitating line vortex along z.",
        (
            MASS,
            Key("winding", INTEGER, 1, "The number of turns of the phase around the axis. It cannot be 0."),
        ),
    ),
    "cloud": Kind(
        "A random field, with Fourier amplitudes exp(−k²/2σ²) and random phases.",
        (
            MASS,
            positive("sigma", 1.0, "The width σ of the spectrum, as a wavenumber.", units.WAVENUMBER),
            SEED,
        ),
    ),
    "gaussian": Kind(
        "A Gaussian packet.",
        (MASS, positive("width", REQUIRED, "The width w in ρ ∝ exp(−r²/2w²).", units.LENGTH)),
    ),
    "file": Kind(
        "A stored Ψ: an array, or one of our own snapshots with its levels.",
        (
            Key("path", Type.INPUT_PATH, REQUIRED, "A .npy, .npz or HDF5 file, or a plotfile."),
            Key(
                "dataset",
                TEXT,
                None,
                "The name of the array of Ψ or of its real part. In a snapshot, it is the name of the field.",
            ),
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
                "The mean density. If unset, it is that of matter under expansion, and otherwise 1.",
                range=NOT_NEGATIVE,
                dimension=units.DENSITY,
            ),
            Key("amplitude", REAL, 0.0, "The mode's density contrast.", range=Range(-1, 1)),
            Key(
                "mode",
                INTEGER,
                (1, 0, 0),
                "The number of the mode's wavelengths across the box, along x, y and z.",
                THREE,
            ),
        ),
    ),
    "spectrum": Kind(
        "A Gaussian random field with a given power spectrum. It needs expansion.",
        (
            Key(
                "path",
                Type.INPUT_PATH,
                None,
                "A table of k and P(k), or a Boltzmann code's file. If unset, the spectrum follows from "
                "the cosmological parameters.",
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
                "The file's redshift, if it states none. If unset, it is the initial one for a plain "
                "table, and otherwise 0.",
                range=REDSHIFT,
            ),
            positive(
                "density",
                None,
                "The mean density, instead of fraction. With neither, the object takes the matter that "
                "the others leave.",
                units.DENSITY,
            ),
            _FRACTION,
            Key(
                "cutoff",
                Type.BOOLEAN,
                None,
                "Whether to apply the fuzzy cut-off. If unset, it is applied only when there is no path.",
            ),
            _choice("growth", "The kind of matter whose growing mode gives the velocities.", "fuzzy", "cold"),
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
            _choice("profile", "The shape of the mean density.", "nfw", "plummer", "table"),
            replace(
                MASS, default=None, meaning="The mass within radius. It is required unless a table gives it."
            ),
            positive(
                "scale_radius",
                None,
                "The scale radius, which an NFW or Plummer profile requires.",
                units.LENGTH,
            ),
            positive(
                "radius",
                None,
                "The radius at which the halo ends. If unset, it is ten scale radii, or a table's last "
                "radius.",
                units.LENGTH,
            ),
            Key("path", Type.INPUT_PATH, None, "The file of radii and densities, for profile = table."),
            positive(
                "core_mass", None, "The mass in the ground state. If unset, the fit chooses it.", units.MASS
            ),
            SEED,
        ),
    ),
    "solitons": Kind(
        "A swarm of solitons at random places, with random phases.",
        (
            Key("count", INTEGER, REQUIRED, "The number of solitons.", range=Range(1, 10_000)),
            positive(
                "radius", REQUIRED, "The distance from center within which their centres lie.", units.LENGTH
            ),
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
                "The file's number of cells along each axis. If unset, it follows from the file's size "
                "and the shape of the root.",
                Count.ONE_OR_THREE,
                Range(1),
            ),
            _choice(
                "variables",
                "The variables that the file holds.",
                "real_imaginary",
                "density_phase",
                "density",
            ),
            _choice(
                "layout",
                "The order of the values. GAMER's OPT__UM_IC_FORMAT = 1 is vzyx, which auto assumes, "
                "and 2 is zyxv.",
                "auto",
                "vzyx",
                "zyxv",
            ),
            _choice("precision", "The precision of the file's numbers.", "auto", "single", "double"),
            *_PLACING,
        ),
    ),
    "music": Kind(
        "The density contrast and the velocities in MUSIC's generic HDF5 file. It needs expansion.",
        (Key("path", Type.INPUT_PATH, REQUIRED, "The file."), _FRACTION),
    ),
}
