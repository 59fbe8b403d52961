"""The numbers that lecture 4 states, and what its explorers say."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import lecturekit as lk
from lecturekit import explore
from lecturekit.core.box_muller import box_muller_step, polar_step
from tests.cells import functions_of, task_results
from tests.truth import assert_follows, assert_share, printed, stated, to_digits

LECTURE = functions_of("04_box_muller")


def test_the_smallest_eigenvalue_in_the_message_is_that_of_the_sum():
    impossible, v = 1.6 * np.eye(3) - 0.6, np.ones(3)
    smallest = printed("smallest eigenvalue is -0.6/3 = «-0.2»")
    assert v @ impossible @ v / 3 == smallest
    assert np.linalg.eigvalsh(impossible).min() == smallest
    with pytest.raises(ValueError, match=r"smallest eigenvalue is -0\.2\)"):
        lk.multivariate_normal([0, 0, 0], impossible, 2)


def ziggurat(corner, layers):
    """Return the layers' widths, and by how much the stack overshoots the peak."""
    top = stats.norm.pdf(corner)
    area = corner * top + stats.norm.sf(corner)
    widths = [area / top]
    for _ in range(layers - 1):
        widths.append(np.sqrt(max(-2 * np.log(top * np.sqrt(2 * np.pi)), 1e-9)))
        top += area / widths[-1]
    return np.array(widths), top - stats.norm.pdf(0)


def test_twelve_uniforms():
    twelve = stats.irwinhall(12, loc=-6)
    assert twelve.stats() == (0, 1)
    assert twelve.sf(4) / stats.norm.sf(4) == pytest.approx(1 / 4, abs=0.03)


def test_numpy_s_normals_in_polar_coordinates():
    z1, z2 = np.random.default_rng(0).standard_normal((2, 50_000))
    assert_follows(z1**2 + z2**2, stats.expon(scale=2).cdf)
    assert_follows(np.arctan2(z2, z1), stats.uniform(-np.pi, 2 * np.pi).cdf)
    mode = optimize.minimize_scalar(lambda r: -stats.chi(2).pdf(r), (0.5, 2)).x
    assert mode == pytest.approx(stated("B. Distances near «1»"), abs=5e-4)
    assert stats.chi(2).cdf(2) == printed("1 - e^{-2} = «0.86»")


def test_the_gaussian_integral():
    area = integrate.quad(lambda z: np.exp(-(z**2) / 2), -np.inf, np.inf)[0]
    inner = integrate.quad(lambda r: r * np.exp(-(r**2) / 2), 0, np.inf)[0]
    assert (area, inner) == pytest.approx((np.sqrt(2 * np.pi), 1))


def test_the_stretch_is_one_over_the_density():
    for u in np.random.default_rng(0).uniform(0.01, 0.99, (10, 2)):
        J = (box_muller_step(u + 1e-6 * np.eye(2)) - box_muller_step(u - 1e-6 * np.eye(2))) / 2e-6
        density = stats.norm.pdf(box_muller_step(u)).prod()
        assert abs(np.linalg.det(J)) * density == pytest.approx(1)


def test_the_edge_of_the_square():
    assert np.all(np.random.default_rng(0).random(1000, np.float32) * 2**24 % 1 == 0)
    assert printed("one in «17 million»") == 2**24
    double, single = stats.chi(2).isf([2.0**-53, 2.0**-24])
    assert double == printed("2^{-53}, no draw exceeds «8.57»")
    assert single == printed("2^{-24}, no draw exceeds «5.77»")
    assert 2e9 * stats.norm.sf(single) == printed("about «eight» times in a billion")


def test_the_patch():
    explorer = explore.normal_patch(n=10_000)
    areas = []
    for u1 in (0.9, 0.5, 0.15):
        explorer.set(u1=u1)
        inner, outer = stats.chi(2).isf([u1 + 0.1, u1 - 0.1])
        areas.append(explorer.numbers["area"])
        assert areas[-1] == pytest.approx(0.2 * np.pi * (outer**2 - inner**2), abs=5e-4)
        assert_share(explorer.numbers["count"], 10_000, 0.04)
    assert areas == sorted(areas)
    explorer.set(u2=0.7)
    assert explorer.numbers["area"] == areas[-1]
    explorer.set(u1=0.1)
    assert "image is unbounded" in explorer.lesson


def test_the_polar_method():
    explorer = explore.normal_polar(s=0.01, n=100_000)
    assert (np.pi / 4, 4 / np.pi) == (printed(r"\pi/4 = «0.7854»"), printed(r"4/\pi = «1.27»"))
    assert_share(explorer.numbers["kept"], 100_000, np.pi / 4)
    assert stats.chi(2).isf(0.01) == printed("radius «3.03» at S = 0.01")
    assert (explorer.numbers["radius"], explorer.numbers["new_radius"]) == (
        0.1,
        printed("radius «3.03» at S = 0.01"),
    )
    assert not explorer.lesson


def test_the_misprints():
    def square(r, theta):
        return -2 * np.log(r * np.cos(theta)) * np.cos(theta) ** 2 * r / (np.pi / 4)

    variance = integrate.dblquad(square, 0, np.pi / 2, 0, 1)[0]
    assert variance == pytest.approx(np.log(2))
    assert variance == printed(r"\ln 2 \approx «0.69»")
    explorer = explore.normal_polar(n=100_000, logarithm="ln V")
    assert_share(explorer.numbers["lost"], explorer.numbers["draws"], 0.5)
    explorer.set(logarithm="ln |V|")
    assert explorer.numbers["variance"] == pytest.approx(variance, abs=0.015)


@pytest.mark.parametrize(("matrix", "rho"), [("L", 0.8), ("Lᵀ", 0.47), ("Σ", 0.98)])
def test_the_cloud(matrix, rho):
    explorer = explore.normal_cloud(matrix=matrix, n=100_000)
    assert explorer.numbers["measured"].rho == pytest.approx(rho, abs=0.011)
    assert ("not Σ" in explorer.lesson) == (matrix != "L")
    assert explorer.numbers["wanted" if matrix == "L" else "sampled"].rho == pytest.approx(
        rho, abs=0.005
    )
    explorer.set(sigma1=1, sigma2=1, rho=0)
    assert "not Σ" not in explorer.lesson


def test_the_cloud_s_factor_and_its_collapse():
    explorer = explore.normal_cloud(sigma1=2, sigma2=0.5, rho=-0.6)
    assert explorer.numbers["A"].ravel() == pytest.approx([2, 0, -0.3, 0.4])
    explorer.set(rho=1)
    assert explorer.numbers["A"].ravel() == pytest.approx([2, 0, 0.5, 0], abs=1e-6)
    assert "singular" in explorer.lesson


@pytest.mark.parametrize(
    ("make", "argument"),
    [
        (explore.normal_patch, {"u1": 0}),
        (explore.normal_patch, {"u2": 1.5}),
        (explore.normal_polar, {"s": 1}),
        (explore.normal_polar, {"logarithm": "log"}),
        (explore.normal_cloud, {"rho": 1.1}),
        (explore.normal_cloud, {"sigma2": 0}),
    ],
)
def test_a_bad_starting_value_is_named(make, argument):
    with pytest.raises(ValueError, match=f"^{min(argument)} must"):
        make(**argument)


def test_the_ziggurat():
    assert optimize.brentq(lambda x: ziggurat(x, 8)[1], 2, 3) == to_digits("2.3383717")
    widths, _ = ziggurat(optimize.brentq(lambda x: ziggurat(x, 256)[1], 3.6, 3.7), 256)
    assert 0.98 < np.sum(widths[1:] / widths[:-1]) / 256 < 0.99


def test_the_archer():
    assert 1 / stats.chi(2).sf(10) == printed(r"one shot in «5 \times 10^{21}»")


def test_the_written_question():
    assert stats.expon(scale=2).moment(2) == pytest.approx(stated("so E[R^4] = «8»"))
    rng = np.random.default_rng(0)
    z = lk.box_muller(400_000, rng=rng).reshape(2, -1, order="F")
    x = np.hypot(*z) * np.cos(rng.uniform(0, 2 * np.pi, z.shape))
    assert_follows(x[0], stats.norm.cdf)
    for values, exact in ((x.prod(0), 0), (x.prod(0) ** 2, 2), (z.prod(0) ** 2, 1)):
        low, high = lk.estimate_mean(values).interval(0.9999)
        assert low < exact < high


@pytest.mark.parametrize(("name", "share"), [("normal_pairs", 1), ("polar_pairs", np.pi / 4)])
def test_the_lecture_s_samplers(name, share):
    z = LECTURE[name](20_000, np.random.default_rng(0))
    assert_share(len(z), 20_000, share)
    assert_follows(z.ravel(), stats.norm.cdf)
    assert_follows((z**2).sum(axis=1), stats.chi2(2).cdf)


def test_the_marked_points_land_outside_the_circle_s_image():
    explorer = explore.normal_polar(s=0.1)
    assert stats.chi(2).isf(0.1) == printed("radius «2.15» at S = 0.1")
    assert explorer.numbers["new_radius"] == printed("radius «2.15» at S = 0.1")
    v, kept, z = polar_step(np.random.default_rng(0).random((5000, 2)))
    assert np.array_equal((v[kept] ** 2).sum(axis=1) < 0.1, np.hypot(*z.T) > stats.chi(2).isf(0.1))


def test_the_misprint_is_bimodal():
    v, kept, _ = polar_step(np.random.default_rng(0).random((50_000, 2)))
    v = v[kept]
    z = v * np.sqrt(-2 * np.log(abs(v)) / (v**2).sum(axis=1, keepdims=True))
    left, _, middle, _, right = np.histogram(z, [-0.9, -0.6, -0.15, 0.15, 0.6, 0.9])[0]
    assert middle < min(left, right) / 2


def test_problem_a():
    radius = stats.rayleigh.isf(0.2)
    z = radius * np.exp(2j * np.pi / 3)
    assert radius == printed(r"\ln 0.2} = «1.794»")
    assert (z.real, z.imag) == printed("Z_1 = «-0.897» and Z_2 = «1.554»")
    assert stats.norm(10, 2).ppf(stats.norm.cdf(z.real)) == printed("10 + 2 Z_1 = «8.21»")
    assert np.hypot(0.8, 0.7) ** 2 == printed("first point has S = «1.13»")
    v = 0.3 - 0.4j
    factor = stats.rayleigh.isf(abs(v) ** 2) / abs(v)
    assert factor == printed(r"\ln S / S} = «3.330»")
    assert (factor * v.real, factor * v.imag) == printed("The draws are «0.999» and «-1.332»")


def test_problem_b():
    mu, Sigma = np.array([1, 2]), np.array([[9, -3], [-3, 5]])
    L = np.linalg.cholesky(Sigma)
    assert L.ravel() == pytest.approx([3, 0, -1, 2])
    assert tuple(mu + L @ [0.5, -1]) == printed("The draw is («2.5», «-0.5»)")
    assert (mu.sum(), Sigma.sum()) == stated("with mean «3» and variance 4 + 4 = «8»")
    joint = stats.multivariate_normal(mu, Sigma)
    for x2 in (-3, 0, 1):
        conditional = joint.pdf([7, x2]) / stats.norm(1, 3).pdf(7)
        assert conditional == pytest.approx(stats.norm(0, 2).pdf(x2))


def test_problem_c():
    def flawed(x):
        return stats.norm.pdf(np.sqrt(x)) / (2 * np.sqrt(x))

    assert integrate.quad(flawed, 0, np.inf)[0] == pytest.approx(1 / 2)
    x = np.linspace(0.1, 8, 20)
    assert np.exp(-x / 2) / np.sqrt(2 * np.pi * x) == pytest.approx(stats.chi2(1).pdf(x))
    assert 2 * flawed(x) == pytest.approx(stats.chi2(1).pdf(x))


def test_problem_d():
    rng = np.random.default_rng(0)
    x, y = rng.exponential(size=(2, 20_000))
    s, w = x + y, x / (x + y)
    assert_follows(s, stats.gamma(2).cdf)
    for ratios in (w[s < 1], w[s > 3]):
        assert_follows(ratios, stats.uniform.cdf)
    assert_follows(-np.log(rng.random((2, 20_000)).prod(axis=0)), stats.gamma(2).cdf)
    assert stats.f(2, 2).sf(3) == printed("is uniform, the probability is «0.25»")


def test_the_task():
    given, solved = task_results("04_box_muller")
    assert (given["my_z1"].var(), solved["my_z1"].var()) == printed(
        "rises from «0.17» to about «1»"
    )
    assert_follows(solved["my_z1"], stats.norm.cdf)
    assert stats.norm.sf(2) == printed("is now about «0.023»")


def test_the_correlations_from_two_wrong_matrices():
    Sigma = np.array([[2.25, 1.2], [1.2, 1]])
    L = np.linalg.cholesky(Sigma)
    squared, transposed = (C[0, 1] / np.sqrt(C[0, 0] * C[1, 1]) for C in (Sigma @ Sigma, L.T @ L))
    assert squared == printed("rises from 0.8 to «0.98»")
    assert transposed == printed("the correlation falls to «0.47»")


def test_the_lowest_common_correlation_of_three():
    lowest = optimize.brentq(lambda rho: np.linalg.eigvalsh(rho + (1 - rho) * np.eye(3))[0], -1, 0)
    assert lowest == pytest.approx(stated(r"At \rho = «-0.5» the sum of all three is always 0"))
