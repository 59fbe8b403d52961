"""The exam problems on lecture 2, against SciPy, quadrature and the project's code."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, stats

from tests.cells import functions_of
from tests.exams.bank import versions


def test_from_a_short_run_to_a_long_one():
    found, tails = versions("From a short run to a long one"), [0.9, 0.95, 0.975]
    assert found[0].normal == list(stats.norm.ppf(tails).round(3))
    for df, row in found[0].table.items():
        assert row == list(stats.t.ppf(tails, df).round(3))
    for v in found:
        ends = stats.t.interval(v.level / 100, v.n - 1, v.mean, v.s / np.sqrt(v.n))
        assert (v.low, v.high) == pytest.approx(ends, abs=2e-3)
        # The variance of a mean is the mean of the covariance matrix, a diagonal at a time.
        total = v.correlated + 2 * (v.correlated - 1) * v.rho_1 + 2 * (v.correlated - 2) * v.rho_2
        stderrs = v.s * np.array([v.needed**-0.5, np.sqrt(total) / v.correlated])
        _, half_widths = stats.norm.interval(v.level / 100, 0, stderrs)
        assert half_widths == pytest.approx(v.tolerance, rel=1 / v.needed + 1e-4)
        assert v.needed > 100
        assert v.t > 1.1 * v.z
        # Such autocorrelations exist only if their spectrum is positive.
        angles = np.linspace(0, np.pi, 200)
        assert min(1 + 2 * v.rho_1 * np.cos(angles) + 2 * v.rho_2 * np.cos(2 * angles)) > 0


def test_an_interval_without_s():
    for v in versions("An interval without s"):
        mu, variance, skewness = stats.powerlaw.stats(v.k + 1, moments="mvs")
        answers = v.mu, v.variance, v.mean_square, v.c, v.relative
        truth = mu, variance, variance + mu**2, 1 / mu, variance / mu**2
        assert np.array(answers, float) == pytest.approx(truth)
        assert v.estimate * mu == pytest.approx(v.mean)
        # At each end of the interval, the observed mean is just inside one tail.
        ends = np.array([v.low, v.high])
        below = stats.norm.cdf(v.mean, mu * ends, ends * np.sqrt(variance / v.n))
        assert below == pytest.approx([(1 + v.level) / 2, (1 - v.level) / 2], abs=1e-4)
        assert v.n > 25 * skewness**2


def test_the_variance_of_the_wrong_variable():
    for v in {(v.r, v.a): v for v in versions("The variance of the wrong variable")}.values():

        def moment(power, end, v=v):
            return integrate.quad(
                lambda x: np.exp(v.a * x) ** power * v.r * np.exp(-v.r * x), 0, end
            )[0]

        assert float(v.mu) == pytest.approx(moment(1, 15))
        assert np.log(moment(2, 11) / moment(2, 10)) == pytest.approx(v.growth)
        assert v.growth >= 2
        # The values are Pareto, and their index is well away from both 1 and 2.
        assert stats.pareto.mean(v.r / v.a) == pytest.approx(float(v.mu))
        assert 1.15 < v.r / v.a < 1.65


def test_your_bootstrap_by_hand():
    bootstrap_interval = functions_of("p02_visits")["bootstrap_interval"]

    def interval(x, resamples):
        resamples = np.array(list(resamples))
        rng = SimpleNamespace(choice=lambda *_: resamples)
        return bootstrap_interval(x, 0.8, len(resamples), rng)

    for v in versions("Your bootstrap by hand"):
        assert v.t_star == pytest.approx(stats.ttest_1samp(v.resample, v.x.mean()).statistic)
        only = v.mean - v.t_star * v.s / 2
        assert interval(v.x, [v.resample, v.constant]) == pytest.approx((only, only))
        # The question rounds the quantiles to two decimals.
        ends = interval(v.x, itertools.product(v.x, repeat=4))
        assert (v.low, v.high) == pytest.approx(ends, abs=0.00501 * v.s / 2)
        assert interval(v.x, itertools.permutations(v.x)) == (v.mean, v.mean)
        assert set(v.resample) | set(v.constant) <= set(v.x)
        assert abs(v.t_star) > 0.2
        assert v.high - v.mean > 1.4 * (v.mean - v.low) > 0
