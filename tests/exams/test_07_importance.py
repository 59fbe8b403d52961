"""The exam problems on lecture 7, against quadrature, numerical search and the project's code."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.cells import functions_of
from tests.exams.bank import versions

U = (np.arange(2000) + 0.5) / 2000  # evenly spread uniforms, so that a mean is a quadrature


def test_an_early_failure():
    found = versions("An early failure")
    for v in found:
        terms = (v.xs < v.t) * stats.beta.pdf(v.xs, v.k, 1) / stats.uniform.pdf(v.xs, 0, v.end)
        assert v.terms == pytest.approx(terms)
        assert (v.estimate, v.stderr) == pytest.approx((terms.mean(), stats.sem(terms)))
        assert np.count_nonzero(terms) == 3
        assert abs(v.xs - v.t).min() > 0.04

        def term(x, v=v):
            return (x < v.other) * stats.beta.pdf(x, v.k, 1) * v.end

        # The cells of this grid end at multiples of 0.1, where the term may jump.
        expectation = term(np.arange(0.00005, v.end, 0.0001)).mean()
        assert v.expectation == pytest.approx(expectation)
        bias = abs(expectation / stats.beta.cdf(v.other, v.k, 1) - 1)
        assert bias < 1e-6 if v.is_unbiased else bias > 0.2
    assert {v.is_unbiased for v in found} == {True, False}


def test_a_proposal_with_two_steps():
    for v in {(v.k, v.m, v.c): v for v in versions("A proposal with two steps")}.values():
        h = v.m * U**v.k

        def variance(p, v=v, h=h):
            g = np.where(v.c > U, p / v.c, (1 - p) / (1 - v.c))
            return np.mean(g * (h / g - h.mean()) ** 2)

        assert v.mu == pytest.approx(h.mean())
        for p in (0.2, 0.7):
            assert v.A / p + v.B / (1 - p) - v.mu**2 == pytest.approx(variance(p), rel=1e-5)
        best = optimize.minimize_scalar(variance, bounds=(0.01, 0.99))
        assert (v.best, v.variance) == pytest.approx((best.x, best.fun), rel=1e-4)
        assert h / stats.beta.pdf(U, v.k + 1, 1) == pytest.approx(v.mu)
        assert v.variance < 0.6 * h.var()
        assert abs(v.best - 0.5) > 0.05


def test_self_normalising_in_the_tail():
    for v in {(v.k, v.a, v.t): v for v in versions("Self-normalising in the tail")}.values():
        x = stats.pareto.ppf(U, 1, scale=v.t)
        w = x**-v.k / stats.pareto.pdf(x, 1, scale=v.t)
        assert v.limit == pytest.approx(np.average(x, weights=w), rel=1e-5)
        payment, _ = integrate.quad(lambda x, v=v: x * (v.a / x) ** v.k, v.t, np.inf)
        Z, _ = integrate.quad(lambda x, v=v: (v.a / x) ** v.k, v.a, np.inf)
        assert v.mu == pytest.approx(payment / Z)
        assert v.limit > 2 * v.mu

        # The repaired proposal. One of the 2,000 cells contains the jump of h.
        x = stats.pareto.ppf(U, 1, scale=v.a)
        w = x**-v.k / (v.a / x**2)
        assert v.mu == pytest.approx(np.average(x * (x > v.t), weights=w), rel=5e-3)


def test_your_proposal_and_your_weights_by_hand():
    project = functions_of("p07_challenger")

    def weights(log_f, log_g, draws):
        """Run the project's function on a target and a proposal that are given as tables."""
        g = SimpleNamespace(rvs=lambda *_, **__: draws, logpdf=log_g.take)
        return project["weighted_draws"](log_f.take, g, len(draws), None)[1]

    for v in versions("Your proposal and your weights by hand"):

        def log_f(theta, v=v):
            a, b = (theta - v.mode).T
            return -v.p * a**2 - v.q * b**2 - v.r * a * b

        mode, cov = project["laplace"](log_f)
        assert mode == pytest.approx(v.mode, abs=1e-4)
        assert cov == pytest.approx(v.cov)
        assert 0.15 < abs(cov[0, 1]) / np.sqrt(cov[0, 0] * cov[1, 1]) < 0.8
        assert v.w_bar == pytest.approx(weights(v.log_f, v.log_g, np.arange(3)))
        assert v.w_bar.min() > 0.02

        # Without ln g, draws in the proportions 1 : 2 : 3 represent f times these proportions.
        draws = np.repeat([0, 1, 2], [1, 2, 3])
        shares = np.bincount(draws, weights(v.log_f, np.zeros(3), draws))
        product = np.exp(v.log_f - v.log_f[0]) * [1, 2, 3]
        assert shares == pytest.approx(product / product.sum())
