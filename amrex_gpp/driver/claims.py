"""One live writer for each name of output."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from amrex_gpp.driver.schedule import OUTPUTS, scheduled
from amrex_gpp.inputs import Settings
from amrex_gpp.output.locks import Lock, Taken
from amrex_gpp.parallel.ranks import world

# Seconds to wait for a process that has just been killed to let go, and for another run to finish one file.
_DYING, _ONE_FILE = 0.3, 60.0


class Claims:
    """`warnings` collects messages for the caller to show and clear."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._are_held = self._has_warned = False
        self.warnings: list[str] = []

    @contextmanager
    def held(self) -> Iterator[None]:
        """Collective, and may be nested. Raises InputError if a live run writes to one of our names."""
        if self._are_held:
            yield
            return
        with ExitStack() as stack:
            with world().together():
                for kind in scheduled(self._settings) if world().rank == 0 else ():
                    self._claim(kind, stack)
            self._are_held = True
            try:
                yield
            finally:
                self._are_held = False

    def _claim(self, kind: str, stack: ExitStack) -> None:
        key, path = OUTPUTS[kind].key, OUTPUTS[kind].path(self._settings, 0)
        name = self._settings[key]
        try:
            stack.callback(Lock(path.parent / f".{path.name}.lock", _DYING).release)
        except Taken as holder:
            cure = (
                "Wait for it, or use another directory or other names. If both are ranks of one job, "
                "the launcher's variables did not reach them: see docs/parallel.md."
            )
            raise self._settings.error(key, f"a live run ({holder}) is writing {name}", cure) from None
        except OSError as error:
            if not self._has_warned:
                self._has_warned, problem = True, f"cannot lock {name}: {error.strerror}"
                cure = "The run goes on; see to it that no other run writes there."
                self.warnings.append(self._settings.describe(key, problem, cure))


@contextmanager
def in_turn(path: Path) -> Iterator[None]:
    """Keep runs that share a name from writing under it at the same moment. None of them is refused."""
    with ExitStack() as stack:
        with suppress(Taken, OSError):
            if world().rank == 0:
                stack.callback(Lock(path.parent / f".{path.name}.turn", _ONE_FILE).release)
        yield
