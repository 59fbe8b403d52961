"""Check a mean and a covariance matrix, and factor one that is too singular for Cholesky."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Array, as_array

_EPS = float(np.finfo(float).eps)
_SLACK = 1e-8  # by which correlations may be asymmetric or impossible, and pass as rounding


def as_mean(mean: ArrayLike, D: int) -> Array:
    """Return the mean of a normal distribution in D dimensions."""
    if (mean := as_array(mean, "mean")).shape != (D,):
        raise ValueError(f"cov is {D} × {D}, so mean must have shape ({D},), not {mean.shape}.")
    return mean


def as_correlations(cov: ArrayLike) -> tuple[Array, Array, int]:
    """Return the standard deviations, the correlation matrix and its rank, or refuse `cov`."""
    cov = as_array(cov, "cov")
    if cov.ndim != 2 or cov.shape[0] != cov.shape[1] or not cov.size:
        raise ValueError(
            f"cov must be a square matrix, not of shape {cov.shape}. "
            "For independent coordinates pass np.diag(variances)."
        )
    # How far rounding moves an eigenvalue: that of the entries, and that of our own arithmetic.
    eps = float(np.finfo(np.float32).eps) if cov.dtype == np.float32 else _EPS
    noise = 16 * max(eps * math.sqrt(len(cov)), _EPS * len(cov))
    slack = max(noise, _SLACK)

    # In correlations, so that a small variance beside a large one is not taken for rounding.
    sd, correlation = _standardise(cov.astype(float), slack)
    variances = np.linalg.eigvalsh(correlation)
    if variances[0] < -slack:
        raise ValueError(
            "cov is not positive semi-definite: its correlations contradict each other, and give "
            "some combination of the coordinates a negative variance (their smallest eigenvalue is "
            f"{variances[0]:.3g}). Check them; if they were rounded, give more digits."
        )
    return sd, correlation, int(np.sum(variances > noise))


def _standardise(cov: Array, slack: float) -> tuple[Array, Array]:
    """Return the standard deviations and the correlations; refuse an impossible entry."""
    i = cov.diagonal().argmin()
    if cov[i, i] < 0:
        raise ValueError(
            f"cov is not positive semi-definite: the variance cov[{i}, {i}] is {cov[i, i]:.4g}. "
            "Check it; if it is only rounding, set its row and column to 0."
        )
    sd = np.sqrt(cov.diagonal())
    most = np.outer(sd, sd)
    for i, j in np.argwhere(abs(cov - cov.T) > slack * most)[:1]:
        raise ValueError(
            f"cov is not symmetric: cov[{i}, {j}] is {cov[i, j]:.9g}, but cov[{j}, {i}] is "
            f"{cov[j, i]:.9g}. Make them equal; if this is a factor L, pass L @ L.T."
        )
    for i, j in np.argwhere(abs(cov) - most > slack * most)[:1]:
        raise ValueError(
            f"cov is not positive semi-definite: cov[{i}, {j}] is {cov[i, j]:.9g}, but the two "
            f"variances allow at most ±{most[i, j]:.9g}. Check that the diagonal holds variances, "
            "not standard deviations."
        )
    correlation = cov / np.where(most > 0, most, 1)
    np.fill_diagonal(correlation, 1)  # a constant coordinate too: its sd of 0 then silences it
    return sd, (correlation + correlation.T) / 2
