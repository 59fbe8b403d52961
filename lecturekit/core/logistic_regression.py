"""Lecture 11. P(y = 1 | x) = sig(θ₀ + θ₁x₁ + ...), fitted by maximum likelihood.

The method of the lecture comes first: the loss, its derivatives, SGD, Newton's method and the
standard errors. There, the first column of X holds ones. The rest of the file is `fit_logistic`,
the function to use, and what it needs to reach the same optimum on difficult data.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from ..safeguards.arguments import Array, Seed, as_count, as_generator, require_same_labels
from ..safeguards.features import as_features, as_labels, column_names, in_order, refuse_collinear
from ..safeguards.fitting import TOLERANCE, as_settings, check_optimum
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


def newton_fit(X: Array, y: Array, steps: int = 10) -> tuple[Array, Array]:
    """Return θ after some Newton steps from 0, and its standard errors.

    >>> X, y = np.array([[1, -1], [1, -1], [1, 1], [1, 1], [1, 1]]), np.array([0, 1, 0, 1, 1])
    >>> np.round(newton_fit(X, y), 3)
    array([[0.347, 0.347],
           [0.935, 0.935]])
    """
    theta = np.zeros(X.shape[1])
    for _ in range(steps):
        theta = theta - np.linalg.solve(mean_hessian(theta, X), mean_gradient(theta, X, y))
    # The covariance of the estimate is about the inverse of the Hessian of the summed loss.
    covariance = np.linalg.inv(len(y) * mean_hessian(theta, X))
    return theta, np.sqrt(covariance.diagonal())


# Beyond the lecture. `fit_logistic` gives the same answer as `newton_fit`. It also takes a penalty,
# and copes with badly scaled or nearly separated data.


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
    columns
        The features' names, if X was a DataFrame. `predict_proba` then finds them by name.
    """

    intercept: float
    coef: Array
    stderr: Array
    log_likelihood: float
    classes: tuple[Any, Any]
    status: str
    columns: tuple[Any, ...] = ()

    @property
    def converged(self) -> bool:
        """Whether an optimum exists and the fit has reached it."""
        return self.status == "converged"

    def predict_proba(self, X: ArrayLike) -> Array:
        """Return the probability of ``classes[1]`` for each row of X, in shape (n,)."""
        return expit(
            self.intercept + as_features(in_order(X, self.columns), len(self.coef)) @ self.coef
        )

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
    require_same_labels("X and y", X, y)
    table = as_features(X)
    n = len(table)
    labels, classes = as_labels(y, n)  # the labels as 0 and 1, and their two original values
    l2, eta, B, epochs = as_settings(method, l2, eta, batch_size, epochs, n)  # B = n unless "sgd"
    rng = as_generator(rng)

    # 1. Fit on better features. Z = [1, X] A has a column of ones, and then uncorrelated features
    # of one scale. The scores are Z θ = [1, X] (A θ), so A θ holds the parameters for X.
    Z, A = whiten(table, l2)
    penalty = l2 * A[1:].T @ A[1:]  # so θᵀ penalty θ is l2 times the squared coefficients of X
    L = _SummedLoss(Z, labels, penalty)

    # 2. Minimise the loss, starting from the best fit that uses no feature.
    theta, diverged = np.r_[logit(labels.mean()), np.zeros(table.shape[1])], False
    with progress(f"Fitting by {method}: step {{:,}}") as tick:
        if method == "newton":  # lecture 10's Newton's method, which halves a step that is too long
            steps = min(epochs, 100)
            run = newton_steps(
                L.gradient, L.hessian, theta, steps, loss=L, tick=tick, is_done=L.is_near
            )
            theta = run.theta
        else:
            theta, diverged = _descend_in_rounds(L, theta, eta, B, epochs, rng, tick)

    # 3. Find the status, and warn unless it is "converged". Without a penalty, it is "separated"
    # if a linear program finds a boundary with no point on its wrong side. It is "converged" if
    # θ is within TOLERANCE (a millionth of a standard error) of the optimum, and a Newton step
    # would hardly change any score. Otherwise the fit has "diverged" or "stalled".
    R, slope = L.rescaled(theta)  # R is a square root of the inverse Hessian: R Rᵀ = H⁻¹
    status = check_optimum(Z, labels, theta, R, slope, penalised=l2 > 0, diverged=diverged)

    # 4. The covariance of θ is H⁻¹ = R Rᵀ, so that of A θ is (A R)(A R)ᵀ. The standard errors are
    # the square roots of its diagonal, which are the lengths of the rows of A R (by np.hypot).
    stderr = np.hypot.reduce(A @ R, axis=1) * (1 if status == "converged" else np.nan)
    log_likelihood = -float(cross_entropy(Z @ theta, labels).sum())
    intercept, coef = float(A[0] @ theta), A[1:] @ theta
    return LogisticFit(intercept, coef, stderr, log_likelihood, classes, status, column_names(X))


def whiten(X: Array, l2: float) -> tuple[Array, Array]:
    """Return Z = [1, X] A and the matrix A, such that Z has uncorrelated features of one scale.

    This is the lecture's standardising, and then a rotation that removes the correlations.
    With a penalty l2, some of them remain.
    """
    n, d = len(X), as_count(X.shape[1], "the number of features", width=X.shape[1])
    # 1. Centre the columns. Subtracting the first row first makes a constant column exactly 0.
    centred = X - X[0]
    shift = np.ones(n) @ centred / n  # the mean of each column
    centred -= shift
    products = centred.T @ centred  # n times the covariance matrix
    varies = products.diagonal() > n * (1e-15 * X[0]) ** 2 + 1e-280  # by more than rounding
    # We want the loss to be a round bowl, so we whiten its Hessian. Since p(1 − p) ≤ 1/4, that is
    # at most products/4 + l2 I, and we take four times this. Constant columns count as zero.
    products = products * np.outer(varies, varies) + 4 * l2 * np.eye(d)
    # 2. Scale each column by its length, which turns the covariances into correlations.
    length = np.sqrt(np.where(products.diagonal() > 0, products.diagonal(), 1))
    # 3. Rotate to the eigenvectors of the correlations, and give each of these variance 1.
    variances, axes = np.linalg.eigh(products / np.outer(length, length))
    refuse_collinear(variances, axes)  # an error if one of the variances is 0
    A = np.eye(d + 1)
    # Steps 2 and 3. A rotated column has the sum of squares `variances`, which we scale to n.
    A[1:, 1:] = axes * np.sqrt(n / variances) / length[:, None]
    A[0, 1:] = -(X[0] + shift) @ A[1:, 1:]  # step 1: this row multiplies the column of ones
    # This is [1, centred A], stored column by column, which makes the Hessian faster.
    return np.vstack([np.ones(n), A[1:, 1:].T @ centred.T]).T, A


@dataclass(frozen=True)
class _SummedLoss:
    """L(θ): n times the mean loss on the features Z, plus θᵀ penalty θ / 2.

    Its derivatives are n times those at the top of this file, plus those of the penalty. They are
    written so that no digits are lost when p is very near 0 or 1.
    """

    Z: Array
    y: Array
    penalty: Array

    def __call__(self, theta: Array) -> float:
        return cross_entropy(self.Z @ theta, self.y).sum() + theta @ self.penalty @ theta / 2

    def gradient(self, theta: Array) -> Array:
        sign = 1 - 2 * self.y
        residuals = sign * expit(sign * (self.Z @ theta))  # p − y, since p − 1 = −sig(−z)
        return self.Z.T @ residuals + self.penalty @ theta

    def hessian(self, theta: Array) -> Array:
        odds = np.exp(-abs(self.Z @ theta))  # of the less likely label: p(1 − p) = odds/(1 + odds)²
        weighted = self.Z * (np.sqrt(odds) / (1 + odds))[:, None]
        return weighted.T @ weighted + self.penalty

    def rescaled(self, theta: Array) -> tuple[Array, Array]:
        """Return R with R Rᵀ = H⁻¹, and the gradient of L(θ + R m) with respect to m, at m = 0.

        As a function of m, L is a round bowl of curvature 1. So the length of this gradient is
        the distance to the optimum, in standard errors. (With one parameter, R = 1/√H is the
        standard error, and the distance ∇L/H, divided by R, is R ∇L.)
        """
        curvatures, axes = np.linalg.eigh(self.hessian(theta))  # H = axes diag(curvatures) axesᵀ
        R = axes / np.sqrt(np.maximum(curvatures, 1e-16 * curvatures[-1] + 1e-200))  # never 0
        return R, self.gradient(theta) @ R

    def is_near(self, path: list[Array], step: Array, slope: Array) -> bool:
        """Say whether the end of a path is at the optimum, given its Newton step and gradient."""
        distance = math.sqrt(abs(step @ slope))  # √(∇Lᵀ H⁻¹ ∇L), in standard errors
        # A slight penalty on separated classes leaves almost no loss, and vast standard errors.
        # L is about distance²/2 above its minimum. That must be small compared with L itself, so
        # the distance must be small compared with √L.
        shrink = min(1, math.sqrt(abs(self(path[-1])))) if self.penalty.any() else 1
        return distance < shrink * TOLERANCE / 2  # half, so that the final test surely passes


def _svrg_round(L: _SummedLoss, theta: Array, R: Array, slope: Array, **settings: Any) -> Descent:
    """Run lecture 10's `descend` on the move m, which starts at 0 and stands for θ + R m.

    Plain SGD stops at its noise floor. Here the gradient at θ, `slope`, comes from all the rows,
    and a batch estimates only how the gradient has changed since. So the noise vanishes near the
    optimum. This is SVRG. If a batch is all the rows, it is plain gradient descent.
    """
    penalty = R.T @ L.penalty @ R  # its gradient needs no batch

    def batch_gradient(m: Array, ZR: Array, scores: Array, p_before: Array) -> Array:
        # The last three arguments are one batch's rows of Z R, of Z θ and of sig(Z θ).
        p_now = expit(scores + ZR @ m)
        change = (p_now - p_before) @ ZR * (len(L.y) / len(ZR))  # y cancels in the difference
        return slope + change + penalty @ m

    rows = L.Z @ R, L.Z @ theta, expit(L.Z @ theta)  # `descend` cuts these three into batches
    return descend(batch_gradient, np.zeros(len(theta)), data=rows, **settings)


def _descend_in_rounds(
    L: _SummedLoss,
    theta: Array,
    eta: float | None,
    B: int,
    epochs: int,
    rng: np.random.Generator,
    tick: Callable[[], None],
) -> tuple[Array, bool]:
    """Run SVRG for five epochs at a time. Return the best θ, and whether a given eta diverged."""
    # The step size. Small batches are noisy, so the n/B steps of an epoch add up to 2 at most.
    # At curvature 1, that is enough to multiply the error by about exp(−2).
    size = longest = eta or min(0.5, 2 * B / len(L.y))
    failures = 0
    for done in range(0, epochs, 5):
        R, slope = L.rescaled(theta)
        # For m the Hessian is I, so the Newton step is `slope` itself.
        if L.is_near([theta], slope, slope):
            break
        etas = [size] * min(5, epochs - done)
        moves = _svrg_round(L, theta, R, slope, etas=etas, batch_size=B, rng=rng, tick=tick)
        trial, before = theta + R @ moves.theta, L(theta)
        with np.errstate(all="ignore"):
            after = np.inf if moves.status == "diverged" else L(trial)
            # Close to the optimum, rounding hides the fall of the loss, so ask the gradient too.
            flatter = np.hypot.reduce(L.gradient(trial) @ R) < np.hypot.reduce(slope)
        if after < before or (after < before * (1 + 1e-6) and flatter):  # keep the new θ
            theta, size, failures = trial, min(2 * size, longest), 0
        elif eta is None:  # try again with a smaller step
            size /= 2
        else:  # Noise can spoil a round or two, but a batch of all the rows has no noise.
            failures += 1
            if failures == 3 or len(L.y) <= B:
                break
    return theta, failures > 0  # the given eta has diverged if the last round failed
