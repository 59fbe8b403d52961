"""The checked parts of project 11: forecasting a vote, and testing the forecast."""

import inspect
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize
from scipy.special import expit

from ...core.gradient_descent import descend, newton_steps
from ...safeguards.arguments import Array
from ..judging import Case, Judge, Wrong
from . import reference

_SCIPYS_OPTIMISERS = [
    function
    for name, function in inspect.getmembers(optimize, inspect.isfunction)
    if name not in ("approx_fprime", "check_grad")  # these two only help to test a gradient
]
# A Hessian without the penalty gets through the weak penalties, and diverges at this one.
_STRONG = "Weaker penalties pass. Does the Hessian have λ on its diagonal, for each slope?"
_CLOSE: dict[str, Any] = {"rtol": 0, "atol": 1e-6}


def election_design(judge: Judge) -> None:
    """``answer(rows, training)``: ones, then the rows standardised by the training rows."""

    def generate(case: Case) -> Any:
        d = case.size(1, 4)
        training = case.array((case.size(2, 20), d), 0, 90, varied=True)
        return case.array((case.size(1, 8), d), 0, 90), training

    rng = judge.rng()
    examples = [
        [rng.integers(1, 90, (size, d)) * 3.0 ** np.arange(d) for size in (m, n)]
        for m, n, d in ((6, 9, 3), (4, 4, 4), (1, 30, 2), (5, 8, 1))
    ]
    for rows, training in judge.cases(examples, generate):
        expected, mistakes = reference.election_design(rows, training)
        judge.value(expected, rows, training, atol=1e-9, mistakes=mistakes)


def election_fit(judge: Judge) -> None:
    """``answer(X, y, l2)``: the minimiser of the summed loss plus the penalty, to 1e-5."""
    judge.forbid(descend, newton_steps, *_SCIPYS_OPTIMISERS)

    def generate(case: Case) -> Any:
        theta = case.array(case.size(2, 4), -1, 1)
        X, y = _voters(case.rng, case.size(10, 100), theta)
        if case.kind == "integer":
            X, y = X.round().astype(int), y.astype(int)
        y[:2] = 0, 1
        if case.kind == "tied":  # each voter has a mirror image, so the intercept never moves
            X, y = np.vstack([X, np.c_[X[:, 0], -X[:, 1:]]]), np.append(y, 1 - y)
        return X, y, case.number(0.1, 5)

    rng = judge.rng()
    examples = [
        (*_voters(rng, n, truth), l2)
        for n, truth, l2 in (
            (150, [-1, 1.5, -0.5], 0.0),
            (60, [1.5, 2, 0, -1, 0.5], 3.0),
            (200, [0.5, 3], 0.0),
            (118, [-0.5, 2, 1], 30.0),  # the largest λ of part 6
            (40, [300, 900, -600], 0.01),  # separated, so that Newton's method needs many steps
            (40, [0, 900], 2e-4),
        )
    ]
    for X, y, l2 in judge.cases(examples, generate):
        expected, mistakes = reference.election_fit(X, y, l2)
        advice = "Is the gradient zero there? If not, check the Hessian, and take more steps."
        try:
            seen = judge.numbers(judge.call(X, y, l2), expected.shape)
        except Wrong as wrong:
            raise Wrong(f"{wrong}\n{_STRONG}" if l2 == 30 else str(wrong)) from None
        advice = _STRONG if l2 == 30 else advice
        if abs(seen - expected).max() > 1e-5:  # a right result must not rule out "step 5"
            judge.compare("It returned", seen, expected, mistakes, rtol=0, atol=1e-5, advice=advice)


def election_assess(judge: Judge) -> None:
    """``answer(fit, z, y)``: the mean loss, the accuracy and the calibration slope of scores."""

    def generate(case: Case) -> Any:
        n = case.size(1, 60)
        z = case.array(n, 0.5, 4) * case.rng.choice([-1, 1], n)
        y = (case.rng.random(n) < expit(z)).astype(z.dtype)
        return np.append(z, [-1, -1, 1, 1]), np.append(y, [0, 1, 0, 1])  # never separated

    rng, examples = judge.rng(), []
    for n, boldness, extremes, labels in (
        (80, 2.0, [], []),
        (50, 0.6, [], []),
        (120, 1.3, [60, -60], [1, 0]),
        (400, 1.3, [60, -60], [0, 1]),
    ):
        X, y = _voters(rng, n, [-0.8, 1.5])
        examples.append((np.append(0.4 + boldness * X[:, 1], extremes), np.append(y, labels)))
    for z, y in judge.cases(examples, generate):
        given = _Fit(judge)
        result = judge.call(given, z, y)
        loss, accuracy, slope = judge.several(result, loss=(), accuracy=(), slope=())
        judge.require(given.tables, "Find the slope with the `fit` that is passed in.")
        losses, accuracies, slopes = reference.election_assess(z, y)
        clipped = "A score of 60 with label 0 has loss 60. Work from z, and do not clip p."
        advice = clipped if np.any((abs(z) > 59) & ((z > 0) != y)) else ""
        judge.compare("The loss is", loss, *losses, **_CLOSE, advice=advice)
        judge.compare("The accuracy is", accuracy, *accuracies, **_CLOSE)
        judge.compare("The slope is", slope, *slopes, **_CLOSE)


def election_cross_validate(judge: Judge) -> None:
    """``answer(fit, X, y, l2, folds)``: the mean loss of rows scored by fits that left them out."""

    def generate(case: Case) -> Any:
        return case.size(8, 40), case.number(0.5, 5), case.size(2, 8)

    rng = judge.rng()
    for n, l2, folds in judge.cases(((40, 0.5, 4), (33, 4.0, 5), (14, 1.0, 14)), generate):
        given, fold = _Fit(judge), np.arange(n) % folds
        while True:  # until every fit has both labels, without which its intercept has no optimum
            X, y = _voters(rng, n, [0.2, 1, -0.7])
            if all(np.ptp(y[fold != k]) for k in range(folds)):
                break
        seen = judge.numbers(judge.call(given, X, y, l2, folds), ())
        judge.require(
            len(given.tables) == folds,
            f"It called `fit` {len(given.tables)} times. It needs one call for each fold.",
        )
        judge.require(
            {frozenset(table[:, -1]) for table in given.tables}
            == {frozenset(X[fold != k, -1]) for k in range(folds)},
            "Each fit must get all the rows outside one fold, and row i is in fold i % folds.",
        )
        expected, mistakes = reference.election_cross_validate(X, y, l2, folds)
        otherwise = "Is `l2` passed to `fit`, and the penalty left out of the held-out loss?"
        judge.compare("The result is", seen, expected, mistakes, **_CLOSE, advice=otherwise)


class _Fit:
    """Fits by SciPy, which a student's `fit` may not use. It keeps the `tables` that it gets."""

    def __init__(self, judge: Judge) -> None:
        self._judge, self.__name__ = judge, "fit"
        self.tables: list[Array] = []

    def __call__(self, X: Any, y: Any, l2: float = 0.0) -> Array:
        X, y = np.array(X, dtype=float), np.array(y, dtype=float)
        self._judge.require(
            X.ndim == 2 and y.shape == X.shape[:1],
            f"It called `fit` with shapes {X.shape} and {y.shape}. X needs a row for each label, "
            "and a first column of ones.",
        )
        self.tables.append(X)
        penalty = l2 * np.sign(np.arange(X.shape[1]))

        def gradient(theta: Array) -> Array:
            return X.T @ (expit(X @ theta) - y) + penalty * theta

        # The solver's own differences are relative to θ, and fail where an entry is nearly 0.
        slopes = partial(optimize.approx_fprime, f=gradient)
        return optimize.root(gradient, np.zeros(X.shape[1]), jac=slopes, method="lm", tol=1e-14).x


def _voters(rng: np.random.Generator, n: int, theta: Any) -> tuple[Array, Array]:
    X = np.c_[np.ones(n), rng.normal(size=(n, len(theta) - 1))]
    return X, (rng.random(n) < expit(X @ theta)).astype(float)
