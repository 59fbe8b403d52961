"""Importance estimates: their coverage, their refusals and their warnings.

A warning that a test does not expect fails it.
"""

import math

import numpy as np
import pytest
from scipy import stats

import lecturekit as lk
from tests.truth import assert_covers

NORMAL, WIDE = stats.norm(), stats.norm(0, 1.5)
CUT = stats.truncnorm(-2 / 0.7, (np.pi - 2) / 0.7, 2, 0.7)
UNIFORM = stats.uniform(0, np.pi)
GAPPED = stats.rv_histogram(([1, 0, 1], [0, 0.4, 0.6, 1]), density=True)
EVENS = stats.rv_discrete(values=([0, 2, 4], [0.3, 0.4, 0.3]))
both_ways = pytest.mark.parametrize("self_normalize", [False, True])


def identity(x):
    return x


def first(x):
    return x[:, 0]


def hump(x):
    return np.pi * x * np.sin(x)


def assert_near(estimate, exact):
    assert abs(estimate.value - exact) < 4 * estimate.stderr < 0.15 * abs(exact)


@pytest.mark.parametrize(
    ("h", "target", "proposal", "exact", "self_normalize"),
    [
        (hump, UNIFORM, CUT, np.pi, False),
        (hump, UNIFORM, stats.norm(2, 0.7), np.pi, False),
        (identity, stats.beta(2, 4), stats.expon(), 1 / 3, False),
        (identity, lambda x: x * (1 - x) ** 3, stats.uniform(), 1 / 3, True),
        (lambda x: x > 4.5, NORMAL, stats.expon(4.5), NORMAL.sf(4.5), False),
        (np.square, NORMAL, WIDE, 1, True),
    ],
)
def test_good_proposals_cover_and_never_warn(h, target, proposal, exact, self_normalize):
    runs = [
        lk.importance_estimate(h, target, proposal, 1000, self_normalize=self_normalize, rng=seed)
        for seed in range(300)
    ]
    assert_covers(runs, exact)
    spread = np.std([run.value for run in runs])
    assert np.mean([run.stderr for run in runs]) == pytest.approx(spread, rel=0.16)


@pytest.mark.parametrize("n", [2, 10, 30, 100, 300, 30_000])
def test_large_weights_where_h_vanishes_do_not_warn(n):
    runs = [lk.importance_estimate(hump, UNIFORM, CUT, n, rng=seed) for seed in range(30)]
    assert np.mean([run.value for run in runs]) == pytest.approx(np.pi, abs=0.4 / math.sqrt(n))


def test_a_plateau_of_large_weights_does_not_warn():
    def target(x):
        return 0.9 * np.exp(-(x**2) / 2) + 0.1 * np.exp(-((x - 10) ** 2) / 2)

    g = stats.t(3, 0, 4)
    runs = [
        lk.importance_estimate(identity, target, g, 10_000, self_normalize=True, rng=seed)
        for seed in range(30)
    ]
    assert max(run.pareto_k for run in runs) > 0.8
    assert_covers(runs, 1)


@both_ways
@pytest.mark.parametrize(
    ("h", "target", "proposal", "exact"),
    [
        (identity, stats.poisson(3), stats.poisson(4), 3),
        (identity, stats.poisson(3), stats.poisson(2), 3),
        (identity, stats.binom(10, 0.3), stats.randint(0, 11), 3),
        (identity, stats.binom(1, 0.3), stats.binom(1, 0.5), 0.3),
        (identity, stats.Normal(mu=2, sigma=0.7), stats.Normal(mu=1.5, sigma=1), 2),
        (identity, lambda x: math.exp(-x) if x > 0 else 0, stats.laplace(0, 2), 1),
        (first, stats.multivariate_normal([1, 0]), stats.multivariate_t([0, 0], df=4), 1),
        (first, stats.dirichlet([2, 3, 5]), stats.dirichlet([1, 1, 1]), 0.2),
        (first, stats.multinomial(5, [0.2, 0.8]), stats.multinomial(5, [0.5, 0.5]), 1),
    ],
)
def test_kinds_of_distribution(h, target, proposal, exact, self_normalize):
    result = lk.importance_estimate(h, target, proposal, 9000, self_normalize=self_normalize, rng=0)
    assert_near(result, exact)


def test_densities_that_underflow_in_many_dimensions():
    f, g = (stats.multivariate_normal(np.zeros(600), variance) for variance in (1, 1.02))
    assert_near(lk.importance_estimate(lambda x: 1 + x[:, 0], f, g, 2000, rng=0), 1)


@both_ways
@pytest.mark.parametrize("dist", [NORMAL, stats.poisson(3), stats.beta(0.5, 0.5), CUT])
def test_proposal_equal_to_target(dist, self_normalize):
    result = lk.importance_estimate(identity, dist, dist, 500, self_normalize=self_normalize, rng=1)
    x = dist.rvs(500, random_state=np.random.default_rng(1))
    assert result.ess == 500
    assert (result.value, result.stderr) == pytest.approx((x.mean(), stats.sem(x)))


def test_the_best_proposal_has_no_variance():
    with pytest.warns(RuntimeWarning, match="standard error is 0"):
        result = lk.importance_estimate(identity, stats.gamma(3), stats.gamma(4), 1000, rng=0)
    assert (result.value, result.stderr) == pytest.approx((3, 0), abs=1e-13)
    assert result.pareto_k == -np.inf
    assert isinstance(result, lk.Estimate)


def test_a_constant_integrand_estimates_the_area():
    result = lk.importance_estimate(lambda x: 1, lambda x: np.exp(-(x**2) / 2), WIDE, 1e4, rng=0)
    assert_near(result, math.sqrt(2 * math.pi))


@both_ways
def test_h_is_not_called_where_the_weight_is_zero(self_normalize):
    result = lk.importance_estimate(
        math.sqrt, stats.expon(), stats.cauchy(), 9000, self_normalize=self_normalize, rng=0
    )
    assert_near(result, math.gamma(1.5))


@pytest.mark.parametrize("offset", [-1000, 1000])
def test_a_constant_added_to_a_log_target(offset):
    def run(offset, **options):
        return lk.importance_estimate(
            np.square, lambda x: offset - x**2 / 2, WIDE, 1000, log=True, rng=0, **options
        )

    assert vars(run(offset, self_normalize=True)) == pytest.approx(
        vars(run(0, self_normalize=True))
    )
    with pytest.raises(ValueError, match="self_normalize=True"):
        run(offset)


def test_an_event_of_probability_1e_198():
    result = lk.importance_estimate(lambda x: x > 30, NORMAL, stats.expon(30, 0.05), 1000, rng=0)
    assert_near(result, NORMAL.sf(30))


@pytest.mark.parametrize(
    ("h", "target", "proposal"),
    [
        (identity, NORMAL, stats.expon()),
        (lambda x: x > 4.5, NORMAL, stats.expon(4.501)),
        (lambda x: abs(x) > 4.5, NORMAL, stats.expon(4.5)),
        (lambda x: x > 10, NORMAL, stats.uniform(10, 1)),
        (identity, stats.uniform(), GAPPED),
        (identity, stats.poisson(3), stats.binom(15, 0.3)),
        (lambda x: x >= 20, stats.poisson(3), stats.geom(0.5, loc=20)),
        (identity, stats.binom(4, 0.5), EVENS),
        (first, stats.multinomial(3, [0.4, 0.3, 0.3]), stats.multinomial(4, [0.4, 0.3, 0.3])),
        (first, stats.multivariate_normal([0, 0, 0]), stats.dirichlet([1, 1, 1])),
    ],
)
@both_ways
def test_mass_out_of_the_proposal_s_reach_is_refused(h, target, proposal, self_normalize):
    with pytest.raises(ValueError, match="outside the proposal's support, as at x = "):
        lk.importance_estimate(h, target, proposal, 100, self_normalize=self_normalize, rng=0)


@pytest.mark.parametrize(
    ("h", "target", "proposal", "exact"),
    [
        (lambda x: x >= 4.5, NORMAL, stats.expon(4.5), NORMAL.sf(4.5)),
        (lambda x: max(x, 0), NORMAL, stats.expon(), NORMAL.pdf(0)),
        (lambda x: x < 0.3, stats.uniform(), GAPPED, 0.3),
        (lambda x: x > 20, stats.poisson(3), stats.geom(0.5, loc=20), stats.poisson(3).sf(20)),
        (lambda x: x % 2 == 0, stats.binom(4, 0.5), EVENS, 0.5),
    ],
)
def test_only_a_plain_estimate_may_miss_mass_where_h_is_zero(h, target, proposal, exact):
    assert_near(lk.importance_estimate(h, target, proposal, 5000, rng=0), exact)
    with pytest.raises(ValueError, match="self-normalised estimate needs all of it"):
        lk.importance_estimate(h, target, proposal, 5000, self_normalize=True, rng=0)


@both_ways
def test_negligible_mass_out_of_reach_is_allowed(self_normalize):
    g = stats.uniform(-10, 20)
    result = lk.importance_estimate(
        np.square, NORMAL, g, 9000, self_normalize=self_normalize, rng=0
    )
    assert_near(result, 1)


@pytest.mark.parametrize(
    ("h", "self_normalize"),
    [(identity, False), (np.cos, False), (lambda x: x > 0, False), (lambda x: abs(x) < 1, True)],
)
@pytest.mark.parametrize("seed", range(2))
def test_cauchy_under_a_normal_warns(h, self_normalize, seed):
    with pytest.warns(RuntimeWarning, match="heavy-tailed") as caught:
        result = lk.importance_estimate(
            h, stats.cauchy(), NORMAL, 1e6, self_normalize=self_normalize, rng=seed
        )
    assert result.pareto_k > 0.5
    assert [warning.filename for warning in caught] == [__file__]


def test_heavy_weights_are_harmless_where_h_is_zero():
    assert_near(
        lk.importance_estimate(lambda x: abs(x) < 1, stats.cauchy(), NORMAL, 1e5, rng=0), 0.5
    )


@both_ways
@pytest.mark.parametrize(
    ("h", "target", "message"),
    [
        (lambda x: x > 9, NORMAL, "No draw fell"),
        (lambda x: x > 3, NORMAL, "depends on only about"),
        (identity, stats.norm(1, 0.001), "do not trust"),
    ],
)
def test_an_estimate_from_a_handful_of_draws_warns(h, target, message, self_normalize):
    with pytest.warns(RuntimeWarning, match=message):
        lk.importance_estimate(h, target, NORMAL, 3000, self_normalize=self_normalize, rng=0)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"n": 1}, ValueError, "at least 2"),
        ({"n": 1e9}, ValueError, "limit"),
        ({"h": 3}, TypeError, "must be a function"),
        ({"h": np.log}, ValueError, "h returned nan at x = -"),
        ({"h": lambda x: [x, x]}, ValueError, "one number for each point"),
        ({"target": np.sin}, ValueError, "negative"),
        ({"target": np.sqrt}, ValueError, "target is nan"),
        ({"target": np.zeros_like, "self_normalize": True}, ValueError, "zero at every draw"),
        ({"target": stats.poisson(3)}, ValueError, "both discrete or both continuous"),
        ({"target": stats.multivariate_normal([0, 0])}, ValueError, "2 dimensions"),
        ({"proposal": NORMAL.pdf}, TypeError, "SciPy distribution"),
        ({"rng": "seed"}, TypeError, "seed"),
    ],
)
def test_bad_input(change, error, message):
    arguments = {"h": identity, "target": NORMAL, "proposal": WIDE, "n": 100, "rng": 0}
    with pytest.raises(error, match=message):
        lk.importance_estimate(**arguments | change)
