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


CORRECT = {
    "visits_t_interval": [
        lambda x, level: stats.ttest_1samp(x, 0).confidence_interval(level),
        lambda x, level: around(x, stats.t(len(x) - 1).isf((1 - level) / 2)),
    ],
    "visits_audit": [audit_by_loop, audit()],
    "visits_bootstrap": [bootstrap_by_loop, bootstrap()],
}
WRONG = {
    "visits_t_interval": [
        (lambda x, level: around(x, stats.norm.ppf((1 + level) / 2)), "the normal's"),
        (lambda x, level: around(x, stats.t.ppf(level, len(x) - 1)), "each tail"),
        (lambda x, level: around(x, stats.t.ppf((1 + level) / 2, len(x))), "degrees of freedom"),
        (lambda x, level: around(x, stats.t.ppf((1 + level) / 2, len(x) - 1), 0), "ddof=1"),
        (lambda x, level: lk.estimate_mean(x).interval(level), "hands the work"),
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
        (lambda x, level, *_: lk.estimate_mean(x).interval(level), "too large for chance"),
    ],
}
