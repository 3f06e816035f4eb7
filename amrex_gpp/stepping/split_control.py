"""A splitting's step: from the tolerance, the measured error, and the resonances."""

from __future__ import annotations

import math
from dataclasses import astuple, dataclass

import numpy as np

from amrex_gpp.matter.waves.survey import Survey
from amrex_gpp.stepping import limits
from amrex_gpp.stepping.integrator import Step
from amrex_gpp.stepping.system import System
from amrex_gpp.stepping.variation import Variation

# A measured step is this much longer than the others, since its two halves are what is kept.
_STRETCH = 1.5
# A step that other limits cut to less than this share of the accurate one is not worth measuring.
_WORTH_MEASURING = 0.4
_LEAST_GAIN, _MOST_GAIN = 1 / 3, 2.0
_FEWEST_STEPS_BETWEEN, _MOST_STEPS_BETWEEN = 16, 64
# The change in the log of the solution's rate, or of the gain, that makes an earlier measurement stale.
_STALE = 0.15
# Over the solution's rate. A slower resonance takes over a thousand steps to rise from rounding.
_HARMLESS_GROWTH = 1e-2
_PHASE_ERROR = 0.1  # from a potential that varies, over the tolerance


@dataclass(frozen=True)
class Scheme:
    """Ψ ← e^(−i b_s Δt U) e^(i a_s Δt ∇²/2m) … e^(−i b₀ Δt U) Ψ, with `kicks` b and `drifts` a.

    Its error grows as Δt^`power`. At the default tolerance a step spans `angle` radians of the solution's
    rate, and `bulk` and `fringe` radians of the waves on a background.
    """

    kicks: tuple[float, ...]
    drifts: tuple[float, ...]
    power: float
    angle: float
    bulk: float
    fringe: float

    @property
    def nodes(self) -> np.ndarray:
        """The times of the kicks, as parts of a step."""
        return np.cumsum([0, *self.drifts])


@dataclass(frozen=True)
class SplitStep(Step):
    """`modelled` is the step that the `rate` alone asks for. If `due`, its error is to be measured."""

    rate: float = 0.0
    modelled: float = math.inf
    due: bool = False


@dataclass
class Calibration:
    """The last measured error allowed `gain` times the modelled step, when the solution had this `rate`.

    The next measurement is in `wait` steps, `interval` after that one.
    """

    gain: float = 1.0
    rate: float = 0.0
    interval: float = 0.0
    wait: float = 0.0


class SplitControl:
    """Δt = gain · angle · (tolerance/1e-4)^(1/power) / rate, unless another limit is shorter."""

    def __init__(self, system: System, scheme: Scheme) -> None:
        self._system, self._scheme, self._tolerance = system, scheme, system.settings["gpp.tolerance"]
        self._looseness = limits.looseness(system, scheme.power)
        self._calibration = Calibration()

    def stored(self) -> list[float]:
        return list(astuple(self._calibration))

    def restore(self, values: list[float]) -> None:
        calibration = Calibration(*map(float, values))
        if not (
            np.isfinite(astuple(calibration)).all() and 0.9 * _LEAST_GAIN <= calibration.gain <= _MOST_GAIN
        ):
            raise ValueError("the calibration of its step is malformed")
        self._calibration = calibration

    def _rate(self, survey: Survey) -> float:
        """Of the flow and of free fall, of the self-interaction, and of the potential where the mass is."""
        live = survey.levels[self._system.hierarchy.base :]
        flow = max(limits.flow_frequency(self._system, each, survey.time) for each in live)
        return flow + max(each.coupling for each in live) + sum(each.detuning**6 for each in live) ** (1 / 6)

    def _gain(self, rate: float) -> float:
        """A longer step than the model's is trusted only while the solution is much as it was."""
        last = self._calibration
        return (
            last.gain if last.rate > 0 and abs(math.log(rate / last.rate)) < _STALE else min(last.gain, 1.0)
        )

    def propose(self, survey: Survey, longest: float) -> SplitStep:
        system, scheme, settings, time = self._system, self._scheme, self._system.settings, survey.time
        rate, bulk = self._rate(survey), min(scheme.bulk * self._looseness, scheme.fringe)
        modelled, due = scheme.angle * self._looseness / rate, self._calibration.wait <= 0
        fixed = settings["gpp.fixed_dt"] or (settings["gpp.cfl"] or 0) * limits.courant_unit(
            system, system.hierarchy.finest, time
        )
        if system.is_n_body and longest < math.inf:
            # The waves' rate means nothing, and they have no error to measure.
            modelled, due = math.inf, False
        dt = min(
            modelled * self._gain(rate) * (_STRETCH if due and not fixed else 1),
            limits.limit_of_expansion(system, time),
            limits.limit_of_background(system, survey, bulk, scheme.fringe, carried=False),
            longest,
        )
        while self._fastest_resonance(survey, dt) > _HARMLESS_GROWTH * rate:
            dt = limits.on_ladder(0.99 * dt)
        if system.forces.varies:
            error = _PHASE_ERROR * self._tolerance
            dt = Variation(system, time).longest_step(dt, scheme.nodes.tolist(), scheme.kicks, bulk, error)
        automatic = limits.on_ladder(settings["gpp.dt_scale"] * dt)
        excess = settings["gpp.dt_scale"] * (fixed or automatic) / automatic
        return SplitStep(
            fixed or automatic, excess=excess, rate=rate, modelled=modelled, due=due and not fixed
        )

    def _fastest_resonance(self, survey: Survey, dt: float) -> float:
        """The rate at which steps of dt make a pair of waves ±k grow.

        Pairs with k²Δt/m = 2πn grow at s_n = |Σ_j b_j exp(2πi n t_j)| times their coupling, gρ + cρ/k². On
        the mean density nothing stops them. In a core they grow only if that is quicker than their escape.
        """
        system, scheme, equation = self._system, self._scheme, self._system.equation
        a, inertia, heaviest = (
            equation.scale_factor(survey.time),
            equation.inertia(survey.time),
            equation.masses.max(),
        )
        densities = survey.sums.mass / system.hierarchy.domain.extent.prod()
        sound = float((equation.masses * (np.abs(equation.couplings) @ densities)).max()) / a**3
        fall = heaviest * abs(equation.poisson_coefficient) * densities.sum() / a
        fastest = 0.0
        for n in system.hierarchy.live:
            level, shortest = survey.levels[n], limits.grid_frequency(system, n, survey.time)
            harmonics = np.arange(1, min((shortest + level.coupling) * dt / math.pi, 256))
            strength = np.abs(np.exp(2j * np.pi * np.outer(harmonics, scheme.nodes)) @ scheme.kicks)
            k2 = 2 * math.pi * harmonics * inertia / dt
            growth = strength * level.coupling - np.sqrt(k2 * level.mean_k2) / inertia
            if n == system.hierarchy.base:
                growth = np.maximum(growth, strength * (sound + fall / k2))
            fastest = growth.max(initial=fastest)
        return fastest

    def measures(self, step: SplitStep, dt: float) -> bool:
        """Whether this step, as it is taken, is one whose error is measured."""
        self._calibration.wait = max(self._calibration.wait - 1, 0.0)
        return step.due and dt >= _WORTH_MEASURING * step.modelled

    def calibrate(self, step: SplitStep, dt: float, error: float) -> None:
        """The error of a run is about that of one long step, or of the short ones that span two radians."""
        last, whole = self._calibration, error / min(1.0, step.rate * dt / 2)
        allowed = dt * (self._tolerance / whole) ** (1 / self._scheme.power) if whole > 0 else math.inf
        gain = limits.on_ladder(min(max(allowed / step.modelled, _LEAST_GAIN), _MOST_GAIN))
        steady = abs(math.log(gain / last.gain)) < _STALE
        interval = min(max(2 * last.interval * steady, _FEWEST_STEPS_BETWEEN), _MOST_STEPS_BETWEEN)
        self._calibration = Calibration(gain, step.rate, interval, interval)
