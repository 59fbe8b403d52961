"""Truncate a distribution, however far out, or refuse what floats cannot resolve."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .arguments import Array, Function, as_bounds
from .distributions import Distribution, as_distribution, is_distribution
from .functions import as_function

Cut: TypeAlias = tuple[Function, float, float]  # F⁻¹, F(a) and F(b)

_ACCURACY = 1e-6  # in probability, to which a cut distribution must be resolved

EDGE = 2.0**-40
"""Nearer to 0 or 1 than this, many quantile formulas round to infinity."""

# The probes are not round numbers, which a coarse F might hit exactly.
_PROBES = np.r_[EDGE, (np.arange(16) + 0.5**0.5) / 16, 1 - EDGE]


def truncate(dist: Any, bounds: Any, invert: Callable[..., Any]) -> Cut:
    """Return F⁻¹, and F at the two bounds, for a distribution or a quantile function.

    Where that F has too few digits, it is the survival function, or the CDF of the cut
    distribution itself, whose inverse is found by `invert`.
    """
    is_function = callable(dist) and not is_distribution(dist) and not isinstance(dist, type)
    whole = None if is_function else as_distribution(dist, univariate=True)
    if bounds is None:
        return _checked(whole.ppf if whole else dist), 0, 1
    a, b = as_bounds(bounds, point=True)
    table = getattr(dist, "dist", dist)
    with np.errstate(all="ignore"):
        if whole is None:
            return _cut_function(_checked(dist), a, b, invert)
        if hasattr(table, "xk"):  # stats.rv_discrete(values=...), the one kind not spaced by 1
            return _cut_table(table.xk + (whole.support[0] - table.xk[0]), table.pk, a, b)
        return (_cut_discrete if whole.discrete else _cut_continuous)(whole, a, b, invert)


def _checked(quantile: Function) -> Function:
    return as_function(quantile, "The quantile function")


def _cut_continuous(dist: Distribution, a: float, b: float, invert: Function) -> Cut:
    # Near 1, floats are 1e-16 apart; near 0 they are far closer. So an interval in the upper
    # tail is measured from above, by the survival function 1 − F.
    F, inverse = (dist.sf, dist.isf) if dist.cdf(a) > 0.5 else (dist.cdf, dist.ppf)
    start, stop = F(a), F(b)
    _require_resolved(abs(stop - start) > 0, a, b)
    low, high = max(a, dist.support[0]), min(b, dist.support[1])

    def cdf(x: Array) -> Array:
        return (F(x) - start) / (stop - start)

    def inverts(quantile: Function, first: float, last: float) -> bool:
        try:
            back = cdf(quantile(first + _PROBES * (last - first)))
        except ValueError:  # a quantile is infinite, or the rounding in F has been magnified
            return False
        return bool(abs(back - _PROBES).max() < _ACCURACY)

    if inverts(*(by_formula := (_checked(lambda p: inverse(p).clip(low, high)), start, stop))):
        return by_formula
    # Some of SciPy's quantile functions give out in the tails long before their CDFs do.
    by_search = partial(invert, cdf, bounds=(low, high)), 0, 1
    _require_resolved(inverts(*by_search), a, b)
    return by_search


def _cut_discrete(dist: Distribution, a: float, b: float, invert: Function) -> Cut:
    # Count in whole steps k from the median: between its values, SciPy's CDF is not always flat.
    median = float(dist.ppf(0.5))
    first = np.ceil(np.round(max(a, dist.support[0]) - median, 9))
    last = np.floor(np.round(min(b, dist.support[1]) - median, 9))
    _require_resolved(first <= last, a, b)
    F = dist.sf if first > 0 else dist.cdf
    start = F(median + first - 1)
    mass = F(median + last) - start
    _require_resolved(abs(mass) > 0, a, b)

    def cdf(k: Array) -> Array:
        return (F(median + np.floor(k)) - start) / mass

    nearest = np.clip(0, first, last)
    jump = np.exp(dist.logpdf(median + nearest)) / abs(mass)
    _require_resolved(abs(cdf(nearest) - cdf(nearest - 1) - jump) < _ACCURACY, a, b)
    return lambda u: median + invert(cdf, u, bounds=(first, last)), 0, 1


def _cut_table(values: Array, probabilities: Array, a: float, b: float) -> Cut:
    F = np.cumsum(probabilities * ((a <= values) & (values <= b)))
    _require_resolved(F[-1] > 0, a, b)
    return lambda u: values[np.searchsorted(F / F[-1], u)].astype(float), 0, 1


def _cut_function(quantile: Function, a: float, b: float, invert: Function) -> Cut:
    def Q(p: Array) -> Array:
        return quantile(p.clip(EDGE, 1 - EDGE))

    def first_to_reach(x: float) -> float:
        return invert(lambda p: (Q(p) >= x) | (p == 1), 1, bounds=(0, 1))

    if (np.diff(Q(_PROBES)) < 0).any():
        raise ValueError(
            "The quantile function decreases, so it cannot be truncated. Write 1 - u for u."
        )
    start, stop = first_to_reach(a), first_to_reach(np.nextafter(b, np.inf))
    _require_resolved((stop - start) * _ACCURACY > EDGE, a, b)
    return lambda p: Q(np.minimum(p, np.nextafter(stop, 0))), start, stop


def _require_resolved(resolved: Any, a: float, b: float) -> None:
    if not resolved:
        raise ValueError(
            f"[{a:.15g}, {b:.15g}] holds no probability, or too little to resolve in floating "
            "point. Widen the bounds, or move them towards the middle. A SciPy distribution can "
            "be truncated much further out than a quantile function."
        )
