"""The numbers in project 14, by quadrature and from many independent chains."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, special, stats

import lecturekit as lk
from lecturekit.core.hamiltonian import hamiltonian_walk
from lecturekit.core.metropolis import Chains
from tests.answers.p14_schools import posterior_by_scipy
from tests.cells import functions_of, results_of
from tests.truth import assert_covers, printed, stated, to_digits

Y, SIGMA = np.array([[28.0, 8, -3, 7, -1, 1, 18, 12], [15, 10, 16, 11, 9, 11, 10, 18]])
START = np.array([0.0, 2] + [0] * 8)
PROJECT = SimpleNamespace(**functions_of("p14_schools", y=Y, sigma=SIGMA, start=START))


def quadrature(prior_variance=25):
    """Return weights on a grid of ln τ, and the normal posteriors of μ and θ at each point."""
    log_tau = np.arange(-20, 9, 0.005) + 0.0025
    tau = np.exp(log_tau)
    total = SIGMA**2 + tau[:, None] ** 2
    precision = 1 / prior_variance + np.sum(1 / total, axis=1)
    mu = np.sum(Y / total, axis=1) / precision
    evidence = mu**2 * precision - np.log(precision) - np.sum(np.log(total) + Y**2 / total, axis=1)
    B = SIGMA**2 / total
    return SimpleNamespace(
        weights=special.softmax(evidence / 2 + stats.halfcauchy.logpdf(tau, 0, 5) + log_tau),
        log_tau=log_tau,
        mu=stats.norm(mu, precision**-0.5),
        theta=B * mu[:, None] + (1 - B) * Y,
        theta_sd=np.sqrt(B * tau[:, None] ** 2 + B**2 / precision[:, None]),
    )


GRID = quadrature()
MU, THETA = GRID.weights @ GRID.mu.mean(), GRID.weights @ GRID.theta
SMALL = GRID.weights @ (GRID.log_tau < 0)


def centred(x):
    """Return ln f and its gradient for each row."""
    mu, log_tau, theta = x[:, :1], x[:, 1:2], x[:, 2:]
    tau = np.exp(log_tau)
    z = (theta - mu) / tau
    log_f = -(mu**2) / 50 - np.log1p(tau**2 / 25) - 7 * log_tau
    by_mu = row_sums(z) / tau - mu / 25
    by_log_tau = row_sums(z**2) - 7 - 2 * tau**2 / (25 + tau**2)
    gradient = np.hstack([by_mu, by_log_tau, (Y - theta) / SIGMA**2 - z / tau])
    return (log_f - row_sums(z**2 + ((Y - theta) / SIGMA) ** 2) / 2)[:, 0], gradient


def non_centred(w):
    """The same, from the model in which each z has a standard normal prior."""
    mu, log_tau, z = w[:, :1], w[:, 1:2], w[:, 2:]
    tau = np.exp(log_tau)
    misfit = (Y - mu - tau * z) / SIGMA
    log_f = -(mu**2) / 50 - np.log1p(tau**2 / 25) + log_tau - row_sums(z**2 + misfit**2) / 2
    by_mu = row_sums(misfit / SIGMA) - mu / 25
    by_log_tau = tau * row_sums(z * misfit / SIGMA) + 1 - 2 * tau**2 / (25 + tau**2)
    return log_f[:, 0], np.hstack([by_mu, by_log_tau, tau * misfit / SIGMA - z])


def row_sums(values):
    return values @ np.ones((8, 1))


def apart(target):
    return lambda x: target(x)[0], lambda x: target(x)[1]


def first_effect(w):
    return w[..., 0] + np.exp(w[..., 1]) * w[..., 2]


def repeat_the_run(target, runs=50):
    """Return the states, acceptances and divergences of part 6, indexed by run and then draw."""
    rng, count = np.random.default_rng(14), 4 * runs
    moves = (
        (rng.normal(size=(count, 10)), 0.3 * rng.uniform(0.8, 1.2, (count, 1)), rng.random(count))
        for _ in range(1200)
    )
    walk = hamiltonian_walk(*apart(target), np.tile(START, (count, 1)), 15, moves)
    parts = [np.array(part[200:]).swapaxes(0, 1) for part in zip(*walk, strict=True)]
    return [part.reshape(runs, 4000, *part.shape[2:]) for part in parts]


def test_the_data_and_complete_pooling():
    notebook = results_of("p14_schools")
    assert np.array_equal([notebook["y"], notebook["sigma"]], [Y, SIGMA])
    assert (Y.max(), -Y.min()) == stated("a gain of «28» points, and another a loss of «3»")
    assert (abs(Y) < 1.96 * SIGMA).all()
    assert np.average(Y, weights=SIGMA**-2) == printed("which is «7.7» with a standard error")
    assert np.sum(SIGMA**-2) ** -0.5 == printed("with a standard error of «4.1»")


def test_the_derivation():
    x = np.array([1.0, 1] + [0] * 8)
    slopes = optimize.approx_fprime(x, lambda x: posterior_by_scipy(x, Y, SIGMA)[0])
    assert tuple(slopes[:3]) == printed("are then «-1.123», «-6.374» and «0.260»")
    B = SIGMA**2 / (SIGMA**2 + np.exp(2))
    assert PROJECT.target(np.r_[1, 1, B + (1 - B) * Y])[1][2:] == pytest.approx(0)


def test_the_model_answer_has_the_targets_that_are_simulated_here():
    points = np.random.default_rng(0).normal(0, 3, (20, 10))
    for ours, theirs in (
        (centred, PROJECT.target),
        (non_centred, lambda w: PROJECT.standardised(w, PROJECT.target)),
    ):
        for point, log_f, gradient in zip(points, *ours(points), strict=True):
            assert np.hstack(theirs(point)) == pytest.approx(np.r_[log_f, gradient])


def interval(given_tau):
    def gap(x, level):
        return GRID.weights @ given_tau.cdf(x) - level

    return tuple(optimize.brentq(gap, -50, 50, args=(level,)) for level in (0.025, 0.975))


def test_the_exact_posterior():
    assert printed(r"the average effect \mu is «4.4» points") == MU
    assert THETA[0] == printed("gives that school a posterior mean of «6.2»")
    assert printed(r"gives P(\tau < 1) = «0.200»") == SMALL
    assert GRID.weights @ np.exp(GRID.log_tau) == to_digits("3.5977")
    assert (THETA.min(), THETA.max()) == printed("The eight means lie between «3.6» and «6.3»")
    deep = GRID.weights @ (GRID.log_tau < -2)
    assert deep == printed(r"P(\lambda < -2) = «0.027»")
    assert 4000 * deep == printed("about «110» of its 4,000 draws")
    assert GRID.weights @ GRID.mu.sf(0) == printed("is positive is «0.91»")
    assert interval(GRID.mu) == printed("credible interval is from «-2» to «11»")
    first = stats.norm(GRID.theta[:, 0], GRID.theta_sd[:, 0])
    assert interval(first) == printed("with an interval from «-3» to «20»")
    flat = quadrature(np.inf)
    assert flat.weights @ flat.mu.mean() == printed(r"the posterior mean of \mu would be «7.8»")


def test_no_school_is_shown_to_be_better():
    assert "ABCDEFGH"[THETA.argmax()] == "G"
    assert (THETA[6], Y[6]) == printed("School G has «6.3», because its result of «18» points")
    assert SIGMA[6] < SIGMA[0]
    effects = map(stats.norm, GRID.theta.T, GRID.theta_sd.T)
    assert min(np.ptp(interval(effect)) for effect in effects) > stated(
        "more than «18» points wide"
    )

    # Given τ, two effects are correlated through μ, and their difference is normal.
    i, j = np.nonzero(~np.eye(8, dtype=bool))
    tau = np.exp(GRID.log_tau)[:, None]
    B = SIGMA**2 / (SIGMA**2 + tau**2)
    variance = (B[:, i] + B[:, j]) * tau**2 + (B[:, i] - B[:, j]) ** 2 * GRID.mu.var()[:, None]
    better = GRID.weights @ special.ndtr((GRID.theta[:, i] - GRID.theta[:, j]) / np.sqrt(variance))
    assert better.max() == printed("has the larger effect is at most «0.66»")


def test_where_the_step_is_unstable():
    def smallest_sd(tau):
        """Given τ the posterior is normal, and its gradient is linear."""
        x, others = np.r_[0, np.log(tau), np.zeros(8)], np.r_[0, 2:10]
        precision = centred(x[None])[1] - centred(x + np.eye(10)[others])[1]
        return np.linalg.eigvalsh(precision[:, others]).max() ** -0.5

    limit = optimize.brentq(lambda tau: 2 * smallest_sd(tau) - 0.3, 0.01, 5)
    assert (limit, np.log(limit)) == printed(r"it fails when \tau < «0.45», or \lambda < «-0.8»")
    assert limit / 3 == printed(r"must therefore fail when \tau < «0.15»")
    assert smallest_sd(0.1) == pytest.approx(0.1 / 3, rel=1e-3)


def test_the_centred_run_for_many_seeds():
    states, accepted, diverged = repeat_the_run(centred)
    assert accepted.mean() == pytest.approx(stated("The centred run accepts about «60%»"), abs=0.02)
    assert diverged.mean() == pytest.approx(
        stated("about «5%» of its trajectories diverge"), abs=0.01
    )
    assert diverged.mean(axis=1).min() > 0.02
    lowest, small = states[..., 1].min(axis=1), np.mean(states[..., 1] < 0, axis=1)
    assert np.median(lowest) == pytest.approx(stated(r"stops near \lambda = «-1»"), abs=0.2)
    assert lowest.min() > -2
    assert np.median(small) == pytest.approx(stated("too small, typically «0.13»"), abs=0.02)
    assert 0.7 < np.mean(small < SMALL) < 1
    # In the run with the largest estimate, a chain stayed at one point in the neck.
    values, counts = np.unique(states[small.argmax(), :, 1], return_counts=True)
    assert counts.max() > 100
    assert values[counts.argmax()] < 0


def test_the_non_centred_run_for_many_seeds():
    states, accepted, diverged = repeat_the_run(non_centred)
    assert accepted.mean() == pytest.approx(stated("That run accepts «95%»"), abs=0.01)
    assert diverged.mean() < 1e-4
    assert states[..., 1].min(axis=1).max() < stated(r"values of \lambda below «-4»")
    assert np.mean(states[..., 1] < -2) == pytest.approx(
        stated("about «3%» of its draws are below"), abs=0.005
    )
    values = np.array([states[..., 1] < 0, states[..., 0], first_effect(states)])
    means = values.mean(axis=2)
    assert (abs(means.mean(axis=1) - [SMALL, MU, THETA[0]]) < 4 * stats.sem(means, axis=1)).all()
    errors = means.std(axis=1, ddof=1)
    of_small = stated("as 0.20, with a standard error of about «0.01»")
    of_means = stated(r"about «0.08» for \mu and «0.1» for \theta_1")
    assert errors == pytest.approx([of_small, *of_means], rel=0.3)
    by_batches = stats.sem(values.reshape(3, -1, 40, 100).mean(axis=3), axis=2)
    assert by_batches.mean(axis=1) == pytest.approx(errors, rel=0.3)
    # The range that part 6 gives as a check.
    low, high = stated("(school A) between «5.7» and «6.7»")
    assert low < THETA[0] - 4 * errors[2] < THETA[0] + 4 * errors[2] < high
    assert stated("about «150,000»") == round(2 * 4 * 1200 * (15 + 1), -4)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.exhaustive) for s in (1, 2))]
)
def test_the_model_answer_s_own_runs(seed):
    """Divergent chains magnify the last bit, so nbval cannot compare what this cell prints."""
    rng = np.random.default_rng(seed)
    x, errors = PROJECT.sample(PROJECT.target, rng)
    assert np.mean(errors > 1000) > 0.02
    assert x[..., 1].min() > -2
    w, errors = PROJECT.sample(lambda w: PROJECT.standardised(w, PROJECT.target), rng)
    assert np.mean(errors > 1000) < 0.001
    assert w[..., 1].min() < -4
    assert np.mean(w[..., 1] < 0) == pytest.approx(SMALL, abs=0.04)
    assert 5.7 < first_effect(w).mean() < 6.7


def test_the_library_s_intervals_cover_the_exact_values():
    starts = np.tile(START, (400, 1))
    run = lk.hamiltonian(
        *apart(non_centred), starts, 400, step=0.3, leapfrog_steps=15, warmup=50, rng=0
    )
    fours = [Chains(four, run.acceptance_rate) for four in np.split(run.samples, 100)]
    for h, exact in (
        (lambda w: w[..., 0], MU),
        (lambda w: np.exp(w[..., 1]), GRID.weights @ np.exp(GRID.log_tau)),
        (lambda w: w[..., 1], GRID.weights @ GRID.log_tau),
        (lambda w: w[..., 1] < 0, SMALL),
        (first_effect, THETA[0]),
    ):
        assert_covers([four.estimate(h) for four in fours], exact)
