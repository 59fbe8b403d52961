"""Write numbers and points for a reader, and warn at the reader's own line."""

import inspect
import math
import warnings
from typing import Any

import numpy as np


def warn(message: str) -> None:
    """Warn of a doubtful result, pointing at the line that called the core."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") in (__package__, "lecturekit.core"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def describe_point(x: Any) -> str:
    """Write a point for an error message."""
    if np.ndim(x) == 0:
        return f"x = {x:.7g}"
    return f"x = {np.array2string(np.asarray(x), precision=4, threshold=8, separator=', ')}"


def listed(things: Any) -> str:
    """Write a list, or the start of a long one."""
    return ", ".join([repr(thing) for thing in things][:12] + (["…"] if len(things) > 12 else []))


def plus_minus(value: float, error: float) -> str:
    """Write the error to two significant digits, and the value to the same place.

    >>> plus_minus(3.14159, 0.0152), plus_minus(3.3977e-6, 1.42e-8)
    ('3.142 ± 0.015', '(3.398 ± 0.014)e-06')
    """
    if not (0 < error < math.inf and math.isfinite(value)) or error < 1e-14 * abs(value):
        return f"{value:.12g} ± {error:.2g}"
    power = math.floor(math.log10(max(abs(value), error)))
    if not -4 <= power < 12 and abs(power) < 300:
        return f"({plus_minus(value / 10.0**power, error / 10.0**power)})e{power:+03d}"
    places = 1 - int(f"{error:.1e}".partition("e")[2])
    return " ± ".join(f"{round(x, places):z,.{max(places, 0)}f}" for x in (value, error))
