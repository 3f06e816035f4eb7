"""Reading our own plotfiles and HDF5 snapshots, for analysis and as initial states."""
