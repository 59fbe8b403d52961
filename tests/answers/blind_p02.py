import statistics

import numpy as np
from scipy import stats


def t_plain(x, level):
    half = stats.t.ppf((1 + level) / 2, len(x) - 1) * x.std(ddof=1) / np.sqrt(len(x))
    return x.mean() - half, x.mean() + half


def t_loops(x, level):
    n = len(x)
    mean = sum(x) / n
    s = (sum((value - mean) ** 2 for value in x) / (n - 1)) ** 0.5
    t = stats.t(n - 1).ppf(1 - (1 - level) / 2)
    return [mean - t * s / n**0.5, mean + t * s / n**0.5]


def t_divisor_n(x, level):
    half = stats.t.ppf((1 + level) / 2, len(x) - 1) * x.std() / np.sqrt(len(x))
    return x.mean() - half, x.mean() + half


def t_one_tail(x, level):
    return t_plain(x, 2 * level - 1)


def t_lower_quantile(x, level):
    return t_plain(x, level)[::-1]


def audit_at_once(interval, population, n, trials, rng):
    low, high = np.transpose([interval(x) for x in rng.choice(population, (trials, n))])
    return np.mean(high < population.mean()), np.mean(low > population.mean())


def audit_loops(interval, population, n, trials, rng):
    too_low = too_high = 0
    mean = sum(population) / len(population)
    for _ in range(trials):
        low, high = interval(np.array([rng.choice(population) for _ in range(n)]))
        if high < mean:
            too_low += 1
        elif low > mean:
            too_high += 1
    return too_low / trials, too_high / trials


def audit_calls_twice(interval, population, n, trials, rng):
    surveys = rng.choice(population, (trials, n))
    too_low = np.mean([interval(x)[1] < population.mean() for x in surveys])
    return too_low, np.mean([interval(x)[0] > population.mean() for x in surveys])


def audit_swapped(interval, population, n, trials, rng):
    return audit_at_once(interval, population, n, trials, rng)[::-1]


def audit_wrong_ends(interval, population, n, trials, rng):
    low, high = np.transpose([interval(x) for x in rng.choice(population, (trials, n))])
    return np.mean(low < population.mean()), np.mean(high > population.mean())


def audit_one_survey(interval, population, n, trials, rng):
    x = rng.choice(population, n)
    low, high = np.transpose([interval(x) for _ in range(trials)])
    return np.mean(high < population.mean()), np.mean(low > population.mean())


def bootstrap(slip=None):
    def bootstrap_interval(x, level, resamples, rng):
        n = len(x)
        stars = rng.choice(x, (resamples, n))
        if slip != "keeps equal":
            stars = stars[stars.std(axis=1) > 0]
        s = stars.std(axis=1, ddof=0 if slip == "divisor" else 1)
        if slip == "survey's s":
            s = x.std(ddof=1)
        t = (stars.mean(axis=1) - x.mean()) / (s / np.sqrt(n))
        a, b = np.quantile(t, [(1 - level) / 2, (1 + level) / 2])
        if slip == "adds":
            a, b = -b, -a
        error = x.std(ddof=1) / np.sqrt(n)
        ends = x.mean() - b * error, x.mean() - a * error
        return ends[::-1] if slip == "order" else ends

    return bootstrap_interval


def bootstrap_loops(x, level, resamples, rng):
    n, ts = len(x), []
    for _ in range(resamples):
        star = rng.choice(x, n)
        if np.std(star, ddof=1) == 0:
            continue
        ts.append((np.mean(star) - np.mean(x)) / (np.std(star, ddof=1) / n**0.5))
    a, b = np.quantile(ts, (1 - level) / 2), np.quantile(ts, 1 - (1 - level) / 2)
    error = np.std(x, ddof=1) / n**0.5
    return np.mean(x) - b * error, np.mean(x) - a * error


def bootstrap_lists(x, level, resamples, rng):
    values, ts = x.tolist(), []
    n, mean = len(values), statistics.fmean(values)
    for _ in range(resamples):
        star = [values[rng.integers(n)] for _ in range(n)]
        if len(set(star)) > 1:
            ts.append((sum(star) / n - mean) / (np.std(star, ddof=1) / n**0.5))
    a, b = np.quantile(ts, [(1 - level) / 2, (1 + level) / 2])
    error = statistics.stdev(values) / n**0.5
    return mean - b * error, mean - a * error


CORRECT = {
    "visits_t_interval": [t_plain, t_loops],
    "visits_audit": [audit_at_once, audit_loops, audit_calls_twice],
    "visits_bootstrap": [bootstrap()],
}
SLOW = {"visits_bootstrap": [bootstrap_loops, bootstrap_lists]}
WRONG = {
    "visits_t_interval": [
        (t_divisor_n, "ddof=1"),
        (t_one_tail, "each tail"),
        (t_lower_quantile, "lower end must come first"),
    ],
    "visits_audit": [
        (audit_swapped, "exchanged"),
        (audit_wrong_ends, "upper end"),
        (audit_one_survey, "different surveys"),
    ],
    "visits_bootstrap": [
        (bootstrap("keeps equal"), "all equal"),
        (bootstrap("divisor"), "ddof=1"),
        (bootstrap("survey's s"), "own s"),
        (bootstrap("adds"), "wrong sides"),
        (bootstrap("order"), "lower end must come first"),
    ],
}
