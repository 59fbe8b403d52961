"""The numbers that lecture 5 states, and what its explorers say."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import lecturekit as lk
from lecturekit import explore
from tests.cells import functions_of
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
    assert least_M(1) == printed("6.527593")
    best = optimize.minimize_scalar(least_M, bounds=(1, 3), options={"xatol": 1e-6})
    assert (best.x, best.fun) == (printed("1.8366"), printed("2.24931"))
    assert least_M(2 * best.x) / best.fun == printed("1.43")
    assert least_M(best.x / 2) / best.fun == printed("4.8")


def test_too_small_an_M():
    g = stats.norm(np.pi, 1)
    covered = integrate.quad(lambda x: min(humps(x), 3 * g.pdf(x)), 0, 2 * np.pi, limit=200)[0]
    assert covered / 3 == printed("0.27957")
    explorer = explore.rejection_envelope(M=3, n=100_000)
    assert explorer.numbers["theory"] == to_digits("0.2796")
    assert explorer.numbers["uncovered"] == to_digits("0.161")
    assert_share(*counts(explorer), covered / 3)
    explorer.set(M=2.25, sigma=1.85)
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
    assert [*best.x, best.fun] == [printed("2.32"), printed("1.59"), to_digits("1.63")]


def test_the_wait_for_one_draw():
    assert round(1 / stats.geom(0.1).sf(50), -2) == stated("200")


@pytest.mark.parametrize(("ratio", "D", "overlap"), [(1.1, 100, "0.50"), (1.01, 1000, "0.82")])
def test_the_overlap(ratio, D, overlap):
    r = np.linspace(0.3, 2, 20_001) * np.sqrt(D)
    f, g = stats.chi.pdf(r, D), stats.chi.pdf(r, D, scale=ratio)
    assert np.trapezoid(np.minimum(f, g), r) == printed(overlap)
    assert explore.rejection_dimension(ratio, D).numbers["overlap"] == printed(overlap)


def test_what_weighting_keeps():
    x = np.linspace(-12, 12, 4001)
    square = np.trapezoid(stats.norm.pdf(x) ** 2 / stats.norm.pdf(x, 0, 1.01), x)
    assert square**-1000 == printed("0.82")


def test_a_low_box():
    explorer = explore.rejection_box(height=0.5, n=100_000)
    rate = (0.5 * np.log(2) + 0.5 - np.exp(-10)) / 5
    assert rate == printed("0.17")
    assert explorer.numbers["theory"] == pytest.approx(rate, abs=5e-5)
    assert "cuts off" in explorer.lesson
    assert_share(*counts(explorer), rate)


def test_gamma_under_cauchy():
    M = lk.envelope_constant(stats.gamma(3), stats.cauchy(2, 5**0.5))
    assert printed("1.901411") == M
    assert pytest.approx(2 * 5**0.5 * np.pi / np.e**2) == M


@pytest.mark.parametrize(("sigma", "wait"), [(1, 180), (1.85, 18)])
def test_the_wait_for_M_to_come_within_one_per_cent(sigma, wait):
    x, g = np.linspace(0, 2 * np.pi, 200_001), stats.norm(np.pi, sigma)
    near = humps(x) / g.pdf(x) > 0.99 * least_M(sigma)
    assert 1 / np.trapezoid(g.pdf(x) * near, x) == pytest.approx(wait, rel=0.04)


def test_dimension():
    explorer = explore.rejection_dimension(ratio=1.01, dimension=1000)
    assert explorer.numbers["M"] == to_digits("20,959")
    explorer.set(ratio=1.1, dimension=100)
    assert explorer.numbers["M"] == to_digits("13,781")
    explorer.set(dimension=10)
    assert_share(*counts(explorer), 1.1**-10)


def test_the_written_question():
    crossing = optimize.brentq(lambda x: 100 * stats.norm.pdf(x) - stats.cauchy.pdf(x), 3, 5)
    assert (crossing, 2 * stats.cauchy.sf(crossing)) == (printed("3.9"), printed("0.16"))
    assert lk.envelope_constant(stats.norm(), stats.cauchy()) == printed("1.52")


@pytest.mark.parametrize("make", [explore.rejection_box, explore.rejection_envelope])
def test_a_target_of_the_class_s_own(make):
    explorer = make(target=stats.beta(2, 6), bounds=(0, 1), n=50_000)
    assert_share(*counts(explorer), explorer.numbers["theory"])


def test_the_share_that_exposes_the_bug():
    assert stats.halfnorm.cdf(0.5) == printed("0.383")


def test_the_first_valid_M_on_the_slider():
    explorer = explore.rejection_envelope(M=6.5)
    assert "too small" in explorer.lesson
    explorer.set(M=6.55)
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
    assert (printed("0.5625"), printed("1,600")) == (1 / M, 900 * M)
    chances = f([0.5, 0.2, 0.9]) / M
    assert list(chances) == [printed("0.844"), printed("0.216"), printed("0.547")]
    assert list(chances > [0.8, 0.3, 0.5]) == [True, False, True]


def test_problem_b():
    def M(rate):
        x = np.linspace(-1, 1, 100_001)
        return np.max(stats.triang(0.5, -1, 2).pdf(x) / stats.laplace.pdf(x, scale=1 / rate))

    assert M(0.5) == pytest.approx(2 / 0.5)
    assert M(3) == pytest.approx(2 * np.exp(3 - 1) / 3**2)
    best = optimize.minimize_scalar(M, bounds=(0.2, 3))
    assert best.x == to_digits("2.000")
    assert (best.fun, 1 / best.fun) == (printed("1.3591"), printed("0.736"))


def test_problem_c():
    rng, n = np.random.default_rng(0), 20_000
    u, x = rng.random((n, 1)), rng.integers(2, size=(n, 60))
    first_accepted = np.argmax(u * (4 / 3) / 2 < (1 + x) / 3, axis=1)
    assert_share(np.sum(x[np.arange(n), first_accepted] == 0), n, stated("0.25"))


def test_problem_d():
    def rejected(x):
        return 1 - stats.beta.pdf(x, 3, 2) * 9 / 16

    mean = integrate.quad(lambda x: x * rejected(x), 0, 1)[0] / integrate.quad(rejected, 0, 1)[0]
    assert mean == printed("0.371")
