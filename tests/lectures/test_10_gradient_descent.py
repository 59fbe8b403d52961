"""The numbers that lecture 10 states, and what its explorers say."""

import itertools
import math
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, optimize

import lecturekit as lk
from lecturekit import explore
from lecturekit.core.gradient_descent import descend
from tests.cells import results_of, task_results
from tests.truth import printed, stated


@pytest.fixture(scope="module")
def lecture():
    """The names that the lecture defines, from its own cells, less those that draw."""
    return SimpleNamespace(**results_of("10_gradient_descent"))


def test_the_risk_and_training_error_against_polyfit():
    for_x, for_noise = np.random.default_rng(0).spawn(2)
    x = for_x.uniform(-1, 1, 20)
    y = np.sin(np.pi * x) + 0.3 * for_noise.standard_normal(20)
    fit = np.poly1d(np.polyfit(x, y, 7))
    risk = integrate.quad(lambda x: (fit(x) - np.sin(np.pi * x)) ** 2 / 2, -1, 1)[0] + 0.09
    explorer = explore.descent_degree(7)
    assert explorer.numbers["training"] == pytest.approx(np.mean((fit(x) - y) ** 2))
    assert explorer.numbers["risk"] == pytest.approx(risk)


def test_overfitting_under_new_draws():
    explorer, seen = explore.descent_degree(12), []
    for _ in range(20):
        explorer.new_draws()
        seen.append([explorer.numbers["training"], explorer.numbers["best_degree"]])
    training, best = np.transpose(seen)
    assert np.mean(training < stated("training error is usually below «0.09»")) > 0.8
    low, high = stated("usually smallest between degrees «3» and «6»")
    assert np.mean((best >= low) & (best <= high)) > 0.8
    explorer.set(n=1000)
    assert explorer.numbers["risk"] < 0.095


def test_a_curve_of_the_class_s_own():
    assert explore.descent_degree(n=1000, curve=np.square, noise=0.01).numbers["best_degree"] == 2


def test_the_parabola():
    explorer = explore.descent_parabola(0.5, 1)
    assert (explorer.numbers["error"], explorer.lesson) == (0, "")
    for eta, word in ((0.51, "Oscillating"), (1.0, "No progress"), (1.01, "Diverging")):
        explorer.set(eta=eta, steps=9)
        assert explorer.lesson.startswith(word)
        assert explorer.numbers["error"] == pytest.approx(-3 * (1 - 2 * eta) ** 9, abs=1e-4)
    path = lk.gradient_descent(lambda theta: 2 * theta - 6, 0, 0.01, 1000).path
    assert np.argmax(abs(path - 3) < 0.03) == stated("we need «228» steps to divide")
    assert np.polyval([1, -6, 5], path[-1]) == pytest.approx(-4)


def test_the_task():
    given, solved = task_results("10_gradient_descent")
    errors = given["my_path"] - 3
    assert list(errors[1:] / errors[:-1]) == [printed("has the factor «-1.5», and the path")] * 5
    assert 1 / solved["my_eta"] == printed("The curvature is c = «10», so")
    assert solved["my_path"] == pytest.approx([0, 3, 3, 3, 3, 3])


def test_cross_validation_cannot_separate_the_middle_degrees(lecture):
    low, high = map(int, stated("Those of degrees «3» to «7» are too close"))
    close = lecture.errors[low : high + 1]
    assert np.ptp(close) < min(close) * math.sqrt(2 / 40) * 2  # two standard errors


def test_four_times_the_batch_halves_the_spread(lecture):
    rng = np.random.default_rng(0)

    def spread(B):
        batches = rng.integers(500, size=(2000, B))
        X, y = lecture.X, lecture.y
        return np.std([lecture.linear_gradient(np.zeros(2), X[i], y[i]) for i in batches], axis=0)

    ratio = stated("«Four» times as many points halve their spread")
    assert spread(16) / spread(int(16 * ratio)) == pytest.approx([2, 2], rel=0.07)


def test_the_bowl():
    explorer = explore.descent_bowl(0.08, 11)
    assert tuple(explorer.numbers["factors"]) == (
        printed(r"still multiplies \theta_1 by «0.84»"),
        printed("by the factor 1 - 0.16k = «-0.76»"),
    )
    fails = stated("from k = «13» the path diverges")
    for k in (6, 7, 12, 13):
        explorer.set(stretch=k)
        assert (explorer.numbers["factors"][1] < 0, bool(explorer.lesson)) == (k >= 7, k >= fails)
        J = 16 * 0.84**80 + 2.25 * k * (1 - 0.16 * k) ** 80
        assert explorer.numbers["J"] == pytest.approx(J, rel=0.01)


def test_the_best_step_in_a_bowl(lecture):
    etas, slopes = np.linspace(0.01, 0.1, 91), np.array([2, 2 * 19])
    ends = [abs(lecture.descend(slopes.__mul__, np.ones(2), eta, 100)[-1]).max() for eta in etas]
    assert etas[np.argmin(ends)] == pytest.approx(1 / 20)
    assert min(ends) == pytest.approx((18 / 20) ** 100)


@pytest.mark.parametrize(
    ("eta", "beta", "factor"),
    [(0.03, 0, 0.94), (0.03, 0.6, 0.77), (0.03, 0.95, 0.97), (1 / 18, 4 / 9, 0.67)],
)
def test_momentum_against_powers_of_its_matrix(eta, beta, factor):
    explorer = explore.descent_momentum(eta, beta)
    maps = np.array([[[1 + beta - c * eta, -beta], [1, 0]] for c in (2, 50)])
    end = np.linalg.matrix_power(maps, 60)[:, 0].sum(axis=1) * [-4, 1.5]
    J, plain = end**2 @ [1, 25], (16 + 25 * 1.5**2) * (24 / 26) ** 120
    assert explorer.numbers["J"] == pytest.approx(J, rel=0.05, abs=0)
    assert explorer.numbers["plain_J"] == pytest.approx(plain, rel=0.05)
    assert explorer.numbers["factor"] == pytest.approx(factor, abs=0.005)
    assert explorer.numbers["plain_factor"] == pytest.approx(24 / 26)
    assert abs(np.linalg.eigvals(maps)).max() == pytest.approx(factor, abs=0.005)
    assert (plain > J) == (0 < beta < 0.9)
    assert ("Too much" in explorer.lesson) == (beta > 0.9)


def test_the_factors_that_the_vote_on_momentum_states():
    numbers = explore.descent_momentum(0.03, 0.6, 25).numbers
    assert numbers["factor"] == printed("multiplies the error by «0.77» in the long run")
    assert numbers["plain_factor"] == printed("has the factor «0.92» even at its best")


def test_the_limit_of_momentum():
    explorer = explore.descent_momentum(0.062)
    assert (explorer.numbers["J"] < 1e-3, explorer.lesson) == (True, "")
    explorer.set(eta=0.066)
    assert explorer.numbers["J"] > 1e3
    assert explorer.numbers["limit"] == pytest.approx(0.064)


@pytest.mark.parametrize(
    ("eta", "beta", "k", "too_much"),
    [(0.1, 0.6, 2, True), (0.002, 0.9, 50, False), (0.002, 0.3, 2, False)],
)
def test_how_much_momentum_is_too_much_depends_on_the_bowl(eta, beta, k, too_much):
    explorer = explore.descent_momentum(eta, beta, k)
    assert ("Too much" in explorer.lesson) == too_much


def test_the_three_paths_with_momentum():
    def along(beta):
        step = np.array([[1 + beta - 0.06, -beta], [1, 0]])
        return [-4 * np.linalg.matrix_power(step, t)[0].sum() for t in range(31)]

    assert max(along(0)) < -0.5
    assert abs(along(0.6)[-1]) < 0.01
    assert max(along(0.95)) > 2


@pytest.mark.parametrize(
    ("eta", "B"), [(0.05, 1), (0.05, 70), (0.5, 500), (0.1, 900), (1, 1), (0.7, 500), (1, 30)]
)
def test_the_explorer_s_descent_is_the_lecture_s(lecture, eta, B):
    X, y, start, rng = lecture.X, lecture.y, np.array([-2.5, 2.5]), np.random.default_rng
    usual = descend(lecture.linear_gradient, start, [eta] * 4, (X, y), B, rng(0))
    numbers = explore.descent_regression(eta, B, 4).numbers
    assert numbers["steps"] == len(usual.path) - 1
    gap = usual.path[-1] - np.linalg.lstsq(X, y)[0]
    assert numbers["excess"] == pytest.approx(np.mean((X @ gap) ** 2), rel=1e-6)


def test_what_the_race_leaves_out(lecture):
    low, high = np.linalg.eigvalsh(lecture.H)
    assert high / low == pytest.approx(stated("condition number there is «3»"), abs=0.02)
    factor = (math.sqrt(3) - 1) / (math.sqrt(3) + 1)
    explorer = explore.descent_momentum((1 + factor) ** 2 / 6, factor**2, 3)
    assert explorer.numbers["factor"] == printed("could fall from 0.5 to «0.27»")
    assert explorer.numbers["plain_factor"] == stated("could fall from «0.5» to 0.27")
    assert np.linalg.solve(lecture.H, lecture.b) == pytest.approx(lecture.best_big)


def test_newton_overshoots_from_afar():
    assert stated(r"goes beyond \theta_2 = «16»") < lk.newton(np.expm1, np.exp, -3).path[1] < 17


def test_the_standard_error_of_a_batch_by_enumeration():
    v = np.array([3.0, -1, 4, 1, -5, 9, 2])
    for B in range(1, 8):
        means = [np.mean(batch) for batch in itertools.combinations(v, B)]
        assert np.mean(means) == pytest.approx(v.mean())
        assert np.std(means) == pytest.approx(v.std(ddof=1) * math.sqrt((1 - B / 7) / B))


@pytest.mark.parametrize(("eta", "B"), [(0.1, 1), (0.3, 4)])
def test_the_noise_floor(eta, B):
    y = np.random.default_rng(0).standard_normal(30_000 * B)
    run = lk.gradient_descent(
        lambda t, y: 2 * t - y.mean(), 0, eta, 1, data=(y,), batch_size=B, rng=0
    )
    assert run.path.var() == pytest.approx(eta / (B * 2 * (2 - 2 * eta)), rel=0.07)


def test_the_floor_of_independent_batches_and_of_reshuffled_ones(lecture):
    formula = lecture.etas * lecture.s_squared / 200
    assert lecture.s_squared == pytest.approx(4 * 2, rel=0.1)  # 4 σ² E[1 + x²]
    assert lecture.independent[:4] == pytest.approx(formula[:4], rel=0.35)
    assert formula[0] / lecture.reshuffled[0] == pytest.approx(
        stated("about «40» times lower"), rel=0.1
    )
    assert lecture.reshuffled[1] / lecture.reshuffled[0] == pytest.approx((10 / 3) ** 2, rel=0.15)


def test_how_long_the_error_of_a_batch_lasts(lecture):
    curvatures = np.linalg.eigvalsh(2 * lecture.X.T @ lecture.X / 500)
    assert curvatures == pytest.approx(stated("curvatures are about «1» and «3»"), rel=0.1)
    assert (1 - 0.003 * curvatures) ** [300, 100] == pytest.approx([1 / math.e] * 2, rel=0.2)


def test_tuned_descent_takes_half_the_condition_number_to_gain_a_factor_e(lecture):
    path = lecture.descend(lambda theta: [2, 40] * theta, np.ones(2), 1 / 21, 10)
    assert abs(path[-1]) == pytest.approx([1 / math.e] * 2, rel=0.01)


def test_reshuffling_is_no_help_in_a_long_epoch(lecture):
    assert lecture.stochastic[0.01][1000:].mean() == pytest.approx(0.01 * 8 / 400, rel=0.25)


def test_the_excess_is_the_loss_above_its_minimum(lecture):
    X, y, theta = lecture.X, lecture.y, np.array([0.3, -1])
    direct = np.mean((X @ theta - y) ** 2) - np.linalg.lstsq(X, y)[1][0] / 500
    assert lecture.excess(theta, X, lecture.best) == pytest.approx(direct)
    assert explore.descent_regression().numbers["best"] == pytest.approx(lecture.best)


def test_the_race_on_a_million_points(lecture):
    batch, runs, X, y = lecture.batch, lecture.stochastic, lecture.X_big, lecture.y_big
    theta = np.array([0.3, -1])
    assert lecture.H @ theta - lecture.b == pytest.approx(lecture.linear_gradient(theta, X, y))
    winners = lecture.excess(np.array(lecture.paths), X, lecture.best_big)[:, 1:].argmin(axis=0)
    assert 0 < winners.min() <= winners.max() < 30  # so the grid of step sizes is wide enough
    assert runs[0.1][100:].max() < batch[1]
    epochs = int(stated("as well as about «eight» epochs"))
    assert batch[epochs + 1] < runs[0.001][6000:].mean() < batch[epochs - 1]
    assert batch[12] < runs[0.001][6000:].mean() / 10
    assert 100 * np.argmax(runs[0.01] < 0.001) == pytest.approx(
        stated("after about «30,000» rows"), rel=0.2
    )
    assert np.argmax(batch < 0.001) == stated("these steps read at least «five» million rows")
    gradient = partial(lecture.linear_gradient, X=lecture.X, y=lecture.y)
    small = [lecture.descend(gradient, np.zeros(2), eta, 6) for eta in np.linspace(0.3, 0.6, 31)]
    tuned = lecture.excess(np.array(small), lecture.X, lecture.best).min(axis=0)
    assert np.argmax(tuned < 0.001) == 6


def test_the_risk_of_the_exact_fit(lecture):
    rng, moments = np.random.default_rng(0), np.array([[1, 0.5], [0.5, 1]])
    errors = [np.linalg.lstsq(*lecture.make_line(500, rng))[0] - [1, 2] for _ in range(2000)]
    assert np.mean([e @ moments @ e for e in errors]) == pytest.approx(2 / 500, rel=0.1)


def test_on_500_points_a_tuned_full_batch_wins_in_ten_epochs():
    explorer = explore.descent_regression(0.5, 500, 10)
    full, others = explorer.numbers["excess"], []
    for B, eta in itertools.product((1, 50), (0.001, 0.002, 0.005, 0.03, 0.05, 0.1, 0.2)):
        explorer.set(batch_size=B, eta=eta)
        others.append(explorer.numbers["excess"])
    assert 0 < full < min(others)


def test_mini_batches_end_nearest():
    explorer, ends = explore.descent_regression(epochs=10), {1: [], 50: [], 500: []}
    for _ in range(5):
        explorer.new_draws()
        for B, heights in ends.items():
            explorer.set(batch_size=B)
            heights.append(explorer.numbers["excess"])
    assert max(ends[50]) < min(ends[1]) <= max(ends[1]) < min(ends[500])
    explorer.set(eta=0.7)
    assert "too large" in explorer.lesson


@pytest.mark.parametrize(
    ("make", "arguments"),
    [
        (explore.descent_degree, {"n": 5}),
        (explore.descent_parabola, {"eta": -1}),
        (explore.descent_bowl, {"stretch": 0}),
        (explore.descent_momentum, {"beta": 1}),
        (explore.descent_momentum, {"eta": 0}),
        (explore.descent_regression, {"batch_size": 0}),
    ],
)
def test_bad_arguments(make, arguments):
    with pytest.raises(ValueError, match="must"):
        make(**arguments)


@pytest.mark.parametrize("start", [-2.4, 2.9, 8.4])
def test_the_same_step_sizes_converge_from_every_start(start):
    explorer = explore.descent_parabola()
    for eta, word in ((0.9, "Oscillating"), (1.0, "No progress"), (1.05, "Diverging")):
        explorer.set(eta=eta, start=start)
        assert explorer.lesson.startswith(word)
        assert explorer.numbers["error"] == pytest.approx(
            (start - 3) * (1 - 2 * eta) ** 8, abs=1e-4
        )
    explorer.set(start=3)
    assert "nothing moves" in explorer.lesson


@pytest.mark.parametrize(
    "make", [partial(explore.descent_bowl, 0.08, 20), partial(explore.descent_momentum, 0.1, 0.6)]
)
def test_too_large_a_step_is_harmless_only_on_the_axis(make):
    explorer = make()
    explorer.set(start2=0.1)
    assert explorer.numbers["J"] > 1e3
    assert explorer.lesson.startswith("The error in θ₂")
    explorer.set(start2=0)
    assert explorer.numbers["J"] < 1e-3
    assert "stays there" in explorer.lesson
    explorer.set(start1=0)
    assert explorer.numbers["J"] == 0
    assert "nothing moves" in explorer.lesson


@pytest.mark.parametrize(("start1", "start2", "factor"), [(-4, 0, 0.94), (0, 1.5, 0.5)])
def test_the_long_run_factor_from_a_start_on_an_axis(start1, start2, factor):
    explorer = explore.descent_momentum(0.03, 0)
    explorer.set(start1=start1, start2=start2)
    assert explorer.numbers["factor"] == pytest.approx(factor)
    J = (start1**2 + 25 * start2**2) * factor**120
    assert explorer.numbers["J"] == pytest.approx(J, rel=0.05, abs=0)


def test_noise_at_the_minimum_is_not_blamed_on_the_step_size():
    explorer = explore.descent_regression(0.05, 1, 10)
    explorer.set(start0=0.9, start1=2.0)
    for _ in range(5):
        explorer.new_draws()
        assert explorer.lesson.startswith("Noise")
    explorer.set(eta=0.7, batch_size=500, epochs=3)
    assert "too large" in explorer.lesson


def test_problem_a():
    x, y = np.array([1.0, 2, 3]), np.array([2.0, 3, 7])

    def slope(theta, x, y):
        return (np.mean(((theta + 1) * x - y) ** 2) - np.mean(((theta - 1) * x - y) ** 2)) / 2

    best = np.linalg.lstsq(x[:, None], y)[0][0]
    assert best == printed("29/14 = «2.071»")
    assert descend(slope, np.array(0.0), [0.05], (x, y), 3).theta == printed("58/3 = «0.967»")
    one_point = descend(slope, np.array(0.0), [0.05], (x, y), 1).path[1:]
    assert tuple(one_point) == printed("They give «0.2», then «0.72», and then «2.172»")
    limit = optimize.brentq(lambda eta: -eta * slope(0, x, y) - 2 * best, 0, 1)
    assert limit == printed("3/14 = «0.214»")


def test_problem_b():
    def step(theta):
        return theta - (1 - 1 / theta) * theta**2

    path = lk.newton(lambda t: 1 - 1 / t, lambda t: t**-2, 0.5).path
    assert tuple(path[1:4]) == printed("steps give «0.75», «0.9375» and «0.9961»")
    assert 1 - path[1:] == pytest.approx((1 - path[:-1]) ** 2)
    assert step(1.99) > step(2) == 0
    assert step(3) == pytest.approx(-3)


def test_problem_c():
    for models, text in ((2, "«0.9» for two models"), (10, "«0.8004» for ten")):
        errors = itertools.product((0.8, 1.2), repeat=models)
        assert np.mean([*map(min, errors)]) == printed(text)


def test_problem_d():
    t, y = np.arange(1, 10_001), np.random.default_rng(0).normal(size=20)
    values = iter(y)
    path = descend(lambda theta: theta - next(values), np.array(5.0), 1 / t[:20]).path
    assert path[1:] == pytest.approx(np.cumsum(y) / t[:20])
    bias = descend(lambda theta: theta, np.array(1.0), 1 / (t + 1) ** 2).path
    assert bias[1:] == pytest.approx((t + 2) / (2 * (t + 1)))
    assert np.sum(1 / (t + 1) ** 2) == printed("«0.645», which is finite")


def test_longer_steps_are_faster_only_up_to_a_limit():
    def error(eta):
        theta = 0.0
        for _ in range(5):
            theta -= eta * (2 * theta - 6)
        return abs(theta - 3)

    limit = stated(r"A is true only below \eta = «0.75»")
    assert error(limit - 0.01) < error(0.25) < error(limit + 0.01)
