"""Private matplotlib figures in the course's style, and their way to PNG."""

import base64
import io
import math
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from ...safeguards.arguments import Array
from .. import style

WIDTH = 9.6  # inches, and at 100 dots to the inch about the width of a notebook's output

# A slider's callback can run on another thread while a cell executes, and neither matplotlib's
# settings nor its parser for mathematics can be shared between threads.
_LOCK = threading.RLock()


@contextmanager
def drawing() -> Iterator[None]:
    """Take sole use of matplotlib, set to the course's style."""
    with _LOCK, mpl.rc_context(style.RC):
        yield


class Canvas:
    """A figure that pyplot knows nothing of, with its panels in `axes`."""

    def __init__(self, panels: int | str, height: float) -> None:
        self.scale = _scale()
        self.figure = Figure((WIDTH, height), 100 * self.scale, layout="constrained", facecolor="w")
        self.agg = FigureCanvasAgg(self.figure)
        mosaic = panels if isinstance(panels, str) else "ABCDEFGH"[:panels]
        self.axes: list[Axes] = [ax for _, ax in sorted(self.figure.subplot_mosaic(mosaic).items())]

    def labelled(self) -> dict[str, Any]:
        """Return the artists that belong in the legend, by label."""
        pairs = (zip(*ax.get_legend_handles_labels(), strict=True) for ax in self.axes)
        return {label: artist for panel in pairs for artist, label in panel}

    def place_legend(self) -> None:
        """Put one legend under all the panels, where it cannot cover the data."""
        entries = self.labelled()
        self.figure.legends.clear()
        for rows in range(1, len(entries) + 1):
            self.figure.legends.clear()
            columns = math.ceil(len(entries) / rows)
            legend = self.figure.legend(
                entries.values(), entries.keys(), loc="outside lower center", ncols=columns
            )
            for handle in legend.legend_handles:
                if isinstance(handle, Line2D):
                    handle.set(markersize=8, alpha=1)
            if legend.get_window_extent().width <= self.figure.bbox.width:
                break

    def pixels(self) -> Array:
        """Return what has been drawn, as a view of rows of RGBA."""
        return np.asarray(self.agg.buffer_rgba())


def to_png(pixels: Array, *, fast: bool = False) -> bytes:
    """Encode pixels: quickly for a slider, or with a palette (a third the size) to be stored."""
    image, file = Image.fromarray(pixels).convert("RGB"), io.BytesIO()
    if fast:
        image.save(file, "png", compress_level=1)
    else:
        image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(file, "png")
    return file.getvalue()


def still_output(pixels: Array, text: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the data and the metadata of a notebook output that holds a described picture."""
    data = {"image/png": base64.b64encode(to_png(pixels)).decode(), "text/plain": text}
    return data, {"image/png": {"width": round(100 * WIDTH), "alt": text}}


@contextmanager
def picture(description: str, *, panels: int | str = 1, height: float = 3.4) -> Iterator[Any]:
    """Show a still figure in the course's style, with a legend for whatever has a label.

    Parameters
    ----------
    description
        What the figure shows, for a reader who cannot see it.
    panels
        How many panels stand side by side, or a matplotlib mosaic such as ``"AAB"``.
    height
        In inches.

    Yields
    ------
    The axes, or a list of them if there are several panels.
    """
    with drawing():
        canvas = Canvas(panels, height)
        yield canvas.axes[0] if len(canvas.axes) == 1 else canvas.axes
        canvas.place_legend()
        canvas.agg.draw()
    data, metadata = still_output(canvas.pixels(), description)
    display(data, metadata=metadata, raw=True)


def _scale() -> int:
    scale = os.environ.get("LECTUREKIT_SCALE", "1")
    if scale not in ("1", "2", "3"):
        raise ValueError(f"LECTUREKIT_SCALE must be 1, 2 or 3, not {scale!r}.")
    return int(scale)
