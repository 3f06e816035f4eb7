"""HDF5 datasets whose values lie elsewhere: behind links, in virtual sources or in raw files.

HDF5 reads a missing source or a short raw file as the fill value, so each is found and measured first.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import h5py
from h5py import h5d, h5p, h5s

from amrex_gpp.initial.contract import MissingSource

_DEEPEST = 16

# Start, count, stride and block along each axis.
Hyperslab = tuple[tuple[int, ...], ...]


class Hdf5File:
    """Open, with every file that its datasets draw on, until `files` closes."""

    def __init__(self, path: str | Path, files: ExitStack) -> None:
        self._files = files
        self._locking: bool | None = None
        try:
            self._file = self._open(path)
        except OSError:
            # Some file systems have no locks, and another program may hold the file open.
            self._locking = False
            self._file = self._open(path)
        self.root: h5py.Group = self._file["/"]

    def _open(self, path: str | Path) -> h5py.File:
        return self._files.enter_context(h5py.File(os.path.abspath(path), "r", locking=self._locking))

    def holds(self, name: str) -> bool:
        return isinstance(_follow(self._file, name), h5py.Dataset)

    def names(self) -> list[str]:
        """Each dataset once, and the links that lead nowhere or to a further array."""
        seen: dict[h5py.HLObject, str] = {}
        self._file.visititems(lambda name, item: seen.update({item: name}))
        groups = [("", self.root)]
        groups += [(f"{name}/", item) for item, name in seen.items() if isinstance(item, h5py.Group)]
        names = [name for item, name in seen.items() if isinstance(item, h5py.Dataset)]
        seen[self.root] = ""
        for prefix, group in groups:
            for name in group:
                if (item := group.get(name)) in seen:
                    continue
                if isinstance(item, h5py.Group):
                    groups.append((f"{prefix}{name}/", item))
                elif item is None or (isinstance(item, h5py.Dataset) and item.ndim == 3):
                    names.append(prefix + name)
                if item is not None:
                    seen[item] = prefix + name
        return names

    def whole_dataset(self, name: str) -> h5py.Dataset:
        # HDF5 needs a descriptor to spare when it opens the sources again.
        with open(os.devnull):
            return self._checked(self._file, name, 0)

    def _checked(self, file: h5py.File, name: str, depth: int) -> h5py.Dataset:
        found = _follow(file, name)
        if not isinstance(found, h5py.Dataset):
            raise MissingSource(f"{file.filename} has no dataset '{name}'")
        if depth > _DEEPEST:
            raise MissingSource(f"the virtual dataset '{name}' in {file.filename} is its own source")
        access = h5p.create(h5p.DATASET_ACCESS)
        # HDF5 seeks raw files in the working directory, and for a virtual dataset's source it always does.
        if found.external and depth == 0:
            folder, first = Path(found.file.filename).parent, found.external[0][0]
            if not folder.samefile(".") and ((folder / first).is_file() or not Path(first).is_file()):
                access.set_efile_prefix(os.fsencode(folder))
        elif found.chunks:
            # Room for a layer of chunks keeps a compressed dataset from being inflated once per plane.
            access.set_chunk_cache(10007, 2 * found.nbytes // max(len(found), 1) * found.chunks[0], 0.75)
        # A dataset takes its access properties when it is first opened.
        del found
        dataset = h5py.Dataset(h5d.open(file.id, name.encode(), access))
        if dataset.is_virtual:
            self._check_virtual(dataset, depth)
        elif dataset.external:
            _check_raw(dataset)
        return dataset

    def _check_virtual(self, dataset: h5py.Dataset, depth: int) -> None:
        unmapped = h5s.create_simple(dataset.shape)
        unmapped.select_hyperslab((0,) * dataset.ndim, dataset.shape)
        for slabs, file_name, name, selection in _mappings(dataset):
            file = dataset.file if file_name == "." else self._open(_find_source(dataset, file_name))
            shape = self._checked(file, name, depth + 1).shape
            if _points(_hyperslabs(selection, shape), shape) < _points(slabs, dataset.shape):
                raise MissingSource(
                    f"'{name}' in {file.filename} has the shape {shape}, too small for its share"
                )
            for slab in slabs:
                unmapped.select_hyperslab(*slab, op=h5s.SELECT_NOTB)
        if count := unmapped.get_select_npoints():
            low, high = map(list, unmapped.get_select_bounds())
            raise MissingSource(f"no source maps {count} values of '{dataset.name}', from {low} to {high}")


def _follow(file: h5py.File, name: str) -> h5py.HLObject | None:
    """The object at this path, or None. A link on the way that leads nowhere is an error."""
    item = file
    for part in (part for part in name.split("/") if part not in ("", ".")):
        if not isinstance(item, h5py.Group):
            return None
        link, item = item.get(part, getlink=True), item.get(part)
        if item is None and isinstance(link, h5py.SoftLink | h5py.ExternalLink):
            where = getattr(link, "filename", "the same file")
            raise MissingSource(
                f"the link '{part}' leads to '{link.path}' in {where}, which cannot be opened"
            )
    return item


def _find_source(dataset: h5py.Dataset, name: str) -> Path:
    """The first of the places where HDF5 itself looks."""
    path, parent = Path(name), Path(dataset.file.filename)
    prefixes = os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", str(parent.parent))
    folders = [Path(prefix) for prefix in prefixes.split(os.pathsep) if prefix]
    folders += [parent.parent, Path(), parent.resolve().parent]
    places = [Path(folder, path.name if path.is_absolute() else path) for folder in folders]
    for place in [path, *places] if path.is_absolute() else places:
        if place.is_file():
            return place
    raise MissingSource(f"the source file {name} of the virtual dataset '{dataset.name}' is missing")


def _mappings(dataset: h5py.Dataset) -> Iterator[tuple[list[Hyperslab], str, str, h5s.SpaceID]]:
    """Each source's part of the dataset, file, name and selection. `%b` in a name counts the blocks."""
    for space, file_name, name, selection in dataset.virtual_sources():
        slabs = _hyperslabs(space, dataset.shape)
        names = [text.split("%%") for text in (file_name, name)]
        parts = [slabs]
        if any("%b" in piece for pieces in names for piece in pieces):
            axis = space.get_regular_hyperslab()[2].index(h5s.UNLIMITED)
            start, count, stride, block = slabs[0]
            parts = [
                [(_with(start, axis, start[axis] + n * stride[axis]), _with(count, axis, 1), stride, block)]
                for n in range(count[axis])
            ]
        for number, part in enumerate(parts):
            file_name, name = ("%".join(p.replace("%b", str(number)) for p in pieces) for pieces in names)
            yield part, file_name, name, selection


def _with(values: tuple[int, ...], axis: int, value: int) -> tuple[int, ...]:
    return (*values[:axis], value, *values[axis + 1 :])


def _hyperslabs(space: h5s.SpaceID, shape: tuple[int, ...]) -> list[Hyperslab]:
    """A selection in an array of this shape. An unlimited one ends where the array does."""
    ones = (1,) * len(shape)
    if space.get_select_type() != h5s.SEL_HYPERSLABS:
        return [((0,) * len(shape), ones, ones, shape)] if space.get_select_type() == h5s.SEL_ALL else []
    if not space.is_regular_hyperslab():
        corners = space.get_select_hyper_blocklist()
        return [(tuple(low), ones, ones, tuple(high - low + 1)) for low, high in corners]
    start, stride, count, block = space.get_regular_hyperslab()
    for axis, (first, step, length) in enumerate(zip(start, stride, shape, strict=False)):
        if count[axis] == h5s.UNLIMITED:
            count = _with(count, axis, max(0, -((first - length) // step)))
        if block[axis] == h5s.UNLIMITED:
            block = _with(block, axis, max(0, length - first))
    return [(start, count, stride, block)]


def _points(slabs: list[Hyperslab], shape: tuple[int, ...]) -> int:
    """How many of the selected points lie inside an array of this shape."""
    return sum(
        math.prod(
            sum(max(0, min(int(block), length - int(start + n * stride))) for n in range(count))
            for start, count, stride, block, length in zip(*slab, shape, strict=True)
        )
        for slab in slabs
    )


def _check_raw(dataset: h5py.Dataset) -> None:
    folder = os.fsdecode(dataset.id.get_access_plist().get_efile_prefix())
    left = dataset.size * dataset.id.get_type().get_size()
    for name, offset, size in dataset.external:
        path, needed = Path(folder, name).absolute(), min(size, left)
        if needed and not path.is_file():
            raise MissingSource(f"the raw file {path} of '{dataset.name}' is missing")
        if needed and (length := path.stat().st_size) < offset + needed:
            raise MissingSource(f"the raw file {path} has {length} of the {offset + needed} bytes needed")
        left -= needed
