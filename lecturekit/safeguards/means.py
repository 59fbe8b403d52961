"""Keep a mean and its standard error in range, and say when the draws cannot support them."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Array, as_array, as_count
from .messages import warn

MAX_DRAWS = 10**10
"""A call that would draw more numbers than this, which take minutes at best, is refused."""


def in_safe_units(values: ArrayLike) -> tuple[Array, float]:
    """Return two or more finite numbers in a unit at which no square overflows, and the unit."""
    x = as_array(values, "values", booleans=True).astype(float)
    if x.ndim != 1 or x.size < 2:
        raise ValueError(f"values must be two or more numbers in a row, not shape {x.shape}.")
    unit = math.ldexp(1.0, math.frexp(max(x.max(), -x.min()))[1] - 1)  # a power of two is exact
    x /= unit
    return x, unit


def as_trials(n: int, trials: int, width: int) -> tuple[int, int]:
    """Return the size of each trial and their number, unless they would take too long."""
    n, trials = as_count(n, width=0), as_count(trials, "trials", width=width)  # n takes no memory
    if n * trials * width > MAX_DRAWS:
        raise ValueError(
            f"{trials:,} trials of n = {n:.4g} would draw over {MAX_DRAWS:.0e} numbers, and take "
            "many minutes. Use a smaller n or fewer trials."
        )
    return n, trials


def require_finite_sums(sums: Array) -> None:
    """Refuse draws that are not finite, or that have overflowed in a sum."""
    if not np.isfinite(sums).all():
        raise ValueError("The draws, or their sum, are not finite. Check dist's parameters.")


def doubt_the_mean(values: Array, mean: float, stderr: float, is_indicator: bool) -> None:
    """Warn if the values of h show no spread, or if a handful of them make all of it."""
    n = len(values)
    if not values.any():
        warn(
            f"h was zero at all {n:,} draws, so a standard error of 0 proves nothing. If h is "
            "not zero everywhere, use more draws, or draw where it is not."
        )
    elif is_indicator and values.min() == values.max():
        warn(
            f"h was true at all {n:,} draws, so a standard error of 0 proves nothing. If it can "
            "be false, estimate the chance of that, with more draws."
        )
    elif stderr > 1e-15 * abs(mean):  # less is a constant, with rounding
        # Each draw's share of the variance. If k draws share it equally, the squares sum to 1/k.
        shares = ((values - mean) / stderr) ** 2 / (n * (n - 1))
        if 1 / (shares @ shares) < min(5, n / 50):
            warn(
                f"A handful of the {n:,} draws make up nearly all of the standard error, so do "
                "not trust it. h is large where draws are rare, and its variance may be "
                "infinite. Use more draws, or draw more often where h is large."
            )
