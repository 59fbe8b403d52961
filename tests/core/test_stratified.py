import math
import warnings

import numpy as np
import pytest
from scipy import stats

import lecturekit as lk
from lecturekit.core.stratified import stratified_step
from lecturekit.safeguards.distributions import as_distribution
from lecturekit.safeguards.strata import as_strata
from tests.truth import assert_covers

INF = np.inf
UNIFORM = stats.uniform(0, np.pi)


def x_sin_x(x):
    return np.pi * x * np.sin(x)


def repeat(runs, h, dist, n, **options):
    rng, dist = np.random.default_rng(0), as_distribution(dist)
    return [lk.stratified_estimate(h, dist, n, rng=rng, **options) for _ in range(runs)]


def assert_unbiased(estimates, exact):
    assert stats.ttest_1samp([e.value for e in estimates], exact).pvalue > 1e-4


@pytest.mark.parametrize(
    ("h", "dist", "exact", "options"),
    [
        (x_sin_x, UNIFORM, np.pi, {"strata": 10}),
        (x_sin_x, UNIFORM, np.pi, {"strata": 10, "allocation": "neyman"}),
        (x_sin_x, UNIFORM, np.pi, {"strata": [0, 0.3, 2, np.pi], "allocation": [5, 1, 2]}),
        (np.cos, stats.Normal(), math.exp(-0.5), {"strata": [-INF, -1, 2, INF]}),
        (lambda k: k, stats.poisson(3), 3, {"strata": 7}),
        (np.square, stats.binom(10, 0.3), 11.1, {"strata": [0, 2, 4, 10], "allocation": "neyman"}),
    ],
)
def test_unbiased_and_covering(h, dist, exact, options):
    with warnings.catch_warnings(record=True, action="always") as said:
        estimates = repeat(400, h, dist, 400, **options)
    assert len(said) < 4  # false alarms in under 1% of the runs
    assert_unbiased(estimates, exact)
    assert_covers(estimates, exact)


def test_intervals_cover_with_two_draws_a_stratum():
    assert_covers(repeat(800, x_sin_x, UNIFORM, 10, strata=5), np.pi)


def test_two_strata_give_the_interval_of_welch_s_test():
    seen = []
    result = lk.stratified_estimate(
        lambda x: seen.append(x) or x**3, stats.norm(), 15, strata=2, allocation=[1, 4], rng=0
    )
    low, high = np.split(np.array(seen[:15]) ** 3 / 2, [3])  # later points check the tails
    welch = stats.ttest_ind(low, -high, equal_var=False).confidence_interval(0.9)
    assert result.interval(0.9) == pytest.approx(welch)


def test_one_stratum_is_plain_monte_carlo():
    plain = lk.estimate_mean(x_sin_x(np.pi * np.random.default_rng(3).random(50)))
    result = lk.stratified_estimate(x_sin_x, UNIFORM, 50, strata=1, rng=3)
    assert isinstance(result, lk.Estimate)
    assert result.interval() == pytest.approx(plain.interval())
    assert repr(result) == repr(plain)


def test_each_row_of_uniforms_is_a_run():
    strata, counts = as_strata(as_distribution(UNIFORM), 2), np.array([2, 3])
    u = np.random.default_rng(0).random((4, 5))
    step = stratified_step(x_sin_x, strata, counts, u)
    assert step.x == pytest.approx(np.pi * (u + np.repeat([0, 1], counts)) / 2)
    assert step.means[:, 0] == pytest.approx(step.values[:, :2].mean(axis=1))
    assert step.sds[:, 1] == pytest.approx(step.values[:, 2:].std(axis=1, ddof=1))


@pytest.mark.parametrize(
    ("n", "options", "counts"),
    [
        (10, {"strata": 3}, [3, 4, 3]),
        (15, {"strata": 6}, [3, 2, 3, 2, 3, 2]),
        (1e2, {"strata": np.int64(2), "allocation": np.float32([0.3, 0.7])}, [30, 70]),
        (100, {"strata": 3, "allocation": [0, 1e308, 1e308]}, [2, 49, 49]),
        (100, {"strata": [0, 1e-6, np.pi]}, [2, 98]),
        (12, {"strata": 3, "allocation": "neyman"}, [4, 4, 4]),
    ],
)
def test_counts(n, options, counts):
    assert list(lk.stratified_estimate(x_sin_x, UNIFORM, n, rng=0, **options).counts) == counts


def test_the_pilot_counts_toward_n():
    sizes = []
    result = lk.stratified_estimate(
        lambda x: sizes.append(np.size(x)) or x,
        UNIFORM,
        1000,
        strata=10,
        allocation="neyman",
        rng=0,
    )
    assert [size for size in sizes if size > 2] == [100, 900]  # the rest only check h
    assert result.n == result.counts.sum() == 1000


def test_a_pilot_that_often_sees_nothing_brings_no_bias():
    def h(x):
        return np.where(x < 0.5, x < 0.05, x)

    assert_unbiased(repeat(1000, h, stats.uniform(), 40, strata=2, allocation="neyman"), 0.425)


def test_neyman_where_h_is_constant_in_most_strata():
    options = {"h": lambda x: np.maximum(x - 0.9, 0), "dist": stats.uniform(), "n": 1000}
    estimates = repeat(300, **options, strata=10, allocation="neyman")
    assert_unbiased(estimates, 0.005)
    assert_covers(estimates, 0.005)
    assert 0 < estimates[0].stderr < 0.45 * repeat(1, **options, strata=10)[0].stderr


@pytest.mark.parametrize("allocation", ["proportional", "neyman"])
@pytest.mark.parametrize(
    ("h", "dist", "strata", "exact"),
    [
        (lambda x: 0.1, stats.norm(), 7, 0.1),
        (lambda x: 1 if x > 0 else 0, stats.norm(), 4, 0.5),
        (lambda k: k, stats.randint(1, 7), 6, 3.5),
        (lambda x: x > 10, stats.norm(), [-INF, 10, INF], stats.norm.sf(10)),
    ],
)
def test_h_constant_in_every_stratum_is_exact(h, dist, strata, exact, allocation):
    with pytest.warns(RuntimeWarning, match="standard error is 0"):
        result = lk.stratified_estimate(h, dist, 100, strata=strata, allocation=allocation, rng=0)
    assert result.stderr == 0
    assert result.interval() == pytest.approx((exact, exact), abs=0)


@pytest.mark.parametrize("threshold", [-4.5, 0.0001, 4.5])
def test_a_false_standard_error_of_zero_warns(threshold):
    with pytest.warns(RuntimeWarning, match="draws have missed"):
        lk.stratified_estimate(lambda x: x > threshold, stats.norm(), 20, strata=10, rng=0)


@pytest.mark.parametrize("c", [10, 35])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_far_tail(c, sign):
    options = {"strata": [-INF, sign * c, INF], "allocation": [1, 1], "rng": 0}
    result = lk.stratified_estimate(lambda x: x * (sign * x > c), stats.norm(), 1000, **options)
    assert abs(result.value - sign * stats.norm.pdf(c)) < 4 * result.stderr < abs(result.value)


@pytest.mark.parametrize(
    ("dist", "c"),
    [
        (stats.poisson(3), 20),
        (stats.poisson(3), 30),
        (stats.binom(100, 0.1), 60),
        (stats.nbinom(3, 0.5), 80),
        (stats.logser(0.6), 2.5),
        (stats.hypergeom(20, 7, 12), 2.5),
    ],
)
def test_where_scipy_may_fail_the_result_is_right_or_refused(dist, c):
    k = np.arange(math.floor(c) + 1, 500)
    options = {"strata": [-INF, c, INF], "allocation": [1, 1], "rng": 0}
    try:
        result = lk.stratified_estimate(lambda x: x * (x > c), dist, 400, **options)
    except ValueError as error:
        assert "far out" in str(error) or "values that X can take" in str(error)
    else:
        assert abs(result.value - k @ dist.pmf(k)) < 4 * result.stderr


@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e200), (0, 1e-200)])
def test_the_error_survives_any_shift_and_scale(shift, scale):
    one, two = (
        lk.stratified_estimate(h, UNIFORM, 200, strata=4, allocation="neyman", rng=0)
        for h in (x_sin_x, lambda x: shift + scale * x_sin_x(x))
    )
    assert two.stderr / scale == pytest.approx(one.stderr, rel=1e-5)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"n": 5}, ValueError, "n of at least 6"),
        ({"n": 11, "allocation": "neyman"}, ValueError, "pilot.*at least 12"),
        ({"n": 10.5}, ValueError, "whole number"),
        ({"n": 1e9}, ValueError, "memory"),
        ({"allocation": "optimal"}, ValueError, '"proportional", "neyman" or'),
        ({"allocation": None}, TypeError, "list of proportions"),
        ({"allocation": [1, 2]}, ValueError, "2 proportions for 3 strata"),
        ({"allocation": [1, -1, 1]}, ValueError, "not negative"),
        ({"allocation": [0, 0, 0]}, ValueError, "not all zero"),
        ({"allocation": [1, np.nan, 1]}, ValueError, "finite"),
        ({"strata": "3"}, TypeError, "strata must be"),
        ({"h": lambda x: np.sqrt(x - 1)}, ValueError, "nan at x"),
        ({"h": lambda x: [x, x]}, ValueError, "one number for each point"),
        ({"dist": stats.multivariate_normal([0, 0])}, ValueError, "one-dimensional"),
        ({"dist": np.sin}, TypeError, "SciPy distribution"),
    ],
)
def test_refusals(change, error, message):
    with pytest.raises(error, match=message):
        lk.stratified_estimate(**{"h": x_sin_x, "dist": UNIFORM, "n": 30, "strata": 3} | change)


@pytest.mark.parametrize(("level", "strata"), [(6, 100), (5, 2)])
def test_a_false_zero_is_found_far_out_in_a_stratum(level, strata):
    with pytest.warns(RuntimeWarning, match="standard error is 0"):
        lk.stratified_estimate(lambda x: x > level, stats.norm(), 200, strata=strata, rng=0)
