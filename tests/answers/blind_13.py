"""The exercises of lecture 13, answered from the template alone."""

from functools import partial

import numpy as np


def matrix(f, G):
    T = np.minimum(G, f * G.T / f[:, None])
    return T + np.diag(1 - T.sum(axis=1))


def matrix_loops(f, G, hastings=True, keep_diagonal=True):
    k = len(f)
    T = [[0.0] * k for _ in range(k)]
    for x in range(k):
        for y in range(k):
            if G[x, y] > 0:
                T[x][y] = G[x, y] * min(1, f[y] / f[x] * (G[y, x] / G[x, y] if hastings else 1))
        T[x][x] = (T[x][x] if keep_diagonal else 0) + 1 - sum(T[x])
    return T


def divides_by_zero(f, G):
    T = G * np.minimum(1, f * G.T / (f[:, None] * G))
    return T + np.diag(1 - T.sum(axis=1))


def step(log_f, x, s, rng, fold=lambda y: y):
    y = fold(x + s * rng.standard_normal(len(x)))
    return np.where(np.log(rng.random(len(x))) < log_f(y) - log_f(x), y, x)


def step_loops(log_f, x, s, rng):
    states = []
    for here in x:
        y = here + s * rng.normal()
        ratio = np.exp(log_f(np.array([y]))[0] - log_f(np.array([here]))[0])
        states.append(y if rng.random() < ratio else here)
    return states


def independence(log_f, g, start, n, rng, sign=1, stale=False):
    y = g.rvs(n, random_state=rng)
    log_w = log_f(y) - sign * g.logpdf(y)
    x, here, states = start, log_f(start) - sign * g.logpdf(start), []
    for i in range(n):
        if np.log(rng.random()) < log_w[i] - here:
            x, here = y[i], here if stale else log_w[i]
        states.append(x)
    return np.array(states)


def independence_loops(log_f, g, start, n, rng):
    x, states = start, []
    for _ in range(n):
        y = g.rvs(1, random_state=rng)[0]
        if np.log(rng.random()) < log_f(y) - log_f(x) + g.logpdf(x) - g.logpdf(y):
            x = y
        states.append(x)
    return states


def arrays_of_one(log_f, g, start, n, rng):
    x, states = start, []
    for _ in range(n):
        y = g.rvs(1, random_state=rng)
        if np.log(rng.random()) < log_f(y) - log_f(x) + g.logpdf(x) - g.logpdf(y):
            x = y
        states.append(x)
    return np.array(states)


def batch_means(chain, batches, ddof=1):
    kept = chain[len(chain) % batches :]
    error = kept.reshape(batches, -1).mean(axis=1).std(ddof=ddof) / np.sqrt(batches)
    return error, kept.var(ddof=ddof) / error**2


def batch_loops(chain, batches):
    length = len(chain) // batches
    kept = list(chain)[-length * batches :]
    means = [np.mean(kept[i * length : (i + 1) * length]) for i in range(batches)]
    variance = np.var(means, ddof=1) / batches
    return variance**0.5, np.var(kept, ddof=1) / variance


def drops_the_end(chain, batches):
    return batch_means(chain[: len(chain) // batches * batches], batches)


def whole_chain_variance(chain, batches):
    error, _ = batch_means(chain, batches)
    return error, chain.var(ddof=1) / error**2


CORRECT = {
    "metropolis_matrix": [matrix, matrix_loops],
    "metropolis_boundary_bug": [step, partial(step, fold=np.abs)],
    "metropolis_independence": [independence],
    "metropolis_batch_means": [batch_means, batch_loops],
}
SLOW = {"metropolis_boundary_bug": [step_loops], "metropolis_independence": [independence_loops]}
WRONG = {
    "metropolis_matrix": [
        (partial(matrix_loops, hastings=False), "only if G is symmetric"),
        (partial(matrix_loops, keep_diagonal=False), "x itself"),
        (divides_by_zero, "division by zero"),
    ],
    "metropolis_boundary_bug": [
        (partial(step, fold=lambda y: np.maximum(y, 1e-9)), "as often as the move back"),
        (partial(step, fold=lambda y: np.where(y > 0, y, 0.5)), "as often as the move back"),
    ],
    "metropolis_independence": [
        (partial(independence, sign=0), "factor missing"),
        (partial(independence, sign=-1), "factor inverted"),
        (partial(independence, stale=True), "only on acceptance"),
        (arrays_of_one, "array of shape"),
    ],
    "metropolis_batch_means": [
        (partial(batch_means, ddof=0), "one less than their number"),
        (drops_the_end, "off the front"),
        (whole_chain_variance, "of the kept states"),
    ],
}
