import math

import numpy as np
from scipy import special, stats

import lecturekit as lk


def exponential(n, rng):
    return -np.log1p(-rng.random(n))


def weibull_by_loop(k, scale, n, rng):
    return [scale * math.pow(-math.log(1 - rng.uniform()), 1 / k) for _ in range(n)]


def cut(rate, a, b, n, rng):
    return -np.log(rng.uniform(np.exp(-rate * b), np.exp(-rate * a), n)) / rate


def crossing_by_bisection(u, p, a, b):
    low, high = np.full(len(u), -1.0), np.full(len(u), float(b))
    for _ in range(40):
        x = (low + high) / 2
        reached = p * (x >= 0) + (1 - p) * np.clip((x - a) / (b - a), 0, 1) >= u
        low, high = np.where(reached, low, x), np.where(reached, x, high)
    return high


def crossing_in_place(u, p, a, b):
    u -= p
    return np.where(u <= 0, 0, a + (b - a) * u / (1 - p))


def wait_by_frozen_loop(rate, a, b, n, rng):
    waits = (stats.expon(scale=1 / rate) for _ in range(n))
    return [wait.ppf(rng.uniform(wait.cdf(a), wait.cdf(b))) for wait in waits]


def wait_from_one_batch(rate, a, b, n, rng):
    x = a + exponential(2 * n, rng) / rate
    return x[x < b][:n]


def poisson_by_frozen_loop(mean, n, rng):
    return [np.sum(stats.poisson(mean).cdf(np.arange(150)) < rng.random()) for _ in range(n)]


def tabled(mean, n, rng, size=200):
    k = np.arange(size)
    sums = np.cumsum(np.exp(k * np.log(mean) - mean - special.gammaln(k + 1)))
    return np.searchsorted(sums, rng.random(n))


def poisson_by_loop(mean, n, rng):
    draws = []
    for u in rng.random(n).tolist():
        k, mass = 0, math.exp(-mean)
        while u > mass:
            u, k = u - mass, k + 1
            mass *= mean / k
        draws.append(k)
    return draws


CORRECT = {
    "inverse_weibull": [
        lambda k, scale, n, rng: scale * exponential(n, rng) ** (1 / k),
        weibull_by_loop,
    ],
    "inverse_waiting_time_bug": [
        cut,
        lambda rate, a, b, n, rng: a + (exponential(n, rng) / rate) % (b - a),
    ],
    "inverse_level_crossing": [
        lambda u, p, a, b: [0 if v <= p else b - (b - a) * (1 - v) / (1 - p) for v in u],
        lambda u, p, a, b: np.interp(u, [p, 1], [a, b]) * (u > p),
        crossing_by_bisection,
    ],
    "inverse_poisson": [
        tabled,
        poisson_by_loop,
        lambda mean, n, rng: (exponential((n, 120), rng).cumsum(axis=1) < mean).sum(axis=1),
    ],
}
SLOW = {
    "inverse_waiting_time_bug": [wait_by_frozen_loop],
    "inverse_poisson": [poisson_by_frozen_loop],
}
WRONG = {
    "inverse_weibull": [
        (lambda k, s, n, rng: exponential(n, rng) ** (1 / k) / s, "used as a rate"),
        (lambda k, s, n, rng: s * exponential(n, rng) ** k, "inverse of a k-th power"),
        (lambda k, s, n, rng: (s * exponential(n, rng)) ** (1 / k), "under the root"),
        (lambda k, s, n, rng: exponential(n, rng) ** (1 / k), "scale is not used"),
        (lambda k, s, n, rng: 1.05 * s * exponential(n, rng) ** (1 / k), "should"),
        (lambda k, s, n, rng: np.sort(weibull_by_loop(k, s, n, rng)), "sorted"),
        (lambda k, s, n, rng: s * rng.weibull(k, n), "built from uniforms"),
        (
            lambda k, s, n, rng: lk.inverse_transform(stats.weibull_min(k, 0, s), n, rng=rng),
            "leaves the work",
        ),
    ],
    "inverse_waiting_time_bug": [
        (lambda rate, a, b, n, rng: cut(1 / rate, a, b, n, rng), "whose mean is the rate"),
        (lambda rate, a, b, n, rng: cut(1, a, b, n, rng), "have rate 1"),
        (lambda rate, a, b, n, rng: cut(1.05 * rate, a, b, n, rng), "should"),
        (lambda rate, a, b, n, rng: exponential(n, rng) / rate, "not been truncated"),
        (lambda rate, a, b, n, rng: a + exponential(n, rng) / rate, "do not stop at b"),
        (lambda rate, a, b, n, rng: np.clip(exponential(n, rng) / rate, a, b), "should"),
        (wait_from_one_batch, "shape .* was expected"),
    ],
    "inverse_level_crossing": [
        (
            np.vectorize(lambda u, p, a, b: 0 if u <= p else a + (b - a) * (u - p) / (1 - p)),
            "whole",
        ),
        (lambda u, p, a, b: np.interp(u, [p, 1], [a, b]) * (u >= p), "Which end of a flat"),
        (lambda u, p, a, b: (a + (b - a) * u) * (u > p), "only from p to 1"),
        (lambda u, p, a, b: (a + (b - a) * (u - p)) * (u > p), "rises by 1 − p"),
        (lambda u, p, a, b: np.interp(u, [p, 1], [a, b]), "not at a"),
        (lambda u, p, a, b: 0 if u <= p else a, "ValueError"),
    ],
    "inverse_poisson": [
        (lambda mean, n, rng: tabled(mean, n, rng) + 1, "1 too large"),
        (lambda mean, n, rng: tabled(mean, n, rng) - 1, "1 too small"),
        (lambda mean, n, rng: tabled(mean, n, rng, size=20), "go far enough"),
        (lambda mean, n, rng: tabled(mean, n, rng, size=70), "go far enough"),
        (lambda mean, n, rng: tabled(mean, n, rng, int(mean + 3 * mean**0.5) + 1), "go far enough"),
        (lambda mean, n, rng: tabled(mean, n, rng, size=70) % 70, "go far enough"),
        (lambda mean, n, rng: tabled(1.05 * mean, n, rng), "should"),
        (lambda mean, n, rng: tabled(mean, (n, 1), rng), r"shape \(7,\) was expected"),
    ],
}
IN_PLACE = {"inverse_level_crossing": [crossing_in_place]}
