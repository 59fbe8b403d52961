import math

import numpy as np
import pytest
from scipy import stats

from lecturekit.safeguards.arguments import as_count, as_generator
from lecturekit.safeguards.distributions import as_distribution, open_uniforms
from lecturekit.safeguards.functions import as_function
from tests.truth import assert_follows

X = np.array([-1.0, 0.5, 2.0])


@pytest.mark.parametrize("n", [1e4, np.int32(10_000), np.float32(1e4), np.array(10_000)])
def test_counts_in_any_numeric_type(n):
    assert as_count(n) == 10_000
    assert type(as_count(n)) is int


@pytest.mark.parametrize("n", [0.5, -1, 0, math.nan, math.inf, "10", None, True, [3]])
def test_bad_counts(n):
    with pytest.raises((ValueError, TypeError), match="n must be"):
        as_count(n)


def test_memory_limit_counts_every_coordinate():
    assert as_count(10**8) == 10**8
    with pytest.raises(ValueError, match="limit is 1e"):
        as_count(10**7, width=11)


@pytest.mark.parametrize("rng", [-1, 0.5, "seed"])
def test_bad_seeds(rng):
    with pytest.raises((ValueError, TypeError), match="rng must be"):
        as_generator(rng)


def test_extreme_uniforms_have_finite_quantiles():
    assert np.isfinite(stats.norm.ppf(open_uniforms(np.array([0, 1 - 2**-53, 1])))).all()


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda x: 1, [1, 1, 1]),
        (math.exp, np.exp(X)),
        (lambda x: x if x > 0 else 0, [0, 0.5, 2]),
        (lambda x: max(x, 0), [0, 0.5, 2]),
        (lambda x: x > 0, [0, 1, 1]),
        (lambda x: np.sum(x**2), X**2),
        (lambda x: np.where(x > 0, np.sqrt(x), 0), np.sqrt([0, 0.5, 2])),
    ],
)
def test_functions_however_written(function, expected):
    np.testing.assert_allclose(as_function(function)(X), expected)


def test_function_of_one_point_on_a_square_array():
    x = np.array([[1.0, 2.0], [3.0, 4.0]])
    assert as_function(lambda p: p[0] * p[1])(x).tolist() == [2, 12]


def test_function_cannot_change_the_draws():
    x = X.copy()
    as_function(lambda x: x.__imul__(2))(x)
    assert (x == X).all()


@pytest.mark.parametrize(
    "function",
    [np.log, math.log, lambda x: np.ones(2), lambda x: x[1:], lambda x: x * 1j, lambda x: None],
)
def test_bad_functions_are_refused_with_a_point(function):
    with pytest.raises((ValueError, TypeError), match="x = -1"):
        as_function(function)(X)


@pytest.mark.parametrize("dist", [stats.norm(2, 0.7), stats.Normal(mu=2, sigma=0.7)])
def test_classic_and_new_distributions_agree(dist):
    dist, truth = as_distribution(dist), stats.norm(2, 0.7)
    for method in ("logpdf", "cdf", "sf", "ppf", "isf"):
        assert getattr(dist, method)(0.3) == pytest.approx(getattr(truth, method)(0.3))
    assert not dist.discrete
    assert_follows(dist.draw(5000, np.random.default_rng(0)), truth.cdf)


@pytest.mark.parametrize(
    ("dist", "discrete", "shape"),
    [
        (stats.poisson(3), True, ()),
        (stats.rv_discrete(values=([1, 5], [0.5, 0.5])), True, ()),
        (stats.norm, False, ()),
        (stats.Mixture([stats.Normal(mu=-1, sigma=1), stats.Normal(mu=2, sigma=1)]), False, ()),
        (stats.multivariate_normal([0, 0]), False, (2,)),
        (stats.dirichlet([1, 2, 3]), False, (3,)),
        (stats.multinomial(5, [0.5, 0.5]), True, (2,)),
    ],
)
@pytest.mark.parametrize("n", [1, 3])
def test_kinds_of_distribution(dist, discrete, shape, n):
    dist = as_distribution(dist)
    x = dist.draw(n, np.random.default_rng(0))
    assert (dist.discrete, x.shape, dist.logpdf(x).shape) == (discrete, (n, *shape), (n,))


@pytest.mark.parametrize(
    ("dist", "message"),
    [
        (stats.norm(0, -1), "invalid parameters"),
        (stats.norm([0, 1]), "arrays as parameters"),
        (stats.beta, "needs its parameters"),
        (stats.Normal, "must be a SciPy distribution"),
        (np.exp, "must be a SciPy distribution"),
    ],
)
def test_bad_distributions(dist, message):
    with pytest.raises((ValueError, TypeError), match=message):
        as_distribution(dist)


@pytest.mark.parametrize("dist", [stats.hypergeom(20, 7, 12), stats.logser(0.6), stats.poisson(3)])
def test_a_discrete_cdf_is_flat_between_its_steps(dist):
    wrapped = as_distribution(dist)
    assert wrapped.cdf(2.5) == pytest.approx(dist.pmf([0, 1, 2]).sum())
    assert wrapped.sf(2.5) == pytest.approx(1 - dist.pmf([0, 1, 2]).sum())
    assert wrapped.cdf(np.nextafter(0, -1)) == 0
