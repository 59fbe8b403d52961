"""Explorers for lecture 2, the central limit theorem.

Each makes all its trials once for a seed and a parent, at the largest N, and keeps their running
means. A move of N then only looks them up.
"""

import math
from functools import lru_cache
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.axes import Axes
from scipy import special, stats

from ..core.monte_carlo import running_means
from ..safeguards.arguments import Array, as_between, as_count, as_number
from ..safeguards.distributions import as_distribution
from . import style
from .parts import Explorer, Readout, choice, log_slider, slider
from .parts.player import played_values
from .parts.plots import count_axis, lattice, log_axis, mark, seed_from, thinned

_TRIALS = 1000
_RUNGS = 100  # intervals shown in the ladder
_RUNS = 100  # long runs whose errors are followed
_MOST_DRAWS = 10**7  # in one cache: more would stall the first frame

_DOTS: style.Role = style.ACCEPTED | {"color": style.PURPLE}
_COVERS: style.Role = {"color": style.GREEN, "linewidth": 1.5, "label": "covers μ"}
_MISSES: style.Role = {"color": style.RED, "linewidth": 2.4, "marker": "x", "label": "misses"}

_FINITE_VARIANCE = {
    "exponential": stats.expon(),
    "normal": stats.norm(),
    "uniform": stats.uniform(),
    "two humps": stats.dweibull(4),
    "rare Bernoulli": stats.bernoulli(0.02),
    "lognormal": stats.lognorm(1),
}
_PARENTS = _FINITE_VARIANCE | {"Pareto": stats.pareto(1.5), "Cauchy": stats.cauchy()}


def clt_means(n: int = 1, parent: Any = "exponential", *, seed: int = 0) -> Explorer:
    """Compare 1,000 standardised means, of n draws each, with the standard normal.

    `parent` names an entry of the menu, or is a SciPy distribution to add to it.
    """
    parents, menu = _menu(parent, _PARENTS)
    size, stops = _sizes(n, 1, 1000, _TRIALS)
    scores = special.ndtri((np.arange(_TRIALS) + 0.5) / _TRIALS)
    grid = np.linspace(-4.5, 4.5, 150)

    @lru_cache(maxsize=len(parents))
    def errors(name: str, seed: int) -> Array:
        return running_means(parents[name].deviations(_TRIALS, stops[-1], seed))[:, stops - 1]

    def frame(left: Axes, right: Axes) -> None:
        left.set(xlim=(-4.5, 4.5), ylim=(0, 1), title=f"Histogram of {_TRIALS:,} means")
        left.set(xlabel="standardised mean", ylabel="density")
        right.set(xlim=(-3.5, 3.5), ylim=(-5, 5), title="Q-Q plot")
        right.set(xlabel="standard normal quantile", ylabel="standardised mean")

    def draw(left: Axes, right: Axes, rng: np.random.Generator, n: int, parent: str) -> Readout:
        p = parents[parent]
        error = errors(parent, seed_from(rng))[:, stops.searchsorted(n)]
        quartiles = np.quantile(error, [0.25, 0.75])
        # With no σ to divide by, give the means the interquartile range of a standard normal.
        z = np.sort(error) / (p.sd / math.sqrt(n) if p.finite else np.ptp(quartiles) / 1.349 or 1)
        style.histogram(left, z, p.edges(n), **style.ESTIMATES, label="means")
        left.plot(grid, np.exp(-(grid**2) / 2) / math.sqrt(2 * np.pi), **style.EXACT)
        right.plot(scores, z, **_DOTS)
        right.plot([-3.5, 3.5], [-3.5, 3.5], **style.EXACT, label="standard normal")

        readout = Readout("Standard deviation of the means: {sd:.3g}.   ", sd=error.std(ddof=1))
        if p.finite:
            readout.add("σ/√N: {theory:.3g}.\n", theory=p.sd / math.sqrt(n))
        else:
            readout.add("σ/√N: none.\n")
        readout.add(
            "Below −1.96: {below:.1%}.   Above 1.96: {above:.1%}.   Normal: 2.5% each.",
            below=np.mean(z < -1.96),
            above=np.mean(z > 1.96),
        )
        if not p.finite:
            readout.warn("σ is not finite, so the quartiles set the scale.")
            outside = np.mean(abs(z) > 4.5)
            readout.warn("{outside:.0%} of the means are outside the plot.", outside=outside)
        elif (tied := np.mean(z - z[0] < 1e-9)) > 0.1:
            readout.warn("The mean takes only a few values:")
            readout.warn("{tied:.0%} of trials gave the smallest.", tied=tied)
        return readout

    return Explorer(
        draw,
        {"n": size, "parent": menu},
        "Left: the histogram of a thousand standardised means against the standard normal density. "
        "Right: their Q-Q plot, which is a straight line if they are normal.",
        frame=frame,
        panels=2,
        seed=seed,
        play="n",
    )


def clt_intervals(
    n: int = 10, level: float = 0.95, parent: Any = "exponential", *, seed: int = 0
) -> Explorer:
    """Make 1,000 intervals with Student's t, from n draws each, and count those that cover μ.

    `parent` names an entry of the menu, or is a SciPy distribution to add to it.
    """
    level = as_between(level, "level", 0, 1, ends=False)
    parents, menu = _menu(parent, _FINITE_VARIANCE)
    if not parents[menu.value].finite:
        raise ValueError("parent must have a finite variance. Try this one in clt_error.")
    size, stops = _sizes(n, 2, 1000, _TRIALS)
    trial = np.arange(1, _RUNGS + 1)

    @lru_cache(maxsize=len(parents))
    def trials(name: str, seed: int) -> tuple[Array, Array]:
        x = parents[name].deviations(_TRIALS, stops[-1], seed) / parents[name].sd
        means, squares = (running_means(y)[:, stops - 1] for y in (x, x**2))
        return means, np.sqrt(np.maximum(squares - means**2, 0) / (stops - 1))

    def frame(left: Axes, right: Axes) -> None:
        left.set(xlim=(0, _RUNGS + 1), ylim=(-2, 2), title=f"The first {_RUNGS} intervals")
        left.set(xlabel="trial", ylabel="(interval − μ) / σ")
        count_axis(right, stops[-1], "N", least=2)
        right.set(ylim=(0, 1.02), ylabel="proportion that cover μ", title=f"All {_TRIALS:,}")

    def draw(
        left: Axes, right: Axes, rng: np.random.Generator, n: int, level: float, parent: str
    ) -> Readout:
        errors, stderrs = trials(parent, seed_from(rng))
        halves = special.stdtrit(stops - 1, (1 + level) / 2) * stderrs
        coverage, i = np.mean(abs(errors) <= halves, axis=0), stops.searchsorted(n)
        error, half = errors[:, i], halves[:, i]

        covers = abs(error[:_RUNGS]) <= half[:_RUNGS]
        for chosen, look in ((covers, _COVERS), (~covers, _MISSES)):
            # Each rung is its low end, its centre (which takes the marker), its top and a gap.
            y = error[:_RUNGS, None] + half[:_RUNGS, None] * [-1, 0, 1, np.nan]
            x = np.repeat(trial[chosen], 4)
            left.plot(x, y[chosen].ravel(), **look, markevery=(1, 4))
        left.axhline(0, color=style.BLACK, linewidth=1)
        right.plot(stops, coverage, **style.ESTIMATE, label="coverage")
        right.axhline(level, **style.EXACT, label="confidence level")
        mark(right, n, coverage[i])

        readout = Readout(
            "Coverage: {coverage:.1%}.   Level: {percent:g}%.   "
            "With z in place of t: {coverage_with_z:.1%}.\n"
            "Entirely below μ: {below}.   Entirely above: {above}.",
            coverage=coverage[i],
            percent=100 * level,
            coverage_with_z=np.mean(abs(error) <= special.ndtri((1 + level) / 2) * stderrs[:, i]),
            below=np.sum(error < -half),
            above=np.sum(error > half),
        )
        if coverage[i] < level - 3.5 * math.sqrt(level * (1 - level) / _TRIALS):
            readout.warn("N is too small for this parent: the coverage is below the level.")
        return readout

    return Explorer(
        draw,
        {
            "n": size,
            "level": slider("level", level, 0.5, 0.99, 0.01, name="confidence level"),
            "parent": menu,
        },
        "Left: a hundred confidence intervals. Crosses mark those that miss the true mean. Right: "
        "the proportion of a thousand intervals that cover the true mean, against N.",
        frame=frame,
        panels="AAABB",
        seed=seed,
        play="n",
    )


def clt_error(
    n: int = 10_000, parent: Any = "exponential", rho: float = 0.0, *, seed: int = 0
) -> Explorer:
    """Follow the error of the mean, in 100 runs of n draws, on logarithmic axes.

    `parent` names an entry of the menu, or is a SciPy distribution to add to it. With
    probability `rho` a draw repeats the one before it.
    """
    if not 0 <= as_number(rho, "rho") < 1:
        raise ValueError(f"rho must be at least 0 and less than 1, not {rho}.")
    parents, menu = _menu(parent, _PARENTS)
    size, stops = _sizes(n, 1, 10_000, _RUNS)
    most = stops[-1]
    counts = np.union1d(thinned(most, 20), stops)
    units = [p.unit for p in parents.values()]

    @lru_cache(maxsize=1)
    def draws(name: str, seed: int) -> tuple[Array, Array]:
        u = np.random.default_rng(seed + 1).random((_RUNS, most), dtype=np.float32)
        u[:, 0] = 1  # a run's first draw has none before it to repeat
        return parents[name].deviations(_RUNS, most, seed).ravel(), u.ravel()

    @lru_cache(maxsize=32)
    def errors(name: str, seed: int, rho: float) -> Array:
        x, u = draws(name, seed)
        if rho:
            x = x.take(np.maximum.accumulate(np.arange(len(x), dtype=np.int32) * (u >= rho)))
        # Summing between the counts first is several times faster than a sum at every draw.
        pieces = np.add.reduceat(x.reshape(_RUNS, most), np.r_[0, counts[:-1]], axis=1)
        return abs(pieces.cumsum(axis=1) / counts)

    def frame(ax: Axes) -> None:
        count_axis(ax, most, "N")
        low, high = 0.4 * min(units) / math.sqrt(most), 10 * max(units)
        ticks = 10.0 ** np.arange(math.ceil(math.log10(low)), math.log10(high) + 1e-9)
        log_axis(ax, "y", ticks.tolist(), (low, high))
        ax.set(ylabel="size of the error")

    def draw(ax: Axes, rng: np.random.Generator, n: int, parent: str, rho: float) -> Readout:
        p, shown = parents[parent], counts[counts <= n]
        sizes = errors(parent, seed_from(rng), rho)[:, : len(shown)]
        median = np.median(sizes, axis=0)
        # Half of a normal's draws lie within 0.674 standard deviations of its mean.
        start = special.ndtri(0.75) * p.sd if p.finite else median[0]
        ax.plot(shown, sizes[0], color=style.GREY, linewidth=1.2, label="one run")
        ax.plot(shown, median, **style.ESTIMATE, label=f"median of {_RUNS} runs")
        ax.plot([1, most], [start, start / math.sqrt(most)], **style.EXACT, label="square-root law")
        mark(ax, n, median[-1])

        readout = Readout("Median error: {error:.2g}.", error=median[-1])
        if not p.finite:
            readout.warn("This parent has no finite σ. The dotted line only shows slope −1/2.")
            return readout
        readout.add("   Square-root law, 0.674 σ/√N: {theory:.2g}.", theory=start / math.sqrt(n))
        if rho:
            lag = np.arange(1, n)
            ess = n / (1 + 2 * np.sum((1 - lag / n) * np.exp(lag * math.log(rho))))
            readout.warn(
                "The effective sample size is {ess:,.1f}. "
                "With it in place of N, the law gives {theory_with_ess:.2g}.",
                ess=ess,
                theory_with_ess=start / math.sqrt(ess),
            )
        return readout

    return Explorer(
        draw,
        {"n": size, "parent": menu, "rho": slider("ρ", rho, 0.0, 0.98, 0.02, name="correlation ρ")},
        "The error of a mean against N on logarithmic axes: one irregular run, the median of a "
        "hundred runs, and the straight line of the square-root law.",
        frame=frame,
        seed=seed,
        play="n",
    )


class _Parent:
    """A distribution with its `centre` (the median, if it has no mean) and its `sd`."""

    def __init__(self, dist: Any) -> None:
        self.dist = as_distribution(dist, "parent", univariate=True)
        mean = float(dist.mean())
        self.centre = mean if math.isfinite(mean) else float(dist.median())
        self.sd = float(dist.std() if hasattr(dist, "std") else dist.standard_deviation())
        if self.sd == 0:
            raise ValueError("parent takes only one value, so its means have no spread to show.")
        self.finite = math.isfinite(self.sd)
        self.unit = self.sd if self.finite else 1.0

    def deviations(self, trials: int, n: int, seed: int) -> Array:
        """Return draws minus the centre, with one trial in each row."""
        x = self.dist.draw(trials * n, np.random.default_rng(seed))
        return x.reshape(trials, n) - self.centre

    def edges(self, n: int) -> Array:
        """Return a histogram's edges for standardised means of n draws."""
        least, spacing = lattice(self.dist)
        gap = spacing / (self.unit * math.sqrt(n))
        if not (self.finite and 0 < gap <= 1.5):  # a bar so wide would hide that it is one value
            return np.linspace(-4.5, 4.5, 37)
        # Means of counts lie `gap` apart. Unless every bar holds as many of these values as the
        # next, the histogram has teeth that the distribution has not.
        width = gap * math.ceil(0.2 / gap)
        first = ((n * (least - self.centre) / spacing - 0.5) * gap) % width
        bars = math.ceil(4.5 / width) + 1
        return first + width * np.arange(-bars, bars + 1)


def _menu(parent: Any, named: dict[str, Any]) -> tuple[dict[str, _Parent], widgets.Widget]:
    if not isinstance(parent, str):
        parent, named = "your own", named | {"your own": parent}
    menu = choice(
        "parent", parent, named, name="parent distribution", shown={"two humps": "bimodal"}
    )
    return {name: _Parent(dist) for name, dist in named.items()}, menu


def _sizes(n: int, least: int, most: int, trials: int) -> tuple[widgets.Widget, Array]:
    """Return the slider for N, and all the values that it can take, also during Play."""
    if as_count(n, least=least) * trials > _MOST_DRAWS:
        raise ValueError(
            f"n must be at most {_MOST_DRAWS // trials:,} here. For more, use lk.sample_means."
        )
    size = log_slider("N", n, least, most)
    return size, np.array(played_values(size))
