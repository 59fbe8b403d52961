"""The exercises of lecture 13, Metropolis–Hastings.

A chain's states are dependent, so the usual tests of a sampler do not apply to them. These checks
test independent chains, or each step against its exact law given the state before it.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from ..core.metropolis import autocorrelation, metropolis_walk, within_and_total
from ..safeguards.arguments import Array, Function
from .judging import Case, Judge, statistics, told_apart

LIBRARY = metropolis_walk, autocorrelation, within_and_total


def metropolis_matrix(judge: Judge) -> None:
    """``answer(f, G)``: the Metropolis–Hastings transition matrix, for proposals G[x, y]."""
    judge.keep_arguments()
    judge.forbid(*LIBRARY)

    def generate(case: Case) -> Any:
        k = case.size(2, 6)
        G = case.array((k, k), 0, 3) + np.roll(np.eye(k), 1, axis=1)
        return case.array(k, 1, 9), G / G.sum(axis=1, keepdims=True)

    rng = judge.rng()
    others = (1 - np.eye(3)) / 2
    lopsided = np.array([[0, 0.8, 0.2], [0.5, 0, 0.5], [0.1, 0.9, 0]])
    line = np.array([[0, 4, 0, 0], [1, 1, 2, 0], [0, 3, 0, 1], [1, 0, 1, 2]]) / 4
    examples = (
        (np.array([0.2, 0.5, 0.3]), others),
        (np.array([2.0, 1.0, 5.0]), lopsided),
        (40 * rng.random(5) + 1, rng.dirichlet(np.ones(5), 5)),
        (np.array([3.0, 1.0, 4.0, 2.0]), line),
    )
    for f, G in judge.cases(examples, generate):
        ratio = f / f[:, None]
        moves = np.minimum(G, ratio * G.T)
        upside_down = np.divide(G, G.T, out=np.ones_like(G), where=G.T > 0)
        mistakes = {
            "The rows do not sum to 1. Where is the chain after a rejection?": moves,
            "The rows and the columns are exchanged: T[x, y] is from x to y.": _staying(moves).T,
            "That is right only if G is symmetric.": _staying(G * ratio.clip(max=1)),
            "The Hastings ratio is inverted.": _staying(G * (ratio * upside_down).clip(max=1)),
            "The ratio f[y] / f[x] is inverted.": _staying(np.minimum(G, ratio.T * G.T)),
            "The rows were rescaled to sum to 1. A rejected proposal is not tried again.": (
                moves / moves.sum(axis=1, keepdims=True)
            ),
            "A proposal of x itself also leaves the chain at x.": (
                _staying(moves) - np.diag(G.diagonal())
            ),
        }
        judge.value(_staying(moves), f, G, mistakes=mistakes)


def metropolis_boundary_bug(judge: Judge) -> None:
    """``answer(log_f, x, s, rng)``: one step of size s for each chain in x, on x > 0."""
    judge.keep_arguments()
    judge.forbid(*LIBRARY)

    def stepped(log_f: Any, x: Array, s: float, rng: np.random.Generator) -> Array:
        return judge.numbers(judge.call(log_f, x, s, rng), x.shape)

    for shape, scale, s, level in ((1, 1.0, 1.0, 0), (2, 0.2, 0.5, -2000)):
        target = stats.gamma(shape, scale=scale)
        log_f = judge.black_box(_log_gamma(shape, scale, level), "log_f")
        x = target.rvs(50, random_state=judge.rng())
        stepped(log_f, x, s, judge.rng())
        judge.reproducible(log_f, x, s)

        # So far from 0, all correct versions of the step have the same distribution.
        n, far = judge.scaled(10_000, least=2000), 30 * s
        jumps = stepped(log_f, np.full(n, far), s, judge.rng()) - far
        z = (np.arange(-8000, 8000) + 0.5) / 1000
        probability = (
            stats.norm.pdf(z) / 1000 * np.exp(np.minimum(0, log_f(far + s * z) - log_f(far)))
        )
        hint = (
            "Far from 0 the faulty step was right. Does each chain get one normal proposal and a "
            "uniform of its own, and does the test use logarithms?"
        )
        for words, seen, expected in (
            ("stayed where they were", jumps == 0, 1 - probability.sum()),
            ("moved up", jumps > 0, probability[z > 0].sum()),
            ("moved down by more than s", jumps < -s, probability[z < -1].sum()),
        ):
            judge.proportion(seen, expected, f"chains at x = {far:g} {words}", hint)

        # Exact, independent draws stay so after any number of right steps.
        x = target.rvs(judge.scaled(20_000, least=4000), random_state=judge.rng())
        for _ in range(4):
            x = stepped(log_f, x, s, judge.rng())
            judge.require(x.min() > 0, f"A chain moved to {x.min():.3g}, where f is zero.")
        what = "chains that began as exact draws are in the target's lowest fifth after four steps"
        hint = "Near 0, is a move from x to y proposed as often as the move back?"
        judge.proportion(x < target.ppf(0.2), 0.2, what, hint)
        judge.fit(x, target, what="Four steps from exact draws")


def metropolis_independence(judge: Judge) -> None:
    """``answer(log_f, g, start, n, rng)``: the n states after `start`, with proposals from g."""
    judge.keep_arguments()
    judge.forbid(*LIBRARY)
    for shape, scale, wider, level in ((1, 1.0, 2.5, 0), (3, 2.0, 3.0, -2000)):
        f, g = stats.gamma(shape, scale=scale), stats.gamma(shape, scale=wider * scale)
        log_f = judge.black_box(_log_gamma(shape, scale, level), "log_f")

        def path(start: float, n: int, rng: Any, log_f: Any = log_f, g: Any = g) -> Array:
            return np.append(start, judge.numbers(judge.call(log_f, g, start, n, rng), (n,)))

        once = path(1, 30, np.random.default_rng(0))
        judge.require(
            (once == 1).all() or (once != once.round()).any(),
            "Every state is a whole number. Has the array taken the integer type of `start`?",
        )
        judge.reproducible(1, 30, tries=1, through=path)
        # The weight f/g falls as x grows, so from far out every proposal is accepted.
        judge.require(
            path(far := float(g.isf(1e-13)), 1, judge.rng())[1] != far,
            "The first state is the start, but from this start every proposal should be accepted. "
            "Return the states after each step, and compare f and g in logarithms.",
        )
        n = judge.scaled(3000, least=400)
        paths = [path(float(f.ppf(q)), n, judge.rng()) for q in (0.1, 0.4, 0.6, 0.9)]
        x, y = np.concatenate([p[:-1] for p in paths]), np.concatenate([p[1:] for p in paths])
        judge.require(y.min() > 0, f"The chain moved to {y.min():.3g}, where f is zero.")
        judge.require(
            (x == y).any(), "No state repeats the one before. What is recorded after a rejection?"
        )
        u = _ranks_of_steps(x, y, f, g, judge.rng())
        mistakes = {"Is the Hastings ratio missing?": 0, "Is the Hastings ratio inverted?": 1}
        hint = judge.diagnose(mistakes, partial(_steps_fit, paths, f, g, judge.rng()))
        advice = (
            "Check the ratio. Does each step have a uniform of its own, and does the current "
            "state's weight change only on acceptance?"
        )
        seen, wanted = told_apart(y.mean(), f.mean(), 3)
        judge.test(
            _uniformity(u),
            f"The steps do not follow the acceptance rule. The states have mean {seen}, and the "
            f"target's mean is {wanted}.\n{hint or advice}",
        )
        # A chain that ignores its start would hide that in a long run.
        near = np.full(judge.scaled(150, least=60), f.ppf(0.02))
        after = np.array([path(start, 1, judge.rng())[1] for start in near])
        judge.test(
            _uniformity(_ranks_of_steps(near, after, f, g, judge.rng())),
            "The first step does not follow the acceptance rule. Does the chain begin at `start`, "
            "with the weight of that point?",
        )


def metropolis_batch_means(judge: Judge) -> None:
    """``answer(chain, batches)``: the standard error of the mean by batches, and the ESS."""
    judge.keep_arguments()
    judge.forbid(*LIBRARY)

    def generate(case: Case) -> Any:
        batches, length = case.size(2, 12), case.size(1, 30)
        chain = case.array(batches * length + case.size(0, batches - 1), 0, 9)
        chain[-length:] += 10  # so that the batches' means are not all equal
        return chain, batches

    examples = [
        (5 + np.convolve(judge.rng().standard_normal(n + 9), np.ones(10), "valid"), batches)
        for n, batches in ((600, 20), (12, 3), (1000, 8), (107, 10))
    ]
    for chain, batches in judge.cases(examples, generate):
        kept = chain[len(chain) % batches :]
        means = kept.reshape(batches, -1).mean(axis=1)
        expected = stats.sem(means)
        slips = {
            "That is the standard error of independent draws.": stats.sem(kept),
            "The divisor of the batch means' variance is one less than their number.": (
                means.std() / math.sqrt(batches)
            ),
            "That is the standard deviation of one batch mean.": means.std(ddof=1),
            "A batch must be a run of consecutive states.": (
                stats.sem(kept.reshape(-1, batches).mean(axis=0))
            ),
            "Drop the extra states from the beginning of the chain, and not from the end.": (
                stats.sem(chain[: len(kept)].reshape(batches, -1).mean(axis=1))
            ),
        }
        stderr, ess = judge.several(judge.call(chain, batches), stderr=(), ess=())
        judge.compare("Its standard error is", stderr, expected, slips, rtol=1e-5)
        advice = (
            "How many independent draws with the sample variance of the kept states would have "
            "this standard error?"
        )
        judge.compare("Its ESS is", ess, kept.var(ddof=1) / expected**2, rtol=1e-5, advice=advice)


def _staying(moves: Array) -> Array:
    return moves + np.diag(1 - moves.sum(axis=1))


def _log_gamma(shape: float, scale: float, level: float) -> Function:
    def log_f(x: Any) -> Any:
        return np.where(x > 0, level + (shape - 1) * np.log(abs(x)) - x / scale, -np.inf)[()]

    return log_f


def _ranks_of_steps(x: Array, y: Array, f: Any, g: Any, rng: np.random.Generator) -> Array:
    """Return the CDF of each next state y given x, for an independence chain where f/g falls.

    Given all that went before, each is uniform. So they are independent, though the states are not.
    """
    weight = np.exp(f.logpdf(x) - g.logpdf(x))
    stays = g.sf(x) - f.sf(x) / weight  # a move down is always accepted, and one up is not
    level = np.where(y == x, g.cdf(x) + stays * rng.random(len(x)), g.cdf(y))
    return np.where(y > x, 1 - f.sf(y) / weight, level)


def _steps_fit(paths: list[Array], f: Any, g: Any, rng: np.random.Generator, power: int) -> bool:
    """Tell whether every path steps like a chain that accepts by the ratio of f g**power."""
    for path in paths:
        x = path[:-1]
        proposed = g.rvs(len(x), random_state=rng)
        new, old = (f.logpdf(z) + power * g.logpdf(z) for z in (proposed, x))
        moves = np.where(np.log(rng.random(len(x))) < new - old, proposed - x, 0)
        if stats.ks_2samp(np.diff(path), moves, method="asymp").pvalue < 1e-3:
            return False
    return True


def _uniformity(u: Array) -> float:
    """Return one p-value for all the tests of fit, by Bonferroni's bound."""
    p = [finding.p for finding in statistics.fit(u, u)]
    return min(1.0, len(p) * min(p))
