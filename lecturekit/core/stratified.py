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

_CAUTION = 0.2  # the fraction of the draws that is allocated proportionally after a pilot


@dataclass(frozen=True, eq=False)
class StratifiedDraws:
    """The draws `x` and their `values` of h, in order of stratum.

    `means` and `sds` are the sample mean and the sample standard deviation s in each stratum.
    """

    x: Array
    values: Array
    means: Array
    sds: Array


@dataclass(frozen=True, eq=False, repr=False)
class StratifiedEstimate(Estimate):
    """An estimate with the `counts` of draws made in each stratum, which sum to `n`.

    The counts include any pilot run. `interval` uses the Welch-Satterthwaite degrees of freedom.
    """

    counts: Array
    _dof: float

    def _degrees_of_freedom(self) -> float:
        return self._dof


def stratified_step(h: Function, strata: Strata, counts: Array, u: Array) -> StratifiedDraws:
    """Turn the first counts[0] uniforms into draws from stratum 0, the next into stratum 1, ...

    `strata` knows each stratum's probability p, and the quantile function of X within it.
    Every count must be two or more. If `u` has several rows, each row is a separate run.
    """
    j = np.repeat(np.arange(len(counts)), counts)  # the stratum of each draw
    x = strata.quantile(j, u)  # F⁻¹(the probability below stratum j + p_j u)
    values = as_function(h)(x.ravel()).reshape(x.shape)
    means, sds = means_and_sds(values, counts)  # of the values in each stratum
    return StratifiedDraws(x, values, means, sds)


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
        How many draws to make in total: at least two for each stratum, or four with "neyman".
    strata
        A number K, for K strata of equal probability; a value of a discrete X may then belong
        to several strata. Or K + 1 increasing edges in x, which cover the support and may be
        infinite. A stratum includes its upper edge, and the first also includes its lower edge.
    allocation
        How to divide the draws. "proportional" follows the strata's probabilities p. "neyman"
        first makes a pilot run of √(n/K) draws in each stratum, to estimate its standard
        deviation s. It then allocates 80% of the other draws in proportion to p s, and 20% in
        proportion to p. The pilot's draws are part of n. They are not used in the estimate,
        because that would cause a bias.
        Or give one number for each stratum, to divide the draws in that ratio. In every case,
        a stratum that would get fewer than two draws gets two, and the others get fewer.
    rng
        A seed or a generator.

    Returns
    -------
    StratifiedEstimate
        An unbiased `Estimate`, with the `counts` of draws in the strata.

    Warns
    -----
    RuntimeWarning
        If the standard error is 0, if a few draws account for nearly all of it, or if it is
        clearly too small for how h varies in an infinite stratum.

    Notes
    -----
    The standard error cannot include a feature of h that no draw has found. So put an edge at a
    jump, and give a tail more draws than proportional allocation would.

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
    n = checks.as_budget(n, K, pilot=rule == "neyman")  # checks that n is large enough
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

    # A standard error counts as 0 if it is only a rounding error, compared with the size of h.
    size_of_h = p @ (abs(draws.means) + draws.sds)
    if not warn_if_zero_stderr(stderr, n, size_of_h):
        checks.diagnose_draws(h, partition, counts, draws, stderr)  # if a few draws decide it
    # An interval has few degrees of freedom if strata with few draws cause most of the variance.
    return StratifiedEstimate(
        value, stderr, n, counts + pilot, welch_degrees_of_freedom(errors, counts)
    )


def neyman_shares(p: Array, sds: Array) -> Array:
    """Return the fractions of the draws: 80% in proportion to p s, and 20% in proportion to p."""
    # A small pilot can miss the variation in a stratum, so every stratum keeps some draws.
    best = p * sds  # if every s is 0, we use proportional allocation
    return (1 - _CAUTION) * best / best.sum() + _CAUTION * p if best.any() else p


def whole_counts(shares: Array, n: int) -> Array:
    """Divide n draws in the ratio of `shares`, but give every stratum at least two.

    A stratum that would get fewer than two draws gets exactly two. The other strata divide the
    remaining draws in their own ratio. So 10 draws in the ratio 0 : 1 : 3 give 2, 2 and 6.
    (The simple rule in the lecture's pilot cell gives two draws to every stratum first, and
    divides only the other 4. That gives 2, 3 and 5.)

    >>> whole_counts(np.array([1, 1, 1]), 10), whole_counts(np.array([0, 1, 3]), 10)
    (array([3, 4, 3]), array([2, 2, 6]))
    """
    shares = shares / shares.max()  # so that their sum cannot overflow
    # Suppose that the k smallest strata get two draws each. Then n − 2k draws are left for the
    # other strata. For each k, find this number, and the sum of the other strata's `shares`.
    draws_left = n - 2 * np.arange(len(shares))
    shares_left = np.cumsum(np.sort(shares)[::-1])[::-1]
    # The correct k has the smallest draws_left / shares_left: with any larger multiplier, the
    # counts would add up to more than n. In the example, k = 0, 1, 2 give 10/4, 8/4 and 6/3, and
    # the smallest is 2. Multiply 0, 1, 3 by it to get 0, 2, 6, and then increase the 0 to 2.
    draws_per_share = (draws_left / shares_left).min()
    ideal = np.maximum(draws_per_share * shares, 2)

    # Round down. A stratum gets one more draw when the running total of the fractional parts
    # passes 0.5, 1.5, ... The extra 0.000001 makes every machine round an exact half the same way.
    counts = ideal.astype(int)
    extra_so_far = (np.cumsum(ideal - counts) + 0.500001).astype(int)
    return counts + np.diff(extra_so_far, prepend=0)
