import numpy as np
import pytest
from scipy import stats

import lecturekit as lk
from lecturekit.core.rejection import rejection_step
from tests.truth import assert_follows, assert_share


@pytest.mark.parametrize(
    ("target", "proposal", "truth", "Z"),
    [
        (stats.gamma(3), stats.cauchy(2, 5**0.5), stats.gamma(3), 1),
        (lambda x: x * (1 - x) ** 5, stats.Uniform(a=0, b=1), stats.beta(2, 6), 1 / 42),
        (lambda x: x if x < 1 else 0, stats.uniform(0, 2), stats.beta(2, 1), 1 / 2),
    ],
)
def test_distribution_and_acceptance(target, proposal, truth, Z):
    result = lk.rejection_sample(target, proposal, 1e4, rng=0)
    assert result.samples.shape == (10_000,)
    assert_follows(result.samples, truth.cdf)
    assert_share(10_000, result.proposed, Z / result.M)


def test_proposals_after_the_last_draw_are_not_counted():
    rng = np.random.default_rng(0)
    counts = [
        lk.rejection_sample(lambda x: 1, stats.uniform(), 1, M=2, rng=rng).proposed
        for _ in range(60)
    ]
    assert_share(counts.count(1), 60, 1 / 2)


def test_discrete():
    x = lk.rejection_sample(stats.binom(4, 0.3), stats.randint(0, 5), 20_000, rng=0).samples
    assert stats.chisquare(np.bincount(x), 20_000 * stats.binom(4, 0.3).pmf(range(5))).pvalue > 1e-4


def test_multivariate():
    target = stats.multivariate_normal([1, 0], [[1, 0.5], [0.5, 1]])
    x = lk.rejection_sample(target, stats.multivariate_t([0, 0], df=4), 5000, rng=0).samples
    assert_follows(x[:, 0] - x[:, 1], stats.norm(1, 1).cdf)


@pytest.mark.parametrize("shift", [-1000, 1000])
def test_log_target_with_a_huge_constant(shift):
    result = lk.rejection_sample(lambda x: shift - x**2 / 2, stats.cauchy(), 5000, log=True, rng=0)
    assert_follows(result.samples, stats.norm.cdf)
    assert result.log_M == pytest.approx(shift + np.log(2 * np.pi) - 0.5)


def test_seed_and_generator_agree():
    one, two = (
        lk.rejection_sample(stats.beta(2, 2), stats.uniform(), 9, rng=rng).samples
        for rng in (3, np.random.default_rng(3))
    )
    assert (one == two).all()


def test_small_M_is_refused_with_the_place_and_the_need():
    with pytest.raises(ValueError, match=r"x = 0\.16666.* M = 2\.813143"):
        lk.rejection_sample(stats.beta(2, 6), stats.uniform(), 1, M=1)
    assert len(lk.rejection_sample(stats.beta(2, 6), stats.uniform(), 9, M=2.813143).samples) == 9


def test_small_M_is_caught_by_the_draws_where_there_is_no_search():
    f, g = stats.multivariate_normal([0, 0]), stats.multivariate_normal([0, 0], 4)
    with pytest.raises(ValueError, match="too small"):
        lk.rejection_sample(f, g, 100, M=2, rng=0)


@pytest.mark.parametrize(
    ("target", "M", "message"),
    [
        (stats.beta(2, 2), 1e12, "acceptance rate is about 1e-12"),
        (stats.beta(0.5, 0.5), 100, "No finite M"),
        (lambda x: 0 * x, 1, "zero"),
        (lambda x: -x, 1, "negative"),
        (lambda x: np.sqrt(x - 0.1), 1, "nan at x"),
        (stats.beta(2, 2), -1, "M must be"),
        (stats.beta(2, 2), np.nan, "M must be"),
    ],
)
def test_refusals(target, M, message):
    with pytest.raises(ValueError, match=message):
        lk.rejection_sample(target, stats.uniform(), 100, M=M, rng=0)


def test_step_at_a_small_M_samples_the_clipped_target():
    u = np.random.default_rng(0).random((2, 20_000))
    kept = rejection_step(np.log(2 * u[0]), 0.0, u[1])
    assert_follows(u[0][kept], lambda x: np.where(x < 0.5, x**2, x - 0.25) / 0.75)


def test_empirical_supremum():
    result = lk.empirical_supremum_sample(stats.beta(2, 6), stats.uniform(), 10_000, rng=0)
    assert 2.8131 < result.M <= 7 * (5 / 6) ** 5
    assert_follows(result.samples[100:], stats.beta(2, 6).cdf)


@pytest.mark.parametrize(
    ("target", "message"), [(lambda x: 0 * x, "not zero"), (stats.norm(), "outside")]
)
def test_empirical_supremum_refusals(target, message):
    with pytest.raises(ValueError, match=message):
        lk.empirical_supremum_sample(target, stats.uniform(), 10, rng=0)


def test_a_spike_that_the_search_misses_raises_M():
    def spiked(x):
        return 1 + 9 * (abs(x - 0.30022) < 1e-4)

    assert lk.envelope_constant(spiked, stats.uniform()) == pytest.approx(1)
    result = lk.rejection_sample(spiked, stats.uniform(), 100_000, rng=0)
    assert result.M >= 10
    assert_share(np.sum(spiked(result.samples) > 1), 100_000, 0.002 / 1.0018)


def test_an_M_beyond_a_float_is_printed_by_its_logarithm():
    assert "M = exp(-1000)" in repr(
        lk.rejection_sample(lambda x: -1000 - x, stats.uniform(), 9, log=True)
    )
