"""The live figure: controls, a picture that follows them, and a readout.

A move sends a quick PNG. Once the controls have rested, the same frame is sent again with four
times the pixels.
"""

import gc
import os
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import ipywidgets as widgets
import numpy as np

from ...safeguards.arguments import Array, as_count
from ...server import WIDGET
from .canvas import Canvas, drawing, quick_png, still_output
from .cells import current_run, kernel, replace_earlier_run
from .controls import set_value, typed_value
from .dragging import Drag, Dragger
from .painter import Painter, with_caption
from .player import Player
from .readout import Readout, as_readout
from .view import View

REST = 0.3
"""Seconds without a move, after which the picture is sharpened."""

# Now and then, Python's collector would stall a move for 0.2 s to look through the objects of
# SciPy and matplotlib, which are never garbage.
_freeze_once = cache(gc.freeze)


class Explorer:
    """A figure that is redrawn whenever one of its controls moves.

    Parameters
    ----------
    draw
        Called as ``draw(*axes, rng, **settings)``. It plots with ordinary matplotlib calls, and
        what it adds lasts for one frame. It returns the text to show, or a pair of that text and
        a sentence on what is wrong with this setting ("" if nothing is), or a `Readout`. `rng`
        starts from the same seed in every frame, until "New draws" is pressed.
    controls
        The widgets, by the names under which `draw` receives their values.
    description
        What the figure shows, for a reader who cannot see it.
    frame
        Called once as ``frame(*axes)``, to set limits and labels and plot what never changes.
        Limits that it does not set are taken from the first frame, and then stay. `draw` may
        change them, or a title or a legend label, at the price of one slow frame.
    panels, height
        As for `picture`.
    seed
        The first seed. None says that nothing is random: there is then no "New draws", and
        `draw` gets no `rng`.
    play
        The name of a slider that holds a count. The buttons Play and Step then let it grow.
        On a log slider they also go through the whole numbers between its stops.
    drag
        What a drag in the first panel moves. Either the names of the sliders that follow the
        pointer's x and y, such as ``("a", "b")`` or ``(None, "height")``. Or a function
        ``drag(start, now, **settings)`` that returns new values for some sliders, as a dict.
        It gets the points (x, y) where the drag began and where it is, and the settings at
        its beginning. Each slider moves to its nearest stop. The panel keeps its limits until
        the drag ends.

    Attributes
    ----------
    controls, buttons
        The widgets by name. Setting a control's `value` redraws before it returns.
    image
        The image widget; its `value` is the current PNG.
    readout, lesson
        The text under the picture.
    numbers
        The numbers in that text by name, not rounded, if `draw` returns a `Readout`.
    """

    def __init__(
        self,
        draw: Callable[..., Readout | str | tuple[str, str] | None],
        controls: Mapping[str, widgets.Widget],
        description: str,
        *,
        frame: Callable[..., object] | None = None,
        panels: int | str = 1,
        height: float = 3.6,
        seed: int | None = 0,
        play: str | None = None,
        drag: Drag | None = None,
    ) -> None:
        self.controls, self.description = dict(controls), description
        self.readout = self.lesson = ""
        self.numbers: dict[str, Any] = {}
        self._draw = draw
        self._seed = self._first_seed = seed if seed is None else as_count(seed, "seed", least=0)
        self._start = {name: control.value for name, control in controls.items()}
        self._is_moving = False
        self._timer: threading.Timer | None = None
        self._turn = 0  # counts the frames of Play, so that a late request can be ignored
        self._play = play
        self._require_controls([play] if play else [])
        self._player = Player(self.controls[play]) if play else None
        with drawing():
            self._canvas = Canvas(panels, height)
            self._painter = Painter(self._canvas)
            self._dragger = Dragger(drag, controls, self._canvas.axes[0]) if drag else None
            if frame:
                frame(*self._canvas.axes)
            self._painter.fix_limits(self._call_draw)
            png = quick_png(self._render())  # before any widget, so that bad arguments just raise
        self._build_view(png)
        if kernel():
            _freeze_once()
        # A control that was made in another cell belongs to that cell, and must stay open.
        run = current_run()
        self._own = [c for c in controls.values() if getattr(c, "made_in_run", "") == run]
        for old in replace_earlier_run(self):
            old._own = [control for control in old._own if control not in controls.values()]
            old.close()

    def new_draws(self) -> None:
        """Redraw with the next seed."""
        if self._seed is not None:
            self._seed += 1
        self._update()

    def reset(self) -> None:
        """Stop playing, and go back to the starting settings and seed."""
        self._seed = self._first_seed
        self.set(**self._start)
        if self._player:
            self._player.has_moved = False

    def set(self, **settings: Any) -> None:
        """Move several controls, and redraw once."""
        self._require_controls(settings)
        self._move(settings)
        self._update()

    def close(self) -> None:
        """Release the widgets, which otherwise live as long as the kernel."""
        self._cancel_sharpening()
        for control in self.controls.values():
            with suppress(ValueError):  # it was closed before
                control.unobserve(self._on_move, "value")
        if self._player:
            self._player.let_go()  # its slider may live on, and needs its own stops back
        self._view.close(self._own)

    def _require_controls(self, names: Any) -> None:
        if unknown := set(names) - self.controls.keys():
            raise ValueError(f"No control is named {min(unknown)!r}: use {list(self.controls)}.")

    def _build_view(self, png: bytes) -> None:
        actions: dict[str, Callable[[], None]] = {}
        if self._player:
            actions |= {"Play": self._play_or_pause, "Step": self._step}
        if self._seed is not None:
            actions["New draws"] = self.new_draws
        actions["Reset"] = self.reset
        view = self._view = View(self.controls, self.description, actions)
        self.widget, self.image, self.buttons = view.widget, view.image, view.buttons
        self.image.value = png
        self._show_state()
        view.script.on_msg(lambda _, message, __: self._on_message(message))
        for control in self.controls.values():
            control.observe(self._on_move, "value")

    def _on_move(self, change: Any) -> None:
        if self._is_moving:
            return
        if self._player and change["owner"] is self._player.slider:
            with self._moving():
                self._player.let_go()
        self._update()

    def _on_message(self, message: Mapping[str, Any]) -> None:
        """Answer the script in view.js."""
        player = self._player
        if message["event"] == "typed":
            self._take_typed(list(self.controls)[message["control"]], message["text"])
        elif message["event"] == "release" and self._dragger:
            if self._dragger.release():
                self._update()
        elif message["event"] == "drag" and self._dragger:
            try:
                self._follow(self._dragger, message)
            finally:
                self._view.script.send({"event": "dragged"})
        elif player and player.is_playing:
            if message["event"] == "stop":
                self._play_or_pause()
            elif message["turn"] == self._turn:
                self._next_frame(player.advance)

    def _take_typed(self, name: str, text: str) -> None:
        if self._player and self.controls[name] is self._player.slider:
            with self._moving():
                self._player.let_go()  # so that the slider has its own stops
        try:
            value = typed_value(self.controls[name], text)
        except ValueError as error:
            self._update()
            self._view.write(self.readout, str(error))
        else:
            self.set(**{name: value})

    def _follow(self, dragger: Dragger, message: Mapping[str, Any]) -> None:
        settings = {}
        with drawing(), self._errors_shown():
            settings = dragger.settings_at(*message["at"], pressed=message["pressed"])
        if any(self.controls[name].value != value for name, value in settings.items()):
            self.set(**settings)

    def _play_or_pause(self) -> None:
        assert self._player
        if self._player.is_playing:
            self._player.is_playing = False
            self._show_state()
            self._sharpen_later()
        else:
            self._next_frame(self._player.start)

    def _step(self) -> None:
        assert self._player
        self._player.is_playing = False
        self._next_frame(self._player.advance)

    def _next_frame(self, move: Callable[[], None]) -> None:
        assert self._player
        with self._moving():
            move()
        self._update()
        self._turn += 1
        if self._player.is_playing:
            frame = {"event": "frame", "turn": self._turn, "wait": self._player.wait}
            self._view.script.send(frame)

    def _update(self) -> None:
        with drawing(), self._errors_shown():
            self._cancel_sharpening()
            self.image.value = quick_png(self._render())
            self._show_state()
            self._sharpen_later()

    @contextmanager
    def _errors_shown(self) -> Iterator[None]:
        """JupyterLab would hide an error in its log, and the controls would just seem dead."""
        try:
            yield
        except Exception as error:
            self.readout = "The picture is out of date: this setting could not be drawn."
            self.lesson, self.numbers = f"{type(error).__name__}: {error}", {}
            if self._player:
                self._player.is_playing = False
            self._show_state()
            if os.environ.get("LECTUREKIT_STRICT") == "1":
                raise

    def _show_state(self) -> None:
        self._view.write(self.readout, self.lesson)
        if self._player:
            self.buttons["Play"].description = "Pause" if self._player.is_playing else "Play"
        if self._dragger:
            self._view.script.region = self._dragger.region()

    def _frame_at(self, settings: Mapping[str, Any], presses: int) -> Array:
        """Return the pixels at these settings, after so many presses of "New draws"."""
        with drawing():
            self._cancel_sharpening()
            self._move(settings)
            if self._first_seed is not None:
                self._seed = self._first_seed + presses
            return self._render().copy()

    @contextmanager
    def _moving(self) -> Iterator[None]:
        """Set controls without a redraw for each."""
        self._is_moving = True
        try:
            yield
        finally:
            self._is_moving = False

    def _move(self, settings: Mapping[str, Any]) -> None:
        with self._moving():
            for name, value in settings.items():
                if self._player and self.controls[name] is self._player.slider:
                    self._player.let_go(value)
                else:
                    set_value(self.controls[name], value)

    def _sharpen_later(self) -> None:
        if kernel() and not (self._player and self._player.is_playing):
            self._timer = threading.Timer(REST, self._sharpen)
            self._timer.daemon = True
            self._timer.start()

    def _cancel_sharpening(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None

    def _sharpen(self) -> None:
        # A control may be set to something undrawable meanwhile, which its own update reports.
        with drawing(), suppress(Exception):
            if self._timer is threading.current_thread():  # and no move came while it waited
                with self._canvas.sharpened():
                    self.image.value = quick_png(self._render())

    def _render(self) -> Array:
        readout = as_readout(self._painter.paint(self._call_draw))
        self.readout, self.lesson, self.numbers = readout.text, readout.lesson, readout.numbers
        return self._canvas.pixels()

    def _call_draw(self, *axes: Any) -> Any:
        settings = {name: control.value for name, control in self.controls.items()}
        rng = [] if self._seed is None else [np.random.default_rng(self._seed)]
        result = self._draw(*axes, *rng, **settings)
        if self._dragger:
            self._dragger.hold_limits()
        return result

    def _caption(self) -> str:
        settings = []
        for control in self.controls.values():
            value = getattr(control, "label", None) or control.value
            shown = f"{value:z.12g}" if isinstance(value, float) else value
            sign = ": " if isinstance(control, widgets.Dropdown) else " = "
            settings.append(f"{control.description}{sign}{shown}")
        return "\n".join(filter(None, [",  ".join(settings), self.readout, self.lesson]))

    def _still(self) -> Array:
        """Return the picture with the settings and the readout written under it."""
        caption = self._caption()
        with drawing(), self._canvas.sharpened():
            pixels = self._render()
            self._painter.forget_sharp_background()
            if kernel():
                self.image.value = quick_png(pixels)
            return with_caption(pixels, caption)

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, metadata = still_output(self._still(), repr(self))
        # Written out, because ipywidgets 7 has no method that gives it.
        view = {"version_major": 2, "version_minor": 0, "model_id": self.widget.model_id}
        return {WIDGET: view} | data, metadata

    def __repr__(self) -> str:
        return f"{self.description}\n{self._caption()}"
