"""python -m amrex_gpp"""

import sys

from amrex_gpp.cli import main

if __name__ == "__main__":
    sys.exit(main())
