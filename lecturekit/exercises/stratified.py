"""The exercises of lecture 8, stratified sampling."""

import itertools
import math
from typing import Any

import numpy as np
from scipy import stats

from ..core.stratified import stratified_step
from ..safeguards.arguments import Array, Function
from .judging import Case, Judge


def stratified_draws_needed(judge: Judge) -> None:
    """``answer(p, mu, sigma, stderr)``: the N of plain, proportional and Neyman sampling."""

    def generate(case: Case) -> Any:
        K = case.size(1, 6)
        sizes, mu, sigma = case.array(K, 1, 9), case.array(K, -9, 9), case.array(K, 0, 5)
        return sizes / sizes.sum(), mu, sigma, case.number(0.01, 0.1)

    examples = (
        ([0.7, 0.2, 0.1], [1.0, 4, 20], [0.5, 2, 9], 0.05),
        ([0.25, 0.75], [-3.0, 2], [4, 0.3], 0.2),
        ([0.1, 0.2, 0.3, 0.4], [5.0, 5, 1, 0], [0.0, 3, 3, 1], 0.01),
    )
    for *table, stderr in judge.cases(examples, generate, floats=True):
        p, mu, sigma = map(np.array, table)
        within, between, best = p @ sigma**2, p @ (mu - p @ mu) ** 2, (p @ sigma) ** 2
        variances = np.array([within + between, within, best])
        plain = {
            "The plain variance includes the variance between the strata too.": within,
            "The plain variance includes the variance within the strata too.": between,
            "In the variance between strata, each stratum has the weight p.": within + mu.var(),
        }
        wrong = {
            "These are the variances of one draw. How many draws reduce them to stderr²?": (
                variances * stderr**2
            ),
            "The variance must be reduced to the square of stderr.": variances * stderr,
            **{hint: [variance, within, best] for hint, variance in plain.items()},
            "The variance of Neyman allocation is the square of a sum.": (
                [*variances[:2], p**2 @ sigma**2]
            ),
            "The order is plain, proportional, Neyman.": variances[::-1],
        }
        mistakes = {hint: np.divide(values, stderr**2) for hint, values in wrong.items()}
        # Rounding up to whole draws is as right as not rounding.
        judge.value(variances / stderr**2, p, mu, sigma, stderr, atol=1.001, mistakes=mistakes)


def stratified_uneven_bug(judge: Judge) -> None:
    """``answer(h, edges, n, rng)``: the integral of h, from equal counts in unequal strata."""
    judge.forbid(stratified_step)
    for h, cuts in (
        (np.sqrt, [0, 0.4, 1.6, 4]),
        (np.exp, [-1, 1, 2, 2.5, 3]),
        (np.cos, [2, 3, 6]),
    ):
        edges, n = np.array(cuts), judge.scaled(600, least=48)
        widths, length = np.diff(edges), np.ptp(edges)
        values = h(edges[:-1, None] + widths[:, None] * _midpoints(20_000))
        means, variances = values.mean(axis=1), values.var(axis=1)
        exact = widths @ means
        mistakes = {
            "Every stratum has the same weight here, whatever its width.": length * means.mean(),
            "That is the mean of h over the interval, not its integral.": exact / length,
            "The length of the interval is counted twice.": exact * length,
        }
        sd = math.sqrt(len(widths) * widths**2 @ variances / n)
        noisy = "Does every stratum get the same fixed number of draws, and are all n used?"
        judge.estimator(exact, h, edges, n=n, sd=sd, runs=150, mistakes=mistakes, too_noisy=noisy)

    edges, n = np.array([0, 0.4, 1.6, 4]), 15
    estimate, points = _watched(judge, np.sqrt, edges, n)
    x = points[:, 0]  # in order, and so stratum after stratum
    counts = np.histogram(x, edges)[0]
    judge.require(
        len(x) == n and (counts == n // 3).all(),
        f"The strata got {counts.tolist()} draws. Each should get {n // 3}, so n in total.",
    )
    _require_average(judge, estimate, np.diff(edges) @ np.sqrt(x).reshape(3, -1).mean(axis=1))


def stratified_square(judge: Judge) -> None:
    """``answer(h, k, n, rng)``: the integral of h(x, y) over the unit square, from k × k strata."""
    judge.forbid(stratified_step)

    def ramp(x: Array, y: Array) -> Array:
        return x * np.exp(2 * y)

    def ridge(x: Array, y: Array) -> Array:
        return (x - y) ** 2

    for h, k, usual, least in ((ramp, 2, 100, 8), (ridge, 3, 40, 4), (ramp, 6, 4, 2)):
        n = k**2 * judge.scaled(usual, least=least)
        grid = _midpoints(120 * k)
        cells = h(grid[:, None], grid).reshape(k, 120, k, 120)
        exact, sd = cells.mean(), math.sqrt(cells.var(axis=(1, 3)).mean() / n)
        diagonal = np.einsum("iaib->", cells) / (k * 120**2)
        mistakes = {
            "Only the cells on the diagonal are visited.": diagonal,
            "Within a cell, x and y each need their own uniform.": np.einsum("iaja->", cells)
            / (k * k * 120),
            "That is the sum of the cells' means. What is a cell's probability?": exact * k * k,
            "A cell has probability 1/k², not 1/k.": exact * k,
            "Every draw is in the first cell.": h(grid[:, None] / k, grid / k).mean(),
        }
        noisy = "Are both x and y stratified, with n/k² draws in each of the k² cells?"
        judge.estimator(exact, h, k, n=n, sd=sd, runs=150, mistakes=mistakes, too_noisy=noisy)

    k, n = 3, 36
    estimate, points = _watched(judge, ramp, k, n)
    counts = np.histogramdd(points, k, [(0, 1), (0, 1)])[0]
    judge.require(
        len(points) == n and (counts == n // k**2).all(),
        f"It made {len(points)} draws, with {counts.min():.0f} to {counts.max():.0f} in a cell. "
        f"Each cell should get {n // k**2}, which makes n in total.",
    )
    _require_average(judge, estimate, ramp(*points.T).mean())


def _watched(judge: Judge, function: Function, strata: Array | int, n: int) -> tuple[float, Array]:
    """Return the answer's estimate, and the distinct points at which it asked for h, in order."""
    asked = []

    def h(*coordinates: Array) -> Array:
        asked.append(np.column_stack([c.ravel() for c in np.broadcast_arrays(*coordinates)]))
        return function(*coordinates)

    estimate = judge.numbers(judge.call(h, strata, n, judge.rng()), ())
    judge.require(asked, "It never called the h that it was given.")
    return float(estimate), np.unique(np.concatenate(asked), axis=0)


def _require_average(judge: Judge, estimate: float, expected: float) -> None:
    advice = (
        "The expected value is computed from your function's own draws. Is every draw used, and "
        "is each sum divided by the number of its terms?"
    )
    judge.compare("It returned", estimate, expected, rtol=1e-5, advice=advice)


def stratified_latin_hypercube(judge: Judge) -> None:
    """``answer(D, n, rng)``: n points in the unit cube, one in each slice of every axis."""
    judge.forbid(stats.qmc.QMCEngine.random)
    for D, n in ((2, 5), (4, 1), (1, 8)):
        _latin_slices(judge, D, n)
    judge.reproducible(2, 50)

    D, n = 3, 2000
    (slices, places), (other, _) = (_latin_slices(judge, D, n) for _ in range(2))
    judge.require(np.ptp(places) > 1e-6, "Every point has the same position in its slice. Draw it.")
    judge.require(
        np.ptp(places, axis=0).min() > 1e-6,
        "A whole column has one position in the slices. Each point needs its own uniform.",
    )
    judge.require(
        np.ptp(places, axis=1).max() > 1e-6,
        "A point's coordinates have equal positions in their slices. Each needs its own uniform.",
    )
    judge.fit(places.T.ravel(), stats.uniform(), what="The positions of the points in their slices")
    for a, b in itertools.combinations(range(D), 2):
        # The order of the rows is free, so look only at which slices are paired.
        paired, again = (s[np.argsort(s[:, a]), b] for s in (slices, other))
        hint = "Shuffle each coordinate separately."
        for name, marked in (
            ("a slice in the lower half", np.arange(n) < n // 2),
            ("an even-numbered slice", np.arange(n) % 2 == 0),
            ("one of the first ten slices of a hundred", np.arange(n) % 100 < 10),
        ):
            size, count = marked.sum(), np.sum(marked & marked[paired])
            law = stats.hypergeom(n, size, size)
            judge.test(
                min(1, 2 * min(law.cdf(count), law.sf(count - 1))),
                f"{count:,} points have {name} in both columns {a} and {b}; about "
                f"{law.mean():,.0f} should. {hint}",
            )
        # Two random pairings agree in m places or more with probability at most 1/m!.
        same = int(np.sum(paired == again))
        judge.test(
            math.exp(-math.lgamma(same + 1)),
            "Different generators paired the slices in the same way. Shuffle with the given `rng`.",
        )
        alike = (places[:, a] < 0.5) == (places[:, b] < 0.5)
        what = f"points lie in the same half of their slices in columns {a} and {b}"
        judge.proportion(alike, 0.5, what, "The positions are dependent. Use separate uniforms.")


def _latin_slices(judge: Judge, D: int, n: int) -> tuple[Array, Array]:
    """Return the slice of each coordinate of each point, and its place in that slice."""
    x = judge.numbers(judge.call(D, n, judge.rng()), (n, D))
    judge.require(((x >= 0) & (x <= 1)).all(), "Some points lie outside the unit cube.")
    slices = x.argsort(axis=0).argsort(axis=0)
    places = n * x - slices
    judge.require(
        (abs(places - 0.5) < 0.5 + 1e-3).all(),
        f"Each column must have exactly one value in each of the {n:,} equal slices of [0, 1].",
    )
    return slices, places.clip(0, 1)


def _midpoints(size: int) -> Array:
    return (np.arange(size) + 0.5) / size
