"""Time series, plotfiles, HDF5 snapshots and checkpoints. Output only reads the state."""
