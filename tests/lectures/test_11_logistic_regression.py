"""The numbers that lecture 11 states, and what its explorers say."""

from importlib import resources

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import expit, logit

import lecturekit as lk
from lecturekit import explore
from lecturekit.core.logistic_regression import mean_gradient, mean_hessian, sgd
from tests.cells import results_of, task_results
from tests.truth import printed, stated, to_digits

BIRDS = lk.load_penguins()
FEATURES = np.column_stack([BIRDS["bill_depth_mm"], BIRDS["body_mass_g"]])
Y = BIRDS["sex"] == "male"
X = np.column_stack([np.ones(333), (FEATURES - FEATURES.mean(axis=0)) / FEATURES.std(axis=0)])


def excess(theta):
    z = X @ theta
    return np.mean(np.logaddexp(0, z) - Y * z) - 82.168900 / 333


def median_end(B, eta, epochs, decay=0, runs=150):
    """Return the median excess loss of many reshuffled runs, made here without lecturekit."""
    rng, theta = np.random.default_rng(0), np.zeros((runs, 3))
    for k in range(epochs):
        order = rng.permuted(np.tile(np.arange(333), (runs, 1)), axis=1)
        for rows in np.split(order, range(B, 333, B), axis=1):
            residuals = expit(np.einsum("rbj,rj->rb", x := X[rows], theta)) - Y[rows]
            theta -= eta / (1 + decay * k) * np.einsum("rb,rbj->rj", residuals, x) / B
    return np.median([*map(excess, theta)])


@pytest.fixture(scope="module")
def lecture():
    return results_of("11_logistic_regression")


def test_the_penguins_ship_with_their_credit():
    assert (len(BIRDS), Y.sum()) == (stated("We use the «333» complete records"), 168)
    assert BIRDS[0].tolist() == ("Adelie", "Torgersen", 39.1, 18.7, 181, 3750, "male", 2007)
    credit = resources.files("lecturekit.data").joinpath("README.md").read_text("utf-8")
    assert all(name in credit for name in ("Gorman", "Horst", "Hill", "LTER", "CC0"))


def test_the_fit():
    fit = lk.fit_logistic(FEATURES, BIRDS["sex"])
    assert [fit.intercept, *fit.coef] == [
        *map(to_digits, ("-56.779365", "2.0256619", "0.00527615"))
    ]
    assert list(fit.stderr) == [*map(to_digits, ("6.465795", "0.237513", "0.000619149"))]
    assert fit.log_likelihood == to_digits("-82.168900")
    assert np.sum((fit.predict_proba(FEATURES) > 0.5) == Y) == stated("«297» of 333 at the minimum")


def test_the_gradient_against_differences():
    theta = np.array([0.3, -1, 2])
    slopes = [(excess(theta + d) - excess(theta - d)) / 2e-5 for d in 1e-5 * np.eye(3)]
    assert mean_gradient(theta, X, Y) == pytest.approx(slopes)


def test_the_condition_numbers():
    p = expit(X @ [0.18793, 3.98301, 4.24206])
    for table, text in ((X, "16"), (np.column_stack([X[:, 0], FEATURES]), "1.8e10")):
        assert np.linalg.cond(table.T * p * (1 - p) @ table) == to_digits(text)


def test_confidence_by_hand():
    explorer = explore.logistic_boundary()
    losses = printed("whose loss is «0.415»"), *printed("The loss rises from «0.250» to «0.356»")
    right, birds = stated("the boundary has «298» of the «333» birds")
    assert birds - right == stated("some of the «35» mistakes")
    for size, loss in zip((1, 4, 10), losses, strict=True):
        explorer.set(theta1=size, theta2=size)
        assert explorer.numbers["J"] == loss
        assert explorer.numbers["least"] == pytest.approx(0.2468, abs=5e-5)
        assert (explorer.numbers["correct"], explorer.numbers["n"]) == (right, birds)
    explorer.set(theta1=0, theta2=0)
    assert explorer.numbers["J"] == pytest.approx(np.log(2))


def test_the_race(lecture):
    ends = {B: curve[-1] for (B, _), curve in lecture["curves"].items()}
    assert excess(lecture["newton_path"][5]) < ends[333] < min(ends[37], ends[1])
    assert lecture["typical"](333, 5, 20, 1)[-1] / ends[333] == pytest.approx(
        stated("ends with «90» times the excess loss"), abs=5
    )
    assert np.diff(lecture["typical"](333, 20, 20, 1)).max() > 0.01


@pytest.mark.parametrize(
    ("B", "eta", "rivals"),
    [(333, 15, [7, 10, 20, 30]), (37, 2, [1, 1.5, 3]), (1, 0.05, [0.03, 0.07])],
)
def test_each_runner_is_tuned(lecture, B, eta, rivals):
    end, *others = (median_end(B, step, 20) for step in (eta, *rivals))
    assert end < min(others)
    assert 1 / 3 < lecture["curves"][B, eta][-1] / end < 3


@pytest.mark.parametrize(("B", "eta"), [(333, 20), (37, 10), (1, 0.5)])
def test_tuned_decay_levels_the_field(lecture, B, eta):
    assert 1e-5 < lecture["typical"](B, lambda k: eta / (1 + k), 20, 5)[-1] < 1.5e-4


def test_decay_helps_a_noisy_run_and_harms_a_slow_one(lecture):
    noisy = median_end(10, 7, 15)
    assert 0.02 < noisy < 0.06
    gain = noisy / median_end(10, 7, 15, decay=1)
    assert 0.5 < gain / stated("ends about «100» times lower with decay") < 2
    steady, decayed = lecture["steady"], lecture["decayed"]
    assert 30 < steady[7][-1] / decayed[7][-1] < 300
    assert decayed[0.1][-1] / steady[0.1][-1] == printed("it ends «five» times higher")


def test_the_two_noise_floors(lecture):
    p = expit(X @ lecture["best"])
    noise = np.mean((p - Y) ** 2 * (X**2).sum(axis=1))
    for eta, (independent, reshuffled) in lecture["floors"].items():
        assert independent == pytest.approx(eta * noise / (4 * 37), rel=0.25)
        assert reshuffled < independent / 3
    said = stated("by about «10» with independent batches, and by about «100» with reshuffling")
    assert np.divide(lecture["floors"][1], lecture["floors"][0.1]) == pytest.approx(said, rel=0.3)


def test_a_reshuffled_run_comes_back_after_each_epoch(lecture):
    drawn, shuffled = (
        lecture[run].path[:, 1] - lecture["best"][1] for run in ("drawn", "shuffled")
    )
    assert shuffled[9::9].std() < shuffled[4::9].std() / 2
    assert shuffled[9::9].std() < drawn[9::9].std() / 5


def test_sgd_wins_the_first_epochs_on_many_birds(lecture):
    rows, labels = lecture["many"]
    B, steps = stated("SGD with B = «100» takes «1,000»")
    assert len(rows) == B * steps == stated("Now simulate «100,000» birds")
    assert len(lecture["sgd"].path) == 5 * steps + 1
    newton, batch, sgd = (lecture["race"][name] for name in ("Newton", "batch", "SGD"))
    first, last = stated("needs «four» or «five» epochs to pass it")
    assert first <= next(k for k in range(1, 6) if newton[k] < sgd[10 * k]) <= last
    assert 10 * sgd[10] < min(newton[1], batch[5])
    # Other runs, made without lecturekit, win too.
    for seed in range(3):
        theta = np.zeros(3)
        for i in np.random.default_rng(seed).permutation(100_000).reshape(1000, 100):
            theta -= 0.5 * (expit(rows[i] @ theta) - labels[i]) @ rows[i] / 100
        loss = -stats.bernoulli.logpmf(labels, expit(rows @ theta)).mean()
        assert 0 < 10 * (loss - lecture["least"]) < min(newton[1], batch[1])


def test_the_task(lecture):
    many, least = lecture["many"], lecture["least"]
    before, after = task_results("11_logistic_regression", many=many, least=least)
    assert after["my_excess"] < stated("is then below «0.001»") < before["my_excess"]
    few = lk.gradient_descent(mean_gradient, [0, 0, 0], 5, 1, data=many, batch_size=10_000, rng=0)
    assert len(few.path) - 1 == stated("give only «ten» steps")
    assert lecture["loss"](few.theta, *many) - least > 10 * after["my_excess"]


def test_one_pass_through_many_birds(lecture):
    gaps = lecture["one_pass"]
    assert 5 * gaps["B = 100"] < min(gaps["Newton"], gaps["batch"])


def test_the_held_out_birds():
    assert np.sqrt(297 / 333 * 36 / 333 / 100) == pytest.approx(
        stated("about «three» percentage points") / 100, abs=0.005
    )
    rng, gaps = np.random.default_rng(0), []
    for _ in range(100):
        train, test = np.split(rng.permutation(333), [233])
        fit = lk.fit_logistic(FEATURES[train], Y[train])
        right = (fit.predict_proba(FEATURES) > 0.5) == Y
        gaps.append(right[train].mean() - right[test].mean())
    assert abs(np.mean(gaps)) < np.std(gaps) / 2


def test_the_sampling_distribution(lecture):
    stderr, slopes = lecture["stderr"][1:], lecture["estimates"][:, 1:]
    assert stderr / FEATURES.std(axis=0) == pytest.approx([0.237513, 0.000619149], rel=1e-5)
    assert slopes.std(axis=0) / stderr == pytest.approx([1.1, 1.1], abs=0.08)
    assert (slopes.mean(axis=0) > lecture["best"][1:]).all()


def test_the_refits_spread_where_the_loss_is_flattest(lecture):
    flattest = np.linalg.eigh(mean_hessian(lecture["best"], X))[1][:, 0]
    widest = np.linalg.eigh(np.cov(lecture["estimates"].T))[1][:, -1]
    assert abs(flattest @ widest) > 0.99


def test_the_refitted_slope_becomes_normal(lecture):
    refits = lecture["refits"]
    assert tuple(refits) == stated("with «111», «333» and «3,330» birds")
    few, some, many = map(stats.skew, refits.values())
    assert few > some > many
    assert few > 1 > 0.4 > abs(many)
    assert refits[111].std() > refits[333].std() > refits[3330].std()
    theory = 0.237513 * FEATURES[:, 0].std() / np.sqrt(10)
    assert refits[3330].std() == pytest.approx(theory, rel=0.07)


def test_the_quick_refits_agree_with_the_library(lecture):
    rows = X[::3]
    labels = np.random.default_rng(3).binomial(1, expit(rows @ lecture["best"]), (1000, 111))
    slopes = lecture["refits"][111]
    for k in np.argsort(slopes)[[0, 500, 990]]:
        assert slopes[k] == pytest.approx(lk.fit_logistic(rows[:, 1:], labels[k]).coef[0], rel=1e-3)


def test_the_line_in_the_picture_separates_the_species():
    two = BIRDS["species"] != "Chinstrap"
    assert np.array_equal(X[two] @ [-0.7, -1, 1] > 0, BIRDS["species"][two] == "Gentoo")


def test_the_cost_of_a_label(lecture):
    costs = [
        lecture["loss"](np.array([z]), np.ones((1, 1)), 1) for z in (*logit([0.9, 0.01]), -1e3)
    ]
    assert costs == [
        printed("probability 0.9, the loss is «0.105»"),
        printed("probability 0.01, the loss is «4.6»"),
        stated("the true loss is «1,000»"),
    ]


def test_too_large_a_step_bounces_and_stays_finite(lecture):
    late = lecture["typical"](10, 30, 100, 1)[50:]
    assert 0.1 < np.median(late) <= late.max() < 10


def test_too_large_a_step_is_explained():
    assert "too large" in explore.logistic_sgd(30, 1).lesson


def test_separation():
    explorer = explore.logistic_separation()
    first, last = stated("it goes from «4» to «34»")
    assert first <= explorer.numbers["length"] < first + 0.1
    explorer.set(l2=1e-6)
    assert last <= explorer.numbers["length"] < last + 1
    assert explorer.numbers["correct"] == explorer.numbers["n"] == 265
    assert explorer.lesson
    explorer.set(classes="sex")
    length = np.hypot(*[2.0256619, 0.00527615] * FEATURES.std(axis=0))
    assert explorer.numbers["length"] == pytest.approx(length, abs=0.005)
    assert length == printed("the length converges to «5.82»")
    assert not explorer.lesson


def test_the_written_question():
    assert printed("would be ill in «12%» of such studies") == 0.7**6
    assert np.exp(9) == pytest.approx(stated(r"e^9 \approx «8,000»"), abs=500)
    gene = Y & (np.cumsum(Y) <= 6)
    with pytest.warns(RuntimeWarning, match="separated"):
        lk.fit_logistic(np.column_stack([FEATURES, gene]), Y)


def test_the_first_batch_step_points_almost_at_the_minimum(lecture):
    step, best = -lecture["gradient"](np.zeros(3), lecture["X"], lecture["y"]), lecture["best"]
    assert step @ best > np.cos(np.radians(10)) * np.linalg.norm(step) * np.linalg.norm(best)


@pytest.mark.parametrize("labels", [Y, ~Y, np.zeros(333)])
def test_the_hessian_is_the_same_for_all_labels(labels):
    theta = np.array([0.3, -1, 2])
    slopes = optimize.approx_fprime(theta, mean_gradient, 1e-7, X, labels)
    assert mean_hessian(theta, X) == pytest.approx(slopes, abs=1e-6)


def test_only_the_library_shortens_the_step_of_a_short_batch():
    ones, eta = np.ones((333, 1)), 1e-8  # so small that the gradient stays at −1/2
    simple = sgd(ones, ones[:, 0], [eta], 10, np.random.default_rng(0))
    library = lk.gradient_descent(
        mean_gradient, [0], eta, 1, data=(ones, ones[:, 0]), batch_size=10, rng=0
    )
    assert simple / (eta / 2) == pytest.approx([34])
    assert library.theta / (eta / 2) == pytest.approx([33 + 3 / 10])


def test_labels_in_a_column_give_a_wrong_gradient_and_no_error(lecture):
    column, theta = Y[:, None], np.zeros(3)
    assert lecture["gradient"](theta, X, column).shape == (3, 333)
    assert lecture["gradient"](theta, X, column.ravel()) == pytest.approx(X.T @ (0.5 - Y) / 333)


def test_problem_a():
    def loss(theta):
        return -stats.bernoulli.logpmf(0, expit(theta @ [1, 8]))

    theta = np.array([-3, 0.5])
    slopes = optimize.approx_fprime(theta, loss)
    p, later = expit(-3 + 0.5 * np.array([8, 10]))
    assert p == printed("1/(1 + e^{-1}) = «0.731»")
    assert expit(-3 + 0.5 * stated("which is at x = «6»")) == 0.5
    assert later / (1 - later) / (p / (1 - p)) == printed("the odds by e = «2.718»")
    assert (loss(theta), *slopes) == printed(
        "= «1.313». Its gradient is (p - y)(1, x) = («0.731», «5.848»)"
    )
    assert tuple(theta - 0.01 * slopes) == printed(r"get \theta = («-3.007», «0.442»)")


def test_problem_b():
    counts = [10, 30, 30, 20]
    fit = lk.fit_logistic(np.repeat([0, 0, 1, 1], counts), np.repeat([1, 0, 1, 0], counts))
    assert (fit.intercept, fit.coef[0]) == (
        printed(r"\ln(1/3) = «-1.099»"),
        printed(r"\ln 4.5 = «1.504»"),
    )
    assert fit.stderr[1] == printed("1/12} = «0.465»")
    assert list(stats.binom.var([40, 50], [0.25, 0.6])) == [
        printed(r"0.25 \times 0.75 = «7.5»"),
        printed(r"0.6 \times 0.4 = «12»"),
    ]
    ends = stats.norm.interval(0.95, fit.coef[0], fit.stderr[1])
    assert ends == printed("which goes from «0.59» to «2.42»")
    assert tuple(np.exp(ends)) == printed("its interval goes from «1.8» to «11.2»")


def test_problem_c():
    left, middle, right = expit([0, 2, 4]) ** 2
    assert (left, middle, right) == printed("values are «0.25», «0.776» and «0.964»")
    assert (left + right) / 2 == printed("that mean is «0.607»")
    assert optimize.approx_fprime([6.0], lambda t: expit(t[0]) ** 2)[0] == printed(
        "2p^2(1 - p) = «0.0049»"
    )
    assert optimize.approx_fprime([6.0], lambda t: np.logaddexp(0, t[0]))[0] == printed(
        "p - y = «0.998»"
    )


def test_problem_d():
    def log_odds(x, kept=1):
        return np.log(0.2 * stats.norm.pdf(x, 3) / (kept * 0.8 * stats.norm.pdf(x, 1)))

    x = np.linspace(-1, 5, 7)
    assert log_odds(0) == printed(r"\ln(1/4) - 4 = «-5.386»")
    assert log_odds(x) == pytest.approx(log_odds(0) + 2 * x)
    assert optimize.brentq(log_odds, 1, 4) == printed(r"-\theta_0/\theta_1 = «2.693»")
    assert log_odds(x, kept=0.1) == pytest.approx(log_odds(x) + np.log(10))
