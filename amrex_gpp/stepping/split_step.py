"""Split-step integrators, on all levels together."""

from __future__ import annotations

from typing import Any

from amrex_gpp.inputs import INTEGRATORS, Settings
from amrex_gpp.matter.waves.survey import Survey
from amrex_gpp.mesh.needs import Needs
from amrex_gpp.mesh.stage import Stage
from amrex_gpp.stepping.doubling import doubled_step
from amrex_gpp.stepping.integrator import Integrator, Step, Stride
from amrex_gpp.stepping.split_control import Scheme, SplitControl, SplitStep
from amrex_gpp.stepping.system import System


class Splitting(Integrator):
    """Time advances with the drifts. A kick leaves ρ unchanged, so a step's last V is the next's first."""

    is_unitary = True
    scheme: Scheme

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._control = SplitControl(system, self.scheme)

    @classmethod
    def needs(cls, settings: Settings) -> Needs:
        if settings["gpp.ko_epsilon"]:
            problem = f"{settings['gpp.integrator']} has no filter"
            raise settings.error("gpp.ko_epsilon", problem, "Remove the key, or set gpp.integrator = rk4.")
        return Needs()

    def propose(self, survey: Survey, longest: float) -> Step:
        return self._control.propose(survey, longest)

    def advance(self, survey: Survey, step: Step, dt: float) -> None:
        assert isinstance(step, SplitStep)
        if self._control.measures(step, dt):
            self._control.calibrate(step, dt, doubled_step(self.system, survey, dt, self._take))
        else:
            self._take(survey.time, dt)
        self.system.settle(survey.time + dt)

    def _take(self, time: float, dt: float) -> None:
        system, hierarchy = self.system, self.system.hierarchy
        kicks, drifts = self.scheme.kicks, self.scheme.drifts
        system.kick(time, kicks[0] * dt)
        for number, (drift, kick) in enumerate(zip(drifts, kicks[1:], strict=True), 1):
            is_last = number == len(drifts)
            system.drift(time, drift * dt)
            time += drift * dt
            # Absorbing changes ρ, so the first kick's share waits for the last one's solve.
            system.act((kick + kicks[0] * is_last) * dt)
            stage = Stage(time, hierarchy.levels if is_last else hierarchy.live, number)
            system.find_sources(stage)
            system.find_potentials(stage)
            system.kick(time, kick * dt)

    def stored(self) -> dict[str, Any]:
        return {f"{type(self).__name__.lower()}_calibration": self._control.stored()}

    def restore(self, stored: dict[str, Any]) -> None:
        (name,) = self.stored()
        self._control.restore(stored.get(name, []))


@INTEGRATORS.register("split2")
class Strang(Splitting):
    scheme = Scheme((0.5, 0.5), (1.0,), power=2, angle=0.08, bulk=0.07, fringe=1.0)


@INTEGRATORS.register("split4")
class BlanesMoan(Splitting):
    """The six-stage fourth-order Nyström method of J. Comput. Appl. Math. 142, 313 (2002).

    At the long steps that it takes, its error grows faster than its order says.
    """

    _b = 0.0829844064174052, 0.396309801498368, -0.0390563049223486
    _a = 0.245298957184271, 0.604872665711080
    _kicks, _drifts = (*_b, 1 - 2 * sum(_b), *_b[::-1]), (*_a, 0.5 - sum(_a), 0.5 - sum(_a), *_a[::-1])
    scheme = Scheme(_kicks, _drifts, power=5, angle=1.8, bulk=1.4, fringe=2.8)
    stride = Stride(order=4, angle=0.8, cells=2.0)
