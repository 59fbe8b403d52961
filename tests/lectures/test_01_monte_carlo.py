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
from tests.cells import functions_of, task_results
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
    assert sigma == to_digits("1.6421834")  # in the code
    assert sigma == printed(r"The standard error is therefore «1.64»/\sqrt N")
    assert sigma / 10 == printed("With 100 darts the typical error is «0.16»")
    assert pytest.approx(stated("A. About «320»"), abs=5) == 100 * 10**0.5
    assert sigma / stated("B. 1,000. C. «10,000»") ** 0.5 == pytest.approx(sigma / 100)
    explorer = explore.monte_carlo_darts(n=10_000)
    assert explorer.numbers["stderr"] == to_digits(f"{sigma / 100:.4f}")
    assert_share(explorer.numbers["hits"], 10_000, np.pi / 4)
    assert explorer.numbers["estimate"] == pytest.approx(explorer.numbers["hits"] / 2500)


def test_the_die():
    mean, variance = stats.randint(1, 7).stats()
    assert mean == stated("it approaches the expectation, «3.5»") == stated("+ 6)/6 = «3.5»")
    assert variance == pytest.approx(np.divide(*stated("6.25)/3 = «35»/«12»")))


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
    assert np.mean(left) == pytest.approx(np.divide(*stated("About «two» in «three»")), abs=0.08)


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
    assert (
        0.04
        < stats.binom.pmf(hits[far], 10_000, np.pi / 4).sum()
        < stated("occurs in under «5%» of runs")
    )


@pytest.mark.parametrize(
    ("D", "row"),
    [
        (1, "| 1 | «0.89» | «0.89» | «8,000» |"),
        (10, "| 10 | «0.28» | «19» | «3.6 million» |"),
        (100, r"| 100 | «0.089» | «5.8 \times 10^{12}» | «3.4 \times 10^{29}» |"),
    ],
)
def test_how_the_dimension_changes_sigma(D, row):
    term = stats.beta(0.5, 1, scale=3)  # the distribution of 3U²
    variance = term.moment(2) ** D - term.mean() ** (2 * D)
    assert (term.std() / D**0.5, variance**0.5, variance / 0.01**2) == printed(row)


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
    assert 1 / stats.norm.sf(5) == printed("Only one draw in «3.5 million» exceeds 5")
    explorer = explore.monte_carlo_running_mean(10, "x > 3, normal")
    assert explorer.numbers["exact"] == to_digits(f"{stats.norm.sf(3):.7f}")
    assert "0 at every draw" in explorer.lesson
    assert stats.geom(stats.norm.sf(3)).median() == to_digits("5e2")
    hits = stats.binom(10_000, stats.norm.sf(3))
    assert 1 / stats.norm.sf(3) == pytest.approx(stated("about once in «740» draws"), abs=5)
    assert hits.mean() == printed("has only about «13» hits")
    assert hits.std() / hits.mean() == printed("is still «27%»")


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
        assert (error, stderr) == printed(
            "its error of «0.007» is larger than the standard error of «0.004»"
        )
        assert (D, m) == stated("At D = «5» the grid has only «6» points")
    if D == 9:
        assert (D, m) == stated("from D = «9» the grid has only «2» points")


def test_the_midpoint_rule_s_error_falls_with_the_square():
    for m in (2, 4, 8):
        middles = (np.arange(m) + 0.5) / m
        assert 1 - np.mean(3 * middles**2) == pytest.approx(1 / (4 * m**2))


def test_the_task():
    given, solved = task_results("01_monte_carlo")
    distance = stats.triang(0)  # of two uniform points
    assert distance.mean() == pytest.approx(np.divide(*stated("[0, 1], which is «1»/«3»")))
    assert given["my_values"].mean() == pytest.approx(distance.mean(), abs=0.01)
    exact = distance.cdf(stated("less than «0.25» apart"))
    assert exact == pytest.approx(np.divide(*stated("The exact probability is «7»/«16»")))
    assert (solved["my_values"].mean(), stats.sem(solved["my_values"])) == printed(
        "The estimate is about «0.44», with a standard error of «0.005»"
    )


def test_copies_shorten_the_error_bar():
    x = np.random.default_rng(0).random(100)
    assert stats.sem(x) / stats.sem(np.repeat(x, 100)) == printed("becomes «ten» times shorter")


def test_the_years_that_a_grid_takes():
    assert printed("need «three» thousand years") == 1e20 / 1e9 / (365.25 * 86_400) / 1000


def test_the_game():
    assert streak(0.5, 3) == pytest.approx(stated("the wrong game also lasts «14» rounds"))
    assert streak(0.4, 2) == pytest.approx(stated("the correct game lasts «8.75»"))
    assert streak(0.6, 2) == printed("the wrong game lasts «4.444» rounds")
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
    assert (volume, p) == printed(r"p = «0.0258»/2^{20} \approx «2.5 \times 10^{-8}»")
    assert volume == printed("which is in fact «0.0258»")
    assert 100 / p / 1e9 == printed("or «four» billion darts")
    assert 2**20 * stats.bernoulli(p).std() == pytest.approx(
        stated(r"\sqrt{p(1 - p)} \approx «160»"), abs=5
    )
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
    assert values.mean() == printed(r"their mean is \hat\mu = «1.1625»")
    assert stats.sem(values) == printed(r"s/\sqrt 4 = «0.172»")
    assert (4 * values.var(), values.var(ddof=1)) == printed(
        "add up to «0.3569», so s^2 = 0.3569/3 = «0.1190»"
    )
    variance = stats.uniform(1, 2).expect(lambda x: (2 / x - math.log(3)) ** 2)
    assert variance == printed(r"(\ln 3)^2 = «0.1264»")
    assert variance / 0.001**2 == pytest.approx(stated("which is about «126,400»"), abs=50)


def test_problem_b_over_every_three_rolls_of_a_die():
    rolls = np.array(list(itertools.product(range(1, 7), repeat=3)))
    mean, variance = stats.randint(1, 7).stats()
    squares, sample_variances = rolls.mean(axis=1) ** 2, rolls.var(axis=1, ddof=1)
    assert squares.mean() - mean**2 == pytest.approx(variance / 3)
    assert sample_variances.mean() == pytest.approx(variance)
    assert np.mean(squares - sample_variances / 3) == pytest.approx(mean**2)


def test_problem_c():
    t = np.arange(1, 500)
    assert stats.geom.pmf(t, 0.5) @ (1 / t) == printed(r"this is \ln 2 = «0.693»")
    assert stats.geom.pmf(t, 0.2) @ (1 / t) == pytest.approx(-0.2 * math.log(0.2) / 0.8)


@pytest.mark.parametrize("k", [0.5, 2, 7])
def test_problem_d(k):
    heights = stats.beta(1 / k, 1)  # the distribution of a uniform to the power k
    hits = stats.bernoulli(heights.mean())
    assert hits.var() == pytest.approx(k / (k + 1) ** 2)
    at_two = stated("needs «2.5» times as many points")
    assert hits.var() / heights.var() == pytest.approx(at_two if k == 2 else 2 + 1 / k)


def test_the_grid_points_behind_one_square():
    assert stated("stands for «729» grid points") == 3**8 / 3**2


def test_the_likelihood_of_the_coin():
    factor = stated("the probability «120»")
    assert factor * 0.6**7 * 0.4**3 == pytest.approx(stats.binom.pmf(7, 10, 0.6))
