"""Coverage-guided fuzzing of the inputs reader: any bytes give settings or an InputError.

    pip install atheris
    python tests/fuzz/fuzz_inputs.py -max_total_time=90

Settings must also read back from their own text unchanged. Other arguments go to libFuzzer.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["amrex_gpp"]):
    from amrex_gpp.inputs import InputError, load_settings

BOX = b"amr.n_cell = 32 32 32\ngeometry.prob_hi = 8 8 8\n"
SEEDS = (
    "amr.max_level = 2\namr.blocking_factor = 4 8\namr.max_grid_size = 2^5\ngpp.subcycle = [1, 2]",
    "init.objects = a\ninit.a.type = soliton\ninit.a.center = 1, 2*pi, −1.d-3 // centre",
    "gpp.boson_mass = 1e-22 eV\ngpp.fields = a b\ngpp.scattering_length = 1 2 2 1 fm",
    "gpp.boson_mass = 1 eV\n[cosmology]\ninitial_redshift = 9\nhubble = 70 km/(s Mpc)",
    "amr.refinement_indicators = r\namr.r.field_name = density\namr.r.value_greater = 1",
    "L = 3\nstop_time = \"x = L; max(x, 2)\"\namr.plot_file = 'a b'\nmax_wall_time = 1:00:00",
    "#if AMREX_SPACEDIM==3\ngeometry.is_periodic = no no no\n#endif\nabsorber.width = \\\n 1",
    "external.potentials = t\nexternal.t.type = harmonic\nexternal.t.omega = 1\namr.v = 1\nUNSET = max_step",
)


def check(data: bytes) -> None:
    # Includes must stay in the scratch directory: the fuzzer has no business in other files.
    if b"FILE" in bytes(filter(lambda byte: 64 < byte < 91, data)):
        data = data.replace(b"/", b"")
    Path("in").write_bytes(data)
    command_line = data.decode(errors="replace").splitlines()
    for path, overrides in (("in", ()), (None, command_line)):
        try:
            settings = load_settings(path, overrides)
        except InputError:
            continue
        json.dumps(settings.to_json_dict(), allow_nan=False)
        Path("resolved").write_text(settings.to_text(), encoding="utf-8")
        assert load_settings("resolved") == settings


def main() -> None:
    crashes = Path.cwd()
    scratch = tempfile.mkdtemp(prefix="fuzz-inputs-")
    os.chdir(scratch)
    Path("corpus").mkdir()
    for index, seed in enumerate(SEEDS):
        Path(f"corpus/{index}").write_bytes(BOX + seed.encode())
    words = [*load_settings("corpus/1"), "auto", "none", "FILE", "split2", "eV", "kpc", "1e308", " = "]
    Path("words").write_text("".join(f'"{word}"\n' for word in words))
    load_settings("corpus/2")  # unyt's import is not an input's slowness
    options = ["-dict=words", "-max_len=400", "-timeout=5", f"-artifact_prefix={crashes}/"]
    atheris.Setup([sys.argv[0], *options, *sys.argv[1:], "corpus"], check)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
