import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import lecturekit as lk

U = np.random.default_rng(0).random(2000)


def assert_first_to_reach(cdf, u, x):
    assert (cdf(x) >= u).all()
    assert (cdf(np.nextafter(x, -np.inf)) < u).all()


@pytest.mark.parametrize(
    "dist",
    [stats.norm(), stats.cauchy(), stats.gamma(0.05), stats.beta(0.5, 0.5), stats.lognorm(20)],
    ids=lambda dist: dist.dist.name,
)
def test_against_scipy(dist):
    x = lk.invert_cdf(dist.cdf, U)
    np.testing.assert_allclose(x, dist.ppf(U), rtol=1e-9)
    assert_first_to_reach(dist.cdf, U, x)


@pytest.mark.parametrize(
    ("loc", "scale"), [(0, 1e-300), (0, 1e300), (1e9, 1), (-1e15, 1e9), (3, 1e-9), (1e305, 1e300)]
)
def test_any_location_and_scale(loc, scale):
    x = lk.invert_cdf(stats.norm(loc, scale).cdf, U)
    np.testing.assert_allclose((x - loc) / scale, special.ndtri(U), atol=1e-6)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=12))
def test_steps_anywhere_are_found_exactly(data):
    data = np.sort(data)
    u = np.r_[np.arange(1, len(data) + 1), np.arange(len(data)) + 0.5] / len(data)
    x = lk.invert_cdf(lambda x: np.searchsorted(data, x, "right") / len(data), u)
    assert x.tolist() == 2 * data.tolist()


def test_a_flat_gives_its_left_end_and_a_jump_its_place():
    def cdf(x):
        return np.interp(x, [0, 1, 2, 3], [0, 0.25, 0.25, 0.5]) + 0.5 * (x >= 3)

    x = lk.invert_cdf(cdf, [0.125, 0.25, 0.25 + 1e-15, 0.5 + 1e-15, 0.75, 1])
    assert x.tolist() == [0.5, 1, pytest.approx(2), 3, 3, 3]
    assert_first_to_reach(cdf, U, lk.invert_cdf(cdf, U))


def test_many_small_jumps():
    dist = stats.randint(-50_000, 50_000)
    assert lk.invert_cdf(dist.cdf, U).tolist() == dist.ppf(U).tolist()


@pytest.mark.parametrize("dist", [stats.norm(), stats.cauchy(), stats.expon(5), stats.poisson(3)])
def test_the_extreme_uniforms(dist):
    x = lk.invert_cdf(dist.cdf, [0, 1 - 2.0**-53, 1])
    assert np.isfinite(x).all()
    assert dist.support()[0] <= x[0] < x[1] <= x[2]


def test_a_tiny_u_keeps_its_precision():
    assert lk.invert_cdf(special.ndtr, 1e-300) == pytest.approx(special.ndtri(1e-300))


def test_a_top_that_rounds_short_of_one():
    steps = np.r_[0, np.cumsum(np.full(10, 0.1))]
    assert steps[-1] < 1
    assert lk.invert_cdf(lambda x: steps[np.clip(x, 0, 10).astype(int)], 1) == 10


@pytest.mark.parametrize(
    ("cdf", "bounds", "dist"),
    [
        (lambda x: 1 - math.exp(-x) if x > 0 else 0, (-np.inf, np.inf), stats.expon()),
        (lambda x: 1 / (1 + math.exp(-x)), (-np.inf, np.inf), stats.logistic()),
        (lambda x: math.erfc(-math.log(x) / 2**0.5) / 2, (0, np.inf), stats.lognorm(1)),
        (lambda x: 1 - x**-2, (1, np.inf), stats.pareto(2)),
        (lambda x: 1 - (1 + x + x**2 / 2) * np.exp(-x), (0, np.inf), stats.gamma(3)),
        (lambda x: integrate.quad(lambda t: math.exp(-t), 0, x)[0], (0, np.inf), stats.expon()),
    ],
)
def test_cdfs_as_people_write_them(cdf, bounds, dist):
    np.testing.assert_allclose(lk.invert_cdf(cdf, U[:50], bounds=bounds), dist.ppf(U[:50]))


def test_it_stays_within_the_bounds():
    def cdf(x):
        assert ((x >= 2) & (x <= 5)).all()
        return 0.4 + 0.2 * (x - 2)

    assert lk.invert_cdf(cdf, [0, 0.4, 0.7, 1], bounds=(2, 5)) == pytest.approx([2, 2, 3.5, 5])


def test_shapes():
    assert isinstance(lk.invert_cdf(special.ndtr, 0.3), float)
    assert lk.invert_cdf(special.ndtr, []).shape == (0,)
    u = np.random.default_rng(1).random((7, 10_000), np.float32)
    np.testing.assert_allclose(special.ndtr(lk.invert_cdf(special.ndtr, u)), u, atol=1e-15)


@pytest.mark.parametrize(
    ("cdf", "bounds", "words"),
    [
        (stats.norm.pdf, None, "decreases"),
        (stats.norm.sf, None, "decreases"),
        (lambda x: (1 - np.cos(x)) / 2, None, "decreases.*bounds"),
        (lambda x: x + 0.1 * np.sin(6 * np.pi * x), (0, 1), "decreases"),
        (lambda x: 0.9 * special.ndtr(x), None, r"rises only to 0\.9,"),
        (lambda x: 0.1 + 0.9 * special.ndtr(x), None, r"never falls below 0\.1\."),
        (lambda x: 0, None, "rises only to 0,"),
        (special.ndtr, (-5, -1), "widen the bounds"),
        (lambda x: x / 3, None, "1.333333 at x = 4, which is not a probability"),
        (lambda x: np.sqrt(x - 1), None, "nan at x = 0"),
        (lambda x: 1 / (1 + math.exp(1000 - x)), None, "np.exp in place of math.exp"),
        (lambda x: [0.1, 0.2], None, "one number for each point"),
        (special.ndtr, (1, 0), "low < high"),
        (special.ndtr, (0, np.nan), "two numbers"),
        (special.ndtr, (0, 1, 2), "two numbers"),
    ],
)
def test_refused(cdf, bounds, words):
    with pytest.raises(ValueError, match=words):
        lk.invert_cdf(cdf, 0.3, bounds=bounds or (-np.inf, np.inf))


@pytest.mark.parametrize("u", [-0.1, 95, np.nan, [0.5, np.inf]])
def test_u_must_be_a_probability(u):
    with pytest.raises(ValueError, match="between 0 and 1"):
        lk.invert_cdf(special.ndtr, u)


def test_wrong_types():
    with pytest.raises(TypeError, match="cdf must be a function"):
        lk.invert_cdf(stats.norm(), 0.5)
    with pytest.raises(TypeError, match="u must be a number"):
        lk.invert_cdf(special.ndtr, "half")


def test_bisection_takes_at_most_one_step_for_each_bit():
    sizes = []
    lk.invert_cdf(lambda x: sizes.append(np.size(x)) or special.ndtr(x), np.tile(U, 5))
    assert 0 < sizes.count(5 * len(U)) <= 64
