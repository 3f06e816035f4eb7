"""What the real ParmParse accepts means the same here."""

import json
import random
import subprocess
import sys

import pytest

from amrex_gpp.inputs import load_settings

# AMReX starts once in a process, and its table is global, so it reads the files in a process of its own.
READER = """
import json, sys
import amrex.space3d as amr

amr.initialize(["amrex.throw_exception=1", "amrex.signal_handling=0", "tiny_profiler.enabled=0"])
table, results = amr.ParmParse(""), []
for path, key, getter, count in json.load(open("questions.json")):
    amr.ParmParse.addfile(path)
    results.append([getattr(table, getter)(key, index) for index in range(count)])
    table.remove(key)
json.dump(results, open("answers.json", "w"))
"""

GETTERS = {
    "max_step": ("get_int", 1),
    "amr.regrid_int": ("get_int", 1),
    "amr.n_cell": ("get_int", 3),
    "gpp.poisson_coefficient": ("get_real", 1),
    "geometry.prob_lo": ("get_real", 3),
    "verbose": ("get_bool", 1),
    "amr.plot_file": ("get_str", 1),
}
VALUES = {
    "amr.regrid_int": "1e3 2^6 2**3 7/2 -7/2 -7//2 7/2*2 2^-1 2^3^2 -2^2 1.5e1 010 1'000 max(1,2)",
    "gpp.poisson_coefficient": "1.e2 .5 -1E-3 +4 7/2 2^-1 -2^2 2^0.5 sqrt(2) exp(1) atan2(1,2) abs(-3) "
    "heaviside(0,0.5) if(1<2,3,4)",
    "verbose": "true false TRUE False t f 0 1 2 0.0",
    "amr.plot_file": r"""plt run#1 a//b a,b it's "a#b" "a=b" "C:\new\table" "plt" 007""",
}
FILES = [
    *((key, f"{key} = {value}\n") for key, values in VALUES.items() for value in values.split()),
    ("amr.n_cell", "amr.n_cell\t=\t16\t32 48\r\nmax_step = 1\r\n"),
    ("amr.n_cell", "amr.n_cell = 16 \\\n  32 \\\n 48 # three lines"),
    ("amr.n_cell", "amr.n_cell = [16, 32,\n  48]\n"),
    ("amr.n_cell", "[amr]\nmax_level = 1\nn_cell = 2^4 2^5 2^6\n[gpp]\ng = 1\n"),
    ("geometry.prob_lo", 'geometry.prob_lo = "-2 * 3" (1 + 2) -1/3\n'),
    ("max_step", "max_step = 1\nmax_step = 2\n"),
    ("max_step", "stop_time = 1 max_step = 2 verbose = 0\n"),
    ("max_step", "max_step = 1\nFILE = included\n"),
    ("max_step", "FILE = included\nmax_step = 1\n"),
    ("max_step", "max_step = other.key*4\nother.key = 3\n"),
    ("max_step", "amr.max_grid_size = 64 32\nmax_step = amr.max_grid_size/2\n"),
    ("max_step", 'max_step = "x = 2; x*3"\n'),
    ("max_step", 'max_step = """2 *\n 3"""\n'),
    ("max_step", "max_step = 1 # not continued \\\nmax_step = 2\n"),
    ("max_step", "max_step = 4\n&fortin\n max_step = 1\n/\n"),
    (
        "max_step",
        "#if AMREX_SPACEDIM==2\nmax_step=2\n#elif AMREX_SPACEDIM==3\nmax_step=3\n#else\nmax_step=1\n#endif\n",
    ),
    ("max_step", "max_step = 2\n#ifdef AMREX_USE_GPU\nmax_step = 1\n#endif\n"),
    ("amr.plot_file", 'amr.plot_file = "two  words"\n'),
]


def random_expression(generator, depth):
    if depth == 0:
        return str(generator.randint(1, 9))
    left, right = (random_expression(generator, generator.randrange(depth)) for _ in range(2))
    divisor = generator.randint(1, 9)
    return generator.choice(
        [f"{left}+{right}", f"{left}-{right}", f"{left}*{right}", f"{left}/{divisor}", f"(-({left})^2)"]
    )


def test_parmparse_and_we_read_the_same_values(tmp_path):
    generator = random.Random(1)
    files = FILES + [
        (key, f'{key} = "{random_expression(generator, 4)}"\n')
        for key in ("amr.regrid_int", "gpp.poisson_coefficient")
        for _ in range(100)
    ]
    (tmp_path / "included").write_text("max_step = 9\n")
    for index, (_, text) in enumerate(files):
        (tmp_path / f"case{index}").write_bytes(text.encode())
    questions = [(f"case{index}", key, *GETTERS[key]) for index, (key, _) in enumerate(files)]
    (tmp_path / "questions.json").write_text(json.dumps(questions))
    subprocess.run([sys.executable, "-c", READER], cwd=tmp_path, check=True, timeout=300)
    answers = json.loads((tmp_path / "answers.json").read_text())

    for index, ((key, text), theirs) in enumerate(zip(files, answers, strict=True)):
        box = {"amr.n_cell": [16, 16, 16], "geometry.prob_extent": [1, 1, 1]}
        box.pop(key, None)
        ours = load_settings(tmp_path / f"case{index}", box)[key]
        expected = pytest.approx(theirs, rel=1e-14, abs=0) if isinstance(theirs[0], float) else theirs
        assert list(ours if isinstance(ours, tuple) else [ours]) == expected, text
