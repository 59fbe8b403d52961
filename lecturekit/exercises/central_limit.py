"""The exercises of lecture 2, the central limit theorem."""

import math

import numpy as np
from scipy import special, stats

from .judging.judge import Judge


def sample_size(judge: Judge) -> None:
    """``answer(pilot, tolerance, level)``: the N at which the half-width is `tolerance`."""
    for scale, tolerance, level in ((0.4, 0.005, 0.99), (3, 0.02, 0.95), (20, 0.5, 0.8)):
        pilot = scale * judge.rng().gamma(2, size=3000)
        z, ratio = special.ndtri((1 + level) / 2), pilot.std(ddof=1) / tolerance
        needed = (z * ratio) ** 2
        mistakes = {
            "That is √N.": math.ceil(z * ratio),
            "The multiplier is 1.96, whatever the level.": (1.96 * ratio) ** 2,
            "That multiplier leaves all of 1 − level in one tail. An interval has two.": (
                (special.ndtri(level) * ratio) ** 2
            ),
            "That makes the standard error equal to the tolerance. Where is z?": ratio**2,
            "That makes the whole width equal to the tolerance, not half of it.": 4 * needed,
            "That uses the pilot's standard error, where the spread of one draw is needed.": (
                math.ceil(needed / len(pilot))
            ),
        }
        judge.value(math.ceil(needed), pilot, tolerance, level, rtol=4e-3, mistakes=mistakes)
        near_misses = {
            "Nearly: N must be a whole number.": needed,
            "Nearly: rounding down leaves the interval a little too wide.": math.floor(needed),
            "Nearly: s divides by N − 1 (ddof=1).": math.ceil(needed * (1 - 1 / len(pilot))),
            "Nearly: take z from SciPy's .ppf, with all its digits.": math.ceil(
                (round(z, 2) * ratio) ** 2
            ),
        }
        judge.value(math.ceil(needed), pilot, tolerance, level, rtol=1e-9, mistakes=near_misses)


def difference_bug(judge: Judge) -> None:
    """``answer(x, y)``: the 95% interval for the mean of X less the mean of Y."""
    for sizes, scales in (((2000, 3000), (1, 2)), ((5000, 1000), (7, 0.8))):
        x, y = (judge.rng().exponential(s, n) for n, s in zip(sizes, scales, strict=True))
        gap, ends = x.mean() - y.mean(), np.array([-1.96, 1.96])
        a, b = stats.sem(x), stats.sem(y)
        stderr = math.hypot(a, b)
        mistakes = {
            "The standard errors are still added. What does add, for independent estimates?": (
                gap + ends * (a + b)
            ),
            "A difference is no more certain than its parts: nothing is subtracted.": (
                gap + ends * math.sqrt(abs(a**2 - b**2))
            ),
            "That half-width uses a variance, where a standard error is needed.": (
                gap + ends * stderr**2
            ),
            "That is the interval for Y less X.": -gap + ends * stderr,
        }
        judge.value(gap + ends * stderr, x, y, rtol=0, atol=0.006 * stderr, mistakes=mistakes)


def coverage(judge: Judge) -> None:
    """``answer(p, n, trials, rng)``: the share of intervals for a probability that cover it."""
    # At these settings the same counts are covered whether s divides by n or by n − 1.
    for p, n in ((0.05, 20), (0.02, 100), (0.3, 10)):
        count, trials = np.arange(n + 1), 400
        chance, share = stats.binom.pmf(count, n, p), count / n
        s = np.sqrt(share * (1 - share) * n / (n - 1))
        exact, with_sigma = (
            chance[abs(share - p) <= 1.96 * stderr].sum()
            for stderr in (s / math.sqrt(n), math.sqrt(p * (1 - p) / n))
        )
        mistakes = {
            "That is the share that miss.": 1 - exact,
            "These intervals use the true σ. Each must use the s of its own draws.": with_sigma,
        }
        sd, noisy = math.sqrt(exact * (1 - exact) / trials), "Are all the trials used?"
        judge.estimator(exact, p, n, n=trials, sd=sd, runs=100, mistakes=mistakes, too_noisy=noisy)


def batch_means(judge: Judge) -> None:
    """``answer(x, batches)``: the standard error of the mean of a correlated run."""
    for rho, n, batches in ((0.9, 6000, 20), (0.5, 1000, 8), (0.97, 20_000, 25)):
        x = 3 + np.convolve(judge.rng().standard_normal(n), rho ** np.arange(200), "same")
        means = x.reshape(batches, -1).mean(axis=1)
        spread = means.std(ddof=1)
        mistakes = {
            "That is s/√N, which takes the draws to be independent.": stats.sem(x),
            "That is the standard error of one batch's mean, not of the whole run's.": spread,
            "That divides by the root of the number of draws. How many means are there?": (
                spread / math.sqrt(n)
            ),
            "These batches are interleaved. Each must be a stretch of neighbouring draws.": (
                stats.sem(x.reshape(-1, batches).mean(axis=0))
            ),
            "`batches` is how many batches there are, not the length of one.": (
                stats.sem(x.reshape(-1, batches).mean(axis=1))
            ),
            "Nearly: s divides by one less than the number of values (ddof=1).": (
                stats.sem(means, ddof=0)
            ),
        }
        judge.value(spread / math.sqrt(batches), x, batches, rtol=1e-3, mistakes=mistakes)


EXERCISES = {
    "clt_sample_size": sample_size,
    "clt_difference_bug": difference_bug,
    "clt_coverage": coverage,
    "clt_batch_means": batch_means,
}
