"""The checked parts of project 2: confidence intervals for the mean of a skewed population."""

import math
from typing import Any

import numpy as np
from scipy import special, stats

from ...core import central_limit
from ...safeguards.arguments import Array
from ..judging import Case, Counting, Judge
from . import reference

_REVERSED = "The lower end must come first."


def visits_t_interval(judge: Judge) -> None:
    """``answer(x, level)``: the ends of Student's interval for the mean."""
    judge.forbid(central_limit.t_interval)

    def generate(case: Case) -> Any:
        return case.array(case.size(2, 60), 0, 30, varied=True), case.number(0.5, 0.999)

    sizes = (6, 0.9), (30, 0.95), (2, 0.99)
    examples: list[Any] = [(judge.rng().permutation(40)[:n], level) for n, level in sizes]
    for x, level in judge.cases(examples, generate):
        expected, mistakes = reference.visits_t_interval(x, level)
        judge.value(expected, x, level, mistakes=mistakes)


def visits_audit(judge: Judge) -> None:
    """``answer(interval, population, n, trials, rng)``: the proportions too low and too high."""
    size, n = 40, 12
    population = judge.rng().permutation(np.r_[np.arange(size - 1), 99])
    mean = 21  # a whole number, so that an interval can end exactly on it
    # By sample, so that an answer may ask for the same interval twice.
    surveys: dict[tuple[float, ...], tuple[float, float]] = {}

    def interval(x: Array) -> tuple[float, float]:
        judge.require(
            np.shape(x) == (n,),
            f"It gave `interval` something of shape {np.shape(x)}. A survey has shape ({n},).",
        )
        judge.require(np.isin(x, population).all(), "A survey holds a value not in the population.")
        centre = float(np.round(np.mean(x)))
        return surveys.setdefault(tuple(x), (centre - 5, centre + 2))

    trials = judge.scaled(2000, least=400)
    result = judge.call(interval, population, n, trials, judge.rng())
    seen = np.array(judge.several(result, too_low=(), too_high=()))
    judge.require(
        len(surveys) == trials,
        f"It gave `interval` {len(surveys):,} different surveys, and `trials` is {trials:,}.",
    )
    low, high = np.transpose(list(surveys.values()))
    expected = np.array([np.mean(high < mean), np.mean(low > mean)])
    mistakes = {
        "The two are exchanged: an interval that is too low lies below the mean.": expected[::-1],
        "Those are counts, not proportions.": expected * trials,
        "An interval that ends on the mean covers it.": np.mean([high <= mean, low >= mean], 1),
        "An interval is too low only if its upper end is below the mean.": (
            np.mean([low < mean, high > mean], axis=1)
        ),
        "That uses each survey's own mean. Compare with the population's mean.": [0, 0],
    }
    advice = "The expected proportions come from its own intervals: too low, then too high."
    judge.compare("It returned", seen, expected, mistakes, advice=advice)

    ranks = np.searchsorted(np.sort(population), np.array(list(surveys)))
    distinct, chance = np.all(np.diff(np.sort(ranks)) > 0, axis=1), math.perm(size, n) / size**n
    judge.proportion(distinct, chance, "surveys have no record twice", "Draw with replacement.")
    judge.fit(ranks.ravel(), stats.randint(0, size), what="The rank of each record drawn")
    judge.reproducible(interval, population, n, 30)
    _try_tiny_population(judge)


def _try_tiny_population(judge: Judge) -> None:
    """Require every record to be drawn equally often, where leaving one out is plain to see."""
    surveys = []

    def interval(x: Array) -> tuple[float, float]:
        surveys.append(tuple(x))
        return 0, 9

    judge.call(interval, np.array([1, 4, 4, 7]), 30, 40, judge.rng())
    drawn = np.ravel(list(dict.fromkeys(surveys)))  # an answer may ask twice about a survey
    hint = "Is every record equally likely, the first and the last too?"
    for value, share in ((1, 0.25), (4, 0.5), (7, 0.25)):
        judge.proportion(drawn == value, share, f"records drawn have the value {value}", hint)


def visits_bootstrap(judge: Judge) -> None:
    """``answer(x, level, resamples, rng)``: the ends of the bootstrap t interval."""
    resamples = judge.scaled(15_000, least=600)
    # In the second sample one resample in ten is all zeros, and has no T.
    varied, sparse = np.array([[3, 0, 21, 1, 5, 2, 9, 4], [0, 0, 4, 0, 0, 1, 0, 0]])
    _try_bootstrap(judge, varied, 0.8, resamples)
    _try_bootstrap(judge, sparse, 0.9, resamples)
    _try_bootstrap(judge, np.array([0, 0, 0, 9, 0, 0, 0, 0]), 0.85, resamples)
    judge.budget(
        8 * 30, sparse, 0.8, 30, hint="Make exactly `resamples` resamples, each as long as x."
    )
    judge.reproducible(varied, 0.8, 20)
    used = []
    for count in (30, 60):
        judge.call(varied, 0.8, count, rng := Counting(judge.rng().bit_generator))
        used.append(rng.used)
    judge.require(
        used[0] == 0 or used[0] * 59 != used[1] * 29,
        "The count of its random numbers shows that it makes one resample too few.",
    )


def _try_bootstrap(judge: Judge, x: Array, level: float, resamples: int) -> None:
    """Hold an answer's interval against the distribution of T over every possible resample."""
    n, tail = len(x), (1 - level) / 2
    chances, means, steps = reference.visits_resamples(x)
    kept = stats.binom.ppf(1e-12, resamples, chances.sum())  # fewer are practically never left

    hint = "Leave out the resamples whose values are all equal."
    low, high = judge.numbers(judge.call(x, level, resamples, judge.rng()), (2,), hint)
    judge.require(low <= high, f"It returned {low:.3g} to {high:.3g}. {_REVERSED} See part 1.")

    def p_value(ends: Array, tail: float = tail) -> float:
        """Test that `low` and `high` are sample quantiles of these candidates for an end."""
        return 4 * min(
            _quantile_bound(sign * ends, chances / chances.sum(), sign * end, share, kept)
            for end, level in ((low, tail), (high, 1 - tail))
            for sign, share in ((1, level), (-1, 1 - level))
        )

    ends = x.mean() - steps
    mistakes = {
        "The quantiles of T are on the wrong sides. See part 1.": p_value(x.mean() + steps),
        "Those are quantiles of the resamples' means, and not of T.": p_value(means),
        "Each resample's T needs that resample's own s.": p_value(2 * x.mean() - means),
        "That leaves all of 1 − level in each tail.": p_value(ends, 2 * tail),
        "The level is 95%, whatever is asked for.": p_value(ends, 0.025),
        "Nearly: does each resample's s divide by N − 1 (ddof=1)?": p_value(
            x.mean() - steps * math.sqrt(n / (n - 1))
        ),
    }
    hint = judge.diagnose(mistakes, lambda p: p > 1e-5)
    exact = np.quantile(ends, [tail, 1 - tail], weights=chances, method="inverted_cdf")
    judge.test(
        min(1, p_value(ends)),
        f"It returned {low:.3g} to {high:.3g}. With every possible resample the interval is "
        f"{exact[0]:.3g} to {exact[1]:.3g}. This difference is too large to be random error."
        f"\n{hint}".strip(),
    )


def _quantile_bound(values: Array, chances: Array, seen: Array, share: float, size: float) -> float:
    """Bound the chance that the `share` quantile of `size` or more draws is as low as `seen`.

    So many of the draws must then be at most `seen`, less two for the ways in which quantiles are
    defined. Chernoff's bound on that binomial count only falls as `size` grows.
    """
    below, needed = chances[values <= seen + 1e-6].sum(), share - 2 / size
    if below >= needed:
        return 1.0
    return math.exp(-size * special.rel_entr([needed, 1 - needed], [below, 1 - below]).sum())
