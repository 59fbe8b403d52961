import math

import numpy as np
from scipy import optimize, special, stats

import lecturekit as lk


def until(n, block):
    draws = np.empty(0)
    while len(draws) < n:
        draws = np.concatenate([draws, block(2 * n)])
    return draws[:n]


def boxed(r, n, rng, height=None, curve=np.sqrt):
    def block(size):
        x = rng.uniform(-r, r, size)
        return x[rng.uniform(0, height or r, size) < curve(r**2 - x**2)]

    return until(n, block)


def semicircle_by_loop(r, n, rng):
    draws = []
    while len(draws) < n:
        x, y = 2 * rng.random() - 1, rng.random()
        if x * x + y * y < 1:
            draws.append(r * x)
    return draws


def half_normal(chance):
    def answer(sigma, n, rng):
        def block(size):
            x = -np.log1p(-rng.random(size))
            return sigma * x[rng.random(size) < chance(x)]

        return until(n, block)

    return answer


def constant_by_search(a):
    def depth(x):
        return stats.expon.logpdf(x, scale=a) - stats.gamma.logpdf(x, a)

    return math.exp(-optimize.minimize_scalar(depth, bounds=(0.01, 5 * a)).fun)


def rate(kappa, n, rng, height=1):
    x = rng.uniform(-np.pi, np.pi, n)
    return np.mean(height * rng.random(n) < np.exp(kappa * (np.cos(x) - 1)))


def proposing_once(r, n, rng):
    x, y = rng.uniform(-1, 1, (2, 2 * n))
    return r * x[x**2 + y**2 < 1][:n]


def half_normal_by_loop(height, density=lambda x: math.exp(-(x**2) / 2)):
    def answer(sigma, n, rng):
        draws = []
        while len(draws) < n:
            x = -math.log(1 - rng.random())
            if rng.random() * height * math.exp(-x) < density(x):
                draws.append(sigma * x)
        return draws

    return answer


def until_accepted(kappa, n, rng):
    hits = np.empty(0, bool)
    while hits.sum() < n:
        x, u = rng.uniform(-np.pi, np.pi, n), rng.random(n)
        hits = np.append(hits, u < np.exp(kappa * (np.cos(x) - 1)))
    return area(kappa) * n / (np.flatnonzero(hits)[n - 1] + 1)


def constant_by_scipy(kappa, n, rng):
    hits = 0
    for _ in range(n):
        x = stats.uniform(-np.pi, 2 * np.pi).rvs(random_state=rng)
        hits += rng.random() < np.exp(kappa * (np.cos(x) - 1))
    return area(kappa) * hits / n


def area(kappa):
    return 2 * np.pi * np.exp(kappa)


CORRECT = {
    "rejection_semicircle": [
        boxed,
        semicircle_by_loop,
        lambda r, n, rng: r * np.sqrt(rng.random(n)) * np.cos(np.pi * rng.random(n)),
    ],
    "rejection_half_normal_bug": [
        half_normal(lambda x: np.exp(-((x - 1) ** 2) / 2)),
        half_normal(lambda x: np.exp(x - x**2 / 2) / 2),
        lambda sigma, n, rng: sigma * special.ndtri((1 + rng.random(n)) / 2),
    ],
    "rejection_best_constant": [
        lambda a: math.exp(a * math.log(a) + 1 - a - math.lgamma(a)),
        constant_by_search,
    ],
    "rejection_normalising_constant": [
        lambda k, n, rng: area(k) * rate(k, n, rng),
        lambda k, n, rng: 2 * np.pi * np.exp(k * np.cos(np.pi * rng.random(n))).mean(),
    ],
}
WRONG = {
    "rejection_semicircle": [
        (lambda r, n, rng: boxed(r, n, rng, height=1), "box has height 1"),
        (lambda r, n, rng: boxed(r, n, rng, r * r, curve=abs), "without the square root"),
        (lambda r, n, rng: rng.uniform(-r, r, n), "nothing was rejected"),
        (lambda r, n, rng: abs(boxed(r, n, rng)), "right half"),
        (lambda r, n, rng: boxed(0.95 * r, n, rng), "should"),
        (lambda r, n, rng: boxed(1, n, rng), r"\(2\.5, "),
        (lambda r, n, rng: boxed(r, n, rng)[: int(0.8 * n)], "Continue until"),
        (proposing_once, "Continue until"),
        (lambda r, n, rng: boxed(r, n + 1, rng), "extra draws"),
        (lambda r, n, rng: np.sort(boxed(r, n, rng)), "sorted"),
    ],
    "rejection_half_normal_bug": [
        (half_normal(lambda x: np.exp(x - x**2 / 2)), "envelope is too low"),
        (half_normal(lambda x: np.exp(x - x**2 / 2) / 1.5), "a little too low"),
        (half_normal(lambda x: np.exp(x - x**2 / 2) / 1.6), "a little too low"),
        (half_normal_by_loop(1.5), "a little too low"),
        (half_normal(lambda x: np.exp(-(x**2) / 2)), "f times g"),
        (half_normal(lambda x: np.exp(x - (x / 1.05) ** 2 / 2) / 2), "should"),
        (lambda sigma, n, rng: abs(rng.normal(0, sigma, n)), "built from uniforms"),
    ],
    "rejection_best_constant": [
        (lambda a: 1 / constant_by_search(a), "acceptance rate"),
        (lambda a: a**a * math.exp(1 - a), "Γ"),
        (
            lambda a: stats.gamma.pdf(a - 1, a) * a * math.exp(1 - 1 / a),
            "maximum of the ratio is somewhere else",
        ),
        (lambda a: lk.envelope_constant(stats.gamma(a), stats.expon(0, a)), "leaves the work"),
    ],
    "rejection_normalising_constant": [
        (rate, "That is the acceptance rate"),
        (lambda k, n, rng: np.exp(k) * rate(k, n, rng), "2π is missing"),
        (lambda k, n, rng: 1.05 * area(k) * rate(k, n, rng), "too large to be random"),
        (lambda k, n, rng: 3 * area(k) * rate(k, n, rng, 3), "as low as it can be"),
        (lambda k, n, rng: area(k) * rate(k, 5000, rng), "Is n used"),
        (lambda k, n, rng: 2 * np.pi * special.i0(k), "same result"),
        (until_accepted, "accepted or not"),
        (lambda k, n, rng: area(k) * rate(k, 2 * n, rng), "accepted or not"),
        (lambda k, n, rng: area(k) * rate(k, n, rng) * n / (n - 1), "divided by n"),
        (lambda k, n, rng: area(k) * rate(k, n - 1, rng), "all n draws"),
    ],
}
SLOW = {
    "rejection_half_normal_bug": [
        half_normal_by_loop(math.sqrt(2 * math.e / math.pi), lambda x: stats.halfnorm().pdf(x))
    ],
    "rejection_normalising_constant": [constant_by_scipy],
}
