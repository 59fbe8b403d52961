"""The checked parts of project 13: the year in which a rate changed, by Metropolis."""

import math
from typing import Any

import numpy as np
from scipy import special, stats

from ...safeguards.arguments import Array
from ..judging import statistics
from ..judging.judge import Judge
from ..metropolis import LIBRARY


def log_posterior(judge: Judge) -> None:
    """``answer(state, counts)``: ln f at (a, b, k), up to a constant; -inf for an impossible k."""
    rng = judge.rng()
    for n, rate in ((9, 3), (40, 2), (300, 50)):
        counts = 1 + rng.poisson(rate, n)
        k = np.array([n // 2, 1, 3, n - 1, n - 2, 4])
        a, b = math.log(rate) + rng.uniform(-1, 1, (2, len(k)))
        states = np.column_stack([a, b, k])
        results = [judge.call(state, counts) for state in states]
        seen = np.array([judge.numbers(result, ()) for result in results])
        expected = _log_posterior(a, b, k, counts)
        slips = {
            "The state holds the logs of the rates. Is the Jacobian there?": expected - a - b,
            "Are the priors of the two rates there?": expected + np.exp(a) + np.exp(b),
            "The early years are counts[:k], which is k of them.": (
                _log_posterior(a, b, k + 1, counts)
            ),
        }
        if np.ptp(errors := seen - expected) > 1e-5:
            hint = next((words for words, v in slips.items() if np.ptp(seen - v) < 1e-5), "")
            i = abs(errors - errors[0]).argmax()
            judge.fail(
                f"From the state {states[0].round(3).tolist()} to {states[i].round(3).tolist()} it "
                f"changes by {seen[i] - seen[0]:.6g}, and ln f changes by "
                f"{expected[i] - expected[0]:.6g}. {hint}"
            )
        for outside in (0, -2, n, n + 5):
            value = judge.call(np.array([0.5, 0.1, outside]), counts)
            judge.require(
                np.array_equal(value, -np.inf),
                f"It returned {value}. Unless k is from 1 to {n - 1} it must be -np.inf.",
            )


def chain(judge: Judge) -> None:
    """``answer(log_f, start, s, w, n, rng)``: the n states after `start`, one to a row."""
    judge.forbid(*LIBRARY)

    def path(log_f: Any, start: Any, s: float, w: int, n: int, rng: Any = None) -> Array:
        box = judge.black_box(log_f, "log_f", width=3)
        result = judge.call(box, np.array(start, float), s, w, n, rng or judge.rng())
        states = judge.numbers(result, (n, 3))
        judge.require(
            box.points <= n + 1,
            f"It called log_f {box.points:,} times, and may call it {n + 1:,} times. Remember "
            "its value at the current state.",
        )
        return np.vstack([start, states])

    once, again = (path(_flat, [0, 0, 5], 1, 2, 9, np.random.default_rng(0)) for _ in range(2))
    judge.require(
        np.array_equal(once, again),
        "The same generator gave two different results. Take every random number from `rng`.",
    )
    # Under a flat target every proposal is accepted, so the jumps are the proposal's own.
    for s, w in ((0.15, 1), (2.0, 4)):
        n = judge.scaled(5000, least=2000)
        jumps = np.diff(path(_flat, [0.3, -1, 50], s, w, n), axis=0)
        judge.require(
            jumps[:, :2].all(),
            "Under a flat target every proposal is accepted, yet a or b failed to move in some "
            "step. Move all three together, and return the states after each step, not the start.",
        )
        judge.fit(jumps[:, 0], stats.norm(0, s), what="The jumps of a")
        judge.fit(jumps[:, 1], stats.norm(0, s), what="The jumps of b")
        judge.fit(jumps[:, 2], stats.randint(-w, w + 1), what=f"The jumps of k (−{w} to {w})")
        judge.test(
            statistics.count_test(int(np.sum(jumps[:, 0] * jumps[:, 1] > 0)), n, 0.5),
            "The jumps of a and b are not independent. Each needs a normal draw of its own.",
        )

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
        "repeats the whole state, and the repeat is recorded.",
    )
    for here in np.flatnonzero(heights):
        # The outcomes of the first so many visits to a state are independent (the Markov property).
        outcomes = moved[k[:-1] == here][: len(moved) // 150 * math.ceil(3 * heights[here])]
        share = np.minimum(1, heights[here - w : here + w + 1] / heights[here]).mean()
        judge.test(
            statistics.count_test(outcomes.sum(), len(outcomes), share),
            f"Under a target that depends on k alone, {outcomes.sum():,} of {len(outcomes):,} "
            f"proposals from k = {here} were accepted, and about {share * len(outcomes):,.0f} "
            "should be. Is the test made in logarithms, against ln f at the current state?",
        )

    # Exact, independent draws stay so after any number of right steps.
    def bowl(state: Array) -> float:
        return 900 - (state[0] ** 2 + (state[1] - state[0]) ** 2) / 2

    a, gap = judge.rng().standard_normal((2, judge.scaled(2000, least=500)))
    ends = np.array([path(bowl, [x, x + d, 7], 1.2, 1, 6)[-1] for x, d in zip(a, gap, strict=True)])
    radii = ends[:, 0] ** 2 + (ends[:, 1] - ends[:, 0]) ** 2
    judge.test(
        statistics.count_test(np.sum(radii < stats.chi2(2).median()), len(a), 0.5),
        "Chains that began as exact draws no longer follow the target after six steps. Is ln f "
        "evaluated at the whole proposal, and first at the start?",
    )


def summary(judge: Judge) -> None:
    """``answer(values, warmup)``: the mean after the warm-up, and its error from the chains."""
    judge.forbid(*LIBRARY)
    rng = judge.rng()
    for count, n, warmup in ((4, 200, 50), (9, 30, 7), (2, 6, 0)):
        values = 10 + rng.standard_normal((count, n)).cumsum(axis=1)
        kept = values[:, warmup:]
        means = kept.mean(axis=1)
        mean, stderr = judge.several(judge.call(values, warmup), mean=(), stderr=())
        judge.require(
            np.isclose(mean, kept.mean()),
            f"Its mean is {mean:.6g}, where {kept.mean():.6g} was expected. Drop exactly `warmup` "
            "values from the front of each row.",
        )
        expected = means.std(ddof=1) / math.sqrt(count)
        slips = {
            "That takes the states to be independent.": kept.std(ddof=1) / math.sqrt(kept.size),
            "A sample variance divides by one less than the count.": means.std() / math.sqrt(count),
            "That is the spread of one chain's mean, not of their average.": means.std(ddof=1),
            "That averages across the chains at each step. A chain is a row.": (
                stats.sem(kept.mean(axis=0))
            ),
        }
        hint = next((words for words, v in slips.items() if np.isclose(stderr, v, rtol=0.01)), "")
        judge.require(
            np.isclose(stderr, expected),
            f"Its standard error is {stderr:.6g}, where {expected:.6g} was expected. {hint}",
        )


def exact(judge: Judge) -> None:
    """``answer(counts)``: the posterior probabilities of k = 1, ..., n − 1."""
    judge.forbid(*LIBRARY)
    rng = judge.rng()
    for n, rate in ((6, 2), (30, 3), (200, 40)):
        counts = rng.poisson(np.where(np.arange(n) < n // 3, 1.1 * rate, rate)) + 1
        k, early = np.arange(1, n), np.cumsum(counts)[:-1]
        totals, years = np.array([early, counts.sum() - early]), np.array([k, n - k])
        logs = np.sum(special.gammaln(totals + 1) - (totals + 1) * np.log(years + 1), axis=0)
        no_prior = np.sum(special.gammaln(totals + 1) - (totals + 1) * np.log(years), axis=0)
        no_factorial = np.sum(special.gammaln(totals) - (totals + 1) * np.log(years + 1), axis=0)
        low_power = logs + np.log(years + 1).sum(axis=0)
        mistakes = {
            "These are proportional to the probabilities, but do not sum to 1.": (
                np.exp(logs - logs.max())
            ),
            "Are the priors of the two rates there?": special.softmax(no_prior),
            "The log of m! is gammaln(m + 1).": special.softmax(no_factorial),
            "The integral's denominator has the power S + 1.": special.softmax(low_power),
        }
        judge.value(special.softmax(logs), counts, rtol=1e-5, mistakes=mistakes)


def _log_posterior(a: Array, b: Array, k: Array, counts: Array) -> Array:
    early = np.cumsum(counts)[k - 1]
    late, n = counts.sum() - early, len(counts)
    return (early + 1) * a - (k + 1) * np.exp(a) + (late + 1) * b - (n - k + 1) * np.exp(b)


def _flat(state: Array) -> float:
    return 0.0


EXERCISES = {
    "coal_log_posterior": log_posterior,
    "coal_chain": chain,
    "coal_summary": summary,
    "coal_exact": exact,
}
