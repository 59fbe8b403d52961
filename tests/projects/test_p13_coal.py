"""The numbers in project 13, by exact sums and from many independent chains."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import lecturekit as lk
from lecturekit.core.metropolis import metropolis_walk, split_r_hat
from tests.answers.p13_coal import by_prediction
from tests.cells import functions_of
from tests.truth import assert_share, printed, stated

COAL = lk.load_data("coal")
COUNTS, YEARS = COAL["disasters"], COAL["year"][:-1]
EARLY = np.append(0, np.cumsum(COUNTS))
P = by_prediction(COUNTS)
PROJECT = SimpleNamespace(**functions_of("p13_coal"))


def log_f(states):
    a, b, k = states.T
    S = EARLY[k.astype(int).clip(0, 112)]
    value = (S + 1) * a - (k + 1) * np.exp(a) + (192 - S) * b - (113 - k) * np.exp(b)
    return np.where((k >= 1) & (k <= 111), value, -np.inf)


def walk(ks, w, n, a=0):
    """Take the project's steps in many chains at once."""
    rng, count = np.random.default_rng(w), len(ks)

    def move():
        jump = np.column_stack([rng.normal(0, 0.15, (count, 2)), rng.integers(-w, w + 1, count)])
        return jump, rng.random(count)

    starts = np.column_stack([np.full((count, 2), [a, 0.0]), ks])
    return metropolis_walk(log_f, starts, (move() for _ in range(n)))


def test_the_exact_posterior():
    assert PROJECT.year_probabilities(COUNTS) == pytest.approx(P, rel=1e-9, abs=0)
    assert (COUNTS.sum(), len(COUNTS)) == (191, stated("here K = «112»"))
    assert (YEARS[P.argmax()], P.max()) == printed("is «1891», with probability «0.245»")
    assert printed("The posterior mean is «1890.07»") == P @ YEARS
    assert np.sqrt(P @ (YEARS - P @ YEARS) ** 2) == printed("standard deviation is «2.4» years")
    first, last = stated("The years «1886» to «1896» form")
    assert P[(first <= YEARS) & (last >= YEARS)].sum() == printed("a «98%» credible interval")
    S, k = EARLY[1:-1], YEARS - 1850
    assert P @ ((S + 1) / (k + 1)) == printed("The rate fell from «3.06»")
    assert P @ ((192 - S) / (113 - k)) == printed("disasters a year to «0.92»")


def test_the_trap():
    late = YEARS > 1925
    assert P[late].sum() == printed(r"a probability of only «6 \times 10^{-9}»")
    assert tuple(sorted(YEARS[late][np.argsort(P[late])[-2:]])) == stated(
        "local modes at «1942» and «1947»"
    )
    between = (YEARS > 1891) & (YEARS < 1947)
    assert YEARS[between][P[between].argmin()] == stated("Near «1929» it has a local minimum")
    assert 1000 < P[late].max() / P[between].min() < 10_000


@pytest.mark.parametrize("w", [1, 3, 10])
def test_the_analyst_s_chains(w):
    trapped = {
        1: stated("about «98%» of the chains with `w = 1`"),
        3: stated("is «87%» with `w = 3`"),
        10: stated("and «12%» with `w = 10`"),
    }[w]
    rate, total = 0, np.zeros(800)
    for t, (states, accepted) in enumerate(walk(np.full(800, 100), w, 5000)):
        rate += accepted.mean() / 5000
        total += (1850 + states[:, 2]) * (t >= 1000)
    assert stats.binomtest(int(np.sum(states[:, 2] > 75)), 800, trapped).pvalue > 1e-4
    assert rate == printed("acceptance rate is about «0.27»") if w == 1 else rate < 0.2
    if w == 1:
        eights = total.reshape(-1, 8) / 4000
        assert np.mean(abs(eights.mean(axis=1) - 1945) < 5) > 0.9
        assert np.median(stats.sem(eights, axis=1)) < 1.5


def test_her_own_chains_give_a_large_r_hat_and_a_variable_standard_error():
    ks = [states[:, 2].astype(np.int8) for states, _ in walk(np.full(1200, 100), 1, 5000)]
    runs = np.transpose(ks)[:, 1000:].reshape(150, 8, -1)
    assert np.mean([split_r_hat(run) > stated("almost always above «1.15»") for run in runs]) > 0.97
    stderr = stats.sem(runs.mean(axis=2), axis=1)
    assert_share(np.sum(stderr < 1), 150, stated("below 1 in about «85%» of runs"))
    assert_share(np.sum(stderr > 3), 150, stated("In about «11%» of runs it is above 3"))
    assert (runs[stderr > 3].min(axis=(1, 2)) < 45).all()


def test_starts_far_apart_disagree():
    years = [states[:, 2] for states, _ in walk(np.linspace(5, 110, 8).round(), 1, 5000)]
    assert split_r_hat(np.transpose(years)[:, 1000:]) > 2


def test_the_final_run():
    total = np.zeros((240, 3))
    for t, (states, _) in enumerate(walk(np.tile(range(5, 61, 5), 20), 5, 8000, a=1)):
        total += np.column_stack([np.exp(states[:, :2]), 1850 + states[:, 2]]) * (t >= 1000)
    means = total / 7000
    assert (abs(means.mean(axis=0) - [3.0642, 0.9224, 1890.071]) < 4 * stats.sem(means)).all()
    year, early, late = stated(
        "«0.03» for the year, «0.004» for the early rate and «0.002» for the late rate"
    )
    assert means.std(axis=0) / np.sqrt(12) == pytest.approx([early, late, year], rel=0.3)


def test_the_model_answer_s_own_chain():
    rng, start = np.random.default_rng(0), np.array([1.0, 0, 40])
    runs = [
        PROJECT.run_chain(lambda x: PROJECT.log_posterior(x, COUNTS), start, 0.15, 5, 3000, rng)
        for _ in range(12)
    ]
    assert [PROJECT.log_posterior(x, COUNTS) for x in runs[0]] == pytest.approx(log_f(runs[0]))
    mean, stderr = PROJECT.summarise(1850 + np.array(runs)[:, :, 2], 200)
    assert abs(mean - P @ YEARS) < 4 * stderr < 0.4
