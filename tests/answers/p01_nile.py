import numpy as np
from scipy import stats

import lecturekit as lk


def by_year(step=lambda s, gain, cap: min(cap, s + gain), dry=lambda s: min(s) < 0, start=1):
    def answer(flows, capacity, demand):
        results = []
        for future in flows:
            levels = [start * capacity]
            for flow in future:
                levels.append(step(levels[-1], flow - demand, capacity))
            results.append(dry(levels))
        return results

    return answer


def by_worst_stretch(flows, capacity, demand):
    owed = np.cumsum(np.pad(demand - flows, ((0, 0), (1, 0))), axis=1)
    return (owed - np.minimum.accumulate(owed, axis=1)).max(axis=1) > capacity


def years_by_loop(record, years, n, rng):
    return [[rng.choice(record) for _ in range(years)] for _ in range(n)]


def blocks_by_loop(record, years, block, n, rng):
    twice, futures = list(record) * 2, []
    for _ in range(n):
        future = []
        while len(future) < years:
            start = rng.integers(len(record))
            future += twice[start : start + block]
        futures.append(future[:years])
    return np.array(futures)


def from_starts(draw):
    def answer(record, years, block, n, rng):
        starts, year = draw(len(record), block, (n, years), rng), np.arange(years)
        return record.take(starts[:, year // block] + year % block, mode="wrap")

    return answer


def in_batches(summary, sizes=lambda n: np.diff([*range(0, n, 10_000), n])):
    return lambda simulate, n, rng: summary([simulate(size, rng) for size in sizes(n)])


def pooled(batches, ddof=1):
    dry = np.concatenate(batches)
    return dry.mean(), stats.sem(dry, ddof=ddof)


CORRECT = {
    "nile_runs_dry": [by_year(), by_worst_stretch],
    "nile_single_years": [
        lambda record, years, n, rng: record[rng.integers(len(record), size=(years, n))].T,
        years_by_loop,
    ],
    "nile_blocks": [
        blocks_by_loop,
        from_starts(lambda size, block, shape, rng: rng.integers(size, size=shape)),
    ],
    "nile_risk": [in_batches(pooled), in_batches(pooled, lambda n: [1] * n)],
}
WRONG = {
    "nile_runs_dry": [
        (by_year(step=lambda s, gain, cap: s + gain), "above the capacity"),
        (by_year(dry=lambda s: s[-1] < 0), "only at the last year"),
        (by_year(dry=lambda s: min(s) <= 0), "exactly 0"),
        (by_year(dry=lambda s: min(s[:-1]) < 0), "last year is left out"),
        (by_year(start=0), "starts full"),
        (lambda flows, capacity, demand: by_worst_stretch(flows, 800, 840), "lowest storage"),
    ],
    "nile_single_years": [
        (lambda x, years, n, rng: [rng.permutation(x)[:years] for _ in range(n)], "replacement"),
        (lambda x, years, n, rng: np.tile(rng.choice(x, years), (n, 1)), "copies"),
        (lambda x, years, n, rng: rng.choice(x[:-1], (n, years)), "last year .* never"),
        (lambda x, years, n, rng: rng.normal(x.mean(), x.std(), (n, years)), "not in the record"),
        (lambda x, years, n, rng: rng.choice(x, (years, n)), "shape"),
    ],
    "nile_blocks": [
        (lambda x, years, block, n, rng: rng.choice(x, (n, years)), "must be consecutive"),
        (
            from_starts(lambda size, k, shape, rng: rng.integers(size - k + 1, size=shape)),
            "past the",
        ),
        (
            from_starts(
                lambda size, k, shape, rng: np.tile(rng.integers(size, size=(shape[0], 1)), 9)
            ),
            "first two blocks",
        ),
        (lambda x, years, k, n, rng: blocks_by_loop(x, years // k * k, k, n, rng), "shape"),
    ],
    "nile_risk": [
        (in_batches(pooled, lambda n: [n]), "at once"),
        (in_batches(pooled, lambda n: [min(n, 10_000)] * max(1, n // 10_000)), "n is 20,345"),
        (in_batches(lambda batches: pooled(batches, ddof=0)), "N − 1"),
        (in_batches(lambda b: (np.mean([x.mean() for x in b]), pooled(b)[1])), "short batch"),
        (in_batches(lambda b: (lk.estimate_mean(np.concatenate(b)).value, 0)), "hands the work"),
        (lambda simulate, n, rng: simulate(n, np.random.default_rng(0)), "Pass on"),
    ],
}
