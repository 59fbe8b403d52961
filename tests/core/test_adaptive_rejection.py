"""Adaptive rejection: exact draws at any location and scale, and refusals with their cause."""

import math

import numpy as np
import pytest
from scipy import special, stats

import lecturekit as lk
from lecturekit.core.adaptive_rejection import adaptive_step, first_hull
from lecturekit.safeguards.first_hull import as_log_density
from tests.truth import assert_follows, assert_share

INF = np.inf
LINE = (-INF, INF)


def normal(mean=0.0, sd=1.0, shift=0.0):
    def log_f(x):
        return shift - ((x - mean) / sd) ** 2 / 2

    return log_f, lambda x: (mean - x) / sd**2, LINE, stats.norm(mean, sd)


def cut(log_f, low, high):
    return lambda x: np.where((low <= x) & (x <= high), log_f(x), -INF)


def mixture(distance, weight=0.5):
    return lambda x: np.logaddexp(
        np.log(1 - weight) - x**2 / 2, np.log(weight) - (x - distance) ** 2 / 2
    )


# Each is a log density, its derivative, the bounds to pass, and the truth.
TARGETS = {
    "normal": normal(),
    "plus 1000": normal(shift=1000),
    "minus 1000": normal(shift=-1000),
    "minus 1e11": normal(shift=-1e11),
    "far": normal(1e6),
    "narrow": normal(0.3, 1e-6),
    "wide": normal(0, 1e6),
    "far and narrow": normal(-1e6, 1e-6),
    "very far": normal(1e30, 1e20),
    "very narrow": normal(0, 1e-60),
    "gamma": (lambda x: 2 * np.log(x) - x, lambda x: 2 / x - 1, (0, INF), stats.gamma(3)),
    "gumbel": (lambda x: -x - np.exp(-x), lambda x: np.exp(-x) - 1, LINE, stats.gumbel_r()),
    "straight": (lambda x: -x, lambda x: -1, (0, INF), stats.expon()),
    "straight, rising": (lambda x: x + 1000, lambda x: 1, (-INF, 0), stats.weibull_max(1)),
    "straight, steep": (lambda x: -1e6 * x, lambda x: -1e6, (0, 1), stats.expon(0, 1e-6)),
    "straight, far": (lambda x: -x, lambda x: -1, (1e6, INF), stats.expon(1e6)),
    "flat": (lambda x: 0, lambda x: 0, (2, 5), stats.uniform(2, 3)),
    "corner": (lambda x: -abs(x), lambda x: -x / abs(x), LINE, stats.laplace()),
    "far corner": (
        lambda x: -1e5 * abs(x - 1e6),
        lambda x: -1e5 * np.sign(x - 1e6),
        LINE,
        stats.laplace(1e6, 1e-5),
    ),
    "mode at a bound": (*normal()[:2], (0, INF), stats.halfnorm()),
    "mode beyond a bound": (*normal()[:2], (-11, -10), stats.truncnorm(-11, -10)),
    "vast bounds": (*normal()[:2], (-1e308, 1e308), stats.norm()),
    "unstated half line": (cut(lambda x: -x, 0, INF), lambda x: -1, LINE, stats.expon()),
    "unstated, rising": (cut(lambda x: x, -INF, -7), lambda x: 1, LINE, stats.weibull_max(1, -7)),
    "unstated, far": (cut(lambda x: -x, 1e6, INF), lambda x: -1, LINE, stats.expon(1e6)),
    "unstated, short": (cut(lambda x: 0, 100, 101), lambda x: 0, LINE, stats.uniform(100)),
    "unstated, tiny": (cut(lambda x: 0, 0, 1e-9), lambda x: 0, LINE, stats.uniform(0, 1e-9)),
    "underflows": (lambda x: np.log(np.exp(-abs(x))), lambda x: -np.sign(x), LINE, stats.laplace()),
    "cancels": (
        lambda x: np.log(special.expit(x)) + np.log(1 - special.expit(x)),
        lambda x: 1 - 2 * np.exp(x) / (1 + np.exp(x)),
        LINE,
        stats.logistic(),
    ),
}
every_target = pytest.mark.parametrize("name", TARGETS)
both_hulls = pytest.mark.parametrize("tangents", [True, False], ids=["tangents", "chords"])


def sample(name, n, tangents, rng=0):
    log_f, slope, bounds, _ = TARGETS[name]
    slope = slope if tangents else None
    return lk.adaptive_rejection_sample(log_f, n, bounds=bounds, derivative=slope, rng=rng)


@every_target
@both_hulls
def test_distribution(name, tangents):
    result, truth = sample(name, 50_000, tangents), TARGETS[name][-1]
    assert result.samples.shape == (50_000,)
    assert_follows(result.samples, truth.cdf)
    assert_share(np.sum(abs(truth.cdf(result.samples) - 0.5) > 0.499), 50_000, 0.002)
    assert result.evaluations < (1000 if name != "unstated, short" else 50_000)


@every_target
@both_hulls
def test_the_first_hull_and_squeeze_enclose_the_target(name, tangents):
    function, slope, bounds, truth = TARGETS[name]
    log_f = as_log_density(function, bounds, slope if tangents else None)
    hull = first_hull(log_f)
    x = truth.ppf(special.expit(np.linspace(-15, 15, 2001)))
    x = x[(bounds[0] < x) & (x < bounds[1])]
    values = log_f(x)
    assert hull.low <= x.min() < x.max() <= hull.high
    assert np.all(hull.envelope.upper(x, hull.envelope.piece(x)) >= values)
    assert np.all(hull.lower(x, hull.envelope.piece(x)) <= values + 1e-7 + 1e-15 * abs(values))


@pytest.mark.parametrize(("name", "tangents"), [("gamma", True), ("normal", False)])
def test_one_draw_each_from_fresh_samplers(name, tangents):
    rng = np.random.default_rng(0)
    draws = [sample(name, 1, tangents, rng).samples[0] for _ in range(2000)]
    assert_follows(draws, TARGETS[name][-1].cdf)


@pytest.mark.parametrize("name", ["gamma", "gumbel", "straight", "unstated, rising", "corner"])
@both_hulls
def test_many_draws_under_the_loose_first_hull(name, tangents):
    function, slope, bounds, truth = TARGETS[name]
    log_f = as_log_density(function, bounds, slope if tangents else None)
    hull = first_hull(log_f)
    x, evaluated, kept, _ = adaptive_step(log_f, hull, np.random.default_rng(0).random((50_000, 3)))
    assert_follows(x[kept], truth.cdf)
    assert_share(np.sum(~evaluated), 50_000, hull.squeezed)


@pytest.mark.parametrize("name", ["normal", "gamma", "flat", "straight, rising"])
@pytest.mark.parametrize("u", [0, 1 - 2.0**-53])
def test_extreme_uniforms(name, u):
    function, _, (low, high), _ = TARGETS[name]
    x, *_ = adaptive_step(
        log_f := as_log_density(function, (low, high), None), first_hull(log_f), np.full((2, 3), u)
    )
    assert np.all((low < x) & (x < high))


@pytest.mark.parametrize(
    "dist",
    [
        stats.norm(1e6, 1e-6),
        stats.Normal(mu=2, sigma=0.7),
        stats.beta(2, 6),
        stats.uniform(1e6, 1),
        stats.expon(),
        stats.gamma(1e9),
        stats.triang(0.3),
        stats.laplace(),
        stats.weibull_min(3),
    ],
)
def test_a_scipy_distribution(dist):
    assert_follows(lk.adaptive_rejection_sample(dist, 20_000, rng=0).samples, dist.cdf)


def test_a_distribution_cut_to_its_far_tail():
    draws = lk.adaptive_rejection_sample(stats.norm(), 20_000, bounds=(10, 11), rng=0).samples
    assert_follows(draws, stats.truncnorm(10, 11).cdf)


def test_functions_written_for_scalars():
    result = lk.adaptive_rejection_sample(
        lambda x: 2 * math.log(x) - x if x > 0 else -math.inf,
        5000,
        derivative=lambda x: 2 / math.fabs(x) - 1,
        rng=0,
    )
    assert_follows(result.samples, stats.gamma(3).cdf)
    draws = lk.adaptive_rejection_sample(lambda x: math.log(math.exp(-x * x / 2)), 5000, rng=0)
    assert_follows(draws.samples, stats.norm.cdf)


@both_hulls
def test_evaluations_are_counted_few_and_inside_the_bounds(tangents):
    seen = []

    def log_f(x):
        seen.extend(x)
        return np.log(x) + 5 * np.log1p(-x)

    slope = (lambda x: 1 / x - 5 / (1 - x)) if tangents else None
    result = lk.adaptive_rejection_sample(log_f, 1e6, bounds=(0, 1), derivative=slope, rng=0)
    assert result.evaluations == len(seen) < 600
    assert 0 < min(seen) < max(seen) < 1
    assert repr(result) == f"1,000,000 draws from {len(seen)} evaluations of the log density"


def test_a_seed_repeats():
    first, again, other = (sample("gamma", 100, False, seed).samples for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    "target",
    [
        *(mixture(distance) for distance in (4, 6, 10, -20, 50, 300)),
        mixture(30, weight=1e-3),
        stats.cauchy(),
        stats.t(30),
        stats.lognorm(0.5),
        stats.gamma(0.9),
        stats.beta(0.5, 0.5),
        lambda x: x**2,
        lambda x: np.exp(-(x**2) / 2),
        lambda x: np.where(abs(x) > 0.5, -(x**2), -INF),
    ],
)
def test_not_log_concave_is_refused_even_for_one_draw(target):
    with pytest.raises(ValueError, match=r"not log-concave.*rejection_sample"):
        lk.adaptive_rejection_sample(target, 1, rng=0)


@pytest.mark.parametrize(
    "target", [mixture(2.1), lambda x: -(x**2) / 2 - 0.1 * (abs(x - 0.4) < 0.05)]
)
def test_a_slight_dip_is_found_while_drawing(target):
    with pytest.raises(ValueError, match="not log-concave"):
        lk.adaptive_rejection_sample(target, 100_000, rng=0)


@pytest.mark.parametrize(
    ("target", "bounds"),
    [(lambda x: 0, LINE), (lambda x: -x, LINE), (np.log, (0, INF)), (special.log_expit, LINE)],
)
def test_not_integrable(target, bounds):
    with pytest.raises(ValueError, match=r"not integrable.*finite bounds"):
        lk.adaptive_rejection_sample(target, 10, bounds=bounds)


@pytest.mark.parametrize("name", ["normal", "gamma", "straight", "far and narrow", "wide"])
@pytest.mark.parametrize("factor", [-1, 0, 0.95, 1.05, 2])
def test_a_wrong_derivative_is_refused_even_for_one_draw(name, factor):
    log_f, slope, bounds, _ = TARGETS[name]
    with pytest.raises(ValueError, match="does not match"):
        lk.adaptive_rejection_sample(
            log_f, 1, bounds=bounds, derivative=lambda x: factor * slope(x), rng=0
        )


@pytest.mark.parametrize(
    ("target", "options", "error", "pattern"),
    [
        (lambda x: -INF, {}, ValueError, "not finite at any"),
        (lambda x: np.nan * x, {}, ValueError, "not finite at any"),
        (lambda x: 2 * np.log(x + 0.3) - x, {}, ValueError, "nan at x = -.*Pass bounds"),
        (normal(1e6, 1e-12)[0], {}, ValueError, "cannot resolve"),
        (normal(shift=1e14)[0], {}, ValueError, "cannot resolve"),
        (normal(shift=1e18)[0], {}, ValueError, "cannot resolve"),
        (cut(lambda x: 0, 1, 1), {}, ValueError, "cannot resolve"),
        (stats.norm(), {"bounds": (1e9, INF)}, ValueError, "cannot resolve"),
        (stats.norm(), {"bounds": (1, 1)}, ValueError, "low < high"),
        (stats.norm(), {"bounds": (np.nan, 1)}, ValueError, "low < high"),
        (stats.norm(), {"bounds": (0, None)}, TypeError, "two numbers"),
        (stats.norm(), {"bounds": 3}, TypeError, "two numbers"),
        (stats.expon(), {"bounds": (-2, -1)}, ValueError, "overlap"),
        (stats.norm(), {"derivative": 1}, TypeError, "derivative must be a function"),
        (stats.norm(), {"derivative": lambda x: np.nan}, ValueError, "derivative is not finite"),
        (stats.norm(), {"n": 0.5}, ValueError, "whole number"),
        (stats.norm(), {"n": 1e9}, ValueError, "memory"),
        (stats.poisson(3), {}, ValueError, "continuous"),
        (stats.multivariate_normal([0, 0]), {}, ValueError, "one dimension"),
        ("normal", {}, TypeError, "must be a function"),
    ],
)
def test_other_refusals(target, options, error, pattern):
    with pytest.raises(error, match=pattern):
        lk.adaptive_rejection_sample(target, **({"n": 1000, "rng": 0} | options))
