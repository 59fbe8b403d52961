"""Find where a log-concave density lies, at any location and scale, and put a hull on it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from .arguments import Array, Function, as_bounds
from .concavity import require_concave, rounding
from .distributions import as_distribution, is_distribution
from .functions import as_function
from .messages import describe_point

Hull: TypeAlias = Any  # the core's, which this package cannot import

_ADVICE = "Pass bounds within which it is finite, or return -inf outside the support."
_FAR = 1e100  # a log density that has not begun to fall by here is taken never to
_MOST_STEPS = 3000  # enough to double out to _FAR and halve down to 1/_FAR, on both sides


class LogDensity:
    """ln f within `bounds`, perhaps its derivative, and any `guesses` of where f is positive.

    `function.points` counts the evaluations of ln f.
    """

    def __init__(
        self,
        function: Function,
        derivative: Function | None = None,
        bounds: tuple[float, float] = (-math.inf, math.inf),
        guesses: Any = (),
    ) -> None:
        self.bounds, self.guesses = bounds, np.asarray(guesses, dtype=float)
        self.function = as_function(function, "log_density", _ADVICE)
        self.derivative = None if derivative is None else as_function(derivative, "derivative")
        self.unchecked = self.function.unchecked

    def __call__(self, x: Array) -> Array:
        """Return ln f at each point, which is -inf where f is zero."""
        values = self.unchecked(x)
        if (bad := ~(values < np.inf)).any():
            raise ValueError(
                f"log_density returned {values[bad][0]} at {describe_point(x[bad][0])}. {_ADVICE}"
            )
        return values

    def slopes(self, x: Array, values: Array) -> Array:
        """Return the derivative at each point, and NaN where there is none, as at a corner."""
        slopes, inside = np.full(len(x), np.nan), values > -np.inf
        if self.derivative is not None:
            slopes[inside] = self.derivative.unchecked(x[inside])
        return np.where(np.isfinite(slopes), slopes, np.nan)


def as_log_density(log_density: Any, bounds: Any, derivative: Function | None) -> LogDensity:
    """Wrap a function or a distribution, with the interval on which it is to be sampled."""
    low, high = as_bounds(bounds)
    guesses = np.empty(0)
    if is_distribution(log_density):
        dist = as_distribution(log_density, "log_density")
        if dist.discrete or dist.shape:
            raise ValueError(
                "Adaptive rejection needs a continuous target in one dimension. "
                "Use rejection_sample."
            )
        low, high = max(low, dist.support[0]), min(high, dist.support[1])
        if not low < high:
            raise ValueError(
                f"The support of the target is {dist.support}. Pass bounds that overlap it."
            )
        log_density, guesses = dist.logpdf, dist.ppf(np.array([0.1, 0.5, 0.9]))
    return LogDensity(log_density, derivative, (low, high), guesses)


def tighten(log_f: LogDensity, hull: Hull) -> Hull:
    """Add points until a quarter or more of the hull's area is under the squeeze; or refuse.

    Nothing here is random.
    """
    # The search goes by values alone, so that a wrong derivative cannot lead it astray.
    plain = LogDensity(log_f.function)
    hull = _add_points_in_tails(plain, _add_points_near_mode(plain, hull), *log_f.bounds)
    return hull if log_f.derivative is None else _with_tangents(log_f, hull)


def starting_points(log_f: LogDensity) -> tuple[Array, Array]:
    """Return a few neighbouring points, at one or more of which f is positive, and ln f there."""
    low, high = log_f.bounds
    for x in _candidates(low, high, log_f.guesses):
        x = np.unique(x[(low < x) & (x < high)])
        values = log_f.unchecked(x)
        x, values = x[values < np.inf], values[values < np.inf]
        if (values > -1e200).any():
            near = slice(max(values.argmax() - 2, 0), values.argmax() + 3)
            return x[near], values[near]
    raise ValueError(
        f"log_density is not finite at any of {log_f.function.points:,} points tried between "
        f"{low:g} and {high:g}. Check it, and pass bounds close around the target's support."
    )


def _candidates(low: float, high: float, guesses: Array) -> Iterator[Array]:
    """Yield ever finer sets of points: around 0 and the bounds, and evenly between the bounds."""
    yield guesses
    origins = np.array([end for end in (low, 0.0, high) if np.isfinite(end)])
    width = high - low
    if width < _FAR:
        yield low + width * np.array([0.25, 0.5, 0.75])
    yield np.clip(0.0, low, high) + np.array([-2.0, -1, 0, 1, 2])
    for reach, count in ((32, 33), (300, 601), (40, 20_001)):
        steps = 2 ** np.linspace(-reach, reach, count)
        yield np.add.outer(origins, np.append(-steps, steps)).ravel()
        if width < np.inf:
            yield np.linspace(low, high, count)


def _add_points_near_mode(log_f: LogDensity, hull: Hull) -> Hull:
    """Add a point wherever the envelope has the most area, until the squeeze is close to it."""
    for _ in range(_MOST_STEPS):
        require_concave(hull)
        if len(hull.x) >= 3 and hull.squeezed >= 0.25:
            break
        ends = np.concatenate([[hull.low], hull.x, [hull.high]])
        stride = 2 * np.ptp(hull.x) or max(1, 1e-6 * abs(hull.x[0]))
        middles = (ends[:-1] / 2 + ends[1:] / 2).clip(hull.x[0] - stride, hull.x[-1] + stride)
        # Near ties go to the left, so that every machine finds the same hull.
        areas = hull.envelope.log_areas  # without slopes, each point has two pieces
        largest = np.argmax(areas >= areas.max() - 1e-6)
        # Chords make no hull from fewer than three points, so then every gap gets another.
        gaps = [(largest + 1) // 2] if len(hull.x) >= 3 else slice(None)
        x = np.setdiff1d(middles[gaps], ends)
        if not len(x):
            break
        if abs(x).max() > _FAR:
            raise ValueError(
                "The target is not integrable: its log density is still high at "
                f"x = {x[abs(x).argmax()]:.0e}. Check its sign, or pass finite bounds."
            )
        hull = hull.with_points(x, log_f(x), log_f)
    top = hull.values.argmax()
    close = len(hull.x) >= 3 and hull.squeezed >= 0.25 and rounding(hull.values)[top] < 0.01
    if not (close and _width(hull) > 100 * np.spacing(abs(hull.x[top]))):
        raise ValueError(
            f"Floating point cannot resolve the target near {describe_point(hull.x[top])}, where "
            f"its log density is {hull.values[top]:.4g}. Shift and rescale x, or subtract a "
            "constant from the log density."
        )
    return hull


def _add_points_in_tails(log_f: LogDensity, hull: Hull, low: float, high: float) -> Hull:
    """Add points in both tails, to show a heavy tail or a second mode that few draws would."""
    mode = hull.x[hull.values.argmax()]
    steps = _width(hull) * 3.0 ** np.arange(6)
    for side in (mode - steps, mode + steps):
        x = np.unique(side.clip(mode + 0.99 * (low - mode), mode + 0.99 * (high - mode)))
        x = x[(low < x) & (x < high)]
        # No draw goes so far, so a formula is forgiven for breaking down there.
        try:
            values = log_f.unchecked(x)
        except ValueError:
            continue
        x, values = x[values < np.inf], values[values < np.inf]
        hull = hull.with_points(x, values, log_f)
    require_concave(hull)
    return hull


def _with_tangents(log_f: LogDensity, hull: Hull) -> Hull:
    """Bring in the derivative, and hold it against short chords on both sides of the mode."""
    chords, hull = hull.envelope, replace(hull, slopes=log_f.slopes(hull.x, hull.values))
    if np.isnan(hull.slopes).all():
        raise ValueError(
            "derivative is not finite at any point tried. Correct it, or leave it out."
        )
    x, _ = chords.propose(np.array([0.1, 0.9]), np.full(2, 0.5))
    x = x.clip(*hull.x[hull.values > hull.values.max() - 20][[0, -1]])
    x = np.append(x, x + 0.005 * (x[::-1] - x))
    hull = hull.with_points(x, log_f(x), log_f)
    require_concave(hull)
    return hull


def _width(hull: Hull) -> float:
    """Return the width of a box with the envelope's area and the height of the best point."""
    return float(np.exp(hull.envelope.log_area - hull.values.max()))
