import numpy as np
import pytest
from scipy.integrate import solve_ivp

from amrex_gpp.inputs import InputError

HUBBLE, MATTER, MASS, SCALE_FACTOR = 0.01, 0.3, 1.7, 0.5
MEAN = 1.5 * MATTER * HUBBLE**2 / 0.6


def linear_growth(a):
    """D and Ḋ/D, by integrating δ̈ + 2Hδ̇ = (3/2) Ω_m H₀² δ/a³ from the matter era."""

    def rate(a):
        return HUBBLE * np.sqrt(MATTER / a**3 + 1 - MATTER)

    def slopes(a, state):
        pull = 1.5 * MATTER * HUBBLE**2 * state[0] / a**3
        return np.array([state[1], pull - 2 * rate(a) * state[1]]) / (a * rate(a))

    contrast, speed = solve_ivp(slopes, (1e-4, a), [1e-4, 1e-4 * rate(1e-4)], rtol=1e-11, atol=0).y[:, -1]
    return contrast, speed / contrast


def growth_residual(placed):
    """How far the continuity equation's δ̇ is from the growing mode's."""
    psi = placed.psi()
    laplacian = np.fft.ifftn(-placed.k2 * np.fft.fftn(psi))
    change = -(psi.conj() * laplacian).imag / (MASS * SCALE_FACTOR**2)
    expected = linear_growth(SCALE_FACTOR)[1] * (np.abs(psi) ** 2 - MEAN)
    return np.linalg.norm(change - expected) / np.linalg.norm(expected)


@pytest.fixture
def table(tmp_path):
    def write(amplitude=1e-9, k=(0.01, 0.1, 1, 100)):
        path = tmp_path / "power.txt"
        np.savetxt(path, np.column_stack([k, amplitude / np.array(k) ** 2]), header="k P")
        return str(path)

    return write


def test_uniform_mode_without_expansion_is_at_rest(place):
    placed = place("uniform", box=(4, 6, 8), n=16, density=2, amplitude=0.3, mode=[1, -2, 3])
    x, y, z = np.ix_(*placed.axes())
    expected = np.sqrt(2 * (1 + 0.3 * np.cos(2 * np.pi * (x / 4 - 2 * y / 6 + 3 * z / 8))))
    np.testing.assert_allclose(placed.psi(), expected, rtol=0, atol=1e-14)
    assert np.all(place("uniform", n=8).psi() == 1)
    assert not place("uniform", n=8, density=0).psi().any()


def test_uniform_mode_is_the_growing_one(place, odd_coefficients):
    placed = place("uniform", n=16, amplitude=1e-6, mode=[1, 0, 2], keys=odd_coefficients)
    assert placed.mass() / 40**3 == pytest.approx(MEAN, rel=1e-14, abs=0)
    assert growth_residual(placed) < 1e-5


@pytest.mark.parametrize("mode", [[0, 0, 0], [8, 0, 0]])
def test_impossible_mode(place, mode):
    with pytest.raises(InputError, match=r"init\.a\.mode"):
        place("uniform", n=16, amplitude=0.1, mode=mode)


def test_spectrum_has_the_tabulated_power_and_grows(place, odd_coefficients, table):
    placed = place(
        "spectrum", box=(40, 30, 50), n=(32, 24, 48), path=table(), growth="cold", keys=odd_coefficients
    )
    assert placed.object.root_only
    assert placed.mass() / 60000 == pytest.approx(MEAN, rel=1e-14, abs=0)
    assert growth_residual(placed) < 3e-4
    modes = np.fft.fftn(np.abs(placed.psi()) ** 2 / MEAN - 1, norm="forward")
    ratio = np.abs(modes) ** 2 * 60000 * placed.k2 / 1e-9
    inside = (placed.k2 > 0) & (placed.k2 < 2.4**2)
    for part in (placed.k2 < 1, placed.k2 > 1, placed.k[0] == 0):
        sample = ratio[inside & part]
        assert sample.mean() == pytest.approx(1, abs=4 * np.sqrt(2 / sample.size))
    # The power of a Gaussian mode is exponentially distributed.
    assert ratio[inside].std() == pytest.approx(1, abs=0.06)


def test_spectrum_scales_with_growth_and_keeps_its_long_waves(place, odd_coefficients, table):
    def modes(**options):
        placed = place("spectrum", path=table(1e-3), keys=odd_coefficients, **options)
        return np.fft.fftn(np.abs(placed.psi()) ** 2 / MEAN - 1, norm="forward")[:7, :7, :7]

    reference, growth = modes(n=16), linear_growth(SCALE_FACTOR)[0] / linear_growth(1.0)[0]
    np.testing.assert_allclose(modes(n=32, redshift=0), growth * reference, rtol=0, atol=1e-14)
    assert np.abs(modes(n=16, seed=1) - reference).max() > 0.3 * np.abs(reference).max()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "0 rows"),
        ("k P\n1 2", "1 rows"),
        ("1 2\n2 many", "line 2 .* is not numbers"),
        ("0.1 1\n0.05 1\n1 1", "row 2"),
        ("k P\nn/a 1\n0.1 1\n9 1", "first row .* is not numbers"),
        ("P k\n2 0.1\n1 9", "columns .* are P, k"),
        ("0.1 1\n1 nan", "row 2"),
        ("0.1 -1\n1 1", "row 1"),
        ("1 1e-9\n10 1e-9", "longest wave"),
        ("0.1 1e3\n10 1e3", "far from linear"),
    ],
)
def test_bad_table(place, odd_coefficients, tmp_path, text, message):
    (tmp_path / "p.txt").write_text(text)
    with pytest.raises(InputError, match=rf"init\.a\.path.*{message}"):
        place("spectrum", n=16, path=str(tmp_path / "p.txt"), keys=odd_coefficients)


def test_spectrum_limits(place, odd_coefficients, table):
    assert "are empty" in place("spectrum", n=16, path=table(k=(0.1, 0.5)), keys=odd_coefficients).warnings
    assert "left empty" in place("spectrum", n=16, path=table(1.2), keys=odd_coefficients).warnings
    with pytest.raises(InputError, match="cannot carry"):
        place("spectrum", n=16, path=table(0.1), keys={**odd_coefficients, "gpp.boson_mass": 1e4})
