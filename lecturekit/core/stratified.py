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
from ..safeguards.strata import Strata, as_strata, means_and_sds, welch_freedom, whole_counts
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
    _freedom: float

    def _degrees_of_freedom(self) -> float:
        return self._freedom


def stratified_step(h: Function, strata: Strata, counts: Array, u: Array) -> StratifiedDraws:
    """Turn the first counts[0] uniforms into draws from stratum 0, the next into stratum 1, ...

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
        If the standard error is 0, but h takes other values near the ends of a stratum.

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
    h, layers = as_function(h), as_strata(as_distribution(dist, univariate=True), strata)
    p, K, rule = layers.p, len(layers.p), allocation if isinstance(allocation, str) else None
    n, rng = checks.as_budget(n, K, pilot=rule == "neyman"), as_generator(rng)

    # Allocate the draws to the strata.
    pilot = math.isqrt(n // K) if rule == "neyman" else 0
    if pilot:
        trial = stratified_step(h, layers, np.full(K, pilot), rng.random(K * pilot))
        shares = neyman_shares(p, trial.sds)
    else:
        shares = p if rule == "proportional" else checks.as_shares(allocation, K)
    counts = whole_counts(shares, n - K * pilot)

    # Draw within each stratum, and combine: Σ p_j μ̂_j, with variance Σ p_j² s_j² / n_j.
    draws = stratified_step(h, layers, counts, rng.random(counts.sum()))
    errors = p * draws.sds / np.sqrt(counts)
    value, stderr = float(p @ draws.means), math.hypot(*errors)

    if stderr == 0:
        checks.doubt_no_spread(h, layers, draws.means)
    return StratifiedEstimate(value, stderr, n, counts + pilot, welch_freedom(errors, counts))
