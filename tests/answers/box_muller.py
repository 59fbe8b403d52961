import math

import numpy as np
from scipy import special, stats

import lecturekit as lk


def at(r, theta):
    return np.column_stack([r * np.cos(theta), r * np.sin(theta)])


def turn(n, rng):
    return rng.uniform(0, 2 * np.pi, n)


def normals(n, rng, flip=True):
    u = rng.random(n)
    return np.sqrt(-2 * np.log(1 - u if flip else u)) * np.cos(turn(n, rng))


def lognormal_by_polar_loop(mu, sigma, n, rng):
    draws = []
    while len(draws) < n:
        x, y = rng.uniform(-1, 1), 2 * rng.random() - 1
        if 0 < (s := x * x + y * y) < 1:
            draws += [math.exp(mu + sigma * v * math.sqrt(-2 * math.log(s) / s)) for v in (x, y)]
    return draws[:n]


def lognormal_by_misprint(mu, sigma, n, rng, inner):
    v = rng.uniform(-1, 1, (2 * n + 50, 2))
    v = v[(v**2).sum(axis=1) < 1][:n]
    return np.exp(mu + sigma * v[:, 0] * np.sqrt(-2 * np.log(inner(v[:, 0])) / (v**2).sum(axis=1)))


def lognormal_in_pairs(mu, sigma, n, rng):
    return np.exp(mu + sigma * normals(2 * (n // 2), rng))


def ring(a, b, n, rng):
    return at(np.sqrt(rng.uniform(a * a, b * b, n)), turn(n, rng))


def ring_by_rejection(a, b, n, rng):
    points = np.empty((0, 2))
    while len(points) < n:
        v = rng.uniform(-b, b, (n, 2))
        r = np.hypot(*v.T)
        points = np.vstack([points, v[(a < r) & (r < b)]])
    return points[:n]


def ring_from_one_uniform(a, b, n, rng):
    u = rng.random(n)
    return at(np.sqrt(a * a + (b * b - a * a) * u), 2 * np.pi * u)


def returns(factor):
    def answer(sigmas, corr, n, rng):
        A = factor(np.diag(sigmas), np.linalg.cholesky(corr))
        return rng.standard_normal((n, len(sigmas))) @ A.T

    return answer


def returns_by_eigenvectors(sigmas, corr, n, rng):
    cov = np.outer(sigmas, sigmas) * corr
    return rng.multivariate_normal(0 * sigmas, cov, n, method="eigh")


def returns_by_frozen_loop(sigmas, corr, n, rng):
    cov = np.outer(sigmas, sigmas) * corr
    return [stats.multivariate_normal(cov=cov).rvs(random_state=rng) for _ in range(n)]


def returns_in_place(sigmas, corr, n, rng):
    corr *= np.outer(sigmas, sigmas)
    return rng.multivariate_normal(0 * sigmas, corr, n)


def ring_from_one_batch(a, b, n, rng):
    v = rng.uniform(-b, b, (2 * n, 2))
    return v[(a < np.hypot(*v.T)) & (np.hypot(*v.T) < b)][:n]


def returns_with_one_radius(sigmas, corr, n, rng):
    z = np.sqrt(rng.exponential(2, (n, 1))) * np.cos(turn((n, len(sigmas)), rng))
    return z @ np.linalg.cholesky(corr).T * sigmas


def misses(radius):
    return lambda c, n, rng: at(radius(c, -2 * np.log1p(-rng.random(n))), turn(n, rng))


def misses_by_cut_uniform(c, n, rng):
    u = np.exp(-c * c / 2) * (1 - rng.random(n))
    return at(np.sqrt(-2 * np.log(u)), rng.uniform(-np.pi, np.pi, n))


def misses_by_cut_cdf(c, n, rng):
    u = rng.uniform(1 - np.exp(-c * c / 2), 1, n)
    return at(np.sqrt(-2 * np.log(1 - u)), turn(n, rng))


CORRECT = {
    "normal_lognormal": [
        lambda m, s, n, rng: np.exp(m + s * normals(n, rng)),
        lambda m, s, n, rng: np.exp(m + s * special.ndtri(rng.random(n).clip(1e-17))),
        lognormal_by_polar_loop,
    ],
    "normal_ring": [ring, ring_by_rejection],
    "normal_correlated_bug": [returns(lambda S, L: S @ L), returns_by_eigenvectors],
    "normal_far_out": [misses(lambda c, e: np.sqrt(c * c + e)), misses_by_cut_uniform],
}
SLOW = {"normal_correlated_bug": [returns_by_frozen_loop]}
WRONG = {
    "normal_lognormal": [
        (lambda m, s, n, rng: np.exp(m + s * normals(n, rng, flip=False)), "exactly 0"),
        (lambda m, s, n, rng: np.exp(m + s * special.ndtri(rng.uniform(size=n))), "exactly 0"),
        (lambda m, s, n, rng: m + s * normals(n, rng), "exponential is missing"),
        (lambda m, s, n, rng: np.exp(m + s * s * normals(n, rng)), "by the variance"),
        (lambda m, s, n, rng: np.exp(m + s**0.5 * normals(n, rng)), "by √σ"),
        (lambda m, s, n, rng: np.exp(s * (m + normals(n, rng))), "scaled too"),
        (lambda m, s, n, rng: np.exp(m + s * normals(n, rng) / 2**0.5), "mean of R²"),
        (lambda m, s, n, rng: np.exp(m + 1.05 * s * normals(n, rng)), "should"),
        (lambda m, s, n, rng: np.exp(m + s * lk.box_muller(n, rng=rng)), "leaves the work"),
        (lambda m, s, n, rng: np.exp(m + s * lk.polar_normal(n, rng=rng)), "leaves the work"),
        (lambda m, s, n, rng: rng.lognormal(m, s, n), "built from uniforms"),
        (lambda *args: lognormal_by_misprint(*args, inner=np.positive), "NaN"),
        (lambda *args: lognormal_by_misprint(*args, inner=abs), "should"),
        (lognormal_in_pairs, r"shape \(7,\) was expected"),
    ],
    "normal_ring": [
        (lambda a, b, n, rng: at(rng.uniform(a, b, n), turn(n, rng)), "radius is uniform"),
        (lambda a, b, n, rng: ring(0, b, n, rng), "including the hole"),
        (lambda a, b, n, rng: at(a + (b - a) * rng.random(n) ** 0.5, turn(n, rng)), "shifted"),
        (lambda a, b, n, rng: ring(a, 0.95 * b, n, rng), "should"),
        (lambda a, b, n, rng: at(rng.uniform(a * a, b * b, n) ** 0.5, turn(n, rng) / 2), "half"),
        (lambda a, b, n, rng: ring(a, b, n, rng).T, r"shape \(7, 2\) was expected"),
        (ring_from_one_batch, "shape .* was expected"),
        (lambda a, b, n, rng: ring(a, b, n, rng) + 0 * lk.box_muller(2), "leaves the work"),
        (ring_from_one_uniform, "uniform of its own"),
    ],
    "normal_correlated_bug": [
        (returns(lambda S, L: L.T @ S), "LᵀL"),
        (returns(lambda S, L: S @ L.T), "LᵀL"),
        (returns(lambda S, L: L @ S), "scaled before"),
        (returns(lambda S, L: S @ L @ L.T), "not its factor"),
        (returns(lambda S, L: S), "corr is not used"),
        (returns(lambda S, L: L), "sigmas is not used"),
        (returns(lambda S, L: S @ S @ L), "variances"),
        (returns(lambda S, L: 1.05 * S @ L), "standard deviation 1.0"),
        (lambda s, c, n, rng: lk.multivariate_normal(0 * s, c, n, rng=rng) * s, "leaves the work"),
        (returns_with_one_radius, "should|jointly normal"),
    ],
    "normal_far_out": [
        (misses(lambda c, e: np.sqrt(e)), "c is not used"),
        (misses(lambda c, e: c + np.sqrt(e)), "c plus an ordinary radius"),
        (misses(lambda c, e: np.sqrt(c + e)), "impossible"),
        (misses(lambda c, e: np.sqrt(c * c + e / 2)), "by 1 on average"),
        (misses(lambda c, e: np.sqrt(c * c + 1.05 * e)), "should"),
        (misses(lambda c, e: np.sqrt(c * c + np.sort(e))), "sorted"),
        (misses_by_cut_cdf, r"(?s)\(10, .*infinity"),
    ],
}
IN_PLACE = {"normal_correlated_bug": [returns_in_place]}
