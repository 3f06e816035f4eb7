"""Choosing the checkpoint that `amr.restart` means, and comparing it with the inputs."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from amrex_gpp.evolve.solver import Solver
from amrex_gpp.inputs import InputError, Settings
from amrex_gpp.inputs.errors import shorten
from amrex_gpp.mesh.parallel import world
from amrex_gpp.output.checkpoint_header import Damaged, read_header
from amrex_gpp.output.checkpoint_reader import Checkpoint
from amrex_gpp.output.checkpoint_shelf import newest_first

_KEY = "amr.restart"
_DOMAIN_KEYS = ("geometry.prob_lo", "geometry.prob_hi", "geometry.is_periodic", "amr.n_cell", "gpp.fields")
_EXPANSION_KEY = "cosmology.initial_redshift"


def find_checkpoint(settings: Settings, warnings: list[str]) -> Checkpoint | None:
    """Collective. A whole checkpoint of this domain, or None to start afresh."""
    name = settings[_KEY]
    if name is None:
        return None
    latest = name.lower() == "latest"
    try:
        for path in _candidates(settings, latest):
            try:
                checkpoint = _open(path)
            except Damaged as fault:
                if not latest:
                    raise _refusal(settings, path, fault) from None
                warnings.append(settings.describe(_KEY, f"{path} is damaged: {fault}", "It is passed over."))
            else:
                _refuse_another_domain(settings, checkpoint)
                return checkpoint
    except OSError as error:
        problem = f"cannot read {error.filename or name}: {error.strerror}"
        raise settings.error(_KEY, problem, "Check the path and its permissions.") from error
    return None


def _candidates(settings: Settings, latest: bool) -> list[Path]:
    paths = []
    with world().together():
        if world().rank == 0:
            paths = newest_first(settings["amr.check_file"]) if latest else [Path(settings[_KEY])]
            if not latest and not paths[0].is_dir():
                problem = f"there is no checkpoint directory {paths[0]}"
                raise settings.error(_KEY, problem, "Name one, relative to the working directory, or latest.")
    return world().broadcast(paths)


def _open(path: Path) -> Checkpoint:
    with world().together():
        header = read_header(path) if world().rank == 0 else None
    header = world().broadcast(header)
    assert header
    checkpoint = Checkpoint(path, header)
    checkpoint.verify()
    return checkpoint


def _refusal(settings: Settings, path: Path, fault: Damaged) -> InputError:
    return settings.error(_KEY, f"{path} is damaged: {fault}", "Restart from another checkpoint.")


def _shown(value: Any) -> str:
    words = value if isinstance(value, list) else [value]
    return "unset" if value in (None, []) else shorten(" ".join(map(str, words)))


def _difference(checkpoint: Checkpoint, now: dict[str, Any], key: str) -> str:
    before = checkpoint.header.physics.get(key)
    return f"is {_shown(now.get(key))}, but was {_shown(before)} in {checkpoint.path}"


def _refuse_another_domain(settings: Settings, checkpoint: Checkpoint) -> None:
    now, before = settings.physics_keys(), checkpoint.header.physics
    keys = [key for key in _DOMAIN_KEYS if now[key] != before.get(key)]
    if (now[_EXPANSION_KEY] is None) != (before.get(_EXPANSION_KEY) is None):
        keys.append(_EXPANSION_KEY)
    cure = "A restart cannot change this: restore the value, or start afresh."
    faults = [settings.describe(key, _difference(checkpoint, now, key), cure) for key in keys]
    if settings.physical_units != checkpoint.header.physical_units:
        units = "physical" if checkpoint.header.physical_units else "code"
        faults.append(settings.describe("gpp.boson_mass", f"{checkpoint.path} is in {units} units", cure))
    if faults:
        raise InputError("\n".join(faults))


def resume(solver: Solver, checkpoint: Checkpoint) -> bool:
    """Load the checkpoint, and warn of each changed key. Returns whether it is still the same run."""
    settings, header = solver.settings, checkpoint.header
    now, before, changed = settings.physics_keys(), header.physics, False
    if solver.equation.expansion and header.state["time"] <= 0:
        raise _refusal(settings, checkpoint.path, Damaged("its time is before the big bang"))
    # A key on one side only belongs to an object that came or went, and the list of objects reports that.
    for key in [key for key in now if key in before and now[key] != before[key]]:
        if not key.startswith("geometry."):
            of_a_mass = key.startswith("point_masses.") and key.endswith((".position", ".velocity"))
            matters = not (key.startswith("init.") or of_a_mass or key == _EXPANSION_KEY)
            effect = "The new value applies from here on." if matters else "A restart does not use it."
            solver.warnings.append(settings.describe(key, _difference(checkpoint, now, key), effect))
            changed |= matters
    try:
        checkpoint.load(solver, with_history=not changed)
    except Damaged as fault:
        raise _refusal(settings, checkpoint.path, fault) from None
    if now["amr.max_level"] != before.get("amr.max_level") and now["amr.max_level"] > solver.hierarchy.finest:
        solver.regrid()
    return not changed
