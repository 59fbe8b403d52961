import math

import numpy as np
import pytest
from scipy import special, stats

import lecturekit as lk
from lecturekit.core.inverse_transform import inverse_step
from tests.truth import assert_covers, assert_follows, assert_share, to_digits

EXTREMES = np.array([0, 0.5, 1 - 2.0**-53])
GRID = (np.arange(20_000) + 0.5) / 20_000


@pytest.mark.parametrize(
    ("dist", "truth"),
    [
        (stats.gamma(3), stats.gamma(3)),
        (stats.Normal(mu=2, sigma=0.7), stats.norm(2, 0.7)),
        (stats.norm(1e9, 1e3), stats.norm(1e9, 1e3)),
        (lambda u: -np.log1p(-u), stats.expon()),
        (lambda u: -math.log(u), stats.expon()),
    ],
)
def test_distribution(dist, truth):
    assert_follows(lk.inverse_transform(dist, 1e4, rng=0), truth.cdf)


def test_a_larger_n_extends_the_draws():
    few, many = (lk.inverse_transform(stats.norm(), n, rng=1) for n in (5, np.int64(50)))
    assert few.tolist() == many[:5].tolist()


@pytest.mark.parametrize("bounds", [None, (0.5, np.inf), (-np.inf, 3), (1, 2)])
@pytest.mark.parametrize(
    "dist",
    [
        stats.norm(),
        stats.halfnorm(),
        stats.f(29, 18),
        stats.alpha(1),
        stats.poisson(3),
        stats.geom(0.5),
    ],
    ids=lambda dist: dist.dist.name,
)
def test_the_extreme_uniforms(dist, bounds):
    x = inverse_step(dist, EXTREMES, bounds)
    low, high = np.clip(bounds or (-np.inf, np.inf), *dist.support())
    assert np.isfinite(x).all()
    assert low <= x[0] <= x[1] <= x[2] <= high


@pytest.mark.parametrize("dist", [stats.norm(), stats.Normal()])
@pytest.mark.parametrize("sign", [1, -1])
def test_far_tails(dist, sign):
    bounds = sorted([10 * sign, 11 * sign])
    truth = stats.truncnorm(*bounds)
    assert sign * truth.mean() == to_digits("10.098068")
    np.testing.assert_allclose(inverse_step(dist, GRID, bounds), truth.ppf(GRID), rtol=1e-12)
    runs = [lk.inverse_transform(dist, 400, bounds=bounds, rng=seed) for seed in range(60)]
    assert_covers(map(lk.estimate_mean, runs), truth.mean())


@pytest.mark.parametrize(("loc", "scale"), [(0, 1e-200), (1e6, 1), (-1e200, 1e199)])
def test_any_location_and_scale(loc, scale):
    x = inverse_step(stats.norm(loc, scale), GRID, (loc + scale, loc + 3 * scale))
    np.testing.assert_allclose((x - loc) / scale, stats.truncnorm(1, 3).ppf(GRID), atol=1e-8)


@pytest.mark.parametrize("a", [5, 8, 20, 30, 37, 37.6, 38, 38.4, 40, 1000])
@pytest.mark.parametrize("dist", [stats.norm(), special.ndtri])
def test_right_or_refused(dist, a):
    for bounds in ((a, a + 1), (-np.inf, -a)):
        try:
            x = inverse_step(dist, GRID[::100], bounds)
        except ValueError as error:
            assert "too little to resolve" in str(error)
            assert a > 30 or dist is special.ndtri
        else:
            np.testing.assert_allclose(stats.truncnorm(*bounds).cdf(x), GRID[::100], atol=1e-5)


def test_a_tail_that_scipy_s_quantiles_do_not_reach():
    class Exponential(stats.rv_continuous):
        def _cdf(self, x):
            return -np.expm1(-x)

        def _sf(self, x):
            return np.exp(-x)

        def _ppf(self, u):
            return -np.log1p(-u)

    x = inverse_step(Exponential(a=0), GRID, (50, np.inf))
    np.testing.assert_allclose(x - 50, stats.expon.ppf(GRID), atol=1e-9)


def test_a_survival_function_that_is_only_rounding():
    class Exponential(stats.rv_continuous):
        def _cdf(self, x):
            return -np.expm1(-x)

    with pytest.raises(ValueError, match="too little to resolve"):
        lk.inverse_transform(Exponential(a=0), 10, bounds=(33, 34))


@pytest.mark.parametrize(
    ("dist", "bounds", "values"),
    [
        (stats.poisson(3), (2, 5), [2, 3, 4, 5]),
        (stats.poisson(3), (1.5, 4.5), [2, 3, 4]),
        (stats.poisson(3), (4, 4), [4]),
        (stats.poisson(3), (-np.inf, 1), [0, 1]),
        (stats.poisson(3), (40, np.inf), range(40, 60)),
        (stats.poisson(500), (3, 5), [3, 4, 5]),
        (stats.poisson(3, loc=-5), (-3, 1), range(-3, 2)),
        (stats.poisson(3, loc=0.5), (1, 3.5), [1.5, 2.5, 3.5]),
        (stats.hypergeom(30, 12, 6), (0.5, 3.5), [1, 2, 3]),
        (stats.binom(10, 0.3), (8, 99), [8, 9, 10]),
        (stats.rv_discrete(values=([0.1, 0.4, 0.7, 9], [0.2, 0, 0.3, 0.5])), (0.1, 1), [0.1, 0.7]),
        (stats.rv_discrete(values=([0, 2, 7], [0.2, 0.3, 0.5]))(loc=1), (2, 9), [3, 8]),
    ],
)
def test_discrete_with_bounds(dist, bounds, values):
    x, masses = inverse_step(dist, GRID, bounds), dist.pmf(values)
    assert set(x) <= set(values)
    assert [np.mean(x == v) for v in values] == pytest.approx(masses / masses.sum(), abs=1e-4)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_a_discrete_distribution_of_the_new_kind():
    x = lk.inverse_transform(stats.Binomial(n=10, p=0.5), 5000, bounds=(0.5, 2), rng=0)
    assert set(x) == {1, 2}
    assert_share(np.sum(x == 1), len(x), 10 / 55)


def test_a_quantile_function_with_bounds():
    x = inverse_step(lambda u: -np.log1p(-u), GRID, (0, 6))
    np.testing.assert_allclose(x, stats.truncexpon(6).ppf(GRID))
    die = inverse_step(lambda u: np.ceil(6 * u), np.r_[EXTREMES, GRID], (2, 4))
    assert np.bincount(die.astype(int)) / len(die) == pytest.approx([0, 0, *[1 / 3] * 3], abs=1e-3)


@pytest.mark.parametrize(
    ("dist", "bounds", "error", "words"),
    [
        (stats.expon(), (-2, -1), ValueError, "no probability"),
        (stats.norm(), (1, 1), ValueError, "no probability"),
        (stats.norm(), (1, 1 + 1e-14), ValueError, "too little"),
        (stats.poisson(3), (1.2, 1.8), ValueError, "no probability"),
        (stats.poisson(3), (1000, 1001), ValueError, "too little"),
        (np.sqrt, (2, 3), ValueError, "no probability"),
        (stats.norm(), (2, 1), ValueError, "low < high"),
        (stats.norm(), 3, TypeError, "two numbers"),
        (lambda u: -np.log(u), (0, 1), ValueError, "decreases"),
        (lambda u: np.log(u - 0.5), None, ValueError, "returned nan"),
        (stats.multivariate_normal([0, 0]), None, ValueError, "one-dimensional"),
        (stats.gamma, None, TypeError, "needs its parameters"),
        (stats.Normal, None, TypeError, "SciPy distribution"),
        ("normal", None, TypeError, "SciPy distribution"),
    ],
)
def test_refused(dist, bounds, error, words):
    with pytest.raises(error, match=words):
        lk.inverse_transform(dist, 100, bounds=bounds, rng=0)


@pytest.mark.parametrize("n", [0.5, -1, np.nan, 1e9])
def test_n_is_checked(n):
    with pytest.raises(ValueError, match=r"^n "):
        lk.inverse_transform(stats.norm(), n)
