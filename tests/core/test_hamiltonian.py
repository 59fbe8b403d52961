"""Hamiltonian Monte Carlo and the Langevin algorithm, against closed forms."""

import math
import warnings

import numpy as np
import pytest
from scipy import stats

import lecturekit as lk
from lecturekit.core.hamiltonian import hamiltonian_walk, langevin_step, leapfrog
from lecturekit.safeguards import progress
from lecturekit.safeguards.gradients import as_gradient
from tests.truth import assert_covers, assert_follows, assert_share

PRECISION = np.array([[2.0, -1.2], [-1.2, 1.5]])
CORNERS = [[-1, -1], [1, 1], [-1, 1], [1, -1]]


def log_normal(x):
    return -(x**2) / 2


def log_tilted(x):
    return -np.sum(x @ PRECISION * x, axis=-1) / 2


def run(log_density=log_normal, gradient=np.negative, starts=(-1, 1), n=400, **options):
    options = {"step": 0.5, "leapfrog_steps": 3, "rng": 0} | options
    return lk.hamiltonian(log_density, gradient, starts, n, **options)


def quietly(*args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return run(*args, **options), [str(warning.message) for warning in caught]


def test_leapfrog_is_reversible_keeps_volume_and_is_of_second_order():
    def end(state, epsilon=0.1, steps=10, force=lambda x: -(x**3)):
        return np.array(list(leapfrog(force, *state, epsilon, steps))[-1])

    start = np.array([0.7, -0.4])
    assert end(end(start) * [1, -1]) * [1, -1] == pytest.approx(start)
    jacobian = [(end(start + h) - end(start - h)) / 2e-6 for h in 1e-6 * np.eye(2)]
    assert np.linalg.det(jacobian) == pytest.approx(1)
    exact = [math.cos(1), -math.sin(1)]
    errors = [abs(end([1, 0], 1 / L, L, np.negative) - exact).max() for L in (10, 20)]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize("epsilon", [1, 2])
def test_one_leapfrog_step_is_the_adjusted_langevin_algorithm(epsilon):
    rng = np.random.default_rng(0)
    (x, p), u = rng.standard_normal((2, 50_000)), rng.random(50_000)
    y, accepted, _ = next(hamiltonian_walk(log_normal, np.negative, x, 1, [(p, epsilon, u)]))
    assert y[accepted] == pytest.approx(langevin_step(np.negative, x, epsilon, p)[accepted])
    assert_share(accepted.sum(), len(x), 2 / math.pi * math.atan(8 / epsilon**3))
    assert_follows(y, stats.norm.cdf)


def test_many_chains_end_in_a_skewed_target():
    """The log of a Gamma(2) draw, from one start, with steps long enough to reject many."""
    arguments = lambda x: 2 * x - np.exp(x), lambda x: 2 - np.exp(x), np.zeros(5000), 4
    chains, _ = quietly(*arguments, step=0.9, warmup=60)
    assert chains.acceptance_rate < 0.9
    assert_follows(chains.samples[:, -1], stats.loggamma(2).cdf)


def test_intervals_cover():
    covariance = np.linalg.inv(PRECISION)
    arguments = log_tilted, lambda x: -x @ PRECISION, CORNERS * 200, 250
    chains, _ = quietly(*arguments, step=0.4, leapfrog_steps=4, warmup=30)
    runs = [type(chains)(four, 1.0, 0) for four in np.split(chains.samples, 200)]
    assert_covers([one.estimate(lambda x: x[..., 0]) for one in runs], 0)
    assert_covers([one.estimate(lambda x: x[..., 0] * x[..., 1]) for one in runs], covariance[0, 1])


def test_a_trajectory_of_one_period_does_not_stop_the_chain():
    estimate = run(step=1, leapfrog_steps=6, n=2000).estimate(np.square)
    assert abs(estimate.value - 1) < 4 * estimate.stderr


@pytest.mark.parametrize("starts", [CORNERS[:1], CORNERS[:2], CORNERS, CORNERS * 5])
@pytest.mark.parametrize(
    "gradient",
    [
        lambda x: -PRECISION @ x,  # also takes two chains at once, and then mixes them
        lambda x: [-2 * x[0] + 1.2 * x[1], 1.2 * x[0] - 1.5 * x[1]],
        lambda x: np.column_stack([-2 * x[:, 0] + 1.2 * x[:, 1], 1.2 * x[:, 0] - 1.5 * x[:, 1]]),
        lambda x: -x @ PRECISION * np.linalg.norm(x) / np.hypot(*x.T).reshape(*x.shape[:-1], 1),
        lambda x: np.multiply(x, -1, out=x) @ PRECISION,  # changes its argument
    ],
)
def test_a_gradient_may_be_written_for_one_point_or_many(gradient, starts):
    expected, _ = quietly(log_tilted, lambda x: -x @ PRECISION, starts, 20)
    found, said = quietly(log_tilted, gradient, starts, 20)
    assert found.samples == pytest.approx(expected.samples)
    assert not any("gradient" in message for message in said)


def test_a_function_that_mixes_its_points_only_far_out_is_found():
    def clipped(x):
        return -x / max(1, np.linalg.norm(x))

    gradient, far = as_gradient(clipped, np.zeros((2, 2))), np.array([[3.0, 4], [0, 2]])
    assert gradient(far) == pytest.approx(np.array([[-0.6, -0.8], [0, -1]]))


def test_scalar_functions_and_distributions():
    expected = run().samples
    by_hand = run(lambda x: -math.pow(x, 2) / 2, lambda x: -x if x else 0)
    assert by_hand.samples == pytest.approx(expected)
    assert run(stats.norm()).samples == pytest.approx(expected)


@pytest.mark.parametrize(
    ("gradient", "hint"),
    [
        (lambda x: x, "sign is wrong"),
        (lambda x: -1.05 * x, "Check its formula"),
        (lambda x: 0 * x, "Check its formula"),
        (lambda x: -np.clip(x, -2, 2), "Check its formula"),  # right near the start
    ],
)
def test_a_wrong_gradient_is_reported_even_from_the_mode(gradient, hint):
    _, said = quietly(gradient=gradient, starts=[0, 0])
    (message,) = [message for message in said if "disagrees" in message]
    assert hint in message


@pytest.mark.parametrize(
    ("log_density", "gradient", "scale"),
    [
        (lambda x: -abs(x), lambda x: -np.sign(x), 1),
        (lambda x: 1e9 - x**2 / 2, np.negative, 1),
        (lambda x: -((x / 1e-8) ** 2) / 2, lambda x: -x / 1e-16, 1e-8),
        (lambda x: -((x / 1e8) ** 2) / 2, lambda x: -x / 1e16, 1e8),
        (lambda x: -3 * np.log1p(x**2 / 5), lambda x: -6 * x / (5 + x**2), 1),
    ],
)
def test_a_right_gradient_is_not_doubted(log_density, gradient, scale):
    _, said = quietly(log_density, gradient, [0, scale], step=0.5 * scale)
    assert not any("disagrees" in message for message in said)


@pytest.mark.parametrize(
    ("log_density", "gradient"),
    [
        (lambda x: 2 * np.log(x) - x, lambda x: 2 / x - 1),
        (lambda x: 2 * math.log(x) - x, lambda x: 2 * math.exp(-math.log(x)) - 1),
        (stats.gamma(3), lambda x: 2 / x - 1),
    ],
)
def test_a_trajectory_that_leaves_the_support_is_rejected(log_density, gradient):
    with pytest.warns(RuntimeWarning, match="trajectories diverged"):
        chains = run(log_density, gradient, [1, 3], 1000, step=1)
    assert chains.samples.min() > 0
    estimate = chains.estimate()
    assert abs(estimate.value - 3) < 4 * estimate.stderr


@pytest.mark.parametrize("power", [np.power, math.pow])
def test_an_overflow_is_a_divergence(power):
    arguments = lambda x: -power(x, 4), lambda x: -4 * power(x, 3)
    chains, said = quietly(*arguments, n=50, step=5, leapfrog_steps=20, warmup=10)
    assert (chains.divergences, chains.acceptance_rate) == (100, 0)
    assert [message[:22] for message in said] == [
        "100 of 100 trajectorie",
        "2 of 2 chains never mo",
    ]
    assert repr(chains).endswith("(acceptance 0.000, divergences 100)")


def test_a_step_for_each_coordinate():
    sd = np.array([0.01, 100])
    arguments = lambda x: -np.sum((x / sd) ** 2) / 2, lambda x: -x / sd**2
    estimate = run(*arguments, CORNERS * sd, step=sd / 2).estimate(lambda x: x[1] ** 2)
    assert abs(estimate.value - 100**2) < 4 * estimate.stderr


def test_advice_for_short_trajectories():
    with pytest.warns(RuntimeWarning, match="more leapfrog_steps"):
        run(step=0.01)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"gradient": 3}, TypeError, "gradient must be a function"),
        ({"gradient": lambda x: None}, TypeError, "real numbers"),
        ({"gradient": lambda x: [x, x]}, ValueError, "one derivative for each coordinate"),
        ({"gradient": lambda x: np.log(x)}, ValueError, "not finite at the start x = -1"),
        ({"log_density": stats.expon()}, ValueError, "outside the target's support"),
        ({"step": 0}, ValueError, "step must be positive"),
        ({"leapfrog_steps": 0}, ValueError, "leapfrog_steps"),
    ],
)
def test_bad_input(options, error, words):
    with pytest.raises(error, match=words):
        run(**options)


@pytest.mark.parametrize("epsilon", [0.5, 1])
def test_the_bias_of_the_unadjusted_algorithm(epsilon):
    chains = lk.langevin(np.negative, np.zeros((1000, 1)), 600, step=epsilon, warmup=100, rng=0)
    assert "unadjusted" in repr(chains)
    runs = [type(chains)(some[..., 0], 1.0) for some in np.split(chains.samples, 100)]
    assert_covers([one.estimate(np.square) for one in runs], 1 / (1 - epsilon**2 / 4))


@pytest.mark.parametrize(("gradient", "step"), [(np.negative, 2.5), (np.positive, 1)])
def test_a_langevin_chain_that_explodes_is_an_error(gradient, step):
    with pytest.raises(ValueError, match="Use a smaller step, and check"):
        lk.langevin(gradient, [0, 1], 5000, step=step, rng=0)


@pytest.mark.parametrize("step", [0.47, 0.481, 0.5])
def test_a_langevin_step_near_or_just_over_the_stability_limit_warns(step):
    with pytest.warns(RuntimeWarning) as caught:  # R-hat may warn too, but usually does not
        lk.langevin(lambda x: -x / [1, 0.24**2], np.zeros((4, 2)), 1000, step=step, rng=1)
    assert "times as long as their noise" in str(caught[-1].message)


def test_a_gradient_that_gives_one_number_outside_the_support_gets_advice():
    with pytest.raises(ValueError, match="Outside the support, return np"):
        run(log_tilted, lambda x: -x @ PRECISION if x[0] > 0 else 0, [[1, 0], [1, 1]])


def test_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "PATIENCE", 0)
    run(warmup=100)
    assert capsys.readouterr().out.endswith("Step 500 of 500\n")
