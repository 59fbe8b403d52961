"""The numbers in project 2, by convolution where that serves, and otherwise by long runs."""

import numpy as np
import pytest
from scipy import stats

import lecturekit as lk
from tests.cells import functions_of
from tests.truth import printed, stated, to_digits

VISITS = lk.load_data("rand")["mdvis"]
MU, SIGMA, GAMMA = VISITS.mean(), VISITS.std(), stats.skew(VISITS)


def student_misses(n, trials):
    rng, limit = np.random.default_rng(0), stats.t(n - 1).ppf(0.975)
    surveys = (rng.choice(VISITS, (trials // 20, n)) for _ in range(20))
    t = np.concatenate([(x.mean(axis=1) - MU) / stats.sem(x, axis=1) for x in surveys])
    return np.mean(t < -limit), np.mean(t > limit)


def test_the_population():
    assert (len(VISITS), VISITS.max()) == (stated("these «20,190» records"), 77)
    assert (to_digits("2.860"), printed(r"1.96 \times «4.504»/0.25"), to_digits("4.82")) == (
        MU,
        SIGMA,
        GAMMA,
    )
    assert pytest.approx(stated("or about «1,250»"), abs=5) == (1.96 * SIGMA / 0.25) ** 2
    assert pytest.approx(stated(r"25\gamma^2 \approx «580»"), abs=5) == 25 * GAMMA**2


def test_the_covariance_over_every_survey_of_two():
    chances = np.bincount(VISITS) / len(VISITS)
    d = np.arange(len(chances)) - MU
    products = np.add.outer(d, d) / 2 * np.add.outer(d**2, d**2) / 2
    assert chances @ products @ chances == pytest.approx(GAMMA * SIGMA**3 / 2)


def test_student_s_interval():
    low, high = student_misses(30, 400_000)
    assert low == pytest.approx(stated("«10.8%» of the intervals are too low"), abs=0.002)
    assert 1 - low - high == pytest.approx(stated("covers the mean in «89.0%» of"), abs=0.002)
    assert (high, 1 / low) == (
        printed("and «0.2%» are too high"),
        printed("one survey out of «nine»"),
    )
    assert stats.bernoulli(low + high).std() == printed("coverage is «0.3» percentage points")
    low, high = student_misses(1000, 30_000)
    assert (1 - low - high, low) == pytest.approx(
        stated("coverage is «94.5%», although about «4%» of the intervals are still too low"),
        abs=0.005,
    )


def test_with_the_true_sigma_the_misses_change_sides():
    chances = np.ones(1)
    for _ in range(30):
        chances = np.convolve(chances, np.bincount(VISITS) / len(VISITS))
    z = (np.arange(len(chances)) / 30 - MU) * 30**0.5 / SIGMA
    low, high = chances[z < -1.96].sum(), chances[z > 1.96].sum()
    assert (low, high) == printed("«0.4%» are too low and «4.2%» are too high")
    assert 1 - low - high == printed("the coverage is about «95%»")
    assert low + high == printed("add up to about «4.6%»")


def test_the_solution_s_bootstrap():
    names, rng = functions_of("p02_visits"), np.random.default_rng(0)

    def interval(x):
        return names["bootstrap_interval"](x, 0.95, 400, rng)

    low, high = names["audit"](interval, VISITS, 30, 8000, rng)
    assert (low, high) == (
        pytest.approx(stated("About «6%» of its intervals are too low"), abs=0.012),
        pytest.approx(stated("and «2%» are too high"), abs=0.008),
    )
