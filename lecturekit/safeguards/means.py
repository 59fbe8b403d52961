"""Keep a mean and its standard error in range, and say when the draws cannot support them."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Array, as_array, as_count
from .messages import warn

MAX_DRAWS = 10**10
"""A call that would draw more numbers than this, which take minutes at best, is refused."""

_ROUNDING = 1e-14  # a spread that is a smaller part of the values may be rounding alone


def rescale(values: ArrayLike) -> tuple[Array, float]:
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


def warn_if_zero_stderr(stderr: float, n: int, size: float) -> bool:
    """Warn of a standard error that is zero to rounding, and say whether it is.

    It comes from `n` independent terms, and `size` is that of the values that were averaged.
    Every estimator applies this one rule.
    """
    is_zero = stderr * math.sqrt(n) <= _ROUNDING * size
    if is_zero:
        warn(
            "The standard error is 0, apart from rounding, but the estimate may still be wrong. "
            "A standard error of 0 is right only if this method has no variance for this h. "
            "Otherwise the draws have missed a rare value or a jump of h: use more draws, or "
            "draw more often where h changes."
        )
    return is_zero


def warn_if_dependent(values: ArrayLike) -> None:
    """Warn if neighbours are correlated far beyond chance, and enough to matter."""
    x, _ = rescale(values)
    x -= x.mean()
    if np.ptp(x) > _ROUNDING and (rho := x[1:] @ x[:-1] / (x @ x)) > max(
        0.15, 4.5 / math.sqrt(len(x))
    ):
        warn(
            f"Neighbouring values have a correlation of {rho:.2f}. If they are dependent, this "
            "standard error is too small. For a Markov chain, use the `estimate` of its result. If "
            "they are independent draws that have been sorted, shuffle them."
        )


def warn_if_few_draws_dominate(values: Array) -> None:
    """Warn if a handful of the values make up all of their variance."""
    x, _ = rescale(values)
    squares = (x - x.mean()) ** 2
    if np.ptp(x) > _ROUNDING:
        # Each draw's share of the variance. If k draws share it equally, the squares sum to 1/k.
        shares = squares / squares.sum()
        if 1 / (shares @ shares) < min(5, len(x) / 50):
            warn(
                f"Only a few of the {len(x):,} draws make up nearly all of the standard error, so "
                "do not trust it. h is large where draws are rare, and its variance may be "
                "infinite. Use more draws, or draw more often where h is large."
            )


def diagnose_mean(values: Array, stderr: float) -> None:
    """Warn if these independent values, or rows of them, cannot support their standard error."""
    if not warn_if_zero_stderr(stderr, len(values), abs(values).max()):
        warn_if_few_draws_dominate(values.ravel())
