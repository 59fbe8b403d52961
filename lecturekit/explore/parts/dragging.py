"""Turn a drag in the first panel of a picture into new values for the controls."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import ipywidgets as widgets
import numpy as np
from matplotlib.axes import Axes

from .controls import is_slider, nearest_stop

Point: TypeAlias = tuple[float, float]
Drag: TypeAlias = tuple[str | None, str | None] | Callable[..., Mapping[str, float]]


class Dragger:
    """Remembers where a drag began, and what the settings were then."""

    def __init__(self, drag: Drag, controls: Mapping[str, widgets.Widget], panel: Axes) -> None:
        self._drag, self._controls, self._panel = drag, controls, panel
        self._start: Point | None = None
        self._settings: dict[str, Any] = {}
        self._limits: dict[str, Any] = {}  # of the panel, during a drag
        self._wants_other_limits = False
        if not callable(drag):
            if not isinstance(drag, tuple | list) or len(drag) != 2:
                raise ValueError(
                    'drag must be a function, or name the sliders for x and y: ("a", "b"), '
                    f'("a", None) or (None, "b"). It is {drag!r}.'
                )
            for name in filter(None, drag):
                self._slider(name)

    def region(self) -> list[float]:
        """Return the panel's left, top, width and height, as fractions of the picture."""
        box = self._panel.get_position()
        return [round(float(x), 4) for x in (box.x0, 1 - box.y1, box.width, box.height)]

    def settings_at(self, across: float, down: float, *, pressed: bool) -> dict[str, Any]:
        """Return the new settings, for a pointer at these fractions of the panel's size."""
        on_screen = self._panel.transAxes.transform(np.clip([across, 1 - down], 0, 1))
        x, y = self._panel.transData.inverted().transform(on_screen)
        if pressed or self._start is None:
            self._start, self._limits = (x, y), self._panel_limits()
            self._settings = {name: control.value for name, control in self._controls.items()}
        if callable(self._drag):
            wanted = self._drag(self._start, (x, y), **self._settings)
        else:
            wanted = {name: v for name, v in zip(self._drag, (x, y), strict=True) if name}
        return {name: nearest_stop(self._slider(name), value) for name, value in wanted.items()}

    def hold_limits(self) -> None:
        """Undo a change of limits during a drag: the picture would move away from the pointer."""
        self._wants_other_limits = bool(self._limits) and self._panel_limits() != self._limits
        if self._wants_other_limits:
            self._panel.set(**self._limits)

    def release(self) -> bool:
        """End the drag. Say whether the picture must be drawn again, with other limits."""
        self._start, self._limits = None, {}
        return self._wants_other_limits

    def _panel_limits(self) -> dict[str, Any]:
        return {"xlim": self._panel.get_xlim(), "ylim": self._panel.get_ylim()}

    def _slider(self, name: str) -> widgets.Widget:
        sliders = [key for key, control in self._controls.items() if is_slider(control)]
        if name not in sliders:
            raise ValueError(f"drag can move only the sliders {sliders}, and not {name!r}.")
        return self._controls[name]
