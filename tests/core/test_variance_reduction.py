"""Antithetic pairs, control variates and Sobol points, against closed forms and statsmodels."""

import math
import subprocess
import sys
import warnings

import numpy as np
import pandas
import pytest
import statsmodels.api as sm
from scipy import special, stats

import lecturekit as lk
from lecturekit.core.variance_reduction import antithetic_step, sobol_points
from tests.truth import assert_covers, assert_follows

MU = math.e - 1
UNIFORM, NORMAL = stats.uniform(), stats.norm()
U = np.random.default_rng(0).random(1000)


def assert_near(estimate, exact):
    assert abs(estimate.value - exact) < 4.5 * estimate.stderr


def test_importing_the_package_does_not_load_scipy_stats():
    code = "import sys, lecturekit; sys.exit('scipy.stats' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_pairs_have_the_error_of_their_means():
    result = lk.antithetic_estimate(np.exp, UNIFORM, 100_001, rng=0)
    assert result.n == 100_000
    assert result.stderr == pytest.approx(math.sqrt(0.0039125 / 50_000), rel=0.01)
    assert_near(result, MU)


def test_a_few_pairs_get_the_t_interval_of_their_means():
    u = np.random.default_rng(1).random(3)
    expected = stats.ttest_1samp((np.exp(u) + np.exp(1 - u)) / 2, 0).confidence_interval()
    assert lk.antithetic_estimate(np.exp, UNIFORM, 6, rng=1).interval() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("h", "dist", "exact"),
    [
        (np.exp, stats.Normal(mu=1, sigma=0.5), math.exp(1.125)),
        (np.sqrt, stats.expon(scale=4), math.sqrt(math.pi)),
        (lambda k: k**2, stats.poisson(3), 12),
        (lambda k: [0, 0, 1, 1, 2, 5, 20][k], stats.randint(1, 7), 29 / 6),
        (lambda x: 1 if x > 1 else 0, NORMAL, special.ndtr(-1)),
    ],
)
def test_pairs_from_any_distribution(h, dist, exact):
    assert_near(lk.antithetic_estimate(h, dist, 4000, rng=2), exact)


def test_pairs_cancel_a_line():
    for h, exact in ((lambda x: 3 * x + 2, 2), (lambda x: x, 0), (lambda x: 7, 7)):
        with pytest.warns(RuntimeWarning, match="standard error is 0"):
            result = lk.antithetic_estimate(h, NORMAL, 2000, rng=0)
        assert (result.value, result.stderr) == pytest.approx((exact, 0), abs=1e-12)


def test_a_uniform_of_zero_has_a_finite_pair():
    assert np.isfinite(antithetic_step(np.asarray, NORMAL.ppf, np.array([0.0]))).all()


def test_controls_match_a_regression():
    controls, means = np.column_stack([U, U**2, U > 0.7])[:30], np.array([1 / 2, 1 / 3, 0.3])
    result = lk.control_variate_estimate(np.exp(U[:30]), controls, means)
    fit = sm.OLS(np.exp(U[:30]), sm.add_constant(controls - means)).fit()
    assert [result.value, *result.coef] == pytest.approx(fit.params)
    assert (result.stderr, result.n) == pytest.approx((fit.bse[0], 30))
    assert result.interval() == pytest.approx(fit.conf_int()[0])


def test_one_control_against_its_closed_form():
    u = np.random.default_rng(3).random(100_000)
    result = lk.control_variate_estimate(np.exp(u), u, 0.5)
    assert result.coef == pytest.approx([18 - 6 * math.e], abs=0.004)
    assert result.stderr == pytest.approx(math.sqrt(0.242036 / 61.43 / len(u)), rel=0.01)
    assert_near(result, MU)


def test_controls_in_any_form_or_unit():
    usual = lk.control_variate_estimate(np.exp(U), U, 0.5)
    for scale, control, mean in (
        (1, U.tolist(), [0.5]),
        (1, U[:, None], 0.5),
        (1e200, 1e-100 * U, 5e-101),
        (1e-200, 1e9 - U, 1e9 - 0.5),
    ):
        result = lk.control_variate_estimate(scale * np.exp(U), control, mean)
        assert (result.value / scale, result.stderr / scale) == pytest.approx(
            (usual.value, usual.stderr), rel=1e-5
        )
    assert_near(lk.control_variate_estimate(U > 0.6, U > 0.5, 0.5), 0.4)


def test_a_perfect_control_and_a_constant_leave_no_error():
    for values, exact in ((3 * U + 1, 2.5), (np.full(1000, 4), 4)):
        with pytest.warns(RuntimeWarning, match="standard error is 0"):
            result = lk.control_variate_estimate(values, U, 0.5)
        assert (result.value, result.stderr) == pytest.approx((exact, 0), abs=1e-12)


@pytest.mark.parametrize(
    ("n", "repeats", "used"), [(1024, 16, 1024), (1000, 16, 512), (1e3, 3, 768)]
)
def test_each_repeat_is_a_power_of_two(n, repeats, used):
    assert lk.quasi_integrate(np.exp, 0, 1, n, repeats=repeats, rng=0).n == used


def test_sobol_points_over_a_box():
    def h(x):
        return x[:, 0] * np.exp(x[:, 1]) * np.sin(x[:, 2])

    result = lk.quasi_integrate(h, [1, -1, 0], [3, 0, np.pi], 2**14, rng=0)
    assert_near(result, 8 * (1 - 1 / math.e))
    assert result.stderr < lk.integrate(h, [1, -1, 0], [3, 0, np.pi], 2**14, rng=0).stderr / 30


def test_a_scrambled_point_is_uniform_and_has_all_its_digits():
    rng = np.random.default_rng(4)
    first = np.array([sobol_points(1, 0, rng)[0, 0] for _ in range(300)])
    assert_follows(first, UNIFORM.cdf)
    assert_follows(first * 2**32 % 1, UNIFORM.cdf)


def test_the_intervals_cover():
    rng = np.random.default_rng(5)
    assert_covers([lk.antithetic_estimate(np.exp, UNIFORM, 400, rng=rng) for _ in range(600)], MU)
    runs = rng.random((1500, 400))
    assert_covers([lk.control_variate_estimate(np.exp(u), u, 0.5) for u in runs], MU)
    # For normal values they are exact, however few the draws.
    runs = rng.normal(size=(2000, 6, 3))
    assert_covers([lk.control_variate_estimate(z @ [1, 2, 3], z[:, :2], [0, 0]) for z in runs], 0)

    def disc(x):
        return (x * x).sum(axis=-1) < 1

    runs = [lk.quasi_integrate(disc, 0, [1, 1], 2048, repeats=8, rng=rng) for _ in range(200)]
    assert_covers(runs, math.pi / 4)


def test_sobol_intervals_for_a_smooth_integrand_cover_at_least_as_often():
    runs = [lk.quasi_integrate(np.exp, 0, 1, 2**12, rng=seed).interval() for seed in range(100)]
    assert sum(low < MU < high for low, high in runs) >= 95


@pytest.mark.parametrize(
    "method",
    [
        lambda h, rng: lk.antithetic_estimate(h, UNIFORM, 600, rng=rng),
        lambda h, rng: lk.quasi_integrate(h, 0, 1, 600, rng=rng),
    ],
)
def test_seeds_and_functions_for_one_point(method):
    usual = method(np.exp, 0)
    assert method(math.exp, np.random.default_rng(0)).value == pytest.approx(usual.value, rel=1e-12)
    assert method(np.exp, 1).value != usual.value
    assert method(lambda x: 1e300 * math.exp(x), 0).stderr == pytest.approx(1e300 * usual.stderr)
    with pytest.warns(RuntimeWarning, match="standard error is 0"):
        assert method(lambda x: 2, 0).interval() == (2, 2)


def test_a_function_of_one_vector():
    one, all_at_once = (
        lk.quasi_integrate(h, [0, 0], [1, 2], 32, rng=0).value
        for h in (lambda v: v[0] * v[1], lambda x: x[:, 0] * x[:, 1])
    )
    assert one == pytest.approx(all_at_once)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lk.antithetic_estimate(np.exp, UNIFORM, 3), "at least 4"),
        (lambda: lk.antithetic_estimate(np.exp, UNIFORM, 1e9), "in memory"),
        (lambda: lk.antithetic_estimate(np.log, NORMAL, 100), "returned nan at x ="),
        (lambda: lk.antithetic_estimate(3, NORMAL, 100), "must be a function"),
        (lambda: lk.antithetic_estimate(np.exp, np.exp, 100), "SciPy distribution"),
        (lambda: lk.antithetic_estimate(sum, stats.dirichlet([1, 1]), 100), "one-dimensional"),
        (lambda: lk.control_variate_estimate(U, U[1:], 0.5), "a row for each"),
        (lambda: lk.control_variate_estimate(U, [U, U**2], [0.5, 0.3]), "column_stack"),
        (lambda: lk.control_variate_estimate(U, np.c_[U, U**2], 0.5), "one exact mean for each"),
        (lambda: lk.control_variate_estimate(U, np.c_[U, 1 - U], [0.5, 0.5]), "collinear"),
        (lambda: lk.control_variate_estimate(U, np.c_[U, U > 2], [0.5, 0]), "1 is constant"),
        (lambda: lk.control_variate_estimate(U[:2], U[:2], 0.5), "at least 3"),
        (lambda: lk.control_variate_estimate(U, U, np.nan), "must be finite"),
        (lambda: lk.control_variate_estimate([1, 2, np.inf], U[:3], 0.5), "must be finite"),
        (lambda: lk.control_variate_estimate(np.exp, U, 0.5), "real numbers"),
        (lambda: lk.quasi_integrate(np.exp, 0, 1, 31), "at least 32"),
        (lambda: lk.quasi_integrate(np.exp, 0, 1, 64, repeats=1), "at least 2"),
        (lambda: lk.quasi_integrate(np.exp, 0, np.inf, 64), "must be finite"),
        (lambda: lk.quasi_integrate(np.exp, 1, 0, 64), "below b"),
        (lambda: lk.quasi_integrate(np.log, -1, 1, 64), "returned nan at x ="),
        (lambda: lk.quasi_integrate(sum, 0, np.ones(30_000), 64), "up to 21,201"),
        (lambda: lk.quasi_integrate(sum, 0, np.ones(200), 1e6), "in memory"),
        (lambda: lk.quasi_integrate(np.exp, 0, 1, 64, rng="a"), "must be a seed"),
    ],
)
def test_refused(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lk.antithetic_estimate(np.cos, NORMAL, 1000, rng=0), "would do better"),
        (lambda: lk.antithetic_estimate(lambda x: x > 9, NORMAL, 100, rng=0), "is 0"),
        (lambda: lk.antithetic_estimate(lambda x: x > 1e-6, NORMAL, 100, rng=0), "is 0"),
        (lambda: lk.antithetic_estimate(lambda x: x**3, stats.cauchy(), 10_000, rng=0), "is 0"),
        (lambda: lk.antithetic_estimate(lambda x: x**-2, UNIFORM, 10_000, rng=0), "Only a few"),
        (lambda: lk.control_variate_estimate(np.exp(U), U**2, 1 / 4), "standard errors away"),
        (lambda: lk.control_variate_estimate(np.exp(U), U, U.mean()), "own sample mean"),
        (lambda: lk.control_variate_estimate(U > 2, U, 0.5), "is 0"),
        (lambda: lk.control_variate_estimate(U**-2, U, 0.5), "Only a few"),
        (lambda: lk.control_variate_estimate(U > 0.500001, U > 0.5, 0.5), "is 0"),
        (lambda: lk.quasi_integrate(lambda x: x < 0.50001, 0, 1, 1024, rng=0), "is 0"),
        (lambda: lk.quasi_integrate(lambda x: x > 2, 0, 1, 1024, rng=0), "is 0"),
        (lambda: lk.quasi_integrate(lambda x: x**-2, 0, 1, 1024, rng=0), "Only a few"),
    ],
)
def test_warnings_point_at_the_caller(call, words):
    with pytest.warns(RuntimeWarning, match=words) as caught:
        call()
    assert [warning.filename for warning in caught] == [__file__]


def test_no_warning_for_a_count_that_is_right_by_luck():
    heads = np.arange(100) % 2
    result = lk.control_variate_estimate(heads + U[:100], heads, 0.5)
    assert result.value == pytest.approx(0.5 + U[:100].mean())


@pytest.mark.parametrize("h", [lambda x: x > 0.001, lambda x: 1 if x > 0.001 else 0])
def test_an_event_that_splits_every_pair_is_doubted_however_it_is_written(h):
    with pytest.warns(RuntimeWarning, match="is 0"):
        assert lk.antithetic_estimate(h, NORMAL, 100, rng=0).stderr == 0


def test_pairs_that_all_cancel_by_chance_warn():
    """With 50 pairs, a quarter of the runs have no pair in which both bets lose."""
    warned = 0
    for seed in range(40):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = lk.antithetic_estimate(
                lambda k: 2 * k - 1, stats.bernoulli(18 / 37), 100, rng=seed
            )
        assert any("is 0" in str(w.message) for w in caught) == (result.stderr == 0)
        warned += result.stderr == 0
    assert warned


def test_one_of_several_controls_with_its_own_mean_warns():
    with pytest.warns(RuntimeWarning, match="Control 1 was given its own sample mean"):
        lk.control_variate_estimate(np.exp(U), np.column_stack([U, U**2]), [0.5, np.mean(U**2)])


def test_controls_in_a_table_of_mixed_types():
    table = pandas.DataFrame({"u": U, "high": U > 0.5})
    expected = lk.control_variate_estimate(np.exp(U), np.column_stack([U, U > 0.5]), [0.5, 0.5])
    found = lk.control_variate_estimate(np.exp(U), table, [0.5, 0.5])
    assert found.value == pytest.approx(expected.value, rel=1e-12)
