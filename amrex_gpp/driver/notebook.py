"""What a simulation shows in a notebook: its summary, and a bar that needs no widgets."""

from __future__ import annotations

import html
import sys
from collections.abc import Mapping
from typing import Any


def running_cell() -> int | None:
    """The number of the notebook's cell that is running, or None outside a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    # IPython in a terminal has no kernel, and cannot change what it has shown.
    return shell.execution_count if getattr(shell, "kernel", None) else None  # type: ignore[union-attr]


def html_table(title: str, rows: Mapping[str, str]) -> str:
    left = 'style="text-align: left"'
    cells = (
        f"<tr><th {left}>{html.escape(k)}</th><td {left}>{html.escape(v)}</td></tr>" for k, v in rows.items()
    )
    return f"<table><caption {left}>{html.escape(title)}</caption>{''.join(cells)}</table>"


class NotebookBar:
    """One output for each cell, which changes in place: a loop over `run` adds no more."""

    def __init__(self) -> None:
        self._cell: int | None = None
        self._handle: Any = None

    def show(self, fraction: float, status: str, *notes: str) -> None:
        from IPython.display import display

        lines = [f"{fraction:.0%} {status}", *filter(None, notes)]
        bar = f'<progress value="{fraction:.3f}" max="1" style="width: 14em"></progress> '
        content = {"text/plain": "\n".join(lines), "text/html": bar + "<br>".join(map(html.escape, lines))}
        if self._handle is not None and self._cell == running_cell():
            self._handle.update(content, raw=True)
        else:
            self._cell, self._handle = running_cell(), display(content, raw=True, display_id=True)
