"""The bounds on an automatic step that all integrators share."""

from __future__ import annotations

import math

import numpy as np

from amrex_gpp.inputs.table import KEYS
from amrex_gpp.matter.waves.survey import LevelSurvey, Survey
from amrex_gpp.stepping.system import System

_EXPANSION_PER_STEP = 0.05
_RUNGS_PER_OCTAVE = 16


def on_ladder(dt: float) -> float:
    """Round down to a fixed set of values.

    The step then changes seldom, which split-step methods need to keep the energy, and does not pick up
    rounding that depends on the number of ranks.
    """
    return 2.0 ** (math.floor(math.log2(dt) * _RUNGS_PER_OCTAVE + 1e-9) / _RUNGS_PER_OCTAVE)


def looseness(system: System, power: float) -> float:
    """The step over that at the default tolerance, for an error that grows as Δt^power."""
    return (system.settings["gpp.tolerance"] / KEYS["gpp.tolerance"].default) ** (1 / power)


def grid_frequency(system: System, level: int, time: float) -> float:
    """Of a level's shortest wave."""
    stencil, spacing = system.hierarchy.needs.stencil, system.hierarchy.domain.spacing(level)
    radius = stencil.spectral_radius if stencil else math.pi**2
    return radius * float((spacing**-2.0).sum()) / (2 * system.equation.inertia(time))


def courant_unit(system: System, level: int, time: float) -> float:
    """The step for gpp.cfl = 1."""
    return system.equation.inertia(time) * float(system.hierarchy.domain.spacing(level).min()) ** 2


def flow_frequency(system: System, survey: LevelSurvey, time: float) -> float:
    """The rate of the occupied waves, of free fall, and of the box's longest wave (never zero)."""
    equation, longest = system.equation, (2 * math.pi / float(system.hierarchy.domain.extent.max())) ** 2
    fall = abs(equation.poisson_coefficient) * survey.peak_density / equation.scale_factor(time) ** 3
    return (survey.mean_k2 + longest) / equation.inertia(time) + math.sqrt(fall)


def limit_of_expansion(system: System, time: float) -> float:
    expansion = system.equation.expansion
    return (
        _EXPANSION_PER_STEP / expansion.hubble_rate(expansion.scale_factor(time)) if expansion else math.inf
    )


def limit_of_background(system: System, survey: Survey, bulk: float, fringe: float, carried: bool) -> float:
    """The time in which the bulk and the fringe of the waves on a background turn by these angles.

    With `carried` the background's own flow counts, as it does for all but a splitting.
    """
    equation, rate = system.equation, 0.0
    densities = survey.sums.mass / system.hierarchy.domain.extent.prod()
    for waves in survey.background:
        inertia = equation.masses[waves.field] * equation.scale_factor(survey.time) ** 2
        velocity = np.abs(waves.carrier) / inertia * carried
        for k, angle in ((waves.bulk, bulk), (waves.fringe, fringe)):
            doppler = velocity @ (k + 0.5 * np.abs(waves.carrier))
            rate = max(rate, (waves.frequency(k, equation, densities, survey.time) + doppler) / angle)
    return 1 / rate if rate else math.inf
