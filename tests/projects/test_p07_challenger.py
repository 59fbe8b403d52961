"""The numbers in project 7: by quadrature, and from the notebook's own solutions."""

import numpy as np
import pytest
from scipy import special, stats

import lecturekit as lk
from tests.cells import functions_of
from tests.truth import assert_share, printed, stated

FLIGHTS = lk.load_data("challenger")
X, Y = (FLIGHTS["temperature"] - 70) / 10, FLIGHTS["damage"]
GRID = np.mgrid[-8:4:121j, -18:6:201j].reshape(2, -1).T
LOG_L = special.log_expit((2 * Y - 1) * (GRID[:, :1] + GRID[:, 1:] * X)).sum(axis=1)


def posterior(s):
    return special.softmax(LOG_L + stats.norm(0, s).logpdf(GRID).sum(axis=1))


def chance(theta, x=-3.9):
    return special.expit(theta @ [1, x])


@pytest.fixture(scope="module")
def own():
    names = functions_of("p07_challenger")
    names["log_f"] = lambda theta: names["log_posterior"](theta, X, Y, 5)
    return names


def runs(own, g, count, h=lambda theta: theta[:, 1], n=2000):
    rng = np.random.default_rng(0)
    draws = (own["weighted_draws"](own["log_f"], g, n, rng) for _ in range(count))
    return np.transpose([own["summarise"](h(theta), w) for theta, w in draws])


def test_the_record():
    cold = FLIGHTS["temperature"] < 65
    assert (Y[cold].tolist(), Y[~cold].sum(), len(Y)) == (
        [1] * 4,
        3,
        stated("the record of «23» earlier flights"),
    )
    assert FLIGHTS["temperature"].min() == 31 + 22


def test_the_answers():
    chances = [posterior(s) @ chance(GRID) for s in (1, 5, 10)]
    assert (chances[0], chances[2]) == printed("s = 1 gives «0.931», and s = 10 gives «0.989»")
    assert chances[1] == printed("damage at 31 °F is «0.987»")
    assert posterior(5) @ chance(GRID, 0) == printed("At 70 °F it is only «0.23»")
    assert posterior(5) @ GRID[:, 1] == printed("posterior mean of the slope b is «-2.694»")


def test_the_normal_is_too_narrow_for_the_tails(own):
    m, cov = own["laplace"](own["log_f"])
    design, p = np.column_stack([np.ones(23), X]), special.expit(m[0] + m[1] * X)
    assert design.T @ (Y - p) == pytest.approx(m / 25, abs=1e-4)
    exact = np.linalg.inv(design.T * p * (1 - p) @ design + np.eye(2) / 25)
    assert cov == pytest.approx(exact, rel=1e-3)
    assert np.linalg.eigvalsh(exact).max() == printed("a variance of at most «1.09»")
    far = np.outer([20, 40, 80], [0, -1])
    assert (
        np.diff(2 * own["log_f"](far) - stats.multivariate_normal(m, cov).logpdf(far)) > 0
    ).all()


@pytest.mark.parametrize(
    ("name", "share"),
    [
        ("prior", r"prior as the proposal, \text{ESS}/N is only «0.04»"),
        ("t", r"t proposal, \text{ESS}/N is «0.82»"),
    ],
)
def test_bounded_weights_give_honest_intervals(own, name, share):
    student = stats.multivariate_t(*own["laplace"](own["log_f"]), df=4)
    g = student if name == "t" else stats.multivariate_normal([0, 0], 25)
    slope, stderr, ess = runs(own, g, 600)
    assert np.median(ess) / 2000 == printed(share)
    assert_share(
        np.sum(abs(slope + 2.694) < 1.96 * stderr), 600, stated("the coverage is about «95%»")
    )


def test_the_normal_looks_good_and_covers_too_little(own):
    slope, stderr, ess = runs(own, stats.multivariate_normal(*own["laplace"](own["log_f"])), 600)
    assert np.median(ess) / 2000 == printed("is typically about «0.6»")
    assert_share(
        np.sum(abs(slope + 2.694) < 1.96 * stderr), 600, stated("the coverage is only about «82%»")
    )
    ranked = slope[np.argsort(ess)]
    assert ranked[:30].mean() < -2.694 < np.median(slope) < ranked[-30:].mean()


def test_the_error_of_the_chance(own):
    g = stats.multivariate_t(*own["laplace"](own["log_f"]), df=4)
    estimates, stderr, _ = runs(own, g, 10, chance, 20_000)
    assert stderr.mean() == printed("standard error of about «0.0002»")
    assert (abs(estimates - posterior(5) @ chance(GRID)) < 4 * stderr).all()
