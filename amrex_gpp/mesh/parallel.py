"""The released name of `amrex_gpp.parallel.ranks`, which scripts import."""

from amrex_gpp.parallel.ranks import RunError, world

__all__ = ["RunError", "world"]
