"""The numbers in project 1, from the Markov chain that the storage follows."""

import itertools

import numpy as np
import pytest
from scipy import stats

import lecturekit as lk
from tests.cells import functions_of
from tests.truth import assert_share, printed, stated

NILE = lk.load_data("nile")
FLOW, LATE = NILE["volume"], NILE["volume"][NILE["year"] >= 1899]
MODELS = (FLOW, 1), (FLOW, 10), (LATE, 1)


def exact(record, block, demand=840, capacity=800, years=50):
    """Work backwards, a block at a time, through the chance of lasting from each storage."""
    ends, lasts = np.arange(capacity + 1)[:, None], True
    for k in range(block):
        ends = np.minimum(capacity, ends + np.roll(record, -k) - demand)
        lasts = lasts & (ends >= 0)
    safe = np.ones(capacity + 1)
    for _ in range(years // block):
        safe = (lasts * safe[ends.clip(0)]).mean(axis=1)
    return 1 - safe[capacity]


@pytest.fixture(scope="module")
def solution():
    return functions_of("p01_nile")


def test_the_derivation(solution):
    futures = np.array(list(itertools.product((40, 160), repeat=3)))
    dry = solution["runs_dry"](futures, 100, 100)
    assert dry.mean() == exact(np.array([40, 160]), 1, 100, 100, 3) == 3 / 8
    assert lk.estimate_mean(dry).stderr == pytest.approx((3 / 8 * 5 / 8 / 7) ** 0.5)
    for p, n in ((0.05, 190_000), (0.0005, 20e6)):
        assert (p * (1 - p) / n) ** 0.5 == pytest.approx(0.01 * p, rel=1e-3)


def test_the_three_risks():
    risks = np.array([exact(*model) for model in MODELS])
    assert risks.tolist() == [printed("0.043"), printed("0.126"), printed("0.373")]
    assert np.sqrt(risks * (1 - risks) / 20_000).round(3).tolist() == [
        stated("0.001"),
        stated("0.002"),
        stated("0.003"),
    ]
    assert 8.5 < risks[2] / risks[0] < 9


@pytest.mark.parametrize(("record", "block"), MODELS)
def test_the_solution_finds_them(solution, record, block):
    def simulate(size, rng):
        return solution["runs_dry"](solution["blocks"](record, 50, block, size, rng), 800, 840)

    p, _ = solution["risk"](simulate, 50_000, np.random.default_rng(0))
    assert_share(round(p * 50_000), 50_000, exact(record, block))


def test_the_number_to_check_against_allows_for_the_noise_of_a_run():
    dry = stats.binom(20_000, exact(FLOW, 1))
    low, high = 20_000 * (stated("0.043") + np.array([-1, 1]) * stated("0.005"))
    assert dry.cdf(low) + dry.sf(high) < 0.002


def test_the_demand_to_recommend():
    assert max(exact(*model, demand=800) for model in MODELS) == printed("0.029")
    assert exact(LATE, 1, demand=820) > 0.05


def test_the_change_in_the_river():
    assert (FLOW[NILE["year"] < 1899].mean(), LATE.mean()) == (printed("1,098"), printed("850"))
    assert (len(LATE), LATE.std(ddof=1)) == (72, printed("125"))
    assert lk.estimate_mean(LATE).stderr == printed("15")
    assert (exact(LATE, 1, 825), exact(LATE, 1, 855)) == (printed("0.16"), printed("0.65"))
