"""Private matplotlib figures in the course's style, and their way to PNG."""

import base64
import io
import math
import os
import struct
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import combinations
from typing import Any, ClassVar

import matplotlib as mpl
import numpy as np
from IPython.display import display
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from ...safeguards.arguments import Array
from .. import style

WIDTH = 9.6  # inches, and at 100 dots to the inch about the width of a notebook's output
SHARP = 200  # dots to the inch, in a picture that is at rest

# A slider's callback can run on another thread while a cell executes, and neither matplotlib's
# settings nor its parser for mathematics can be shared between threads.
_LOCK = threading.RLock()


class _StyledParams(mpl.RcParams):
    """matplotlib's settings, with the course's style on top for the one thread that is drawing.

    To change the settings themselves would change the plots of a cell that runs meanwhile, and
    to change them back would undo what that cell has set.
    """

    thread: ClassVar[int] = 0
    ours: ClassVar[dict[str, Any]] = {}

    def __getitem__(self, key: Any) -> Any:
        if key in self.ours and threading.get_ident() == self.thread:
            return self.ours[key]
        return mpl.RcParams.__getitem__(self, key)  # not super(): the class may change meanwhile

    def __setitem__(self, key: Any, value: Any) -> None:
        if key in self.ours and threading.get_ident() == self.thread:
            self.ours[key] = self.validate[key](value)
        else:
            mpl.RcParams.__setitem__(self, key, value)


@contextmanager
def drawing() -> Iterator[None]:
    """Take sole use of our part of matplotlib, and see it in the course's style."""
    with _LOCK:
        usual, before = type(mpl.rcParams), _StyledParams.ours
        _StyledParams.thread = threading.get_ident()
        _StyledParams.ours = dict(style.RC)
        mpl.rcParams.__class__ = _StyledParams
        try:
            yield
        finally:
            mpl.rcParams.__class__, _StyledParams.ours = usual, before


_renderer = lru_cache(maxsize=8)(RendererAgg)


class _SharedAgg(FigureCanvasAgg):
    """Draws on one bitmap with all other figures of its size, so use it only within `drawing`.

    A bitmap of its own would cost each figure 7 MB when sharp, and making a new one at each
    change of resolution would slow the first frame of every drag.
    """

    def get_renderer(self) -> RendererAgg:
        self.renderer = _renderer(*self.get_width_height(physical=True), self.figure.dpi)
        return self.renderer


class Canvas:
    """A figure that pyplot knows nothing of, with its panels in `axes`."""

    def __init__(self, panels: int | str, height: float) -> None:
        self.is_sharpened = False
        self.figure = Figure((WIDTH, height), 100 * _scale(), layout="constrained", facecolor="w")
        self.agg = _SharedAgg(self.figure)
        mosaic = panels if isinstance(panels, str) else "ABCDEFGH"[:panels]
        self.axes: list[Axes] = [ax for _, ax in sorted(self.figure.subplot_mosaic(mosaic).items())]
        in_a_row = mosaic.isalpha() and list(mosaic) == sorted(mosaic)
        sides = {2: ["left", "right"], 3: ["left", "middle", "right"]} if in_a_row else {}
        numbers = [f"panel {i + 1}" for i in range(len(self.axes))]
        self._panel_names = sides.get(len(self.axes), numbers)

    def labelled(self) -> dict[str, Any]:
        """Return the artists that belong in the legend, by label.

        If series in different panels could be confused, each label also names its panel.
        """
        series = [
            (panel, label, artist)
            for panel, ax in enumerate(self.axes)
            for artist, label in zip(*ax.get_legend_handles_labels(), strict=True)
        ]
        looks = [(panel, label, _look(artist)) for panel, label, artist in series]
        if any(_are_confusing(*pair) for pair in combinations(looks, 2)):
            names = self._panel_names
            return {f"{label} ({names[panel]})": artist for panel, label, artist in series}
        return {label: artist for _, label, artist in series}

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

    def shorten_log_labels(self) -> None:
        """Write plain numbers on a short log axis. matplotlib's 2 × 10¹, 3 × 10¹, ... overlap."""
        for axis in (axis for ax in self.axes for axis in (ax.xaxis, ax.yaxis)):
            if axis.get_scale() != "log" or not axis.isDefault_majfmt or not axis.isDefault_majloc:
                continue
            low, high = sorted(axis.get_view_interval())
            if high < 100 * low:
                spread = ticker.LogLocator(subs=(1, 3) if high > 20 * low else (1, 2, 5))
                axis.set_major_locator(spread if high > 5 * low else ticker.MaxNLocator(3))
                axis.set_major_formatter("{x:,g}")
                axis.set_minor_formatter(ticker.NullFormatter())

    @contextmanager
    def sharpened(self) -> Iterator[None]:
        """Draw with enough pixels for a dense screen, and leave the panels just where they are."""
        engine, dpi = self.figure.get_layout_engine(), self.figure.dpi
        self.figure.set(layout_engine="none", dpi=max(dpi, SHARP))
        self.is_sharpened = True
        try:
            yield
        finally:
            self.is_sharpened = False
            self.figure.set(layout_engine=engine or "none", dpi=dpi)

    def pixels(self) -> Array:
        """Return what has been drawn, as rows of RGBA. The next drawing overwrites them."""
        return np.asarray(self.agg.buffer_rgba())


def _look(artist: Any) -> tuple[Any, ...]:
    """Return what a reader sees of a series in the legend."""
    if isinstance(artist, Line2D):
        return "line", to_hex(artist.get_color()), artist.get_linestyle(), artist.get_marker()
    if isinstance(artist, tuple):  # the bars of a chart, or a line with its error bars
        return _look(artist[0]) if artist else ()
    colours = artist.get_facecolor() if hasattr(artist, "get_facecolor") else ()
    return "area", *np.ravel(colours)[:3]


def _are_confusing(first: tuple[Any, ...], second: tuple[Any, ...]) -> bool:
    """Tell whether two series in different panels share a look or a label, but not both."""
    same_panel, same_label, same_look = (a == b for a, b in zip(first, second, strict=True))
    return not same_panel and same_label != same_look


def quick_png(pixels: Array) -> bytes:
    """Encode a frame for a slider.

    Pillow tries five filters on each row, which takes three times as long as using none, and on
    flat colours gives a larger file. It has no setting for that.
    """
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # the 0 before each row says "no filter"
    colours = Image.fromarray(pixels).tobytes("raw", "RGB")
    rows[:, 1:] = np.frombuffer(colours, np.uint8).reshape(height, -1)
    header = struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0)  # 8 bits of red, green and blue
    chunks = b"IHDR" + header, b"IDAT" + zlib.compress(rows.data, 1), b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )


def small_png(pixels: Array) -> bytes:
    """Encode a picture to be stored, with a palette, which makes it a third of the size."""
    image, file = Image.fromarray(pixels).convert("RGB"), io.BytesIO()
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(file, "png")
    return file.getvalue()


def still_output(pixels: Array, text: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the data and the metadata of a notebook output that holds a described picture."""
    data = {"image/png": base64.b64encode(small_png(pixels)).decode(), "text/plain": text}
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
        canvas.figure.dpi = max(canvas.figure.dpi, SHARP)
        canvas.shorten_log_labels()
        canvas.place_legend()
        canvas.agg.draw()
        data, metadata = still_output(canvas.pixels(), description)
    display(data, metadata=metadata, raw=True)


def _scale() -> int:
    scale = os.environ.get("LECTUREKIT_SCALE", "1")
    if scale not in ("1", "2", "3"):
        raise ValueError(f"LECTUREKIT_SCALE must be 1, 2 or 3, not {scale!r}.")
    return int(scale)
