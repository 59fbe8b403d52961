"""Lecture 11. P(y = 1 | x) = sig(θ₀ + θ₁x₁ + ...), fitted by maximum likelihood."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from ..safeguards.arguments import Array, Seed, as_generator
from ..safeguards.features import as_features, as_labels, whiten
from ..safeguards.fitting import Surface, as_settings
from ..safeguards.messages import plus_minus
from ..safeguards.progress import progress
from .gradient_descent import Descent, descend, newton_steps


def cross_entropy(scores: Array, y: Array) -> Array:
    """Return each point's loss, ln(1 + exp(z)) − y z, for labels 0 and 1.

    >>> cross_entropy(np.array([-1000.0, 1000.0]), np.array([1, 1]))
    array([1000.,    0.])
    """
    against = (1 - 2 * y) * scores
    return np.maximum(against, 0) + np.log1p(np.exp(-abs(against)))  # exp cannot overflow


def mean_gradient(theta: Array, X: Array, y: Array) -> Array:
    """Return Xᵀ(p − y)/n, the gradient of the mean loss."""
    return (expit(X.dot(theta)) - y).dot(X) / len(y)


@dataclass(frozen=True, eq=False, repr=False)
class LogisticFit:
    """A fitted model, in the data's own units.

    Attributes
    ----------
    intercept, coef
        The score of x is ``intercept + x @ coef``.
    stderr
        Standard errors from the inverse Hessian, the intercept's first; NaN unless converged.
        With a penalty they are those of the normal approximation to the posterior.
    log_likelihood
        Summed over the points, and without the penalty.
    classes
        The two labels. The model gives the probability of the second.
    status
        "converged", "separated", "diverged" or "stalled".
    """

    intercept: float
    coef: Array
    stderr: Array
    log_likelihood: float
    classes: tuple[Any, Any]
    status: str

    @property
    def converged(self) -> bool:
        """Whether an optimum exists and this is it."""
        return self.status == "converged"

    def predict_proba(self, X: ArrayLike) -> Array:
        """Return the probability of ``classes[1]`` for each row of X, in shape (n,)."""
        return expit(self.intercept + as_features(X, len(self.coef)) @ self.coef)

    def __repr__(self) -> str:
        title = f"Logistic fit of P(y = {self.classes[1]!r})"
        if not self.converged:
            return f"{title}: not converged ({self.status})"
        names = ["intercept", *(f"coef[{j}]" for j in range(len(self.coef)))]
        rows = zip(names, [self.intercept, *self.coef], self.stderr, strict=True)
        lines = [f"  {name:<10} {plus_minus(value, error)}" for name, value, error in rows]
        return "\n".join([f"{title}: log-likelihood {self.log_likelihood:z,.4f}", *lines])


def fit_logistic(
    X: ArrayLike,
    y: ArrayLike,
    *,
    method: str = "newton",
    l2: float = 0.0,
    eta: float | None = None,
    batch_size: int | None = None,
    epochs: int = 2000,
    rng: Seed = None,
) -> LogisticFit:
    """Fit a logistic regression with an intercept.

    Parameters
    ----------
    X
        The features, a row for each point, on any scales. A flat array is one feature.
    y
        Labels of two classes. The one that sorts last counts as 1.
    method
        "newton", or descent on the whole batch ("gd") or on mini-batches ("sgd").
    l2
        The summed loss is penalised by l2/2 times the squared coefficients, in the data's
        units and without the intercept.
    eta
        A fixed step size for descent, on features rescaled so that the curvature is 1: beyond 2
        it must diverge. By default it is at most 0.5, and is halved when the loss rises.
    batch_size
        For "sgd": by default √n.
    epochs
        The most passes through the data. A Newton step counts as one, up to 100.
    rng
        A seed or a generator, for "sgd".

    Raises
    ------
    ValueError
        If features are collinear (to about six digits), and l2 is too small to settle it.

    Warns
    -----
    RuntimeWarning
        If the classes are separated, completely or but for ties, or the fit diverges or runs
        out of epochs. `converged` is then false.

    Notes
    -----
    Every method stops within a millionth of a standard error of the same optimum. To get there
    on any data, descent rescales the features by the Hessian every five epochs, and "sgd"
    reduces the variance of its gradients (SVRG). For the plain methods use `gradient_descent`.
    Classes that overlap by under 1e-10 of a feature's spread may be called separated, and an
    outlier 1e9 spreads away may stall a fit. A call that lasts over two seconds prints its
    progress, and can be interrupted.

    Examples
    --------
    >>> fit_logistic([1, 2, 3, 4, 5, 6], ["no", "no", "yes", "no", "yes", "yes"])
    Logistic fit of P(y = 'yes'): log-likelihood -2.4780
      intercept  -4.2 ± 3.4
      coef[0]    1.21 ± 0.91
    """
    table, rng = as_features(X), as_generator(rng)
    labels, classes = as_labels(y, n := len(table))
    l2, eta, B, epochs = as_settings(method, l2, eta, batch_size, epochs, n)

    # Work on Z = [1, X] T, whose features are uncorrelated and on one scale.
    Z, T = whiten(table, l2)
    penalty, sign = l2 * T[1:].T @ T[1:], 1 - 2 * labels

    def loss(theta: Array) -> float:
        return cross_entropy(Z @ theta, labels).sum() + theta @ penalty @ theta / 2

    def gradient(theta: Array) -> Array:  # Zᵀ(p − y)
        residuals = sign * expit(sign * (Z @ theta))  # p − y, with its digits when p is near 1
        return Z.T @ residuals + penalty @ theta

    def hessian(theta: Array) -> Array:  # Zᵀ diag(p(1 − p)) Z
        odds = np.exp(-abs(Z @ theta))  # of the less likely label
        weighted = Z * (np.sqrt(odds) / (1 + odds))[:, None]  # by the root of p(1 − p)
        return weighted.T @ weighted + penalty

    def descend_from(theta: Array, R: Array, slope: Array, etas: list[float]) -> Descent:
        # The gradient at theta, `slope`, is known. A batch estimates only its change since, so
        # the noise fades near the optimum: a control variate. R rescales the features.
        def batch_gradient(move: Array, ZR: Array, scores: Array, p: Array) -> Array:
            return slope + (expit(scores + ZR @ move) - p) @ ZR * (n / len(p)) + pull @ move

        pull, data = R.T @ penalty @ R, (Z @ R, Z @ theta, expit(Z @ theta))
        return descend(batch_gradient, 0 * theta, etas, data, B, rng, tick)

    # Start from the best fit that uses no feature, and minimise the loss.
    theta, diverged = np.r_[logit(labels.mean()), np.zeros(table.shape[1])], False
    surface = Surface(loss, gradient, hessian, penalised=l2 > 0)
    with progress(f"Fitting by {method}: step {{:,}}") as tick:
        if method == "newton":
            steps, is_near = min(epochs, 100), surface.is_near
            theta = newton_steps(gradient, hessian, theta, steps, (), loss, tick, is_near).theta
        else:
            theta, diverged = surface.descend_in_rounds(descend_from, theta, eta, B / n, epochs)

    # The estimate's covariance is the inverse Hessian of the summed loss, R Rᵀ. T restores units.
    status, R = surface.judge(theta, Z, labels, diverged)
    stderr = np.hypot.reduce(T @ R, axis=1)
    log_likelihood = -float(cross_entropy(Z @ theta, labels).sum())
    return LogisticFit(float(T[0] @ theta), T[1:] @ theta, stderr, log_likelihood, classes, status)
