"""The example package, installed by pip and found through its entry points alone."""

import os
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT

import amrex_gpp as gpp

EXAMPLE = ROOT / "examples" / "plugin"


def test_an_installed_package_adds_a_state_and_a_criterion(tmp_path):
    with pytest.raises(gpp.InputError, match=r"hollow_shell.* is not a known initial state"):
        gpp.Simulation.from_inputs(EXAMPLE / "shell.inputs")

    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", "site", EXAMPLE], check=True
    )
    path = os.pathsep.join(filter(None, [str(tmp_path / "site"), os.environ.get("PYTHONPATH")]))
    command = [sys.executable, "-m", "amrex_gpp", EXAMPLE / "shell.inputs", "max_step=2"]
    subprocess.run(command, check=True, env=os.environ | {"PYTHONPATH": path})

    rows = np.genfromtxt("diagnostics.csv", delimiter=",", names=True)
    assert list(rows["step"]) == [0, 1, 2]
    assert rows["mass"] == pytest.approx(0.1 * 4 * np.pi**1.5 * (3.75**2 + 0.5), rel=1e-3)
    assert list(rows["finest_level"]) == [1, 1, 1]
    assert rows["cells"].max() < 32**3 + 64**3 / 2
