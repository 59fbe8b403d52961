"""The numbers that lecture 1 states, and what its explorers say."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

import lecturekit as lk
from lecturekit import explore
from lecturekit.classroom.course import lectures
from lecturekit.classroom.notebooks import read_notebook
from lecturekit.core.monte_carlo import running_means
from tests.cells import functions_of
from tests.truth import assert_share, printed, stated, to_digits


def streak(chance, k):
    """The mean wait for k events in a row, from the linear equations of the Markov chain."""
    step = chance * np.eye(k, k=1)
    step[:, 0] += 1 - chance
    return np.linalg.solve(np.eye(k) - step, np.ones(k))[0]


@pytest.fixture(scope="module")
def cells():
    return read_notebook(next(p for p in lectures() if p.stem == "01_monte_carlo")).cells


def test_a_slider_comes_within_two_screens(cells):
    first = next(i for i, cell in enumerate(cells) if "explore.monte_carlo_darts(" in cell.source)
    assert sum(len(cell.source.split()) for cell in cells[:first]) < 230


def test_darts():
    sigma = 4 * stats.bernoulli(np.pi / 4).std()
    assert sigma == printed("1.6421834")
    explorer = explore.monte_carlo_darts(n=10_000)
    assert explorer.numbers["stderr"] == to_digits(f"{sigma / 100:.4f}")
    assert_share(explorer.numbers["hits"], 10_000, np.pi / 4)
    assert explorer.numbers["estimate"] == pytest.approx(explorer.numbers["hits"] / 2500)


def test_the_die():
    assert stats.randint(1, 7).stats() == pytest.approx((stated("3.5"), 35 / 12))


@pytest.mark.parametrize(
    ("name", "h", "dist", "exact"),
    [
        (
            "2 exp(x + cos x), uniform",
            lambda x: 2 * np.exp(x + np.cos(x)),
            stats.uniform(0, 2),
            "8.6670791",
        ),
        ("exp(cos x), exponential", lambda x: np.exp(np.cos(x)), stats.expon(), "1.8903019"),
        ("exp(sin x) x², normal", lambda x: np.exp(np.sin(x)) * x**2, stats.norm(), "1.3762670"),
        ("a die", lambda x: x, stats.randint(1, 7), "3.5"),
    ],
)
def test_the_integrals(name, h, dist, exact):
    mean = dist.expect(h)
    sd = math.sqrt(dist.expect(lambda x: h(x) ** 2) - mean**2)
    assert mean == to_digits(exact)
    estimate = lk.expectation(h, dist, 100_000, rng=0)
    assert abs(estimate.value - mean) < 4 * estimate.stderr
    explorer = explore.monte_carlo_running_mean(10_000, name)
    assert explorer.numbers["exact"] == pytest.approx(mean, abs=5e-5)
    assert explorer.numbers["stderr"] == pytest.approx(sd / 100, rel=1e-3)
    assert abs(explorer.numbers["estimate"] - mean) < 4 * sd / 100


def test_two_runs_in_three_leave_the_band():
    def h(x):
        return 2 * np.exp(x + np.cos(x))

    sd = math.sqrt(stats.uniform(0, 2).expect(lambda x: (h(x) - 8.6670791) ** 2))
    band, left = 2 * sd / np.sqrt(np.arange(10, 100_001)), []
    rng = np.random.default_rng(0)
    for _ in range(300):
        outside = abs(running_means(h(rng.uniform(0, 2, 100_000)))[9:] - 8.6670791) > band
        left.append(outside.any())
    assert np.mean(left) == pytest.approx(2 / 3, abs=0.08)


def test_the_readout_says_where_a_run_leaves_the_band():
    explorer = explore.monte_carlo_running_mean(100_000, seed=5)
    first = explorer.numbers["first_outside"]
    before, at = (explore.monte_carlo_running_mean(n, seed=5) for n in (first - 1, first))
    assert "first_outside" not in before.numbers
    sigma = math.sqrt(
        stats.uniform(0, 2).expect(lambda x: 4 * np.exp(2 * x + 2 * np.cos(x))) - 8.6670791**2
    )
    assert abs(before.numbers["estimate"] - 8.6670791) < 2 * sigma / math.sqrt(first - 1)
    assert abs(at.numbers["estimate"] - 8.6670791) > 2 * sigma / math.sqrt(first)


def test_the_darts_do_far_better_than_chebyshev_s_bound():
    hits = np.arange(10_001)
    far = abs(hits / 2500 - np.pi) >= 2 * 1.6421834 / 100
    assert 0.04 < stats.binom.pmf(hits[far], 10_000, np.pi / 4).sum() < 0.05


@pytest.mark.parametrize(
    ("D", "row"),
    [
        (1, ("0.89", "0.89", "8,000")),
        (10, ("0.28", "19", "3.6e6")),
        (100, ("0.089", "5.8e12", "3.4e29")),
    ],
)
def test_how_the_dimension_changes_sigma(D, row):
    term = stats.beta(0.5, 1, scale=3)  # the distribution of 3U²
    variance = term.moment(2) ** D - term.mean() ** (2 * D)
    assert [term.std() / D**0.5, variance**0.5, variance / 0.01**2] == list(map(printed, row))


def test_a_hundred_dimensions():
    for seed in range(10):
        x = np.random.default_rng(seed).random((10_000, 100))
        mean, product = (lk.estimate_mean(h(3 * x**2, axis=1)) for h in (np.mean, np.prod))
        assert mean.stderr == pytest.approx(0.008**0.5 / 100, rel=0.05)
        assert product.stderr <= product.value < 1e-9


def test_at_four_dimensions_the_draws_win_a_little_under_half_the_time():
    def h(x):
        return 3 * np.mean(x**2, axis=1)

    errors = [lk.integrate(h, [0] * 4, [1] * 4, 10_000, rng=seed).value - 1 for seed in range(400)]
    assert 0.35 < np.mean(np.abs(errors) < explore.monte_carlo_grid(4).numbers["grid_error"]) < 0.5


def test_rare_events():
    assert stats.norm.sf(5) == to_digits("0.000000287")
    assert 1 / stats.norm.sf(5) == printed("3.5e6")
    explorer = explore.monte_carlo_running_mean(10, "x > 3, normal")
    assert explorer.numbers["exact"] == to_digits(f"{stats.norm.sf(3):.7f}")
    assert "0 at every draw" in explorer.lesson
    assert stats.geom(stats.norm.sf(3)).median() == to_digits("5e2")
    hits = stats.binom(10_000, stats.norm.sf(3))
    assert (1 / stats.norm.sf(3), hits.mean()) == (printed("7.4e2"), printed("13"))
    assert hits.std() / hits.mean() == printed("0.27")


@pytest.mark.parametrize(("D", "m"), [(2, 100), (4, 10), (5, 6), (8, 3), (9, 2), (12, 2)])
def test_the_grid_against_a_real_one(D, m):
    points = np.array(list(itertools.product((np.arange(m) + 0.5) / m, repeat=D)))
    error = abs(3 * np.mean(points**2) - 1)
    stderr = 3 * stats.beta(0.5, 1).std() / math.sqrt(D * 10_000)  # U² is Beta(1/2, 1)
    explorer = explore.monte_carlo_grid(D)
    assert explorer.numbers["side"] == m
    assert explorer.numbers["grid_error"] == to_digits(f"{error:.6f}")
    assert explorer.numbers["stderr"] == to_digits(f"{stderr:.6f}")
    assert (error > stderr) == (D >= 5)
    if D == 5:
        assert (error, stderr) == (printed("0.007"), printed("0.004"))


def test_the_years_that_a_grid_takes():
    assert to_digits("3e3") == 1e20 / 1e9 / (365.25 * 86_400)


def test_the_game():
    assert (streak(0.5, 3), streak(0.4, 2)) == pytest.approx((stated("14"), stated("8.75")))
    assert streak(0.6, 2) == printed("4.444")
    names, rng = functions_of("01_monte_carlo"), np.random.default_rng(0)
    estimate = lk.estimate_mean([names["play"](0.6, 2, rng) for _ in range(5000)])
    assert abs(estimate.value - 8.75) < 4 * estimate.stderr


def test_the_posterior():
    def mass(h, low=0):
        return integrate.quad(lambda x: h(x) * x**7 * (1 - x) ** 3, low, 1)[0]

    total = mass(lambda x: 1)
    assert mass(lambda x: x) / total == to_digits("0.6667")
    assert mass(lambda x: (x - 2 / 3) ** 2) / total == to_digits("0.01709")
    assert mass(lambda x: 1, 0.5) / total == to_digits("0.8867")
    assert stats.beta(8, 4).pdf(0.5) == pytest.approx(0.5**10 / total)


def test_the_written_question():
    volume = np.pi**10 / math.factorial(10)
    p = volume / 2**20
    assert (volume, p, 100 / p) == (printed("0.0258"), printed("2.5e-8"), to_digits("4e9"))
    assert 2**20 * stats.bernoulli(p).std() == printed("1.6e2")
    assert 1 / stats.binom(10**6, p).sf(0) == to_digits("4e1")


def test_an_integrand_of_the_class_s_own():
    explorer = explore.monte_carlo_running_mean(h=math.sqrt, dist=stats.gamma(3))
    assert explorer.numbers["exact"] == to_digits(f"{math.gamma(3.5) / 2:.4f}")
    explorer = explore.monte_carlo_running_mean(h=lambda k: k**2, dist=stats.poisson(3))
    assert explorer.numbers["exact"] == pytest.approx(12)


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (explore.monte_carlo_darts, {"n": 0}, "at least 1"),
        (explore.monte_carlo_grid, {"dimension": 1}, "at least 2"),
        (explore.monte_carlo_running_mean, {"integrand": "die"}, "one of 'a die'"),
        (explore.monte_carlo_running_mean, {"h": abs}, "together"),
        (explore.monte_carlo_running_mean, {"h": abs, "dist": stats.cauchy()}, "infinite"),
        (explore.monte_carlo_running_mean, {"h": np.log, "dist": stats.norm()}, "nan at x"),
    ],
)
def test_bad_arguments(make, arguments, message):
    with pytest.raises(ValueError, match=message):
        make(**arguments)


def test_problem_a():
    values = 2 / np.array([1.25, 1.6, 2, 2.5])
    assert (values.mean(), stats.sem(values)) == (printed("1.1625"), printed("0.172"))
    assert (4 * values.var(), values.var(ddof=1)) == (printed("0.3569"), printed("0.1190"))
    variance = stats.uniform(1, 2).expect(lambda x: (2 / x - math.log(3)) ** 2)
    assert (variance, variance / 0.001**2) == (printed("0.1264"), printed("1.264e5"))


def test_problem_b_over_every_three_rolls_of_a_die():
    rolls = np.array(list(itertools.product(range(1, 7), repeat=3)))
    mean, variance = stats.randint(1, 7).stats()
    squares, sample_variances = rolls.mean(axis=1) ** 2, rolls.var(axis=1, ddof=1)
    assert squares.mean() - mean**2 == pytest.approx(variance / 3)
    assert sample_variances.mean() == pytest.approx(variance)
    assert np.mean(squares - sample_variances / 3) == pytest.approx(mean**2)


def test_problem_c():
    t = np.arange(1, 500)
    assert stats.geom.pmf(t, 0.5) @ (1 / t) == printed("0.693")
    assert stats.geom.pmf(t, 0.2) @ (1 / t) == pytest.approx(-0.2 * math.log(0.2) / 0.8)


@pytest.mark.parametrize("k", [0.5, 2, 7])
def test_problem_d(k):
    heights = stats.beta(1 / k, 1)  # the distribution of a uniform to the power k
    hits = stats.bernoulli(heights.mean())
    assert hits.var() == pytest.approx(k / (k + 1) ** 2)
    assert hits.var() / heights.var() == pytest.approx(stated("2.5") if k == 2 else 2 + 1 / k)
