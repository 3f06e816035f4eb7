"""Criteria, regridding, and whether a mesh fits in the memory."""
