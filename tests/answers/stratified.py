import itertools

import numpy as np
from scipy import stats

import lecturekit as lk


def variances(p, mu, sigma):
    return np.array([p @ (sigma**2 + mu**2) - (p @ mu) ** 2, p @ sigma**2, (p @ sigma) ** 2])


def needed_from_shares(p, mu, sigma, stderr):
    p_used, sigma_used = p[sigma > 0], sigma[sigma > 0]
    q = p_used * sigma_used / (p @ sigma)
    neyman = np.sum(p_used**2 * sigma_used**2 / q)
    return [int(np.ceil(v / stderr**2)) for v in (*variances(p, mu, sigma)[:2], neyman)]


def by_stratum(h, edges, n, rng):
    pairs = list(itertools.pairwise(edges))
    return sum((b - a) * h(rng.uniform(a, b, n // len(pairs))).mean() for a, b in pairs)


def by_weights(h, edges, n, rng):
    K = len(edges) - 1
    j = np.arange(n) % K
    widths = np.diff(edges)[j]
    return np.mean(K * widths * h(edges[j] + widths * rng.random(n)))


def pooled(h, edges, n, rng):
    K = len(edges) - 1
    return np.ptp(edges) * h(rng.uniform(edges[:-1], edges[1:], (n // K, K))).mean()


def by_library(h, edges, n, rng):
    dist = stats.uniform(edges[0], np.ptp(edges))
    return np.ptp(edges) * lk.stratified_estimate(h, dist, n, strata=edges, rng=rng).value


def square_by_loop(h, k, n, rng):
    total = 0
    for i, j in itertools.product(range(k), repeat=2):
        x, y = rng.random((2, n // k**2))
        total += h((i + x) / k, (j + y) / k).mean() / k**2
    return total


def square(place):
    def answer(h, k, n, rng):
        x, y = place(*np.divmod(np.arange(n) % k**2, k), *rng.random((2, n)), k)
        return h(x / k, y / k).mean()

    return answer


def latin(slices=None, places=None):
    def answer(D, n, rng):
        j = slices(D, n, rng) if slices else rng.random((n, D)).argsort(axis=0)
        return (j + (places(D, n, rng) if places else rng.random((n, D)))) / n

    return answer


def first_column_in_order(D, n, rng):
    return np.transpose([np.arange(n), *(rng.permutation(n) for _ in range(D - 1))])


def shuffled_by_rows(D, n, rng):
    return rng.permutation(np.tile(np.arange(n)[:, None], D))


def shifted(D, n, rng):
    return (np.arange(n)[:, None] + rng.integers(n, size=D)) % n


def own_seed(D, n, rng):
    return np.random.default_rng(1).random((n, D)).argsort(axis=0)


def one_left_out(h, edges, n, rng):
    K = len(edges) - 1
    return np.diff(edges) @ h(rng.uniform(edges[:-1], edges[1:], (n // K, K)))[1:].mean(axis=0)


def square_by_frozen_distributions(h, k, n, rng):
    total = 0
    for i, j, _ in itertools.product(range(k), range(k), range(n // k**2)):
        total += h(*stats.uniform([i / k, j / k], 1 / k).rvs(random_state=rng))
    return total / n


SLOW = {"stratified_square": [square_by_frozen_distributions]}
CORRECT = {
    "stratified_draws_needed": [
        lambda p, mu, sigma, stderr: variances(p, mu, sigma) / stderr**2,
        needed_from_shares,
    ],
    "stratified_uneven_bug": [by_stratum, by_weights],
    "stratified_square": [square_by_loop, square(lambda i, j, u, v, k: (i + u, j + v))],
    "stratified_latin_hypercube": [
        latin(),
        latin(first_column_in_order),
        lambda D, n, rng: rng.permuted((np.arange(1, n + 1) - rng.random((D, n))) / n, axis=1).T,
    ],
}
WRONG = {
    "stratified_draws_needed": [
        (lambda p, m, s, e: variances(p, m, s) / e, "square of stderr"),
        (lambda p, m, s, e: variances(p, m, s), "variances of one draw"),
        (lambda p, m, s, e: variances(p, 0 * m, s) / e**2, "between the strata too"),
        (lambda p, m, s, e: np.r_[variances(p, m, s)[:2], p**2 @ s**2] / e**2, "square of a sum"),
        (lambda p, m, s, e: 1.05 * variances(p, m, s) / e**2, "was expected"),
        (lambda p, m, s, e: p @ s**2 / e**2, r"shape \(3,\)"),
    ],
    "stratified_uneven_bug": [
        (pooled, "whatever its width"),
        (lambda h, e, n, rng: by_stratum(h, e, n, rng) / np.ptp(e), "not its integral"),
        (lambda h, e, n, rng: pooled(h, e[[0, -1]], n, rng), "same fixed number"),
        (lambda h, e, n, rng: 1.05 * by_stratum(h, e, n, rng), "too large to be random error"),
        (lambda h, e, n, rng: by_stratum(h, e, 1200, rng), "Is n used"),
        (lambda h, e, n, rng: by_stratum(h, e, n * (len(e) - 1), rng), "n in total"),
        (one_left_out, "every draw used"),
        (lambda h, e, n, rng: by_stratum(h, e, n, rng) * n / (n - 1), "divided by|random error"),
        (by_library, "leaves the work"),
    ],
    "stratified_square": [
        (square(lambda i, j, u, v, k: (i + u, i + v)), "diagonal"),
        (square(lambda i, j, u, v, k: (i + u, j + u)), "each need their own uniform"),
        (square(lambda i, j, u, v, k: (u, v)), "first cell"),
        (square(lambda i, j, u, v, k: (i + u, k * v)), "both x and y"),
        (square(lambda i, j, u, v, k: (i + 0.5, j + 0.5)), "same result"),
        (lambda h, k, n, rng: square_by_loop(h, k, n * k**2, rng), "n in total"),
        (
            lambda h, k, n, rng: square_by_loop(h, k, n, rng) * n / (n - 1),
            "divided by|random error",
        ),
        (lambda h, k, n, rng: k * square_by_loop(h, k, n, rng), "not 1/k"),
        (lambda h, k, n, rng: square_by_loop(h, 2, n, rng), "both x and y"),
    ],
    "stratified_latin_hypercube": [
        (lambda D, n, rng: rng.random((n, D)), "exactly one value"),
        (lambda D, n, rng: latin()(D, n, rng).T, r"shape \(5, 2\)"),
        (lambda D, n, rng: stats.qmc.LatinHypercube(D, rng=rng).random(n), "scipy's `QMCEngine"),
        (latin(shuffled_by_rows), "each coordinate separately"),
        (latin(shifted), "each coordinate separately"),
        (latin(own_seed), "paired the slices in the same way"),
        (latin(places=lambda D, n, rng: 0.5), "same position"),
        (latin(places=lambda D, n, rng: rng.random((n, 1))), "equal positions"),
        (latin(places=lambda D, n, rng: rng.random(D)), "A whole column"),
        (latin(places=lambda D, n, rng: 0.95 * rng.random((n, D))), "should"),
    ],
}
