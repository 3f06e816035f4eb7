"""Measurements and figures from the files of a run. Nothing here loads the solver."""

from amrex_gpp.analysis.panels import diagnostics_panels, slice_panels
from amrex_gpp.analysis.profiles import find_peak, fit_soliton, profile_figure, radial_profile
from amrex_gpp.analysis.runs import load, load_series, read_diagnostics
from amrex_gpp.analysis.slices import slice_figure, take_slice, write_movie
from amrex_gpp.analysis.snapshot import Snapshot
from amrex_gpp.analysis.spectrum import power_spectrum, spectrum_figure
from amrex_gpp.analysis.vortices import vortex_figure, vortex_lines, winding_number

__all__ = [
    "Snapshot",
    "diagnostics_panels",
    "find_peak",
    "fit_soliton",
    "load",
    "load_series",
    "power_spectrum",
    "profile_figure",
    "radial_profile",
    "read_diagnostics",
    "slice_figure",
    "slice_panels",
    "spectrum_figure",
    "take_slice",
    "vortex_figure",
    "vortex_lines",
    "winding_number",
    "write_movie",
]
