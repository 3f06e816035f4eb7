"""Locks on the names of output, which the system lifts when their process dies. For one rank to call."""

from __future__ import annotations

import errno
import fcntl
import os
import socket
import time
from contextlib import suppress
from pathlib import Path

# A process does not conflict with its own POSIX locks, and loses them if it closes the file anywhere.
_held: set[str] = set()
os.register_at_fork(after_in_child=_held.clear)


class Taken(Exception):
    """The argument says who has the lock."""


class Lock:
    """A hidden file that exists, with any directories made for it, only while the lock is held.

    One that a killed process left is not locked, and is taken over. Unlike `flock`, a POSIX lock does not
    pass to a forked child, which might outlive the run.
    """

    def __init__(self, path: Path, patience: float) -> None:
        """Raises Taken after `patience` seconds, or OSError if the file system cannot lock.

        Where no file can be made nothing is locked: the output cannot be written either, and says why.
        """
        self._path, self._descriptor = os.path.realpath(path), -1
        if self._path in _held:
            raise Taken("another simulation in this process")
        self._new_directories = [each for each in Path(self._path).parents if not os.path.exists(each)]
        deadline = time.monotonic() + patience
        try:
            while not self._try():
                if time.monotonic() > deadline:
                    raise Taken(self._holder())
                time.sleep(0.02)
        except OSError:
            there = os.path.exists(self._path)
            self._tidy()
            if there:
                raise
            return
        _held.add(self._path)
        with suppress(OSError):
            os.ftruncate(self._descriptor, 0)
            os.write(self._descriptor, f"process {os.getpid()} on {socket.gethostname()}".encode())

    def _try(self) -> bool:
        Path(self._path).parent.mkdir(parents=True, exist_ok=True)
        descriptor = -1
        try:
            descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last holder may have deleted the file since it was opened.
            if os.path.samestat(os.fstat(descriptor), os.stat(self._path)):
                self._descriptor = descriptor
        except OSError as error:
            busy = descriptor >= 0 and error.errno in (errno.EAGAIN, errno.EACCES, errno.ENOENT, errno.ESTALE)
            # It may also have deleted a directory that it made.
            if not busy and Path(self._path).parent.exists():
                raise
        finally:
            if descriptor not in (-1, self._descriptor):
                os.close(descriptor)
        return self._descriptor >= 0

    def _holder(self) -> str:
        with suppress(OSError):
            return Path(self._path).read_text(errors="replace")[:100] or "another process"
        return "another process"

    def release(self) -> None:
        if self._descriptor >= 0:
            _held.discard(self._path)
            self._tidy()

    def _tidy(self) -> None:
        with suppress(OSError):
            if self._descriptor >= 0 or os.access(self._path, os.W_OK):
                os.unlink(self._path)
        if self._descriptor >= 0:
            os.close(self._descriptor)
            self._descriptor = -1
        with suppress(OSError):
            for directory in self._new_directories:
                directory.rmdir()
