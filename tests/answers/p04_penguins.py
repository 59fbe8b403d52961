import math

import numpy as np
from scipy import special

import lecturekit as lk


def normals_by_loop(n, rng):
    draws = []
    while len(draws) < n:
        x, y = 2 * rng.random() - 1, rng.uniform(-1, 1)
        if 0 < (s := x * x + y * y) < 1:
            draws.append(x * math.sqrt(-2 * math.log(s) / s))
    return draws


def throw(points, rng, low=-1, two=2):
    x, y = rng.uniform(low, 1, points), rng.uniform(low, 1, points)
    s = x * x + y * y
    return (np.array([x, y]) * np.sqrt(-two * np.log(s) / s))[:, s < 1].ravel()


def by_blocks(**slip):
    def answer(n, rng):
        z = np.empty(0)
        while len(z) < n:
            z = np.append(z, throw(n, rng, **slip))
        return z[:n]

    return answer


def by_rows(empty=lambda S: np.zeros(S.shape), least=1e-12, earlier=lambda j: range(j)):
    def answer(S):
        L = empty(S)
        for i in range(len(S)):
            for j in range(i + 1):
                rest = S[i, j] - sum(L[i, k] * L[j, k] for k in earlier(j))
                if i == j and rest > least * S[j, j]:
                    L[i, j] = math.sqrt(rest)
                elif i > j and L[j, j]:
                    L[i, j] = rest / L[j, j]
        return L

    return answer


def by_elimination(S, copy=True):
    floor, S, L = 1e-12 * S.diagonal(), S.astype(float, copy=copy), np.zeros(S.shape)
    for j in range(len(S)):
        if S[j, j] > floor[j]:
            L[j:, j] = S[j:, j] / np.sqrt(S[j, j])
            S -= np.outer(L[:, j], L[:, j])
    return L


def by_label(order=np.unique, share=np.mean, cov=lambda x: np.cov(x, rowvar=False)):
    def answer(X, labels):
        masks = [labels == label for label in order(labels)]
        return [*map(share, masks)], [X[m].mean(0) for m in masks], [cov(X[m]) for m in masks]

    return answer


def scatter(x):
    return sum(np.outer(row, row) for row in x - x.mean(0)) / (len(x) - 1)


def mixture_by_loop(weights, means, factors, normals, n, rng):
    rows = []
    for _ in range(n):
        u, k = rng.random(), 0
        while u > weights[k] and k < len(weights) - 1:
            u, k = u - weights[k], k + 1
        rows.append(means[k] + factors[k] @ normals(len(means[k]), rng))
    return rows


def choose(weights, n, rng):
    return np.searchsorted(np.cumsum(weights)[:-1], rng.random(n))


def by_quota(weights, n, rng):
    groups = np.searchsorted(np.cumsum(weights)[:-1], (np.arange(n) + 0.5) / n)
    return groups[rng.random(n).argsort()]


def mixed(choose=choose, matrix=lambda factors, k: factors[k], noise=lambda z: z):
    def answer(weights, means, factors, normals, n, rng):
        k, z = choose(weights, n, rng), normals(n * means.shape[1], rng).reshape(n, -1, 1)
        return means[k] + (matrix(factors, k) @ noise(z))[..., 0]

    return answer


def blended(weights, means, factors, *rest):
    parts = (mixed()([1], means[[k]], factors[[k]], *rest) for k in range(len(weights)))
    return sum(w * part for w, part in zip(weights, parts, strict=True))


CORRECT = {
    "penguins_normals": [normals_by_loop, by_blocks()],
    "penguins_factor": [by_rows(), by_elimination],
    "penguins_groups": [by_label(), by_label(cov=scatter)],
    "penguins_mixture": [mixture_by_loop, mixed()],
}
WRONG = {
    "penguins_normals": [
        (lambda n, rng: special.ndtri(rng.random(n)), "polar method rejects"),
        (lambda n, rng: throw(n + 100, rng)[:n], "until it has enough"),
        (lambda n, rng: throw(n, rng), "was expected"),
        (by_blocks(low=0), "No draw is negative"),
        (by_blocks(two=1), "mean of R²"),
        (lambda n, rng: lk.polar_normal(n, rng=rng), "hands the work"),
    ],
    "penguins_factor": [
        (np.linalg.cholesky, "LinAlgError"),
        (lambda S: np.linalg.cholesky(S + 1e-13 * np.diag(S.diagonal())), "column must be zero"),
        (lambda S: by_rows()(S).T, "zeros above"),
        (by_rows(empty=np.zeros_like), "integer type"),
        (by_rows(earlier=lambda j: range(min(j, 1))), "Which of them"),
        (lambda S: by_elimination(S, copy=False), "changed argument 1"),
    ],
    "penguins_groups": [
        (by_label(share=np.sum), "These are counts"),
        (by_label(order=lambda labels: np.unique(labels)[::-1]), "sorted order"),
        (by_label(cov=lambda x: np.cov(x.T, ddof=0)), "one less"),
        (by_label(cov=lambda x: np.corrcoef(x.T)), "covariances have"),
        (by_label(cov=np.cov), "was expected"),
    ],
    "penguins_mixture": [
        (mixed(matrix=lambda L, k: L[k].swapaxes(1, 2)), "for a row"),
        (mixed(matrix=lambda L, k: L[k] @ L[k].swapaxes(1, 2)), "not by its factor|far from"),
        (mixed(matrix=lambda L, k: L[0 * k]), "another group"),
        (mixed(noise=lambda z: z[:, :1] + 0 * z), "normal of its own"),
        (mixed(lambda w, n, rng: np.sort(choose(w, n, rng))), "sorted"),
        (mixed(lambda w, n, rng: (len(w) * rng.random(n)).astype(int)), "weights is not used"),
        (mixed(by_quota), "at random"),
        (blended, "not an average"),
    ],
}
