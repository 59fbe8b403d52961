"""Lecture 7. Draw x from g, and give h(x) the weight w = f(x) / g(x).

The weights and the two estimators come first. Pareto k, a diagnostic for their tails, comes last.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..safeguards.arguments import Array, Function, Seed, as_count, as_generator
from ..safeguards.distributions import Distribution
from ..safeguards.functions import as_function
from ..safeguards.means import warn_if_zero_stderr
from ..safeguards.messages import plus_minus
from ..safeguards.targets import Target, as_pair, require_coverage, warn_if_truncated
from ..safeguards.weights import diagnose_terms, require_in_range, require_weight, tail_length
from .monte_carlo import Estimate, sample_mean


@dataclass(frozen=True, eq=False)
class WeightedDraws:
    """The draws `x`, their log weights, and the `values` of h (0 where the weight is zero)."""

    x: Array
    log_w: Array
    values: Array

    @property
    def log_sizes(self) -> Array:
        """ln |w h|, which can be of moderate size even where w alone would overflow."""
        with np.errstate(divide="ignore"):
            return self.log_w + np.log(abs(self.values))

    @property
    def terms(self) -> Array:
        """The products w h, whose mean is the plain estimate."""
        return np.sign(self.values) * np.exp(self.log_sizes)


@dataclass(frozen=True, repr=False)
class ImportanceEstimate(Estimate):
    """An estimate, with the weights' effective sample size `ess` and the tail shape `pareto_k`.

    `pareto_k` describes the terms w h; for a self-normalised estimate it is the larger of the
    values for w and for w h. A value above 1/2 suggests infinite variance. It is -inf if the
    largest terms are all equal, and NaN if there are too few terms to fit. Many large terms of
    similar size can make it too high, even though they are bounded.
    """

    ess: float
    pareto_k: float

    def __repr__(self) -> str:
        k = f", Pareto k = {self.pareto_k:z.2f}" if self.pareto_k > -math.inf else ""
        return f"{plus_minus(self.value, self.stderr)} (N = {self.n:,}, ESS = {self.ess:,.0f}{k})"


def importance_step(h: Function, f: Target, g: Distribution, x: Array) -> WeightedDraws:
    """Weight each draw x of g by f/g. This does not check that g is a good proposal for f."""
    log_f = f.logpdf(x)
    with np.errstate(invalid="ignore"):  # where f and g are both zero, so is the weight
        log_w = np.where(log_f > -np.inf, log_f - g.logpdf(x), -np.inf)
    # Outside the target's support h need not be defined. An example is ln x for a gamma target.
    values, weighted = np.zeros(len(x)), log_w > -np.inf
    values[weighted] = as_function(h)(x[weighted])
    return WeightedDraws(x, log_w, values)


def plain_mean(draws: WeightedDraws) -> Estimate:
    """Return the mean of w h."""
    require_in_range(draws.log_sizes)  # an error if the largest term overflows or underflows
    return sample_mean(draws.terms)


def normalized_weights(log_w: Array) -> Array:
    """Return weights that sum to 1. At least one of the log weights must be finite.

    >>> normalized_weights(np.array([-1000.0, -1001.0])).round(6)
    array([0.731059, 0.268941])
    """
    # A common factor cancels, so make the largest weight 1: then the sum cannot underflow.
    w = np.exp(log_w - log_w.max())
    return w / w.sum()


def self_normalized_mean(draws: WeightedDraws) -> Estimate:
    """Return Σ w h / Σ w, with a standard error that holds for large N."""
    require_weight(draws.log_w)  # an error if every weight is zero
    w, n = normalized_weights(draws.log_w), len(draws.x)
    value = float(w @ draws.values)
    # The n numbers w (h − value) have mean 0. So n times the standard error of their mean is
    # the lecture's √Σ w²(h − value)², multiplied by √(n/(n − 1)), which is close to 1.
    stderr = n * sample_mean(w * (draws.values - value)).stderr
    return Estimate(value, stderr, n)


def effective_sample_size(log_w: Array) -> float:
    """Return (Σw)² / Σw²: N for equal weights, 1 if only one is positive, 0 if all are zero.

    >>> round(effective_sample_size(np.array([-1000.0, -1001.0])), 6)
    1.648054
    """
    if log_w.max(initial=-np.inf) == -np.inf:
        return 0.0
    w = np.exp(log_w - log_w.max())
    return float(w.sum() ** 2 / (w @ w))


def importance_estimate(
    h: Function,
    target: Any,
    proposal: Any,
    n: int,
    *,
    self_normalize: bool = False,
    log: bool = False,
    rng: Seed = None,
) -> ImportanceEstimate:
    """Estimate the mean of h under the target, from n weighted draws of the proposal.

    Parameters
    ----------
    h
        The integrand. It is called only where the target is positive.
    target
        A SciPy distribution, or a density function f. A function is taken to be zero outside
        the proposal's support.
    proposal
        A SciPy distribution g: continuous, discrete or multivariate.
    n
        How many draws to make, at least 2.
    self_normalize
        Whether to divide by the sum of the weights instead of by n. The target then need not be
        normalised, but the estimate has a bias of order 1/n. If this is False, the estimate is of
        ∫ h f, whatever the area under f is.
    log
        Whether the function returns a log density.
    rng
        A seed or a generator.

    Returns
    -------
    ImportanceEstimate
        An `Estimate` that also has `ess` and `pareto_k`.

    Raises
    ------
    ValueError
        If a target distribution has mass where the proposal has none. A plain estimate allows
        that where h is zero, as for a rare event.

    Warns
    -----
    RuntimeWarning
        If very few draws decide the estimate, or the terms are heavy-tailed: `pareto_k` is
        over two of its standard errors above 1/2, and the largest terms are far from equal.
        Bounded terms can look like that until n is large enough. A self-normalised estimate also
        warns if the target function is still large where the proposal's support ends. If you
        want the target to be truncated there, let the function return 0 outside that support.

    Notes
    -----
    The warnings use only the draws. They cannot detect a part of the target that the proposal
    could have reached but did not reach. A narrow gap in the proposal's support can also be
    missed, because the support is checked at only some thousands of points.

    Examples
    --------
    >>> from scipy import stats
    >>> importance_estimate(lambda x: x > 4.5, stats.norm(), stats.expon(4.5), 1000, rng=0)
    (3.17 ± 0.14)e-06 (N = 1,000, ESS = 353, Pareto k = -0.94)
    """
    f, g = as_pair(target, proposal, log)  # check both, and give each a method logpdf
    rng = as_generator(rng)
    h = as_function(h)
    n = as_count(n, least=2, width=g.width)  # n draws of g.width numbers must fit in memory
    # Check the support condition. The plain estimator needs g > 0 only where h is not zero.
    require_coverage(f, g, None if self_normalize else h)

    x = g.draw(n, rng)  # draw from the proposal
    draws = importance_step(h, f, g, x)  # weight by w = f/g
    if self_normalize:
        estimate = self_normalized_mean(draws)  # Σ w h / Σ w
        log_terms = [draws.log_sizes, draws.log_w]  # ln |w h| and ln w: both are summed
        warn_if_truncated(f, g, x)  # if f is still large where the support of g ends
    else:
        estimate = plain_mean(draws)  # Σ w h / N
        log_terms = [draws.log_sizes]

    ess = effective_sample_size(draws.log_w)
    # Fit Pareto k to each set of terms, and keep the largest k. Warn if a tail is heavy, or if a
    # few terms make up most of a sum. The ESS formula, applied to the terms, counts those few.
    shapes = [pareto_k(terms) for terms in log_terms]
    k = float(np.fmax.reduce(shapes))
    diagnose_terms(log_terms, shapes, min(effective_sample_size(terms) for terms in log_terms))
    if draws.values.any():  # if every h is 0, diagnose_terms has warned of that
        warn_if_zero_stderr(estimate.stderr, n, abs(estimate.value))
    return ImportanceEstimate(estimate.value, estimate.stderr, n, ess, k)


def pareto_k(log_w: Array) -> float:
    """Estimate k in P(w > t) ∝ t^(-1/k), from the largest weights.

    The variance is finite if k < 1/2, and bounded weights have k ≤ 0. The result is -inf if the
    largest weights are all equal, and NaN if fewer than five stand out (always so below 25
    draws). The recipe is that of Vehtari, Simpson, Gelman, Yao and Gabry (2024).

    >>> u = np.random.default_rng(0).random(100_000)
    >>> round(pareto_k(np.log(u**-0.8)), 1)
    0.8
    """
    if (size := tail_length(len(log_w))) < 5:  # the largest 3√N weights, but at most a fifth
        return math.nan
    top = np.sort(np.partition(log_w, -size - 1)[-size - 1 :])
    # Weights that differ only by rounding are ties, and a tie with the threshold is no excess.
    threshold, tail = top[0], top[top > top[0] + 1e-9]
    if len(tail) < 5:
        return math.nan if len(tail) else -math.inf
    # The excess of a weight is w − the threshold's w. We divide by the largest w, and use logs.
    excess = np.exp(tail - tail[-1]) * -np.expm1(threshold - tail)
    # Ten imaginary excesses with k = 1/2 steady the estimate when there are few real ones.
    return (len(excess) * _pareto_shape(excess) + 10 * 0.5) / (len(excess) + 10)


# Beyond the lecture: the published recipe for the fit.


def _pareto_shape(x: Array) -> float:
    """Fit a generalised Pareto distribution to sorted x, as Zhang and Stephens (2009) do.

    Its density is (b/k) (1 + b x)^(−1/k − 1). Given b, the likeliest k is the mean of ln(1 + b x),
    and the log-likelihood is then n (ln(b/k) − k − 1). That need not have a maximum in b. So b is
    averaged over a grid instead, weighted by the likelihood.
    """
    quartile = x[int(len(x) / 4 + 0.5) - 1]
    if quartile < 1e-200 * x[-1]:  # the largest weight dwarfs the others: no tail is heavier
        return math.inf
    # Their grid: m values of b on the scale of the data, all with 1 + b x > 0.
    m = 30 + math.isqrt(len(x))
    b = (np.sqrt(m / (np.arange(m) + 0.5)) - 1) / (3 * quartile) - 1 / x[-1]
    b = b[b != 0]  # ties can put a grid point where the next lines give 0/0
    k = np.log1p(np.outer(b, x)).mean(axis=1)
    log_likelihood = len(x) * (np.log(b / k) - k - 1)
    # softmax turns logs into normalized weights. Average b with them, and return the k of that b.
    return float(np.log1p(special.softmax(log_likelihood) @ b * x).mean())
