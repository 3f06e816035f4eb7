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
            f"{prefix}int", INTEGER, None, f"Root steps between {what}; 0 or less is off.", off=_NOT_POSITIVE
        ),
        Key(
            f"{prefix}per",
            REAL,
            None,
            f"Time between {what}; 0 or less is off.",
            off=_NOT_POSITIVE,
            dimension=units.TIME,
        ),
    )


SECTIONS: dict[str, tuple[Key, ...]] = {
    "Running and stopping": _control(
        Key("max_step", INTEGER, None, "Stop after this root step; negative is no limit.", off=_NEGATIVE),
        Key(
            "stop_time",
            REAL,
            None,
            "Stop exactly at this time, counted from the big bang under expansion; negative is no limit.",
            off=_NEGATIVE,
            dimension=units.TIME,
        ),
        Key(
            "max_wall_time",
            Type.DURATION,
            None,
            "Stop before this much wall time has passed: seconds, or [D-]HH:MM:SS.",
            range=POSITIVE,
        ),
        Key("verbose", BOOLEAN, True, "Report progress."),
    ),
    "The box": (
        point("geometry.prob_lo", (0.0, 0.0, 0.0), "The low corner."),
        point("geometry.prob_hi", None, "The high corner. This or prob_extent is required."),
        replace(point("geometry.prob_extent", None, "The side lengths, from prob_lo."), range=POSITIVE),
        Key(
            "geometry.is_periodic",
            BOOLEAN,
            (1, 1, 1),
            "1 1 1 is periodic; 0 0 0, AMReX's default, is isolated.",
            THREE,
        ),
        Key("geometry.coord_sys", INTEGER, 0, "Only 0, Cartesian."),
    ),
    "The mesh": (
        Key("amr.n_cell", INTEGER, REQUIRED, "Cells of the root level.", THREE, Range(8, 2**20)),
        Key(
            "amr.max_level",
            INTEGER,
            0,
            "Refined levels allowed above the root. AMReX has no default.",
            range=Range(0, 20),
        ),
        Key("amr.ref_ratio", INTEGER, (2,), "Only 2.", PER_LEVEL),
        Key(
            "amr.blocking_factor",
            INTEGER,
            (8,),
            "Box sides are multiples of this power of two. Left unset, it is lowered to suit n_cell.",
            PER_LEVEL,
            Range(2, 2**20),
        ),
        Key(
            "amr.max_grid_size",
            INTEGER,
            (512,),
            "The longest side of a box; a multiple of blocking_factor. AMReX's default is 32.",
            PER_LEVEL,
            Range(2, 2**30),
        ),
        Key(
            "amr.n_error_buf",
            INTEGER,
            (2,),
            "Cells added around each tagged cell. AMReX's default is 1.",
            PER_LEVEL,
            Range(0, 1024),
        ),
        Key(
            "amr.regrid_int",
            INTEGER,
            AUTO,
            "Steps between regrids; 0 or less is never. In AMReX the default is 1, and 0 is every step.",
            PER_LEVEL,
        ),
        Key(
            "amr.grid_eff",
            REAL,
            0.6,
            "The least fraction of a box that is tagged. AMReX's default is 0.7.",
            range=FRACTION,
        ),
        Key(
            "amr.n_proper",
            INTEGER,
            1,
            "The least margin of a level around the next; raised to what prolongation needs.",
            range=Range(0, 1024),
        ),
        Key(
            "amr.refinement_indicators",
            NAME,
            (),
            "Names of the refinement indicators. With none, a default set applies.",
            LIST,
        ),
    ),
    "The equation": (
        Key("gpp.fields", NAME, ("psi",), "Names of the fields, which share one potential.", LIST),
        Key(
            "gpp.boson_mass",
            REAL,
            (1.0,),
            "One for all fields, or one each. A unit, as in 1e-22 eV, turns physical units on.",
            LIST,
            POSITIVE,
            dimension=units.BOSON_MASS,
        ),
        Key(
            "gpp.g",
            REAL,
            (0.0,),
            "Self-interaction, repulsive if positive: one value, or a symmetric matrix by rows.",
            LIST,
            dimension=units.COUPLING,
        ),
        Key(
            "gpp.scattering_length",
            REAL,
            None,
            "Sets g in physical units: one value, or a symmetric matrix by rows.",
            LIST,
            dimension=units.LENGTH,
        ),
        Key(
            "gpp.poisson_coefficient",
            REAL,
            1.0,
            "c in ∇²V = c (ρ − mean ρ); 0 turns gravity off. 4πG in physical units.",
            dimension=units.POISSON_COEFFICIENT,
        ),
        Key("init.objects", NAME, (), "Names of the objects whose sum is the initial state.", LIST),
        Key("external.potentials", NAME, (), "Names of the external potentials.", LIST),
        Key("point_masses.objects", NAME, (), "Names of the point masses.", LIST),
        Key("particles.species", NAME, (), "Names of the species of particles.", LIST),
        Key("forces.objects", NAME, (), "Names of further forces, of registered types.", LIST),
        Key("matter.objects", NAME, (), "Names of further components of matter, of registered types.", LIST),
    ),
    "The method": (
        Key(
            "gpp.tolerance",
            REAL,
            1e-4,
            "The relative error of the density to aim for. It sets the step and the default criterion.",
            range=Range(1e-12, 0.1),
        ),
        Key("gpp.stencil", CHOICE, AUTO, "The Laplacian.", registry=STENCILS),
        Key(
            "gpp.integrator",
            CHOICE,
            AUTO,
            "A Fourier split-step method, or Runge–Kutta with a stencil.",
            registry=registry.INTEGRATORS,
        ),
        positive("gpp.cfl", AUTO, "Δt/h² on the finest level present."),
        Key(
            "gpp.fixed_dt",
            REAL,
            None,
            "The root's Δt, instead of cfl; 0 or less is off.",
            off=_NOT_POSITIVE,
            dimension=units.TIME,
        ),
        positive("gpp.dt_scale", 1.0, "Multiplies the automatic time step."),
        Key(
            "gpp.subcycle",
            INTEGER,
            AUTO,
            "Child steps per parent step: 1, 2 or 4. AMReX's default is 2.",
            PER_LEVEL,
        ),
        Key(
            "gpp.time_interpolation",
            CHOICE,
            "dense",
            "How a child's boundary follows its parent in time.",
            choices=("linear", "dense"),
        ),
        Key(
            "gpp.ko_epsilon", REAL, AUTO, "The Kreiss–Oliger filter's ε; 0 turns it off.", range=NOT_NEGATIVE
        ),
        Key(
            "gpp.parent_source",
            CHOICE,
            "conserved",
            "The density that a parent's Poisson solve sees under its child.",
            choices=("conserved", "injected"),
        ),
        Key(
            "poisson.solver",
            CHOICE,
            "auto",
            "The solver on refined levels.",
            choices=("auto", "mlmg", "direct"),
        ),
        Key("poisson.rtol", REAL, 1e-6, "The relative tolerance of an iterative solve.", range=FRACTION),
        Key(
            "poisson.direct_rtol",
            REAL,
            None,
            "Lets the direct solver skip a stage's solve while the relative residual is below this.",
            range=FRACTION,
        ),
        *_control(
            Key(
                "fft.engine",
                CHOICE,
                "auto",
                "The library of the FFTs.",
                choices=("auto", "builtin", "ducc0", "heffte"),
            )
        ),
    ),
    "Cosmology": (
        Key(
            "cosmology.initial_redshift",
            REAL,
            None,
            "Turns expansion on, from this redshift.",
            initial=True,
            range=REDSHIFT,
        ),
        Key("cosmology.final_redshift", REAL, None, "Stop at this redshift.", range=REDSHIFT, physics=False),
        positive("cosmology.hubble", None, "H₀; required with initial_redshift.", units.EXPANSION_RATE),
        Key("cosmology.omega_matter", REAL, 0.3, "Ω_m today; Λ makes the universe flat.", range=FRACTION),
        *(
            replace(key, initial=True)
            for key in (
                Key(
                    "cosmology.omega_baryon",
                    REAL,
                    0.049,
                    "Ω_b today, for a spectrum with no file.",
                    range=FRACTION,
                ),
                positive(
                    "cosmology.sigma8",
                    None,
                    "σ₈ today. If unset, 0.81 with no file, and A_s scales a transfer file.",
                ),
                Key(
                    "cosmology.spectral_index",
                    REAL,
                    0.965,
                    "n_s, with no file or a transfer file.",
                    range=Range(-1, 3),
                ),
                positive("cosmology.scalar_amplitude", 2.1e-9, "A_s at 0.05/Mpc, for a transfer file."),
            )
        ),
    ),
    "The absorbing layer": (
        Key(
            "absorber.width",
            REAL,
            AUTO,
            "Its depth inside each isolated face: an eighth of the side if unset; 0 turns it off.",
            range=NOT_NEGATIVE,
            dimension=units.LENGTH,
        ),
        Key(
            "absorber.strength",
            REAL,
            AUTO,
            "The rate of damping at a face; if unset, enough for waves of four cells.",
            range=NOT_NEGATIVE,
            dimension=units.FREQUENCY,
        ),
    ),
    "Output": _control(
        Key("amr.plot_file", TEXT, "plt", "The prefix of plotfiles."),
        *_intervals("amr.plot_", "plotfiles"),
        Key("amr.plot_redshifts", REAL, (), "Redshifts at which to write a plotfile.", LIST, REDSHIFT),
        Key("amr.plot_vars", TEXT, (), "The variables in a plotfile, if not the usual ones.", LIST),
        Key("amr.derive_plot_vars", TEXT, (), "Derived variables to add to a plotfile.", LIST),
        Key("amr.check_file", TEXT, "chk", "The prefix of checkpoints."),
        *_intervals("amr.check_", "checkpoints"),
        Key(
            "amr.check_keep",
            INTEGER,
            None,
            "Keep only this many of the newest checkpoints; 0 or less keeps all.",
            off=_NOT_POSITIVE,
        ),
        Key(
            "amr.restart",
            TEXT,
            None,
            "A checkpoint, relative to the working directory, or latest; init starts afresh.",
        ),
        Key("hdf5.file", TEXT, "snapshot", "The prefix of HDF5 snapshots."),
        *_intervals("hdf5.", "snapshots"),
        Key("hdf5.redshifts", REAL, (), "Redshifts at which to write a snapshot.", LIST, REDSHIFT),
        Key("diag.file", TEXT, "diagnostics.csv", "The time series."),
        Key(
            "diag.int",
            INTEGER,
            None,
            "Root steps between rows: 1 unless diag.per is set. 0 or less keeps only the first and last.",
        ),
        _intervals("diag.", "rows")[1],
        Key("point_masses.file", TEXT, "orbits.csv", "The orbits of the point masses."),
    ),
}

KEYS = {key.name: key for keys in SECTIONS.values() for key in keys}

_CRITERIA = {
    "potential": Kind(
        "Refine where the potential is deep.",
        (Key("threshold", REAL, 0.75, "The least |V|/max|V| that is tagged.", range=Range(0, 1)),),
    ),
    "truncation": Kind(
        "Refine where the estimated truncation error is large.",
        (positive("threshold", AUTO, "The least error that is tagged."),),
    ),
    "phase": Kind(
        "Refine where the phase turns quickly.",
        (
            positive("threshold", 1.0, "Radians per cell."),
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
        "Refine by a field's value or gradient; implied by field_name.",
        (
            Key(
                "field_name",
                CHOICE,
                REQUIRED,
                "The field to test.",
                choices=("density", "potential", "psi_real", "psi_imag"),
            ),
            Key(
                "value_greater",
                REAL,
                None,
                "Tag where it is at least this; one value, or one per level.",
                LIST,
            ),
            Key("value_less", REAL, None, "Tag where it is at most this; one value, or one per level.", LIST),
            Key(
                "gradient",
                REAL,
                None,
                "Tag where it changes by this much across a cell; one value, or one per level.",
                LIST,
                range=NOT_NEGATIVE,
            ),
            point("in_box_lo", None, "The low corner of a region outside which nothing is tagged."),
            point("in_box_hi", None, "That region's high corner."),
        ),
    ),
    "box": Kind(
        "Refine a fixed region; implied by in_box_lo and in_box_hi.",
        (point("in_box_lo", REQUIRED, "The low corner."), point("in_box_hi", REQUIRED, "The high corner.")),
    ),
    "particles": Kind(
        "Refine where particles crowd.",
        (
            positive("threshold", 8.0, "The least number in a cell that is tagged."),
            Key("species", NAME, (), "The species to count; all if unset.", LIST),
        ),
    ),
    "point_masses": Kind(
        "Refine around point masses, as they move.",
        (
            positive("radius", None, "How far; three softening lengths if unset.", units.LENGTH),
            Key("objects", NAME, (), "The point masses to follow; all if unset.", LIST),
        ),
    ),
}

# The thresholds of a `field` criterion have the dimension of the field that it tests.
FIELD_THRESHOLDS = ("value_greater", "value_less", "gradient")
FIELD_DIMENSIONS = {"density": units.DENSITY, "potential": units.POTENTIAL}

_POTENTIALS = {
    "harmonic": Kind(
        "Φ = ½ Σ ω_i² x_i².",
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
            positive("scale_radius", REQUIRED, "r_s in ρ ∝ 1/(r (r + r_s)²).", units.LENGTH),
            positive("radius", None, "Where it ends; ten scale radii if unset.", units.LENGTH),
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
                Key("field", NAME, None, "Which of gpp.fields it belongs to; the first if unset."),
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
                Key("type", CHOICE, REQUIRED, "Its class.", registry=types),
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
                    point("position", None, "The initial position; the box's centre if unset."), initial=True
                ),
                replace(VELOCITY, initial=True),
                positive(
                    "softening",
                    REQUIRED,
                    "ε: its well is as deep as a Plummer sphere's of this radius.",
                    units.LENGTH,
                ),
            ),
        ),
        PARTICLES,
    )
}
