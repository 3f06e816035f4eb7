"""Point masses, and their softened gravity."""
