"""docs/diagnostics.md defines the columns that runs write, and no others."""

import csv
import re

import pytest
from support import ROOT, packet, simulate

# The names in these runs, and what stands for each on the page.
PLACEHOLDERS = {"light": "FIELD", "heavy": "FIELD", "stars": "SPECIES", "hole": "NAME"}
EXPANDING = {
    "gpp.fields": "light heavy",
    "gpp.boson_mass": [1, 1.5],
    "cosmology.initial_redshift": 1,
    "cosmology.hubble": 0.1,
    "init.a.type": "uniform",
}
ISOLATED = {
    **packet(),
    "geometry.is_periodic": [0, 0, 0],
    "gpp.g": 1,
    "point_masses.objects": "hole",
    "point_masses.hole.mass": 0.2,
    "point_masses.hole.softening": 1.5,
    "particles.species": "stars",
    "particles.stars.type": "plummer",
    "particles.stars.count": 100,
    "particles.stars.scale_radius": 2,
    "particles.stars.mass": 0.1,
}

pytestmark = pytest.mark.filterwarnings("ignore::amrex_gpp.InputWarning")


def documented():
    """The names in the first cells of each section's table, by the section's title."""
    sections = (ROOT / "docs/diagnostics.md").read_text("utf-8").split("\n## ")[1:]
    return {
        section.partition("\n")[0]: set(
            re.findall(r"\w+", " ".join(re.findall(r"(?m)^\| (`.*?) \|", section)))
        )
        for section in sections
    }


def last_row(path):
    with open(path, newline="") as stream:
        return {name: float(value) for name, value in list(csv.DictReader(stream))[-1].items()}


def run(keys):
    simulate(16, 16.0, max_step=1, **keys).run()
    return last_row("diagnostics.csv")


def generic(columns):
    return {"_".join(PLACEHOLDERS.get(word, word) for word in name.split("_")) for name in columns}


def test_the_page_has_every_column_and_no_other():
    page = documented()
    plain, expanding, isolated = (generic(run(keys)) for keys in (packet(), EXPANDING, ISOLATED))
    assert generic(last_row("orbits.csv")) == page.pop("Orbits")
    assert plain == page["Columns of every run"]
    assert expanding | isolated == set().union(*page.values())


def test_the_totals_are_the_sums_that_the_page_gives():
    row = run(ISOLATED)
    parts = "kinetic", "potential", "interaction", "external", "point_mass_energy", "particle_energy"
    assert all(row[name] for name in parts)
    assert row["energy"] == pytest.approx(sum(row[name] for name in parts))
    of_stars = [row[f"{name}_stars"] for name in ("kinetic", "potential", "external")]
    assert row["particle_energy"] == pytest.approx(sum(of_stars))
    kinetic, potential = row["kinetic"] + of_stars[0], row["potential"] + of_stars[1]
    assert row["virial"] == pytest.approx((2 * kinetic + potential + 3 * row["interaction"]) / abs(potential))
