"""The checked parts of project 12: the price of an Asian option, with less variance."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from ...core.variance_reduction import antithetic_step, control_step, sobol_points
from ...safeguards.arguments import Array
from ..judging import Case, Judge
from ..variance_reduction import recorded
from . import reference


def option_payoffs(judge: Judge) -> None:
    """``answer(W, t, spot, strike, r, sigma)``: the discounted arithmetic and geometric payoffs."""

    def generate(case: Case) -> Any:
        t, spot = np.cumsum(case.array(case.size(1, 12), 0.1, 2)), case.number(20, 200)
        return t, spot, spot - case.number(-5, 15), case.number(0, 0.1), case.number(0.05, 0.5)

    rng = judge.rng()
    examples = (
        (np.arange(1, 13) / 12, 100.0, 100.0, 0.05, 0.2),
        (np.array([0.5, 1, 3]), 40.0, 35.0, 0.1, 0.6),
        (np.arange(1, 251) / 125, 5000.0, 5200.0, 0.02, 0.3),
    )
    for t, spot, strike, r, sigma in judge.cases(examples, generate):
        W = np.cumsum(rng.normal(0, np.sqrt(np.diff(t, prepend=0)), (40, len(t))), axis=1)
        result = judge.call(W, t, spot, strike, r, sigma)
        seen = np.array(judge.several(result, arithmetic=(40,), geometric=(40,)))
        expected, wrong = reference.option_payoffs(W, t, spot, strike, r, sigma)
        if (close := np.isclose(seen, expected, 1e-6, 1e-9 * spot)).all():
            continue
        kind, i = np.unravel_index(close.argmin(), close.shape)
        hint = judge.diagnose(wrong, partial(np.allclose, seen))
        what = f"The {('arithmetic', 'geometric')[kind]} payoff of path {i} is"
        judge.compare(what, seen[kind, i], expected[kind, i], advice=hint)


def option_matrices(judge: Judge) -> None:
    """``answer(t)``: two square roots of min(t_i, t_j), by steps and by principal components."""
    examples = np.arange(1, 13) / 12, np.array([0.5, 0.7, 2, 4.5]), np.array([1.0, 9.0])
    for t in judge.cases(examples, lambda case: np.cumsum(case.array(case.size(1, 15), 0.1, 3))):
        shape, covariance = (len(t), len(t)), np.minimum.outer(t, t)
        steps, components = judge.several(judge.call(t), steps=shape, components=shape)
        for name, A in (("steps", steps), ("components", components)):
            turned = " Is it transposed?" if np.allclose(A.T @ A, covariance) else ""
            judge.require(
                np.allclose(A @ A.T, covariance),
                f"With A = {name}, A Aᵀ is not the covariance min(t_i, t_j).{turned}",
            )
        judge.require(
            np.allclose(steps, np.tril(abs(steps))),
            "In `steps`, W at a date must be the sum of the steps up to that date.",
        )
        lengths = components.T @ components
        judge.require(
            np.allclose(lengths, np.diag(lengths.diagonal())),
            "The columns of `components` are not at right angles to each other, so they are not "
            "eigenvectors.",
        )
        judge.require(
            (np.diff(lengths.diagonal()) < 0).all(),
            "The longest column of `components` must come first. Check the order that eigh uses.",
        )


def option_price(judge: Judge) -> None:
    """``answer(f, D, known, pairs, n, rng)``: the mean of f's first output, and its error."""
    judge.forbid(antithetic_step, control_step)

    def centred(z: Array) -> tuple[Array, Array]:
        y, c = _two_payoffs(z)
        return y, c - 0.3

    cases = (3, None, False), (2, None, True), (4, 0.3, False), (5, 0.3, True), (3, 0, False)
    for D, known, pairs in cases:
        model = centred if known == 0 else _two_payoffs
        f, take = recorded(judge, model, "f")
        n = 2 * judge.scaled(1000, least=500)
        arguments = f, D, known, pairs, n
        result = judge.call(*arguments, judge.rng())
        estimate, stderr = judge.several(result, estimate=(), stderr=())
        z = take()
        judge.require(
            z.size == n * D,
            f"It gave f {z.size / D:,.10g} rows of {D} numbers, not {n:,}."
            + (" An antithetic pair costs two rows." if pairs else ""),
        )
        z = z.reshape(n, D)
        z = z[z[:, 0].argsort()]
        judge.require(
            np.allclose(z, -z[::-1]) == pairs,
            "The rows must form antithetic pairs, z and −z, if and only if `pairs` is true.",
        )
        free = z[n // 2 :] if pairs else z
        for what, x, law in (
            ("Its rows' squared lengths", np.sum(free**2, axis=1), stats.chi2(D)),
            ("The sizes of its rows' sums", abs(free.sum(axis=1)), stats.halfnorm(0, math.sqrt(D))),
        ):
            message = f"{what} are not those of {D} independent standard normals."
            judge.test(stats.kstest(x, law.cdf).pvalue, message)

        halves = np.array(model(z))
        y, c = (halves + halves[:, ::-1])[:, : n // 2] / 2 if pairs else halves
        beta = 0 if known is None else np.cov(y, c)[0, 1] / c.var(ddof=1)
        control_error, left = c.mean() - (known or 0), (y - beta * c).std(ddof=1)
        expected = y.mean() - beta * control_error
        unused = "A known mean of 0 is not None." if known == 0 else "Is `known` used?"
        mistakes = {
            f"Nothing has been corrected. {unused}": y.mean(),
            "The correction has the wrong sign.": y.mean() + beta * control_error,
            "That has β = 1. Fit the coefficient.": y.mean() - control_error,
            "Fit the coefficient to the pair means, and not to the single values.": (
                y.mean() - np.polyfit(halves[1], halves[0], 1)[0] * control_error
            ),
        }
        # A slope that mixes the divisors n and n − 1 is as good, and moves the correction by 1/n.
        rtol = 1e-7 + 0.005 * abs(beta * control_error / expected)
        judge.compare(
            "Its estimate is", estimate, expected, {} if known is None else mistakes, rtol=rtol
        )
        mistakes = {
            "How many pair means are there?": left / math.sqrt(n),
            "That is the standard error without the control variate.": y.std(ddof=1)
            / math.sqrt(len(y)),
            "The two values in an antithetic pair are not independent draws.": halves[0].std()
            / math.sqrt(n),
        }
        judge.compare("Its standard error is", stderr, left / len(y) ** 0.5, mistakes, rtol=0.04)
    _require_the_generator(judge, f, 3, None, False, 10)


def option_sobol_price(judge: Judge) -> None:
    """``answer(f, D, m, repeats, rng)``: the same, from scrambles of 2**m Sobol points."""
    judge.forbid(sobol_points)
    f, take = recorded(judge, _two_payoffs, "f")
    for D, m, repeats in ((6, 7, 3), (2, 4, 10)):
        n, result = 2**m, judge.call(f, D, m, repeats, judge.rng())
        estimate, stderr = judge.several(result, estimate=(), stderr=())
        z = take()
        judge.require(
            z.size == repeats * n * D,
            f"It gave f {z.size / D:,.10g} rows of {D} numbers, not {repeats} times {n}.",
        )
        z = z.reshape(repeats, n, D)
        judge.require(z.min() < 0, "f needs normals, but it was given the uniforms themselves.")
        u = special.ndtr(z)
        # The first two coordinates also put one point in each of 4 × n/4 boxes.
        slices = u.argsort(axis=1).argsort(axis=1)
        boxes = np.sort(slices[..., 0] // (n // 4) * (n // 4) + slices[..., 1] // 4)
        judge.require(
            _is_stratified(u) and (boxes == np.arange(n)).all(),
            f"Each group of {n} rows must be the normal quantiles of one set of Sobol points.",
        )
        judge.require(
            np.ptp(u[..., 0].min(axis=1)) > 0,
            "Every repeat has the same points. Each needs a scramble of its own, from `rng`.",
        )
        # Two scrambles fill each other's gaps with probability 2⁻⁸ in each of six coordinates.
        judge.require(
            m < 7 or not _is_stratified(u[:2].reshape(1, 2 * n, D)),
            "The second repeat continues the first one's sequence, so they are not independent.",
        )
        y = _two_payoffs(z)[0]
        means, root = y.mean(axis=1), math.sqrt(repeats)
        mistakes = {"That is the mean of f's second output.": _two_payoffs(z)[1].mean()}
        judge.compare("Its estimate is", estimate, y.mean(), mistakes)
        mistakes = {
            "Sobol points are not independent draws.": y.std(ddof=1) / math.sqrt(y.size),
            "That is the standard deviation of one repeat, not of their mean.": means.std(ddof=1),
            "Use the sample standard deviation, with ddof=1.": means.std() / root,
        }
        judge.compare("Its standard error is", stderr, means.std(ddof=1) / root, mistakes)
    _require_the_generator(judge, f, 3, 3, 2)


def _two_payoffs(z: Any) -> tuple[Array, Array]:
    """Return two bounded, correlated functions of each row. The second has mean 0.3."""
    first, last = np.arctan(z[..., 0]), np.arctan(z[..., -1])
    control = 0.3 + first + np.cos(2 * np.pi * special.ndtr(z[..., 1]))
    return 5 + 2 * control + 1.5 * first + 0.5 * last**2, control


def _is_stratified(u: Array) -> bool:
    """Say whether each run of n points has one value in each of n slices of every axis."""
    n = u.shape[1]
    return bool((abs(n * np.sort(u, axis=1) - np.arange(n)[:, None] - 0.5) < 0.5 + 1e-6).all())


def _require_the_generator(judge: Judge, *args: Any) -> None:
    def price(rng: np.random.Generator) -> Any:
        return judge.call(*args, rng)[0]

    judge.reproducible(tries=1, through=price)
    judge.require(
        price(np.random.default_rng(0)) != price(np.random.default_rng(1)),
        "Its result must depend on the `rng` that is passed in, and on no other random numbers.",
    )
