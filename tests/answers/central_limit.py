import math
import statistics

import numpy as np
from scipy import stats

import lecturekit as lk


def needed(s, tolerance, z):
    return math.ceil((z * s / tolerance) ** 2)


def two_sided(level):
    return statistics.NormalDist().inv_cdf((1 + level) / 2)


def difference(combine):
    def answer(x, y):
        gap, half = x.mean() - y.mean(), 1.96 * combine(stats.sem(x), stats.sem(y))
        return [gap - half, gap + half]

    return answer


def polls(p, n, trials, rng, spread=None, ddof=1):
    share = rng.binomial(n, p, trials) / n
    s = np.sqrt(share * (1 - share) * n / (n - ddof)) if spread is None else spread
    return np.mean(abs(share - p) < 1.96 * s / math.sqrt(n))


def polls_in_columns(p, n, trials, rng):
    x = rng.uniform(size=(n, trials)) > 1 - p
    mean, half = x.mean(axis=0), 1.96 * np.sqrt(x.var(axis=0, ddof=1) / n)
    return np.count_nonzero((mean - half <= p) & (p <= mean + half)) / trials


def polls_by_person(p, n, trials, rng):
    covered = 0
    for _ in range(trials):
        x = [stats.bernoulli(p).rvs(random_state=rng) for _ in range(n)]
        covered += abs(np.mean(x) - p) <= 1.96 * stats.sem(x)
    return covered / trials


def without_ddof(x, y):
    return (
        x.mean() - y.mean() + np.array([-1.96, 1.96]) * (x.var() / len(x) + y.var() / len(y)) ** 0.5
    )


def centred_in_place(x, batches):
    x -= x.mean()
    return stats.sem(batched(x, batches))


def batched(x, batches):
    return np.array([batch.mean() for batch in np.split(x, batches)])


CORRECT = {
    "clt_sample_size": [
        lambda x, tol, level: needed(x.std(ddof=1), tol, two_sided(level)),
        lambda x, tol, level: np.ceil(
            len(x) * stats.norm.interval(level, 0, stats.sem(x) / tol)[1] ** 2
        ),
    ],
    "clt_difference_bug": [
        difference(math.hypot),
        lambda x, y: stats.ttest_ind(x, y, equal_var=False).confidence_interval(),
    ],
    "clt_coverage": [polls, polls_in_columns],
    "clt_batch_means": [
        lambda x, b: lk.estimate_mean(batched(x, b)).stderr,
        lambda x, b: math.sqrt(np.sum((batched(x, b) - x.mean()) ** 2) / (b * (b - 1))),
    ],
}
SLOW = {"clt_coverage": [polls_by_person]}
WRONG = {
    "clt_sample_size": [
        (lambda x, tol, level: needed(x.std(), tol, two_sided(level)), "ddof=1"),
        (lambda x, tol, level: needed(x.std(ddof=1), tol, two_sided(level)) - 1, "rounding down"),
        (lambda x, tol, level: needed(x.std(), tol, 1.96), "whatever the level"),
        (lambda x, tol, level: needed(x.std(), tol, stats.norm.ppf(level)), "one tail"),
        (lambda x, tol, level: needed(stats.sem(x), tol, two_sided(level)), "pilot's standard"),
        (lambda x, tol, level: needed(x.std(), tol / 2, two_sided(level)), "whole width"),
        (lambda x, tol, level: math.ceil(two_sided(level) * x.std() / tol), "√N"),
    ],
    "clt_difference_bug": [
        (lambda x, y: stats.ttest_ind(x, y).confidence_interval(), "pools the two"),
        (without_ddof, "ddof=1"),
        (difference(lambda a, b: a + b), "still added"),
        (difference(lambda a, b: abs(a * a - b * b) ** 0.5), "nothing is subtracted"),
        (difference(lambda a, b: a * a + b * b), "uses a variance"),
        (difference(lambda a, b: 1.05 * math.hypot(a, b)), "was expected"),
        (lambda x, y: difference(math.hypot)(y, x), "Y minus X"),
    ],
    "clt_coverage": [
        (lambda p, n, trials, rng: 1 - polls(p, n, trials, rng), "proportion that miss"),
        (lambda p, n, trials, rng: polls(p, n, trials, rng, (p - p * p) ** 0.5), "true σ"),
        (lambda p, n, trials, rng: polls(p, 20, trials, rng), r"\(0\.02, 100"),
        (
            lambda p, n, trials, rng: polls(1.05 * p, n, trials, rng),
            "intervals cover p, but about 25,558",
        ),
        (lambda p, n, trials, rng: 0.95, "intervals cover p, but about 25,558"),
        (lambda p, n, trials, rng: polls(p, n, trials, rng, ddof=0), "ddof=1"),
        (lambda p, n, trials, rng: polls(p, n, 2 * trials, rng), "exactly `trials`"),
        (lambda p, n, trials, rng: polls(p, n, trials - 1, rng), "exactly `trials`"),
        (lambda p, n, trials, rng: polls(p, n, trials, np.random.default_rng(0)), "same result"),
        (lambda p, n, trials, rng: polls(p, n, trials, np.random.default_rng()), "two different"),
    ],
    "clt_batch_means": [
        (lambda x, b: stats.sem(x), "to be independent"),
        (lambda x, b: batched(x, b).std(ddof=1), "one batch's mean"),
        (lambda x, b: batched(x, b).std() / math.sqrt(b), "ddof=1"),
        (lambda x, b: stats.sem([x[i::b].mean() for i in range(b)]), "interleaved"),
        (lambda x, b: stats.sem(batched(x, len(x) // b)), "how many batches"),
    ],
}
IN_PLACE = {"clt_batch_means": [centred_in_place]}
