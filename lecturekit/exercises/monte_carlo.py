"""The exercises of lecture 1, plain Monte Carlo."""

import math
from typing import Any

import numpy as np
from scipy import stats

from ..core.monte_carlo import expectation, integrate
from ..safeguards.arguments import Array
from .judging import Judge


def monte_carlo_ball(judge: Judge) -> None:
    """``answer(D, n, rng)``: the volume of the unit ball in D dimensions, from n darts."""
    judge.forbid(expectation, integrate)
    n = judge.scaled(1000, least=40)
    for D in (3, 2, 5):
        volume, cube = math.pi ** (D / 2) / math.gamma(D / 2 + 1), 2**D
        mistakes = {
            "That is the proportion of darts in the ball. Which volume must multiply it?": volume
            / cube,
            "The factor 4 is the area of a square. What is the cube's volume?": 4 * volume / cube,
            "That is the volume of the cube outside the ball.": cube - volume,
        }
        sd = math.sqrt(volume * (cube - volume) / n)
        noisy = "Are all n darts used, in the smallest cube that contains the ball?"
        judge.estimator(volume, D, n=n, sd=sd, runs=100, mistakes=mistakes, too_noisy=noisy)

    # Counting hits, and not random numbers, leaves the answer free in how it makes a dart.
    for _ in range(20):
        hits = float(judge.numbers(judge.call(3, 7, judge.rng()), ())) * 7 / 8
        judge.require(
            abs(hits - round(hits)) < 1e-4,
            f"That estimate corresponds to {hits:.6g} hits out of 7, which is not a whole number. "
            "Throw exactly n darts, and divide by n.",
        )
    _two_draws(judge, 4 * math.pi / 3, 3, sigma=8 * math.sqrt(math.pi / 6 * (1 - math.pi / 6)))


def monte_carlo_rectangle_bug(judge: Judge) -> None:
    """``answer(h, a, b, n, rng)``: the integral of h(x, y) over [0, a] × [0, b]."""
    judge.forbid(expectation, integrate)

    def x_times_y(x: Array, y: Array) -> Array:
        return x * y

    def x_squared_times_y(x: Array, y: Array) -> Array:
        return x**2 * y

    for h, k, a, b in ((x_times_y, 1, 2, 3), (x_squared_times_y, 2, 0.5, 5)):
        top, area, n = a**k * b, a * b, judge.scaled(1000, least=60)
        mean, diagonal = top / (2 * (k + 1)), top / (k + 2)
        scatter = "Plot y against x: do the points fill the rectangle?"
        mistakes = {
            f"Both bugs are still there. {scatter} Is the mean of h its integral?": diagonal,
            f"One bug is left. {scatter}": area * diagonal,
            "One bug is left. That is the mean of h. What is the density of the points?": mean,
            "The sides are exchanged: x runs to a, and y to b.": area * mean * (b / a) ** (k - 1),
        }
        sd = area * math.sqrt((top**2 / (3 * (2 * k + 1)) - mean**2) / n)
        noisy = "Are all n points used?"
        judge.estimator(area * mean, h, a, b, n=n, sd=sd, mistakes=mistakes, too_noisy=noisy)

    points: set[tuple[float, float]] = set()

    def one(x: Array, y: Array) -> Array:
        x, y = np.broadcast_arrays(x, y)
        points.update(zip(x.flat, y.flat, strict=True))
        return np.ones(x.shape)[()]

    seen = judge.numbers(judge.call(one, 2, 3, 7, judge.rng()), ())
    judge.require(len(points) == 7, f"It evaluated h at {len(points)} points, and n is 7.")
    advice = "Are all n values added, and is their sum divided by n?"
    judge.compare("With h = 1 everywhere it returned", seen, 6, rtol=0, atol=1e-4, advice=advice)
    _two_draws(judge, 9, x_times_y, 2, 3, sigma=math.sqrt(63))


def monte_carlo_wave(judge: Judge) -> None:
    """``answer(k, n, rng)``: the integral of cos(kx) exp(−x²/2) over the whole line."""
    judge.forbid(expectation, integrate)
    for k in (1, 0.5, 2):
        root, mean, n = math.sqrt(2 * math.pi), math.exp(-(k**2) / 2), judge.scaled(1000, least=80)
        twice = math.exp(-(k**2) / 4) / math.sqrt(2)
        counted = "The factor exp(−x²/2) is counted twice: once in h, and once in the draws."
        mistakes = {
            "A constant is missing: exp(−x²/2) is only proportional to the normal density.": mean,
            "The normal density's constant is on the wrong side of the fraction.": mean / root,
            counted: root * twice,
            f"{counted} Also, h must be the whole function divided by f.": twice,
        }
        sd = root * (1 - mean**2) / math.sqrt(2 * n)
        noisy = "Are there n draws, from the standard normal?"
        judge.estimator(root * mean, k, n=n, sd=sd, runs=100, mistakes=mistakes, too_noisy=noisy)
    hint = "With k = 0, h is a constant. Are all n values added, and is their sum divided by n?"
    at_zero = judge.numbers(judge.call(0, 7, judge.rng()), ())
    judge.require(abs(at_zero - root) < 0.01, f"It returned {at_zero:.4g}, not {root:.4g}. {hint}")
    judge.budget(50, 1, 50, hint="Make exactly n normal draws.")
    _two_draws(judge, root * math.exp(-2), 2, sigma=root * (1 - math.exp(-4)) / math.sqrt(2))


def monte_carlo_lives(judge: Judge) -> None:
    """``answer(p, k, n, rng)``: the lengths of n games with k lives."""
    # The first p is under 1/2, so that a game with no ceiling on its lives still ends.
    # A game takes many draws, so a slow answer plays fewer games, and is spared the longest.
    n = judge.scaled(10_000, least=400)
    for p, k in ((0.4, 3), (0.25, 5), (0.6, 3))[: judge.scaled(3, least=2)]:
        mistakes = {
            "Wins and losses are exchanged: p is the probability of a win.": _rounds(1 - p, k),
            "A win gives back every life, as in the lecture. It should give one life.": _rounds(
                p, k, k
            ),
            "A win never gives a life back.": _rounds(p, k, gain=0),
            "The number of lives rises above k.": _rounds(p, k, most=k + 40),
            "Each game is one round too short. Count the last round too.": _rounds(p, k, first=0),
        }
        judge.sampler(_rounds(p, k), p, k, n=n, mistakes=mistakes)


def _two_draws(judge: Judge, exact: float, *args: Any, sigma: float) -> None:
    """Test the estimates at n = 2, where a draw left out doubles the variance.

    That is so plain that a third of the usual runs will do, which keeps the check quick for an
    answer that makes a SciPy distribution in each call, as the lecture does.
    """
    judge.small_sample(exact, *args, n=2, sd=sigma / math.sqrt(2), runs=1000)


def _rounds(p: float, k: int, gain: int = 1, *, most: int = 0, first: int = 1) -> Any:
    """Return the distribution of a game's length, from the probability of each number of lives.

    A game that the check asks for outlasts the table with probability under 1e-18.
    """
    most = most or k
    held = np.arange(1, most + 1)
    step = np.zeros((most + 1, most + 1))
    step[held, held - 1] = 1 - p
    step[held, np.minimum(held + gain, most)] += p
    chances, ends = np.eye(most + 1)[k], np.empty(800)
    for i in range(len(ends)):
        chances = chances @ step
        ends[i] = chances[0]
    return stats.rv_discrete(values=(first + np.arange(len(ends)), ends / ends.sum()))
