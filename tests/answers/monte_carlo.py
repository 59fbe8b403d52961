import math

import numpy as np
from scipy import stats

import lecturekit as lk


def share(D, n, rng, side=1):
    return np.mean(np.linalg.norm(rng.uniform(-side, side, (n, D)), axis=1) < 1)


def ball_by_one_corner(D, n, rng):
    return 2**D * sum(sum(u * u for u in dart) < 1 for dart in rng.random((n, D)).tolist()) / n


def rectangle(h, a, b, n, rng):
    return a * b * np.mean(h(rng.uniform(0, a, n), rng.uniform(0, b, n)))


def rectangle_by_rows(h, a, b, n, rng):
    return h(*(rng.random((n, 2)) * [a, b]).T).sum() * a * b / n


def diagonal(h, a, b, n, rng):
    u = rng.random(n)
    return h(a * u, b * u).mean()


def wave(k, n, rng, h=lambda x: math.sqrt(2 * math.pi)):
    x = rng.standard_normal(n)
    return np.mean(np.cos(k * x) * h(x))


def wave_by_ratio(k, n, rng):
    x = stats.norm.rvs(size=n, random_state=rng)
    return lk.estimate_mean(np.cos(k * x) * np.exp(-(x**2) / 2) / stats.norm.pdf(x)).value


def games(p, k, n, rng, gain=1, most=None):
    lives, rounds = np.full(n, k), np.zeros(n, int)
    while (playing := np.flatnonzero(lives)).size:
        change = np.where(rng.random(playing.size) < p, gain, -1)
        lives[playing] = np.minimum(lives[playing] + change, most or k)
        rounds[playing] += 1
    return rounds


def games_by_loop(p, k, n, rng):
    def game():
        lost = rounds = 0
        while lost < k:
            lost, rounds = max(lost + (1 if rng.random() > p else -1), 0), rounds + 1
        return rounds

    return [game() for _ in range(n)]


def games_by_choice(p, k, n, rng, won=lambda p, rng: rng.choice(2, p=[1 - p, p])):
    lengths = np.zeros(n)
    for i in range(n):
        lives = k
        while lives:
            lives = min(k, lives + 1) if won(p, rng) else lives - 1
            lengths[i] += 1
    return lengths


def frozen_for_each_draw(k, n, rng):
    x = np.array([stats.norm(0, 1).rvs(random_state=rng) for _ in range(n)])
    return math.sqrt(2 * math.pi) * np.cos(k * x).mean()


CORRECT = {
    "monte_carlo_ball": [lambda D, n, rng: 2**D * share(D, n, rng), ball_by_one_corner],
    "monte_carlo_rectangle_bug": [rectangle, rectangle_by_rows],
    "monte_carlo_wave": [wave, wave_by_ratio],
    "monte_carlo_lives": [games, games_by_loop],
}
SLOW = {"monte_carlo_wave": [frozen_for_each_draw], "monte_carlo_lives": [games_by_choice]}
WRONG = {
    "monte_carlo_ball": [
        (lambda D, n, rng: 2**D * share(D, 2 * n, rng), "exactly n darts"),
        (lambda D, n, rng: 2**D * share(D, n - 1, rng), "exactly n darts"),
        (lambda D, n, rng: 2**D * share(D, n, rng) * n / (n - 1), "divide by n"),
        (lambda D, n, rng: 2**D * share(D, n - 1, rng) * (n - 1) / n, "all n draws"),
        (share, "Which volume must multiply"),
        (lambda D, n, rng: 4 * share(D, n, rng), "area of a square"),
        (lambda D, n, rng: 8 * share(3, n, rng), r"\(2, "),
        (lambda D, n, rng: 1.05 * 2**D * share(D, n, rng), "too large to be random error"),
        (lambda D, n, rng: 4**D * share(D, n, rng, side=2), "smallest cube"),
        (
            lambda D, n, rng: lk.integrate(lambda x: (x**2).sum(1) < 1, -1, [1] * D, n, rng=rng),
            "leaves the work",
        ),
    ],
    "monte_carlo_rectangle_bug": [
        (lambda h, a, b, n, rng: rectangle(h, a, b, n - 1, rng), "at 6 points"),
        (lambda h, a, b, n, rng: rectangle(h, a, b, 2 * n, rng), "at 14 points"),
        (lambda h, a, b, n, rng: rectangle(h, a, b, n, rng) * n / (n - 1), "divided by n"),
        (diagonal, "Both bugs"),
        (lambda h, a, b, n, rng: a * b * diagonal(h, a, b, n, rng), "One bug is left. Plot"),
        (lambda h, a, b, n, rng: rectangle(h, a, b, n, rng) / (a * b), "That is the mean of h"),
        (lambda h, a, b, n, rng: rectangle(h, b, a, n, rng), "exchanged"),
        (lambda h, a, b, n, rng: rectangle(h, a, b, 5000, rng), "Is n used"),
    ],
    "monte_carlo_wave": [
        (lambda k, n, rng: 2.5066283 * np.cos(k * rng.normal(size=n))[1:].mean(), "all n draws"),
        (lambda k, n, rng: wave(k, 2 * n, rng), "exactly n normal"),
        (lambda k, n, rng: wave(k, n - 1, rng), "all n draws"),
        (lambda k, n, rng: wave(k, n, rng) * n / (n - 1), "divided by n"),
        (lambda k, n, rng: wave(k, n, rng, lambda x: 1), "constant is missing"),
        (lambda k, n, rng: wave(k, n, rng) / (2 * np.pi), "wrong side"),
        (lambda k, n, rng: wave(k, n, rng, lambda x: np.exp(-(x**2) / 2)), "counted twice"),
        (lambda k, n, rng: wave(1.05 * k, n, rng), "too large to be random error"),
        (lambda k, n, rng: np.cos(k * rng.standard_normal(n)), "a single number was expected"),
    ],
    "monte_carlo_lives": [
        (lambda p, k, n, rng: games(1 - p, k, n, rng), "exchanged"),
        (lambda p, k, n, rng: games(p, k, n, rng, gain=k), "every life"),
        (lambda p, k, n, rng: games(p, k, n, rng, gain=0), "never gives"),
        (lambda p, k, n, rng: games(p, k, n, rng, most=10**6), "rises above k"),
        (lambda p, k, n, rng: games(p, k, n, rng) - 1, "one round too short"),
        (lambda p, k, n, rng: games(1.05 * p, k, n, rng), "should"),
        (lambda p, k, n, rng: np.sort(games(p, k, n, rng)), "sorted"),
    ],
}
