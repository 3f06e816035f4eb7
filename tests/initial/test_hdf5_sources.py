import os

import h5py
import numpy as np
import pytest

from amrex_gpp.inputs import InputError

SHAPE = (8, 10, 12)
PSI = np.random.default_rng(0).normal(size=SHAPE)


def write(path, **items):
    with h5py.File(path, "w") as file:
        for name, item in items.items():
            if isinstance(item, h5py.VirtualLayout):
                file.create_virtual_dataset(name, item)
            else:
                file[name] = item


def virtual(parts=(np.s_[:3], np.s_[3:]), name="whole.h5", folder=""):
    layout = h5py.VirtualLayout(SHAPE, float)
    for number, part in enumerate(parts):
        source = os.path.join(folder, f"part{number}.h5")
        write(source, piece=PSI[part])
        layout[part] = h5py.VirtualSource(source, "piece", PSI[part].shape)
    write(name, psi=layout)


def interleaved():
    os.mkdir("ranks")
    virtual((np.s_[..., ::2], np.s_[:, :4, 1::2], np.s_[:, 4:, 1::2]), folder="ranks")


def absolute():
    virtual(folder=os.getcwd())


def nested(inner=virtual):
    inner(name="inner.h5")
    layout = h5py.VirtualLayout(SHAPE, float)
    layout[:5], layout[5:] = (h5py.VirtualSource("inner.h5", "psi", SHAPE)[part] for part in np.s_[:5, 5:])
    write("whole.h5", psi=layout)


def numbered():
    for number in range(4):
        write(f"part{number}.h5", piece=PSI[2 * number : 2 * number + 2])
    space = h5py.h5s.create_simple(SHAPE, (h5py.h5s.UNLIMITED, *SHAPE[1:]))
    space.select_hyperslab((0, 0, 0), (h5py.h5s.UNLIMITED, 1, 1), (2, 1, 1), (2, *SHAPE[1:]))
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_virtual(space, b"part%b.h5", b"piece", h5py.h5s.create_simple((2, *SHAPE[1:])))
    with h5py.File("whole.h5", "w") as file:
        h5py.h5d.create(file.id, b"psi", h5py.h5t.NATIVE_DOUBLE, space, dcpl=properties)


def linked():
    write("part1.h5", piece=PSI)
    write("whole.h5", psi=h5py.ExternalLink("part1.h5", "piece"))


def linked_to_virtual():
    virtual(name="inner.h5")
    write("whole.h5", group=h5py.ExternalLink("inner.h5", "/"), psi=h5py.SoftLink("/group/psi"))


def soft():
    write("whole.h5", piece=PSI, psi=h5py.SoftLink("/piece"), loop=h5py.SoftLink("/"))


def raw(name="whole.h5"):
    PSI[:3].tofile("part0.bin")
    PSI[2:].tofile("part1.bin")
    segments = [("part0.bin", 0, PSI[:3].nbytes), ("part1.bin", PSI[0].nbytes, h5py.h5f.UNLIMITED)]
    with h5py.File(name, "w") as file:
        file.create_dataset("psi", SHAPE, float, external=segments)


def virtual_over_raw():
    nested(raw)
    for number in range(2):
        os.rename(f"part{number}.bin", f"../part{number}.bin")


@pytest.fixture
def load(place, tmp_path, monkeypatch):
    """Files are written in one directory and read from another."""
    (tmp_path / "data").mkdir()
    monkeypatch.chdir(tmp_path / "data")

    def load(**options):
        monkeypatch.chdir(tmp_path)
        return place("file", n=SHAPE, path="data/whole.h5", **options)

    return load


@pytest.mark.parametrize("dataset", [None, "psi"])
@pytest.mark.parametrize(
    "make",
    [
        virtual,
        interleaved,
        absolute,
        nested,
        numbered,
        linked,
        linked_to_virtual,
        soft,
        raw,
        virtual_over_raw,
    ],
)
def test_loads_whole_from_another_directory(load, make, dataset):
    make()
    np.testing.assert_array_equal(load(dataset=dataset).psi(), PSI)


def test_loads_after_a_move_and_while_it_is_open(load, tmp_path):
    (tmp_path / "old").mkdir()
    virtual(folder=tmp_path / "old")
    for number in range(2):
        os.rename(tmp_path / f"old/part{number}.h5", f"part{number}.h5")
    with h5py.File("whole.h5", "r") as file:
        held = file["psi"]
        np.testing.assert_array_equal(load(dataset="./psi").psi(), PSI)
        np.testing.assert_array_equal(held, PSI)


def test_plain_file_loads_while_its_writer_holds_it(load):
    with h5py.File("whole.h5", "w") as file:
        file["psi"] = PSI
        file.flush()
        np.testing.assert_array_equal(load().psi(), PSI)


def test_raw_files_may_be_in_the_working_directory(load):
    raw()
    for number in range(2):
        os.rename(f"part{number}.bin", f"../part{number}.bin")
    np.testing.assert_array_equal(load().psi(), PSI)


@pytest.mark.parametrize("dataset", [None, "psi"])
@pytest.mark.parametrize(
    ("make", "spoil", "message"),
    [
        (virtual, lambda: os.remove("part1.h5"), "source file part1.h5.*missing"),
        (nested, lambda: os.remove("part1.h5"), "source file part1.h5.*missing"),
        (numbered, lambda: os.remove("part2.h5"), r"shape \(4, 10, 12\)"),
        (virtual, lambda: write("part1.h5", other=PSI), "part1.h5 has no dataset 'piece'"),
        (virtual, lambda: write("part1.h5", piece=PSI[4:]), "too small"),
        (nested, lambda: write("inner.h5", psi=PSI[1:]), "too small"),
        (virtual, lambda: os.truncate("part1.h5", 3000), "cannot read"),
        (virtual, lambda: virtual(np.s_[:3, 4:]), r"120 values.*\[3, 0, 0\] to \[3, 9, 11\]"),
        (linked, lambda: os.remove("part1.h5"), "link 'psi'.*part1.h5"),
        (linked, lambda: write("part1.h5", other=PSI), "link 'psi'.*'piece'"),
        (soft, lambda: write("whole.h5", psi=h5py.SoftLink("/gone")), "link 'psi'.*/gone"),
        (virtual_over_raw, lambda: os.truncate("../part0.bin", 8), "8 of the 2880 bytes"),
        (raw, lambda: os.remove("part1.bin"), "part1.bin.*missing"),
        (raw, lambda: os.truncate("part1.bin", 5759), "5759 of the 5760 bytes"),
    ],
)
def test_what_is_missing_is_named(load, make, spoil, message, dataset):
    make()
    spoil()
    with pytest.raises(InputError, match=rf"init\.a\.path.*{message}"):
        load(dataset=dataset)


def test_dataset_that_was_never_written(load):
    with h5py.File("whole.h5", "w") as file:
        file.create_dataset("psi", SHAPE, float)
    assert "is 0 everywhere" in load().warnings
