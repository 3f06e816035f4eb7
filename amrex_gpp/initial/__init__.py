"""Initial states as functions of position. Importing the package registers the built-in ones."""

from amrex_gpp.initial import closed_forms, cloud, files, gamer, halo, music, soliton, spectrum, swarm, vortex  # noqa: F401
from amrex_gpp.initial.contract import Feature, Setup, Shape
from amrex_gpp.initial.objects import InitialObject, build_objects
from amrex_gpp.initial.soliton import IsolatedSoliton, isolated_soliton, stability_limit

__all__ = [
    "Feature",
    "InitialObject",
    "IsolatedSoliton",
    "Setup",
    "Shape",
    "build_objects",
    "isolated_soliton",
    "stability_limit",
]
