"""Model-written answers to project 5, made from its template alone."""

import math
from functools import partial

import numpy as np


def log_posterior(theta, counts, outside=-np.inf, both=True):
    inside = (theta > 0) & (theta < 1)
    t = np.where(inside, theta, 0.5)
    middle = counts[1] + both * counts[2]
    value = counts[0] * np.log(2 + t) + middle * np.log(1 - t) + counts[3] * np.log(t)
    return np.where(inside, value, outside)


def log_posterior_by_loop(theta, counts):
    values = []
    for t in theta:
        if 0 < t < 1:
            chances = [(2 + t) / 4, (1 - t) / 4, (1 - t) / 4, t / 4]
            values.append(sum(counts[i] * math.log(chances[i]) for i in range(4)))
        else:
            values.append(-math.inf)
    return np.array(values)


def log_constant(log_f, g, size=10_000):
    grid = np.linspace(0, 1, size)[1:-1]
    return np.max(log_f(grid) - g.logpdf(grid))


def log_constant_by_loop(log_f, g):
    return max(log_f(np.array([i / 2000]))[0] - g.logpdf(i / 2000) for i in range(1, 2000))


def ratio_at_the_mode(log_f, g):
    grid = np.linspace(0, 1, 10_000)[1:-1]
    values = log_f(grid)
    return values.max() - g.logpdf(grid[values.argmax()])


def sample(log_f, g, log_M, n, rng, whole_blocks=False, log_u=np.log, first=1):
    draws, count = [], 0
    while True:
        x = g.rvs(1000, random_state=rng)
        kept = np.flatnonzero(log_u(rng.random(1000)) + log_M + g.logpdf(x) < log_f(x))
        kept = kept[: n - len(draws)]
        draws.extend(x[kept])
        if len(draws) == n:
            return np.array(draws), count + (1000 if whole_blocks else kept[-1] + first)
        count += 1000


def sample_by_loop(log_f, g, log_M, n, rng):
    draws, count = [], 0
    while len(draws) < n:
        x = g.rvs(1, random_state=rng)
        count += 1
        if math.log(rng.random()) + log_M + g.logpdf(x)[0] < log_f(x)[0]:
            draws.append(x[0])
    return draws, count


CORRECT = {
    "linkage_log_posterior": [log_posterior, log_posterior_by_loop],
    "linkage_log_constant": [log_constant, log_constant_by_loop],
    "linkage_sample": [sample],
}

SLOW = {
    "linkage_sample": [sample_by_loop],
}

WRONG = {
    "linkage_log_posterior": [
        (partial(log_posterior, outside=0), "must be -np.inf"),
        (partial(log_posterior, both=False), "Two of the four"),
    ],
    "linkage_log_constant": [
        (partial(log_constant, size=100), "was expected"),
        (ratio_at_the_mode, "was expected"),
    ],
    "linkage_sample": [
        (partial(sample, whole_blocks=True), "none after it"),
        (partial(sample, first=0), "[Ll]ast one that you keep"),
        (partial(sample, log_u=np.log10), "of the draws are"),
    ],
}
