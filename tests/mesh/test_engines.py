"""Both FFT engines against NumPy's."""

import numpy as np
import pytest

from amrex_gpp.mesh.engines import BuiltIn, Ducc0, engine_for

# Every small radix as an inner and an outer pass, large primes alone and together, and partial tiles.
SHAPES = [(64, 12, 48), (9, 35, 25), (6, 49, 36), (11, 26, 143), (1, 2, 3), (130, 7, 4), (16, 3, 1100)]
pytestmark = pytest.mark.parametrize("engine", [BuiltIn(), Ducc0()], ids=["builtin", "ducc0"])


def random_values(components, shape):
    """Within a larger array, as a box within its ghosts is."""
    grown = np.random.default_rng(0).normal(size=(components, *np.add(shape, 2)))
    return grown, grown[:, 1:-1, 1:-1, 1:-1]


def hartley(values, axis):
    spectrum = np.fft.fft(values, axis=axis)
    return spectrum.real - spectrum.imag


def assert_close(found, expected):
    assert np.abs(found - expected).max() <= 1e-14 * np.abs(expected).max()


@pytest.mark.parametrize("shape", SHAPES)
def test_hartley_transforms_each_axis_and_leaves_the_ghosts(engine, shape):
    grown, values = random_values(1, shape)
    expected = grown.copy()
    expected[0, 1:-1, 1:-1, 1:-1] = hartley(hartley(hartley(values[0], 0), 1), 2)
    engine.hartley(values, (0, 1, 2))
    assert_close(grown, expected)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_solve_along_z_divides_by_the_eigenvalues_and_drops_the_mean(engine, shape):
    _, values = random_values(1, shape)
    x, y, z = eigenvalues = [-np.abs(np.fft.fftfreq(n)) for n in shape[::-1]]
    total = z[:, None, None] + y[:, None] + x
    expected = hartley(hartley(values[0], 0) / np.where(total == 0, np.inf, total), 0)
    engine.solve_along_z(values, eigenvalues)
    assert_close(values[0], expected)


@pytest.mark.parametrize("padding", [0, 5])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_convolution_multiplies_the_spectrum_of_the_padded_lines(engine, shape, padding):
    _, values = random_values(2, shape)
    symbols = [np.exp(1j * np.arange(n + padding) ** 1.5) for n in shape[::-1]]
    x, y, z = symbols
    spectrum = np.fft.fftn(values[0] + 1j * values[1], np.add(shape, padding), (0, 1, 2))
    expected = np.fft.ifftn(spectrum * z[:, None, None] * y[:, None] * x)[tuple(map(slice, shape))]
    engine.convolve(values, (0, 1, 2), [engine.prepared(each) for each in symbols], values)
    assert_close(values[0] + 1j * values[1], expected)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_power_and_the_current_of_each_axis_are_measured(engine, shape):
    _, values = random_values(2, shape)
    wavenumbers, before = [np.fft.fftfreq(n) + 1 for n in shape[::-1]], values.copy()
    for axis, (power, current) in enumerate(engine.measure(values, (0, 1, 2), wavenumbers)):
        squares = np.moveaxis(np.abs(np.fft.fft(values[0] + 1j * values[1], axis=2 - axis)) ** 2, 2 - axis, 2)
        assert_close(power, squares.sum(axis=(0, 1)))
        assert_close(current, squares @ wavenumbers[axis])
    assert np.array_equal(values, before)


def test_auto_leaves_only_large_primes_to_ducc0(engine):
    shape = (64, 88, 96) if isinstance(engine, BuiltIn) else (64, 202, 96)
    assert type(engine_for("auto", shape)) is type(engine)
