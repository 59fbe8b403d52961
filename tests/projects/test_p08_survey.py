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
    assert ratios.tolist() == [printed("1.10"), printed("1.47")]


def test_the_designs():
    plain, proportional, neyman = VISITS.var(), variance(P), (P @ SIGMA) ** 2
    assert [plain, proportional, neyman] == [printed(v) for v in ("20.29", "19.50", "18.70")]
    assert (variance(0.2), 1000 * proportional / plain) == (printed("27.26"), printed("961"))
    assert [1 - proportional / plain, 1 - neyman / proportional] == [printed("0.04")] * 2
    assert (VISITS.mean(), (proportional / 1000) ** 0.5) == (printed("2.86"), printed("0.14"))
    assert variance(0.2) == printed("27.3")
    assert (MEANS[0], MEANS[-1]) == (printed("1.9"), printed("6.2"))


def test_the_long_tail():
    values = VISITS[GROUPS[P.argmax()]]
    squares = np.sort((values - values.mean()) ** 2)
    assert 0.45 < squares[-len(values) // 100 :].sum() / squares.sum() < 0.5
    s = np.random.default_rng(0).choice(values, (10_000, 30)).std(axis=1, ddof=1)
    assert np.quantile(s, [0.05, 0.95]).tolist() == [printed("2"), printed("8")]
    assert values.std() == printed("4.4")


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
    assert stderr.mean() == printed("0.14")
    assert_share(np.sum(abs(estimates - VISITS.mean()) < 2 * stderr), 500, 0.95)


def test_the_voters():
    voters = lk.load_data("anes")
    p, _, sigma = table(voters["vote"], voters["PID"].astype(int))
    gains = voters["vote"].var() / np.array([p @ sigma**2, (p @ sigma) ** 2])
    assert gains.tolist() == [printed("3.08"), printed("3.60")]
    assert 1 - 1 / gains[0] == pytest.approx(2 / 3, abs=0.01)
