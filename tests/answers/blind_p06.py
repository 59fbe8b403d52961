"""Model-written answers to project 6, made from its template alone."""

import math
from functools import partial

import numpy as np


def log_posterior(k, durations):
    logs, n = np.log(durations), len(durations)
    return n * np.log(k) + (k - 1) * logs.sum() - n * np.logaddexp.reduce(k * logs)


def log_posterior_that_overflows(k, durations):
    logs, n = np.log(durations), len(durations)
    return n * np.log(k) + (k - 1) * logs.sum() - n * np.log(np.sum(durations ** float(k)))


def log_posterior_without_power(k, durations):
    return log_posterior(k, durations) - (len(durations) - 1) * np.log(k)


def pieces(points, values, midway=False, left=0.0):
    k = len(points)
    b = [(values[i + 1] - values[i]) / (points[i + 1] - points[i]) for i in range(k - 1)]
    a = [values[i] - b[i] * points[i] for i in range(k - 1)]
    chords, z = [0, 1], [left, points[0], points[1]]
    for i in range(1, k - 2):
        cross = (a[i + 1] - a[i - 1]) / (b[i - 1] - b[i + 1])
        chords += [i - 1, i + 1]
        z += [(points[i] + points[i + 1]) / 2 if midway else cross, points[i + 1]]
    chords += [k - 3, k - 2]
    return [a[i] for i in chords], [b[i] for i in chords], [*z, points[-1], math.inf]


def propose(a, b, z, n, rng, divide=True, mirror=True):
    areas = []
    for j in range(len(a)):
        width, top = z[j + 1] - z[j], a[j] + b[j] * (z[j + 1] if b[j] > 0 else z[j])
        if b[j] == 0:
            areas.append(top + np.log(width))
        else:
            areas.append(top + np.log(1 - np.exp(-abs(b[j]) * width)) - divide * np.log(abs(b[j])))
    p = np.exp(np.array(areas) - max(areas))
    draws = []
    for j in rng.choice(len(a), n, p=p / p.sum()):
        u, width = rng.random(), z[j + 1] - z[j]
        if b[j] == 0:
            draws.append(z[j] + u * width)
        else:
            step = -math.log(1 - u * (1 - math.exp(-abs(b[j]) * width))) / abs(b[j])
            draws.append(z[j + 1] - step if b[j] > 0 and mirror else z[j] + step)
    return np.array(draws)


def sample(log_f, start, pieces, propose, n, rng, slip=None):
    points, values, draws = list(start), [log_f(x) for x in start], []
    while len(draws) < n:
        a, b, z = pieces(np.array(points), np.array(values))
        x = propose(a, b, z, 1, rng)[0]
        j = np.searchsorted(z, x) - 1
        y = a[j] + b[j] * x + math.log(rng.random())
        ends = {} if slip == "level squeeze" else {"left": -np.inf, "right": -np.inf}
        if y < np.interp(x, points, values, **ends):
            draws.append(x)
            continue
        value, i = log_f(x), np.searchsorted(points, x)
        points.insert(i, x)
        values.insert(i, value)
        if slip == "second uniform":
            y = a[j] + b[j] * x + math.log(rng.random())
        if y < value:
            draws.append(x)
    return np.array(draws), len(points) - (slip == "start not counted") * len(start)


CORRECT = {
    "weibull_log_posterior": [log_posterior],
    "weibull_pieces": [pieces],
    "weibull_propose": [propose],
}

SLOW = {
    "weibull_sample": [sample],
}

WRONG = {
    "weibull_log_posterior": [
        (log_posterior_that_overflows, "beyond a float"),
        (log_posterior_without_power, "lost its power"),
    ],
    "weibull_pieces": [
        (partial(pieces, midway=True), "gives a lower one"),
        (partial(pieces, left=-np.inf), "from 0 to np.inf"),
    ],
    "weibull_propose": [
        (partial(propose, divide=False), "not been divided by"),
        (partial(propose, mirror=False), "gather at the lower end"),
    ],
    "weibull_sample": [
        (partial(sample, slip="level squeeze"), "no squeeze out there"),
        (partial(sample, slip="second uniform"), "the same height"),
        (partial(sample, slip="start not counted"), "those at the start"),
    ],
}
