"""The check of a step that the user chose, made before every step since the mesh and the potential change."""

from __future__ import annotations

from amrex_gpp.evolve.scheme import Scheme
from amrex_gpp.evolve.survey import Survey
from amrex_gpp.evolve.time_step import StepControl, StepPlan
from amrex_gpp.inputs import Settings

# A step this many times the automatic one has some hundred times its error.
_INACCURATE = 4.0


def step_key(settings: Settings) -> str:
    """The key that sets the step."""
    return next((key for key in ("gpp.fixed_dt", "gpp.cfl") if settings[key]), "gpp.dt_scale")


class StepCheck:
    def __init__(self, settings: Settings, control: StepControl, scheme: Scheme) -> None:
        self._settings, self._control, self._scheme = settings, control, scheme
        self._key, self._has_warned = step_key(settings), False

    def _cure(self, excess: float) -> str:
        most = self._settings.shown(self._key, 0.99 * self._settings[self._key] / excess, digits=3)
        return f"Use at most {most}, or remove the key for an automatic step."

    def check(self, plan: StepPlan, survey: Survey) -> list[str]:
        """Raises InputError for a step that is sure to be unstable. Returns one warning in a run at most."""
        problem = ""
        if self._scheme.stencil and (excess := self._control.instability(plan, survey, worst_case=True)) > 1:
            problem = f"the step is {excess:.3g} times RK4's stability limit"
            if self._control.instability(plan, survey, worst_case=False) > 1:
                problem += f" on a mesh that reaches level {len(survey.levels) - 1}" * (
                    len(survey.levels) > 1
                )
                raise self._settings.error(self._key, problem, self._cure(excess))
            problem += " where V + gρ is most extreme"
        elif (excess := plan.excess) > _INACCURATE:
            problem = f"the step is {excess:.3g} times what the solution's own rates allow"
        if not problem or self._has_warned:
            return []
        self._has_warned = True
        when = self._settings.shown("stop_time", survey.time)
        return [self._settings.describe(self._key, f"at t = {when} {problem}", self._cure(excess))]
