"""Lecture 12. Variance reduction by antithetic pairs, control variates and Sobol points."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..safeguards import reduction as checks
from ..safeguards.arguments import Array, Function, Seed, as_box, as_generator, require_same_labels
from ..safeguards.distributions import as_distribution, open_uniforms
from ..safeguards.functions import as_function
from ..safeguards.means import diagnose_mean, rescale
from ..safeguards.progress import blocks, progress
from .monte_carlo import Estimate, box_step, sample_mean


@dataclass(frozen=True, eq=False, repr=False)
class ReducedEstimate(Estimate):
    """An estimate from `n` evaluations of h, by one of the methods in this file.

    Its `interval` uses Student's t with fewer than n − 1 degrees of freedom. For example, n
    evaluations give only n/2 independent pair means, and so n/2 − 1 degrees of freedom.
    """

    _dof: int  # the degrees of freedom

    def _degrees_of_freedom(self) -> float:
        return self._dof


@dataclass(frozen=True, eq=False, repr=False)
class ControlledEstimate(ReducedEstimate):
    """An estimate with `coef`, an array of the fitted coefficient β of each control variate."""

    coef: Array


def antithetic_step(h: Function, quantile: Function, u: Array) -> Array:
    """Return h at F⁻¹(u) in the first row, and h at F⁻¹(1 − u) in the second row."""
    # `open_uniforms` moves an exact 0 or 1 slightly inwards, because F⁻¹ may be infinite there.
    x = quantile(open_uniforms(np.concatenate([u, 1 - u])))
    return as_function(h)(x).reshape(2, -1)


def antithetic_estimate(h: Function, dist: Any, n: int, *, rng: Seed = None) -> Estimate:
    """Estimate E[h(X)] from antithetic pairs, F⁻¹(U) and F⁻¹(1 − U).

    Parameters
    ----------
    h
        The integrand. If it is monotone, antithetic pairs cannot increase the variance.
    dist
        The distribution of X: a one-dimensional SciPy distribution, continuous or discrete.
    n
        The number of evaluations of h: at least 4. A pair needs two, so an odd n is rounded down.
    rng
        A seed or a generator.

    Warns
    -----
    RuntimeWarning
        If the pairs are clearly worse than independent draws, and wherever `expectation` warns.

    Notes
    -----
    The standard error uses only the pair means. If large values cancel in every pair, the
    standard error can be small even when E[h(X)] does not exist.

    Examples
    --------
    >>> from scipy import stats
    >>> antithetic_estimate(np.exp, stats.uniform(), 1000, rng=0)
    1.7189 ± 0.0028 (N = 1,000)
    """
    h = as_function(h)
    dist = as_distribution(dist, univariate=True)
    rng = as_generator(rng)
    pairs = checks.as_pairs(n)  # n // 2
    values = np.empty((2, pairs))  # a pair in each column

    for start, stop in blocks(pairs):  # a block of pairs at a time, so that progress can be shown
        values[:, start:stop] = antithetic_step(h, dist.ppf, rng.random(stop - start))
    pair_means = values[0] / 2 + values[1] / 2  # halved first, since their sum could overflow
    mean = sample_mean(pair_means)  # the pair means are independent, but the values are not

    checks.diagnose_pairs(values, mean.stderr)  # gives the warnings listed above
    return ReducedEstimate(mean.value, mean.stderr, 2 * pairs, pairs - 1)


def control_step(y: Array, c: Array, beta: Array) -> Array:
    """Return Y − β (C − E[C]) for each draw. Each column of `c` is one C − E[C]."""
    return y - c @ beta


def control_variate_estimate(
    values: ArrayLike, controls: ArrayLike, means: ArrayLike
) -> ControlledEstimate:
    """Estimate the mean of `values`, corrected by control variates whose means are known.

    Parameters
    ----------
    values
        h at each of n independent draws.
    controls
        One control variate at the same draws, in shape (n,), or k of them, in shape (n, k).
    means
        The exact expectation of each control variate, and not its sample mean.

    Returns
    -------
    ControlledEstimate
        An `Estimate` with the fitted `coef`, in shape (k,).

    Warns
    -----
    RuntimeWarning
        If the given mean of a control variate is far from its sample mean, or equal to it.
        Also if the standard error is 0, or if it comes almost entirely from a few draws.

    Notes
    -----
    Fitting the coefficients to the same draws gives a bias of order 1/n. The standard error is
    that of the intercept in a linear regression. It is too small unless n is many times k.
    An error in `means` adds a bias equal to that error times the coefficient. A small error of
    this kind cannot be detected.

    Examples
    --------
    >>> u = np.random.default_rng(0).random(1000)
    >>> result = control_variate_estimate(np.exp(u), u, 0.5)
    >>> result, result.coef.round(2)
    (1.7163 ± 0.0020 (N = 1,000), array([1.7]))
    """
    require_same_labels("values and controls", values, controls)
    require_same_labels("controls and means", getattr(controls, "T", None), means)
    # Check the inputs, and divide each variable by a scale, so that no square overflows.
    # So y is Y / y_scale, and column j of c is (Cⱼ − E[Cⱼ]) / c_scales[j].
    y, y_scale = rescale(values)
    c, c_scales = checks.as_controls(controls, means, len(y))
    n, k = c.shape
    control_error = c.mean(axis=0)  # the sample mean of each C, minus its known mean

    # 1. Fit β by least squares. With one control, let d be c minus its mean. Then `solver`, the
    # pseudoinverse of d, is d / Σd², and β is the lecture's Cov[Y, C] / Var[C].
    solver = np.linalg.pinv(c - control_error)
    beta = solver @ (y - y.mean())
    # 2. Correct each value, and average.
    corrected = control_step(y, c, beta)
    value = float(corrected.mean())

    # 3. The lecture's variance is s²/n. Two corrections matter only for small n. Each fitted β uses
    # up one degree of freedom. And β is uncertain: with one control its variance is s²/Σd², which
    # adds control_error² s²/Σd². The second term below is that, for any number of controls.
    residuals, degrees_of_freedom = corrected - value, n - 1 - k
    s_squared = residuals @ residuals / degrees_of_freedom
    stderr = math.sqrt(s_squared / n + s_squared * np.sum((control_error @ solver) ** 2))

    checks.diagnose_controls(y, c, residuals, stderr)  # gives the warnings listed above
    # Undo the scaling, so that the results are in the original units.
    return ControlledEstimate(
        value * y_scale, stderr * y_scale, n, degrees_of_freedom, beta * y_scale / c_scales
    )


def sobol_points(dimension: int, m: int, rng: np.random.Generator | None) -> Array:
    """Return the first 2**m Sobol points, one in each row. They are scrambled if `rng` is given.

    >>> sobol_points(2, 2, None).tolist()
    [[0.0, 0.0], [0.5, 0.5], [0.75, 0.25], [0.25, 0.75]]
    """
    from scipy.stats import qmc  # here, because scipy.stats is slow to load

    seed = rng.integers(2**63) if rng else 0  # unscrambled points do not use the seed
    # We ask for 53 binary digits. With SciPy's default of 30, a scrambled coordinate can be
    # exactly 0. Rounding down to 30 digits also gives a bias of about 1e-9, which can be larger
    # than the standard error.
    return qmc.Sobol(dimension, scramble=bool(rng), bits=53, rng=seed).random_base2(m)


def quasi_integrate(
    h: Function, a: ArrayLike, b: ArrayLike, n: int, *, repeats: int = 16, rng: Seed = None
) -> Estimate:
    """Estimate the integral of h over an interval or a box, from scrambled Sobol points.

    Parameters
    ----------
    h, a, b
        The integrand and the limits, as for `integrate`. The limits are two numbers, or the lowest
        and highest corners of a box. The coordinates that affect h most should come first.
    n
        The largest total number of points. Each repeat uses n / repeats points, rounded down to
        a power of 2. The result's `n` says how many points were used.
    repeats
        The number of independent scrambles: at least 2. Fewer repeats give a more accurate
        estimate, but a less reliable standard error.
    rng
        A seed or a generator.

    Warns
    -----
    RuntimeWarning
        Wherever `integrate` warns.

    Notes
    -----
    For a smooth h in few dimensions, a few rare scrambles cause most of the variance. The
    standard error is then usually below the true standard deviation, but the confidence interval
    still has its stated coverage. If h is unbounded, the repeats are skewed, and the coverage is
    too low. If h jumps only in a region that contains none of the points, this cannot be detected.

    Examples
    --------
    >>> quasi_integrate(lambda x: np.exp(x[:, 0] * x[:, 1]), [0, 0], [1, 1], 5000, rng=0)
    1.317911 ± 0.000068 (N = 4,096)
    """
    h = as_function(h)
    a, b = as_box(a, b)
    rng = as_generator(rng)
    repeats, m = checks.as_repeats(n, repeats, a.size)  # the largest m with 2**m ≤ n / repeats
    values = np.empty((repeats, 2**m))  # a repeat in each row

    with progress(f"Repeat {{:,}} of {repeats:,}") as tick:
        for row in values:
            # A new scramble. If the limits are numbers, the reshape makes each point a number.
            u = sobol_points(a.size, m, rng).reshape(-1, *a.shape)
            # `box_step` returns the points x = a + (b − a) u, and the box's volume times h(x).
            _, row[:] = box_step(h, a, b, u)
            tick()  # count this repeat in the progress message
    # The repeats' means are independent. We divide before we add, since a sum could overflow.
    mean = sample_mean((values / 2**m).sum(axis=1))

    diagnose_mean(values, mean.stderr)  # warns if the standard error is unreliable
    return ReducedEstimate(mean.value, mean.stderr, values.size, repeats - 1)
