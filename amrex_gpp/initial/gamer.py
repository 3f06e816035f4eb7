"""The `gamer` initial state: a raw UM_IC file, which has no header."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from amrex_gpp.initial.array_files import Derived, Planes
from amrex_gpp.initial.contract import Setup, Shape
from amrex_gpp.initial.files import from_density_and_phase
from amrex_gpp.initial.matter_shares import mean_density
from amrex_gpp.initial.placing import Placing, placed
from amrex_gpp.initial.stored import Stored, joined
from amrex_gpp.inputs import register_initial_state

_TYPES: dict[str, np.dtype] = {"single": np.dtype("<f4"), "double": np.dtype("<f8")}
_CHECK_KEYS = "check variables, layout and precision against how the file was written"


@register_initial_state("gamer")
def gamer(
    setup: Setup,
    *,
    path: str | Path,
    n_cell: Sequence[int] | None = None,
    variables: str = "real_imaginary",
    layout: str = "auto",
    precision: str = "auto",
    **keys: Any,
) -> Shape:
    """Values at the cells' centres. Under expansion they are in units of the mean density, as in GAMER."""
    names, placing = variables.split("_"), Placing(centering="cell", **keys)
    if setup.expansion and placing.density_unit is None:
        placing = replace(placing, density_unit=mean_density(setup))
    counts, precision = _sizes(setup, path, len(names), n_cell, precision, placing)
    as_stored = functools.partial(_variable, path, counts, _TYPES[precision], len(names))
    if layout == "auto" and len(names) > 1:
        apart, mixed = (sum(_roughness(as_stored(each, n)) for n in (0, 1)) for each in ("vzyx", "zyxv"))
        if apart > 3 * mixed:
            problem = (
                f"the values in {path} are far smoother as [z][y][x][variable] than in GAMER's usual order"
            )
            raise setup.error("layout", problem, "set it to zyxv or vzyx")
    layout = "vzyx" if layout == "auto" else layout
    setup.note(f"{' and '.join(names)} in {precision} precision, as {layout}")
    parts = [
        Stored(setup, path, functools.partial(as_stored, layout, n), name=name)
        for n, name in enumerate(names)
    ]
    for part in parts:
        part.check(real=True, signed=part.name != "density", cure=_CHECK_KEYS)
    if variables == "density_phase":
        return from_density_and_phase(setup, *parts, placing=placing)
    return placed(setup, joined(np.sqrt if len(parts) == 1 else lambda re, im: re + 1j * im, parts), placing)


def _sizes(
    setup: Setup,
    path: str | Path,
    variables: int,
    n_cell: Sequence[int] | None,
    precision: str,
    placing: Placing,
) -> tuple[tuple[int, ...], str]:
    """The cells and the precision that give the file's length. Twice a cube is no cube, so one alone fits."""
    try:
        size = os.path.getsize(path)
    except OSError as fault:
        raise setup.error("path", f"cannot read {path}: {fault}", "check the path") from None
    proportions = np.array(
        setup.domain.n_cell if placing.extent is None else placing.sides(setup), dtype=float
    )
    for name in _TYPES if precision == "auto" else [precision]:
        cells = size / (variables * _TYPES[name].itemsize)
        counts = (
            np.broadcast_to(n_cell, 3)
            if n_cell
            else np.rint(proportions * np.cbrt(cells / proportions.prod()))
        )
        if cells and counts.prod(dtype=float) == cells:
            return tuple(map(int, counts)), name
    cells_named = (
        " x ".join(map(str, np.broadcast_to(n_cell, 3))) + " cells" if n_cell else "a grid of the box's shape"
    )
    problem = (
        f"{path} has {size:,} bytes, which is not {variables} variable{'s' * (variables > 1)} on "
        f"{cells_named} in {precision.replace('auto', 'single or double')} precision"
    )
    raise setup.error(
        "path",
        problem,
        "if it was cut short, copy it again; or else set n_cell and variables. It must hold one level",
    )


@contextmanager
def _variable(
    path: str | Path, counts: tuple[int, ...], dtype: np.dtype, variables: int, layout: str, number: int
) -> Iterator[Planes]:
    (nx, ny, nz), mixed = counts, layout == "zyxv"
    values = nx * ny * (variables if mixed else 1)
    with open(path, "rb") as stream:

        def plane(k: int) -> np.ndarray:
            stream.seek(dtype.itemsize * values * (k if mixed else number * nz + k))
            data = np.frombuffer(stream.read(dtype.itemsize * values), dtype)
            return (data[number::variables] if mixed else data).reshape(ny, nx).T

        yield Derived(counts, dtype, 2, plane)


def _roughness(opened: Any) -> float:
    """The sum of |Δ|² along x."""
    with opened as array, np.errstate(all="ignore"):
        return sum(
            float((np.diff(array.plane(k).astype(float), axis=0) ** 2).sum()) for k in range(array.shape[2])
        )
