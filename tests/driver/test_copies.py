"""--copy and --tutorial."""

import os
from pathlib import Path

import pytest
from support import ROOT

from amrex_gpp.cli import main
from amrex_gpp.driver.examples import examples
from amrex_gpp.inputs import load_settings


@pytest.mark.parametrize("name", examples())
def test_a_copy_is_the_same_run_and_reads_only_what_was_copied(name, capsys):
    assert main(["--example", name, "--copy"]) == 0
    copy = capsys.readouterr().out.splitlines()[-1].removeprefix("To run it: amrex-gpp ")
    original = load_settings(examples()[name]).to_text()
    assert load_settings(copy).to_text() == original.replace(str(examples()[name].parent), os.getcwd())


def test_a_copy_runs_and_is_never_overwritten(capsys):
    words = ["--example", "physics/halo", "--copy"]
    assert main(words) == main(words) == 0
    assert main(["halo.inputs", "max_step=0", "amr.n_cell=16 16 16", "amr.max_level=0"]) == 0
    Path("halo.inputs").unlink()
    Path("halo_spectrum.txt").write_text("mine")
    assert main(words) == 2
    assert "halo_spectrum.txt is already here and differs" in capsys.readouterr().err
    assert Path("halo_spectrum.txt").read_text() == "mine" and not Path("halo.inputs").exists()


def test_the_tutorial_is_copied(capsys):
    assert main(["--tutorial"]) == 0
    notebooks = {each.name: each.read_bytes() for each in (ROOT / "docs/tutorial").glob("*.ipynb")}
    assert {each.name: each.read_bytes() for each in Path().iterdir()} == notebooks
    assert capsys.readouterr().out.endswith(f"jupyter lab {min(notebooks)}\n")


@pytest.mark.parametrize(
    "line", ["--copy", "--example --copy", "--example soliton_merger --copy max_step=1", "--tutorial --check"]
)
def test_a_copy_takes_nothing_else(line, capsys):
    assert main(line.split()) == 2
    assert capsys.readouterr().err.count("\n") == 1 and os.listdir() == []
