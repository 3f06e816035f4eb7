"""The `file` and `density_phase` initial states."""

from __future__ import annotations

import functools
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from amrex_gpp.initial.array_files import DatasetError, open_array
from amrex_gpp.initial.contract import MissingSource, Setup, Shape
from amrex_gpp.initial.earlier_runs import from_snapshot, is_snapshot
from amrex_gpp.initial.placing import Placing, placed
from amrex_gpp.initial.stored import DAMAGE, Stored, check_unwrapped_phase, joined
from amrex_gpp.inputs import register_initial_state

# The names under which other codes store Ψ's two parts.
_PAIRS = (("psiRe", "psiIm"), ("psi_real", "psi_imag"), ("real", "imag"), ("Real", "Imag"), ("re", "im"))


@register_initial_state("file")
def file(
    setup: Setup,
    *,
    path: str | Path,
    dataset: str | None = None,
    imaginary_dataset: str | None = None,
    order: str = "xyz",
    **placing: Any,
) -> Shape:
    """Ψ from one array, from its real and imaginary parts, or from a snapshot."""
    if not imaginary_dataset and "/" not in (dataset or "") and is_snapshot(path):
        return from_snapshot(setup, Path(path), dataset, order, Placing(**placing))
    if dataset is imaginary_dataset is None:
        dataset, imaginary_dataset = _known_pair(path)
    names = {"dataset": dataset} | ({"imaginary_dataset": imaginary_dataset} if imaginary_dataset else {})
    parts = _arrays(setup, path, names, order)
    for part in parts:
        part.check(real=len(parts) == 2)
    source = (
        parts[0].open if len(parts) == 1 else joined(lambda real, imaginary: real + 1j * imaginary, parts)
    )
    return placed(setup, source, Placing(**placing))


@register_initial_state("density_phase")
def density_phase(
    setup: Setup,
    *,
    path: str | Path,
    density_dataset: str = "density",
    phase_dataset: str = "phase",
    order: str = "xyz",
    **placing: Any,
) -> Shape:
    """Ψ = √ρ exp(iS), from arrays of ρ and S."""
    names = {"density_dataset": density_dataset, "phase_dataset": phase_dataset}
    density, phase = _arrays(setup, path, names, order)
    density.check(real=True, signed=False)
    phase.check(real=True)
    return from_density_and_phase(setup, density, phase, placing=Placing(**placing))


def from_density_and_phase(setup: Setup, density: Stored, phase: Stored, *, placing: Placing) -> Shape:
    """Of arrays whose values have been checked."""
    shape = placed(
        setup, joined(lambda rho, angle: np.sqrt(rho) * np.exp(1j * angle), [density, phase]), placing
    )
    check_unwrapped_phase(setup, density, phase, placing.sides(setup))
    return shape


def _arrays(setup: Setup, path: str | Path, names: dict[str, Any], order: str) -> list[Stored]:
    """`names` gives each array's key and name."""
    arrays = [
        Stored(
            setup,
            path,
            functools.partial(open_array, path, name),
            option,
            name if len(names) > 1 else None,
            order == "zyx",
        )
        for option, name in names.items()
    ]
    if len(arrays) > 1:
        with arrays[0].open(), open(path, "rb") as stream:
            if stream.read(6) == np.lib.format.MAGIC_PREFIX:
                raise setup.error("path", f"{path} holds one array, and two are needed", "use .npz or HDF5")
    return arrays


def _known_pair(path: str | Path) -> tuple[str | None, str | None]:
    """Any damage is left for the reading of the array to report."""
    with suppress(MissingSource, *DAMAGE):
        try:
            with open_array(path, None):
                pass
        except DatasetError as several:
            return next((pair for pair in _PAIRS if set(pair) <= set(several.names)), (None, None))
    return None, None
