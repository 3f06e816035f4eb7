"""A CSV file that grows a row at a time, and goes on across restarts."""

from __future__ import annotations

import csv
import io
import os
import shutil
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from amrex_gpp.output.checkpoint_header import SeriesMark
from amrex_gpp.output.files import flush_to_disk, remove, set_aside, unfinished, writing
from amrex_gpp.parallel.ranks import world


def _line(values: Iterable[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(values)
    return text.getvalue().encode()


class Series:
    """Every method is collective; rank 0 writes. `mark` is None until there is a row."""

    def __init__(self, path: Path, mark: SeriesMark | None) -> None:
        self.path, self.mark = path, mark

    def resume(self, columns: Iterable[str]) -> bool:
        """Go on from the mark, if the file has these columns and is unchanged up to there.

        A file that goes further is set aside whole. Returns False if the next row will start a new file.
        """
        fits = False
        with writing(self.path):
            if self.mark and world().rank == 0 and self.path.is_file():
                fits = self._begins_as_marked(self.mark, _line(columns))
                if fits and self.path.stat().st_size > self.mark.size:
                    self._cut_back(self.mark.size)
        if not world().broadcast(fits):
            self.mark = None
        return self.mark is not None

    def _begins_as_marked(self, mark: SeriesMark, heading: bytes) -> bool:
        if self.path.stat().st_size < mark.size:
            return False
        with self.path.open("rb") as stream:
            start = stream.read(mark.size)
        return start.startswith(heading) and zlib.crc32(start) == mark.crc32

    def _cut_back(self, size: int) -> None:
        # The copy is what is set aside: a kill at any moment leaves the series under its name.
        copy = unfinished(self.path)
        try:
            shutil.copyfile(self.path, copy)
            set_aside(self.path, stand_in=copy)
        finally:
            remove(copy)
        os.truncate(self.path, size)

    def append(self, row: Mapping[str, Any]) -> None:
        data = _line(row.values()) if self.mark else _line(row) + _line(row.values())
        _, size, crc32 = self.mark or (0, 0, 0)
        with writing(self.path):
            if world().rank == 0:
                if not self.mark:
                    self.path.parent.mkdir(parents=True, exist_ok=True)
                    set_aside(self.path)
                self._write(data, size)
        self.mark = SeriesMark(row["step"], size + len(data), zlib.crc32(data, crc32))

    def _write(self, data: bytes, size: int) -> None:
        try:
            with self.path.open("ab") as stream:
                stream.write(data)
        except OSError:
            # A full disk takes part of a row.
            if self.path.is_file():
                os.truncate(self.path, size)
            raise

    def flush_to_disk(self) -> None:
        with writing(self.path):
            if self.mark and world().rank == 0:
                flush_to_disk(self.path)
