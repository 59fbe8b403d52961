"""The checked parts of project 14: a hierarchical model of eight schools, by HMC."""

from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from ...core.hamiltonian import hamiltonian_walk, leapfrog
from ...core.metropolis import metropolis_walk
from ...safeguards.arguments import Array, Function
from ..judging import Case, Judge, compare_log_density
from . import reference

LIBRARY = hamiltonian_walk, leapfrog, metropolis_walk


def schools_posterior(judge: Judge) -> None:
    """``answer(x, y, sigma)``: ln f at x = (μ, ln τ, θ), up to a constant, and its gradient."""

    def generate(case: Case) -> Any:
        schools = case.size(1, 12)
        return case.array(schools, -20, 30), case.array(schools, 1, 20)

    rng = judge.rng()
    examples = [(rng.uniform(-9, 9, count), rng.uniform(2, 9, count)) for count in (3, 8, 30)]
    for data in judge.cases(examples, generate):
        y, sigma = np.array(data, dtype=float)
        points = _points(rng, len(y))
        right = reference.schools_posterior(points, y, sigma)
        _compare_target(judge, partial(_call_with_data, judge, y, sigma), points, right)
    # A divergent trajectory reaches such states. Any result will do there, but an error will not.
    for log_tau in (-900.0, 900.0):
        judge.call(np.array([1, log_tau, 2, 3]), np.ones(2), np.ones(2))


def schools_trajectory(judge: Judge) -> None:
    """``answer(target, x, p, epsilon, steps)``: the last position, and the energy error."""
    judge.forbid(*LIBRARY)

    def generate(case: Case) -> Any:
        x, p = case.array((2, case.size(1, 10)), -2, 2).astype(float)
        return x, p, case.number(0.05, 0.4), case.size(1, 20)

    rng = judge.rng()
    examples = [(*rng.normal(size=(2, d)), 0.3, steps) for d, steps in ((2, 3), (3, 1), (10, 15))]
    for x, p, epsilon, steps in judge.cases(examples, generate):
        target = _random_target(rng, len(x))
        box = judge.black_box(target, "target", width=len(x))
        result = judge.call(box, x, p, epsilon, steps)
        seen_end, seen_error = judge.several(result, x_end=x.shape, delta_H=())

        ends, errors = reference.schools_trajectory(target, x, p, epsilon, steps, target(x)[0])
        judge.compare("Its last position is", seen_end, *ends, atol=1e-8)
        judge.compare("Its ΔH is", seen_error, *errors, atol=1e-8)
        hint = "One call gives both ln f and the gradient, so keep them until the position moves."
        judge.limit(box, steps + 1, hint)

    # With these step sizes the trajectory is unstable. Only the longer one overflows.
    def steep(x: Array) -> tuple[float, Array]:
        return -np.sum(x**4) / 4, -(x**3)

    box, x, p = judge.black_box(steep, "target"), np.array([2.0, -1]), np.array([1.0, 0.5])
    result = judge.call(box, x, p, 1.0, 3)
    _, (error, _) = reference.schools_trajectory(steep, x, p, 1.0, 3, steep(x)[0])
    advice = "Return ΔH as it is whenever it is finite, even if it is large."
    judge.require(not np.array_equal(result[1], np.inf), f"Its ΔH is inf, not {error:g}. {advice}")
    _, seen_error = judge.several(result, x_end=(2,), delta_H=())
    judge.compare("Its ΔH is", seen_error, error, advice=advice)
    _, seen_error = judge.call(box, x, p, 1.0, 20)
    judge.require(
        np.array_equal(seen_error, np.inf),
        f"This trajectory overflows, so its ΔH must be np.inf. It returned {seen_error}. "
        "Test ΔH with np.isfinite, because NaN is not equal to any number, or even to np.nan.",
    )


def schools_chain(judge: Judge) -> None:
    """``answer(propose, start, epsilon, n, rng)``: the n states after `start`, and each ΔH."""
    judge.forbid(*LIBRARY)
    judge.reproducible(
        [1.0, 2.0], 0.5, 9, tries=1, through=lambda *args: _run_chain(judge, *args)[0]
    )
    _run_chain(judge, [4.0], 1.0, 1, judge.rng())
    for start, epsilon in (([0.5, -1.0], 0.3), ([3.0, 1.0, -2.0, 0.0, 7.0], 2.0)):
        n = judge.scaled(10_000, least=2000)
        _, p, sizes, errors, accepted = _run_chain(judge, start, epsilon, n, judge.rng())
        judge.require(
            np.diff(p, axis=0).any(axis=1).all(),
            "Two trajectories began with the same momentum. Draw a new momentum for every "
            "trajectory, also after a rejection.",
        )
        judge.require(
            np.ptp(p, axis=1).any(), "Each coordinate of the momentum needs its own normal draw."
        )
        judge.require(np.ptp(sizes) > 0, "Draw a new step size for every trajectory.")
        judge.require(
            sizes.min() > epsilon / 100,
            f"One step size was only {sizes.min():.3g}. Draw each step size between 0.8 and 1.2 "
            "times the original epsilon, and do not overwrite epsilon.",
        )
        judge.fit(p.ravel(), stats.norm(), what="The coordinates of the momenta")
        judge.fit(sizes / epsilon, stats.uniform(0.8, 0.4), what="The step sizes over epsilon")
        hint = "Each momentum depends on the previous momentum. Draw a completely new one."
        judge.proportion(p[1:, 0] * p[:-1, 0] > 0, 0.5, "momenta have the last one's sign", hint)
        # The halves are tested apart, in case one uniform number both sets ε and makes the test.
        hint = "The acceptance probability is min(1, exp(−ΔH)). Use a new uniform number each time."
        for error in _ENERGY_ERRORS:
            for half, chosen in (("under", sizes < epsilon), ("over", sizes >= epsilon)):
                outcomes, rate = accepted[chosen & (errors == error)], min(1, np.exp(-error))
                what = f"proposals with ΔH = {error:g} and a step size {half} epsilon were accepted"
                judge.proportion(outcomes, rate, what, hint)


def schools_standardised(judge: Judge) -> None:
    """``answer(w, target)``: the log density of w = (μ, ln τ, z), and its gradient."""
    rng = judge.rng()
    for schools in judge.cases([3, 8, 20], lambda case: case.size(1, 12)):
        target = _random_target(rng, schools + 2)
        points = _points(rng, schools) / 2
        right = reference.schools_standardised(points, target)
        advice = "Every θ depends on μ and on ln τ, so the chain rule adds terms to both."
        _compare_target(judge, partial(_call_with_target, judge, target), points, right, advice)


def _points(rng: np.random.Generator, schools: int) -> Array:
    """Return three states, one to a row, with a small, a middling and a large τ."""
    points = rng.uniform(-6, 6, (3, schools + 2))
    points[:, 1] = rng.uniform([0, -2, 2], [2, 0, 3])
    return points


def _call_with_data(judge: Judge, y: Array, sigma: Array, x: Array) -> Any:
    return judge.call(x, y, sigma)


def _call_with_target(judge: Judge, target: Function, w: Array) -> Any:
    result = judge.call(w, box := judge.black_box(target, "target", width=len(w)))
    judge.limit(box, 1)
    return result


def _compare_target(
    judge: Judge, answer: Function, points: Array, right: Any, advice: str = ""
) -> None:
    """Require ``answer(x)`` to give ln f, up to a constant, and its gradient at each point."""

    def result(x: Array) -> list[Array]:
        return judge.several(answer(x), log_f=(), gradient=x.shape)

    heights, mistakes, slopes = right
    seen = np.array([result(x)[0] for x in points])
    places = [f"the state {x.round(3).tolist()}" for x in points]
    compare_log_density(judge, places, seen, heights, mistakes)
    for x, height, (expected, gradients) in zip(points, heights, slopes, strict=True):
        atol = 1e-7 * (1 + abs(expected).max() + abs(height))
        what = "Its ln f is right, but its gradient is"
        judge.compare(what, result(x)[1], expected, gradients, atol=atol, advice=advice)


def _random_target(rng: np.random.Generator, d: int) -> Function:
    """Return a function that gives ln f and its gradient, for a skewed and correlated density."""
    mixing, centre = rng.normal(0, 0.7 / np.sqrt(d), (d, d)) + np.eye(d), rng.normal(size=d)

    def target(x: Array) -> tuple[Array, Array]:
        u = (x - centre) @ mixing
        root = np.sqrt(1 + u**2)
        return np.sum(u / 3 - root, axis=-1) - 800, (1 / 3 - u / root) @ mixing.T

    return target


_ENERGY_ERRORS = (-40.0, -0.5, 0.2, 0.7, 2.0, 5000.0, np.inf)
_REPEAT = "After a rejection, record the old state again. Do not drop it, and do not try again."


def _run_chain(
    judge: Judge, start: list[float], epsilon: float, n: int, rng: np.random.Generator
) -> tuple[Array, Array, Array, Array, Array]:
    """Run the answer on made-up proposals, and require its results to agree with them.

    Return the states, and each proposal's momentum, step size, ΔH and whether it was accepted.
    """
    calls: list[tuple[Any, ...]] = []

    def record(x: Array, p: Array, step_size: float) -> tuple[Array, float]:
        judge.require(len(calls) < n, f"It called propose more than n times. {_REPEAT}")
        judge.require(
            np.shape(x) == np.shape(p) == np.shape(start) and np.shape(step_size) == (),
            "propose takes one state, a momentum of the same shape, and one number as step size.",
        )
        # A late digit of the momentum chooses ΔH.
        error = _ENERGY_ERRORS[int(abs(p[0]) * 1e4) % len(_ENERGY_ERRORS)]
        end = x + step_size * p + 1
        calls.append((np.array(x), np.array(p), step_size, end.copy(), error))
        return end, error

    box = judge.black_box(record, "propose")

    def propose(x: Array, p: Array, step_size: float) -> Any:
        """Accept the project's names for the arguments, which a black box does not."""
        return box(x, p, step_size)

    result = judge.call(propose, np.array(start), epsilon, n, rng)
    judge.require(
        isinstance(result, tuple | list) and len(result) == 2,
        "It must return 2 things: `return states, errors`.",
    )
    judge.require(len(calls) == n, f"It called propose {len(calls):,} times, and n is {n:,}.")
    x, p, sizes, ends, errors = map(np.array, zip(*calls, strict=True))
    rows = len(list(result[0])) if np.iterable(result[0]) else n
    judge.require(rows >= n, f"It returned only {rows:,} states. {_REPEAT}")
    judge.require(rows == n, f"It returned {rows:,} states, and n is {n:,}. Leave out the start.")
    states = judge.numbers(result[0], x.shape)
    before = np.vstack([start, states[:-1]])
    accepted = (states == ends).all(axis=1)
    judge.require(
        (accepted | (states == before).all(axis=1)).all() and np.array_equal(x, before),
        "Each trajectory must begin at the current state. The next state is then its end, or the "
        "current state again. Record the state after each test, and leave out the start.",
    )
    judge.require(
        np.array_equal(result[1], errors),
        "Its second result must hold the ΔH of all n trajectories in order, accepted or not.",
    )
    return states, p, sizes, errors, accepted
