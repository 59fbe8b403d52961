"""Paint the frames of a figure quickly.

Axes, ticks and the legend are most of matplotlib's cost, so they are drawn once and kept as a
bitmap. A frame restores that bitmap, and paints only the changing artists on it.
"""

import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ...safeguards.arguments import Array
from .. import style
from .canvas import WIDTH, Canvas

T = TypeVar("T")


class Painter:
    """Keeps the background of a canvas. Use it only within `drawing`."""

    def __init__(self, canvas: Canvas) -> None:
        self._canvas = canvas
        self._backgrounds: dict[float, Any] = {}  # by dots to the inch
        self._background_key: Any = None

    def fix_limits(self, draw: Callable[..., object]) -> None:
        """End all autoscaling. Limits that nobody has set take in what ``draw(*axes)`` adds."""
        axes = self._canvas.axes
        with self._temporary_artists():
            if any(ax.get_autoscalex_on() or ax.get_autoscaley_on() for ax in axes):
                draw(*axes)
            for ax in axes:
                ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
        self._canvas.shorten_log_labels()

    def paint(self, draw: Callable[..., T]) -> T:
        """Call ``draw(*axes)``, paint what it adds, and take that off the axes again."""
        with self._temporary_artists() as added:
            result = draw(*self._canvas.axes)
            artists = sorted(added(), key=Artist.get_zorder)
            self._restore_background(artists)
            for artist in artists:
                self._canvas.figure.draw_artist(artist)
        return result

    @contextmanager
    def _temporary_artists(self) -> Iterator[Callable[[], list[Artist]]]:
        """Yield a function that lists the artists added since. Remove those at the end."""
        axes = self._canvas.axes
        fixed = {artist for ax in axes for artist in ax.get_children()}
        containers = [len(ax.containers) for ax in axes]

        def added() -> list[Artist]:
            return [artist for ax in axes for artist in ax.get_children() if artist not in fixed]

        try:
            yield added
        finally:
            for artist in added():
                artist.remove()
            for ax, count in zip(axes, containers, strict=True):
                del ax.containers[count:]
                ax.set_prop_cycle(None)

    def forget_sharp_background(self) -> None:
        """Free 5 MB, which may never be needed again."""
        coarsest = min(self._backgrounds)
        self._backgrounds = {coarsest: self._backgrounds[coarsest]}

    def _restore_background(self, artists: list[Artist]) -> None:
        canvas = self._canvas
        key: list[Any] = [list(canvas.labelled())]
        for ax in canvas.axes:
            key += [ax.get_xlim(), ax.get_ylim(), ax.get_xscale(), ax.get_yscale(), ax.get_aspect()]
            key += [ax.get_title(), ax.get_xlabel(), ax.get_ylabel()]
        if key != self._background_key and not canvas.is_sharpened:
            self._backgrounds, self._background_key = {}, key
            canvas.place_legend()
            # The layout iterates from where the panels are. Starting each time from the grid
            # makes a picture depend on the settings alone, not on the way to them.
            for ax in canvas.axes:
                if (place := ax.get_subplotspec()) is not None:
                    ax.set_subplotspec(place)
        if (dpi := canvas.figure.dpi) in self._backgrounds:
            canvas.agg.restore_region(self._backgrounds[dpi])
            return
        for artist in artists:
            artist.set_visible(False)
        canvas.agg.draw()
        self._backgrounds[dpi] = canvas.agg.copy_from_bbox(canvas.figure.bbox)
        for artist in artists:
            artist.set_visible(True)


def with_caption(pixels: Array, caption: str) -> Array:
    """Return the picture with a text written under it."""
    lines = [part for line in caption.splitlines() for part in textwrap.wrap(line, 104)]
    dpi = pixels.shape[1] / WIDTH
    strip = Figure((WIDTH, 0.24 * len(lines) + 0.12), round(dpi), facecolor="w")
    look = {"size": 11.5, "va": "center", "linespacing": 1.35, "color": style.BLACK}
    strip.text(0.012, 0.5, "\n".join(lines), look, parse_math=False)
    agg = FigureCanvasAgg(strip)
    agg.draw()
    return np.vstack([pixels, np.asarray(agg.buffer_rgba())])
