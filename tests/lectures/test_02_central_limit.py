"""The numbers that lecture 2 states, and what its explorers say."""

import warnings

import numpy as np
import pytest
from scipy import integrate, stats

import lecturekit as lk
from lecturekit import explore
from tests.cells import functions_of, task_results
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
    assert covers(stats.expon(), 10, 1.96, rng).mean() == pytest.approx(
        stated("is about «87%» at N = 10"), abs=0.007
    )


def test_which_ways_of_stopping_spoil_the_coverage():
    watch, rng = LECTURE["watch"], np.random.default_rng(0)
    fixed, narrow, excludes = np.mean([watch(rng) for _ in range(4000)], axis=0)
    assert (fixed, narrow) == pytest.approx(
        2 * [stated("The «95%» is the confidence level")], abs=0.012
    )
    assert excludes == pytest.approx(stated("So in about «50%» of all runs"), abs=0.05)


def test_what_a_skewness_of_a_fifth_does_to_the_tails():
    mean = stats.gamma(100, scale=0.01)
    assert mean.stats("s") == printed(r"it is 2/\sqrt{100} = «0.2»")
    assert stats.gamma(10).stats("s") == printed(r"skewness 2/\sqrt{10} = «0.63»")
    tails = "then have probabilities «1.9%» and «3.0%»"
    assert (mean.cdf(1 - 0.196), mean.sf(1 + 0.196)) == printed(tails)
    hits = stats.binom(1176, 0.02)
    low, high = hits.mean() + np.array([-1.96, 1.96]) * hits.std()
    assert (hits.cdf(low), hits.sf(high)) == pytest.approx(stated(tails), abs=0.006)


def test_the_top_of_the_interval_is_no_safe_limit():
    below, _ = misses(stats.expon(), 10, stats.t(9).ppf(0.975), 200_000)
    assert 0.09 < below < stated("exceeds the upper end of the interval in about «10%» of trials")


def test_coverage_when_draws_repeat():
    rng, trials, n = np.random.default_rng(0), 1000, 3000
    last_fresh = np.maximum.accumulate(np.arange(n) * (rng.random((trials, n)) >= 0.9), axis=1)
    runs = np.take_along_axis(rng.exponential(size=(trials, n)), last_fresh, axis=1)
    with pytest.warns(RuntimeWarning, match="Neighbouring values"):
        low, high = np.transpose([lk.estimate_mean(x).interval() for x in runs])
    assert_share(np.sum((low <= 1) & (high >= 1)), trials, stated("its coverage is about «35%»"))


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
    assert (means.mean(), means.std()) == pytest.approx(
        stated(r"\mu = «1», and its standard deviation, \sigma/\sqrt N = «0.1»"), abs=0.012
    )


def test_the_tails_of_a_mean_of_ten_exponentials():
    mean, reach = stats.gamma(10, scale=0.1), 1.96 / 10**0.5
    assert (mean.sf(1 + reach), mean.cdf(1 - reach)) == printed(
        "«3.9%» lie above 1.96, and only «0.6%» lie below"
    )
    explorer = explore.clt_means(10)
    assert_share(round(1000 * explorer.numbers["above"]), 1000, mean.sf(1 + reach))
    assert_share(round(1000 * explorer.numbers["below"]), 1000, mean.cdf(1 - reach))


@pytest.mark.parametrize(
    ("parent", "claim"),
    [
        (stats.uniform(), "about «5» for the uniform"),
        (stats.dweibull(4), "about «10» for the bimodal"),
    ],
)
def test_symmetric_parents_are_soon_normal(parent, claim):
    n = int(stated(claim))
    z = (lk.sample_means(parent, n, 100_000, rng=0) - parent.mean()) * n**0.5 / parent.std()
    assert stats.kstest(z, stats.norm.cdf).statistic < 0.015


@pytest.mark.parametrize(
    ("parent", "row"),
    [
        (stats.expon(), "| exponential | «2» | «100» |"),
        (stats.lognorm(1), "normal Z | «6.18» | «956» |"),
        (stats.bernoulli(0.02), "| rare Bernoulli | «6.86» | «1,176» |"),
    ],
)
def test_the_table_of_skewness(parent, row):
    assert (parent.stats("s"), (parent.stats("s") / 0.2) ** 2) == printed(row)


def test_the_rough_rule():
    needed = [25 * parent.stats("s") ** 2 for parent in (stats.expon(), stats.bernoulli(0.02))]
    claim = stated("This is «100» for the exponential, and about «1,200» for the rare Bernoulli")
    assert needed == pytest.approx(claim, rel=0.025)


def test_the_task():
    given, solved = task_results("02_central_limit")
    assert (given["my_coverage"], solved["my_coverage"]) == printed("rises from «69%» to «90%»")
    for names, z in ((given, 1), (solved, stats.norm.isf(0.05))):
        assert_share(round(10_000 * names["my_coverage"]), 10_000, 1 - 2 * stats.t(99).sf(z))
    assert 1 - 2 * stats.t(99).sf(stats.norm.ppf(0.9)) == printed("it is only about «80%», because")


def test_the_rare_bernoulli():
    assert stats.binom.pmf(0, 10, 0.02) == printed("0.98^{10} = «0.82»")
    assert stats.binom.sf(0, 10, 0.02) == printed("The coverage is «18%»")
    assert stats.binom.pmf(0, 30, 0.02) > 0.5
    assert "only a few values" in explore.clt_means(30, "rare Bernoulli").lesson
    explorer = explore.clt_intervals(10, parent="rare Bernoulli")
    assert_share(explorer.numbers["below"], 1000, 0.98**10)
    assert "coverage is below the level" in explorer.lesson


@pytest.mark.parametrize(
    ("n", "multiplier", "coverage"),
    [
        (10, 1.96, "is about «87%» at N = 10"),
        (10, stats.t(9).ppf(0.975), "the coverage is about «90%» at N = 10"),
        (100, 1.96, "and «94%» at N = 100"),
    ],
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
    assert stats.norm.ppf(0.975) == printed("and «1.96» is the critical value")
    assert stats.norm.ppf(0.75) == printed("lie within «0.674» standard deviations")
    assert 2 * stats.norm.sf(1) == pytest.approx(1 / stated("about one trial in «three»"), abs=0.02)
    assert (1.96 * 4 * stats.bernoulli(np.pi / 4).std() / 0.001) ** 2 == printed(
        "or «10.4 million», darts"
    )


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
    assert explorer.numbers["ess"] == printed("is only about «527»")
    tau = 1 + 2 * np.sum(0.9 ** np.arange(1, 1000))
    assert tau == printed(r"0.9^k, and \tau \approx «19»")
    assert tau**0.5 == printed(r"\approx «4.4» times too short")
    assert tau**0.5 == printed(r"\approx «4.4» times the error")
    assert 1.96 / tau**0.5 == printed("= «0.45» true standard errors")
    assert 1 - 2 * stats.norm.sf(1.96 / 19**0.5) == printed("its coverage is about «35%»")


def test_the_written_question():
    assert integrate.quad(lambda x: x ** (-2 / 3), 0, 1)[0] == pytest.approx(3)
    assert stats.pareto(1.5).isf(0.3) == pytest.approx(0.3 ** (-2 / 3))


@pytest.mark.parametrize("parent", [stats.Normal(mu=5, sigma=2), stats.poisson(4)])
def test_a_parent_of_the_class_s_own(parent):
    explorer = explore.clt_means(100, parent)
    assert explorer.numbers["theory"] == pytest.approx(0.2)
    assert explorer.numbers["sd"] == pytest.approx(0.2, rel=0.1)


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
    assert covered / trials == pytest.approx(stated("it is still only about «80%»"), abs=0.04)


def test_the_bimodal_parent_keeps_its_first_name():
    explorer = explore.clt_means(10)
    explorer.set(parent="two humps")
    assert explorer.controls["parent"].label == "bimodal"
    for name in ("two humps", "bimodal"):
        assert explore.clt_means(10, name).readout == explorer.readout


def test_problem_a():
    x = 2.5 + np.resize([-1, 1], 400) * 3.99**0.5
    assert (x.sum(), x @ x) == pytest.approx(
        stated("Their sum is «1,000», and the sum of their squares is «4,096»")
    )
    assert (x.std(ddof=1), stats.sem(x)) == pytest.approx(
        stated(r"s = «2». The estimated standard error is 2/\sqrt{400} = «0.1»")
    )
    narrow, wide = (stats.norm.interval(level, x.mean(), stats.sem(x)) for level in (0.95, 0.99))
    assert narrow == printed("0.196, from «2.304» to «2.696»")
    assert wide == printed("0.258, from «2.242» to «2.758»")
    assert stats.binom(20, 0.05).sf(0) == printed("1 - 0.95^{20} = «0.64»")


def test_problem_b():
    def tails(n, limit):
        """The exact probability, from the distribution of a sum of uniforms."""
        return 2 * stats.irwinhall(n).cdf(n / 2 - limit)

    assert tails(1200, 15) == printed(r"\Phi(1.5)) = «0.134»")
    assert stats.irwinhall(1200).var() / 15**2 == printed("100/15^2 = «0.444»")
    assert tails(int(stated("the largest N is «312»")), 10) < 0.05 < tails(313, 10)
    assert printed("(10/1.96)^2 = «312.4»") == (10 / 1.96) ** 2 / stats.uniform.var()


def test_problem_c():
    n = 2000
    weights = np.convolve(np.full(n, 1 / n), [0.5, 0.5])  # of each draw, in the student's mean
    assert weights @ weights == pytest.approx(1 / n, rel=1e-3)
    half_width = 1.96 * np.sqrt(0.5 / n / (weights @ weights))
    assert half_width == printed("= «1.386» true standard errors")
    assert 1 - 2 * stats.norm.sf(half_width) == printed("(1.386) - 1 = «0.834»")
    x = np.random.default_rng(0).normal(size=(4000, 501))
    averages = (x[:, 1:] + x[:, :-1]) / 2
    covered = abs(averages.mean(axis=1)) <= 1.96 * stats.sem(averages, axis=1)
    assert_share(covered.sum(), 4000, stated("(1.386) - 1 = «0.834»"))


def test_problem_d():
    def rate_estimate(n):
        """The exact distribution of 1 / mean, for n exponential draws with rate 2."""
        return stats.invgamma(n, scale=2 * n)

    assert rate_estimate(10_000).std() == pytest.approx(2 / 100, rel=1e-3)
    assert rate_estimate(100).std() == printed("so the estimated standard error is «0.2»")
    assert stats.norm.interval(0.95, 2, 0.2) == printed("0.392, from «1.608» to «2.392»")
    assert stats.chi2(1).ppf(0.95) == printed("1.96^2 = «3.84»")


def test_the_first_means_shown_have_typical_tails():
    shown, total = explore.clt_means(10, seed=1).numbers, stats.gamma(10)
    reach = 1.96 * np.sqrt(10)
    assert shown["below"] == pytest.approx(total.cdf(10 - reach), abs=0.005)
    assert shown["above"] == pytest.approx(total.sf(10 + reach), abs=0.012)


def test_the_uniform_has_the_smaller_sigma():
    assert stats.uniform().std() == printed("which falls from 1 to «0.29»")
