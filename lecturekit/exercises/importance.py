"""The exercises of lecture 7, importance sampling."""

import math
from typing import Any

import numpy as np
from scipy import integrate, special

from ..core.importance import importance_step, normalized_weights
from ..safeguards.arguments import Array
from .judging import Case, Judge

_N_IN_ALL = "Make n draws in total. Draws that add zero to the sum also count."


def importance_pole(judge: Judge) -> None:
    """``answer(a, n, rng)``: the integral of cos(x)/x^a over [0, 1], from n draws."""
    judge.forbid(importance_step)
    n = judge.scaled(1000, least=60)
    for a in (0.5, 0.75, 0.2):
        exact, variance = _pole_terms(a)
        mistakes = {
            "The proposal is not normalised: the area under x^(−a) is not 1.": exact * (1 - a),
            "You multiply by the proposal's constant, but should divide by it.": exact
            * (1 - a) ** 2,
            "The weights are for your proposal, but the draws are uniform.": math.sin(1) / (1 - a),
        }
        sd = 1.1 * math.sqrt(variance / n)
        noisy = "Does the proposal cancel the pole at 0, and are all n draws used?"
        judge.estimator(exact, a, n=n, sd=sd, mistakes=mistakes, too_noisy=noisy)
    judge.budget(20, 0.5, 20, hint="Each of the n draws needs one random number.")
    exact, variance = _pole_terms(0.2)
    judge.small_sample(exact, 0.2, n=2, sd=1.1 * math.sqrt(variance / 2))


def _pole_terms(a: float) -> tuple[float, float]:
    """Return the mean and the variance of one term, under the proposal that cancels the pole."""
    exact = integrate.quad(np.cos, 0, 1, weight="alg", wvar=(-a, 0))[0]
    square = integrate.quad(lambda x: np.cos(x) ** 2, 0, 1, weight="alg", wvar=(-a, 0))[0]
    return exact, square / (1 - a) - exact**2


def importance_cut_integral_bug(judge: Judge) -> None:
    """``answer(b, n, rng)``: the integral of exp(−x²) over [0, b], from n exponential draws."""
    judge.forbid(importance_step)
    n = judge.scaled(1000, least=60)
    for b in (1, 2, 0.5)[: judge.scaled(3, least=2)]:
        exact, variance = _bell_terms(b)
        inside = -math.expm1(-b)
        mistakes = {
            "After you discard some draws, the remaining draws do not have density exp(−x). What "
            "density do they have?": exact / inside,
            "You divide by the proposal's probability of [0, b], but should multiply by it.": (
                exact / inside**2
            ),
            "You have corrected twice for the draws above b.": exact * inside,
            "That is the integral to infinity: draws beyond b must add nothing.": (
                math.sqrt(math.pi) / 2
            ),
        }
        sd = 1.1 * math.sqrt(variance / n)
        noisy = "Is the proposal still the exponential, and are all n draws made?"
        judge.estimator(exact, b, n=n, sd=sd, mistakes=mistakes, too_noisy=noisy)
    judge.budget(60, 1, 60, hint=_N_IN_ALL)
    # So large a b drops no draw, and an answer that averages those left never finds none.
    exact, variance = _bell_terms(30)
    judge.small_sample(exact, 30, n=2, sd=1.1 * math.sqrt(variance / 2))


def _bell_terms(b: float) -> tuple[float, float]:
    """Return the mean and the variance of one term, with the draws beyond b counted as zeros."""
    exact = math.sqrt(math.pi) / 2 * math.erf(b)
    return exact, integrate.quad(lambda x: math.exp(x - 2 * x**2), 0, b)[0] - exact**2


def importance_long_wait(judge: Judge) -> None:
    """``answer(d, t, n, rng)``: the probability that d standard exponentials sum to more than t."""
    judge.forbid(importance_step)
    # These terms are skewed, so a slow answer gets fewer settings rather than a tiny n.
    n = judge.scaled(3000, least=150)
    for d, t in ((3, 20), (5, 30), (2, 12))[: judge.scaled(3, least=1)]:
        exact, variance = _wait_terms(d, t)
        scale = t / d
        mistakes = {
            "That is the probability under the proposal: the weights are missing.": (
                special.gammaincc(d, d)
            ),
            "The constant factor of the proposal density is missing.": exact / scale**d,
            "The proposal's constant factor appears once, but there are d of them.": (
                exact / scale ** (d - 1)
            ),
            "You average over the hits alone. The misses must also count, as zeros.": (
                exact / special.gammaincc(d, d)
            ),
        }
        sd = 1.1 * math.sqrt(variance / n)
        noisy = "Does each job's proposal have mean t/d? Do you divide the sum of the terms by n?"
        judge.require(
            judge.numbers(judge.call(d, t, n, judge.rng()), ()) != 0,
            "The estimate is 0: no wait exceeded t. Does rng.exponential take a rate or a mean?",
        )
        judge.estimator(exact, d, t, n=n, sd=sd, mistakes=mistakes, too_noisy=noisy)
    judge.budget(3 * 60, 3, 20, 60, hint=_N_IN_ALL)
    # With no hit, the proportion of hits times their mean weight is 0 × NaN, which stands for 0.
    exact, variance = _wait_terms(2, 4)
    judge.small_sample(exact, 2, 4, n=2, sd=1.1 * math.sqrt(variance / 2), pick=np.nan_to_num)


def _wait_terms(d: int, t: float) -> tuple[float, float]:
    """Return the mean and the variance of one term, when each job is proposed with mean t/d."""
    exact, scale = special.gammaincc(d, t), t / d
    rate = 2 - 1 / scale  # f²/g is a multiple of the exponential density with this rate
    return exact, (scale / rate) ** d * special.gammaincc(d, rate * t) - exact**2


def importance_weighted_quantile(judge: Judge) -> None:
    """``answer(x, log_w, p)``: the smallest x with a fraction p of the weight at or below it."""
    judge.forbid(normalized_weights)

    def generate(case: Case) -> Any:
        n = case.size(1, 60)
        log_w = case.array(n, -3, 3)
        if case.kind == "boundary":
            log_w[1::2] = -np.inf
        return case.array(n, -9, 9), log_w, case.choice([0, 2000, -2000]), case.number(0.01, 0.99)

    examples = []
    for offset, p in ((0, 0.5), (0, 0.9), (-2000, 0.25), (2000, 0.6), (0, 0.05)):
        x = judge.rng().normal(0, 2, 200)
        examples.append((x, np.where(x > -1, -((x - 1) ** 2) / 3, -np.inf), offset, p))
    for x, log_w, offset, p in judge.cases(examples, generate, floats=True):
        w = np.exp(log_w)
        mistakes = {
            "That is the quantile of the draws without their weights.": _quantile(x, w * 0 + 1, p),
            "The draws were sorted, but not their weights with them.": _quantile(np.sort(x), w, p),
            "That is one draw too early: the proportion of the weight up to it is below p.": (
                x[x < _quantile(x, w, p)].max(initial=x.min())
            ),
        }
        if offset:
            hint = f"These log weights are near {offset}. What does np.exp return for them?"
            mistakes |= {hint: x.min(), f"{hint} Look at their sum.": x.max()}
        judge.value(_quantile(x, w, p), x, log_w + offset, p, mistakes=mistakes)
    tie = {"A proportion of exactly p is enough.": 3}
    judge.value(2, np.array([4.0, 2.0, 1.0, 3.0]), np.zeros(4), 0.5, mistakes=tie)


def _quantile(x: Array, w: Array, p: float) -> float:
    return float(np.quantile(x, p, weights=w, method="inverted_cdf"))
