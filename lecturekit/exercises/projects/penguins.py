"""The checked parts of project 4: synthetic penguins, from a mixture of multivariate normals."""

import itertools
import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from ...core.box_muller import box_muller_step, lower_factor, polar_step
from ...core.inverse_transform import discrete_step, inverse_step
from ...safeguards.arguments import Array
from ..box_muller import Rigged, explains
from ..judging import Case, Judge, count_fits, told_apart
from . import reference

_LIBRARY = (box_muller_step, polar_step, discrete_step, inverse_step)


def penguins_normals(judge: Judge) -> None:
    """``answer(n, rng)``: exactly n standard normals by the polar method, however unlucky."""
    judge.forbid(*_LIBRARY)
    mistakes = {
        "The variance is 1/2. What is the mean of R²?": stats.norm(scale=math.sqrt(0.5)),
        "No draw is negative. Does the square reach from −1 to 1?": stats.halfnorm(),
    }
    judge.sampler(stats.norm(), uniforms_only=True, mistakes=mistakes)
    rng = _Unlucky(np.random.PCG64(0))
    result = judge.call(3, rng)
    judge.require(
        rng.calls > _Unlucky.MISSES,
        "Every point that it drew was outside the disc, but it stopped drawing. The polar "
        "method rejects such points, and draws more until it has enough.",
    )
    judge.numbers(result, (3,))


def penguins_factor(judge: Judge) -> None:
    """``answer(Sigma)``: the lower triangular factor, with a zero column at each zero pivot."""
    judge.forbid(lower_factor)
    rng = judge.rng()
    wide = np.tril(rng.uniform(-1, 1, (6, 6)), -1) + np.diag(rng.uniform(1, 2, 6))
    units = np.array([[0.01], [1], [500], [3]])
    for L in (np.array([[2.0, 0], [-0.5, 1.5]]), np.array([[3.0]]), wide, units * wide[:4, :4]):
        _require_factor(judge, L @ L.T, L)
    whole = np.array([[2, 1, 0], [1, 3, 1], [0, 1, 2]])
    _require_factor(judge, whole, np.linalg.cholesky(whole))
    # The third variable is a combination of the first two. In the second matrix, rounding hides it.
    singular = np.array([[2.0, 0, 0, 0], [1, 3, 0, 0], [3, 3, 0, 0], [1, -1, 0, 2]])
    for L in (singular, singular * [[0.1], [0.7], [1 / 3], [1.3]]):
        _require_factor(judge, L @ L.T, L)
    # Powers of two leave nothing to rounding: a remainder just under the limit, then tiny units.
    limit = "The limit for the number under the root is 1e-12 times that variable's own variance."
    _require_factor(judge, singular @ singular.T + np.diag([0, 0, 2.0**-40, 0]), singular, limit)
    _require_factor(judge, singular @ singular.T / 2**50, singular / 2**25, limit)
    # The limit is 1.8e-11 here, and the first remainder is 0.91 of that. The second is 1.14 of it.
    for root, is_kept in ((17 / 2**22, False), (19 / 2**22, True)):
        L = singular + np.diag([0, 0, root, 0])
        _require_factor(judge, L @ L.T, L if is_kept else singular, limit)

    def generate(case: Case) -> Array:
        D = case.size(1, 6)
        L = np.tril(case.rng.integers(-3, 4, (D, D)), -1) + np.diag(case.rng.integers(1, 5, D))
        if case.kind in ("tied", "boundary"):  # a combination of earlier variables, or a constant
            L[:, case.size(0, D - 1)] = 0
        # Every variable has units of its own.
        return L if case.kind == "integer" else L * 2.0 ** case.rng.integers(-20, 21, (D, 1))

    for L in judge.cases([], generate):
        _require_factor(judge, L @ L.T, L, limit if L.dtype == float else "")


def penguins_groups(judge: Judge) -> None:
    """``answer(X, labels)``: each group's proportion, mean and covariance, in the labels' order."""

    def generate(case: Case) -> Any:
        sizes = [case.size(2, 8) for _ in range(case.size(1, 4))]
        labels = case.rng.permutation(np.repeat([5, 30, 2, 11][: len(sizes)], sizes))
        return case.array((len(labels), case.size(2, 4)), 0, 50), labels

    rng, examples = judge.rng(), []
    for names, sizes, D in ((["pine", "ash", "oak"], [5, 9, 6], 2), ([7, 2], [4, 11], 3)):
        labels = rng.permutation(np.repeat(names, sizes))
        labels = np.roll(labels, -np.argmax(labels == max(names)))  # the last group is met first
        examples.append((rng.normal(10, 3, (len(labels), D)), labels))
    for X, labels in judge.cases(examples, generate):
        K, D = len(set(labels)), X.shape[1]
        seen = judge.several(judge.call(X, labels), weights=(K,), means=(K, D), covs=(K, D, D))
        right = reference.penguins_groups(X, np.unique(labels, return_inverse=True)[1])
        for found, (part, (expected, mistakes)) in zip(seen, right.items(), strict=True):
            judge.compare(f"Its {part} have", found, expected, mistakes, rtol=1e-5, atol=1e-8)


def penguins_mixture(judge: Judge) -> None:
    """``answer(weights, means, factors, normals, n, rng)``: n rows from a mixture of normals."""
    judge.forbid(*_LIBRARY)

    def normals(n: Any, rng: np.random.Generator) -> Array:
        return special.ndtri(np.maximum(rng.random(n), 2.0**-54))

    rng = judge.rng()
    for shares, D in (([0.5, 0.15, 0.35], 3), ([0.25, 0.75], 2), ([1.0], 4)):
        weights, K = np.array(shares), len(shares)
        factors = np.tril(rng.uniform(0.7, 1.5, (K, D, D)) * rng.choice([-1, 1], (K, D, D)))
        factors[:, range(D), range(D)] = rng.uniform(0.5, 2, (K, D))
        # The groups lie so far apart that a row's first coordinate tells which it came from.
        means = rng.uniform(-5, 5, (K, D))
        means[:, 0] += 100 * np.arange(K) ** 2
        arguments = weights, means, factors, normals

        x = judge.draws(*arguments, n=15_000, shape=(D,), uniforms_only=True)
        group = _nearest(x, means)
        centred = x - means[group]
        judge.require(
            abs(centred[:, 0]).max() < 25,
            "Some rows lie far from every group's mean. Each row comes from one group, and that "
            "group's mean is added last. A row is not an average over the groups.",
        )
        if K > 1:
            advice = "Compare one uniform with the cumulative sums of the weights."
            if all(count_fits(np.sum(group == k), len(x), 1 / K) for k in range(K)):
                advice = "The groups are equally likely: weights is not used."
            for k, weight in enumerate(weights):
                judge.proportion(group == k, weight, f"rows are of group {k}", advice)
            law = stats.rv_discrete(values=(range(K), weights))
            judge.fit(group.astype(float), law, what="The group of each row")
        for k, L in enumerate(factors):
            _require_normal(judge, centred[group == k], L, factors, f"The rows of group {k}")
        z = np.linalg.solve(factors[group], centred[..., None])[..., 0]
        what = "The sum of a row's standardised coordinates, over √D"
        judge.fit(z.sum(axis=1) / math.sqrt(D), stats.norm(), what=what)
        if K > 1:  # last, so that the verdicts above quote the call that they are about
            runs = judge.scaled(200, least=100)
            singles = [judge.call(*arguments, 1, judge.rng()) for _ in range(runs)]
            first = _nearest(np.reshape(singles, (runs, D)), means) == 0
            hint = "Each row chooses its group at random."
            judge.proportion(first, weights[0], "such calls gave a row of group 0", hint)


class _Unlucky(Rigged):
    """A generator whose first few calls give only numbers near the top of their range."""

    MISSES = 8
    calls = 0

    def random(self, *args: Any, **kwargs: Any) -> Any:
        self.calls += 1
        u = super().random(*args, **kwargs)
        return 0.9 + 0.1 * u if self.calls <= self.MISSES else u


def _require_factor(judge: Judge, Sigma: Array, L: Array, hint: str = "") -> None:
    seen = judge.numbers(judge.call(Sigma), L.shape)
    close = abs(seen - L) <= 1e-9 * np.sqrt(Sigma.diagonal())[:, None]
    i, j = np.unravel_index(close.argmin(), close.shape)
    if np.triu(seen, 1).any():
        hint = "L must have only zeros above its diagonal."
    elif Sigma.dtype.kind == "i" and np.array_equal(seen, seen.round()):
        hint = "Every entry is a whole number. Has L taken the integer type of Sigma?"
    elif L[j, j] == 0:
        hint = f"Variable {j} is a combination of earlier ones: its column must be zero. {hint}"
    elif not hint:
        hint = "The entries before it are right. Which of them does its formula need?"
    got, wanted = told_apart(seen[i, j], L[i, j], 9)
    judge.require(close.all(), f"L[{i}, {j}] is {got}, where {wanted} was expected.\n{hint}")


def _nearest(x: Array, means: Array) -> Array:
    return abs(x[:, :1] - means[:, 0]).argmin(axis=1)


def _require_normal(judge: Judge, x: Array, L: Array, factors: Array, what: str) -> None:
    """Require the rows of x to have mean 0 and covariance L Lᵀ. This spends one test."""
    n, z = len(x), np.linalg.solve(L, x.T)
    # Each of these is a row of independent standard normals, if the answer is right.
    views = [*z, *((a + b) / math.sqrt(2) for a, b in itertools.combinations(z, 2))]
    tails = [special.ndtr(-abs(view.sum()) / math.sqrt(n)) for view in views]
    tails += [tail(n, view @ view) for view in views for tail in (special.chdtr, special.chdtrc)]
    p = min(1.0, 4 * len(views) * min(tails))

    slips = {
        "The formula L z is for a column z: what is it for a row?": [L.T],
        "They were multiplied by the covariance, not by its factor.": [L @ L.T],
        "They were made with the factor of another group.": list(factors),
    }
    hint = judge.diagnose(slips, partial(explains, x))
    judge.test(
        p,
        f"{what} do not have the mean and the covariance L Lᵀ that were asked for.\n"
        f"{hint or 'Does every coordinate of every row get a standard normal of its own?'}",
    )
