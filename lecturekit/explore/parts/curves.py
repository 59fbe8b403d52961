"""Targets, proposals and integrands, in forms that can be drawn quickly enough for a slider."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special, stats

from ...safeguards.arguments import Array, Function, as_bounds
from ...safeguards.distributions import Distribution, as_distribution
from ...safeguards.functions import as_function
from ...safeguards.targets import Target, as_target
from .plots import grid

_NORMAL = as_distribution(stats.norm())


def as_curve(target: Any, *, log: bool = False) -> Target:
    """Wrap a target that is to be drawn as a curve."""
    f = as_target(target, log=log)
    if f.distribution and (f.distribution.discrete or f.distribution.shape):
        raise ValueError(
            "The target must be continuous and in one dimension, to be drawn as a curve. "
            "lk.rejection_sample takes the others."
        )
    return f


def truncated(log_f: Function, a: float, b: float) -> Function:
    """Return ln f for a target that is never asked about a point beyond a or b."""

    def cut(x: Array) -> Array:
        values = np.full(len(x), -np.inf)
        if (inside := (a <= x) & (x <= b)).any():
            values[inside] = log_f(x[inside])
        return values

    return cut


def from_formulas(**formulas: Any) -> Distribution:
    """Return a continuous distribution with these parts. Its other parts must not be used.

    SciPy takes milliseconds to make a distribution, and its checks slow every call.
    """
    return replace(_NORMAL, **formulas)


def normal(m: float, sigma: float, a: float = -math.inf, b: float = math.inf) -> Distribution:
    """Return the density and quantiles of N(m, σ²) truncated to [a, b], which must hold m."""
    below, upto = special.ndtr([(a - m) / sigma, (b - m) / sigma])
    log_area = math.log((upto - below) * sigma * math.sqrt(2 * math.pi))
    return from_formulas(
        logpdf=lambda x: -(((x - m) / sigma) ** 2) / 2 - log_area,
        ppf=lambda u: np.clip(m + sigma * special.ndtri(below + (upto - below) * u), a, b),
        support=(a, b),
    )


class Integrand:
    """A function h of a uniform X, with its moments by the midpoint rule.

    The curve to draw is `x` and `y`. If h `is_rough`, the moments are not accurate.
    """

    def __init__(self, h: Function, bounds: tuple[float, float] = (0, 1)) -> None:
        a, b = self.bounds = as_bounds(bounds, finite=True)
        self.h, self.width = as_function(h), b - a
        self.dist = from_formulas(ppf=lambda u: a + (b - a) * u, isf=lambda q: b - (b - a) * q)
        self.cut = lru_cache(maxsize=3)(self._cut)  # all fifty would hold 8 MB
        self.table = self.cut(1)[0]
        self.mean, self.variance = self.table.mean(), self.table.var()
        self.is_rough = abs(self.table[2::5].var() - self.variance) > 0.05 * self.variance
        self.x = grid(a, b, 801)[1::2]
        self.y = self.h(self.x)
        shown = self.y if np.ptp(self.y) else self.table
        margin = 0.07 * np.ptp(shown) or 1
        self.limits = shown.min() - margin, shown.max() + margin

    def _cut(self, K: int) -> Array:
        """Return h on a fine grid, with a row for each of K equal strata."""
        size = K * max(20_000 // K, 100)
        return self.h(grid(*self.bounds, 2 * size + 1)[1::2]).reshape(K, -1)


def require_varied(values: Array) -> None:
    """Refuse an integrand whose values are all the same."""
    if values.min() == values.max():
        raise ValueError("The integrand is constant: it has no variance to reduce.")
