"""The checked parts of project 1: the probability that a reservoir on the Nile runs dry."""

from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from ...core.monte_carlo import estimate_mean, expectation
from ...safeguards.arguments import Array
from ..judging import Case, Judge
from . import reference

_RECORD = np.array([910, 640, 1200, 775, 1030, 820, 990])
_BATCH = 10_000


def nile_runs_dry(judge: Judge) -> None:
    """``answer(flows, capacity, demand)``: for each row, whether the storage ever falls below 0."""

    def generate(case: Case) -> Any:
        flows = case.array((case.size(1, 30), case.size(1, 12)), 0, 20)
        # In quarters, no sum is rounded, so an empty reservoir holds exactly 0.
        flows = flows if case.kind == "integer" else np.round(4 * flows) / 4
        return flows, case.size(2, 20), case.size(8, 12)

    # Round flows, so that some futures leave the reservoir exactly empty.
    sizes = (300, 6, 100, 90), (200, 50, 450, 105), (1, 1, 10, 500)
    examples = [(10 * judge.rng().integers(0, 21, (n, years)), *rest) for n, years, *rest in sizes]
    for flows, capacity, demand in judge.cases(examples, generate):
        seen = judge.numbers(judge.call(flows, capacity, demand), (len(flows),))
        judge.require(np.isin(seen, (0, 1)).all(), "Each entry must be True or False.")
        expected, mistakes, lowest = reference.nile_runs_dry(flows, capacity, demand)
        if (seen == expected).all():
            continue
        hint = judge.diagnose(mistakes, partial(np.array_equal, seen))
        i = int(np.argmax(seen != expected))
        if not hint and i > 0:
            tried = judge.last_call
            if np.array_equal(judge.call(flows[[i]], capacity, demand), expected[[i]]):
                hint = "It is correct for that row alone. Does every future start full?"
            judge.last_call = tried
        judge.fail(
            f"For the flows {flows[i].tolist()} it returned {bool(seen[i])}, but the lowest "
            f"storage is {lowest[i]:g}.\n{hint}".strip()
        )


def nile_single_years(judge: Judge) -> None:
    """``answer(record, years, n, rng)``: n rows of years drawn independently from the record."""
    n = judge.scaled(10_000, least=1000)
    _require_independent(judge, _places(judge, judge.draws(_RECORD, 4, n=n, shape=(4,))), "year")
    longer = judge.numbers(judge.call(_RECORD[:3] + 0.5, 50, 2, judge.rng()), (2, 50))
    judge.require(np.isin(longer, _RECORD[:3] + 0.5).all(), _NOT_RECORDED)
    # As in the Nile's record, a flow occurs more than once.
    tied = judge.numbers(judge.call(np.array([700, 900, 700, 700]), 20, 50, judge.rng()), (50, 20))
    hint = "Every year is equally likely, even if another year has the same flow."
    judge.proportion(tied == 700, 0.75, "flows are 700, which three of the four years have", hint)


def nile_blocks(judge: Judge) -> None:
    """``answer(record, years, block, n, rng)``: n rows, joined from circular blocks of years."""
    for years, block in ((12, 3), (7, 4), (9, 7)):
        flows = judge.draws(
            _RECORD, years, block, n=judge.scaled(10_000, least=1000), shape=(years,)
        )
        places = _places(judge, flows)
        follows = np.diff(places) % len(_RECORD) == 1
        follows[:, block - 1 :: block] = True  # a new block may start anywhere
        judge.require(
            follows.all(),
            f"One future uses positions {places[follows.all(axis=1).argmin()].tolist()} of the "
            f"record. The {block} positions in each block must be consecutive, and position 0 "
            "follows the last position.",
        )
        starts = places[:, ::block]
        judge.require(
            starts.max() > len(_RECORD) - block,
            "No block runs past the end of the record. Any year may start a block, which then "
            "continues from the beginning.",
        )
        _require_independent(judge, starts, "block")
    alone = judge.numbers(judge.call(_RECORD[:3] + 0.5, 50, 1, 2, judge.rng()), (2, 50))
    judge.require(np.isin(alone, _RECORD[:3] + 0.5).all(), _NOT_RECORDED)
    # As in the Nile's record, a flow occurs twice. Chance alone fails this once in 4e17.
    pairs = judge.numbers(judge.call(np.array([700, 700, 900]), 2, 2, 100, judge.rng()), (100, 2))
    judge.require(
        (pairs == [700, 900]).all(axis=1).any(),
        "No block starts at the second 700. Two years can have the same flow, so draw the position "
        "where a block starts, and not its value.",
    )


def nile_risk(judge: Judge) -> None:
    """``answer(simulate, n, rng)``: the proportion of n futures that run dry, and its error."""
    judge.forbid(expectation, estimate_mean)
    batches: list[Array] = []
    source = judge.rng()

    def simulate(size: int, rng: np.random.Generator) -> Array:
        judge.require(
            isinstance(rng, np.random.Generator) and rng.bit_generator.seed_seq is seed,
            "Pass the `rng` that you were given to `simulate`.",
        )
        judge.require(
            size <= _BATCH, f"It asked for {size:,} futures at once. The limit is {_BATCH:,}."
        )
        batches.append(source.random(size) < 0.3)
        return batches[-1].copy()

    sizes = 20, 2 * _BATCH, 2 * _BATCH + 345, _BATCH + 1
    for n in judge.cases(sizes, lambda case: case.size(2, 2 * _BATCH + 1)):
        batches.clear()
        rng = judge.rng()
        seed = rng.bit_generator.seed_seq
        share, stderr = judge.several(judge.call(simulate, n, rng), estimate=(), stderr=())
        used = sum(map(len, batches))
        judge.require(used == n, f"It simulated {used:,} futures, and n is {n:,}.")
        dry = np.concatenate(batches)
        alike = np.mean([batch.mean() for batch in batches if len(batch)])
        unweighted = {"A short batch must have less weight than a full batch.": alike}
        what = f"{dry.sum():,} of the {n:,} futures ran dry, and it returned"
        judge.compare(what, share, dry.mean(), unweighted)
        expected = stats.sem(dry)
        mistakes = {
            "That is s, the standard deviation of one outcome.": dry.std(ddof=1),
            "That is the variance of the estimate.": expected**2,
            "Nearly: part 1 has N − 1 under the square root.": stats.sem(dry, ddof=0),
        }
        judge.compare("Its standard error is", stderr, expected, mistakes, atol=1e-8)


def _places(judge: Judge, flows: Array) -> Array:
    """Return where in the record each flow stands."""
    matches = flows[..., None] == _RECORD
    judge.require(matches.any(axis=-1).all(), _NOT_RECORDED)
    return matches.argmax(axis=-1)


def _require_independent(judge: Judge, places: Array, unit: str) -> None:
    """Require a table of places to be uniform over the record, and independent both ways."""
    size = len(_RECORD)
    judge.require(
        (places[:50] != places[0]).any(),
        "The futures are copies of one another. Draw each of them independently.",
    )
    for place, end in ((0, "first"), (size - 1, "last")):
        judge.require(
            (places == place).any(),
            f"The {end} year of the record is never chosen. `rng.integers(a, b)` can give a, "
            "but never b.",
        )
    first, pairs = places[:, 0], len(places) // 2
    what, hint = f"futures begin with the same {unit} twice", f"Is every {unit} drawn"
    judge.proportion(first == places[:, 1], 1 / size, what, f"{hint} with replacement?")
    alike, what = first[::2][:pairs] == first[1::2], f"pairs of futures have the same first {unit}"
    judge.proportion(alike, 1 / size, what, f"{hint} independently?")
    judge.fit(
        places.ravel(), stats.randint(0, size), what=f"The position of each {unit} in the record"
    )


_NOT_RECORDED = "It returned a flow that is not in the record. Use only recorded flows."
