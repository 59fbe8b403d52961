"""The numbers that lecture 3 states, and what its explorers say."""

import itertools

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import lecturekit as lk
from lecturekit import explore
from tests.cells import functions_of, task_results
from tests.truth import assert_covers, assert_follows, assert_share, printed, stated, to_digits

LECTURE = functions_of("03_inverse_transform")


def mixed(x):
    return stats.uniform.cdf(x) / 4 + stats.uniform.cdf(x, 2, 2) / 2 + (x >= 3) / 4


def test_the_generator_by_hand():
    assert lk.linear_congruential(5, 1, 8, 9, seed=0).tolist() == [1, 6, 7, 4, 5, 2, 3, 0, 1]


@pytest.mark.parametrize("m", [4, 8, 32])
def test_when_the_period_is_full(m):
    for a, c in itertools.product(range(1, m), range(m)):
        full = len(set(lk.linear_congruential(a, c, m, 2 * m, seed=0)[m:])) == m
        assert full == (c % 2 == 1 and a % 4 == 1)


def test_16807_has_every_value_but_zero_in_its_cycle():
    m, factors = 2**31 - 1, [2, 3, 3, 7, 11, 31, 151, 331]
    assert np.prod(factors) == m - 1
    assert pow(16807, m - 1, m) == 1
    assert all(pow(16807, (m - 1) // p, m) != 1 for p in factors)
    assert pow(16807, 10_000, m) == stated("10,000th number must be «1043618065»")


def test_no_multiplier_beats_the_narrowest_strip():
    assert explore.generator_lattice(a=5, m=1024).numbers["bound"] == to_digits("0.029")
    h, k = np.meshgrid(np.arange(-40, 41), np.arange(1, 41))
    strips = [1 / np.hypot(h, k)[(h + k * a) % 1024 == 0].min() for a in range(1, 1024, 4)]
    assert 0.029 < min(strips) < 1.1 / np.sqrt(1024)


def test_the_gamma_bracket_holds_every_uniform():
    F = LECTURE["gamma_cdf"]
    assert (F(0), F(50)) == (0, 1)


def test_a_truncated_discrete_distribution_keeps_its_lower_end():
    draws = lk.inverse_transform(stats.poisson(3), 20_000, bounds=(5, 7), rng=0)
    p = stats.poisson(3).pmf([5, 6, 7])
    assert stats.binomtest(int(np.sum(draws == 5)), 20_000, p[0] / p.sum()).pvalue > 1e-4


def test_the_lattice_explorer():
    explorer = explore.generator_lattice(a=5, m=1024)
    assert explorer.numbers["period"] == 1024
    assert explorer.numbers["strip"] == pytest.approx(1 / np.hypot(5, 1))
    assert "coarse" in explorer.lesson
    explorer.set(a=81)
    assert explorer.numbers["period"] == 1024
    assert not explorer.lesson
    x = lk.linear_congruential(81, 1, 1024, 1025, seed=0)
    normals = itertools.product(range(-40, 41), range(1, 41))
    nearest = min(np.hypot(h, k) for h, k in normals if not np.ptp((h * x[:-1] + k * x[1:]) % 1024))
    assert explorer.numbers["strip"] == pytest.approx(1 / nearest)
    explorer.set(a=6)
    assert explorer.numbers["period"] == 1
    assert "period is short" in explorer.lesson
    assert len(set(lk.linear_congruential(6, 1, 1024, 50, seed=0)[9:])) == 1


def test_randu():
    m = 2**31
    assert 2 * m + 6 * 65539 - 9 == 65539**2
    x = lk.linear_congruential(65539, 0, m, 9000)
    assert set((x[2:] - 6 * x[1:-1] + 9 * x[:-2]) / m) == set(range(-5, 10))
    assert len(range(-5, 10)) == stated("lie on only «15» planes")
    assert 1 / np.linalg.norm([9, -6, 1]) == printed("The planes are «0.09» apart")
    assert np.degrees(np.arctan(6 / 9)) == printed("stripes appear at about «34»°")
    explorer = explore.inverse_randu(angle=34, seed=3)
    assert explorer.numbers == {"randu": 3000, "n": 3000, "pcg64": 0}
    assert "15 planes" in explorer.lesson
    explorer.set(angle=44)
    assert not explorer.lesson


@pytest.mark.parametrize(
    ("quantile", "bounds", "density", "h", "exact"),
    [
        (stats.expon(), (0, 6), stats.truncexpon(6).pdf, lambda x: x, "0.9850905"),
        (lambda u: np.arccos(1 - 2 * u), (0, np.pi), lambda x: np.sin(x) / 2, np.square, "2.9348"),
        (stats.expon(scale=0.5), (1, 3), stats.truncexpon(4, 1, 0.5).pdf, lambda x: x, "1.463"),
    ],
)
def test_expectations(quantile, bounds, density, h, exact):
    truth = integrate.quad(lambda x: h(x) * density(x), *bounds)[0]
    assert truth == to_digits(exact)
    runs = h(lk.inverse_transform(quantile, 400_000, bounds=bounds, rng=0)).reshape(400, -1)
    assert_covers(map(lk.estimate_mean, runs), truth)


def test_the_closed_forms():
    assert (1 - 7 * np.exp(-6)) / (1 - np.exp(-6)) == printed("{1 - e^{-6}} = «0.9851»")
    assert (np.pi**2 - 4) / 2 == to_digits("2.9348")
    assert stats.expon.cdf(1) == printed("1 - e^{-1} = «0.63»")
    assert stats.expon.sf(1) == printed("curve is «37%» too low")
    assert stats.truncexpon(4, 1, 0.5).mean() == printed("the mean should be «1.463»")


def test_the_histogram_explorer():
    explorer = explore.inverse_histogram(stats.gamma(3), n=100_000)
    means = {
        "your own": 3,
        "exponential": 1,
        "exponential cut to [1, 3]": stats.truncexpon(2, 1).mean(),
        "sin(x) / 2": np.pi / 2,
        "two humps": 0,
    }
    for name, mean in means.items():
        explorer.set(distribution=name)
        (seen, error), theory = explorer.numbers["mean"], explorer.numbers["theory"]
        assert theory == pytest.approx(mean, abs=5e-4)
        assert abs(seen - mean) < 4 * error
    assert "no mean" in explore.inverse_histogram(stats.cauchy()).readout


def test_flats_and_jumps():
    explorer = explore.inverse_flats_and_jumps()
    for u, x, word in [
        (0.25, 1, "flat"),
        (0.26, 2.04, "rises"),
        (0.55, 3, "jumps"),
        (0.7, 3, "jumps"),
    ]:
        assert lk.invert_cdf(mixed, u) == pytest.approx(x)
        explorer.set(u=u)
        assert explorer.numbers["x"] == pytest.approx(x)
        assert word in explorer.readout
    own = explore.inverse_flats_and_jumps(0.5, cdf=stats.poisson(3).cdf, bounds=(0, 12))
    assert own.numbers["x"] == pytest.approx(stats.poisson(3).median())


def test_the_cdf_of_a_draw_is_uniform_only_without_jumps():
    u = np.random.default_rng(0).random(20_000)
    x = lk.invert_cdf(mixed, u)
    assert not np.any((x > 1) & (x < 2))
    assert not np.any((mixed(x) > 0.5) & (mixed(x) < 0.75))
    assert_share(np.sum(mixed(x) == 0.75), len(x), 0.25)
    gapped = stats.rv_histogram(([1, 0, 3], [0, 1, 2, 3]))
    assert_follows(gapped.cdf(lk.invert_cdf(gapped.cdf, u)), stats.uniform.cdf)


def test_the_gamma_median():
    median = lk.invert_cdf(lambda x: 1 - (1 + x) * np.exp(-x), 0.5, bounds=(0, 50))
    assert median == pytest.approx(stats.gamma(2).median()) == to_digits("1.6783470")


def test_the_far_tail():
    assert stats.norm.sf(10) == printed(r"is 1 - «7.6 \times 10^{-24}»")
    assert 1 - np.nextafter(1, 0) == printed("are about «10^{-16}» apart")
    assert stats.norm.cdf(10) == 1


def test_the_written_question():
    assert (stats.expon.sf(12), 1e7 * stats.expon.sf(12)) == printed(
        r"e^{-12} = «6.1 \times 10^{-6}», so about «61» of his draws"
    )
    u = lk.linear_congruential(5, 1, 2**15, 2**15) / 2**15
    assert stats.expon.ppf(u).max() == printed(r"\ln m = «10.4»")
    assert 1e7 / len(set(u)) == printed("values about «305» times")


@pytest.mark.parametrize(
    ("make", "arguments", "words"),
    [
        (explore.generator_lattice, {"m": 2**31}, "at most 10,000"),
        (explore.generator_lattice, {"a": 2.5}, "whole number"),
        (explore.inverse_randu, {"n": 0}, "whole number"),
        (explore.inverse_histogram, {"distribution": "gamma"}, "must be one of"),
        (explore.inverse_histogram, {"distribution": stats.poisson(3)}, "continuous"),
        (explore.inverse_flats_and_jumps, {"u": 1}, "between 0 and 1"),
        (explore.inverse_flats_and_jumps, {"bounds": (0, np.inf)}, "finite range"),
        (explore.inverse_flats_and_jumps, {"bounds": (0, 2)}, "widen the bounds"),
    ],
)
def test_bad_arguments(make, arguments, words):
    with pytest.raises(ValueError, match=words):
        make(**arguments)


def test_the_lecture_s_generator():
    congruential = LECTURE["congruential"]
    assert congruential(16807, 0, 2**31 - 1, 10_000, 1)[-1] == 1043618065
    for a in (5, 13, 81):
        x = congruential(a, 1, 1024, 1025, 0)
        assert len(set(x)) == 1024
        assert len(set(a * x[:-1] + 1 - x[1:])) == a  # the lines of slope a


def test_the_lecture_s_samplers():
    rng = np.random.default_rng(0)
    draws = LECTURE["sample_exponential"](2, 20_000, rng)
    assert_follows(draws, stats.expon(scale=0.5).cdf)
    draws = LECTURE["sample_table"]([1, 2, 3, 4], [0.2, 0.5, 0, 0.3], 20_000, rng)
    for value, share in ((1, 0.2), (2, 0.5), (3, 0), (4, 0.3)):
        assert_share(np.sum(draws == value), len(draws), share)


def test_the_lecture_s_bisection():
    bisect, u = LECTURE["bisect"], np.linspace(0.01, 0.99, 99)
    for steps in (10, 20, 30):
        errors = bisect(LECTURE["gamma_cdf"], u, 0, 50, steps) - stats.gamma(2).ppf(u)
        assert 25 / 2**steps < errors.max() <= 50 / 2**steps
    assert bisect(mixed, np.array([0.25, 0.26, 0.6]), -1, 5) == pytest.approx(
        [
            stated("F^{-1}(0.25) = «1»"),
            stated("F^{-1}(0.26) = «2.04»"),
            stated("A. The draw is «3»"),
        ]
    )


def test_the_kolmogorov_smirnov_test():
    assert stats.kstwobign.isf(0.05) == printed(r"the distance exceeds «1.36»/\sqrt N")
    sample, rng = LECTURE["sample_exponential"], np.random.default_rng(0)
    right, wrong = (stats.kstest(sample(r, (1000, 200), rng), "expon", axis=1) for r in (1, 2))
    assert_share(np.sum(right.pvalue < 0.05), 1000, 0.05)
    assert wrong.statistic.min() > 1.36 / np.sqrt(200)
    x = np.linspace(0, 5, 5001)
    gap = np.max(stats.expon.cdf(1.05 * x) - stats.expon.cdf(x))
    assert gap == printed("changes the CDF by at most «0.018»")
    assert (1.36 / gap) ** 2 == pytest.approx(stated("only at about N = «6,000»"), abs=500)


def test_the_mixture_and_the_blend():
    sample, rng, n = LECTURE["sample_exponential"], np.random.default_rng(0), 50_000
    calls = sample(LECTURE["sample_table"]([1, 0.1], [0.8, 0.2], n, rng), n, rng)
    short, long = stats.expon(), stats.expon(scale=10)
    assert_follows(calls, lambda x: 0.8 * short.cdf(x) + 0.2 * long.cdf(x))
    assert 0.8 * short.sf(10) + 0.2 * long.sf(10) == printed("0.2 e^{-1} = «0.0736»")
    share = integrate.quad(lambda x: short.pdf(x) * long.sf((10 - 0.8 * x) / 0.2), 0, 50)[0]
    assert share == printed("is only «0.011», and not 0.0736")
    blend = 0.8 * sample(1, n, rng) + 0.2 * sample(0.1, n, rng)
    assert_share(np.sum(blend > 10), n, share)


def test_the_menu_s_texts_name_the_same_distributions_as_its_options():
    for shown, option in (
        ("bimodal", "two humps"),
        ("exponential truncated to [1, 3]", "exponential cut to [1, 3]"),
    ):
        assert explore.inverse_histogram(shown).readout == explore.inverse_histogram(option).readout


def test_problem_a():
    x = lk.linear_congruential(13, 5, 16, 16, seed=2)
    assert x[:3].tolist() == [
        stated("so x_1 = «15»"),
        stated("so x_2 = «8»"),
        stated("so x_3 = «13»"),
    ]
    assert len(set(x)) == stated("So the period is «16»")
    u = x[:3] / 16
    assert tuple(u) == stated("the uniforms «0.9375», «0.5» and «0.8125»")
    assert tuple(stats.beta(3, 1).ppf(u)) == printed("The draws are «0.979», «0.794» and «0.933»")
    table = stats.rv_discrete(values=([0, 1, 2], [0.5, 0.4, 0.1]))
    assert tuple(table.ppf(u)) == stated("so the draws are «2», «0» and «1»")


def test_problem_b():
    triangle, u = stats.triang(0.5, scale=2), np.linspace(0.01, 0.99, 99)
    formula = np.where(u <= 0.5, np.sqrt(2 * u), 2 - np.sqrt(2 * (1 - u)))
    assert formula == pytest.approx(triangle.ppf(u))
    assert triangle.ppf(0.92) == printed(r"2 - \sqrt{0.16} = «1.6»")
    low, high = triangle.cdf([0.5, 1.5])
    assert (low, high) == printed("F(0.5) = «0.125» and F(1.5) = «0.875»")
    x = optimize.brentq(lambda x: (triangle.cdf(x) - low) / (high - low) - 0.25, 0.5, 1.5)
    assert (triangle.cdf(x), x) == printed(
        r"= «0.3125». This is below 1/2, so the draw is \sqrt{0.625} = «0.791»"
    )


def test_problem_c():
    def cdf(x):
        return (stats.uniform(0, 2).cdf(x) + stats.uniform(0, 4).cdf(x)) / 2

    assert cdf(2) - cdf(1) == printed("(1/2)(1/4) = «0.375»")
    u = np.random.default_rng(0).random(20_000)
    flawed = np.where(u <= 0.5, 2 * u, 4 * u)
    assert not np.any((flawed > 1) & (flawed <= 2))
    assert_follows(np.where(u <= 0.5, 4 * u, 4 * (2 * u - 1)), cdf)


def test_problem_d():
    rolls, u = stats.geom(1 / 6), np.linspace(0.01, 0.99, 99)
    assert np.array_equal(np.ceil(np.log(1 - u) / np.log(5 / 6)), rolls.ppf(u))
    v = stats.beta(100, 1).median()  # that of the largest of 100 uniforms
    assert (v, np.log(1 - v) / np.log(5 / 6)) == printed(
        r"= «0.99309». Then \ln(1 - v)/\ln(5/6) = «27.3»"
    )
    largest = np.random.default_rng(0).geometric(1 / 6, (20_000, 100)).max(axis=1)
    assert np.median(largest) == rolls.ppf(v) == stated("the median is «28» rolls")


def test_the_task():
    given, solved = task_results("03_inverse_transform")
    assert given["my_draws"].max() < 1
    assert_follows(solved["my_draws"], stats.pareto(3).cdf)
    assert stats.pareto(3).cdf(2) == printed("is now close to «0.875»")


def test_the_vote_on_the_jump():
    assert (mixed(3 - 1e-9), mixed(3)) == printed("F jumps from «0.5» to «0.75»")
    assert mixed(stated("B. The draw is «3.4»")) - 1 / 4 == pytest.approx(0.6)


def test_where_the_normal_cdf_is_rounded_to_one():
    x = np.linspace(8, 9, 1001)
    assert x[stats.norm.cdf(x) < 1].max() == printed("is 0 from about x = «8.3»")


def test_the_small_lattice_lies_on_both_families_of_lines():
    x = lk.linear_congruential(13, 1, 64, 65, seed=0).astype(int)
    assert len(set(x)) == 64
    assert set((x[1:] - 13 * x[:-1]) % 64) == {1}
    assert set((5 * x[1:] - x[:-1]) % 64) == {5}
