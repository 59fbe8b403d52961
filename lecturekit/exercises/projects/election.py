"""The checked parts of project 11: forecasting a vote, and testing the forecast."""

from typing import Any

import numpy as np
from scipy import optimize
from scipy.special import expit

from ...core.gradient_descent import descend, newton_steps
from ...core.logistic_regression import cross_entropy
from ...safeguards.arguments import Array
from ..judging.cases import Case
from ..judging.judge import Judge
from ..judging.supervision import Wrong

# A Hessian without the penalty gets through the weak penalties, and diverges at this one.
_STRONG = "Weaker penalties pass. Does the Hessian have λ on its diagonal, for each slope?"
_CLOSE: dict[str, Any] = {"rtol": 0, "atol": 1e-6}


def design(judge: Judge) -> None:
    """``answer(rows, training)``: ones, then the rows standardised by the training rows."""
    judge.keep_arguments()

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
        moved, spread = rows - training.mean(axis=0), training.std(axis=0)
        mistakes = {
            "Divide by n in the standard deviation, as np.std does.": moved
            / training.std(0, ddof=1),
            "That divides by the variance.": moved / spread**2,
            "Each column needs its own mean and scale.": (rows - training.mean()) / training.std(),
        }
        if rows.dtype.kind == "i":
            lost = "The fractions are lost: an array of integers cannot hold them."
            mistakes[lost] = np.trunc(moved / spread)
        if len(rows) > 1:
            own = (rows - rows.mean(axis=0)) / rows.std(axis=0)
            mistakes["The rows are standardised by their own mean and scale."] = own
        mistakes = {hint: _with_ones(table) for hint, table in mistakes.items()}
        mistakes["The ones go in front."] = np.roll(_with_ones(moved / spread), -1, axis=1)
        judge.value(_with_ones(moved / spread), rows, training, atol=1e-9, mistakes=mistakes)


def fit(judge: Judge) -> None:
    """``answer(X, y, l2)``: the minimiser of the summed loss plus the penalty, to 1e-5."""
    judge.keep_arguments()
    judge.forbid(descend, newton_steps, optimize.minimize, optimize.root, optimize.fsolve)

    def generate(case: Case) -> Any:
        theta = case.array(case.size(2, 4), -1, 1)
        X, y = _voters(case.rng, case.size(10, 100), theta)
        if case.kind == "integer":
            X, y = X.round().astype(int), y.astype(int)
        y[:2] = 0, 1
        if case.kind == "tied":  # each voter has a mirror image, so the intercept never moves
            X, y = np.vstack([X, _with_ones(-X[:, 1:])]), np.append(y, 1 - y)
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
        n, slopes = len(y), np.sign(np.arange(X.shape[1]))
        path = _newton(X, y, l2 * slopes)
        advice = "Is the gradient zero there? If not, check the Hessian, and take more steps."
        try:
            seen = judge.numbers(judge.call(X, y, l2), path[-1].shape)
        except Wrong as wrong:
            raise Wrong(f"{wrong}\n{_STRONG}" if l2 == 30 else str(wrong)) from None
        if abs(seen - path[-1]).max() <= 1e-5:
            continue
        mistakes = {f"That is where step {k} ends. Go on.": at for k, at in enumerate(path[1:], 1)}
        if l2 > 1 and n > 50:  # these fits have an optimum
            mistakes |= {
                "The penalty is missing.": _newton(X, y, 0 * slopes)[-1],
                "The intercept is being penalised too.": _newton(X, y, l2 + 0 * slopes)[-1],
                "The penalty is counted twice: it has λ/2.": _newton(X, y, 2 * l2 * slopes)[-1],
                "Add the penalty to the sum, not the mean.": _newton(X, y, n * l2 * slopes)[-1],
            }
        advice = _STRONG if l2 == 30 else advice
        judge.compare("It returned", seen, path[-1], mistakes, rtol=0, atol=1e-5, advice=advice)


def assess(judge: Judge) -> None:
    """``answer(fit, z, y)``: the mean loss, the accuracy and the calibration slope of scores."""
    judge.keep_arguments()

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
        losses, right = cross_entropy(z, y), (z > 0) == y
        line = _newton(_with_ones(z), y, np.zeros(2))[-1]
        wrong_losses = {"That is the sum.": losses.sum(), "The sign is wrong.": -losses.mean()}
        wrong_accuracies = {
            "That is a count, and not a proportion.": right.sum(),
            "These are scores: p = 1/2 is at z = 0.": np.mean((z > 0.5) == y),
        }
        wrong_slopes = {
            "That is the intercept.": line[0],
            "The line needs an intercept.": _newton(z[:, None], y, np.zeros(1))[-1, 0],
            "Regress on the score, not on p.": _newton(_with_ones(expit(z)), y, np.zeros(2))[-1, 1],
            "Do not standardise the scores.": line[1] * z.std(),
        }
        clipped = "A score of 60 with label 0 has loss 60. Work from z, and do not clip p."
        advice = clipped if losses.max() > 59 else ""
        judge.compare("The loss is", loss, losses.mean(), wrong_losses, **_CLOSE, advice=advice)
        judge.compare("The accuracy is", accuracy, right.mean(), wrong_accuracies, **_CLOSE)
        judge.compare("The slope is", slope, line[1], wrong_slopes, **_CLOSE)


def cross_validate(judge: Judge) -> None:
    """``answer(fit, X, y, l2, folds)``: the mean loss of rows scored by fits that left them out."""
    judge.keep_arguments()

    def generate(case: Case) -> Any:
        return case.size(8, 40), case.number(0.5, 5), case.size(2, 8)

    rng = judge.rng()
    for n, l2, folds in judge.cases(((40, 0.5, 4), (33, 4.0, 5), (14, 1.0, 14)), generate):
        given, fold, penalty = _Fit(judge), np.arange(n) % folds, l2 * np.array([0, 1, 1])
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
        thetas = np.array([_newton(X[fold != k], y[fold != k], penalty)[-1] for k in range(folds)])
        losses = cross_entropy(thetas @ X.T, y)
        held_out = losses[fold, np.arange(n)]
        by_fold = np.bincount(fold, held_out) / np.bincount(fold)
        mistakes = {
            "That is the sum.": held_out.sum(),
            "The folds differ in size. Average over the rows, not the folds.": by_fold.mean(),
            "Each fit is scored on all the rows, including its training rows.": losses.mean(),
            "Only the last fold is scored.": by_fold[-1],
        }
        otherwise = "Is `l2` passed to `fit`, and the penalty left out of the held-out loss?"
        judge.compare("The result is", seen, held_out.mean(), mistakes, **_CLOSE, advice=otherwise)


class _Fit:
    """A right answer to the part on fitting, which keeps the `tables` that it is given."""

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
        return _newton(X, y, l2 * np.sign(np.arange(X.shape[1])))[-1]


def _newton(X: Array, y: Array, penalty: Array) -> Array:
    """Return the path of Newton's method from zero, with this penalty on each parameter."""
    path = [np.zeros(X.shape[1])]
    for _ in range(40):
        p = expit(X @ path[-1])
        hessian = (X.T * p * (1 - p)) @ X + np.diag(penalty)
        path.append(path[-1] - np.linalg.solve(hessian, X.T @ (p - y) + penalty * path[-1]))
        if abs(path[-1] - path[-2]).max() < 1e-12:
            break
    return np.array(path)


def _voters(rng: np.random.Generator, n: int, theta: Any) -> tuple[Array, Array]:
    X = _with_ones(rng.normal(size=(n, len(theta) - 1)))
    return X, (rng.random(n) < expit(X @ theta)).astype(float)


def _with_ones(table: Array) -> Array:
    return np.column_stack([np.ones(len(table)), table])


EXERCISES = {
    "election_design": design,
    "election_fit": fit,
    "election_assess": assess,
    "election_cross_validate": cross_validate,
}
