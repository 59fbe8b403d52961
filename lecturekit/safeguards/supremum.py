"""Search for sup f/g, the least M whose envelope M g covers the target f."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn, TypeAlias

import numpy as np
from scipy import optimize

from .arguments import Array
from .distributions import Distribution
from .messages import describe_point
from .targets import Target

Peak: TypeAlias = tuple[float, Any]  # log f/g, and the point where it is reached
LogRatio: TypeAlias = Callable[[Array], Array]

_BODY = np.linspace(0, 1, 2001)[1:-1]
_TAIL = np.logspace(-3, -12, 181)
_FAR_TAIL = np.logspace(-12.5, -100, 176)
_STAGES = np.array([1e-25, 1e-50, 1e-100])  # each twice as far out as the last, in log probability


def highest_ratio(f: Target, g: Distribution) -> Peak:
    """Return log sup f/g, and where it was found, for a pair that `require_support` passes."""

    def log_ratio(x: Array) -> Array:
        # Far out, a sound formula can give inf * 0. Such points are passed over here, and
        # refused by the sampler if a draw ever meets one.
        ratio = f.unchecked_logpdf(x) - g.logpdf(x)
        return np.where(np.isnan(ratio), -np.inf, ratio)

    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # SciPy's, about far quantiles
        search = _search_space if g.shape else _search_counts if g.discrete else _search_line
        height, x = search(f, g, log_ratio)
    if height == -np.inf:
        raise ValueError(
            "The target is zero at every point tried. Check its formula, and choose a "
            "proposal that puts its draws where the target has mass."
        )
    return float(height), x


def _search_line(f: Target, g: Distribution, log_ratio: LogRatio) -> Peak:
    quartiles = g.ppf([0.25, 0.5, 0.75])
    if np.isnan(f.unchecked_logpdf(quartiles)).all():
        f.logpdf(quartiles)  # raises, naming a point
    spread = quartiles[2] - quartiles[0]
    # At a finite end f/g is often 0/0, so the search keeps a rounding error away from it.
    low, high = g.support
    low += max(1e-12 * spread, 4 * np.spacing(abs(low))) if np.isfinite(low) else 0
    high -= max(1e-12 * spread, 4 * np.spacing(abs(high))) if np.isfinite(high) else 0
    x = _grid(f, g)
    x = np.unique(np.clip(x[np.isfinite(x)], low, high))
    ratio = log_ratio(x)
    best = _highest(ratio, x)
    padded = np.pad(ratio, 1, constant_values=-np.inf)
    tops = np.flatnonzero((ratio > padded[:-2]) & (ratio >= padded[2:]))
    for i in tops[np.argsort(-ratio[tops])[:8]]:
        peak = _zoom(log_ratio, x[max(i - 1, 0)], x[i], x[min(i + 1, len(x) - 1)])
        if peak[0] >= best[0]:
            best = peak
            _refuse_pole(log_ratio, peak, spread, low, high)
    for end, quantile in ((low, g.ppf), (high, g.isf)):
        if np.isinf(end):
            best = _follow_tail(log_ratio, quantile(_STAGES), best)
    return best


def _grid(f: Target, g: Distribution) -> Array:
    points = [np.array(g.support), np.linspace(g.ppf(1e-9), g.isf(1e-9), 2001)]
    for dist, tail in ((g, np.append(_TAIL, _FAR_TAIL)), (f.distribution, _TAIL)):
        if dist and dist.searched:
            points.append(dist.probe_points(len(_BODY)))
        elif dist:
            points += [dist.ppf(_BODY), dist.ppf(tail), dist.isf(tail)]
    return np.concatenate(points)


def _search_counts(f: Target, g: Distribution, log_ratio: LogRatio) -> Peak:
    x = _counts(g, 1e-100)
    if f.distribution is not None:
        x = np.union1d(x, _counts(f.distribution, 1e-12))
    best = _highest(log_ratio(x), x)
    log_g = g.logpdf(x)
    for end, tail in zip(g.support, np.split(np.arange(len(x)), [log_g.argmax()]), strict=True):
        if np.isinf(end) and len(tail):
            levels = max(log_g[tail].min(), -230) * np.array([[0.25], [0.5], [1]])
            best = _follow_tail(log_ratio, x[tail[abs(log_g[tail] - levels).argmin(axis=1)]], best)
    return best


def _counts(dist: Distribution, least: float) -> Array:
    """Return values with at least this mass. SciPy can take for ever to find far quantiles."""
    x = np.sort(dist.probe_points(4000))
    steps = np.union1d(np.arange(3000), np.geomspace(3000, 1e6, 600).astype(int))
    x = np.unique(np.concatenate([x, x[2000] - steps, x[2000] + steps]))
    return x[dist.logpdf(x) > math.log(least)]


def _highest(ratio: Array, x: Array) -> Peak:
    if ratio.max() == np.inf:
        _refuse(f"f/g is infinite at {describe_point(x[ratio.argmax()])}")
    return ratio.max(), x[ratio.argmax()]


def _zoom(log_ratio: LogRatio, left: float, top: float, right: float) -> Peak:
    """Close in on a peak by finer grids, which unlike Brent's method cope with jumps."""
    for _ in range(7):
        x = np.concatenate([np.linspace(left, top, 65)[:-1], np.linspace(top, right, 65)])
        ratio = log_ratio(x)
        i = int(ratio.argmax())
        left, top, right = x[max(i - 1, 0)], x[i], x[min(i + 1, len(x) - 1)]
    return ratio[i], top


def _refuse_pole(log_ratio: LogRatio, peak: Peak, spread: float, low: float, high: float) -> None:
    """Near a finite peak the ratio levels off. Near a pole it keeps climbing."""
    height, top = peak
    x = top + spread * np.outer([1e-4, 1e-7, 1e-10], [-1, 1])
    ratio = log_ratio(np.clip(x, low, high).ravel()).reshape(x.shape)
    far, near, nearest = np.where((low <= x) & (x <= high), ratio, -np.inf).max(axis=1)
    if height == np.inf or nearest - near > max(0.01, 0.5 * (near - far)):
        _refuse(f"f/g grows without bound near {describe_point(np.round(top, 9) + 0)}")


def _follow_tail(log_ratio: LogRatio, x: Array, best: Peak) -> Peak:
    """If the ratio is highest at the far end, refuse it, or add the rise still to come."""
    if not np.isfinite(x).all():
        # SciPy cannot give some quantiles so far out; the grid ends where they do.
        x = best[1] + max(abs(best[1]), 1) * np.sign(best[1]) * np.array([0, 1, 3])
    ratio = log_ratio(x)
    first, second = np.diff(ratio)
    leads = ratio[-1] >= best[0] - 1e-9 or (best[1] - x[-1]) * (x[-1] - x[0]) > 0
    if not (leads and second > 1e-7):
        return best
    if second > 0.8 * first:
        beyond = x[1] + (x[2] - x[1]) * np.array([0, *2 ** np.arange(12)])
        ratio = log_ratio(beyond)
        i = int(ratio.argmax())
        later = ratio[i + 1 :]
        if i and ((-np.inf < later) & (later < ratio[i] - 1)).any():  # it turns after all
            return _zoom(log_ratio, *beyond[i - 1 : i + 2])
        _refuse(f"f/g is still growing at {describe_point(x[-1])}, far out in the tail")
    return max(best, (ratio[-1] + second**2 / (first - second), x[-1]))


def _search_space(f: Target, g: Distribution, log_ratio: LogRatio) -> Peak:
    rng = np.random.default_rng(0)  # fixed, so that the same question gets the same answer
    own = g.draw(4000, rng)
    x = own if f.distribution is None else np.vstack([own, f.distribution.draw(4000, rng)])
    ratio = log_ratio(x)
    best = _highest(ratio, x)
    if np.isfinite(best[0]) and not g.discrete:
        # Climb in the proposal's own axes, which have unit scale and keep to a simplex.
        centre = own.mean(axis=0)
        _, sizes, axes = np.linalg.svd(own - centre, full_matrices=False)
        axes = (sizes[:, None] * axes / math.sqrt(len(own)))[sizes > 1e-12 * sizes[0]]

        def depth(z: Array) -> float:
            try:
                return -log_ratio((centre + z @ axes)[None])[0]
            except ValueError:  # outside a Dirichlet's simplex, for one
                return np.inf

        starts = (x[np.argsort(-ratio)[:3]] - centre) @ np.linalg.pinv(axes)
        far = 40 * rng.standard_normal((50, len(axes)))
        for start in [*starts, min(far, key=depth)]:
            for method in ("L-BFGS-B", "Powell") if depth(start) < np.inf else ():
                found = optimize.minimize(depth, start, method=method, options={"maxiter": 50})
                if -found.fun > best[0] + 1e-9 * (1 + found.x @ found.x):  # more than rounding
                    best, start = (-found.fun, centre + found.x @ axes), found.x
        # Those stall at a jump, as in the corner of a box, where ever shorter random hops do not.
        for size in np.geomspace(1, 1e-8, 150):
            x = best[1] + size * rng.standard_normal((200, len(axes))) @ axes
            with suppress(ValueError):
                if (hop := _highest(log_ratio(x), x))[0] > best[0] + 1e-9:
                    best = hop
    if best[0] == np.inf or g.logpdf(best[1][None])[0] < np.median(g.logpdf(own)) - 230:
        _refuse(f"f/g is still growing at {describe_point(best[1])}, far out in the tail")
    return best


def _refuse(reason: str) -> NoReturn:
    raise ValueError(
        f"No finite M exists: {reason}. Choose a proposal that is positive wherever the target "
        "is, and whose tails are at least as heavy. If the target has a pole, the proposal needs "
        "one too."
    )
