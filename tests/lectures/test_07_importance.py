"""The numbers that lecture 7 states, and what its explorers say."""

import warnings

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import lecturekit as lk
from lecturekit import explore
from lecturekit.classroom.course import find_lecture
from lecturekit.classroom.notebooks import read_notebook
from lecturekit.core.importance import pareto_k
from tests.cells import functions_of, task_results
from tests.truth import assert_covers, printed, stated, to_digits

NORMAL = stats.norm()
INSIDE = stats.norm(2, 0.7).cdf(np.pi) - stats.norm(2, 0.7).cdf(0)


@pytest.fixture(scope="module")
def lecture():
    return functions_of("07_importance", normal=NORMAL)


def source_of(cell_id):
    cells = read_notebook(find_lecture("07_importance")).cells
    return next(cell.source for cell in cells if cell.id == cell_id)


def cut(sigma):
    mass = NORMAL.cdf((np.pi - 2) / sigma) - NORMAL.cdf(-2 / sigma)
    return lambda x: np.exp(-(((x - 2) / sigma) ** 2) / 2) / (sigma * np.sqrt(2 * np.pi) * mass)


def spread(g, n=1000):
    square = integrate.quad(lambda x: (x * np.sin(x)) ** 2 / g(x), 0, np.pi)[0]
    return np.sqrt((square - np.pi**2) / n)


def under_new_draws(explorer, *names, times=15):
    rows = []
    for _ in range(times):
        rows.append([explorer.numbers[name] for name in names])
        explorer.new_draws()
    return [np.array(column) for column in zip(*rows, strict=True)]


def test_the_mean_of_a_beta():
    f, g = stats.beta(2, 4), stats.expon()
    square = integrate.quad(lambda x: (x * f.pdf(x)) ** 2 / g.pdf(x), 0, 1)[0]
    assert np.sqrt(square - 1 / 9) / 100 == printed("a standard error of «0.0039»")
    assert np.sqrt(square - 1 / 9) / 100 == to_digits("0.0039248")
    assert (f.std() / 100, g.sf(1)) == (
        printed("itself would give «0.0018»"),
        printed("About «37%» of the draws"),
    )
    result = lk.importance_estimate(lambda x: x, f, g, 10_000, rng=0)
    assert result.stderr == pytest.approx(0.0039248, rel=0.03)


def test_proposals_for_x_sin_x():
    uniform = spread(lambda x: 1 / np.pi)
    assert (uniform, spread(cut(0.7))) == (
        printed("deviations are «0.0624» and"),
        printed("0.0624 and «0.0155». So"),
    )
    assert (uniform, spread(cut(0.7))) == (to_digits("0.062433"), to_digits("0.015473"))
    assert spread(cut(0.4)) == to_digits("0.2046")
    assert (uniform / spread(cut(0.7))) ** 2 == printed("as useful as «16» uniform draws")
    assert spread(cut(0.4)) == printed("It rises to «0.205»")
    assert spread(cut(2)) == printed("deviation is «0.053», compared with 0.062")
    assert all(spread(cut(sigma)) < uniform for sigma in (1, 3, 30))
    best = optimize.minimize_scalar(lambda s: spread(cut(s)), bounds=(0.5, 1.5))
    assert best.x == to_digits("0.7223")
    assert best.x == printed(r"The best \sigma is «0.72»")
    assert 1 / (np.pi * cut(0.7)(0)) == pytest.approx(
        stated("rises to about «30» at the left"), rel=0.05
    )
    x = np.linspace(0, np.pi, 1000)
    assert np.max(x * np.sin(x) / cut(0.4)(x)) == pytest.approx(
        stated("terms are now about «1,000»"), abs=50
    )


def test_draws_that_fall_outside():
    assert (INSIDE, np.pi / INSIDE) == (to_digits("0.946401"), to_digits("3.3195"))
    assert spread(stats.norm(2, 0.7).pdf) == to_digits("0.028494")
    assert (INSIDE, np.pi / INSIDE) == (
        printed("A proportion c = «0.9464»"),
        printed(r"\pi/c = «3.32»"),
    )
    assert spread(stats.norm(2, 0.7).pdf) == printed("deviation is then «0.0285»")
    assert spread(cut(0.7), 1000 * INSIDE) == printed("deviation of about «0.0159»")


def test_a_narrow_proposal_s_intervals_cover_too_little():
    x = stats.truncnorm(-5, (np.pi - 2) / 0.4, 2, 0.4).rvs((2000, 1000), random_state=0)
    terms = x * np.sin(x) / cut(0.4)(x)
    errors = (terms.mean(axis=1) - np.pi) / stats.sem(terms, axis=1)
    assert np.mean(abs(errors) < 1.96) == pytest.approx(
        stated("Only about «85%» of the 95% intervals"), abs=0.025
    )
    assert np.mean(errors < -1.96) > 10 * np.mean(errors > 1.96)
    assert np.mean(terms.max(axis=1) < 300) > 0.5


@pytest.mark.parametrize(("sigma", "coverage"), [(0.7, 95), (0.4, 85), (2, 95)])
def test_the_proposal_explorer(sigma, coverage):
    explorer = explore.importance_proposal(sigma=sigma)
    assert explorer.numbers["theory"] == pytest.approx(spread(cut(sigma)), rel=1e-3)
    assert explorer.numbers["uniform"] == to_digits("0.0624")
    assert ("Worse than uniform" in explorer.lesson) == (sigma == 0.4)
    sd, covered = under_new_draws(explorer, "sd", "coverage", times=8)
    assert sd[:, 0].mean() == pytest.approx(spread(cut(sigma)), rel=0.1)
    assert 100 * covered.mean() == pytest.approx(coverage, abs=2.5)


def test_the_proposal_explorer_errs_only_by_chance_and_says_by_how_much():
    explorer = explore.importance_proposal()
    sd, doubt = under_new_draws(explorer, "sd", times=30)[0].T
    assert stats.kstest((sd - spread(cut(0.7))) / doubt, "norm").pvalue > 1e-4
    assert sd.mean() == pytest.approx(spread(cut(0.7)), rel=0.015)
    explorer.set(centre=0, sigma=0.3)
    assert "underestimate the spread" in explorer.lesson


def test_an_integrand_of_the_class_s_own():
    explorer = explore.importance_proposal(0, 10, integrand=lambda x: x**3, bounds=(-10, 20))
    assert explorer.numbers["sd"].value == pytest.approx(explorer.numbers["theory"], rel=0.15)


def test_the_rare_event():
    mu = NORMAL.sf(4.5)
    assert mu == to_digits("3.397673e-6")
    assert (mu, 100 / mu) == (
        printed(r"P(X > 4.5) is «3.4 \times 10^{-6}»"),
        printed("or about «29 million» draws"),
    )
    explorer = explore.importance_rare_event()
    for shift in (3, 4.5):
        square = integrate.quad(
            lambda x, s=shift: NORMAL.pdf(x) ** 2 * np.exp(x - s), 4.5, 20, epsabs=0
        )[0]
        gain = mu * (1 - mu) / (square - mu**2)
        explorer.set(shift=shift)
        assert explorer.numbers["gain"] == pytest.approx(gain, abs=0.5)
    assert gain / 1000 == printed("has been divided by «174»,000")
    assert np.sqrt((square - mu**2) / 1000) / mu == printed("a relative error of about «4%»")
    assert stats.expon(3).cdf(4.5) == printed("because «78%» of the draws miss")


def tail_variance(g):
    def integrand(x):
        return np.exp(2 * NORMAL.logpdf(x) - g.logpdf(x))

    return integrate.quad(integrand, 4.5, 20, epsabs=0)[0] - NORMAL.sf(4.5) ** 2


def test_better_proposals_for_the_rare_event(lecture):
    counting, explorer = NORMAL.sf(4.5) * NORMAL.cdf(4.5), explore.importance_rare_event()
    gains = {}
    for rate in (1, 4.5, 10):
        gains[rate] = counting / tail_variance(stats.expon(4.5, 1 / rate))
        explorer.set(rate=rate)
        assert gains[rate] == pytest.approx(explorer.numbers["gain"], rel=1e-4)
    assert (gains[4.5] / gains[1], gains[4.5]) == (
        printed("falls by a factor of «235»"),
        printed("then «41 million» times smaller"),
    )
    assert gains[10] < gains[1]
    assert counting / tail_variance(stats.norm(4.5)) / 1000 == printed(
        "variance is «58»,000 times smaller"
    )
    rng = np.random.default_rng(0)
    for g in (stats.expon(4.5), stats.expon(4.5, 1 / 4.5), stats.norm(4.5)):
        result = lecture["importance"](lecture["beyond"], NORMAL.pdf, g, 200_000, rng)
        assert result.n * result.stderr**2 == pytest.approx(tail_variance(g), rel=0.1, abs=0)


def test_a_shift_beyond_the_event():
    explorer = explore.importance_rare_event(shift=5)
    assert NORMAL.sf(5) / NORMAL.sf(4.5) == printed("which is «8.4%» of the exact value")
    assert explorer.numbers["percent"] == to_digits("8.4")
    errors = [
        lk.importance_estimate(lambda x: 1, NORMAL.pdf, stats.expon(shift), 10_000, rng=0).stderr
        for shift in (4.5, 5)
    ]
    assert errors[0] / errors[1] == pytest.approx(stated("about «ten» times smaller"), rel=0.15)


def test_the_bias_of_self_normalising():
    slope = -integrate.quad(lambda x: stats.beta.pdf(x, 2, 4) ** 2 * (x - 1 / 3), 0, 1)[0]
    assert slope == printed("a bias of «0.053»/N")
    x = np.random.default_rng(0).random((100_000, 40))
    errors = np.average(x, axis=1, weights=x * (1 - x) ** 3) - 1 / 3
    assert errors.mean() == pytest.approx(slope / 40, abs=4 * stats.sem(errors))


@pytest.mark.parametrize(
    ("proposal", "n", "share"),
    [(stats.uniform(), 10_000, 0.039), (stats.beta(600, 400), 1000, 0.87)],
)
def test_the_coin(proposal, n, share):
    def log_f(x):
        return 1200 * np.log(x) + 800 * np.log(1 - x)

    exact = stats.beta(1201, 801).mean()
    assert (exact, log_f(0.6)) == (
        printed("1201/2002 = «0.5999»"),
        printed("only about e^{«-1346»}"),
    )
    assert np.log(np.nextafter(0, 1)) == printed("number is about e^{«-744»}")
    runs = [
        lk.importance_estimate(
            lambda x: x, log_f, proposal, n, self_normalize=True, log=True, rng=seed
        )
        for seed in range(100)
    ]
    assert_covers(runs, exact)
    assert np.mean([run.ess for run in runs]) / n == pytest.approx(share, rel=0.03)


def limit(sigma):
    def integrand(x):
        return np.exp(2 * NORMAL.logpdf(x) - stats.norm.logpdf(x, 0, sigma))

    return 1 / integrate.quad(integrand, -30, 30)[0]


def test_the_limit_of_the_effective_sample_size():
    explorer = explore.importance_collapse(n=100_000)
    for sigma in (0.9, 1, 1.5, 2.5):
        explorer.set(sigma=sigma)
        assert explorer.numbers["limit"] == pytest.approx(limit(sigma))
        assert explorer.numbers["ess_share"] == pytest.approx(limit(sigma), abs=0.01)
        assert not explorer.lesson
    assert (limit(2.5), limit(1.1) ** 100) == (
        printed("the ESS is still «54%» of N"),
        printed("At D = 100 it is «22%»"),
    )
    assert limit(1.1) ** -1000 / 1e6 == printed("is one in «four» million")
    assert limit(1.1) == printed("this limit is «0.985» in one dimension")


def test_collapse():
    explorer = explore.importance_collapse(sigma=0.4)
    assert "infinite variance" in explorer.lesson
    share, k, estimates = under_new_draws(explorer, "ess_share", "k", "estimate", times=40)
    value = estimates[:, 0]
    assert np.median(share) == pytest.approx(stated("typically only «3%» or 4% of N"), abs=0.015)
    assert np.median(k) == pytest.approx(1 - 0.4**2, abs=0.1)
    assert 1 - np.median(value) == pytest.approx(1 / 3, abs=0.05)
    assert value.max() > 1
    assert stats.halfnorm(0, 0.4).ppf(0.5**1e-4) == printed(r"reach only to about \pm «1.6»")


def test_what_the_heaviest_draws_hold(lecture):
    x = np.random.default_rng(0).normal(0, 0.4, (100, 10_000))
    log_w = NORMAL.logpdf(x) - stats.norm.logpdf(x, 0, 0.4)
    shares = [np.sort(lecture["normalise"](row))[-100:].sum() for row in log_w]
    assert np.median(shares) == pytest.approx(stated("100 typically have «25%»"), abs=0.03)


def test_the_first_run_of_the_collapse_is_typical():
    x = np.random.default_rng(0).normal(0, 0.4, (200, 10_000))
    w = np.exp(x**2 / (2 * 0.4**2) - x**2 / 2)
    shares, estimates = w.mean(axis=1) ** 2 / np.mean(w**2, axis=1), np.average(x**2, 1, w)
    opening = eval(source_of("ac3032a4")).numbers
    assert 0.35 < np.mean(shares < opening["ess_share"]) < 0.65
    assert 0.35 < np.mean(estimates < opening["estimate"].value) < 0.65


def test_the_picture_of_the_effective_sample_size_is_typical(lecture):
    names = dict(lecture)
    exec(source_of("importance_ess_picture").partition("about =")[0], names)
    z = np.vstack([names["noise"], np.random.default_rng(0).standard_normal((500, 100))])
    for centre in (1, 2):
        w = np.exp(-centre * z)
        ess = w.sum(axis=1) ** 2 / np.sum(w**2, axis=1)
        assert 0.3 < np.mean(ess < ess[0]) < 0.7


def test_the_last_proposal_of_the_picture_gives_equal_terms():
    x = np.linspace(0.05, 0.95, 10)
    assert x * stats.beta.pdf(x, 2, 4) / stats.beta.pdf(x, 3, 4) == pytest.approx([1 / 3] * 10)


def test_the_task():
    given, solved = (names["my_estimate"] for names in task_results("07_importance"))
    mu = NORMAL.sf(3)
    assert (mu, mu) == (printed("P(X > 3) = «0.00135»"), printed("estimate is near «0.00135»"))
    assert abs(given.value - stated("under g, which is «0.5»")) < 3 * given.stderr
    assert abs(solved.value - mu) < 3 * solved.stderr
    square = integrate.quad(lambda x: NORMAL.pdf(x) ** 2 / NORMAL.pdf(x - 3), 3, 15, epsabs=0)[0]
    error = printed("a relative error of about «6%»")
    assert (np.sqrt((square - mu**2) / 1000) / mu, solved.stderr / solved.value) == (error, error)


def test_uniform_weights_have_a_negative_k():
    log_w = np.log(np.random.default_rng(0).random((20, 10_000)))
    k = np.mean([pareto_k(row) for row in log_w])
    assert k == pytest.approx(stated("the exponent is 1, so k = «-1»"), abs=0.1)


def test_the_sign_and_the_noise_of_k():
    assert under_new_draws(explore.importance_collapse(2.5), "k")[0].max() < 0
    log_w = np.random.default_rng(0).exponential(0.5, (300, 1000))  # a Pareto tail with k = 1/2
    assert np.std([pareto_k(row) for row in log_w]) == pytest.approx(
        stated("standard error is about «0.15»"), abs=0.025
    )


def test_the_mean_weight_finds_a_tenth_missing_but_not_a_hundredth(lecture):
    rng = np.random.default_rng(0)

    def runs(f, sigma):
        g = stats.norm(0, sigma)
        return [lecture["importance"](lambda x: 1, f, g, 1000, rng) for _ in range(100)]

    def shortfalls(f):
        return [(1 - run.value) / run.stderr for run in runs(f, 1.5)]

    tenth = shortfalls(lecture["bimodal"])
    assert np.median(tenth) == printed("typically «eight» standard errors below")
    assert np.quantile(tenth, 0.05) > 4  # a rare run does touch the second mode
    assert np.median(shortfalls(lambda x: 0.99 * NORMAL.pdf(x) + 0.01 * NORMAL.pdf(x - 10))) < 1.2
    assert_covers(runs(lecture["bimodal"], 8), 1)


def test_resampling(lecture):
    rng, picks = np.random.default_rng(0), []
    for x in rng.random((400, 10_000)):
        picks.append(rng.choice(x, 2000, p=lecture["normalise"](lecture["log_posterior"](x))))
    exact = stats.beta(1201, 801).ppf([0.025, 0.975])
    assert np.quantile(picks, [0.025, 0.975]) == pytest.approx(exact, abs=2e-4)
    naive = stats.sem(picks, axis=1).mean()
    assert naive / np.mean(picks, axis=1).std() == pytest.approx(0.5, abs=0.1)


def test_a_target_cut_short(lecture):
    def estimate(f):
        g = stats.expon()
        return lk.importance_estimate(lambda x: x, f, g, 10_000, self_normalize=True, rng=0)

    with pytest.warns(RuntimeWarning, match="nothing is proposed"):
        doubted = estimate(lecture["bell"])
    with warnings.catch_warnings(action="error"):
        assert estimate(lambda x: lecture["bell"](x) * (x >= 0)).value == doubted.value
    assert stats.halfnorm.mean() == printed(r"\sqrt{2/\pi} = «0.798»")
    assert abs(doubted.value - stats.halfnorm.mean()) < 4 * doubted.stderr


def test_good_diagnostics_prove_nothing():
    def bimodal(x):
        return 0.9 * NORMAL.pdf(x) + 0.1 * NORMAL.pdf(x - 10)

    narrow, wide = (
        [lk.importance_estimate(lambda x: x, bimodal, g, 1000, rng=seed) for seed in range(100)]
        for g in (stats.norm(0, 1.5), stats.norm(0, 8))
    )
    least = stated("the ESS is over «800»")
    fooled = [r.ess > least and r.pareto_k < 0 and 1 - r.value > 24 * r.stderr for r in narrow]
    assert np.mean(fooled) > 0.95
    assert_covers(wide, 1)


def test_the_written_question():
    def values(**options):
        arguments = lambda x: abs(x) < 1, stats.cauchy(), NORMAL, 10_000
        return [lk.importance_estimate(*arguments, rng=seed, **options).value for seed in range(50)]

    assert values() == pytest.approx([0.5] * 50, abs=0.015)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        assert np.median(values(self_normalize=True)) == pytest.approx(
            stated(r"0.5/0.85 \approx «0.59»"), abs=0.015
        )
    assert 2 * stats.cauchy.sf(4) == printed("and «16%» of the Cauchy's")


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (explore.importance_proposal, {"sigma": 0}, "positive"),
        (explore.importance_proposal, {"centre": 2, "bounds": (0, 1)}, "around centre"),
        (explore.importance_proposal, {"integrand": lambda x: 1}, "constant"),
        (explore.importance_rare_event, {"threshold": 50}, "between 1 and 10"),
        (explore.importance_rare_event, {"rate": 0}, "rate"),
        (explore.importance_collapse, {"n": 3}, "at least 25"),
    ],
)
def test_bad_arguments(make, arguments, message):
    with pytest.raises(ValueError, match=message):
        make(**arguments)


def test_problem_a():
    x = np.array([0.3, 0.6, 0.7, 0.9])
    w = x**2 / stats.beta(2, 1).pdf(x)
    w_bar, mean = w / w.sum(), np.average(x, weights=w)
    assert tuple(w) == printed("four weights are «0.15», «0.30», «0.35» and «0.45»")
    assert tuple(w_bar) == printed("weights are «0.12», «0.24», «0.28» and «0.36»")
    assert (w.sum(), w.mean(), mean) == (
        printed("Their sum is «1.25»"),
        printed("Their mean, «0.3125», is"),
        printed("x_i = «0.70», while"),
    )
    variance = w_bar**2 @ (x - mean) ** 2
    assert (variance, variance**0.5) == (
        printed("0.2^2 = «0.008064»"),
        printed("its square root, «0.090»"),
    )
    assert (w_bar @ w_bar, w.sum() ** 2 / (w @ w)) == (
        printed("add up to «0.28»"),
        printed("1/0.28 = «3.57»"),
    )
    assert stats.beta(3, 1).mean() == 3 / 4


def test_problem_b():
    def mean_square(beta, power, end=np.inf):
        def integrand(x):
            return (x**power * stats.pareto.pdf(x, 3)) ** 2 / stats.pareto.pdf(x, beta)

        return integrate.quad(integrand, 1, end)[0]

    for beta in (1, 2, 3):
        assert mean_square(beta, 1) == pytest.approx(9 / (beta * (4 - beta)))
        assert mean_square(beta, 0) == pytest.approx(9 / (beta * (6 - beta)))
    assert mean_square(2, 1) == pytest.approx(stats.pareto(3).mean() ** 2)
    assert (stats.pareto(3).var(), 1 / mean_square(5, 0)) == (
        printed("gives the variance «0.75»"),
        printed("5/9 = «0.556»"),
    )
    assert mean_square(5, 1, end=1000) > 9 * mean_square(5, 1, end=100)


def test_problem_c():
    hit, weight = stats.bernoulli(0.01), 0.2 / 0.01
    bias = 5 * hit.mean() - 0.2
    assert (5 * hit.mean(), bias, -bias / 0.2) == (
        printed(r"0.01 \times 5 = «0.05»"),
        printed("the bias is «-0.15»"),
        printed("estimate is «75%» too low"),
    )
    assert (weight**2 * hit.var(), 25 * hit.var()) == (
        printed(r"20^2 \times 0.01 \times 0.99 = «3.96»"),
        printed(r"5^2 \times 0.01 \times 0.99 = «0.2475»"),
    )
    hits = stats.binom(1000, 0.01)
    errors = [hits.expect(lambda k, w=w: (w * k / 1000 - 0.2) ** 2) for w in (weight, 5)]
    assert errors == [printed("3.96/N = «0.00396»"), printed("0.15^2 = «0.0227»")]


def test_problem_d():
    weighted = integrate.quad(lambda x: (2 * x * (x - 2 / 3)) ** 2, 0, 1)[0]
    rejected = 2 * stats.beta(2, 1).var()
    assert (weighted, rejected) == (
        printed(r"135 N} = \frac{«0.0593»}"),
        printed("1/(9N) = «0.1111»/N"),
    )
    x, u = np.random.default_rng(0).random((2, 4000, 300))
    for w, variance in ((2 * x, weighted), (u < x, rejected)):
        assert 300 * np.average(x, axis=1, weights=w).var() == pytest.approx(variance, rel=0.1)
