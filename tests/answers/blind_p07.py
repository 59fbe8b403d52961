"""Project 7, answered from the template alone."""

from functools import partial

import numpy as np
from scipy import optimize, special


def log_posterior(theta, x, y, s):
    z = theta[:, :1] + theta[:, 1:] * x
    return (y * z - np.logaddexp(0, z)).sum(axis=1) - (theta**2).sum(axis=1) / (2 * s**2)


def log_posterior_loops(theta, x, y, s):
    values = []
    for a, b in theta:
        total = -(a * a + b * b) / (2 * s * s)
        for i in range(len(x)):
            z = a + b * x[i]
            total += y[i] * z - np.logaddexp(0, z)
        values.append(total)
    return values


def log_of_expit(theta, x, y, s):
    p = special.expit(theta[:, :1] + theta[:, 1:] * x)
    return np.log(np.where(y == 1, p, 1 - p)).sum(axis=1) - (theta**2).sum(axis=1) / (2 * s**2)


def s_not_squared(theta, x, y, s):
    return log_posterior(theta, x, y, np.sqrt(s))


def prior_in_the_loop(theta, x, y, s):
    return log_posterior(theta, x, y, s / np.sqrt(len(x)))


def laplace(log_f, method=None, sign=-1, divisor=4, finish=np.linalg.inv):
    def at(point):
        return log_f(np.array([point]))[0]

    m = optimize.minimize(lambda point: sign * at(point), [0, 0], method=method).x
    steps, H = 0.01 * np.eye(2), np.zeros((2, 2))
    for i, u in enumerate(steps):
        for j, v in enumerate(steps):
            H[i, j] = at(m + u + v) - at(m + u - v) - at(m - u + v) + at(m - u - v)
    return m, finish(-H / (divisor * 0.01**2))


def laplace_one_point(log_f):
    return laplace(lambda rows: [log_f(rows[0])])


def weighted_draws(log_f, g, n, rng, shift=np.max, ratio=1):
    draws = g.rvs(n, random_state=rng)
    log_w = log_f(draws) - ratio * g.logpdf(draws)
    w = np.exp(log_w - shift(log_w))
    return draws, w / w.sum()


def weighted_draws_loops(log_f, g, n, rng):
    draws, logs = [], []
    for _ in range(n):
        point = g.rvs(1, random_state=rng)
        draws.append(point)
        logs.append(log_f(np.array([point]))[0] - g.logpdf(point))
    top = max(logs)
    w = [np.exp(value - top) for value in logs]
    total = sum(w)
    return draws, [value / total for value in w]


def summarise(values, w_bar):
    mean = w_bar @ values
    return mean, np.sqrt(w_bar**2 @ (values - mean) ** 2), 1 / (w_bar @ w_bar)


def summarise_loops(values, w_bar):
    mean = sum(w * h for w, h in zip(w_bar, values, strict=True))
    variance = sum((w * (h - mean)) ** 2 for w, h in zip(w_bar, values, strict=True))
    return [mean, variance**0.5, 1 / sum(w * w for w in w_bar)]


def variance_for_error(values, w_bar):
    mean, error, ess = summarise(values, w_bar)
    return mean, error**2, ess


def error_from_ess(values, w_bar):
    mean, _, ess = summarise(values, w_bar)
    return mean, np.sqrt(w_bar @ (values - mean) ** 2 / ess), ess


def ess_as_share(values, w_bar):
    mean, error, ess = summarise(values, w_bar)
    return mean, error, ess / len(values)


CORRECT = {
    "challenger_log_posterior": [log_posterior, log_posterior_loops],
    "challenger_laplace": [
        laplace,
        partial(laplace, method="Nelder-Mead"),
        partial(laplace, method="L-BFGS-B"),
    ],
    "challenger_weighted_draws": [weighted_draws],
    "challenger_summarise": [summarise, summarise_loops],
}
SLOW = {"challenger_weighted_draws": [weighted_draws_loops]}
WRONG = {
    "challenger_log_posterior": [
        (log_of_expit, "Stay in logarithms"),
        (s_not_squared, "not its variance"),
        (prior_in_the_loop, "once for every flight"),
    ],
    "challenger_laplace": [
        (partial(laplace, sign=1), "lowest point"),
        (partial(laplace, divisor=1), "Check the 4"),
        (partial(laplace, finish=lambda A: 1 / A), "inverts each entry"),
        (partial(laplace, finish=lambda A: -np.linalg.inv(A)), "check the sign"),
        (laplace_one_point, "For one point"),
    ],
    "challenger_weighted_draws": [
        (partial(weighted_draws, shift=lambda log_w: 0), "np.exp make of that"),
        (partial(weighted_draws, shift=np.mean), "-inf at some draws"),
        (partial(weighted_draws, ratio=0), "density is missing"),
    ],
    "challenger_summarise": [
        (variance_for_error, "its square"),
        (error_from_ess, "only a guide"),
        (ess_as_share, "ESS / N"),
    ],
}
