"""What the time step, the regrid and the warnings need to know about the solution."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from amrex_gpp.matter.waves import pointwise
from amrex_gpp.matter.waves.background import find_waves
from amrex_gpp.matter.waves.component import Waves
from amrex_gpp.matter.waves.density_sums import density_sums
from amrex_gpp.matter.waves.fourier import Moments
from amrex_gpp.matter.waves.frame import Frame
from amrex_gpp.parallel import threads
from amrex_gpp.parallel.ranks import world

# A field whose peak is this many times its mean density has no background worth a transform.
_CLUMPED = 10.0


@dataclass(frozen=True)
class LevelSurvey:
    """The range of the local frequency U in the frame, the largest |Σγρ| and ρ, Σρ, and the mean of k².

    `detuning` is the sixth root of this level's part of ⟨U⁶⟩, the mean over each field's mass.
    `roughness` is the share of |Ψ| that the level fails to carry.
    """

    highest: float
    lowest: float
    coupling: float
    peak_density: float
    density_sum: float
    mean_k2: float
    roughness: float
    detuning: float


class Survey:
    """The waves between two steps, the same on every rank. `background` lists those on a uniform field."""

    @np.errstate(invalid="ignore", over="ignore")
    def __init__(self, waves: Waves, time: float, frame_follows_matter: bool) -> None:
        self._waves, self.time, hierarchy = waves, time, waves.hierarchy
        self.sums = sums = density_sums(waves)
        self.frame = Frame(waves.equation, sums, frame_follows_matter)
        coefficients = pointwise.frequency_coefficients(waves.equation, time)
        fields = coefficients, self.frame.frequencies(time), 1 / (sums.mass + np.finfo(float).tiny)
        rows = np.zeros((len(hierarchy.grids), 6))
        for n, grid in enumerate(hierarchy.grids):
            tables = waves.psi[n].table, hierarchy.weights_table(n), *waves.potential_tables(n)
            parts = np.array(threads.run(pointwise.extremes, grid.layout.local_points, *tables, *fields))
            rows[n] = *parts[:, :4].max(axis=0), *parts[:, 4:].sum(axis=0) * [1, grid.cell_volume]
        ranks = world().stack(rows)
        highest, deepest, coupling, peak = ranks[:, :, :4].max(axis=0).T
        total, sixth = ranks[:, :, 4:].sum(axis=0).T
        self._spectra = spectra = functools.cache(waves.spectra)
        texture, detuning = waves.texture(total, peak.max(), spectra), np.maximum(sixth, 0.0) ** (1 / 6)
        columns = highest, -deepest, coupling, peak, total, *texture, detuning
        self.levels = [LevelSurvey(*row) for row in np.transpose(columns).tolist()]
        smooth = (sums.peak * hierarchy.domain.extent.prod() < _CLUMPED * sums.mass).any()
        is_free = spectra.cache_info().currsize
        self.background = find_waves(spectra().power, spectra().wavenumbers) if smooth or is_free else []

    @property
    def peak_density(self) -> float:
        return max(each.peak_density for each in self.levels)

    @property
    def speed(self) -> float:
        """The largest of the levels' root-mean-square speeds, bulk motion and spreading together."""
        return max(each.mean_k2 for each in self.levels) ** 0.5 / self._waves.equation.inertia(self.time)

    @functools.cached_property
    def moments(self) -> Moments:
        return self._waves.moments(self._spectra)
