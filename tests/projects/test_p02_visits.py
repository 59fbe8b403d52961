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
    assert (len(VISITS), VISITS.max()) == (20_190, 77)
    assert (to_digits("2.860"), printed("4.504"), to_digits("4.82")) == (MU, SIGMA, GAMMA)
    assert printed("1.25e3") == (1.96 * SIGMA / 0.25) ** 2
    assert printed("5.8e2") == 25 * GAMMA**2


def test_the_covariance_over_every_survey_of_two():
    chances = np.bincount(VISITS) / len(VISITS)
    d = np.arange(len(chances)) - MU
    products = np.add.outer(d, d) / 2 * np.add.outer(d**2, d**2) / 2
    assert chances @ products @ chances == pytest.approx(GAMMA * SIGMA**3 / 2)


def test_student_s_interval():
    low, high = student_misses(30, 400_000)
    assert (low, 1 - low - high) == pytest.approx((stated("0.108"), stated("0.890")), abs=0.002)
    assert (high, 1 / low) == (printed("0.002"), to_digits("9"))
    assert stats.bernoulli(low + high).std() / 100 == to_digits("0.003")
    low, high = student_misses(1000, 30_000)
    assert (low, 1 - low - high) == pytest.approx((stated("0.04"), stated("0.945")), abs=0.005)


def test_with_the_true_sigma_the_misses_change_sides():
    chances = np.ones(1)
    for _ in range(30):
        chances = np.convolve(chances, np.bincount(VISITS) / len(VISITS))
    z = (np.arange(len(chances)) / 30 - MU) * 30**0.5 / SIGMA
    low, high = chances[z < -1.96].sum(), chances[z > 1.96].sum()
    assert (low, high, 1 - low - high) == (printed("0.004"), printed("0.042"), printed("0.95"))
    assert low + high == printed("0.046")


def test_the_solution_s_bootstrap():
    names, rng = functions_of("p02_visits"), np.random.default_rng(0)

    def interval(x):
        return names["bootstrap_interval"](x, 0.95, 400, rng)

    low, high = names["audit"](interval, VISITS, 30, 8000, rng)
    assert (low, high) == (
        pytest.approx(stated("0.06"), abs=0.012),
        pytest.approx(stated("0.02"), abs=0.008),
    )
