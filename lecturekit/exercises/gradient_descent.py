"""The exercises of lecture 10, gradient descent."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..core.gradient_descent import descend
from ..safeguards.arguments import Array, Function
from .judging import Case, Judge


def descent_decay_gradient(judge: Judge) -> None:
    """``answer(theta, x, y)``: the gradient of the mean squared error of θ₀ exp(−θ₁ x)."""

    def risk(theta: Array, x: Array, y: Array) -> float:
        return np.mean((theta[0] * np.exp(-theta[1] * x) - y) ** 2)

    def generate(case: Case) -> Any:
        n = case.size(1, 30)
        return case.array(2, -2, 2), case.array(n, 0, 3), case.array(n, -3, 3)

    rng = judge.rng()
    examples = [
        (theta, rng.uniform(0.2, 3, n), rng.normal(1, 1, n))
        for theta, n in (((2.0, 0.5), 12), ((-1.5, 1.3), 40), ((0.7, -0.4), 1))
    ]
    for (a, b), x, y in judge.cases(examples, generate, floats=True):
        n = len(x)
        e = np.exp(-b * x)
        right = 2 * np.array([e, -a * x * e]) @ (a * e - y) / n
        mistakes = {
            "That is the gradient of the sum, and J is the mean.": n * right,
            "J divides the sum by n, not by n − 1.": right * n / max(n - 1, 1),
            "The factor 2 from the square is missing.": right / 2,
            "That points downhill. The gradient points uphill.": -right,
            "Check the sign that the chain rule gives for the exponent.": right * [1, -1],
            "The derivative with respect to θ₁ is missing the factor θ₀.": right / [1, a],
        }
        judge.gradient(risk, [a, b], x, y, mistakes=mistakes)


def descent_neighbours_bug(judge: Judge) -> None:
    """``answer(x, y, k)``: the leave-one-out squared error of the mean of k nearest neighbours."""

    def generate(case: Case) -> Any:
        n = case.size(2, 30)  # x has no ties, which would leave it open who is nearest
        return case.rng.uniform(-1, 1, n), case.array(n, -5, 5), case.size(1, n - 1)

    rng, examples = judge.rng(), []
    for n, k in ((30, 3), (50, 1), (12, 7)):
        x = rng.uniform(-1, 1, n)
        examples.append((x, np.sin(np.pi * x) + rng.normal(0, 0.3, n), k))
    for x, y, k in judge.cases(examples, generate, floats=True):
        n = len(x)
        ranked = y[np.argsort(abs(x - x[:, None]), axis=1)]  # each point is its own nearest
        right, leaky, short, long = (
            np.mean((y - ranked[:, a:b].mean(axis=1)) ** 2)
            for a, b in ((1, k + 1), (0, k), (1, max(k, 2)), (0, k + 1))
        )
        mistakes = {
            "That is the training error. Which point is nearest to x[i]?": leaky,
            "Each prediction now uses only k − 1 neighbours.": short,
            "There are k + 1 neighbours now, and one of them should not be there.": long,
            "That is the sum of the squared errors, not their mean.": n * right,
            "Each of the n points is left out once, so divide the sum by n.": right * n / (n - 1),
        }
        judge.value(right, x, y, k, mistakes=mistakes)


def descent_momentum(judge: Judge) -> None:
    """``answer(gradient, start, eta, beta, steps)``: the path of the heavy ball."""
    judge.forbid(descend)

    def bowl(theta: Array) -> Array:
        return np.array([2, 20]) * theta

    def quartic(theta: Array) -> Array:
        return (theta - np.array([1, 0, -1])) ** 3

    def generate(case: Case) -> Any:
        start = case.array(case.size(1, 4), -3, 3).astype(float)
        return np.tanh, start, case.number(0.01, 0.5), case.number(0, 0.95), case.size(1, 20)

    examples = (
        (bowl, np.array([-4.0, 1.5]), 0.04, 0.5, 6),
        (quartic, np.array([0.0, 1.0, 0.5]), 0.1, 0.9, 25),
        (bowl, np.array([1.0, 1.0]), 0.02, 0.0, 1),
    )
    for gradient, start, eta, beta, steps in judge.cases(examples, generate):
        path = partial(_heavy_ball, gradient, start, steps)
        right = path(eta, beta)
        result = judge.call(gradient, start, eta, beta, steps)
        judge.require(
            not (isinstance(result, list | np.ndarray) and np.iterable(result))
            or len(result) != steps,
            f"The path has {steps} rows, and needs {steps + 1}: the start, and one for each step. "
            "Is the start left out, or a step?",
        )
        mistakes = {
            "That is plain descent: the previous move is not added.": (path(eta, 0)),
            "The previous move is subtracted, but it should be added.": (path(eta, -beta)),
            "The gradient is weighted by 1 − β, which this rule does not do.": (
                path(eta * (1 - beta), beta)
            ),
            "The first move should be a plain step: there is no move before it.": (
                path(eta, beta, before=0 * start)
            ),
            "Every row is the last point. `-=` and `+=` change an array in place, so the path "
            "holds the same array many times.": np.tile(right[-1], (steps + 1, 1)),
            "Every row after the start is the last point: `-=` and `+=` change an array in "
            "place.": np.vstack([start, *[right[-1]] * steps]),
        }
        judge.value(right, gradient, start, eta, beta, steps, atol=1e-9, mistakes=mistakes)


def descent_batch_size(judge: Judge) -> None:
    """``answer(slopes, error)``: the smallest B whose mean has a standard error within `error`."""

    def generate(case: Case) -> Any:
        n = case.size(2, 200)  # B is never so near a whole number that rounding could decide it
        return case.array(n, -9, 9, varied=True), case.size(0, n - 1) + case.number(0.02, 0.98)

    sizes = (200, 57.3), (20, 9.1), (5000, 120.4), (50, 0.4), (30, 29.5)
    examples = [(judge.rng().normal(1, 3, n), wanted) for n, wanted in sizes]
    for slopes, wanted in judge.cases(examples, generate, floats=True):
        n, s2 = len(slopes), slopes.var(ddof=1)
        error = math.sqrt(s2 * (1 / wanted - 1 / n))
        mistakes = {
            "That is B for draws with replacement.": math.ceil(s2 / error**2),
            "That B is too small by 1. Round up.": math.floor(wanted),
            "Compute s with ddof=1.": math.ceil(1 / (error**2 / slopes.var() + 1 / n)),
            "B must be a whole number.": wanted,
            "`error` is a standard error, not a variance.": math.ceil(1 / (error / s2 + 1 / n)),
        }
        judge.value(math.ceil(wanted), slopes, error, mistakes=mistakes)


def _heavy_ball(
    gradient: Function,
    start: Array,
    steps: int,
    eta: float,
    beta: float,
    before: Any = None,
) -> Array:
    path = [start if before is None else before, start]
    for _ in range(steps):
        path.append(path[-1] - eta * gradient(path[-1]) + beta * (path[-1] - path[-2]))
    return np.array(path[1:])
