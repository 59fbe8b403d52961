"""The exercises of lecture 8, stratified sampling."""

import itertools
import math

import numpy as np
from scipy import stats

from ..core.stratified import stratified_step
from ..safeguards.arguments import Array
from .judging.judge import Judge
from .judging.supervision import Wrong, forbidding


def draws_needed(judge: Judge) -> None:
    """``answer(p, mu, sigma, stderr)``: the N of plain, proportional and Neyman sampling."""
    for *table, stderr in (
        ([0.7, 0.2, 0.1], [1, 4, 20], [0.5, 2, 9], 0.05),
        ([0.25, 0.75], [-3, 2], [4, 0.3], 0.2),
        ([0.1, 0.2, 0.3, 0.4], [5, 5, 1, 0], [0, 3, 3, 1], 0.01),
    ):
        p, mu, sigma = (np.array(row, dtype=float) for row in table)
        within, between, best = p @ sigma**2, p @ (mu - p @ mu) ** 2, (p @ sigma) ** 2
        variances = np.array([within + between, within, best])
        wrong = {
            "These are the variances of one draw. How many bring them down to stderr²?": (
                variances * stderr**2
            ),
            "The variance must come down to the square of stderr.": variances * stderr,
            "Plain draws pay for the variance between the strata too.": [within, within, best],
            "Plain draws pay for the variance within the strata too.": [between, within, best],
            "The variance between strata weights each of them by its p.": (
                [within + mu.var(), within, best]
            ),
            "Neyman's variance is the square of a sum.": [*variances[:2], p**2 @ sigma**2],
            "The order is plain, proportional, Neyman.": variances[::-1],
        }
        mistakes = {hint: np.divide(values, stderr**2) for hint, values in wrong.items()}
        # Rounding up to whole draws is as right as not rounding.
        judge.value(variances / stderr**2, p, mu, sigma, stderr, atol=1.001, mistakes=mistakes)


def uneven_bug(judge: Judge) -> None:
    """``answer(h, edges, n, rng)``: the integral of h, from equal counts in unequal strata."""
    judge.forbid(stratified_step)
    for h, cuts in (
        (np.sqrt, [0, 0.4, 1.6, 4]),
        (np.exp, [-1, 1, 2, 2.5, 3]),
        (np.cos, [2, 3, 6]),
    ):
        edges, n = np.array(cuts, dtype=float), 600
        widths, length = np.diff(edges), np.ptp(edges)
        values = h(edges[:-1, None] + widths[:, None] * _midpoints(20_000))
        means, variances = values.mean(axis=1), values.var(axis=1)
        exact = widths @ means
        mistakes = {
            "Every stratum has the same say here, whatever its width.": length * means.mean(),
            "That is the mean of h over the interval, not its integral.": exact / length,
            "The length of the interval is counted twice.": exact * length,
        }
        equal = len(widths) * widths**2 @ variances
        proportional = length * widths @ variances
        sd = math.sqrt(max(equal, proportional) / n)
        noisy = "Does every stratum get its fixed share of all n draws?"
        judge.estimator(exact, h, edges, n=n, sd=sd, runs=150, mistakes=mistakes, too_noisy=noisy)


def square(judge: Judge) -> None:
    """``answer(h, k, n, rng)``: the integral of h(x, y) over the unit square, from k × k strata."""
    judge.forbid(stratified_step)

    def ramp(x: Array, y: Array) -> Array:
        return x * np.exp(2 * y)

    def ridge(x: Array, y: Array) -> Array:
        return (x - y) ** 2

    for h, k, n in ((ramp, 2, 400), (ridge, 3, 360), (ramp, 6, 144)):
        grid = _midpoints(120 * k)
        cells = h(grid[:, None], grid).reshape(k, 120, k, 120)
        exact, sd = cells.mean(), math.sqrt(cells.var(axis=(1, 3)).mean() / n)
        diagonal = np.einsum("iaib->", cells) / (k * 120**2)
        mistakes = {
            "Only the cells on the diagonal are visited.": diagonal,
            "Within a cell, x and y need a uniform each.": np.einsum("iaja->", cells)
            / (k * k * 120),
            "That is the sum of the cells' means. What is a cell's probability?": exact * k * k,
            "A cell has probability 1/k², not 1/k.": exact * k,
            "Every draw is in the first cell.": h(grid[:, None] / k, grid / k).mean(),
        }
        noisy = "Are both x and y stratified, with n/k² draws in each of the k² cells?"
        judge.estimator(exact, h, k, n=n, sd=sd, runs=150, mistakes=mistakes, too_noisy=noisy)


def latin_hypercube(judge: Judge) -> None:
    """``answer(D, n, rng)``: n points in the unit cube, one in each slice of every axis."""
    for D, n in ((2, 5), (4, 1), (1, 8)):
        _latin_slices(judge, D, n)
    try:
        with forbidding({stats.qmc.QMCEngine.random.__code__}):
            judge.call(2, 5, judge.rng())
    except Wrong:
        judge.fail("It hands the work to scipy.stats.qmc. Write the method yourself.")
    one, two = (judge.call(2, 50, np.random.default_rng(0)) for _ in range(2))
    judge.require(np.array_equal(one, two), "Take every random number from `rng`.")

    D, n = 3, 2000
    (slices, places), (other, _) = (_latin_slices(judge, D, n) for _ in range(2))
    judge.require(np.ptp(places) > 1e-6, "Every point has the same place in its slice: draw it.")
    judge.fit(places.T.ravel(), stats.uniform(), what="The places of the points in their slices")
    for a, b in itertools.combinations(range(D), 2):
        # The order of the rows is free, so look only at which slices are paired.
        paired, again = (s[np.argsort(s[:, a]), b] for s in (slices, other))
        hint = "Shuffle each coordinate on its own."
        for name, marked in (
            ("a slice in the lower half", np.arange(n) < n // 2),
            ("an even slice", np.arange(n) % 2 == 0),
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
            "Different generators paired the slices alike. Shuffle with the `rng` passed in.",
        )
        judge.test(
            stats.binomtest(int(np.sum((places[:, a] < 0.5) == (places[:, b] < 0.5))), n).pvalue,
            f"Columns {a} and {b} share their places in the slices. Each needs its own uniforms.",
        )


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


EXERCISES = {
    "stratified_draws_needed": draws_needed,
    "stratified_uneven_bug": uneven_bug,
    "stratified_square": square,
    "stratified_latin_hypercube": latin_hypercube,
}
