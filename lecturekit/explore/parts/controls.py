"""The controls of an explorer. A slider widens its range to take in its starting value."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import ipywidgets as widgets
from traitlets import TraitError

from ...safeguards.arguments import as_count, as_number
from .cells import current_run

_NAMES = {
    "N": "sample size N",
    "D": "dimension D",
    "K": "number of strata K",
    "B": "batch size B",
    "η": "step size η",
}


def slider(
    label: str, value: float, low: float, high: float, step: float, *, name: str | None = None
) -> widgets.Widget:
    """Return a slider on a linear scale. It gives whole numbers if `step` is an int.

    `name` is what a screen reader says in place of a short label, such as "proposal width σ".
    """
    value = as_number(value, label)
    low, high = min(low, value), max(high, value)
    if isinstance(step, int):
        value = as_count(value, label, least=math.floor(low))
        return _make(widgets.IntSlider, label, name, value=value, min=low, max=high, step=step)
    value, low, high, step = (float(f"{x:.12g}") for x in (value, low, high, step))
    places = max(len(f"{x:.6f}".rstrip("0").partition(".")[2]) for x in (step, value))
    shown = f".{places}f" if 1e-5 <= step < 1e5 else ".2e"
    scale = {"min": low, "max": high, "step": step, "readout_format": shown}
    return _make(widgets.FloatSlider, label, name, value=value, **scale)


def log_slider(
    label: str, value: float, low: float, high: float, *, name: str | None = None
) -> widgets.Widget:
    """Return a slider on a log scale that stops at round numbers: 1, 1.5, 2, 3, 5, 7, 10, ...

    It gives whole numbers if `low` is an int, as for a sample size. `name` is as for `slider`.
    """
    whole = isinstance(low, int)
    value = as_count(value, label) if whole else as_number(value, label, positive=True)
    stops = {int(x) if whole else x for x in round_stops(value, low, high)}
    labels = {x: f"{x:,}" if whole else f"{x:g}" for x in sorted(stops)}
    return selection_slider(label, value, labels, name=name)


def round_stops(value: float, low: float, high: float) -> set[float]:
    """Return these three numbers, and the round numbers between them."""
    low, high = min(low, value), max(high, value)
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    stops = {float(f"{m}e{power}") for power in decades for m in (1, 1.5, 2, 3, 5, 7)}
    return {x for x in stops if low < x < high} | {low, value, high}


def selection_slider(
    label: str, value: float, labels: dict[Any, str], *, name: str | None = None
) -> widgets.Widget:
    """Return a slider that stops at these values, and shows each by its label."""
    options = [(text, x) for x, text in labels.items()]
    return _make(widgets.SelectionSlider, label, name, options=options, value=value)


def choice(
    label: str,
    value: str,
    options: Iterable[str],
    *,
    name: str | None = None,
    shown: Mapping[str, str] | None = None,
) -> widgets.Widget:
    """Return a menu of named options. `name` is as for `slider`.

    `shown` gives some options another text in the menu. Either text may be the starting `value`.
    """
    values = {(shown or {}).get(option, option): option for option in options}
    value = values.get(value, value)
    if value not in values.values():
        raise ValueError(f"{label} must be one of {', '.join(map(repr, values))}, not {value!r}.")
    listed = list(values.items()) if shown else list(values)
    return _make(widgets.Dropdown, label, name, options=listed, value=value)


def _make(kind: type, label: str, name: str | None, **state: Any) -> widgets.Widget:
    control = kind(
        **state,
        description=label,
        style={"description_width": "initial"},
        layout={"flex": "1 1 230px", "max_width": "420px", "margin": "2px 14px 2px 2px"},
    )
    control.spoken_name = name or _NAMES.get(label, label)
    control.made_in_run = current_run()
    return control


def spoken_name(control: widgets.Widget) -> str:
    """Return what a screen reader calls a control, also one that was made with ipywidgets alone."""
    return getattr(control, "spoken_name", None) or getattr(control, "description", "")


def is_slider(control: widgets.Widget) -> bool:
    """Tell whether a control is a slider whose stops can be listed."""
    return isinstance(control, widgets.IntSlider | widgets.FloatSlider | widgets.SelectionSlider)


def set_value(control: widgets.Widget, value: Any) -> None:
    """Set a control. A menu also takes the text that it shows for an option."""
    try:
        control.value = value
    except TraitError:
        if not (isinstance(control, widgets.Dropdown) and isinstance(value, str)):
            raise
        control.label = value


def nearest_stop(control: widgets.Widget, value: float) -> float:
    """Return the value of a slider that is nearest to this one."""
    if isinstance(control, widgets.SelectionSlider):
        value = min(max(value, min(stops(control))), max(stops(control)))
        return min(stops(control), key=lambda stop: abs(stop - value))
    steps = round((min(max(value, control.min), control.max) - control.min) / control.step)
    return min(_stop(control, steps), control.max)


def typed_value(control: widgets.Widget, text: str) -> Any:
    """Return the value that is meant by a text typed into the box beside a slider."""
    if isinstance(control, widgets.SelectionSlider):
        by_label = {label: value for value, label in stops(control).items()}
        if text.strip() in by_label:
            return by_label[text.strip()]
        if not all(isinstance(value, Real) for value in by_label.values()):
            raise ValueError(f"{text!r} is not one of {', '.join(by_label)}.")
    if isinstance(control.value, tuple):  # ipywidgets' sliders for a range
        ends = sorted(map(_read_number, re.split("–| - ", text)))
        if len(ends) != 2 or isinstance(control, widgets.SelectionRangeSlider):
            raise ValueError(f"{text!r} cannot be used. Move the ends of the slider instead.")
        return ends
    number = _read_number(text)
    if isinstance(control, widgets.FloatLogSlider) and number > 0:  # its steps are in the power
        steps = round((math.log(number, control.base) - control.min) / control.step)
        return control.base ** (control.min + steps * control.step)
    return nearest_stop(control, number) if is_slider(control) else number


def _read_number(text: str) -> float:
    """Read a number. A comma is a decimal comma, unless it groups the digits as in 20,000.

    >>> [_read_number(text) for text in ("20,000", "20 000", "2e4", "0,125", "−1,5")]
    [20000.0, 20000.0, 20000.0, 0.125, -1.5]
    """
    plain = "".join(text.split()).replace("−", "-")
    is_grouped = re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", plain)
    with suppress(ValueError):
        if math.isfinite(number := float(plain.replace(",", "" if is_grouped else "."))):
            return number
    raise ValueError(f"{text!r} is not a number, so the slider has not moved.")


def _stop(control: widgets.Widget, steps: int) -> float:
    """Return the value so many steps along a linear slider, without the error of rounding."""
    x = control.min + steps * control.step
    if isinstance(control, widgets.IntSlider):
        return int(x)
    return float(f"{x:.12g}") if abs(x) > 1e-9 * control.step else 0.0


def stops(control: widgets.Widget) -> dict[Any, str]:
    """Return every value that a slider, a menu or a tick box can take, with how it is shown."""
    if isinstance(control, widgets.IntSlider | widgets.FloatSlider):
        count = math.ceil((control.max - control.min) / control.step - 1e-6)
        values = [_stop(control, i) for i in range(count)] + [control.max]
        return {x: f"{x:z,.6g}" for x in values}
    options = getattr(control, "options", [("no", False), ("yes", True)])
    return {o[1]: o[0] for o in (o if isinstance(o, tuple) else (str(o), o) for o in options)}
