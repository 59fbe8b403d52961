"""Lecture 11. P(y = 1 | x) = sig(θ₀ + θ₁x₁ + ...), fitted by maximum likelihood.

The first five functions are the method of the lecture. In them, the first column of X holds ones.
The rest is `fit_logistic`, which reaches the same optimum on badly scaled or nearly separated data.
"""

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
    """Return each point's loss, ln(1 + exp(score)) − y score, for labels 0 and 1.

    >>> cross_entropy(np.array([-1000.0, 1000.0]), np.array([1, 1]))
    array([1000.,    0.])
    """
    # That is ln(1 + exp(score)) if y = 0, and ln(1 + exp(−score)) if y = 1.
    z = (1 - 2 * y) * scores  # the score for the wrong label
    return np.maximum(z, 0) + np.log1p(np.exp(-abs(z)))  # np.logaddexp(0, z), but faster


def mean_loss(theta: Array, X: Array, y: Array) -> float:
    """Return the mean cross-entropy, which is the negative log-likelihood divided by n."""
    return float(cross_entropy(X @ theta, y).mean())


def mean_gradient(theta: Array, X: Array, y: Array) -> Array:
    """Return Xᵀ(p − y)/n, the gradient of the mean loss."""
    return (expit(X.dot(theta)) - y).dot(X) / len(y)  # expit is SciPy's name for the sigmoid


def mean_hessian(theta: Array, X: Array) -> Array:
    """Return Xᵀ diag(p(1 − p)) X / n, the Hessian of the mean loss.

    There is no argument y, because the Hessian does not depend on the labels. They enter the
    gradient only through the term −Xᵀy/n, which is constant in θ.
    """
    p = expit(X @ theta)
    return (X.T * p * (1 - p)) @ X / len(X)


def sgd(X: Array, y: Array, etas: ArrayLike, batch_size: int, rng: np.random.Generator) -> Array:
    """Return θ after mini-batch descent from 0, with one epoch for each step size in `etas`.

    This simple version takes a full step on every batch, even on a short last batch. The library's
    `gradient_descent` shortens that step in proportion, so that every row has the same weight.

    >>> X, y = np.array([[1, -1], [1, -1], [1, 1], [1, 1]]), np.array([0, 0, 1, 1])
    >>> sgd(X, y, [1.0], 4, np.random.default_rng(0))
    array([0. , 0.5])
    """
    theta = np.zeros(X.shape[1])
    for eta in np.asarray(etas):
        order = rng.permutation(len(y))
        for i in range(0, len(y), batch_size):
            rows = order[i : i + batch_size]
            theta = theta - eta * mean_gradient(theta, X[rows], y[rows])
    return theta


@dataclass(frozen=True, eq=False, repr=False)
class LogisticFit:
    """A fitted model, in the data's own units.

    Attributes
    ----------
    intercept, coef
        The score of x is ``intercept + x @ coef``.
    stderr
        Standard errors from the inverse Hessian, with the intercept first. NaN unless converged.
        With a penalty they are those of the normal approximation to the posterior.
    log_likelihood
        Summed over the points, and without the penalty.
    classes
        The two labels. The model gives the probability of the second.
    status
        "converged"; "separated", if no optimum exists; "diverged", if the given step size raises
        the loss; or "stalled", if the run ended before it reached the optimum.
    """

    intercept: float
    coef: Array
    stderr: Array
    log_likelihood: float
    classes: tuple[Any, Any]
    status: str

    @property
    def converged(self) -> bool:
        """Whether an optimum exists and the fit has reached it."""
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
        Labels of two classes. The label that comes last in sorted order counts as 1.
    method
        "newton"; "gd", for preconditioned descent on the whole batch; or "sgd", for
        preconditioned SVRG on mini-batches. See the notes.
    l2
        The summed loss is penalised by l2/2 times the squared coefficients, in the data's
        units and without the intercept.
    eta
        A fixed step size for descent. The features are rescaled so that the curvature is 1, so
        descent diverges if eta is above 2. By default the step size is at most 0.5, and it is
        halved when the loss rises.
    batch_size
        For "sgd": by default √n.
    epochs
        The largest number of passes through the data. A Newton step counts as one, up to 100.
    rng
        A seed or a generator, for "sgd".

    Raises
    ------
    ValueError
        If features are collinear (to about six digits), and l2 is too small to give a unique fit.

    Warns
    -----
    RuntimeWarning
        If the classes are separated, completely or quasi-completely, or if the fit diverges or
        runs out of epochs. `converged` is then false.

    Notes
    -----
    Every method stops within a millionth of a standard error of the same optimum. To get there
    on any data, descent rescales the features by the Hessian every five epochs, which is called
    preconditioning. And "sgd" is stochastic variance-reduced gradient descent (SVRG), not plain
    SGD. For plain SGD, see `sgd` at the top of this file, or use `gradient_descent`.
    Classes that overlap by under 1e-10 of a feature's spread may be called separated. A fit may
    stall if an outlier's distance is 1e9 times the spread of the other points. A call that lasts
    over two seconds prints its progress, and can be interrupted.

    Examples
    --------
    >>> fit_logistic([1, 2, 3, 4, 5, 6], ["no", "no", "yes", "no", "yes", "yes"])
    Logistic fit of P(y = 'yes'): log-likelihood -2.4780
      intercept  -4.2 ± 3.4
      coef[0]    1.21 ± 0.91
    """
    table = as_features(X)
    n = len(table)
    labels, classes = as_labels(y, n)  # the labels as 0 and 1, and their two original values
    l2, eta, B, epochs = as_settings(method, l2, eta, batch_size, epochs, n)  # B = n unless "sgd"
    rng = as_generator(rng)

    # [1, X] is X with a column of ones in front. `whiten` finds a matrix T such that Z = [1, X] T
    # has a column of ones, and then uncorrelated features on one scale. We fit θ on Z. The scores
    # are Z θ = [1, X] T θ, so T θ holds the parameters for X. Their penalty is θᵀ penalty θ / 2.
    Z, T = whiten(table, l2)  # the penalty adds curvature, so the scale depends on l2 too
    penalty = l2 * T[1:].T @ T[1:]  # T[0] θ is the intercept, which has no penalty

    # These are n times the functions at the top of this file, plus the penalty's part. They are
    # written so that no digits are lost when p is very near 0 or 1.
    def loss(theta: Array) -> float:
        return cross_entropy(Z @ theta, labels).sum() + theta @ penalty @ theta / 2

    def gradient(theta: Array) -> Array:
        sign = 1 - 2 * labels
        residuals = sign * expit(sign * (Z @ theta))  # p − y, since p − 1 = −sig(−z)
        return Z.T @ residuals + penalty @ theta

    def hessian(theta: Array) -> Array:
        odds = np.exp(-abs(Z @ theta))  # of the less likely label, so p(1 − p) = odds/(1 + odds)²
        weighted = Z * (np.sqrt(odds) / (1 + odds))[:, None]
        return weighted.T @ weighted + penalty

    def svrg_epochs(theta: Array, R: Array, full_gradient: Array, etas: list[float]) -> Descent:
        """Run one round of descent from θ, with an epoch for each step size in `etas`.

        The descent changes a vector `move`, which starts at 0 and stands for the point θ + R move.
        The matrix R satisfies R Rᵀ = H⁻¹ at θ, so the Hessian with respect to `move` starts as the
        identity matrix. `full_gradient` is Rᵀ gradient(θ), the gradient with respect to `move`.
        """
        # This θ is the lecture's θ̃. For "gd" the batch is all n rows, which is plain descent.
        # The change in the penalty's gradient is exact and needs no batch: penalty_of_move @ move.
        penalty_of_move = R.T @ penalty @ R

        def batch_gradient(move: Array, ZR: Array, scores: Array, p: Array) -> Array:
            # The gradient at θ is known from all the rows. A batch estimates only how it has
            # changed since, so the noise is small near the optimum.
            # `change` is n (∇J_B(θ + R move) − ∇J_B(θ)), in the coordinates of `move`.
            change = (expit(scores + ZR @ move) - p) @ ZR * (n / len(p))
            return full_gradient + change + penalty_of_move @ move

        data = Z @ R, Z @ theta, expit(Z @ theta)  # ZR, scores and p, to be divided into batches
        return descend(batch_gradient, np.zeros(len(theta)), etas, data, B, rng, tick)

    # Start from the best fit that uses no feature, and minimise the loss. `surface` holds the three
    # functions. Its test `is_near` is true only if a Newton step would move θ by less than half a
    # millionth of a standard error.
    theta = np.r_[logit(labels.mean()), np.zeros(table.shape[1])]
    diverged = False
    surface = Surface(loss, gradient, hessian, penalised=l2 > 0)  # then a minimum always exists
    with progress(f"Fitting by {method}: step {{:,}}") as tick:
        if method == "newton":
            steps = min(epochs, 100)
            descent = newton_steps(gradient, hessian, theta, steps, (), loss, tick, surface.is_near)
            theta = descent.theta
        else:
            # Until `is_near` is true: compute R and the full gradient at θ, run five epochs of
            # `svrg_epochs`, and keep the new θ if it is better. If eta is None, the step size
            # starts at min(0.5, 2 B / n), and is halved after a round that does not improve θ.
            theta, diverged = surface.descend_in_rounds(svrg_epochs, theta, eta, B / n, epochs)

    # `judge` tests for separation and for convergence. Unless the fit has converged, it warns, and
    # R is NaN. The covariance matrix of θ is the inverse Hessian, R Rᵀ, so that of T θ is
    # (T R)(T R)ᵀ. The standard errors are therefore the lengths of the rows of T R.
    status, R = surface.judge(theta, Z, labels, diverged)
    stderr = np.hypot.reduce(T @ R, axis=1)  # each row's length, without overflow
    log_likelihood = -float(cross_entropy(Z @ theta, labels).sum())
    return LogisticFit(float(T[0] @ theta), T[1:] @ theta, stderr, log_likelihood, classes, status)
