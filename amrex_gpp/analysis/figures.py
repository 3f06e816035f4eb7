"""What all figures share."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from amrex_gpp.inputs import InputError
from amrex_gpp.snapshots.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from PIL.Image import Image
else:
    Figure = Any  # for annotations: Matplotlib is slow to import


def new_figure(width: float, height: float) -> Figure:
    """A figure that needs no screen, shows itself in a notebook, and leaves pyplot's state alone."""
    from amrex_gpp.analysis.notebook_figure import NotebookFigure

    return NotebookFigure(figsize=(width, height), dpi=110, layout="constrained")


def palette_image(figure: Figure, dpi: int) -> Image:
    """In 256 colours that span those present. A choice by their frequency would flatten a small core."""
    import PIL.Image

    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=dpi)
    with PIL.Image.open(file) as image:
        return image.convert("RGB").quantize(256, PIL.Image.Quantize.MAXCOVERAGE, kmeans=1)


def with_unit(label: str, snapshot: Snapshot, kind: str) -> str:
    unit = snapshot.metadata["units"].get(kind)
    if not unit:
        return label
    comoving = is_expanding(snapshot) and kind in ("length", "density")
    return f"{label} ({'comoving ' * comoving}{unit.replace('^2', '²').replace('^3', '³')})"


def is_expanding(snapshot: Snapshot) -> bool:
    return snapshot.metadata["parameters"]["cosmology.initial_redshift"] is not None


def moment(snapshot: Snapshot) -> str:
    if is_expanding(snapshot):
        return f"redshift {round(1 / snapshot.metadata['scale_factor'] - 1, 9) + 0.0:.3g}"
    return f"t = {snapshot.time:.6g} {snapshot.metadata['units'].get('time', '')}".strip()


def set_title(axes: Any, text: str) -> None:
    """A title that stays text, whatever a directory is called."""
    axes.set_title(text, parse_math=False, fontsize="medium")


def add_legend(axes: Any, **options: Any) -> None:
    """Its labels stay text too."""
    for text in axes.legend(**{"fontsize": "small", "frameon": False} | options).get_texts():
        text.set_parse_math(False)


def label_log_axes(figure: Figure) -> None:
    """Matplotlib's labels between the powers of ten run into each other on an axis of about one decade."""
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    for axis in (each.xaxis for each in figure.axes if each.get_xscale() == "log"):
        low, high = axis.get_view_interval()
        if high < 100 * low:
            steps = (1, 2, 5) if high > 5 * low else (1, 1.5, 2, 3, 5, 7)
            axis.set_major_locator(LogLocator(subs=steps))
            axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())


def check_same_units(snapshots: Sequence[Snapshot]) -> None:
    """Runs can share an axis or a colour scale only then."""

    def units(snapshot: Snapshot) -> str:
        if not snapshot.metadata["units"]:
            return "code units"
        return "comoving units" if is_expanding(snapshot) else "physical units"

    if len(examples := {units(each): each.path for each in snapshots}) > 1:
        found = " and ".join(f"{path} is in {name}" for name, path in examples.items())
        raise InputError(f"{found}. Draw them one at a time.")
