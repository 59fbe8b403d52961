"""Project 8, answered from the template alone."""

from functools import partial

import numpy as np


def allocate(q, n):
    ideal = 2 + (n - 2 * len(q)) * q
    counts = np.floor(ideal).astype(int)
    counts[np.argsort(counts - ideal)[: n - counts.sum()]] += 1
    return counts


def allocate_loops(q, n):
    ideal = [2 + (n - 2 * len(q)) * share for share in q]
    counts = [int(value) for value in ideal]
    for j in range(len(q)):
        if sum(counts) < n and counts[j] < ideal[j]:
            counts[j] += 1
    return counts


def allocate_cumulative(q, n):
    return 2 + np.diff(np.round(np.cumsum(q) * (n - 2 * len(q))), prepend=0).astype(int)


def rounded(q, n):
    return np.round(2 + (n - 2 * len(q)) * q).astype(int)


def rest_to_the_last(q, n):
    counts = (2 + (n - 2 * len(q)) * q).astype(int)
    counts[-1] += n - counts.sum()
    return counts


def rest_to_the_first_few(q, n):
    counts = (2 + (n - 2 * len(q)) * q).astype(int)
    counts[: n - counts.sum()] += 1
    return counts


def sizes(groups):
    return np.array([len(group) for group in groups]) / sum(len(group) for group in groups)


def survey(ask, groups, counts, rng, ddof=1, power=2, replace=True):
    p = sizes(groups)
    answers = [ask(rng.choice(g, n, replace)) for g, n in zip(groups, counts, strict=True)]
    variances = np.array([a.var(ddof=ddof) for a in answers])
    return p @ [a.mean() for a in answers], np.sqrt(np.sum(p**power * variances / counts))


def survey_loops(ask, groups, counts, rng):
    estimate = variance = 0
    for j, p in enumerate(sizes(groups)):
        answers = []
        for _ in range(counts[j]):
            answers.append(ask(groups[j][rng.integers(len(groups[j]))]))
        estimate += p * np.mean(answers)
        variance += p**2 * np.var(answers, ddof=1) / counts[j]
    return estimate, variance**0.5


def pooled(ask, groups, counts, rng):
    answers = ask(np.concatenate([rng.choice(g, n) for g, n in zip(groups, counts, strict=True)]))
    return answers.mean(), answers.std(ddof=1) / np.sqrt(len(answers))


def places_for_people(ask, groups, counts, rng):
    return survey(ask, [np.arange(len(group)) for group in groups], counts, rng)


def pilot(ask, groups, m, c, rng, spread=np.std, guard=True):
    p = sizes(groups)
    q = p * [spread(ask(rng.choice(group, m)), ddof=1) for group in groups]
    q = p if guard and q.sum() == 0 else q / q.sum()
    return (1 - c) * q + c * p


def pilot_loops(ask, groups, m, c, rng):
    p, products = sizes(groups), []
    for j, group in enumerate(groups):
        products.append(p[j] * np.std([ask(rng.choice(group)) for _ in range(m)]))
    if sum(products) == 0:
        return list(p)
    return [(1 - c) * products[j] / sum(products) + c * p[j] for j in range(len(p))]


def caution_reversed(ask, groups, m, c, rng):
    return pilot(ask, groups, m, 1 - c, rng)


CORRECT = {
    "survey_allocate": [allocate, allocate_loops, allocate_cumulative],
    "survey_estimate": [survey, survey_loops],
    "survey_pilot": [pilot, pilot_loops],
}
WRONG = {
    "survey_allocate": [
        (rounded, "keep the total"),
        (rest_to_the_last, "rounded up or down"),
        (rest_to_the_first_few, "exactly 2"),
    ],
    "survey_estimate": [
        (partial(survey, ddof=0), "divides by n − 1"),
        (partial(survey, power=1), "by its square"),
        (partial(survey, replace=False), "with replacement"),
        (pooled, "pools all"),
        (places_for_people, "row numbers out of"),
    ],
    "survey_pilot": [
        (partial(pilot, spread=np.var), "follow the variances"),
        (partial(pilot, guard=False), "every s is 0"),
        (caution_reversed, "gets the weight c"),
    ],
}
