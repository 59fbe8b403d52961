"""The exam problems on lecture 10, against differences, enumeration and the project's code."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from tests.cells import functions_of
from tests.exams.bank import versions


def test_a_valley_with_rotated_axes():
    descend, drawn = functions_of("10")["descend"], versions("A valley with rotated axes")
    for v in drawn:

        def J(theta, v=v):
            return v.a * theta @ theta + v.b * theta[0] * theta[1] - v.d * theta[0]

        def gradient(theta, J=J):
            return approx_fprime(theta, J, centered=True)

        start = v.start.astype(float)
        H = approx_hess(start, J)
        assert v.gradient == pytest.approx(gradient(start))
        assert v.after == pytest.approx(descend(gradient, start, v.eta, 1)[1], abs=1e-6)
        assert [v.flat, v.steep] == pytest.approx(np.linalg.eigvalsh(H), rel=1e-4)
        assert v.condition == pytest.approx(np.linalg.cond(H), rel=1e-4)
        at_eta, at_limit = (np.linalg.norm(np.eye(2) - eta * H, 2) for eta in (v.eta, v.limit))
        assert (at_eta < 1) == v.converges
        assert at_limit == pytest.approx(1, rel=1e-4)
        assert abs(v.eta / v.limit - 1) > 0.09
    assert 30 < sum(v.converges for v in drawn) < 70


def test_sgd_on_data_without_noise():
    gradient = functions_of("10")["linear_gradient"]
    for v in versions("SGD on data without noise"):
        xs = np.where(np.arange(10) < round(10 * v.share), v.high, v.low)[:, None]
        slopes = np.array([gradient(np.array([v.slope + 1]), x[None], v.slope * x) for x in xs])

        def r(eta, slopes=slopes):
            """The mean squared error after one step from the error 1."""
            return np.mean((1 - eta * slopes) ** 2)

        best = optimize.minimize_scalar(r)
        assert (v.best, v.factor) == pytest.approx((best.x, best.fun), rel=1e-5)
        assert v.limit == pytest.approx(optimize.brentq(lambda eta, r=r: r(eta) - 1, best.x, 2))
        for eta in (0.1, 1):
            assert r(eta) == pytest.approx(1 - 4 * v.m2 * eta + 4 * v.m4 * eta**2)
        assert 0.1 < v.factor < 0.9


def test_rows_from_two_files():
    for v in versions("Rows from two files"):
        x, y = np.repeat(v.xx**0.5, v.sizes), np.repeat(v.xy / v.xx**0.5, v.sizes)
        chances = np.repeat(0.5 / v.sizes, v.sizes)
        repaired = chances * np.repeat(2 * v.shares, v.sizes)
        for weights, answer in ((np.ones(len(x)), v.best), (chances, v.his), (repaired, v.best)):
            fit = np.linalg.lstsq((weights**0.5 * x)[:, None], weights**0.5 * y)[0]
            assert answer == pytest.approx(fit[0])
        assert abs(v.his - v.best) > 0.39


def test_your_descent_by_hand():
    project, X = functions_of("p10"), np.ones((3, 1))

    def run(v, count):
        return project["descent"](
            lambda theta, _, y: theta - y.mean(),
            np.array([float(v.start)]),
            X,
            v.y,
            lambda t: 1 / (count(t) + v.k),
            2,
            2,
            None,
        )[:, 0]

    for v in versions("Your descent by hand"):
        assert v.returned == pytest.approx(run(v, lambda t: t))
        assert v.restarted == pytest.approx(run(v, lambda t: t % 2)[-1])
        assert abs(v.restarted - v.returned[-1]) > 0.29
        for before, after in itertools.pairwise(v.path):
            assert abs(after - before) > 0.29

    rng = np.random.default_rng(0)
    shuffler = SimpleNamespace(integers=lambda n, size: rng.permutation(n))
    error = project["sampling_error"](rng.random((20, 3)), rng.random(20), 5, shuffler)
    assert error == pytest.approx(0)
