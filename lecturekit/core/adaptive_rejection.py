"""Lecture 6. Lines above a concave ln f make an envelope, and each new point lowers it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..safeguards import concavity
from ..safeguards.arguments import Array, Function, Seed, as_count, as_generator
from ..safeguards.distributions import open_uniforms
from ..safeguards.first_hull import LogDensity, as_log_density, batch_size, starting_points, tighten


@dataclass(frozen=True, eq=False)
class Hull:
    """The upper hull and the squeeze of ln f on (`low`, `high`), in pieces from left to right.

    ln f has `values` and `slopes` at the sorted points `x`. In the lecture each point has one
    piece. Here it has two, because the extended chords on its two sides have different slopes:

        low |  0  x[0]  1  |  2  x[1]  3  |  4  x[2]  5  | high

    On each piece the hull is a line through that point. The line is the tangent there, or an
    extended chord if the slope is NaN because no derivative was given. At each | between two
    points, their lines cross. The squeeze joins the points by chords.
    """

    x: Array
    values: Array
    slopes: Array
    low: float
    high: float

    @cached_property
    def margins(self) -> Array:
        """A bound on the rounding error of each value: about 1e-5, except where f is tiny."""
        # This is far more than 1e-16, because a user's ln f may be a long sum of large terms.
        return concavity.rounding(self.values)

    @cached_property
    def heights(self) -> Array:
        """The hull at each point. The margin keeps it above the true ln f."""
        return self.values + self.margins

    @cached_property
    def chord_slopes(self) -> Array:
        """The slope of the chord from each point to the next."""
        return np.diff(self.values) / np.diff(self.x)

    @cached_property
    def slope_limits(self) -> tuple[Array, Array]:
        """The smallest and the largest slope that a concave ln f can have at each point.

        The slope of ln f decreases. So at a point it is at least the slope of every chord to the
        right, and at most that of every chord to the left. An end point has only one such limit.
        """
        # Rounding errors in its two values can change the slope of a chord by this much.
        error = (self.margins[:-1] + self.margins[1:]) / np.diff(self.x)
        right = np.append(self.chord_slopes - error, -np.inf)
        left = np.append(np.inf, self.chord_slopes + error)
        # At each point: the largest slope to its right, and the smallest slope to its left.
        return np.maximum.accumulate(right[::-1])[::-1], np.minimum.accumulate(left)

    @cached_property
    def piece_slopes(self) -> Array:
        """The hull's slope on each piece: the tangent's, or that of the chord on the other side."""
        smallest, largest = self.slope_limits
        no_tangent = np.isnan(self.slopes)
        # Extend the chord on a point's right to the left of the point, and the chord on its left
        # to the right of the point. Both extensions lie above ln f.
        # An end point has no chord on its outer side, so its inner piece has an infinite slope.
        # `edges` gives that piece no width. So the first and the last gap use only one chord.
        left_of_point = np.where(no_tangent, smallest, self.slopes)
        right_of_point = np.where(no_tangent, largest, self.slopes)
        return _alternate(left_of_point, right_of_point)

    @cached_property
    @np.errstate(all="ignore")
    def edges(self) -> Array:
        """The ends of the pieces: the bounds, the points, and where neighbouring lines cross."""
        left, right = self.x[:-1], self.x[1:]  # the ends of each gap between points
        left_slope, right_slope = self.piece_slopes[1:-1:2], self.piece_slopes[2::2]
        gap, rise = right - left, np.diff(self.heights)
        # How far the line from each end of a gap passes above the point at the other end.
        above_right = np.maximum(left_slope * gap - rise, 0)
        above_left = np.maximum(rise - right_slope * gap, 0)
        # By similar triangles, the lines cross at this fraction of the gap. This gives the
        # lecture's z, with less rounding error. For two equal lines it is 0/0, and fmin gives 1.
        fraction = np.fmin(1 / (1 + above_right / above_left), 1)
        # If rounding put a crossing slightly too far along a very steep line, the hull would be
        # much too high there. So make the piece of the steeper line slightly shorter.
        shift = np.where(abs(left_slope) > abs(right_slope), -2e-15, 2e-15)
        crossings = (left + fraction * gap + shift * (abs(left) + abs(right))).clip(left, right)
        return np.append(_alternate(np.append(self.low, crossings), self.x), self.high)

    @cached_property
    def high_ends(self) -> Array:
        """The higher end of each piece. From there, exp(hull) falls exponentially."""
        return np.where(self.piece_slopes > 0, self.edges[1:], self.edges[:-1])

    @cached_property
    @np.errstate(all="ignore")
    def log_areas(self) -> Array:
        """The log of the area under exp(hull) on each piece; inf for a tail that does not fall."""
        widths = np.diff(self.edges)
        tops = self.upper(self.high_ends, np.arange(len(widths)))
        areas = np.where(np.isfinite(tops), tops + _log_decay(self.piece_slopes, widths), np.inf)
        return np.where(widths > 0, areas, -np.inf)

    @cached_property
    def log_area(self) -> float:
        """The log of the envelope's area, ln M."""
        return float(np.logaddexp.reduce(self.log_areas))

    @cached_property
    def squeezed(self) -> float:
        """The fraction of the envelope's area that lies under the squeeze."""
        # As in `log_areas`: the area under each exp(chord), measured from its higher end.
        tops = np.maximum(self.values[:-1], self.values[1:])
        log_areas = tops + _log_decay(self.chord_slopes, np.diff(self.x))
        return float(np.exp(np.logaddexp.reduce(log_areas) - self.log_area))

    def piece(self, x: Array) -> Array:
        """Return the number of the piece in which each x lies."""
        return np.searchsorted(self.edges[1:-1], x)

    def upper(self, x: Array, piece: Array) -> Array:
        """Return the hull at each x, which lies in the given piece."""
        point = piece // 2
        return self.heights[point] + self.piece_slopes[piece] * (x - self.x[point])

    def lower(self, x: Array, piece: Array) -> Array:
        """Return the squeeze at each x: the chords, and -inf on the first and the last piece."""
        # As in `upper`, each piece is a line through its own point. np.r_ joins its arguments.
        heights = np.r_[-np.inf, self.values.repeat(2)[1:-1], -np.inf]
        slopes = np.r_[0, self.chord_slopes.repeat(2), 0]  # a chord spans two pieces
        return heights[piece] + slopes[piece] * (x - self.x[piece // 2])

    @np.errstate(all="ignore")  # in pieces of no width, which are never picked
    def propose(self, u: Array, v: Array) -> tuple[Array, Array]:
        """Return draws from the envelope, and their pieces, by two inverse transforms."""
        # u picks a piece, in proportion to its area. With "right", u = 0 cannot pick an empty one.
        sums = np.cumsum(np.exp(self.log_areas - self.log_area))
        piece = np.searchsorted(sums / sums[-1], u, side="right")
        # v picks the distance from its higher end: an exponential, truncated at the piece's width.
        widths = np.diff(self.edges)
        rates = _decay_rate(self.piece_slopes, widths)
        # This is lecture 3's −ln(1 − v (1 − exp(−rate × width))) / rate.
        distance = -np.log1p(v * np.expm1(-rates * widths)[piece]) / rates[piece]
        direction = np.where(self.piece_slopes > 0, -1, 1)
        x = self.high_ends[piece] + direction[piece] * distance
        # f need not be defined at a bound, so move a draw that rounding has put there.
        return x.clip(np.nextafter(self.low, np.inf), np.nextafter(self.high, -np.inf)), piece

    def with_points(self, x: Array, values: Array, log_f: LogDensity) -> "Hull":
        """Return the tighter hull that also touches ln f at these points."""
        slopes = np.append(self.slopes, log_f.slopes(x, values))  # NaN without a derivative
        x, values = np.append(self.x, x), np.append(self.values, values)
        return hull_through(x, values, slopes, self.low, self.high)


def hull_through(x: Array, values: Array, slopes: Array, low: float, high: float) -> Hull:
    """Return the hull through points in any order. A point where f is zero becomes a bound.

    >>> x = np.array([-1.0, 0.0, 1.0])
    >>> round(float(np.exp(hull_through(x, -(x**2) / 2, -x, -np.inf, np.inf).log_area)), 4)
    3.0
    """
    # as_points sorts the points, and removes repeated points and those at which f is zero.
    return Hull(*concavity.as_points(x, values, slopes, low, high))


def first_hull(log_f: LogDensity) -> Hull:
    """Return a hull with at least a quarter of its envelope's area under the squeeze."""
    x, values = starting_points(log_f)  # a search for some points at which f is not zero
    # The search uses chords only, so the slopes are NaN. If there is a derivative, `tighten`
    # replaces these chords by tangents when it has finished adding points near the mode.
    hull = hull_through(x, values, np.full(len(x), np.nan), *log_f.bounds)
    return tighten(log_f, hull)  # adds points where the envelope has the most area


def _alternate(first: Array, second: Array) -> Array:
    """Return first[0], second[0], first[1], second[1], and so on."""
    return np.column_stack([first, second]).ravel()


def _decay_rate(slope: Array, width: Array) -> Array:
    """Return |slope|. A flat piece gets a negligible slope, so that the same formulas work."""
    return np.maximum(abs(slope), 1e-14 / width)


def _log_decay(slope: Array, width: Array) -> Array:
    """Return the log of the integral of exp(-|slope| t) for t from 0 to width."""
    rate = _decay_rate(slope, width)  # 0 only for a flat piece of infinite width, and area
    return np.where(rate > 0, np.log(-np.expm1(-rate * width) / rate), np.inf)


def adaptive_step(log_f: LogDensity, hull: Hull, u: Array) -> tuple[Array, Array, Array, Hull]:
    """Make and test one proposal for each row of three uniforms, whether or not ln f is concave.

    Return the proposals, a mask of those that were evaluated, a mask of those that were accepted,
    and the new hull. The hull changes only at the end, so one step is plain rejection sampling.
    """
    x, piece = hull.propose(u[:, 0], u[:, 1])
    # The lecture's Y = t(X) + ln U. open_uniforms keeps U away from 0, so ln U is finite.
    height = hull.upper(x, piece) + np.log(open_uniforms(u[:, 2]))
    accepted = height < hull.lower(x, piece)  # under the squeeze: no need to evaluate
    evaluated = ~accepted
    if evaluated.any():
        values = log_f(x[evaluated])
        accepted[evaluated] = height[evaluated] < values  # under the target itself
        hull = hull.with_points(x[evaluated], values, log_f)
    return x, evaluated, accepted, hull


@dataclass(frozen=True, eq=False, repr=False)
class AdaptiveSample:
    """The `samples`, and the number of `evaluations` of ln f, including the first search."""

    samples: Array
    evaluations: int

    def __repr__(self) -> str:
        draws = "1 draw" if len(self.samples) == 1 else f"{len(self.samples):,} draws"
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

    Every draw is exact, including the first. No starting points are needed.

    Parameters
    ----------
    log_density
        A concave function, the log of the density up to an added constant, which may be -inf
        outside the support. Or a continuous SciPy distribution.
    n
        How many draws to return.
    bounds
        The interval to which the target is truncated. It is evaluated only strictly inside.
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
    Concavity is checked, to within 1e-5, at every point that is evaluated. A dip or a peak
    between those points cannot be detected, and for a small n there are few points. A support
    that is short and far from 0, such as [1e6, 1e6 + 1], is found only with `bounds` near it.

    Evaluated points are added to the hull until it has at least 2,000 points. After that the hull
    and the squeeze no longer change. The draws are still exact.

    The method is that of Gilks and Wild (1992), and without a derivative of Gilks (1992).

    Examples
    --------
    >>> result = adaptive_rejection_sample(lambda x: -((x - 1e6) ** 2) / 2, 100_000, rng=0)
    >>> print(f"{result.samples.mean():.1f} {result.samples.std():.1f}", result.evaluations < 500)
    1000000.0 1.0 True
    """
    missing = as_count(n)  # the number of draws that we still need
    rng = as_generator(rng)
    # log_f(x) is ln f(x), and log_f.function.points counts the points evaluated so far.
    log_f = as_log_density(log_density, bounds, derivative)
    hull = first_hull(log_f)

    blocks = []
    while missing:
        # Propose from the hull, try the squeeze, and evaluate ln f only where that fails.
        u = rng.random((batch_size(hull, missing), 3))  # enough to add a few points to the hull
        x, _, accepted, tighter = adaptive_step(log_f, hull, u)
        concavity.require_concave(tighter)  # an error if no concave function fits the points
        # With 2,000 points the hull is as close to ln f as rounding allows, so add no more.
        hull = tighter if len(hull.x) < 2000 else hull
        blocks.append(x[accepted][:missing])
        missing -= len(blocks[-1])
    return AdaptiveSample(np.concatenate(blocks), log_f.function.points)
