"""The integrals of a run, and the watch on them."""
