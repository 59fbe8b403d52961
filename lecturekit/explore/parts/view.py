"""The widgets of an explorer, and the script that adds what ipywidgets lacks."""

import html
from collections.abc import Callable, Mapping
from pathlib import Path

import anywidget
import ipywidgets as widgets
import traitlets

from .canvas import WIDTH
from .controls import spoken_name

_STYLE = Path(__file__).with_name("view.css").read_text("utf-8")
_DEAD = (
    '<div class="lecturekit-lesson" role="alert">'
    "The kernel has restarted. Run the set-up cell and this cell again.</div>"
)


class Script(anywidget.AnyWidget):
    """Names the controls, reports typed numbers and drags, and asks for the frames of Play."""

    _esm = Path(__file__).with_name("view.js").read_text("utf-8")
    names = traitlets.List(traitlets.Unicode()).tag(sync=True)
    about = traitlets.Unicode().tag(sync=True)
    region = traitlets.List(traitlets.Float()).tag(sync=True)


class View:
    """The controls in a row, the picture under them, and then the readout and the buttons."""

    def __init__(
        self,
        controls: Mapping[str, widgets.Widget],
        description: str,
        actions: Mapping[str, Callable[[], None]],
    ) -> None:
        self.buttons = {label: _button(label, action) for label, action in actions.items()}
        if "Play" in self.buttons:
            self.buttons["Play"].add_class("lecturekit-play")
        self.image = widgets.Image(layout={"width": "100%", "margin": "0"})
        self.text = widgets.HTML(layout={"flex": "1 1 420px", "min_height": "4.5em"})
        self.script = Script(names=list(map(spoken_name, controls.values())), about=description)
        # The description stands here as text until the script can give it to the picture.
        about = f'<style>{_STYLE}</style><p class="lecturekit-about">{html.escape(description)}</p>'
        row = {"flex_flow": "row wrap"}
        self._controls = widgets.HBox(list(controls.values()), layout=row)
        buttons = widgets.HBox(list(self.buttons.values())).add_class("lecturekit-buttons")
        dead = widgets.HTML(_DEAD).add_class("lecturekit-dead")
        self.widget = widgets.VBox(
            [
                widgets.HTML(about, layout={"height": "0", "margin": "0"}),
                self._controls.add_class("lecturekit-controls"),
                widgets.Box([self.image, self.script]).add_class("lecturekit-picture"),
                widgets.HBox([self.text, buttons, dead], layout=row),
            ],
            layout={"max_width": f"{100 * WIDTH:.0f}px"},
        ).add_class("lecturekit")

    def write(self, readout: str, lesson: str) -> None:
        """Put the text under the picture."""
        lesson = lesson and f'\n<div class="lecturekit-lesson">{html.escape(lesson)}</div>'
        self.text.value = f'<div class="lecturekit-readout">{html.escape(readout)}{lesson}</div>'

    def close(self, controls: list[widgets.Widget]) -> None:
        """Close the view's own widgets, and these of its controls."""
        self._controls.children = ()
        for widget in (self.widget, *controls):
            _close(widget)


def _button(label: str, action: Callable[[], None]) -> widgets.Button:
    button = widgets.Button(description=label, layout={"width": "auto"})
    button.on_click(lambda _: action())
    return button


def _close(widget: widgets.Widget) -> None:
    parts = [getattr(widget, name, None) for name in ("layout", "style")]
    for part in [*getattr(widget, "children", ()), *filter(None, parts)]:
        _close(part)
    widget.close()
