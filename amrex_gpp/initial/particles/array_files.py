"""Particles in HDF5, .npy and .npz files. Nothing is ever unpickled."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from amrex_gpp.initial.array_files import NpyPlanes
from amrex_gpp.initial.contract import Setup
from amrex_gpp.initial.particles import gadget
from amrex_gpp.initial.particles.columns import (
    NAME_THEM,
    REQUIRED,
    STANDARD,
    VECTORS,
    Catalogue,
    astropy_units,
    find_columns,
    listed,
    meaning,
    standard_order,
    unit_in,
)
from amrex_gpp.inputs.errors import quote


@dataclass(frozen=True)
class _Array:
    """`read` takes an index, and reads no more than that."""

    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[Any], Any]
    attributes: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, values: np.ndarray) -> _Array:
        return cls(values.shape, values.dtype, values.__getitem__)

    @property
    def unit(self) -> str | None:
        stated = [_words(self.attributes[key]) for key in self.attributes if key.lower() in ("unit", "units")]
        return ", ".join(dict.fromkeys(stated[0])) if stated else None

    def part(self, axis: int, place: int) -> _Array:
        """A column of a matrix, whose columns are counted along `axis`."""

        def read(rows: slice) -> np.ndarray:
            return self.read((rows, place) if axis else (place, rows))

        return replace(self, shape=(self.shape[1 - axis],), read=read)

    def member(self, name: str, unit: str | None) -> _Array:
        """A column of a table of records."""

        def read(index: Any) -> np.ndarray:
            rows, *rest = index if isinstance(index, tuple) else (index,)
            return self.read(rows)[name][(slice(None), *rest)]

        kind = self.dtype[name]
        return _Array(self.shape + kind.shape, kind.base, read, {"unit": unit} if unit else {})


@dataclass(frozen=True)
class _Contents:
    """The arrays by their paths, and the attributes of the groups. The root's path is empty."""

    arrays: dict[str, _Array]
    groups: dict[str, Mapping[str, Any]]

    def members(self, name: str) -> dict[str, _Array]:
        """The named arrays of a group, or the named columns of a table."""
        if name in self.groups:
            found = {_leaf(path): each for path, each in self.arrays.items() if _parent(path) == name}
            # pandas keeps the columns of each type in one block.
            for block in [key for key in found if re.fullmatch(r"block\d+_values", key)]:
                if items := found.pop(block.replace("values", "items"), None):
                    found |= _named(found.pop(block), _words(items.read(())))
            return found
        array, yaml = self.arrays[name], self.arrays.get(f"{name}.__table_column_meta__")
        if array.dtype.names and len(array.shape) == 1:
            units = astropy_units("\n".join(_words(yaml.read(())))) if yaml else {}
            return {label: array.member(label, units.get(label)) for label in array.dtype.names}
        for key in ("columns", "column_names", "names", "fields"):
            if key in array.attributes:
                labels = _words(array.attributes[key])
                return _named(
                    array, re.split(r"\s*,\s*|\s+(?![\[(])", labels[0]) if len(labels) == 1 else labels
                )
        return {}

    def named_columns(self, name: str) -> int:
        names = {meaning(label) or "" for label in self.members(name)}
        return len({column for each in names for column in VECTORS.get(each, (each,))} & set(REQUIRED))


def open_arrays(setup: Setup, path: str | Path, dataset: str | None, files: ExitStack) -> Catalogue | None:
    """None for a file of another format, which is told from the content. It is open until `files` closes."""
    if not (contents := _contents(path, files)):
        return None
    name = _choose(setup, path, contents, dataset)
    title = f"{path}:/{name}" if name else str(path)
    members, about = contents.members(name), contents.groups.get(name, {})
    if members:
        if "mass" not in map(meaning, members):
            members |= {key: _Array.of(np.asarray(about[key])) for key in about if meaning(key) == "mass"}
        columns = _labelled_columns(setup, title, members)
    else:
        columns = _bare_columns(setup, title, contents.arrays[name])
    count = columns["x"].shape[0]
    units = {column: array.unit for column, array in columns.items()}
    if gadget.is_species(name):
        if "mass" not in columns and (mass := gadget.tabled_mass(name, contents.groups)):
            columns["mass"] = _Array.of(np.broadcast_to(mass, count))
        gadget.check_header(setup, title, name, count, contents.groups)
        attributes = {column: array.attributes for column, array in columns.items() if not units.get(column)}
        units |= gadget.stated_units(setup, title, attributes, contents.groups)
    elif not any(units.values()):
        holders = [about, contents.groups.get("", {}), *(array.attributes for array in columns.values())]
        holders += [contents.arrays[name].attributes] if name in contents.arrays else []
        _check_unread_units(setup, title, holders)

    def read(rows: slice) -> dict[str, np.ndarray]:
        return {column: np.array(array.read(rows), dtype=float) for column, array in columns.items()}

    return Catalogue(title, count, units, read, bool(members))


def _contents(path: str | Path, files: ExitStack) -> _Contents | None:
    with open(path, "rb") as stream:
        magic = stream.read(6)
    if magic == np.lib.format.MAGIC_PREFIX:
        table = np.load(path, mmap_mode="r")
        return _Contents({"": _Array.of(table if table.dtype.names else np.atleast_2d(table))}, {})
    if magic.startswith(b"PK\3\4"):
        # NumPy leaves a damaged archive open, unless it is given the stream.
        stream = files.enter_context(open(path, "rb"))  # noqa: SIM115
        archive, arrays = np.load(stream), {}
        for name in (member[:-4] for member in archive.zip.namelist() if member.endswith(".npy")):
            with archive.zip.open(f"{name}.npy") as member:
                head = NpyPlanes(member)
            arrays[name] = _Array(
                head.shape, head.dtype, partial(lambda key, index: archive[key][index], name)
            )
        if not arrays:
            raise ValueError("it is a workbook or an archive without arrays")
        return _Contents(arrays, {name: {} for name in ("", *map(_parent, arrays))})
    import h5py

    return _hdf5_contents(path, files) if h5py.is_hdf5(path) else None


def _hdf5_contents(path: str | Path, files: ExitStack) -> _Contents:
    import h5py

    from amrex_gpp.initial.hdf5_sources import Hdf5File

    file, contents = Hdf5File(path, files), _Contents({}, {})
    groups, seen = [("", file.root)], {file.root}
    for name, group in groups:
        contents.groups[name] = group.attrs
        for key in group:
            item, inner = group.get(key), f"{name}/{key}".lstrip("/")
            if isinstance(item, h5py.Group) and item not in seen:
                seen.add(item)
                groups.append((inner, item))
            elif isinstance(item, h5py.Dataset):
                read = partial(lambda at, index: file.whole_dataset(at)[index], inner)
                # Copied, so that the dataset closes: it takes its access properties when first opened.
                contents.arrays[inner] = _Array(item.shape or (), item.dtype, read, dict(item.attrs))
            elif item is None and meaning(key):
                file.whole_dataset(inner)  # Says where the broken link leads.
    return contents


def _choose(setup: Setup, path: str | Path, contents: _Contents, dataset: str | None) -> str:
    """The path of the group or the table that holds the species."""
    scores = {name: contents.named_columns(name) for name in (*contents.groups, *contents.arrays)}
    # Six integers a row are more likely boxes, as in our own snapshots.
    matrices = [
        name for name, each in contents.arrays.items() if len(each.shape) == 2 and each.dtype.kind == "f"
    ]
    bare = [
        name for name in matrices if {6, 7} & set(contents.arrays[name].shape) and not scores[_parent(name)]
    ]
    whole = list(dict.fromkeys([name for name, score in scores.items() if score == len(REQUIRED)] + bare))
    offered = listed(f"/{name}" for name in whole or contents.arrays)
    if dataset is not None:
        wanted = dataset.strip("/")
        found = [wanted] if wanted in scores else [name for name in whole if _leaf(name) == wanted]
        if len(found) != 1 or not (found[0] in contents.arrays or contents.members(found[0])):
            problem = f"{quote(dataset)} is not one group or table of particles in {path}"
            cure = f"choose from {offered}" if contents.groups else "remove this key"
            raise setup.error("dataset", problem, cure)
        return found[0]
    species = setup._prefix.partition(".")[2]
    own = [name for name, score in scores.items() if _leaf(name) == species and (score or name in whole)]
    if len(own or whole) == 1:
        return (own or whole)[0]
    if whole:
        raise setup.error("dataset", f"{path} has several sets of particles: {offered}", "name one of them")
    # What comes nearest gets the message that says what it lacks.
    if any(scores.values()):
        return max(scores, key=scores.__getitem__)
    if len(contents.arrays) == 1:
        return next(iter(contents.arrays))
    raise setup.error("path", f"{path} has no particles: it holds {offered or 'no arrays'}", NAME_THEM)


def _labelled_columns(setup: Setup, title: str, members: dict[str, _Array]) -> dict[str, _Array]:
    entries: list[tuple[str, str | None, _Array]] = []
    for label, array in members.items():
        name = meaning(label)
        if not array.unit and (unit := unit_in(label)):
            array = replace(array, attributes={"unit": unit})
        if name in ("x", "vx") and len(array.shape) == 2 and 3 in array.shape and 1 not in array.shape:
            name = "position" if name == "x" else "velocity"
        if name in VECTORS and len(array.shape) == 2 and 3 in array.shape:
            axis = int(array.shape[1] == 3)
            if array.shape == (3, 3):
                setup.note(f"each row of {label} in {title} is read as a particle")
            entries += [(label, each, array.part(axis, n)) for n, each in enumerate(VECTORS[name])]
        elif name in VECTORS and not set(VECTORS[name]) <= set(map(meaning, members)):
            problem = f"{label} in {title} has the shape {array.shape}"
            raise setup.error("path", problem, "give it a row of three numbers for each particle")
        elif len(array.shape) == 2 and 1 in array.shape:
            entries.append((label, name, array.part(int(array.shape[1] == 1), 0)))
        else:
            entries.append((label, name, array))
    labels, names, arrays = zip(*entries, strict=True)
    places = find_columns(setup, title, labels, names)
    columns = {name: arrays[place] for name, place in places.items()}
    shape = columns["x"].shape
    for name, array in columns.items():
        label = labels[places[name]]
        _check_type(setup, f"{label} in {title}", array)
        if name == "mass" and array.shape in ((), (1,)):
            each = np.broadcast_to(array.read(slice(None) if array.shape else ()), shape)
            columns[name] = replace(_Array.of(each), attributes=array.attributes)
        elif len(array.shape) != 1:
            problem = f"{label} in {title} has the shape {array.shape}"
            raise setup.error("path", problem, "give it one number for each particle")
        elif array.shape != shape:
            problem = f"{title} has {shape[0]:,} rows of x, but {array.shape[0]:,} of {label}"
            raise setup.error("path", problem, "give each column a row for each particle")
    return columns


def _bare_columns(setup: Setup, title: str, array: _Array) -> dict[str, _Array]:
    _check_type(setup, title, array)
    if len(array.shape) != 2:
        cure = f"give a row of {', '.join(REQUIRED)} and perhaps mass for each particle"
        raise setup.error("path", f"{title} has the shape {array.shape}", cure)
    # Six or seven rows with under a dozen columns are more likely particles than columns.
    axis = 0 if array.shape[0] in (6, 7) and array.shape[1] >= 12 else 1
    places = standard_order(setup, title, array.shape[axis])
    return dict(zip(places, _named(array, STANDARD[: len(places)], axis).values(), strict=True))


def _named(array: _Array, labels: Any, axis: int = 1) -> dict[str, _Array]:
    """The columns of a matrix. Its attribute of units counts if it has one for each."""
    if len(array.shape) != 2 or len(labels) not in array.shape:
        return {}
    axis = axis if array.shape[axis] == len(labels) else 1 - axis
    units = _words(array.attributes.get("units", array.attributes.get("unit", ())))
    units = re.split(r"\s*,\s*", units[0]) if len(units) == 1 else units
    stated = [{"unit": unit} for unit in units] if len(units) == len(labels) else [{}] * len(labels)
    return {label: replace(array.part(axis, n), attributes=stated[n]) for n, label in enumerate(labels)}


def _check_type(setup: Setup, title: str, array: _Array) -> None:
    if array.dtype.kind not in "iuf":
        raise setup.error("path", f"{title} has the type {array.dtype}", "save real numbers")


def _check_unread_units(setup: Setup, title: str, holders: list[Mapping[str, Any]]) -> None:
    keys = [key for attributes in holders for key in attributes if "unit" in key.lower()]
    if keys and setup._settings.physical_units:
        problem = f"{title} is read in kpc, km/s and Msun, whatever its attribute {quote(keys[0])} says"
        setup.warn("path", problem, "give each column a dataset with an attribute `units`")


def _words(value: Any) -> list[str]:
    items = np.ravel(value).tolist()
    return [item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in items]


def _parent(path: str) -> str:
    return path.rpartition("/")[0]


def _leaf(path: str) -> str:
    return path.rpartition("/")[2]
