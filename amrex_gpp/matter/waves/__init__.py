"""The wave fields Ψ."""
