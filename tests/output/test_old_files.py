"""Files of format version 1, which every later release must open. Never write them again."""

import json
import shutil
from pathlib import Path

import pytest
import yt

from amrex_gpp import InputError, analysis

FILES = Path(__file__).parent / "version_1"
# What the run that wrote them held: its time in Myr, and Ψ at the centre of the box.
TIME, CENTRAL_PSI = 4.177095129709655, 3873.8725963222064 - 165.79317120868768j


def test_the_hdf5_snapshot():
    snapshot = analysis.load(FILES / "snapshot00001.h5")
    assert (snapshot.time, snapshot.finest_level) == (TIME, 1)
    assert snapshot.uniform("psi", 1)[8, 8, 8] == CENTRAL_PSI


def test_the_plotfile():
    snapshot, ds = analysis.load(FILES / "plt00001"), yt.load(FILES / "plt00001")
    assert snapshot.time == ds.current_time.to_value("Myr") == pytest.approx(TIME, rel=1e-13)
    assert snapshot.sample("psi", 0, 0, 0).item() == pytest.approx(CENTRAL_PSI, rel=1e-2)
    mass = ds.r["gas", "mass"].sum().to_value("Msun")
    assert mass == pytest.approx(9.8e7, rel=1e-2)
    assert snapshot.uniform("density").sum() * snapshot.spacing(0).prod() == pytest.approx(mass, rel=1e-13)
    assert ds.point([0.1, 0.1, 0.1])["gas", "velocity_x"].to_value("km/s") == pytest.approx(5, rel=0.03)


@pytest.mark.parametrize("load", [analysis.load, yt.load])
def test_a_newer_format_is_refused(load):
    file = shutil.copytree(FILES / "plt00001", Path("newer")) / "amrex_gpp.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format_version": 99}))
    with pytest.raises(InputError, match=r"format version 99.*Install amrex-gpp"):
        load("newer")
