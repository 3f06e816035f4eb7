"""Diagnostics, plotfiles, HDF5 and checkpoints. Output only reads the solver."""
