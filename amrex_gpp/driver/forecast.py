"""How many steps a run will take and whether its output fits, if its step and its mesh stay as they are."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from amrex_gpp.driver.reports import count
from amrex_gpp.driver.schedule import FILES, OUTPUTS, Cadence, Schedule, scheduled
from amrex_gpp.inputs import InputError, Settings
from amrex_gpp.output.checkpoint_header import Damaged, read_header
from amrex_gpp.output.checkpoint_shelf import newest_first
from amrex_gpp.output.sizes import size_of
from amrex_gpp.parallel.memory_limits import in_bytes
from amrex_gpp.parallel.ranks import world
from amrex_gpp.state import RunState
from amrex_gpp.stepping.step_check import step_key

# At a millisecond each, the first takes a day and the second four months.
_MANY_STEPS, _MOST_STEPS = 1e8, 1e10
# A step that is a smaller part of the time than this is lost to rounding.
_SHORTEST_STEP = 1e-12
# A period that is a smaller part of the step than this is likelier a slip than a wish.
_SHORTEST_PERIOD = 1e-3
# An automatic step and a refined mesh change, so only this share of what depends on them is taken as sure.
_SURE_SHARE = 0.5


class Objection(NamedTuple):
    """A message about a key: a refusal if it is `fatal`, and else a warning."""

    key: str
    problem: str
    cure: str
    fatal: bool


@dataclass(frozen=True)
class Writing:
    """One kind of output, whose `number` is set by `key`. At least `sure` of them will be written.

    `size` and `files` are those of one, and no more than `most` are on the disk together.
    """

    kind: str
    key: str
    number: float
    sure: float
    size: int
    files: int
    most: float

    @property
    def kept(self) -> float:
        return min(self.number, self.most)

    def __str__(self) -> str:
        noun = self.kind if self.files else "row"
        if math.isinf(self.number):
            return f"{in_bytes(self.size)} for each {noun if self.files else f'row of {self.kind}'}"
        text = count(self.number, noun) + (f" of {in_bytes(self.size)}" if self.files else f" of {self.kind}")
        text += f", at most {self.most} at a time" if self.number > self.most else ""
        return f"{text}: {in_bytes(self.kept * self.size)}"


class Forecast:
    """From now to `end`, a key and its time, or to max_step. `first` says that the start is written too."""

    def __init__(self, state: RunState, schedule: Schedule, end: tuple[str, float], first: bool) -> None:
        self._state, self._settings, self._first = state, state.settings, first
        settings, self._dt = state.settings, state.next_step.dt
        cadences = {k: schedule.cadences[k if k in FILES else "diagnostics"] for k in scheduled(settings)}
        periods = ((c.period or math.inf, f"{OUTPUTS[kind].cadence}per") for kind, c in cadences.items())
        self._period, self._period_key = min(periods)
        self._end_key, self._span = end[0], max(0.0, end[1] - state.time)
        self._steps = self._steps_in(self._span)
        self._ends_on_time = self._steps <= schedule.max_step - state.step
        if not self._ends_on_time:
            self._steps = float(max(0, schedule.max_step - state.step))
            self._span = min(self._span, self._steps * min(self._dt, self._period))
        self.writings = [self._writing(kind, cadence) for kind, cadence in cadences.items()]

    def _steps_in(self, span: float) -> float:
        """Under expansion, a step that is not fixed grows at most as a²."""
        equation, now = self._state.equation, self._state.time
        if span in (0, math.inf):
            return span
        if equation.expansion and not self._settings["gpp.fixed_dt"]:
            steps, time, start = 0.0, now, equation.scale_factor(now)
            while time < now + span and (growth := equation.scale_factor(time) / start) < 1e3:
                steps += min(0.05 * time, now + span - time) / (self._dt * growth**2)
                time *= 1.05
            return _up(max(steps, span / self._period))
        if self._period >= span:
            return _up(span / self._dt)
        return _up(span / self._period * _up(self._period / self._dt))

    def _writing(self, kind: str, cadence: Cadence) -> Writing:
        settings, step, time = self._settings, self._state.step, self._state.time
        prefix, endless = OUTPUTS[kind].cadence, math.isinf(self._steps)
        by = {"redshifts": float(sum(time < each <= time + self._span for each in cadence.times))}
        if cadence.steps:
            by["int"] = math.inf if endless else (step % cadence.steps + self._steps) // cadence.steps
        if cadence.period:
            ahead = (time % cadence.period + self._span) / cadence.period
            # The time may be a multiple that rounding has left just short, and that one is not ahead.
            just_short = time % cadence.period > cadence.period * (1 - 1e-9)
            by["per"] = float(np.floor(ahead * (1 + 1e-12) + 1e-9)) - just_short
        ending = max(by, key=by.__getitem__)
        number, at_ends = sum(by.values()), cadence.is_regular or kind not in FILES
        if at_ends and number < 1e15 and not self._stands_still:
            number += not cadence.is_due(step + int(min(self._steps, 1e18)), time + self._span)
        number = min(number, self._steps) + (self._first and (at_ends or cadence.is_due(step, time)))

        known = settings["gpp.fixed_dt"] or self._period < self._dt or self._ends_on_time == (ending != "int")
        known = known and not (cadence.steps and cadence.period) and not settings["amr.max_level"]
        sure = number if known else max(min(number, 1), _SURE_SHARE * number)
        if endless or self._clock_may_end_it:
            sure = min(sure, cadence.is_regular)
        # The next checkpoint is whole before the oldest goes.
        most = keep + 1 if kind == "checkpoint" and (keep := settings["amr.check_keep"]) else math.inf
        return Writing(kind, prefix + ending, number, sure, *size_of(kind, self._state), most)

    @property
    def _stands_still(self) -> bool:
        return min(self._dt, self._period) <= _SHORTEST_STEP * abs(self._state.time)

    @property
    def _period_is_absurd(self) -> bool:
        return self._period < _SHORTEST_PERIOD * self._dt

    @property
    def _clock_may_end_it(self) -> bool:
        """With max_wall_time a far end may stand for none, but it is no excuse for an absurd period."""
        return self._settings["max_wall_time"] is not None and not self._period_is_absurd

    def lines(self) -> list[str]:
        """For the banner."""
        if math.isinf(self._steps):
            head = ["  output     until the run is stopped"]
        else:
            size = sum(each.kept * each.size for each in self.writings)
            files = 1 + sum(each.kept * each.files if each.files else 1 for each in self.writings)
            proviso = ", and more if the mesh grows" if self._settings["amr.max_level"] else ""
            head = [
                f"  length     about {count(self._steps, 'step')}",
                f"  output     about {in_bytes(size)} in {count(files, 'file')}{proviso}",
            ]
        return head + [f"{'':15}{each}" for each in self.writings]

    def objections(self) -> list[Objection]:
        """To steps that are too short for the run to reach its end."""
        settings, shortest = self._settings, min(self._dt, self._period)
        key = self._period_key if self._period < self._dt else step_key(settings)
        steps, cure = f"steps of {settings.shown('stop_time', shortest, 3)}", "Raise it"
        if key == "gpp.dt_scale" and settings[key] >= 1:
            key = "stop_time" if self._end_key == "until" else self._end_key
            cure = "Check the units of the inputs"
        if self._steps and self._stands_still:
            now = settings.shown("stop_time", self._state.time)
            return [Objection(key, f"{steps} would not advance the time from {now}", f"{cure}.", True)]
        if self._ends_on_time and self._steps > _MANY_STEPS and math.isfinite(self._span):
            problem = f"the run would take about {self._steps:.2g} {steps} to reach {self._end_key}"
            fatal = self._steps > _MOST_STEPS and not self._clock_may_end_it
            return [Objection(key, problem, f"{cure}, end the run sooner, or set max_step.", fatal)]
        if self._steps and self._period_is_absurd:
            problem = f"it cuts the step of {settings.shown('stop_time', self._dt, 3)} into {steps}"
            return [Objection(key, problem, f"Raise it, or use {key.removesuffix('per')}int instead.", False)]
        return []


def _up(number: float) -> float:
    """The next whole number, unless rounding alone has passed one."""
    return max(1.0, float(np.ceil(number * (1 - 1e-12) - 1e-9)))


def check_disks(settings: Settings, writings: Sequence[Writing], run: str) -> list[Objection]:
    """Collective. An objection is fatal only if the output surely cannot fit."""
    objections: list[Objection] = []
    with world().together():
        disks: dict[int, list[tuple[Path, Writing]]] = defaultdict(list)
        for each in writings if world().rank == 0 else ():
            path = Path(os.path.realpath(OUTPUTS[each.kind].path(settings, 0).parent))
            directory = next(filter(os.path.exists, (path, *path.parents)))
            disks[directory.stat().st_dev].append((directory, each))
        for sharing in disks.values():
            # A disk that will not say how full it is can still be written to.
            with suppress(OSError):
                objections += _check_disk(settings, sharing[0][0], [each for _, each in sharing], run)
    return world().broadcast(objections)


def _check_disk(
    settings: Settings, directory: Path, writings: list[Writing], run: str
) -> Iterator[Objection]:
    disk = os.statvfs(directory)
    reused = _own_checkpoints(settings, run) if any(each.most < math.inf for each in writings) else 0
    # A file's last block is half empty on average, but a file system may report its stripe as the block.
    waste = min(disk.f_frsize, 4096) / 2
    resources: list[tuple[int, int, Callable[[Writing], float], Callable[[float], str]]] = [
        (disk.f_blocks, disk.f_bavail * disk.f_frsize, lambda each: each.size + waste * each.files, in_bytes),
        (disk.f_files, disk.f_favail, lambda each: each.files, lambda number: count(number, "file")),
    ]
    for reported, free, cost, shown in resources:

        def taken(each: Writing, number: float, cost: Callable[[Writing], float] = cost) -> float:
            number = number if math.isfinite(number) else each.sure
            return cost(each) * min(number, max(1, each.most - reused))

        needed = sum(taken(each, each.number) for each in writings)
        if not reported or needed <= free:
            continue
        worst = max(writings, key=lambda each: taken(each, each.number))
        problem = (
            f"the run would write about {shown(needed)} ({worst}), "
            f"and the disk of {directory} has room for {shown(free)}"
        )
        fewer = "List fewer" if worst.key.endswith("redshifts") else "Raise it"
        keep = ", keep fewer with amr.check_keep" if worst.kind == "checkpoint" else ""
        cure = f"{fewer}{keep}, end the run sooner, or put {OUTPUTS[worst.kind].key} on another disk."
        fatal = sum(taken(each, each.sure) for each in writings) > free
        yield Objection(worst.key, problem, cure, fatal)
        if fatal:
            return


def _own_checkpoints(settings: Settings, run: str) -> int:
    """Those that amr.check_keep will delete, so that their room is used again."""
    own = 0
    with suppress(Damaged, InputError):
        for path in newest_first(settings["amr.check_file"]):
            with suppress(Damaged):
                own += read_header(path).run == run
    return own
