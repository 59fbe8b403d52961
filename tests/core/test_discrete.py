import numpy as np
import pytest
from scipy import stats

import lecturekit as lk
from lecturekit.core.inverse_transform import discrete_step
from tests.truth import assert_share


def test_shares_and_independence():
    p = np.array([0.1, 0.2, 0.3, 0.4])
    x = lk.sample_discrete(range(4), p, 1e5, rng=0)
    pairs = np.bincount(4 * x[::2] + x[1::2])
    assert stats.chisquare(pairs, 50_000 * np.outer(p, p).ravel()).pvalue > 1e-4


def test_zero_masses():
    x = lk.sample_discrete(range(1, 7), [0.5, 0, 0, 0, 0, 0.5], 10_000, rng=0)
    assert set(x) == {1, 6}
    assert_share(np.sum(x == 1), len(x), 0.5)


@pytest.mark.parametrize("dtype", [np.float32, float])
def test_the_extreme_uniforms_avoid_zero_masses(dtype):
    p = np.array([0, *[0.1] * 10, 0], dtype)
    assert discrete_step(p, np.array([0, 1 - 2.0**-53, 1])).tolist() == [1, 10, 10]


def test_many_float32_probabilities():
    weights = np.random.default_rng(0).random(10**6, np.float32)
    x = lk.sample_discrete(np.arange(10**6), weights / weights.sum(), 20_000, rng=1)
    assert_share(np.sum(x >= 900_000), len(x), weights[900_000:].sum() / weights.sum())


def test_values_keep_their_kind():
    assert set(lk.sample_discrete(["a", "bc"], [0.5, 0.5], 50, rng=0)) == {"a", "bc"}
    assert lk.sample_discrete([[0, 1], [2, 3]], [0, 1], 2).tolist() == [[2, 3], [2, 3]]
    assert lk.sample_discrete([2**62 + 1], [1], 1)[0] == 2**62 + 1


@pytest.mark.parametrize(
    ("values", "p", "error", "words"),
    [
        ([1, 2], [0.5, 0.4], ValueError, r"sum to 0\.9,"),
        ([1, 2], np.float32([0.5, 0.4]), ValueError, r"sum to 0\.9,"),
        ([1, 2], [1.2, -0.2], ValueError, r"\[1\] is -0\.2, and their sum is 1\."),
        ([1, 2], [np.nan, 1], ValueError, r"\[0\] is nan"),
        ([1, 2], [np.inf, 1], ValueError, "sum to inf"),
        ([1, 2, 3], [0.5, 0.5], ValueError, "same length"),
        ([], [], ValueError, "same length"),
        (2, [0.5, 0.5], ValueError, "same length"),
        ([0.5, 0.5], ["a", "b"], TypeError, "list of numbers"),
    ],
)
def test_refused(values, p, error, words):
    with pytest.raises(error, match=words):
        lk.sample_discrete(values, p, 10)


def test_wide_rows_count_towards_the_memory_limit():
    with pytest.raises(ValueError, match="limit"):
        lk.sample_discrete(np.zeros((2, 1000)), [0.5, 0.5], 10**6)
