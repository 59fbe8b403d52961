"""The numbers in project 3, from SciPy and from NumPy's own samplers."""

import numpy as np
import pytest
from scipy import special, stats

import lecturekit as lk
from tests.truth import printed, stated, to_digits

DAYS = lk.load_data("strikes")["duration"]
TABLE = stats.kstwo(62)
EXPONENTIAL = stats.expon(*stats.expon.fit(DAYS, floc=0))
LOGNORMAL = stats.lognorm(*stats.lognorm.fit(DAYS, floc=0))


def distances(u):
    u = np.sort(u)
    return np.maximum(np.arange(1, 63) / 62 - u, u - np.arange(62) / 62).max(axis=1)


def test_the_fits_and_their_tails():
    assert (len(DAYS), DAYS.max(), EXPONENTIAL.mean()) == (62, 216, to_digits("42.661"))
    assert LOGNORMAL.args[0] == pytest.approx(np.log(DAYS).std())
    assert (EXPONENTIAL.sf(365), LOGNORMAL.sf(365)) == (printed("0.0002"), printed("0.015"))
    assert LOGNORMAL.sf(365) / EXPONENTIAL.sf(365) == printed("8e1")


def test_the_table():
    for law, D, p in ((EXPONENTIAL, "0.077", "0.83"), (LOGNORMAL, "0.096", "0.58")):
        test = stats.kstest(DAYS, law.cdf)
        assert (test.statistic, test.pvalue) == (printed(D), printed(p))
        assert distances(law.cdf(DAYS[None]))[0] == pytest.approx(test.statistic)
    assert TABLE.isf(0.05) == printed("0.170")


def test_the_refitted_exponential():
    x = np.random.default_rng(0).exponential(size=(100_000, 62))
    D = distances(-np.expm1(-x / x.mean(axis=1, keepdims=True)))
    p = np.mean(stats.kstest(DAYS, EXPONENTIAL.cdf).statistic <= D)
    assert p == pytest.approx(stated("0.67"), abs=0.01)
    assert np.sqrt(p * (1 - p) / 2000) == printed("0.01")
    assert np.mean(TABLE.isf(0.05) < D) == pytest.approx(stated("0.005"), abs=0.0012)
    assert np.quantile(D, 0.95) == pytest.approx(stated("0.136"), abs=0.001)


def test_the_refitted_lognormal():
    z = np.random.default_rng(0).standard_normal((100_000, 62))
    D = distances(special.ndtr(stats.zscore(z, axis=1)))
    p = np.mean(stats.kstest(DAYS, LOGNORMAL.cdf).statistic <= D)
    assert p == printed("0.16")
    assert np.sqrt(p * (1 - p) / 2000) == printed("0.01")
    assert np.mean(TABLE.isf(0.05) < D) < 1 / 2000
