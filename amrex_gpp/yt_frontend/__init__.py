"""yt's frontend for our plotfiles. yt finds it through the entry point group `yt.frontends`."""

from amrex_gpp.yt_frontend.dataset import GPPDataset

__all__ = ["GPPDataset"]
