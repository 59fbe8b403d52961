"""List the explorers, and the settings that their controls can take."""

import inspect

import numpy as np

from lecturekit import explore
from lecturekit.explore.parts.controls import stops

EXPLORERS = [
    name
    for name in explore.__all__
    if inspect.isfunction(make := getattr(explore, name))
    and make.__annotations__.get("return") is explore.Explorer
]


def positions(control, count):
    """Return up to `count` values spread from end to end of a slider, or all those of a menu."""
    values = list(stops(control))
    if "Slider" not in type(control).__name__:
        return values
    chosen = np.unique(np.linspace(0, len(values) - 1, count).round().astype(int))
    return [values[i] for i in chosen]


def next_frame(explorer):
    """Ask for the next frame of Play, as the page does."""
    explorer._on_message({"event": "next", "turn": explorer._turn})


def drag(explorer, *points, release=True):
    """Press at the first of these points of the first panel, and move through the others."""
    panel = explorer._canvas.axes[0]
    for i, point in enumerate(points):
        x, y = panel.transLimits.transform(panel.transScale.transform(point))
        explorer._on_message({"event": "drag", "at": [x, 1 - y], "pressed": i == 0})
    if release:
        explorer._on_message({"event": "release"})
