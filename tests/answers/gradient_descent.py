import math

import numpy as np

import lecturekit as lk


def by_hand(theta, x, y):
    a, b = theta
    e = np.exp(-b * x)
    return np.array([2 * np.mean((a * e - y) * e), -2 * np.mean((a * e - y) * a * x * e)])


def by_complex_step(theta, x, y):
    def risk(a, b):
        return np.mean((a * np.exp(-b * x) - y) ** 2)

    return [risk(*(theta + 1e-20j * unit)).imag / 1e-20 for unit in np.eye(2)]


def neighbours(first, last):
    def answer(x, y, k):
        ranked = [sorted(range(len(x)), key=lambda j: abs(x[j] - point)) for point in x]
        return np.mean([(y[r[first : k + last]].mean() - y[r[0]]) ** 2 for r in ranked])

    return answer


def by_masking(x, y, k):
    distance = np.subtract.outer(x, x) ** 2 + np.diag(np.full(len(x), np.inf))
    return np.mean((y[np.argpartition(distance, k)[:, :k]].mean(axis=1) - y) ** 2)


def velocity(gradient, start, eta, beta, steps, keep=np.copy, own=np.copy):
    theta, v, path = own(start), np.zeros(len(start)), [keep(start)]
    for _ in range(steps):
        v = beta * v + gradient(theta)
        theta -= eta * v
        path.append(keep(theta))
    return path


def by_the_library(gradient, start, eta, beta, steps):
    return lk.gradient_descent(gradient, start, eta, steps).path


def two_points(gradient, start, eta, beta, steps, before=1):
    path = np.tile(start, (steps + 2, 1))
    path[0] *= before
    for t in range(1, steps + 1):
        path[t + 1] = (1 + beta) * path[t] - beta * path[t - 1] - eta * gradient(path[t])
    return path[1:]


def by_search(v, error):
    n, s = len(v), v.std(ddof=1)
    return next(B for B in range(1, n + 1) if s * math.sqrt((1 - B / n) / B) <= error)


def fractional(v, error):
    return len(v) * v.var() / (v.var() + (len(v) - 1) * error**2)


CORRECT = {
    "descent_decay_gradient": [by_hand, by_complex_step],
    "descent_neighbours_bug": [neighbours(1, 1), by_masking],
    "descent_momentum": [velocity, two_points],
    "descent_batch_size": [by_search, lambda v, error: np.ceil(fractional(v, error))],
}
WRONG = {
    "descent_decay_gradient": [
        (lambda t, x, y: len(x) * by_hand(t, x, y), "gradient of the sum"),
        (lambda t, x, y: by_hand(t, x, y) / 2, "factor 2"),
        (lambda t, x, y: by_hand(t, x, y) * [1, -1], "chain rule"),
        (lambda t, x, y: by_hand(t, x, y) * len(x) / (len(x) - 1), "not by n − 1"),
        (lambda t, x, y: 1.05 * by_hand(t, x, y), "was expected"),
        (lambda t, x, y: by_hand(t, x, y)[:, None], r"shape \(2, 1\)"),
    ],
    "descent_neighbours_bug": [
        (neighbours(0, 0), "training error"),
        (neighbours(1, 0), "only k − 1"),
        (neighbours(0, 1), "should not be there"),
        (lambda x, y, k: by_masking(x, y, k) * len(x) / (len(x) - 1), "divide the sum by n"),
        (lambda x, y, k: by_masking(x, y, 3), r", 1\)"),
    ],
    "descent_momentum": [
        (lambda g, s, eta, beta, n: velocity(g, s, eta, 0, n), "plain descent"),
        (lambda g, s, eta, beta, n: velocity(g, s, eta * (1 - beta), beta, n), "1 − β"),
        (lambda *args: velocity(*args, keep=np.asarray), "Every row after the start"),
        (lambda g, s, *rest: velocity(g, s + 0, *rest, np.asarray, np.asarray), "Every row is"),
        (lambda *args: velocity(*args)[1:], "Is the start left out"),
        (lambda *args: velocity(*args)[:-1], "needs 7"),
        (lambda *args: two_points(*args, before=0), "no move before it"),
        (by_the_library, "leaves the work"),
    ],
    "descent_batch_size": [
        (lambda v, error: math.ceil(v.var(ddof=1) / error**2), "with replacement"),
        (lambda v, error: int(fractional(v, error)), "Round up"),
        (lambda v, error: math.ceil(1 / (error**2 / v.var() + 1 / len(v))), "ddof=1"),
        (fractional, "whole number"),
        (lambda v, error: by_search(v, math.sqrt(error)), "not a variance"),
    ],
}
IN_PLACE = {"descent_momentum": [lambda *args: velocity(*args, own=np.asarray)]}
