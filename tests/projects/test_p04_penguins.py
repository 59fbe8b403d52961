"""The numbers in project 4, by quadrature."""

import numpy as np
import pytest
from scipy import special

import lecturekit as lk
from tests.truth import printed, stated

PENGUINS = lk.load_data("penguins")
X = np.column_stack([PENGUINS["bill_depth_mm"], PENGUINS["flipper_length_mm"]])
SPECIES = PENGUINS["species"]
GROUPS = [X[name == SPECIES] for name in np.unique(SPECIES)]
ROUNDED = np.array([16.95, 204.5])  # what rounds to under 17.0 and under 205


def slight(groups, corner=ROUNDED):
    """Integrate, over the quantiles of depth, the probability of a short flipper at that depth."""
    total = 0
    for x in groups:
        (a, b), rho = (corner - x.mean(0)) / x.std(0, ddof=1), np.corrcoef(x.T)[0, 1]
        z = special.ndtri(special.ndtr(a) * (np.arange(4000) + 0.5) / 4000)
        total += len(x) * special.ndtr(a) * special.ndtr((b - rho * z) / np.sqrt(1 - rho**2)).mean()
    return total / sum(map(len, groups))


def test_the_proportions():
    real = lk.estimate_mean(np.all(X < [17, 205], axis=1))
    assert real.value == pytest.approx(24 / 333)
    assert (real.value, real.stderr) == (printed("0.072"), printed("0.014"))
    pooled, mixture = slight([X]), slight(GROUPS)
    assert (pooled, mixture) == (printed("0.18"), printed("0.084"))
    assert np.sqrt(mixture * (1 - mixture) / 100_000) == printed("0.001")
    assert (pooled - real.value) / real.stderr == printed("7.5")
    assert abs(mixture - real.value) < real.stderr


def test_the_proportions_without_rounding():
    corner = np.array([17, 205])
    assert (slight([X], corner), slight(GROUPS, corner)) == (printed("0.192"), printed("0.092"))


def test_the_uncertainty_of_the_fit():
    resamples = np.random.default_rng(0).integers(333, size=(300, 333))
    shares = [slight([X[i][SPECIES[i] == name] for name in set(SPECIES)]) for i in resamples]
    assert np.std(shares) == printed("0.01")


def test_the_reversal():
    correlations = [np.corrcoef(x.T)[0, 1] for x in (*GROUPS, X)]
    assert correlations == [printed(r) for r in ("0.31", "0.58", "0.71", "-0.58")]
    within = sum(len(x) * np.cov(x.T, ddof=0) for x in GROUPS) / 333
    means = np.array([x.mean(0) for x in GROUPS])
    between = np.cov(means.T, fweights=[len(x) for x in GROUPS], ddof=0)
    assert (within[0, 1], between[0, 1]) == (printed("3.7"), printed("-19.6"))
    assert within + between == pytest.approx(np.cov(X.T, ddof=0))
    assert (means[:, 0].argmin(), means[:, 1].argmax()) == (2, 2)


def test_the_mean_mass_to_check_against():
    mass = PENGUINS["body_mass_g"]
    assert mass.mean() == printed("4,207")
    assert 3.5 * mass.std(ddof=1) / np.sqrt(100_000) < stated("10")
