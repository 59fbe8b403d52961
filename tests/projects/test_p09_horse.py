"""The numbers in project 9, from its own solutions, which are held against enumeration."""

import itertools

import numpy as np
import pytest
from scipy import special

import lecturekit as lk
from tests.cells import results_of
from tests.truth import printed, stated

BETAS = 0.3, 0.5, 0.7, 1


@pytest.fixture(scope="module")
def project():
    return results_of("p09_horse")


def restoration(project, beta, start, rng):
    """Return the error, the forecast and the log posterior of one restored picture."""
    model = project["noisy"], beta, 0.2
    p = project["shares"](lambda x, rng: project["sweep"](x, *model, rng), start, 50, 150, rng)
    picture, forecast = project["restore"](p)
    return np.mean(picture != project["horse"]), forecast, project["log_posterior"](picture, *model)


@pytest.fixture(scope="module")
def runs(project):
    rng, noisy = np.random.default_rng(0), project["noisy"]
    return {
        (name, beta): np.array([restoration(project, beta, start, rng) for _ in range(count)])
        for name, start, count in (("noisy", noisy, 5), ("blank", -np.ones_like(noisy), 2))
        for beta in BETAS
    }


def test_the_chain_against_enumeration(project):
    y, rng = np.array([[1, -1, 1], [1, 1, -1]]), np.random.default_rng(0)
    every = np.reshape(list(itertools.product((-1, 1), repeat=6)), (-1, 2, 3))
    borders = sum((np.diff(every, axis=axis) != 0).sum(axis=(1, 2)) for axis in (1, 2))
    f = special.softmax(-2 * 0.5 * borders + np.log(np.where(every == y, 0.8, 0.2)).sum((1, 2)))
    assert special.softmax([project["log_posterior"](x, y, 0.5, 0.2) for x in every]) == (
        pytest.approx(f)
    )
    p = project["shares"](lambda x, rng: project["sweep"](x, y, 0.5, 0.2, rng), -y, 50, 8000, rng)
    assert p == pytest.approx(np.tensordot(f, every > 0, 1), abs=0.03)


def test_the_errors(project, runs):
    assert np.mean(project["noisy"] != project["horse"]) == printed(
        "wrong pixels falls from «20.7%»"
    )
    errors = [runs["noisy", beta][:, 0].mean() for beta in BETAS]
    best = stated("falls from 20.7% to about «2.8%»")
    stronger = stated("«3.4%» wrong at 0.7, and «4.4%» at 1")
    assert errors == pytest.approx([0.092, best, *stronger], abs=0.003)
    for weak in (stated("About «9%» of the restored pixels"), stated("(«9%» wrong at 0.3)")):
        assert list(runs["noisy", 0.3][:, 0]) == [pytest.approx(weak, abs=0.008)] * 5
    assert lk.estimate_mean(runs["noisy", 0.5][:, 0]).stderr < 0.001


def test_one_draw(project):
    x, rng, errors = project["noisy"], np.random.default_rng(0), []
    for _ in range(300):
        x = project["sweep"](x, project["noisy"], 0.5, 0.2, rng)
        errors.append(np.mean(x != project["horse"]))
    assert np.mean(errors[100:]) == printed("A single draw has about «7%» wrong")


def test_the_forecast_only_falls(runs):
    forecasts = [runs["noisy", beta][:, 1].mean() for beta in BETAS]
    assert forecasts == sorted(forecasts, reverse=True)
    assert forecasts[0] == printed("grows, from «14%» to about 1.4%")
    assert forecasts[1] == pytest.approx(stated("At the best coupling it is «5.6%»"), abs=0.001)
    assert forecasts[-1] == pytest.approx(stated("from 14% to about «1.4%»"), abs=0.002)


def test_the_two_starts(runs):
    gaps = [runs["blank", beta].mean(axis=0) - runs["noisy", beta].mean(axis=0) for beta in BETAS]
    assert (np.abs(gaps)[:3, 0] < [0.004, 0.004, 0.01]).all()
    assert (np.abs(gaps)[:3, 2] < 100).all()
    assert gaps[-1][2] < -1000
    error, forecast, _ = runs["blank", 1].mean(axis=0)
    assert error == printed("which is «33%» of the picture")
    assert forecast == printed("forecast of about «0.1%» is the lowest")
