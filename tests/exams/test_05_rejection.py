"""The exam problems on lecture 5, against quadrature, numerical search and the project's code."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.exams.bank import versions


def test_three_proposals_in_a_box():
    for v in versions("Three proposals in a box"):
        f = np.polynomial.Polynomial([0] * v.k + [v.b, -1])
        M = v.b * f(np.linspace(0, v.b, 12_001)).max()
        assert pytest.approx(M) == v.M
        assert pytest.approx(integrate.quad(f, 0, v.b)[0]) == v.Z
        margins = f(v.xs) - v.us * M / v.b
        assert list(margins > 0) == list(v.accepted)
        assert abs(margins).min() > 0.04 * M / v.b
        assert set(v.accepted) == {True, False}


def test_the_best_exponential_proposal():
    for v in {(v.k, v.r): v for v in versions("The best exponential proposal")}.values():
        x = np.linspace(0, 40, 4001)[1:] / v.r
        f = stats.gamma.pdf(x, v.k + 1, scale=1 / v.r)
        assert f == pytest.approx(float(v.c) * x**v.k * np.exp(-v.r * x))
        best = optimize.minimize_scalar(
            lambda rate, f=f, x=x: (f / rate * np.exp(rate * x)).max(), bounds=(0.01, 0.9 * v.r)
        )
        assert (best.x, best.fun) == pytest.approx((float(v.best), v.M), rel=2e-3)


def test_an_envelope_from_the_mode():
    u = (np.arange(10_000) + 0.5) / 10_000
    for v in versions("An envelope from the mode"):
        assert (v.f.sum(), v.g.sum()) == pytest.approx((1, 1))
        kept = v.g * np.mean(u[:, None] * v.hers * v.g < v.f, axis=0)
        assert v.drawn == pytest.approx(kept / kept.sum(), abs=1e-3)
        assert v.drawn[v.low] < v.f[v.low] - 0.01
        assert (v.M * v.g - v.f).min() == pytest.approx(0)


def test_your_sampler_by_hand():
    for v in versions("Your sampler by hand"):
        chances = [np.exp(log_f) / np.exp(v.log_M) for _, log_f, _ in v.rows]
        kept = [i for i, (*_, u) in enumerate(v.rows) if u < chances[i]]
        assert (list(v.draws), v.proposed) == ([v.rows[i][0] for i in kept[:2]], kept[1] + 1)
        assert 2 < v.proposed < 5
        assert abs(np.log(v.us / chances)).min() > 0.1
        assert len(set(v.thetas)) == 5
