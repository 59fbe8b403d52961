"""The exercises of lecture 12, variance reduction."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, stats

from ..core.monte_carlo import expectation
from ..core.variance_reduction import antithetic_step, control_step, sobol_points
from ..safeguards.arguments import Array, Function
from .judging import Case, Judge, told_apart


def recorded(judge: Judge, function: Function, name: str) -> tuple[Any, Callable[[], Array]]:
    """Return a black box, and a function that gives the numbers passed to it since last asked."""
    seen: list[Array] = []

    def record(x: Any) -> Any:
        seen.append(np.array(x, dtype=float).ravel())
        return function(x)

    def take() -> Array:
        numbers = np.concatenate([np.empty(0), *seen])
        seen.clear()
        return numbers

    return judge.black_box(record, name), take


def reduction_normal_pairs(judge: Judge) -> None:
    """``answer(h, mu, sigma, n, rng)``: E[h(X)] and its standard error, from n/2 normal pairs."""
    judge.keep_arguments()
    judge.forbid(antithetic_step)

    def ramp(x: Any) -> Any:
        return np.logaddexp(0, x)

    h, take = recorded(judge, ramp, "h")
    for mu, sigma, n in ((0.0, 1.0, 10), (3.0, 2.0, 6), (-1.0, 0.5, judge.scaled(8000, 1000) * 2)):
        result = judge.call(h, mu, sigma, n, judge.rng())
        estimate, stderr = judge.several(result, estimate=(), stderr=())
        x = np.sort(take())
        judge.require(
            len(x) == n,
            f"It evaluated h at {len(x):,} points, not {n:,}. A pair costs two evaluations.",
        )
        judge.require(
            np.allclose(x + x[::-1], 2 * mu, atol=1e-6),
            "Its points do not form antithetic pairs that are symmetric about the mean, mu.",
        )
        values = ramp(x)
        means = (values + values[::-1])[: n // 2] / 2
        sums = {"That is the mean of the pairs' sums. Divide each sum by 2.": 2 * values.mean()}
        judge.compare("Its estimate is", estimate, values.mean(), sums)
        s = means.std(ddof=1)
        halves = "The two values in an antithetic pair are not independent draws."
        mistakes = {
            halves: values.std(ddof=1) / math.sqrt(n),
            f"{halves} Use the pair means.": values.std() / math.sqrt(n),
            "How many pair means are there?": s / math.sqrt(n),
            "Use the sample standard deviation, with ddof=1.": means.std() / math.sqrt(n // 2),
            "That is the standard deviation of one pair mean.": s,
        }
        judge.compare("Its standard error is", stderr, s / math.sqrt(n // 2), mistakes)
    distances = (x[n // 2 :] - mu) / sigma
    judge.test(
        stats.kstest(distances, stats.halfnorm.cdf).pvalue,
        f"Its points are not normal with standard deviation sigma = {sigma:g}. Their standard "
        f"deviation is {x.std():.3g}.",
    )
    # For X = 1 + 2Z, a pair's mean of X² is 1 + 4Z², with mean 5 and variance 32.
    square = judge.black_box(np.square)
    judge.estimator(5, square, 1.0, 2.0, n=400, sd=0.4, runs=60, pick=lambda result: result[0])


def reduction_weights_bug(judge: Judge) -> None:
    """``answer(values, w)``: the mean of w h with w as its control, and the standard error."""
    judge.keep_arguments()
    judge.forbid(control_step)

    def generate(case: Case) -> Any:
        n = case.size(400, 1000)
        w = case.rng.choice([0.5, 1, 1.5], n) if case.kind == "tied" else case.array(n, 0, 2)
        return case.array(n, 1, 9), w  # the weights' true mean is 1

    rng, examples = judge.rng(), []
    for h, f, g, n in (
        (np.exp, stats.beta(2, 4), stats.uniform(), 400),
        (lambda x: 10 - x**2, stats.norm(), stats.norm(0.5, 2), 1000),
        (np.cos, stats.expon(), stats.expon(scale=3), 500),
    ):
        x = g.rvs(n, random_state=rng)
        examples.append((h(x), f.pdf(x) / g.pdf(x)))
    for values, w in judge.cases(examples, generate):
        y, n = values * w, len(w)
        beta = np.cov(y, w)[0, 1] / w.var(ddof=1)
        shift, left = beta * (w.mean() - 1), (y - beta * w).std(ddof=1)
        estimate, stderr = judge.several(judge.call(values, w), estimate=(), stderr=())
        # A slope that mixes the divisors n and n − 1 is as good, and moves the correction by 1/n.
        atol = 0.005 * abs(shift) + 1e-9
        mistakes = {
            "That is the plain importance estimate: nothing has been corrected.": y.mean(),
            "The correction has the wrong sign.": y.mean() + shift,
            "That assumes that the weights have mean 0. Integrate w g.": y.mean() - beta * w.mean(),
            "That is the self-normalised estimate, which fits no coefficient.": y.sum() / w.sum(),
            "That has β = 1. Keep the fitted coefficient.": y.mean() - w.mean() + 1,
        }
        judge.compare("Its estimate is", estimate, y.mean() - shift, mistakes, rtol=0, atol=atol)
        mistakes = {
            "That is the standard error without the control variate.": y.std(ddof=1) / math.sqrt(n)
        }
        judge.compare("Its standard error is", stderr, left / math.sqrt(n), mistakes, rtol=0.05)


def reduction_common_numbers(judge: Judge) -> None:
    """``answer(h, old, new, n, rng)``: the change in E[h(T)] between two exponential means."""
    judge.keep_arguments()
    judge.forbid(expectation, antithetic_step)

    def mean(function: Function) -> float:
        return float(integrate.quad(lambda e: function(e) * math.exp(-e), 0, np.inf)[0])

    def moments(h: Function, old: float, new: float) -> tuple[float, float]:
        exact = mean(lambda e: h(new * e) - h(old * e))
        return exact, math.sqrt(mean(lambda e: (h(new * e) - h(old * e) - exact) ** 2))

    noisy = "Does each old time use the same random number as a new time? Are there n of each?"
    for cost, old, new in ((np.sqrt, 4.0, 4.4), (np.tanh, 0.5, 0.4)):
        h, n = judge.black_box(cost), 200
        exact, sd = moments(cost, old, new)
        judge.call(h, old, new, n, judge.rng())
        judge.limit(h, 2 * n, "There are n old times and n new times.", exactly=True)
        mistakes = {
            "That is the old cost minus the new cost.": -exact,
            "`old` and `new` are means, not rates.": moments(cost, 1 / old, 1 / new)[0],
        }
        sd /= math.sqrt(n)
        judge.estimator(exact, h, old, new, n=n, sd=sd, mistakes=mistakes, too_noisy=noisy)
    exact, sd = moments(np.sqrt, 1.0, 2.0)
    judge.small_sample(exact, judge.black_box(np.sqrt), 1.0, 2.0, n=3, sd=sd / math.sqrt(3))


def reduction_halton(judge: Judge) -> None:
    """``answer(bases, n, rng)``: Halton's first n points, each coordinate shifted modulo 1."""
    judge.keep_arguments()
    judge.forbid(sobol_points, stats.qmc.QMCEngine.random)

    def generate(case: Case) -> Any:
        primes = case.rng.permutation([2, 3, 5, 7, 11, 13])
        return primes[: case.size(1, 3)].tolist(), case.size(1, 150)

    examples = ([2], 8), ([2, 3], 10), ([5, 3, 7], 130), ([3], 244), ([2, 11], 1)
    for bases, n in judge.cases(examples, generate):
        x = judge.numbers(judge.call(bases, n, judge.rng()), (n, len(bases)))
        judge.require(
            ((x >= 0) & (x <= 1)).all(),
            "Some points lie outside the unit cube. After the shift, keep the fractional part.",
        )
        for column, base in zip(x.T, bases, strict=True):
            expected = _mirrored(base, n + 1)
            if (off := _apart(column - column[0], expected[:-1])).any():
                i = off.argmax()
                late = not _apart(column - column[0], expected[1:] - expected[1]).any()
                hint = judge.diagnose({"Count from i = 0, not from 1.": late}, bool)
                advice = "Use one shift for a whole column, and use every digit of i."
                seen, wanted = told_apart((column[i] - column[0]) % 1, expected[i])
                judge.fail(
                    f"In base {base}, point {i} should lie {wanted} beyond point 0, modulo 1, "
                    f"and it lies {seen} beyond.\n{hint or advice}"
                )

    bases = [2, 3, 5, 7, 11]
    judge.reproducible(bases, 2)
    # Point 0 is the origin, so after the shift it is the shift.
    runs = (judge.call(bases, 2, judge.rng()) for _ in range(400))
    shifts = np.array([judge.numbers(x, (2, 5))[0] for x in runs])
    judge.require(np.ptp(shifts, axis=0).all(), "The shift is the same every time. Use `rng`.")
    judge.require(np.ptp(shifts, axis=1).any(), "Each coordinate needs a shift of its own.")
    judge.fit(shifts.ravel(), stats.uniform(), what="The shifts")


def _mirrored(base: int, n: int) -> Array:
    """Return the first n of van der Corput's numbers in a base."""
    x = np.zeros(1)
    while len(x) < n:
        x = ((x[:, None] + np.arange(base)) / base).ravel()
    return x[:n]


def _apart(a: Array, b: Array) -> Array:
    """Say where two arrays differ, modulo 1."""
    return abs((a - b + 0.5) % 1 - 0.5) > 1e-7
