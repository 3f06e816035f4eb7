"""A simulation in a notebook: its summary, its bar and its slice."""

import json
import os

import numpy as np
import pytest
from driver.runs import REFINED, UNIFORM, finish, python
from support import mpiexec

import amrex_gpp as gpp
from amrex_gpp import analysis
from amrex_gpp.output.hdf5 import write_hdf5

# In a process of its own, where pyplot has never been imported.
NOTEBOOK = """
import json, sys
from IPython.core.interactiveshell import InteractiveShell

shell, seen = InteractiveShell.instance(), {"bars": [], "results": []}
shell.kernel = object()
shell.display_pub.publish = lambda data, update=False, **_: seen["bars"].append([update, data["text/html"]])
shell.displayhook.write_output_prompt = lambda: None
shell.displayhook.write_format_data = lambda data, more=None: seen["results"].append(sorted(data))
for cell in sys.argv[1:]:
    shell.run_cell(cell, store_history=True).raise_error()
print(json.dumps(seen | {"pyplot": "matplotlib.pyplot" in sys.modules}))
"""


def test_a_notebook_gets_a_summary_one_bar_for_each_cell_and_a_picture(monkeypatch):
    keys = UNIFORM | {"verbose": True, "amr.plot_int": 1}
    cells = [
        f"import amrex_gpp as gpp\nsim = gpp.Simulation({keys})\nsim",
        "for end in (0.1, 0.2, 0.2):\n    sim.run(end)",
        "reason = sim.run(0.3)",
        "sim.plot()",
    ]
    result = finish(python("-c", NOTEBOOK, *cells), env=os.environ | {"IPYTHONDIR": "ipython"})
    assert result.returncode == 0, result.stderr
    *printed, last = result.stdout.splitlines()
    seen = json.loads(last)
    assert (
        seen["results"] == [["text/html", "text/plain"], ["image/png", "text/plain"]] and not seen["pyplot"]
    )
    assert [update for update, _ in seen["bars"]].count(False) == 2
    assert all(text in seen["bars"][-1][1] for text in ('value="1.000"', "t = 0.3", "Wrote plt", "Drift"))
    assert not [line for line in printed if line.startswith(("Wrote", "Drift")) or "left]" in line]


def test_the_summary():
    sim = gpp.Simulation.from_example("physics/halo", ["amr.n_cell=16 16 16", "amr.max_level=0"])
    assert all(text in repr(sim) for text in ("step 0", "z = 49", "16 x 16 x 16 cells", "Msun"))
    assert "600 x 600 x 600 kpc, periodic" in sim._repr_html_()
    with pytest.raises(gpp.InputError, match=r"from_example: .* Did you mean physics/halo\?"):
        gpp.Simulation.from_example("physics/hallo")


def test_the_plot_is_the_slice_of_a_snapshot_and_writes_nothing():
    sim, view = gpp.Simulation(REFINED), ("x", [0.3, 8, 7], 20)
    drawn = {name: sim.plot(name, *view).axes[0] for name in ("density", "psi_imag", "potential")}
    assert os.listdir() == []
    write_hdf5(sim._state, "now.h5")
    for name, axes in drawn.items():
        expected = analysis.take_slice(analysis.load("now.h5"), name, *view)
        floored = np.maximum(expected.values.T, axes.images[0].norm.vmin)
        np.testing.assert_allclose(axes.images[0].get_array(), floored, atol=1e-13)
        assert len(axes.collections[0].get_paths()) == len(expected.outlines[1]) > 0
    for options, message in [({"name": "rho"}, "It has density"), ({"center": [1, 2]}, "three finite")]:
        with pytest.raises(gpp.InputError, match=message):
            sim.plot(**options)


def test_every_rank_gets_the_whole_plot():
    keys = REFINED | {"amr.max_grid_size": 12}
    script = f"""
import numpy as np, amrex_gpp as gpp
from amrex_gpp.parallel.ranks import world
np.save(str(world().rank), gpp.Simulation({keys}).plot().axes[0].images[0].get_array().data)
"""
    result = mpiexec(2, "-c", script)
    assert result.returncode == 0, result.stderr
    alone = gpp.Simulation(keys).plot().axes[0].images[0].get_array()
    for rank in range(2):
        np.testing.assert_allclose(np.load(f"{rank}.npy"), alone, atol=1e-13)
