import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from lecturekit.core.stratified import whole_counts
from lecturekit.safeguards.distributions import as_distribution
from lecturekit.safeguards.strata import as_strata
from tests.truth import assert_follows

INF = np.inf


def cut(dist, strata):
    return as_strata(as_distribution(dist), strata)


@pytest.mark.parametrize("dist", [stats.norm(), stats.Normal()])
def test_draws_follow_the_distribution_cut_to_each_stratum(dist):
    edges = [-INF, -11, -10, -0.5, 1, 10, 11, 30, INF]
    strata, rng = cut(dist, edges), np.random.default_rng(0)
    for j in range(len(edges) - 1):
        x = strata.quantile(np.array(j), rng.random(2000))
        assert_follows(x, stats.truncnorm(edges[j], edges[j + 1]).cdf)
    assert strata.p[[1, 5]] == pytest.approx(stats.norm.sf(10) - stats.norm.sf(11), abs=0)


@pytest.mark.parametrize("dist", [stats.norm(), stats.cauchy(), stats.poisson(3), stats.moyal()])
@pytest.mark.parametrize("K", [1, 7, 1000])
def test_extreme_uniforms_give_finite_draws_in_the_support(dist, K):
    x = cut(dist, K).quantile(np.arange(K), np.array([[0], [1 - 2.0**-53]]))
    assert np.isfinite(x).all()
    assert x.min() >= dist.support()[0]


def test_a_discrete_stratum_holds_its_upper_edge_and_the_first_its_lower():
    strata = cut(stats.randint(1, 7), [1, 2, 5.5, 6])
    assert strata.p == pytest.approx([2 / 6, 3 / 6, 1 / 6])
    u = np.random.default_rng(0).random((200, 1))
    assert [set(x) for x in strata.quantile(np.arange(3), u).T] == [{1, 2}, {3, 4, 5}, {6}]


def test_edges_may_miss_the_ends_by_a_negligible_mass():
    assert cut(stats.uniform(0.1, 0.2), [0.1, 0.2, 0.3]).p == pytest.approx([0.5, 0.5])
    assert cut(stats.norm(), [-8, 0, 8]).p.sum() == 1


@pytest.mark.parametrize(
    ("dist", "strata", "message"),
    [
        (stats.norm(), [-1, 0, 1], r"leave out probability 0\.317.* from -inf to inf"),
        (stats.uniform(0, np.pi), [0, 0.5, 1], "values of x"),
        (stats.randint(1, 7), [2, 4, 6], r"leave out probability 0\.167"),
        (stats.uniform(), [0, 0.7, 0.3, 1], "increasing"),
        (stats.uniform(), [0, 0.5, 0.5, 1], "increasing"),
        (stats.uniform(), [0, np.nan, 1], "increasing"),
        (stats.uniform(), [0.5], "two or more"),
        (stats.uniform(), [[0, 1]], "list of edges"),
        (stats.uniform(), [0, 1, 2], "from 1 to 2 is empty"),
        (stats.randint(1, 7), [1, 2.2, 2.8, 6], "from 2.2 to 2.8 is empty"),
        (stats.norm(), [-INF, 40, INF], "far out"),
        (stats.norm(), [-INF, 0, 1e-15, INF], "too narrow"),
        (stats.norm(), 0, "strata must be"),
        (stats.norm(), 2.5, "strata must be"),
        (stats.norm(), 1e9, "memory"),
    ],
)
def test_refusals(dist, strata, message):
    with pytest.raises(ValueError, match=message):
        cut(dist, strata)


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.floats(0, 1e300), min_size=1, max_size=30).filter(any), st.integers(0, 10**7))
def test_counts_are_whole_sum_to_n_and_follow_the_shares(shares, spare):
    shares, n = np.array(shares), 2 * len(shares) + spare
    counts = whole_counts(shares, n)
    assert counts.sum() == n
    assert counts.min() >= 2
    ideal = n * (shares / shares.sum())
    assert (counts <= np.maximum(ideal, 2) + 1).all()
    if ideal.min() >= 2:
        assert (abs(counts - ideal) < 1).all()
