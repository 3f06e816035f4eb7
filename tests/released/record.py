"""How the release wrote the records here. Run it with the release installed, and never with later code.

python record.py surface CHECKOUT   # surface.json, given a checkout of the release
python record.py stored CASE ...    # fills folders of format_1/ that hold only run.inputs
"""

import json
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import observe
from observe import LAST_STEP, STORED_STEP, measure

import amrex_gpp as gpp
from amrex_gpp import analysis, initial

WITH_PLOTS = ("two_fields", "expansion")


def record_stored(case):
    folder = observe.STORED / case
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        shutil.copy(folder / "run.inputs", ".")
        keys = {"max_step": STORED_STEP, "amr.check_int": STORED_STEP}
        if case in WITH_PLOTS:
            keys |= {"amr.plot_int": STORED_STEP, "hdf5.int": STORED_STEP}
        sim = gpp.Simulation.from_inputs("run.inputs", keys)
        sim.run()
        numbers = {"stored": measure(sim)}
        for path in [*Path().glob("*00004*"), *Path().glob("*.csv"), Path("resolved.inputs")]:
            (shutil.copytree if path.is_dir() else shutil.copy)(path, folder / path.name)
        sim = gpp.Simulation.from_inputs("run.inputs", {"max_step": LAST_STEP, "amr.restart": "latest"})
        sim.run()
        numbers["continued"] = measure(sim)
        if Path("orbits.csv").exists():
            numbers["orbits"] = list(map(float, Path("orbits.csv").read_text().splitlines()[-1].split(",")))
    (folder / "release.json").write_text(json.dumps(numbers, indent=1) + "\n")


def record_surface(checkout):
    names = {f"{module.__name__}:{name}" for module in (gpp, analysis, initial) for name in module.__all__}
    names.add("amrex_gpp.inputs.units:KM_PER_S")
    for folder in ("analysis", "benchmarks", "examples"):
        for script in Path(checkout, folder).rglob("*.py"):
            names.update(observe.imported_names(script))
    surface = {
        "keys": observe.keys(),
        "flags": observe.flags(),
        "names": {name: observe.parameters(observe.resolve(name)) for name in sorted(names)},
        "objects": {label: observe.members(thing) for label, thing in observe.live_objects().items()},
    }
    parts = [
        f'"{title}": {{\n' + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()) + "\n}"
        for title, part in surface.items()
    ]
    (observe.HERE / "surface.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    for word in sys.argv[2:]:
        {"stored": record_stored, "surface": record_surface}[sys.argv[1]](word)
