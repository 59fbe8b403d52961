"""Bring a logistic fit to its optimum on any data, and say whether it is there."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arguments import Array, Function, as_count, as_number
from .features import is_separated
from .messages import warn

_TOLERANCE = 1e-6  # how near the optimum a converged fit is, in standard errors
_ROUND = 5  # epochs of descent between one rescaling of the features and the next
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


@dataclass(frozen=True)
class Surface:
    """A `loss` with its `gradient` and `hessian`, on which distances are in standard errors."""

    loss: Function
    gradient: Function
    hessian: Function
    penalised: bool

    def rescaled(self, theta: Array) -> tuple[Array, Array]:
        """Return R with R Rᵀ = H⁻¹, and the gradient for the features Z R, whose Hessian is I.

        The length of that gradient is the distance to the optimum.
        """
        curvatures, axes = np.linalg.eigh(self.hessian(theta))
        R = axes / np.sqrt(np.maximum(curvatures, 1e-16 * curvatures[-1] + 1e-200))
        return R, self.gradient(theta) @ R

    def is_near(self, path: list[Array], step: Array, slope: Array) -> bool:
        """Say whether a path may stop, given the Newton step and the gradient at its end."""
        # A slight penalty on separated classes leaves almost no loss, and vast standard errors.
        shrink = min(1, math.sqrt(abs(self.loss(path[-1])))) if self.penalised else 1
        return bool(math.sqrt(abs(step @ slope)) < shrink * _TOLERANCE / 2)

    def descend_in_rounds(
        self, run: Callable[..., Any], theta: Array, eta: float | None, share: float, epochs: int
    ) -> tuple[Array, bool]:
        """Call ``run(theta, R, slope, etas)`` for a few epochs at a time, rescaling in between.

        A batch is this `share` of the rows. Return the best θ, and whether a given eta diverged.
        """
        size = longest = eta or min(0.5, 2 * share)
        failures = 0
        for done in range(0, epochs, _ROUND):
            R, slope = self.rescaled(theta)
            if self.is_near([theta], slope, slope):
                break
            descent = run(theta, R, slope, [size] * min(_ROUND, epochs - done))
            trial, height = theta + R @ descent.theta, self.loss(theta)
            with np.errstate(all="ignore"):
                new = np.inf if descent.status == "diverged" else self.loss(trial)
                # Close to the optimum, rounding hides the fall of the loss, so ask the gradient.
                flatter = np.hypot.reduce(self.gradient(trial) @ R) < np.hypot.reduce(slope)
            if new < height or (new < height * (1 + 1e-6) and flatter):
                theta, size, failures = trial, min(2 * size, longest), 0
            elif eta is None:
                size /= 2
            elif (failures := failures + 1) == 3 or share >= 1:  # noise can spoil a round or two
                return theta, True
        return theta, failures > 0

    def judge(self, theta: Array, Z: Array, y: Array, diverged: bool) -> tuple[str, Array]:
        """Return a fit's status, and R with R Rᵀ = H⁻¹. Unless it converged, warn: R is NaN."""
        R, slope = self.rescaled(theta)
        scores, change = Z @ theta, abs(Z @ (R @ slope))  # what a Newton step would do to them
        if not self.penalised and not _must_overlap(R, change) and is_separated(Z, y):
            status = "separated"
        elif np.hypot.reduce(slope) < _TOLERANCE and (change < 1e-3 * (1 + abs(scores))).all():
            return "converged", R
        else:
            status = "diverged" if diverged else "stalled"
        warn(_ADVICE[status])
        return status, R * np.nan


def _must_overlap(R: Array, change: Array) -> bool:
    """Rule out separation cheaply, if that is possible.

    If a Newton step δ changes no score by as much as 1, the numbers p − y − p(1 − p) zᵀδ have
    the signs of p − y, and are orthogonal to every feature. The scores of a separating boundary
    could not be. The argument needs a Hessian that is lost to neither rounding nor underflow.
    """
    return bool(np.linalg.cond(R) < 1e5 and abs(R).max() < 1e50 and change.max() < 0.5)
