"""The exercises of lecture 5, rejection sampling."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from ..core.rejection import rejection_step
from ..safeguards.arguments import Array
from ..safeguards.supremum import highest_ratio
from .judging import Judge


def all_draws(judge: Judge, result: Any, n: int) -> Any:
    """Pass on a rejection sampler's result, unless it has too few draws or too many."""
    if isinstance(result, list) or (isinstance(result, np.ndarray) and result.ndim == 1):
        count = f"It returned {len(result):,} draws, where exactly {n:,} are required."
        judge.require(
            len(result) >= n,
            f"{count} With any fixed number of proposals, too few may be accepted. Continue until "
            "you have n.",
        )
        judge.require(len(result) == n, f"{count} What do you do with the extra draws?")
    return result


def rejection_semicircle(judge: Judge) -> None:
    """``answer(r, n, rng)``: n draws with density proportional to √(r² − x²)."""
    judge.forbid(rejection_step)
    for r in (1, 2.5, 0.4):
        x = np.linspace(-r, r, 2001)
        f = np.sqrt(np.maximum(r**2 - x**2, 0))
        mistakes = {
            "These are the proposals themselves: nothing was rejected.": _tabled(x, f * 0 + 1),
            "The box covers only the right half of the curve.": _tabled(x, f * (x > 0)),
            "The draws follow r² − x², without the square root.": _tabled(x, f**2),
            "The top is cut off: the box has height 1, whatever r is.": _tabled(x, f.clip(0, 1)),
            "These are the points above the curve.": _tabled(x, r - f),
        }
        draws = judge.draws(r, uniforms_only=True, pick=partial(all_draws, judge))
        judge.fit(draws, stats.semicircular(scale=r), mistakes=mistakes)


def rejection_half_normal_bug(judge: Judge) -> None:
    """``answer(sigma, n, rng)``: n draws of |X| for X ~ N(0, σ²)."""
    judge.forbid(rejection_step)
    pooled = []
    for sigma in (1, 3, 0.5):
        x = np.linspace(0, 12 * sigma, 4001)
        f, g = np.exp(-((x / sigma) ** 2) / 2), np.exp(-x / sigma)
        mistakes = {
            "The draws follow f times g. Proposals are already more frequent where g is high: "
            "does your acceptance test correct for that?": _tabled(x, f * g),
            "The draws follow min(f, M g): the envelope is too low. Where is f/g largest, and "
            "how large is it there?": _tabled(x, np.minimum(f, g)),
        }
        draws = judge.draws(sigma, uniforms_only=True, pick=partial(all_draws, judge))
        judge.fit(draws, stats.halfnorm(scale=sigma), mistakes=mistakes)
        pooled.append(draws / sigma)

    # An M that is only a little too small thins the draws near x = σ, by less than a test of the
    # whole CDF can see. So count those, in as many more draws as the answer has time for.
    if (more := judge.scaled(750_000, least=0)) >= 100_000:
        pooled.append(judge.numbers(judge.call(2, more, judge.rng()), (more,)) / 2)
    near = abs(np.concatenate(pooled) - 1) < 0.25
    share = stats.halfnorm.cdf(1.25) - stats.halfnorm.cdf(0.75)
    hint = "Is the envelope still a little too low? Calculate M: do not guess it."
    judge.proportion(near, share, "draws from all its calls lie between 0.75σ and 1.25σ", hint)


def rejection_best_constant(judge: Judge) -> None:
    """``answer(a)``: the least M for Gamma(a) under the exponential with the same mean."""
    judge.forbid(highest_ratio)
    for a in judge.cases((3, 1.5, 10, 1, 60), lambda case: case.number(1, 25)):
        M = a**a * math.exp(1 - a) / math.gamma(a)
        mistakes = {
            "That is the acceptance rate, 1/M.": 1 / M,
            "That is M for an unnormalised f: Γ(a) is missing.": M * math.gamma(a),
            "That is M for an unnormalised g: its factor 1/a is missing.": M / a,
            "That is f/g where f is largest. The maximum of the ratio is somewhere else.": (
                stats.gamma.pdf(a - 1, a) / stats.expon.pdf(a - 1, scale=a)
            ),
        }
        judge.value(M, a, rtol=1e-4, mistakes=mistakes)


def rejection_normalising_constant(judge: Judge) -> None:
    """``answer(kappa, n, rng)``: the integral of exp(κ cos x) over a period, from n proposals."""
    judge.forbid(rejection_step)
    n = judge.scaled(1000, least=60)
    for kappa in (1, 3, 0.3):
        Z, M = 2 * math.pi * special.i0(kappa), 2 * math.pi * math.exp(kappa)
        mistakes = {
            "That is the acceptance rate, Z/M.": Z / M,
            "A factor 2π is missing: the uniform density on [−π, π] is not 1.": Z / (2 * math.pi),
            "The height of the box is missing.": Z / math.exp(kappa),
        }
        noisy = "Is the box as low as it can be, and are all n proposals used?"
        sd = math.sqrt(Z * (M - Z) / n)
        judge.estimator(
            Z, kappa, n=n, sd=sd, uniforms_only=True, mistakes=mistakes, too_noisy=noisy
        )
    hint = "n counts the proposals, accepted or not, and each takes two uniforms."
    judge.budget(2 * 50, 3, 50, hint=hint)
    Z, M = 2 * math.pi * special.i0(1), 2 * math.pi * math.e
    judge.small_sample(Z, 1, n=3, sd=math.sqrt(Z * (M - Z) / 3), uniforms_only=True)


def _tabled(x: Array, density: Array) -> stats.rv_histogram:
    return stats.rv_histogram((density[1:] + density[:-1], x), density=True)
