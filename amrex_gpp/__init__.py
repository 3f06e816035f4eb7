"""The Gross–Pitaevskii–Poisson equations with adaptive mesh refinement."""
