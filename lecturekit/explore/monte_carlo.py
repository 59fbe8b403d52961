"""Explorers for lecture 1, plain Monte Carlo."""

import math
from functools import cache, lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special, stats

from ..core.monte_carlo import box_step, running_means
from ..safeguards.arguments import Array, Function, as_count
from ..safeguards.distributions import as_distribution, open_uniforms
from ..safeguards.functions import as_function
from . import style
from .parts import Explorer, Readout, choice, log_slider, slider
from .parts.plots import (
    count_axis,
    enlarged,
    grid,
    lattice,
    log_axis,
    mark,
    scatter,
    seed_from,
    thinned,
)

_MOST_POINTS = 2000  # more points would overlap too much
_BESIDE_A_GRID = 150  # more draws would hide the grid

_INTEGRANDS: dict[str, tuple[Function, Any]] = {
    "a die": (lambda x: x, stats.randint(1, 7)),
    "2 exp(x + cos x), uniform": (lambda x: 2 * np.exp(x + np.cos(x)), stats.uniform(0, 2)),
    "exp(cos x), exponential": (lambda x: np.exp(np.cos(x)), stats.expon()),
    "exp(sin x) x², normal": (lambda x: np.exp(np.sin(x)) * x**2, stats.norm()),
    "x > 3, normal": (lambda x: x > 3, stats.norm()),
}


def monte_carlo_darts(n: int = 100, *, seed: int = 0) -> Explorer:
    """Throw n darts at a square, and estimate π from the proportion that land in its disc."""
    size = log_slider("N", n, 10, 100_000)
    corner = np.ones(2)

    def in_disc(x: Array) -> Array:
        return x[:, 0] ** 2 + x[:, 1] ** 2 < 1

    def frame(left: Axes, right: Axes) -> None:
        left.set(xlim=(-1, 1), ylim=(-1, 1), xticks=[-1, 0, 1], yticks=[-1, 0, 1], aspect=1)
        left.set(xlabel="x", ylabel="y", title=f"Darts (up to {_MOST_POINTS:,} shown)")
        left.spines[:].set_visible(True)
        count_axis(right, size.options[-1][1], "darts thrown", least=size.options[0][1])
        right.set(ylim=(2, 4.1), ylabel="estimate of π")

    def draw(left: Axes, right: Axes, rng: np.random.Generator, n: int) -> Readout:
        x, values = box_step(in_disc, -corner, corner, rng.random((n, 2)))
        x, hit = x[:_MOST_POINTS], values[:_MOST_POINTS] > 0
        scatter(left, x[:, 0], x[:, 1], hit, ("in the disc", "outside"), **enlarged(n))
        angle = np.linspace(0, 2 * np.pi, 120)
        left.plot(np.cos(angle), np.sin(angle), **style.TARGET)

        means, shown = running_means(values), thinned(n)
        right.plot(shown, means[shown - 1], **style.ESTIMATE, label="4 × proportion in the disc")
        right.axhline(np.pi, **style.EXACT, label="π")
        mark(right, n, means[-1])
        return Readout(
            "In the disc: {hits:,} of {n:,}.   Estimate: {estimate:.4f}.   π = {exact:.4f}.\n"
            "Error: {error:+.4f}.   Typical error at this N: {stderr:.4f}.",
            hits=np.count_nonzero(values),
            n=n,
            estimate=means[-1],
            exact=np.pi,
            error=means[-1] - np.pi,
            stderr=math.sqrt(np.pi * (4 - np.pi) / n),
        )

    return Explorer(
        draw,
        {"n": size},
        "Left: darts scattered over a square, some inside its disc and some outside. Right: four "
        "times the proportion inside, which varies widely at first and then approaches π.",
        frame=frame,
        panels="AABBB",
        seed=seed,
        play="n",
    )


def monte_carlo_running_mean(
    n: int = 100,
    integrand: str = "2 exp(x + cos x), uniform",
    *,
    h: Function | None = None,
    dist: Any = None,
    seed: int = 0,
) -> Explorer:
    """Follow the mean of h over n draws, in a band of two standard errors around E[h(X)].

    `integrand` names an entry of the menu. A function `h` with a SciPy distribution `dist`
    adds an entry, and starts from it.
    """
    if (h is None) != (dist is None):
        raise ValueError("Pass h and dist together: the function, and the distribution of X.")
    menu = dict(_INTEGRANDS)
    if h is not None:
        integrand = "your own"
        menu[integrand] = h, dist
    size = log_slider("N", n, 10, 100_000)
    most = size.options[-1][1]
    every = thinned(most)

    @cache
    def problem(name: str) -> _Problem:
        return _Problem(*menu[name])

    @lru_cache(maxsize=1)
    def run(name: str, seed: int) -> tuple[Array, Array, Array]:
        x = problem(name).dist.ppf(open_uniforms(np.random.default_rng(seed).random(most)))
        values = as_function(problem(name).h)(x)
        return x, values, running_means(values)

    def frame(top: Axes, bottom: Axes, right: Axes) -> None:
        # The menu changes the limits. Fixed margins keep the panels still, and cost less.
        top.figure.set(layout_engine=None)
        top.figure.subplots_adjust(0.08, 0.26, 0.955, 0.97, wspace=0.28, hspace=0.2)
        top.set(ylabel="f(x)")
        bottom.set(xlabel="x", ylabel="h(x)")
        count_axis(right, most, "draws so far", least=size.options[0][1])
        right.set(ylabel="mean of h")
        for ax, ticks in ((top, 2), (bottom, 2), (right, 4)):  # each tick slows the menu
            ax.locator_params(axis="y", nbins=ticks)
        top.set_xticks([])
        bottom.locator_params(axis="x", nbins=4)

    def draw(
        top: Axes, bottom: Axes, right: Axes, rng: np.random.Generator, n: int, integrand: str
    ) -> Readout:
        p = problem(integrand)
        x, values, means = (a[:n] for a in run(integrand, seed_from(rng)))
        p.draw(top, bottom, x, values)

        right.set_ylim(p.mean - p.reach, p.mean + p.reach)
        band, shown = 2 * p.sd / np.sqrt(every[::4]), thinned(n)
        right.fill_between(
            every[::4], p.mean - band, p.mean + band, **style.BAND, label="μ ± 2σ/√N"
        )
        right.plot(shown, means[shown - 1], **style.ESTIMATE, label="running mean")
        right.axhline(p.mean, **style.EXACT, label="exact μ")
        mark(right, n, means[-1])

        readout = Readout("Estimate: {estimate:.5g}.   ", estimate=means[-1])
        exact = "{exact:z.5g}" if p.is_accurate else "about {exact:z.3g}"
        readout.add(f"Exact: {exact}.   ", exact=p.mean)
        if strayed := p.first_outside(means, size.options[0][1]):
            readout.add("First outside the band: N = {first_outside:,}.", first_outside=strayed)
        else:
            readout.add("Never outside the band.")
        readout.add("\nError: {error:+.2g}.   ", error=means[-1] - p.mean)
        readout.add("Standard error σ/√N: {stderr:.2g}.", stderr=p.sd / math.sqrt(n))
        if n > 1 and np.ptp(values) == 0:
            readout.warn(
                "h has been {estimate:g} at every draw, so the estimated standard error is 0."
            )
        return readout

    return Explorer(
        draw,
        {
            "n": size,
            "integrand": choice("h and f", integrand, menu, name="integrand h and density f"),
        },
        "Top left: the density f and the histogram of the draws. Bottom left: the integrand h, "
        "with the draws marked on it. Right: the running mean of h, and a band around its "
        "expectation that becomes narrower as N grows.",
        frame=frame,
        panels="AC;BC",
        seed=seed,
        play="n",
    )


def monte_carlo_grid(dimension: int = 3, *, n: int = 10_000, seed: int = 0) -> Explorer:
    """Integrate the mean of 3x² over a unit cube's coordinates, by a grid and by n draws."""
    dimensions = slider("D", as_count(dimension, "dimension", least=2), 2, 12, 1)
    n = as_count(n, least=10, width=dimensions.max)
    every = thinned(n)
    squares: style.Role = {"color": style.BLUE, "marker": "s", "mew": 0}
    dots: style.Role = style.ACCEPTED | {"markersize": 4}
    trace: style.Role = style.ESTIMATE | {"linewidth": 1.4, "zorder": 1}

    def h(x: Array) -> Array:
        return 3 * np.mean(x**2, axis=1)

    def frame(left: Axes, right: Axes) -> None:
        left.set(xlim=(0, 1), ylim=(0, 1), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1], aspect=1)
        left.set(
            xlabel="first coordinate", ylabel="second coordinate", title="First two coordinates"
        )
        left.spines[:].set_visible(True)
        count_axis(right, n, "evaluations of h")
        log_axis(right, "y", [1e-4, 1e-2, 1], (1e-5, 1.5))
        right.set(ylabel="size of the error")
        look: style.Role = {"color": style.GREY, "linewidth": 1.2, "linestyle": "--", "zorder": 0}
        right.plot([1, n], [1 / 4, 1 / (4 * n)], **look, label="grid at D = 2")

    def draw(left: Axes, right: Axes, rng: np.random.Generator, dimension: int) -> Readout:
        D = dimension
        # A coordinate to a row, so that one more dimension leaves the others as they were.
        x, values = box_step(h, np.zeros(D), np.ones(D), rng.random((D, n)).T)
        errors, sd = abs(running_means(values) - 1), math.sqrt(0.8 / D)
        m = int(n ** (1 / D) + 1e-9)
        sides = thinned(m, 12)
        # Each coordinate's 3x² averages 1 − 1/(4m²) over m midpoints, and so does their mean.
        grid_errors = 1 / (4 * sides**2)

        ticks = (np.arange(m) + 0.5) / m
        across, up = (a.ravel() for a in np.meshgrid(ticks, ticks))
        left.plot(*x[:_BESIDE_A_GRID, :2].T, **dots, label=f"first {_BESIDE_A_GRID} draws")
        left.plot(across, up, linestyle="", markersize=min(12, 70 / m), **squares)
        right.plot(sides**D, grid_errors, linestyle="--", markersize=6, **squares, label="grid")
        right.plot(every, errors[every - 1], **trace, label="Monte Carlo")
        right.plot([1, n], [sd, sd / math.sqrt(n)], **style.EXACT, label="σ/√N")
        return Readout(
            "Grid: {side:,} points per axis, {points:,} in total.   Error: {grid_error:.6f}.\n"
            "Draws: {n:,}.   Error: {error:.6f}.   Standard error: {stderr:.6f}.",
            side=m,
            points=m**D,
            grid_error=grid_errors[-1],
            n=n,
            error=errors[-1],
            stderr=sd / math.sqrt(n),
        )

    return Explorer(
        draw,
        {"dimension": dimensions},
        "Left: a grid and the first few random points, in their first two coordinates. Right: "
        "the error of each method against the number of evaluations. As the dimension grows, the "
        "grid's line becomes flatter, but the Monte Carlo line keeps its slope.",
        frame=frame,
        panels="AABBB",
        seed=seed,
    )


class _Problem:
    """An integrand and a distribution, with the exact mean and standard deviation of h(X)."""

    def __init__(self, h: Function, dist: Any) -> None:
        self.h, self.dist = h, as_distribution(dist, univariate=True)
        # The midpoint rule in normal scores reaches far into the tails of any distribution.
        z = (np.arange(16_000) + 0.5) / 2000
        tail = special.ndtr(-z)
        x = np.concatenate([self.dist.ppf(tail), self.dist.isf(tail)])
        weights, far = np.tile(np.exp(-(z**2) / 2), 2), np.tile(z > 7, 2)
        if self.dist.discrete:
            x = np.unique(x[np.isfinite(x)])
            weights = np.exp(self.dist.logpdf(x))
            far = weights < 1e-12
        values = as_function(h)(x)
        self.mean = round(float(np.average(values, weights=weights)), 14)
        # At a jump of h between its steps, the rule is good to only about three digits.
        smooth = self.dist.discrete or any(h is known for known, _ in _INTEGRANDS.values())
        largest_jump = abs(np.diff(values.reshape(2, -1))).max() if not smooth else 0
        self.is_accurate = smooth or largest_jump < 0.1 * np.ptp(values)
        squares = weights * (values - self.mean) ** 2 / weights.sum()
        self.sd = math.sqrt(squares.sum())
        if np.ptp(values) == 0 or squares[far].sum() > 0.01 * squares.sum():
            raise ValueError(
                "The variance of h(X) seems to be zero or infinite, so there is no band to draw. "
                "Choose another h or dist."
            )
        # A rare event's first hit lifts its mean by far less than σ, so look closer.
        rare = np.average(values != np.median(values), weights=weights) < 0.01
        self.reach = (0.15 if rare else 0.8) * self.sd

        low, high = float(self.dist.ppf(1e-4)), float(self.dist.isf(1e-4))
        if self.dist.discrete:
            self.x = x[(low <= x) & (x <= high)]
            gap = self.bar = max(lattice(self.dist)[1], (high - low) / 200) or 1
            self.edges = np.arange(low - gap / 2, high + gap, gap)
        else:
            self.bar = 1
            self.x, self.edges = grid(low, high, 300), np.linspace(low, high, 17)
        self.f, self.y = np.exp(self.dist.logpdf(self.x)) / self.bar, as_function(h)(self.x)

    def first_outside(self, means: Array, least: int) -> int:
        """Return the first count, from `least` on, whose mean is outside the band; or else 0."""
        counts = np.arange(least, len(means) + 1)
        outside = counts[(means[least - 1 :] - self.mean) ** 2 * counts > 4 * self.sd**2]
        return int(outside[0]) if len(outside) else 0

    def draw(self, top: Axes, bottom: Axes, x: Array, values: Array) -> None:
        """Show the draws against f, and on h."""
        limits, margin = (self.edges[0], self.edges[-1]), 0.12 * (np.ptp(self.y) or 1)
        top.set(xlim=limits, ylim=(0, 2 * np.quantile(self.f, 0.98)))
        bottom.set(xlim=limits, ylim=(self.y.min() - margin, self.y.max() + margin))
        dashes: style.Role = {"linestyle": "", "marker": "_", "markersize": 14, "mew": 3}
        f, h = (r | dashes if self.dist.discrete else r for r in (style.TARGET, style.INTEGRAND))
        style.histogram(top, x, self.edges)
        top.plot(self.x, self.f, **f, label="f")
        bottom.plot(self.x, self.y, **h, label="h")
        shown = slice(_MOST_POINTS)
        beneath_h: style.Role = style.ACCEPTED | {"markersize": 7}
        bottom.plot(x[shown], values[shown], **beneath_h, label="draws")
