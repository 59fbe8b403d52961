import numpy as np
from scipy import optimize, stats

import lecturekit as lk


def distance_by_counting(x, cdf):
    return max(abs(share - cdf(t)) for t in x for share in (np.mean(x < t), np.mean(x <= t)))


def by_steps(arrange=np.sort, sides=(0, 1)):
    def answer(x, cdf):
        u = cdf(arrange(x))
        return max(abs((np.arange(len(u)) + side) / len(u) - u).max() for side in sides)

    return answer


def in_place(x):
    x.sort()
    return x


def halve(cdf, u, low, high, steps):
    for _ in range(steps):
        middle = (low + high) / 2
        reached = cdf(middle) >= u
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high


def top(cdf, u):
    high = 1
    while cdf(high) < u:
        high = 2.0 * high
    return high


def one_by_one(steps):
    return lambda cdf, u: [halve(cdf, level, 0, top(cdf, level), steps) for level in u]


def by_brent(cdf, u):
    return np.exp([optimize.brentq(lambda y, v: cdf(np.exp(y)) - v, -80, 80, (v,)) for v in u])


def by_trial(refit=True, size=len, draw=lambda x, u, truth, invert: invert(truth, u)):
    def answer(x, fit, invert, distance, trials, rng):
        samples = [draw(x, rng.uniform(size=size(x)), fit(x), invert) for _ in range(trials)]
        return [distance(sample, fit(sample if refit else x)) for sample in samples]

    return answer


def all_at_once(x, fit, invert, distance, trials, rng):
    samples = invert(fit(x), rng.random(trials * len(x))).reshape(trials, -1)
    return np.array([distance(sample, fit(sample)) for sample in samples])


def drifting(x, fit, invert, distance, trials, rng):
    cdf, distances = fit(x), []
    for _ in range(trials):
        sample = invert(cdf, rng.random(len(x)))
        cdf = fit(sample)
        distances.append(distance(sample, cdf))
    return distances


CORRECT = {
    "strikes_distance": [distance_by_counting, by_steps()],
    "strikes_invert": [one_by_one(100), by_brent],
    "strikes_simulate": [by_trial(), all_at_once],
}
WRONG = {
    "strikes_distance": [
        (by_steps(sides=[1]), "only at the top"),
        (by_steps(sides=[0]), "only at the foot"),
        (by_steps(np.array), "order of the data"),
        (by_steps(np.unique), "Equal values"),
        (by_steps(in_place), "changed argument 1"),
        (lambda x, cdf: stats.kstest(x, cdf).pvalue, "was expected"),
    ],
    "strikes_invert": [
        (lambda cdf, u: halve(cdf, u, 0, 50, 50), "high enough"),
        (lambda cdf, u: halve(cdf, u, 0, 1e9, 100), "high enough"),
        (lambda cdf, u: halve(cdf, u, 0, top(cdf, u.max()), 60), "enough steps"),
        (lambda cdf, u: halve(lambda t: -cdf(t), -u, 0, top(cdf, u.max()), 60), "which end"),
        (lambda cdf, u: one_by_one(60)(cdf, np.sort(u)), "order of u"),
        (one_by_one(15), "enough steps"),
        (one_by_one(250), "200 for each"),
        (lambda cdf, u: lk.invert_cdf(cdf, u), "hands the work"),
    ],
    "strikes_simulate": [
        (by_trial(refit=False), "just as x was treated"),
        (by_trial(size=lambda x: 62), "as many values as x"),
        (by_trial(size=lambda x: len(x) - 1), "as many values as x"),
        (by_trial(draw=lambda x, u, *_: x[(u * len(x)).astype(int)]), "only values of x"),
        (by_trial(draw=lambda x, u, *_: -x.mean() * np.log1p(-u)), r"afresh from fit\(x\)"),
        (drifting, r"afresh from fit\(x\)|NaN"),
        (lambda x, f, i, d, *rest: all_at_once(x, f, i, by_steps(), *rest), "never called"),
    ],
}
