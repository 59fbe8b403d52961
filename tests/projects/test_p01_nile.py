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
    needed = stated("«190,000» futures at p = 0.05, and «20 million» at p = 0.0005")
    for p, n in zip((0.05, 0.0005), needed, strict=True):
        assert (p * (1 - p) / n) ** 0.5 == pytest.approx(0.01 * p, rel=1e-3)


def test_the_three_risks():
    risks = np.array([exact(*model) for model in MODELS])
    assert tuple(risks) == printed("«0.043» under model A, «0.126» under B and «0.373» under C")
    assert tuple(np.sqrt(risks * (1 - risks) / 20_000)) == printed(
        "standard errors of «0.001», «0.002» and «0.003»"
    )
    assert 8.5 < risks[2] / risks[0] < 9


@pytest.mark.parametrize(("record", "block"), MODELS)
def test_the_solution_finds_them(solution, record, block):
    def simulate(size, rng):
        return solution["runs_dry"](solution["blocks"](record, 50, block, size, rng), 800, 840)

    p, _ = solution["risk"](simulate, 50_000, np.random.default_rng(0))
    assert_share(round(p * 50_000), 50_000, exact(record, block))


def test_the_number_to_check_against_allows_for_the_noise_of_a_run():
    dry = stats.binom(20_000, exact(FLOW, 1))
    margin, risk = stated("should be within «0.005» of «0.043»")
    low, high = 20_000 * (risk + np.array([-1, 1]) * margin)
    assert dry.cdf(low) + dry.sf(high) < 0.002


def test_the_demand_to_recommend():
    assert max(exact(*model, demand=800) for model in MODELS) == printed(
        "is 800, where C gives «0.029»"
    )
    assert exact(LATE, 1, demand=820) > 0.05


def test_the_change_in_the_river():
    assert (FLOW[NILE["year"] < 1899].mean(), LATE.mean()) == printed(
        "was «1,098» before 1899. From 1899 onwards it was «850»"
    )
    assert (LATE.std(ddof=1), len(LATE), lk.estimate_mean(LATE).stderr) == printed(
        r"«125»/\sqrt{«72»} \approx «15»"
    )
    assert (exact(LATE, 1, 825), exact(LATE, 1, 855)) == printed(
        "lower by 15 gives a risk of about «0.16», and a demand that is higher by 15 gives "
        "about «0.65»"
    )
