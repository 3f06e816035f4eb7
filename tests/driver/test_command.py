"""The command: its options, its messages and its exit status."""

import os
import pty
import subprocess
import termios
from contextlib import suppress
from pathlib import Path

import pytest
from driver.runs import ENVIRONMENT, REFINED, UNIFORM, column, command, finish, names, python, words

from amrex_gpp.cli import main
from amrex_gpp.driver.examples import examples

ASCII = ENVIRONMENT | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
LOUD = {"verbose": True}


@pytest.mark.parametrize(
    ("option", "expected"),
    [("--help", "--check"), ("--keys", "nabla^2V"), ("--version", "amrex-gpp "), ("--example", "paper/")],
)
def test_questions_are_answered_in_ascii_without_the_heavy_libraries(option, expected):
    result = finish(python("-X", "importtime", "-m", "amrex_gpp", option), env=ASCII)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert result.returncode == 0
    assert expected in result.stdout
    assert "amrex_gpp.cli" in imported
    assert not imported & {"numpy", "numba", "amrex"}


def test_a_run_reports_its_choices_progress_and_time_in_ascii():
    result = finish(command(REFINED | LOUD | {"max_step": 2, "amr.v": 1}), env=ASCII)
    assert result.returncode == 0
    for text in ("1 rank with 1 thread", "rk4, fd4", "epsilon", " 50% step 1", "left]", "Runge-Kutta"):
        assert text in result.stdout
    assert "\r" not in result.stdout
    assert {line[:8] for line in result.stderr.splitlines()} == {"warning:"}
    assert result.stderr.count("amr.v") == 1


def test_a_terminal_gets_a_bar():
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 120))
    with subprocess.Popen(command(UNIFORM | LOUD | {"max_step": 3}), stdout=theirs, env=ENVIRONMENT):
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while piece := os.read(ours, 4096):
                shown += piece
    os.close(ours)
    assert b"%|" in shown
    assert b"Finished at step 3" in shown


def test_a_file_and_its_overrides(capsys):
    Path("my run.inputs").write_text("\n".join(words(UNIFORM | {"max_step": 9})))
    assert main(["my run.inputs", "max_step=2", "init.a.velocity=0", "-4e-1", "0"]) == 0
    assert list(column("step")) == [0, 1, 2]
    assert column("momentum_y") == pytest.approx(-8, rel=5e-6)
    assert capsys.readouterr() == ("", "")


def test_check_describes_the_run_and_writes_nothing(capsys):
    assert main([*words(REFINED | {"amr.plot_int": 1, "gpp.fixed_dt": 0.0125}), "--check"]) == 0
    out, err = capsys.readouterr()
    assert all(text in out for text in ("13,824 points", "level 1", "time step  0.0125", "MiB"))
    assert "nothing would end the run" in err
    assert os.listdir() == []


def test_an_example_runs_by_name():
    assert {"soliton_merger", "paper/soliton_merger"} <= set(examples())
    assert main(["--example", "soliton_merger", "max_step=1", "amr.max_level=0"]) == 0
    assert list(column("step")) == [0, 1]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["absent.inputs"], "absent.inputs"),
        (["--example", "soliton_merge"], "Did you mean soliton_merger?"),
        (["--example", "soliton_merger", "amr.max_levl=1"], "amr.max_level"),
        (["--example", "soliton_merger", "amr.plot_vars=densty"], "density"),
        (["--example", "soliton_merger", "amr.restart=chk00007"], "no checkpoint directory chk00007"),
        (words(UNIFORM), "nothing would end the run"),
    ],
)
def test_bad_input_is_status_2_before_any_work(arguments, expected, capsys):
    assert main(arguments) == 2
    assert expected in capsys.readouterr().err
    assert os.listdir() == []


@pytest.mark.parametrize("arguments", [[], ["--max_step=3"], ["--check"]])
def test_bad_usage_is_status_2(arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)


def test_an_unwritable_place_is_status_1(capsys):
    Path("file").touch()
    assert main(words(UNIFORM | {"max_step": 1, "amr.check_int": 1, "amr.check_file": "file/chk"})) == 1
    assert capsys.readouterr().err.startswith("error: cannot write file/chk00000: ")
    assert names(".*") == []
