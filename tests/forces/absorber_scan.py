"""Print the part of a packet's mass that the default absorbing layer returns, by wavenumber and integrator.

PYTHONPATH=tests python tests/forces/absorber_scan.py
"""

import os
import tempfile
import warnings

from test_isolated import returned

import amrex_gpp as gpp

if __name__ == "__main__":
    warnings.simplefilter("ignore", gpp.InputWarning)
    with tempfile.TemporaryDirectory() as directory:
        os.chdir(directory)
        print("k·width  k·h   split4   rk4")
        for k in (0.375, 0.5, 0.625, 0.75, 1.0, 1.5, 2.0):
            split, rk4 = returned(k, 64), returned(k, 64, gpp__integrator="rk4", gpp__ko_epsilon=0.0)
            print(f"{8 * k:7.0f}  {k:4.2f}  {split:.1e}  {rk4:.1e}")
