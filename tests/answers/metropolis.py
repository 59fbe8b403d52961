import itertools
from functools import partial

import numpy as np
from scipy import special, stats

import lecturekit as lk
from lecturekit.core.metropolis import effective_sample_size


def by_pairs(ratio=lambda f, G, x, y: f[y] * G[y, x] / (f[x] * G[x, y]), stay=True):
    def answer(f, G):
        T = np.zeros(G.shape)
        for x, y in itertools.product(range(len(f)), repeat=2):
            if G[x, y] > 0:
                alpha = min(1, ratio(f, G, x, y))
                T[x, y] += G[x, y] * alpha
                T[x, x] += G[x, y] * (1 - alpha) * stay
        return T

    return answer


def by_flows(f, G):
    flows = f[:, None] * G
    T = np.minimum(flows, flows.T) / f[:, None]
    np.fill_diagonal(T, 0)
    np.fill_diagonal(T, 1 - T.sum(axis=1))
    return T


def in_place(f, G):
    G[:] = by_flows(f, G)
    return G


def after_the_library(answer):
    def handed_over(*args):
        lk.metropolis(stats.norm(), 0, 4)
        return answer(*args)

    return handed_over


def stepping(propose, factor=lambda x, y, s: 0, uniforms=len):
    def answer(log_f, x, s, rng):
        y = propose(x, s, rng)
        log_u = np.log(rng.random(uniforms(x)))
        return np.where(log_u < log_f(y) - log_f(x) + factor(x, y, s), y, x)

    return answer


def plain(x, s, rng):
    return rng.normal(x, s)


def redrawn(x, s, rng):
    y = plain(x, s, rng)
    while (low := y <= 0).any():
        y[low] = plain(x[low], s, rng)
    return y


def cut_factor(x, y, s):
    return special.log_ndtr(x / s) - special.log_ndtr(y / s)


def step_by_loop(log_f, x, s, rng):
    result = []
    for here in x:
        there = here + s * rng.normal()
        result.append(there if rng.random() < np.exp(log_f(there) - log_f(here)) else here)
    return result


def step_by_library(log_f, x, s, rng):
    return lk.metropolis(log_f, x, 4, step=s, rng=rng).samples[:, 0]


def independent(power=1, repeats=True, stale=False, first=lambda start, y: start):
    def answer(log_f, g, start, n, rng):
        y = g.rvs(n if repeats else 20 * n + 50, random_state=rng)
        x, states = first(start, y), []
        here, weights = log_f(x) - power * g.logpdf(x), log_f(y) - power * g.logpdf(y)
        for proposal, there in zip(y, weights, strict=True):
            if accepted := -rng.exponential() < there - here:
                x = proposal
            if accepted or stale:
                here = there
            if accepted or repeats:
                states.append(x)
        return states[:n]

    return answer


def chain_by_loop(log_f, g, x, n, rng):
    states = []
    for _ in range(n):
        y = g.rvs(random_state=rng)
        if np.log(rng.random()) < log_f(y) + g.logpdf(x) - log_f(x) - g.logpdf(y):
            x = y
        states.append(x)
    return np.array(states)


def chain_by_list(log_f, g, x, n, rng):
    y, u = g.rvs(n, random_state=rng), rng.random(n)
    pairs = zip(y, log_f(y) - g.logpdf(y), strict=True)
    current, states = (x, log_f(x) - g.logpdf(x)), []
    for proposed, chance in zip(pairs, u, strict=True):
        current = proposed if chance < min(1, np.exp(proposed[1] - current[1])) else current
        states.append(current[0])
    return states


def batched(keep=lambda x, extra: x[extra:], cut=np.split, ddof=1):
    def answer(chain, batches):
        kept = keep(chain, len(chain) % batches)
        stderr = stats.sem([np.mean(run) for run in cut(kept, batches)], ddof=ddof)
        return stderr, (np.std(kept, ddof=1) / stderr) ** 2

    return answer


def through_tau(chain, batches):
    m = len(chain) // batches
    kept = chain[-m * batches :]
    means = [kept[i * m : (i + 1) * m].mean() for i in range(batches)]
    ess = len(kept) / (m * np.var(means, ddof=1) / np.var(kept, ddof=1))
    return [np.std(kept, ddof=1) / ess**0.5, ess]


def error_by_library(chain, batches):
    ess = effective_sample_size(chain)
    return chain.std(ddof=1) / ess**0.5, ess


# The answers below were written from the template alone.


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
    "metropolis_matrix": [by_pairs(), by_flows, matrix, matrix_loops],
    "metropolis_boundary_bug": [
        stepping(plain),
        stepping(lambda *args: abs(plain(*args))),
        stepping(redrawn, cut_factor),
        step,
        partial(step, fold=np.abs),
    ],
    "metropolis_independence": [independent(), chain_by_list, independence],
    "metropolis_batch_means": [batched(), through_tau, batch_means, batch_loops],
}


WRONG = {
    "metropolis_matrix": [
        (by_pairs(stay=False), "do not sum to 1"),
        (by_pairs(lambda f, G, x, y: f[y] / f[x]), "only if G is symmetric"),
        (
            by_pairs(lambda f, G, x, y: f[y] * G[x, y] / (f[x] * G[y, x])),
            "Hastings ratio is inverted",
        ),
        (by_pairs(lambda f, G, x, y: f[x] / f[y]), r"f\[x\] is inverted"),
        (lambda f, G: by_flows(f, G).T, "exchanged"),
        (in_place, "changed argument 2"),
        (after_the_library(by_flows), "leaves the work"),
        (partial(matrix_loops, hastings=False), "only if G is symmetric"),
        (partial(matrix_loops, keep_diagonal=False), "x itself"),
        (divides_by_zero, "division by zero"),
    ],
    "metropolis_boundary_bug": [
        (stepping(redrawn), "as often as the move back"),
        (stepping(redrawn, lambda x, y, s: cut_factor(y, x, s)), "as often as the move back"),
        (stepping(lambda *args: plain(*args).clip(1e-9)), "as often as the move back"),
        (stepping(plain, uniforms=lambda x: 1), "a uniform of its own"),
        (stepping(lambda x, s, rng: rng.normal(x, 1)), "Far from 0"),
        (lambda log_f, x, s, rng: x, "stayed where they were"),
        (step_by_library, "leaves the work"),
        (partial(step, fold=lambda y: np.maximum(y, 1e-9)), "as often as the move back"),
        (partial(step, fold=lambda y: np.where(y > 0, y, 0.5)), "as often as the move back"),
    ],
    "metropolis_independence": [
        (independent(power=0), "Hastings ratio missing"),
        (independent(power=-1), "Hastings ratio inverted"),
        (independent(repeats=False), "No state repeats"),
        (independent(stale=True), "only on acceptance"),
        (independent(first=lambda start, y: y[0]), "begin at `start`"),
        (lambda *args: [args[2], *independent()(*args)[:-1]], "first state is the start"),
        (
            lambda log_f, g, x, n, rng: lk.metropolis(log_f, x, n, rng=rng).samples[0],
            "leaves the work",
        ),
        (partial(independence, sign=0), "Hastings ratio missing"),
        (partial(independence, sign=-1), "Hastings ratio inverted"),
        (partial(independence, stale=True), "only on acceptance"),
        (arrays_of_one, "array of shape"),
    ],
    "metropolis_batch_means": [
        (batched(ddof=0), "one less"),
        (batched(keep=lambda x, extra: x[: len(x) - extra]), "from the beginning"),
        (batched(cut=lambda x, count: [x[i::count] for i in range(count)]), "consecutive"),
        (lambda chain, batches: (stats.sem(chain), len(chain)), "independent draws"),
        (lambda chain, batches: (batched()(chain, batches)[0], batches), "Its ESS"),
        (error_by_library, "leaves the work"),
        (partial(batch_means, ddof=0), "one less than their number"),
        (drops_the_end, "from the beginning"),
        (whole_chain_variance, "of the kept states"),
    ],
}


SLOW = {
    "metropolis_boundary_bug": [step_by_loop, step_loops],
    "metropolis_independence": [chain_by_loop, independence_loops],
}
