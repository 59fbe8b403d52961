"""Lecture 6. Lines above a concave ln f make an envelope, and each new point lowers it.

The method of the lecture comes first: the envelope, the squeeze, one step, and the sampler.
The last part of the file finds the first points, and uses chords if there is no derivative.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..safeguards import concavity
from ..safeguards.arguments import Array, Function, Seed, as_count, as_generator
from ..safeguards.distributions import open_uniforms
from ..safeguards.first_hull import LogDensity, as_log_density, starting_points, tighten


@dataclass(frozen=True, eq=False)
class Envelope:
    """The exponential of some straight lines: the lecture's piecewise exponential envelope.

    Piece j reaches from z[j] to z[j + 1]. Its line has slope b[j], and passes through the point
    (x[j], y[j]). The lecture writes that line as a + b x, with a = y − b x.
    """

    z: Array
    x: Array
    y: Array
    b: Array

    def piece(self, x: Array) -> Array:
        """Return the number of the piece in which each x lies."""
        return np.searchsorted(self.z[1:-1], x)

    def upper(self, x: Array, piece: Array) -> Array:
        """Return the hull t(x) at each x, which lies in the given piece."""
        return self.y[piece] + self.b[piece] * (x - self.x[piece])

    @cached_property
    def high_ends(self) -> Array:
        """The higher end of each piece. From there, the envelope falls exponentially."""
        return np.where(self.b > 0, self.z[1:], self.z[:-1])

    @cached_property
    @np.errstate(all="ignore")
    def log_areas(self) -> Array:
        """The log of each piece's area S. We use logs because exp(t) may overflow."""
        tops = self.upper(self.high_ends, np.arange(len(self.b)))
        return _log_areas(tops, self.b, np.diff(self.z))

    @cached_property
    def log_area(self) -> float:
        """The log of the whole area, ln M."""
        return float(np.logaddexp.reduce(self.log_areas))

    @np.errstate(all="ignore")  # in pieces of no width, which are never picked
    def propose(self, u: Array, v: Array) -> tuple[Array, Array]:
        """Return draws from the envelope, and their pieces, by two inverse transforms."""
        # 1. u picks piece j with probability S[j] / M.
        sums = np.cumsum(np.exp(self.log_areas - self.log_area))
        piece = np.searchsorted(sums / sums[-1], u, side="right")
        # 2. v picks the envelope's height between the piece's two ends, as in the lecture. As a
        # fraction of the higher end, that height is 1 + v (exp(−|b| × width) − 1), which cannot
        # overflow. Its log, divided by −|b|, is the distance from that end.
        widths = np.diff(self.z)
        rates = _rates(self.b, widths)
        distance = -np.log1p(v * np.expm1(-rates * widths)[piece]) / rates[piece]
        x = self.high_ends[piece] + np.where(self.b[piece] > 0, -distance, distance)
        # f need not be defined at a bound, so move a draw that rounding has put there.
        return x.clip(np.nextafter(self.z[0], np.inf), np.nextafter(self.z[-1], -np.inf)), piece


def _log_areas(tops: Array, slopes: Array, widths: Array) -> Array:
    """Return ln S for pieces whose lines fall from these tops.

    The lecture's (R − L) / b is the same as exp(top) × (1 − exp(−|b| × width)) / |b|.
    """
    rates = _rates(slopes, widths)
    logs = tops + np.log(-np.expm1(-rates * widths) / rates)
    is_finite = np.isfinite(tops) & (rates > 0)  # a tail that does not fall has an infinite area
    return np.where(widths > 0, np.where(is_finite, logs, np.inf), -np.inf)


def _rates(slopes: Array, widths: Array) -> Array:
    """Return |b|. A flat piece gets a negligible slope, so that it needs no formula of its own."""
    return np.maximum(abs(slopes), 1e-14 / widths)  # its height then changes by only 1e-14


def tangent_envelope(x: Array, y: Array, slopes: Array, low: float, high: float) -> Envelope:
    """Return the envelope on (low, high) of the lines with these slopes through the points (x, y).

    >>> x = np.array([-1.0, 0.0, 1.0])
    >>> envelope = tangent_envelope(x, -(x**2) / 2, -x, -np.inf, np.inf)
    >>> print(envelope.z.round(9), round(math.exp(envelope.log_area), 9))
    [-inf -0.5  0.5  inf] 3.0
    """
    # Each piece ends where its line crosses the next one.
    z = np.concatenate([[low], _crossings(x, y, slopes), [high]])
    return Envelope(z, x, y, slopes)


@np.errstate(all="ignore")
def _crossings(x: Array, y: Array, slopes: Array) -> Array:
    """Return where each line crosses the next: the lecture's z = (a[j+1] − a[j]) / (b[j] − b[j+1]).

    That formula loses digits far from x = 0, so we find the same point from the gap's two ends.
    """
    left, right, gap, rise = x[:-1], x[1:], np.diff(x), np.diff(y)
    # How far the line from each end of a gap passes above the point at the other end.
    above_right = np.maximum(slopes[:-1] * gap - rise, 0)
    above_left = np.maximum(rise - slopes[1:] * gap, 0)
    # The difference of the two lines goes from −above_left to above_right. So it is 0 at the
    # fraction above_left / (above_left + above_right) of the gap. fmin makes 0/0 into 1.
    fraction = np.fmin(1 / (1 + above_right / above_left), 1)
    # If rounding put a crossing slightly too far along a very steep line, the hull would be
    # much too high there. So make the piece of the steeper line slightly shorter.
    shift = np.where(abs(slopes[:-1]) > abs(slopes[1:]), -2e-15, 2e-15)
    return (left + fraction * gap + shift * (abs(left) + abs(right))).clip(left, right)


@dataclass(frozen=True, eq=False)
class Hull:
    """What we know of ln f on (`low`, `high`): its `values` and `slopes` at sorted points `x`."""

    x: Array
    values: Array
    slopes: Array
    low: float
    high: float

    @cached_property
    def envelope(self) -> Envelope:
        """The envelope of the tangents. They are raised by about 1e-5, in case of rounding."""
        x, y, slopes = self.x, self.values + concavity.rounding(self.values), self.slopes
        if np.isnan(slopes).any():  # there is no derivative: see the last part of this file
            # Each point gets two lines, one for each side, which cross at the point itself.
            x, y, slopes = x.repeat(2), y.repeat(2), _extended_chords(self)
        return tangent_envelope(x, y, slopes, self.low, self.high)

    @cached_property
    def chord_slopes(self) -> Array:
        """The slope of the chord from each point to the next."""
        return np.diff(self.values) / np.diff(self.x)

    def lower(self, x: Array, piece: Array) -> Array:
        """Return the squeeze c(x): the chord under each x, and -inf outside the points."""
        # The line of x's piece passes through one of the points. The chord on x's side of that
        # point is the one under x, so we need not search for it.
        point = np.searchsorted(self.x, self.envelope.x)[piece]
        chord = (point - (x <= self.x[point])).clip(0, len(self.x) - 2)
        # Either end of the chord gives the same line. The higher one has less rounding error.
        top = chord + (self.chord_slopes[chord] > 0)
        height = self.values[top] + self.chord_slopes[chord] * (x - self.x[top])
        return np.where((self.x[0] <= x) & (x <= self.x[-1]), height, -np.inf)

    @cached_property
    @np.errstate(all="ignore")
    def squeezed(self) -> float:
        """The fraction of the envelope's area under the squeeze. It sets the size of a batch."""
        tops = np.maximum(self.values[:-1], self.values[1:])
        log_areas = _log_areas(tops, self.chord_slopes, np.diff(self.x))
        return float(np.exp(np.logaddexp.reduce(log_areas) - self.envelope.log_area))

    @cached_property
    def slope_limits(self) -> tuple[Array, Array]:
        """For each point: the slope of the chord on its right, and of the chord on its left.

        The slope of a concave ln f lies between them. An end point has only one such limit.
        The method with tangents does not need this: see `_extended_chords`, at the end.
        """
        margins = concavity.rounding(self.values)  # how far rounding may have moved each value
        error = (margins[:-1] + margins[1:]) / np.diff(self.x)  # and so each chord's slope
        right = np.append(self.chord_slopes - error, -np.inf)
        left = np.append(np.inf, self.chord_slopes + error)
        # A chord that is further away gives a limit too. Keep the strictest one on each side.
        return np.maximum.accumulate(right[::-1])[::-1], np.minimum.accumulate(left)

    def with_points(self, x: Array, values: Array, log_f: LogDensity) -> "Hull":
        """Return the tighter hull that also touches ln f at these points."""
        # A slope is NaN if there is no derivative, or if the value shows that f is zero there.
        slopes = np.append(self.slopes, log_f.slopes(x, values))
        x, values = np.append(self.x, x), np.append(self.values, values)
        return hull_through(x, values, slopes, self.low, self.high)


def hull_through(x: Array, values: Array, slopes: Array, low: float, high: float) -> Hull:
    """Return the hull through points in any order."""
    # as_points sorts the points, and drops repeated ones. One where f is zero becomes a bound.
    return Hull(*concavity.as_points(x, values, slopes, low, high))


def adaptive_step(log_f: LogDensity, hull: Hull, u: Array) -> tuple[Array, Array, Array, Hull]:
    """Make and test one proposal for each row of three uniforms, whether or not ln f is concave.

    Return the proposals, a mask of those that were evaluated, a mask of those that were accepted,
    and the new hull. The hull changes only at the end, so one step is plain rejection sampling.
    """
    x, piece = hull.envelope.propose(u[:, 0], u[:, 1])
    # The lecture's Y = t(X) + ln U. open_uniforms keeps U away from 0, so ln U is finite.
    height = hull.envelope.upper(x, piece) + np.log(open_uniforms(u[:, 2]))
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
    hull = first_hull(log_f)  # a few points around the mode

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


# Beyond the lecture: the first points, and chords in place of tangents.


def first_hull(log_f: LogDensity) -> Hull:
    """Find the first points, which the lecture chooses by hand."""
    # Try ever wider and finer sets of points, until f is above zero at one. Keep the highest
    # point and its neighbours.
    x, values = starting_points(log_f)
    hull = hull_through(x, values, np.full(len(x), np.nan), *log_f.bounds)  # no slopes yet
    # Step outwards until ln f falls on each side that has no bound, so that the envelope has a
    # finite area. Add points where that area is largest, until a quarter of it is under the
    # squeeze. Last, find the slopes if there is a derivative.
    return tighten(log_f, hull)


def batch_size(hull: Hull, missing: int) -> int:
    """Return how many points to propose at once. The lecture proposes one at a time."""
    # Enough to need a few evaluations. More would spend them on a hull that is out of date.
    for_a_few_points = (1 + len(hull.x) / 5) / max(1 - hull.squeezed, 1e-9)
    # At least the fraction `squeezed` is accepted, so this many should finish the job.
    for_the_rest = missing / hull.squeezed
    return math.ceil(min(for_a_few_points, for_the_rest, 2**15))  # 2**15 limits the memory


def _extended_chords(hull: Hull) -> Array:
    """Return two slopes for each point: that of a line on its left, and of one on its right.

    A chord lies above a concave ln f beyond its own ends. So on the left of a point we extend the
    chord that is on its right, and on the right of it the chord that is on its left. An end point
    lacks one of these. That slope is infinite, which gives its piece no width.
    """
    chords = np.column_stack(hull.slope_limits)
    tangents = hull.slopes[:, None]
    return np.where(np.isnan(tangents), chords, tangents).ravel()
