"""Play and Step: let the count on one slider grow, a frame at a time."""

from collections.abc import Iterator
from typing import Any

import ipywidgets as widgets

from .controls import is_slider, stops

_FIRST_WAIT = 0.5  # seconds, which is long enough to follow a single draw
_SPEEDING_UP = 0.93  # each wait is this much of the one before


def played_values(slider: widgets.Widget) -> list[float]:
    """Return the values that Play goes through: one at a time at first, and later 4% at a time.

    >>> from lecturekit.explore import log_slider
    >>> played_values(log_slider("N", 50, 46, 60))
    [46, 47, 48, 49, 50, 52, 54, 56, 58, 60]
    """
    values = list(stops(slider))
    has_gaps = isinstance(slider, widgets.SelectionSlider) and len(values) > 2
    if has_gaps and all(isinstance(value, int) for value in values):
        return sorted({*values, *_growing(values[0], values[-1])})
    return [values[i] for i in _growing(0, len(values) - 1)]


def _growing(n: int, last: int) -> Iterator[int]:
    while n < last:
        yield n
        n += max(1, n // 25)
    yield last


class Player:
    """Moves a slider through its played values. It keeps no clock: the page asks for each frame.

    A log slider has only round numbers as stops. To show a count between two of them, the player
    replaces one stop by that count, until the slider is moved in some other way.
    """

    def __init__(self, slider: widgets.Widget) -> None:
        if not is_slider(slider):
            raise ValueError("play must name a slider, and not a menu or another kind of control.")
        self.slider, self.values = slider, played_values(slider)
        self.is_playing = False
        self.has_moved = False
        self._options: tuple[object, ...] | None = None  # the slider's own, while one is replaced

    @property
    def is_at_end(self) -> bool:
        return bool(self.slider.value >= self.values[-1])

    @property
    def wait(self) -> float:
        """Return the seconds for which the current frame stays."""
        seconds = _FIRST_WAIT * _SPEEDING_UP ** sum(x < self.slider.value for x in self.values)
        return seconds if seconds > 0.01 else 0.0

    def start(self) -> None:
        """Go on from here. From the starting setting or from the end, go back to the beginning."""
        if self.is_at_end or not self.has_moved:
            self._show(self.values[0])
        self.is_playing = True

    def advance(self) -> None:
        """Move to the next value, and stop if it is the last. After the last comes the first."""
        self._show(next((x for x in self.values if x > self.slider.value), self.values[0]))
        if self.is_at_end:
            self.is_playing = False

    def let_go(self, value: float | None = None) -> None:
        """Stop, and give the slider its own stops back. Leave it in its place, or at `value`."""
        self.is_playing, self.has_moved = False, True
        with self.slider.hold_sync():
            self._restore_stops()
            if value in self.values:  # an explorer may have started on a count between the stops
                self._show(value)
            elif value is not None:
                self.slider.value = value

    def _show(self, value: Any) -> None:
        self.has_moved = True
        with self.slider.hold_sync():
            self._restore_stops()
            own = stops(self.slider) if isinstance(self.slider, widgets.SelectionSlider) else None
            if own is not None and value not in own:
                self._options = self.slider.options
                options = [(label, x) for x, label in own.items()]
                below = sum(x < value for x in own) - 1
                options[max(below, 1)] = (f"{value:,}", value)  # the two ends always stay
                self.slider.options = options
            self.slider.value = value

    def _restore_stops(self) -> None:
        if self._options is not None:
            place = self.slider.index
            self.slider.options = self._options
            self.slider.index = place
            self._options = None
