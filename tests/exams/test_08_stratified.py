"""The exam problems on lecture 8, against SciPy, numerical search and the project's code."""

import numpy as np
import pytest
from scipy import optimize, stats

from tests.cells import functions_of
from tests.exams.bank import versions


def test_from_four_uniforms_to_an_estimate():
    survey = functions_of("p08")["survey"]

    class Everyone:
        """Stands in for a generator, and picks the first people of a group."""

        def choice(self, group, n):
            return group[:n]

    for v in versions("From four uniforms to an estimate"):
        below = stats.expon.cdf(v.edge, scale=v.mean)
        assert v.p == pytest.approx([below, 1 - below])
        # Above the edge, an exponential is the edge plus the same exponential.
        first = stats.truncexpon.ppf(v.us[0], v.edge / v.mean, scale=v.mean)
        second = stats.expon.ppf(v.us[1], v.edge, v.mean)
        assert v.draws == pytest.approx(np.array([first, second]))
        sizes = np.round(100_000 * v.p).astype(int)
        groups = [np.pad(x, (0, size - 2)) for x, size in zip(v.draws, sizes, strict=True)]
        result = survey(np.sqrt, groups, [2, 2], Everyone())
        assert result == pytest.approx((v.estimate, v.stderr), rel=1e-4)
        assert v.pooled > 1.05 * v.estimate
        assert np.ptp(v.values, axis=1).min() > 0.1


def test_which_allocations_are_better_than_no_strata():
    for v in versions("Which allocations are better than no strata?"):
        # In each stratum, Y takes two equally likely values.
        values = v.mu[:, None] + np.outer(v.sigma, [-1, 1])
        plain = float(np.cov(values.ravel(), aweights=v.p.repeat(2), ddof=0))
        assert v.plain == pytest.approx(plain)

        def V(q, v=v, values=values):
            return np.sum(np.var(v.p[:, None] * values, axis=1) / [q, 1 - q])

        assert V(0.3) == pytest.approx(v.A / 0.3 + v.B / 0.7)
        assert optimize.minimize_scalar(V, bounds=(0, 1)).x == pytest.approx(v.best, abs=1e-4)
        assert [V(v.low), V(v.high)] == pytest.approx([plain, plain])
        assert np.sort(np.roots([v.plain, -v.middle, v.A])) == pytest.approx([v.low, v.high])
        assert 0.05 < v.low < v.p[0] < v.high < 0.95
        assert v.high - v.low > 0.2
        assert abs(v.best - v.p[0]) > 0.05


def test_counts_in_proportion_to_the_variances():
    for v in versions("Counts in proportion to the variances"):

        def variance(counts, v=v):
            return v.p @ np.diag(v.sigma**2 / counts) @ v.p

        search = optimize.minimize(
            lambda z, v=v: np.log(variance(v.N * np.exp(z) / np.exp(z).sum())), np.zeros(3)
        )
        assert list(np.round(v.N * np.exp(search.x) / np.exp(search.x).sum())) == list(v.best)
        assert v.hers.sum() == v.best.sum() == v.N
        assert (v.her_variance, v.best_variance) == pytest.approx(
            (variance(v.hers), variance(v.best))
        )
        rule = v.N * v.p * v.sigma**2 / np.sum(v.p * v.sigma**2)
        assert abs(rule - v.hers).max() < 0.45
        assert variance(rule) == pytest.approx(variance(v.N * v.p))
        assert v.her_variance > 1.25 * v.best_variance


def test_your_pilot_by_hand():
    project, rng = functions_of("p08"), np.random.default_rng(0)
    for v in versions("Your pilot by hand"):
        groups = [np.full(size, j) for j, size in enumerate(v.sizes)]
        q, trusting = (
            project["pilot_shares"](lambda people, v=v: v.answers[people[0]], groups, 3, c, rng)
            for c in (v.c, 0)
        )
        assert v.q == pytest.approx(q)
        assert v.trusting == pytest.approx(trusting)
        assert list(project["allocate"](q, v.n)) == list(v.counts)
        assert 2 + (v.n - 6) * q == pytest.approx(v.counts)  # so every way of rounding agrees
        assert project["allocate"](trusting, v.n)[v.flat] == v.starved < v.counts[v.flat]
        assert abs(v.n * q - v.counts).max() > 0.5  # so the first two interviews matter
