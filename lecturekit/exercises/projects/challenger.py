"""The checked parts of project 7: the Challenger's O-rings, by importance sampling."""

import math
from typing import Any

import numpy as np
from scipy import special, stats

from ...core.gradient_descent import gradient_descent
from ...core.importance import (
    effective_sample_size,
    importance_step,
    normalized_weights,
    self_normalized_mean,
)
from ...safeguards.arguments import Array, Function
from ..judging import Case, Judge, compare_log_density
from . import reference

_LIBRARY = importance_step, normalized_weights, self_normalized_mean, effective_sample_size


def challenger_log_posterior(judge: Judge) -> None:
    """``answer(theta, x, y, s)``: ln f at each row of theta, up to a constant."""

    def generate(case: Case) -> Any:
        theta, x = case.array((case.size(2, 6), 2), -4, 4), case.array(case.size(1, 30), -3, 3)
        return theta, x, case.rng.integers(0, 2, len(x)), case.number(0.5, 10)

    near = np.array([[0, 0], [-1, -2], [0.5, 1.5], [2, -0.3], [-3, 0.7]])
    far = np.array([[0, 0], [900, -2000], [-1500, 40]], dtype=float)
    examples = [
        (theta, judge.rng().normal(size=flights), np.arange(flights) % 3 // 2, s)
        for theta, flights, s in ((near, 23, 5.0), (near[:2], 8, 1.5), (far, 12, 10.0))
    ]
    for theta, x, y, s in judge.cases(examples, generate):
        hint = "With z in the thousands, exp(z) overflows and p rounds to 0 or 1. Use logarithms."
        seen = judge.numbers(
            judge.call(theta, x, y, s), (len(theta),), hint if theta is far else ""
        )
        expected, slips = reference.challenger_log_posterior(theta, x, y, s)
        rows = [f"row {i} of theta" for i in range(len(theta))]
        compare_log_density(judge, rows, seen, expected, slips, one_call=True)


def challenger_laplace(judge: Judge) -> None:
    """``answer(log_f)``: the mode, and minus the inverse Hessian there, in 2,000 evaluations."""
    judge.forbid(gradient_descent)

    def generate(case: Case) -> Any:
        # The axes are correlated, so that every entry of the covariance can be found to 2%.
        shear = case.choice([-1, 1]) * case.number(0.3, 0.7)
        rows = np.array([[1, shear], [0, 0.8]]) * case.array(2, 0.6, 1.1)
        return case.array(2, -2, 2), rows, case.number(-40, 0)

    examples = (
        ([1.3, -0.8], [[1.0, 0.4], [-0.2, 0.7]], 0),
        ([-1.7, 2.1], [[0.5, -0.6], [0.3, 1.1]], -40),
    )
    for centre, rows, level in judge.cases(examples, generate):
        mode, A = np.array(centre), np.array(rows)
        log_f = _on_rows(judge, _skewed(mode, A, level))
        m, cov = judge.several(judge.call(log_f), mode=(2,), covariance=(2, 2))
        judge.limit(log_f, 2000)
        advice = "Remember that optimize.minimize looks for a minimum."
        if abs(m - mode).max() < 0.5:
            advice = (
                "That is near the mode. Let the search go on for longer, or use another method."
            )
        judge.compare("Its mode has", m, mode, rtol=0, atol=0.01, advice=advice)
        H = -A.T @ A
        expected = -np.linalg.inv(H)
        slips = {
            "The matrix of second derivatives has not been inverted.": -H,
            "A variance cannot be negative: check the sign.": -expected,
            "That inverts each entry. The matrix must be inverted as a whole.": -1 / H,
            "The mixed derivative is missing.": np.diag(-1 / H.diagonal()),
            "Check the 4 in the denominator.": expected / 4,
        }
        judge.compare("Its covariance has", cov, expected, slips, rtol=0.02)


def challenger_weighted_draws(judge: Judge) -> None:
    """``answer(log_f, g, n, rng)``: n draws of g in the plane, and their normalised weights."""
    judge.forbid(*_LIBRARY)
    centre, cov = np.array([0.5, -1.0]), np.array([[2, 0.6], [0.6, 1]])
    normal, student = stats.multivariate_normal(centre, cov), stats.multivariate_t(centre, cov, 5)

    def run(g: Any, n: int, rng: np.random.Generator, level: float = 0, wall: float = 99) -> Array:
        def shape(theta: Array) -> Array:
            a, b = np.moveaxis(theta, -1, 0)
            return np.where(a < wall, level - np.hypot(1, a - b) - np.hypot(1, b), -np.inf)

        log_f = _on_rows(judge, shape)
        result = judge.call(log_f, g, n, rng)
        judge.require(
            not (level and isinstance(result, tuple) and np.isnan(result[-1]).any()),
            f"The weights are NaN. Here ln f is near {level}: what does np.exp return for that? If "
            "you subtract something first, remember that ln f is -inf at some draws.",
        )
        theta, w = judge.several(result, draws=(n, 2), weights=(n,))
        judge.limit(log_f, n, "Each draw needs one evaluation.", exactly=True)
        judge.compare("The weights sum to", w.sum(), 1)
        top, bottom = shape(theta), g.logpdf(theta)
        if not np.allclose(w, special.softmax(top - bottom), rtol=1e-5):
            slips = {
                "They follow f alone: the proposal's density is missing.": top,
                "They subtract g from ln f. Subtract ln g instead.": top - g.pdf(theta),
                "They follow g/f instead of f/g.": bottom - top,
            }
            hint = judge.diagnose(slips, lambda logs: np.allclose(w, special.softmax(logs)))
            judge.fail(f"The weights are not proportional to f/g at the draws. {hint}".strip())
        return theta

    run(normal, 7, judge.rng())
    run(student, 2, judge.rng(), wall=np.inf)
    for level in (-2000, 2000):
        run(student, 60, judge.rng(), level, wall=1.5)
    judge.reproducible(normal, 9, tries=1, through=run)
    size = judge.scaled(4000, least=400)
    for g, squared_distance in ((normal, stats.chi2(2)), (student, stats.f(2, 5, scale=2))):
        gaps = np.concatenate([run(g, size, judge.rng()) for _ in range(5)]) - centre
        distances = np.sum(gaps @ np.linalg.inv(cov) * gaps, axis=1)
        judge.fit(distances, squared_distance, what="The draws' squared distances from g's centre")


def challenger_summarise(judge: Judge) -> None:
    """``answer(values, w_bar)``: the self-normalised estimate, its standard error, and the ESS."""
    judge.forbid(*_LIBRARY)

    def generate(case: Case) -> Any:
        n = case.size(2, 100)
        return case.array(n, -5, 9), case.array(n, 0, 3) + (np.arange(n) < 2)

    rng, examples = judge.rng(), []
    for n in (200, 500):
        values = rng.normal(3, 2, n)
        examples.append((values, np.exp(values / 2 + rng.normal(size=n)) * (np.arange(n) > 4)))
    for values, weights in judge.cases(examples, generate):
        w, n = weights / weights.sum(), len(values)
        estimate, stderr, ess = judge.several(judge.call(values, w), estimate=(), stderr=(), ess=())
        means, errors, sizes = reference.challenger_summarise(values, w)
        judge.compare("Its estimate is", estimate, *means)
        # A factor of √(n / (n − 1)) is as right as none.
        judge.compare("Its standard error is", stderr, *errors, rtol=1 / n, atol=1e-7)
        judge.compare("Its ESS is", ess, *sizes)


def _on_rows(judge: Judge, log_f: Function) -> Any:
    """Return a black box that refuses a bare point, as the student's own target will."""

    def checked(theta: Array) -> Array:
        if np.shape(theta)[1:] != (2,):
            raise ValueError(
                f"log_f takes an array of shape (n, 2), and was given shape {np.shape(theta)}. "
                "For one point, use log_f(np.array([point]))[0]."
            )
        return log_f(theta)

    return judge.black_box(checked, "log_f", width=2)


def _skewed(mode: Array, A: Array, level: float) -> Function:
    """Return a skewed log density with this mode, at which its Hessian is −AᵀA."""

    def log_f(theta: Array) -> Array:
        t = (theta - mode) @ A.T
        # Each term has slope 0 and second derivative −1 at t = 0, and is concave everywhere.
        return level + np.sum(t - 4 * np.logaddexp(math.log(3), t) - t**2 / 8, axis=-1)

    return log_f
