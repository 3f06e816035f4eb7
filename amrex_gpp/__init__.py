"""The Gross–Pitaevskii–Poisson equations with adaptive mesh refinement."""

from typing import TYPE_CHECKING, Any

from amrex_gpp.inputs import (
    InputError,
    InputWarning,
    register_criterion,
    register_initial_state,
    register_potential,
    register_stencil,
)
from amrex_gpp.version import __version__

if TYPE_CHECKING:
    from amrex_gpp.parallel.ranks import RunError
    from amrex_gpp.simulation import Simulation

__all__ = [
    "InputError",
    "InputWarning",
    "RunError",
    "Simulation",
    "__version__",
    "register_criterion",
    "register_initial_state",
    "register_potential",
    "register_stencil",
]

# Loaded on first use, so that `--help` and yt's frontend do not wait for Numba and AMReX.
_LAZY = {"RunError": "amrex_gpp.parallel.ranks", "Simulation": "amrex_gpp.simulation"}


def __getattr__(name: str) -> Any:
    import importlib

    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name]), name)
