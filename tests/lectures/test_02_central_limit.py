"""The numbers that lecture 2 states, and what its explorers say."""

import warnings

import numpy as np
import pytest
from scipy import integrate, stats

import lecturekit as lk
from lecturekit import explore
from tests.cells import functions_of
from tests.truth import assert_share, printed, stated, to_digits


def misses(parent, n, multiplier, trials):
    """The proportions of intervals that lie wholly below the mean, and wholly above it."""
    x = parent.rvs((trials, n), random_state=np.random.default_rng(0))
    t = stats.ttest_1samp(x, parent.mean(), axis=1).statistic
    return np.mean(t < -multiplier), np.mean(t > multiplier)


LECTURE = functions_of("02_central_limit")


def test_the_lecture_s_own_count_of_coverage():
    covers, rng = LECTURE["covers"], np.random.default_rng(0)
    assert_share(covers(stats.norm(), 10, 1.96, rng).sum(), 40_000, 1 - 2 * stats.t(9).sf(1.96))
    assert covers(stats.expon(), 10, 1.96, rng).mean() == pytest.approx(stated("0.87"), abs=0.007)


def test_which_ways_of_stopping_spoil_the_coverage():
    watch, rng = LECTURE["watch"], np.random.default_rng(0)
    fixed, narrow, excludes = np.mean([watch(rng) for _ in range(4000)], axis=0)
    assert (fixed, narrow) == pytest.approx((stated("0.95"), stated("0.95")), abs=0.012)
    assert excludes == printed("0.5")


def test_what_a_skewness_of_a_fifth_does_to_the_tails():
    mean = stats.gamma(100, scale=0.01)
    assert (mean.stats("s"), stats.gamma(10).stats("s")) == (printed("0.2"), printed("0.63"))
    assert (mean.cdf(1 - 0.196), mean.sf(1 + 0.196)) == (printed("0.019"), printed("0.030"))
    hits = stats.binom(1176, 0.02)
    low, high = hits.mean() + np.array([-1.96, 1.96]) * hits.std()
    assert (hits.cdf(low), hits.sf(high)) == pytest.approx(
        (stated("0.019"), stated("0.030")), abs=0.006
    )


def test_the_top_of_the_interval_is_no_safe_limit():
    assert 0.09 < misses(stats.expon(), 10, stats.t(9).ppf(0.975), 200_000)[0] < 0.1


def test_coverage_when_draws_repeat():
    rng, trials, n = np.random.default_rng(0), 1000, 3000
    last_fresh = np.maximum.accumulate(np.arange(n) * (rng.random((trials, n)) >= 0.9), axis=1)
    runs = np.take_along_axis(rng.exponential(size=(trials, n)), last_fresh, axis=1)
    low, high = np.transpose([lk.estimate_mean(x).interval() for x in runs])
    assert_share(np.sum((low <= 1) & (high >= 1)), trials, 0.35)


def test_most_cauchy_runs_get_a_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seed in range(60):
            lk.expectation(lambda x: x, stats.cauchy(), 10_000, rng=seed)
    assert len(caught) > 45


def test_the_example_in_practice():
    assert stats.expon.expect(np.sqrt) == to_digits("0.8862")


def test_means_of_100_exponentials_are_close_to_normal():
    x = np.linspace(0.5, 1.5, 201)
    assert abs(stats.gamma(100, scale=0.01).cdf(x) - stats.norm(1, 0.1).cdf(x)).max() < 0.015
    means = lk.sample_means(stats.expon(), 100, 1000, rng=0)
    assert (means.mean(), means.std()) == pytest.approx((1, stated("0.1")), abs=0.012)


def test_the_tails_of_a_mean_of_ten_exponentials():
    mean, reach = stats.gamma(10, scale=0.1), 1.96 / 10**0.5
    assert mean.sf(1 + reach) == printed("0.039")
    assert mean.cdf(1 - reach) == printed("0.006")
    explorer = explore.clt_means(10)
    assert_share(round(1000 * explorer.numbers["above"]), 1000, mean.sf(1 + reach))
    assert_share(round(1000 * explorer.numbers["below"]), 1000, mean.cdf(1 - reach))


@pytest.mark.parametrize(("parent", "n"), [(stats.uniform(), 5), (stats.dweibull(4), 10)])
def test_symmetric_parents_are_soon_normal(parent, n):
    z = (lk.sample_means(parent, n, 100_000, rng=0) - parent.mean()) * n**0.5 / parent.std()
    assert stats.kstest(z, stats.norm.cdf).statistic < 0.015


@pytest.mark.parametrize(
    ("parent", "skewness", "n"),
    [
        (stats.expon(), "2", "100"),
        (stats.lognorm(1), "6.18", "956"),
        (stats.bernoulli(0.02), "6.86", "1,176"),
    ],
)
def test_the_table_of_skewness(parent, skewness, n):
    assert parent.stats("s") == printed(skewness)
    assert (parent.stats("s") / 0.2) ** 2 == printed(n)


def test_the_rare_bernoulli():
    assert stats.binom.pmf(0, 10, 0.02) == printed("0.82")
    assert stats.binom.pmf(0, 30, 0.02) > 0.5
    assert "only a few values" in explore.clt_means(30, "rare Bernoulli").lesson
    explorer = explore.clt_intervals(10, parent="rare Bernoulli")
    assert_share(explorer.numbers["below"], 1000, 0.98**10)
    assert "coverage is below the level" in explorer.lesson


@pytest.mark.parametrize(
    ("n", "multiplier", "coverage"),
    [(10, 1.96, "0.87"), (10, stats.t(9).ppf(0.975), "0.90"), (100, 1.96, "0.94")],
)
def test_coverage_for_the_exponential(n, multiplier, coverage):
    below, above = misses(stats.expon(), n, multiplier, 10**7 // (2 * n))
    assert 1 - below - above == printed(coverage)
    assert below > (10 if n == 10 else 3) * above


def test_the_ladder():
    explorer = explore.clt_intervals(10, 0.95, "normal")
    assert_share(round(1000 * explorer.numbers["coverage"]), 1000, 0.95)
    assert_share(
        round(1000 * explorer.numbers["coverage_with_z"]), 1000, 1 - 2 * stats.t(9).sf(1.96)
    )
    explorer.set(n=2, level=0.5)
    assert_share(round(1000 * explorer.numbers["coverage"]), 1000, 0.5)
    assert not explorer.lesson
    explorer.set(n=10, level=0.95, parent="exponential")
    assert_share(round(1000 * explorer.numbers["coverage"]), 1000, 0.9)
    assert explorer.numbers["below"] > 5 * explorer.numbers["above"]


def test_multipliers_and_the_darts_needed():
    assert stats.norm.ppf([0.975, 0.75]).tolist() == [printed("1.96"), printed("0.674")]
    assert 2 * stats.norm.sf(1) == pytest.approx(1 / 3, abs=0.02)
    assert (1.96 * 4 * stats.bernoulli(np.pi / 4).std() / 0.001) ** 2 == printed("10.4e6")


@pytest.mark.parametrize(
    ("parent", "rho", "median"),
    [
        ("exponential", 0, 0.006745),
        ("uniform", 0, 0.006745 / 12**0.5),
        ("exponential", 0.9, 0.006745 * 19**0.5),
        ("Cauchy", 0, 1),
    ],
)
def test_median_errors(parent, rho, median):
    # The median of 100 runs is itself uncertain by 12 to 16 per cent.
    assert explore.clt_error(10_000, parent, rho).numbers["error"] == pytest.approx(median, rel=0.5)


def test_pareto():
    pareto = stats.pareto(1.5)
    assert (pareto.mean(), pareto.var(), pareto.pdf(4)) == pytest.approx((3, np.inf, 1.5 / 32))
    few, many = (np.median(abs(lk.sample_means(pareto, n, 1500, rng=n) - 3)) for n in (50, 5000))
    assert np.log(many / few) / np.log(100) == pytest.approx(-1 / 3, abs=0.04)
    below, above = misses(pareto, 5000, 1.96, 1000)
    assert below > 0.15 > 0.01 > above


def test_effective_sample_size():
    lags = np.subtract.outer(np.arange(200), np.arange(200))
    explorer = explore.clt_error(200, rho=0.9)
    assert explorer.numbers["ess"] == to_digits(f"{1 / np.mean(0.9 ** abs(lags)):.1f}")
    explorer.set(n=10_000)
    assert explorer.numbers["ess"] == printed("527")
    assert printed("4.4") == 19**0.5
    assert 1 - 2 * stats.norm.sf(1.96 / 19**0.5) == printed("0.35")


def test_the_written_question():
    assert integrate.quad(lambda x: x ** (-2 / 3), 0, 1)[0] == pytest.approx(3)
    assert stats.pareto(1.5).isf(0.3) == pytest.approx(0.3 ** (-2 / 3))


@pytest.mark.parametrize("parent", [stats.Normal(mu=5, sigma=2), stats.poisson(4)])
def test_a_parent_of_the_class_s_own(parent):
    explorer = explore.clt_means(100, parent)
    assert explorer.numbers["theory"] == pytest.approx(0.2)
    assert explorer.numbers["sd"] == pytest.approx(stated("0.2"), rel=0.1)


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (explore.clt_means, {"parent": "gamma"}, "one of 'exponential'"),
        (explore.clt_means, {"parent": np.exp}, "SciPy distribution"),
        (explore.clt_means, {"parent": stats.bernoulli(0)}, "only one value"),
        (explore.clt_means, {"n": 10**6}, "lk.sample_means"),
        (explore.clt_intervals, {"n": 1}, "at least 2"),
        (explore.clt_intervals, {"level": 95}, r"like 0\.95"),
        (explore.clt_intervals, {"parent": stats.cauchy()}, "finite variance"),
        (explore.clt_error, {"rho": 1}, "less than 1"),
    ],
)
def test_bad_arguments(make, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make(**arguments)


def test_many_pareto_draws_still_cover_only_four_times_in_five():
    rng, n, trials, covered = np.random.default_rng(0), 10_000, 2000, 0
    for _ in range(trials):
        x = 1 + rng.pareto(1.5, n)
        covered += abs(x.mean() - 3) <= 1.96 * x.std(ddof=1) / np.sqrt(n)
    assert covered / trials == pytest.approx(stated("0.80"), abs=0.04)


def test_the_bimodal_parent_keeps_its_first_name():
    explorer = explore.clt_means(10)
    explorer.set(parent="two humps")
    assert explorer.controls["parent"].label == "bimodal"
    for name in ("two humps", "bimodal"):
        assert explore.clt_means(10, name).readout == explorer.readout


def test_problem_a():
    x = 2.5 + np.resize([-1, 1], 400) * 3.99**0.5
    assert (x.sum(), x @ x) == pytest.approx((stated("1,000"), stated("4,096")))
    assert (x.std(ddof=1), stats.sem(x)) == pytest.approx((2, stated("0.1")))
    narrow, wide = (stats.norm.interval(level, x.mean(), stats.sem(x)) for level in (0.95, 0.99))
    assert narrow == (printed("2.304"), printed("2.696"))
    assert wide == (printed("2.242"), printed("2.758"))
    assert stats.binom(20, 0.05).sf(0) == printed("0.64")


def test_problem_b():
    def tails(n, limit):
        """The exact probability, from the distribution of a sum of uniforms."""
        return 2 * stats.irwinhall(n).cdf(n / 2 - limit)

    assert tails(1200, 15) == printed("0.134")
    assert stats.irwinhall(1200).var() / 15**2 == printed("0.444")
    assert tails(int(stated("312")), 10) < 0.05 < tails(313, 10)
    assert printed("312.4") == (10 / 1.96) ** 2 / stats.uniform.var()


def test_problem_c():
    n = 2000
    weights = np.convolve(np.full(n, 1 / n), [0.5, 0.5])  # of each draw, in the student's mean
    assert weights @ weights == pytest.approx(1 / n, rel=1e-3)
    half_width = 1.96 * np.sqrt(0.5 / n / (weights @ weights))
    assert half_width == printed("1.386")
    assert 1 - 2 * stats.norm.sf(half_width) == printed("0.834")
    x = np.random.default_rng(0).normal(size=(4000, 501))
    averages = (x[:, 1:] + x[:, :-1]) / 2
    covered = abs(averages.mean(axis=1)) <= 1.96 * stats.sem(averages, axis=1)
    assert_share(covered.sum(), 4000, stated("0.834"))


def test_problem_d():
    def rate_estimate(n):
        """The exact distribution of 1 / mean, for n exponential draws with rate 2."""
        return stats.invgamma(n, scale=2 * n)

    assert rate_estimate(10_000).std() == pytest.approx(2 / 100, rel=1e-3)
    assert rate_estimate(100).std() == printed("0.2")
    assert stats.norm.interval(0.95, 2, 0.2) == (printed("1.608"), printed("2.392"))
    assert stats.chi2(1).ppf(0.95) == printed("3.84")
