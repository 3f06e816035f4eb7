"""What the release stored opens whole, and goes on as it did in the release."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import yt
from released.observe import STORED, STORED_STEP, measure

import amrex_gpp as gpp
from amrex_gpp import analysis

# For each case, how far the diagnostics and Ψ may be from the release's: when opened, and when continued.
# Where no figure is given, they agree to rounding.
BOUNDS = {
    "split4": (1e-14, 3e-14),
    "isolated": (1e-14, 3e-14),
    "point_masses": (4e-8, 4e-8),  # 4e-9: the gravity of the masses is now summed another way
    "two_fields": (1e-14, 5e-4),  # 8e-5: the default filter now acts in proportion to a short step
    "expansion": (1e-14, 3e-13),
    "mlmg": (1e-14, 3e-14),
    "refined_defaults": (1e-14, 8e-6),  # 8e-7: the automatic step is now 4 % shorter
}


def release(case):
    return json.loads((STORED / case / "release.json").read_text())


def restart(case, inputs="run.inputs", **keys):
    shutil.copytree(STORED / case, ".", dirs_exist_ok=True)
    return gpp.Simulation.from_inputs(inputs, {"amr.restart": "latest"} | keys)


def distance(sim, then, ignored=()):
    """The largest relative difference. A quantity that may cancel counts against its natural size."""
    now, row = measure(sim), then["diagnostics"]
    energy = max(row["kinetic"], abs(row["potential"]))
    momentum = np.sqrt(2 * row["mass"] * row["kinetic"])
    sizes = {"energy": energy, "virial": 1}
    sizes |= {f"momentum_{axis}": momentum for axis in "xyz"}
    sizes |= {
        f"angular_momentum_{axis}": momentum * sim.settings["geometry.prob_extent"][0] for axis in "xyz"
    }
    found = [np.abs(np.subtract(now["psi"], then["psi"])).max() / np.abs(then["psi"]).max()]
    for name in row.keys() - set(ignored):
        found.append(abs(now["diagnostics"][name] - row[name]) / (sizes.get(name) or abs(row[name]) or 1))
    return np.max(found)


@pytest.mark.parametrize("case", BOUNDS)
def test_a_checkpoint_opens_and_goes_on_as_in_the_release(case):
    numbers, (opened, continued) = release(case), BOUNDS[case]
    end = numbers["continued"]["diagnostics"]["time"]
    sim = restart(case, stop_time=end)
    assert sim.step_number == STORED_STEP
    assert distance(sim, numbers["stored"]) < opened

    sim.run()
    automatic_step = ("step", "dt") if case == "refined_defaults" else ()
    assert distance(sim, numbers["continued"], automatic_step) < continued
    for old in (STORED / case).glob("*.csv"):
        assert Path(old.name).read_text().startswith(old.read_text())
        rows = np.loadtxt(old.name, delimiter=",", skiprows=1)
        assert list(rows[:, 0]) == list(range(sim.step_number + 1))
        if old.name == "orbits.csv":
            assert rows[-1] == pytest.approx(numbers["orbits"], abs=1e-8)


@pytest.mark.parametrize("case", BOUNDS)
def test_the_resolved_inputs_restart_their_run(case):
    sim = restart(case, "resolved.inputs", max_step=8)
    assert distance(sim, release(case)["stored"]) < BOUNDS[case][0]


@pytest.mark.parametrize("case", ["two_fields", "expansion"])
def test_a_snapshot_gives_every_stored_value(case):
    sim, snapshot = restart(case), analysis.load("snapshot00004.h5")
    assert (snapshot.time, snapshot.step, snapshot.finest_level) == (sim.time, 4, len(sim.levels) - 1)
    with h5py.File("snapshot00004.h5", locking=False) as file:
        for level in range(len(sim.levels)):
            (box,), stored = file[f"level_{level}/boxes"], file[f"level_{level}/box_00000"]
            assert set(stored) == set(snapshot.variables)
            for name in stored:
                values = snapshot.uniform(name, level)[tuple(map(slice, box[:3], box[3:]))]
                assert np.array_equal(values, stored[name][:-1, :-1, :-1].T)
    for field in sim.settings["gpp.fields"]:
        name = snapshot.name_of("psi", field)
        assert np.array_equal(snapshot.uniform(name), sim.sample("psi", field=field))


@pytest.mark.parametrize(
    ("case", "unit", "bound"), [("two_fields", "code_mass", 5e-3), ("expansion", "Msun", 1e-14)]
)
def test_a_plotfile_opens_whole_here_and_in_yt(case, unit, bound):
    path, row = STORED / case / "plt00004", release(case)["stored"]["diagnostics"]
    snapshot, ds = analysis.load(path), yt.load(path)
    header = (path / "Header").read_text().splitlines()
    assert list(snapshot.variables) == header[2 : 2 + int(header[1])]
    assert snapshot.time == row["time"]
    assert snapshot.finest_level == ds.index.max_level == row["finest_level"]
    assert getattr(ds, "current_redshift", 0) == pytest.approx(row.get("redshift", 0), rel=1e-13)
    assert ds.r["gas", "mass"].sum().to_value(unit) == pytest.approx(row["mass"], rel=bound)
    for grid in ds.index.grids:
        lo = grid.get_global_startindex()
        window = tuple(map(slice, lo, lo + grid.ActiveDimensions))
        for name in snapshot.variables:
            assert snapshot.uniform(name, grid.Level)[window] == pytest.approx(
                grid["boxlib", name].d, rel=1e-13
            )
