from functools import partial

import numpy as np

from lecturekit.core.stratified import whole_counts


def by_running_total(q, n):
    return 2 + np.diff(np.rint((n - 2 * len(q)) * np.cumsum(q)).astype(int), prepend=0)


def one_by_one(q, n):
    counts = [2] * len(q)
    while sum(counts) < n:
        counts[np.argmax(2 + (n - 2 * len(q)) * q - counts)] += 1
    return counts


def rest_to_the_last(q, n):
    counts = (2 + (n - 2 * len(q)) * q).astype(int)
    counts[-1] += n - counts.sum()
    return counts


def fairly(group, n, rng):
    return group[rng.integers(len(group), size=n)]


def probabilities(groups):
    sizes = np.array([len(group) for group in groups])
    return sizes / sizes.sum()


def survey(pick=fairly, ddof=1, weights=lambda p, counts: p):
    def answer(ask, groups, counts, rng):
        p = weights(probabilities(groups), counts)
        heard = [ask(pick(group, n, rng)) for group, n in zip(groups, counts, strict=True)]
        means, variances = np.transpose([(a.mean(), a.var(ddof=ddof)) for a in heard])
        return p @ means, np.sqrt(p**2 @ (variances / counts))

    return answer


def survey_by_loop(ask, groups, counts, rng):
    estimate = variance = 0
    for p, group, n in zip(probabilities(groups), groups, counts, strict=True):
        heard = [ask(rng.choice(group)) for _ in range(n)]
        estimate += p * sum(heard) / n
        variance += p**2 * np.var(heard) / (n - 1)
    return [estimate, variance**0.5]


def pilot(size=lambda p, s: p * s, pick=fairly, fall_back=True):
    def answer(ask, groups, m, c, rng):
        p = probabilities(groups)
        s = ask(np.array([pick(group, m, rng) for group in groups])).std(axis=1)
        q = p if fall_back and not s.any() else size(p, s) / size(p, s).sum()
        return q + c * (p - q)

    return answer


def pilot_by_loop(ask, groups, m, c, rng):
    p = probabilities(groups)
    q = p * [np.std([ask(rng.choice(group)) for _ in range(m)], ddof=1) for group in groups]
    return list((1 - c) * q / sum(q) + c * p if sum(q) else p)


# The answers below were written from the template alone.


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


def other_rest_to_the_last(q, n):
    counts = (2 + (n - 2 * len(q)) * q).astype(int)
    counts[-1] += n - counts.sum()
    return counts


def rest_to_the_first_few(q, n):
    counts = (2 + (n - 2 * len(q)) * q).astype(int)
    counts[: n - counts.sum()] += 1
    return counts


def sizes(groups):
    return np.array([len(group) for group in groups]) / sum(len(group) for group in groups)


def other_survey(ask, groups, counts, rng, ddof=1, power=2, replace=True):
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
    return other_survey(ask, [np.arange(len(group)) for group in groups], counts, rng)


def other_pilot(ask, groups, m, c, rng, spread=np.std, guard=True):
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
    return other_pilot(ask, groups, m, 1 - c, rng)


CORRECT = {
    "survey_allocate": [
        by_running_total,
        one_by_one,
        allocate,
        allocate_loops,
        allocate_cumulative,
    ],
    "survey_estimate": [survey(), survey_by_loop, other_survey, survey_loops],
    "survey_pilot": [pilot(), pilot_by_loop, other_pilot, pilot_loops],
}


WRONG = {
    "survey_allocate": [
        (lambda q, n: np.rint(2 + (n - 2 * len(q)) * q).astype(int), "keep the total"),
        (lambda q, n: 1.0 * by_running_total(q, n), "must be integers"),
        (rest_to_the_last, "rounded up or down"),
        (whole_counts, "leaves the work"),
        (rounded, "keep the total"),
        (other_rest_to_the_last, "rounded up or down"),
        (rest_to_the_first_few, "exactly 2"),
    ],
    "survey_estimate": [
        (survey(ddof=0), "divides by n − 1"),
        (survey(weights=lambda p, counts: counts / counts.sum()), "pools all"),
        (survey(lambda group, n, rng: group), "were required"),
        (survey(lambda group, n, rng: rng.integers(len(group), size=n)), "row numbers from"),
        (survey(lambda group, n, rng: group[:n]), "same people"),
        (survey(lambda group, n, rng: fairly(group[:-1], n, rng)), "Can every member"),
        (survey(lambda group, n, rng: rng.choice(group, n, replace=False)), "with replacement"),
        (partial(other_survey, ddof=0), "divides by n − 1"),
        (partial(other_survey, power=1), "variance by p²"),
        (partial(other_survey, replace=False), "with replacement"),
        (pooled, "pools all"),
        (places_for_people, "row numbers from"),
    ],
    "survey_pilot": [
        (pilot(lambda p, s: s), "size matters"),
        (pilot(lambda p, s: p * s**2), "use the variances"),
        (pilot(fall_back=False), "every s is 0"),
        (lambda ask, groups, m, c, rng: pilot()(ask, groups, m, 0, rng), "c is not used"),
        (pilot(pick=lambda group, m, rng: fairly(group, 2 * m, rng)), "were required"),
        (partial(other_pilot, spread=np.var), "use the variances"),
        (partial(other_pilot, guard=False), "every s is 0"),
        (caution_reversed, "gets the weight c"),
    ],
}
