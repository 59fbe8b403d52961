"""The exam problems on lecture 1, against quadrature, numerical search and the project's code."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, stats

from tests.cells import functions_of
from tests.exams.bank import versions


def test_two_integrals_from_four_draws():
    for v in versions("Two integrals from four draws"):
        h = np.log1p(v.c * v.xs) * np.exp(-v.r * v.xs) / stats.expon.pdf(v.xs, scale=1 / v.r)
        assert v.values == pytest.approx(h)
        assert (v.estimate, v.variance) == pytest.approx((h.mean(), stats.tvar(h)))
        assert v.stderr == pytest.approx(stats.sem(h))
        assert v.tail == pytest.approx(h[v.xs > v.start].sum() / len(h))
        assert sum(v.xs > v.start) == 2
        assert abs(v.xs - v.start).min() > 0.02
        assert v.stderr > 0.1 * v.estimate


def test_the_best_combination_of_two_estimates():
    for v in versions("The best combination of two estimates"):

        def variance(w, v=v):
            """Add up the variances of all the single values, each with its own weight."""
            terms = np.repeat([w * v.sd_a / v.n_a, (1 - w) * v.sd_b / v.n_b], [v.n_a, v.n_b])
            return terms @ terms

        best = optimize.minimize_scalar(variance)
        assert (v.var_a, v.var_b) == pytest.approx((variance(1), variance(0)))
        assert (v.best, v.smallest, v.stderr**2) == pytest.approx((best.x, best.fun, best.fun))
        assert min(abs(v.best - w) for w in (0, 0.5, v.share, 1)) > 0.1


def test_the_density_counted_twice():
    x, weights = np.polynomial.legendre.leggauss(20)
    x, weights = (x + 1) / 2, weights / 2
    for v in versions("The density counted twice"):
        f = stats.beta.pdf(x, v.k + 1, 1)
        his = x**v.j * f
        limit = weights @ (his * f)
        assert float(v.mu) == pytest.approx(stats.beta.moment(v.j, v.k + 1, 1))
        assert float(v.limit) == pytest.approx(limit)
        stderr = np.sqrt(weights @ ((his - limit) ** 2 * f) / v.n)
        assert v.stderr == pytest.approx(stderr, abs=5e-5)
        assert v.limit > 2 * v.mu


def test_one_future_by_hand():
    project, found = functions_of("p01_nile"), versions("One future by hand")
    for v in found:
        rng = SimpleNamespace(integers=lambda _, size, v=v: v.starts.reshape(size))
        flows = project["blocks"](v.record, 5, 3, 1, rng)
        assert flows.tolist() == [list(v.future)]
        assert list(project["runs_dry"](flows, v.capacity, v.demand)) == [v.is_dry]
        # The storage is the level without overflow, less the greatest excess so far.
        levels = v.capacity + np.cumsum(flows[0] - v.demand)
        lost = np.maximum.accumulate(np.maximum(levels - v.capacity, 0))
        assert (v.storages, v.uncapped) == (list(levels - lost), levels[-1])
        assert lost[-1] > 0
        assert v.starts[0] + 3 > len(v.record)
        assert min(*v.storages[:-1], abs(v.storages[-1]), abs(v.uncapped)) >= 10
    assert {v.is_dry for v in found} == {True, False}
