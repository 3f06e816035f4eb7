import os

import pytest

# The tests run side by side and start MPI ranks; those that check threads set this themselves.
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def _own_directory(tmp_path, monkeypatch):
    """Runs write to the working directory."""
    monkeypatch.chdir(tmp_path)
