"""A figure that a notebook shows. This module loads Matplotlib, so it is imported on first use."""

import io

from matplotlib.figure import Figure


class NotebookFigure(Figure):
    """IPython learns to show a plain Figure only once pyplot has drawn something."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png")
        return file.getvalue()
