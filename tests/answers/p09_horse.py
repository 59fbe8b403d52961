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


# The answers below were written from the template alone.


def pull(q):
    return 0.5 * np.log((1 - q) / q)


def score(x, y, beta, q):
    pairs = np.sum(x[1:] * x[:-1]) + np.sum(x[:, 1:] * x[:, :-1])
    return beta * pairs + pull(q) * np.sum(x * y)


def neighbours(x, i, j):
    total = 0
    for a, b in [(i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)]:
        if 0 <= a < len(x) and 0 <= b < len(x[0]):
            total += x[a][b]
    return total


def score_by_loops(x, y, beta, q):
    total = 0
    for i in range(len(x)):
        for j in range(len(x[0])):
            total += beta * x[i][j] * neighbours(x, i, j) / 2
            total += np.log(1 - q) if x[i][j] == y[i][j] else np.log(q)
    return total


def other_around(x):
    z = np.pad(x, 1)
    return z[:-2, 1:-1] + z[2:, 1:-1] + z[1:-1, :-2] + z[1:-1, 2:]


def score_pairs_twice(x, y, beta, q):
    return beta * np.sum(x * other_around(x)) + pull(q) * np.sum(x * y)


def score_without_the_half(x, y, beta, q):
    return score(x, y, beta, q) + pull(q) * np.sum(x * y)


def score_wrapped(x, y, beta, q):
    return beta * np.sum(x * (np.roll(x, 1, 0) + np.roll(x, 1, 1))) + pull(q) * np.sum(x * y)


def other_chessboard(x, y, beta, q, rng):
    x = x.copy()
    colour = np.indices(x.shape).sum(axis=0) % 2
    for c in (0, 1):
        p = 1 / (1 + np.exp(-2 * (beta * other_around(x) + pull(q) * y)))
        x = np.where(colour == c, np.where(rng.random(x.shape) < p, 1, -1), x)
    return x


def sweep_by_loops(x, y, beta, q, rng):
    new = x.tolist()
    for i in range(len(x)):
        for j in range(len(x[0])):
            gamma = 0.5 * np.log((1 - q) / q)
            p = 1 / (1 + np.exp(-2 * (beta * neighbours(new, i, j) + gamma * y[i][j])))
            new[i][j] = rng.choice([1, -1], p=[p, 1 - p])
    return np.array(new)


def sweep_in_random_order(x, y, beta, q, rng):
    x = x.astype(float)
    for k in rng.permutation(x.size):
        i, j = divmod(k, x.shape[1])
        p = 1 / (1 + np.exp(-2 * (beta * neighbours(x, i, j) + pull(q) * y[i, j])))
        x[i, j] = 1 if rng.random() < p else -1
    return x


def sweep_from_old_values(x, y, beta, q, rng):
    p = 1 / (1 + np.exp(-2 * (beta * other_around(x) + pull(q) * y)))
    return np.where(rng.random(x.shape) < p, 1, -1)


def sweep_without_the_two(x, y, beta, q, rng):
    return other_chessboard(x, y, beta / 2, 1 / (1 + np.exp(pull(q))), rng)


def sweep_with_index_minus_one(x, y, beta, q, rng):
    x = x.copy()
    for i, j in np.ndindex(x.shape):
        m = x[i - 1, j] + x[i, j - 1]
        m += x[i + 1, j] if i + 1 < x.shape[0] else 0
        m += x[i, j + 1] if j + 1 < x.shape[1] else 0
        x[i, j] = 1 if rng.random() < 1 / (1 + np.exp(-2 * (beta * m + pull(q) * y[i, j]))) else -1
    return x


def sweep_with_one_uniform_array(x, y, beta, q, rng):
    u, colour = rng.random(x.shape), np.indices(x.shape).sum(axis=0) % 2
    for c in (0, 1):
        p = 1 / (1 + np.exp(-2 * (beta * other_around(x) + pull(q) * y)))
        x = np.where(colour == c, np.where(u < p, 1, -1), x)
    return x


def sweep_by_stripes(x, y, beta, q, rng):
    colour = np.arange(x.size).reshape(x.shape) % 2
    for c in (0, 1):
        x = np.where(colour == c, sweep_from_old_values(x, y, beta, q, rng), x)
    return x


def sweep_of_the_interior(x, y, beta, q, rng):
    x = x.copy()
    for i in range(1, x.shape[0] - 1):
        for j in range(1, x.shape[1] - 1):
            p = 1 / (1 + np.exp(-2 * (beta * neighbours(x, i, j) + pull(q) * y[i, j])))
            x[i, j] = 1 if rng.random() < p else -1
    return x


def shares(step, start, burn_in, keep, rng):
    x, count = start, np.zeros(start.shape)
    for t in range(burn_in + keep):
        x = step(x, rng)
        if t >= burn_in:
            count += x == 1
    return count / keep


def shares_from_a_list(step, start, burn_in, keep, rng):
    pictures = [start]
    for _ in range(burn_in + keep):
        pictures.append(step(pictures[-1], rng))
    return (sum(pictures[-keep:]) / keep + 1) / 2


def shares_as_mean_spin(step, start, burn_in, keep, rng):
    return 2 * shares(step, start, burn_in, keep, rng) - 1


def shares_always_from_start(step, start, burn_in, keep, rng):
    return np.mean([step(start, rng) == 1 for _ in range(burn_in + keep)][burn_in:], axis=0)


def shares_over_all_steps(step, start, burn_in, keep, rng):
    return shares(step, start, burn_in, keep, rng) * keep / (burn_in + keep)


def restore(p):
    return np.where(p > 0.5, 1, -1), np.minimum(p, 1 - p).mean()


def restore_by_loops(p):
    picture, wrong = [], 0
    for row in p:
        picture.append([1 if chance >= 0.5 else -1 for chance in row])
        wrong += sum(min(chance, 1 - chance) for chance in row)
    return picture, wrong / p.size


def restore_by_sign(p):
    return np.sign(p - 0.5), np.minimum(p, 1 - p).mean()


def restore_with_a_count(p):
    return restore(p)[0], np.minimum(p, 1 - p).sum()


def restore_with_a_draws_error(p):
    return restore(p)[0], np.mean(2 * p * (1 - p))


CORRECT = {
    "horse_log_posterior": [by_factors, by_counting, score, score_by_loops],
    "horse_sweep": [
        chessboard,
        by_rows(),
        other_chessboard,
        sweep_in_random_order,
        sweep_with_one_uniform_array,
    ],
    "horse_shares": [from_chain(last_shares), by_mean_spin, shares, shares_from_a_list],
    "horse_restore": [
        lambda p: (vote(p), np.where(vote(p) == 1, 1 - p, p).mean()),
        lambda p: (2 * (p > 0.5) - 1, 0.5 - abs(p - 0.5).mean()),
        restore,
        restore_by_loops,
    ],
}


WRONG = {
    "horse_log_posterior": [
        (lambda x, y, beta, q: by_factors(x, y, 2 * beta, q), "counted twice"),
        (lambda x, y, beta, q: by_factors(x, y, beta, 0.5), "ignored"),
        (lambda x, y, beta, q: by_factors(x, y, beta, 1 - q), "not right"),
        (lambda *args: by_factors(*args, mode="wrap"), "edges are not neighbours"),
        (by_product, "Add logarithms"),
        (score_pairs_twice, "counted twice"),
        (score_without_the_half, "twice as large"),
        (score_wrapped, "edges are not neighbours"),
    ],
    "horse_sweep": [
        (by_colours([(0, 1)]), "latest values"),
        (by_colours([(0,)]), "both colours"),
        (by_colours(mode="wrap"), "Opposite edges are used"),
        (by_colours(mode="nearest"), "which pixels are added"),
        (by_colours(uniforms=lambda rng, x: 0.5), "more likely sign"),
        (by_colours(uniforms=lambda rng, x: rng.random()), "of its own"),
        (by_rows(copy=np.asarray), "changed argument 1"),
        (lambda x, y, beta, q, rng: chessboard(x, y, beta / 2, q, rng), "what multiplies"),
        (lambda x, y, beta, q, rng: chessboard(x, 2 * y, beta, q, rng), "twice as large"),
        (lambda x, y, beta, q, rng: chessboard(x, -y, beta, q, rng), "wrong sign"),
        (lambda x, y, beta, q, rng: chessboard(x, y, beta, 0.2, rng), "differ from y"),
        (
            lambda *args: (lk.gibbs_ising(2, 0, 1, sweeps=1), chessboard(*args))[1],
            "leaves the work",
        ),
        (sweep_from_old_values, "latest values"),
        (sweep_without_the_two, "half as large"),
        (sweep_with_index_minus_one, "Opposite edges are used"),
        (sweep_by_stripes, "never be redrawn at once"),
        (sweep_of_the_interior, "edges included"),
    ],
    "horse_shares": [
        (from_chain(lambda chain, keep: chain[-keep:].mean(axis=0)), "mean spin"),
        (from_chain(lambda chain, keep: np.mean(chain[1:] > 0, axis=0)), "warm-up .* is counted"),
        (from_chain(lambda chain, keep: last_shares(chain[:-1], keep)), "before its step"),
        (from_chain(last_shares, extra=-1), "took 10 steps"),
        (restarted, "latest picture"),
        (shares_as_mean_spin, "mean spin"),
        (shares_always_from_start, "latest picture"),
        (shares_over_all_steps, "all the steps"),
    ],
    "horse_restore": [
        (lambda p: (np.sign(p - 0.5), np.minimum(p, 1 - p).mean()), "even where p is 0.5"),
        (lambda p: (-vote(p), np.minimum(p, 1 - p).mean()), "less probable"),
        (lambda p: (vote(p), np.minimum(p, 1 - p).sum()), "not a proportion"),
        (lambda p: (vote(p), np.mean(2 * p * (1 - p))), "one draw"),
        (restore_by_sign, "even where p is 0.5"),
        (restore_with_a_count, "not a proportion"),
        (restore_with_a_draws_error, "one draw"),
    ],
}


SLOW = {
    "horse_sweep": [
        by_rows(lambda p, rng: stats.bernoulli(p).rvs(random_state=rng)),
        sweep_by_loops,
    ],
}
