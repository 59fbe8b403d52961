"""Model-written answers to project 4, made from its template alone."""

import math

import numpy as np


def normals(n, rng):
    z = np.empty(0)
    while len(z) < n:
        v = rng.uniform(-1, 1, (n, 2))
        s = (v**2).sum(axis=1)
        keep = (s > 0) & (s < 1)
        z = np.append(z, v[keep] * np.sqrt(-2 * np.log(s[keep, None]) / s[keep, None]))
    return z[:n]


def one_throw(low=-1, scale=lambda s: math.sqrt(-2 * math.log(s) / s), trim=True):
    def standard_normals(n, rng):
        z = []
        while len(z) < n:
            a, b = rng.uniform(low, 1), rng.uniform(low, 1)
            s = a * a + b * b
            if 0 < s < 1:
                z += [a * scale(s), b * scale(s)]
        return z[:n] if trim else z

    return standard_normals


def throws_once(n, rng):
    v = rng.uniform(-1, 1, (n + 20, 2))
    s = (v**2).sum(axis=1)
    keep = (s > 0) & (s < 1)
    return (v[keep] * np.sqrt(-2 * np.log(s[keep, None]) / s[keep, None])).ravel()[:n]


def by_columns(zeros=lambda S: np.zeros(S.shape), limit=lambda variance: 1e-12 * variance):
    def cholesky(Sigma):
        L = zeros(Sigma)
        for j in range(len(L)):
            rest = Sigma[j:, j] - L[j:, :j] @ L[j, :j]
            if rest[0] > limit(Sigma[j, j]):
                L[j:, j] = rest / np.sqrt(rest[0])
        return L

    return cholesky


def by_rows(Sigma):
    D = len(Sigma)
    L = [[0] * D for _ in range(D)]
    for i in range(D):
        for j in range(i + 1):
            rest = Sigma[i][j] - sum(L[i][k] * L[j][k] for k in range(j))
            if i == j and rest > 1e-12 * Sigma[j][j]:
                L[j][j] = math.sqrt(rest)
            elif i > j and L[j][j] != 0:
                L[i][j] = rest / L[j][j]
    return L


def groups(cov=lambda rows: np.cov(rows.T), share=np.mean, order=np.unique):
    def fit_groups(X, labels):
        masks = [labels == name for name in order(labels)]
        weights, means = [share(m) for m in masks], [X[m].mean(axis=0) for m in masks]
        return np.array(weights), np.array(means), np.array([cov(X[m]) for m in masks])

    return fit_groups


def groups_with_lists(X, labels):
    weights, means, covs = [], [], []
    for name in sorted(set(labels)):
        rows = [X[i] for i in range(len(X)) if labels[i] == name]
        mean = sum(rows) / len(rows)
        weights.append(len(rows) / len(X))
        means.append(mean)
        covs.append(sum(np.outer(r - mean, r - mean) for r in rows) / (len(rows) - 1))
    return weights, means, covs


def mixture(rule="nij,nj->ni", order=np.asarray, cuts=np.cumsum):
    def sample_mixture(weights, means, factors, normals, n, rng):
        k = order(np.searchsorted(cuts(weights)[:-1], rng.random(n)))
        z = normals(n * means.shape[1], rng).reshape(n, -1)
        return means[k] + np.einsum(rule, factors[k], z)

    return sample_mixture


def bird_by_bird(weights, means, factors, normals, n, rng):
    rows = []
    for _ in range(n):
        u, k = rng.random(), 0
        while k < len(weights) - 1 and u > sum(weights[: k + 1]):
            k += 1
        rows.append(means[k] + factors[k] @ normals(len(means[k]), rng))
    return rows


def fresh_uniform_for_each_group(weights, means, factors, normals, n, rng):
    rows = []
    for _ in range(n):
        k = 0
        while k < len(weights) - 1 and rng.random() > sum(weights[: k + 1]):
            k += 1
        rows.append(means[k] + factors[k] @ normals(len(means[k]), rng))
    return rows


CORRECT = {
    "penguins_normals": [normals, one_throw()],
    "penguins_factor": [by_columns(), by_rows],
    "penguins_groups": [groups(), groups_with_lists],
    "penguins_mixture": [mixture(), bird_by_bird],
}
WRONG = {
    "penguins_normals": [
        (one_throw(low=0), "No draw is negative"),
        (one_throw(scale=lambda s: math.sqrt(-2 * math.log(s))), "of the draws"),
        (one_throw(trim=False), r"shape \(8,\)"),
        (throws_once, "until it has enough"),
    ],
    "penguins_factor": [
        (by_columns(zeros=np.zeros_like), "integer type"),
        (by_columns(limit=lambda variance: 0), "own variance|must be zero"),
        (by_columns(limit=lambda variance: 1e-12), "own variance"),
    ],
    "penguins_groups": [
        (groups(cov=lambda rows: np.cov(rows.T, ddof=0)), "one less"),
        (groups(share=np.sum), "These are counts"),
        (groups(order=dict.fromkeys), "sorted order"),
        (groups(cov=np.cov), "ValueError"),
    ],
    "penguins_mixture": [
        (mixture(rule="nji,nj->ni"), "(?s)3000, rng.*for a row"),
        (mixture(order=np.sort), "sorted"),
        (mixture(cuts=np.sort), "cumulative sums"),
        (fresh_uniform_for_each_group, "one uniform"),
    ],
}
