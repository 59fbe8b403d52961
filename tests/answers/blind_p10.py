"""Model-written answers to project 10, made from its template alone."""

import numpy as np


def designer(axis=0, spread=np.std):
    def design(columns):
        scaled = (columns - columns.mean(axis=axis)) / spread(columns, axis=axis)
        return np.column_stack([np.ones(len(columns)), scaled])

    return design


def design_with_lists(columns):
    means, sds = [np.mean(c) for c in columns.T], [np.std(c) for c in columns.T]
    return [[1] + [(row[j] - means[j]) / sds[j] for j in range(len(row))] for row in columns]


def design_in_place(columns):
    columns -= columns.mean(axis=0)
    return np.column_stack([np.ones(len(columns)), columns / columns.std(axis=0)])


def tuner(two=2, step=lambda low, high: 2 / (low + high)):
    def best_step(X):
        c = np.linalg.eigvalsh(two * X.T @ X / len(X))
        eta = step(c[0], c[-1])
        return eta, max(abs(1 - eta * c))

    return best_step


def step_from_a_sum(X):
    H = sum(2 * np.outer(row, row) for row in X) / len(X)
    c = list(np.linalg.eigvalsh(H))
    return [2 / (min(c) + max(c)), (max(c) - min(c)) / (max(c) + min(c))]


def runner(slip=None):
    def descent(gradient, start, X, y, step, B, epochs, rng):
        theta, t, path = np.array(start, float), 0, [start]
        for epoch in range(epochs):
            if epoch == 0 or slip != "shuffles once":
                order = np.arange(len(y)) if rng is None else rng.permutation(len(y))
            if slip == "restarts t":
                t = 0
            for i in range(0, len(y) // B * B if slip == "drops the last" else len(y), B):
                rows = order[i : i + B]
                theta -= step(t) * gradient(theta, X[rows], y[rows])
                t += 1
            path.append(theta if slip == "no copy" else theta.copy())
        return np.array(path)

    return descent


def descent_with_lists(gradient, start, X, y, step, B, epochs, rng):
    theta, t, path, order = start, 0, [start], list(range(len(y)))
    for _ in range(epochs):
        if rng is not None:
            rng.shuffle(order)
        left = order
        while left:
            rows, left = left[:B], left[B:]
            theta = theta - step(t) * gradient(theta, X[rows], y[rows])
            t = t + 1
        path.append(theta)
    return path


def bootstrap(slip=None):
    def sampling_error(X, y, n, rng):
        least = np.mean((X @ np.linalg.lstsq(X, y)[0] - y) ** 2)
        found = []
        for _ in range(n):
            size = n if slip == "n rows" else len(y)
            rows = rng.choice(len(y), size, replace=slip != "no replacement")
            losses = (X @ np.linalg.lstsq(X[rows], y[rows])[0] - y) ** 2
            found.append(np.mean(losses[rows] if slip == "own rows" else losses) - least)
        return np.median(found) if slip == "median" else np.mean(found)

    return sampling_error


def row_by_row(X, y, n, rng):
    best, total = np.linalg.lstsq(X, y)[0], 0
    for _ in range(n):
        rows = [int(rng.random() * len(y)) for _ in y]
        theta = np.linalg.lstsq([X[i] for i in rows], [y[i] for i in rows])[0]
        for i in range(len(y)):
            total += ((X[i] @ theta - y[i]) ** 2 - (X[i] @ best - y[i]) ** 2) / len(y)
    return total / n


CORRECT = {
    "race_design": [designer(), design_with_lists],
    "race_best_step": [tuner(), step_from_a_sum],
    "race_descent": [runner(), descent_with_lists],
    "race_sampling_error": [bootstrap()],
}
SLOW = {"race_sampling_error": [row_by_row]}
WRONG = {
    "race_design": [
        (designer(axis=None), "its own mean"),
        (designer(spread=np.var), "by the variance"),
        (design_in_place, "changed argument 1"),
    ],
    "race_best_step": [
        (tuner(two=1), "factor 2"),
        (tuner(step=lambda low, high: 1 / high), "steepest direction"),
        (tuner(step=lambda low, high: 1 / (low + high)), "half of it"),
    ],
    "race_descent": [
        (runner("shuffles once"), "Shuffle before each"),
        (runner("restarts t"), "start again"),
        (runner("drops the last"), "their sizes"),
        (runner("no copy"), "in place"),
    ],
    "race_sampling_error": [
        (bootstrap("n rows"), "n counts the fits"),
        (bootstrap("no replacement"), "with replacement"),
        (bootstrap("own rows"), "original rows"),
        (bootstrap("median"), "too large for chance"),
    ],
}
