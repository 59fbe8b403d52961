"""The exercises of lecture 4, normal draws."""

import itertools
import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from ..core.box_muller import box_muller_step, polar_step
from ..core.inverse_transform import discrete_step, inverse_step, invert_cdf
from ..safeguards.arguments import Array
from .judging import Judge, Uniforms, count_test

_LIBRARY = (box_muller_step, polar_step, inverse_step, invert_cdf, discrete_step)


def normal_lognormal(judge: Judge) -> None:
    """``answer(mu, sigma, n, rng)``: n draws of exp(X) for X ~ N(μ, σ²), even if a uniform is 0."""
    judge.forbid(*_LIBRARY)
    for mu, sigma in ((0, 1), (1, 0.5), (-2, 1.5)):
        with_sigma = partial(stats.lognorm, scale=math.exp(mu))
        mistakes = {
            "These are the normal draws: the exponential is missing.": stats.norm(mu, sigma),
            "The logarithms have variance σ²/2. What is the mean of R²?": (
                with_sigma(sigma / math.sqrt(2))
            ),
            "The normals were multiplied by the variance σ².": with_sigma(sigma**2),
            "The normals were multiplied by √σ. Here σ is the standard deviation already.": (
                with_sigma(math.sqrt(sigma))
            ),
            "The mean μ was added before multiplying by σ, so it was scaled too.": (
                stats.lognorm(sigma, scale=math.exp(sigma * mu))
            ),
        }
        judge.sampler(with_sigma(sigma), mu, sigma, uniforms_only=True, mistakes=mistakes)
    x = np.asarray(judge.call(0, 1, 201, _OftenZero(np.random.PCG64(0))), dtype=float)
    judge.require(
        np.all((x > 0) & (x < np.inf)),
        "When some uniforms were exactly 0, some draws were 0, infinite or NaN. "
        "Can a 0 reach a logarithm or a quantile function?",
    )


def normal_ring(judge: Judge) -> None:
    """``answer(a, b, n, rng)``: n points, uniform over the ring with radii a and b."""
    judge.forbid(*_LIBRARY)
    for a, b in ((0, 1), (1, 3), (0.5, 2)):
        mistakes = {
            "The radius is uniform, so too many points are near the inner edge of the ring. "
            "How much area lies between r and r + dr?": stats.uniform(a, b - a),
            "The points fill the whole disc, including the hole.": stats.powerlaw(2, scale=b),
            "The radius is distributed as in a disc, and then shifted by a. Calculate its CDF "
            "from the areas.": stats.powerlaw(2, a, b - a),
        }
        points = judge.draws(a, b, shape=(2,), uniforms_only=True)
        _require_round(judge, points, _RingRadius(a=a, b=b), mistakes)


def normal_correlated_bug(judge: Judge) -> None:
    """``answer(sigmas, corr, n, rng)``: n normal vectors with mean 0 and these spreads."""
    judge.forbid(*_LIBRARY)
    settings = [
        ([1, 1], [[1, 0.8], [0.8, 1]]),
        ([2.0, 0.5, 3.0], [[1, -0.6, 0.3], [-0.6, 1, 0.2], [0.3, 0.2, 1]]),
    ]
    for sigmas, corr in ((np.array(s), np.array(c)) for s, c in settings):
        L, S = np.linalg.cholesky(corr), np.diag(sigmas)
        factors = {
            "The covariance comes from LᵀL, not from L Lᵀ. The formula L z is for a column z: "
            "what is it for a row?": [S @ L.T, (S @ L).T],
            "The normals were multiplied by the matrix, not its factor.": [S @ corr, S @ corr @ S],
            "The coordinates are independent: corr is not used.": [S],
            "Every standard deviation is 1: sigmas is not used.": [L],
            "The normals were scaled before they were mixed, so the scales are mixed too.": [L @ S],
            "Standard deviations and variances have been confused. The array sigmas contains "
            "standard deviations, and not variances.": [S @ S @ L, np.sqrt(S) @ L],
        }
        x = judge.draws(sigmas, corr, shape=(len(corr),))
        hint = judge.diagnose(factors, partial(explains, x))
        for i, column in enumerate(x.T):
            judge.test(
                _variance_test(column / sigmas[i]),
                f"Column {i} has mean {column.mean():z.2f} and standard deviation "
                f"{column.std():.3g}, where 0 and {sigmas[i]:g} were expected.\n{hint}",
            )
        pairs = list(itertools.combinations(range(len(corr)), 2))
        for i, j in pairs:
            sign = np.sign(corr[i, j])  # the thin direction of the cloud shows an error best
            gap = x[:, i] / sigmas[i] - sign * x[:, j] / sigmas[j]
            judge.test(
                _variance_test(gap / math.sqrt(2 - 2 * abs(corr[i, j]))),
                f"Columns {i} and {j} have correlation {np.corrcoef(x.T)[i, j]:z.3f}, "
                f"where {corr[i, j]:g} was expected.\n{hint}",
            )
        z = np.linalg.solve(S @ L, x.T)
        for i, column in enumerate(z):
            judge.fit(column, stats.norm(), what=f"Column {i}, decorrelated and standardised")
        for i, j in pairs:
            judge.test(
                _independence_test(special.ndtr(z[i]), special.ndtr(z[j])),
                f"Columns {i} and {j} are not jointly normal. Do they share a random number?",
            )


def normal_far_out(judge: Judge) -> None:
    """``answer(c, n, rng)``: n standard normal pairs, given that their length exceeds c."""
    judge.forbid(*_LIBRARY)
    for c in (1, 2.5, 10):
        mistakes = {
            "These are ordinary normal pairs: c is not used.": stats.rayleigh(),
            "The radius is c plus an ordinary radius. It is R², not R, that is exponential.": (
                stats.rayleigh(loc=c)
            ),
            "R² exceeds c² by 1 on average. What is the mean of R² in Box-Muller?": (
                stats.truncweibull_min(2, c, np.inf)
            ),
        }
        points = judge.draws(c, shape=(2,), uniforms_only=True)
        radius = stats.truncweibull_min(2, c / math.sqrt(2), np.inf, scale=math.sqrt(2))
        _require_round(judge, points, radius, mistakes)


class Rigged(Uniforms):
    """A generator whose `uniform` calls `random`, so that a subclass need change only that."""

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        size = (np.broadcast(low, high).shape or None) if size is None else size
        return low + np.subtract(high, low) * self.random(size)


class _OftenZero(Rigged):
    """A generator a tenth of whose uniforms are exactly 0."""

    def random(self, *args: Any, **kwargs: Any) -> Any:
        u = super().random(*args, **kwargs)
        u *= super().random(np.shape(u) or None) > 0.1
        return u


class _RingRadius(stats.rv_continuous):
    def _pdf(self, r: Array) -> Array:
        return 2 * r / (self.b**2 - self.a**2)

    def _cdf(self, r: Array) -> Array:
        return (r**2 - self.a**2) / (self.b**2 - self.a**2)


def _require_round(judge: Judge, points: Array, radius: Any, mistakes: Mapping[str, Any]) -> None:
    """Require this distribution of the radius, and an independent uniform angle (25 tests)."""
    r, angle = np.hypot(*points.T), np.arctan2(points[:, 1], points[:, 0])
    judge.fit(r, radius, mistakes=mistakes, what="The distance from the origin")
    half = {"The angles cover only half of the circle.": stats.uniform(0, np.pi)}
    judge.fit(angle, stats.uniform(-np.pi, 2 * np.pi), mistakes=half, what="The angle")
    judge.test(
        _independence_test(radius.cdf(r), angle / (2 * np.pi) + 0.5),
        "The radius and the angle are not independent. Each needs a uniform of its own.",
    )


def _independence_test(u: Array, v: Array) -> float:
    """Return a conservative p-value for two uniforms filling the cells of a grid evenly."""
    counts = np.histogram2d(u, v, 6, [(0, 1), (0, 1)])[0].ravel()
    least = min(count_test(int(count), len(u), 1 / len(counts)) for count in counts)
    return min(1.0, len(counts) * least)


def _variance_test(z: Array) -> float:
    """Return the exact two-sided p-value of the sum of squares of standard normals."""
    return 2 * float(min(special.chdtr(len(z), z @ z), special.chdtrc(len(z), z @ z)))


def explains(x: Array, matrices: list[Array]) -> bool:
    """Tell whether the rows of x could be A z, for one of these matrices A."""
    slack = 7 / math.sqrt(len(x))  # five standard errors of a variance
    covariances = (np.cov(np.linalg.solve(A, x.T)) for A in matrices)
    return any(np.allclose(cov, np.eye(len(cov)), atol=slack) for cov in covariances)
