"""Lecture 3. Pseudorandom uniforms, and the inverse transform: F⁻¹(U) has CDF F."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..safeguards.arguments import (
    Array,
    Function,
    Seed,
    as_count,
    as_generator,
    as_whole,
    require_same_labels,
)
from ..safeguards.cdfs import (
    as_cdf,
    as_levels,
    as_table,
    brackets,
    midpoint,
    require_quantile_function,
)
from ..safeguards.distributions import open_uniforms
from ..safeguards.truncation import EDGE, truncate


def linear_congruential(a: int, c: int, m: int, n: int, *, seed: int = 1) -> Array:
    """Return the n whole numbers that follow the seed under x ← (a x + c) mod m.

    Divide them by m to get numbers in [0, 1). This generator is only for study. It does not
    report a short period or a coarse lattice. For real work use NumPy's `default_rng`.

    Parameters
    ----------
    a, c, m
        The multiplier, the increment and the modulus: whole numbers of any size.
    n
        How many numbers to return.
    seed
        The starting value, from 0 to m − 1. It is not among those returned.

    Returns
    -------
    ndarray
        Exact values: int64 if m is at most 2⁶³, and otherwise Python's own integers.

    Examples
    --------
    >>> linear_congruential(5, 3, 16, 6)
    array([ 8, 11, 10,  5, 12, 15])
    >>> int(linear_congruential(16807, 0, 2**31 - 1, 10_000)[-1])
    1043618065
    """
    a = as_whole(a, "a", 1)
    c = as_whole(c, "c", 0)
    m = as_whole(m, "m", 2)
    x = as_whole(seed, "seed", 0)
    if x >= m:
        raise ValueError(f"seed must be less than m = {m}, not {x}.")
    # Refuse an n that would fill the memory. `width` is the size of one number, in floats.
    # A large Python integer takes the space of about 5 floats, plus one for every 60 bits.
    n = as_count(n, width=1 if m <= 2**63 else 5 + m.bit_length() // 60)

    numbers = np.empty(n, np.int64 if m <= 2**63 else object)
    for k in range(n):
        x = (a * x + c) % m
        numbers[k] = x
    return numbers


def inverse_step(dist: Any, u: Array, bounds: tuple[float, float] | None = None) -> Array:
    """Apply the quantile function of `dist` to each uniform, after truncating to any bounds."""
    # Without bounds, F_inverse is dist.ppf, F_a is 0 and F_b is 1. So the result is dist.ppf(u).
    # For bounds (a, b), F_a is P(X < a) and F_b is P(X ≤ b). In an upper tail these would round to
    # 1. There they come from dist.sf = 1 − F, and F_inverse is dist.isf: the same formula works.
    # Where SciPy's quantiles are inaccurate, F_inverse uses `invert_cdf`, which is below.
    F_inverse, F_a, F_b = truncate(dist, bounds, invert_cdf)
    u = u.clip(EDGE, 1 - EDGE)  # EDGE is about 1e-12: the quantiles of 0 and 1 can be infinite
    return F_inverse(F_a + u * (F_b - F_a))


def inverse_transform(
    dist: Any, n: int, *, bounds: tuple[float, float] | None = None, rng: Seed = None
) -> Array:
    """Draw n independent points as F⁻¹(U), with one uniform U for each.

    Parameters
    ----------
    dist
        A one-dimensional SciPy distribution, continuous or discrete, or a quantile function
        F⁻¹. If all you have is the CDF, see `invert_cdf`.
    n
        How many draws to return.
    bounds
        Truncate the distribution to low ≤ x ≤ high, with both ends included. Either end may
        be infinite. No draw is wasted, however little probability lies between them.
    rng
        A seed or a generator.

    Returns
    -------
    ndarray
        Finite floats, for a discrete distribution too.

    Raises
    ------
    ValueError
        If the interval has no probability, or too little for an accurate calculation.

    Notes
    -----
    Uniforms are kept 1e-12 away from 0 and 1, so the tails end at those quantiles.
    A function is treated as a quantile function, unless its name is `cdf` or `pdf`.
    If SciPy finds the distribution's quantiles by a numerical search, this function is slow.

    Examples
    --------
    >>> from scipy import stats
    >>> inverse_transform(lambda u: np.arccos(1 - 2 * u), 3, rng=0).round(3)
    array([1.848, 1.092, 0.408])
    >>> inverse_transform(stats.norm(), 3, bounds=(10, 11), rng=0).round(3)
    array([10.1  , 10.031, 10.004])
    """
    require_quantile_function(dist)
    u = as_generator(rng).random(as_count(n))
    return inverse_step(dist, u, bounds)  # F⁻¹(u)


def discrete_step(probabilities: Array, u: Array) -> Array:
    """Return, for each uniform, the first index at which the cumulative sum reaches it."""
    F = np.cumsum(probabilities, dtype=float)
    # `open_uniforms` moves a u of 0 to just above 0, and the division makes the last sum exactly 1.
    # So a value with probability 0 is never chosen.
    return np.searchsorted(F / F[-1], open_uniforms(u))


def sample_discrete(
    values: ArrayLike, probabilities: ArrayLike, n: int, *, rng: Seed = None
) -> Array:
    """Draw n of the values, independently and with the given probabilities.

    Parameters
    ----------
    values
        Numbers, strings or the rows of an array, in any order.
    probabilities
        One for each value. They may be zero, and must sum to 1, to within 1e-5.
    n
        How many draws to return.
    rng
        A seed or a generator.

    Examples
    --------
    >>> sample_discrete(["sun", "snow", "rain"], [0.5, 0, 0.5], 4, rng=0).tolist()
    ['rain', 'sun', 'sun', 'sun']
    """
    require_same_labels("values and probabilities", values, probabilities)
    values, p = as_table(values, probabilities)  # check them, and convert them to arrays
    # Refuse an n that would fill the memory. `width` is the size of one value, in floats.
    u = as_generator(rng).random(as_count(n, width=max(1, values[:1].nbytes // 8)))
    return values[discrete_step(p, u)]


def invert_cdf(
    cdf: Function, u: ArrayLike, *, bounds: tuple[float, float] = (-math.inf, math.inf)
) -> Any:
    """Return the generalised inverse of a CDF: the smallest x with cdf(x) ≥ u.

    A flat part gives its left end, and a jump gives its position. The result is as accurate as
    the function's own rounding allows. No starting point or scale is needed.

    Parameters
    ----------
    cdf
        A function that rises from 0 to 1. It may accept only scalars, but that is slower.
    u
        A probability, or an array of them. Exactly 0 counts as 2⁻⁵⁴, so its answer is finite.
    bounds
        The range of the distribution. `cdf` is never called outside it. Unlike the bounds of
        `inverse_transform`, these do not truncate. If cdf(low) > 0, that counts as a jump at low.

    Returns
    -------
    float or ndarray
        In the shape of `u`.

    Raises
    ------
    ValueError
        If the function leaves [0, 1], decreases, or never reaches some u.

    Notes
    -----
    The function is checked at about a thousand points. A decrease between them is not detected.
    For a discrete SciPy distribution, pass its `cdf` directly, and not inside your own function.
    Some of these CDFs wrongly rise between their steps. This function corrects that, but only
    if it can see which distribution the CDF belongs to.

    Examples
    --------
    >>> invert_cdf(lambda x: x**2, 0.25, bounds=(0, 1))
    0.5
    >>> invert_cdf(lambda x: np.floor(x) / 6, [0.1, 0.5, 0.51], bounds=(0, 6))
    array([1., 3., 4.])
    """
    F = as_cdf(cdf)  # the same function, with checks on the values that it returns
    levels = as_levels(u)  # u as an array, checked to lie in [0, 1]

    # Step outwards from 0 until each u lies in a bracket, with F(low) < u ≤ F(high).
    # The three results are one-dimensional arrays, with one entry for each probability.
    u, low, high = brackets(F, levels, bounds)
    # Bisect until no float lies between low and high. This is exact at flat parts and jumps too.
    # Read `midpoint` as the lecture's (low + high) / 2. It only needs fewer steps for very large
    # or very small numbers. When no float lies between the two, it returns `high`.
    middle = midpoint(low, high)
    while (middle < high).any():
        reached = F(middle) >= u
        low = np.where(reached, low, middle)
        high = np.where(reached, middle, high)
        middle = midpoint(low, high)
    # Return an array in the shape of the original u, or a float if u was a single number.
    return high.reshape(levels.shape) if levels.ndim else float(high[0])
