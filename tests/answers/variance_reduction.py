import math
from functools import partial

import numpy as np
from scipy import stats

import lecturekit as lk


def summary(values, ddof=1):
    return np.mean(values), np.std(values, ddof=ddof) / np.sqrt(len(values))


def pairs(
    mirror=lambda x, mu: 2 * mu - x,
    finish=lambda a, b: summary((a + b) / 2),
    count=lambda n: n // 2,
    power=1,
):
    def answer(h, mu, sigma, n, rng):
        x = rng.normal(mu, sigma**power, count(n))
        return finish(h(x), h(mirror(x, mu)))

    return answer


def pairs_by_loop(h, mu, sigma, n, rng):
    means = []
    for _ in range(n // 2):
        u = rng.random()
        means.append((h(stats.norm.ppf(u, mu, sigma)) + h(stats.norm.ppf(1 - u, mu, sigma))) / 2)
    return summary(means)


def pairs_in_one_call(h, mu, sigma, n, rng):
    z = rng.standard_normal((n // 2, 1))
    return summary(h(mu + sigma * z * [1, -1]).mean(axis=1))


def pairs_by_library(h, mu, sigma, n, rng):
    result = lk.antithetic_estimate(h, stats.norm(mu, sigma), n, rng=rng)
    return result.value, result.stderr


def controlled(known=lambda w: 1, slope=lambda y, w: np.cov(y, w)[0, 1] / np.var(w)):
    return lambda values, w: summary(values * w - slope(values * w, w) * (w - known(w)))


def by_regression(values, w):
    fit = stats.linregress(w - 1, values * w)
    return fit.intercept, fit.intercept_stderr


def controlled_by_library(values, w):
    result = lk.control_variate_estimate(values * w, w, 1)
    return result.value, result.stderr


def controlled_in_place(values, w):
    result = by_regression(values, w)
    values *= w
    return result


def common(h, old, new, n, rng):
    e = rng.exponential(size=n)
    return np.mean(h(new * e) - h(old * e))


def common_by_loop(h, old, new, n, rng):
    total = 0
    for _ in range(n):
        u = rng.random()
        total += h(-new * np.log(1 - u)) - h(-old * np.log(1 - u))
    return total / n


def common_by_seed(h, old, new, n, rng):
    seed = rng.integers(2**63)
    a, b = (h(np.random.default_rng(seed).exponential(mean, n)).mean() for mean in (old, new))
    return b - a


def separate(h, old, new, n, rng):
    return h(rng.exponential(new, n)).mean() - h(rng.exponential(old, n)).mean()


def common_by_library(h, old, new, n, rng):
    return lk.expectation(lambda e: h(new * e) - h(old * e), stats.expon(), n, rng=rng).value


def mirror(i, base, digits=None):
    written = np.base_repr(i, base)[::-1][:digits]
    return int(written, base) / base ** len(written)


def halton(shift=lambda rng, n, D: rng.random(D), start=0, digits=None, wrap=lambda x: x % 1):
    def answer(bases, n, rng):
        x = np.array([[mirror(i + start, base, digits) for base in bases] for i in range(n)])
        return wrap(x + shift(rng, n, len(bases)))

    return answer


def halton_by_columns(bases, n, rng):
    columns = []
    for base in bases:
        digits = np.arange(n)[:, None] // base ** np.arange(12) % base
        columns.append(np.modf(digits @ float(base) ** -np.arange(1, 13) + rng.uniform())[0])
    return np.column_stack(columns)


def halton_by_scipy(bases, n, rng):
    columns = [[2, 3, 5, 7, 11].index(base) for base in bases]
    return (stats.qmc.Halton(5, scramble=False).random(n)[:, columns] + rng.random(len(bases))) % 1


def halton_by_library(bases, n, rng):
    return lk.core.variance_reduction.sobol_points(len(bases), 8, rng)[:n]


# The answers below were written from the template alone.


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


def other_halton(bases, n, rng, first=0, one_shift=False):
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
    "reduction_normal_pairs": [pairs(), pairs_in_one_call, paired_mean],
    "reduction_weights_bug": [controlled(), by_regression, weighted_mean],
    "reduction_common_numbers": [common, common_by_loop, common_by_seed, extra_cost],
    "reduction_halton": [halton(), halton_by_columns, other_halton],
}


WRONG = {
    "reduction_normal_pairs": [
        (pairs(mirror=lambda x, mu: -x), "about the mean"),
        (pairs(count=lambda n: n), "costs two"),
        (pairs(finish=lambda a, b: summary(np.append(a, b))), "not independent"),
        (pairs(finish=lambda a, b: summary((a + b) / 2, ddof=0)), "ddof=1"),
        (pairs(finish=lambda a, b: summary(a + b)), "pairs' sums"),
        (pairs(finish=lambda a, b: np.mean(a + b) / 2), "return estimate, stderr"),
        (pairs(power=2), "not normal with standard deviation"),
        (lambda *args: pairs()(*args[:-1], np.random.default_rng(1)), "same result"),
        (pairs_by_library, "leaves the work"),
        (partial(paired_mean, slip="about zero"), "symmetric about the mean"),
        (partial(paired_mean, slip="root n"), "How many pair means"),
    ],
    "reduction_weights_bug": [
        (controlled(known=np.mean), "nothing has been corrected"),
        (controlled(known=lambda w: 0), "mean 0"),
        (controlled(slope=lambda y, w: 1), "β = 1"),
        (lambda v, w: (v @ w / w.sum(), by_regression(v, w)[1]), "self-normalised"),
        (lambda v, w: (by_regression(v, w)[0], summary(v * w)[1]), "without the control"),
        (controlled_in_place, "changed argument 1"),
        (controlled_by_library, "leaves the work"),
        (partial(weighted_mean, known=0), "have mean 0"),
    ],
    "reduction_common_numbers": [
        (separate, "same random number as a new time"),
        (lambda h, a, b, n, rng: common(h, b, a, n, rng), "old cost minus the new"),
        (lambda h, a, b, n, rng: common(h, 1 / a, 1 / b, n, rng), "not rates"),
        (lambda h, a, b, n, rng: common(h, a, b, 5 * n, rng), "evaluated h at 2,000"),
        (lambda h, a, b, n, rng: common(h, a, b, n, rng) * n / (n - 1), "divided by n"),
        (common_by_library, "leaves the work"),
        (separate_draws, "same random number as a new time"),
        (rates_for_means, "not rates"),
    ],
    "reduction_halton": [
        (halton(start=1), "Count from i = 0"),
        (halton(digits=5), "every digit"),
        (halton(wrap=lambda x: x), "fractional part"),
        (halton(lambda rng, n, D: rng.random((n, D))), "one shift for a whole column"),
        (halton(lambda rng, n, D: rng.random()), "shift of its own"),
        (halton(lambda rng, n, D: 0), "same every time"),
        (halton(lambda rng, n, D: rng.random(D) / n), "The shifts"),
        (halton_by_scipy, "leaves the work to scipy"),
        (halton_by_library, "leaves the work"),
        (partial(other_halton, first=1), "Count from i = 0"),
        (partial(other_halton, one_shift=True), "shift of its own"),
    ],
}


SLOW = {
    "reduction_normal_pairs": [pairs_by_loop],
}
