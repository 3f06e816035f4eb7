"""docs/gallery.md keeps up with the shipped examples."""

import runpy
from pathlib import Path

from amrex_gpp.driver.examples import examples


def test_every_example_has_one_entry_with_a_picture():
    entries = runpy.run_path(str(Path(__file__).parents[1] / "scripts" / "gallery"))["entries"]()
    assert sorted(entry.example for entry in entries) == sorted(examples())
    assert [entry.picture for entry in entries if not entry.picture.is_file()] == []
