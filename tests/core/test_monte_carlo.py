import math

import numpy as np
import pytest
from scipy import stats

import lecturekit as lk
from lecturekit.core.monte_carlo import box_step
from tests.truth import assert_covers

both = pytest.mark.parametrize(
    "estimate",
    [
        lambda h, n, rng=0: lk.expectation(h, stats.uniform(), n, rng=rng),
        lambda h, n, rng=0: lk.integrate(h, 0, 1, n, rng=rng),
    ],
    ids=["expectation", "integrate"],
)


def assert_near(estimate, exact):
    assert abs(estimate.value - exact) < 4 * estimate.stderr < 0.2 * abs(exact)


def test_intervals_cover():
    rng, normal = np.random.default_rng(0), stats.norm()
    assert_covers([lk.expectation(np.cos, normal, 200, rng=rng) for _ in range(1000)], np.exp(-0.5))
    box = [lk.integrate(lambda x: x.prod(1), [0, 1], [2, 4], 200, rng=rng) for _ in range(1000)]
    assert_covers(box, 15)


@pytest.mark.parametrize(
    ("h", "dist", "exact"),
    [
        (lambda x: x**2, stats.Normal(mu=2, sigma=0.7), 4.49),
        (lambda x: x > 1, stats.expon(), math.exp(-1)),
        (lambda k: k**2, stats.poisson(3), 12),
        (lambda k: k**30, stats.randint(1, 7), sum(k**30 for k in range(1, 7)) / 6),
        (lambda k: 2**-k, stats.geom(0.5), 1 / 3),
        (lambda k: np.array([5, 7, 12])[k], stats.randint(0, 3), 8),
        (math.factorial, stats.randint(0, 4), 2.5),
        (lambda x: x[:, 0] * x[:, 1], stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]]), 0.6),
        (lambda x: x[0] * x[1], stats.dirichlet([1, 1, 1]), 1 / 12),
    ],
)
def test_kinds_of_distribution(h, dist, exact):
    assert_near(lk.expectation(h, dist, 5000, rng=0), exact)


@pytest.mark.parametrize(
    ("h", "a", "b", "exact"),
    [
        (np.exp, -1, 2, math.e**2 - 1 / math.e),
        (lambda x: x[:, 0], [1], [3], 4),
        (lambda x: x.sum(axis=1), 0, [1, 2, 3], 18),
        (lambda x: np.sum(x**2), np.zeros(256), np.ones(256), 256 / 3),
        (lambda x: x - 1e9, 1e9, 1e9 + 2, 2),
        (lambda x: 1e200 * x, 0, 2, 2e200),
        (lambda x: 1e-200 * x, 0, 2, 2e-200),
    ],
)
def test_kinds_of_box(h, a, b, exact):
    assert_near(lk.integrate(h, a, b, 5000, rng=0), exact)


def test_the_extreme_uniforms_stay_inside():
    x, values = box_step(lambda x: np.log(x * (1 - x)), 0.0, 1.0, np.array([0, 1 - 2.0**-53]))
    assert 0 < x[0] < x[1] < 1
    assert np.isfinite(values).all()


@both
def test_constants(estimate):
    for h, value in ((lambda x: 0.1, 0.1), (lambda x: np.sin(x) ** 2 + np.cos(x) ** 2, 1)):
        with pytest.warns(RuntimeWarning, match="standard error is 0"):
            assert estimate(h, 1000).value == pytest.approx(value)
    with pytest.warns(RuntimeWarning, match="standard error is 0"):
        assert estimate(lambda x: 1, 1000) == lk.Estimate(1, 0, 1000)


@both
@pytest.mark.parametrize("n", [2, 257, 1e3, np.int32(1000)])
def test_a_function_for_scalars_gives_the_same(estimate, n):
    assert estimate(math.exp, n).value == pytest.approx(estimate(np.exp, n).value)
    assert estimate(lambda x: x if x > 0.2 else 0.1, n).n == n


@both
def test_seeds(estimate):
    rng = np.random.default_rng(3)
    assert estimate(abs, 50, 3) == estimate(abs, 50, rng) != estimate(abs, 50, rng)


@both
@pytest.mark.parametrize(
    ("h", "n", "message"),
    [
        *[(abs, n, "n must be") for n in (0.5, -1, np.nan, 1, "10")],
        (abs, 1e9, "in memory"),
        (lambda x: np.log(x - 0.5), 100, "nan at x = 0"),
        (lambda x: np.ones(3), 100, r"shape \(3,\) at x = "),
        (lambda x: 1j * x, 100, "real numbers"),
        (3, 100, "must be a function"),
    ],
)
def test_bad_arguments(estimate, h, n, message):
    with pytest.raises((ValueError, TypeError), match=message):
        estimate(h, n)


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        (0, np.inf, "lk.expectation"),
        (np.nan, 1, "finite"),
        (1, 0, "below b"),
        ([0, 1], [0, 1], "lower limits as a"),
        ([0, 0], [1, 1, 1], "shapes"),
        ([[0]], [[1]], "shapes"),
        ([], [], "shapes"),
        ("0", 1, "must be a number"),
        (0, [10] * 400, "volume"),
        (0, [0.1] * 400, "volume"),
        (-1e308, 1e308, "volume"),
        (0, [1] * 200, "in memory"),
    ],
)
def test_bad_boxes(a, b, message):
    with pytest.raises((ValueError, TypeError), match=message):
        lk.integrate(lambda x: 1, a, b, 10**6)


def test_an_event_that_is_never_seen_warns():
    with pytest.warns(RuntimeWarning, match="standard error is 0") as caught:
        lk.expectation(lambda x: x > 8, stats.norm(), 1000, rng=0)
    assert caught[0].filename == __file__


def test_most_runs_without_a_variance_warn():
    rng, cauchy = np.random.default_rng(0), stats.cauchy()
    with pytest.warns(RuntimeWarning, match="Only a few") as caught:
        for _ in range(100):
            lk.expectation(lambda x: x, cauchy, 10_000, rng=rng)
    assert len(caught) > 75


@pytest.mark.parametrize("n", [2, 10, 100, 10_000])
def test_a_skewed_integrand_with_light_tails_does_not_warn(n, recwarn):
    rng, dist = np.random.default_rng(0), stats.expon()
    for _ in range(100):
        lk.expectation(lambda x: x, dist, n, rng=rng)
    assert not recwarn


@pytest.mark.parametrize("h", [lambda x: x < 5, lambda x: bool(x < 5)])
def test_an_event_that_never_failed_is_doubted_like_one_that_never_happened(h):
    with pytest.warns(RuntimeWarning, match="standard error is 0"):
        lk.expectation(h, stats.norm(), 1000, rng=0)
