"""Touched files, signals and the wall-time limit."""

import signal
import subprocess
import time
from pathlib import Path

import pytest
from driver.runs import ENVIRONMENT, UNIFORM, column, command, names

import amrex_gpp as gpp

KEYS = UNIFORM | {"gpp.fixed_dt": 0.04, "max_step": 5, "diag.int": 0}


def at_step_two(action):
    sim = gpp.Simulation(KEYS)
    sim.on_step(lambda sim: sim.step_number == 2 and action())
    return sim


@pytest.mark.parametrize(
    ("name", "reason", "last", "written"),
    [
        ("dump_and_stop", "dump_and_stop", 2, ["chk00002"]),
        ("dump_and_continue", "max_step", 5, ["chk00002"]),
        ("plot_and_continue", "max_step", 5, ["plt00002"]),
        ("stop_run", "stop_run", 2, []),
    ],
)
def test_a_touched_file_is_obeyed_once(name, reason, last, written):
    assert at_step_two(Path(name).touch).run() == reason
    assert names() == sorted(["diagnostics.csv", "resolved.inputs", *written])
    assert list(column("step")) == [0, last]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1])
def test_a_signal_reaches_the_scripts_handler_after_the_checkpoint(number):
    seen = []
    former = signal.signal(number, lambda *_: seen.append(names("chk*")))
    try:
        assert at_step_two(lambda: signal.raise_signal(number)).run() == number.name
    finally:
        signal.signal(number, former)
    assert seen == [["chk00002"]]


@pytest.fixture
def ctrl_c_interrupts():
    """A process in the background inherits a Ctrl-C that is ignored."""
    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, former)


@pytest.mark.parametrize(("presses", "written"), [(1, ["chk00002"]), (2, [])])
def test_ctrl_c_waits_for_a_checkpoint_unless_pressed_twice(presses, written, ctrl_c_interrupts):
    sim = at_step_two(lambda: [signal.raise_signal(signal.SIGINT) for _ in range(presses)])
    with pytest.raises(KeyboardInterrupt):
        sim.run()
    assert names("chk*") == written
    assert sim.run() == "max_step"


def test_ctrl_c_lets_a_single_step_finish(monkeypatch, ctrl_c_interrupts):
    sim = gpp.Simulation(KEYS)
    monkeypatch.setattr(sim._state.stopwatch, "restart", lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        sim.step()
    assert sim.step_number == 1


def test_a_limit_that_start_up_uses_up_still_allows_one_step():
    assert gpp.Simulation(KEYS | {"max_wall_time": 1e-6}).run() == "max_wall_time"
    assert names("chk*") == ["chk00001"]


def test_the_wall_time_limit_leaves_room_for_another_slow_step(monkeypatch):
    delay, clock = [0.0], time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: clock() + delay[0])
    sim = gpp.Simulation(KEYS | {"max_step": 100, "max_wall_time": "10:30:00"})
    sim.on_step(lambda sim: delay.__setitem__(0, delay[0] + 3600))
    assert sim.run() == "max_wall_time"
    assert names("chk*") == ["chk00009"]


@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGUSR1, 1), (signal.SIGTERM, 2)])
def test_the_command_stops_on_a_signal_with_a_checkpoint(number, ranks):
    arguments = command(KEYS | {"max_step": 100_000, "verbose": True}, ranks=ranks)
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, env=ENVIRONMENT) as process:
        next(line for line in process.stdout if "step 1," in line)
        process.send_signal(number)
        rest = process.stdout.read()
    assert process.returncode == 0
    assert rest.count(f"({number.name})") == 1
    assert names("chk*") == [f"chk{column('step')[-1]:05.0f}"]
