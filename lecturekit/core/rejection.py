"""Lecture 5. Propose x from g, and accept it with probability f(x) / (M g(x))."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..safeguards.acceptance import AcceptedDraws, find_log_M, warn_if_unbounded
from ..safeguards.arguments import Array, Seed, as_count, as_generator
from ..safeguards.distributions import Distribution
from ..safeguards.targets import Target, as_pair, require_support


@dataclass(frozen=True, eq=False, repr=False)
class RejectionSample:
    """The accepted `samples`, and how many points were `proposed` to get them."""

    samples: Array
    proposed: int
    log_M: float

    @property
    def M(self) -> float:
        """The envelope constant. If it is too large for a float, `log_M` still holds it."""
        with np.errstate(over="ignore"):
            return float(np.exp(self.log_M))

    @property
    def acceptance_rate(self) -> float:
        """The proportion of proposals that were accepted. It estimates Z/M."""
        return len(self.samples) / self.proposed

    def __repr__(self) -> str:
        # exp(700) is near the largest float.
        M = f"{self.M:.6g}" if abs(self.log_M) < 700 else f"exp({self.log_M:.6g})"
        return (
            f"{len(self.samples):,} draws from {self.proposed:,} proposals "
            f"(acceptance {self.acceptance_rate:.4g}, M = {M})"
        )


def log_ratio(f: Target, g: Distribution, x: Array) -> Array:
    """Return ln f/g, which is -inf where f is zero. We use logs because f and g may underflow."""
    log_f = f.logpdf(x)
    with np.errstate(invalid="ignore"):
        return np.where(log_f > -np.inf, log_f - g.logpdf(x), -np.inf)


def rejection_step(log_f_over_g: Array, log_M: Array | float, u: Array) -> Array:
    """Say which proposals have u M g(x) < f(x), whether or not M is large enough."""
    with np.errstate(divide="ignore"):  # u = 0 gives ln u = -inf, which needs no warning
        return np.log(u) + log_M < log_f_over_g


def rejection_sample(
    target: Any,
    proposal: Any,
    n: int,
    *,
    M: float | None = None,
    log: bool = False,
    rng: Seed = None,
) -> RejectionSample:
    """Draw exactly n independent points from the target, by rejection.

    Parameters
    ----------
    target
        A SciPy distribution, or a density function that need not be normalised. A function
        is taken to be zero outside the proposal's support.
    proposal
        A SciPy distribution g: continuous, discrete or multivariate.
    n
        How many draws to return.
    M
        A constant with M g ≥ f everywhere. By default the smallest one, from `envelope_constant`.
    log
        Whether the target function returns ln f. In both cases, pass M and not ln M.
    rng
        A seed or a generator.

    Raises
    ------
    ValueError
        If M is too small, no finite M exists, or over 2e8 proposals would be needed.

    Notes
    -----
    In one dimension, a search for sup f/g checks the M that you pass. In any dimension, M is
    also compared with f/g at every proposal. If the search chose M, and a proposal shows that
    it is too small, the sampler starts again with a larger M. A narrow peak of the target is
    not detected if both the search and the proposals miss it.

    Examples
    --------
    >>> from scipy import stats
    >>> rejection_sample(lambda x: 6 * x * (1 - x), stats.uniform(), 1000, rng=0)
    1,000 draws from 1,461 proposals (acceptance 0.6845, M = 1.5)
    """
    f, g = as_pair(target, proposal, log)  # checks both, and gives each a method `logpdf`
    rng = as_generator(rng)
    n = as_count(n, width=g.width)  # `width` is how many numbers one draw holds
    log_M = find_log_M(f, g, M)  # ln M; if M is None, a search finds sup f/g
    # `draws` stores the accepted points in its list `blocks`, and counts the proposals. Its
    # `missing` is how many draws we still need, and `batch` is how many points to propose next.
    draws = AcceptedDraws(n, g.width, log_M, searched=M is None)

    while draws.missing:
        x = g.draw(draws.batch, rng)  # propose from g
        u = rng.random(len(x))  # a height under the envelope, as a fraction of M g(x)
        log_f_over_g = log_ratio(f, g, x)
        accepted = rejection_step(log_f_over_g, draws.log_M, u)  # u M g(x) < f(x)
        # Store the accepted points. If f > M g at some x, then M is too small. For the caller's M
        # this is an error. If the search chose M, `add` increases it and discards all the draws.
        draws.add(x, accepted, log_f_over_g, draws.log_M)
    return RejectionSample(np.concatenate(draws.blocks), draws.proposed, draws.log_M)


def running_supremum(log_f_over_g: Array, log_M: float = -np.inf) -> Array:
    """Return ln M after each proposal. It starts at `log_M`, and each update is M ← max(M, f/g)."""
    return np.maximum.accumulate(np.maximum(log_M, log_f_over_g))


def empirical_supremum_sample(
    target: Any, proposal: Any, n: int, *, log: bool = False, rng: Seed = None
) -> RejectionSample:
    """Draw n points by rejection, with M the largest f/g seen so far.

    The arguments are those of `rejection_sample`. The early draws are not exact, because
    their M is too small, so discard some. If f/g is unbounded no draw is exact, and you
    are warned. The result's `M` is the last one used.

    Examples
    --------
    >>> from scipy import stats
    >>> round(empirical_supremum_sample(stats.beta(2, 2), stats.uniform(), 1000, rng=0).M, 3)
    1.5
    """
    f, g = as_pair(target, proposal, log)
    rng = as_generator(rng)
    require_support(f, g)  # checks that the range of g contains the range of f
    draws = AcceptedDraws(as_count(n, width=g.width), g.width, log_M=-np.inf)  # M starts at 0

    while draws.missing:  # the loop of `rejection_sample`, but each proposal has its own M
        x = g.draw(draws.batch, rng)
        log_f_over_g = log_ratio(f, g, x)
        log_M = running_supremum(log_f_over_g, draws.log_M)
        accepted = rejection_step(log_f_over_g, log_M, rng.random(len(x)))
        draws.add(x, accepted, log_f_over_g, log_M)  # also stores the latest ln M in draws.log_M
    warn_if_unbounded(f, g)
    return RejectionSample(np.concatenate(draws.blocks), draws.proposed, draws.log_M)


def envelope_constant(target: Any, proposal: Any, *, log: bool = False) -> float:
    """Find M = sup f/g, the best constant for rejection sampling.

    Parameters
    ----------
    target
        A SciPy distribution, or a density function that need not be normalised. A function
        is taken to be zero outside the proposal's support.
    proposal
        A SciPy distribution.
    log
        Whether the target function returns ln f. In both cases, the result is M and not ln M.

    Raises
    ------
    ValueError
        If no finite M exists: f/g is unbounded near a point or in a tail, or g is zero
        somewhere that f is positive.

    Notes
    -----
    This is a search, not a proof. In one dimension it evaluates f/g at a few thousand points,
    out to tail probability 1e-100. Then it searches more closely near the highest values. In
    more dimensions it maximises f/g numerically, starting from the best of some random points.
    It can miss a narrow peak that lies between the points.

    Examples
    --------
    >>> from scipy import stats
    >>> round(envelope_constant(stats.beta(2, 2), stats.uniform()), 6)
    1.5
    """
    log_M = find_log_M(*as_pair(target, proposal, log), M=None)
    if abs(log_M) > 700:  # exp(700) is near the largest float
        raise ValueError(
            f"M = exp({log_M:.6g}) does not fit in a float. Subtract {log_M:.0f} from log f."
        )
    return float(np.exp(log_M))
