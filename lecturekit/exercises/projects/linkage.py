"""The checked parts of project 5: a posterior for genetic linkage, by rejection."""

import math
from typing import Any

import numpy as np
from scipy import stats

from ...core.rejection import rejection_step
from ...safeguards.arguments import Array, Function
from ...safeguards.supremum import highest_ratio
from ..judging import Case, Judge, compare_log_density
from . import reference


def linkage_log_posterior(judge: Judge) -> None:
    """``answer(theta, counts)``: ln f at each theta, up to a constant; -inf outside (0, 1)."""

    def generate(case: Case) -> Any:
        counts = np.array([case.size(0, 200) for _ in range(4)])
        return case.array(case.size(2, 8), 1e-4, 1 - 1e-4), counts

    tables = np.array([(125, 18, 20, 34), (3, 1, 4, 2), (5000, 700, 900, 1400)])
    examples = [(np.array([0.5, 0.02, 0.25, 0.7, 0.97]), counts) for counts in tables]
    for theta, counts in judge.cases(examples, generate):
        hint = "With counts this large the product does not fit in a float. Add logarithms instead."
        seen = judge.numbers(
            judge.call(theta, counts), theta.shape, hint if counts[0] > 999 else ""
        )
        places = [f"θ = {value:.4g}" for value in theta]
        expected, mistakes = reference.linkage_log_posterior(theta, counts)
        compare_log_density(judge, places, seen, expected, mistakes, one_call=True)
    ends = np.array([-3, -0.1, 0, 0.5, 1, 1.2])
    for counts in np.array([(125, 18, 20, 34), (6, 0, 0, 0)]):
        values = np.asarray(judge.call(ends, counts), dtype=float)
        judge.require(
            values.shape == ends.shape and np.array_equal(values == -np.inf, ends != 0.5),
            f"It returned {values}. Wherever θ is not strictly between 0 and 1 it must be -np.inf.",
        )


def linkage_log_constant(judge: Judge) -> None:
    """``answer(log_f, g)``: the supremum of ln f/g on (0, 1), to 0.001, in 20,000 evaluations."""
    judge.forbid(highest_ratio)

    def generate(case: Case) -> Any:
        widths, level = case.array(2, 0.01, 0.1), case.number(-1000, 1000)
        if case.kind == "boundary":  # the highest peak is at an end
            end = case.choice([0, 1])
            return _two_peaks(0.5, widths[0], end, 0.02 + widths[1], level), stats.uniform()
        first, second = case.array(2, 0.2, 0.8)
        g = stats.norm(case.number(0.3, 0.7), case.number(0.4, 1))
        return _two_peaks(first, widths[0], second, widths[1], level), g

    x = np.linspace(0, 1, 20_001)[1:-1]
    examples = (
        (_two_peaks(0.3, 0.05, 0.75, 0.02, level=-2), stats.uniform()),
        (_two_peaks(0.45, 0.04, 0.8, 0.01, level=900), stats.norm(0.45, 0.1)),
        (_two_peaks(0.6, 0.1, 0.1, 0.015, level=-1500), stats.t(3, 0.6, 0.2)),
        (_two_peaks(0.5, 0.1, 0, 0.03, level=0), stats.uniform()),
        (_two_peaks(0.4, 0.1, 1, 0.03, level=0), stats.uniform()),
    )
    for shape, g in judge.cases(examples, generate):
        log_f = judge.black_box(shape, "log_f")
        seen = judge.numbers(judge.call(log_f, g), ())
        expected, mistakes, peaks, advice = reference.linkage_log_constant(shape(x), g.logpdf(x))
        if np.isclose(seen, peaks, rtol=0, atol=1e-3).any():
            advice = "That is a peak of f/g, but there is a higher one."
        judge.compare("It returned", seen, expected, mistakes, rtol=0, atol=1e-3, advice=advice)
        judge.limit(log_f, 20_000)


def linkage_sample(judge: Judge) -> None:
    """``answer(log_f, g, log_M, n, rng)``: n draws, and the proposals up to the last of them."""
    judge.forbid(rejection_step)
    x = np.linspace(0, 1, 4001)
    middles = (x[1:] + x[:-1]) / 2

    def draws_of(result: Any, n: int) -> Array:
        return judge.several(result, draws=(n,), proposed=())[0]

    # The last target has its mass at the ends, and half of its proposals fall outside.
    for centres, level, g, spare, n in (
        ((0.3, 0.7), 0, stats.norm(0.45, 0.3), 1.0, 3),
        ((0.3, 0.7), -2000, stats.uniform(), 1.3, 3),
        ((0.05, 1), 0, stats.norm(0.5, 0.7), 1.0, 1),
    ):
        shape = _two_peaks(centres[0], 0.15, centres[1], 0.1, level)
        f = np.exp(shape(middles) - level)
        M = 1.0001 * spare * (f / g.pdf(middles)).max()
        arguments = judge.black_box(shape, "log_f"), g, level + math.log(M)
        shapes = {
            "These are the proposals themselves: nothing was rejected.": g.pdf(middles),
            "The draws follow f times g. Is g missing from the test?": f * g.pdf(middles),
            "The draws follow min(f, g). Is M missing from the test?": f.clip(0, g.pdf(middles)),
        }
        mistakes = {hint: stats.rv_histogram((y, x), density=True) for hint, y in shapes.items()}
        draws = judge.draws(*arguments, n=10_000 * n, pick=draws_of)
        judge.fit(draws, stats.rv_histogram((f, x), density=True), mistakes=mistakes)

        # The rejections before the nth acceptance are negative binomial, and so is their sum.
        runs, rate = judge.scaled(300, least=100) * (1 if n > 1 else 2), f.mean() / M
        results = [judge.call(*arguments, n, judge.rng()) for _ in range(runs)]
        counts = [judge.several(result, draws=(n,), proposed=())[1] for result in results]
        total = sum(counts)
        law, rejected = stats.nbinom(n * runs, rate), total - n * runs
        judge.test(
            min(1, 2 * min(law.cdf(rejected), law.sf(rejected - 1))),
            f"In {runs} such calls `proposed` averages {total / runs:.2f}, and it should average "
            f"{n / rate:.2f}. Count every proposal up to the last draw that you return, including "
            "those outside (0, 1), and none after it.",
        )
        judge.require(
            min(counts) >= n,
            f"One such call reports {min(counts):g} proposals for {n} draws. Also count the last "
            "draw that you return. Remember that an index starts from 0.",
        )
        judge.require(
            n > 1 or min(counts) == 1,
            f"In {runs} such calls `proposed` was never 1, but a first proposal is often accepted.",
        )


def _two_peaks(first: float, width: float, second: float, narrow: float, level: float) -> Function:
    """Return `level` plus the log of two normal peaks on (0, 1), of heights 1 and 1.2."""

    def log_f(x: Any) -> Any:
        a, b = -(((x - first) / width) ** 2) / 2, math.log(1.2) - ((x - second) / narrow) ** 2 / 2
        return np.where((x > 0) & (x < 1), level + np.logaddexp(a, b), -np.inf)[()]

    return log_f
