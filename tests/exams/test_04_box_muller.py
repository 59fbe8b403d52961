"""The exam problems on lecture 4, against quadrature, SciPy and the course's own code."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, stats

from tests.cells import functions_of
from tests.exams.bank import versions


def test_box_muller_backwards():
    normal_pairs = functions_of("04_box_muller")["normal_pairs"]
    for v in versions("Box-Muller backwards"):
        uniforms = [1 - v.u1, v.u2]
        [z] = normal_pairs(1, SimpleNamespace(random=lambda n, u=uniforms: np.full(n, u.pop(0))))
        assert z == pytest.approx(v.z)
        assert stats.norm.cdf(v.x, v.mu, v.sigma) == pytest.approx(stats.norm.cdf(z))
        assert v.angle == pytest.approx(np.arctan2(z[1], z[0]) % (2 * np.pi))
        assert v.within == pytest.approx(stats.rayleigh.cdf(v.d, scale=v.sigma))
        assert z[0] < 0
        assert abs(z).min() > 0.3
        assert abs(v.within - 0.5) > 0.1


def test_a_round_cloud_with_heavy_tails():
    for v in versions("A round cloud with heavy tails"):
        # The point has a bivariate t distribution, so its scaled squared radius is F.
        df = 2 * v.k - 2
        t = stats.multivariate_t([0, 0], v.a / df, df=df)
        assert v.c_times_pi / np.pi / (v.a + 1 + 4) ** v.k == pytest.approx(t.pdf([1, 2]))
        assert stats.f.sf(v.radius**2 * df / (2 * v.a), 2, df) == pytest.approx(v.u)
        area, _ = integrate.quad(lambda r, v=v: r / (v.a + r**2) ** v.k * v.c_times_pi, 0, v.radius)
        assert 2 * area == pytest.approx(1 - v.u)
        assert abs(v.u - 0.5) > 0.05


def test_weights_that_add_up_to_one():
    # These four pairs have exactly the means and the covariances of independent standard normals.
    z1, z2 = np.array([[1, 1, -1, -1], [1, -1, 1, -1]])
    for v in versions("Weights that add up to one"):
        w = v.rho * z1 + (1 - v.rho) * z2
        hers = np.array([v.sigma1 * z1, v.sigma2 * w])
        assert v.variance_of_w == pytest.approx(w.var())
        assert np.cov(hers, ddof=0)[1] == pytest.approx([v.covariance, v.her_variance])
        assert v.her_rho == pytest.approx(np.corrcoef(hers)[0, 1])
        assert v.repaired == pytest.approx(np.linalg.cholesky([[1, v.rho], [v.rho, 1]])[1, 1])
        assert v.her_rho > v.rho + 0.09
        assert v.variance_of_w < 0.6


def test_your_factor_by_hand():
    project = functions_of("p04_penguins")
    for v in versions("Your factor by hand"):
        L = project["cholesky"](v.Sigma)
        assert pytest.approx(L) == v.L
        [bird] = project["sample_mixture"](
            np.ones(1), v.mean[None], L[None], lambda *_, v=v: v.z.copy(), 1, v.rng
        )
        assert bird == pytest.approx(v.bird)
        assert abs(v.mean + L.T @ v.z - bird).max() > 0.3

        unguarded = np.zeros((3, 3))
        with np.errstate(invalid="ignore"):
            for i, j in zip(*np.tril_indices(3), strict=True):
                rest = v.Sigma[i, j] - unguarded[i, :j] @ unguarded[j, :j]
                unguarded[i, j] = np.sqrt(rest) if i == j else rest / unguarded[j, j]
        assert np.argwhere(unguarded != L).tolist() == [[2, 1], [2, 2]]
        assert np.isnan(unguarded[2, 1:]).all()
