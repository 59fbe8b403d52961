"""The numbers in project 8: by exact sums, and from the notebook's own solutions."""

import numpy as np
import pytest

import lecturekit as lk
from tests.cells import functions_of
from tests.truth import assert_share, printed


def table(values, labels):
    counts = np.bincount(labels)
    means = np.bincount(labels, values) / counts
    sigma = np.sqrt(np.bincount(labels, values**2) / counts - means**2)
    return counts / counts.sum(), means, sigma


RECORDS = lk.load_data("rand")
VISITS, LABELS = RECORDS["mdvis"], np.digitize(RECORDS["disea"], [5, 10, 15, 25])
GROUPS = [np.flatnonzero(j == LABELS) for j in range(5)]
P, MEANS, SIGMA = table(VISITS, LABELS)


def variance(q):
    return np.sum((P * SIGMA) ** 2 / q, axis=-1)


@pytest.fixture(scope="module")
def own():
    return functions_of("p08_survey")


def test_the_price_of_a_wrong_allocation():
    best = P * SIGMA / (P @ SIGMA)
    for q in np.random.default_rng(0).dirichlet(np.ones(5), 10):
        assert variance(q) / variance(best) == pytest.approx(1 + np.sum((q - best) ** 2 / q))
        assert variance(0.7 * q + 0.3 * P) <= variance(P) / 0.3
    ratios = np.sum(np.square([0.2, 0.4, 0.4]) / [[0.35, 0.325, 0.325], [0.05, 0.475, 0.475]], 1)
    assert tuple(ratios) == printed("= «1.10», and (0.05, 0.475, 0.475) give «1.47»")


def test_the_designs():
    plain, proportional, neyman = VISITS.var(), variance(P), (P @ SIGMA) ** 2
    assert (proportional, plain) == printed("V = «19.50», and plain sampling has «20.29»")
    assert variance(0.2) == printed("Equal allocation has V = «27.26»")
    assert 1000 * proportional / plain == printed("So «961» stratified interviews")
    assert 1 - proportional / plain == printed("strata explain «4%» of the variance")
    assert (neyman, 1 - neyman / proportional) == printed(
        "reaches only «18.70», which is a further gain of «4%»"
    )
    assert VISITS.mean() == printed("the true mean, «2.86»")
    assert (proportional / 1000) ** 0.5 == printed("standard error is about «0.14» visits")
    assert variance(0.2) == printed("Equal allocation should give about «27.3»")
    assert (MEANS[0], MEANS[-1]) == printed("their means range from «1.9» to «6.2»")


def test_the_long_tail():
    values = VISITS[GROUPS[P.argmax()]]
    squares = np.sort((values - values.mean()) ** 2)
    assert 0.45 < squares[-len(values) // 100 :].sum() / squares.sum() < 0.5
    s = np.random.default_rng(0).choice(values, (10_000, 30)).std(axis=1, ddof=1)
    assert tuple(np.quantile(s, [0.05, 0.95])) == printed("varies from about «2» to about «8»")
    assert values.std() == printed(r"although \sigma_j is «4.4»")


@pytest.mark.parametrize(
    ("m", "c", "low", "high"),
    [(30, 0, 20.75, 21.15), (30, 0.5, 19.25, 19.4), (100, 0, 19.5, 20), (300, 0, 18.7, 19.49)],
)
def test_pilots(own, m, c, low, high):
    rng = np.random.default_rng(0)
    shares = [own["pilot_shares"](VISITS.take, GROUPS, m, c, rng) for _ in range(1500)]
    assert low < variance(np.array([own["allocate"](q, 1000) for q in shares]) / 1000).mean() < high


def test_a_proportional_survey(own):
    rng, counts = np.random.default_rng(0), own["allocate"](P, 1000)
    runs = [own["survey"](VISITS.take, GROUPS, counts, rng) for _ in range(500)]
    estimates, stderr = np.transpose(runs)
    assert stderr.mean() == printed("standard error is about «0.14» visits")
    assert_share(np.sum(abs(estimates - VISITS.mean()) < 2 * stderr), 500, 0.95)


def test_the_voters():
    voters = lk.load_data("anes")
    p, _, sigma = table(voters["vote"], voters["PID"].astype(int))
    gains = voters["vote"].var() / np.array([p @ sigma**2, (p @ sigma) ** 2])
    assert tuple(gains) == printed(
        "divides V by «3.08», and Neyman allocation divides it by «3.60»"
    )
    assert 1 - 1 / gains[0] == pytest.approx(2 / 3, abs=0.01)
