"""The checked parts of project 3: testing a fitted model on data simulated from it."""

from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from ...core.inverse_transform import discrete_step, inverse_step, invert_cdf
from ...safeguards.arguments import Array, Function
from ..judging import Case, Judge
from . import reference

_LIBRARY = (inverse_step, invert_cdf, discrete_step)
_EVALUATIONS = 200  # of the CDF, for each quantile


def strikes_distance(judge: Judge) -> None:
    """``answer(x, cdf)``: the largest gap between the empirical CDF of x and a continuous CDF."""

    def generate(case: Case) -> Any:
        cdf = partial(stats.expon.cdf, scale=case.number(1, 15))
        return case.array(case.size(1, 40), 0.1, 12), cdf

    rng = judge.rng()
    examples = (
        (np.array([0.7, 0.1, 0.4]), stats.uniform().cdf),
        (np.array([0.95, 0.6, 0.8, 0.45]), stats.uniform().cdf),
        (rng.gamma(3, 1, 40), stats.gamma(2).cdf),
        (rng.gamma(3, 1, 25), stats.gamma(4).cdf),
        (np.array([5, 2, 2, 9, 2, 5, 1]), stats.expon(scale=6).cdf),
        (np.array([7, 7, 1, 7, 12, 7]), stats.expon(scale=4).cdf),
    )
    for x, cdf in judge.cases(examples, generate):
        expected, mistakes = reference.strikes_distance(cdf(x))
        seen = judge.numbers(judge.call(x, judge.black_box(cdf, "cdf")), ())
        hint = judge.diagnose({h: np.isclose(seen, v).any() for h, v in mistakes.items()}, bool)
        judge.compare("It returned", seen, expected, atol=1e-8, advice=hint)


def strikes_invert(judge: Judge) -> None:
    """``answer(cdf, u)``: quantiles of a positive variable of any size, to a relative 1e-6."""
    judge.forbid(*_LIBRARY)

    def generate(case: Case) -> Any:
        law = stats.lognorm(case.number(0.3, 1.4), scale=10.0 ** case.number(-4, 9))
        return law, case.array(case.size(1, 4), 0.001, 0.999)

    laws = (
        stats.gamma(3),
        stats.lognorm(1.5, scale=400),
        stats.weibull_min(2, scale=1e-4),
        stats.lomax(0.25, scale=30),
    )
    examples = [(law, np.array([0.5, 0.02, 0.9, 0.3, 0.9999, 0.001, 0.75])) for law in laws]
    for law, u in judge.cases(examples, generate):
        cdf, expected = judge.black_box(law.cdf, "cdf"), law.ppf(u)
        seen = judge.numbers(judge.call(cdf, u), u.shape)
        errors = abs(seen / expected - 1)
        i = errors.argmax()
        if np.allclose(seen, np.sort(expected), rtol=1e-6, atol=0):
            hint = "Keep the quantiles in the order of u."
        elif seen[i] < 0.99 * expected[i] and seen[i] == seen.max():
            hint = "Is the top of the bracket high enough for every u?"
        elif errors.min() < 0.01:
            hint = "Are there enough steps? The error must be small relative to the quantile."
        else:
            hint = "If F has reached u at the midpoint, which end should move?"
        judge.require(
            errors[i] <= 1e-6,
            f"For u = {u[i]:g} it returned {seen[i]:.9g}, where {expected[i]:.9g} was expected.\n"
            f"{hint}",
        )
        judge.limit(cdf, _EVALUATIONS * len(u), f"That is {_EVALUATIONS} for each quantile.")


def strikes_simulate(judge: Judge) -> None:
    """``answer(x, fit, invert, distance, trials, rng)``: the distances of refitted samples."""
    judge.forbid(*_LIBRARY)

    # The Kolmogorov-Smirnov distance from a fitted model has no exact law to test against, so
    # two other statistics stand in. The first tells which model the samples come from.
    def mean_square(sample: Any, cdf: Function) -> Any:
        return np.mean(np.square(sample))

    x = np.array([3.0, 9, 4, 14, 6, 7])
    n, square = len(x), np.mean(x**2)
    what = "Is every sample a new draw from fit(x)? The check's `distance` is its mean square"
    _require_law(judge, x, 2, mean_square, stats.gamma(n, scale=square / n), what=what)

    # The second tells which CDF a sample is compared with. With the sample's own fit it is n times
    # the smallest of n exponentials over their sum, which is Beta(1, n - 1).
    def lowest(sample: Any, cdf: Function) -> Any:
        return -np.log1p(-cdf(np.min(sample)))

    x = np.array([20.0, 5, 11])
    mistakes = {
        "Each sample is compared with the model fitted to x. Treat it just as x was treated, "
        "starting from the first step of the analysis.": stats.expon(scale=1 / len(x))
    }
    what = "With the check's `distance`"
    _require_law(judge, x, 1, lowest, stats.beta(1, len(x) - 1), what=what, mistakes=mistakes)


def _require_law(
    judge: Judge, x: Array, shape: int, statistic: Function, law: Any, **wording: Any
) -> None:
    """Hand over a Weibull model of known shape, and require the statistic to have this law.

    The `wording` goes to `judge.fit`.
    """

    def fit(sample: Any) -> Function:
        mean = np.mean(np.power(sample, shape))
        return lambda t: -np.expm1(-np.power(t, shape) / mean)

    def invert(cdf: Function, u: Any) -> Any:
        t = 0.01  # one value of the CDF gives away its scale
        return t * (np.log1p(-np.asarray(u)) / np.log1p(-cdf(t))) ** (1 / shape)

    samples: list[Any] = []

    def distance(sample: Any, cdf: Function) -> Any:
        samples[:] = [sample]
        return statistic(sample, cdf)

    judge.call(x, fit, invert, distance, 2, judge.rng(uniforms_only=True))
    judge.require(samples, "It never called `distance`. Use the three functions that it is given.")
    judge.require(
        np.shape(samples[0]) == x.shape,
        f"It measured a sample of shape {np.shape(samples[0])}, and x has shape {x.shape}. Measure "
        "one sample at a time, with as many values as x.",
    )
    judge.require(
        not np.isin(samples[0], x).all(),
        "The sample contains only values of x. It must be drawn from the fitted model.",
    )
    seen = judge.draws(x, fit, invert, distance, n=5000, uniforms_only=True)
    judge.fit(seen, law, **wording)
