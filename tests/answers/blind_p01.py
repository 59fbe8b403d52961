import numpy as np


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
    "nile_runs_dry": [dry, dry_loops, dry_as_ones],
    "nile_single_years": [years_at_once, years_one_by_one],
    "nile_blocks": [blocks_at_once, blocks_loops],
    "nile_risk": [risk_in_batches, risk_one_by_one, risk_with_empty_remainder],
}
WRONG = {
    "nile_runs_dry": [
        (dry_at_the_end, "only at the last year"),
        (dry_spills_first, "demand first"),
        (dry_never_refilled, "start afresh"),
        (dry_at_zero, "exactly 0"),
    ],
    "nile_single_years": [
        (years_without_the_last, "last year .* never"),
        (years_without_replacement, "with replacement"),
        (years_all_alike, "copies"),
    ],
    "nile_blocks": [
        (blocks_sliced, "wrapping round"),
        (blocks_found_by_value, "not its value"),
        (blocks_one_start, "first two blocks"),
        (blocks_rounded_down, "shape"),
    ],
    "nile_risk": [
        (risk_mean_of_means, "short batch"),
        (risk_over_n, "N − 1"),
        (risk_without_remainder, "simulated 0 futures"),
    ],
}
