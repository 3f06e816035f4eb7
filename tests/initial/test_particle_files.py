"""Particles from files, as people save them."""

import gzip
import io
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import simulate

from amrex_gpp.initial.contract import setup_for
from amrex_gpp.initial.particles.files import from_file
from amrex_gpp.inputs import InputError, load_settings, units
from amrex_gpp.mesh.domain import Domain
from amrex_gpp.output.hdf5 import write_hdf5
from amrex_gpp.physics.equation import Equation

NAMES = ["x", "y", "z", "vx", "vy", "vz", "mass"]
TABLE = np.array(
    [
        [1.5, -2.25, 3.0, 10.5, -20.0, 30.0, 2.0],
        [-4.0, 5.5, 0.125, -1.0, 2.5, 3.5, 0.5],
        [7.0, 0.0, -9.5, 0.25, 0.0, -6.0, 4.0],
        [0.5, 8.0, 2.0, 7.0, 8.0, 9.0, 1.0],
    ]
)
PHYSICAL = {"gpp.boson_mass": "1e-22 eV"}
EXPANDING = PHYSICAL | {"cosmology.initial_redshift": 3, "cosmology.hubble": 50}


class Loaded:
    """A file's species in the box from -10 to 10. `table` has velocities in km/s in a physical run."""

    def __init__(self, path, keys=None, dataset=None):
        box = {"geometry.prob_lo": [-10] * 3, "geometry.prob_hi": [10] * 3, "amr.n_cell": [16] * 3}
        species = {"particles.species": "stars", "particles.stars.type": "file"}
        field = {"max_step": 1, "init.objects": "a", "init.a.type": "uniform"}
        settings = load_settings(
            None, box | species | field | {"particles.stars.path": __file__} | (keys or {})
        )
        domain, equation = Domain.from_settings(settings), Equation.from_settings(settings)
        setup = setup_for("particles.stars", settings, domain, equation, equation.start_time, lambda _: None)
        self.draw = draw = from_file(setup, path=path, dataset=dataset)
        speed = units.KM_PER_S if settings.physical_units else 1
        self.table = np.vstack(
            [draw.position, draw.velocity / speed, *[draw.mass] * (draw.mass is not None)]
        ).T
        self.warnings, self.notes = "\n".join(setup._warnings), "\n".join(setup._notes)


def rows(delimiter=",", table=TABLE, before="", after=""):
    """`before` may hold {} for the row's index."""
    lines = (delimiter.join(map(str, row)) for row in table.tolist())
    return "".join(f"{before.format(n)}{line}{after}\n" for n, line in enumerate(lines))


def text(content):
    Path("p.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return "p.txt"


def hdf5(arrays, attributes=None):
    with h5py.File("p.h5", "w") as file:
        for name, values in arrays.items():
            file[name] = values
        for name, values in (attributes or {}).items():
            (file[name] if name in file else file.create_group(name)).attrs.update(values)
    return "p.h5"


def refusal(path, keys=None, dataset=None):
    with pytest.raises(InputError) as caught:
        Loaded(path, keys, dataset)
    assert "particles.stars." in str(caught.value) and str(path) in str(caught.value)
    return str(caught.value)


def savetxt(**options):
    np.savetxt(stream := io.StringIO(), TABLE, **options)
    return stream.getvalue()


HEAD = ",".join(NAMES) + "\n"
CSV = HEAD + rows()
SPACED = " ".join(NAMES) + "\n"
COLUMNS = dict(zip(NAMES, TABLE.T, strict=True))
VECTORS = {"position": TABLE[:, :3], "velocity": TABLE[:, 3:6], "mass": TABLE[:, 6]}
RECORDS = np.rec.fromarrays(TABLE.T, names=NAMES)

TEXTS = {
    "csv": CSV,
    "bare": savetxt(),
    "fenced": f"```csv\n{CSV}```\n",
    "count": "4\n" + CSV,
    "numbers in a title": "4 0.5\n" + CSV,
    "savetxt": savetxt(header="x y z vx vy vz m"),
    "header with its own delimiter": savetxt(header="columns: x, y, z, vx, vy, vz, m"),
    "pandas": "," + HEAD + rows(before="{},"),
    "unnamed index": SPACED + rows(" ", before="{} "),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CSV.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": rows(" ").replace(".", ","),
    "decimal commas in quotes": HEAD + rows('"|"', before='"', after='"').replace(".", ",").replace("|", ","),
    "aligning tabs": SPACED + rows("\t\t"),
    "windows": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "gzip": gzip.compress(CSV.encode()),
    "spreadsheet": "Run 3 of 12,,,\n,,,\n" + HEAD + rows(after=",\n,,,,,,"),
    "comments": "# x and y lie in the disc\n" + SPACED + "--- ---\n" + rows(" ", after=" # a star\n% more"),
    "spellings": "Pos_X,pos y,Z,v_x,VEL_Y,velocity_z,Mass\n" + rows(),
    "order": ",".join(NAMES[::-1]) + "\n" + rows(table=TABLE[:, ::-1]),
    "words": "name," + HEAD.replace("\n", ",Z\n") + rows(before='"Star #{}, α",', after=","),
    "fortran": savetxt().replace("e", "D").replace("-", "−"),
    "a line for each name": "".join(f"# {7 - n} {NAMES[n]}\n" for n in range(6, -1, -1))
    + rows(" ", TABLE[:, ::-1]),
}


@pytest.mark.parametrize("form", TEXTS)
def test_each_form_of_text_gives_the_same_particles(form):
    loaded = Loaded(text(TEXTS[form]))
    assert np.array_equal(loaded.table, TABLE) and not loaded.warnings
    assert loaded.draw.ids.tolist() == [0, 1, 2, 3]


def test_ignored_columns_are_named():
    notes = Loaded(text("id,kind," + HEAD + rows(before="9{},giant,"))).notes
    assert "id, kind; ids follow the file's order" in notes


@pytest.mark.parametrize("content", ["1 2 3 4 5 6", "1,2,3,4,5,6,0\n", "x;y;z;vx;vy;vz\n1;2;3;4;5;6"])
def test_one_row_without_mass_is_a_tracer(content):
    assert Loaded(text(content)).table.tolist() == [[1, 2, 3, 4, 5, 6]]


ECSV = """# %ECSV 1.0
# ---
# datatype:
# - {name: x, unit: pc, datatype: float64}
# - {name: y, unit: pc, datatype: float64}
# - name: z
#   unit: pc
# - {name: vx, unit: m / s, datatype: float64}
# - {name: vy, unit: m / s, datatype: float64}
# - {name: vz, unit: m / s, datatype: float64}
# - {name: mass, unit: 1e+10 solMass, datatype: float64}
# schema: astropy-2.0
"""
SCALED = TABLE * ([1e-3] * 6 + [1e10])


@pytest.mark.parametrize(
    "header",
    [
        "# x [pc] y [pc] z [pc] vx (m/s) vy (m s-1) vz (m s^-1) M [10^10 M☉]\n",
        "x_pc y_pc z/pc vx_m_s vy_m_per_s vz_m/s mass_1e10Msun\n",
        SPACED + 'pc pc pc m/s m/s m/s "1e10 Msun"\n',
        ECSV + SPACED,
    ],
)
def test_units_in_a_header_are_converted_or_warned_of(header):
    path = text(header + rows(" "))
    physical, code = Loaded(path, PHYSICAL), Loaded(path)
    assert np.allclose(physical.table, SCALED, rtol=1e-12, atol=0) and not physical.warnings
    assert np.array_equal(code.table, TABLE) and "are ignored" in code.warnings


def test_bare_velocities_are_in_km_per_s():
    assert np.allclose(Loaded(text(CSV), PHYSICAL).draw.velocity, TABLE[:, 3:6].T * 1.0227e-3, rtol=1e-4)


def test_h_is_that_of_the_run():
    path = text(CSV.replace("mass", "mass [Msun/h]"))
    assert np.allclose(Loaded(path, EXPANDING).draw.mass, 2 * TABLE[:, 6])
    assert "Msun/h" in refusal(path, PHYSICAL)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("# lengths in pc\n" + CSV, "line 1 of p.txt mentions pc"),
        (CSV.replace("x,", "x [pc],", 1), "no unit for y, z"),
        (CSV.replace("mass", "stellar_mass"), "`stellar_mass` in the header"),
        ("# a b c d e f g\n" + rows(" "), "does not name the columns"),
        (rows(table=np.abs(TABLE[:, :6]), before="{},"), "counts the rows"),
        (rows(table=np.abs(TABLE[:, :6]), before="0.25,"), "is the same in every row"),
        ("1\t2\t3\t4\t5\t6\t1,000\n", "is read as a decimal point"),
        (rows(table=np.c_[TABLE[:, :6], range(4)]), "counts the rows, but is read as mass"),
        ("9\n" + rows(), "not the count of rows"),
        (savetxt()[:-8], "cut short"),
    ],
)
def test_what_may_be_misread_gets_a_warning(content, expected):
    assert expected in Loaded(text(content), PHYSICAL).warnings


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("4\n" + savetxt(), "starts with its count as Nyx's files do"),
        (CSV.replace("5.5", "nan"), "row 2 of p.txt, on line 3, has y = NaN (1 of 4 rows is faulty)"),
        (CSV.replace("\n", "\n\n").replace("7.0", "inf"), "row 3 of p.txt, on line 7, has x = inf (2 of 4"),
        (CSV.replace("5.5", ""), "row 2 of p.txt, on line 3, has an empty cell for y"),
        (CSV.replace("5.5", "").replace(",", "\t"), "has an empty cell for y"),
        (CSV.replace("1.5", "#N/A"), "row 1 of p.txt, on line 2, has x = `#N/A`"),
        (HEAD + "NA,NA,NA,NA,NA,NA,NA\n" + rows(), "row 1 of p.txt, on line 2, has x = `NA`"),
        (rows(" ").replace("1.5", "l.5"), "row 1 of p.txt, on line 1, has x = `l.5`"),
        (rows(" ").replace("1.5 ", ""), "row 1 of p.txt, on line 1, has 6 cells, not 7"),
        (CSV[:-9], "row 4 of p.txt, on line 5, has 5 cells, not 7"),
        (CSV.replace("5.5", "5,5"), "row 2 of p.txt, on line 3, has 8 cells, not 7"),
        (CSV.replace(",", ";").replace(";4.0", ";4,000"), "no mark between thousands"),
        (CSV.replace(",4.0", ",-4.0"), "row 3 of p.txt, on line 4, has mass = -4"),
        (CSV.replace("-9.5", "-10.5"), "row 3 of p.txt, on line 4, has z = -10.5 kpc, outside the box"),
        ("title\n" + CSV.replace("vy", "w"), "the header of p.txt (line 2) has no column vy"),
        (CSV.replace("mass", "x"), "has x twice"),
        (CSV.replace("vx", "vx [kpc]"), "not a known unit of velocity"),
        (rows(table=TABLE[:, :5]), "has 5 columns and no names"),
        (rows(before="{},"), "has 8 columns and no names"),
        ("ra,dec,d,a,b,rv,g\n" + rows(), "line 1 of p.txt does not name the columns"),
        ("0,1,2,3,4,5,6\n" + rows(), "numbers the columns"),
        (
            "name," + HEAD + rows(before="a,") + "Total,5,1,1,1,1,1,7.5\n",
            "row 5 of p.txt, on line 6, is labelled",
        ),
        ("", "no rows of numbers"),
        (HEAD, "no rows of numbers"),
        (TABLE.tobytes() + b"\1", "is not a text table"),
    ],
)
def test_a_faulty_table_is_refused(content, expected):
    assert expected in refusal(text(content), PHYSICAL)


def test_a_fault_is_found_among_many_rows():
    lines = rows(table=np.tile(TABLE, (1500, 1))).splitlines()
    assert np.array_equal(Loaded(text("\n".join(lines))).table, np.tile(TABLE, (1500, 1)))
    lines[4321] += ",1"
    assert "row 4322 of p.txt, on line 4322, has 8 cells" in refusal(text("\n".join(lines)))


def test_the_high_face_belongs_to_a_periodic_box_only():
    path = text("10 -10 0 0 0 0")
    assert Loaded(path).table[0, :3].tolist() == [-10, -10, 0]
    assert "has x = 10, outside the box" in refusal(path, {"geometry.is_periodic": [0, 0, 0]})


def under(group, arrays):
    return {f"{group}/{name}": values for name, values in arrays.items()}


@pytest.mark.parametrize(
    "arrays",
    [
        COLUMNS,
        under("a/b", COLUMNS) | {"a/grid": np.zeros((2, 2, 2))},
        {"pos": TABLE[:, :3].T, "Vel": TABLE[:, 3:6].T.astype("f4"), "Masses": TABLE[:, 6:]},
        {"table": RECORDS},
        {
            "table": np.array(
                [(r[:3], r[3:6], r[6]) for r in TABLE], [("pos", "3f8"), ("v", "3f8"), ("m", "f8")]
            )
        },
        {"data": TABLE},
        {"df/block0_values": TABLE[:, ::-1], "df/block0_items": np.array(NAMES[::-1], "S")},
        under("particles/stars", VECTORS | {"id": np.arange(4)}) | under("particles/gas", COLUMNS),
    ],
)
def test_each_layout_of_arrays_gives_the_same_particles(arrays):
    np.savez("p.npz", **arrays)
    for loaded in (Loaded(hdf5(arrays)), Loaded("p.npz")):
        assert np.array_equal(loaded.table, TABLE) and not loaded.warnings


def test_npy_files():
    many = np.tile(TABLE, (3, 1))
    for saved, expected in ((TABLE, TABLE), (RECORDS, TABLE), (many.T, many), (TABLE[0], TABLE[:1])):
        np.save("p.npy", saved)
        assert np.array_equal(Loaded("p.npy").table, expected)


def test_one_mass_serves_all():
    assert Loaded(hdf5(VECTORS | {"mass": 2.5})).draw.mass.tolist() == [2.5] * 4
    assert Loaded(hdf5(dict(list(VECTORS.items())[:2]), {"/": {"mass": 3}})).draw.mass.tolist() == [3] * 4


def test_attributes_give_names_and_units():
    stated = {
        "position": {"units": "pc"},
        "velocity": {"unit": np.bytes_("m/s")},
        "mass": {"Units": "1e10 Msun"},
    }
    assert np.allclose(Loaded(hdf5(VECTORS, stated), PHYSICAL).table, SCALED, rtol=1e-12, atol=0)
    yaml = np.array([line[2:] for line in ECSV.splitlines()[2:]], "S")
    path = hdf5({"t": RECORDS, "t.__table_column_meta__": yaml})
    assert np.allclose(Loaded(path, PHYSICAL).table, SCALED, rtol=1e-12, atol=0)
    assert np.array_equal(Loaded(hdf5({"t": TABLE[:, ::-1]}, {"t": {"columns": NAMES[::-1]}})).table, TABLE)
    assert "`length_unit`" in Loaded(hdf5(VECTORS, {"/": {"length_unit": "pc"}}), PHYSICAL).warnings


def test_several_groups_need_a_choice():
    path = hdf5(under("p/a", VECTORS) | under("p/b", VECTORS | {"mass": 9.0}))
    assert "several sets of particles: /p/a, /p/b" in refusal(path)
    assert "Choose from /p/a, /p/b" in refusal(path, dataset="c")
    assert [Loaded(path, dataset=name).draw.mass[0] for name in ("/p/a", "b")] == [2, 9]
    assert "holds one table" in refusal(text(CSV), dataset="a")


GADGET = under("PartType1", {"Coordinates": TABLE[:, :3] / 2, "Velocities": TABLE[:, 3:6]})
HEADER = {"MassTable": [0, 3.0, 0, 0, 0, 0], "HubbleParam": 0.5, "Redshift": 3.0}


def test_gadgets_factors_are_not_guessed():
    loaded = Loaded(hdf5(GADGET, {"Header": HEADER | {"NumFilesPerSnapshot": 2, "Redshift": 9}}), EXPANDING)
    assert np.allclose(loaded.table, np.c_[TABLE[:, :3] / 2, TABLE[:, 3:6], [3] * 4])
    assert all(part in loaded.warnings for part in ("1e10 Msun, h and √a", "2 files", "redshift 9"))


@pytest.mark.parametrize(("own", "speed"), [({}, 0.5), ({"to_cgs": 2e5, "a_scaling": 0.0}, 2)])
def test_gadgets_stated_units_are_converted(own, speed):
    stated = {"UnitLength_in_cm": 3.085678e21, "UnitVelocity_in_cm_per_s": 1e5, "UnitMass_in_g": 1.989e43}
    path = hdf5(GADGET, {"Header": HEADER, "Parameters": stated, "PartType1/Velocities": own})
    loaded = Loaded(path, EXPANDING)
    assert np.allclose(loaded.table, np.c_[TABLE[:, :3], speed * TABLE[:, 3:6], [6e10] * 4], rtol=1e-3)
    assert not loaded.warnings


@pytest.mark.parametrize(
    ("arrays", "expected"),
    [
        (COLUMNS | {"vy": [0, 0, np.nan, np.nan]}, "row 3 of p.h5 has vy = NaN (2 of 4 rows are faulty)"),
        (under("g", COLUMNS | {"x": [0, 11, 0, 0]}), "row 2 of p.h5:/g has x = 11, outside the box"),
        ({"position": TABLE[:, :3]}, "has no column vx, vy, vz"),
        (COLUMNS | {"z": [1, 2]}, "4 rows of x, but 2 of z"),
        (VECTORS | {"velocity": TABLE[:, :2]}, "has the shape (4, 2)"),
        (COLUMNS | {"z": TABLE[:, 2] * 1j}, "has the type complex128"),
        (COLUMNS | {"mass": h5py.ExternalLink("gone.h5", "m")}, "is not whole"),
        ({"data": np.zeros((0, 6))}, "has no particles"),
        ({"data": np.zeros((20, 8))}, "has 8 columns"),
        ({"a": [1], "b": [2]}, "it holds /a, /b"),
    ],
)
def test_faulty_arrays_are_refused(arrays, expected):
    assert expected in refusal(hdf5(arrays))


def test_missing_cut_and_pickled_files_are_refused():
    np.save("p.npy", TABLE)
    np.savez("p.npz", **COLUMNS)
    for path in map(Path, ("p.npy", "p.npz", hdf5(COLUMNS))):
        path.write_bytes(path.read_bytes()[:-40])
        assert "cannot read" in refusal(path)
    np.savez("p.npz", **COLUMNS | {"x": TABLE[:, 0].astype(object)})
    assert "has the type object" in refusal("p.npz")
    assert "cannot read" in refusal("gone.csv")


def test_a_snapshot_gives_its_one_species_under_any_name_and_never_its_boxes():
    keys = {"particles.species": "old", "particles.old.type": "file", "particles.old.path": text(CSV)}
    for name, own in (("with", keys), ("without", {})):
        write_hdf5(simulate(16, **own, init__a__type="uniform")._state, f"{name}.h5")
    assert np.array_equal(Loaded("with.h5").table, TABLE)
    assert "has no particles" in refusal("without.h5")


def test_a_simulation_starts_from_the_file():
    keys = {"particles.species": "stars", "particles.stars.type": "file", "particles.stars.path": text(CSV)}
    stars = simulate(16, **keys, init__a__type="uniform").particles("stars")
    table = np.c_[stars["position"], stars["velocity"], stars["mass"]]
    assert np.allclose(table[np.argsort(stars["id"])], TABLE)
