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
