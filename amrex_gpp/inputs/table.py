"""Every key, declared once. Parsing, `--keys` and the reference page all come from here."""

from __future__ import annotations

from dataclasses import replace

from amrex_gpp.inputs import registry, units
from amrex_gpp.inputs.keys import (
    FRACTION,
    NOT_NEGATIVE,
    POSITIVE,
    REDSHIFT,
    Count,
    Default,
    Family,
    Key,
    Kind,
    Range,
    Type,
    point,
    positive,
)
from amrex_gpp.inputs.object_keys import CENTER, MASS, OBJECT_KINDS, VELOCITY
from amrex_gpp.inputs.particle_keys import PARTICLES
from amrex_gpp.inputs.registry import CRITERIA, INITIAL_STATES, POTENTIALS, STENCILS

INTEGER, REAL, BOOLEAN = Type.INTEGER, Type.REAL, Type.BOOLEAN
CHOICE, NAME, TEXT = Type.CHOICE, Type.NAME, Type.TEXT
THREE, PER_LEVEL, LIST = Count.THREE, Count.PER_LEVEL, Count.LIST
REQUIRED, AUTO = Default.REQUIRED, Default.AUTO

_NEGATIVE = Range(high=-5e-324)
_NOT_POSITIVE = Range(high=0)


def _control(*keys: Key) -> tuple[Key, ...]:
    return tuple(replace(key, physics=False) for key in keys)


def _intervals(prefix: str, what: str) -> tuple[Key, Key]:
    return (
        Key(
            f"{prefix}int",
            INTEGER,
            None,
            f"The number of root steps between {what}. A value of 0 or less turns this off.",
            off=_NOT_POSITIVE,
        ),
        Key(
            f"{prefix}per",
            REAL,
            None,
            f"The time between {what}. A value of 0 or less turns this off.",
            off=_NOT_POSITIVE,
            dimension=units.TIME,
        ),
    )


SECTIONS: dict[str, tuple[Key, ...]] = {
    "Running and stopping": _control(
        Key(
            "max_step",
            INTEGER,
            None,
            "Stop after this many steps of the root level. A negative value sets no limit.",
            off=_NEGATIVE,
        ),
        Key(
            "stop_time",
            REAL,
            None,
            "Stop exactly at this time, which counts from the big bang under expansion. A negative "
            "value sets no limit.",
            off=_NEGATIVE,
            dimension=units.TIME,
        ),
        Key(
            "max_wall_time",
            Type.DURATION,
            None,
            "Stop before this much wall time has passed. Give seconds, or [D-]HH:MM:SS.",
            range=POSITIVE,
        ),
        Key("verbose", BOOLEAN, True, "Report progress. With 0, only warnings and errors are printed."),
    ),
    "The box": (
        point("geometry.prob_lo", (0.0, 0.0, 0.0), "The low corner of the box."),
        point("geometry.prob_hi", None, "The high corner of the box. This or prob_extent is required."),
        replace(
            point("geometry.prob_extent", None, "The sides of the box, instead of prob_hi."), range=POSITIVE
        ),
        Key(
            "geometry.is_periodic",
            BOOLEAN,
            (1, 1, 1),
            "1 1 1 makes the box periodic. 0 0 0, AMReX's default, makes it isolated.",
            THREE,
        ),
        Key("geometry.coord_sys", INTEGER, 0, "The coordinates. Only 0, for Cartesian ones, is allowed."),
    ),
    "The mesh": (
        Key(
            "amr.n_cell",
            INTEGER,
            REQUIRED,
            "The number of cells along x, y and z on the root, the coarsest level.",
            THREE,
            Range(8, 2**20),
        ),
        Key(
            "amr.max_level",
            INTEGER,
            0,
            "The most refined levels that the run may make. AMReX has no default.",
            range=Range(0, 20),
        ),
        Key(
            "amr.ref_ratio",
            INTEGER,
            (2,),
            "The ratio of a level's spacing to the next one's. Only 2 is allowed.",
            PER_LEVEL,
        ),
        Key(
            "amr.blocking_factor",
            INTEGER,
            (8,),
            "A level is made of boxes whose sides, in cells, are multiples of this power of two. If "
            "unset, it is lowered to suit n_cell.",
            PER_LEVEL,
            Range(2, 2**20),
        ),
        Key(
            "amr.max_grid_size",
            INTEGER,
            (512,),
            "The longest side of a level's boxes, in cells. It is a multiple of blocking_factor. "
            "AMReX's default is 32.",
            PER_LEVEL,
            Range(2, 2**30),
        ),
        Key(
            "amr.n_error_buf",
            INTEGER,
            (2,),
            "The number of cells that are refined on each side of a tagged one. AMReX's default is 1.",
            PER_LEVEL,
            Range(0, 1024),
        ),
        Key(
            "amr.regrid_int",
            INTEGER,
            AUTO,
            "The number of a level's steps between changes of the mesh, with 0 or less for never. "
            "If unset, it follows the speed of the flow. In AMReX the default is 1, and 0 is every "
            "step.",
            PER_LEVEL,
        ),
        Key(
            "amr.grid_eff",
            REAL,
            0.6,
            "The least fraction of a new box that must be tagged, under rk4. A splitting refines "
            "whole bounding boxes. AMReX's default is 0.7.",
            range=FRACTION,
        ),
        Key(
            "amr.n_proper",
            INTEGER,
            1,
            "The least margin between a level's edge and the next finer level, in units of "
            "blocking_factor/2 cells. It is raised to what interpolation needs.",
            range=Range(0, 1024),
        ),
        Key(
            "amr.refinement_indicators",
            NAME,
            (),
            "Names of the refinement indicators, each of which applies one criterion. With none, "
            "the mesh follows the truncation error and any massive particles.",
            LIST,
        ),
    ),
    "The equation": (
        Key("gpp.fields", NAME, ("psi",), "Names of the fields, which share one potential.", LIST),
        Key(
            "gpp.boson_mass",
            REAL,
            (1.0,),
            "The boson's mass, for all fields or for each. A unit, as in 1e-22 eV, turns physical units on.",
            LIST,
            POSITIVE,
            dimension=units.BOSON_MASS,
        ),
        Key(
            "gpp.g",
            REAL,
            (0.0,),
            "The strength of the self-interaction, which repels if positive. Give one value, or a "
            "symmetric matrix of the fields, row by row.",
            LIST,
            dimension=units.COUPLING,
        ),
        Key(
            "gpp.scattering_length",
            REAL,
            None,
            "The scattering length, which sets g in physical units. Give one value, or a symmetric "
            "matrix of the fields, row by row.",
            LIST,
            dimension=units.LENGTH,
        ),
        Key(
            "gpp.poisson_coefficient",
            REAL,
            1.0,
            "The coefficient c in ∇²V = c (ρ − mean ρ), where 0 turns gravity off. In physical "
            "units the default is 4πG.",
            dimension=units.POISSON_COEFFICIENT,
        ),
        Key("init.objects", NAME, (), "Names of the objects whose sum is the initial state.", LIST),
        Key("external.potentials", NAME, (), "Names of the external potentials.", LIST),
        Key("point_masses.objects", NAME, (), "Names of the point masses.", LIST),
        Key("particles.species", NAME, (), "Names of the species of particles.", LIST),
        Key(
            "forces.objects",
            NAME,
            (),
            "Names of further forces. None is built in, and their interface is not yet public.",
            LIST,
        ),
        Key(
            "matter.objects",
            NAME,
            (),
            "Names of further components of matter. None is built in, and their interface is not yet public.",
            LIST,
        ),
    ),
    "The method": (
        Key(
            "gpp.tolerance",
            REAL,
            1e-4,
            "The relative error of the density to aim for. It sets the step and the default criterion.",
            range=Range(1e-12, 0.1),
        ),
        Key(
            "gpp.stencil",
            CHOICE,
            AUTO,
            "The finite-difference Laplacian of rk4, which is fd8 if unset. Setting it selects rk4.",
            registry=STENCILS,
        ),
        Key(
            "gpp.integrator",
            CHOICE,
            AUTO,
            "The method of stepping in time: Runge–Kutta with a stencil, or a Fourier splitting. If "
            "unset, it is split4 unless another key asks for rk4.",
            registry=registry.INTEGRATORS,
        ),
        positive(
            "gpp.cfl",
            AUTO,
            "Fixes the step Δt on the finest level present, as Δt/(m a² h²). Here h is that level's "
            "spacing, m the least boson mass over ħ, and a the scale factor.",
        ),
        Key(
            "gpp.fixed_dt",
            REAL,
            None,
            "Fixes the root's step, instead of cfl. A value of 0 or less turns this off.",
            off=_NOT_POSITIVE,
            dimension=units.TIME,
        ),
        positive("gpp.dt_scale", 1.0, "A factor on the automatic time step."),
        Key(
            "gpp.subcycle",
            INTEGER,
            AUTO,
            "The number of steps that a refined level takes in each step of its parent, under rk4. "
            "It is 1, 2 or 4. AMReX's default is 2.",
            PER_LEVEL,
        ),
        Key(
            "gpp.time_interpolation",
            CHOICE,
            "dense",
            "How a subcycled level's boundary follows its parent in time, under rk4.",
            choices=("linear", "dense"),
        ),
        Key(
            "gpp.ko_epsilon",
            REAL,
            AUTO,
            "The ε of rk4's Kreiss–Oliger filter, which damps the shortest waves. A larger value "
            "damps less, but 0 turns the filter off.",
            range=NOT_NEGATIVE,
        ),
        Key(
            "gpp.parent_source",
            CHOICE,
            "conserved",
            "The density that a level's Poisson solve uses beneath a finer level, under rk4.",
            choices=("conserved", "injected"),
        ),
        Key(
            "poisson.solver",
            CHOICE,
            "auto",
            "The Poisson solver on the refined levels of rk4.",
            choices=("auto", "mlmg", "direct"),
        ),
        Key(
            "poisson.rtol",
            REAL,
            1e-6,
            "The relative residual at which the solver mlmg stops.",
            range=FRACTION,
        ),
        Key(
            "poisson.direct_rtol",
            REAL,
            None,
            "The relative residual below which rk4's direct solver may skip a solve. If unset, it "
            "skips none.",
            range=FRACTION,
        ),
        *_control(
            Key(
                "fft.engine",
                CHOICE,
                "auto",
                "The library that takes the Fourier transforms.",
                choices=("auto", "builtin", "ducc0", "heffte"),
            )
        ),
    ),
    "Cosmology": (
        Key(
            "cosmology.initial_redshift",
            REAL,
            None,
            "The redshift at the start. Setting it turns expansion on.",
            initial=True,
            range=REDSHIFT,
        ),
        Key("cosmology.final_redshift", REAL, None, "Stop at this redshift.", range=REDSHIFT, physics=False),
        positive(
            "cosmology.hubble",
            None,
            "The Hubble constant H₀. It is required with initial_redshift.",
            units.EXPANSION_RATE,
        ),
        Key(
            "cosmology.omega_matter",
            REAL,
            0.3,
            "The density parameter of matter today, Ω_m. The rest is Λ.",
            range=FRACTION,
        ),
        *(
            replace(key, initial=True)
            for key in (
                Key(
                    "cosmology.omega_baryon",
                    REAL,
                    0.049,
                    "The density parameter of baryons today, Ω_b, for a spectrum with no file.",
                    range=FRACTION,
                ),
                positive(
                    "cosmology.sigma8",
                    None,
                    "The amplitude σ₈ of the linear spectrum today. If unset, it is 0.81 for a spectrum "
                    "with no file, and scalar_amplitude scales a file of transfer functions.",
                ),
                Key(
                    "cosmology.spectral_index",
                    REAL,
                    0.965,
                    "The primordial index n_s, for a spectrum with no file or from transfer functions.",
                    range=Range(-1, 3),
                ),
                positive(
                    "cosmology.scalar_amplitude",
                    2.1e-9,
                    "The primordial amplitude A_s at 0.05/Mpc, for a file of transfer functions.",
                ),
            )
        ),
    ),
    "The absorbing layer": (
        Key(
            "absorber.width",
            REAL,
            AUTO,
            "The layer's depth inside each face of an isolated box. If unset, it is an eighth of "
            "the side. 0 removes the layer.",
            range=NOT_NEGATIVE,
            dimension=units.LENGTH,
        ),
        Key(
            "absorber.strength",
            REAL,
            AUTO,
            "The rate of damping at a face. If unset, it is enough for a wave that is four root cells long.",
            range=NOT_NEGATIVE,
            dimension=units.FREQUENCY,
        ),
    ),
    "Output": _control(
        Key("amr.plot_file", TEXT, "plt", "The prefix of plotfiles."),
        *_intervals("amr.plot_", "plotfiles"),
        Key("amr.plot_redshifts", REAL, (), "Redshifts at which to write a plotfile.", LIST, REDSHIFT),
        Key(
            "amr.plot_vars",
            TEXT,
            (),
            "The basic variables to keep in a plotfile, which has them all if this is unset.",
            LIST,
        ),
        Key("amr.derive_plot_vars", TEXT, (), "Derived variables to add to a plotfile.", LIST),
        Key("amr.check_file", TEXT, "chk", "The prefix of checkpoints."),
        *_intervals("amr.check_", "checkpoints"),
        Key(
            "amr.check_keep",
            INTEGER,
            None,
            "Keep only this many of the newest checkpoints. A value of 0 or less keeps all.",
            off=_NOT_POSITIVE,
        ),
        Key(
            "amr.restart",
            TEXT,
            None,
            "The checkpoint to go on from, relative to the working directory. The word latest takes "
            "the newest one, and init starts afresh.",
        ),
        Key("hdf5.file", TEXT, "snapshot", "The prefix of HDF5 snapshots."),
        *_intervals("hdf5.", "snapshots"),
        Key("hdf5.redshifts", REAL, (), "Redshifts at which to write a snapshot.", LIST, REDSHIFT),
        Key("diag.file", TEXT, "diagnostics.csv", "The file of the diagnostics."),
        Key(
            "diag.int",
            INTEGER,
            None,
            "The number of root steps between rows, which is 1 unless diag.per is set. A value of 0 "
            "or less keeps only the first and the last row.",
        ),
        _intervals("diag.", "rows")[1],
        Key("point_masses.file", TEXT, "orbits.csv", "The file of the point masses' orbits."),
    ),
}

KEYS = {key.name: key for keys in SECTIONS.values() for key in keys}

_CRITERIA = {
    "potential": Kind(
        "Refine where the potential is deep.",
        (
            Key(
                "threshold",
                REAL,
                0.75,
                "Tag where V/min V is above this. V is the self-gravity alone, and min V is its least "
                "value on the level, so only wells are tagged.",
                range=Range(0, 1),
            ),
        ),
    ),
    "truncation": Kind(
        "Refine where the estimated truncation error is large.",
        (
            positive(
                "threshold",
                AUTO,
                "Tag where the error of Ψ, over the run's largest |Ψ|, is above this. If unset, it "
                "follows from gpp.tolerance.",
            ),
        ),
    ),
    "phase": Kind(
        "Refine where the phase turns quickly.",
        (
            positive(
                "threshold",
                1.0,
                "Tag where the phase changes by more radians than this between neighbouring vertices.",
            ),
            Key(
                "density_floor",
                REAL,
                1e-3,
                "Ignore densities below this fraction of the peak.",
                range=Range(0, 1),
            ),
        ),
    ),
    "field": Kind(
        "Refine by a variable's value or gradient. Setting field_name implies it.",
        (
            Key(
                "field_name",
                CHOICE,
                REQUIRED,
                "The variable to test.",
                choices=("density", "potential", "psi_real", "psi_imag"),
            ),
            Key(
                "value_greater",
                REAL,
                None,
                "Tag where the variable is at least this. Give one value, or one per level.",
                LIST,
            ),
            Key(
                "value_less",
                REAL,
                None,
                "Tag where the variable is at most this. Give one value, or one per level.",
                LIST,
            ),
            Key(
                "gradient",
                REAL,
                None,
                "Tag where the variable changes by at least this across a cell. Give one value, or one "
                "per level.",
                LIST,
                range=NOT_NEGATIVE,
            ),
            point("in_box_lo", None, "The low corner of a region outside which nothing is tagged."),
            point("in_box_hi", None, "That region's high corner."),
        ),
    ),
    "box": Kind(
        "Refine a fixed region. Setting in_box_lo and in_box_hi implies it.",
        (
            point("in_box_lo", REQUIRED, "The low corner of the region."),
            point("in_box_hi", REQUIRED, "The high corner of the region."),
        ),
    ),
    "particles": Kind(
        "Refine where particles crowd.",
        (
            positive("threshold", 8.0, "Tag a cell that holds more particles than this."),
            Key("species", NAME, (), "The species to count. If unset, all are counted.", LIST),
        ),
    ),
    "point_masses": Kind(
        "Refine around point masses, as they move.",
        (
            positive(
                "radius",
                None,
                "Tag within this distance of a mass. If unset, it is three softening lengths.",
                units.LENGTH,
            ),
            Key("objects", NAME, (), "The point masses to follow. If unset, all are followed.", LIST),
        ),
    ),
}

# The thresholds of a `field` criterion have the dimension of the field that it tests.
FIELD_THRESHOLDS = ("value_greater", "value_less", "gradient")
FIELD_DIMENSIONS = {"density": units.DENSITY, "potential": units.POTENTIAL}

_POTENTIALS = {
    "harmonic": Kind(
        "A harmonic trap, Φ = ½ Σ ω_i² x_i².",
        (
            Key(
                "omega",
                REAL,
                REQUIRED,
                "The angular frequency, or one for each axis.",
                Count.ONE_OR_THREE,
                NOT_NEGATIVE,
                dimension=units.FREQUENCY,
            ),
            CENTER,
        ),
    ),
    "plummer": Kind(
        "The potential of a Plummer sphere.",
        (MASS, positive("radius", REQUIRED, "The scale radius.", units.LENGTH), CENTER),
    ),
    "nfw": Kind(
        "The potential of an NFW halo that ends at a radius.",
        (
            replace(MASS, meaning="The mass within radius."),
            positive("scale_radius", REQUIRED, "The radius r_s in ρ ∝ 1/(r (r + r_s)²).", units.LENGTH),
            positive(
                "radius",
                None,
                "The radius at which the halo ends. If unset, it is ten scale radii.",
                units.LENGTH,
            ),
            CENTER,
        ),
    ),
}

FAMILIES = {
    family.prefix: family
    for family in (
        Family(
            "init",
            "Initial objects",
            "init.objects",
            (
                CENTER,
                VELOCITY,
                Key("phase", REAL, 0.0, "A constant phase, in radians."),
                Key(
                    "field",
                    NAME,
                    None,
                    "The one of gpp.fields that it belongs to. If unset, it is the first.",
                ),
            ),
            Key("type", CHOICE, REQUIRED, "The kind of object.", registry=INITIAL_STATES),
            OBJECT_KINDS,
        ),
        Family(
            "amr.refine",
            "Refinement indicators",
            "amr.refinement_indicators",
            (Key("max_level", INTEGER, None, "The finest level that it may create.", range=NOT_NEGATIVE),),
            Key("criterion", CHOICE, REQUIRED, "The kind of indicator.", registry=CRITERIA),
            _CRITERIA,
        ),
        Family(
            "external",
            "External potentials",
            "external.potentials",
            (),
            Key("type", CHOICE, REQUIRED, "The kind of potential.", registry=POTENTIALS),
            _POTENTIALS,
        ),
        *(
            Family(
                prefix,
                title,
                f"{prefix}.objects",
                (),
                Key("type", CHOICE, REQUIRED, "The name of its registered class.", registry=types),
            )
            for prefix, title, types in (
                ("forces", "Further forces", registry.FORCES),
                ("matter", "Further matter", registry.COMPONENTS),
            )
        ),
        Family(
            "point_masses",
            "Point masses",
            "point_masses.objects",
            (
                replace(MASS, meaning="The mass."),
                replace(
                    point("position", None, "The initial position. If unset, it is the centre of the box."),
                    initial=True,
                ),
                replace(VELOCITY, initial=True),
                positive(
                    "softening",
                    REQUIRED,
                    "The softening length. The well is as deep as that of a Plummer sphere of this radius.",
                    units.LENGTH,
                ),
            ),
        ),
        PARTICLES,
    )
}
