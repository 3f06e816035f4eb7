"""Where the first release kept `Snapshot`."""

from amrex_gpp.snapshots.snapshot import Block, Snapshot

__all__ = ["Block", "Snapshot"]
