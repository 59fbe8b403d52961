"""The exercises of lecture 2, the central limit theorem."""

import math
from typing import Any

import numpy as np
from scipy import special, stats

from .judging import Case, Judge


def clt_sample_size(judge: Judge) -> None:
    """``answer(pilot, tolerance, level)``: the N at which the half-width is `tolerance`."""

    def generate(case: Case) -> Any:
        pilot = case.array(case.size(2, 400), 0, 20, varied=True)
        return pilot, case.number(0.01, 0.3), case.number(0.5, 0.999)

    examples = [
        (scale * judge.rng().gamma(2, size=3000), tolerance, level)
        for scale, tolerance, level in ((0.4, 0.005, 0.99), (3, 0.02, 0.95), (20, 0.5, 0.8))
    ]
    for pilot, tolerance, level in judge.cases(examples, generate, floats=True):
        z, ratio = special.ndtri((1 + level) / 2), pilot.std(ddof=1) / tolerance
        needed = (z * ratio) ** 2
        sizes = {
            "That is √N.": z * ratio,
            "That uses the critical value 1.96, whatever the level is.": (1.96 * ratio) ** 2,
            "That critical value leaves all of 1 − level in one tail. There are two tails.": (
                (special.ndtri(level) * ratio) ** 2
            ),
            "That makes the standard error equal to the tolerance. The z is missing.": ratio**2,
            "That makes the whole width equal to the tolerance. Use the half-width.": 4 * needed,
            "That uses the pilot's standard error. Use the standard deviation of one draw.": (
                needed / len(pilot)
            ),
            "Nearly: rounding down leaves the interval a little too wide.": math.floor(needed),
            "Nearly: s divides by N − 1 (ddof=1).": needed * (1 - 1 / len(pilot)),
            "Nearly: take z from SciPy's .ppf, with all its digits.": (round(z, 2) * ratio) ** 2,
        }
        mistakes = {"Nearly: N must be a whole number.": needed}
        mistakes |= {hint: math.ceil(size) for hint, size in sizes.items()}
        judge.value(math.ceil(needed), pilot, tolerance, level, rtol=1e-9, mistakes=mistakes)


def clt_difference_bug(judge: Judge) -> None:
    """``answer(x, y)``: the 95% interval for the mean of X minus the mean of Y."""

    def generate(case: Case) -> Any:
        return [case.array(case.size(1000, 2000), 0, case.number(1, 9)) for _ in range(2)]

    rng = judge.rng()
    examples = [
        (rng.exponential(1, 2000), rng.exponential(2, 3000)),
        (rng.exponential(7, 5000), rng.exponential(0.8, 1000)),
    ]
    for x, y in judge.cases(examples, generate, floats=True):
        gap, ends = x.mean() - y.mean(), np.array([-1.96, 1.96])
        a, b = stats.sem(x), stats.sem(y)
        stderr = math.hypot(a, b)
        variances = np.array([x.var(ddof=1), y.var(ddof=1)])
        pooled = np.average(variances, weights=[len(x) - 1, len(y) - 1])
        errors = {
            "That pools the two variances, as if X and Y had the same σ. Their σ may differ.": (
                math.sqrt(pooled * (1 / len(x) + 1 / len(y)))
            ),
            "That divides both variances by the same length, but the lengths differ.": (
                math.sqrt(variances.sum() / len(x))
            ),
            "The standard errors are still added. What can we add for independent estimates?": (
                a + b
            ),
            "Both estimates add uncertainty to the difference, so nothing is subtracted.": (
                math.sqrt(abs(a**2 - b**2))
            ),
            "That half-width uses a variance, where a standard error is needed.": stderr**2,
        }
        mistakes = {hint: gap + ends * error for hint, error in errors.items()}
        mistakes["That is the interval for Y minus X."] = -gap + ends * stderr
        judge.value(gap + ends * stderr, x, y, rtol=0, atol=0.006 * stderr, mistakes=mistakes)

    # Only short arrays show the divisor. Student's t, which only widens the interval, passes.
    x, y = np.array([1.0, 4, 2, 8, 5]), np.array([3.0, 0, 7, 1])
    low, high = judge.several(judge.call(x, y), low=(), high=())
    judge.require(
        high - low > 2 * 1.959 * math.hypot(stats.sem(x), stats.sem(y)),
        "Nearly: on short arrays the interval is too narrow. s divides by N − 1 (ddof=1).",
    )


def clt_coverage(judge: Judge) -> None:
    """``answer(p, n, trials, rng)``: the proportion of intervals that cover p."""
    # Only in the small polls does a slightly wrong width change which counts are covered.
    for p, n, usual, least in (
        (0.05, 20, 40_000, 100),
        (0.02, 100, 4000, 10),
        (0.5, 12, 4000, 400),
        (0.5, 6, 4000, 400),
        (0.49, 6, 4000, 400),
    ):
        # A poll takes n draws, so the polls of a slow answer are thinned twice over.
        trials = judge.scaled(judge.scaled(usual, least), least)
        share = float(judge.numbers(judge.call(p, n, trials, judge.rng()), ()))
        judge.require(
            0 <= share <= 1, f"It returned {share:g}, but a proportion lies between 0 and 1."
        )
        mistakes = {
            "That is the proportion that miss.": 1 - _covered(p, n),
            "These intervals use the true σ. Each must use the s of its own draws.": (
                _covered(p, n, known=True)
            ),
            "Nearly: s divides by n − 1 (ddof=1).": _covered(p, n, ddof=0),
        }
        covers = np.arange(trials) < round(share * trials)
        judge.proportion(covers, _covered(p, n), "intervals cover p", mistakes=mistakes)

    exact, calls = _covered(0.25, 4), 30
    shares = [judge.numbers(judge.call(0.25, 4, 7, judge.rng()), ()) for _ in range(calls)]
    counts = 7 * np.array(shares)
    judge.require(
        np.ptp(counts) > 0,
        "Different generators gave the same result. Simulate the polls, with the `rng` that is "
        "passed in.",
    )
    judge.require(
        np.allclose(counts, counts.round(), atol=1e-4),
        "It returned a proportion that is not a multiple of 1/7. Make exactly `trials` polls, "
        "and divide by `trials`.",
    )
    alike, chance = np.isin(counts.round(), (0, 7)), exact**7 + (1 - exact) ** 7
    hint = "Does each poll have draws of its own?"
    judge.proportion(alike, chance, "such calls say that all the polls cover p, or none do", hint)
    judge.reproducible(0.25, 4, 20, tries=judge.scaled(10, least=4))


def _covered(p: float, n: int, *, ddof: int = 1, known: bool = False) -> float:
    """Return a poll's exact coverage; with σ in place of s, if that is `known`."""
    count = np.arange(n + 1)
    share = count / n
    variance = p * (1 - p) if known else share * (1 - share) * n / (n - ddof)
    return float(stats.binom.pmf(count, n, p)[abs(share - p) <= 1.96 * np.sqrt(variance / n)].sum())


def clt_batch_means(judge: Judge) -> None:
    """``answer(x, batches)``: the standard error of the mean of a correlated run."""

    def generate(case: Case) -> Any:
        batches = case.size(2, 30)
        return case.array(batches * case.size(1, 40), -5, 9), batches

    examples = [
        (3 + np.convolve(judge.rng().standard_normal(n), rho ** np.arange(200), "same"), batches)
        for rho, n, batches in ((0.9, 6000, 20), (0.5, 1000, 8), (0.97, 20_000, 25))
    ]
    for x, batches in judge.cases(examples, generate, floats=True):
        means = x.reshape(batches, -1).mean(axis=1)
        spread = means.std(ddof=1)
        mistakes = {
            "That is s/√N, which assumes the draws to be independent.": stats.sem(x),
            "That is the standard error of one batch's mean, and not of the overall mean.": spread,
            "That divides by the square root of the number of draws. How many means are there?": (
                spread / math.sqrt(len(x))
            ),
            "These batches are interleaved. Each batch must hold consecutive draws.": (
                stats.sem(x.reshape(-1, batches).mean(axis=0))
            ),
            "`batches` is how many batches there are, not the length of a batch.": (
                stats.sem(x.reshape(-1, batches).mean(axis=1))
            ),
            "Nearly: s divides by one less than the number of values (ddof=1).": (
                stats.sem(means, ddof=0)
            ),
        }
        judge.value(spread / math.sqrt(batches), x, batches, rtol=1e-3, mistakes=mistakes)
