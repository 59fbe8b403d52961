"""The exam problems on lecture 11, against SciPy, statsmodels and the project's code."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats

from tests.cells import functions_of
from tests.exams.bank import versions


def derivatives(function, at, h=1e-4):
    """Return the value and the first two derivatives, by central differences."""
    left, middle, right = (function(at + step) for step in (-h, 0, h))
    return middle, (right - left) / (2 * h), (right - 2 * middle + left) / h**2


def test_a_newton_step_on_three_points():
    for v in versions("A Newton step on three points"):
        model = sm.Logit(v.y, v.x[:, None])
        J, slope, curvature = derivatives(lambda t, model=model: -model.loglike([t]) / 3, v.theta)
        assert v.p == pytest.approx(model.predict([v.theta]))
        assert v.losses == pytest.approx(-model.loglikeobs([v.theta]))
        assert (v.J, v.slope, v.curvature) == pytest.approx((J, slope, curvature), rel=1e-5)
        assert v.after == pytest.approx(v.theta - slope / curvature, rel=1e-5)
        assert min(-model.loglike([-20]), -model.loglike([20])) > 10  # not separated
        assert abs(v.after - v.theta) > 0.19


def test_a_loss_for_the_number_of_attempts():
    for v in versions("A loss for the number of attempts"):
        y = np.bincount(np.arange(v.total) % v.n)

        def L(z, v=v, y=y):
            return -stats.nbinom.logpmf(y - v.k, v.k, special.expit(z)).sum()

        z = 0.7
        shown = y * np.log1p(np.exp(z)) - v.k * z
        assert L(z) - L(0) == pytest.approx(np.sum(shown - y * np.log(2)))
        assert derivatives(L, z)[1] == pytest.approx(np.sum(y * special.expit(z) - v.k), abs=1e-4)
        best = optimize.minimize_scalar(L, bounds=(-3, 3)).x
        assert (v.estimate, v.p) == pytest.approx((best, special.expit(best)), abs=1e-4)
        curvature = derivatives(L, best, 1e-3)[2]
        assert (v.information, v.stderr) == pytest.approx((curvature, curvature**-0.5), rel=1e-4)
        assert 0.39 < abs(v.estimate) < 2


def test_a_standard_error_from_the_diagonal():
    drawn = versions("A standard error from the diagonal")
    for v in drawn:
        covariance = np.linalg.inv(v.n * v.H)
        assert v.determinant == pytest.approx(np.linalg.det(v.H))
        assert v.stderr == pytest.approx(covariance[1, 1] ** 0.5)
        interval = stats.norm.interval(0.95, v.slope, covariance[1, 1] ** 0.5)
        assert (v.low, v.high) == pytest.approx(interval, abs=1e-4)
        assert (interval[0] < 0) == v.contains_zero
        assert abs(interval[0]) > 0.3 * v.stderr
        # Her variance is the conditional variance of the slope, given the intercept.
        assert v.hers**2 == pytest.approx(np.linalg.det(covariance) / covariance[0, 0])
        assert v.hers < min(v.stderr / 2, v.slope / 2.4)
        assert v.H[0, 0] < 0.25
    assert 30 < sum(v.contains_zero for v in drawn) < 70


def test_your_cross_validation_by_hand():
    project = functions_of("p11")
    fit, cross_validate = project["fit"], project["cross_validate"]
    for v in versions("Your cross-validation by hand"):
        X = np.ones((v.n, 1))
        assert v.returned == pytest.approx(cross_validate(fit, X, v.y, v.l2, 2))
        for k in (0, 1):
            p = special.expit(fit(X[1 - k :: 2], v.y[1 - k :: 2], v.l2)[0])
            assert float(v.chances[k]) == pytest.approx(p)
            assert v.sums[k] == pytest.approx(-stats.bernoulli.logpmf(v.y[k::2], p).sum())
        assert v.returned > stats.bernoulli.entropy(v.y.mean()) + 0.1  # the training loss

    rng = np.random.default_rng(0)
    X, y = sm.add_constant(rng.standard_normal((40, 3))), rng.integers(2, size=40)
    losses = [
        cross_validate(lambda _, __, l2: fit(X, y, l2), X, y, l2, 10) for l2 in (0.01, 0.3, 3, 30)
    ]
    assert losses == sorted(losses)
