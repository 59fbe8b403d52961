"""Cut a distribution into strata, however far out, and measure the spread within each."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arguments import Array, as_count
from .distributions import Distribution, open_uniforms
from .means import warn_if_few_draws_dominate
from .messages import warn

_TINY = 1e-9  # a probability this small may be no more than rounding in a CDF


@dataclass(frozen=True, eq=False)
class Strata:
    """Slices of `dist`: the probability `p` in each, and that `below` and `above` it.

    Both sides are kept because 1 − below has no digits left far out in the upper tail.
    """

    dist: Distribution
    p: Array
    below: Array
    above: Array

    def quantile(self, j: Array, u: Array) -> Array:
        """Return the point a fraction u of the way through the probability of stratum j."""
        u = open_uniforms(u)
        below, above = self.below[j] + self.p[j] * u, self.above[j] + self.p[j] * (1 - u)
        lower = below <= above
        x = np.empty(lower.shape)
        with np.errstate(all="ignore"):
            x[lower], x[~lower] = self.dist.ppf(below[lower]), self.dist.isf(above[~lower])
            # Where SciPy's isf(q) is only ppf(1 − q), it gives out once 1 − q rounds to 1.
            if (lost := ~lower & ~np.isfinite(x)).any():
                x[lost] = self.dist.isf(2.0**-53)
        return x


def as_strata(dist: Distribution, strata: Any) -> Strata:
    """Cut `dist` into so many strata of equal probability, or at the given edges in x.

    >>> from scipy import stats
    >>> from lecturekit.safeguards.distributions import as_distribution
    >>> as_strata(as_distribution(stats.uniform(0, 4)), [0, 1, 4]).p
    array([0.25, 0.75])
    """
    if np.ndim(strata) == 0:
        K = as_count(strata, "strata", width=2)
        below = np.arange(K) / K
        return Strata(dist, np.full(K, 1 / K), below, below[::-1])

    edges = _as_edges(dist, strata)
    # The outer strata run to the ends of the support, so that nothing at all is left out.
    below = np.concatenate([[0], dist.cdf(edges[1:-1]), [1]])
    above = np.concatenate([[1], dist.sf(edges[1:-1]), [0]])
    if not np.allclose(below + above, 1):
        raise ValueError(
            "SciPy's CDF for dist is unreliable at the edges in strata. If X is discrete, put "
            "them at values that X can take."
        )
    p = np.where(below[1:] <= above[:-1], np.diff(below), -np.diff(above))
    result = Strata(dist, p, below[:-1], above[1:])
    # Refuse a stratum that is empty, or in which SciPy's functions have run out of digits.
    tail = np.minimum(result.below, result.above)
    good = p > np.maximum(_TINY * tail, 1e-290)
    if (far := np.flatnonzero(good & (tail + p < _TINY))).size:
        good[far] = _quantiles_hold(result, far)
    if not good[j := good.argmin()]:
        raise ValueError(
            f"The stratum from {edges[j]:g} to {edges[j + 1]:g} is empty, or too narrow or far out "
            f"to resolve (probability {abs(p[j]):.3g}). Join it to a neighbour."
        )
    return result


def as_shares(allocation: Any, K: int) -> Array:
    """Return a proportion of the draws for each of K strata, or say what is wrong with these."""
    shares = _as_row(
        allocation, 'allocation must be "proportional", "neyman" or a list of proportions'
    )
    if len(shares) != K:
        raise ValueError(
            f"allocation has {len(shares)} proportions for {K} strata. Give one to each."
        )
    if not (np.isfinite(shares).all() and shares.min() >= 0 and shares.max() > 0):
        raise ValueError(
            "The proportions in allocation must be finite, not negative and not all zero: "
            f"{shares}."
        )
    return shares


def as_budget(n: int, K: int, *, pilot: bool) -> int:
    """Return n, if it is enough to measure the spread in each of K strata."""
    n, each = as_count(n), 4 if pilot else 2
    if n < each * K:
        why = " (two for the pilot, two for the estimate)" if pilot else ""
        raise ValueError(
            f"n = {n:,} is too few: each of the {K:,} strata needs {each} draws{why} to measure "
            f"its spread. Use fewer strata, or n of at least {each * K:,}."
        )
    return n


def means_and_sds(values: Array, counts: Array) -> tuple[Array, Array]:
    """Return the mean and the s of the first counts[0] values, of the next counts[1], ..."""
    j, starts = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
    # Measured from its first value, a constant stratum has s exactly 0. Measured in units of
    # its largest gap, no stratum's squares overflow or underflow.
    first = values[..., starts]
    gaps = values - first[..., j]
    unit = np.maximum(np.maximum.reduceat(abs(gaps), starts, axis=-1), np.finfo(float).tiny)
    gaps /= unit[..., j]
    mean_gap = np.add.reduceat(gaps, starts, axis=-1) / counts
    squares = np.add.reduceat((gaps - mean_gap[..., j]) ** 2, starts, axis=-1)
    return first + unit * mean_gap, unit * np.sqrt(squares / (counts - 1))


def welch_degrees_of_freedom(errors: Array, counts: Array) -> float:
    """Return the Welch-Satterthwaite degrees of freedom of the strata's combined errors.

    These are few if most of the variance comes from strata with few draws, however large n is.
    """
    if not errors.any():
        return float(np.sum(counts - 1))
    parts = (errors / errors.max()) ** 2
    return float(parts.sum() ** 2 / np.sum(parts**2 / (counts - 1)))


def _as_row(values: Any, rule: str) -> Array:
    if (row := np.asarray(values)).dtype.kind not in "iuf" or row.ndim != 1:
        error = ValueError if isinstance(values, str) or row.ndim > 1 else TypeError
        raise error(f"{rule}, not {values!r}.")
    return row.astype(float)


def _as_edges(dist: Distribution, strata: Any) -> Array:
    edges = _as_row(strata, "strata must be a whole number or a list of edges")
    if len(edges) < 2 or not (edges[:-1] < edges[1:]).all():
        raise ValueError(f"The edges in strata must be two or more increasing numbers: {edges}.")
    low, high = dist.support
    if (outside := dist.mass_outside(edges[0], edges[-1])) > _TINY:
        raise ValueError(
            f"The edges in strata leave out probability {outside:.3g}. They are values of x, "
            f"and must run from {low:g} to {high:g}."
        )
    return edges


def _quantiles_hold(strata: Strata, j: Array) -> Array:
    """Say for each stratum j whether its quantiles give back the u that they were made from."""
    dist, p, below, above = strata.dist, strata.p[j], strata.below[j], strata.above[j]
    u = np.array([[0.001], [0.3], [0.999]])
    x = strata.quantile(j, u)
    back = np.where(below > above, above + p - dist.sf(x), dist.cdf(x) - below) / p
    jump = np.exp(dist.logpdf(x)) / p if dist.discrete else 0
    return np.asarray(((back - jump - 1e-4 < u) & (u < back + 1e-4)).all(axis=0))


def diagnose_draws(h: Any, strata: Strata, counts: Array, draws: Any, stderr: float) -> None:
    """Warn if a few draws decide the standard error, or if it misses the variance in a tail."""
    p, means, missed = strata.p, draws.means, 0.0
    cuts = np.geomspace(1e-4, 1, 17)  # of a stratum's probability, from its infinite end
    for j, u in ((0, cuts), (-1, 1 - cuts)):
        if np.isinf(strata.dist.support[j]) and counts[j] < 30:
            values = h.unchecked(strata.quantile(np.full(16, j), (u[1:] + u[:-1]) / 2))
            with np.errstate(all="ignore"):  # the variance of h there, by quadrature
                missed += p[j] ** 2 * np.cov(values, ddof=0, aweights=np.diff(cuts)) / counts[j]
    if math.sqrt(missed) > 2.5 * stderr:
        warn(
            "The few draws in the tails have missed most of the variance there, so the standard "
            "error is too small. Use fewer strata, or give the outer strata more draws."
        )
        return
    # The variance is the sum of the squares of these numbers, one for each draw.
    weights = np.repeat(p / np.sqrt(counts * (counts - 1)), counts)
    warn_if_few_draws_dominate(weights * (draws.values - np.repeat(means, counts)))
