"""Lecture 1. An expectation, or an integral, is the mean of h over i.i.d. draws."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..safeguards.arguments import Array, Function, Seed, as_box, as_count, as_generator
from ..safeguards.distributions import as_distribution, open_uniforms
from ..safeguards.functions import as_function
from ..safeguards.means import diagnose_mean, rescale, warn_if_dependent
from ..safeguards.messages import plus_minus
from ..safeguards.progress import blocks
from .central_limit import t_interval


@dataclass(frozen=True, repr=False)
class Estimate:
    """An estimate `value` from `n` draws, with its standard error `stderr`."""

    value: float
    stderr: float
    n: int

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Return the confidence interval from Student's t.

        It is exact for normal values. For other values it relies on the central limit theorem.
        Its coverage is then below `confidence` if N is small or the values are very skewed.
        """
        # Lecture 2 explains this method and the next one. You can skip them until then.
        return t_interval(self.value, self.stderr, self._degrees_of_freedom(), confidence)

    def _degrees_of_freedom(self) -> float:
        # This is for i.i.d. draws. The estimates of some later lectures replace this method.
        return self.n - 1

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"{plus_minus(self.value, self.stderr)} (N = {self.n:,})"


def sample_mean(values: ArrayLike) -> Estimate:
    """Return the mean of the values, with the standard error s/√N of independent draws."""
    x, unit = rescale(values)  # x = values / unit, so that no square overflows
    stderr = float(x.std(ddof=1)) / math.sqrt(len(x))  # s/√N
    return Estimate(float(x.mean()) * unit, stderr * unit, len(x))


def estimate_mean(values: ArrayLike) -> Estimate:
    """Estimate a mean from independent draws.

    Parameters
    ----------
    values
        Two or more finite numbers, in one dimension. Booleans count as 0 and 1.

    Returns
    -------
    Estimate
        The sample mean, with standard error s/√N.

    Warns
    -----
    RuntimeWarning
        If neighbouring values are clearly correlated, as the states of a Markov chain are.

    Examples
    --------
    >>> estimate_mean([1, 2, 3])
    2.00 ± 0.58 (N = 3)
    """
    warn_if_dependent(values)
    return sample_mean(values)


def expectation(h: Function, dist: Any, n: int, *, rng: Seed = None) -> Estimate:
    """Estimate E[h(X)] by the mean of h over n independent draws of X.

    Parameters
    ----------
    h
        A function that gives one number for each draw. If it gives True or False, the
        expectation is a probability. A function that accepts only a single draw also works,
        but more slowly.
    dist
        A SciPy distribution: continuous, discrete or multivariate (a draw is then a row).
    n
        The number of draws, at least 2. They may hold at most 1e8 numbers in total. A slow
        call shows its progress.
    rng
        A seed or a generator.

    Warns
    -----
    RuntimeWarning
        If the standard error is 0, or if a few draws account for nearly all of it.

    Notes
    -----
    The standard error is calculated from the draws alone. It cannot reveal an important region
    that no draw has reached, and it often does not reveal an infinite variance.

    Examples
    --------
    >>> from scipy import stats
    >>> expectation(lambda x: x**2, stats.norm(), 10_000, rng=0)
    0.996 ± 0.014 (N = 10,000)
    """
    h = as_function(h)  # each as_... function checks an argument, and gives it a standard form
    dist = as_distribution(dist)
    rng = as_generator(rng)
    values = np.empty(as_count(n, least=2, width=dist.width))

    # Work in blocks, to save memory. `width` is how many numbers one draw holds.
    for start, stop in blocks(len(values), dist.width):
        x = dist.draw(stop - start, rng)  # draw
        values[start:stop] = h(x)  # evaluate
    estimate = sample_mean(values)  # average

    diagnose_mean(values, estimate.stderr)  # gives the warnings that are listed above
    return estimate


def box_step(h: Function, a: Array, b: Array, u: Array) -> tuple[Array, Array]:
    """Map uniforms to the box from a to b; return the points, and volume times h at each point."""
    x = a + (b - a) * open_uniforms(u)  # no u is exactly 0 or 1, so no x is on the boundary
    return x, np.prod(b - a) * as_function(h)(x)  # the points have density 1 / volume


def integrate(h: Function, a: ArrayLike, b: ArrayLike, n: int, *, rng: Seed = None) -> Estimate:
    """Estimate the integral of h over an interval or a box, from n uniform draws.

    Parameters
    ----------
    h
        A function that gives one number for each point. In a box of d dimensions it gets an
        array with one point in each row, and d columns.
    a, b
        Finite limits with a < b: two numbers, or the lowest and highest corners of a box.
    n, rng
        As for `expectation`, whose warnings and notes apply here too.

    Examples
    --------
    >>> integrate(np.sin, 0, np.pi, 10_000, rng=0)
    1.9970 ± 0.0097 (N = 10,000)
    >>> integrate(lambda x: x[:, 0] * x[:, 1], [0, 0], [2, 3], 10_000, rng=0)
    9.032 ± 0.078 (N = 10,000)
    """
    h = as_function(h)
    a, b = as_box(a, b)
    rng = as_generator(rng)
    values = np.empty(as_count(n, least=2, width=a.size))

    for start, stop in blocks(len(values), a.size):  # work in blocks, to save memory
        u = rng.random((stop - start, *a.shape))  # one uniform for each coordinate of a point
        _, values[start:stop] = box_step(h, a, b, u)  # volume times h, at uniform points
    estimate = sample_mean(values)

    diagnose_mean(values, estimate.stderr)  # warns if the standard error looks unreliable
    return estimate


def running_means(values: Array) -> Array:
    """Return the mean of the first 1, 2, 3, ... values, along the last axis.

    >>> running_means(np.array([2, 4, 0]))
    array([2., 3., 2.])
    """
    return np.cumsum(values, axis=-1, dtype=float) / np.arange(1, values.shape[-1] + 1)
