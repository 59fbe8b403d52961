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
    assert (len(DAYS), DAYS.max(), EXPONENTIAL.mean()) == (
        stated("in whole days, of «62» strikes"),
        stated("lasted over «216» days"),
        to_digits("42.661"),
    )
    assert LOGNORMAL.args[0] == pytest.approx(np.log(DAYS).std())
    assert (EXPONENTIAL.sf(365), LOGNORMAL.sf(365)) == printed(
        "is «0.0002» under the exponential model. Under the lognormal model it is «0.015»"
    )
    assert LOGNORMAL.sf(365) / EXPONENTIAL.sf(365) == pytest.approx(
        stated("about «80» times as large"), abs=5
    )


def test_the_table():
    Ds = printed("exponential model has D = «0.077»"), printed("lognormal model has D = «0.096»")
    ps = printed("The table gives the p-values «0.83» and «0.58»")
    for law, D, p in zip((EXPONENTIAL, LOGNORMAL), Ds, ps, strict=True):
        test = stats.kstest(DAYS, law.cdf)
        assert (test.statistic, test.pvalue) == (D, p)
        assert distances(law.cdf(DAYS[None]))[0] == pytest.approx(test.statistic)
    assert TABLE.isf(0.05) == printed("is 0.136, and not «0.170»")


def test_the_refitted_exponential():
    x = np.random.default_rng(0).exponential(size=(100_000, 62))
    D = distances(-np.expm1(-x / x.mean(axis=1, keepdims=True)))
    p = np.mean(stats.kstest(DAYS, EXPONENTIAL.cdf).statistic <= D)
    assert p == pytest.approx(stated("0.077 and a simulated p-value of «0.67»"), abs=0.01)
    assert np.sqrt(p * (1 - p) / 2000) == printed("a standard error of about «0.01»")
    assert np.mean(TABLE.isf(0.05) < D) == pytest.approx(
        stated("rejects only about «0.5%» of samples"), abs=0.0012
    )
    assert np.quantile(D, 0.95) == pytest.approx(
        stated("true 5% critical value is «0.136»"), abs=0.001
    )


def test_the_refitted_lognormal():
    z = np.random.default_rng(0).standard_normal((100_000, 62))
    D = distances(special.ndtr(stats.zscore(z, axis=1)))
    p = np.mean(stats.kstest(DAYS, LOGNORMAL.cdf).statistic <= D)
    assert p == printed("0.096 and a simulated p-value of «0.16»")
    assert np.sqrt(p * (1 - p) / 2000) == printed("a standard error of about «0.01»")
    assert np.mean(TABLE.isf(0.05) < D) < 1 / stated("fewer than 1 sample in «2,000»")
