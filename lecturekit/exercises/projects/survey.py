"""The checked parts of project 8: a stratified survey, with a pilot."""

import math
from typing import Any

import numpy as np

from ...core.stratified import neyman_shares, stratified_step, whole_counts
from ...safeguards.arguments import Array
from ..judging import Case, Judge

_HEARD = "For the answers that it got from `ask`, its"


def survey_allocate(judge: Judge) -> None:
    """``answer(q, n)``: counts that sum to n, each 2 + (n − 2K) q rounded up or down."""
    judge.forbid(whole_counts)

    def generate(case: Case) -> Any:
        sizes = case.array(case.size(1, 10), 0, 5)
        sizes[0] += not sizes.any()
        return sizes / sizes.sum(), 2 * len(sizes) + case.size(0, 300)

    rng = judge.rng()
    cases = [([0.5, 0.3, 0.2], 106), ([1 / 3] * 3, 100), ([0, 0.55, 0, 0.45], 19), ([0.9, 0.1], 4)]
    cases += [([0.0, 1.0], 9)]
    cases += [(rng.dirichlet(np.ones(K)).tolist(), 37 * K) for K in range(1, 13)]
    for shares, n in judge.cases(cases, generate):
        q = np.array(shares)
        result = judge.call(q, n)
        counts, ideal = judge.numbers(result, q.shape), 2 + (n - 2 * len(q)) * q
        judge.require(
            np.asarray(result).dtype.kind in "iu",
            "The counts must be integers. Convert them with .astype(int).",
        )
        shown = f"It returned {counts.astype(int).tolist()}"
        judge.require(counts.min() >= 2, f"{shown}, but every stratum needs at least two.")
        judge.require(
            counts.sum() == n,
            f"{shown}, which add up to {counts.sum():.0f}, not {n}. Rounding each count "
            "separately does not keep the total.",
        )
        j = int(abs(counts - ideal).argmax())
        judge.require(
            abs(counts[j] - ideal[j]) < 1 + 1e-9,
            f"{shown}. The count at index {j} should be {ideal[j]:.2f}, rounded up or down.",
        )
        # The slack above forgives an ideal count that is nearly whole. These are exactly 2.
        judge.require(
            np.all(counts[q == 0] == 2),
            f"{shown}, but a fraction of 0 has an ideal count of exactly 2. Do not round it up.",
        )


def survey_estimate(judge: Judge) -> None:
    """``answer(ask, groups, counts, rng)``: a stratified estimate and its standard error."""
    judge.forbid(stratified_step)

    def generate(case: Case) -> Any:
        groups = range(case.size(1, 5))
        return [case.size(10, 60) for _ in groups], [case.size(2, 9) for _ in groups]

    examples = ([50, 400, 150], [9, 4, 6]), ([30, 10, 25, 60], [2, 7, 3, 2])
    for sizes, wanted in judge.cases(examples, generate):
        people, counts = _Population(judge, sizes), np.array(wanted)
        result, answers = people.interview(counts, counts)
        value, stderr = judge.several(result, estimate=(), stderr=())
        p, means = people.p, np.array([a.mean() for a in answers])
        squares = np.array([a.var(ddof=1) for a in answers]) / counts
        estimates = {
            "That pools all the answers, whatever the counts.": np.concatenate(answers).mean(),
            "Every stratum has the same weight here, whatever its size.": means.mean(),
            "That is the population's total, not its mean.": sizes @ means,
        }
        judge.compare(f"{_HEARD} estimate is", value, p @ means, estimates, rtol=1e-5)
        errors = {
            "That is the variance. Take its square root.": p**2 @ squares,
            "A sample variance divides by n − 1.": (p**2 @ (squares * (1 - 1 / counts))) ** 0.5,
            "Multiplying a mean by p multiplies its variance by p².": (p @ squares) ** 0.5,
            "Variances add, and standard errors do not.": p @ squares**0.5,
        }
        expected = (p**2 @ squares) ** 0.5
        judge.compare(f"{_HEARD} standard error is", stderr, expected, errors, rtol=1e-5, atol=1e-6)
    counts = np.array([3, 4])
    _require_fair_picks(judge, counts, counts)


def survey_pilot(judge: Judge) -> None:
    """``answer(ask, groups, m, c, rng)``: cautious Neyman fractions, from a pilot of size m."""
    judge.forbid(stratified_step, neyman_shares)

    def generate(case: Case) -> Any:
        sizes = [case.size(200, 600) for _ in range(case.size(2, 5))]
        return sizes, case.size(3, 12), case.number(0, 1), case.kind == "tied"

    examples = ([50, 400, 150], 6, 0.0, False), ([30, 10, 25, 60], 12, 0.3, False)
    for sizes, m, c, has_ties in judge.cases(examples, generate):
        people = _Population(judge, sizes)
        if has_ties:  # one group has s = 0
            people.values[people.labels == 0] = 4
        result, answers = people.interview(np.full(len(sizes), m), m, c)
        p, s = people.p, np.array([a.std(ddof=1) for a in answers])
        q = p * s / (p @ s)
        slips = {
            "The fractions use only s, but a stratum's size matters too.": s / s.sum(),
            "The fractions use the variances, not the standard deviations.": p * s**2 / (p @ s**2),
            "The fractions q must add up to 1 before you mix them with p.": p * s,
        }
        slips = {hint: (1 - c) * wrong + c * p for hint, wrong in slips.items()}
        slips["The weights are exchanged: p gets the weight c."] = c * q + (1 - c) * p
        slips["The argument c is not used."] = q
        seen = judge.numbers(result, p.shape)
        judge.compare(
            f"{_HEARD} fractions have", seen, (1 - c) * q + c * p, slips, rtol=1e-5, atol=1e-8
        )

    people = _Population(judge, [10, 30])
    people.values[:] = 4
    result, _ = people.interview(np.array([5, 5]), 5, 0.2)
    judge.require(
        np.shape(result) == (2,) and np.allclose(result, people.p),
        f"Everyone gave the same answer, so every s is 0. The fractions should then be p, "
        f"{people.p}, and they are {result}.",
    )
    _require_fair_picks(judge, np.array([4, 4]), 4, 0.5)


class _Population:
    """People in shuffled groups, whose values an answer can learn only by asking."""

    def __init__(self, judge: Judge, sizes: list[int]) -> None:
        rng, self._judge = judge.rng(), judge
        self.p = np.array(sizes) / sum(sizes)
        self.labels = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
        self.values = rng.gamma(2, 1 + 2 * self.labels)
        self.asked = np.empty(0, dtype=int)

    def interview(self, counts: Array, *args: Any, rng: Any = None) -> tuple[Any, list[Array]]:
        """Return the answer's result and what each group told it, if it asked `counts` of them."""
        asked: list[int] = []

        def ask(people: Any) -> Any:
            values = self.values[people]
            asked.extend(np.ravel(people))
            return values

        groups = [np.flatnonzero(self.labels == j) for j in range(len(counts))]
        given = [group.copy() for group in groups]
        result = self._judge.call(ask, given, *args, rng or self._judge.rng())
        unchanged = all(map(np.array_equal, groups, given))
        self._judge.require(unchanged, "It changed the groups, which belong to its caller.")
        self.asked = np.array(asked, dtype=int)
        labels = self.labels[self.asked]
        seen = np.bincount(labels, minlength=len(counts))
        self._judge.require(
            np.array_equal(seen, counts),
            f"It made {seen.tolist()} interviews in the groups, but {counts.tolist()} were "
            "required. Pick row numbers from each group, and ask about each pick once.",
        )
        return result, [self.values[self.asked[labels == j]] for j in range(len(counts))]


def _require_fair_picks(judge: Judge, counts: Array, *args: Any) -> None:
    """Require uniform picks with replacement, from `rng`, in two groups of five and six."""
    sizes = [5, 6]
    people, runs = _Population(judge, sizes), judge.scaled(400, least=100)

    def picks(rng: np.random.Generator) -> Array:
        people.interview(counts, *args, rng=rng)
        return people.asked

    judge.reproducible(through=picks)
    asked = np.array([picks(judge.rng()) for _ in range(runs)])
    judge.require(np.ptp(asked, axis=0).any(), "It asks the same people whatever `rng` it gets.")
    for person, j in enumerate(people.labels):
        what = f"picks in a group of {sizes[j]} were of one certain member"
        in_group = asked[people.labels[asked] == j]
        judge.proportion(in_group == person, 1 / sizes[j], what, "Can every member be picked?")
    chance = math.prod(math.perm(k, n) / k**n for k, n in zip(sizes, counts.tolist(), strict=True))
    distinct = [len(set(row)) == len(row) for row in asked]
    hint = "Pick independently, with replacement."
    judge.proportion(distinct, chance, "calls picked nobody twice", hint)
