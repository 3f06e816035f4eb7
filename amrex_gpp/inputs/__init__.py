"""Inputs files and Python values → typed, validated, frozen settings."""

from amrex_gpp.inputs.coefficients import Coefficients
from amrex_gpp.inputs.errors import InputError, InputWarning
from amrex_gpp.inputs.families import Member
from amrex_gpp.inputs.reference import describe_keys
from amrex_gpp.inputs.registry import (
    COMPONENTS,
    CRITERIA,
    FORCES,
    INITIAL_STATES,
    INTEGRATORS,
    PARTICLE_SOURCES,
    POTENTIALS,
    STENCILS,
    Registry,
    register_criterion,
    register_initial_state,
    register_potential,
    register_stencil,
)
from amrex_gpp.inputs.settings import Settings, load_settings

__all__ = [
    "COMPONENTS",
    "CRITERIA",
    "FORCES",
    "INITIAL_STATES",
    "INTEGRATORS",
    "PARTICLE_SOURCES",
    "POTENTIALS",
    "STENCILS",
    "Coefficients",
    "InputError",
    "InputWarning",
    "Member",
    "Registry",
    "Settings",
    "describe_keys",
    "load_settings",
    "register_criterion",
    "register_initial_state",
    "register_potential",
    "register_stencil",
]
