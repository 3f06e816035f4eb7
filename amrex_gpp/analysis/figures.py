"""What all figures share."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, Any

from amrex_gpp.inputs import InputError
from amrex_gpp.snapshots.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from PIL.Image import Image
else:
    Figure = Any  # for annotations: matplotlib is optional, and slow to import


def new_figure(width: float, height: float) -> Figure:
    """A figure that needs no screen and leaves pyplot's state alone."""
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise InputError("figures need matplotlib. Install amrex-gpp with its extra `analysis`.") from error
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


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
        return f"redshift {1 / snapshot.metadata['scale_factor'] - 1:.3g}"
    return f"t = {snapshot.time:.6g} {snapshot.metadata['units'].get('time', '')}".strip()


def set_title(axes: Any, text: str) -> None:
    """A title that stays text, whatever a directory is called."""
    axes.set_title(text, parse_math=False, fontsize="medium")
