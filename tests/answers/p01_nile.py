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


# The answers below were written from the template alone.


def dry(flows, capacity, demand):
    storage = np.full(len(flows), float(capacity))
    failed = np.zeros(len(flows), dtype=bool)
    for column in flows.T:
        storage = np.minimum(capacity, storage + column - demand)
        failed |= storage < 0
    return failed


def dry_loops(flows, capacity, demand):
    answers = []
    for future in flows:
        storage, failed = capacity, False
        for flow in future:
            storage = min(capacity, storage + flow - demand)
            if storage < 0:
                failed = True
                break
        answers.append(failed)
    return answers


def dry_as_ones(flows, capacity, demand):
    answers = np.zeros(len(flows))
    answers[dry(flows, capacity, demand)] = 1
    return answers


def dry_at_the_end(flows, capacity, demand):
    storage = capacity
    for column in flows.T:
        storage = np.minimum(capacity, storage + column - demand)
    return storage < 0


def dry_spills_first(flows, capacity, demand):
    storage, failed = capacity, False
    for column in flows.T:
        storage = np.minimum(capacity, storage + column) - demand
        failed = failed | (storage < 0)
    return failed


def dry_never_refilled(flows, capacity, demand):
    answers, storage = [], capacity
    for future in flows:
        failed = False
        for flow in future:
            storage = min(capacity, storage + flow - demand)
            failed = failed or storage < 0
        answers.append(failed)
    return answers


def dry_at_zero(flows, capacity, demand):
    storage, failed = capacity, False
    for column in flows.T:
        storage = np.minimum(capacity, storage + column - demand)
        failed = failed | (storage <= 0)
    return failed


def years_at_once(record, years, n, rng):
    return rng.choice(record, (n, years))


def years_one_by_one(record, years, n, rng):
    return [[rng.choice(record) for _ in range(years)] for _ in range(n)]


def years_without_the_last(record, years, n, rng):
    return record[rng.integers(0, len(record) - 1, (n, years))]


def years_without_replacement(record, years, n, rng):
    return np.array([rng.choice(record, years, replace=False) for _ in range(n)])


def years_all_alike(record, years, n, rng):
    return np.array([rng.choice(record, years)] * n)


def blocks_at_once(record, years, block, n, rng):
    starts = rng.integers(len(record), size=(n, years // block + 1, 1))
    return record[(starts + np.arange(block)) % len(record)].reshape(n, -1)[:, :years]


def blocks_loops(record, years, block, n, rng):
    futures = []
    for _ in range(n):
        future = []
        while len(future) < years:
            start = rng.choice(range(len(record)))
            for j in range(block):
                future.append(record[(start + j) % len(record)])
        futures.append(future[:years])
    return futures


def blocks_sliced(record, years, block, n, rng):
    futures = []
    for _ in range(n):
        future = []
        while len(future) < years:
            start = rng.integers(len(record))
            future.extend(record[start : start + block])
        futures.append(future[:years])
    return np.array(futures)


def blocks_found_by_value(record, years, block, n, rng):
    futures = []
    for _ in range(n):
        future = []
        while len(future) < years:
            start = list(record).index(rng.choice(record))
            future.extend(np.roll(record, -start)[:block])
        futures.append(future[:years])
    return np.array(futures)


def blocks_one_start(record, years, block, n, rng):
    starts = rng.integers(len(record), size=(n, 1))
    return record[(starts + np.arange(years) % block) % len(record)]


def blocks_rounded_down(record, years, block, n, rng):
    starts = rng.integers(len(record), size=(n, years // block, 1))
    return record[(starts + np.arange(block)) % len(record)].reshape(n, -1)


def risk_in_batches(simulate, n, rng):
    hits = sum(simulate(min(10_000, n - done), rng).sum() for done in range(0, n, 10_000))
    p = hits / n
    return p, np.sqrt(p * (1 - p) / (n - 1))


def risk_one_by_one(simulate, n, rng):
    results = []
    for _ in range(n):
        results.append(simulate(1, rng)[0])
    p = sum(results) / n
    return [p, (p * (1 - p) / (n - 1)) ** 0.5]


def risk_with_empty_remainder(simulate, n, rng):
    results = []
    for size in [10_000] * (n // 10_000) + [n % 10_000]:
        results.extend(simulate(size, rng))
    return np.mean(results), np.std(results, ddof=1) / np.sqrt(n)


def risk_mean_of_means(simulate, n, rng):
    p = np.mean([simulate(min(10_000, n - done), rng).mean() for done in range(0, n, 10_000)])
    return p, np.sqrt(p * (1 - p) / (n - 1))


def risk_over_n(simulate, n, rng):
    p, _ = risk_in_batches(simulate, n, rng)
    return p, np.sqrt(p * (1 - p) / n)


def risk_without_remainder(simulate, n, rng):
    p = sum(simulate(10_000, rng).sum() for _ in range(n // 10_000)) / n
    return p, np.sqrt(p * (1 - p) / (n - 1))


CORRECT = {
    "nile_runs_dry": [by_year(), by_worst_stretch, dry, dry_loops, dry_as_ones],
    "nile_single_years": [
        lambda record, years, n, rng: record[rng.integers(len(record), size=(years, n))].T,
        years_by_loop,
        years_at_once,
        years_one_by_one,
    ],
    "nile_blocks": [
        blocks_by_loop,
        from_starts(lambda size, block, shape, rng: rng.integers(size, size=shape)),
        blocks_at_once,
        blocks_loops,
    ],
    "nile_risk": [
        in_batches(pooled),
        in_batches(pooled, lambda n: [1] * n),
        risk_in_batches,
        risk_one_by_one,
        risk_with_empty_remainder,
    ],
}


WRONG = {
    "nile_runs_dry": [
        (by_year(step=lambda s, gain, cap: s + gain), "above the capacity"),
        (by_year(dry=lambda s: s[-1] < 0), "only at the last year"),
        (by_year(dry=lambda s: min(s) <= 0), "exactly 0"),
        (by_year(dry=lambda s: min(s[:-1]) < 0), "last year is left out"),
        (by_year(start=0), "starts full"),
        (lambda flows, capacity, demand: by_worst_stretch(flows, 800, 840), "lowest storage"),
        (dry_at_the_end, "only at the last year"),
        (dry_spills_first, "demand first"),
        (dry_never_refilled, "every future start full"),
        (dry_at_zero, "exactly 0"),
    ],
    "nile_single_years": [
        (lambda x, years, n, rng: [rng.permutation(x)[:years] for _ in range(n)], "replacement"),
        (lambda x, years, n, rng: np.tile(rng.choice(x, years), (n, 1)), "copies"),
        (lambda x, years, n, rng: rng.choice(x[:-1], (n, years)), "last year .* never"),
        (lambda x, years, n, rng: rng.normal(x.mean(), x.std(), (n, years)), "not in the record"),
        (lambda x, years, n, rng: rng.choice(x, (years, n)), "shape"),
        (years_without_the_last, "last year .* never"),
        (years_without_replacement, "with replacement"),
        (years_all_alike, "copies"),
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
            "begin with the same block twice",
        ),
        (lambda x, years, k, n, rng: blocks_by_loop(x, years // k * k, k, n, rng), "shape"),
        (blocks_sliced, "position 0 follows the last"),
        (blocks_found_by_value, "not its value"),
        (blocks_one_start, "begin with the same block twice"),
        (blocks_rounded_down, "shape"),
    ],
    "nile_risk": [
        (in_batches(pooled, lambda n: [n]), "at once"),
        (in_batches(pooled, lambda n: [min(n, 10_000)] * max(1, n // 10_000)), "n is 20,345"),
        (in_batches(lambda batches: pooled(batches, ddof=0)), "N − 1"),
        (in_batches(lambda b: (np.mean([x.mean() for x in b]), pooled(b)[1])), "short batch"),
        (in_batches(lambda b: (lk.estimate_mean(np.concatenate(b)).value, 0)), "leaves the work"),
        (lambda simulate, n, rng: simulate(n, np.random.default_rng(0)), "Pass the `rng`"),
        (risk_mean_of_means, "short batch"),
        (risk_over_n, "N − 1"),
        (risk_without_remainder, "simulated 0 futures"),
    ],
}
