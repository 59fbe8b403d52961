"""The numbers that lecture 11 states, and what its explorers say."""

import re
from importlib import resources

import numpy as np
import pytest
from scipy.special import expit

import lecturekit as lk
from lecturekit import explore
from lecturekit.core.logistic_regression import mean_gradient
from tests.truth import printed

BIRDS = lk.load_penguins()
FEATURES = np.column_stack([BIRDS["bill_depth_mm"], BIRDS["body_mass_g"]])
Y = BIRDS["sex"] == "male"
X = np.column_stack([np.ones(333), (FEATURES - FEATURES.mean(axis=0)) / FEATURES.std(axis=0)])


def excess(theta):
    z = X @ theta
    return np.mean(np.logaddexp(0, z) - Y * z) - 82.168900 / 333


def test_the_penguins_ship_with_their_credit():
    assert (len(BIRDS), Y.sum()) == (333, 168)
    assert BIRDS[0].tolist() == ("Adelie", "Torgersen", 39.1, 18.7, 181, 3750, "male", 2007)
    credit = resources.files("lecturekit.data").joinpath("README.md").read_text("utf-8")
    assert all(name in credit for name in ("Gorman", "Horst", "Hill", "LTER", "CC0"))


def test_the_fit():
    fit = lk.fit_logistic(FEATURES, BIRDS["sex"])
    assert [fit.intercept, *fit.coef] == [*map(printed, ("-56.779365", "2.0256619", "0.00527615"))]
    assert list(fit.stderr) == [*map(printed, ("6.465795", "0.237513", "0.000619149"))]
    assert fit.log_likelihood == printed("-82.168900")
    assert np.sum((fit.predict_proba(FEATURES) > 0.5) == Y) == 297


def test_the_gradient_against_differences():
    theta = np.array([0.3, -1, 2])
    slopes = [(excess(theta + d) - excess(theta - d)) / 2e-5 for d in 1e-5 * np.eye(3)]
    assert mean_gradient(theta, X, Y) == pytest.approx(slopes)


def test_the_condition_numbers():
    p = expit(X @ [0.18793, 3.98301, 4.24206])
    for table, text in ((X, "16"), (np.column_stack([X[:, 0], FEATURES]), "1.8e10")):
        assert np.linalg.cond(table.T * p * (1 - p) @ table) == printed(text)


def test_confidence_by_hand():
    explorer = explore.logistic_boundary()
    for size, loss in ((1, "0.415"), (4, "0.250"), (10, "0.356")):
        explorer.set(theta1=size, theta2=size)
        assert float(re.search(r"J = (0\.\d+)", explorer.readout)[1]) == printed(loss)
        assert "Least possible: 0.2468.   Correct: 298 of 333." in explorer.readout
    explorer.set(theta1=0, theta2=0)
    assert "J = 0.6931" in explorer.readout


def test_decay_helps_a_noisy_run_and_harms_a_slow_one():
    def typical(eta, seeds):
        runs = (
            lk.gradient_descent(mean_gradient, [0, 0, 0], eta, 15, data=(X, Y), batch_size=1, rng=s)
            for s in range(seeds)
        )
        return np.median([excess(run.theta) for run in runs])

    noisy = typical(1, 11)
    assert 0.01 < noisy < 0.1
    assert 30 < noisy / typical(lambda k: 1 / (1 + k), 11) < 300
    assert typical(lambda k: 0.01 / (1 + k), 1) / typical(0.01, 1) == printed("5")


def test_too_large_a_step_is_explained():
    assert "too large" in explore.logistic_sgd(30, 1).lesson


def test_separation():
    explorer = explore.logistic_separation()
    assert "Length: 4.0" in explorer.readout
    explorer.set(l2=1e-6)
    assert re.match(r"Length: 34\..*265 of 265", explorer.readout)
    assert explorer.lesson
    explorer.set(classes="sex")
    assert (
        f"Length: {np.hypot(*[2.0256619, 0.00527615] * FEATURES.std(axis=0)):.2f}"
        in explorer.readout
    )
    assert not explorer.lesson


def test_the_written_question():
    assert (0.7**6, np.exp(9)) == (printed("0.12"), printed("8e3"))
    gene = Y & (np.cumsum(Y) <= 6)
    with pytest.warns(RuntimeWarning, match="separated"):
        lk.fit_logistic(np.column_stack([FEATURES, gene]), Y)


def test_a_bolder_batch_step_ends_below_both_floors():
    def run(eta, B):
        return lk.gradient_descent(
            mean_gradient, [0, 0, 0], eta, 20, data=(X, Y), batch_size=B, rng=0
        )

    floors = [np.median([*map(excess, run(eta, B).path[-50:])]) for eta, B in ((3, 37), (0.5, 1))]
    assert excess(run(15, 333).theta) < min(floors) / 5
