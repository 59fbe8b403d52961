"""The exercises of lecture 1, plain Monte Carlo."""

import math
from typing import Any

import numpy as np
from scipy import stats

from ..core.monte_carlo import expectation, integrate
from ..safeguards.arguments import Array
from .judging.judge import Judge


def ball(judge: Judge) -> None:
    """``answer(D, n, rng)``: the volume of the unit ball in D dimensions, from n darts."""
    judge.forbid(expectation, integrate)
    for D in (3, 2, 5):
        volume, cube, n = math.pi ** (D / 2) / math.gamma(D / 2 + 1), 2**D, 1000
        mistakes = {
            "That is the share of darts in the ball. A share of what volume?": volume / cube,
            "The factor 4 is the area of a square. What is the cube's volume?": 4 * volume / cube,
            "That is the volume of the cube outside the ball.": cube - volume,
        }
        sd = math.sqrt(volume * (cube - volume) / n)
        noisy = "Are all n darts used, in the smallest cube that holds the ball?"
        judge.estimator(volume, D, n=n, sd=sd, runs=100, mistakes=mistakes, too_noisy=noisy)


def rectangle_bug(judge: Judge) -> None:
    """``answer(h, a, b, n, rng)``: the integral of h(x, y) over [0, a] × [0, b]."""
    judge.forbid(expectation, integrate)

    def x_times_y(x: Array, y: Array) -> Array:
        return x * y

    def x_squared_times_y(x: Array, y: Array) -> Array:
        return x**2 * y

    for h, k, a, b in ((x_times_y, 1, 2, 3), (x_squared_times_y, 2, 0.5, 5)):
        top, area, n = a**k * b, a * b, 1000
        mean, diagonal = top / (2 * (k + 1)), top / (k + 2)
        scatter = "Plot y against x: do the points fill the rectangle?"
        mistakes = {
            f"Both bugs are still there. {scatter} And is a mean of h its integral?": diagonal,
            f"One bug is left. {scatter}": area * diagonal,
            "One bug is left. That is the mean of h. What is the density of the points?": mean,
            "The sides are exchanged: x runs to a, and y to b.": area * mean * (b / a) ** (k - 1),
        }
        sd = area * math.sqrt((top**2 / (3 * (2 * k + 1)) - mean**2) / n)
        noisy = "Are all n points used?"
        judge.estimator(area * mean, h, a, b, n=n, sd=sd, mistakes=mistakes, too_noisy=noisy)


def wave(judge: Judge) -> None:
    """``answer(k, n, rng)``: the integral of cos(kx) exp(−x²/2) over the whole line."""
    judge.forbid(expectation, integrate)
    for k in (1, 0.5, 2):
        root, mean, n = math.sqrt(2 * math.pi), math.exp(-(k**2) / 2), 1000
        twice = math.exp(-(k**2) / 4) / math.sqrt(2)
        counted = "The factor exp(−x²/2) is counted twice: once in h, and once in the draws."
        mistakes = {
            "A constant is missing: exp(−x²/2) is not quite the normal density.": mean,
            "The normal density's constant is on the wrong side of the fraction.": mean / root,
            counted: root * twice,
            f"{counted} And h must be the whole integrand divided by f.": twice,
        }
        sd = root * (1 - mean**2) / math.sqrt(2 * n)
        noisy = "Are there n draws, from the standard normal?"
        judge.estimator(root * mean, k, n=n, sd=sd, runs=100, mistakes=mistakes, too_noisy=noisy)


def lives(judge: Judge) -> None:
    """``answer(p, k, n, rng)``: the lengths of n games with k lives."""
    # The first p is under 1/2, so that a game with no ceiling on its lives still ends.
    for p, k in ((0.4, 3), (0.25, 5), (0.6, 3)):
        mistakes = {
            "Wins and losses are exchanged: p is the chance of a win.": _rounds(1 - p, k),
            "A win gives back every life, as in the lecture. It should give one.": _rounds(p, k, k),
            "A win never gives a life back.": _rounds(p, k, gain=0),
            "The lives rise above k.": _rounds(p, k, most=k + 40),
            "Each game is one round short. The last round counts too.": _rounds(p, k, first=0),
        }
        judge.sampler(_rounds(p, k), p, k, n=10_000, mistakes=mistakes)


def _rounds(p: float, k: int, gain: int = 1, *, most: int = 0, first: int = 1) -> Any:
    """Return the distribution of a game's length, by following the chance of each count of lives.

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


EXERCISES = {
    "monte_carlo_ball": ball,
    "monte_carlo_rectangle_bug": rectangle_bug,
    "monte_carlo_wave": wave,
    "monte_carlo_lives": lives,
}
