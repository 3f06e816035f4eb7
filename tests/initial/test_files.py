import os

import h5py
import numpy as np
import pytest

from amrex_gpp.inputs import InputError

SHAPE = (8, 16, 24)
PSI = np.random.default_rng(0).normal(size=(*SHAPE, 2)) @ [1, 1j]


def save(path, **arrays):
    if path.suffix == ".npy":
        np.save(path, *arrays.values())
    elif path.suffix == ".npz":
        np.savez_compressed(path, **arrays)
    else:
        with h5py.File(path, "w") as file:
            for name, array in arrays.items():
                file.create_dataset(name, data=array, compression="gzip" if array.shape else None)
    return str(path)


@pytest.fixture(params=[".npy", ".npz", ".h5"])
def path(request, tmp_path):
    return tmp_path / f"champ é & 'x'{request.param}"


@pytest.mark.parametrize(
    "array",
    [
        PSI,
        PSI.real,
        PSI.real.astype(np.float32),
        PSI.astype(np.complex64),
        np.asfortranarray(PSI),
        PSI.astype(">c16"),
        (10 * PSI.real).astype(np.int16),
    ],
)
def test_arrays_load_exactly(place, path, array):
    placed = place("file", n=SHAPE, path=save(path, psi=array))
    assert placed.object.root_only
    assert placed.psi().dtype == complex
    np.testing.assert_array_equal(placed.psi(), array)
    x, y, z = placed.axes()
    for plane in range(3, 24):
        slab = placed.object.values(x[2:7], y[5:], z[plane : plane + 1])
        np.testing.assert_array_equal(slab, array[2:7, 5:, plane : plane + 1])


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (np.inf, "inf")])
def test_value_that_is_not_finite_is_located(place, path, order, value, word):
    array = PSI.real.copy(order)
    array[3, 5, 7] = value
    with pytest.raises(InputError, match=rf"init\.a\.path.*{word} at \[3, 5, 7\]"):
        place("file", n=SHAPE, path=save(path, psi=array))


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (PSI[1:], r"\(7, 16, 24\).*amr.n_cell is \(8, 16, 24\)"),
        (PSI.T, "Transpose"),
        (PSI[0], r"shape \(16, 24\)"),
        (np.array(1.0), r"shape \(\)"),
        (np.full(SHAPE, b"a"), "has the type"),
    ],
)
def test_wrong_shape_or_type_is_named(place, path, array, message):
    with pytest.raises(InputError, match=message):
        place("file", n=SHAPE, path=save(path, psi=array))


@pytest.mark.parametrize("name", ["a.npy", "a.npz"])
def test_never_unpickled(place, tmp_path, name):
    class Marker:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "unpickled"),)

    path = save(tmp_path / name, psi=np.full(SHAPE, Marker()))
    with pytest.raises(InputError, match="never unpickled"):
        place("file", n=SHAPE, path=path)
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize("kept", [0, 7, 40, 3000, -9])
def test_truncated_file(place, path, kept):
    save(path, psi=PSI)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"init\.a\.path.*cannot read"):
        place("file", n=SHAPE, path=str(path))


@pytest.mark.parametrize("name", ["a.npz", "a.h5"])
def test_named_arrays_and_density_with_phase(place, tmp_path, name):
    path = save(tmp_path / name, psi=PSI, density=np.abs(PSI) ** 2, phase=np.angle(PSI))
    np.testing.assert_array_equal(place("file", n=SHAPE, path=path, dataset="psi").psi(), PSI)
    np.testing.assert_allclose(place("density_phase", n=SHAPE, path=path).psi(), PSI, rtol=0, atol=1e-14)
    for kind, options, message in [
        ("file", {}, r"init\.a\.dataset.*none is named"),
        ("file", {"dataset": "Psi"}, r"init\.a\.dataset.*density.*'Psi' is not"),
        ("density_phase", {"density_dataset": "phase"}, "not negative"),
        ("density_phase", {"phase_dataset": "psi"}, "Save real numbers"),
    ]:
        with pytest.raises(InputError, match=message):
            place(kind, n=SHAPE, path=path, **options)


def test_one_array_is_not_density_and_phase(place, tmp_path):
    with pytest.raises(InputError, match="two are needed"):
        place("density_phase", n=SHAPE, path=save(tmp_path / "a.npy", psi=np.abs(PSI)))


def test_center_rolls_the_array(place, tmp_path):
    path = save(tmp_path / "a.npy", psi=PSI)
    placed = place("file", box=SHAPE, n=SHAPE, path=path, center=[1, -3, 12])
    np.testing.assert_array_equal(placed.psi(), np.roll(PSI, (1, -3, 12), (0, 1, 2)))
