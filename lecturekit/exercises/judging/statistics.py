"""The statistical tests behind `check`. Each returns a p-value and says what it saw.

Draws are first turned into ranks u, which for a correct sampler are exactly independent and
uniform whatever the distribution. One set of tests then serves every exercise.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy  # it loads scipy.stats, which is slow, only on first use
from scipy import special

from ...safeguards.arguments import Array
from ...safeguards.distributions import Distribution
from .messages import told_apart

# The error budget: a check makes at most MAX_TESTS tests at LEVEL each, so a correct answer
# fails with probability 1e-7 at most, or 3e-7 if it is so slow that it is judged three times. The
# rest of the promised 1e-6 is a reserve for the tests whose p-values are approximate.
LEVEL = 1e-9
MAX_TESTS = 100


@dataclass(frozen=True)
class Evidence:
    """Values to be drawn against what was expected: a distribution, or one exact number."""

    values: Array
    expected: Distribution | float


@dataclass(frozen=True)
class Finding:
    """The outcome of one test, named by its `kind`; `message` applies if `p` is tiny."""

    kind: str
    p: float
    message: str


def to_uniform(x: Array, dist: Distribution, rng: np.random.Generator) -> Array:
    """Return F(x), with a draw that lands on a jump of F spread evenly over the jump."""
    values, where = np.unique(x, return_inverse=True)
    upper = np.asarray(dist.cdf(values), dtype=float)
    if dist.discrete:
        lower = upper - np.exp(dist.logpdf(values))
    else:
        lower = upper.copy()
        repeated = np.bincount(where) > 1  # only these can sit on a jump that matters
        if repeated.any():
            lower[repeated] = dist.cdf(np.nextafter(values[repeated], -np.inf))
    return lower[where] + rng.random(len(x)) * (upper - lower)[where]


def repeats(x: Array, dist: Distribution) -> float:
    """Return the share of draws that repeat another, leaving out those on a jump of F."""
    values, counts = np.unique(x, return_counts=True)
    values, extra = values[counts > 1], counts[counts > 1] - 1
    if dist.discrete or not len(values):
        return 0.0
    jump = dist.cdf(values) - dist.cdf(np.nextafter(values, -np.inf))
    return float(extra[jump < 1e-9].sum() / len(x))


def count_test(count: int, n: int, share: float) -> float:
    """Return twice the smaller exact tail of a binomial count."""
    above = special.bdtrc(count - 1, n, share) if count else 1.0
    return min(1.0, 2 * float(min(special.bdtr(count, n, share), above)))


def count_fits(count: int, n: int, share: float) -> bool:
    """Tell whether a binomial count is one that this share could well give."""
    return count_test(count, n, share) > 1e-5


def whole_cdf(x: Array, u: Array) -> Finding:
    """Test the largest gap between the empirical CDF and the expected one."""
    # SciPy finds the gap, because students have this file, and project 3 asks for the formula.
    gap = scipy.stats.ks_1samp(u, lambda v: v, method="asymp")
    at_the_gap = x[u == gap.statistic_location]
    if gap.statistic_sign > 0:
        point = at_the_gap.max()
        words, seen, share = "at most", np.mean(x <= point), u[x <= point].max()
    else:
        point = at_the_gap.min()
        words, seen, share = "below", np.mean(x < point), u[x >= point].min()
    seen, share = told_apart(seen, share, 1, "%")
    # The Dvoretzky-Kiefer-Wolfowitz bound: never below the exact Kolmogorov-Smirnov p-value.
    p = min(1.0, 2 * math.exp(-2 * len(u) * gap.statistic**2))
    return Finding(
        "fit", p, f"{seen} of the draws are {words} {point:.4g}; about {share} should be."
    )


def either(first: Finding, second: Finding) -> Finding:
    """Make one test of two, by Bonferroni's bound."""
    worse = min(first, second, key=lambda finding: finding.p)
    return Finding(first.kind, min(1.0, 2 * worse.p), worse.message)


def fit(x: Array, u: Array) -> Iterator[Finding]:
    """Test the whole CDF, the middle half, and the tails."""
    n = len(u)
    yield whole_cdf(x, u)
    regions = [
        ("the middle half", abs(u - 0.5) < 0.25, 0.5),
        ("the outer tenth", abs(u - 0.5) > 0.45, 0.1),
        ("the lowest 1%", u < 0.01, 0.01),
        ("the highest 1%", u > 0.99, 0.01),
        ("the lowest 0.1%", u < 0.001, 0.001),
        ("the highest 0.1%", u > 0.999, 0.001),
    ]
    for name, inside, share in regions:
        count = int(inside.sum())
        yield Finding(
            "region",
            count_test(count, n, share),
            f"{count:,} of {n:,} draws lie in {name} of the distribution; "
            f"about {n * share:,.0f} should.",
        )


def independence(u: Array) -> Iterator[Finding]:
    """Test the draws of several calls, one call to a row, for dependence between them."""
    half = u.shape[1] // 2
    pairs = {
        "Neighbouring draws": (u[:, 0 : 2 * half : 2], u[:, 1 : 2 * half : 2]),
        "Draws half an array apart": (u[:, :half], u[:, half : 2 * half]),
    }
    for name, (a, b) in pairs.items():
        for what, first, second in (("value", a, b), ("size", abs(2 * a - 1), abs(2 * b - 1))):
            count = int(((first < 0.5) == (second < 0.5)).sum())
            yield Finding(
                "pairs",
                count_test(count, a.size, 0.5),
                f"{name} are not independent: {count / a.size:.1%} of such pairs fall on the same "
                f"side of the median {what}, where 50% should. Were the draws sorted, "
                "grouped, or made from each other?",
            )
    bins = 50
    counts = np.array([np.histogram(row, bins, (0, 1))[0] for row in u])
    mean = u.shape[1] / bins
    yield Finding(
        "evenness",
        float(special.chdtr(len(u) * (bins - 1), ((counts - mean) ** 2 / mean).sum())),
        "The draws are spread more evenly than independent draws can be. Each needs a random "
        "number of its own, not a place on a grid.",
    )


def bias(estimates: Array, exact: float) -> Finding:
    """Test the mean of repeated estimates against the exact value, by Student's t."""
    runs, mean = len(estimates), estimates.mean()
    stderr = estimates.std(ddof=1) / math.sqrt(runs)
    seen, wanted = told_apart(mean, exact)
    return Finding(
        "bias",
        2 * float(special.stdtr(runs - 1, -abs(mean - exact) / stderr)),
        f"{runs} estimates average {seen} ± {stderr:.2g}, but the exact value is {wanted}. "
        "This difference is too large to be random error.",
    )


def spread(estimates: Array, most: float) -> Finding:
    """Test that repeated estimates have standard deviation at most `most`, by chi-square."""
    degrees_of_freedom, seen = len(estimates) - 1, estimates.std(ddof=1)
    return Finding(
        "spread",
        float(special.chdtrc(degrees_of_freedom, degrees_of_freedom * (seen / most) ** 2)),
        f"The estimates have standard deviation {seen:.3g}; the method asked for gives "
        f"{most:.3g} or less.",
    )


def small_sample(estimates: Array, exact: float, most: float) -> Iterator[Finding]:
    """Test the mean and the spread of many estimates that are far from normal.

    Their mean is nearly normal. Its statistic is shrunk by 1.3, which from 500 runs covers what a
    skewness of 3 adds to a tail of 1e-9. Squares are skewed to the right, which only thins the
    upper tail of their t statistic.
    """
    runs, errors = len(estimates), estimates - exact
    z = math.sqrt(runs) * errors.mean() / (1.3 * max(errors.std(), most))
    seen, wanted = told_apart(estimates.mean(), exact, 4)
    message = f"{runs:,} estimates average {seen}; the exact value is {wanted}."
    yield Finding("small", 2 * float(special.ndtr(-abs(z))), message)
    excess = errors**2 - most**2
    z = math.sqrt(runs) * excess.mean() / max(excess.std(), most**2)
    yield Finding("small", float(special.ndtr(-z)), spread(estimates, most).message)
