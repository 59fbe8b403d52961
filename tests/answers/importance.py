import math

import numpy as np
from scipy import special, stats

import lecturekit as lk


def pole(a, n, rng):
    return np.cos(rng.random(n) ** (1 / (1 - a))).mean() / (1 - a)


def pole_by_beta(a, n, rng):
    x = rng.beta(1 - a, 1, n)
    return np.mean(np.cos(x) * x**-a / stats.beta.pdf(x, 1 - a, 1))


def uniform_pole(a, n, rng):
    x = 1 - rng.random(n)
    return np.mean(np.cos(x) / x**a)


def zeros_outside(b, n, rng):
    x = rng.exponential(size=n)
    return np.mean(np.exp(x - x**2) * (x < b))


def dropped(b, n, rng):
    x = rng.exponential(size=n)
    return np.exp(x - x**2)[x < b].mean()


def cut_proposal(b, n, rng):
    c = 1 - math.exp(-b)
    x = -np.log1p(-c * rng.random(n))
    return c * np.exp(x - x**2).mean()


def waits(d, t, n, rng, factors=None):
    """Return the weights and the hits, from totals drawn directly."""
    scale = t / d
    total = rng.gamma(d, scale, n)
    return scale ** (d if factors is None else factors) * np.exp(total / scale - total), total > t


def wait(d, t, n, rng, factors=None):
    w, hit = waits(d, t, n, rng, factors)
    return np.mean(w * hit)


def wait_by_products(d, t, n, rng):
    x = -t / d * np.log1p(-rng.random((d, n)))
    w = np.prod(np.exp(-x) / (d / t * np.exp(-x * d / t)), axis=0)
    return w[x.sum(axis=0) > t].sum() / n


def wait_among_hits(d, t, n, rng):
    w, hit = waits(d, t, n, rng)
    return w[hit].mean()


def quantile(x, w, p, step=0):
    order = np.argsort(x)
    return x[order][np.argmax(np.cumsum(w[order]) / w.sum() >= p) + step]


def quantile_by_definition(x, log_w, p):
    total = special.logsumexp(log_w)
    return min(v for v in x if np.logaddexp.reduce(log_w[x <= v]) - total >= math.log(p))


def pole_terms(a, n, rng):
    return np.cos(rng.random(n) ** (1 / (1 - a))) / (1 - a)


def bell_terms(b, n, rng):
    x = rng.exponential(size=n)
    return np.exp(x - x**2) * (x < b)


def until_n_are_inside(b, n, rng):
    x = np.empty(0)
    while len(x) < n:
        more = rng.exponential(size=n)
        x = np.append(x, more[more < b])
    return (1 - math.exp(-b)) * np.exp(x - x**2)[:n].mean()


def wait_terms(d, t, n, rng):
    return np.prod(waits(d, t, n, rng), axis=0)


def share_times_mean_weight(d, t, n, rng):
    w, hit = waits(d, t, n, rng)
    return hit.mean() * w[hit].mean()


def wait_by_frozen_distributions(d, t, n, rng):
    total = 0
    for _ in range(n):
        g = stats.expon(scale=t / d)
        x = g.rvs(d, random_state=rng)
        if x.sum() > t:
            total += np.prod(np.exp(-x) / g.pdf(x))
    return total / n


def quantile_in_place(x, log_w, p):
    log_w -= log_w.max()
    return quantile(x, np.exp(log_w), p)


SLOW = {"importance_long_wait": [wait_by_frozen_distributions]}
CORRECT = {
    "importance_pole": [pole, pole_by_beta],
    "importance_cut_integral_bug": [
        zeros_outside,
        cut_proposal,
        lambda b, n, rng: (1 - math.exp(-b)) * dropped(b, n, rng),
    ],
    "importance_long_wait": [wait, wait_by_products, share_times_mean_weight],
    "importance_weighted_quantile": [
        lambda x, log_w, p: quantile(x, special.softmax(log_w), p),
        quantile_by_definition,
    ],
}
WRONG = {
    "importance_pole": [
        (lambda a, n, rng: (1 - a) * pole(a, n, rng), "not normalised"),
        (lambda a, n, rng: (1 - a) ** 2 * pole(a, n, rng), "constant, but should divide"),
        (lambda a, n, rng: np.cos(rng.random(n)).mean() / (1 - a), "the draws are uniform"),
        (lambda a, n, rng: pole(a, 2 * n, rng), "may take at most"),
        (lambda a, n, rng: pole_terms(a, n, rng)[1:].mean(), "all n draws used"),
        (lambda a, n, rng: pole_terms(a, n, rng).sum() / (n - 1), "exact value is"),
        (uniform_pole, "cancel the pole"),
        (lambda a, n, rng: pole(0.95 * a, n, rng), "too large to be random"),
        (lambda a, n, rng: pole(0.5, n, rng), r"\(0\.75, "),
    ],
    "importance_cut_integral_bug": [
        (until_n_are_inside, "n draws in total"),
        (lambda b, n, rng: bell_terms(b, n, rng).sum() / (n - 1), "divided by n"),
        (lambda b, n, rng: bell_terms(b, n, rng)[1:].mean(), "all n draws used"),
        (dropped, "remaining draws do not have"),
        (lambda b, n, rng: dropped(b, n, rng) / (1 - math.exp(-b)), "but should multiply"),
        (lambda b, n, rng: zeros_outside(b, n, rng) * (1 - math.exp(-b)), "twice"),
        (lambda b, n, rng: zeros_outside(np.inf, n, rng), "to infinity"),
        (lambda b, n, rng: zeros_outside(1.05 * b, n, rng), "too large to be random"),
        (lambda b, n, rng: zeros_outside(b, n // 4, rng), "all n draws"),
    ],
    "importance_long_wait": [
        (lambda d, t, n, rng: waits(d, t, n, rng)[1].mean(), "weights are missing"),
        (lambda d, t, n, rng: wait(d, t, n, rng, factors=0), "constant factor .* is missing"),
        (lambda d, t, n, rng: wait(d, t, n, rng, factors=1), "there are d of them"),
        (lambda d, t, n, rng: wait_by_products(d, t, n * d, rng), "n draws in total"),
        (lambda d, t, n, rng: wait_terms(d, t, n, rng).sum() / (n - 1), "divided by n"),
        (lambda d, t, n, rng: wait_terms(d, t, n, rng)[1:].mean(), "all n draws used"),
        (wait_among_hits, "hits alone"),
        (lambda d, t, n, rng: 1.05 * wait(d, t, n, rng), "too large to be random"),
        (lambda d, t, n, rng: np.prod(waits(d, t, n, rng), axis=0), "a single number"),
        (
            lambda d, t, n, rng: (
                lk.importance_estimate(
                    lambda x: x > t, stats.gamma(d), stats.gamma(d, scale=t / d), n, rng=rng
                ).value
            ),
            "leaves the work",
        ),
    ],
    "importance_weighted_quantile": [
        (lambda x, log_w, p: quantile(x, np.exp(log_w), p), "near -2000"),
        (lambda x, log_w, p: quantile(x, np.ones(len(x)), p), "without their weights"),
        (lambda x, log_w, p: quantile(np.sort(x), special.softmax(log_w), p), "not their weights"),
        (lambda x, log_w, p: quantile(x, special.softmax(log_w), p, -1), "one draw too early"),
        (lambda x, log_w, p: quantile(x, special.softmax(log_w), 0.5), r"0\.9\)"),
    ],
}
WRONG["importance_long_wait"].append(
    (lambda d, t, n, rng: np.mean(rng.exponential(d / t, (n, d)).sum(axis=1) > t), "rate or a mean")
)
WRONG["importance_weighted_quantile"].append(
    (
        lambda x, log_w, p: CORRECT["importance_weighted_quantile"][0](x, log_w, p + 1e-12),
        "exactly p",
    )
)
IN_PLACE = {"importance_weighted_quantile": [quantile_in_place]}
