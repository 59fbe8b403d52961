"""The exam problems on lecture 6, against quadrature, numerical search and the course's code."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.cells import functions_of
from tests.exams.bank import versions


def area(points, values, slopes, low=0, high=np.inf):
    """Return the area under the exponential of the lower of two tangents."""

    def envelope(x):
        return np.exp(min(values[j] + slopes[j] * (x - points[j]) for j in (0, 1)))

    return integrate.quad(envelope, low, high)[0]


def test_a_proposal_from_two_tangents():
    tangent_hull = functions_of("06_adaptive_rejection")["tangent_hull"]
    for v in versions("A proposal from two tangents"):
        table = v.points, v.values, v.b
        a, _, z = tangent_hull(*table, (0, np.inf))
        assert (*a, z[1]) == pytest.approx((*v.a, v.z))
        left, right = area(*table, high=v.z), area(*table, low=v.z)
        assert (*v.areas, v.chance) == pytest.approx((left, right, left / (left + right)))
        assert area(*table, high=v.proposal) == pytest.approx(v.u * left)
        assert v.b[0] > np.diff(v.values)[0] / np.diff(v.points)[0] > v.b[1]
        assert v.points[0] > 0
        assert abs(v.chance - 0.5) > 0.1
        assert area(*table, low=-np.inf, high=v.z) > 1.15 * left


def test_the_best_second_point():
    x = np.linspace(0, 30, 15_001)
    for v in {(v.p, v.c): v for v in versions("The best second point")}.values():
        log_f = -(np.polynomial.Polynomial.basis(v.p) / v.c)

        def M(s, log_f=log_f):
            return integrate.trapezoid(
                np.exp(np.minimum(0, log_f(s) + log_f.deriv()(s) * (x - s))), x
            )

        for s in (1.5, 2):
            assert M(s) == pytest.approx(v.share * s + v.tail / s ** (v.p - 1), rel=1e-4)
        best = optimize.minimize_scalar(M, bounds=(1, 3))
        assert (best.x, best.fun) == pytest.approx((v.best, v.best), rel=1e-3)
        Z = integrate.trapezoid(np.exp(log_f(x)), x)
        assert (v.Z, v.rate) == pytest.approx((Z, Z / best.fun), abs=5e-4)
        assert v.best > 1.1


def test_rejecting_by_the_squeeze():
    for v in versions("Rejecting by the squeeze"):
        scale = np.sqrt(v.a / 2)  # the mode of this Rayleigh density
        values = stats.rayleigh.logpdf(v.points, scale=scale) + 2 * np.log(scale)
        assert v.values == pytest.approx(values)
        assert v.slope == pytest.approx(np.polyfit(v.points, values, 1)[0])
        assert v.wanted == pytest.approx(stats.rayleigh.sf(v.m, scale=scale))

        # A proposal has the density exp(t), and she accepts it with probability exp(c - t).
        x = np.arange(v.left + 0.0005, v.right, 0.001)
        kept = np.exp(np.interp(x, v.points, values))
        assert v.hers == pytest.approx(kept[x > v.m].sum() / kept.sum())
        assert v.left < scale < v.right
        assert abs(v.hers - v.wanted) > 0.1
        assert abs(v.slope) > 0.1


def test_your_hull_by_hand():
    pieces = functions_of("p06_weibull")["pieces"]
    for v in versions("Your hull by hand"):
        a, b, z = pieces(v.points, v.values)
        assert b == pytest.approx(v.b)
        assert z == pytest.approx([*v.z, np.inf])
        assert np.diff(z).min() > 0.15
        assert v.crossing != v.points[1:3].mean()
        assert b[-1] < 0
        with np.errstate(over="ignore", under="ignore"):
            heights = np.exp(a + b * z[:-1])
        assert set(heights) == {0 if v.level < 0 else np.inf}
