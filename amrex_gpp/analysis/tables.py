"""Measurements at several times, as one table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np


def stacked(curves: Sequence[Any], names: Sequence[str]) -> dict[str, np.ndarray]:
    """The curves' arrays of these names, end to end, after a column of their snapshots' times."""
    times = np.repeat(
        [each.snapshot.time for each in curves], [len(getattr(each, names[0])) for each in curves]
    )
    return {"time": times} | {
        name: np.concatenate([getattr(each, name) for each in curves]) for name in names
    }
