"""The numbers that lecture 14 states, and what its own code and its explorers give."""

import ast
import math
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import lecturekit as lk
from lecturekit import explore
from lecturekit.classroom.course import find_lecture
from lecturekit.classroom.notebooks import read_notebook
from lecturekit.core.hamiltonian import hamiltonian_walk
from lecturekit.core.metropolis import metropolis_walk
from lecturekit.explore import hamiltonian as explorers
from tests.cells import functions_of, results_of, task_results
from tests.truth import assert_follows, assert_share, printed, stated

LECTURE = SimpleNamespace(**functions_of("14_hamiltonian"))
NORMAL = LECTURE.log_normal, LECTURE.normal_gradient
BANANA = explorers._log_banana, explorers._banana_gradient
PHI = stats.norm.cdf


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def results():
    return SimpleNamespace(**results_of("14_hamiltonian"))


def on_the_banana(n, D, rng):
    x = rng.standard_normal((n, D)) * np.r_[1, np.full(D - 1, 0.1)]
    x[:, 1] += (x[:, 0] ** 2 - 1) / 2
    return x


def slopes_of(log_f, x):
    return np.transpose([(log_f(x + d) - log_f(x - d)) / 2e-6 for d in 1e-6 * np.eye(x.shape[1])])


def test_the_flows_of_noise_and_drift_cancel():
    f, x, epsilon = stats.gamma(4), 1.5, 0.01

    def flow(eta):
        def below(z):  # the probability of ending below x, with this noise
            return f.cdf(optimize.brentq(lambda s: s + eta * (3 / s - 1) + epsilon * z - x, 1, 2))

        return f.cdf(x) - stats.norm.expect(below, lb=-8, ub=8)

    assert flow(0) == pytest.approx(-f.pdf(x) * (3 / x - 1) * epsilon**2 / 2, rel=1e-3)
    assert abs(flow(epsilon**2 / 2)) < 1e-3 * abs(flow(0))


@pytest.mark.parametrize(
    ("epsilon", "v", "text"),
    [
        (0.5, 0, r"V = «1.067» at \varepsilon = 0.5"),
        (1, 0, r"V = «1.333» at \varepsilon = 1"),
        (0.5, 20, r"V = «2.4» at \varepsilon = 0.5"),
        (0.1, 20, r"V = «1.05» at \varepsilon = 0.1"),
    ],
)
def test_the_stationary_variance_of_langevin(epsilon, v, text, rng):
    V = (1 + epsilon**2 * v / 4) / (1 - epsilon**2 / 4)
    assert printed(text) == V
    x = np.zeros((10_000, 1))
    for _ in range(round(10 / epsilon**2)):
        noise = math.sqrt(v) * rng.standard_normal(x.shape)
        x = LECTURE.langevin_step(lambda x, noise=noise: noise - x, x, epsilon, rng)
    assert_follows(x[:, 0], stats.norm(0, math.sqrt(V)).cdf)


@pytest.mark.parametrize(("pull", "push"), [(1, 0), (0, 1), (1, 1)])
def test_only_drift_and_noise_together_stay_in_the_typical_set(pull, push, rng):
    x = np.full((200, 100), 1.5)
    for z in push * rng.standard_normal((300, *x.shape)):
        x = lk.core.hamiltonian.langevin_step(lambda x: -pull * x, x, 0.15, z)
    r = np.linalg.norm(x, axis=1)
    if pull and push:
        assert_follows(r, stats.chi(100).cdf)
        assert r.mean() == printed(r"a distance of about \sqrt D = «10» from the mode")
    else:
        assert r.max() < 1 if pull else r.min() > 20


def test_the_task():
    before, after = task_results("14_hamiltonian")
    assert (before["moved"], after["moved"]) == printed("rises from «4» to «14»")
    assert after["moved"] == pytest.approx(math.sqrt(2) * stats.chi(100).mean(), rel=0.03)
    for names in (before, after):
        assert names["trajectories"] * names["my_L"] == stated("the same «16» leapfrog steps")
        assert_follows(np.linalg.norm(names["x"], axis=1), stats.chi(100).cdf)


def test_a_stable_step_is_too_long_in_many_dimensions(rng):
    """ΔH is a difference of two chi-squared variables, so its sign is that of an F test."""
    matrix = np.array(LECTURE.leapfrog(np.negative, *np.eye(2), 0.9, 2))
    loss, gain = np.linalg.eigvalsh(matrix.T @ matrix) - 1
    rates = tuple(2 * stats.f.cdf(-loss / gain, D, D) for D in (10, 100, 1000))
    assert rates == printed("is «0.74» at D = 10, «0.28» at D = 100, and «0.0006» at D = 1,000")
    _, accept = LECTURE.hmc_step(*NORMAL, rng.standard_normal((10_000, 100)), 0.9, 2, rng)
    assert_share(accept.sum(), len(accept), rates[1])


def test_the_trajectories_in_the_picture_of_a_divergence():
    x, p = np.array([[0, -0.45], [2.2, 1.97]]), np.array([[-1.5, 0.3]] * 2)
    assert pytest.approx(BANANA[1](x)) == LECTURE.banana_gradient(x.T).T

    def error(row, L):
        y, q = LECTURE.leapfrog(BANANA[1], x[[row]], p[[row]], 0.1, L)
        return (BANANA[0](x[[row]]) - BANANA[0](y)).item() + np.sum(q**2 - p[row] ** 2) / 2

    assert abs(error(0, 20)) < 1
    assert error(1, 5) > stated("An energy error above «1,000» is called")


def test_scaled_noise_sets_a_temperature(rng):
    x = np.zeros(10_000)
    for _ in range(1000):
        x = lk.core.hamiltonian.langevin_step(np.negative, x, 0.1, 0.5 * rng.normal(size=x.shape))
    assert_follows(x, stats.norm(0, 0.5).cdf)


@pytest.mark.parametrize(
    ("epsilon", "text"),
    [(1, r"This is «0.921» at \varepsilon = 1"), (2, r"and «0.5» at \varepsilon = 2")],
)
def test_mala_on_a_normal(epsilon, text, rng):
    rate = 2 / math.pi * math.atan(8 / epsilon**3)
    assert rate == printed(text)
    x = rng.standard_normal((100_000, 1))
    for _ in range(5):
        x, accept = LECTURE.mala_step(*NORMAL, x, epsilon, rng)
    assert_share(accept.sum(), len(x), rate)
    assert_follows(x[:, 0], PHI)
    assert 2 / math.pi * math.atan(2) == printed("accepts only «0.705» of")


def test_euler():
    x, p = list(explorers._euler(np.negative, 1.0, 0.0, 0.3, 21))[-1]
    assert x**2 + p**2 == pytest.approx(1.09**21)
    assert printed("multiply the energy by «6.1»") == 1.09**21
    assert 2 * math.pi / 0.3 == printed("one circle takes «21» steps")


def test_the_energy_error_of_leapfrog(rng):
    x, p = rng.standard_normal((2, 50))
    for epsilon, L in ((0.3, 1), (1.2, 37), (2.05, 5)):
        y, q = LECTURE.leapfrog(np.negative, x, p, epsilon, L)
        assert (y**2 + q**2 - x**2 - p**2) / 2 == pytest.approx(epsilon**2 / 8 * (y**2 - x**2))
    errors = [np.square(LECTURE.leapfrog(np.negative, 1, 0, 0.3, L)).sum() - 1 for L in range(300)]
    assert max(np.abs(errors)) == printed("which is «2.25%» of H")
    assert abs(LECTURE.leapfrog(np.negative, 1, 0, 1.99, 500)[0]) <= 1
    assert abs(LECTURE.leapfrog(np.negative, 1, 0, 2.01, 500)[0]) > 1e30


@pytest.mark.parametrize("gradient", [BANANA[1], np.cos])
def test_leapfrog_is_reversible_and_preserves_volume_for_any_force(gradient):
    def T(a):
        y, q = LECTURE.leapfrog(gradient, a[:, :2], a[:, 2:], 0.05, 7)
        return np.hstack([y, -q])

    a = np.array([[0.7, -0.2, 1.0, -0.4]])
    assert T(T(a)) == pytest.approx(a)
    assert abs(np.linalg.det(slopes_of(T, a)[:, 0])) == pytest.approx(1, abs=1e-5)


def test_hmc_keeps_the_banana_stationary(rng):
    x = on_the_banana(5000, 3, rng)
    for _ in range(5):
        x, _ = LECTURE.hmc_step(*BANANA, x, 0.04, 20, rng)
    for z in (x[:, 0], (x[:, 1] - (x[:, 0] ** 2 - 1) / 2) / 0.1, x[:, 2] / 0.1):
        assert_follows(z, PHI)


def test_one_leapfrog_step_is_mala(rng):
    x = on_the_banana(1000, 3, rng)
    by_mala, accept = LECTURE.mala_step(*BANANA, x, 0.12, np.random.default_rng(1))
    assert LECTURE.hmc_step(*BANANA, x, 0.12, 1, np.random.default_rng(1))[0] == pytest.approx(
        by_mala
    )
    assert 0.2 < accept.mean() < 0.9


@pytest.mark.parametrize("name", ["ellipse", "banana"])
def test_the_explorers_gradients(name, rng):
    log_f, gradient = explorers._TARGETS[name]
    x = rng.standard_normal((5, 10 if name == "banana" else 2))
    assert gradient(x) == pytest.approx(slopes_of(log_f, x), rel=1e-5, abs=1e-5)


def test_the_stability_limit_in_the_explorer():
    assert np.linalg.eigvalsh(explorers._PRECISION) ** -0.5 == pytest.approx(
        stated("deviation «1» along one diagonal and «0.25» along the other")
    )
    explorer = explore.hamiltonian_trajectory()
    for _ in range(5):
        explorer.set(epsilon=0.48, steps=60, integrator="leapfrog")
        assert not explorer.lesson
        explorer.set(epsilon=stated(r"At \varepsilon = «0.52» the energy error"), steps=10)
        assert "diverged" in explorer.lesson
        explorer.set(epsilon=0.02, steps=60, integrator="Euler")
        assert explorer.numbers["dH"] > 0
        explorer.new_draws()


def test_divergences_at_the_ends_of_the_banana(rng):
    def width(x1):
        hessian = slopes_of(BANANA[1], np.array([[x1, (x1**2 - 1) / 2]]))[:, 0]
        return np.linalg.eigvalsh(-hessian).max() ** -0.5

    assert width(2) == pytest.approx(0.1 / math.sqrt(5), rel=0.01)
    assert optimize.brentq(lambda x1: 2 * width(x1) - 0.1, 1, 3) == printed(
        r"beyond \lvert x_1 \rvert = «1.73»"
    )
    x = on_the_banana(20_000, 2, rng)
    move = rng.standard_normal(x.shape), 0.1, rng.random(len(x))
    y, accepted, diverged = next(hamiltonian_walk(*BANANA, x, 30, [move]))
    ends, middle = abs(x[:, 0]) > 2, abs(x[:, 0]) < 0.5
    assert accepted[ends].mean() < 0.05 < 0.7 < accepted[middle].mean()
    assert diverged[ends].mean() > 0.5
    assert np.mean(abs(y[~ends, 0]) > 2) < 0.002


def cost_in_the_table(D, name):
    row = {10: "D = 10 | «5,000» | «1,700» | «80» |", 2: "D = 2 | «100» | «1,300» | «80» |"}[D]
    return stated(row)[["Random walk", "MALA", "HMC"].index(name)]


def cost_on_the_banana(D, sampler, chains, evaluations, rng):
    """Return the evaluations per effective draw of x₁, and the acceptance rate."""
    x, n = np.asfortranarray(on_the_banana(chains, D, rng)), evaluations // sampler.cost
    draws = ((rng.standard_normal(x.shape), rng.random(chains)) for _ in range(n))
    if sampler.leaps:
        moves = ((z, sampler.step * rng.uniform(0.8, 1.2, (chains, 1)), u) for z, u in draws)
        walk = hamiltonian_walk(*BANANA, x, sampler.leaps, moves)
    else:
        walk = metropolis_walk(BANANA[0], x, ((sampler.step * z, u) for z, u in draws))
    means, rates = sum(np.array([y[:, 0], accepted]) for y, accepted, *_ in walk) / n
    return evaluations * np.mean(means**2), rates.mean()


@pytest.mark.parametrize(
    ("D", "name", "rate"),
    [
        (10, "HMC", stated("about «nine» in ten are accepted") / 10),
        (2, "HMC", None),
        (2, "Random walk", stated("«3%» of them land on the banana")),
        pytest.param(2, "MALA", None, marks=pytest.mark.exhaustive),
        pytest.param(10, "MALA", None, marks=pytest.mark.exhaustive),
        pytest.param(10, "Random walk", None, marks=pytest.mark.exhaustive),
    ],
)
def test_the_costs_of_the_race(D, name, rate, rng):
    cost = cost_in_the_table(D, name)
    seen = cost_on_the_banana(D, explorers._RACERS[D][name], 4000 // D, int(16 * cost), rng)
    assert seen[0] == pytest.approx(cost, rel=0.25)
    assert rate is None or seen[1] == pytest.approx(rate, rel=0.15)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("D", "name"), [(2, "Random walk"), (2, "MALA"), (10, "MALA"), (10, "Random walk")]
)
def test_the_rivals_of_hmc_are_fairly_tuned(D, name, rng):
    tuned, cost = explorers._RACERS[D][name], int(cost_in_the_table(D, name))
    for factor in (0.6, 1.6):
        other = explorers._Sampler(factor * tuned.step, tuned.leaps)
        assert cost_on_the_banana(D, other, 200, 10 * cost, rng)[0] > 0.75 * cost


def test_what_the_race_usually_shows():
    start = np.r_[-2, 1.5, np.zeros(8)][None]

    def traces(sampler):
        runs = [explorers._run(sampler, BANANA, start, 1000, seed) for seed in range(20)]
        return np.array([run.states[:, 0, 0] for run in runs])

    walk, mala, hmc = map(traces, explorers._RACERS[10].values())
    assert np.mean(walk.max(axis=1) < 0) > 0.6
    assert np.mean(mala.max(axis=1) > 1.5) < 0.3
    assert np.median(walk.max(axis=1)) < np.median(mala.max(axis=1)) < np.median(hmc.max(axis=1))
    assert np.all(hmc.max(axis=1) > 0.5)


def test_the_race_draws_the_trajectory_that_the_chain_took():
    sampler = explorers._RACERS[10]["HMC"]
    run = explorers._run(sampler, BANANA, np.r_[-2, 1.5, np.zeros(8)][None], 400, seed=0)
    ends, _ = LECTURE.leapfrog(
        BANANA[1], run.states[:-1, 0], run.p, run.epsilon[:, None], sampler.leaps
    )
    assert run.accepted.any()
    assert run.states[1:][run.accepted] == pytest.approx(ends[run.accepted[:, 0]])


@pytest.mark.parametrize(
    ("power", "text"),
    [(2, "D^{-1/2} | D | «0.234»"), (2 / 3, "D^{1/3} | «0.574»"), (1 / 2, "D^{1/4} | «0.651»")],
)
def test_the_limiting_acceptance_rates(power, text):
    """The energy error has sd s, and the speed is the acceptance rate times a power of s."""
    best = optimize.minimize_scalar(lambda s: -(s**power) * PHI(-s / 2), bounds=(0.1, 5))
    assert 2 * PHI(-best.x / 2) == printed(text)


def test_the_measured_costs(results):
    costs = stated(
        "about «3,000» evaluations with the random walk, «23» with MALA and «9» with HMC"
    )
    slopes = stated("the slopes are about «1.00», «0.35» and «0.25»")
    ranges = (0.214, 0.254), (0.554, 0.594), stated("HMC's is between «0.75» and «0.8»")
    claims = zip(results.best.values(), costs, slopes, ranges, strict=True)
    for measured, cost, slope, (low, high) in claims:
        efficiency, rates = np.transpose(measured)
        assert 1 / efficiency[2] == pytest.approx(cost, rel=0.05)
        assert np.log10(efficiency[2] / efficiency[4]) / 2 == pytest.approx(slope, abs=0.01)
        assert low < rates[-1] < high


def test_the_picture_of_the_costs_shows_what_is_measured(results):
    cells = read_notebook(find_lecture("14_hamiltonian")).cells
    [source] = [cell.source for cell in cells if cell.id == "hmc-measure-figure"]
    drawn = ast.literal_eval(ast.parse(source).body[0].value)
    for name, measured in results.best.items():
        assert drawn[name] == pytest.approx(1 / np.array(measured)[:, 0], rel=0.05)


@pytest.mark.parametrize(("epsilon", "L"), [(0.75, 0), (1.1, 1), (math.pi / 4, 2)])
def test_one_step_in_a_plane_measures_what_whole_chains_do(epsilon, L, rng):
    efficiency, rate = LECTURE.measure(10, *LECTURE.exact_starts(10, 100_000, rng), epsilon, L)
    x, n = rng.standard_normal((300, 10)), 1000
    draws = ((rng.standard_normal(x.shape), rng.random(len(x))) for _ in range(n))
    if L:
        walk = hamiltonian_walk(*NORMAL, x, L, ((z, epsilon, u) for z, u in draws))
    else:
        walk = metropolis_walk(NORMAL[0], x, ((epsilon * z, u) for z, u in draws))
    means = sum(np.column_stack([y, accepted]) for y, accepted, *_ in walk) / n
    assert means[:, -1].mean() == pytest.approx(rate, abs=0.01)
    assert max(L, 1) * n * np.mean(means[:, :-1] ** 2) == pytest.approx(1 / efficiency, rel=0.2)


@cache
def penguin_posterior():
    """Return points and their weights, by Gauss-Hermite quadrature around the mode."""
    X, y = explorers._penguins().X, explorers._penguins().y
    fit = lk.fit_logistic(X[:, 1:], y)
    mode = np.r_[fit.intercept, fit.coef]
    p = special.expit(X @ mode)
    root = np.linalg.cholesky(np.linalg.inv(X.T * p * (1 - p) @ X))
    nodes, weights = special.roots_hermitenorm(15)
    index = np.indices((15, 15, 15)).reshape(3, -1).T
    theta = mode + nodes[index] @ root.T
    log_f = special.log_expit((2 * y - 1) * (theta @ X.T)).sum(axis=1)
    w = weights[index].prod(axis=1) * np.exp(log_f + np.sum(nodes[index] ** 2, axis=1) / 2)
    return theta, w / w.sum()


def moments(direction):
    theta, w = penguin_posterior()
    values = theta @ direction / np.linalg.norm(direction)
    d = values - w @ values
    return w @ values, math.sqrt(w @ d**2), w @ d**3


def test_the_penguins(results):
    mean, sd, third = moments([0, 1, 0])
    assert (mean, sd) == printed("the mean «4.10» and the standard deviation «0.48»")
    assert third > 0
    assert abs(results.slope.mean() - mean) < 0.6 * (mean - results.fit.coef[0])
    assert sd < results.slope.std() < 1.1 * sd
    starts, settings = results.starts, results.settings | {"rng": 0}
    run = lk.hamiltonian(results.log_posterior, results.posterior_gradient, starts, 500, **settings)
    estimate = run.estimate(lambda theta: theta[1])
    assert abs(estimate.value - mean) < 4 * estimate.stderr


def test_sgld_is_too_wide_across_the_diagonal(results):
    exact = moments([0, 1, -1])[1]
    seen = np.std(np.array(results.states[500:]) @ [0, 1, -1]) / math.sqrt(2)
    low, high = stated("of SGLD is between «0.20» and «0.21»")
    assert low < seen < high
    assert exact == printed("that of the posterior is «0.17»")
    for claim in ("SGLD is about «20%» too wide there", "still about «20%» too wide across"):
        assert seen / exact - 1 == pytest.approx(stated(claim), abs=0.03)


def test_sgd_has_the_wrong_shape_and_sgld_the_right_one():
    along, across = moments([0, 1, 1])[1], moments([0, 1, -1])[1]
    assert along / across == printed("posterior is «four» times as long")
    explorer = explore.hamiltonian_sgld()

    def spreads(noise, B):
        explorer.set(noise=noise, batch_size=B)
        return list(explorer.numbers["sd"])

    assert explorer.numbers["exact"] == pytest.approx([along, across], abs=0.006)
    for _ in range(3):
        assert max(spreads(0, 333)) < 0.005
        assert (
            spreads(0, int(stated("the width (batches of «30»)")))
            == [pytest.approx(across, rel=0.4)] * 2
        )
        assert (
            spreads(0, int(stated("the length (batches of «3»)")))
            == [pytest.approx(along, rel=0.4)] * 2
        )
        assert spreads(1, 333) == pytest.approx([along, across], rel=0.3)
        explorer.new_draws()


def test_the_explorers_batch_gradient_is_the_lectures(results, rng):
    theta = rng.normal(3, 1, (1, 4, 3))
    signed = (2 * results.male - 1)[:, None] * results.X
    seen = explorers._batch_gradient(signed, 333, theta[0])[None]
    assert seen == pytest.approx(results.posterior_gradient(theta), rel=1e-4)


def test_scales_and_modes():
    assert stated("more than «75» steps") == 1.5 / (2 * 0.01)
    mixture = stats.norm.pdf([[3], [0]], [-3, 3], 0.5).sum(axis=1)
    barrier = math.log(mixture[0] / mixture[1])
    assert (barrier, barrier / 10) == (
        printed("is higher by «17.3»"),
        printed("17.3 between our two modes falls to «1.73»"),
    )
    among = stated("about 3 in «100 million»")
    assert stats.chi2(2).sf(2 * barrier) * among == printed("about «3» in 100 million")
    assert 2 * PHI(-1) == printed("although «32%» of the target")


def test_six_steps_return_to_the_start(rng):
    x, p = rng.standard_normal((2, 20))
    assert np.array(LECTURE.leapfrog(np.negative, x, p, 1, 6)) == pytest.approx(np.array([x, p]))
    x = np.full((5000, 1), 3.0)
    for _ in range(60):
        x, _ = LECTURE.hmc_step(*NORMAL, x, rng.uniform(0.8, 1.2, x.shape), 6, rng)
    assert_follows(x[:, 0], PHI)


def test_the_library_allows_a_step_that_is_far_enough_below_the_limit():
    step = 2 * (1 - stated("jitters the step size by up to «20%»"))
    settings = {"leapfrog_steps": 20, "rng": 0}
    target = (lambda x: -(x**2) / 2), np.negative, [-1, 1], 1000
    assert lk.hamiltonian(*target, step=step, **settings).divergences == 0
    with pytest.warns(RuntimeWarning, match="diverge"):
        lk.hamiltonian(*target, step=1.9, **settings)


def test_a_wrong_gradient_is_exact_and_a_whole_first_step_is_not(results, rng):
    ends = {}
    for name, step in results.versions.items():
        x = rng.standard_normal((20_000, 1))
        for _ in range(20):
            x, accept = step(x)
        ends[name] = x[:, 0], accept.mean()
    assert_follows(ends["gradient 3 times too large"][0], PHI)
    assert ends["gradient 3 times too large"][1] < ends["correct"][1] - 0.1
    assert ends["whole first step"][0].var() < 0.95


def test_problem_a():
    def gradient(x):
        return -(x**3)

    x, p = LECTURE.leapfrog(gradient, 1, 1, 0.5, 1)
    assert (x, p, x**3) == (
        printed("0.75 = «1.375». The gradient"),
        printed("2.600 = «0.100»"),
        printed("The gradient there is -«2.600»"),
    )
    H = x**4 / 4 + p**2 / 2
    assert printed(r"and «0.8986» at the end. So \Delta H = «0.1486»") == (H, H - 0.75)
    assert math.exp(0.75 - H) == printed("e^{-0.1486} = «0.862»")
    assert LECTURE.leapfrog(gradient, x, -p, 0.5, 1) == pytest.approx((1, -1))


def test_problem_b(rng):
    def log_f(x):
        return stats.expon.logpdf(x[:, 0])

    _, accept = LECTURE.mala_step(log_f, lambda x: -np.ones_like(x), np.ones((50_000, 1)), 1, rng)
    assert PHI(0.5) == printed(r"\Phi(0.5) = «0.691»")
    assert_share(accept.sum(), len(accept), PHI(0.5))


def test_problem_c(rng):
    x = np.zeros(10_000)
    for _ in range(30):
        y, _ = LECTURE.leapfrog(np.negative, x, rng.standard_normal(len(x)), math.pi / 40, 20)
        x = np.where(np.log(rng.random(len(x))) < (x**2 - y**2) / 2, y, x)
    assert_follows(x, stats.norm(0, math.sqrt(stated("with variance «0.5», and not 1"))).cdf)


def test_problem_d(rng):
    x, p = rng.standard_normal((2, 10_000, 100))
    y, q = LECTURE.leapfrog(np.negative, x, p, 0.5, 3)
    delta_H = np.sum(y**2 + q**2 - x**2 - p**2, axis=1) / 2
    assert np.exp(-delta_H).mean() == pytest.approx(1, abs=0.02)
    assert delta_H.mean() == pytest.approx(delta_H.var() / 2, abs=0.02)

    def rate(s):
        error = stats.norm(s**2 / 2, s)
        return error.cdf(0) + integrate.quad(lambda h: math.exp(-h) * error.pdf(h), 0, 50)[0]

    assert rate(0.9) == printed(r"\Phi(-0.45) = «0.653»")
    speeds = [math.sqrt(s) * rate(s) / 2 for s in (0.5, 0.9, 1.5)]
    assert tuple(speeds) == printed("are «0.284», «0.310» and «0.278»")


def test_the_mode_in_the_exercise():
    mode = optimize.brentq(lambda theta: 20 * (5 - math.exp(theta)) - theta, 0, 3)
    assert mode == printed("the mode is «1.593», but")
    theta = 0
    for _ in range(200):
        theta = LECTURE.sgld_step(theta, np.tile([3, 4, 5, 6, 7], 4), 20, 1, 0.1, 0)
    assert theta == pytest.approx(mode)
