"""The exercises of lecture 9, graphical models."""

import itertools
import math
from typing import Any

import numpy as np
from scipy import special, stats

from ..core.graphical_models import ancestral_step, conditional_probability
from ..safeguards.arguments import Array
from .judging import Case, Judge

_NEXT_DAY = "Draw each day with a new random number, from the row for the state of the day before."


def graphical_weather(judge: Judge) -> None:
    """``answer(first, table, days, n, rng)``: n paths of a Markov chain, shape (n, days)."""
    judge.forbid(ancestral_step)
    settings = [
        ([0.5, 0.3, 0.2], [[0.7, 0.2, 0.1], [0.3, 0.4, 0.3], [0.1, 0.5, 0.4]], 3),
        ([0.1, 0.9], [[0.8, 0.2], [0.4, 0.6]], 5),
        ([0.4, 0, 0.3, 0.3], [[0, 1, 0, 0], [0.25] * 4, [0.5, 0, 0, 0.5], [0.1, 0.2, 0.7, 0]], 2),
    ]
    _require_own_uniforms(judge)
    for start, rows, days in _affordable(judge, settings):
        first, table, k = np.array(start, float), np.array(rows, float), len(start)
        x = judge.draws(first, table, days, shape=(days,))
        judge.require(np.isin(x, range(k)).all(), f"Every state must be one of 0 to {k - 1}.")
        _test_shares(judge, x, 0, first, "runs", "Column 0 should follow `first`.")
        joint = first
        for day in range(1, days):
            for state in range(k):
                runs = f"runs with state {state} in column {day - 1}"
                _test_shares(judge, x[x[:, day - 1] == state], day, table[state], runs, _NEXT_DAY)
            joint = joint[..., None] * table
        paths = stats.rv_discrete(values=(np.arange(joint.size), joint.ravel()))
        numbers = x @ k ** np.arange(days)[::-1]
        judge.fit(numbers, paths, what=f"With each row read as a number in base {k}")


def graphical_flu_bug(judge: Judge) -> None:
    """``answer(prior, n, rng)``: P(flu | fever, absent) by likelihood weighting."""
    judge.forbid(ancestral_step, conditional_probability)
    fever, absent = np.array([0.1, 0.8]), np.array([0.5, 0.9])  # without flu, and with
    w = fever * absent

    def possible(n: int) -> Array:
        """Return the estimate from n draws, for each number of them that have flu."""
        ill = np.arange(n + 1)
        return ill * w[1] / (ill * w[1] + (n - ill) * w[0])

    for prior in _affordable(judge, [0.3, 0.1, 0.6]):
        g, n = np.array([1 - prior, prior]), judge.scaled(5000, least=250)
        # A ratio of sums is slightly biased, so take its own mean and spread at this n.
        chances = stats.binom.pmf(np.arange(n + 1), n, prior)
        exact = chances @ possible(n)
        mistakes = {
            "This is P(flu | absent) if every pupil is given a fever. How many variables are "
            "observed, and how many factors does the weight have?": _second_share(g * absent),
            "This is P(flu | fever). A factor is missing from the weight.": _second_share(
                g * fever
            ),
            "This is the prior: the weights have no effect.": prior,
            "This is P(flu, fever, absent). What should the weighted sum be divided by?": (
                prior * w[1]
            ),
        }
        sd = math.sqrt(chances @ (possible(n) - exact) ** 2)
        noisy = "Are both observed variables set instead of drawn, and all n draws used?"
        judge.estimator(exact, prior, n=n, sd=sd, runs=100, mistakes=mistakes, too_noisy=noisy)
    for _ in range(20):
        value = judge.numbers(judge.call(0.2, 23, judge.rng()), ())
        judge.require(
            abs(possible(23) - value).min() < 1e-3,
            f"It returned {value:.4f}, which likelihood weighting cannot give from 23 draws. Are "
            "exactly n pupils drawn, and all of them used?",
        )


_DAYS_APART = (
    "That is the result for independent days. One cause is weather that does not depend on the day "
    "before. Another is averaging each day's weights separately: multiply them within a draw first."
)


def graphical_diary(judge: Judge) -> None:
    """``answer(seen, stay, n, rng)``: the probability of a diary of umbrellas."""
    judge.forbid(ancestral_step, conditional_probability)
    # In the first diary every mistake is far from the truth, so that no hint fits by chance.
    settings = [([1, 1, 1, 0, 0, 0, 0], 0.8), ([0, 0, 0, 1, 1], 0.9), ([1, 0, 1, 0, 1, 0, 0], 0.2)]
    for days, stay in _affordable(judge, settings):
        seen, n = np.array(days, dtype=bool), judge.scaled(1250, least=50)
        chance = np.where(seen[:, None], [0.2, 0.6], [0.8, 0.4])  # if dry, and if raining
        exact = _mean_product(chance, stay)
        mistakes = {
            _DAYS_APART: _mean_product(chance, 0.5),
            "The weather changes with probability `stay`.": _mean_product(chance, 1 - stay),
            "The weather never changes.": _mean_product(chance, 1),
            "A day without an umbrella is evidence too.": _mean_product(
                np.where(seen[:, None], chance, 1), stay
            ),
            "Every day is weighted as if it had an umbrella.": _mean_product(
                np.tile([0.2, 0.6], (len(seen), 1)), stay
            ),
            "Only the last day is in the weight.": chance[-1].mean(),
        }
        sd = math.sqrt((_mean_product(chance**2, stay) - exact**2) / n)
        noisy = "Is this rejection sampling? Set the umbrellas, and weight all n draws."
        judge.estimator(exact, seen, stay, n=n, sd=sd, runs=160, mistakes=mistakes, too_noisy=noisy)

    seen, stay, chance = np.array([True, False]), 0.3, np.array([[0.2, 0.6], [0.8, 0.4]])
    exact = _mean_product(chance, stay)
    sd = math.sqrt((_mean_product(chance**2, stay) - exact**2) / 2)
    judge.small_sample(exact, seen, stay, n=2, sd=sd)
    # A mean of two plain weights shows that n was obeyed, however many uniforms went into it. Any
    # other value comes from more draws or from a cleverer proposal, and a budget tells which.
    means = np.mean(list(itertools.product(np.outer(*chance).ravel(), repeat=2)), axis=1)
    values = [judge.numbers(judge.call(seen, stay, 2, judge.rng()), ()) for _ in range(20)]
    if any(abs(means - value).min() > 1e-3 for value in values):
        judge.budget(2 * (len(seen) + 1), seen, stay, 2, hint="Are more than n runs drawn?")


def graphical_noisy_pixel(judge: Judge) -> None:
    """``answer(x, y, i, j, beta, q)``: P(x[i, j] = +1) given the other pixels and the copy y."""

    def generate(case: Case) -> Any:
        x, y = case.rng.choice([-1, 1], (2, case.size(2, 4), case.size(2, 4)))
        return x, y, case.number(0, 2), case.number(0.01, 0.5)

    image = np.array([[1, 1, -1, 1], [1, -1, 1, 1], [-1, 1, 1, 1]])
    copy = np.array([[1, -1, -1, -1], [-1, 1, -1, 1], [1, 1, -1, -1]])
    examples = (image, copy, 0.3, 0.1), (image, copy, 0.8, 0.35)
    for x, y, beta, q in judge.cases(examples, generate):
        _try_every_pixel(judge, x, y, beta, q)


def _try_every_pixel(judge: Judge, x: Array, y: Array, beta: float, q: float) -> None:
    def pull_of(padded: Array) -> Array:
        sums = padded[:-2, 1:-1] + padded[2:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:]
        return 2 * beta * sums

    pull, data = pull_of(np.pad(x, 1)), y * math.log((1 - q) / q)
    wrapped = pull_of(np.pad(x, 1, "wrap")) + data
    wraps = "Opposite edges are not neighbours: a pixel on an edge has fewer neighbours."
    log_odds = {
        "That is the probability without the noisy copy: y is ignored.": pull,
        "That is the probability of −1.": -pull - data,
        "The copy agrees with the pixel with probability 1 − q. Compare y[i, j] with +1 and with "
        "−1, not with the current x[i, j].": pull + x * data,
        "The copy's term has the wrong sign: the copy agrees with probability 1 − q.": pull - data,
        "A factor 2 is missing: compare f at +1 with f at −1.": pull / 2 + data,
        "The copy's term is twice as large as it should be.": pull + 2 * data,
        wraps: wrapped,
        f"{wraps} In NumPy the index −1 is the opposite edge.": (
            pull_of(np.pad(np.pad(x, (1, 0), "wrap"), (0, 1))) + data
        ),
        "Row 0 and column 0 are never counted as neighbours.": (
            pull_of(np.pad(x[1:, 1:], (2, 1))) + data
        ),
    }
    results = [judge.call(x, y, i, j, beta, q) for i, j in np.ndindex(x.shape)]
    seen = np.reshape([judge.numbers(result, ()) for result in results], x.shape)
    expected = special.expit(pull + data)
    # At one pixel, two mistakes can give the same number. A hint must fit all the pixels.
    hint = judge.diagnose(log_odds, lambda values: np.allclose(seen, special.expit(values)))
    for i, j in np.argwhere(~np.isclose(seen, expected, rtol=1e-6, atol=1e-12)).tolist():
        judge.call(x, y, i, j, beta, q)
        judge.compare("It returned", seen[i, j], expected[i, j], advice=hint)


def _affordable(judge: Judge, settings: list[Any]) -> list[Any]:
    """Return the settings, or for the slowest answers only the first."""
    return settings if judge.thinning <= 5 else settings[:1]


def _require_own_uniforms(judge: Judge) -> None:
    """Fail if runs of fair coins agree on a day, which 100 of them do once in 1e30 times."""
    first, table = np.full(2, 0.5), np.full((2, 2), 0.5)
    x = judge.numbers(judge.call(first, table, 3, 100, judge.rng()), (100, 3))
    for day, column in enumerate(x.T):
        judge.require(
            np.ptp(column) > 0,
            f"All 100 runs have the same state in column {day}. Is that day drawn, and does each "
            "run get a random number of its own? One shared number makes all the runs equal.",
        )


def _test_shares(judge: Judge, x: Array, day: int, shares: Array, runs: str, hint: str) -> None:
    for state, share in enumerate(shares):
        judge.proportion(
            x[:, day] == state, share, f"{runs} have state {state} in column {day}", hint
        )


def _second_share(masses: Array) -> float:
    return float(masses[1] / masses.sum())


def _mean_product(factors: Array, stay: float) -> float:
    """Return the mean, over all runs of weather, of the product of each day's factor."""
    table, mass = np.array([[stay, 1 - stay], [1 - stay, stay]]), np.full(2, 0.5)
    for factor in factors:
        mass = (mass * factor) @ table
    return float(mass.sum())
