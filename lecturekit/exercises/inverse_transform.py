"""The exercises of lecture 3, the inverse transform."""

from typing import Any

import numpy as np
from scipy import stats

from ..core.inverse_transform import discrete_step, inverse_step, invert_cdf
from .judging import Case, Judge

_LIBRARY = (inverse_step, invert_cdf, discrete_step)
_CUT_SHORT = "Do the cumulative sums go far enough, and do you take the first that reaches u?"


def inverse_weibull(judge: Judge) -> None:
    """``answer(k, scale, n, rng)``: n draws with CDF 1 − exp(−(x/scale)^k)."""
    judge.forbid(*_LIBRARY)
    for k, scale in ((2, 3), (0.5, 0.4), (5, 1)):
        mistakes = {
            "The scale has been used as a rate.": stats.weibull_min(k, scale=1 / scale),
            "The exponent is wrong. Which operation is the inverse of a k-th power?": (
                stats.weibull_min(1 / k, scale=scale)
            ),
            "The scale must not be under the root. Invert F's steps in reverse order.": (
                stats.weibull_min(k, scale=scale ** (1 / k))
            ),
            "The scale is not used.": stats.weibull_min(k),
            "The draws are exponential: k is not used.": stats.expon(scale=scale),
        }
        target = stats.weibull_min(k, scale=scale)
        judge.sampler(target, k, scale, uniforms_only=True, mistakes=mistakes)


def inverse_waiting_time_bug(judge: Judge) -> None:
    """``answer(rate, a, b, n, rng)``: n exponential draws, given that they lie in [a, b]."""
    judge.forbid(*_LIBRARY)
    for rate, a, b in ((2, 1, 3), (0.25, 0, 6)):
        mistakes = {
            "The draws follow an exponential whose mean is the rate. If events come faster, "
            "should the waiting time be longer?": stats.truncexpon((b - a) / rate, a, rate),
            "These draws have rate 1. The first argument of stats.expon is a shift.": (
                stats.truncexpon(b - a, a)
            ),
            "The draws have not been truncated to [a, b].": stats.expon(scale=1 / rate),
            "The draws start at a, but do not stop at b.": stats.expon(a, 1 / rate),
        }
        target = stats.truncexpon((b - a) * rate, a, 1 / rate)
        judge.sampler(target, rate, a, b, uniforms_only=True, mistakes=mistakes)


def inverse_level_crossing(judge: Judge) -> None:
    """``answer(u, p, a, b)``: the quantiles of 0 with probability p, else uniform on [a, b]."""
    judge.forbid(*_LIBRARY)

    def generate(case: Case) -> Any:
        u, a = case.array(case.size(1, 9), 1e-6, 1 - 1e-6), case.number(0, 5)
        return u, case.number(0, 0.95), a, a + case.number(0.5, 5)

    examples = [
        (np.array([0.1, 0.9, p, p + 0.01, 0.7, p - 0.01, 0.999]), p, a, b)
        for p, a, b in ((0.25, 2, 5), (0.625, 1, 1.5), (0.5, 0, 4))
    ]
    for u, p, a, b in judge.cases(examples, generate):
        rising = a + (b - a) * (u - p) / (1 - p)
        mistakes = {
            "At u = p the CDF is flat. Which end of a flat part is the smallest x with "
            "F(x) ≥ u?": np.where(u < p, 0, rising),
            "Above the jump, u runs only from p to 1, and that must cover all of [a, b].": (
                np.where(u <= p, 0, a + (b - a) * u)
            ),
            "On [a, b] the CDF rises by 1 − p in total, not by 1.": (
                np.where(u <= p, 0, a + (b - a) * (u - p))
            ),
            "The jump is missing. Which values of u should give a delay of 0?": rising,
            "The results are rounded down to whole numbers. Is the array's type int?": np.where(
                u <= p, 0, np.floor(rising)
            ),
            "The jump is at x = 0, not at a.": np.maximum(rising, a),
        }
        judge.value(np.where(u <= p, 0, rising), u, p, a, b, atol=1e-6, mistakes=mistakes)


def inverse_poisson(judge: Judge) -> None:
    """``answer(mean, n, rng)``: n Poisson draws."""
    judge.forbid(*_LIBRARY)
    for mean in (3, 0.4, 20, 50):
        mistakes = {
            "Every draw is 1 too large: the values start at 0.": stats.poisson(mean, loc=1),
            "Every draw is 1 too small. You need the first k whose sum reaches u, not the last "
            "k whose sum is below u.": stats.poisson(mean, loc=-1),
        }
        law = stats.poisson(mean)
        x = judge.draws(mean, uniforms_only=True)
        top = x.max()
        # The largest of n right draws is this small with probability F(top) to the power n.
        judge.test(
            law.cdf(top) ** len(x),
            f"No draw exceeds {top:g}, but a proportion {law.sf(top):.2g} of them should. "
            f"{_CUT_SHORT}",
        )
        if top < 1000:
            # A table that ends too soon gives its last value for the whole of the tail.
            k = np.arange(int(top) + 1)
            masses = np.append(law.pmf(k[:-1]), law.sf(k[-1] - 1))
            piled = f"All the probability of the tail is on the value {top:g}. {_CUT_SHORT}"
            mistakes[piled] = stats.rv_discrete(values=(k, masses))
        judge.fit(x, law, mistakes=mistakes)
