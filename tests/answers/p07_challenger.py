import math
from functools import partial

import numpy as np
from scipy import optimize, special, stats

import lecturekit as lk


def by_loop(theta, x, y, s):
    values = []
    for a, b in theta:
        total = -(a * a + b * b) / (2 * s * s)
        for x_i, y_i in zip(x, y, strict=True):
            z = a + b * x_i
            total += y_i * z - max(z, 0) - math.log1p(math.exp(-abs(z)))
        values.append(total)
    return values


def by_scipy(theta, x, y, s):
    z = theta @ [np.ones(len(x)), x]
    data = special.log_expit(z) @ y + special.log_expit(-z) @ (1 - y)
    return data + stats.norm(0, s).logpdf(theta).sum(axis=1)


def by_probabilities(theta, x, y, s):
    p = special.expit(theta @ [np.ones(len(x)), x])
    return stats.bernoulli.logpmf(y, p).sum(axis=1) - (theta**2).sum(axis=1) / (2 * s**2)


def derivatives(log_f, m, d=1e-3):
    f = log_f(m + d * (np.indices((3, 3)).reshape(2, 9).T - 1)).reshape(3, 3)
    mixed = (f[2, 2] - f[2, 0] - f[0, 2] + f[0, 0]) / 4
    H = np.array([[f[:, 1] @ [1, -2, 1], mixed], [mixed, f[1] @ [1, -2, 1]]]) / d**2
    return np.array([f[2, 1] - f[0, 1], f[1, 2] - f[1, 0]]) / (2 * d), H


def by_newton(log_f, steps=60):
    m = np.zeros(2)
    for _ in range(steps):
        slope, H = derivatives(log_f, m)
        m = m - np.linalg.solve(H, slope) / 2
    return m, np.linalg.inv(-H)


def by_simplex(finish=lambda H: np.linalg.inv(-H)):
    def answer(log_f):
        m = optimize.minimize(lambda t: -log_f(np.array([t]))[0], [0, 0], method="Nelder-Mead").x
        return m, finish(derivatives(log_f, m)[1])

    return answer


def weigh(weights=lambda f, g: special.softmax(f - g), draw=lambda g, n, rng: g.rvs(n, rng)):
    def answer(log_f, g, n, rng):
        theta = draw(g, n, rng)
        return theta, weights(log_f(theta), g.logpdf(theta))

    return answer


def one_at_a_time(log_f, g, n, rng):
    theta = [g.rvs(random_state=rng) for _ in range(n)]
    log_w = np.array([log_f(np.array([t]))[0] - g.logpdf(t) for t in theta])
    return np.array(theta), np.exp(log_w - special.logsumexp(log_w))


def summary(h, w):
    mean = np.average(h, weights=w)
    return mean, np.linalg.norm(w * (h - mean)), w.sum() ** 2 / (w @ w)


def summary_by_terms(h, w):
    return [w @ h, len(h) * stats.sem(w * (h - w @ h)), 1 / sum(w_i**2 for w_i in w)]


def with_error(error):
    return lambda h, w: (w @ h, error(w @ (h - w @ h) ** 2, w), 1 / (w @ w))


# The answers below were written from the template alone.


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
    "challenger_log_posterior": [by_loop, by_scipy, log_posterior, log_posterior_loops],
    "challenger_laplace": [
        by_newton,
        by_simplex(),
        laplace,
        partial(laplace, method="Nelder-Mead"),
        partial(laplace, method="L-BFGS-B"),
    ],
    "challenger_weighted_draws": [
        weigh(),
        weigh(lambda f, g: np.exp(f - g - np.logaddexp.reduce(f - g))),
        weighted_draws,
    ],
    "challenger_summarise": [summary, summary_by_terms, summarise, summarise_loops],
}


WRONG = {
    "challenger_log_posterior": [
        (by_probabilities, "Use logarithms"),
        (lambda t, x, y, s: by_loop(t, x, y, math.inf), "prior is missing"),
        (lambda t, x, y, s: by_loop(t, x, y, s**0.5), "not its variance"),
        (lambda t, x, y, s: by_loop(t, x, y, 5), "posterior changes by"),
        (log_of_expit, "Use logarithms"),
        (s_not_squared, "not its variance"),
        (prior_in_the_loop, "once for every flight"),
    ],
    "challenger_laplace": [
        (by_simplex(lambda H: -H), "not been inverted"),
        (by_simplex(np.linalg.inv), "check the sign"),
        (by_simplex(lambda H: -1 / H), "as a whole"),
        (lambda log_f: by_newton(log_f, 1), "Its mode has"),
        (lambda log_f: (by_newton(log_f)[0] + 0.012, np.eye(2)), "That is near the mode"),
        (lambda log_f: by_newton(log_f, 300), "limit is 2,000"),
        (partial(laplace, sign=1), "for a minimum"),
        (partial(laplace, divisor=1), "Check the 4"),
        (partial(laplace, finish=lambda A: 1 / A), "inverts each entry"),
        (partial(laplace, finish=lambda A: -np.linalg.inv(A)), "check the sign"),
        (laplace_one_point, "For one point"),
    ],
    "challenger_weighted_draws": [
        (weigh(lambda f, g: np.exp(f - g) / np.exp(f - g).sum()), "near -2000"),
        (weigh(lambda f, g: special.softmax(f)), "density is missing"),
        (weigh(lambda f, g: np.exp(f - g - max(f - g))), "weights sum to"),
        (weigh(lambda f, g: lk.core.importance.normalized_weights(f - g)), "leaves the work"),
        (weigh(draw=lambda g, n, rng: g.rvs(n)), "random_state=rng"),
        (weigh(draw=lambda g, n, rng: rng.normal(size=(n, 2))), "squared distances"),
        (partial(weighted_draws, shift=lambda log_w: 0), "np.exp return for that"),
        (partial(weighted_draws, shift=np.mean), "-inf at some draws"),
        (partial(weighted_draws, ratio=0), "density is missing"),
    ],
    "challenger_summarise": [
        (lambda h, w: (np.mean(w * h), *summary(h, w)[1:]), "already add up"),
        (with_error(lambda v, w: np.sqrt(v / len(w))), "target itself"),
        (with_error(lambda v, w: np.sqrt(v * (w @ w))), "only a guide"),
        (lambda h, w: (*summary(h, w)[:2], 1 / (w @ w) / len(w)), "ESS / N"),
        (variance_for_error, "its square"),
        (error_from_ess, "only a guide"),
        (ess_as_share, "ESS / N"),
    ],
}


SLOW = {
    "challenger_weighted_draws": [one_at_a_time, weighted_draws_loops],
}
