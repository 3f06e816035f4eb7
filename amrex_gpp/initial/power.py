"""Linear power spectra: from a table, from a Boltzmann code's file, or from the cosmological parameters."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from amrex_gpp.initial.contract import Setup
from amrex_gpp.initial.growth import growth_factor
from amrex_gpp.initial.tables import Table, check_rows, read_table
from amrex_gpp.inputs import units

_MPC, _PIVOT, _SIGMA8 = 1000.0, 0.05, 0.81
# Of each layout of transfer functions: its numbers of columns, the one to use, and that of all matter.
_TRANSFERS = {
    "camb_transfer": ((7, 13), 7, 7),
    "axioncamb_transfer": ((9,), 7, 9),
    "axioncamb_du_transfer": ((13,), 2, 7),
}
_COLD_COLUMNS = {"axioncamb_transfer": 2, "axioncamb_du_transfer": 7}
_STATED_REDSHIFT = re.compile(r"redshift\s+z\s*=\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)")


@dataclass(frozen=True)
class Power:
    """P at wavenumbers k, in the run's units, at a scale factor. `origin` says what was assumed."""

    k: np.ndarray
    values: np.ndarray
    scale_factor: float
    origin: str


def reduced_hubble(setup: Setup, option: str, needed_by: str) -> float:
    assert setup.expansion
    if not setup._settings.physical_units:
        cure = "give gpp.boson_mass a unit, as in 1e-22 eV, or give a plain table with format = table"
        raise setup.error(option, f"{needed_by} is in h/Mpc, and this run has no physical units", cure)
    return setup.expansion.hubble / units.KM_PER_S * _MPC / 100


def _layout_of(setup: Setup, path: str | Path, table: Table) -> str:
    header, (k, *rest), count = table.header.lower(), table.values.T, table.values.shape[1]

    def ambiguous(problem: str, *choices: str) -> Exception:
        return setup.error(
            "format", f"{path} {problem}", f"set it to {', '.join(choices[:-1])} or {choices[-1]}"
        )

    if "k (h/mpc)" in header and "transfer function" in header:
        raise setup.error(
            "path", f"{path} holds CLASS's transfer functions", "give its file that ends in pk.dat"
        )
    if "k (h/mpc)" in header and ":p (mpc/h)" in header:
        return "class"
    if re.search(r"k/h\s+cdm\s+baryon", header):
        return "camb_transfer"
    # Cold matter and baryons have the same flat transfer function on the largest scales.
    if count in (7, 9, 13) and k[0] < 1e-3 and np.allclose([rest[0][:2], rest[1][:2]], rest[0][0], rtol=0.01):
        if count == 13:
            raise ambiguous(
                "has 13 columns that it does not name", "camb_transfer", "axioncamb_du_transfer", "table"
            )
        return "camb_transfer" if count == 7 else "axioncamb_transfer"
    if re.search(r"\bk/h\s+p\b", header) and count == 2:
        return "camb_power"
    names_mpc = re.search(r"\bh\s*/\s*mpc|mpc\s*/\s*h\b|\bh\s*mpc", header) and "kpc" not in header
    is_cambs_grid = abs(k[0] / 1e-4 - 1) < 1e-4 and np.allclose(
        np.diff(np.log(k[:9].clip(1e-99))), 0.02, atol=2e-4
    )
    if setup._settings.physical_units and (names_mpc or is_cambs_grid):
        problem = "looks as if k is in h/Mpc, and a plain table's is in 1/kpc"
        raise ambiguous(problem, "camb_power", "axioncamb_power", "class", "table")
    return "table"


def from_file(
    setup: Setup,
    path: str | Path,
    layout: str,
    column: int | None,
    redshift: float | None,
    cold: bool = False,
) -> Power:
    """From a transfer function, P = 2π² A_s (k/k₀)^(n_s − 1) k T² with k in 1/Mpc.

    For `cold` matter, a layout whose usual column is the axion's gives another.
    """
    table = read_table(setup, path, "k and P(k)")
    layout, count = _layout_of(setup, path, table) if layout == "auto" else layout, table.values.shape[1]
    counts, usual, total = _TRANSFERS.get(layout, ((count,) if layout == "table" else (2,), 2, 0))
    usual = _COLD_COLUMNS.get(layout, usual) if cold else usual
    if (column or usual) > count or (column is None and count not in counts):
        problem = (
            f"{path} has {count} columns, and "
            f"{f'column is {column}' if column else f'{layout} has {counts[-1]}'}"
        )
        raise setup.error("column" if column else "format", problem, "check the file, or name its column")
    k, values = table.values[:, 0], table.values[:, (column or usual) - 1]
    check_rows(setup, path, table, k, np.abs(values) if total else values, "kT" if total else "kP")
    if layout == "table":
        unit = "1/kpc and P in kpc³" if setup._settings.physical_units else "the run's units"
        then = setup.scale_factor if redshift is None else 1 / (1 + redshift)
        return Power(k, values, then, f"a plain table with k in {unit}, and no factor of h")
    h, then = reduced_hubble(setup, "path", f"a {layout} file"), _scale_factor_of(setup, table, redshift)
    origin = f"{layout} with k in h/Mpc and h = {h:.4g}"
    if total:
        settings = setup._settings
        index, amplitude = settings["cosmology.spectral_index"], settings["cosmology.scalar_amplitude"]
        primordial = 2 * np.pi**2 * amplitude * (k * h / _PIVOT) ** (index - 1) * k * h**4
        if (wanted := settings["cosmology.sigma8"]) is not None:
            assert setup.expansion
            grown = growth_factor(setup.expansion, 1.0) / growth_factor(setup.expansion, then)
            scale = (wanted / grown / _sigma8(k, primordial * table.values[:, total - 1] ** 2)) ** 2
            primordial, amplitude = primordial * scale, amplitude * scale
        values = primordial * values**2
        origin += f", column {column or usual}, A_s = {amplitude:.4g} and n_s = {index:g}"
    return Power(k * h / _MPC, values * (_MPC / h) ** 3, then, origin)


def _scale_factor_of(setup: Setup, table: Table, redshift: float | None) -> float:
    if stated := _STATED_REDSHIFT.search(table.header):
        if redshift is not None and abs(redshift - float(stated[1])) > 1e-3 * (1 + redshift):
            raise setup.error(
                "redshift", f"the file states that it is at redshift {stated[1]}", "remove the key"
            )
        redshift = float(stated[1])
    elif redshift is None:
        setup.warn(
            "redshift", "the file does not state its redshift, so it is taken as 0", "set it to the file's"
        )
    return 1 / (1 + (redshift or 0.0))


def _sigma8(k: np.ndarray, power: np.ndarray) -> float:
    """σ² = ∫ k³ P W²(8k) dln k/2π², with W(x) = 3 j₁(x)/x and k in h/Mpc."""
    from scipy.special import spherical_jn

    log_k = np.linspace(np.log(k[0]), np.log(k[-1]), 4000)
    x, values = 8 * np.exp(log_k), np.exp(3 * log_k + np.interp(log_k, np.log(k), np.log(power + 1e-300)))
    return float(np.sqrt(np.trapezoid(values * (3 * spherical_jn(1, x) / x) ** 2, log_k) / (2 * np.pi**2)))


def from_parameters(setup: Setup, lowest: float, highest: float) -> Power:
    """Cold matter's spectrum today, by Colossus with the transfer function of Eisenstein and Hu (1998)."""
    h, settings = reduced_hubble(setup, "type", "a spectrum with no path"), setup._settings
    matter, baryons = settings["cosmology.omega_matter"], settings["cosmology.omega_baryon"]
    index, sigma8 = settings["cosmology.spectral_index"], settings["cosmology.sigma8"] or _SIGMA8
    if baryons >= matter:
        raise settings.error("cosmology.omega_baryon", f"is not below Ω_m = {matter:g}", "Lower it")
    from colossus.cosmology import power_spectrum

    def shape(k: np.ndarray) -> np.ndarray:
        return k**index * power_spectrum.modelEisenstein98(k, h, matter, baryons, 2.7255) ** 2

    # Fixed nodes, so that a finer root keeps the long waves exactly.
    wide, ends = np.geomspace(1e-5, 1e3, 4000), np.log(np.array([lowest, highest]) * _MPC / h) * 500
    k = np.exp(np.arange(np.floor(ends[0]) - 1, ends[1] + 2) / 500)
    values = shape(k) * (sigma8 / _sigma8(wide, shape(wide))) ** 2
    origin = f"Eisenstein and Hu's with h = {h:.4g}, Ω_b = {baryons:g}, σ₈ = {sigma8:g} and n_s = {index:g}"
    return Power(k * h / _MPC, values * (_MPC / h) ** 3, 1.0, origin)


def cutoff_wavenumber(setup: Setup) -> float:
    """k₁ = 9 m₂₂^(4/9)/1.61 Mpc⁻¹. Hu and others (2000) multiply δ by cos x³/(1 + x⁸), with x = k/k₁."""
    reduced_hubble(setup, "cutoff", "the cut-off")
    in_ev = (
        setup.boson_mass * units.reduced_planck_constant() / units.conversion_factor("eV", units.BOSON_MASS)
    )
    return 9 * (in_ev / 1e-22) ** (4 / 9) / 1.61 / _MPC
