import numpy as np
import pytest
from scipy import linalg, stats

import lecturekit as lk
from lecturekit.core.box_muller import lower_factor, multivariate_normal_step
from tests.truth import assert_follows

COV = np.array([[4, 2, -1], [2, 2, 0], [-1, 0, 3]])


def draw(cov, n=1000):
    return lk.multivariate_normal(np.zeros(len(cov)), cov, n, rng=0)


def assert_factors(cov, tolerance=1e-9):
    L, sd = lower_factor(cov), np.sqrt(np.diag(cov))
    assert not np.triu(L, 1).any()
    assert (abs(L @ L.T - cov) <= tolerance * np.outer(sd, sd)).all()
    return L


@pytest.mark.parametrize("D", [1, 2, 3])
def test_distribution(D):
    mean, cov = np.array([1, -2, 30])[:D], COV[:D, :D]
    x = lk.multivariate_normal(mean, cov, 20_001, rng=0)
    assert x.shape == (20_001, D)
    for a in [*np.eye(D), np.ones(D), (-1) ** np.arange(D)]:
        assert_follows(x @ a, stats.norm(a @ mean, np.sqrt(a @ cov @ a)).cdf)
    distance = np.sum((x - mean) @ np.linalg.inv(cov) * (x - mean), axis=1)
    assert_follows(distance, stats.chi2(D).cdf)


def test_a_larger_n_extends_the_draws():
    np.testing.assert_allclose(draw(COV, 7), draw(COV, 1e3)[:7], atol=1e-14)


def test_uniforms_of_zero():
    assert np.isfinite(multivariate_normal_step(np.zeros(3), np.eye(3), np.zeros((1, 4)))).all()


def test_the_factor_is_cholesky_s():
    np.testing.assert_allclose(lower_factor(COV), linalg.cholesky(COV, lower=True), atol=1e-14)


@pytest.mark.parametrize("D", [2, 5])
@pytest.mark.parametrize("variance", [1, 2, 0.1, 1 / 3, 1e-300, 1e300])
def test_equal_coordinates(variance, D):
    x = draw(np.full((D, D), variance))
    assert (x == x[:, :1]).all()
    assert_follows(x[:, 0] / np.sqrt(variance), stats.norm.cdf)


@pytest.mark.parametrize("error", [-1e-15, -1e-16, 3e-16, 1e-12])
def test_a_correlation_that_is_one_but_for_rounding(error):
    x = draw([[1, 1 + error], [1 + error, 1]])
    assert (x[:, 0] == x[:, 1]).all()


def test_a_correlation_that_is_really_under_one():
    x = draw([[1, 1 - 1e-12], [1 - 1e-12, 1]])
    assert_follows(x[:, 0] - x[:, 1], stats.norm(0, np.sqrt(2e-12)).cdf)


@pytest.mark.parametrize("singular", [False, True])
def test_variances_on_very_different_scales(singular):
    corr = np.array([[1, 0.5, 0.5], [0.5, 1, 1 if singular else 0], [0.5, 1 if singular else 0, 1]])
    sd = np.array([1e100, 1e-100, 3e-5])
    x = draw(corr * np.outer(sd, sd)) / sd
    np.testing.assert_allclose(x, draw(corr), atol=1e-12)
    assert np.allclose(x[:, 1], x[:, 2], rtol=0, atol=1e-12) == singular


def test_a_total_estimated_from_data_stays_the_total():
    parts = np.random.default_rng(0).normal(50, [1, 7, 0.3], (5000, 3))
    x = draw(np.cov(np.column_stack([parts.sum(axis=1), parts]).T))
    np.testing.assert_allclose(x[:, 0], x[:, 1:].sum(axis=1), atol=1e-10)


@pytest.mark.parametrize(("dtype", "tolerance"), [(float, 1e-9), (np.float32, 1e-4)])
def test_rank_lost_to_rounding(dtype, tolerance):
    rng = np.random.default_rng(0)
    for _ in range(200):
        D = rng.integers(2, 30)
        A = rng.normal(size=(D, rng.integers(1, D))) * 10 ** rng.uniform(-8, 8, (D, 1))
        L = assert_factors((A @ A.T).astype(dtype), tolerance)
        assert L.any(axis=0).sum() == A.shape[1]


@pytest.mark.parametrize("length", [0.03, 0.3, 3])
def test_a_smooth_kernel_whose_eigenvalues_fade_into_rounding(length):
    t = np.linspace(0, 1, 200)
    assert_factors(np.exp(-(((t[:, None] - t) / length) ** 2)))


def test_constant_coordinates():
    x = lk.multivariate_normal([5, 0, 7], np.diag([0, 4, 0]), 1000, rng=0)
    assert (x[:, [0, 2]] == [5, 7]).all()
    assert_follows(x[:, 1], stats.norm(0, 2).cdf)
    assert not draw(np.zeros((2, 2))).any()


@pytest.mark.parametrize(
    "cov",
    [np.diag([1, 4]), np.diag([1, 0]), [[1, 0.9], [0.9, 4]], [[1, 1], [1, 1]], [[1, -2], [-2, 4]]],
)
def test_the_first_coordinate_ignores_the_second(cov):
    assert (draw(cov)[:, 0] == draw(np.eye(2))[:, 0]).all()


def test_the_first_two_ignore_a_third_that_makes_it_singular():
    with_total = [[4, 2, 6], [2, 2, 4], [6, 4, 10]]
    np.testing.assert_allclose(draw(with_total)[:, :2], draw(COV)[:, :2], atol=1e-12)


def test_asymmetry_from_rounding_passes_and_cov_is_left_alone():
    cov = np.linalg.inv(np.linalg.inv(COV)) + np.triu(np.full((3, 3), 1e-13), 1)
    before = cov.copy()
    assert_factors(cov)
    assert (cov == before).all()


@pytest.mark.parametrize(
    ("cov", "message"),
    [
        ([[1, 0.5], [0.4, 1]], r"not symmetric: cov\[0, 1\] is 0.5"),
        ([[1e12, 0, 0], [0, 1e-12, 5e-13], [0, 0, 1e-12]], "not symmetric"),
        ([[1, 2], [2, 1]], "at most ±1"),
        ([[1, 1.000001], [1.000001, 1]], "at most ±1"),
        ([[1e12, 2], [2, 1e-12]], "at most ±1"),
        ([[0, 1e-9], [1e-9, 1]], "at most ±0"),
        ([[1, 0], [0, -1e-20]], r"variance cov\[1, 1\]"),
        (1.6 * np.eye(3) - 0.6, "contradict"),
        (linalg.block_diag(1e12, 1e-12 * (1.6 * np.eye(3) - 0.6)), "contradict"),
        ([[1, np.nan], [np.nan, 1]], "finite"),
        ([1, 4], "np.diag"),
        ([[1, 0, 0], [0, 1, 0]], "square"),
        ([[1, 0], [1]], "different lengths"),
    ],
)
def test_an_impossible_covariance_is_refused(cov, message):
    with pytest.raises(ValueError, match=message):
        draw(cov)


@pytest.mark.parametrize(
    ("mean", "n", "error", "message"),
    [
        ([0, 0, 0], 5, ValueError, r"shape \(2,\)"),
        ([[0], [0]], 2, ValueError, r"shape \(2,\)"),
        ([0, np.inf], 5, ValueError, "finite"),
        ([0, 1j], 5, TypeError, "real numbers"),
        ([0, 0], 0.5, ValueError, "whole number"),
        ([0, 0], 6e7, ValueError, "memory"),
    ],
)
def test_other_bad_arguments(mean, n, error, message):
    with pytest.raises(error, match=message):
        lk.multivariate_normal(mean, np.eye(2), n)
