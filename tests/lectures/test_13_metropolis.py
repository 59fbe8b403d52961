"""The numbers that lecture 13 states, and what its own code and its explorers give."""

import math
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import lecturekit as lk
from lecturekit import explore
from lecturekit.core.metropolis import effective_sample_size, metropolis_walk, split_r_hat
from lecturekit.explore import metropolis as explorers
from tests.cells import functions_of, task_results
from tests.truth import assert_follows, assert_share, printed, stated, to_digits

X = np.linspace(-6, 6, 801)
F = stats.norm.pdf(X) / stats.norm.pdf(X).sum()


LECTURE = SimpleNamespace(**functions_of("13_metropolis"))


@cache
def walk_on_a_grid(s):
    """Return the transition matrix of the walk on N(0, 1), and each state's acceptance rate."""
    moves = stats.norm.pdf(X, X[:, None], s) * (X[1] - X[0]) * np.minimum(1, F / F[:, None])
    return moves + np.diag(1 - moves.sum(axis=1)), moves.sum(axis=1)


def exact_tau(s, thinning=1):
    T = np.linalg.matrix_power(walk_on_a_grid(s)[0], thinning)
    return 2 * (F * X) @ np.linalg.solve(np.eye(len(X)) - T + F, X) - 1


def step_for(rate):
    return 2 / np.tan(np.pi * rate / 2)


def test_the_conjugate_prior_in_the_picture():
    theta = np.linspace(0.05, 0.95, 19)
    ratio = (
        stats.beta.pdf(theta, 2, 2) * stats.binom.pmf(7, 10, theta) / stats.beta.pdf(theta, 9, 5)
    )
    assert ratio == pytest.approx(ratio[0])


def test_three_states():
    f = np.array([0.1, 0.3, 0.6])
    T = LECTURE.transition_matrix(f, (1 - np.eye(3)) / 2)
    assert pytest.approx(np.array([[0, 6, 6], [2, 4, 6], [1, 3, 8]])) == 12 * T
    flows = 600 * f[:, None] * T
    assert flows == pytest.approx(flows.T)
    assert flows[np.triu_indices(3, 1)] == pytest.approx([30, 30, 90])  # as in the picture
    assert (flows[0, 1], flows[1, 0]) == pytest.approx(
        stated(r"= «30» copies move from 0 to 1, and 180 \times 1/6 = «30» move back")
    )
    assert np.linalg.matrix_power(T, 5)[0] == pytest.approx(f, abs=5e-4)


@pytest.mark.parametrize("column", range(4))
def test_the_table(column):
    s = stated("Step size s | «0.1» | «1» | «2.4» | «10» |")[column]
    rate = printed("Acceptance rate | «0.968» | «0.705» | «0.442» | «0.126» |")[column]
    assert F @ walk_on_a_grid(s)[1] == rate
    assert 2 / np.pi * np.arctan(2 / s) == rate
    assert exact_tau(s) == printed("time of x | «427» | «8.30» | «4.40» | «11.9» |")[column]
    rng = np.random.default_rng(0)
    chains = LECTURE.random_walk(LECTURE.log_normal, rng.standard_normal(20_000), s, 5, rng)
    assert_share(np.sum(chains[:, -1] != chains[:, -2]), 20_000, 2 / np.pi * np.arctan(2 / s))
    assert_follows(chains[:, -1], stats.norm.cdf)


def test_the_best_step_and_the_broad_peak():
    best = optimize.minimize_scalar(exact_tau, bounds=(1, 5), options={"xatol": 0.01})
    assert best.x == pytest.approx(stated("The step size «2.4» is about the best"), abs=0.1)
    assert exact_tau(2.4) < 1.001 * best.fun
    assert step_for(0.234) == printed("it needs s = «5.2», where")
    assert exact_tau(5.2) / best.fun == printed("is «1.5» times its minimum")
    rates = stated("any rate from «0.2» to «0.6» gives")
    assert max(exact_tau(step_for(rate)) for rate in rates) < 2 * best.fun
    assert exact_tau(step_for(0.98)) == pytest.approx(
        stated("would be about «1,000», and his ESS"), rel=0.1
    )  # exercise 13.5


def test_repeats_error_bars_and_thinning():
    leaving = F * walk_on_a_grid(2.4)[1]
    assert leaving @ X**2 / leaving.sum() == printed("have variance «1.133» instead of 1")
    assert leaving @ X**2 / leaving.sum() == printed("the variance would be «1.13» instead of 1")
    assert (exact_tau(2.4), exact_tau(2.4) ** 0.5) == printed(
        r"so \tau = «4.40», and \sqrt\tau = «2.1»"
    )
    assert (exact_tau(2.4) - 1) / 2 == printed("the bars add up to «1.7»")
    assert exact_tau(2.4) ** 0.5 == printed(r"a factor of \sqrt{4.40} = «2.1»")
    coverage = 2 * stats.norm.cdf(1.96 / exact_tau(2.4) ** 0.5) - 1
    assert coverage == printed("such an interval is «65%»")
    assert exact_tau(2.4, 10) == printed(r"independent, with \tau = «1.02»")
    assert 10 * exact_tau(2.4, 10) / exact_tau(2.4) == printed("= «2.3» times the variance")

    rng = np.random.default_rng(0)
    chains = LECTURE.random_walk(LECTURE.log_normal, rng.standard_normal(2000), 2.4, 1000, rng)
    assert chains[:, 1:][np.diff(chains) != 0].var() == pytest.approx(
        stated("have variance «1.133» instead of 1"), abs=0.01
    )
    tau = LECTURE.autocorrelation_time(chains)
    assert tau == pytest.approx(stated(r"the exact \tau is «4.40»"), rel=0.03)
    scores = abs(chains.mean(axis=1)) / stats.sem(chains, axis=1)
    assert_share(np.sum(scores < 1.96), 2000, coverage)
    assert_share(np.sum(scores < 1.96 * tau**0.5), 2000, 0.95)
    assert chains[:, ::10].mean(axis=1).var() / chains.mean(axis=1).var() == pytest.approx(
        stated("= «2.3» times the variance"), 0.1
    )


def test_the_hastings_ratio():
    there, back = stats.lognorm.pdf(5, 0.7, scale=2), stats.lognorm.pdf(2, 0.7, scale=5)
    assert back / there == pytest.approx(5 / 2)
    rng = np.random.default_rng(0)
    for factor, shape in ((1, 3), (0, 2)):

        def log_f(t, factor=factor):  # multiplying x is a random walk in t = ln x
            return LECTURE.log_gamma(np.exp(t)) + factor * t

        last = LECTURE.random_walk(log_f, np.zeros(10_000), 1, 100, rng)[:, -1]
        assert_follows(np.exp(last), stats.gamma(shape).cdf)


def test_the_proposal_that_multiplies_is_not_symmetric():
    ratio = stats.lognorm.pdf(1, 1, scale=3) / stats.lognorm.pdf(3, 1, scale=1)
    assert ratio == pytest.approx(stated("from 3 to 1 is «three» times its density"))


def test_the_task():
    before, after = task_results("13_metropolis")
    assert (before["x"].mean(), after["x"].mean()) == printed("changes from «2.0» to «3.0»")
    assert_follows(before["x"], stats.gamma(2).cdf)
    assert_follows(after["x"], stats.gamma(3).cdf)


def test_the_typical_set():
    rng = np.random.default_rng(0)
    x, z = rng.standard_normal((2, 20_000, 100))
    r = np.linalg.norm(x, axis=1)
    share, low, high = stated("«95%» of the draws have a distance between «8.6» and «11.4»")
    assert stats.chi(100).interval(share) == pytest.approx((low, high), abs=0.05)
    assert_share(np.sum((low < r) & (r < high)), len(r), share)
    peak = optimize.minimize_scalar(lambda r: -stats.chi.logpdf(r, 100), bounds=(5, 15))
    assert peak.x == pytest.approx(math.sqrt(99), abs=1e-3)
    for s in (0.24, 1):
        fall = stats.norm.logpdf(x).sum(axis=1) - stats.norm.logpdf(x + s * z).sum(axis=1)
        assert fall.mean() == pytest.approx(s**2 * 100 / 2, rel=0.02)
    assert np.mean(np.linalg.norm(x + z, axis=1) > high) > 0.99
    assert np.linalg.norm(1 + z, axis=1).mean() == pytest.approx(14.1, abs=0.05)  # the hypotenuse
    s = stated("At s = «0.5», nearly all are already rejected")
    assert np.minimum(1, np.exp(50 - np.sum((1 + s * z) ** 2, axis=1) / 2)).mean() < 0.02


def test_a_chain_leaves_the_mode_for_the_typical_set():
    rng = np.random.default_rng(0)
    moves = ((0.24 * rng.standard_normal((200, 100)), rng.random(200)) for _ in range(1500))
    for x, _ in metropolis_walk(lambda x: -(x * x).sum(axis=1) / 2, np.zeros((200, 100)), moves):
        r = np.linalg.norm(x, axis=1)
    assert_follows(r, stats.chi(100).cdf)


def test_redrawing_negative_proposals():
    def moment(k):  # the faulty chain is in detailed balance with f(x) P(y > 0 | x)
        return integrate.quad(lambda x: x**k * np.exp(-x) * stats.norm.cdf(x), 0, np.inf)[0]

    assert moment(1) / moment(0) == pytest.approx(stated("states converges to «1.18»"), abs=5e-4)
    x, rng = np.ones(20_000), np.random.default_rng(0)
    for _ in range(100):
        x = LECTURE.faulty_step(np.negative, x, 1, rng)
    assert abs(x.mean() - 1.180) < 4 * stats.sem(x)


def test_a_hundred_dimensions():
    rng = np.random.default_rng(0)
    moves = ((0.24 * rng.standard_normal((2, 100)), rng.random(2)) for _ in range(20_000))
    walk = metropolis_walk(lambda x: -(x * x).sum(axis=1) / 2, rng.normal(size=(2, 100)), moves)
    states, accepted = map(np.array, zip(*walk, strict=True))
    assert accepted.mean() == pytest.approx(stated("falls to «0.234» as D grows"), abs=0.01)
    rows = states.reshape(20_000, -1).T  # every coordinate has the same law
    assert rows.size / effective_sample_size(rows) == pytest.approx(
        stated("5 proposals | «300» steps"), rel=0.15
    )
    limit = optimize.minimize_scalar(lambda c: -(c**2) * stats.norm.cdf(-c / 2), bounds=(1, 4))
    assert (limit.x, 2 * stats.norm.cdf(-limit.x / 2)) == (
        printed(r"step size is about «2.4»/\sqrt D"),
        printed("falls to «0.234» as D grows"),
    )


def test_what_rejection_and_weighting_cost_in_many_dimensions():
    x = np.linspace(-12, 12, 2001)
    square = np.trapezoid(stats.norm.pdf(x) ** 2 / stats.norm.pdf(x, scale=1.1), x)
    assert round(1.1**100) == stated("| 100 | «13,781» proposals")
    assert 1 / square == to_digits("0.985")
    assert round(square**100) == stated("13,781 proposals | «5» proposals")
    assert round(square**1000, -6) == stated("proposals | «4 million» proposals")
    assert 1 < 1.1**1000 / stated("| 1,000 | over «10^{41}» proposals") < 10


@pytest.mark.parametrize("seed", range(3))
def test_warm_up(seed):
    starts, rng = [-20, -10, 10, 20], np.random.default_rng(seed)
    apart = LECTURE.random_walk(LECTURE.log_normal, starts, 1, 2000, rng)
    assert abs(apart[:, 100]).max() < 4
    assert LECTURE.r_hat(apart[:, :50]) > 1.5
    assert LECTURE.r_hat(apart[:, 200:]) < 1.02
    assert LECTURE.r_hat(apart) == pytest.approx(split_r_hat(apart))


@pytest.mark.parametrize("seed", range(3))
def test_the_chain_explorer(seed):
    explorer = explore.metropolis_chain(2.4, 5000, seed=seed)
    cases = (0.1, 0.968, "moves slowly"), (2.4, 0.442, ""), (10, 0.126, "rarely moves")
    for step, theory, words in cases:
        explorer.set(step=step)
        assert explorer.numbers["theory"] == pytest.approx(theory, abs=5e-4)
        assert explorer.numbers["kept"] / 5000 == pytest.approx(theory, abs=0.03)
        assert words in explorer.lesson if words else not explorer.lesson


@pytest.mark.parametrize(
    ("options", "mean"),
    [
        ({"target": stats.gamma(3), "bounds": (0, 25)}, 3),
        ({"target": lambda x: math.sqrt(x) * (1 - x), "bounds": (0, 1)}, 3 / 7),
        ({"target": lambda x: -1000 - abs(x - 500) / 20, "log": True, "bounds": (300, 700)}, 500),
    ],
)
def test_the_chain_explorer_on_a_class_s_own_target(options, mean):
    explorer = explore.metropolis_chain(n=5000, **options)
    assert explorer.numbers["exact"] == pytest.approx(mean, rel=0.003)
    assert explorer.numbers["mean"] == pytest.approx(mean, rel=0.15)
    assert not explorer.lesson


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"target": stats.expon(), "start": -1}, "outside the target's support"),
        ({"target": stats.uniform(10, 1)}, "zero all over"),
        ({"target": stats.poisson(3)}, "continuous"),
        ({"step": 0}, "positive"),
    ],
)
def test_the_chain_explorer_refuses(options, words):
    with pytest.raises(ValueError, match=words):
        explore.metropolis_chain(**options)


@pytest.mark.parametrize("seed", range(3))
def test_the_efficiency_explorer(seed):
    explorer = explore.metropolis_efficiency(2.4, seed=seed)
    assert explorer.numbers["tau"] == pytest.approx(stated(r"the exact \tau is «4.40»"), rel=0.12)
    assert 2 <= explorer.numbers["best_step"] <= 3
    explorer.set(dimension="30")
    assert explorer.numbers["rate"] < 5e-4
    low, high = stated("is now between «0.3» and «0.5»")
    assert low <= explorer.numbers["best_step"] <= high
    explorer.set(step=explorer.numbers["best_step"])
    least = explorer.numbers["tau"]
    assert least == pytest.approx(stated("C. About «100», because the cost"), rel=0.25)
    explorer.set(step=0.2)
    assert 1.3 < explorer.numbers["tau"] / least < 3
    explorer.set(step=1)
    assert explorer.numbers["rate"] == printed("at s = 1 is «1%»")
    assert "too long" in explorer.lesson


@pytest.mark.parametrize("seed", range(3))
def test_two_modes(seed):
    assert 4 * np.exp(-18) / 3 < stated("less than «10^{-7}» times its maximum")
    explorer = explore.metropolis_trouble(starts="together", seed=seed)
    assert explorer.numbers["mean"].value == pytest.approx(
        stated("A. A mean near «3», and"), abs=0.1
    )
    assert 300 < explorer.numbers["ess"] < 1000
    assert "The diagnostics pass" in explorer.lesson
    explorer.set(starts="far apart")
    assert explorer.numbers["mean"].value == pytest.approx(
        stated("C. About «0», because the modes"), abs=0.11
    )
    assert explorer.numbers["r_hat"] == pytest.approx(6.4, abs=0.5)
    assert explorer.numbers["r_hat"] == pytest.approx(stated("is about «6», which warns"), abs=0.9)
    explorer.set(step=5, n=5000)
    assert abs(explorer.numbers["mean"].value + 1.5) < 3 * explorer.numbers["mean"].stderr
    assert 70 < explorer.numbers["ess"] < 250
    assert explorer.numbers["rate"] == printed("Only «3%» of the proposals")


@pytest.mark.parametrize("seed", range(3))
def test_the_ridge(seed):
    explorer = explore.metropolis_trouble("narrow ridge", 0.1, 5000, seed=seed)
    assert explorer.numbers["rate"] == pytest.approx(
        stated("acceptance rate of about «24%»"), abs=0.015
    )
    assert explorer.numbers["ess"] < 3 * stated("C. About «5», which is little more")
    for step in (0.3, 0.7, 1, 2, 3, 10):
        explorer.set(step=step)
        assert explorer.numbers["ess"] < 100
    explorer.set(target="round", step=2)
    assert explorer.numbers["ess"] == pytest.approx(stated("s = 2 gives about «2,000»"), rel=0.25)


def test_the_ridge_made_round():
    covariance = np.array([[2.0002, 1.9998], [1.9998, 2.0002]])
    assert np.linalg.eigvalsh(covariance) ** 0.5 == pytest.approx([0.02, 2])
    ridge, L = stats.multivariate_normal(cov=covariance), np.linalg.cholesky(covariance)
    run = lk.metropolis(lambda z: ridge.logpdf(z @ L.T), np.eye(4, 2), 4000, step=1.7, rng=0)
    assert run.estimate(lambda z: L[0] @ z).ess == pytest.approx(
        stated("Now the ESS is about «2,000»"), rel=0.25
    )


def test_the_ess_of_chains_that_jump_between_the_modes():
    starts = np.tile(explorers._STARTS["far apart"], (200, 1))
    states = explorers._walks(explorers._two_modes, starts, [5.0], 5000, 1, kept=1)[0]
    ess = np.array([*map(effective_sample_size, states[0, :, 1001:, 0].reshape(200, 4, -1))])
    share, low, high = stated("In about «95%» of runs it is between «60» and «200»")
    assert_share(np.sum((low < ess) & (ess < high)), 200, share)


def test_a_trace_plot_is_not_thinned():
    short = np.random.default_rng(0).random(201)
    assert explorers._trace(short, 200)[1].tolist() == short.tolist()
    flat = np.zeros(5001)
    flat[[777, 4999]] = 3, -2  # excursions of a single step
    t, x = explorers._trace(flat, 5000)
    assert (t[x != 0] * 5000).round().tolist() == [777, 4999]
    assert t[[0, -1]].tolist() == [0, 1]


def test_the_gelman_rubin_variance_is_unbiased_for_independent_draws():
    runs = np.random.default_rng(0).standard_normal((5000, 2, 6))
    V = [LECTURE.r_hat(x) ** 2 * x.reshape(4, 3).var(axis=1, ddof=1).mean() for x in runs]
    assert stats.ttest_1samp(V, 1).pvalue > 1e-4


def test_problem_a():
    jumps, uniforms = np.array([[1, -0.7, -0.6, 2], [0.5, 0.9, 0.4, 0.8]])
    moves = zip(jumps[:, None], uniforms[:, None], strict=True)
    x = np.ravel([x for x, _ in metropolis_walk(stats.laplace.logpdf, np.array([0.5]), moves)])
    assert x == pytest.approx([0.5, -0.2, -0.8, -0.8])
    before = np.append(0.5, x[:-1])
    alpha = np.minimum(1, stats.laplace.pdf(before + jumps) / stats.laplace.pdf(before))
    rows = "1.5 | «0.368» | 0.5", "−0.2 | «1» | 0.9", "−0.8 | «0.549» | 0.4", "1.2 | «0.670» | 0.8"
    assert alpha.tolist() == [printed(row) for row in rows]
    assert np.mean(x**2) == printed("0.64)/4 = «0.3925»")
    tau = 1 + 2 * np.sum(0.8 ** np.arange(1, 200))
    assert [tau, 10_000 / tau] == [
        pytest.approx(stated(r"2 \times 4 = «9», and"), abs=0.05),
        printed("10,000/9 = «1,111»"),
    ]
    assert 4.5 * math.sqrt(tau / 10_000) == printed(r"\sqrt{1111} = «0.135»")


def stationary(T):
    """Return the stationary distribution of an irreducible chain."""
    return np.linalg.solve((np.eye(len(T)) - T + 1).T, np.ones(len(T)))


@pytest.mark.parametrize("a", [0.3, 0.9])
def test_problem_b(a):
    def g(y, x):
        return stats.norm.pdf(y, a * x, math.sqrt(1 - a * a))

    def f(x):
        return stats.norm.pdf(x) * stats.norm.pdf(2, x)

    assert f(0.5) * g(1, 0.5) / (f(1) * g(0.5, 1)) == printed("- 1)/2} = «0.535»")
    x = X[::4]
    moves = g(x, x[:, None]) * (x[1] - x[0]) * np.minimum(1, f(x) / f(x[:, None]))
    assert stationary(moves + np.diag(1 - moves.sum(axis=1))) @ x == printed("mean 2/3 = «0.667»")
    assert np.average(x, weights=f(x)) == pytest.approx(1)


def test_problem_c():
    x, right = np.arange(6), np.roll(np.eye(6), 1, axis=1)
    T = LECTURE.transition_matrix((x + 1) / 21, (right @ right + right.T @ right.T) / 2)
    assert np.linalg.matrix_power(T, 200)[0] @ x == printed("5)/9 = «2.89», while")
    assert np.average(x, weights=x + 1) == printed("70/21 = «3.33»")
    assert stationary((np.eye(6) + right) / 2) == pytest.approx(np.full(6, 1 / 6))


def test_problem_d():
    f, d = np.array([0.25, 0.75]), np.array([-0.75, 0.25])  # d is the state minus its mean
    barker, metropolis = np.array([f, f]), LECTURE.transition_matrix(f, 1 - np.eye(2))
    taus = stated(r"\lambda = 0 and \tau = «1»"), stated(r"\lambda = -1/3 and \tau = «0.5»")
    for T, tau in zip((barker, metropolis), taus, strict=True):
        assert stationary(T) == pytest.approx(f)
        covariances = [(f * d) @ np.linalg.matrix_power(T, k) @ d for k in range(40)]
        assert 2 * sum(covariances) / covariances[0] - 1 == pytest.approx(tau, abs=0.05)


def test_an_impossible_start_keeps_the_legend():
    explorer = explore.metropolis_chain(target=stats.expon(), bounds=(-4, 4))
    legend = list(explorer._canvas.labelled())
    explorer.set(start=-2)
    assert "cannot start" in explorer.readout
    assert list(explorer._canvas.labelled()) == legend
