"""The numbers in project 12, from its own solutions, held against quadrature where there is any."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from lecturekit.classroom.course import find_lecture
from lecturekit.classroom.notebooks import read_notebook
from tests.cells import functions_of
from tests.truth import printed, stated

T = np.arange(1, 13) / 12
KNOWN = 5.940200


@pytest.fixture(scope="module")
def own():
    given = {"t": T, "spot": 100, "strike": 100, "r": 0.05, "sigma": 0.2}
    return SimpleNamespace(**functions_of("p12_option", **given))


def test_the_geometric_option(own):
    total = np.minimum.outer(T, T).sum()
    a, b = math.log(100) + 0.03 * T.mean(), 0.2 * math.sqrt(total) / 12
    assert [T.mean(), total] == pytest.approx([13 / 24, 650 / 12])
    assert [a, b**2] == [
        printed(r"\frac{13}{24} = «4.621420»"),
        printed(r"\frac{650}{12} = «0.0150463»"),
    ]
    assert (a - math.log(100)) / b == printed("Then d = «0.132476»")
    mean = stats.lognorm(b, scale=math.exp(a)).expect(lambda g: g - 100, lb=100, ub=500)
    assert math.exp(-0.05) * mean == printed("get E[C] = «5.940200»")
    assert math.exp(-0.05) * mean == printed("to two decimal places it is «5.94»")
    f = own.model(own.matrices(T)[1])
    value, stderr = own.sobol_price(lambda z: f(z)[::-1], 12, 12, 30, np.random.default_rng(0))
    assert abs(value - KNOWN) < 4 * stderr < 0.002


def test_pairs_and_the_control(own):
    f, rng, n = own.model(own.matrices(T)[0]), np.random.default_rng(1), 400_000
    methods = (None, False), (None, True), (KNOWN, False), (KNOWN, True)
    values, errors = np.transpose([own.price(f, 12, *method, n, rng) for method in methods])
    assert (abs(values - 6.15604) < 4 * errors).all()
    assert n * errors[0] ** 2 == pytest.approx(stated("a variance of about «72.5»"), rel=0.02)
    assert (errors[0] / errors[1:]) ** 2 == pytest.approx(
        stated("«2.1» for antithetic pairs, «1,300» for the control variate, and «1,200» for both"),
        rel=0.05,
    )
    assert n * errors[2] ** 2 / 0.001**2 == pytest.approx(
        stated("we need about «56,000» paths"), rel=0.03
    )

    z = rng.standard_normal((100_000, 12))
    (y, c), (y_mirror, c_mirror) = f(z), f(-z)
    assert (c <= y).all()
    assert np.corrcoef(y, c)[0, 1] == printed("a correlation of «0.9996» with Y")
    beta = np.polyfit(c, y, 1)[0]
    assert 0 < np.corrcoef(y - beta * c, y_mirror - beta * c_mirror)[0, 1] < 0.2


def test_sobol_points(own):
    rng, (steps, components) = np.random.default_rng(2), map(own.model, own.matrices(T))
    gains = stated("about «120» with steps, and about «10,000» with principal components")
    for f, gain in zip((steps, components), gains, strict=True):
        value, stderr = own.sobol_price(f, 12, 12, 300, rng)
        assert 72.5 / 4096 / (300 * stderr**2) == pytest.approx(gain, rel=0.25)
    assert value == printed("The option is worth «6.156» pounds")
    assert stderr * math.sqrt(300 / 50) == printed("pounds, with a standard error of «0.0002»")
    assert own.sobol_price(components, 12, 13, 100, rng)[1] * math.sqrt(100) < 0.001


def test_the_proportions_and_the_volatility(own):
    steps, components = own.matrices(T)
    by_step, by_component = (np.sum(A**2, axis=0) / np.sum(A**2) for A in (steps, components))
    assert by_step.max() == printed("no coordinate gives more than «15%»")
    assert tuple(np.cumsum(by_component)[:2]) == printed(
        "the first coordinate gives «81%», and the first two give «90%»"
    )
    W = special.ndtri(stats.qmc.Sobol(12, rng=3).random(2**14)) @ components.T
    low, high = (own.payoffs(W, T, 100, 100, 0.05, sigma)[0].mean() for sigma in (0.2, 0.21))
    assert high - low == printed("would add «0.23» to the value")


def test_a_scrambled_point_can_be_zero_unless_it_has_53_digits(own):
    assert round(2**30 / (50 * 4096 * 12), -1) == stated("about one run in «440»")
    coarse = stats.qmc.Sobol(12, bits=12, rng=0).random(4096)  # as many points as values
    assert (coarse.min(axis=0) == 0).all()

    def has_30_digits(z):
        scaled = special.ndtr(z) * 2**30
        return np.mean(abs(scaled - scaled.round()) < 1e-4, axis=1), None

    assert own.sobol_price(has_30_digits, 12, 6, 2, np.random.default_rng(0))[0] < 0.01
    f = own.model(own.matrices(T)[0])
    assert np.isfinite(own.sobol_price(f, 12, 12, 50, np.random.default_rng(4696))).all()


def test_the_comparison_says_how_many_paths_each_estimate_used():
    cells = read_notebook(find_lecture("p12_option")).cells
    table = next(cell for cell in cells if cell.id == "option_figure").outputs[0].text
    rows = [line[18:].replace(",", "").split() for line in table.splitlines()[1:]]
    paths, stderr, sd = np.array([[row[0], row[3], row[4]] for row in rows], float).T
    assert paths.tolist() == [4096] * 4 + [50 * 4096] * 2
    assert stderr == pytest.approx(sd * np.sqrt(4096 / paths), abs=1e-4)


def test_the_remark_on_the_stored_control_variate():
    cells = read_notebook(find_lecture("p12_option")).cells
    table = next(cell for cell in cells if cell.id == "option_figure").outputs[0].text
    value, _, stderr = table.splitlines()[3].split()[3:6]
    z = (float(value) - 6.156) / float(stderr)
    assert z == printed("is «2.8» standard errors above")
    assert round(1 / (2 * stats.norm.sf(z)), -2) == printed("about one run in «200»")
