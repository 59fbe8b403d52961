"""Check the arguments of lecture 12's estimators, and say when their error bars are in doubt."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .arguments import Array, as_array, as_count
from .means import rescale, warn_if_few_draws_dominate, warn_if_zero_stderr
from .messages import warn

_MOST_DIMENSIONS = 21_201  # SciPy's table of Sobol's numbers ends here


def as_pairs(n: int) -> int:
    """Return how many pairs n evaluations pay for: at least the two that a spread needs."""
    return as_count(n, least=4) // 2


def diagnose_pairs(values: Array, stderr: float) -> None:
    """Warn if the pairs, one to a column, cannot support their standard error or have lost."""
    if warn_if_zero_stderr(stderr, values.shape[1], abs(values).max()):
        return
    both, _ = rescale(values.ravel())
    first, second = both.reshape(values.shape)
    means = (first + second) / 2
    warn_if_few_draws_dominate(means)
    rho = 2 * means.var() / both.var() - 1  # a pair's mean has variance σ²(1 + ρ)/2
    if rho > 0.1 and _move_together(first, second):
        warn(
            f"The two values of h in an antithetic pair have correlation {rho:.2f}, so the pairs "
            f"have {1 + rho:.2g} times the variance of independent draws. The estimate is still "
            "unbiased, but lk.expectation would do better. Antithetic pairs reduce the variance "
            "if h is monotone."
        )


def as_controls(controls: ArrayLike, means: ArrayLike, n: int) -> tuple[Array, Array]:
    """Return each control less its known mean, as a column in a unit of its own; and the units."""
    c = as_array(controls, "controls", booleans=True).astype(float)
    if c.ndim not in (1, 2) or len(c) != n or not c.size:
        raise ValueError(
            f"controls must have a row for each of the {n:,} values, not shape {c.shape}. "
            "Put several controls side by side with np.column_stack."
        )
    c, known = c.reshape(n, -1), np.atleast_1d(as_array(means, "means"))
    if known.shape != (k := c.shape[1],):
        raise ValueError(
            f"means must give one exact mean for each control: {k:,} in all, not shape "
            f"{known.shape}."
        )
    if n < k + 2:
        coefficients = "1 coefficient" if k == 1 else f"{k:,} coefficients"
        raise ValueError(
            f"{n:,} values are too few to fit {coefficients} and measure the remaining variance. "
            f"Use at least {k + 2:,}, and many more if you can."
        )
    spread = np.ptp(c, axis=0)
    if (flat := spread <= 1e-15 * np.maximum(abs(c).max(axis=0), abs(known))).any():
        raise ValueError(
            f"Control {flat.argmax()} is constant over the draws, or almost constant compared "
            "with its mean, so it says nothing about them. Leave it out, or use more draws."
        )
    c = (c - known) / spread
    sizes = np.linalg.svd(c - c.mean(axis=0), compute_uv=False)
    if sizes[-1] < 1e-7 * sizes[0]:
        raise ValueError(
            "The controls are collinear: one is a linear function of the others, and adds nothing "
            "to them. Leave it out."
        )
    return c, spread


def diagnose_controls(y: Array, c: Array, residuals: Array, stderr: float) -> None:
    """Warn if the means given for the controls look wrong, or the residuals show too little."""
    n = len(c)
    gaps = abs(c.mean(axis=0)) / (c.std(axis=0, ddof=1) / math.sqrt(n))
    names = [f"Control {j}" for j in range(len(gaps))] if len(gaps) > 1 else ["The control"]
    # A control with few values can average its exact mean by a lucky count.
    own = [j for j in np.flatnonzero(gaps < 1e-9) if np.unique(c[:, j]).size > max(n / 2, 20)]
    if gaps.max() > -special.stdtrit(n - 1, 1e-7):
        name = names[gaps.argmax()]
        warn(
            f"{name} has a sample mean that is {gaps.max():,.1f} standard errors away from the "
            "exact mean that you gave. If that exact mean is wrong, the estimate is wrong too. "
            "If it is right, you need more draws."
        )
    elif own:
        warn(
            f"{names[own[0]]} was given its own sample mean, so it corrected nothing and the "
            "standard error is too small. Give its exact mean, which must be known beforehand."
        )
    elif not warn_if_zero_stderr(stderr, n, abs(y).max()):
        warn_if_few_draws_dominate(residuals)


def as_repeats(n: int, repeats: int, dimension: int) -> tuple[int, int]:
    """Return the number of repeats, and the largest m at which n pays for 2**m points in each."""
    n, repeats = as_count(n, width=dimension), as_count(repeats, "repeats", least=2)
    if dimension > _MOST_DIMENSIONS:
        raise ValueError(
            f"SciPy has Sobol points in up to {_MOST_DIMENSIONS:,} dimensions, not {dimension:,}. "
            "Use lk.integrate."
        )
    if n < 2 * repeats:
        raise ValueError(
            f"n = {n:,} is too few: it counts the points of all {repeats:,} repeats, and each "
            f"needs two at least. Use fewer repeats, or n of at least {2 * repeats:,}."
        )
    return repeats, (n // repeats).bit_length() - 1


def _move_together(a: Array, b: Array) -> bool:
    """Say whether a and b lie above their common mean together more often than chance allows."""
    # Counts, unlike a correlation of the values, cannot be swayed by one extreme pair.
    middle = (a.mean() + b.mean()) / 2
    high, also = a > middle, b > middle
    if not (high.std() and also.std()):
        return False
    together = np.sum(high & also)
    return bool(together > 10 and np.corrcoef(high, also)[0, 1] * math.sqrt(len(a)) > 5)
