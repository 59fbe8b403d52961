import math
from functools import partial

import numpy as np
from scipy import optimize, stats

import lecturekit as lk


def by_multinomial(theta, counts):
    t = theta.clip(1e-9, 1 - 1e-9)
    p = np.column_stack([2 + t, 1 - t, 1 - t, t]) / 4
    return np.where(t == theta, stats.multinomial.logpmf(counts, sum(counts), p), -np.inf)


def formula(theta, a, b, d):
    return a * np.log(2 + theta) + b * np.log(1 - theta) + d * np.log(theta)


def posterior_by_loop(theta, counts):
    a, b, c, d = counts
    return [formula(t, a, b + c, d) if 0 < t < 1 else -np.inf for t in theta]


def on_grid(size, ratio=lambda log_f, g, x: log_f(x) - g.logpdf(x)):
    return lambda log_f, g: ratio(log_f, g, np.linspace(0, 1, size)[1:-1]).max()


def climbed(log_f, g, ends=(0.25, 0.65)):
    return -optimize.minimize_scalar(lambda x: g.logpdf(x) - log_f(x), bounds=ends).fun


def by_loop(log_f, g, log_M, n, rng):
    draws, proposed = [], 0
    while len(draws) < n:
        x = g.rvs(random_state=rng)
        proposed += 1
        if np.log(rng.random()) < log_f(x) - log_M - g.logpdf(x):
            draws.append(x)
    return np.array(draws), proposed


def by_stock(log_f, g, log_M, n, rng):
    draws, proposed, stock = [], 0, []
    while len(draws) < n:
        if not stock:
            x = g.rvs(100 + n, random_state=rng)
            stock = list(zip(x, log_M + g.logpdf(x) - log_f(x), strict=True))
        (x, depth), proposed = stock.pop(), proposed + 1
        if rng.exponential() > depth:
            draws.append(x)
    return draws, proposed


def by_blocks(chance=lambda f, g, M: np.exp(f - g - M), count=lambda places, x: places[-1] + 1):
    def answer(log_f, g, log_M, n, rng):
        x, u = np.empty(0), np.empty(0)
        while len(places := np.flatnonzero(u < chance(log_f(x), g.logpdf(x), log_M))[:n]) < n:
            x, u = np.append(x, g.rvs(4 * n, random_state=rng)), np.append(u, rng.random(4 * n))
        return x[places], count(places, x)

    return answer


# The answers below were written from the template alone.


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
    "linkage_log_posterior": [
        by_multinomial,
        posterior_by_loop,
        log_posterior,
        log_posterior_by_loop,
    ],
    "linkage_log_constant": [
        on_grid(20_000),
        lambda log_f, g: max(climbed(log_f, g, (a, a + 0.05)) for a in np.arange(20) / 20),
        log_constant,
        log_constant_by_loop,
    ],
    "linkage_sample": [by_blocks(), by_stock, sample],
}


WRONG = {
    "linkage_log_posterior": [
        (lambda t, k: formula(t, k[0], k[1], k[3]), "Two of the four"),
        (lambda t, k: formula(t, 125, 38, 34), "changes by"),
        (lambda t, k: formula(t, k[0], k[1] + k[2], k[3]), "must be -np.inf"),
        (lambda t, k: np.log((2 + t) ** k[0] * (1 - t) ** (k[1] + k[2]) * t ** k[3]), "Add log"),
        (partial(log_posterior, outside=0), "must be -np.inf"),
        (partial(log_posterior, both=False), "Two of the four"),
    ],
    "linkage_log_constant": [
        (climbed, "there is a higher one"),
        (on_grid(30), "was expected"),
        (on_grid(100_000), "limit is 20,000"),
        (on_grid(9999, lambda log_f, g, x: log_f(x) - g.pdf(x)), "Subtract ln g"),
        (lambda log_f, g: np.log(lk.envelope_constant(log_f, g, log=True)), "leaves the work"),
        (partial(log_constant, size=100), "was expected"),
        (ratio_at_the_mode, "was expected"),
    ],
    "linkage_sample": [
        (by_blocks(lambda f, g, M: np.exp(f - M)), "f times g"),
        (by_blocks(count=lambda places, x: len(x)), "none after it"),
        (by_blocks(count=lambda places, x: places[-1]), "should average"),
        (lambda *args: by_blocks()(*args)[0], "return draws, proposed"),
        (partial(sample, whole_blocks=True), "none after it"),
        (partial(sample, first=0), "last draw that you return"),
        (partial(sample, log_u=np.log10), "of the draws are"),
    ],
}


SLOW = {
    "linkage_sample": [by_loop, sample_by_loop],
}
