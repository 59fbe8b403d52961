"""The numbers in project 10: exactly where possible, and otherwise from its own solutions."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import lecturekit as lk
from tests.cells import functions_of
from tests.truth import printed, stated

DATA = lk.load_data("rand")
COLUMNS, Y = np.column_stack([DATA[name] for name in DATA.dtype.names[1:]]), np.log1p(DATA["mdvis"])
N = len(Y)
X = np.column_stack([np.ones(N), stats.zscore(COLUMNS)])
BEST, H = np.linalg.solve(X.T @ X, X.T @ Y), 2 * X.T @ X / N
RESIDUALS = X @ BEST - Y
LINE = stated(r"the sampling error is about «3.4 \times 10^{-4}»")


@pytest.fixture(scope="module")
def solved():
    return SimpleNamespace(**functions_of("p10_race"))


def excess(solved, step, B, epochs, rng):
    def gradient(theta, X, y):
        return 2 * (X @ theta - y) @ X / len(y)

    errors = solved.descent(gradient, np.zeros(10), X, Y, step, B, epochs, rng) - BEST
    return np.sum(errors @ H * errors, axis=1) / 2


def test_the_data():
    assert (N, len(range(0, N, 32))) == (
        stated("Each of these «20,190» rows"),
        stated("SGD takes «631» steps"),
    )
    assert np.mean(RESIDUALS**2) == pytest.approx(0.632558, abs=5e-7)
    assert np.corrcoef(RESIDUALS[1:], RESIDUALS[:-1])[0, 1] > 0.3  # the rows are not independent


def test_the_best_step(solved):
    eta, factor = solved.best_step(solved.design(COLUMNS))
    raw = solved.best_step(np.column_stack([np.ones(N), COLUMNS]))[1]
    worst = [np.linalg.norm(np.eye(10) - e * H, 2) for e in (0.999 * eta, eta, 1.001 * eta)]
    assert min(worst) == worst[1] == pytest.approx(factor)
    assert [eta, factor] == pytest.approx(
        [0.425, stated("multiplies the error by «0.684»")], abs=5e-4
    )
    assert raw == printed("the best factor is «0.99987»")
    assert np.log(factor) / np.log(raw) == pytest.approx(
        stated("need about «2,900» epochs"), abs=50
    )


def test_the_sampling_error_against_the_sandwich_formula(solved):
    A = np.linalg.solve(X.T @ X, X.T * RESIDUALS**2 @ X) / N
    assert np.trace(A) == pytest.approx(LINE, abs=5e-6)
    assert np.sqrt(2 * np.trace(A @ A) / 200) / LINE == printed(
        "this estimate is about «3%» of its value"
    )
    seen = solved.sampling_error(X, Y, 100, np.random.default_rng(0))
    assert seen == pytest.approx(LINE, rel=0.2)


def test_the_lead_changes_long_after_the_sampling_error_is_reached(solved):
    rng, eta = np.random.default_rng(0), solved.best_step(X)[0]
    batch = excess(solved, lambda t: eta, N, 20, None)
    assert np.argmax(batch < LINE) == 5
    assert batch[20] / batch[19] == printed("multiplies the excess by «0.47»")
    sgd = np.median([excess(solved, lambda t: 1 / (t + 20), 32, 20, rng) for _ in range(7)], axis=0)
    overtaken = 1 + np.argmax(batch[1:] < sgd[1:])
    assert overtaken == pytest.approx(stated("smallest excess for about «15» epochs"), abs=1)
    assert np.all(batch[overtaken:] < sgd[overtaken:])
    assert 0.5 < batch[15] / stated("an excess near «10^{-7}»") < 2

    runs = np.array([excess(solved, lambda t: 1 / (t + 20), 32, 2, rng) for _ in range(60)])
    assert np.median(runs[:, 1]) == pytest.approx(
        stated(r"many runs is near «1.5 \times 10^{-4}»"), rel=0.25
    )
    assert np.mean(runs[:, 1] < LINE) > 0.8
    assert runs[:, 1].max() / runs[:, 1].min() > 4
    assert runs[:, 2].max() < LINE / 2


def test_constant_steps_stall(solved):
    shuffled = excess(solved, lambda t: 0.01, 32, 40, np.random.default_rng(0))[1:].mean()
    assert shuffled == pytest.approx(stated(r"its floor, near «2 \times 10^{-3}»"), rel=0.25)
    assert shuffled / LINE == pytest.approx(stated("about «5» times the sampling error"), abs=1)
    assert excess(solved, lambda t: 0.01, 32, 4, None)[1:] == printed("the excess stays at «0.04»")


def test_the_excess_at_the_start():
    assert np.mean(Y**2) - np.mean(RESIDUALS**2) == printed("should start at «0.992»")


def test_one_pass_gives_the_exact_minimum():
    squares, products = np.zeros((10, 10)), np.zeros(10)
    for i in range(0, N, 32):
        rows, y = X[i : i + 32], Y[i : i + 32]
        squares += rows.T @ rows
        products += rows.T @ y
    assert np.linalg.solve(squares, products) == pytest.approx(np.linalg.lstsq(X, Y)[0])
