"""A movie of a run's slices."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from amrex_gpp.analysis.figures import new_figure
from amrex_gpp.analysis.slices import Slice, annotate, colour_label, colour_scale, draw_slice
from amrex_gpp.inputs import InputError


def write_movie(
    frames: Sequence[Slice], path: str | Path, frames_per_second: float = 10.0, decades: float = 6.0
) -> None:
    """All frames share one colour scale. A .gif needs only matplotlib; any other kind needs ffmpeg."""
    figure = new_figure(6.0, 5.0)
    from matplotlib.animation import FFMpegWriter, PillowWriter

    is_gif = Path(path).suffix.lower() == ".gif"
    if not (is_gif or FFMpegWriter.isAvailable()):
        raise InputError(f"{path} needs ffmpeg, which is not installed. Install it, or write a .gif.")
    if not frames_per_second > 0:
        raise InputError(f"the frame rate is {frames_per_second}. Use a positive one.")
    writer = (PillowWriter if is_gif else FFMpegWriter)(fps=frames_per_second)  # type: ignore[arg-type]
    axes, scale = figure.subplots(), colour_scale(frames, decades)
    with writer.saving(figure, str(path), dpi=100):
        for number, frame in enumerate(frames):
            axes.clear()
            image = draw_slice(axes, frame, scale)
            annotate(axes, frame)
            if number == 0:
                figure.colorbar(image, label=colour_label(frame))
            writer.grab_frame()
            # Later frames keep the first one's layout, or the picture would jitter.
            figure.set_layout_engine("none")
