"""The numbers that lecture 8 states, and what its explorers say."""

import itertools

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import lecturekit as lk
from lecturekit import explore
from lecturekit.classroom.course import lectures
from lecturekit.classroom.notebooks import read_notebook
from lecturekit.core.stratified import whole_counts
from tests.cells import functions_of, task_results
from tests.truth import printed, stated, to_digits

G = stats.truncnorm(-2 / 0.7, (np.pi - 2) / 0.7, 2, 0.7)
MASS = special.ndtr((np.pi - 2) / 0.7) - special.ndtr(-2 / 0.7)


def h(x):
    return np.pi * x * np.sin(x)


def normal(x):
    return np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)


def g(x):
    return normal((x - 2) / 0.7) / (0.7 * MASS)


def moments(h, density, edges):
    """Return the mean and standard deviation of h in each stratum, by quadrature."""
    p, first, second = (
        np.array(
            [
                integrate.quad(lambda x, k=k: h(x) ** k * density(x), a, b)[0]
                for a, b in itertools.pairwise(edges)
            ]
        )
        for k in range(3)
    )
    return first / p, np.sqrt(second / p - (first / p) ** 2)


def equal(K):
    return moments(h, lambda x: 1, np.linspace(0, np.pi, K + 1))


def of_g(K):
    return moments(lambda x: x * np.sin(x) / g(x), g, G.ppf(np.arange(K + 1) / K))


def spread(sigma, counts=None):
    counts = 1000 / len(sigma) if counts is None else counts
    return np.sqrt(np.sum(sigma**2 / counts)) / len(sigma)


def test_the_die_and_the_reused_pilot():
    pairs = list(itertools.product([1, 2, 3], [4, 5, 6]))
    assert np.mean(pairs, axis=1).var() == pytest.approx(1 / 3)
    assert np.var(range(1, 7)) == pytest.approx(np.var([1, 2, 3]) + np.var([2, 5]))
    assert np.var(range(1, 7)) / 2 == printed(r"35/24 \approx «1.46»")
    assert stats.binom(2, 0.1).pmf([0, 1, 2]) @ [0, 0.1, 1] == printed(r"0.18 \times 0.1 = «0.028»")


@pytest.mark.parametrize(
    ("K", "proportional", "neyman"),
    [
        (1, "0.062433", "0.062433"),
        (2, "0.050937", "0.050933"),
        (4, "0.029880", "0.025437"),
        (10, "0.012333", "0.010403"),
        (50, "0.002480", "0.002088"),
    ],
)
def test_the_table(K, proportional, neyman):
    _, sigma = equal(K)
    row = printed(f"| {K} | «{proportional}» | «{neyman}» |")
    assert (spread(sigma), sigma.mean() / 1000**0.5) == row
    result = lk.stratified_estimate(h, stats.uniform(0, np.pi), 100_000, strata=K, rng=0)
    assert 10 * result.stderr == pytest.approx(float(proportional), rel=0.01)
    explorer = explore.stratified_draws(K, 1000, "Neyman")
    assert explorer.numbers["theory"] == pytest.approx(float(neyman), rel=0.005)


def test_more_strata():
    assert spread(equal(1)[1]) / spread(equal(10)[1]) == printed("the standard error by «five»")
    ten, fifty = (spread(equal(K)[1], 100 / K) for K in (10, 50))
    assert (ten, fifty, ten / fifty) == printed(
        "falls from «0.039» to «0.0078», so it is «five» times"
    )
    slope = np.pi * (np.sin(x := (np.arange(50) + 0.5) * np.pi / 50) + x * np.cos(x))
    assert spread(abs(slope) * np.pi / 50 / 12**0.5) == pytest.approx(spread(equal(50)[1]), 1e-3)


def test_within_and_between():
    explorer, total = explore.stratified_variance(n=10_000), equal(1)[1][0] ** 2
    shares = printed("falls from «3.9%» of the total variance to «0.98%»")
    for K, share in zip((10, 20), shares, strict=True):
        mu, sigma = equal(K)
        explorer.set(K=K)
        assert np.mean(sigma**2) / total == share
        assert explorer.numbers["within"] == pytest.approx(np.mean(sigma**2), abs=1e-4)
        assert explorer.numbers["between"] == pytest.approx(mu.var(), abs=1e-4)
        assert explorer.numbers["measured"] == pytest.approx(np.mean(sigma**2), rel=0.05)
    explorer.set(K=8, integrand="eight waves")
    assert explorer.numbers["between"] == 0
    assert "gain nothing" in explorer.lesson
    explorer.set(integrand="jump at 1")
    q = 8 / np.pi % 1
    assert explorer.numbers["within"] == pytest.approx(25 * q * (1 - q) / 8, rel=1e-3)


def test_integrands_that_gain_less():
    explorer = explore.stratified_variance(22, "jump at 1")
    assert 7 * np.pi / 22 == printed(r"7\pi/22 = «0.9996»")
    assert 100 * explorer.numbers["share"] < 0.1
    explorer.set(K=23)
    c, beyond = 23 / np.pi % 1, 1 - 1 / np.pi
    assert 100 * c * (1 - c) / (23 * beyond * (1 - beyond)) == printed(
        "and «4.4»% of the variance is left"
    )
    assert 100 * explorer.numbers["share"] == printed("and «4.4»% of the variance is left")
    for K in (2, 4, 8):
        explorer.set(K=K, integrand="eight waves")
        assert 100 * explorer.numbers["share"] == to_digits("100.00")
    explorer.set(K=16)
    assert [100 * explorer.numbers["share"], 100 * (1 - 8 / np.pi**2)] == [
        printed("only «19»% of the variance")
    ] * 2


def test_allocations():
    mu, sigma = equal(4)
    neyman = sigma / sigma.sum()
    assert list(np.round(1000 * neyman)) == [164, 294, 65, 477]
    assert neyman @ mu == printed("has expectation «2.92»")
    assert (spread(sigma, 1000 * neyman), spread(sigma)) == printed(
        "is «0.025» for A, 0.034 for B and «0.030» for C"
    )
    explorer = explore.stratified_draws(4, 1000)
    for name, shares, sd in (
        ("where h is large", mu / mu.sum(), "«0.034» for B"),
        ("lopsided", np.array([57, 1, 1, 1]) / 60, "its standard deviation is «0.11»"),
    ):
        explorer.set(allocation=name)
        assert spread(sigma, 1000 * shares) == printed(sd)
        assert explorer.numbers["theory"] == printed(sd)
        assert ("worse than no strata" in explorer.lesson) == (name == "lopsided")
    assert [explorer.numbers["pooled"], np.array([57, 1, 1, 1]) @ mu / 60] == [
        printed("stays at about «0.8»")
    ] * 2
    explorer.set(K=50, n=10)
    assert explorer.numbers["n"] == 100


@pytest.mark.parametrize(("K", "gains"), [(2, False), (10, True)])
def test_what_a_pilot_leaves_of_the_gain(K, gains):
    result = lk.stratified_estimate(
        h, stats.uniform(0, np.pi), 1000, strata=K, allocation="neyman", rng=0
    )
    _, sigma = equal(K)
    main = result.counts - int((1000 / K) ** 0.5)
    assert (spread(sigma, main) < spread(sigma)) == gains


def test_the_lecture_s_own_pilot():
    path = next(path for path in lectures() if path.stem == "08_stratified")
    cells = {cell.id: cell.source for cell in read_notebook(path).cells}
    names = {"np": np, "h": h, "rng": np.random.default_rng(0), "print": lambda *_: None}
    exec(cells["93300e1b"], names)
    pilot, sigma, runs = compile(cells["ad365863"], path.name, "exec"), equal(10)[1], []
    for _ in range(1000):
        exec(pilot, names)
        runs.append([names["estimate"], spread(sigma, names["counts"]) ** 2, names["counts"].sum()])
    estimates, variances, spent = np.transpose(runs)
    assert np.sqrt(variances.mean()) == printed("this estimate has standard deviation «0.011»")
    assert estimates.std() == pytest.approx(variances.mean() ** 0.5, rel=0.08)
    assert abs(estimates.mean() - np.pi) < 4 * stats.sem(estimates)
    assert 890 <= spent.min() <= spent.max() <= 900


def test_the_task():
    given, solved = task_results("08_stratified")
    assert given["sigma"] == pytest.approx(equal(4)[1], abs=0.005)
    assert (spread(equal(4)[1]), spread(equal(4)[1], solved["my_counts"])) == printed(
        "falls from about «0.030» to about «0.025»"
    )
    assert solved["my_stderr"] < 0.9 * given["my_stderr"]


def test_strata_of_a_normal():
    _, sigma = moments(np.square, normal, stats.norm.ppf(np.arange(11) / 10))
    assert (np.sqrt(2 / 1000), spread(sigma)) == printed("only from «0.045» to «0.024»")
    assert 2 * sigma[0] ** 2 / np.sum(sigma**2) == printed("cause «97%» of")
    assert stats.norm.cdf(4) ** 1000 > 0.95
    assert integrate.quad(lambda x: (x - 4) * normal(x), 4, 20)[0] == to_digits("7.145e-6")


def test_who_overtakes_whom():
    importance = spread(of_g(1)[1])
    assert importance == to_digits("0.015473")
    assert spread(equal(8)[1]) < importance < spread(equal(7)[1])
    for K in (8, 12, 13, 25, 50):
        sigma = of_g(K)[1]
        assert (spread(equal(K)[1]) < spread(sigma)) == (K >= 13)
        assert np.sum(sigma[[0, -1]] ** 2) > 0.95 * np.sum(sigma**2)


def test_a_proposal_tuned_for_its_strata_beats_equal_strata():
    wide = stats.truncnorm(-2 / 1.3, (np.pi - 2) / 1.3, 2, 1.3)
    x = wide.ppf((np.arange(20_000) + 0.5) / 20_000).reshape(20, -1)
    assert spread((x * np.sin(x) / wide.pdf(x)).std(axis=1)) == printed(
        "give a standard deviation of «0.0054»"
    )
    assert spread(equal(20)[1]) == printed("the «0.0062» of equal strata")


def test_the_best_that_self_normalising_can_do():
    # Its variance is least for g proportional to |h − μ| f, where it is (E|h − μ|)² / N.
    gap = integrate.quad(lambda x: abs(h(x) - np.pi) / np.pi, 0, np.pi, limit=200)[0]
    assert gap / 1000**0.5 == printed("with standard deviation «0.056»")


def test_the_comparison_agrees_with_quadrature_and_with_its_own_runs():
    box = h(np.linspace(0, np.pi, 10_001)).max()
    ratio = integrate.quad(lambda x: (h(x) - np.pi) ** 2 / (np.pi**2 * g(x)), 0, np.pi)[0]
    variances = np.array([np.pi * (box - np.pi), ratio]) / 1000
    darts, normalised = np.sqrt(variances)
    truth = [darts, 0.062433, 0.015473, normalised, 0.012333, 0.010403, spread(of_g(10)[1])]
    explorer, seen = explore.stratified_comparison(K=10), []
    for _ in range(20):
        seen.append(explorer.numbers["measured"])
        explorer.new_draws()
    assert truth == pytest.approx(explorer.numbers["theory"], rel=1e-3)
    assert np.sqrt(np.mean(np.square(seen), axis=0)) == pytest.approx(truth, rel=0.12)


def test_dimension():
    grid = (np.arange(2**16) + 0.5) / 2**16  # a linear h has one such term for each axis
    gains = [grid.var() / grid.reshape(k, -1).var(axis=1).mean() for k in (1024, 2)]
    assert gains == [
        to_digits("1e6"),
        pytest.approx(stated("the variance is divided by «4»"), abs=5e-4),
    ]


def test_the_written_question():
    p, mu, sigma = np.array([[0.99, 0.01], [1, 100], [1, 99]])
    assert mu.mean() == printed("it estimates «50.5»")
    assert p @ mu == printed(r"\times 100 = «1.99»")
    for counts, sd in (
        ([500, 500], "deviation is «0.063», compared"),
        ([990, 10], "«0.31» for proportional"),
        ([998, 2], "deviation would be «0.70»"),
    ):
        assert np.sqrt(np.sum((p * sigma) ** 2 / counts)) == printed(sd)
    assert np.sqrt((p @ (sigma**2 + mu**2) - (p @ mu) ** 2) / 1000) == printed(
        "«0.44» for plain draws"
    )


def test_an_integrand_of_the_class_s_own():
    explorer = explore.stratified_draws(h=np.exp, bounds=(-1, 2), n=1000)
    exact = (np.e**2 - 1 / np.e) / 3
    assert explorer.numbers["exact"] == pytest.approx(exact, abs=1e-4)
    assert abs(explorer.numbers["estimate"] - exact) < 4 * explorer.numbers["theory"]
    assert explore.stratified_draws(allocation="Neyman", h=lambda x: 1).numbers["theory"] == 0
    assert explore.stratified_variance(4, lambda x: x).numbers["share"] == to_digits("0.0625")


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (explore.stratified_draws, {"K": 0}, "K must be"),
        (explore.stratified_draws, {"bounds": (1, 0)}, "low < high"),
        (explore.stratified_draws, {"allocation": "best"}, "must be one of"),
        (explore.stratified_variance, {"integrand": lambda x: 1}, "constant"),
        (explore.stratified_comparison, {"n": 10}, "at least 100"),
    ],
)
def test_bad_arguments(make, arguments, message):
    with pytest.raises(ValueError, match=message):
        make(**arguments)


def test_the_two_rules_for_two_draws_in_each_stratum():
    simple, ratio = functions_of("p08_survey")["allocate"], np.array([0, 1, 3])
    assert simple(ratio / 4, 10).tolist() == [2, 3, 5]
    assert whole_counts(ratio, 10).tolist() == [2, 2, 6]
    assert whole_counts(np.array([0.1, 0.3, 0.6]), 20).tolist() == [2, 6, 12]
    assert abs(simple(ratio / 4, 1000) - whole_counts(ratio, 1000)).max() <= 2


def test_as_n_grows_only_the_stratified_estimate_approaches_the_truth():
    explorer = explore.stratified_draws(4, 10_000, "lopsided")
    assert abs(explorer.numbers["estimate"] - np.pi) < 0.12
    assert explorer.numbers["pooled"] == printed("stays at about «0.8»")


def test_problem_a():
    p, groups = np.array([0.5, 0.3, 0.2]), ([2, 4], [5, 7, 9], [10, 14, 18, 22])
    assert p @ [np.mean(values) for values in groups] == printed(r"0.2 \times 16 = «6.8»")
    variance = np.sum((p * [stats.sem(values) for values in groups]) ** 2)
    assert (variance, variance**0.5) == printed(
        "= «0.637», and the standard error is its square root, «0.798»"
    )
    a, b, c = p * [stats.tstd(values) for values in groups]
    assert (a, b, c) == printed("are «0.707», «0.600» and «1.033»")
    every = [(i, j, 100 - i - j) for i in range(1, 99) for j in range(1, 100 - i)]
    best = min(every, key=lambda n: a**2 / n[0] + b**2 / n[1] + c**2 / n[2])
    assert best == stated("The counts are «30», «26» and «44»")


def test_problem_b():
    def ratios(c):
        p, sigma = np.array([c, 1 - c]), moments(lambda x: x, lambda x: 1, [0, c, 1])[1]
        return 12 * p @ sigma**2, 12 * (p @ sigma) ** 2

    assert ratios(0.25) == printed("7/16 = «0.4375» and 25/64 = «0.391»")
    for i in (0, 1):
        best = optimize.minimize_scalar(lambda c, i=i: ratios(c)[i], bounds=(0.1, 0.8))
        assert (best.x, best.fun) == (to_digits("0.500"), to_digits("0.250"))


def test_problem_c():
    u = (np.arange(1000)[:, None] + 0.5) / 1000
    values = np.cos(20 * np.pi * (np.arange(10) + u) / 10)
    assert values.mean() == pytest.approx(0)
    assert values.mean(axis=1).var() == printed("mean 0 and variance «0.5»")
    assert values.var() / 10 == printed("average of ten has variance «0.05»")


def test_problem_d():
    def variance(second):
        return spread(np.array([2, 6]), np.array([1000 - 9 * second, second])) ** 2

    best = optimize.minimize_scalar(variance, bounds=(1, 110))
    assert best.x == pytest.approx(stated("each stratum gets «100» draws"), abs=0.05)
    assert best.fun == printed("9/100 = «0.100»")
    assert variance(3 * 1000 / 28) == printed("9/(3 n_1) = «0.112»")
