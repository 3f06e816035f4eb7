"""A movie of a run's slices."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from amrex_gpp.analysis.figures import new_figure, palette_image
from amrex_gpp.analysis.slices import Slice, annotate, colour_label, colour_scale, draw_slice
from amrex_gpp.inputs import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI = 100


def write_movie(
    frames: Sequence[Slice], path: str | Path, frames_per_second: float = 10.0, decades: float = 6.0
) -> None:
    """All frames share one colour scale. A .gif needs only matplotlib; any other kind needs ffmpeg."""
    figure = new_figure(6.0, 5.0)
    from matplotlib.animation import FFMpegWriter

    is_gif = Path(path).suffix.lower() == ".gif"
    if not (is_gif or FFMpegWriter.isAvailable()):
        raise InputError(f"{path} needs ffmpeg, which is not installed. Install it, or write a .gif.")
    if not frames_per_second > 0:
        raise InputError(f"the frame rate is {frames_per_second}. Use a positive one.")
    if is_gif:
        first, *rest = (palette_image(each, _DPI) for each in _draw_in_turn(figure, frames, decades))
        first.save(path, save_all=True, append_images=rest, duration=int(1000 / frames_per_second), loop=0)
        return
    writer = FFMpegWriter(fps=frames_per_second)  # type: ignore[arg-type]
    with writer.saving(figure, str(path), dpi=_DPI):
        for _ in _draw_in_turn(figure, frames, decades):
            writer.grab_frame()


def _draw_in_turn(figure: Figure, frames: Sequence[Slice], decades: float) -> Iterator[Figure]:
    axes, scale = figure.subplots(), colour_scale(frames, decades)
    for number, frame in enumerate(frames):
        axes.clear()
        image = draw_slice(axes, frame, scale)
        annotate(axes, frame)
        if number == 0:
            figure.colorbar(image, label=colour_label(frame))
        yield figure
        # Later frames keep the first one's layout, or the picture would jitter.
        figure.set_layout_engine("none")
