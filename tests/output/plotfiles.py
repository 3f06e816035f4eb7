"""What the tests of plotfiles and of the yt frontend share."""

import yt

from amrex_gpp.output.plotfile import write_plotfile


def written(sim, path="plt00000"):
    write_plotfile(sim._state, path)
    return yt.load(path)
