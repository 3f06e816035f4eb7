"""Stencils, integrators, subcycling, the time step and refinement."""
