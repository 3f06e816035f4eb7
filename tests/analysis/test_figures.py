"""What all figures share."""

import numpy as np
from matplotlib import colormaps

from amrex_gpp.analysis.figures import new_figure, palette_image


def test_a_palette_keeps_the_colours_of_a_small_core():
    """A halo of many dark colours fills the picture, and each bright one has a single pixel."""
    pixels = np.random.default_rng(1).integers(0, 60, (200, 200, 3), dtype=np.uint8)
    core = colormaps["inferno"](np.arange(156, 256), bytes=True)[:, :3]
    pixels[100, :100] = core
    figure = new_figure(2, 2)
    figure.set_dpi(100)
    figure.figimage(pixels, origin="upper")
    shown = np.asarray(palette_image(figure, 100).convert("RGB"))[100, :100]
    assert np.abs(shown.astype(int) - core).max() <= 12
