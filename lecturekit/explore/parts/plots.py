"""The axes, markers and grids that the explorers share."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...safeguards.arguments import Array
from ...safeguards.distributions import Distribution
from .. import style

_FATES = ("accepted", "rejected")


def seed_from(rng: np.random.Generator) -> int:
    """Return a seed that stays the same until "New draws", and so can be the key of a cache."""
    return int(rng.integers(2**63))


def first_seed(rng: Any) -> int:
    """Return the seed that a frame's generator was made from, for a cache of its own draws."""
    return int(rng.bit_generator.seed_seq.entropy)


def thinned(n: int, per_decade: int = 60) -> Array:
    """Return counts from 1 to n, evenly spread on a log scale. A larger n extends them.

    >>> thinned(50, per_decade=2)
    array([ 1,  3, 10, 32, 50])
    """
    powers = np.arange(math.ceil(per_decade * math.log10(n))) / per_decade
    return np.union1d(np.rint(10**powers).astype(int), [n])


@lru_cache(maxsize=16)
def lattice(dist: Distribution) -> tuple[float, float]:
    """Return a value of a discrete distribution and the common spacing of its values, or 0."""
    if not dist.discrete:
        return 0.0, 0.0
    x = np.unique(dist.draw(10_000, np.random.default_rng(0)))
    return float(x[0]), float(np.gcd.reduce(np.rint(1e6 * np.diff(x)).astype(int))) / 1e6


def log_axis(ax: Axes, which: str, ticks: Sequence[float], limits: Any = None) -> None:
    """Put the "x" or "y" axis on a log scale, with these numbers written out and no other ticks."""
    ax.set(**{f"{which}scale": "log"})
    labels = [f"{tick:,.0f}" if tick >= 1 else f"{tick:g}" for tick in ticks]
    getattr(ax, f"set_{which}ticks")(ticks, labels)
    ax.set(**{f"{which}lim": limits or (ticks[0], ticks[-1])})
    ax.minorticks_off()


def count_axis(ax: Axes, most: int, label: str, *, least: int = 1) -> None:
    """Make the x-axis a count on a log scale."""
    ticks = [10**power for power in range(len(str(most))) if 10**power >= least]
    log_axis(ax, "x", ticks, (least, most))
    ax.set(xlabel=label)


def enlarged(n: int) -> style.Role:
    """Return what makes the markers of n points larger, if they are few enough to follow."""
    return {"markersize": 6} if n <= 200 else {}


def scatter(
    ax: Axes, x: Array, y: Any, kept: Array, labels: Sequence[str] = _FATES, **look: Any
) -> None:
    """Plot the points that were kept as dots, and the others as crosses."""
    y = np.broadcast_to(y, x.shape)
    dots: style.Role = {**style.ACCEPTED, "zorder": 3, **look}
    ax.plot(x[kept], y[kept], **dots, label=labels[0])
    ax.plot(x[~kept], y[~kept], **(style.REJECTED | look), label=labels[1])


def mark(ax: Axes, x: float, y: Any, label: str | None = None) -> None:
    """Mark the current setting: whole if it is on the frame, and not at all if it is beyond."""
    low, high = ax.get_ylim()
    ax.plot(x, y, **style.CURRENT, label=label, clip_on=not low <= y <= high)


def broken(*corners: Any) -> Array:
    """Return one coordinate of many short lines, with a gap after each, for one artist to draw.

    >>> broken([1, 2], 5)
    array([ 1.,  5., nan,  2.,  5., nan])
    """
    return np.ravel(np.broadcast_arrays(*corners, np.nan), "F")


def grid(a: float, b: float, count: int) -> Array:
    """Return even points from a to b, just off the ends and the round numbers.

    Those are where a sound formula, such as sin(x)/x, gives 0/0.
    """
    shares = np.linspace(0, 1, count) + 1e-7 * math.sqrt(2)
    shares[[0, -1]] = 1e-12, 1 - 1e-12
    return a + (b - a) * shares
