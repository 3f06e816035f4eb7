"""Spectra from Boltzmann codes' files, from tables as people save them, and from the parameters."""

from pathlib import Path

import numpy as np
import pytest
from support import simulate

from amrex_gpp.inputs import InputError

H, BOX = 0.7, 50_000.0
UNIVERSE = {
    "gpp.boson_mass": "1e-26 eV",
    "cosmology.hubble": 70,
    "cosmology.omega_matter": 1,
    "cosmology.initial_redshift": 999,
}
K = 1e-4 * np.exp(0.02 * np.arange(560))
TRANSFER = 2e7 / (1 + (K / 0.03) ** 2)
POWER = 2 * np.pi**2 * 2.1e-9 * (K * H / 0.05) ** (0.965 - 1) * K * H * TRANSFER**2 * H**3


def text(columns, header="", row="{:.12E}", between="  "):
    return header + "".join(
        between.join(map(row.format, values)) + "\n" for values in zip(*columns, strict=True)
    )


def transfers(count, place):
    columns = [K, *[TRANSFER * (1 + n * K) for n in range(1, count)]]
    columns[place - 1] = TRANSFER
    return columns


CLASS = "# Matter power spectrum P(k) at redshift z=3\n#    1:k (h/Mpc)              2:P (Mpc/h)^3\n"
FILES = {
    "class": (text([K, POWER / 16], CLASS), {}),
    "camb_power": (text([K, POWER], "#  k/h    P\n"), {"redshift": 0}),
    "axioncamb_power": (text([K, POWER]), {"redshift": 0, "format": "axioncamb_power"}),
    "camb_transfer": (text(transfers(13, 7), "# k/h  CDM  baryon  photon\n"), {"redshift": 0}),
    "axioncamb_transfer": (text(transfers(9, 7)), {"redshift": 0}),
    "du": (text(transfers(13, 2)), {"redshift": 0, "format": "axioncamb_du_transfer"}),
    "a column": (text(transfers(9, 9)), {"redshift": 0, "column": 9}),
}


@pytest.fixture
def contrast(place):
    def modes(content=None, encoding="utf-8", keys=None, n=16, box=BOX, **options):
        if content is not None:
            Path("p.dat").write_text(content, encoding=encoding)
            options["path"] = "p.dat"
        modes.placed = placed = place("spectrum", box, n, UNIVERSE | (keys or {}), **options)
        density = np.abs(placed.psi()) ** 2
        return np.fft.fftn(density / density.mean() - 1, norm="forward")

    return modes


PLAIN = [K * H / 1000, POWER * (1000 / H) ** 3]


@pytest.mark.parametrize("layout", FILES)
def test_each_layout_gives_the_modes_of_the_same_spectrum_in_kpc(contrast, layout):
    expected, (content, options) = contrast(text(PLAIN), redshift=0), FILES[layout]
    assert np.abs(contrast(content, **options) - expected).max() < 1e-9 * np.abs(expected).max()
    (note,) = contrast.placed.object.notes
    assert "h/Mpc and h = 0.7" in note
    assert float(note.split()[-1]) == pytest.approx(np.linalg.norm(expected), rel=0.1)


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        (text(PLAIN, "k,P\n", between=","), "utf-8-sig"),
        (text(PLAIN, '"k";"P"\r\n', '"{:.12e}"', ";"), "utf-16"),
        (text(PLAIN, "k;P\n", between=";").replace(".", ","), "cp1252"),
        (text(PLAIN, between="\t").replace("E", "D"), "utf-16-le"),
        (text([*PLAIN, K, K], "\n# four columns\n").rstrip(), "utf-8"),
        (text([each[::-1] for each in PLAIN]).replace("\n", " linear  # falling\r"), "utf-8"),
    ],
    ids=["header", "quotes", "decimal commas", "Fortran", "columns", "falling"],
)
def test_a_plain_table_loads_however_it_was_saved(contrast, content, encoding):
    assert np.array_equal(contrast(content, encoding, redshift=0), contrast(text(PLAIN), redshift=0))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (text(transfers(13, 7)), {}, "format.*camb_transfer, axioncamb_du_transfer or table"),
        (text([K, POWER]), {}, "format.*h/Mpc.*camb_power, axioncamb_power, class or table"),
        (text([K, POWER], CLASS), {"redshift": 0}, "redshift.*states.*3"),
        (text([K, POWER]), {"format": "camb_transfer"}, "format.*2 columns"),
        (text(transfers(9, 7))[:-45], {}, "path.*line 560.*cut short"),
        (None, {"redshift": 2}, "redshift.*no path"),
    ],
    ids=["13 columns", "two columns", "redshift", "format", "cut short", "no file"],
)
def test_a_doubtful_file_is_refused_with_the_choices(contrast, content, options, message):
    with pytest.raises(InputError, match=rf"init\.a\.{message}"):
        contrast(content, **options)


def test_an_unstated_redshift_is_named(contrast):
    contrast(FILES["camb_power"][0])
    assert "taken as 0" in contrast.placed.warnings


def test_the_parameters_give_colossuss_spectrum_and_the_cut_off(contrast):
    from colossus.cosmology.cosmology import Cosmology

    keys = {
        "cosmology.omega_matter": 0.3,
        "cosmology.sigma8": 0.9,
        "cosmology.spectral_index": 0.95,
        "gpp.boson_mass": "1e-24 eV",
    }
    theirs = Cosmology(
        "test", flat=True, Om0=0.3, Ob0=0.049, H0=70, sigma8=0.9, ns=0.95, persistence="", interpolation=False
    )
    k = np.geomspace(0.05, 5, 3000)
    expected = contrast(
        text([k * H / 1000, theirs.matterPowerSpectrum(k) * (1000 / H) ** 3]), keys=keys, redshift=0
    )
    assert np.abs(contrast(keys=keys, cutoff=False) - expected).max() < 2e-4 * np.abs(expected).max()
    x = 1.61 * 0.01 ** (1 / 18) * np.sqrt(contrast.placed.k2) * 1000 / (9 * 0.01**0.5)
    cut = expected * np.abs(np.cos(x**3)) / (1 + x**8)
    assert (
        np.abs(contrast(keys=keys) - cut).max()
        < 2e-4 * np.abs(expected).max()
        < np.abs(cut - expected).max() / 100
    )


def test_sigma8_scales_a_transfer_file(contrast):
    content, options = FILES["camb_transfer"]
    x = 8 * K
    window = 3 * (np.sin(x) - x * np.cos(x)) / x**3
    sigma8 = np.sqrt(0.02 * (K**3 * POWER * window**2).sum() / (2 * np.pi**2))
    doubled = contrast(content, keys={"cosmology.sigma8": 2 * sigma8}, **options)
    assert np.abs(doubled - 2 * contrast(content, **options)).max() < 1e-3 * np.abs(doubled).max()


def small_universe(n=16, **keys):
    Path("flat.txt").write_text("0.1 1e-16\n100 1e-16\n")
    universe = {
        "cosmology.hubble": 1,
        "cosmology.omega_matter": 1,
        "cosmology.initial_redshift": 3,
        "gpp.boson_mass": 3.5,
    }
    return simulate(n, 2 * np.pi, **universe | {"init.a.type": "spectrum", "init.a.path": "flat.txt"} | keys)


@pytest.mark.parametrize("n", [16, (15, 12, 20)])
def test_the_fft_gives_the_sum_of_the_modes(n):
    from amrex_gpp.initial import build_objects

    keys = {
        "init.a.path": "strong.txt",
        "init.a.center": [0.3, 0, -1],
        "init.a.phase": 1,
        "amr.max_grid_size": 8,
    }
    Path("strong.txt").write_text("0.1 1e-4\n100 1e-4\n")
    sim = small_universe(n, **keys)
    (each,) = build_objects(sim.settings, sim._state.domain, sim._state.equation)
    summed = each.values(*sim._state.domain.coordinates(0, [0, 0, 0, *np.broadcast_to(n, 3)]))
    assert np.abs(sim.sample("psi") - summed).max() < 1e-14 < 1e-2 < summed.std()


def test_modes_on_both_sides_of_the_jeans_scale_follow_the_growing_solution():
    sim = small_universe(**{"gpp.fixed_dt": 1e-3})
    before = np.fft.fftn(sim.sample("density"))
    sim.run(until=2 / 3 * 0.5**1.5)
    after = np.fft.fftn(sim.sample("density"))
    for mode in [(1, 0, 0), (1, 1, 0), (0, 2, 0), (2, 2, 1), (3, 1, 2), (0, 0, 5)]:
        y = np.dot(mode, mode) / (3.5 * np.sqrt([0.25, 0.5]))
        start, end = (3 * np.cos(y) + 3 * y * np.sin(y) - y**2 * np.cos(y)) / y**2
        assert after[mode] / before[mode] == pytest.approx(end / start, rel=1e-4), mode


@pytest.mark.parametrize(("fractions", "shares"), [({}, [0.5, 0.5]), ({"init.b.fraction": 0.2}, [0.8, 0.2])])
def test_fields_share_the_matter(fractions, shares):
    keys = {
        "gpp.fields": "x y",
        "init.objects": "a b",
        "init.b.type": "spectrum",
        "init.b.path": "flat.txt",
        "init.b.field": "y",
    }
    sim = small_universe(**keys | fractions)
    assert [sim.sample("density", field=name).mean() / 1.5 for name in "xy"] == pytest.approx(
        shares, rel=1e-13
    )
