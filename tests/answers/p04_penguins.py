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


# The answers below were written from the template alone.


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


def other_by_rows(Sigma):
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
    "penguins_normals": [normals_by_loop, by_blocks(), normals, one_throw()],
    "penguins_factor": [by_rows(), by_elimination, by_columns(), other_by_rows],
    "penguins_groups": [by_label(), by_label(cov=scatter), groups(), groups_with_lists],
    "penguins_mixture": [mixture_by_loop, mixed(), mixture(), bird_by_bird],
}


WRONG = {
    "penguins_normals": [
        (lambda n, rng: special.ndtri(rng.random(n)), "polar method rejects"),
        (lambda n, rng: throw(n + 100, rng)[:n], "until it has enough"),
        (lambda n, rng: throw(n, rng), "was expected"),
        (by_blocks(low=0), "No draw is negative"),
        (by_blocks(two=1), "mean of R²"),
        (lambda n, rng: lk.polar_normal(n, rng=rng), "leaves the work"),
        (one_throw(low=0), "No draw is negative"),
        (one_throw(scale=lambda s: math.sqrt(-2 * math.log(s))), "of the draws"),
        (one_throw(trim=False), r"shape \(8,\)"),
        (throws_once, "until it has enough"),
    ],
    "penguins_factor": [
        (np.linalg.cholesky, "LinAlgError"),
        (lambda S: np.linalg.cholesky(S + 1e-13 * np.diag(S.diagonal())), "column must be zero"),
        (lambda S: by_rows()(S).T, "zeros above"),
        (by_rows(empty=np.zeros_like), "integer type"),
        (by_rows(earlier=lambda j: range(min(j, 1))), "Which of them"),
        (lambda S: by_elimination(S, copy=False), "changed argument 1"),
        (by_columns(zeros=np.zeros_like), "integer type"),
        (by_columns(limit=lambda variance: 0), "own variance|must be zero"),
        (by_columns(limit=lambda variance: 1e-12), "own variance"),
    ],
    "penguins_groups": [
        (by_label(share=np.sum), "These are counts"),
        (by_label(order=lambda labels: np.unique(labels)[::-1]), "sorted order"),
        (by_label(cov=lambda x: np.cov(x.T, ddof=0)), "one less"),
        (by_label(cov=lambda x: np.corrcoef(x.T)), "covariances have"),
        (by_label(cov=np.cov), "was expected"),
        (groups(cov=lambda rows: np.cov(rows.T, ddof=0)), "one less"),
        (groups(share=np.sum), "These are counts"),
        (groups(order=dict.fromkeys), "sorted order"),
        (groups(cov=np.cov), "ValueError"),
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
        (mixture(rule="nji,nj->ni"), "(?s)3000, rng.*for a row"),
        (mixture(order=np.sort), "sorted"),
        (mixture(cuts=np.sort), "cumulative sums"),
        (fresh_uniform_for_each_group, "one uniform"),
    ],
}
