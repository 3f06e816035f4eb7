"""Kill a run with SIGKILL, restart it from `latest`, and compare its end with an undisturbed run's.

    python tests/driver/kill_and_restart.py --kills 20 --ranks 2 --scheme levels

Every other kill waits for a checkpoint that is being written. Works in a temporary directory.
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))
from driver.runs import ENVIRONMENT, REFINED, SCHEMES, command, finish

STEPS = 20
METHODS = SCHEMES | {"levels": REFINED | {"gpp.stencil": "auto"}}


def final_state(directory):
    files = [*sorted(directory.glob(f"chk{STEPS:05d}/Data_*")), directory / "diagnostics.csv"]
    assert len(files) > 1
    return [file.read_bytes() for file in files]


def run_and_kill(arguments, directory, step, delay, during_write):
    """Kill all ranks `delay` seconds after this step's row, or at the first write from then on."""
    series = directory / "diagnostics.csv"
    with subprocess.Popen(arguments, cwd=directory, env=ENVIRONMENT, stdout=subprocess.DEVNULL) as launcher:

        def wait_until(ready):
            while launcher.poll() is None and not ready():
                time.sleep(2e-4)

        wait_until(series.exists)
        family = [*psutil.Process(launcher.pid).children(recursive=True), psutil.Process(launcher.pid)]
        wait_until(lambda: series.read_bytes().count(b"\n") >= step + 2)
        time.sleep(delay)
        wait_until(lambda: not during_write or any(directory.glob(".chk*.partial/Data_*")))
        for process in reversed(family):
            with suppress(psutil.NoSuchProcess):
                process.kill()
    psutil.wait_procs(family, timeout=1)
    return launcher.returncode != 0


def trials(root, kills, ranks, scheme, seed=0):
    """Yield, for each kill, whether it left a checkpoint unfinished."""
    keys = {"max_step": STEPS, "amr.check_int": 2, "amr.check_keep": 2, "amr.restart": "latest"}
    arguments, chance = command(METHODS[scheme] | keys, ranks=ranks), random.Random(seed)
    finish(arguments, cwd=root, check=True)
    for kill in range(kills):
        killed = False
        while not killed:
            directory = Path(tempfile.mkdtemp(dir=root))
            step, delay = chance.randrange(STEPS - 3), chance.uniform(0, 0.03)
            killed = run_and_kill(arguments, directory, step, delay, during_write=kill % 2 == 0)
        unfinished = any(directory.glob(".chk*.partial"))
        result = finish(arguments, cwd=directory)
        assert result.returncode == 0 and "damaged" not in result.stderr, result.stderr
        assert final_state(directory) == final_state(root)
        yield unfinished


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--scheme", choices=METHODS, default="levels")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as root:
        unfinished = list(trials(Path(root), options.kills, options.ranks, options.scheme))
    print(f"{len(unfinished)} kills, {sum(unfinished)} of them during a write: the same end each time")
