import bisect
import math
from functools import partial

import numpy as np
from scipy import special, stats

import lecturekit as lk


def by_weights(k, d):
    return np.sum(np.log(k / d) + special.log_softmax(k * np.log(d)))


def by_longest(k, d):
    scaled = [x / max(d) for x in d]
    total = sum(x**k for x in scaled)
    return sum(math.log(k) + k * math.log(x) - math.log(total) for x in scaled)


def formula(k, d, first, last):
    return first * np.log(k) + (k - 1) * np.log(d).sum() - last * special.logsumexp(k * np.log(d))


def lines(points, values):
    b = np.diff(values) / np.diff(points)
    return values[:-1] - b * points[:-1], b


def gap_by_gap(points, values, crossing=lambda a, b, j, points: (a[2] - a[0]) / (b[0] - b[2])):
    a, b = lines(points, values)
    found = [(0, points[0]), (1, points[1])]
    for j in range(1, len(b) - 1):
        found += [(j - 1, crossing(a[j - 1 :], b[j - 1 :], j, points)), (j + 1, points[j + 1])]
    used, ends = zip(*found, (-2, points[-1]), (-1, math.inf), strict=True)
    return [a[j] for j in used], [b[j] for j in used], [0, *ends]


def every_crossing(points, values):
    a, b = lines(points, values)
    crossings = [(a[i] - a[j]) / (b[j] - b[i]) for i in range(len(b)) for j in range(i)]
    z = np.unique(np.r_[0, points, crossings, np.inf].round(12))
    x = z[:-1, None] + np.minimum(np.diff(z), 1)[:, None] / 2
    used = np.where((x < points[:-1]) | (x > points[1:]), a + b * x, np.inf).argmin(axis=1)
    return a[used], b[used], z


def the_squeeze(points, values):
    a, b = lines(points, values)
    return a, b, np.r_[0, points[1:-1], np.inf]


def log_area(a, b, low, high):
    if b == 0:
        return a + math.log(high - low)
    return a + max(b * low, b * high) + math.log(-math.expm1(-abs(b) * (high - low)) / abs(b))


def proposer(weight=log_area):
    def answer(a, b, z, n, rng):
        p = special.softmax([weight(*piece) for piece in zip(a, b, z, z[1:], strict=False)])
        j, u = rng.choice(len(p), n, p=p), rng.random(n)
        low, high, slope = z[j], z[j + 1], b[j]
        sloped = np.logaddexp(slope * low + np.log1p(-u), slope * high + np.log(u)) / slope
        return np.where(slope == 0, low + u * (high - low), sloped)

    return answer


def propose_by_loop(a, b, z, n, rng, cut=lambda width, rng: rng.exponential() % width):
    p = special.softmax([log_area(*piece) for piece in zip(a, b, z, z[1:], strict=False)])
    draws = []
    for _ in range(n):
        j = rng.choice(len(p), p=p)
        if b[j] == 0:
            draws.append(rng.uniform(z[j], z[j + 1]))
        else:
            draws.append(z[j + int(b[j] > 0)] - cut(abs(b[j]) * (z[j + 1] - z[j]), rng) / b[j])
    return draws


def as_lectured(a, b, z, n, rng):
    L, R = np.exp(a + b * z[:-1]), np.exp(a + b * z[1:])
    areas = np.where(b == 0, L * np.diff(z), (R - L) / b)
    j, u = np.searchsorted(np.cumsum(areas) / areas.sum(), rng.random(n)), rng.random(n)
    sloped = (np.log(L[j] + u * (R[j] - L[j])) - a[j]) / b[j]
    return np.where(b[j] == 0, z[j] + u * np.diff(z)[j], sloped)


def sampler(slip="", block=50):
    def answer(log_f, start, pieces, propose, n, rng):
        points, values, draws, waiting = list(start), [log_f(x) for x in start], [], []
        count, (a, b, z) = len(points), pieces(np.array(points), np.array(values))
        while len(draws) < n:
            waiting = waiting or list(propose(a, b, z, block, rng))
            x = waiting.pop()
            j = bisect.bisect(z, x) - 1
            y = a[j] + b[j] * x + math.log(rng.random())
            inside = points[0] < x < points[-1] or slip == "squeeze everywhere"
            if inside and y < np.interp(x, points, values) and slip != "no squeeze":
                draws.append(x)
                continue
            value, count, waiting = log_f(x), count + 1, []
            if slip == "second chance":
                y = a[j] + b[j] * x + math.log(rng.random())
            if y < value and slip != "squeeze decides":
                draws.append(x)
                if slip == "forgets the accepted":
                    continue
            i = len(points) if slip == "unsorted" else bisect.bisect(points, x)
            points.insert(i, x)
            values.insert(i, value)
            if slip != "never rebuilds":
                a, b, z = pieces(np.array(points), np.array(values))
        return draws, count - len(start) * (slip == "start uncounted")

    return answer


def by_library(log_f, start, pieces, propose, n, rng):
    result = lk.adaptive_rejection_sample(log_f, 1, bounds=(0, np.inf), rng=rng)
    return result.samples, result.evaluations


# The answers below were written from the template alone.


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
    "weibull_log_posterior": [by_weights, by_longest, log_posterior],
    "weibull_pieces": [gap_by_gap, every_crossing, pieces],
    "weibull_propose": [proposer(), propose_by_loop, propose],
    "weibull_sample": [sampler(), sampler(block=1)],
}


WRONG = {
    "weibull_log_posterior": [
        (lambda k, d: formula(k, d, 0, len(d)), "kⁿ is missing"),
        (lambda k, d: formula(k, d, len(d), 1), "sum must be raised"),
        (lambda k, d: formula(k, d, 62, 62), "changes by"),
        (lambda k, d: np.sum(np.log(k * d ** (k - 1) / np.sum(d**k))), "high power overflows"),
        (log_posterior_that_overflows, "high power overflows"),
        (log_posterior_without_power, "must be raised to the power n"),
    ],
    "weibull_pieces": [
        (the_squeeze, "That is the squeeze"),
        (lambda x, y: gap_by_gap(x, y, lambda a, b, j, x: (x[j] + x[j + 1]) / 2), "a lower one"),
        (lambda x, y: (*lines(x, y), x), "from 0 to np.inf"),
        (lines, "three arrays"),
        (partial(pieces, midway=True), "gives a lower one"),
        (partial(pieces, left=-np.inf), "from 0 to np.inf"),
    ],
    "weibull_propose": [
        (as_lectured, "near −3000"),
        (proposer(lambda *piece: 0), "equally often"),
        (proposer(lambda a, b, low, high: a + max(b * low, b * high)), "by its height"),
        (lambda *args: np.sort(proposer()(*args)), "sorted"),
        (partial(propose, divide=False), "not been divided by"),
        (partial(propose, mirror=False), "near the lower end"),
    ],
    "weibull_sample": [
        (sampler("second chance"), "the same height"),
        (sampler("squeeze decides"), "may still lie under"),
        (sampler("squeeze everywhere"), "no squeeze outside the points"),
        (sampler("no squeeze"), "over 100 points"),
        (sampler("never rebuilds"), "over 100 points|should"),
        (sampler("forgets the accepted"), "even if it was accepted"),
        (sampler("unsorted"), "increasing order"),
        (sampler("start uncounted"), "counting those at the start"),
        (by_library, "leaves the work"),
        (partial(sample, slip="level squeeze"), "no squeeze outside the points"),
        (partial(sample, slip="second uniform"), "the same height"),
        (partial(sample, slip="start not counted"), "those at the start"),
    ],
}


SLOW = {
    "weibull_propose": [
        lambda *args: propose_by_loop(*args, lambda w, rng: stats.expon().rvs(random_state=rng) % w)
    ],
    "weibull_sample": [sample],
}
