"""Sources of particles. Importing the package registers the built-in ones."""

from amrex_gpp.initial.particles import disc, files, lattice, plummer  # noqa: F401
from amrex_gpp.initial.particles.newcomers import Newcomers

__all__ = ["Newcomers"]
