"""What `gpp.tolerance` asks of the mesh."""

from __future__ import annotations

import math

import numpy as np

from amrex_gpp.matter.waves.spectral import SAMPLED_LINES
from amrex_gpp.matter.waves.survey import Survey
from amrex_gpp.parallel.ranks import world
from amrex_gpp.stepping.system import System

# The roughness that is refined, over the tolerance, by the stencil's order. A higher order reaches the same
# error in Ψ at a smaller value of its estimate.
_STENCIL_THRESHOLDS = {2: 2.0, 4: 0.5, 6: 0.2, 8: 0.1}
# With the exact Laplacian: the same at any one point, and as an rms over the box.
_PEAK_THRESHOLD, _SPREAD_THRESHOLD = 0.4, 0.04
_LEAST_CONTRAST, _OUT_OF_REACH = 1e-3, 3.0
_OCTAVES = 1024  # of a double, up to 2


def roughness_in_reach(system: System) -> float:
    """The finest level's roughness beyond which the error is likely to be over three times the tolerance.

    The exact Laplacian errs only on waves beyond the Nyquist limit. The roughness measures longer ones, at
    about 0.8 of the limit on one level and 2/3 with refinement, and a smooth spectrum falls exponentially.
    """
    needs, error = system.hierarchy.needs, _OUT_OF_REACH * system.settings["gpp.tolerance"]
    if needs.stencil:
        return error if system.settings.is_set("gpp.tolerance") else math.inf
    return error ** (2 / 3 if needs.refined else 0.8)


def error_threshold(system: System, survey: Survey, level: int) -> float:
    """The roughness above which a level is refined. On a nearly uniform field it falls with the contrast."""
    stencil, tolerance = system.hierarchy.needs.stencil, system.settings["gpp.tolerance"]
    if stencil:
        return _STENCIL_THRESHOLDS[min(stencil.order, 8)] * tolerance
    mean = survey.sums.mass.sum() / system.hierarchy.domain.extent.prod()
    contrast = 1 - mean / survey.peak_density if survey.peak_density else 1.0
    aim = tolerance * max(contrast, _LEAST_CONTRAST)
    return min(_PEAK_THRESHOLD * aim, _leaving_at_most(system, survey, level, _SPREAD_THRESHOLD * aim))


def _leaving_at_most(system: System, survey: Survey, level: int, spread: float) -> float:
    """The threshold that leaves untagged a roughness of this rms over the whole box.

    Waves that have left a core are faint everywhere, but there is much room for them, and they return.
    """
    by_octave = np.zeros(_OCTAVES)
    squares = system.waves.squared_error(level)
    for array, box in zip(squares.arrays, squares.layout.local_boxes, strict=True):
        j, k = -box[1:3] % SAMPLED_LINES
        values = array[0, k::SAMPLED_LINES, j::SAMPLED_LINES].ravel() / (survey.peak_density or 1.0)
        by_octave += np.bincount(values.view(np.int64) >> 52, values, _OCTAVES)[:_OCTAVES]
    points = system.hierarchy.grids[level].shape.prod(dtype=float) / SAMPLED_LINES**2
    octave = np.searchsorted(np.cumsum(world().sum(by_octave)), points * spread**2, "right")
    return math.sqrt(2.0 ** (int(octave) - 1023))
