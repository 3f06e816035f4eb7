"""The suite of the paper's runs, and its measures."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from amrex_gpp import InputError, Simulation, analysis
from amrex_gpp.analysis.paper import measures
from amrex_gpp.analysis.paper.command import main
from amrex_gpp.analysis.paper.suite import suite
from amrex_gpp.driver.examples import find_example
from amrex_gpp.inputs import load_settings
from amrex_gpp.stepping.method import Method


@pytest.mark.parametrize("quick", [False, True])
def test_every_run_is_valid_input(quick):
    for run in suite(quick):
        _, example, *overrides = run.arguments
        settings = load_settings(find_example(example), overrides)
        assert settings["stop_time"] == run.stop_time
        assert Method.from_settings(settings).name == (
            "split4" if run.name.startswith("condensation") else "rk4"
        )


def test_the_measures():
    time = np.linspace(0, 100, 401)
    series = {"time": time, "kinetic": np.tanh((time - 15) / 4) + 2, "virial": 2.05 - time / 10}
    series |= {"mass": 2 - 2e-5 * time, "energy": -4 + 0.04 * np.sin(np.pi * time / 100)}
    assert measures.relaxation_time(series) == 15
    assert measures.late_mean(series, series["virial"]) == pytest.approx(-5.45, rel=1e-13)
    assert measures.change(series, "mass", 30.1) == pytest.approx(-3.01e-4, abs=1e-15)
    assert measures.change(series, "mass") == pytest.approx(-1e-3, abs=1e-15)
    assert measures.largest_drift(series, "mass") == pytest.approx(-1e-3, abs=1e-15)
    assert measures.largest_drift(series, "energy") == pytest.approx(1e-2, abs=1e-15)
    assert measures.largest_difference(
        series | {"mass": 1.02 * series["mass"]}, series, "mass"
    ) == pytest.approx(0.02, abs=1e-15)


def test_a_boosted_soliton_is_virialised_at_rest_and_out_of_its_box():
    overrides = {"amr.max_level": 0, "stop_time": 0, "amr.plot_per": 0, "gpp.stencil": "fd8"}
    Simulation.from_inputs(find_example("paper/boosted_soliton"), overrides).run()
    series = analysis.read_diagnostics(".")
    assert series["virial"][0] > 1
    assert measures.isolated_virial(series, 40)[0] == pytest.approx(0, abs=5e-3)


def test_runs_resume_are_skipped_and_are_drawn(capsys):
    root, only = Path("runs/paper-quick"), ["--quick", "--only", "boosted_vortex_l0"]
    log = root / "boosted_vortex_l0/run.log"
    assert main([*only, "max_step=3"]) == 0
    assert main([*only, "--list"]) == 0
    assert capsys.readouterr().out.count(" of 5") == 2, log.read_text()
    assert main(only) == 0
    assert "chk00003" in log.read_text().rpartition("amrex-gpp ")[2].partition("Wrote")[0]
    before = log.read_text()
    assert main(only) == 0 and log.read_text() == before

    # The other tables and figures, from this run's files under their names.
    for name in ("loss_l1_eps1.25", "edge_buf6_eps1", "cost_32_l0", "cost_32_l1"):
        shutil.copytree(log.parent, root / name)
    with (root / "loss_l1_eps1.25/diagnostics.csv").open("r+") as file:
        names, first, *_ = (line.split(",") for line in file.read().splitlines())
        mass = float(first[names.index("mass")])
        last = dict(zip(names, first, strict=True)) | {"time": 10, "mass": 0.75 * mass}
        file.write(",".join(map(str, last.values())) + "\n")
    for level, seconds in enumerate((2.0, 5.0)):
        (root / f"cost_32_l{level}/cost.json").write_text(
            json.dumps({"cpu_seconds": seconds, "peak_megabytes": 99})
        )
    assert main(["--quick", "--draw"]) == 0
    drawn = {path.name for path in (root / "figures").iterdir()}
    assert drawn == {
        "boosted_vortex_slices.png",
        "boosted_vortex_diagnostics.png",
        "loss.png",
        "measurements.md",
    }
    table = (root / "figures/measurements.md").read_text()
    drift = measures.largest_drift(analysis.read_diagnostics(log.parent), "mass")
    row = next(line for line in table.splitlines() if line.startswith("| boosted_vortex_l0"))
    assert row.startswith(f"| boosted_vortex_l0 | 5 | {drift:+.1e} |") and row.endswith("| 1 |")
    assert "| 1.25 |  | -2.5e-01; +0.0e+00 |" in table and "| 5.0 | 2.50 | 2.50 |" in table
    assert f"| buffer 6 | {drift:+.1e}; " in table
    assert "Not finished: boosted_soliton_l0" in table


def test_a_failed_run_and_an_unknown_name(capsys):
    assert main(["--quick", "--only", "condensation", "amr.n_cel=8"]) == 1
    assert "failed with status 2; see runs/paper-quick/condensation/run.log" in capsys.readouterr().out
    with pytest.raises(InputError, match="no run is called 'merger'"):
        main(["--only", "merger"])
