"""The checked parts of project 5: a posterior for genetic linkage, by rejection."""

import math
from typing import Any

import numpy as np
from scipy import stats

from ...core.rejection import rejection_step
from ...safeguards.arguments import Array, Function
from ...safeguards.supremum import highest_ratio
from ..judging.judge import Judge


def log_posterior(judge: Judge) -> None:
    """``answer(theta, counts)``: ln f at each theta, up to a constant; -inf outside (0, 1)."""
    theta = np.array([0.5, 0.02, 0.25, 0.7, 0.97])
    for a, b, c, d in ((125, 18, 20, 34), (3, 1, 4, 2), (5000, 700, 900, 1400)):
        counts = np.array([a, b, c, d])
        result = judge.call(theta, counts)
        judge.require(
            a < 1000 or np.shape(result) != theta.shape or np.isfinite(result).all(),
            "With counts this large the product is beyond a float. Add logarithms instead.",
        )
        seen = judge.numbers(result, theta.shape)
        logs = np.log([2 + theta, 1 - theta, theta])
        expected = [a, b + c, d] @ logs
        if not np.allclose(seen - seen[0], expected - expected[0], rtol=1e-6):
            short = any(np.ptp(seen - [a, one, d] @ logs) < 1e-6 for one in (b, c))
            hint = "Two of the four classes have a factor 1 − θ." * short
            judge.fail(
                f"From θ = 0.5 to 0.7 it changes by {seen[3] - seen[0]:.6g}, and the natural log "
                f"of the posterior changes by {expected[3] - expected[0]:.6g}. {hint}"
            )
    ends = np.array([-3, -0.1, 0, 0.5, 1, 1.2])
    values = np.asarray(judge.call(ends, np.array([125, 18, 20, 34])), dtype=float)
    judge.require(
        values.shape == ends.shape and np.array_equal(values == -np.inf, ends != 0.5),
        f"It returned {values}. Wherever θ is not strictly between 0 and 1 it must be -np.inf.",
    )


def log_constant(judge: Judge) -> None:
    """``answer(log_f, g)``: the supremum of ln f/g on (0, 1), to 0.001, in 20,000 evaluations."""
    judge.forbid(highest_ratio)
    x = np.linspace(0, 1, 200_001)[1:-1]
    for shape, g in (
        (_humps(0.3, 0.05, 0.75, 0.02, level=-2), stats.uniform()),
        (_humps(0.45, 0.04, 0.8, 0.01, level=900), stats.norm(0.45, 0.1)),
        (_humps(0.6, 0.1, 0.1, 0.015, level=-1500), stats.t(3, 0.6, 0.2)),
    ):
        log_f, ratio = judge.black_box(shape, "log_f"), shape(x) - g.logpdf(x)
        mistakes = {
            "That is the top of f, not of f/g.": shape(x).max(),
            "That is a peak of f/g, but there is a higher one.": ratio[abs(x - 0.45) < 0.2].max(),
            "That takes g from ln f. It is ln g that must be taken.": (shape(x) - g.pdf(x)).max(),
        }
        judge.value(ratio.max(), log_f, g, rtol=0, atol=1e-3, mistakes=mistakes)
        judge.require(
            log_f.points <= 20_000, f"It evaluated log_f at {log_f.points:,} points, not 20,000."
        )


def sample(judge: Judge) -> None:
    """``answer(log_f, g, log_M, n, rng)``: n draws, and the proposals up to the last of them."""
    judge.forbid(rejection_step)
    x = np.linspace(0, 1, 4001)
    middles = (x[1:] + x[:-1]) / 2

    def draws_of(result: Any, n: int) -> Array:
        return judge.several(result, draws=(n,), proposed=())[0]

    for level, g, spare in ((0, stats.norm(0.45, 0.3), 1.0), (-2000, stats.uniform(), 1.3)):
        shape = _humps(0.3, 0.15, 0.7, 0.1, level)
        f = np.exp(shape(middles) - level)
        M = 1.0001 * spare * (f / g.pdf(middles)).max()
        arguments = judge.black_box(shape, "log_f"), g, level + math.log(M)
        shapes = {
            "These are the proposals themselves: nothing was rejected.": g.pdf(middles),
            "The draws follow f times g. Is g missing from the test?": f * g.pdf(middles),
            "The draws follow min(f, g). Is M missing from the test?": f.clip(0, g.pdf(middles)),
        }
        mistakes = {hint: stats.rv_histogram((y, x), density=True) for hint, y in shapes.items()}
        draws = judge.draws(*arguments, n=30_000, pick=draws_of)
        judge.fit(draws, stats.rv_histogram((f, x), density=True), mistakes=mistakes)

        # The rejections before the nth acceptance are negative binomial, and so is their sum.
        n, runs, rate = 3, judge.scaled(300, least=100), f.mean() / M
        results = [judge.call(*arguments, n, judge.rng()) for _ in range(runs)]
        counts = [judge.several(result, draws=(n,), proposed=())[1] for result in results]
        total = sum(counts)
        law, rejected = stats.nbinom(n * runs, rate), total - n * runs
        judge.test(
            min(1, 2 * min(law.cdf(rejected), law.sf(rejected - 1))),
            f"In {runs} such calls `proposed` averages {total / runs:.2f}, and it should average "
            f"{n / rate:.2f}. Count every proposal up to the last one that you keep, those outside "
            "(0, 1) too, and none after it.",
        )
        judge.require(
            min(counts) >= n,
            f"One such call reports {min(counts):g} proposals for {n} draws. Count the last one "
            "that you keep, too: an index starts from 0.",
        )


def _humps(first: float, width: float, second: float, narrow: float, level: float) -> Function:
    """Return the log of two normal humps on (0, 1), the second 1.2 times as high, plus a level."""

    def log_f(x: Any) -> Any:
        a, b = -(((x - first) / width) ** 2) / 2, math.log(1.2) - ((x - second) / narrow) ** 2 / 2
        return np.where((x > 0) & (x < 1), level + np.logaddexp(a, b), -np.inf)[()]

    return log_f


EXERCISES = {
    "linkage_log_posterior": log_posterior,
    "linkage_log_constant": log_constant,
    "linkage_sample": sample,
}
