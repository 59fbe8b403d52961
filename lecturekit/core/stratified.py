"""Lecture 8. Estimate the mean in each stratum, and weight it by the stratum's probability p."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..safeguards import strata as checks
from ..safeguards.arguments import Array, Function, Seed, as_generator
from ..safeguards.distributions import as_distribution
from ..safeguards.functions import as_function
from ..safeguards.means import warn_if_zero_stderr
from ..safeguards.strata import Strata, as_strata, means_and_sds, welch_degrees_of_freedom
from .monte_carlo import Estimate

_CAUTION = 0.2  # the part of the draws that stays proportional, whatever a pilot says


@dataclass(frozen=True, eq=False)
class StratifiedDraws:
    """The draws `x` and h there, stratum after stratum, and each stratum's mean and s."""

    x: Array
    values: Array
    means: Array
    sds: Array


@dataclass(frozen=True, eq=False, repr=False)
class StratifiedEstimate(Estimate):
    """An estimate with the `counts` of draws made in each stratum, which sum to `n`.

    They include any pilot run. `interval` uses the Welch-Satterthwaite degrees of freedom.
    """

    counts: Array
    _dof: float

    def _degrees_of_freedom(self) -> float:
        return self._dof


def stratified_step(h: Function, strata: Strata, counts: Array, u: Array) -> StratifiedDraws:
    """Turn the first counts[0] uniforms into draws from stratum 0, the next into stratum 1, ...

    `strata` knows each stratum's probability p, and the quantile function of X within it.
    Every count must be two or more. If `u` has several rows, each is a run of its own.
    """
    j = np.repeat(np.arange(len(counts)), counts)  # the stratum of each draw
    x = strata.quantile(j, u)  # F⁻¹(the probability below stratum j + p_j u)
    values = as_function(h)(x.ravel()).reshape(x.shape)
    return StratifiedDraws(x, values, *means_and_sds(values, counts))


def neyman_shares(p: Array, sds: Array) -> Array:
    """Share the draws in proportion to p s, but for a part that stays in proportion to p."""
    # A stratum that looked constant in a small pilot may not be, so none is starved.
    best = p * sds
    return (1 - _CAUTION) * best / best.sum() + _CAUTION * p if best.any() else p


def whole_counts(shares: Array, n: int) -> Array:
    """Split n draws in proportion to the shares, but give every stratum at least two.

    >>> whole_counts(np.array([1, 1, 1]), 10), whole_counts(np.array([0, 1, 3]), 10)
    (array([3, 4, 3]), array([2, 2, 6]))
    """
    shares = shares / shares.max()
    # If the k smallest shares get two draws each, the others share the n − 2k that are left.
    draws_left = n - 2 * np.arange(len(shares))
    shares_left = np.cumsum(np.sort(shares)[::-1])[::-1]
    # The right k is the one that leaves the fewest draws for each unit of those shares. For
    # shares 0, 1, 3 and n = 10, the choices k = 0, 1, 2 leave 10/4, 8/4 and 6/3. So it is 2.
    draws_per_share = (draws_left / shares_left).min()
    ideal = np.maximum(draws_per_share * shares, 2)

    # Round down. A stratum gets one more draw when the running total of the fractions passes a
    # half. The extra 0.000001 makes every machine treat an exact half in the same way.
    counts = ideal.astype(int)
    extra_so_far = (np.cumsum(ideal - counts) + 0.500001).astype(int)
    return counts + np.diff(extra_so_far, prepend=0)


def stratified_estimate(
    h: Function,
    dist: Any,
    n: int,
    *,
    strata: int | ArrayLike,
    allocation: str | ArrayLike = "proportional",
    rng: Seed = None,
) -> StratifiedEstimate:
    """Estimate E[h(X)] from a fixed number of draws in each stratum.

    Parameters
    ----------
    h
        The integrand.
    dist
        The distribution of X: a one-dimensional SciPy distribution, continuous or discrete.
    n
        How many draws to make in all: at least two a stratum, or four with "neyman".
    strata
        A number K, for K strata of equal probability; neighbours may then share a value of
        a discrete X. Or K + 1 increasing edges in x that span the support, and may be infinite.
        A stratum holds its upper edge, and the first holds its lower edge too.
    allocation
        How to share out the draws; every stratum gets two at the least. "proportional" follows
        the strata's probabilities p. "neyman" spends √(n/K) draws in each stratum on a pilot
        run that measures its standard deviation s, then shares 80% of the rest by p s and 20%
        by p. The pilot counts toward n but is left out of the estimate, which it would bias.
        Or give a share for each stratum; the shares need not sum to 1.
    rng
        A seed or a generator.

    Returns
    -------
    StratifiedEstimate
        An unbiased `Estimate`, with the `counts` of draws in the strata.

    Warns
    -----
    RuntimeWarning
        If the standard error is 0.

    Notes
    -----
    The standard error knows only what the draws saw. If most of the variance comes from a jump
    or a long tail in a stratum with few draws, intervals cover less than they say, and that is
    not otherwise detected. Put an edge at a jump, and give a tail more than its share.

    Examples
    --------
    >>> from scipy import stats
    >>> result = stratified_estimate(np.exp, stats.uniform(), 1000, strata=[0, 0.3, 1], rng=0)
    >>> result, result.counts
    (1.727 ± 0.010 (N = 1,000), array([300, 700]))
    """
    h = as_function(h)
    partition = as_strata(as_distribution(dist, univariate=True), strata)
    p = partition.p  # the probability of each stratum
    K = len(p)
    rule = allocation if isinstance(allocation, str) else None
    n = checks.as_budget(n, K, pilot=rule == "neyman")
    rng = as_generator(rng)

    # Allocate the draws to the strata.
    pilot = math.isqrt(n // K) if rule == "neyman" else 0  # the pilot's draws in each stratum
    if pilot:
        trial = stratified_step(h, partition, np.full(K, pilot), rng.random(K * pilot))
        shares = neyman_shares(p, trial.sds)
    else:
        shares = p if rule == "proportional" else checks.as_shares(allocation, K)
    counts = whole_counts(shares, n - K * pilot)

    # Draw within each stratum, and combine: Σ p_j μ̂_j, with variance Σ p_j² s_j² / n_j.
    draws = stratified_step(h, partition, counts, rng.random(counts.sum()))
    errors = p * draws.sds / np.sqrt(counts)
    value = float(p @ draws.means)
    stderr = math.hypot(*errors)  # the square root of the sum of their squares

    size_of_h = p @ (abs(draws.means) + draws.sds)
    warn_if_zero_stderr(stderr, n, size_of_h)
    # An interval has few degrees of freedom if strata with few draws make most of the variance.
    return StratifiedEstimate(
        value, stderr, n, counts + pilot, welch_degrees_of_freedom(errors, counts)
    )
