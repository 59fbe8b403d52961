"""Lecture 12. Less variance from as many draws: antithetic pairs, control variates, Sobol."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..safeguards import reduction as checks
from ..safeguards.arguments import Array, Function, Seed, as_box, as_generator
from ..safeguards.distributions import as_distribution, open_uniforms
from ..safeguards.functions import as_function
from ..safeguards.means import rescale
from ..safeguards.progress import blocks, progress
from .monte_carlo import Estimate, box_step, estimate_mean


@dataclass(frozen=True, eq=False, repr=False)
class ReducedEstimate(Estimate):
    """An estimate from `n` evaluations, whose `interval` has fewer degrees of freedom."""

    _dof: int

    def _degrees_of_freedom(self) -> float:
        return self._dof


@dataclass(frozen=True, eq=False, repr=False)
class ControlledEstimate(ReducedEstimate):
    """An estimate with `coef`, an array of the fitted coefficient β of each control."""

    coef: Array


def antithetic_step(h: Function, quantile: Function, u: Array) -> Array:
    """Return h at F⁻¹(u) in one row, and at its mirror image F⁻¹(1 − u) in a second."""
    x = quantile(open_uniforms(np.concatenate([u, 1 - u])))
    return as_function(h)(x).reshape(2, -1)


def antithetic_estimate(h: Function, dist: Any, n: int, *, rng: Seed = None) -> Estimate:
    """Estimate E[h(X)] from pairs of draws, F⁻¹(U) and F⁻¹(1 − U).

    Parameters
    ----------
    h
        The integrand. The pairs cannot lose if it only rises, or only falls.
    dist
        The distribution of X: a one-dimensional SciPy distribution, continuous or discrete.
    n
        How many evaluations of h, two to a pair: at least 4. An odd n is rounded down.
    rng
        A seed or a generator.

    Warns
    -----
    RuntimeWarning
        If the pairs clearly do worse than independent draws, or as `expectation` does.

    Notes
    -----
    The standard error knows only the pairs' means. Tails that cancel in every pair leave no
    trace in it, even if E[h(X)] does not exist.

    Examples
    --------
    >>> from scipy import stats
    >>> antithetic_estimate(np.exp, stats.uniform(), 1000, rng=0)
    1.7189 ± 0.0028 (N = 1,000)
    """
    h = as_function(h)
    dist = as_distribution(dist, univariate=True)
    rng = as_generator(rng)
    pairs = checks.as_pairs(n)
    values = np.empty((2, pairs))

    for start, stop in blocks(pairs):
        values[:, start:stop] = antithetic_step(h, dist.ppf, rng.random(stop - start))
    pair_means = values[0] / 2 + values[1] / 2  # halved first, since their sum could overflow
    mean = estimate_mean(pair_means)  # only whole pairs are independent

    checks.diagnose_pairs(values, mean.stderr)
    return ReducedEstimate(mean.value, mean.stderr, 2 * pairs, pairs - 1)


def control_step(y: Array, c: Array, beta: Array) -> Array:
    """Return Y − β (C − E[C]) for each draw. `c` has a column C − E[C] for each control."""
    return y - c @ beta


def control_variate_estimate(
    values: ArrayLike, controls: ArrayLike, means: ArrayLike
) -> ControlledEstimate:
    """Estimate the mean of `values`, corrected by controls whose means are known.

    Parameters
    ----------
    values
        h at each of n independent draws.
    controls
        The control at the same draws, in shape (n,); or k of them, in shape (n, k).
    means
        The exact mean of each control. Not its mean over the draws.

    Returns
    -------
    ControlledEstimate
        An `Estimate` with the fitted `coef`, in shape (k,).

    Warns
    -----
    RuntimeWarning
        If a control's draws are far from the mean given, or if that is their own mean. Or if
        the standard error is 0, or a handful of draws make up the whole of it.

    Notes
    -----
    Fitting the coefficients to the same draws leaves a bias of order 1/n. The standard error is
    that of a regression's intercept, and is too small unless n is many times k. An error in a
    mean goes into the estimate, times its coefficient, and a small one cannot be detected.

    Examples
    --------
    >>> u = np.random.default_rng(0).random(1000)
    >>> result = control_variate_estimate(np.exp(u), u, 0.5)
    >>> result, result.coef.round(2)
    (1.7163 ± 0.0020 (N = 1,000), array([1.7]))
    """
    # Y and the controls are divided by scales, so that no square overflows.
    y, y_scale = rescale(values)
    c, c_scales = checks.as_controls(controls, means, len(y))  # the columns C − E[C]
    n, k = c.shape
    control_error = c.mean(axis=0)  # by how much each control's draws miss its known mean

    # The best coefficients are the slopes of the least-squares fit of Y to the controls.
    # Centred columns need no column of ones, and `solver @ y` is what lstsq would return.
    solver = np.linalg.pinv(c - control_error)
    beta = solver @ (y - y.mean())
    corrected = control_step(y, c, beta)
    value = float(corrected.mean())

    # The lecture's variance is s²/n. Two corrections matter for small n. Each fitted β uses up one
    # degree of freedom. And the estimate subtracts control_error @ β, where β is uncertain too.
    residuals = corrected - value
    degrees_of_freedom = n - 1 - k
    s_squared = residuals @ residuals / degrees_of_freedom
    variance_from_beta = s_squared * np.sum((control_error @ solver) ** 2)
    variance = s_squared / n + variance_from_beta
    stderr = math.sqrt(variance)

    checks.diagnose_controls(y, c, residuals, stderr)
    return ControlledEstimate(
        value * y_scale, stderr * y_scale, n, degrees_of_freedom, beta * y_scale / c_scales
    )


def sobol_points(dimension: int, m: int, rng: np.random.Generator | None) -> Array:
    """Return the first 2**m Sobol points, one to a row: scrambled, unless `rng` is None.

    >>> sobol_points(2, 2, None).tolist()
    [[0.0, 0.0], [0.5, 0.5], [0.75, 0.25], [0.25, 0.75]]
    """
    from scipy.stats import qmc  # here, because scipy.stats is slow to load

    # SciPy's usual 30 binary digits leave a bias of about 1e-9, which these points can resolve.
    seed = rng.integers(2**63) if rng else 0
    return qmc.Sobol(dimension, scramble=bool(rng), bits=53, rng=seed).random_base2(m)


def quasi_integrate(
    h: Function, a: ArrayLike, b: ArrayLike, n: int, *, repeats: int = 16, rng: Seed = None
) -> Estimate:
    """Estimate the integral of h over an interval or a box, from scrambled Sobol points.

    Parameters
    ----------
    h, a, b
        As for `integrate`. Put first the coordinates that matter most to h.
    n
        The most points to use in all. Each repeat takes n / repeats, rounded down to a power
        of 2, and the result's `n` says how many were used.
    repeats
        How many independent scrambles: at least 2. Fewer give a better estimate, and a less
        reliable standard error.
    rng
        A seed or a generator.

    Warns
    -----
    RuntimeWarning
        As `integrate` does.

    Notes
    -----
    For a smooth h in few dimensions, rare scrambles carry most of the variance. The standard
    error is then usually under the true standard deviation, though the interval still covers.
    If h has a pole, the repeats are skewed, and the interval covers less often than it claims.
    A jump of h that the points of no repeat meet cannot be detected.

    Examples
    --------
    >>> quasi_integrate(lambda x: np.exp(x[:, 0] * x[:, 1]), [0, 0], [1, 1], 5000, rng=0)
    1.317911 ± 0.000068 (N = 4,096)
    """
    h = as_function(h)
    a, b = as_box(a, b)
    rng = as_generator(rng)
    repeats, m = checks.as_repeats(n, repeats, a.size)
    values = np.empty((repeats, 2**m))

    with progress(f"Repeat {{:,}} of {repeats:,}") as tick:
        for row in values:
            u = sobol_points(a.size, m, rng).reshape(-1, *a.shape)  # a fresh scramble
            _, row[:] = box_step(h, a, b, u)  # volume times h, at each point
            tick()
    mean = estimate_mean((values / 2**m).sum(axis=1))  # only whole repeats are independent

    checks.diagnose_repeats(values, mean.stderr)
    return ReducedEstimate(mean.value, mean.stderr, values.size, repeats - 1)
