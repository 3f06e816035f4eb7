"""Putting a result under its name: whole or not at all, and never over an earlier one."""

from __future__ import annotations

import errno
import itertools
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from amrex_gpp.parallel.ranks import RunError, world

_UNFINISHED = ".partial"
_CURES = {
    errno.ENOSPC: "Free some space",
    errno.EDQUOT: "Free some of the quota",
    errno.EFBIG: "Raise the limit on a file's size (ulimit -f)",
}


def numbered(prefix: str, step: int, suffix: str = "") -> Path:
    return Path(f"{prefix}{step:05d}{suffix}")


def set_aside(path: Path, stand_in: Path | None = None) -> Path | None:
    """Rename `path`, if it exists, to the first free `path.old.N`, and return that. For one rank to call.

    With a `stand_in`, that is renamed instead and `path` stays.
    """
    if not os.path.lexists(path):
        return None
    names = (path.with_name(f"{path.name}.old.{number}") for number in itertools.count(1))
    return (stand_in or path).rename(next(name for name in names if not os.path.lexists(name)))


def remove(path: Path) -> None:
    """Delete a file or a directory, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def unfinished(path: Path) -> Path:
    """The name under which `path` is written. It is hidden, so that `plt*` matches only whole files."""
    return path.with_name(f".{path.name}{_UNFINISHED}")


def flush_to_disk(path: Path) -> None:
    """Wait until a file's bytes, or a directory's names, would survive a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Some network file systems cannot sync a directory.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


def write_failure(path: Path, error: OSError) -> RunError:
    cure = _CURES.get(error.errno or 0, "Check the directory and its permissions")
    reason = os.strerror(error.errno) if error.errno else str(error)
    return RunError(f"cannot write {path}: {reason}. {cure}, or write elsewhere. Earlier output is intact.")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Collective, around work with no communication: an OSError on any rank is a RunError on all."""
    try:
        with world().together():
            yield
    except OSError as error:
        raise write_failure(path, error) from error


@contextmanager
def publishing(path: Path, directory: bool) -> Iterator[Path]:
    """Collective. Yield a temporary path (an empty directory if `directory`), and then rename it to `path`.

    Whatever had that name is set aside. After a failure nothing is left, and an OSError is a RunError on
    every rank. If the body communicates, each stretch of it that can fail on some ranks alone must be
    inside `with world().together():`, or the others would wait for ever.
    """
    path, ranks = Path(path), world()
    temporary = unfinished(path)
    try:
        with writing(path):
            if ranks.rank == 0:
                path.parent.mkdir(parents=True, exist_ok=True)
                remove(temporary)
                if directory:
                    temporary.mkdir()
        failure = None
        try:
            yield temporary
        except OSError as error:
            failure = error
        with writing(path):
            if failure:
                raise failure
        with writing(path):
            if ranks.rank == 0:
                set_aside(path)
                temporary.rename(path)
    except BaseException:
        if ranks.rank == 0:
            with suppress(OSError):
                remove(temporary)
        raise
