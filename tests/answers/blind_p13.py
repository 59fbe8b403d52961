"""Project 13, answered from the template alone."""

import math
from functools import partial

import numpy as np
from scipy import special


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
    "coal_log_posterior": [log_posterior, log_posterior_loops],
    "coal_chain": [run_chain, run_chain_lists],
    "coal_summary": [summarise, summarise_loops],
    "coal_exact": [year_probabilities, partial(year_probabilities, shift=special.logsumexp)],
}
WRONG = {
    "coal_log_posterior": [
        (partial(log_posterior, jacobian=0), "Jacobian"),
        (partial(log_posterior, last=0), "must be -np.inf"),
        (no_prior, "priors of the two rates"),
    ],
    "coal_chain": [
        (partial(run_chain, top=0), "jumps of k"),
        (partial(run_chain, stale=True), "at the current state"),
        (one_jump_for_both, "not independent"),
    ],
    "coal_summary": [
        (partial(summarise, axis=0), "A chain is a row"),
        (partial(summarise, ddof=0), "one less than the count"),
        (pooled, "to be independent"),
    ],
    "coal_exact": [
        (partial(year_probabilities, prior=0), "priors of the two rates"),
        (partial(year_probabilities, power=0), "has the power S"),
        (partial(year_probabilities, shift=lambda logs: 0), "overflow"),
    ],
}
