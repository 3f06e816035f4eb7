"""The power spectrum of the density contrast, with every mode at its true height in either kind of file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from amrex_gpp.analysis.figures import Figure, add_legend, is_expanding, label_log_axes, moment, new_figure
from amrex_gpp.analysis.tables import stacked
from amrex_gpp.inputs import InputError
from amrex_gpp.output.plot_stencils import averaging_gain, cell_averages, centring_gain
from amrex_gpp.snapshots.snapshot import Block, Snapshot

# The limiter is undone by iteration. One pass is enough if it starts from the stored Ψ.
_PASSES_WITHOUT_PSI = 4


@dataclass(frozen=True)
class Spectrum:
    """For each shell of wavevectors: their mean |k|, their mean power and their number."""

    snapshot: Snapshot
    wavenumber: np.ndarray
    power: np.ndarray
    modes: np.ndarray


def power_spectrum(snapshot: Snapshot, level: int = 0, field: str | None = None) -> Spectrum:
    """P(k) = V ⟨|δ_k|²⟩, with δ_k = ∫(ρ/ρ̄ − 1) exp(−ik·x) d³x/V, up to the level's Nyquist wavenumber.

    Shells are 2π/L wide, for the longest side L. The density is that of all levels together. A level beyond
    the finest adds no shell, as nothing is known there.
    """
    if level < 0:
        raise InputError(f"level is {level}. Use a whole number from 0 up.")
    level = min(level, snapshot.finest_level)
    density = band_limited_density(snapshot, level, field)
    if not density.mean() > 0:
        raise InputError(f"{snapshot.path} has no mass, and so no density contrast.")
    spacing, (nx, ny, nz) = snapshot.spacing(level), density.shape
    cycles = np.ix_(np.fft.fftfreq(nx), np.fft.fftfreq(ny), np.fft.rfftfreq(nz))
    power = snapshot.extent.prod() * np.abs(np.fft.rfftn(density) / density.sum()) ** 2
    k = 2 * np.pi * np.sqrt(sum((each / h) ** 2 for each, h in zip(cycles, spacing, strict=True)))
    width = 2 * np.pi / snapshot.extent.max()
    # The real transform keeps one of each pair ±k, except in its first and last planes.
    count = np.broadcast_to(np.where((cycles[2] == 0) | (cycles[2] == 0.5), 1.0, 2.0), k.shape)
    shell = np.rint(k / width).astype(int).ravel()
    modes, k_sum, power_sum = (np.bincount(shell, (count * each).ravel()) for each in (1.0, k, power))
    kept = np.flatnonzero(modes[: int(np.pi / spacing.max() / width + 0.5)])[1:]
    modes = modes[kept]
    return Spectrum(snapshot, k_sum[kept] / modes, power_sum[kept] / modes, modes.astype(int))


def spectrum_figure(spectra: Sequence[Spectrum], labels: Sequence[str] | None = None) -> Figure:
    figure = new_figure(5.2, 3.8)
    axes = figure.subplots()
    for each, label in zip(spectra, labels or [moment(each.snapshot) for each in spectra], strict=True):
        axes.loglog(each.wavenumber, each.power, label=label)
    unit, comoving = (
        spectra[0].snapshot.metadata["units"].get("length"),
        "comoving " * is_expanding(spectra[0].snapshot),
    )
    axes.set_xlabel(f"k ({comoving}1/{unit})" if unit else "k")
    axes.set_ylabel(f"P(k) ({comoving}{unit}³)" if unit else "P(k)")
    add_legend(axes)
    label_log_axes(figure)
    return figure


def spectrum_table(spectra: Sequence[Spectrum]) -> dict[str, np.ndarray]:
    """A row for each shell of each spectrum."""
    return stacked(spectra, ("wavenumber", "power", "modes"))


def band_limited_density(snapshot: Snapshot, level: int, field: str | None) -> np.ndarray:
    """The modes of the finest data at each place, up to the level's Nyquist wavenumber. Indexed [x, y, z].

    Coarser levels are refined by Fourier series, since a polynomial would damp their short waves. Finer
    levels add what the result misses of them, since the level's own points may not resolve a peak.
    """
    name = snapshot.name_of("density", field)
    density = _at_vertices(snapshot, 0, field, snapshot.uniform(name))
    for finer in range(1, level + 1):
        stored = _filtered(_doubled(density), _gains(snapshot, [2 * n for n in density.shape]))
        for block in snapshot.blocks(finer):
            stored[tuple(map(slice, block.lo, block.end))] = block.whole(name)
        density = _at_vertices(snapshot, finer, field, stored)
    detail = np.zeros_like(density)
    # A plotfile's next level holds the means of all finer ones.
    last = min(level + 1, snapshot.finest_level) if snapshot.cell_centred else snapshot.finest_level
    for finer in range(level + 1, last + 1):
        for block in snapshot.blocks(finer):
            detail += _missed_modes(snapshot, name, density, finer - level, finer, block)
    return density + detail


def _at_vertices(snapshot: Snapshot, level: int, field: str | None, stored: np.ndarray) -> np.ndarray:
    """Undo a plotfile's averaging. Smooth what lies beneath a child, where a sharp peak would ring."""
    from scipy import ndimage

    covered = _region(snapshot, level + 1, stored.shape, 2)
    if covered.any():
        depth = ndimage.uniform_filter(ndimage.minimum_filter(1.0 * covered, 3, mode="wrap"), 3, mode="wrap")
        smooth = _filtered(stored, [1 - np.sin(_angles(n) / 2) ** 8 for n in stored.shape])
        stored = stored + depth * (smooth - stored)
    if not snapshot.cell_centred:
        return stored
    order, gains = _order(snapshot), _gains(snapshot, stored.shape)
    inverse, own = list(map(_reciprocal, gains)), _region(snapshot, level, stored.shape, 1) & ~covered
    fields = [field] if field else snapshot.metadata["fields"]
    names = [snapshot.name_of("psi", each) for each in fields]

    def limiting(density: np.ndarray) -> np.ndarray:
        """What keeping the shares positive adds to the linear averages."""
        padded = np.pad(density.T, (order // 2 - 1, order // 2), "wrap")
        return own * (cell_averages(padded, order).T - _filtered(density, gains))

    if all(map(snapshot.holds, names)):
        back = [_reciprocal(centring_gain(_angles(n), order)) for n in stored.shape]
        for psi in (snapshot.uniform(name, level) for name in names):
            stored = stored - limiting(_filtered(psi.real, back) ** 2 + _filtered(psi.imag, back) ** 2)
        return _filtered(stored, inverse)
    density = _filtered(stored, inverse)
    for _ in range(_PASSES_WITHOUT_PSI):
        density = _filtered(stored - limiting(np.maximum(density, 0.0)), inverse)
    return density


def _missed_modes(
    snapshot: Snapshot, name: str, density: np.ndarray, depth: int, level: int, block: Block
) -> np.ndarray:
    """The modes of `density`'s grid in a block, `depth` levels finer, less those of what is known there."""
    ratio, onto, back = 2**depth, [], []
    for n, lo, end in zip(density.shape, block.lo, block.end, strict=True):
        offsets = (np.arange(lo, end)[:, None] - ratio * np.arange(n)) % (ratio * n)
        gain = _gains(snapshot, [ratio * n])[0][: n // 2 + 1]
        onto.append(ratio * np.fft.irfft(gain * _halved_at_nyquist(n), ratio * n)[offsets])
        back.append(np.fft.irfft(_halved_at_nyquist(n) / gain.conj(), ratio * n)[offsets].T)
    if depth == 1:
        known = _transformed(density, onto)
    else:
        known = snapshot.from_parent(name, level, list(map(np.arange, block.lo, block.end)))
    return _transformed(block.whole(name) - known, back)


def _region(snapshot: Snapshot, level: int, shape: Sequence[int], ratio: int) -> np.ndarray:
    """Where a level has boxes, on a grid that is `ratio` times coarser."""
    inside = np.zeros(shape, dtype=bool)
    for block in snapshot.blocks(level):
        inside[tuple(map(slice, block.lo // ratio, block.end // ratio))] = True
    return inside


def _order(snapshot: Snapshot) -> int:
    """That of the run's prolongation. Files of release 0.1.0 name only the stencil."""
    if "prolongation_order" in snapshot.metadata:
        return snapshot.metadata["prolongation_order"]
    stencil = snapshot.metadata["parameters"]["gpp.stencil"]
    if stencil not in (None, "fd4", "fd6", "fd8"):
        raise InputError(
            f'{snapshot.path} does not say the order of its stencil {stencil}. Add "prolongation_order", '
            "which is that order plus 2, to its amrex_gpp.json."
        )
    return int(stencil[2:]) + 2 if stencil else 10


def _angles(points: int) -> np.ndarray:
    return 2 * np.pi * np.fft.rfftfreq(points)


def _gains(snapshot: Snapshot, shape: Sequence[int]) -> list[np.ndarray]:
    """Along each axis, the factor from a mode of the vertices' density to that of the stored one."""
    if snapshot.cell_centred:
        return [averaging_gain(_angles(n), _order(snapshot)) for n in shape]
    return [np.ones(n // 2 + 1) for n in shape]


def _reciprocal(gain: np.ndarray) -> np.ndarray:
    """Cells know nothing of the Nyquist mode itself, whose gain is 0."""
    return np.divide(1, gain, out=np.zeros_like(gain), where=np.abs(gain) > 1e-9)


def _halved_at_nyquist(points: int) -> np.ndarray:
    """On a finer grid the Nyquist mode is two, +k and −k."""
    return np.where(2 * np.arange(points // 2 + 1) == points, 0.5, 1.0)


def _filtered(values: np.ndarray, gains: Sequence[np.ndarray], ratio: int = 1) -> np.ndarray:
    for axis, gain in enumerate(gains):
        lines = np.moveaxis(values, axis, -1)
        values = np.moveaxis(np.fft.irfft(np.fft.rfft(lines) * gain, ratio * lines.shape[-1]), -1, axis)
    return values


def _doubled(values: np.ndarray) -> np.ndarray:
    return _filtered(values, [2 * _halved_at_nyquist(n) for n in values.shape], ratio=2)


def _transformed(values: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
    return np.einsum("ia,jb,kc,abc->ijk", *matrices, values, optimize=("greedy", 2**62))
