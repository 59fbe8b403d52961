"""The checked parts of project 10: batch descent against SGD, on least squares."""

import itertools
import math
from typing import Any

import numpy as np
from scipy import stats

from ...core.gradient_descent import descend
from ...safeguards.arguments import Array
from ..judging import Case, Judge
from . import reference


def race_design(judge: Judge) -> None:
    """``answer(columns)``: a column of 1s, then each column at mean 0 and mean square 1."""

    def generate(case: Case) -> Array:
        return case.array((case.size(2, 20), case.size(1, 4)), -9, 30, varied=True)

    rng = judge.rng()
    examples = (
        rng.normal([5, -2, 300], [1, 0.1, 40], (6, 3)),
        rng.exponential(3, (40, 1)),
        np.array([[0, 7], [1, 3], [1, 4], [0, 12], [1, 1]]),
    )
    for columns in judge.cases(examples, generate):
        expected, mistakes = reference.race_design(columns)
        judge.value(expected, columns, atol=1e-9, mistakes=mistakes)


def race_best_step(judge: Judge) -> None:
    """``answer(X)``: the step size that minimises the largest factor, and that factor."""

    def generate(case: Case) -> Array:
        d = case.size(2, 5)  # the last rows keep the columns independent
        return np.vstack([case.array((case.size(1, 30), d), -4, 4), np.diag(np.arange(1, d + 1))])

    sizes = (30, 3), (8, 2), (200, 6)
    examples = [judge.rng().normal(size=(n, d)) @ (np.eye(d) + 0.5) for n, d in sizes]
    for X in judge.cases(examples, generate):
        eta, factor = map(float, judge.several(judge.call(X), eta=(), factor=()))
        right, slips, worst = reference.race_best_step(X)
        judge.compare("Its step size is", eta, right, slips, rtol=1e-3)
        squared = {"That is the factor for J, not for the error.": worst**2}
        judge.compare("Its factor is", factor, worst, squared, rtol=1e-3, atol=1e-9)


def race_descent(judge: Judge) -> None:
    """``answer(gradient, start, X, y, step, B, epochs, rng)``: θ at the end of each epoch."""
    judge.forbid(descend)

    def generate(case: Case) -> Any:
        n = case.size(1, 20)
        return n, case.size(1, n + 2), case.size(1, 4)

    for n, B, epochs in judge.cases(((12, 4, 3), (23, 5, 4), (7, 7, 5), (6, 1, 2)), generate):
        _follow(judge, n, B, epochs, judge.rng())

    # With four rows in batches of two, an epoch opens with any of six pairs, whatever came before.
    epochs = 600
    pairs = [frozenset(rows) for rows in _follow(judge, 4, 2, epochs, judge.rng())[::2]]
    judge.require(
        len(set(pairs)) > 1, f"All {epochs} epochs have the same batches. Shuffle before each one."
    )
    judge.require(
        len(set(pairs)) > 2, "The same rows always share a batch. Shuffle rows, not batches."
    )
    for pair in itertools.combinations(range(4), 2):
        what, hint = f"epochs begin with the rows {pair}", "Every order should be equally likely."
        judge.proportion([rows == set(pair) for rows in pairs], 1 / 6, what, hint)
    judge.reproducible(judge, 30, 5, 2, tries=1, through=_follow)
    one, other = (_follow(judge, 30, 5, 2, judge.rng()) for _ in range(2))
    judge.require(one != other, "The order must come from the `rng` that is passed in.")

    batches = _follow(judge, 11, 4, 2, None)
    judge.require(
        batches == 2 * [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9, 10]],
        "When rng is None, the rows must be taken in the order given.",
    )


def _follow(
    judge: Judge, n: int, B: int, epochs: int, rng: np.random.Generator | None
) -> list[list[int]]:
    """Hold one run to the rule of descent on the batches that it chose, and return those."""
    source, start = judge.rng(), np.array([0.5, -1.0])
    X, y = source.normal(size=(n, 2)), source.normal(size=n)
    row_of = {value: i for i, value in enumerate(y)}
    batches: list[list[int]] = []

    def slope(theta: Array, X: Array, y: Array) -> Array:
        return np.tanh(X @ theta - y) @ X / len(y)  # not least squares, so it must be called

    def gradient(theta: Any, X_rows: Any, y_rows: Any) -> Array:
        judge.require(
            np.ndim(y_rows) == 1 and np.shape(X_rows) == (len(y_rows), 2) and len(y_rows),
            "gradient needs a matrix of one or more rows of X, and a vector of the same rows of y.",
        )
        rows = [row_of.get(value, -1) for value in y_rows]
        judge.require(
            min(rows) >= 0 and np.array_equal(X[rows], X_rows),
            "In a batch, the rows of X do not go with those of y. Put both in the same order.",
        )
        batches.append(rows)
        return slope(np.asarray(theta), X[rows], y[rows])

    def step(t: int) -> float:
        return 2 / (t + 5)

    result = judge.call(gradient, start, X, y, step, B, epochs, rng)
    sizes = [min(B, n - i) for i in range(0, n, B)]
    each, seen = len(sizes), [len(rows) for rows in batches]
    judge.require(
        seen == epochs * sizes,
        f"It called gradient {len(seen)} times, on {sum(seen)} rows in all. Each of the {epochs} "
        f"epochs needs one call on each batch, and their sizes are {sizes}.",
    )
    for i in range(0, len(batches), each):
        judge.require(
            len({row for rows in batches[i : i + each] for row in rows}) == n,
            "An epoch used some rows twice and missed others. It must use each exactly once.",
        )
    judge.require(
        not np.iterable(result) or len(list(result)) == epochs + 1,
        f"It must return {epochs + 1} rows: the start, and θ at the end of each epoch.",
    )
    ends = judge.numbers(result, (epochs + 1, 2))

    def replay(counts: Array) -> Array:
        path = [start]
        for t, rows in zip(counts, batches, strict=True):
            path.append(path[-1] - step(t) * slope(path[-1], X[rows], y[rows]))
        return np.array(path[::each])

    t = np.arange(len(batches))
    if not np.allclose(ends, right := replay(t)):
        slips = {
            "t counts steps, not epochs.": replay(t // each),
            "t must not start again at each epoch.": replay(t % each),
            "The first step has t = 0.": replay(t + 1),
            "The step size never changes.": replay(0 * t),
            "The rows are one array, which `-=` has changed in place.": right[-1:],
        }
        hint = judge.diagnose(slips, lambda slip: np.allclose(ends[1:], slip[-epochs:]))
        what = "On the batches that it chose, it returned"
        judge.compare(what, ends, right, rtol=1e-5, atol=1e-8, advice=hint)
    return batches


def race_sampling_error(judge: Judge) -> None:
    """``answer(X, y, n, rng)``: the mean of J above its minimum, over n bootstrap fits."""
    rng, n = judge.rng(), 100  # a slow answer gets fewer runs: a smaller n would be too skewed
    for sizes, spreads in (((30, 50), (3, 1)), ((40, 40, 40), (0.1, 0.2, 0.2))):
        # Each row belongs to one group, so a fit is the groups' means, in mixed coordinates.
        # Given that m rows of a group are drawn, their mean has the group's variance over m.
        rows, group = sum(sizes), np.repeat(np.arange(len(sizes)), sizes)
        X = np.tril(np.ones((len(sizes), len(sizes))))[group]
        y = rng.normal(2 * group, np.take(spreads, group))
        m, variances = np.arange(1, rows + 1), [y[group == g].var() for g in range(len(sizes))]
        shares = np.divide(sizes, rows)
        terms = shares * variances * (stats.binom.pmf(m, rows, shares[:, None]) @ (1 / m))
        exact, least = terms.sum(), shares @ variances
        k = np.arange(1, n + 1)
        from_n_rows = shares * variances @ (stats.binom.pmf(k, n, shares[:, None]) @ (1 / k))
        mistakes = {
            "Each resample needs as many rows as X has: n counts the fits.": from_n_rows,
            "That is J itself. Subtract its minimum.": least + exact,
            "That is for the sum of the losses, and J is their mean.": rows * exact,
            "That is twice the excess. Is a factor 1/2 missing?": 2 * exact,
            "Measure each fit on the original rows, not on its own resample.": -exact,
        }
        judge.require(
            abs(judge.numbers(judge.call(X, y, n, judge.rng()), ())) > 1e-9 * exact,
            "The excess is zero, apart from rounding. Are the rows drawn with replacement? If "
            "not, every resample is the original rows in another order.",
        )
        # Each group's term is nearly a multiple of χ² on one degree of freedom: 1.5 is the slack.
        sd = 1.5 * math.sqrt(2 * terms @ terms / n)
        judge.estimator(
            exact, X, y, n=n, sd=sd, runs=50, mistakes=mistakes, too_noisy="Are all n fits used?"
        )
    judge.small_sample(exact, X, y, n=3, sd=sd * math.sqrt(n / 3))
    one = judge.call(X, y, 1, judge.rng())
    judge.require(one > 0, f"With n = 1 it returned {one}. Is one of the n fits left out?")
    # With one parameter, and three equal rows of four, a fit can take only five values.
    X, y, copies = np.array([[1.0], [1], [1], [2]]), np.array([0.0, 0, 0, 8]), np.arange(5)
    fits = 16 * copies / (4 + 3 * copies)  # by the number of copies of the last row
    possible = np.mean(X**2) * (fits - fits[1]) ** 2
    seen = [judge.numbers(judge.call(X, y, 1, judge.rng()), ()) for _ in range(60)]
    judge.require(
        all(np.isclose(value, possible, atol=1e-6).any() for value in seen),
        "It returned an excess that no single resample has. Are there exactly n fits, each to as "
        "many rows as X has, and is each measured on the original rows?",
    )
    judge.require(np.ptp(seen) > 1e-6, "Every resample gave the same fit. Can every row be drawn?")
