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


# The answers below were written from the template alone.


def distance(x, cdf):
    F, n = cdf(np.sort(x)), len(x)
    return max(np.max(np.arange(1, n + 1) / n - F), np.max(F - np.arange(n) / n))


def other_distance_by_counting(x, cdf):
    gaps = []
    for t in x:
        gaps.append(abs(sum(1 for s in x if s <= t) / len(x) - cdf(t)))
        gaps.append(abs(sum(1 for s in x if s < t) / len(x) - cdf(t)))
    return max(gaps)


def distance_in_a_loop(x, cdf):
    best = 0
    for i, t in enumerate(sorted(x)):
        best = max(best, (i + 1) / len(x) - cdf(t), cdf(t) - i / len(x))
    return best


def tops_of_steps_only(x, cdf):
    return np.max(np.abs(np.arange(1, len(x) + 1) / len(x) - cdf(np.sort(x))))


def unsorted(x, cdf):
    F, n = cdf(x), len(x)
    return max(np.max(np.arange(1, n + 1) / n - F), np.max(F - np.arange(n) / n))


def counts_from_zero(x, cdf):
    F, i, n = cdf(np.sort(x)), np.arange(len(x)), len(x)
    return max(np.max(i / n - F), np.max(F - (i - 1) / n))


def sorts_in_place(x, cdf):
    x.sort()
    return distance(x, cdf)


def doubling(steps=60, start=1.0):
    def quantiles(cdf, u):
        low, high = np.zeros(np.shape(u)), np.full(np.shape(u), start)
        while np.any(short := cdf(high) < u):
            high = np.where(short, 2 * high, high)
        for _ in range(steps):
            middle = (low + high) / 2
            reached = cdf(middle) >= u
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high

    return quantiles


def other_one_by_one(close=lambda low, high: high - low < 1e-7 * high):
    def quantiles(cdf, u):
        found = []
        for height in u:
            low, high = 0, 1
            while cdf(high) < height:
                high = high * 2
            while not close(low, high):
                middle = (low + high) / 2
                if cdf(middle) >= height:
                    high = middle
                else:
                    low = middle
            found.append((low + high) / 2)
        return found

    return quantiles


def fixed_bracket(cdf, u):
    low, high = np.zeros(len(u)), np.full(len(u), 1e9)
    for _ in range(100):
        middle = (low + high) / 2
        reached = cdf(middle) >= u
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high


def simulate(x, fit, invert, distance, trials, rng):
    samples = invert(fit(x), rng.random((trials, len(x))))
    return np.array([distance(sample, fit(sample)) for sample in samples])


def simulate_with_lists(x, fit, invert, distance, trials, rng):
    found = []
    for _ in range(trials):
        u = [rng.random() for _ in x]
        sample = invert(fit(x), np.array(u))
        found.append(distance(sample, fit(sample)))
    return found


def no_refit(x, fit, invert, distance, trials, rng):
    cdf = fit(x)
    return [distance(invert(cdf, rng.random(len(x))), cdf) for _ in range(trials)]


def measures_the_data(x, fit, invert, distance, trials, rng):
    return [distance(x, fit(invert(fit(x), rng.random(len(x))))) for _ in range(trials)]


def overwrites_the_model(x, fit, invert, distance, trials, rng):
    cdf, found = fit(x), []
    for _ in range(trials):
        sample = invert(cdf, rng.random(len(x)))
        cdf = fit(sample)
        found.append(distance(sample, cdf))
    return found


def always_62(x, fit, invert, distance, trials, rng):
    samples = [invert(fit(x), rng.random(62)) for _ in range(trials)]
    return [distance(sample, fit(sample)) for sample in samples]


CORRECT = {
    "strikes_distance": [
        distance_by_counting,
        by_steps(),
        distance,
        other_distance_by_counting,
        distance_in_a_loop,
    ],
    "strikes_invert": [one_by_one(100), by_brent, doubling(), other_one_by_one()],
    "strikes_simulate": [by_trial(), all_at_once, simulate, simulate_with_lists],
}


WRONG = {
    "strikes_distance": [
        (by_steps(sides=[1]), "only at the top"),
        (by_steps(sides=[0]), "only at the bottom"),
        (by_steps(np.array), "order of the data"),
        (by_steps(np.unique), "Equal values"),
        (by_steps(in_place), "changed argument 1"),
        (lambda x, cdf: stats.kstest(x, cdf).pvalue, "was expected"),
        (tops_of_steps_only, "top of each step"),
        (unsorted, "order of the data"),
        (counts_from_zero, "counts from 0"),
        (sorts_in_place, "changed argument 1"),
    ],
    "strikes_invert": [
        (lambda cdf, u: halve(cdf, u, 0, 50, 50), "high enough"),
        (lambda cdf, u: halve(cdf, u, 0, 1e9, 100), "high enough"),
        (lambda cdf, u: halve(cdf, u, 0, top(cdf, u.max()), 60), "enough steps"),
        (lambda cdf, u: halve(lambda t: -cdf(t), -u, 0, top(cdf, u.max()), 60), "which end"),
        (lambda cdf, u: one_by_one(60)(cdf, np.sort(u)), "order of u"),
        (one_by_one(15), "enough steps"),
        (one_by_one(250), "200 for each"),
        (lambda cdf, u: lk.invert_cdf(cdf, u), "leaves the work"),
        (doubling(steps=20), "enough steps"),
        (other_one_by_one(lambda low, high: high - low < 1e-6 * max(1, high)), "enough steps"),
        (other_one_by_one(lambda low, high: high - low < 1e-6), "enough steps"),
        (fixed_bracket, "top of the bracket"),
    ],
    "strikes_simulate": [
        (by_trial(refit=False), "just as x was treated"),
        (by_trial(size=lambda x: 62), "as many values as x"),
        (by_trial(size=lambda x: len(x) - 1), "as many values as x"),
        (by_trial(draw=lambda x, u, *_: x[(u * len(x)).astype(int)]), "only values of x"),
        (by_trial(draw=lambda x, u, *_: -x.mean() * np.log1p(-u)), r"new draw from fit\(x\)"),
        (drifting, r"new draw from fit\(x\)|NaN"),
        (lambda x, f, i, d, *rest: all_at_once(x, f, i, by_steps(), *rest), "never called"),
        (no_refit, "just as x was treated"),
        (measures_the_data, "only values of x"),
        (overwrites_the_model, "a new draw from"),
        (always_62, "as many values as x"),
    ],
}
