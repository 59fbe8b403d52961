"""Check a CDF or a table of probabilities, and bracket the quantiles of a CDF."""

import math
import sys
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Array, Function, as_array, as_bounds
from .distributions import as_distribution, is_distribution, open_uniforms
from .functions import UserFunction, as_function
from .messages import describe_point

_SLACK = 1e-6  # by which rounding or quadrature may take a CDF out of [0, 1], or downhill
_TAIL = 1e-3  # the table covers all but this much at each end, so that a false CDF shows
_CELL = 1e-3  # the most probability between two entries of the table, unless it is one jump
_REMEDY = "Check the formula, and if it holds only on an interval, pass that as bounds=(low, high)."


def as_cdf(cdf: Function) -> Function:
    """Return the function, made to refuse any value that is not a probability."""
    if is_distribution(owner := getattr(cdf, "__self__", None)) and cdf.__name__ == "cdf":
        cdf = as_distribution(owner, "cdf").cdf  # SciPy's own are not all flat between steps
    return partial(_probabilities, as_function(cdf, "cdf"))


def as_levels(u: ArrayLike) -> Array:
    """Return probabilities at which to invert, with 0 moved just inside."""
    levels = as_array(u, "u", finite=False).astype(float)
    if not (valid := (levels >= 0) & (levels <= 1)).all():
        raise ValueError(f"u must lie between 0 and 1, not at {levels[~valid][0]}.")
    return np.where(levels == 0, open_uniforms(levels), levels)


def brackets(F: Function, u: Array, bounds: Any) -> tuple[Array, Array, Array]:
    """Return u in a row, and for each an interval with F(low) < u ≤ F(high), on one side of 0."""
    low, high = as_bounds(bounds, point=True)
    if not (u := u.ravel()).size:
        return u, u, u
    x, p = _table(F, u, low, high)
    u = np.minimum(u, p[-1])  # rounding can leave the top of F just short of 1
    right = np.searchsorted(p, u)
    return u, x[np.maximum(right - 1, 0)], x[right]


def midpoint(low: Array, high: Array) -> Array:
    """Return the float with as many floats on either side, or `high` if none lies between.

    For ends of a similar size this is about (low + high) / 2. But it halves the number of floats
    in the bracket, which is under 2⁶³. So 63 steps are enough even for huge or tiny numbers.
    """
    # Read as integers, the bits of positive floats count them in order. A bracket never
    # holds numbers of both signs, so we can work with their sizes.
    bits = (abs(low).view(np.uint64) + abs(high).view(np.uint64)) // 2
    middle = np.copysign(bits.view(float), low)
    return np.where(middle > low, middle, high)


def as_table(values: ArrayLike, probabilities: ArrayLike) -> tuple[Array, Array]:
    """Return the values of a discrete distribution, and their probabilities."""
    try:
        values, p = np.asarray(values), np.asarray(probabilities, dtype=float)
    except (TypeError, ValueError) as error:
        raise TypeError(
            "values must be a list of things of one shape, and probabilities a list of numbers."
        ) from error
    if p.ndim != 1 or not p.size or values.shape[:1] != p.shape:
        raise ValueError(
            f"values has shape {values.shape} and probabilities {p.shape}. Pass two lists of the "
            "same length, with one probability for each value."
        )
    total, i = sum(p.tolist()), (p >= 0).argmin()
    if not p[i] >= 0:
        raise ValueError(
            f"probabilities[{i}] is {p[i]:.7g}, and their sum is {total:.7g}. None may be negative."
        )
    if abs(total - 1) > 1e-5:  # leaves room for float32
        raise ValueError(
            f"The probabilities sum to {total:.7g}, not 1. If they are weights, divide them by "
            "their sum."
        )
    return values, p


def _table(F: Function, u: Array, low: float, high: float) -> tuple[Array, Array]:
    """Return rising points x and F(x), which span every u and are dense where F is steep."""
    x, p = _span(F, min(u.min(), _TAIL), max(u.max(), 1 - _TAIL), low, high)
    while True:
        _require_rising(x, p)
        middle = midpoint(x[:-1], x[1:])
        split = np.flatnonzero((np.diff(p) > _CELL) & (middle < x[1:]))
        if not len(split):
            break
        x, p = np.insert(x, split + 1, middle[split]), np.insert(p, split + 1, F(middle[split]))
    if low == -math.inf and p[0] >= min(u.min(), _TAIL):
        raise ValueError(f"cdf never falls below {p[0]:.7g}. It must tend to 0. {_REMEDY}")
    if p.max() + _SLACK < max(u.max(), 1 - _TAIL if high == math.inf else 0):
        raise ValueError(
            f"cdf rises only to {p.max():.7g}, at {describe_point(x[-1])}. It must reach 1: "
            "normalise it, or widen the bounds."
        )
    return x, np.maximum.accumulate(p)


def _span(F: Function, least: float, most: float, low: float, high: float) -> tuple[Array, Array]:
    """Step away from 0 in doubling strides, and no further than needed: far out, formulas fail."""

    def at(x: float) -> float:
        try:
            return float(F(np.array([x]))[0])
        except ValueError:
            if x == low < high:  # as ln x does at 0; a worse fault shows again just above
                return 0.0
            raise

    start, top = min(max(0.0, low), high), sys.float_info.max
    found = {start: at(start)}
    for stride, end in ((-1.0, max(low, -top)), (1.0, min(high, top))):
        x = start
        while x != end and (found[x] >= least if stride < 0 else found[x] < most):
            x = max(start + stride, end) if stride < 0 else min(start + stride, end)
            found[x], stride = at(x), 2 * stride
    points = sorted(found)
    return np.array(points), np.array([found[x] for x in points])


def _probabilities(cdf: UserFunction, x: Array) -> Array:
    p = cdf.unchecked(x)
    if not abs(p[i := abs(p - 0.5).argmax()] - 0.5) <= 0.5 + _SLACK:  # argmax finds a NaN first
        overflow = " For an overflow, use np.exp in place of math.exp." if math.isnan(p[i]) else ""
        raise ValueError(
            f"cdf returned {p[i]:.7g} at {describe_point(x[i])}, which is not a probability. "
            f"{_REMEDY}{overflow}"
        )
    return p


def _require_rising(x: Array, p: Array) -> None:
    if j := (p < np.maximum.accumulate(p) - _SLACK).argmax():
        i = p[:j].argmax()
        raise ValueError(
            f"cdf decreases, from {p[i]:.7g} at {describe_point(x[i])} to {p[j]:.7g} at "
            f"{describe_point(x[j])}, but a CDF never decreases. Is it a density? {_REMEDY}"
        )


def require_quantile_function(dist: object) -> None:
    """Refuse the method of a distribution that is most often passed in place of its inverse."""
    if (name := getattr(dist, "__name__", "")) in ("cdf", "pdf"):
        raise ValueError(
            f"dist is a {name}, but the inverse transform needs the quantile function. Pass the "
            "distribution itself, or use lk.invert_cdf on a CDF."
        )
