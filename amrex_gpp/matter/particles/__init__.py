"""Particles: tracers, and cold matter that gravitates."""
