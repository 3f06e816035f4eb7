"""A checkpoint's header: what it says, and its bytes. docs/checkpoints.md describes the format."""

from __future__ import annotations

import hashlib
import json
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from amrex_gpp.inputs import InputError

# Format 2 adds particles. A checkpoint with none is still written as format 1.
FORMAT_VERSION = 2
HEADER_NAME = "Header"
VALUE_BYTES = 8
# An id, a position, a momentum and a mass.
PARTICLE_VALUES = 8

_SEAL = re.compile(rb"sha256 ([0-9a-f]{64})\n")
_TITLE = re.compile(rb"amrex-gpp checkpoint, format (\d{1,9})\n")
_LARGEST_INDEX = 2**41


class Damaged(Exception):
    """A checkpoint is not what was written. The message says how."""


class Block(NamedTuple):
    """Values on one box, indexed [component, z, y, x], and where they are stored."""

    box: list[int]
    file: int
    offset: int
    crc32: int

    @property
    def shape(self) -> tuple[int, ...]:
        """(z, y, x)"""
        return tuple(self.box[axis + 3] - self.box[axis] for axis in (2, 1, 0))


class StoredField(NamedTuple):
    components: int
    blocks: list[Block]

    def bytes_of(self, block: Block) -> int:
        return VALUE_BYTES * self.components * math.prod(block.shape)


class StoredLevel(NamedTuple):
    boxes: list[list[int]]
    fields: dict[str, StoredField]


class ParticleBlock(NamedTuple):
    """The ids of some particles, and then their seven rows of values."""

    particles: int
    file: int
    offset: int
    crc32: int

    @property
    def size(self) -> int:
        return PARTICLE_VALUES * VALUE_BYTES * self.particles


class SeriesMark(NamedTuple):
    """How far a time series had got: its last step, and the length and checksum of its file."""

    step: int
    size: int
    crc32: int


@dataclass(frozen=True)
class Header:
    """`run` is shared by a run and its unchanged restarts; `written` is in seconds since 1970."""

    code_version: str
    run: str
    written: float
    physical_units: bool
    physics: dict[str, Any]
    state: dict[str, Any]
    series: dict[str, SeriesMark]
    file_sizes: list[int]
    levels: list[StoredLevel]
    particles: dict[str, list[ParticleBlock]] = field(default_factory=dict)

    @property
    def integrator(self) -> str:
        """The first release did not store its automatic choice, which was rk4 with any of these keys."""
        stencil = any(map(self.physics.get, ("amr.max_level", "gpp.stencil", "gpp.ko_epsilon")))
        named = self.state.get("integrator") or self.physics.get("gpp.integrator")
        return str(named or ("rk4" if stencil else "split4"))


def data_name(file: int) -> str:
    return f"Data_{file:05d}"


def seal(body: bytes) -> bytes:
    return f"sha256 {hashlib.sha256(body).hexdigest()}\n".encode() + body


def encode_header(header: Header) -> bytes:
    levels = [
        {"boxes": level.boxes, "fields": {name: each._asdict() for name, each in level.fields.items()}}
        for level in header.levels
    ]
    entries, version = vars(header) | {"levels": levels}, FORMAT_VERSION
    if not header.particles:
        del entries["particles"]
        version = 1
    return seal(f"amrex-gpp checkpoint, format {version}\n{json.dumps(entries)}\n".encode())


def read_header(directory: Path) -> Header:
    """Raises Damaged, or InputError for a format that this version does not know."""
    try:
        data = (directory / HEADER_NAME).read_bytes()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        raise Damaged(f"it has no {HEADER_NAME}") from None
    sealed = _SEAL.match(data)
    if not sealed or seal(data[sealed.end() :]) != data:
        raise Damaged(f"its {HEADER_NAME} is truncated or altered")
    title = _TITLE.match(data, sealed.end())
    if not title:
        raise Damaged(f"its {HEADER_NAME} is not a checkpoint's")
    if not 1 <= int(title[1]) <= FORMAT_VERSION:
        raise InputError(
            f"{directory} has checkpoint format {int(title[1])}, and this version of amrex-gpp reads up to "
            f"{FORMAT_VERSION}. Restart with the version that wrote it."
        )
    try:
        return _parse(json.loads(data[title.end() :]))
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        raise Damaged(f"its {HEADER_NAME} is malformed ({type(error).__name__}: {error!s:.80})") from None


def _parse(raw: Any) -> Header:
    state = _a(dict, raw["state"])
    _index(state["step"])
    return Header(
        _a(str, raw["code_version"]),
        _a(str, raw["run"]),
        _real(raw["written"]),
        _a(bool, raw["physical_units"]),
        _a(dict, raw["physics"]),
        state | {name: _real(state[name]) for name in ("time", "dt", "regrid_progress", "absorbed_mass")},
        {name: SeriesMark(*map(_index, mark)) for name, mark in _a(dict, raw["series"]).items()},
        [_index(size, 2**63) for size in raw["file_sizes"]],
        [_level(level) for level in raw["levels"]],
        {
            name: [ParticleBlock(*(_index(each, 2**63) for each in block)) for block in blocks]
            for name, blocks in _a(dict, raw.get("particles", {})).items()
        },
    )


def _level(raw: Any) -> StoredLevel:
    fields = {
        name: StoredField(_index(each["components"]), [_block(*block) for block in each["blocks"]])
        for name, each in _a(dict, raw["fields"]).items()
    }
    return StoredLevel([_box(box) for box in raw["boxes"]], fields)


def _block(box: Any, file: Any, offset: Any, crc32: Any) -> Block:
    return Block(_box(box), _index(file), _index(offset, 2**63), _index(crc32))


def _box(raw: Any) -> list[int]:
    box = [_a(int, each) for each in raw]
    if len(box) != 6 or not all(-_LARGEST_INDEX < box[d] < box[d + 3] < _LARGEST_INDEX for d in range(3)):
        raise ValueError(f"{box} is not a box")
    return box


def _a(kind: type, value: Any) -> Any:
    if type(value) is not kind:
        raise TypeError(f"expected {kind.__name__}, found {type(value).__name__}")
    return value


def _index(value: Any, limit: int = _LARGEST_INDEX) -> int:
    if not 0 <= _a(int, value) < limit:
        raise ValueError(f"{value} is out of range")
    return value


def _real(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError(f"{value} is not finite")
    return float(value)
