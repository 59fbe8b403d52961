import math

import numpy as np
import pytest
from scipy import optimize

import lecturekit as lk


def hyperbola(theta):
    return np.hypot(1, theta)


HYPERBOLA = (lambda theta: theta / hyperbola(theta), lambda theta: hyperbola(theta) ** -3)


def test_least_squares_takes_one_step_on_any_scale():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(50, 3)) * [1, 1e4, 1e-2], rng.normal(size=50)
    run = lk.newton(
        lambda t, X, y: X.T @ (X @ t - y), lambda t, X, y: X.T @ X, [0, 0, 0], data=(X, y)
    )
    assert (run.status, len(run.path)) == ("converged", 2)
    assert run.theta == pytest.approx(np.linalg.lstsq(X, y)[0])


def test_rosenbrock():
    run = lk.newton(optimize.rosen_der, optimize.rosen_hess, [-1.2, 1], loss=optimize.rosen)
    assert run.theta == pytest.approx([1, 1])
    assert (np.diff([optimize.rosen(theta) for theta in run.path]) < 0).all()


def test_a_distant_start_diverges_unless_the_loss_is_given():
    with pytest.warns(RuntimeWarning, match="diverged"):
        run = lk.newton(*HYPERBOLA, 2)
    assert run.path[:3] == pytest.approx([2, -8, 512])  # each step takes θ to −θ³
    assert lk.newton(*HYPERBOLA, 2, loss=hyperbola).theta == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("gradient", "hessian", "loss"),
    [
        (lambda t: -2 * t, lambda t: -2, None),  # a maximum
        (lambda t: 1, lambda t: 0, None),  # a slope
        (np.exp, np.exp, np.exp),  # no minimum
        (lambda t: -2 * t, lambda t: 2, lambda t: t * t),  # a gradient of the wrong sign
    ],
)
def test_what_is_no_minimum_is_not_converged(gradient, hessian, loss):
    with pytest.warns(RuntimeWarning, match="stopped before"):
        assert lk.newton(gradient, hessian, 1, loss=loss).status == "stalled"


def test_refusals():
    with pytest.raises(ValueError, match=r"hessian returned shape \(2,\)"):
        lk.newton(lambda t: t, lambda t: t, [1, 2])
    with pytest.raises(ValueError, match="flat array"):
        lk.newton(lambda t: t, lambda t: t, [[1, 2]])


@pytest.mark.parametrize(
    ("start", "loss"),
    [(1e-10, None), (5, lambda r: 2 * r - math.log(r)), (5, lambda r: 2 * r - np.log(r))],
)
def test_near_the_edge_of_the_domain(start, loss):
    result = lk.newton(lambda r: 2 - 1 / r, lambda r: r**-2, start, loss=loss)
    assert (result.status, result.theta) == ("converged", pytest.approx(0.5))


def test_a_function_cannot_change_the_state_or_the_data():
    def gradient(theta, y):
        y -= 1
        r = theta
        r[0] = r[0] - y.mean()
        r[1] = r[1] - 3
        return r

    y = np.array([2.0, 4.0])
    newton = lk.newton(gradient, lambda theta, y: np.eye(2), [0, 0], data=(y,))
    descent = lk.gradient_descent(gradient, [0, 0], 0.5, 60, data=(y,))
    assert [newton.theta, descent.theta] == [pytest.approx([2, 3])] * 2
    assert y.tolist() == [2, 4]
