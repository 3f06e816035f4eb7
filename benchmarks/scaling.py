"""The paper's strong-scaling table, for the ranks that you have.

    python benchmarks/scaling.py 1 2 4 8

Set MPIEXEC for another launcher, such as "srun".
"""

from __future__ import annotations

import argparse

import problems
from probes import measure, step_cost

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("ranks", nargs="+", type=int)
    counts = sorted({1, *parser.parse_args().ranks})
    print("| root | ranks | time of a step | speed-up | efficiency |\n|---|---|---|---|---|")
    times: dict[tuple[int, int], float] = {}
    for n in (64, 128):
        for ranks in counts:
            keys = problems.smooth(n) | problems.PAPER_SCHEME
            times[n, ranks] = measure(step_cost, keys, 15, ranks=ranks)["step"]
            relative, speed_up = times[n, ranks] / times[64, 1], times[n, 1] / times[n, ranks]
            print(f"| {n}³ | {ranks} | {relative:.3f} | {speed_up:.2f} | {speed_up / ranks:.2f} |")
