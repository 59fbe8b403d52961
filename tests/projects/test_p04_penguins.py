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
    assert (real.value, real.stderr) == printed(r"24 in 333, or «0.072» \pm «0.014»")
    pooled, mixture = slight([X]), slight(GROUPS)
    assert pooled == printed("The pooled model gives «0.18»")
    assert mixture == printed("exact proportion of slight birds is «0.084»")
    assert np.sqrt(mixture * (1 - mixture) / 100_000) == printed(
        "Monte Carlo standard error of «0.001»"
    )
    assert (pooled - real.value) / real.stderr == printed("it is «7.5» standard errors too high")
    assert abs(mixture - real.value) < real.stderr


def test_the_proportions_without_rounding():
    corner = np.array([17, 205])
    assert (slight(GROUPS, corner), slight([X], corner)) == printed(
        "the models' proportions are «0.092» and «0.192»"
    )


def test_the_uncertainty_of_the_fit():
    resamples = np.random.default_rng(0).integers(333, size=(300, 333))
    shares = [slight([X[i][SPECIES[i] == name] for name in set(SPECIES)]) for i in resamples]
    assert np.std(shares) == printed("is uncertain by about «0.01»")


def test_the_reversal():
    correlations = [np.corrcoef(x.T)[0, 1] for x in (*GROUPS, X)]
    assert tuple(correlations) == printed(
        "«0.31» for Adélies, «0.58» for Chinstraps and «0.71» for Gentoos. "
        "But over all the birds the correlation is «-0.58»"
    )
    within = sum(len(x) * np.cov(x.T, ddof=0) for x in GROUPS) / 333
    means = np.array([x.mean(0) for x in GROUPS])
    between = np.cov(means.T, fweights=[len(x) for x in GROUPS], ddof=0)
    assert within[0, 1] == printed("within the species, which is about +«3.7»")
    assert between[0, 1] == printed("between the species' means. It is about «-19.6»")
    assert within + between == pytest.approx(np.cov(X.T, ddof=0))
    assert (means[:, 0].argmin(), means[:, 1].argmax()) == (2, 2)


def test_the_mean_mass_to_check_against():
    mass = PENGUINS["body_mass_g"]
    assert mass.mean() == printed("about 10 g of «4,207» g")
    assert 3.5 * mass.std(ddof=1) / np.sqrt(100_000) < stated("within about «10» g of")
