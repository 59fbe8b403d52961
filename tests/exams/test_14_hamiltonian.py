"""The exam problems on lecture 14, against SciPy, differences and the course's own code."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import linalg, stats

from tests.cells import functions_of
from tests.exams.bank import versions


def test_one_step_of_mala():
    lecture, drawn = functions_of("14"), versions("One step of MALA")
    for v in drawn:

        def log_f(x, v=v):
            return stats.loggamma.logpdf(x, v.a).ravel()

        def gradient(x, log_f=log_f):
            return (log_f(x + 1e-5) - log_f(x - 1e-5)) / 2e-5

        given = SimpleNamespace(standard_normal=lambda _, v=v: v.z, random=lambda _, v=v: [v.u])
        after, accepted = lecture["mala_step"](log_f, gradient, np.array([[v.x]]), v.epsilon, given)
        assert (v.after, v.accepted) == (pytest.approx(after.item()), accepted.item())
        # A leapfrog step makes the same proposal. Its kinetic energy gives the Hastings ratio.
        [y], [p] = lecture["leapfrog"](gradient, v.x, v.z, v.epsilon, 1)
        hastings, [change] = (v.z**2 - p**2) / 2, log_f(y) - log_f(v.x)
        assert (v.y, v.hastings, v.change) == pytest.approx((y, hastings, change))
        assert v.centre == pytest.approx(v.x + v.epsilon * p)
        assert v.alpha == pytest.approx(np.exp(change + hastings))
        assert min(abs(v.u - v.alpha), abs(v.hastings), 1 - v.alpha) > 0.1
    assert 25 < sum(v.accepted for v in drawn) < 75


def test_an_integrator_that_moves_the_position_first():
    for v in versions("An integrator that moves the position first"):
        drift = np.array([[1, v.epsilon / 2], [0, 1]])
        step = drift @ [[1, 0], [-2 * v.half * v.epsilon, 1]] @ drift
        assert step == pytest.approx(np.array([[v.A, v.B], [-v.C, v.A]]).round(4))
        assert np.linalg.det(step) == pytest.approx(1)
        start = np.array([v.x, v.p])
        assert [v.x_end, v.p_end] == pytest.approx(step @ start)
        assert step @ [v.x_end, -v.p_end] == pytest.approx([v.x, -v.p])
        before, after = stats.norm.pdf([start, step @ start], 0, [(2 * v.half) ** -0.5, 1]).prod(1)
        assert v.alpha == pytest.approx(after / before)
        assert 0.2 < v.alpha < 0.87
        assert abs(np.trace(step)) < 1.5


def test_a_mini_batch_that_is_not_scaled():
    grid = np.linspace(-1, 5, 1201)
    for v in versions("A mini-batch that is not scaled"):
        y = v.y_bar + v.sigma * np.array([-1, 1])  # each of these is half of the data
        log_f = stats.norm.logpdf(y[:, None], grid, v.sigma).sum(axis=0) * v.n / 2 - grid**2 / 2
        f = np.exp(log_f - log_f.max())
        assert v.mean == pytest.approx(np.average(grid, weights=f))
        assert v.sd**2 == pytest.approx(np.average((grid - v.mean) ** 2, weights=f))

        # His step is linear in theta. These are its stationary moments, with the batch's noise.
        epsilon = 1e-3
        at_0, at_1 = (t + epsilon**2 / 2 * (-t + v.B * np.mean(y - t) / v.sigma**2) for t in (0, 1))
        noise = epsilon**2 + epsilon**4 / 4 * v.B * y.var() / v.sigma**4
        variance = linalg.solve_discrete_lyapunov([[at_1 - at_0]], [[noise]]).item()
        moments = at_0 / (1 - at_1 + at_0), variance**0.5
        assert (v.his_mean, v.his_sd) == pytest.approx(moments, rel=1e-5)
        assert v.his_sd > 2 * v.sd
        assert v.his_mean < 0.8 * v.mean


def test_your_change_of_coordinates_by_hand():
    project = functions_of("p14")
    for v in versions("Your change of coordinates by hand"):

        def target(x, v=v):
            return v.slopes @ x, v.slopes

        def log_density(w, target=target):
            return project["standardised"](w, target)[0]

        w = np.array([v.mu, np.log(v.tau), *v.z])
        assert v.gradient == pytest.approx(project["standardised"](w, target)[1])
        slopes = [(log_density(w + h) - log_density(w - h)) / 2e-5 for h in 1e-5 * np.eye(4)]
        assert v.gradient == pytest.approx(slopes)
        assert (v.theta - v.mu) / v.tau == pytest.approx(v.z)
        assert abs(v.gradient).min() > 0.04

    states, errors = project["run_chain"](
        lambda x, p, _: (x + np.inf, 0), np.zeros(2), 0.3, 20, np.random.default_rng(0)
    )
    assert np.isinf(states).all()
    assert not (errors > 1000).any()
