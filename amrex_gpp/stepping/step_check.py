"""The check of a step that the user chose, made before every step since the mesh and the potential change."""

from __future__ import annotations

from amrex_gpp.inputs import Settings
from amrex_gpp.matter.waves.survey import Survey
from amrex_gpp.stepping.integrator import Step

# A step this many times the automatic one has some hundred times its error.
_INACCURATE = 4.0


def step_key(settings: Settings) -> str:
    """The key that sets the step."""
    return next((key for key in ("gpp.fixed_dt", "gpp.cfl") if settings[key]), "gpp.dt_scale")


class StepCheck:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._key, self._has_warned = settings, step_key(settings), False

    def _cure(self, excess: float) -> str:
        most = self._settings.shown(self._key, 0.99 * self._settings[self._key] / excess, digits=3)
        return f"Use at most {most}, or remove the key for an automatic step."

    def check(self, step: Step, survey: Survey) -> list[str]:
        """Raises InputError for a step that is sure to be unstable. Returns one warning in a run at most."""
        problem = ""
        if (excess := step.worst_instability) > 1:
            problem, finest = f"the step is {excess:.3g} times RK4's stability limit", len(survey.levels) - 1
            if step.sure_instability > 1:
                problem += f" on a mesh that reaches level {finest}" * bool(finest)
                raise self._settings.error(self._key, problem, self._cure(excess))
            problem += " where V + gρ is most extreme"
        elif (excess := step.excess) > _INACCURATE:
            problem = f"the step is {excess:.3g} times what the solution's own rates allow"
        if not problem or self._has_warned:
            return []
        self._has_warned = True
        when = self._settings.shown("stop_time", survey.time)
        return [self._settings.describe(self._key, f"at t = {when} {problem}", self._cure(excess))]
