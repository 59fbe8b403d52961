"""Explorers given a class's own target, integrand or distribution, and nothing else."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from lecturekit import explore
from lecturekit.explore.parts.plots import lattice
from lecturekit.safeguards.distributions import as_distribution
from tests.truth import to_digits

ROULETTE = stats.rv_discrete(values=([-1, 35], [36 / 37, 1 / 37]))


@pytest.mark.parametrize(
    ("name", "arguments", "number", "value"),
    [
        (
            "rejection_envelope",
            {"target": stats.norm(170, 8), "bounds": (140, 200)},
            "least_M",
            "1.250",
        ),
        ("rejection_box", {"target": lambda x: x**3 / np.expm1(x)}, "theory", "0.4436"),
        (
            "rejection_box",
            {"target": lambda x: x**7 * (1 - x) ** 3, "bounds": (0, 1)},
            "theory",
            "0.3367",
        ),
        ("importance_proposal", {"integrand": np.exp, "bounds": (0, 1)}, "uniform", "0.0156"),
        ("stratified_draws", {"h": lambda x: 1e-5 * x, "bounds": (0, 2)}, "exact", "1.0000e-05"),
        ("stratified_variance", {"integrand": lambda x: x / 1000}, "total", "8.2247e-07"),
        ("inverse_flats_and_jumps", {"cdf": stats.norm.cdf}, "x", "-1.282"),
        (
            "monte_carlo_running_mean",
            {"h": lambda x: x < 0.3, "dist": stats.uniform()},
            "exact",
            "0.300",
        ),
        ("clt_means", {"n": 100, "parent": ROULETTE}, "theory", "0.584"),
        # Holes and tables
        (
            "rejection_box",
            {"target": lambda x: (np.sin(x) / x) ** 2, "bounds": (-10, 10)},
            "theory",
            "0.1519",
        ),
        ("stratified_draws", {"h": lambda x: np.sin(x) / x, "bounds": (-1, 1)}, "exact", "0.946"),
        (
            "monte_carlo_running_mean",
            {"h": lambda k: [0, -1, -1, -1, 0, 3, 6][k], "dist": stats.randint(1, 7)},
            "exact",
            "1.0000",
        ),
        ("inverse_flats_and_jumps", {"cdf": stats.hypergeom(30, 12, 6).cdf}, "x", "1.000"),
    ],
)
def test_numbers(name, arguments, number, value):
    assert getattr(explore, name)(**arguments).numbers[number] == to_digits(value)


def test_bars_follow_the_spacing_of_a_discrete_distribution():
    assert lattice(as_distribution(ROULETTE)) == (-1, 36)


def test_heavy_tailed_means_stay_in_view():
    assert 0.005 < explore.clt_means(1000, "Pareto").numbers["outside"] < 0.105


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("stratified_draws", {"h": lambda x: x**-0.5, "bounds": (0, 1)}, "a very narrow peak"),
        ("stratified_draws", {"h": lambda x: 1e-5 * x, "bounds": (0, 2)}, "Exact: 1.0000e-05"),
        ("generator_lattice", {"a": 43}, "The period is short"),
        (
            "monte_carlo_running_mean",
            {"h": lambda x: x < 0.3, "dist": stats.uniform()},
            "about 0.3.",
        ),
        (
            "rejection_box",
            {"target": stats.beta(0.5, 0.5), "bounds": (0, 1)},
            "unbounded) near x =",
        ),
        ("rejection_envelope", {"target": stats.beta(0.5, 2), "bounds": (0, 1)}, "near x = 0,"),
        ("importance_proposal", {"integrand": lambda x: x**-0.5}, "infinite variance"),
    ],
)
def test_what_is_said_of_an_awkward_example(name, arguments, words):
    explorer = getattr(explore, name)(**arguments)
    assert words in explorer.readout + explorer.lesson


@pytest.mark.parametrize(
    ("target", "bounds"), [(stats.beta(2.7, 6.3), (0, 1)), (stats.expon(), (0, 15))]
)
def test_the_envelope_opens_covering(target, bounds):
    explorer = explore.rejection_envelope(target=target, bounds=bounds)
    M, sigma = (explorer.controls[name].value for name in ("M", "sigma"))
    x = np.linspace(*bounds, 999)
    assert (M * stats.norm.pdf(x, np.mean(bounds), sigma) >= target.pdf(x)).all()
    assert not explorer.lesson


@pytest.mark.parametrize("name", ["rejection_box", "rejection_envelope", "adaptive_hull"])
def test_a_discrete_target_is_no_curve(name):
    with pytest.raises(ValueError, match="must be continuous"):
        getattr(explore, name)(target=stats.poisson(4), bounds=(0, 10))


@pytest.mark.parametrize(("top", "shown", "look"), [(1e-9, "1e-09", ".2e"), (0.72, "0.72", ".3f")])
def test_small_and_awkward_heights_are_legible(top, shown, look):
    explorer = explore.rejection_box(target=lambda x: top * np.exp(-x))
    assert f"height = {shown}," in repr(explorer)
    assert explorer.controls["height"].readout_format == look


@pytest.mark.parametrize(
    ("target", "bounds", "exact"),
    [
        (stats.chi2(1), (0, 20), "1.00"),
        (stats.beta(3, 997), (0, 1), "0.00300"),
        (stats.norm(1894, 2), (1880, 1910), "1,894.00"),
    ],
)
def test_a_chain_on_a_pole_a_narrow_peak_or_far_from_zero(target, bounds, exact):
    explorer = explore.metropolis_chain(target=target, bounds=bounds)
    assert f"Exact: {exact}." in explorer.readout  # with as many digits as its width calls for
    assert explorer.numbers["kept"] > 20


def test_a_chain_calls_a_slow_likelihood_only_as_often_as_it_must():
    y, calls = np.array([1.0, 2, 6]), []

    def log_likelihood(mu):
        calls.append(mu)
        return -np.sum((y - mu) ** 2) / 2

    explorer = explore.metropolis_chain(target=log_likelihood, log=True, bounds=(0, 6))
    assert explorer.numbers["exact"] == to_digits("3.000")
    assert len(calls) < 2500


def test_hamiltonian_explorers_take_a_target_of_the_class_s_own():
    ellipse = stats.multivariate_normal(cov=np.linalg.inv([[8.5, -7.5], [-7.5, 8.5]]))
    ours, theirs = (explore.hamiltonian_trajectory(target=t).numbers for t in ("ellipse", ellipse))
    assert theirs["dH"] == pytest.approx(ours["dH"], abs=1e-6)
    ring = explore.hamiltonian_trajectory(
        0.02, target=lambda x: -8 * (np.hypot(*x) - 2) ** 2, log=True
    )
    assert abs(ring.numbers["dH"]) < 0.01
    race = explore.hamiltonian_race(
        500, target=stats.multivariate_normal([1, 0], 0.09), start=(1, 0)
    )
    assert race.numbers["means"] == pytest.approx([1, 1, 1], abs=0.25)


def test_sgld_takes_data_of_the_class_s_own():
    rng = np.random.default_rng(0)
    X = stats.zscore(rng.normal(size=(400, 2)))
    y = rng.random(400) < 1 / (1 + np.exp(X[:, 1] - X[:, 0]))
    numbers = explore.hamiltonian_sgld(batch_size=400, data=(X, y)).numbers
    covariance = sm.Logit(y, sm.add_constant(X)).fit(disp=0).cov_params()[1:, 1:]
    spreads = [np.sqrt(v @ covariance @ v / 2) for v in np.array([[1, 1], [1, -1]])]
    assert numbers["exact"] == pytest.approx(spreads, rel=0.03)
    assert numbers["sd"] == pytest.approx(spreads, rel=0.2)
    with pytest.raises(ValueError, match="two columns"):
        explore.hamiltonian_sgld(data=(X[:, :1], y))
