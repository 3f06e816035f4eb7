"""Coverage-guided fuzzing of the checkpoint reader: any checkpoint restarts or gives an InputError.

    pip install atheris
    python tests/fuzz/fuzz_checkpoint.py -max_total_time=60

Random bytes never pass a checksum, so most inputs edit the values of a real header and seal it again.
Other arguments go to libFuzzer.
"""

import copy
import json
import os
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

# Loaded first, because Numba cannot compile the kernels' bytecode once it is instrumented.
import amrex_gpp.state  # noqa: F401
from amrex_gpp.inputs import InputError, load_settings

with atheris.instrument_imports(include=["amrex_gpp"]):
    from amrex_gpp.driver import restart
    from amrex_gpp.output.checkpoint_header import seal

from amrex_gpp.driver.start import start

STORED = Path(__file__).resolve().parents[1] / "driver" / "format_1"
SETTINGS = load_settings(STORED / "wave.inputs", {"amr.restart": "chk"})
_, TITLE, TEXT = (STORED / "chk00008" / "Header").read_bytes().split(b"\n", 2)
DATA = (STORED / "chk00008" / "Data_00001").read_bytes()
VALUES = (
    None,
    True,
    -1,
    0,
    1,
    2**31,
    2**40,
    2**64,
    10**400,
    0.5,
    -1e300,
    float("nan"),
    "",
    "psi",
    [],
    {},
    [[]],
)


def places(node):
    """Every (container, key) in a JSON tree."""
    for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield node, key
        yield from places(node[key])


def edit(header, choices):
    # From the end, where the boxes and blocks are.
    everywhere = list(places(header))[::-1] or [([0], 0)]
    container, key = choices.PickValueInList(everywhere)
    action = choices.ConsumeIntInRange(0, 3)
    if action == 0 and isinstance(container[key], int):
        container[key] += choices.ConsumeIntInRange(-16, 16)
    elif action == 1:
        other, other_key = choices.PickValueInList(everywhere)
        container[key] = copy.deepcopy(other[other_key])
    elif action == 2:
        del container[key]
    else:
        container[key] = copy.deepcopy(choices.PickValueInList(list(VALUES)))


def spliced(content, choices):
    at = choices.ConsumeIntInRange(0, len(content))
    return content[:at] + choices.ConsumeBytes(8) + content[at + choices.ConsumeIntInRange(0, 16) :]


def check(data: bytes) -> None:
    choices, header = atheris.FuzzedDataProvider(data), json.loads(TEXT)
    mode = choices.ConsumeIntInRange(0, 7)
    for _ in range(choices.ConsumeIntInRange(1, 4) if mode > 2 else 0):
        edit(header, choices)
    body = TITLE + b"\n" + json.dumps(header).encode()
    sealed = seal(spliced(body, choices) if mode == 0 else body)
    files = {
        "Header": spliced(sealed, choices) if mode == 1 else sealed,
        "Data_00001": spliced(DATA, choices) if mode == 2 else DATA,
    }
    for name, content in files.items():
        Path("chk", name).write_bytes(content)
    try:
        if restart.find_checkpoint(SETTINGS, []):
            assert files == {"Header": sealed, "Data_00001": DATA}, "damage went unnoticed"
            start(SETTINGS).state.advance()
    except InputError:
        pass


def main() -> None:
    crashes = Path.cwd()
    warnings.simplefilter("ignore")
    os.chdir(tempfile.mkdtemp(prefix="fuzz-checkpoint-"))
    shutil.copytree(STORED / "chk00008", "chk")
    start(SETTINGS).state.advance()  # compiling the kernels is not an input's slowness
    options = ["-max_len=64", "-len_control=0", "-timeout=60", f"-artifact_prefix={crashes}/"]
    atheris.Setup([sys.argv[0], *options, *sys.argv[1:]], check)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
