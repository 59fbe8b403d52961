"""The exercises of lecture 14, Langevin and Hamiltonian Monte Carlo.

An answer is given its random numbers as arguments, so every check here compares exact values.
Positions and momenta are always floats, so that an answer may update a copy of them in place.
"""

from typing import Any

import numpy as np

from ..core.hamiltonian import hamiltonian_walk, langevin_step, leapfrog
from ..safeguards.arguments import Array, Function
from .judging import Case, Judge

LIBRARY = hamiltonian_walk, langevin_step, leapfrog


def hamiltonian_ring_gradient(judge: Judge) -> None:
    """``answer(x, r, w)``: the gradient of −(‖x‖ − r)² / (2w²) at each row of x."""
    judge.keep_arguments()

    def generate(case: Case) -> Any:
        shape = case.size(1, 6), case.size(1, 5)
        x = case.array(shape, 0.5, 4) * case.rng.choice([-1.0, 1.0], shape)
        return x, case.number(1, 5), case.number(0.2, 3)

    examples = (
        (np.array([[3.0, 4.0], [0.0, -1.0]]), 2.0, 0.4),
        (judge.rng().standard_normal((5, 3)), 1.5, 0.2),
    )
    for x, r, w in judge.cases(examples, generate):
        norm = np.linalg.norm(x, axis=1, keepdims=True)
        expected = (r / norm - 1) * x / w**2
        with np.errstate(divide="ignore", invalid="ignore"):
            by_columns = (r / np.linalg.norm(x, axis=0) - 1) * x / w**2
        mistakes = {
            "The sign is wrong. That is the gradient of the potential energy, -ln f.": -expected,
            "Check the chain rule. What is the gradient of ‖x‖ itself?": expected * norm,
            "The denominator of ln f holds w², and not w.": expected * w,
            "The factor 2 from the square cancels the 2 in the denominator.": expected / 2,
            "That uses one norm for the whole array. Each row needs its own.": (
                (r / np.linalg.norm(x) - 1) * x / w**2
            ),
            "That uses the norms of the columns. Each point is a row.": by_columns,
        }
        if x.shape[0] == x.shape[1]:  # for other shapes, this mistake usually raises an error
            hint = "The norms must be a column, with one for each row of x. Use keepdims=True."
            mistakes[hint] = (r / norm.T - 1) * x / w**2
        judge.value(expected, x, r, w, atol=1e-7, mistakes=mistakes)


def hamiltonian_sgld_bug(judge: Judge) -> None:
    """``answer(theta, batch, n, s, epsilon, z)``: one SGLD step for a Poisson log rate."""
    judge.keep_arguments()
    judge.forbid(*LIBRARY)

    def generate(case: Case) -> Any:
        batch = case.rng.poisson(4, case.size(1, 12))
        n = len(batch) + case.size(0, 200)
        theta, z = case.number(-1, 3), case.number(-2, 2)
        return theta, batch, n, case.number(0.5, 4), case.number(0.02, 0.3), z

    examples = (
        (1.0, np.array([4, 7, 5]), 20, 0.5, 0.1, 0.3),
        (-0.5, np.array([0, 2, 1, 0, 1]), 400, 2.0, 0.05, -1.2),
    )
    for theta, batch, n, s, epsilon, z in judge.cases(examples, generate):
        total, prior, scale = np.sum(batch - np.exp(theta)), -theta / s**2, n / len(batch)
        gradients = {
            "The prior still counts n times. How often does it appear in ln f?": (
                scale * total + n * prior
            ),
            "The prior is multiplied by n/B. Only the sum over the data needs that factor.": (
                scale * (total + prior)
            ),
            "The prior is missing.": scale * total,
            "The prior has variance s², and not s.": scale * total + prior * s,
            "The prior's term has the wrong sign.": scale * total - prior,
            "The sum over the batch must estimate the sum over all n counts.": total + prior,
            "That has the mean over the data, and ln f has their sum.": total / len(batch) + prior,
            "The sum over the batch is multiplied by n, and not by n/B.": n * total + prior,
        }
        rest, eta = theta + epsilon * z, epsilon**2 / 2
        mistakes = {hint: rest + eta * gradient for hint, gradient in gradients.items()}
        expected = rest + eta * (scale * total + prior)
        mistakes["The noise εz is missing."] = expected - epsilon * z
        judge.value(expected, theta, batch, n, s, epsilon, z, atol=1e-9, mistakes=mistakes)


def hamiltonian_u_turn(judge: Judge) -> None:
    """``answer(gradient, x, p, epsilon, most)``: the leapfrog steps until the first U-turn."""
    judge.keep_arguments()
    judge.forbid(*LIBRARY)

    def generate(case: Case) -> Any:
        D = case.size(1, 5)
        x, p = case.array(D, -3, 3), case.array(D, -2, 2)
        return x.astype(float), p.astype(float), case.number(0.05, 0.4), case.size(1, 90)

    examples = (
        (np.array([2.0, -1.0]), np.array([-0.5, 1.0]), 0.1, 200),
        (np.array([1.0, 0.5, -2.0]), np.array([1.0, -1.5, 0.3]), 0.3, 100),
        (np.array([-2.0, 1.0]), np.array([1.0, 1.0]), 0.05, 4),
    )
    for x, p, epsilon, most in judge.cases(examples, generate):
        _, gradient = _target(len(x))
        xs, ps = map(np.array, zip(*leapfrog(gradient, x, p, epsilon, most), strict=True))
        halfway = ps - epsilon / 2 * gradient(xs)
        expected = _first_negative(xs - x, ps)
        mistakes = {
            "Measure the position from the start, and not from the origin.": (
                _first_negative(xs, ps)
            ),
            "Use the current momentum in the test, and not the first.": _first_negative(xs - x, p),
            "Make the test after the second half step for the momentum.": (
                _first_negative(xs - x, halfway)
            ),
            "That is one too few. Count the step after which the test first holds.": expected - 1,
            "That is one too many.": expected + 1,
        }
        boxed = judge.black_box(gradient, "gradient")
        seen = judge.numbers(judge.call(boxed, x, p, epsilon, most), ())
        judge.require(seen <= most, f"It returned {seen:g}, but it may take only {most} steps.")
        advice = (
            "Does each leapfrog step have two half steps for the momentum, with a plus sign? "
            "Does the test use the dot product, which is a sum over all the coordinates?"
        )
        judge.compare("It returned", seen, expected, mistakes, advice=advice)


def hamiltonian_masses(judge: Judge) -> None:
    """``answer(log_f, gradient, x, m, epsilon, L, z, u)``: one HMC step with masses m."""
    judge.keep_arguments()
    judge.forbid(*LIBRARY)

    def generate(case: Case) -> Any:
        D = case.size(1, 5)
        x, m, z = case.array(D, -2, 2), case.array(D, 0.5, 9), case.array(D, -2, 2)
        x, m, z = np.array([x, m, z], dtype=float)
        return x, m, case.number(0.3, 0.9), case.size(1, 8), z

    examples = (
        (np.array([0.5, 0.0]), np.array([4.0, 0.5]), 0.8, 3, np.array([1.0, -1.5])),
        (np.array([0.0, 1.0, 0.5]), np.array([0.5, 2.0, 9.0]), 0.9, 1, np.array([2.0, 0.5, -1.0])),
    )
    for x, m, epsilon, L, z in judge.cases(examples, generate):
        log_f, gradient = _target(len(x))
        boxes = judge.black_box(log_f, "log_f"), judge.black_box(gradient, "gradient")
        arguments = *boxes, x, m, epsilon, L, z
        # In terms of p / √m, masses are the same as a step size for each coordinate.
        root = np.sqrt(m)
        y, z_end = _end(gradient, x, z, epsilon / root, L)
        slips = {
            "The momentum has variance m. So what must multiply z?": (z / root, epsilon / root),
            "The momentum has variance m, and not standard deviation m.": (
                z * root,
                epsilon / root,
            ),
            "The momentum has variance m, and not 1/m.": (z / m, epsilon / root),
            "The position moves with the velocity p/m, and not with p.": (z * root, epsilon),
            "The masses were not used.": (z, epsilon),
        }
        mistakes = {hint: _end(gradient, x, *slip, L)[0] for hint, slip in slips.items()}
        mistakes["It stayed at x, although u is tiny. Check the test, and use logarithms."] = x
        seen = judge.numbers(judge.call(*arguments, 1e-200), x.shape)
        advice = "Check the leapfrog steps. Are there L of them, each with two half steps for p?"
        judge.compare("It returned", seen, y, mistakes, atol=1e-9, advice=advice)

        alpha = min(1, np.exp(log_f(y) - log_f(x) - (z_end @ z_end - z @ z) / 2))
        for u in (0.999 * alpha, 1.001 * alpha):
            if u < 1:
                seen = judge.numbers(judge.call(*arguments, u), x.shape)
                wanted, action = (y, "accept") if u < alpha else (x, "reject")
                judge.require(
                    np.allclose(seen, wanted, atol=1e-8),
                    f"The trajectory is right, but with this u the step should {action} it. Is the "
                    "kinetic energy the sum of p²/(2m)? Is the test u < exp(-ΔH), with ΔH the new "
                    "energy minus the old? Does a rejection return the old x?",
                )


def _target(D: int) -> tuple[Function, Function]:
    """Return ln f and its gradient, for a point or rows. The gradient is bounded."""
    rng = np.random.default_rng(D)
    A, centre = np.eye(D) + rng.uniform(-0.4, 0.4, (D, D)), rng.uniform(0.2, 0.8, D)

    def log_f(x: Array) -> Any:
        return -2000 - 2 * np.sum(np.hypot(1, (x - centre) @ A), axis=-1)

    def gradient(x: Array) -> Array:
        v = (x - centre) @ A
        return -2 * (v / np.hypot(1, v)) @ A.T

    return log_f, gradient


def _end(gradient: Function, x: Array, p: Array, epsilon: Any, L: int) -> tuple[Array, Array]:
    return list(leapfrog(gradient, x, p, epsilon, L))[-1]


def _first_negative(a: Array, b: Array) -> int:
    """Return the number of the first row with a negative dot product, or of the last row."""
    negative = np.sum(a * b, axis=1) < 0
    return int(negative.argmax()) + 1 if negative.any() else len(a)
