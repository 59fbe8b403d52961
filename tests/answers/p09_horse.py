import numpy as np
from scipy import ndimage, stats
from scipy.special import expit, logit

import lecturekit as lk

CROSS = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])


def around(x, mode="constant", kernel=CROSS):
    return ndimage.convolve(x, kernel, mode=mode)


def by_factors(x, y, beta, q, mode="constant"):
    return beta * np.sum(x * around(x, mode)) / 2 + np.log(np.where(x == y, 1 - q, q)).sum()


def by_counting(x, y, beta, q):
    borders = np.count_nonzero(np.diff(x, axis=0)) + np.count_nonzero(np.diff(x, axis=1))
    return -2 * beta * borders + np.sum(x != y) * logit(q)


def by_product(x, y, beta, q):
    return np.log(np.prod(np.exp(beta * x * around(x) / 2) * np.where(x == y, 1 - q, q)))


def by_colours(colours=((0,), (1,)), uniforms=lambda rng, x: rng.random(x.shape), **edges):
    def answer(x, y, beta, q, rng):
        for colour in colours:
            chosen = np.isin(np.indices(x.shape).sum(axis=0) % 2, colour)
            up = uniforms(rng, x) < expit(2 * beta * around(x, **edges) - y * logit(q))
            x = np.where(chosen, 2 * up - 1, x)
        return x

    return answer


def by_rows(coin=lambda p, rng: rng.random() < p, copy=np.copy):
    def answer(x, y, beta, q, rng):
        x, (rows, columns) = copy(x), x.shape
        for i, j in np.ndindex(rows, columns):
            near = [(i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)]
            m = sum(x[a, b] for a, b in near if 0 <= a < rows and 0 <= b < columns)
            x[i, j] = 1 if coin(expit(2 * beta * m - y[i, j] * logit(q)), rng) else -1
        return x

    return answer


def from_chain(summary, extra=0):
    def answer(step, start, burn_in, keep, rng):
        chain = [start]
        for _ in range(burn_in + keep + extra):
            chain.append(step(chain[-1], rng))
        return summary(np.array(chain), keep)

    return answer


def last_shares(chain, keep):
    return np.mean(chain[-keep:] == 1, axis=0)


def by_mean_spin(step, x, burn_in, keep, rng):
    for _ in range(burn_in):
        x = step(x, rng)
    return (1 + sum(x := step(x, rng) for _ in range(keep)) / keep) / 2


def restarted(step, start, burn_in, keep, rng):
    return np.mean([step(start, rng) > 0 for _ in range(burn_in + keep)][burn_in:], axis=0)


def vote(p):
    return np.where(p >= 0.5, 1, -1)


chessboard = by_colours()
CORRECT = {
    "horse_log_posterior": [by_factors, by_counting],
    "horse_sweep": [chessboard, by_rows()],
    "horse_shares": [from_chain(last_shares), by_mean_spin],
    "horse_restore": [
        lambda p: (vote(p), np.where(vote(p) == 1, 1 - p, p).mean()),
        lambda p: (2 * (p > 0.5) - 1, 0.5 - abs(p - 0.5).mean()),
    ],
}
SLOW = {"horse_sweep": [by_rows(lambda p, rng: stats.bernoulli(p).rvs(random_state=rng))]}
WRONG = {
    "horse_log_posterior": [
        (lambda x, y, beta, q: by_factors(x, y, 2 * beta, q), "counted twice"),
        (lambda x, y, beta, q: by_factors(x, y, beta, 0.5), "ignored"),
        (lambda x, y, beta, q: by_factors(x, y, beta, 1 - q), "not right"),
        (lambda *args: by_factors(*args, mode="wrap"), "does not wrap"),
        (by_product, "Add logarithms"),
    ],
    "horse_sweep": [
        (by_colours([(0, 1)]), "latest values"),
        (by_colours([(0,)]), "both colours"),
        (by_colours(mode="wrap"), "wraps round"),
        (by_colours(mode="nearest"), "which pixels are added"),
        (by_colours(uniforms=lambda rng, x: 0.5), "likelier sign"),
        (by_colours(uniforms=lambda rng, x: rng.random()), "of its own"),
        (by_rows(copy=np.asarray), "changed argument 1"),
        (lambda x, y, beta, q, rng: chessboard(x, y, beta / 2, q, rng), "what multiplies"),
        (lambda x, y, beta, q, rng: chessboard(x, 2 * y, beta, q, rng), "twice as much"),
        (lambda x, y, beta, q, rng: chessboard(x, -y, beta, q, rng), "wrong way"),
        (lambda x, y, beta, q, rng: chessboard(x, y, beta, 0.2, rng), "differ from y"),
        (lambda *args: (lk.gibbs_ising(2, 0, 1, sweeps=1), chessboard(*args))[1], "hands the work"),
    ],
    "horse_shares": [
        (from_chain(lambda chain, keep: chain[-keep:].mean(axis=0)), "mean spin"),
        (from_chain(lambda chain, keep: np.mean(chain[1:] > 0, axis=0)), "burn-in is counted"),
        (from_chain(lambda chain, keep: last_shares(chain[:-1], keep)), "before its step"),
        (from_chain(last_shares, extra=-1), "took 10 steps"),
        (restarted, "latest picture"),
    ],
    "horse_restore": [
        (lambda p: (np.sign(p - 0.5), np.minimum(p, 1 - p).mean()), "even at a tie"),
        (lambda p: (-vote(p), np.minimum(p, 1 - p).mean()), "less probable"),
        (lambda p: (vote(p), np.minimum(p, 1 - p).sum()), "not a share"),
        (lambda p: (vote(p), np.mean(2 * p * (1 - p))), "one draw"),
    ],
}
