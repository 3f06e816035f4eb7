"""The run that wrote a checkpoint, rebuilt from the keys in its header so that it can be measured."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass
from typing import Any

from amrex_gpp.diagnostics.row import diagnostics
from amrex_gpp.inputs import POTENTIALS, InputError, Settings, load_settings
from amrex_gpp.inputs.keys import Key
from amrex_gpp.inputs.table import FAMILIES, KEYS
from amrex_gpp.matter.waves.coarsening import hand_down_mass
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.output.checkpoint_reader import Checkpoint
from amrex_gpp.physics.equation import Equation
from amrex_gpp.refinement.memory import check_root
from amrex_gpp.state import RunState
from amrex_gpp.stepping.method import Method

# Keys that no integral of the stored Ψ depends on, or that others repeat.
_NOT_NEEDED = ("init.", "amr.refine", "amr.ref_ratio", "geometry.prob_extent", "gpp.scattering_length")


@dataclass(frozen=True)
class StoredRun:
    """`row` is its diagnostics, which leave out the `lost_potentials`, whose plug-ins are gone.

    If levels are to be dropped, `last_psi` is Ψ on the last that stays, with their mass.
    """

    row: dict[str, Any]
    method: Method
    equation: Equation
    bodies: dict[tuple[str, str], float]
    lost_potentials: list[str]
    last_psi: BoxData | None


def measure_stored_run(checkpoint: Checkpoint, max_level: int) -> StoredRun:
    """Collective. Raises InputError if the run cannot be rebuilt here."""
    settings, lost = _stored_settings(checkpoint)
    method = Method.from_settings(settings)
    check_root(settings, method.needs)
    state = RunState(settings, method)
    checkpoint.load(state, exactly=False)
    row, last_psi = diagnostics(state), None
    if max_level < state.hierarchy.finest:
        hand_down_mass(state.waves, max_level)
        last_psi = state.waves.psi[max_level]
    return StoredRun(row, method, state.equation, bodies(state), lost, last_psi)


def bodies(state: RunState) -> dict[tuple[str, str], float]:
    """The masses beside Ψ, by their noun and name."""
    matter = state.system.matter
    return {
        (each.noun, name): mass for each in matter for name, mass in each.share(state.time).bodies.items()
    }


def _stored_settings(checkpoint: Checkpoint) -> tuple[Settings, list[str]]:
    physics = checkpoint.header.physics
    lost = [name for name in physics.get("external.potentials", []) if not _is_known(physics, name)]
    skipped = (*_NOT_NEEDED, *(f"external.{name}." for name in lost))
    species = physics.get("particles.species", [])
    skipped += tuple(f"particles.{name}." for name in species)
    # What a file cannot say is a default: nothing, or a plug-in's infinity.
    values = {
        name: value
        for name, value in physics.items()
        if not name.startswith(skipped) and value not in ([], "", math.inf, -math.inf)
    }
    # The checkpoint holds the particles, so any source will do.
    values |= {f"particles.{name}.type": "plummer" for name in species}
    values["gpp.integrator"] = checkpoint.header.integrator
    if lost:
        values["external.potentials"] = [name for name in values["external.potentials"] if name not in lost]
    if any(count % 2 for count in physics["amr.n_cell"]):
        del values["amr.blocking_factor"]
    if checkpoint.header.physical_units:
        values = {name: _with_unit(_declaration(physics, name), value) for name, value in values.items()}
    return load_settings(None, values), lost


def _is_known(physics: dict[str, Any], potential: str) -> bool:
    with contextlib.suppress(InputError):
        return bool(POTENTIALS[str(physics.get(f"external.{potential}.type"))])
    return False


def _declaration(physics: dict[str, Any], name: str) -> Key | None:
    """None for a plug-in's key, which takes no unit."""
    member, _, last = name.rpartition(".")
    family = FAMILIES.get(member.rpartition(".")[0])
    if name in KEYS or not family:
        return KEYS.get(name)
    kind = family.kinds.get(physics.get(f"{member}.type", ""))
    return next((key for key in (*family.common, *(kind.keys if kind else ())) if key.name == last), None)


def _with_unit(key: Key | None, value: Any) -> Any:
    if value is None or not (key and key.dimension):
        return value
    return [
        f"{each!r} {key.dimension.solver_unit}" for each in (value if isinstance(value, list) else [value])
    ]
