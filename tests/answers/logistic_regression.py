import numpy as np
from scipy import optimize
from scipy.special import expit

import lecturekit as lk


def penalised(theta, X, y, l2, sigmoid=expit):
    return (sigmoid(X @ theta) - y) @ X + l2 * theta * (np.arange(len(theta)) > 0)


def by_tanh(theta, X, y, l2):
    total = sum(((1 + np.tanh(x @ theta / 2)) / 2 - t) * x for x, t in zip(X, y, strict=True))
    total[1:] += l2 * theta[1:]
    return total


def cut(X, y, B):
    return [(X[i : i + B], y[i : i + B]) for i in range(0, len(y), B)]


def by_keys(X, y, B, rng):
    order = rng.random(len(y)).argsort()
    return cut(X[order], y[order], B)


def by_stacking(X, y, B, rng):
    table = np.column_stack([X, y])
    rng.shuffle(table)
    return [(part[:, :-1], part[:, -1]) for part in np.split(table, range(B, len(y), B))]


def in_place(X, y, B, rng):
    order = rng.permutation(len(y))
    X[:], y[:] = X[order], y[order]
    return cut(X, y, B)


def with_replacement(X, y, B, rng):
    rows = rng.integers(len(y), size=len(y))
    return cut(X[rows], y[rows], B)


def whole_batches_shuffled(X, y, B, rng):
    batches = cut(X, y, B)
    return [batches[i] for i in rng.permutation(len(batches))]


def poisson_by_descent(X, y, steps=3000):
    theta = np.zeros(X.shape[1])
    for _ in range(steps):
        theta -= 0.1 * X.T @ (np.exp(X @ theta) - y) / len(y)
    return theta


def poisson_by_search(X, y):
    return optimize.minimize(lambda t: np.mean(np.exp(X @ t) - y * (X @ t)), 0 * X[0]).x


def poisson_by_the_library(X, y):
    return lk.newton(
        lambda t: X.T @ (np.exp(X @ t) - y), lambda t: X.T * np.exp(X @ t) @ X, 0 * X[0]
    ).theta


def mixed_by(factor):
    def answer(x, theta, cov, n, rng):
        return expit(x @ (theta[:, None] + factor(cov) @ rng.normal(size=(len(x), n)))).mean()

    return answer


def by_the_score(x, theta, cov, n, rng):
    return expit(rng.normal(x @ theta, np.sqrt(x @ cov @ x), n)).mean()


def by_uniforms(x, theta, cov, n, rng):
    u, v = rng.random((2, n, len(x)))
    z = np.sqrt(-2 * np.log1p(-u)) * np.cos(2 * np.pi * v)
    return expit((theta + z @ np.linalg.cholesky(cov).T) @ x).mean()


def one_at_a_time(x, theta, cov, n, rng):
    return sum(expit(rng.multivariate_normal(theta, cov) @ x) for _ in range(n)) / n


CORRECT = {
    "logistic_penalised_gradient": [penalised, by_tanh],
    "logistic_batches_bug": [by_keys, by_stacking],
    "logistic_poisson": [poisson_by_descent, poisson_by_search],
    "logistic_average_prediction": [
        mixed_by(np.linalg.cholesky),
        by_the_score,
        by_uniforms,
        lambda x, theta, cov, n, rng: expit(rng.multivariate_normal(theta, cov, n) @ x).mean(),
    ],
}
SLOW = {"logistic_average_prediction": [one_at_a_time]}
WRONG = {
    "logistic_penalised_gradient": [
        (lambda t, X, y, l2: penalised(t, X, y, 0) + l2 * t, "intercept"),
        (lambda t, X, y, l2: penalised(t, X, y, 2 * l2), "counted twice"),
        (lambda t, X, y, l2: penalised(t, X, y, l2 * len(y)) / len(y), "mean loss"),
        (lambda t, X, y, l2: X.T @ (expit(X @ t) - t), "ValueError"),
        (lambda t, X, y, l2: X.T @ (expit(X @ t) - y[:, None]), r"shape \(3, 20\)"),
        (lambda *args: penalised(*args, lambda z: np.exp(z) / (1 + np.exp(z))), "overflow"),
    ],
    "logistic_batches_bug": [
        (lambda X, y, B, rng: cut(rng.permutation(X), rng.permutation(y), B), "another row's"),
        (lambda X, y, B, rng: cut(rng.permutation(X), y, B), "another row's"),
        (lambda X, y, B, rng: by_keys(X, y, B, rng)[: len(y) // B], "after the last full batch"),
        (lambda X, y, B, rng: cut(X, y, B), "shuffled again"),
        (lambda X, y, B, rng: by_keys(X, y, B, np.random.default_rng(1)), "shuffled again"),
        (lambda X, y, B, rng: by_keys(X, y, B, np.random.default_rng()), "two different"),
        (whole_batches_shuffled, "first two rows in one batch"),
        (with_replacement, "exactly once"),
        (lambda X, y, B, rng: (X, y), "list of pairs"),
    ],
    "logistic_poisson": [
        (lambda X, y: np.linalg.lstsq(X, y)[0], "least squares on the counts"),
        (lambda X, y: np.linalg.lstsq(X, y - 1)[0], "after step 1"),
        (lambda X, y: poisson_by_descent(X, y, 10), "take more steps"),
        (lambda X, y: -poisson_by_descent(X, y), "against differences"),
        (poisson_by_the_library, "leaves the work"),
    ],
    "logistic_average_prediction": [
        (mixed_by(lambda cov: cov), "covariance itself"),
        (mixed_by(lambda cov: np.linalg.cholesky(cov).T), "transposed"),
        (mixed_by(lambda cov: np.diag(np.sqrt(cov.diagonal()))), "independent"),
        (lambda x, t, cov, n, rng: expit(rng.multivariate_normal(t, cov, n).mean(0) @ x), "mean"),
        (lambda x, t, cov, n, rng: by_the_score(x, t, cov, n // 10, rng), "all n draws"),
        (lambda x, t, cov, n, rng: by_the_score(x, t, cov, n - 1, rng), "all n draws"),
        (lambda x, t, cov, n, rng: by_the_score(x, t, cov, n, rng) * n / (n - 1), "divided by n"),
        (
            lambda x, t, cov, n, rng: mixed_by(np.linalg.cholesky)(x, t, cov, 2 * n, rng),
            "more than n draws",
        ),
    ],
}
IN_PLACE = {"logistic_batches_bug": [in_place]}
