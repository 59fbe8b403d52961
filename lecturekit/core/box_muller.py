"""Lecture 4. Two uniforms become a radius and an angle, and so two standard normals."""

import numpy as np
from numpy.typing import ArrayLike

from ..safeguards.acceptance import require_uniforms
from ..safeguards.arguments import Array, Seed, as_count, as_generator, require_same_labels
from ..safeguards.covariance import as_correlations, as_mean
from ..safeguards.distributions import open_uniforms


def box_muller_step(u: Array) -> Array:
    """Turn each pair of uniforms, side by side in a row of `u`, into a pair of normals."""
    u1, u2 = u[..., 0::2], u[..., 1::2]  # the columns 0, 2, 4, ... and the columns 1, 3, 5, ...
    radius = np.sqrt(-2 * np.log(open_uniforms(u1)))  # this moves a u1 of 0 up to 2⁻⁵⁴
    angle = 2 * np.pi * u2
    # Put each Z₁ next to its Z₂, so that they are in the same positions as their U₁ and U₂.
    return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1).reshape(u.shape)


def box_muller(n: int, *, rng: Seed = None) -> Array:
    """Draw n independent standard normals by the Box-Muller transform.

    Parameters
    ----------
    n
        How many draws to return. If it is odd, the last normal of the last pair is dropped.
    rng
        A seed or a generator. With the same seed, a larger n begins with the same draws.

    Returns
    -------
    ndarray
        Shape (n,). No draw lies beyond ±8.66, the radius for a uniform of 2⁻⁵⁴.

    Examples
    --------
    >>> box_muller(3, rng=0).round(3)
    array([-0.118,  0.942,  2.514])
    """
    n = as_count(n)
    pairs = (n + 1) // 2
    return box_muller_step(as_generator(rng).random(2 * pairs))[:n]


def polar_step(u: Array) -> tuple[Array, Array, Array]:
    """Make a point in the square [−1, 1]² for each row of two uniforms.

    Return the points, which of them are accepted, and a pair of normals for each accepted point.
    """
    v = 2 * u - 1
    s = v[:, 0] ** 2 + v[:, 1] ** 2
    kept = (s > 0) & (s < 1)  # the centre has no direction, and ln 0 is infinite
    s = s[kept, None]  # a column, so that each row of v gets its own factor
    return v, kept, v[kept] * np.sqrt(-2 * np.log(s) / s)


def polar_normal(n: int, *, rng: Seed = None) -> Array:
    """Draw exactly n independent standard normals by Marsaglia's polar method.

    Parameters
    ----------
    n
        How many draws to return. If it is odd, the last normal of the last pair is dropped.
    rng
        A seed or a generator. With the same seed, a larger n begins with the same draws.

    Returns
    -------
    ndarray
        Shape (n,).

    Examples
    --------
    >>> polar_normal(3, rng=0).round(3)
    array([ 0.808, -1.358,  0.695])
    """
    missing = as_count(n)
    rng = as_generator(rng)

    blocks = []
    while missing:
        # A point is accepted with probability π/4, and then gives two normals. Draw at most 2¹⁴
        # points at once, plus 64 extra points, which often make another round unnecessary.
        points = min(int(missing / 2 * 4 / np.pi), 2**14) + 64
        _, kept, z = polar_step(rng.random((points, 2)))
        require_uniforms(kept)  # a broken generator that never hits the disc would loop for ever
        blocks.append(z.ravel()[:missing])
        missing -= len(blocks[-1])
    return np.concatenate(blocks)


def lower_factor(cov: ArrayLike) -> Array:
    """Return a lower-triangular L with L Lᵀ = cov: the Cholesky factor.

    If cov is singular, a coordinate that the earlier ones determine has a column of zeros.

    >>> lower_factor([[4, 2, 2], [2, 1, 1], [2, 1, 10]]).round(9)
    array([[2., 0., 0.],
           [1., 0., 0.],
           [1., 0., 3.]])
    """
    # Factor the correlations, so that the coordinates' units do not matter, then scale the rows.
    sd, correlation, rank = as_correlations(cov)  # this refuses an impossible cov
    if rank == len(sd):  # the lecture's case: no coordinate is determined by the others
        return sd[:, None] * np.linalg.cholesky(correlation)
    return sd[:, None] * _singular_factor(correlation, rank)


def multivariate_normal_step(mean: Array, L: Array, u: Array) -> Array:
    """Return mean + L z for each row of `u`. A row has D uniforms, or D + 1 if D is odd."""
    z = box_muller_step(u)[:, : L.shape[1]]  # if D is odd, drop the extra normal
    return mean + z @ L.T  # the draws are rows, and (L z)ᵀ = zᵀ Lᵀ


def multivariate_normal(mean: ArrayLike, cov: ArrayLike, n: int, *, rng: Seed = None) -> Array:
    """Draw n independent vectors from the normal distribution N(mean, cov).

    Parameters
    ----------
    mean
        D numbers.
    cov
        The D × D covariance matrix, with variances (not standard deviations) on its diagonal.
        It may be singular: the draws then lie on a line or a plane, to within rounding.
    n
        How many draws to return.
    rng
        A seed or a generator. With the same seed, a larger n begins with the same draws.

    Returns
    -------
    ndarray
        Shape (n, D), one draw in each row.

    Raises
    ------
    ValueError
        If `cov` is not symmetric, or gives some combination of coordinates a negative variance.

    Notes
    -----
    The factor L is lower triangular, so with the seed and D fixed, the first k coordinates
    depend (apart from rounding) only on the first k rows and columns of `cov`.

    The test for a singular matrix uses the correlations, so the units do not matter. A
    correlation within about 1e-14 of ±1 (3e-6 in float32) is treated as ±1.

    Examples
    --------
    >>> multivariate_normal([0, 10], [[1, 1], [1, 1]], 2, rng=0).round(3)
    array([[-0.118,  9.882],
           [ 2.514, 12.514]])
    """
    # If these are pandas tables, check that their rows and columns have the same order.
    require_same_labels("mean and cov", mean, cov, getattr(cov, "T", None))
    L = lower_factor(cov)  # the Cholesky factor: L Lᵀ = Σ
    mean = as_mean(mean, len(L))
    width = len(L) + len(L) % 2  # D, rounded up to an even number: Box-Muller needs pairs
    u = as_generator(rng).random((as_count(n, width=width), width))
    return multivariate_normal_step(mean, L, u)  # μ + L z


def _singular_factor(correlation: Array, rank: int) -> Array:
    """Beyond the lecture: find L for a singular matrix, where Cholesky's method would divide by 0.

    Write each coordinate as a combination of only `rank` independent normals, with the weights in
    a row. The lecture's L does the same, in axes where row j needs only the first j + 1 normals.
    """
    # The eigenvectors, scaled by the roots of their eigenvalues, give such rows.
    variances, directions = np.linalg.eigh(correlation)
    rows = directions[:, -rank:] * np.sqrt(variances[-rank:])
    # Each row in turn gives a new axis: what is left of it after the earlier axes (Gram-Schmidt).
    L = np.zeros((len(rows), len(rows)))
    for j in range(len(rows)):
        length = np.linalg.norm(rows[j])
        if length > 1e-10:  # less is what rounding leaves of a vector that the earlier ones span
            axis = rows[j] / length
            L[j:, j] = rows[j:] @ axis
            rows[j:] -= np.outer(L[j:, j], axis)
    return L / np.linalg.norm(L, axis=1, keepdims=True)  # so that a correlation of 1 stays exact
