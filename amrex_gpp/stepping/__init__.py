"""The integrators, and their choice of step."""
