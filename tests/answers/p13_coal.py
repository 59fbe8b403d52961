import math
from functools import partial

import numpy as np
from scipy import special, stats

import lecturekit as lk
from lecturekit.core.metropolis import Chains
from tests.answers.metropolis import after_the_library


def by_scipy(jacobian=1, prior=1, shift=0, least=1):
    def answer(state, counts):
        k, rates = int(state[2]), np.exp(state[:2])
        if not least <= k < len(counts):
            return -np.inf
        rate = np.where(np.arange(len(counts)) < k + shift, *rates)
        likelihood = stats.poisson.logpmf(counts, rate).sum()
        return likelihood - prior * rates.sum() + jacobian * state[:2].sum()

    return answer


def year_by_year(state, counts):
    a, b, k = state
    total = a + b - math.exp(a) - math.exp(b)
    for i, count in enumerate(counts):
        log_rate = a if i < k else b
        total += count * log_rate - math.exp(log_rate)
    return total if 0 < k < len(counts) else -math.inf


def jump(s, w, rng):
    return np.array([s * rng.normal(), s * rng.normal(), rng.integers(-w, w + 1)])


def walking(jump=jump, repeats=True, stale=False, again=False, logs=True, first=None):
    def answer(log_f, x, s, w, n, rng):
        here, states = log_f(x) if first is None else first, []
        while len(states) < n:
            y = x + jump(s, w, rng)
            here, there = log_f(x) if again else here, log_f(y)
            ratio = np.exp(there - here) if logs else np.exp(there) / np.exp(here)
            if accepted := rng.random() < ratio:
                x = y
            if accepted or stale:
                here = there
            if accepted or repeats or there == -np.inf:
                states.append(x)
        return states

    return answer


def by_floor(s, w, rng):
    return [*rng.normal(0, s, 2), math.floor(rng.uniform(-w, w + 1))]


def by_choice(s, w, rng):
    return np.append(stats.norm.rvs(0, s, 2, random_state=rng), rng.choice(range(-w, w + 1)))


def summary_by_loop(values, warmup):
    means = [sum(row[warmup:]) / len(row[warmup:]) for row in values]
    return np.mean(means), stats.sem(means)


def summary_by_library(values, warmup):
    estimate = Chains(values[:, warmup:], 0.5).estimate()
    return estimate.value, estimate.stderr


def logs_by_loop(counts, prior=1, factorial=1):
    def part(some):
        return math.lgamma(sum(some) + factorial) - (sum(some) + 1) * math.log(len(some) + prior)

    return np.array([part(counts[:k]) + part(counts[k:]) for k in range(1, len(counts))])


def by_prediction(counts):
    """Each count, given those before it in its period, is negative binomial."""

    def evidence(c):
        seen = np.arange(1, len(c) + 1)
        return np.cumsum(stats.nbinom.logpmf(c, 1 + np.cumsum(c) - c, seen / (seen + 1)))[:-1]

    return special.softmax(evidence(counts) + evidence(counts[::-1])[::-1])


# The answers below were written from the template alone.


def log_posterior(state, counts, jacobian=1, last=1):
    a, b, k = state[0], state[1], int(state[2])
    if not 1 <= k <= len(counts) - last:
        return -np.inf
    early = (counts[:k].sum() + jacobian) * a - (k + 1) * np.exp(a)
    return early + (counts[k:].sum() + jacobian) * b - (len(counts) - k + 1) * np.exp(b)


def log_posterior_loops(state, counts):
    a, b, k = state
    if k < 1 or k > len(counts) - 1:
        return -math.inf
    total = a + b - math.exp(a) - math.exp(b)
    for i, c in enumerate(counts):
        rate = math.exp(a if i < k else b)
        total += c * math.log(rate) - rate - math.lgamma(c + 1)
    return total


def no_prior(state, counts):
    return log_posterior(state, counts) + np.exp(state[0]) + np.exp(state[1])


def run_chain(log_f, start, s, w, n, rng, top=1, stale=False):
    x, states = start, np.empty((n, 3))
    here = log_f(x)
    for i in range(n):
        y = x + np.append(rng.normal(0, s, 2), rng.integers(-w, w + top))
        there = log_f(y)
        if np.log(rng.random()) < there - here:
            x, here = y, here if stale else there
        states[i] = x
    return states


def run_chain_lists(log_f, start, s, w, n, rng):
    a, b, k = start
    here, states = log_f(np.array([a, b, k])), []
    for _ in range(n):
        new = [a + rng.normal(0, s), b + rng.normal(0, s), k + rng.choice(range(-w, w + 1))]
        there = log_f(np.array(new))
        if there >= here or rng.uniform() < math.exp(there - here):
            (a, b, k), here = new, there
        states.append([a, b, k])
    return states


def one_jump_for_both(log_f, start, s, w, n, rng):
    x, here, states = start, log_f(start), []
    for _ in range(n):
        jump = rng.normal(0, s)
        y = x + np.array([jump, jump, rng.integers(-w, w + 1)])
        there = log_f(y)
        if np.log(rng.random()) < there - here:
            x, here = y, there
        states.append(x)
    return np.array(states)


def summarise(values, warmup, axis=1, ddof=1):
    means = values[:, warmup:].mean(axis=axis)
    return means.mean(), means.std(ddof=ddof) / np.sqrt(len(means))


def summarise_loops(values, warmup):
    means = [sum(row[warmup:]) / len(row[warmup:]) for row in values]
    mean = sum(means) / len(means)
    return mean, math.sqrt(sum((m - mean) ** 2 for m in means) / (len(means) - 1) / len(means))


def pooled(values, warmup):
    kept = values[:, warmup:]
    return kept.mean(), kept.std(ddof=1) / np.sqrt(kept.size)


def year_probabilities(counts, prior=1, power=1, shift=np.max):
    logs = []
    for k in range(1, len(counts)):
        total = 0
        for part in (counts[:k], counts[k:]):
            S = sum(part)
            total += special.gammaln(S + 1) - (S + power) * np.log(len(part) + prior)
        logs.append(total)
    p = np.exp(np.array(logs) - shift(logs))
    return p / p.sum()


CORRECT = {
    "coal_log_posterior": [by_scipy(), year_by_year, log_posterior, log_posterior_loops],
    "coal_chain": [walking(), walking(by_floor), run_chain, run_chain_lists],
    "coal_summary": [
        summary_by_loop,
        lambda v, warmup: (v[:, warmup:].mean(), stats.sem(v[:, warmup:].mean(axis=1))),
        summarise,
        summarise_loops,
    ],
    "coal_exact": [
        lambda counts: special.softmax(logs_by_loop(counts)),
        by_prediction,
        year_probabilities,
        partial(year_probabilities, shift=special.logsumexp),
    ],
}


WRONG = {
    "coal_log_posterior": [
        (by_scipy(jacobian=0), "Jacobian"),
        (by_scipy(prior=0), "priors"),
        (by_scipy(shift=1), "there are k of them"),
        (by_scipy(least=0), "must be -np.inf"),
        (partial(log_posterior, jacobian=0), "Jacobian"),
        (partial(log_posterior, last=0), "must be -np.inf"),
        (no_prior, "priors of the two rates"),
    ],
    "coal_chain": [
        (walking(lambda s, w, rng: [*rng.normal(0, s, 2), rng.integers(-w, w)]), "jumps of k"),
        (walking(lambda s, w, rng: jump(s, w, rng)[[0, 0, 2]]), "not independent"),
        (walking(lambda s, w, rng: jump(s**2, w, rng)), "jumps of a"),
        (walking(stale=True), "where f is zero|at the current state"),
        (walking(repeats=False), "Store its value"),
        (walking(again=True), "Store its value"),
        (walking(logs=False), "in logarithms"),
        (walking(first=-np.inf), "first at the start"),
        (lambda *args: [args[1], *walking()(*args)[:-1]], "not the start"),
        (
            lambda log_f, x, s, w, n, rng: lk.metropolis(log_f, [x], n, rng=rng).samples[0],
            "leaves the work",
        ),
        (partial(run_chain, top=0), "jumps of k"),
        (partial(run_chain, stale=True), "at the current state"),
        (one_jump_for_both, "not independent"),
    ],
    "coal_summary": [
        (lambda v, warmup: summary_by_loop(v, 0), "Drop exactly"),
        (lambda v, w: (v[:, w:].mean(), stats.sem(v[:, w:].ravel())), "assumes independent states"),
        (lambda v, w: (v[:, w:].mean(), stats.sem(v[:, w:].mean(axis=1), ddof=0)), "one less"),
        (summary_by_library, "leaves the work"),
        (partial(summarise, axis=0), "A chain is a row"),
        (partial(summarise, ddof=0), "one less than the count"),
        (pooled, "assumes independent states"),
    ],
    "coal_exact": [
        (lambda counts: special.softmax(logs_by_loop(counts, prior=0)), "priors"),
        (lambda counts: special.softmax(logs_by_loop(counts, factorial=0)), "gammaln"),
        (lambda counts: (p := by_prediction(counts)) / p.max(), "do not sum to 1"),
        (lambda counts: (p := np.exp(logs_by_loop(counts))) / p.sum(), "overflow"),
        (after_the_library(by_prediction), "leaves the work"),
        (partial(year_probabilities, prior=0), "priors of the two rates"),
        (partial(year_probabilities, power=0), "has the power S"),
        (partial(year_probabilities, shift=lambda logs: 0), "overflow"),
    ],
}


SLOW = {
    "coal_chain": [walking(by_choice)],
}
