"""The exam problems on lecture 12, against SciPy, fine grids and the project's code."""

import numpy as np
import pytest
from scipy import stats

from tests.cells import functions_of
from tests.exams.bank import versions


def test_evenly_spread_points_and_their_error():
    sequence = stats.qmc.Halton(1, scramble=False).random(32)[:, 0]
    for v in versions("Evenly spread points and their error"):
        assert [float(point) for point in v.points] == list(sequence[v.indices])
        assert all(sequence[v.indices] != v.indices / 32)
        stderr = stats.sem(v.means)
        assert (v.estimate, v.stderr) == pytest.approx((np.mean(v.means), stderr))
        assert v.sd / np.sqrt(v.needed) == pytest.approx(stderr, rel=1e-3)
        assert v.gain == pytest.approx(v.needed / (len(v.means) * v.n), rel=1e-3)
        assert v.naive > 2 * stderr


def test_two_ways_to_estimate_a_probability():
    u, drawn = (np.arange(10_000) + 0.5) / 10_000, versions("Two ways to estimate a probability")
    for v in drawn:
        h, c = (u > v.a).astype(float), u**v.k
        assert np.cov(h, h[::-1], ddof=0)[0, 1] == pytest.approx(-((1 - v.a) ** 2))
        pair_gain = h.var() / (2 * np.var((h + h[::-1]) / 2))
        line = np.polyfit(c, h, 1)
        control_gain = h.var() / np.var(h - np.polyval(line, c))
        assert (float(v.var_C), v.covariance, v.beta) == pytest.approx(
            (c.var(), np.cov(h, c, ddof=0)[0, 1], line[0])
        )
        assert (v.pair_gain, v.control_gain) == pytest.approx((pair_gain, control_gain))
        assert v.pairs_win == (pair_gain > control_gain)
        assert abs(np.log(pair_gain / control_gain)) > 0.2
    assert {v.pairs_win for v in drawn} == {True, False}


def test_common_random_numbers_with_separate_errors():
    rng = np.random.default_rng(0)
    drawn = versions("Common random numbers with separate errors")
    for v in drawn:
        # Make costs that have exactly the printed means and covariance matrix.
        z = rng.standard_normal((v.N, 2))
        z = np.linalg.qr(z - z.mean(axis=0)).Q * np.sqrt(v.N - 1)
        matrix = [[v.variances[0], v.covariance], [v.covariance, v.variances[1]]]
        first, second = (v.means + z @ np.linalg.cholesky(matrix).T).T
        difference, stderr = np.mean(first - second), stats.sem(first - second)
        assert (v.difference, v.stderr) == pytest.approx((difference, stderr))
        assert (v.low, v.high) == pytest.approx(
            stats.norm.interval(0.95, difference, stderr), abs=1e-4
        )
        paired, separate = stats.ttest_rel(first, second), stats.ttest_ind(first, second)
        assert paired.pvalue < 0.015 if v.is_shown else paired.pvalue > 0.15
        assert separate.statistic == pytest.approx(difference / v.his)
        assert separate.pvalue > 0.1
        assert v.needed == pytest.approx(
            v.N * (paired.statistic / separate.statistic) ** 2, abs=0.51
        )
        assert v.his > 2 * stderr
    assert {v.is_shown for v in drawn} == {True, False}


def test_your_paths_and_price_by_hand():
    project, rng = functions_of("p12"), np.random.default_rng(0)
    for v in versions("Your paths and price by hand"):
        assert v.steps == pytest.approx(project["matrices"](v.t)[0])
        halves = iter([(v.y[:3], v.c[:3]), (v.y[3:], v.c[3:])])
        estimate, _ = project["price"](lambda z, h=halves: next(h), 1, v.known, True, 6, rng)
        assert v.estimate == pytest.approx(estimate)
        single, _ = project["price"](lambda z, v=v: (v.y, v.c), 1, v.known, False, 6, rng)
        assert min(abs(estimate - single), abs(estimate - v.y.mean())) > 0.15

    # An even function gives the same value twice, as a pair without the minus sign does.
    twice, plain = (
        project["price"](lambda z: np.cos(z.T), 2, None, pairs, 200_000, rng)[1]
        for pairs in (True, False)
    )
    assert (twice / plain) ** 2 == pytest.approx(v.factor, rel=0.05)
