import numpy as np
from scipy import optimize, stats

import lecturekit as lk


def with_ones(z):
    return np.column_stack([np.ones(len(z)), z])


def design_by_loop(columns, kind=float):
    X = np.ones((len(columns), columns.shape[1] + 1), kind)
    for j, column in enumerate(columns.T):
        X[:, j + 1] = (column - np.mean(column)) / np.std(column)
    return X


def from_curvatures(curvatures):
    def answer(X):
        c = curvatures(X)
        return 2 / (min(c) + max(c)), (max(c) - min(c)) / (max(c) + min(c))

    return answer


by_singular_values = from_curvatures(lambda X: 2 * np.linalg.svd(X)[1] ** 2 / len(X))


def by_search(X):
    H = 2 * X.T @ X / len(X)
    found = optimize.minimize_scalar(
        lambda eta: np.linalg.norm(np.eye(len(H)) - eta * H, 2),
        bounds=(0, 2),
        options={"xatol": 1e-9},
    )
    return found.x, found.fun


def descent(order=lambda n, rng: rng.permutation(n), count=lambda t, k, j: t, short=True):
    def answer(gradient, start, X, y, step, B, epochs, rng):
        theta, ends, t, n = start, [start], 0, len(y)
        for k in range(epochs):
            rows = np.arange(n) if rng is None else order(n, rng)
            for j, i in enumerate(range(0, n if short else n - B + 1, B)):
                batch = rows[i : i + B]
                theta = theta - step(count(t, k, j)) * gradient(theta, X[batch], y[batch])
                t += 1
            ends.append(theta)
        return ends

    return answer


def in_place(gradient, start, X, y, step, B, epochs, rng, keep=np.copy, apart=False):
    theta, table, ends, t = start.copy(), np.column_stack([X, y]), [start], 0
    for _ in range(epochs):
        if rng is not None:
            rng.shuffle(table[:, :-1] if apart else table)
        for batch in np.split(table, range(B, len(y), B)):
            theta -= step(t) * gradient(theta, batch[:, :-1], batch[:, -1])
            t += 1
        ends.append(keep(theta))
    return np.array(ends)


def shuffled_once(gradient, start, X, y, step, B, epochs, rng):
    rows = rng.permutation(len(y))
    return in_place(gradient, start, X[rows], y[rows], step, B, epochs, None)


def by_the_library(gradient, start, X, y, step, B, epochs, rng):
    return lk.gradient_descent(gradient, start, step, epochs, data=(X, y), batch_size=B).path


def bootstrap(own=False, subtract=True):
    def answer(X, y, n, rng):
        least, total = np.mean((X @ np.linalg.lstsq(X, y)[0] - y) ** 2), 0
        for _ in range(n):
            rows = rng.choice(len(y), len(y))
            losses = (X @ np.linalg.lstsq(X[rows], y[rows])[0] - y) ** 2
            total += np.mean(losses[rows] if own else losses) - least * subtract
        return total / n

    return answer


def by_weights(X, y, n, rng):
    counts = rng.multinomial(len(y), np.full(len(y), 1 / len(y)), n)
    weighted = counts[:, None] * X.T
    fits = np.linalg.solve(weighted @ X, weighted @ y[:, None])[..., 0]
    return np.mean(((fits - np.linalg.lstsq(X, y)[0]) @ X.T) ** 2)


# The answers below were written from the template alone.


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


def other_bootstrap(slip=None):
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
    "race_design": [
        design_by_loop,
        lambda columns: with_ones(stats.zscore(columns)),
        designer(),
        design_with_lists,
    ],
    "race_best_step": [by_singular_values, by_search, tuner(), step_from_a_sum],
    "race_descent": [
        descent(),
        descent(lambda n, rng: np.argsort(rng.random(n))),
        in_place,
        runner(),
        descent_with_lists,
    ],
    "race_sampling_error": [by_weights, bootstrap(), other_bootstrap()],
}


WRONG = {
    "race_design": [
        (lambda c: with_ones(stats.zscore(c, ddof=1)), "divisor n"),
        (lambda c: with_ones((c - c.mean()) / c.std()), "its own mean"),
        (lambda c: np.roll(design_by_loop(c), -1, axis=1), "first column"),
        (lambda c: design_by_loop(c, c.dtype), "fractions are lost"),
        (designer(axis=None), "its own mean"),
        (designer(spread=np.var), "by the variance"),
        (design_in_place, "changed argument 1"),
    ],
    "race_best_step": [
        (from_curvatures(lambda X: np.linalg.eigvalsh(2 * X.T @ X)), "not of the sum"),
        (from_curvatures(lambda X: np.linalg.eigvalsh(X.T @ X / len(X))), "factor 2"),
        (from_curvatures(lambda X: 2 * np.mean(X**2, axis=0)), "not the diagonal"),
        (lambda X: np.power(by_singular_values(X), [1, 2]), "factor for J"),
        (lambda X: (0.4254, 0.684), "was expected"),
        (tuner(two=1), "factor 2"),
        (tuner(step=lambda low, high: 1 / high), "steepest direction"),
        (tuner(step=lambda low, high: 1 / (low + high)), "half the best step size"),
    ],
    "race_descent": [
        (descent(count=lambda t, k, j: k), "not epochs"),
        (descent(count=lambda t, k, j: j), "start again"),
        (descent(count=lambda t, k, j: t + 1), "t = 0"),
        (descent(short=False), r"sizes are \[5, 5, 5, 5, 3\]"),
        (descent(lambda n, rng: rng.integers(n, size=n)), "exactly once"),
        (descent(lambda n, rng: np.roll(np.arange(n), rng.integers(n))), "equally likely"),
        (descent(lambda n, rng: np.random.default_rng().permutation(n)), "same generator gave two"),
        (shuffled_once, "Shuffle before each"),
        (lambda *args: in_place(*args, apart=True), "do not go with"),
        (lambda *args: in_place(*args, keep=np.asarray), "changed in place"),
        (lambda *args: in_place(*args)[1:], "must return 4 rows"),
        (lambda *args: in_place(*args[:-1], args[-1] or np.random.default_rng(0)), "order given"),
        (by_the_library, "leaves the work"),
        (runner("shuffles once"), "Shuffle before each"),
        (runner("restarts t"), "start again"),
        (runner("drops the last"), "their sizes"),
        (runner("no copy"), "in place"),
    ],
    "race_sampling_error": [
        (bootstrap(subtract=False), "Subtract its minimum"),
        (bootstrap(own=True), "original rows"),
        (lambda X, y, n, rng: by_weights(X, y, n, rng) * n / (n - 1), "divided by n"),
        (lambda X, y, n, rng: by_weights(X, y, 5, rng), "all n fits"),
        (lambda X, y, n, rng: by_weights(X, y, n - 1, rng), "fits left out"),
        (lambda X, y, n, rng: 3.4e-4, "depend on the draws"),
        (other_bootstrap("n rows"), "n counts the fits"),
        (other_bootstrap("no replacement"), "with replacement"),
        (other_bootstrap("own rows"), "original rows"),
        (other_bootstrap("median"), "too large to be random"),
    ],
}


SLOW = {
    "race_sampling_error": [row_by_row],
}
