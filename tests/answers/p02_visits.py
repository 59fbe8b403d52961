import statistics

import numpy as np
from scipy import stats

import lecturekit as lk


def around(x, multiplier, ddof=1):
    half = multiplier * stats.sem(x, ddof=ddof)
    return [x.mean() - half, x.mean() + half]


def audit_by_loop(interval, population, n, trials, rng):
    too_low = too_high = 0
    for _ in range(trials):
        x = np.array([rng.choice(population) for _ in range(n)])
        too_low += interval(x)[1] < population.mean()
        too_high += interval(x)[0] > population.mean()
    return too_low / trials, too_high / trials


def audit(below=np.less, replace=True, target=lambda population, x: population.mean()):
    def answer(interval, population, n, trials, rng):
        x = np.array([rng.choice(population, n, replace) for _ in range(trials)])
        low, high = np.apply_along_axis(interval, 1, x).T
        mean = target(population, x)
        return np.array([below(high, mean).mean(), below(mean, low).mean()])

    return answer


def bootstrap_by_loop(x, level, resamples, rng):
    t = []
    for _ in range(resamples):
        y = x[rng.integers(0, len(x), len(x))]
        if y.max() > y.min():
            t.append((y.mean() - x.mean()) / y.std())
    t.sort()
    k = int(len(t) * (1 - level) / 2)
    return x.mean() - t[-k - 1] * x.std(), x.mean() - t[k] * x.std()


def bootstrap(ends=lambda x, y, t: x.mean() - t * stats.sem(x), drop=True):
    def answer(x, level, resamples, rng):
        y = rng.choice(x, (resamples, len(x)))
        y = y[y.std(axis=1) > 0] if drop else y
        t = (y.mean(axis=1) - x.mean()) / stats.sem(y, axis=1)
        return np.percentile(ends(x, y, t), [50 - 50 * level, 50 + 50 * level])

    return answer


# The answers below were written from the template alone.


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


def other_bootstrap(slip=None):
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
    "visits_t_interval": [
        lambda x, level: stats.ttest_1samp(x, 0).confidence_interval(level),
        lambda x, level: around(x, stats.t(len(x) - 1).isf((1 - level) / 2)),
        t_plain,
        lambda x, level: stats.t.interval(level, len(x) - 1, x.mean(), stats.sem(x)),
        t_loops,
    ],
    "visits_audit": [audit_by_loop, audit(), audit_at_once, audit_loops, audit_calls_twice],
    "visits_bootstrap": [bootstrap_by_loop, bootstrap(), other_bootstrap()],
}


WRONG = {
    "visits_t_interval": [
        (lambda x, level: around(x, stats.norm.ppf((1 + level) / 2)), "z in place of t"),
        (lambda x, level: around(x, stats.t.ppf(level, len(x) - 1)), "each tail"),
        (lambda x, level: around(x, stats.t.ppf((1 + level) / 2, len(x))), "degrees of freedom"),
        (lambda x, level: around(x, stats.t.ppf((1 + level) / 2, len(x) - 1), 0), "ddof=1"),
        (lambda x, level: lk.estimate_mean(x).interval(level), "leaves the work"),
        (t_divisor_n, "ddof=1"),
        (t_one_tail, "each tail"),
        (t_lower_quantile, "lower end must come first"),
    ],
    "visits_audit": [
        (lambda *args: audit()(*args)[::-1], "exchanged"),
        (audit(below=np.less_equal), "ends on the mean"),
        (audit(replace=False), "with replacement"),
        (audit(target=lambda population, x: x.mean(axis=1)), "own mean"),
        (lambda f, x, n, trials, rng: audit()(f, x, n, trials - 1, rng), "different surveys"),
        (
            lambda f, x, n, trials, rng: audit()(f, x, n, trials, np.random.default_rng()),
            "two diff",
        ),
        (audit_swapped, "exchanged"),
        (audit_wrong_ends, "upper end"),
        (audit_one_survey, "different surveys"),
    ],
    "visits_bootstrap": [
        (bootstrap(lambda x, y, t: x.mean() + t * stats.sem(x)), "wrong sides"),
        (bootstrap(lambda x, y, t: y.mean(axis=1)), "resamples' means"),
        (bootstrap(lambda x, y, t: 2 * x.mean() - y.mean(axis=1)), "own s"),
        (bootstrap(drop=False), "all equal"),
        (
            lambda x, level, resamples, rng: bootstrap()(x, 0.95, resamples, rng),
            "whatever is asked",
        ),
        (lambda x, level, resamples, rng: bootstrap()(x, level, 2 * resamples, rng), "exactly"),
        (lambda x, level, *_: lk.estimate_mean(x).interval(level), "too large to be random error"),
        (other_bootstrap("keeps equal"), "all equal"),
        (other_bootstrap("divisor"), "ddof=1"),
        (other_bootstrap("survey's s"), "own s"),
        (other_bootstrap("adds"), "wrong sides"),
        (other_bootstrap("order"), "lower end must come first"),
    ],
}


SLOW = {
    "visits_bootstrap": [bootstrap_loops, bootstrap_lists],
}
