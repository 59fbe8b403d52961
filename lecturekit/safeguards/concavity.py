"""Check that points fit a concave function, to within rounding."""

from typing import Any

import numpy as np

from .arguments import Array
from .messages import describe_point

_REMEDY = "Check that the function is the log of the density; if so, use rejection_sample."


def as_points(
    x: Array, values: Array, slopes: Array, low: float, high: float
) -> tuple[Array, Array, Array, float, float]:
    """Sort the points of a hull. One at which f is zero is dropped, and moves a bound in."""
    x, first = np.unique(x, return_index=True)
    values, slopes = values[first], slopes[first]
    positive = values > -1e200  # lower is zero for every purpose, and its chords could overflow
    start, stop = positive.argmax(), len(x) - positive[::-1].argmax()
    if not positive[start:stop].all():
        hole = x[start + positive[start:stop].argmin()]
        raise ValueError(
            f"The target is not log-concave: it is zero at {describe_point(hole)} and positive "
            f"on both sides. {_REMEDY}"
        )
    low, high = x[:start].max(initial=low), x[stop:].min(initial=high)
    return x[start:stop], values[start:stop], slopes[start:stop], float(low), float(high)


def rounding(values: Array) -> Array:
    """Return how far rounding may have moved each value of ln f."""
    # Where f is negligible, a formula such as log(1 - p) may have lost most of its digits.
    return 1e-5 + 2e-15 * abs(values) + 0.05 * np.maximum(values.max() - values - 20, 0)


def require_concave(hull: Any) -> None:
    """Refuse values that no concave function takes, and slopes that contradict the values."""
    least, greatest = hull.slope_limits
    if (least > greatest).any():
        raise ValueError(
            "The target is not log-concave: its log density bends upwards near "
            f"x = {hull.x[(least - greatest).argmax()]:.4g}. {_REMEDY}"
        )
    wrong = (hull.slopes < least) | (hull.slopes > greatest)
    if wrong.any():
        i = np.where(wrong, hull.values, -np.inf).argmax()
        raise ValueError(
            f"derivative gives {hull.slopes[i]:.4g} at {describe_point(hull.x[i])}, where a "
            f"concave log density with these values has a slope between {least[i]:.4g} and "
            f"{greatest[i]:.4g}. Either it does not match log_density (correct it, or leave it "
            "out) or the target is not log-concave."
        )
