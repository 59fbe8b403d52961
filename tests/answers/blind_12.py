"""Model-written answers to lecture 12's exercises, made from their template alone."""

import math
from functools import partial

import numpy as np


def paired_mean(h, mu, sigma, n, rng, slip=None):
    means = []
    for _ in range(n // 2):
        x = rng.normal(mu, sigma)
        means.append((h(x) + h(-x if slip == "about zero" else 2 * mu - x)) / 2)
    return np.mean(means), np.std(means, ddof=1) / math.sqrt(n if slip == "root n" else n / 2)


def weighted_mean(values, w, known=1):
    y = values * w
    corrected = y - np.cov(y, w)[0, 1] / w.var(ddof=1) * (w - known)
    return corrected.mean(), corrected.std(ddof=1) / np.sqrt(len(y))


def extra_cost(h, old, new, n, rng):
    total = 0
    for _ in range(n):
        time = -math.log(1 - rng.random())
        total += h(new * time) - h(old * time)
    return total / n


def separate_draws(h, old, new, n, rng):
    return np.mean(h(rng.exponential(new, n)) - h(rng.exponential(old, n)))


def rates_for_means(h, old, new, n, rng):
    time = rng.exponential(1, n)
    return np.mean(h(time / new) - h(time / old))


def halton(bases, n, rng, first=0, one_shift=False):
    shifts, rows = rng.random(len(bases)), []
    for i in range(first, n + first):
        row = []
        for j, base in enumerate(bases):
            x, place, rest = 0, 1 / base, i
            while rest:
                x, place, rest = x + place * (rest % base), place / base, rest // base
            row.append((x + shifts[0 if one_shift else j]) % 1)
        rows.append(row)
    return rows


CORRECT = {
    "reduction_normal_pairs": [paired_mean],
    "reduction_weights_bug": [weighted_mean],
    "reduction_common_numbers": [extra_cost],
    "reduction_halton": [halton],
}

WRONG = {
    "reduction_normal_pairs": [
        (partial(paired_mean, slip="about zero"), "mirror each other"),
        (partial(paired_mean, slip="root n"), "How many pairs"),
    ],
    "reduction_weights_bug": [(partial(weighted_mean, known=0), "have mean 0")],
    "reduction_common_numbers": [
        (separate_draws, "share its random number"),
        (rates_for_means, "not rates"),
    ],
    "reduction_halton": [
        (partial(halton, first=1), "Count from i = 0"),
        (partial(halton, one_shift=True), "shift of its own"),
    ],
}
