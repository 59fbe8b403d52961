"""Random-walk Metropolis and its diagnostics, against closed forms and ArviZ."""

import math
import subprocess
import sys
import warnings
from unittest.mock import patch

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import signal, stats

import lecturekit as lk
from lecturekit.core.metropolis import (
    Chains,
    autocorrelation,
    effective_sample_size,
    metropolis_walk,
    split_r_hat,
)
from lecturekit.safeguards import progress
from tests.truth import assert_covers, assert_follows, assert_share

DATA = np.random.default_rng(0).normal(2, 1, 20)


def log_normal(x):
    return -(x**2) / 2


def two_modes(x):
    return np.logaddexp(-2 * (x + 3) ** 2, -2 * (x - 3) ** 2)


def quietly(*args, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*chains", RuntimeWarning)
        return lk.metropolis(*args, **options)


def autoregression(rho, shape, seed=0):
    """Return stationary chains whose autocorrelation at lag k is rho**k."""
    noise = np.random.default_rng(seed).standard_normal(shape)
    noise[:, 1:] *= math.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], noise)


def assert_near(estimate, exact):
    assert abs(estimate.value - exact) < 4 * estimate.stderr


def test_the_walk_by_hand():
    jumps, u = np.array([[1.0, 1], [-0.5, 2]]), np.array([[0.6, 0.61], [0.999, 0.13]])
    steps = list(metropolis_walk(log_normal, np.zeros(2), zip(jumps, u, strict=True)))
    # exp(−1/2) = 0.607, and exp(−2) = 0.135.
    assert [x.tolist() for x, _ in steps] == [[1, 0], [0.5, 2]]
    assert [accepted.tolist() for _, accepted in steps] == [[True, False], [True, True]]


@pytest.mark.parametrize("step", [0.1, 1, 2.4, 10])
def test_acceptance_on_a_normal(step):
    starts = np.random.default_rng(1).standard_normal(20_000)
    run = quietly(log_normal, starts, 4, step=step, rng=0)
    moved = np.diff(np.column_stack([starts, run.samples])) != 0
    assert_share(moved[:, -1].sum(), len(starts), 2 / np.pi * np.arctan(2 / step))
    assert run.acceptance_rate == pytest.approx(moved.mean())


@pytest.mark.parametrize(
    "dist", [stats.expon(), stats.beta(2, 5), stats.t(3), stats.Normal(mu=1, sigma=2)]
)
def test_independent_chains_reach_the_target(dist):
    run = quietly(dist, np.full(3000, 0.5), 4, step=1.5, warmup=300, rng=0)
    assert_follows(run.samples[:, -1], dist.cdf)


@pytest.mark.parametrize(
    ("step", "count", "h", "exact"),
    [(2.4, 1, None, 0), (1, 4, np.square, 1), (5, 2, lambda x: x > 1, stats.norm.sf(1))],
)
def test_intervals_cover(step, count, h, exact):
    run = quietly(log_normal, np.zeros(500 * count), 2000, step=step, warmup=50, rng=0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Do not trust")  # the few that warn count too
        estimates = [Chains(rows, 0.5).estimate(h) for rows in np.split(run.samples, 500)]
    assert_covers(estimates, exact)
    assert_covers(estimates, exact, 0.5)


def test_the_autocorrelation_time_of_the_best_walk():
    estimate = lk.metropolis(log_normal, np.zeros(100), 3000, step=2.4, rng=0).estimate()
    assert estimate.n / estimate.ess == pytest.approx(4.40, rel=0.05)
    assert estimate.stderr == pytest.approx(math.sqrt(4.40 / 300_000), rel=0.03)


@pytest.mark.parametrize("rho", [0, 0.5, 0.9, -0.3])
def test_the_diagnostics_of_an_autoregression(rho):
    x = autoregression(rho, (4, 100_000))
    assert autocorrelation(x)[:5] == pytest.approx(rho ** np.arange(5), abs=0.01)
    assert effective_sample_size(x) == pytest.approx(x.size * (1 - rho) / (1 + rho), rel=0.08)
    assert split_r_hat(x) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    "x",
    [
        autoregression(0, (4, 1000)),
        autoregression(0.9, (2, 2001)),
        autoregression(0.99, (8, 500)),
        autoregression(0.5, (4, 1000)) + np.arange(4)[:, None],
        autoregression(0.5, (3, 1000)) + np.linspace(0, 3, 1000),
        autoregression(0.8, (4, 1000)) > 1,
        lk.metropolis(stats.expon(), [1, 2, 3], 3000, step=2, rng=0).samples,
    ],
    ids=["independent", "odd", "slow", "apart", "drifting", "indicator", "walk"],
)
def test_against_arviz(x):
    assert split_r_hat(x) == pytest.approx(array_stats.rhat(1.0 * x, method="split"), rel=1e-10)
    # ArviZ adds one more lag after the last positive pair, and leaves out the last few of a chain.
    assert effective_sample_size(x) == pytest.approx(array_stats.ess(x, method="mean"), rel=0.02)


@pytest.mark.parametrize(("scale", "shift"), [(1e200, 0), (1e-200, 0), (1, 1e9)])
def test_diagnostics_do_not_depend_on_the_units(scale, shift):
    x = autoregression(0.7, (4, 500))
    for diagnostic in (effective_sample_size, split_r_hat):
        assert diagnostic(scale * x + shift) == pytest.approx(diagnostic(x), rel=1e-5)


def test_diagnostics_of_degenerate_chains():
    assert split_r_hat(np.full((2, 10), 0.1)) == 1
    assert split_r_hat([[0] * 10, [1] * 10]) == math.inf
    assert effective_sample_size(np.full((2, 100), 0.1)) < 3
    assert 0 < effective_sample_size([0, 1] * 50) <= 200
    with pytest.raises(ValueError, match="4 or more"):
        split_r_hat([1, 2, 3])


@pytest.mark.parametrize("count", [4, len(DATA)])
def test_a_posterior_written_for_one_point(count):
    def log_f(mu):
        return -0.5 * np.sum((DATA - mu) ** 2) - mu**2 / 200

    run = lk.metropolis(log_f, np.linspace(0, 4, count), 1000, step=0.5, warmup=100, rng=0)
    mean = DATA.sum() / 20.01
    assert_near(run.estimate(), mean)
    assert_near(run.estimate(lambda mu: math.pow(mu - mean, 2)), 1 / 20.01)


@pytest.mark.parametrize("count", [2, 20])
def test_every_way_to_write_a_target_gives_the_same_chains(count):
    on_a_line = [
        stats.gamma(3),
        lambda x: 2 * math.log(x) - x if x > 0 else -math.inf,
        lambda x: np.where(x > 0, 2 * np.log(x) - x + 1000, -np.inf),
    ]
    in_the_plane = [
        stats.multivariate_normal([0, 0], [1, 4]),
        lambda x: -(x[0] ** 2 + x[1] ** 2 / 4) / 2,
        lambda x: -(x[:, 0] ** 2 + x[:, 1] ** 2 / 4) / 2 - 1000,
        lambda x: -np.sum((x / [1, 2]) ** 2, axis=-1) / 2,
        lambda x: -x @ np.linalg.solve(np.diag([1, 4]), x) / 2,
    ]
    for targets, starts in ((on_a_line, [1] * count), (in_the_plane, [[1, 2]] * count)):
        first, *rest = (quietly(f, starts, 50, step=2, rng=0).samples for f in targets)
        assert first.shape == (count, 50, *np.shape(starts)[1:])
        assert all(np.array_equal(first, other) for other in rest)


def test_a_step_for_each_coordinate():
    target = stats.multivariate_normal([1, 0], [[1, 50], [50, 10_000]])
    run = lk.metropolis(target, [[0, 0], [2, 200]], 4000, step=[1.5, 150], warmup=100, rng=0)
    assert repr(run).startswith("2 chains of 4,000 steps in 2 dimensions")
    assert_near(run.estimate(lambda x: x[0] * x[1]), 50)
    assert_near(run.estimate(lambda x: x[:, 0]), 1)
    with pytest.raises(ValueError, match="say what to average"):
        run.estimate()


def test_warmup_is_the_front_of_the_same_walk():
    starts = np.array([30.0, -30.0])
    whole = quietly(log_normal, starts, 300, rng=5)
    rest = quietly(log_normal, starts, 2e2, warmup=np.int64(100), rng=np.random.default_rng(5))
    assert np.array_equal(whole.samples[:, 100:], rest.samples)
    assert rest.acceptance_rate == np.mean(np.diff(whole.samples[:, 99:]) != 0)
    assert starts.tolist() == [30, -30]
    assert quietly(log_normal, 0, 10).samples.shape == (1, 10)


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"log_density": stats.expon(), "starts": [1, -2]}, ValueError, "x = -2 is outside"),
        ({"log_density": lambda x: np.log(np.exp(-x * x)), "starts": 40}, ValueError, "underflows"),
        ({"log_density": lambda x: np.log(x) - x}, ValueError, r"nan at x = -.*return -np\.inf"),
        ({"log_density": lambda x: math.log(x) - x}, ValueError, "failed .* at x = -"),
        ({"log_density": lambda x: math.inf}, ValueError, "inf at x = 1"),
        ({"log_density": lambda x: x[0] * x[1]}, ValueError, "a row of d numbers"),
        ({"log_density": log_normal, "starts": [[0, 1]]}, ValueError, "one number for each point"),
        ({"log_density": stats.multivariate_normal([0, 0])}, ValueError, "Here d = 2"),
        ({"log_density": stats.norm(), "starts": [[0, 1]]}, ValueError, "one number for each"),
        ({"log_density": stats.poisson(3)}, ValueError, "continuous"),
        ({"log_density": 3}, TypeError, "distribution or a function"),
        ({"starts": []}, ValueError, "starts has shape"),
        ({"starts": np.zeros((2, 2, 2))}, ValueError, "starts has shape"),
        ({"starts": [0, math.nan]}, ValueError, "finite"),
        ({"starts": [[0, 1], [2]]}, ValueError, "different lengths"),
        ({"starts": "0"}, TypeError, "real numbers"),
        ({"n": 3}, ValueError, "at least 4"),
        ({"n": 10.5}, ValueError, "whole number"),
        ({"n": 6e7}, ValueError, "in memory"),
        ({"warmup": -1}, ValueError, "warmup"),
        ({"step": 0}, ValueError, "positive"),
        ({"step": 1e308}, ValueError, "at most"),
        ({"step": math.nan}, ValueError, "finite"),
        ({"step": [1, 2]}, ValueError, "one for each coordinate"),
        ({"rng": "seed"}, TypeError, "rng must be"),
    ],
)
def test_refused(changes, error, words):
    arguments = {"log_density": log_normal, "starts": [1, 2], "n": 200, "rng": 0} | changes
    with pytest.raises(error, match=words):
        lk.metropolis(**arguments)


@pytest.mark.parametrize(
    ("target", "starts", "n", "step", "words"),
    [
        (two_modes, [-3, 3], 1000, 0.5, "disagree"),
        (log_normal, [500], 1000, 1, "disagree"),
        (lambda x: two_modes(x[1]) - x[0] ** 2, [[0, 3], [0, -3]], 2000, 0.5, "disagree"),
        (log_normal, [0, 0], 100, 2.4, "worth only about|disagree"),
        (log_normal, [0, 1], 500, 0.01, "try a larger step"),
        (stats.norm.pdf, [0, 1], 500, 1, "the log of the density"),
        (log_normal, [0, 1], 500, 50, "try a smaller step"),
        (log_normal, [0, 1], 100, 1e9, "2 of 2 chains never moved"),
    ],
)
def test_one_warning_at_the_caller_s_line(target, starts, n, step, words):
    with pytest.warns(RuntimeWarning, match=words) as caught:
        lk.metropolis(target, starts, n, step=step, rng=0)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("samples", "h", "words"),
    [
        (autoregression(0, (2, 500)) * [[1], [9]], abs, "disagree"),
        (autoregression(0, (2, 30)), None, "worth only about"),
        (autoregression(0, (2, 500)), lambda x: x > 9, "standard error is 0"),
        (autoregression(0, (2, 500)), lambda x: np.exp(9 * x), "Only a few"),
    ],
)
def test_an_estimate_warns_at_the_caller_s_line(samples, h, words):
    with pytest.warns(RuntimeWarning, match=words) as caught:
        estimate = Chains(samples, 0.5).estimate(h)
    assert [warning.filename for warning in caught] == [__file__]
    assert np.isfinite(estimate.interval()).all()


def test_chains_with_one_mean_and_two_spreads_disagree():
    samples = autoregression(0, (2, 500)) * [[1], [9]]
    assert split_r_hat(samples) < 1.01
    walk = ((state, np.ones(2, bool)) for state in samples.T)
    with (
        patch("lecturekit.core.metropolis.metropolis_walk", return_value=walk),
        pytest.warns(RuntimeWarning, match="disagree"),
    ):
        lk.metropolis(stats.norm(), [0, 0], 500)


def test_an_h_that_is_not_finite_is_refused():
    with pytest.raises(ValueError, match="h returned nan at x = -"):
        lk.metropolis(log_normal, [0, 1], 1000, step=2.4, rng=0).estimate(np.log)


def test_only_a_long_run_shows_progress(monkeypatch, capsys):
    for patience, last in ((math.inf, ""), (0, "[progress] Step 1,100 of 1,100\n")):
        monkeypatch.setattr(progress, "PATIENCE", patience)
        lk.metropolis(log_normal, [0, 1], 1000, step=2.4, warmup=100, rng=0)
        out, err = capsys.readouterr()
        assert (out.rpartition("\r")[2], err) == (last, "")


def test_a_run_needs_no_scipy_stats():
    code = (
        "import sys, lecturekit as lk; lk.metropolis(lambda x: -x * x, 0, 2000, rng=0).estimate()"
    )
    subprocess.run(
        [sys.executable, "-c", f"{code}; assert 'scipy.stats' not in sys.modules"], check=True
    )


def test_a_logarithm_that_fails_outside_the_support_is_explained():
    with pytest.raises(ValueError, match=r"outside the support, return -np\.inf"):
        lk.metropolis(lambda x: 2 * math.log(x) - x, [1, 2], 1000, rng=0)


@pytest.mark.parametrize("chains", [2, 3, 4, 20])
def test_a_forgotten_sum_is_refused_with_as_many_chains_as_data(chains):
    y = np.arange(chains, dtype=float)
    with pytest.raises(ValueError, match="one number for each point"):
        lk.metropolis(lambda m: -((y - m) ** 2) / 2, np.zeros(chains), 100, rng=0)


@pytest.mark.parametrize(
    ("log_f", "kind"), [(lambda x: {}["mu"] * x, KeyError), (lambda x: x * np.nope, AttributeError)]
)
def test_a_slip_in_the_target_is_shown_as_itself(log_f, kind):
    with pytest.raises(kind, match=r"mu|nope"):
        lk.metropolis(log_f, [0, 1], 100)
