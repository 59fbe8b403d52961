"""Lecture 6. Lines around a concave ln f make an envelope, which each evaluation tightens."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..safeguards import concavity
from ..safeguards.arguments import Array, Function, Seed, as_count, as_generator
from ..safeguards.distributions import open_uniforms
from ..safeguards.first_hull import LogDensity, batch_size, first_hull


@dataclass(frozen=True, eq=False)
class Hull:
    """The upper hull and the squeeze of ln f on (`low`, `high`), in pieces from left to right.

    ln f has `values` and `slopes` at the sorted points `x`. Where a slope is NaN, extended
    chords stand in for the tangent. Each point owns two pieces, one on either side of it, so
    within a piece the hull and the squeeze are both lines through that point.
    """

    x: Array
    values: Array
    slopes: Array
    low: float
    high: float

    @cached_property
    def heights(self) -> Array:
        """The hull at each point: ln f, raised by what rounding may have taken from it."""
        return self.values + concavity.rounding(self.values)

    @cached_property
    def gradients(self) -> Array:
        """The hull's slope on each piece: the tangent's, or that of the chord on the other side."""
        chords = concavity.slope_limits(self.x, self.values)
        return np.where(np.isnan(self.slopes), chords, self.slopes).T.ravel()

    @cached_property
    @np.errstate(all="ignore")
    def edges(self) -> Array:
        """The ends of the pieces: the bounds, the points, and where neighbouring lines cross."""
        gap, rise = np.diff(self.x), np.diff(self.heights)
        onward, back = self.gradients[1:-1:2], self.gradients[2::2]
        # Each of the two lines in a gap passes above the point at the other end. By similar
        # triangles, their crossing divides the gap in the inverse ratio of those two heights.
        first, second = np.maximum(onward * gap - rise, 0), np.maximum(rise - back * gap, 0)
        crossings = concavity.between_points(self.x, 1 / (1 + first / second), onward, back)
        return np.append(np.ravel([np.append(self.low, crossings), self.x], "F"), self.high)

    @cached_property
    def summits(self) -> Array:
        """The higher end of each piece. From there, exp(hull) is a cut exponential."""
        return np.where(self.gradients > 0, self.edges[1:], self.edges[:-1])

    @cached_property
    @np.errstate(all="ignore")
    def log_areas(self) -> Array:
        """The log of the area under exp(hull) on each piece; inf for a tail that does not fall."""
        width = np.diff(self.edges)
        tops = self.upper(self.summits, np.arange(len(width)))
        areas = np.where(np.isfinite(tops), tops + _log_decay(self.gradients, width), np.inf)
        return np.where(width > 0, areas, -np.inf)

    @cached_property
    def log_area(self) -> float:
        """The log of the envelope's area, ln M."""
        return float(np.logaddexp.reduce(self.log_areas))

    @cached_property
    def squeezed(self) -> float:
        """The share of the envelope's area that lies under the squeeze."""
        tops, gap = np.maximum(self.values[:-1], self.values[1:]), np.diff(self.x)
        areas = tops + _log_decay(np.diff(self.values) / gap, gap)
        return float(np.exp(np.logaddexp.reduce(areas) - self.log_area))

    def piece(self, x: Array) -> Array:
        """Return the number of the piece in which each x lies."""
        return np.searchsorted(self.edges[1:-1], x)

    def upper(self, x: Array, piece: Array) -> Array:
        """Return the hull at each x, which lies in the given piece."""
        return self.heights.repeat(2)[piece] + self.gradients[piece] * (x - self.x.repeat(2)[piece])

    def lower(self, x: Array, piece: Array) -> Array:
        """Return the squeeze at each x: the chords, and -inf beyond the outermost points."""
        heights = np.r_[-np.inf, np.repeat(self.values, 2)[1:-1], -np.inf]
        chords = np.r_[0, np.repeat(np.diff(self.values) / np.diff(self.x), 2), 0]
        return heights[piece] + chords[piece] * (x - self.x.repeat(2)[piece])

    @np.errstate(all="ignore")  # in pieces of no width, which are never picked
    def propose(self, u: Array, v: Array) -> tuple[Array, Array]:
        """Return draws from the envelope, and their pieces, by two inverse transforms."""
        # u picks a piece, in proportion to its area.
        sums = np.cumsum(np.exp(self.log_areas - self.log_area))
        piece = concavity.first_above(sums / sums[-1], u)
        # v picks a distance from its summit, from an exponential cut at its width.
        rate = concavity.decay_rate(self.gradients, width := np.diff(self.edges))
        distance = -np.log1p(v * np.expm1(-rate * width)[piece]) / rate[piece]
        x = self.summits[piece] + np.where(self.gradients > 0, -1, 1)[piece] * distance
        # f need not be defined at a bound, where rounding can put a draw.
        return x.clip(*np.nextafter([self.low, self.high], [np.inf, -np.inf])), piece

    def with_points(self, x: Array, values: Array, log_f: LogDensity) -> "Hull":
        """Return the tighter hull that also touches ln f at these points."""
        new, old = (x, values, log_f.slopes(x, values)), (self.x, self.values, self.slopes)
        x, values, slopes = map(np.append, old, new)
        return hull_through(x, values, slopes, self.low, self.high)


def hull_through(x: Array, values: Array, slopes: Array, low: float, high: float) -> Hull:
    """Return the hull through points in any order. One at which f is zero moves a bound in.

    >>> x = np.array([-1.0, 0.0, 1.0])
    >>> round(float(np.exp(hull_through(x, -(x**2) / 2, -x, -np.inf, np.inf).log_area)), 4)
    3.0
    """
    return Hull(*concavity.as_points(x, values, slopes, low, high))


def _log_decay(slope: Array, width: Array) -> Array:
    """Return the log of the integral of exp(-|slope| t) for t from 0 to width."""
    rate = concavity.decay_rate(slope, width)
    return np.where(rate > 0, np.log(-np.expm1(-rate * width) / rate), np.inf)


def adaptive_step(log_f: LogDensity, hull: Hull, u: Array) -> tuple[Array, Array, Array, Hull]:
    """Make and judge one proposal for each row of three uniforms, whether or not ln f is concave.

    Return the proposals, at which ln f was evaluated, which were accepted, and the new hull.
    The hull changes only afterwards, so within a step this is plain rejection sampling.
    """
    x, piece = hull.propose(u[:, 0], u[:, 1])
    height = hull.upper(x, piece) + np.log(open_uniforms(u[:, 2]))  # ln(u M g(x))
    accepted = height < hull.lower(x, piece)  # under the squeeze: no need to evaluate
    if (evaluated := ~accepted).any():
        values = log_f(x[evaluated])
        accepted[evaluated] = height[evaluated] < values  # under the target itself
        hull = hull.with_points(x[evaluated], values, log_f)
    return x, evaluated, accepted, hull


@dataclass(frozen=True, eq=False, repr=False)
class AdaptiveSample:
    """The `samples`, and how many `evaluations` of the log density they took, search included."""

    samples: Array
    evaluations: int

    def __repr__(self) -> str:
        draws = f"{len(self.samples):,} draw{'s' * (len(self.samples) != 1)}"
        return f"{draws} from {self.evaluations:,} evaluations of the log density"


def adaptive_rejection_sample(
    log_density: Any,
    n: int,
    *,
    bounds: tuple[float, float] = (-math.inf, math.inf),
    derivative: Function | None = None,
    rng: Seed = None,
) -> AdaptiveSample:
    """Draw exactly n independent points from a log-concave density in one dimension.

    Every draw is exact, the first included. No starting points are needed.

    Parameters
    ----------
    log_density
        A concave function, the log of the density up to an added constant, which may be -inf
        outside the support. Or a continuous SciPy distribution.
    n
        How many draws to return.
    bounds
        The interval to which the target is cut. It is never evaluated at or beyond the ends.
    derivative
        The derivative of the log density. With it the hull is made of tangents. Without it,
        or at a point where it is not finite, the hull is made of extended chords.
    rng
        A seed or a generator.

    Raises
    ------
    ValueError
        If the target is found not to be log-concave or not integrable, if `derivative`
        contradicts it, or if it is too narrow for floating point to resolve.

    Notes
    -----
    Concavity is checked, to within 1e-5, at every point that is evaluated. A dip or a hump
    that falls between those points cannot be detected, and a small n evaluates few. A support
    that is short and far from 0, such as [1e6, 1e6 + 1], is found only with `bounds` near it.

    The method is that of Gilks and Wild (1992), and without a derivative of Gilks (1992).

    Examples
    --------
    >>> result = adaptive_rejection_sample(lambda x: -((x - 1e6) ** 2) / 2, 100_000, rng=0)
    >>> print(f"{result.samples.mean():.1f} {result.samples.std():.1f}", result.evaluations < 500)
    1000000.0 1.0 True
    """
    missing, rng = as_count(n), as_generator(rng)
    log_f, hull = first_hull(log_density, bounds, derivative, hull_through)

    blocks = []
    while missing:
        # Propose from the hull, try the squeeze, and evaluate ln f only where that fails.
        u = rng.random((batch_size(hull, missing), 3))
        x, _, accepted, tighter = adaptive_step(log_f, hull, u)
        concavity.require_concave(tighter)
        hull = tighter if len(hull.x) < 2000 else hull  # by then it is as close as rounding allows
        blocks.append(x[accepted][:missing])
        missing -= len(blocks[-1])
    return AdaptiveSample(np.concatenate(blocks), log_f.function.points)
