"""The checked parts of project 13: the year in which a rate changed, by Metropolis."""

import math
from typing import Any

import numpy as np
from scipy import stats

from ...safeguards.arguments import Array
from ..judging import Case, Judge, compare_log_density
from ..metropolis import LIBRARY
from . import reference


def coal_log_posterior(judge: Judge) -> None:
    """``answer(state, counts)``: ln f at (a, b, k), up to a constant; -inf for an impossible k."""

    def generate(case: Case) -> Any:
        counts = case.rng.poisson(case.number(0.3, 5), case.size(2, 40))
        return counts, np.array([case.size(1, len(counts) - 1) for _ in range(3)])

    rng = judge.rng()
    examples = [
        (1 + rng.poisson(rate, n), np.array([n // 2, 1, 3, n - 1, n - 2, 4]))
        for n, rate in ((9, 3), (40, 2), (300, 50))
    ]
    for counts, k in judge.cases(examples, generate):
        n = len(counts)
        a, b = math.log(1 + counts.mean()) + rng.uniform(-1, 1, (2, len(k)))
        states = np.column_stack([a, b, k])
        results = [judge.call(state, counts) for state in states]
        seen = np.array([judge.numbers(result, ()) for result in results])
        expected, slips = reference.coal_log_posterior(a, b, k, counts)
        places = [f"the state {state.round(3).tolist()}" for state in states]
        compare_log_density(judge, places, seen, expected, slips)
        for outside in (0, -2, n, n + 5):
            value = judge.call(np.array([0.5, 0.1, outside]), counts)
            judge.require(
                np.array_equal(value, -np.inf),
                f"It returned {value}. Unless k is from 1 to {n - 1} it must be -np.inf.",
            )


def coal_chain(judge: Judge) -> None:
    """``answer(log_f, start, s, w, n, rng)``: the n states after `start`, one to a row."""
    judge.forbid(*LIBRARY)

    def path(log_f: Any, start: Any, s: float, w: int, n: int, rng: Any = None) -> Array:
        box = judge.black_box(log_f, "log_f", width=3)
        result = judge.call(box, np.array(start, float), s, w, n, rng or judge.rng())
        states = judge.numbers(result, (n, 3))
        judge.limit(box, n + 1, "Store its value at the current state.")
        return np.vstack([start, states])

    judge.reproducible(_flat, [0, 0, 5], 1, 2, 9, tries=1, through=path)
    # Under a flat target every proposal is accepted, so the jumps are the proposal's own.
    for s, w in ((0.15, 1), (2.0, 4)):
        n = judge.scaled(5000, least=2000)
        jumps = np.diff(path(_flat, [0.3, -1, 50], s, w, n), axis=0)
        judge.require(
            jumps[:, :2].all(),
            "Under a flat target every proposal is accepted, but a or b did not move in some "
            "step. Move all three together, and return the states after each step, not the start.",
        )
        judge.fit(jumps[:, 0], stats.norm(0, s), what="The jumps of a")
        judge.fit(jumps[:, 1], stats.norm(0, s), what="The jumps of b")
        judge.fit(jumps[:, 2], stats.randint(-w, w + 1), what=f"The jumps of k (−{w} to {w})")
        hint = "The jumps of a and b are not independent. Each needs a normal draw of its own."
        judge.proportion(jumps[:, 0] * jumps[:, 1] > 0, 0.5, "steps move both the same way", hint)

    # The coal mines have 111 possible values of k. From an end, one proposal in three is outside.
    def inside(state: Array) -> float:
        return 0.0 if 1 <= state[2] <= 111 else -np.inf

    hint = "A proposal outside must be rejected as a whole, and not moved inside or drawn again."
    for end in (1, 111):
        stayed = [path(inside, [0, 0, end], 1.0, 1, 1)[1, 0] == 0 for _ in range(150)]
        what = f"proposals from k = {end} were rejected, for a flat target on k from 1 to 111"
        judge.proportion(stayed, 1 / 3, what, hint)

    # With a target that depends on k alone, the law of each step is a short sum.
    heights, w = np.array([0, 0, 0, 1, 6, 2, 0.5, 4, 0, 0, 0]), 2
    with np.errstate(divide="ignore"):
        table = np.log(heights) - 2000

    def stairs(state: Array) -> float:
        return table[min(max(int(state[2]), 0), len(table) - 1)]

    states = path(stairs, [0, 0, 4], 1.0, w, judge.scaled(12_000, least=6000))
    k, moved = states[:, 2].astype(int), np.diff(states[:, 0]) != 0
    judge.require(np.isin(k, np.flatnonzero(heights)).all(), "It moved to where f is zero.")
    judge.require(
        not moved.all(),
        "a moved at every step, even under a target that rejects many proposals. A rejection "
        "repeats the whole state, and this state is recorded again.",
    )
    for here in np.flatnonzero(heights):
        # The outcomes of the first so many visits to a state are independent (the Markov property).
        outcomes = moved[k[:-1] == here][: len(moved) // 150 * math.ceil(3 * heights[here])]
        rate = np.minimum(1, heights[here - w : here + w + 1] / heights[here]).mean()
        what = f"proposals from k = {here} were accepted, for a target that depends on k alone"
        hint = "Do you compare in logarithms, with ln f at the current state?"
        judge.proportion(outcomes, rate, what, hint)

    # Exact, independent draws stay so after any number of right steps.
    def bowl(state: Array) -> float:
        return 900 - (state[0] ** 2 + (state[1] - state[0]) ** 2) / 2

    a, gap = judge.rng().standard_normal((2, judge.scaled(2000, least=500)))
    ends = np.array([path(bowl, [x, x + d, 7], 1.2, 1, 6)[-1] for x, d in zip(a, gap, strict=True)])
    radii = ends[:, 0] ** 2 + (ends[:, 1] - ends[:, 0]) ** 2
    what = "chains that began as exact draws are in the target's inner half after six steps"
    hint = "Is ln f evaluated at the whole proposal, and first at the start?"
    judge.proportion(radii < stats.chi2(2).median(), 0.5, what, hint)


def coal_summary(judge: Judge) -> None:
    """``answer(values, warmup)``: the mean after the warm-up, and its error from the chains."""
    judge.forbid(*LIBRARY)

    def generate(case: Case) -> Any:
        n = case.size(1, 50)
        return case.array((case.size(2, 9), n), 0, 20), case.size(0, n - 1)

    examples = [
        (10 + judge.rng().standard_normal((count, n)).cumsum(axis=1), warmup)
        for count, n, warmup in ((4, 200, 50), (9, 30, 7), (2, 6, 0))
    ]
    for values, warmup in judge.cases(examples, generate):
        right, expected, slips = reference.coal_summary(values, warmup)
        mean, stderr = judge.several(judge.call(values, warmup), mean=(), stderr=())
        advice = "Drop exactly `warmup` values from the beginning of each row."
        judge.compare("Its mean is", mean, right, rtol=1e-5, advice=advice)
        judge.compare("Its standard error is", stderr, expected, slips, rtol=1e-5, atol=1e-8)


def coal_exact(judge: Judge) -> None:
    """``answer(counts)``: the posterior probabilities of k = 1, ..., n − 1."""
    judge.forbid(*LIBRARY)

    def generate(case: Case) -> Array:
        return case.rng.poisson(case.number(0.3, 9), case.size(2, 60))

    # In the last example the probabilities of k differ by a factor of over exp(1000).
    examples = [
        judge.rng().poisson(np.where(np.arange(n) < n // 3, fall * rate, rate)) + 1
        for n, rate, fall in ((6, 2, 1.1), (30, 3, 1.1), (200, 40, 1.1), (120, 20, 5))
    ]
    for counts in judge.cases(examples, generate):
        expected, mistakes = reference.coal_exact(counts)
        judge.value(expected, counts, rtol=1e-5, mistakes=mistakes)


def _flat(state: Array) -> float:
    return 0.0
