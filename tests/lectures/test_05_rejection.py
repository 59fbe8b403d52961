"""The numbers that lecture 5 states, and what its explorers say."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import lecturekit as lk
from lecturekit import explore
from tests.cells import functions_of, task_results
from tests.driving import drag
from tests.truth import assert_follows, assert_share, printed, stated, to_digits


@pytest.fixture(scope="module")
def shown():
    return functions_of("05_rejection")


def humps(x):
    return np.where((x >= 0) & (x <= 2 * np.pi), np.sin(x) ** 2 / np.pi, 0)


def least_M(sigma):
    return lk.envelope_constant(humps, stats.norm(np.pi, sigma))


def counts(explorer):
    return [explorer.numbers["kept"], explorer.numbers["n"]]


@pytest.mark.parametrize(
    ("target", "proposal", "M", "rate"),
    [
        (lambda x: np.exp(-x), stats.uniform(0, 10), 10, "0.0999955"),
        (lambda x: 6 * x * (1 - x), stats.uniform(), 2, "0.500000"),
        (lambda x: 6 * x * (1 - x), stats.uniform(), None, "0.666667"),
        (lambda x: np.exp(-x), stats.loguniform(1, 11, loc=-1), None, "0.4170135"),
        (humps, stats.norm(np.pi, 1), 10, "0.100000"),
    ],
)
def test_acceptance_rates(target, proposal, M, rate):
    result = lk.rejection_sample(target, proposal, 20_000, M=M, rng=0)
    low, high = np.clip(proposal.support(), 0, 10)
    assert integrate.quad(target, low, high, limit=200)[0] / result.M == to_digits(rate)
    assert_share(20_000, result.proposed, float(rate))


def test_the_best_normal_for_the_humps():
    assert least_M(1) == to_digits("6.527593")
    assert least_M(1) == printed("the smallest valid M is «6.53»")
    best = optimize.minimize_scalar(least_M, bounds=(1, 3), options={"xatol": 1e-6})
    assert (best.x, best.fun) == (to_digits("1.8366"), to_digits("2.24931"))
    assert (best.fun, best.x) == printed(r"best value is M = «2.249», at \sigma = «1.837»")
    assert least_M(2 * best.x) / best.fun == printed("each draw costs «1.43» times")
    assert least_M(best.x / 2) / best.fun == printed("halve it, each draw costs «4.8» times")
    assert least_M(1) > best.fun < least_M(4)


def test_the_rates_for_the_exponential():
    area = integrate.quad(lambda x: np.exp(-x), 0, 10)[0]
    assert 0 < stated("the acceptance rate is just below «0.1»") - area / 10 < 1e-5
    envelope = integrate.quad(lambda x: 1 / (1 + x), 0, 10)[0]
    assert area / envelope == printed(r"{\ln 11} \approx «0.417»")


def test_the_task():
    given, solved = task_results("05_rejection")
    wrong, right = (run["my_x"][run["my_kept"]] for run in (given, solved))
    assert (wrong.mean(), right.mean()) == printed("The mean falls from «0.80» to «0.75»")
    assert stats.beta(3, 1).mean() == printed("whose mean is «0.75»")
    assert_follows(wrong, stats.beta(4, 1).cdf)  # the product of f and g
    assert_follows(right, stats.beta(3, 1).cdf)
    assert_share(len(right), 100_000, 1 / stated("is largest at 1, so M = «1.5»"))


def test_the_typical_set():
    distances = np.linalg.norm(np.random.default_rng(0).standard_normal((5000, 100)), axis=1)
    r = np.linspace(0, 20, 4001)
    cdf = integrate.cumulative_trapezoid(np.exp(-(r**2) / 2) * r**99, r, initial=0)
    assert_follows(distances, lambda x: np.interp(x, r, cdf / cdf[-1]))
    assert np.mean(abs(distances - 10) < 2) > 0.99
    assert distances.min() > 6


def test_too_small_an_M():
    g = stats.norm(np.pi, 1)
    covered = integrate.quad(lambda x: min(humps(x), 3 * g.pdf(x)), 0, 2 * np.pi, limit=200)[0]
    assert covered / 3 == to_digits("0.27957")
    assert covered / 3 == printed("the acceptance rate is «0.28», and not 1/3")
    assert (covered / 3, covered) == printed(r"only 3 \times «0.28» = «0.84»")
    explorer = explore.rejection_envelope(M=3, n=100_000)
    assert explorer.numbers["theory"] == to_digits("0.2796")
    assert explorer.numbers["uncovered"] == to_digits("0.161")
    assert_share(*counts(explorer), covered / 3)
    sigma, M = stated(r"sliders is near \sigma = «1.85» and M = «2.25»")
    explorer.set(M=M, sigma=sigma)
    assert explorer.numbers["theory"] == printed("which accepts «44%»")
    assert not explorer.lesson


def test_the_lecture_s_samplers(shown):
    rng, n, g = np.random.default_rng(0), 50_000, stats.norm(np.pi, 1)
    draws = shown["reject_in_box"](shown["parabola"], 0, 1, 1.5, n, rng)
    assert_follows(draws, stats.beta(2, 2).cdf)
    assert_share(len(draws), n, 2 / 3)
    x = np.linspace(0, 2 * np.pi, 4001)
    for M, rate in ((10, 0.1), (3, 0.27957)):
        cdf = integrate.cumulative_trapezoid(np.minimum(humps(x), M * g.pdf(x)), x, initial=0)
        draws = shown["reject"](shown["bimodal"], g, M, n, rng)
        assert_follows(np.interp(draws, x, cdf / cdf[-1]), stats.uniform.cdf)
        assert_share(len(draws), n, rate)
    assert 3 * g.pdf(np.pi / 2) > humps(np.pi / 2)


def test_the_first_draw_under_a_learnt_M_follows_the_proposal(shown):
    rng, g = np.random.default_rng(0), stats.norm(np.pi, 1)
    first = np.concatenate([shown["reject_and_learn"](humps, g, 1, rng)[0] for _ in range(1500)])
    assert_follows(first, stats.truncnorm(-np.pi, np.pi, np.pi).cdf)


def test_other_cauchy_proposals():
    def M(centre, scale):
        x = np.linspace(0, 30, 30_001)
        return np.max(stats.gamma.pdf(x, 3) / stats.cauchy.pdf(x, centre, scale))

    assert M(2, 3) == pytest.approx(2 * np.pi * 3 / np.e**2)
    assert M(2, 1.5) > 1.01 * 2 * np.pi * 1.5 / np.e**2  # the second peak has taken over
    best = optimize.minimize(lambda p: M(*p), [2, 2], method="Nelder-Mead")
    assert tuple(best.x) == printed("centre is near «2.32» and the best scale is near «1.59»")
    assert best.fun == to_digits("1.63")


def test_the_wait_for_one_draw():
    assert round(1 / stats.geom(0.1).sf(50), -2) == stated("one draw in «200» takes more than 50")


@pytest.mark.parametrize(
    ("ratio", "D", "overlap"),
    [(1.1, 100, r"under \min(f, g), is «50%»"), (1.01, 1000, "has an overlap of «82%»")],
)
def test_the_overlap(ratio, D, overlap):
    r = np.linspace(0.3, 2, 20_001) * np.sqrt(D)
    f, g = stats.chi.pdf(r, D), stats.chi.pdf(r, D, scale=ratio)
    assert np.trapezoid(np.minimum(f, g), r) == printed(overlap)
    assert explore.rejection_dimension(ratio, D).numbers["overlap"] == printed(overlap)


def test_what_weighting_keeps():
    x = np.linspace(-12, 12, 4001)
    square = np.trapezoid(stats.norm.pdf(x) ** 2 / stats.norm.pdf(x, 0, 1.01), x)
    assert 100 * square**-1000 == printed("100 weighted draws are as useful as about «82» exact")


def test_a_low_box():
    explorer = explore.rejection_box(height=0.5, n=100_000)
    rate = (0.5 * np.log(2) + 0.5 - np.exp(-10)) / 5
    assert rate == printed("the rate rises only to about «0.17»")
    assert -np.log(0.5) == printed(r"\ln 2 \approx «0.69» every point")
    assert explorer.numbers["theory"] == pytest.approx(rate, abs=5e-5)
    assert "cuts off" in explorer.lesson
    assert_share(*counts(explorer), rate)


def test_gamma_under_cauchy():
    M = lk.envelope_constant(stats.gamma(3), stats.cauchy(2, 5**0.5))
    assert to_digits("1.901411") == M
    assert printed("at x = 2, which gives M = «1.90»") == M
    assert printed(r"we get M \approx «1.901»") == M
    assert pytest.approx(2 * 5**0.5 * np.pi / np.e**2) == M


@pytest.mark.parametrize(
    ("sigma", "wait"), [(1, "About «180» are needed"), (1.85, "about «18» proposals are enough")]
)
def test_the_wait_for_M_to_come_within_one_per_cent(sigma, wait):
    x, g = np.linspace(0, 2 * np.pi, 200_001), stats.norm(np.pi, sigma)
    near = humps(x) / g.pdf(x) > 0.99 * least_M(sigma)
    assert 1 / np.trapezoid(g.pdf(x) * near, x) == pytest.approx(stated(wait), rel=0.04)


def test_dimension():
    explorer = explore.rejection_dimension(ratio=1.01, dimension=1000)
    assert explorer.numbers["M"] == printed("M = 1.01^{1000} = «20,959»")
    explorer.set(ratio=1.1, dimension=100)
    assert explorer.numbers["M"] == printed("1.1^{100} = «13,781»")
    assert round(explorer.numbers["M"], -3) == stated("A. It is about one in «14,000»")
    assert printed("has an acceptance rate of «91%»") == 1 / 1.1
    explorer.set(dimension=10)
    assert_share(*counts(explorer), 1.1**-10)


def test_the_written_question():
    crossing = optimize.brentq(lambda x: 100 * stats.norm.pdf(x) - stats.cauchy.pdf(x), 3, 5)
    assert crossing == printed(r"near \lvert x \rvert = «3.9»")
    assert 2 * stats.cauchy.sf(crossing) == printed("about «16%» of its probability")
    assert lk.envelope_constant(stats.norm(), stats.cauchy()) == printed("its maximum is «1.52»")


@pytest.mark.parametrize("make", [explore.rejection_box, explore.rejection_envelope])
def test_a_target_of_the_class_s_own(make):
    explorer = make(target=stats.beta(2, 6), bounds=(0, 1), n=50_000)
    assert_share(*counts(explorer), explorer.numbers["theory"])


def test_the_share_that_exposes_the_bug():
    assert stats.halfnorm.cdf(0.5) == printed("below 0.5 should be «0.383»")


def test_the_first_valid_M_on_the_slider():
    explorer = explore.rejection_envelope(M=6.5)
    assert "too small" in explorer.lesson
    explorer.set(M=stated("Raise M to «6.55» or more"))
    assert not explorer.lesson
    assert explorer.numbers["theory"] == pytest.approx(1 / 6.55, abs=5e-5)


def test_the_envelope_s_caches_follow_every_setting():
    explorer = explore.rejection_envelope()
    for seed, M, sigma, n in ((0, 3, 1, 20_000), (0, 3, 2, 20_000), (0, 3, 2, 500), (1, 3, 2, 500)):
        if seed:
            explorer.new_draws()
        explorer.set(M=M, sigma=sigma, n=n)
        u, g = np.random.default_rng(seed).random((n, 2)), stats.norm(np.pi, sigma)
        x = g.ppf(u[:, 0])
        assert counts(explorer) == [np.sum(u[:, 1] * M * g.pdf(x) < humps(x)), n]


@pytest.mark.parametrize(("M", "sigma"), [(0.5, 4), (3, 1), (7, 1), (10, 1), (15, 0.5)])
def test_the_whole_envelope_is_seen(M, sigma):
    explorer = explore.rejection_envelope()
    explorer.set(M=M, sigma=sigma)
    peak, top = M * stats.norm.pdf(0, scale=sigma), explorer._canvas.axes[0].get_ylim()[1]
    assert peak < top < max(2.1 * peak, 1.4)


def test_a_drag_of_the_envelope_evaluates_nothing_and_keeps_the_axes(monkeypatch):
    calls = []
    explorer = explore.rejection_envelope(target=lambda x: calls.append(x) or humps(x))
    calls.clear()
    monkeypatch.setattr(explorer._canvas.agg, "draw", lambda: calls.append("axes"))
    for x, M in ((np.pi, 3), (np.pi, 0.5), (np.pi + 2, 15)):
        drag(explorer, (x, M * stats.norm.pdf(x, np.pi)), release=False)
        assert explorer.controls["M"].value == pytest.approx(M)
        assert ("too small" in explorer.lesson) == (M < 15)
    assert not calls


def test_problem_a():
    f = stats.beta(3, 2).pdf
    M = f(np.linspace(0, 1, 30_001)).max()
    assert printed("rate is 1/M = «0.5625»") == 1 / M
    assert printed("16/9 = «1,600» proposals") == 900 * M
    chances = f([0.5, 0.2, 0.9]) / M
    assert tuple(chances) == printed("are «0.844», «0.216» and «0.547»")
    assert list(chances > [0.8, 0.3, 0.5]) == [True, False, True]


def test_problem_b():
    def M(rate):
        x = np.linspace(-1, 1, 100_001)
        return np.max(stats.triang(0.5, -1, 2).pdf(x) / stats.laplace.pdf(x, scale=1 / rate))

    assert M(0.5) == pytest.approx(2 / 0.5)
    assert M(3) == pytest.approx(2 * np.exp(3 - 1) / 3**2)
    best = optimize.minimize_scalar(M, bounds=(0.2, 3))
    assert best.x == to_digits("2.000")
    assert (best.fun, 1 / best.fun) == printed(
        "M = e/2 = «1.3591», and the acceptance rate is 1/M = «0.736»"
    )


def test_problem_c():
    rng, n = np.random.default_rng(0), 20_000
    u, x = rng.random((n, 1)), rng.integers(2, size=(n, 60))
    first_accepted = np.argmax(u * (4 / 3) / 2 < (1 + x) / 3, axis=1)
    assert_share(
        np.sum(x[np.arange(n), first_accepted] == 0), n, stated("1/2 = «0.25», and not 1/3")
    )


def test_problem_d():
    def rejected(x):
        return 1 - stats.beta.pdf(x, 3, 2) * 9 / 16

    mean = integrate.quad(lambda x: x * rejected(x), 0, 1)[0] / integrate.quad(rejected, 0, 1)[0]
    assert mean == printed("m = 13/35 = «0.371»")
