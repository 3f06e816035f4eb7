"""Telling our own files from others'."""

from pathlib import Path

import h5py
from support import simulate

from amrex_gpp.snapshots import formats


def test_only_our_own_files_count():
    simulate(16, hdf5__int=1, amr__plot_int=1, max_step=0).run()
    h5py.File("other.h5", "w").close()
    paths = [Path(name) for name in ("plt00000", "snapshot00000.h5", "other.h5", "diagnostics.csv")]
    assert [formats.is_plotfile(path) for path in paths] == [True, False, False, False]
    assert [formats.is_hdf5_snapshot(path) for path in paths] == [False, True, False, False]
