"""Lecture 2. The mean of many draws is nearly normal, which gives it a confidence interval."""

from typing import Any

import numpy as np
from scipy import special

from ..safeguards.arguments import Array, Seed, as_between, as_generator
from ..safeguards.distributions import as_distribution
from ..safeguards.means import as_trials, require_finite_sums
from ..safeguards.progress import blocks


def sample_means(dist: Any, n: int, trials: int, *, rng: Seed = None) -> Array:
    """Return the mean of n independent draws, for each trial.

    The draws are added up as they are made, so only the result needs memory. A call
    that takes more than a few seconds shows its progress, and can be interrupted.

    Parameters
    ----------
    dist
        A SciPy distribution: continuous, discrete or multivariate.
    n
        The number of draws in each mean.
    trials
        The number of means to return.
    rng
        A seed or a generator.

    Returns
    -------
    ndarray
        Of shape (trials,), or (trials, d) for a distribution in d dimensions.

    Raises
    ------
    ValueError
        If more than 1e10 numbers would be drawn, or more than 1e8 returned.

    Examples
    --------
    >>> from scipy import stats
    >>> means = sample_means(stats.expon(), 100, 1000, rng=0)
    >>> print(f"{means.mean():.2f} {means.std():.2f}")
    1.00 0.10
    """
    dist = as_distribution(dist)
    rng = as_generator(rng)
    n, trials = as_trials(n, trials, dist.width)  # checks both counts

    # Make one long run. The first n draws belong to trial 0, the next n to trial 1, and so on.
    # The run is made in blocks, to save memory. `width` is how many numbers one draw holds.
    sums = np.zeros((trials, *dist.shape))  # `shape` is the shape of one draw
    for start, stop in blocks(n * trials, dist.width):
        trial = np.arange(start, stop) // n  # the trial to which each draw belongs
        with np.errstate(over="ignore", invalid="ignore"):  # an overflow is reported below
            x = dist.draw(stop - start, rng).astype(float)
            np.add.at(sums, trial, x)  # add each draw to the sum of its trial

    require_finite_sums(sums)
    sums /= n
    return sums


def t_interval(
    mean: float, stderr: float, degrees_of_freedom: float, confidence: float
) -> tuple[float, float]:
    """Return mean ± t stderr, where t is the critical value of Student's t distribution.

    >>> [round(end, 2) for end in t_interval(0, 1, 9, 0.95)]
    [-2.26, 2.26]
    """
    confidence = as_between(confidence, "confidence", 0, 1, ends=False)
    # This is stats.t(degrees_of_freedom).ppf, but faster.
    t = float(special.stdtrit(degrees_of_freedom, (1 + confidence) / 2))
    return mean - t * stderr, mean + t * stderr
