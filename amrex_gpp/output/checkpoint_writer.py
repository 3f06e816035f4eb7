"""Writing a checkpoint. Each rank writes its own boxes to its own file."""

from __future__ import annotations

import math
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from amrex_gpp.matter.particles.species import Species
from amrex_gpp.mesh.data import BoxData
from amrex_gpp.output import checkpoint_header as form
from amrex_gpp.output.checkpoint_header import HEADER_NAME, Block, SeriesMark, StoredField, StoredLevel
from amrex_gpp.output.files import flush_to_disk, publishing, writing
from amrex_gpp.parallel.ranks import world
from amrex_gpp.state import RunState
from amrex_gpp.version import __version__

# A block is all the memory that writing or reading needs beside the fields.
_BLOCK_VALUES = 1 << 19


def write_checkpoint(state: RunState, path: Path, run: str, series: dict[str, SeriesMark]) -> None:
    """Collective. `path` appears only once all of it is on the disk."""
    ranks, grids = world(), state.hierarchy.grids
    fields = [state.fields(grid.level) for grid in grids]
    species = state.system.particles.species if state.system.particles else {}
    with publishing(path, directory=True) as directory:
        with writing(path):
            data = directory / form.data_name(ranks.rank)
            with data.open("wb") as stream:
                mine = [{name: list(_write(stream, f)) for name, f in each.items()} for each in fields]
                particles = {name: list(_write_particles(stream, s)) for name, s in species.items()}
                size = stream.tell()
            flush_to_disk(data)
        sizes, of_fields, of_particles = zip(*ranks.gather((size, mine, particles)), strict=True)
        with writing(path):
            if ranks.rank == 0:
                stored = [StoredLevel(grid.boxes.tolist(), {}) for grid in grids]
                for number, each in enumerate(fields):
                    for name, field in each.items():
                        blocks = [block for share in of_fields for block in share[number][name]]
                        stored[number].fields[name] = StoredField(field.components, blocks)
                header = form.Header(
                    code_version=__version__,
                    run=run,
                    written=time.time(),
                    physical_units=state.settings.physical_units,
                    physics=state.settings.physics_keys(),
                    state=state.stored(),
                    series=series,
                    file_sizes=list(sizes),
                    levels=stored,
                    particles={
                        name: [block for each in of_particles for block in each[name]] for name in species
                    },
                )
                (directory / HEADER_NAME).write_bytes(form.encode_header(header))
                flush_to_disk(directory / HEADER_NAME)
                flush_to_disk(directory)
    with writing(path):
        if ranks.rank == 0:
            flush_to_disk(path.parent)


def _write(stream: BinaryIO, field: BoxData) -> Iterator[Block]:
    for array, (x0, y0, z0, x1, y1, z1) in zip(field.arrays, field.layout.local_boxes.tolist(), strict=True):
        planes = max(1, _BLOCK_VALUES // math.prod(array[:, 0].shape))
        for z in range(z0, z1, planes):
            values = np.ascontiguousarray(array[:, z - z0 : z - z0 + planes], dtype="<f8").data
            box = [x0, y0, z, x1, y1, min(z + planes, z1)]
            yield Block(box, world().rank, stream.tell(), zlib.crc32(values))
            stream.write(values)


def _write_particles(stream: BinaryIO, species: Species) -> Iterator[form.ParticleBlock]:
    """In their present order, on which the rounding of their density depends."""
    for first in range(0, len(species.ids), count := _BLOCK_VALUES // form.PARTICLE_VALUES):
        some = slice(first, first + count)
        data = species.ids[some].astype("<i8").tobytes() + species.values[:, some].astype("<f8").tobytes()
        yield form.ParticleBlock(len(species.ids[some]), world().rank, stream.tell(), zlib.crc32(data))
        stream.write(data)
