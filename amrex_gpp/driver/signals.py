"""Signals that ask a run to stop, held until the step is over. This module imports nothing heavy."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

FROM_SCHEDULER = (signal.SIGTERM, signal.SIGUSR1)
ALL = (*FROM_SCHEDULER, signal.SIGINT)

_held: list[int] = []


def held() -> int:
    """The first signal that has come, or 0."""
    return _held[0] if _held else 0


def hold(number: int) -> None:
    """Act as if this signal had come, as it has to another rank."""
    if not _held:
        _held.append(number)


def _handle(number: int, frame: object) -> None:
    if number == signal.SIGINT and number in _held:
        _held.clear()
        raise KeyboardInterrupt
    _held.append(number)


@contextmanager
def holding(numbers: Sequence[int], pass_on: bool) -> Iterator[None]:
    """Hold these signals, but not a second Ctrl-C. With `pass_on`, their former handler then gets them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    former = {number: signal.signal(number, _handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in former.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        first = held()
        _held.clear()
    if first and pass_on:
        signal.raise_signal(first)
