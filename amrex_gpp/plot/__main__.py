"""python -m amrex_gpp.plot is amrex-gpp-plot."""

import sys

from amrex_gpp.plot import main

if __name__ == "__main__":
    sys.exit(main())
