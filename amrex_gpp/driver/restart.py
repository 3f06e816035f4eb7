"""Choosing the checkpoint that `amr.restart` means, and comparing it with the inputs."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from amrex_gpp.driver.jumps import jumps
from amrex_gpp.driver.stored_run import StoredRun, measure_stored_run
from amrex_gpp.initial.particles import Newcomers
from amrex_gpp.inputs import InputError, Settings
from amrex_gpp.inputs.errors import shorten
from amrex_gpp.inputs.keys import Count
from amrex_gpp.inputs.table import KEYS
from amrex_gpp.matter.waves.coarsening import hand_down_mass
from amrex_gpp.output.checkpoint_header import Damaged, read_header
from amrex_gpp.output.checkpoint_reader import Checkpoint
from amrex_gpp.output.checkpoint_shelf import newest_first
from amrex_gpp.parallel.ranks import world
from amrex_gpp.physics.expansion import Expansion
from amrex_gpp.state import RunState

_KEY = "amr.restart"
_DOMAIN_KEYS = ("geometry.prob_lo", "geometry.prob_hi", "geometry.is_periodic", "amr.n_cell", "gpp.fields")
_MESH_KEYS = ("amr.refine", "amr.n_error_buf", "amr.n_proper", "absorber.width", "gpp.tolerance")
_EXPANSION_KEY = "cosmology.initial_redshift"


class Restart(Checkpoint):
    """A checkpoint beside the inputs. `changes` maps each key that differs to whether it has an effect.

    If one has, `stored` is the run as it was, or the reason why it could not be measured.
    """

    changes: dict[str, bool]
    stored: StoredRun | str | None = None


def find_checkpoint(settings: Settings, warnings: list[str]) -> Restart | None:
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
                _compare(settings, checkpoint)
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


def _open(path: Path) -> Restart:
    with world().together():
        header = read_header(path) if world().rank == 0 else None
    header = world().broadcast(header)
    assert header
    checkpoint = Restart(path, header)
    checkpoint.verify()
    return checkpoint


def _refusal(settings: Settings, path: Path, fault: Damaged) -> InputError:
    return settings.error(_KEY, f"{path} is damaged: {fault}", "Restart from another checkpoint.")


def _shown(settings: Settings, key: str, value: Any) -> str:
    words = value if isinstance(value, list) else [value]
    if words in ([None], []):
        return "unset"
    if settings.physical_units and all(isinstance(word, float) for word in words):
        return shorten(settings.shown(key, tuple(words), digits=12))
    return shorten(" ".join(map(str, words)))


def _difference(settings: Settings, checkpoint: Checkpoint, now: dict[str, Any], key: str) -> str:
    new, old = (_shown(settings, key, keys.get(key)) for keys in (now, checkpoint.header.physics))
    return f"is {new}, but was {old} in {checkpoint.path}"


def _refuse_another_domain(settings: Settings, checkpoint: Checkpoint) -> None:
    now, before = settings.physics_keys(), checkpoint.header.physics
    keys = [key for key in _DOMAIN_KEYS if now[key] != before.get(key)]
    if (now[_EXPANSION_KEY] is None) != (before.get(_EXPANSION_KEY) is None):
        keys.append(_EXPANSION_KEY)
    cure = "A restart cannot change this: restore the value, or start afresh."
    faults = [settings.describe(key, _difference(settings, checkpoint, now, key), cure) for key in keys]
    if settings.physical_units != checkpoint.header.physical_units:
        units = "physical" if checkpoint.header.physical_units else "code"
        faults.append(settings.describe("gpp.boson_mass", f"{checkpoint.path} is in {units} units", cure))
    if faults:
        raise InputError("\n".join(faults))


def _differs(key: str, old: Any, new: Any) -> bool:
    """A list with a value for each level has not changed by following amr.max_level."""
    if key in KEYS and KEYS[key].count is Count.PER_LEVEL and isinstance(old, list) and isinstance(new, list):
        return old[: len(new)] != new[: len(old)]
    return bool(old != new)


def _compare(settings: Settings, restart: Restart) -> None:
    """The stored run is measured before the new one is allocated, so that memory need not hold both."""
    now, before = settings.physics_keys(), dict(restart.header.physics)
    before.setdefault("particles.species", [])
    if now[_EXPANSION_KEY] is not None and restart.header.state["time"] <= 0:
        raise _refusal(settings, restart.path, Damaged("its time is before the big bang"))
    # A key on one side only belongs to an object that came or went, and the list of objects reports that.
    keys = [key for key in now if key in before and not key.startswith("geometry.")]
    restart.changes = {
        key: not settings.is_initial(key) for key in keys if _differs(key, before[key], now[key])
    }
    if any(restart.changes.values()):
        try:
            restart.stored = measure_stored_run(restart, settings["amr.max_level"])
        except Damaged as fault:
            raise _refusal(settings, restart.path, fault) from None
        except Exception as error:
            # An old plug-in may fail in any way, and must not keep the run from going on without it.
            restart.stored = shorten(str(error).removeprefix("Python value: ").partition("\n")[0], 300)
        gc.collect()


def _time_now(state: RunState, checkpoint: Checkpoint) -> float:
    """The stored time, or in another universe the time at which it has the stored scale factor."""
    time, physics, expansion = (
        checkpoint.header.state["time"],
        checkpoint.header.physics,
        state.equation.expansion,
    )
    if not expansion:
        return time
    try:
        stored = Expansion(physics["cosmology.hubble"], physics["cosmology.omega_matter"])
        return time if stored == expansion else expansion.time_at_scale_factor(stored.scale_factor(time))
    except (ArithmeticError, KeyError, TypeError, ValueError):
        raise Damaged("its cosmology is malformed") from None


def resume(state: RunState, restart: Restart, newcomers: Newcomers) -> bool:
    """Load the checkpoint, add the species that it lacks, and warn of each changed key and of what jumps.

    Returns whether it is still the same run.
    """
    settings, stored, now = state.settings, restart.stored, state.settings.physics_keys()
    for key, has_effect in restart.changes.items():
        effect = "The new value applies from here on." if has_effect else "A restart does not use it."
        state.warnings.append(settings.describe(key, _difference(settings, restart, now, key), effect))
    last_psi = stored.last_psi if isinstance(stored, StoredRun) else None
    try:
        restart.load(state, stored is None, _time_now(state, restart), last_psi)
    except Damaged as fault:
        raise _refusal(settings, restart.path, fault) from None
    if stored is None:
        return True
    restart.stored = None  # its Ψ is memory that the run may need
    if arrived := newcomers.place():
        state.synchronize()
    if _needs_new_mesh(state, restart, stored) or (arrived and settings["amr.max_level"]):
        _regrid(state)
    newcomers.set_moving()
    state.warnings += _warnings_of_jumps(state, restart, stored)
    return False


def _needs_new_mesh(state: RunState, restart: Restart, stored: StoredRun | str) -> bool:
    """A mesh that the new keys would move is moved now, so that the jump is among those measured."""
    finest, max_level = state.hierarchy.finest, state.settings["amr.max_level"]
    if "amr.max_level" in restart.changes and max_level > finest:
        return True
    wider = isinstance(stored, StoredRun) and state.method.needs.nesting > stored.method.needs.nesting
    return bool(max_level) and (wider or any(key.startswith(_MESH_KEYS) for key in restart.changes))


def _regrid(state: RunState) -> None:
    hierarchy = state.hierarchy
    last = len(state.regridder.boxes(state.survey))
    if last < hierarchy.finest:
        hand_down_mass(state.waves, last)
        state.system.remesh(hierarchy.refined_boxes[:last])
        state.synchronize()
    state.regrid()


def _warnings_of_jumps(state: RunState, restart: Restart, stored: StoredRun | str) -> Iterator[str]:
    describe = state.settings.describe
    if isinstance(stored, str):
        problem = f"the changed keys may make the run jump, and {restart.path} cannot be measured ({stored})"
        yield describe(_KEY, problem, "Compare the rows of the diagnostics on each side.")
        return
    if found := jumps(stored, state):
        problem = f"at step {state.step} the changed keys make the run jump: {'; '.join(found)}"
        yield describe(_KEY, problem, "To go on smoothly, restore the keys.")
    old, new = (f"{each.name} ({each.needs.laplacian})" for each in (stored.method, state.method))
    if old != new and not {"gpp.integrator", "gpp.stencil"} & restart.changes.keys():
        problem = f"the automatic choice is now {new}, but was {old} in {restart.path}"
        yield describe("gpp.integrator", problem, "It applies from here on.")
    for name in stored.lost_potentials:
        problem = f"the plug-in of {name} is not loaded, so the jump in the energy leaves out its share"
        yield describe("external.potentials", problem, "Load it to have that measured.")
