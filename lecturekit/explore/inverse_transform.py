"""Explorers for lecture 3: where uniforms come from, and the inverse transform."""

import math
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from ..core.inverse_transform import inverse_step, invert_cdf, linear_congruential
from ..core.monte_carlo import sample_mean
from ..safeguards.arguments import Array, Function, as_between, as_bounds, as_count, as_number
from ..safeguards.cdfs import as_cdf
from ..safeguards.distributions import as_distribution
from . import style
from .parts import Explorer, Measured, Readout, choice, log_slider, slider
from .parts.plots import broken

_MOST_PATHS = 30  # more would hide the CDF
_MOST_STATES = 10_000  # more would fill the square, whatever the lattice
_GUIDE: style.Role = {"color": style.GREY, "linewidth": 0.8, "zorder": 1}
_PATH: style.Role = {"color": style.GREEN, "linewidth": 0.9}


def generator_lattice(a: int = 5, m: int = 1024, *, c: int = 1) -> Explorer:
    """Run x ← (a x + c) mod m from x = 0, and show u = x/m in order, singly and in pairs."""
    if max(as_number(a, "a"), as_number(m, "m"), as_number(c, "c")) > _MOST_STATES:
        raise ValueError(
            f"a, c and m must be at most {_MOST_STATES:,}: more points would fill the square."
        )
    a, m, c = as_count(a, "a"), as_count(m, "m", least=2), as_count(c, "c")

    def frame(order: Axes, single: Axes, pairs: Axes) -> None:
        unit = {"xlim": (-0.02, 1.02), "xticks": [0, 0.5, 1], "xlabel": "u"}
        order.set(
            xlim=(0, 41),
            ylim=(-0.02, 1.02),
            xlabel="step",
            ylabel="u",
            title="The first 40 numbers",
        )
        single.set(**unit, ylim=(0, 3), ylabel="density", title="One period: histogram")
        pairs.set(**unit, ylim=(-0.02, 1.02), ylabel="next u", title="One period: pairs")

    def draw(order: Axes, single: Axes, pairs: Axes, a: int, m: int) -> Readout:
        x = linear_congruential(a, c, m, 2 * m + 40, seed=0)
        # After m steps some value has come twice, so the rest of x goes round the cycle.
        period = int(np.argmax(x[m + 1 :] == x[m])) + 1
        u = x[m : m + period + 1] / m
        order.plot(np.arange(1, 41), x[:40] / m, **_GUIDE)
        order.plot(np.arange(1, 41), x[:40] / m, **_dots(5))
        style.histogram(single, u[:-1], np.linspace(0, 1, 17))
        single.plot([0, 1], [1, 1], **style.TARGET, label="uniform density")
        size = 6 if period < 100 else 3.5 if period < 600 else 2.6
        pairs.plot(u[:-1], u[1:], **_dots(size), label="u = x / m")

        readout = Readout("Period: {period:,} of a possible {m:,}.", period=period, m=m)
        if period <= m / 2:
            lesson = "The period is short: the cycle misses {missed:,} of the values."
            readout.warn(lesson, missed=m - period)
            return readout
        gap = _widest_gap(a, m)
        best = (3 / 4) ** 0.25 / math.sqrt(m)  # that of the hexagonal lattice
        readout.add("   Widest empty strip: {strip:.3f}.", strip=gap)
        readout.add("   Lower bound for any a: {bound:.3f}.", bound=best)
        if gap > 3 * best:
            readout.warn("The lattice is coarse: wide strips of the square are never visited.")
        return readout

    return Explorer(
        draw,
        {
            "a": slider("a", a, 2, 127, 1, name="multiplier a"),
            "m": slider("m", m, 64, 2048, 64, name="modulus m"),
        },
        "Left: the first numbers from a linear congruential generator. Middle: the histogram of "
        "one period. Right: each number against the next. These points lie on parallel lines.",
        frame=frame,
        panels=3,
        seed=None,
    )


def inverse_randu(angle: int = 0, n: int = 3000, *, seed: int = 0) -> Explorer:
    """Turn a cube of n triples from RANDU about its vertical axis, beside one from PCG64."""
    m = 2**31
    size = log_slider("N", n, 100, 10_000)
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])

    @cache
    def randu(start: int) -> Array:
        return linear_congruential(65539, 0, m, 3 * size.options[-1][1], seed=start) / m

    def frame(left: Axes, right: Axes) -> None:
        for ax, title in ((left, "RANDU"), (right, "PCG64")):
            ax.set(xlim=(-0.74, 0.74), ylim=(-0.02, 1.02), title=title)
            ax.set(xlabel="u₁ and u₂, seen from the side", ylabel="u₃")

    def draw(left: Axes, right: Axes, rng: np.random.Generator, angle: int, n: int) -> Readout:
        start = 2 * int(rng.integers(m // 2)) + 1  # RANDU needs an odd seed
        across = np.array([math.cos(math.radians(angle)), -math.sin(math.radians(angle))])
        counts = []
        for ax, u in ((left, randu(start)[: 3 * n].reshape(n, 3)), (right, rng.random((n, 3)))):
            ax.plot((u[:, :2] - 0.5) @ across, u[:, 2], **_dots(2.4))
            edges = (corners - 0.5) @ across
            ax.plot(broken(edges, edges), broken(0 * edges, 1), **_GUIDE)
            total = u @ [9, -6, 1]
            counts.append(np.sum(total == np.round(total)))
        readout = Readout(
            "Triples for which 9u₁ − 6u₂ + u₃ is a whole number:\n"
            "RANDU {randu:,} of {n:,}, PCG64 {pcg64:,}.   True uniforms: 0.",
            randu=counts[0],
            n=n,
            pcg64=counts[1],
        )
        if abs(angle % 180 - math.degrees(math.atan2(6, 9))) < 2:
            readout.warn("You are looking along RANDU's 15 planes.")
        return readout

    return Explorer(
        draw,
        {"angle": slider("angle (°)", angle, 0, 90, 1, name="viewing angle in degrees"), "n": size},
        "Two cubes of points, seen from the side. Each point is three successive numbers. "
        "Left: RANDU's points lie on 15 planes, which are visible at one angle. "
        "Right: PCG64's points show no planes at any angle.",
        frame=frame,
        panels=2,
        seed=seed,
        play="n",
    )


def inverse_histogram(distribution: Any = "exponential", n: int = 30, *, seed: int = 0) -> Explorer:
    """Follow n uniforms across to a CDF and down to the axis, and show the resulting draws.

    `distribution` is a name from the menu, or a continuous SciPy distribution to add to it.
    """
    menu = {
        "exponential": _Shape(stats.expon(), (0, 6)),
        "exponential cut to [1, 3]": _Shape(stats.expon(), (0, 5), cut=(1, 3)),
        "sin(x) / 2": _Shape(stats.anglit(np.pi / 2, 2), (0, np.pi)),
        "two humps": _Shape(stats.dweibull(4), (-2, 2)),
    }
    shown = {"exponential cut to [1, 3]": "exponential truncated to [1, 3]", "two humps": "bimodal"}
    if not isinstance(distribution, str):
        menu["your own"], distribution = _Shape(distribution), "your own"

    def frame(left: Axes, right: Axes) -> None:
        left.set(ylim=(-0.02, 1.02), xlabel="x", ylabel="u")
        left.set(title=f"From u to x, for up to {_MOST_PATHS} draws")
        right.set(xlabel="x", ylabel="density", title="All N draws")

    def draw(
        left: Axes, right: Axes, rng: np.random.Generator, distribution: str, n: int
    ) -> Readout:
        shape = menu[distribution]
        draws = inverse_step(shape.dist, rng.random(n), shape.cut)
        left.set(xlim=shape.view)
        right.set(xlim=shape.view, ylim=(0, shape.ceiling))
        x = draws[:_MOST_PATHS]
        u = shape.dist.cdf(x)
        left.plot(shape.x, shape.F, **style.TARGET, label="CDF F and density f")
        left.plot(broken(shape.view[0], x, x), broken(u, u, 0), **_PATH, label="across, then down")
        left.plot(x, 0 * u, **_dots(6), label="draw x")
        style.histogram(right, draws, np.linspace(*shape.view, 21 if n < 300 else 41))
        right.plot(shape.x, shape.f, **style.TARGET)
        mean = sample_mean(draws)
        readout = Readout("Mean of the draws: {mean}.   ", mean=Measured(mean.value, mean.stderr))
        if math.isfinite(shape.mean):
            readout.add("Theory: {theory:z.4g}.", theory=shape.mean)
        else:
            readout.add("Theory: no mean exists.")
        return readout

    return Explorer(
        draw,
        {
            "distribution": choice("distribution", distribution, menu, shown=shown),
            "n": log_slider("N", as_count(n, least=2), 2, 100_000),
        },
        "Left: lines run from uniform heights across to the CDF and down to the x-axis. The draws "
        "are closest together where the CDF is steep. Right: their histogram against the density.",
        frame=frame,
        panels=2,
        seed=seed,
        play="n",
    )


def inverse_flats_and_jumps(
    u: float = 0.1, *, cdf: Function | None = None, bounds: tuple[float, float] | None = None
) -> Explorer:
    """Follow one u through a CDF, by default one with a flat part and a jump.

    `bounds` is the range of x to show. It must contain everything except the far tails.
    The default range does so.
    """
    u = as_between(u, "u", 0, 1, ends=False)
    if bounds is None and cdf is not None:
        low, high = invert_cdf(cdf, [1e-4, 1 - 1e-4])
        margin = 0.1 * (high - low) or 1
        bounds = low - margin, high + margin
    a, b = as_bounds((-0.5, 4.5) if bounds is None else bounds, finite=True)
    function = as_cdf(_mixed if cdf is None else cdf)

    def F(x: Any) -> Array:
        x = np.array(x, float, ndmin=1)
        return function(x.clip(a, b)) * (x >= a)

    def inverse(u: Any) -> Any:
        return invert_cdf(function, u, bounds=(a, b))

    # The slider goes up to 0.99, so a CDF that stops short of that is refused here.
    levels = np.linspace(0.001, 0.999, 999).clip(0, max(F(b)[0], u, 0.99))
    x = inverse(levels)
    jumps = np.unique(x[F(x) - F(np.nextafter(x, -np.inf)) > 0.002])
    early, late = F(x[:-1] + 0.3 * np.diff(x)), F(x[:-1] + 0.7 * np.diff(x))
    flats = np.unique(early[(early == late) & (np.diff(x) > (b - a) / 100)])

    # One bisection for all the slider's stops takes about as long as one for a single u.
    hundredths = np.arange(1, 100) / 100
    quantiles = dict(zip(hundredths.tolist(), inverse(hundredths).tolist(), strict=True))

    def frame(left: Axes, right: Axes) -> None:
        left.set(xlim=(a, b), ylim=(-0.04, 1.04), xlabel="x", ylabel="u", title="The CDF F")
        right.set(xlim=(-0.04, 1.04), ylim=(a, b), xlabel="u", ylabel="x")
        right.set(title="Its generalised inverse F⁻¹")
        _plot_with_steps(left, np.linspace(a, b, 501), F, jumps, side=1)
        _plot_with_steps(right, levels, inverse, flats, side=-1)

    def draw(left: Axes, right: Axes, u: float) -> Readout:
        u = round(u, 10)  # a slider's steps carry rounding, and at a flat the last digit counts
        x = quantiles[u] if u in quantiles else inverse(u)
        below, reached, beyond = F([np.nextafter(x, -np.inf), x, x + (b - a) / 1000])
        left.axvspan(x, b, facecolor=style.GREY, alpha=0.25, linewidth=0, label="where F(x) ≥ u")
        look: style.Role = _PATH | {"linewidth": 2, "linestyle": "--"}
        left.plot([a, x, x], [u, u, -0.04], **look, label="from u to x")
        right.plot([u, u, -0.04], [a, x, x], **look)
        left.plot(x, u, **style.CURRENT)
        right.plot(u, x, **style.CURRENT, label="x = F⁻¹(u)")
        x = round(x / (b - a), 12) * (b - a)  # so that rounding shows as 0
        readout = Readout(
            "u = {u:g} gives x = {x:z.4g}, where F(x) = {F:.4g}.\n", u=u, x=x, F=reached
        )
        if reached - below > 1e-9:
            jump = "F jumps here: every u above {below:.4g} and up to {F:.4g} gives this x."
            readout.add(jump, below=below)
        elif beyond == reached:
            readout.add("F is flat at this height, and the inverse takes the left end.")
        else:
            readout.add("F rises continuously here, so this is the only solution of F(x) = u.")
        return readout

    return Explorer(
        draw,
        {"u": slider("u", u, 0.01, 0.99, 0.01, name="uniform number u")},
        "Left: a CDF, with a line from the height u across to the first x at which the CDF reaches "
        "it. Right: the generalised inverse, where flat parts and jumps are exchanged.",
        frame=frame,
        panels=2,
        seed=None,
        drag=(None, "u"),
    )


class _Shape:
    """A continuous distribution, perhaps truncated, with its curves over the `view`."""

    def __init__(self, dist: Any, view: Any = None, cut: tuple[float, float] | None = None) -> None:
        self.dist, self.cut = as_distribution(dist, "distribution", univariate=True), cut
        if self.dist.discrete:
            raise ValueError("distribution must be continuous: try inverse_flats_and_jumps.")
        self.view: tuple[float, float] = view or (self.dist.ppf(0.005), self.dist.ppf(0.995))
        low, high = cut or (-np.inf, np.inf)
        self.x = np.linspace(self.view[0], self.view[1], 401)
        self.F = self.dist.cdf(self.x)
        self.f = np.exp(self.dist.logpdf(self.x)) * ((low <= self.x) & (self.x <= high))
        self.f /= self.dist.cdf(high) - self.dist.cdf(low)
        self.ceiling = 2.2 * self.f[4:-4].max()  # a density may be infinite at its ends
        self.mean = float(dist.expect(lb=low, ub=high, conditional=True) if cut else dist.mean())


def _plot_with_steps(ax: Axes, grid: Array, function: Function, steps: Array, side: int) -> None:
    """Plot a rising function, broken at its steps, whose value there is that from one `side`."""
    if not len(steps):
        ax.plot(grid, function(grid), **style.TARGET)
        return
    beside = steps - side * 1e-9 * np.ptp(grid)
    x = np.union1d(grid, [*steps, *beside])
    breaks = np.searchsorted(x, np.maximum(steps, beside))
    ax.plot(*(np.insert(v, breaks, np.nan) for v in (x, function(x))), **style.TARGET)
    dot: style.Role = style.TARGET | {"linestyle": "", "marker": "o"}
    ax.plot(steps, function(steps), **dot)
    ax.plot(steps, function(beside), **dot, markerfacecolor="white")


def _widest_gap(a: int, m: int) -> float:
    """Return the largest distance between parallel lines that hold every pair (u, next u).

    If h + k a is a multiple of m, then h u + k (next u) is constant but for a whole number.
    That is a family of lines, 1/√(h² + k²) apart.
    """
    k = np.arange(1, m + 1)
    h = k * (a % m) % m
    return float(1 / np.hypot(np.minimum(h, m - h), k).min())


def _dots(size: float) -> style.Role:
    return style.ACCEPTED | {"markersize": size}


def _mixed(x: Array) -> Array:
    return np.interp(x, [0, 1, 2, 3, 4], [0, 0.25, 0.25, 0.5, 0.75]) + 0.25 * (x >= 3)
