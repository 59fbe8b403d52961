"""Measure the tail of importance weights, and say when they cannot support an estimate."""

import math

import numpy as np
from scipy import special

from .arguments import Array
from .messages import warn


def require_in_range(log_sizes: Array) -> None:
    """Refuse terms w h that a float cannot hold."""
    if (top := log_sizes.max()) > -np.inf and abs(top) > 700:
        raise ValueError(
            f"The largest term w h is exp({top:.6g}), beyond the range of a float. If the target "
            "is not normalised, pass self_normalize=True. Otherwise rescale it, or move the "
            "proposal to where the target has its mass."
        )


def require_weight(log_w: Array) -> None:
    """Refuse to normalise weights that are all zero."""
    if log_w.max() == -np.inf:
        raise ValueError(
            "The target is zero at every draw. Check its formula (if it underflows, give its "
            "logarithm with log=True), and put the proposal where the target has its mass."
        )


def diagnose_terms(averaged: list[Array], few: float) -> float:
    """Warn if any set of terms is doubtful, and return the worst Pareto k.

    `averaged` has the log sizes of each set, and `few` is the least of their effective sizes.
    """
    n, shapes = len(averaged[0]), [pareto_k(sizes) for sizes in averaged]
    k = float(np.fmax.reduce(shapes))
    if any(map(_heavy_tailed, averaged, shapes)):
        doubt = (
            f"The weighted terms are heavy-tailed (Pareto k = {k:.2f}): do not trust the standard "
            "error."
        )
    elif few == 0:
        doubt = "No draw fell where h f is non-zero, so 0 ± 0 tells you almost nothing."
    elif few < min(10, n / 10):
        doubt = (
            f"The estimate depends on only about {few:.0f} of the {n:,} draws: do not trust its "
            "standard error."
        )
    else:
        return k
    warn(f"{doubt} Choose a proposal closer to |h| f, with tails at least as heavy.")
    return k


def tail_length(n: int) -> int:
    """Return how many of n weights count as their tail."""
    return int(min(n / 5, 3 * math.sqrt(n)))


def pareto_k(log_w: Array) -> float:
    """Estimate k in P(w > t) ∝ t^(-1/k), from the largest weights.

    The variance is finite if k < 1/2, and bounded weights have k ≤ 0. The result is -inf if the
    largest weights are all equal, and NaN if fewer than five stand out (always so below 25
    draws). The recipe is that of Vehtari, Simpson, Gelman, Yao and Gabry (2024).

    >>> u = np.random.default_rng(0).random(100_000)
    >>> round(pareto_k(np.log(u**-0.8)), 1)
    0.8
    """
    if (size := tail_length(len(log_w))) < 5:
        return math.nan
    top = np.sort(np.partition(log_w, -size - 1)[-size - 1 :])
    # Weights that differ only by rounding are ties, and a tie with the threshold is no excess.
    threshold, tail = top[0], top[top > top[0] + 1e-9]
    if len(tail) < 5:
        return math.nan if len(tail) else -math.inf
    excess = np.exp(tail - tail[-1]) * -np.expm1(threshold - tail)
    # Ten imaginary excesses with k = 1/2 steady the estimate when there are few real ones.
    return (len(excess) * _pareto_shape(excess) + 10 * 0.5) / (len(excess) + 10)


def _pareto_shape(x: Array) -> float:
    """Fit a generalised Pareto distribution to sorted x, as Zhang and Stephens (2009) do.

    Given b = shape/scale, the likeliest shape is the mean of ln(1 + b x). The likelihood need
    not have a maximum in b, so b is averaged over a grid instead, weighted by likelihood.
    """
    quartile = x[int(len(x) / 4 + 0.5) - 1]
    if quartile < 1e-200 * x[-1]:
        return math.inf
    m = 30 + math.isqrt(len(x))
    b = (np.sqrt(m / (np.arange(m) + 0.5)) - 1) / (3 * quartile) - 1 / x[-1]
    b = b[b != 0]  # ties can put a grid point where the next lines give 0/0
    k = np.log1p(np.outer(b, x)).mean(axis=1)
    log_likelihood = len(x) * (np.log(b / k) - k - 1)
    return float(np.log1p(special.softmax(log_likelihood) @ b * x).mean())


def _heavy_tailed(log_sizes: Array, k: float) -> bool:
    """Whether k is clearly over 1/2, and the largest terms are far apart, as in a true tail."""
    size = tail_length(len(log_sizes))
    # At k = 1/2 the fit has standard error 1.5/√size.
    if not (size and k > 0.5 + 2 * 1.5 / math.sqrt(size)):
        return False
    # The fit mistakes a plateau of large, bounded terms for a tail. On a plateau the largest are
    # nearly equal; at k = 0.7 even twenty are within a factor of 2 only once in 7,000 runs.
    count = max(20, size // 10)
    top = np.partition(log_sizes, -count)[-count:]
    return bool(top.max() > top.min() + math.log(2))
