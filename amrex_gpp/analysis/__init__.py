"""Measurements and figures from the files of a run. Nothing here loads the solver."""

from amrex_gpp.analysis.halo_tracks import halo_figure, halo_table, track_halos
from amrex_gpp.analysis.halos import Halo, find_halos
from amrex_gpp.analysis.panels import slice_panels
from amrex_gpp.analysis.profiles import find_peak, fit_soliton, profile_figure, profile_table, radial_profile
from amrex_gpp.analysis.projections import project, project_particles
from amrex_gpp.analysis.runs import load, load_series, read_diagnostics
from amrex_gpp.analysis.slices import slice_figure, take_slice, write_movie
from amrex_gpp.analysis.spectrum import power_spectrum, spectrum_figure, spectrum_table
from amrex_gpp.analysis.time_series import diagnostics_panels
from amrex_gpp.analysis.vortices import vortex_figure, vortex_lines, vortex_table, winding_number
from amrex_gpp.snapshots.snapshot import Snapshot

__all__ = [
    "Halo",
    "Snapshot",
    "diagnostics_panels",
    "find_halos",
    "find_peak",
    "fit_soliton",
    "halo_figure",
    "halo_table",
    "load",
    "load_series",
    "power_spectrum",
    "profile_figure",
    "profile_table",
    "project",
    "project_particles",
    "radial_profile",
    "read_diagnostics",
    "slice_figure",
    "slice_panels",
    "spectrum_figure",
    "spectrum_table",
    "take_slice",
    "track_halos",
    "vortex_figure",
    "vortex_lines",
    "vortex_table",
    "winding_number",
    "write_movie",
]
