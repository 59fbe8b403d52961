"""Normalised weights, the effective sample size and the Pareto shape."""

import numpy as np
import pytest
from scipy import stats

from lecturekit.core.importance import effective_sample_size, normalized_weights, pareto_k
from lecturekit.safeguards.weights import tail_length
from tests.truth import to_digits


@pytest.mark.parametrize("offset", [-1000, 0, 1000])
def test_weights_beyond_the_range_of_a_float(offset):
    log_w = np.array([0, -1, -np.inf]) + offset
    assert list(normalized_weights(log_w)) == [to_digits("0.731059"), to_digits("0.268941"), 0]
    assert effective_sample_size(log_w) == to_digits("1.648054")


def test_the_extremes_of_the_effective_sample_size():
    assert effective_sample_size(np.full(37, -5.0)) == 37
    assert effective_sample_size(np.array([0, -2000.0, -3000.0])) == 1
    assert effective_sample_size(np.full(3, -np.inf)) == 0


@pytest.mark.parametrize("shape", [-0.8, -0.3, 0, 0.3, 0.5, 0.7, 1, 2])
def test_k_recovers_a_known_shape(shape):
    draws = stats.genpareto(shape).rvs((30, 40_000), random_state=np.random.default_rng(0))
    k = np.array([pareto_k(row) for row in np.log(draws)])
    size = tail_length(40_000)
    error = (1 + max(shape, -0.3)) / np.sqrt(size)  # the likelihood's, where that theory holds
    pull = 10 * abs(0.5 - shape) / size
    assert abs(k.mean() - shape) < pull + 4 * error / np.sqrt(30)
    assert k.std() < 1.5 * error


@pytest.mark.parametrize("dist", [stats.lognorm(1.5), stats.pareto(1.2), stats.halfnorm()])
def test_k_agrees_with_maximum_likelihood(dist):
    w = np.sort(dist.rvs(100_000, random_state=np.random.default_rng(1)))
    size = tail_length(len(w))
    shape, _, _ = stats.genpareto.fit(w[-size:] - w[-size - 1], floc=0)
    assert pareto_k(np.log(w)) == pytest.approx(shape, abs=0.02)


@pytest.mark.parametrize("offset", [-1000, 1000])
def test_k_ignores_a_common_factor(offset):
    log_w = np.random.default_rng(2).standard_normal(1000)
    assert pareto_k(log_w + offset) == pytest.approx(pareto_k(log_w))


def test_k_where_there_is_no_tail_to_fit():
    rng = np.random.default_rng(3)
    assert np.isnan(pareto_k(rng.standard_normal(24)))
    assert pareto_k(np.zeros(100)) == pareto_k(np.full(100, -np.inf)) == -np.inf
    assert pareto_k(1e-15 * rng.standard_cauchy(1000)) == -np.inf
    assert pareto_k(1e4 * rng.standard_normal(1000)) == np.inf


@pytest.mark.parametrize("hits", range(5, 95))
def test_k_of_an_indicator(hits):
    assert pareto_k(np.where(np.arange(1000) < hits, 0, -np.inf)) < 0
