"""The kinds of output, when each is due, and when the run ends.

It depends on the step and the time alone, so restarts agree.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

from amrex_gpp.inputs import Settings
from amrex_gpp.output.files import numbered
from amrex_gpp.physics.equation import Equation

# 3 × 0.1 is not 0.3, and no step should be spent on the difference.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Output:
    """`cadence` starts the keys of its schedule. A series is one file, and has no `suffix` after a step.

    A component's series exists if the key `members` names any.
    """

    key: str
    cadence: str
    suffix: str | None = None
    members: str | None = None

    def path(self, settings: Settings, step: int) -> Path:
        name = settings[self.key]
        return Path(name) if self.suffix is None else numbered(name, step, self.suffix)


# The checkpoint is last: a run that restarts from it then finds all of that step's output.
OUTPUTS = {
    "diagnostics": Output("diag.file", "diag."),
    "orbits": Output("point_masses.file", "diag.", members="point_masses.objects"),
    "plotfile": Output("amr.plot_file", "amr.plot_", ""),
    "snapshot": Output("hdf5.file", "hdf5.", ".h5"),
    "checkpoint": Output("amr.check_file", "amr.check_", ""),
}
FILES = [kind for kind, output in OUTPUTS.items() if output.suffix is not None]


def scheduled(settings: Settings) -> list[str]:
    """The kinds that a run writes without a request."""
    series = [kind for kind, each in OUTPUTS.items() if each.members and settings[each.members]]
    ends = ("int", "per", "redshifts")
    files = [kind for kind in FILES if any(settings.get(OUTPUTS[kind].cadence + end) for end in ends)]
    return ["diagnostics", *series, *files]


def reached(time: float, target: float) -> bool:
    return time >= target - _ROUNDING * abs(time)


@dataclass(frozen=True)
class Cadence:
    """Every so many steps, at every multiple of a period, and at listed times."""

    steps: int | None
    period: float | None
    times: tuple[float, ...] = ()

    @property
    def is_regular(self) -> bool:
        return bool(self.steps or self.period)

    def is_due(self, step: int, time: float) -> bool:
        multiple = (round(time / self.period) * self.period,) if self.period else ()
        on_time = any(reached(time, each) and reached(each, time) for each in (*multiple, *self.times))
        return on_time or bool(self.steps and step % self.steps == 0)

    def next_time(self, time: float) -> float:
        times = list(self.times)
        if self.period:
            times += [(math.floor(time / self.period) + ahead) * self.period for ahead in (1, 2)]
        return min((each for each in times if not reached(time, each)), default=math.inf)


class Schedule:
    def __init__(self, settings: Settings, equation: Equation) -> None:
        self._settings, expansion = settings, equation.expansion

        def cadence(prefix: str) -> Cadence:
            redshifts = settings.get(f"{prefix}redshifts", ())
            times = tuple(map(expansion.time_at_redshift, redshifts)) if expansion else ()
            return Cadence(settings[f"{prefix}int"], settings[f"{prefix}per"], times)

        self.cadences = {kind: cadence(OUTPUTS[kind].cadence) for kind in ("diagnostics", *FILES)}
        if settings["diag.int"] is None and settings["diag.per"] is None:
            self.cadences["diagnostics"] = Cadence(1, None)
        self.max_step: float = math.inf if settings["max_step"] is None else settings["max_step"]
        ends = {"stop_time": math.inf if settings["stop_time"] is None else settings["stop_time"]}
        if expansion and (redshift := settings["cosmology.final_redshift"]) is not None:
            ends["cosmology.final_redshift"] = expansion.time_at_redshift(redshift)
        self.end_key, self.end_time = min(ends.items(), key=lambda end: end[1])

    def landing(self, time: float, until: float = math.inf) -> float:
        """The time that the next step must not pass."""
        end = min(until, math.inf if reached(time, self.end_time) else self.end_time)
        output = min(cadence.next_time(time) for cadence in self.cadences.values())
        return output if output < end and not reached(output, end) else end


def endless(settings: Settings) -> str | None:
    """The complaint, if nothing would end the run."""
    keys = ("max_step", "stop_time", "cosmology.final_redshift", "max_wall_time")
    if any(settings[key] is not None for key in keys):
        return None
    return settings.describe("stop_time", "nothing would end the run", "Set stop_time or max_step.")


def check_end_of_fresh_run(settings: Settings, equation: Equation) -> list[str]:
    """Refuse an end before the start. stop_time = 0 asks for the initial output alone, and gets a warning."""
    first, last = settings["cosmology.initial_redshift"], settings["cosmology.final_redshift"]
    if last is not None and last > first:
        problem = f"{last:g} is above cosmology.initial_redshift = {first:g}, and there is no checkpoint"
        raise settings.error("cosmology.final_redshift", problem, "Redshift falls as time passes.")
    end, start = settings["stop_time"], equation.start_time
    if end is None or reached(end, start):
        return []
    problem = (
        f"{settings.shown('stop_time', end, 6)} is before the start: time counts from the big bang, and "
        f"cosmology.initial_redshift is at {settings.shown('stop_time', start, 6)}"
    )
    later = settings.shown("stop_time", start + end, 6)
    cure = "Use cosmology.final_redshift, or " + (f"{later} to run for that long" if end else "a later time")
    if end > 0:
        raise settings.error("stop_time", problem, cure)
    return [settings.describe("stop_time", f"{problem}, so no step is taken", cure)]


def check_end_of_restart(settings: Settings, equation: Equation, step: int, time: float) -> list[str]:
    """A warning if the checkpoint is at or past the end. It is no error: a job may resubmit itself."""
    schedule = Schedule(settings, equation)
    if not reached(time, schedule.end_time):
        if step < schedule.max_step:
            return []
        key, now, change = "max_step", f"step {step}", "Raise"
    elif schedule.end_key == "stop_time":
        key, now, change = "stop_time", f"t = {settings.shown('stop_time', time, 6)}", "Raise"
    else:
        redshift = round(1 / equation.scale_factor(time) - 1, 9) + 0.0
        key, now, change = schedule.end_key, f"z = {redshift:.6g}", "Lower"
    problem = f"the checkpoint, at {now}, has already reached this end, so no step is left to take"
    return [settings.describe(key, problem, f"{change} it to go on")]
