"""Explorers given a class's own target, integrand or distribution, and nothing else."""

import numpy as np
import pytest
from scipy import stats

from lecturekit import explore
from lecturekit.explore.parts.plots import lattice
from lecturekit.safeguards.distributions import as_distribution

ROULETTE = stats.rv_discrete(values=([-1, 35], [36 / 37, 1 / 37]))


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("rejection_envelope", {"target": stats.norm(170, 8), "bounds": (140, 200)}, "σ: 1.25."),
        ("rejection_box", {"target": lambda x: x**3 / np.expm1(x)}, "Theory: 0.4436"),
        ("rejection_box", {"target": lambda x: x**7 * (1 - x) ** 3, "bounds": (0, 1)}, "0.3367"),
        ("importance_proposal", {"integrand": np.exp, "bounds": (0, 1)}, "Uniform: 0.0156"),
        ("stratified_draws", {"h": lambda x: 1e-5 * x, "bounds": (0, 2)}, "Exact: 1.0000e-05"),
        ("stratified_draws", {"h": lambda x: x**-0.5, "bounds": (0, 1)}, "a pole or a spike"),
        ("stratified_variance", {"integrand": lambda x: x / 1000}, "total 8.2247e-07"),
        ("inverse_flats_and_jumps", {"cdf": stats.norm.cdf}, "gives x = -1.282"),
        ("generator_lattice", {"a": 43}, "The period is short"),
        (
            "monte_carlo_running_mean",
            {"h": lambda x: x < 0.3, "dist": stats.uniform()},
            "about 0.3.",
        ),
        ("clt_means", {"n": 100, "parent": ROULETTE}, "σ/√N: 0.584"),
    ],
)
def test_readout(name, arguments, words):
    explorer = getattr(explore, name)(**arguments)
    assert words in explorer.readout + explorer.lesson


def test_bars_follow_the_spacing_of_a_discrete_distribution():
    assert lattice(as_distribution(ROULETTE)) == (-1, 36)


def test_heavy_tailed_means_stay_in_view():
    lesson = explore.clt_means(1000, "Pareto").lesson
    assert 1 <= int(lesson.partition("%")[0].split()[-1]) <= 10


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        (
            "rejection_box",
            {"target": lambda x: (np.sin(x) / x) ** 2, "bounds": (-10, 10)},
            "0.1519",
        ),
        ("rejection_box", {"target": stats.beta(0.5, 0.5), "bounds": (0, 1)}, "a pole near x ="),
        ("rejection_envelope", {"target": stats.beta(0.5, 2), "bounds": (0, 1)}, "near x = 0,"),
        ("importance_proposal", {"integrand": lambda x: x**-0.5}, "infinite variance"),
        ("stratified_draws", {"h": lambda x: np.sin(x) / x, "bounds": (-1, 1)}, "Exact: 0.946"),
        (
            "monte_carlo_running_mean",
            {"h": lambda k: [0, -1, -1, -1, 0, 3, 6][k], "dist": stats.randint(1, 7)},
            "Exact: 1.",
        ),
        ("inverse_flats_and_jumps", {"cdf": stats.hypergeom(30, 12, 6).cdf}, "gives x = 1,"),
    ],
)
def test_poles_holes_and_tables(name, arguments, words):
    test_readout(name, arguments, words)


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
