"""The exam problems on lecture 3, against SciPy and the code of the lecture and the project."""

import numpy as np
import pytest
from scipy import integrate, stats

from tests.cells import functions_of
from tests.exams.bank import versions


def test_one_draw_by_bisection():
    bisect = functions_of("03_inverse_transform")["bisect"]
    for v in versions("One draw by bisection"):
        F = (float(v.c) * np.polynomial.Polynomial([v.b, *[0] * (v.k - 2), v.k])).integ()
        assert F(1) == pytest.approx(1)
        for step, (middle, height, low, high) in enumerate(v.rows, start=1):
            assert (high, high - low) == (bisect(F, v.u, 0, 1, step), 0.5**step)
            assert middle in (low, high)
            assert height == pytest.approx(F(middle))
            assert abs(height - v.u) > 0.02
        assert 0 < v.low < v.high < 1
        assert 1.1 * 0.5**v.steps < 10**-v.digits < 0.5 ** (v.steps - 1) / 1.1


def test_a_payment_with_an_upper_limit():
    bisect = functions_of("03_inverse_transform")["bisect"]
    x = np.linspace(0, 10, 11)
    for v in versions("A payment with an upper limit"):
        law = {"c": v.k, "scale": v.b}
        assert stats.lomax.pdf(x, **law) == pytest.approx(v.k * v.b**v.k / (x + v.b) ** (v.k + 1))
        assert v.costs == pytest.approx(stats.lomax.ppf(v.us, **law))
        assert v.atom == pytest.approx(stats.lomax.sf(v.cap, **law))

        def payment_cdf(y, v=v, law=law):
            return np.where(y < v.cap, stats.lomax.cdf(y, **law), 1)

        assert v.payments == pytest.approx(bisect(payment_cdf, v.us, 0, 10, 20), abs=10 / 2**20)
        assert sum(v.payments == v.cap) == 1
        assert abs(v.us - (1 - v.atom)).min() > 0.03


def test_the_forgotten_lower_limit():
    u = (np.arange(10_000) + 0.5) / 10_000
    for v in versions("The forgotten lower limit"):
        f = np.polynomial.Polynomial([0] * (v.k - 1) + [v.k / v.total])
        assert integrate.quad(f, v.a, v.b)[0] == pytest.approx(1)
        assert integrate.quad(f, v.a, v.point)[0] == pytest.approx(v.correct)
        his, right = (v.total * u) ** (1 / v.k), (v.a**v.k + v.total * u) ** (1 / v.k)
        counted = np.mean([his <= v.point, his < v.a, right <= v.point], axis=1)
        assert (v.his, v.outside, v.correct) == pytest.approx(counted, abs=1e-4)
        assert v.largest == pytest.approx(his.max(), rel=1e-4)
        assert v.a < v.point < v.largest < v.b - 0.1
        assert v.outside > 0.1


def test_one_trial_by_hand():
    project, found = functions_of("p03_strikes"), versions("One trial by hand")
    simulate, fit, distance = (project[f] for f in ("simulate", "fit_exponential", "ks_distance"))
    rng = np.random.default_rng(0)
    # The distances do not depend on the true rate, so one simulation serves every version.
    samples = rng.exponential(size=(2000, 4))
    fitted, fixed = np.transpose([(distance(x, fit(x)), distance(x, fit([1]))) for x in samples])
    assert fixed.mean() > 1.1 * fitted.mean()
    for v in found:
        recorded = simulate(v.x, fit, lambda *_, v=v: v.sample, distance, 1, rng)
        assert recorded == pytest.approx([v.distance])
        assert v.heights == pytest.approx(stats.expon.cdf(v.ordered, scale=v.sample.mean()))
        tops = np.mean(v.sample <= v.ordered[:, None], axis=1)
        bottoms = np.mean(v.sample < v.ordered[:, None], axis=1)
        assert v.both == pytest.approx(np.array([tops - v.heights, v.heights - bottoms]))
        assert v.unfitted == pytest.approx(distance(v.sample, fit(v.x)))
        assert v.x.mean() == v.real_mean
        real = distance(v.x, fit(v.x))
        assert np.mean(fixed >= real) > np.mean(fitted >= real)
        assert abs(v.distance - v.unfitted) > 0.03
        assert np.sum(v.both > v.distance - 0.03) == 1
    assert {v.side for v in found} == {0, 1}
