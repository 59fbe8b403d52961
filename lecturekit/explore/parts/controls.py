"""The controls of an explorer. A slider widens its range to take in its starting value."""

import math
from collections.abc import Iterable
from typing import Any

import ipywidgets as widgets

from ...safeguards.arguments import as_count, as_number


def slider(label: str, value: float, low: float, high: float, step: float) -> widgets.Widget:
    """Return a slider on a linear scale. It gives whole numbers if `step` is an int."""
    value = as_number(value, label)
    low, high = min(low, value), max(high, value)
    if isinstance(step, int):
        value = as_count(value, label, least=math.floor(low))
        return widgets.IntSlider(value, min=low, max=high, step=step, **_look(label))
    value, low, high, step = (float(f"{x:.12g}") for x in (value, low, high, step))
    places = max(len(f"{x:.6f}".rstrip("0").partition(".")[2]) for x in (step, value))
    shown = f".{places}f" if 1e-5 <= step < 1e5 else ".2e"
    return widgets.FloatSlider(
        value, min=low, max=high, step=step, readout_format=shown, **_look(label)
    )


def log_slider(label: str, value: float, low: float, high: float) -> widgets.Widget:
    """Return a slider on a log scale that stops at round numbers: 1, 1.5, 2, 3, 5, 7, 10, ...

    It gives whole numbers if `low` is an int, as for a sample size.
    """
    whole = isinstance(low, int)
    value = as_count(value, label) if whole else as_number(value, label, positive=True)
    low, high = min(low, value), max(high, value)
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    stops = {float(f"{m}e{power}") for power in decades for m in (1, 1.5, 2, 3, 5, 7)}
    stops = {x for x in stops if low < x < high} | {low, value, high}
    if whole:
        stops = {int(x) for x in stops}
    options = [(f"{x:,}" if whole else f"{x:g}", x) for x in sorted(stops)]
    return widgets.SelectionSlider(options=options, value=value, **_look(label))


def choice(label: str, value: str, options: Iterable[str]) -> widgets.Widget:
    """Return a menu of named options."""
    names = list(options)
    if value not in names:
        raise ValueError(f"{label} must be one of {', '.join(map(repr, names))}, not {value!r}.")
    return widgets.Dropdown(options=names, value=value, **_look(label))


def _look(label: str) -> dict[str, Any]:
    return {
        "description": label,
        "style": {"description_width": "initial"},
        "layout": {"flex": "1 1 230px", "max_width": "420px", "margin": "2px 14px 2px 2px"},
    }


def stops(control: widgets.Widget) -> dict[Any, str]:
    """Return every value that a slider, a menu or a tick box can take, with how it is shown."""
    if isinstance(control, widgets.IntSlider | widgets.FloatSlider):
        count = math.ceil((control.max - control.min) / control.step - 1e-6)
        values = [control.min + i * control.step for i in range(count)] + [control.max]
        if isinstance(control, widgets.FloatSlider):
            values = [float(f"{x:.12g}") * (abs(x) > 1e-9 * control.step) for x in values]
        return {x: f"{x:z,.6g}" for x in values}
    options = getattr(control, "options", [("no", False), ("yes", True)])
    return {o[1]: o[0] for o in (o if isinstance(o, tuple) else (str(o), o) for o in options)}
