import numpy as np

from lecturekit.safeguards.strata import whole_counts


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


CORRECT = {
    "survey_allocate": [by_running_total, one_by_one],
    "survey_estimate": [survey(), survey_by_loop],
    "survey_pilot": [pilot(), pilot_by_loop],
}
WRONG = {
    "survey_allocate": [
        (lambda q, n: np.rint(2 + (n - 2 * len(q)) * q).astype(int), "keep the total"),
        (lambda q, n: 1.0 * by_running_total(q, n), "must be integers"),
        (rest_to_the_last, "rounded up or down"),
        (whole_counts, "hands the work"),
    ],
    "survey_estimate": [
        (survey(ddof=0), "divides by n − 1"),
        (survey(weights=lambda p, counts: counts / counts.sum()), "pools all"),
        (survey(lambda group, n, rng: group), "were wanted"),
        (survey(lambda group, n, rng: rng.integers(len(group), size=n)), "row numbers out of"),
        (survey(lambda group, n, rng: group[:n]), "same people"),
        (survey(lambda group, n, rng: fairly(group[:-1], n, rng)), "would be fair"),
        (survey(lambda group, n, rng: rng.choice(group, n, replace=False)), "with replacement"),
    ],
    "survey_pilot": [
        (pilot(lambda p, s: s), "size matters"),
        (pilot(lambda p, s: p * s**2), "follow the variances"),
        (pilot(fall_back=False), "every s is 0"),
        (lambda ask, groups, m, c, rng: pilot()(ask, groups, m, 0, rng), "c is not used"),
        (pilot(pick=lambda group, m, rng: fairly(group, 2 * m, rng)), "were wanted"),
    ],
}
