"""Check the settings of a logistic fit, and say whether it has reached an optimum."""

import math

import numpy as np

from .arguments import Array, as_count, as_number
from .features import is_separated
from .messages import warn

TOLERANCE = 1e-6
"""How near the optimum a converged fit is, in standard errors."""

_ADVICE = {
    "separated": "The classes are separated: some boundary has no point on its wrong side, so the "
    "likelihood has no maximum and the coefficients mean nothing. Pass l2 > 0.",
    "diverged": "The descent diverged: its steps raise the loss. Lower eta, or leave it out.",
    "stalled": "The fit has not converged. Allow more epochs, leave out eta, try another method, "
    "or raise l2.",
}


def as_settings(
    method: str, l2: float, eta: float | None, batch_size: int | None, epochs: int, n: int
) -> tuple[float, float | None, int, int]:
    """Return l2, eta, the rows in a batch and the epochs, if they suit the method."""
    if method not in ("newton", "gd", "sgd"):
        raise ValueError(f"method must be 'newton', 'gd' or 'sgd', not {method!r}.")
    if as_number(l2, "l2") < 0:
        raise ValueError(f"l2 must be 0 or more, not {l2}.")
    if eta is not None and method == "newton":
        raise ValueError("Newton's method has no step size. Leave out eta, or use 'gd' or 'sgd'.")
    if batch_size is not None and method != "sgd":
        raise ValueError(f"{method!r} uses every row. Leave out batch_size, or use method='sgd'.")
    B = math.isqrt(n) if batch_size is None else as_count(batch_size, "batch_size")
    eta = None if eta is None else as_number(eta, "eta", positive=True)
    return float(l2), eta, B if method == "sgd" else n, as_count(epochs, "epochs")


def check_optimum(
    Z: Array, y: Array, theta: Array, R: Array, slope: Array, *, penalised: bool, diverged: bool
) -> str:
    """Return a fit's status, and warn unless it converged. R Rᵀ = H⁻¹, and `slope` is Rᵀ ∇J."""
    scores, change = Z @ theta, abs(Z @ (R @ slope))  # what a Newton step would do to them
    if not penalised and not _must_overlap(R, change) and is_separated(Z, y):
        status = "separated"
    elif np.hypot.reduce(slope) < TOLERANCE and (change < 1e-3 * (1 + abs(scores))).all():
        return "converged"
    else:
        status = "diverged" if diverged else "stalled"
    warn(_ADVICE[status])
    return status


def _must_overlap(R: Array, change: Array) -> bool:
    """Rule out separation cheaply, if that is possible.

    If a Newton step δ changes no score by as much as 1, the numbers p − y − p(1 − p) zᵀδ have
    the signs of p − y, and are orthogonal to every feature. The scores of a separating boundary
    could not be. The argument needs a Hessian that is lost to neither rounding nor underflow.
    """
    return bool(np.linalg.cond(R) < 1e5 and abs(R).max() < 1e50 and change.max() < 0.5)
