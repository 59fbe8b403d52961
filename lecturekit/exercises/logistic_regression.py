"""The exercises of lecture 11, logistic regression."""

import math
from typing import Any

import numpy as np
from scipy.special import expit

from ..core.gradient_descent import descend, newton_steps
from ..core.logistic_regression import cross_entropy
from ..safeguards.arguments import Array
from .judging import Case, Judge


def logistic_penalised_gradient(judge: Judge) -> None:
    """``answer(theta, X, y, l2)``: the gradient of the summed loss plus the penalty."""

    def loss(theta: Array, X: Array, y: Array, l2: float) -> float:
        return cross_entropy(X @ theta, y).sum() + l2 / 2 * theta[1:] @ theta[1:]

    def generate(case: Case) -> Any:
        n, d = case.size(1, 30), case.size(2, 5)
        X = case.array((n, d), -3, 3)
        X[:, 0] = 1
        y = case.rng.integers(0, 2, n).astype(X.dtype)
        return case.array(d, -2, 2), X, y, case.number(0, 5)

    rng, examples = judge.rng(), []
    for n, d, l2, size in ((20, 3, 2.0, 1), (4, 4, 0.5, 1), (30, 2, 0.0, 1), (10, 2, 0.01, 900)):
        X = np.column_stack([np.ones(n), rng.normal(size=(n, d - 1))])
        examples.append((size * rng.uniform(0.5, 1.5, d), X, rng.permutation(n) % 2.0, l2))
    for theta, X, y, l2 in judge.cases(examples, generate, floats=True):
        fit, pull = X.T @ (expit(X @ theta) - y), l2 * np.append(0, theta[1:])
        mistakes = {
            "The intercept is being penalised too.": fit + l2 * theta,
            "The penalty is missing.": fit,
            "The penalty is counted twice: it has λ/2 in front.": fit + 2 * pull,
            "The first part belongs to the mean loss, and L is the sum.": fit / len(y) + pull,
            "The first part has the sign of the log-likelihood, not of the loss.": pull - fit,
        }
        judge.gradient(loss, theta, X, y, l2, mistakes=mistakes)


def logistic_batches_bug(judge: Judge) -> None:
    """``answer(X, y, B, rng)``: one epoch's shuffled mini-batches, as a list of pairs."""

    def order(n: int, B: int, rng: np.random.Generator) -> Array:
        rows = np.arange(n)
        X, y = np.column_stack([rows, np.sqrt(rows)]), rows * rows // 3 % 2
        result = judge.call(X, y, B, rng)
        try:
            batches = [(Xb, yb, len(yb)) for Xb, yb in result]
        except (TypeError, ValueError):
            judge.fail("It must return a list of pairs (X_batch, y_batch).")
        sizes = sorted((size for *_, size in batches), reverse=True)
        wanted = [min(B, n - i) for i in range(0, n, B)]
        hint = " What happens to the rows after the last full batch?" if sum(sizes) < n else ""
        judge.require(sizes == wanted, f"The batches have sizes {sizes}, not {wanted}.{hint}")
        new_X = np.vstack([judge.numbers(Xb, (size, 2)) for Xb, _, size in batches])
        new_y = np.hstack([judge.numbers(yb, (size,)) for _, yb, size in batches])
        judge.require(
            np.array_equal(new_X[new_X[:, 0].argsort()], X),
            "An epoch must hold every row of X, whole, exactly once.",
        )
        seen = new_X[:, 0].astype(int)
        judge.require(np.array_equal(new_y, y[seen]), "Some rows of X have another row's label.")
        return seen

    for n, B in ((40, 10), (23, 5), (6, 1), (7, 50)):
        order(n, B, judge.rng())
    judge.reproducible(40, 10, tries=1, through=order)
    first, second, *_ = np.transpose([order(12, 3, judge.rng()).argsort() // 3 for _ in range(300)])
    hint = "The rows must be shuffled again, with the `rng` that is passed in."
    judge.proportion(first == 0, 1 / 4, "epochs have the first row in the first batch", hint)
    judge.proportion(first == second, 2 / 11, "epochs have the first two rows in one batch", hint)


def logistic_poisson(judge: Judge) -> None:
    """``answer(X, y)``: the maximum-likelihood θ for counts with mean exp(xᵀθ)."""
    judge.forbid(descend, newton_steps)

    def generate(case: Case) -> Any:
        counts = int if case.kind == "integer" else float
        return case.size(80, 300), case.array(case.size(2, 4), -0.5, 0.6), counts

    rng = judge.rng()
    examples = (
        (200, [0.5, 0.6], float),
        (300, [1.0, -0.5, 0.3, 0.0], float),
        (80, [-0.5, 0.8, 0.4], float),
    )
    for n, truth, counts in judge.cases(examples, generate, floats=True):
        X = np.column_stack([np.ones(n), rng.uniform(-1.5, 1.5, (n, len(truth) - 1))])
        y = rng.poisson(np.exp(X @ truth)).astype(counts)
        path = newton_steps(
            lambda theta, X, y: X.T @ (np.exp(X @ theta) - y),
            lambda theta, X, y: X.T * np.exp(X @ theta) @ X,
            np.zeros(len(truth)),
            100,
            (X, y),
        ).path
        mistakes = {
            "That is least squares on the counts.": np.linalg.lstsq(X, y)[0],
            "That is least squares on ln(1 + y).": np.linalg.lstsq(X, np.log1p(y))[0],
        }
        for steps, theta in enumerate(path[1:6], 1):
            mistakes[f"That is where Newton's method is after step {steps}. Continue."] = theta
        seen = judge.numbers(judge.call(X, y), path[-1].shape)
        advice = "Check the gradient against differences, and check that the loss falls."
        if abs(seen - path[-1]).max() < abs(path[-1]).max():
            advice = "That is better than θ = 0. If the gradient is right, take more steps."
        judge.compare("It returned", seen, path[-1], mistakes, rtol=0, atol=1e-3, advice=advice)


def logistic_average_prediction(judge: Judge) -> None:
    """``answer(x, theta, cov, n, rng)``: the mean of sig(xᵀθ) over θ ~ N(theta, cov)."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(120)

    def mean(centre: float, variance: float, power: int = 1) -> float:
        return expit(centre + math.sqrt(variance) * nodes) ** power @ weights / weights.sum()

    for x, theta, cov in (
        ([1, 1.5], [0.5, 1], [[3, 1.6], [1.6, 1.5]]),
        ([1, -1, 2], [-1, 1, 0.3], [[1, 0.5, 0], [0.5, 2, -0.8], [0, -0.8, 0.6]]),
    ):
        point, centre, C = np.array(x, float), np.array(theta, float), np.array(cov, float)
        z, variance, L = point @ centre, point @ C @ point, np.linalg.cholesky(C)
        mistakes = {
            "That is the sigmoid of the mean score. Average the probabilities.": expit(z),
            "The parameters are drawn as if independent.": mean(z, point**2 @ C.diagonal()),
            "The normals are multiplied by the covariance itself.": mean(z, point @ C @ C @ point),
            "The Cholesky factor is transposed.": mean(z, point @ L.T @ L @ point),
        }
        exact, n = mean(z, variance), judge.scaled(1000, least=50)
        spread = math.sqrt(mean(z, variance, 2) - exact**2)
        sd = spread / math.sqrt(n)
        noisy = "Are all n draws used, and do you average the probabilities?"
        judge.estimator(exact, point, centre, C, n=n, sd=sd, mistakes=mistakes, too_noisy=noisy)
    judge.small_sample(exact, point, centre, C, n=2, sd=spread / math.sqrt(2))
    # A normal may take several uniforms, so a budget alone would fail right answers. It is applied
    # only to those more precise than n plain draws, by a margin of over seven standard errors.
    values = [judge.numbers(judge.call(point, centre, C, 2, judge.rng()), ()) for _ in range(1200)]
    if np.std(values) < 0.85 * spread / math.sqrt(2):
        judge.budget(2 * len(x), point, centre, C, 2, hint="Are more than n draws made?")
