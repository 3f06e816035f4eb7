"""The last line of a finished run."""

import shlex

import pytest
from driver.runs import UNIFORM, run
from matplotlib.figure import Figure

from amrex_gpp import plot

STARS = {"particles.species": ["s"], "particles.s.type": "plummer", "particles.s.count": 100}
STARS |= {"particles.s.scale_radius": 2, "particles.s.mass": 20}
NO_WAVES = {key: value for key, value in UNIFORM.items() if not key.startswith("init.")}


def last_command(keys, capsys):
    run(keys, verbose=True, max_step=1)
    return capsys.readouterr().out.splitlines()[-1].removeprefix("To draw it: amrex-gpp-plot ")


@pytest.mark.parametrize(
    ("keys", "command"),
    [
        (UNIFORM, "diagnostics"),
        (UNIFORM | {"diag.file": "a/b.csv"}, "diagnostics a/b.csv"),
        (UNIFORM | {"amr.plot_int": 1}, "slice"),
        (UNIFORM | {"amr.plot_int": 1, "amr.plot_vars": ["potential"]}, "diagnostics"),
        (UNIFORM | {"hdf5.int": 1, "hdf5.file": "my runs/a/s"}, "slice 'my runs/a'"),
        (NO_WAVES | STARS | {"amr.plot_int": 1}, "particles"),
    ],
)
def test_the_command_works_on_what_was_written(keys, command, capsys, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda figure, path: None)
    assert last_command(keys, capsys) == command
    assert plot.main(shlex.split(command)) == 0


def test_the_file_is_named_where_another_run_has_output(capsys):
    run(UNIFORM, max_step=0, **{"amr.plot_int": 1, "amr.plot_file": "other", "diag.file": "other.csv"})
    assert last_command(UNIFORM | {"hdf5.int": 1}, capsys) == "slice snapshot00001.h5"
