"""The loop of a run."""

from __future__ import annotations

import itertools
import math
import numbers
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path

from amrex_gpp.console import say
from amrex_gpp.diagnostics.watch import Watch
from amrex_gpp.driver import reports, signals
from amrex_gpp.driver.claims import Claims
from amrex_gpp.driver.forecast import Forecast, check_disks
from amrex_gpp.driver.notebook import NotebookBar
from amrex_gpp.driver.plot_hint import plot_command
from amrex_gpp.driver.progress import Progress
from amrex_gpp.driver.recorder import Recorder
from amrex_gpp.driver.requests import Request, WallClock, poll
from amrex_gpp.driver.schedule import FILES, OUTPUTS, Schedule, endless, reached
from amrex_gpp.driver.start import start
from amrex_gpp.inputs import InputError, InputWarning, Settings
from amrex_gpp.parallel.ranks import Halt, RunError, world

AfterStep = Callable[[], None]
AfterOutput = Callable[[str, Path], None]

# Until a checkpoint has been timed, the wall-time limit allows for a slow disk.
_ASSUMED_BYTES_PER_SECOND = 100e6
_SAVE = Request(None, frozenset({"checkpoint"}))


def _warn(texts: Iterable[str]) -> None:
    """On rank 0, at the line of the user's own code that led here."""
    for text in texts if world().rank == 0 else ():
        modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(sys._getframe()))
        ours = itertools.takewhile(lambda module: module.startswith("amrex_gpp."), modules)
        warnings.warn(text, InputWarning, stacklevel=1 + len(list(ours)))


class Runner:
    """Every method is collective."""

    def __init__(
        self, settings: Settings, started: float | None = None, claims: Claims | None = None
    ) -> None:
        """`started` is the reading of time.monotonic from which max_wall_time counts, if not now."""
        self._wall_clock = WallClock(started or time.monotonic(), settings["max_wall_time"])
        _warn(settings.warnings)
        self._claims, self._warned_of = claims or Claims(settings), set[str]()
        try:
            self._start = start(settings)
        except Halt as error:
            raise InputError(str(error)) from None
        self.state = state = self._start.state
        self._schedule, self._recorder = Schedule(settings, state.equation), Recorder(self._start)
        self.watch = Watch(state, goes_on=self._goes_on())
        self._verbose = settings["verbose"] and world().rank == 0
        self._has_run = self._within_step = False
        self._notebook_bar, self._newest = NotebookBar(), dict[str, Path]()
        psi_bytes = sum(8 * psi.components * psi.layout.points for psi in state.waves.psi)
        self._wall_clock.longest_output = psi_bytes / _ASSUMED_BYTES_PER_SECOND
        state.stopwatch.seconds.clear()
        self._ready = time.monotonic()
        self._show_warnings()

    def _goes_on(self) -> bool:
        """Whether this is a restart with unchanged physics."""
        return self._start.checkpoint is not None and self._start.checkpoint.header.run == self._start.run

    def _show_warnings(self) -> None:
        texts = dict.fromkeys(self.state.warnings + self._claims.warnings)
        self.state.warnings.clear()
        self._claims.warnings.clear()
        _warn(texts)

    def describe(self) -> None:
        """Print what a run would start with."""
        _warn(filter(None, [endless(self.state.settings)]))
        self._look_ahead((self._schedule.end_key, self._schedule.end_time), banner=True)

    def _look_ahead(self, end: tuple[str, float], banner: bool) -> None:
        """Raise InputError for a run that could not reach its end, after any banner."""
        first = not (self._has_run or self._start.checkpoint)
        forecast = Forecast(self.state, self._schedule, end, first)
        if banner:
            text = reports.banner(self._start, forecast.lines())
            if world().rank == 0:
                say(text)
        settings = self.state.settings
        objections = forecast.objections() + check_disks(settings, forecast.writings, self._start.run)
        texts = {each: settings.describe(each.key, each.problem, each.cure) for each in objections}
        if any(each.fatal for each in objections):
            raise InputError("\n".join(texts.values()))
        _warn(text for each, text in texts.items() if each.key not in self._warned_of)
        self._warned_of.update(each.key for each in objections)

    def _refuse_broken_state(self) -> None:
        if self._within_step:
            raise RunError("the last step did not finish, so Ψ is unusable. Restart from a checkpoint.")

    def step(self, after_step: AfterStep) -> None:
        self._refuse_broken_state()
        with signals.holding([signal.SIGINT], pass_on=True):
            self._advance(after_step, math.inf)

    def _advance(self, after_step: AfterStep, until: float) -> None:
        state, halt = self.state, None
        began, step, self._within_step = time.monotonic(), state.step, True
        try:
            state.advance(self._schedule.landing(state.time, until))
        except Halt as error:
            halt = error
        self._within_step = False
        if state.step > step:
            self.watch.after_step()
            self._show_warnings()
            after_step()
        self._wall_clock.steps.append(time.monotonic() - began)
        if halt:
            raise halt

    def run(self, until: float | None, after_step: AfterStep, after_output: AfterOutput) -> str:
        """Step and write until something ends the run, and return its name."""
        state, schedule = self.state, self._schedule
        end_key, end_time = self._end(until)
        self._refuse_broken_state()
        with signals.holding(signals.ALL, pass_on=True), self._claims.held():
            first = not self._has_run
            self._look_ahead((end_key, end_time), banner=first and state.settings["verbose"])
            self._recorder.open()
            self._has_run, first = True, first and not self._start.checkpoint
            self._show_warnings()
            progress = Progress(state, schedule.max_step, end_time, self._verbose, self._notebook_bar)
            with closing(progress):
                while True:
                    request = poll(self._wall_clock)
                    reason = request.stop
                    if reached(state.time, end_time) or state.step >= schedule.max_step:
                        reason = end_key if reached(state.time, end_time) else "max_step"
                    self._write(self._due(request, first, reason), progress, after_output)
                    if reason:
                        break
                    try:
                        self._advance(after_step, end_time)
                    except Halt as error:
                        self._write(self._due(_SAVE, False, None) | {"diagnostics"}, progress, after_output)
                        saved = OUTPUTS["checkpoint"].path(state.settings, state.step)
                        raise RunError(f"{error} Then go on with amr.restart={saved}.") from None
                    progress.update()
                    first = False
                self.watch.check()
                self._show_warnings()
                if self._verbose:
                    progress.note("drift", self.watch.report())
            self._report_end(reason, finished=reason in (end_key, "max_step"))
            # No rank may act on a held signal while another still writes.
            world().barrier()
        return reason

    def _end(self, until: float | None) -> tuple[str, float]:
        if until is None:
            if complaint := endless(self.state.settings):
                raise InputError(complaint)
            return self._schedule.end_key, self._schedule.end_time
        if not isinstance(until, numbers.Real) or not math.isfinite(until):
            raise InputError(f"run: until is {until!r}. Give a finite time.")
        return "until", float(until)

    def _due(self, request: Request, first: bool, reason: str | None) -> set[str]:
        at_an_end = first or reason not in (None, "stop_run")
        now, cadences = (self.state.step, self.state.time), self._schedule.cadences.items()
        kinds = {kind for kind, each in cadences if each.is_due(*now) or (at_an_end and each.is_regular)}
        return kinds | request.outputs | ({"diagnostics"} if reason else set())

    def _write(self, kinds: set[str], progress: Progress, after_output: AfterOutput) -> None:
        began = time.monotonic()
        for kind, path in self._recorder.write(kinds):
            self._newest[kind] = path
            if kind in FILES:
                progress.note(kind, f"Wrote {path} at {reports.moment(self.state)}")
            after_output(kind, path)
        self._wall_clock.longest_output = max(self._wall_clock.longest_output, time.monotonic() - began)

    def _report_end(self, reason: str, finished: bool) -> None:
        if not self._verbose or reason == "until":
            return
        say(f"{'Finished' if finished else 'Stopped'} at {reports.moment(self.state)} ({reason}).")
        if not finished and reason != "stop_run":
            say("To go on, run again with amr.restart=latest.")
        startup = {"start-up": self._ready - self._wall_clock.started}
        say(reports.breakdown(startup | self.state.stopwatch.seconds))
        if finished:
            say(f"To draw it: {plot_command(self.state, self._newest)}")
