"""Say when importance weights cannot support an estimate."""

import math

import numpy as np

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


def diagnose_terms(averaged: list[Array], shapes: list[float], few: float) -> None:
    """Warn if any set of terms is doubtful.

    `averaged` has the log sizes of each set, and `shapes` their Pareto k. `few` is the least of
    their effective sizes.
    """
    n, k = len(averaged[0]), np.fmax.reduce(shapes)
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
        return
    warn(f"{doubt} Choose a proposal closer to |h| f, with tails at least as heavy.")


def tail_length(n: int) -> int:
    """Return how many of n weights count as their tail."""
    return int(min(n / 5, 3 * math.sqrt(n)))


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
