"""Explorers for lecture 5, rejection sampling. In all of them N counts proposals."""

import math
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from scipy import integrate, special, stats

from ..core.rejection import log_ratio, rejection_step, running_supremum
from ..safeguards.arguments import Array, Function, as_bounds, as_count, as_number
from ..safeguards.distributions import Distribution, as_distribution, open_uniforms
from ..safeguards.supremum import highest_ratio
from ..safeguards.targets import Target, as_target
from . import style
from .parts import Explorer, Readout, log_slider, slider
from .parts.curves import as_curve, normal, truncated
from .parts.plots import count_axis, enlarged, first_seed, grid, mark, scatter

_MOST_POINTS = 2000  # more would hide the curves


def rejection_box(
    height: float | None = None,
    n: int = 2000,
    *,
    target: Any = None,
    bounds: tuple[float, float] = (0, 10),
    seed: int = 0,
) -> Explorer:
    """Throw n points into a box, and keep those under the target: by default exp(−x).

    `target` is a density function or a distribution, and is truncated to `bounds`. By default
    the box just covers it.
    """
    curve = _Curve((lambda x: np.exp(-x)) if target is None else target, bounds)
    a, b = curve.bounds
    top = curve.top
    step = 0.05 * 10 ** math.floor(math.log10(top) + 1e-9)
    height = step * math.ceil(top / step - 1e-9) if height is None else height
    box = slider(
        "height",
        as_number(height, "height", positive=True),
        2 * step,
        step * math.ceil(2 * top / step - 1e-9),
        step,
        name="height of the box",
    )

    def flat(x: Array) -> Array:
        return np.full(len(x), -math.log(b - a))

    def frame(left: Axes, right: Axes) -> None:
        curve.frame(left, right, margin=0.03, ceiling=1.05 * box.max)
        right.set(ylim=(0, 1.05 * box.max / curve.Z))  # the target is then as tall in both panels

    def draw(left: Axes, right: Axes, rng: np.random.Generator, height: float, n: int) -> Readout:
        left.plot([a, a, b, b], [0, height, height, 0], **style.PROPOSAL, label="box")
        u = open_uniforms(rng.random((n, 2)))
        proposals = curve.evaluate(a + (b - a) * u[:, 0], u[:, 1], flat)
        readout = curve.sample(left, right, proposals, height * (b - a))
        if height < top * (1 - 1e-9) and not curve.pole:
            readout.warn("The box cuts off the top of f, which reaches {top:.3g}.", top=top)
            readout.warn("The draws follow the curve marked as sampled, and not f.")
        return readout

    return Explorer(
        draw,
        {"height": box, "n": log_slider("N", n, 10, 100_000)},
        "Left: points scattered in a box, accepted under the target curve and rejected above it. "
        "Right: the histogram of the accepted points against the target density.",
        frame=frame,
        panels=2,
        seed=seed,
        play="n",
        drag=(None, "height"),
    )


def rejection_envelope(
    M: float | None = None,
    sigma: float | None = None,
    n: int = 20_000,
    *,
    target: Any = None,
    bounds: tuple[float, float] = (0, 2 * math.pi),
    seed: int = 0,
) -> Explorer:
    """Sample the target under M times a normal density, centred between the bounds.

    `target` is a density function or a distribution, and is truncated to `bounds`. The default is
    sin²(x)/π on [0, 2π]. Left out, M and sigma are chosen to suit the target.
    """
    curve = _Curve(_bimodal if target is None else target, bounds)
    a, b = curve.bounds
    wide = np.linspace(a - 0.25 * (b - a), b + 0.25 * (b - a), 300)
    unit = 10 ** round(math.log10((b - a) / 6))  # keeps the ranges apt for other targets
    area = 10 ** round(math.log10(curve.Z))

    @lru_cache(maxsize=1)
    def bell(sigma: float) -> Function:
        return normal((a + b) / 2, sigma).logpdf

    def least_M(sigma: float) -> float:
        return curve.least_M(bell(sigma))

    @lru_cache(maxsize=1)
    def randomness(seed: int, n: int) -> tuple[Array, Array]:
        u = open_uniforms(np.random.default_rng(seed).random((n, 2)))
        return special.ndtri(u[:, 0]), u[:, 1].copy()

    @lru_cache(maxsize=1)
    def proposals(seed: int, n: int, sigma: float) -> "_Proposals":
        z, u = randomness(seed, n)
        return curve.evaluate((a + b) / 2 + sigma * z, u, bell(sigma))

    if sigma is None:
        sigma = unit
        if 10 * area < least_M(unit) and not curve.pole:  # the usual start would not cover
            sigma = min(0.25 * unit * np.arange(2, 41), key=least_M)
    sigma = as_number(sigma, "sigma", positive=True)
    if M is None and 10 * area < (needed := least_M(sigma)) < math.inf:
        area = 10 ** math.ceil(math.log10(needed / 10))
    M = as_number(10 * area if M is None else M, "M", positive=True)

    line, ceiling = Line2D([], [], **style.PROPOSAL, label="envelope M g"), 4.2 * curve.top

    def through_the_pointer(_: Any, now: Any, sigma: float, **__: Any) -> dict[str, float]:
        x, y = now
        return {"M": y / max(np.exp(bell(sigma)(x)), 1e-100)}

    def frame(left: Axes, right: Axes) -> None:
        curve.frame(left, right, margin=0.25, ceiling=ceiling)

    def draw(
        left: Axes, right: Axes, rng: np.random.Generator, M: float, sigma: float, n: int
    ) -> Readout:
        envelope = M * np.exp(bell(sigma)(wide))
        _show(left, line, wide, envelope)
        # The axis grows in a few large steps, since each change of it costs a slow frame.
        doublings = math.ceil(math.log2(1.03 * envelope.max() / ceiling))
        left.set_ylim(0, ceiling * 2 ** max(doublings, 0))
        readout = curve.sample(left, right, proposals(first_seed(rng), n, sigma), M)
        least = least_M(sigma)
        readout.add("   Smallest valid M: {least_M:.4g}.", least_M=least)
        if least * (1 - 1e-6) > M and not curve.pole:
            readout.warn(
                "M is too small: {uncovered:.1%} of the target's area lies above the envelope. "
                "The draws follow min(f, Mg), not f.",
                uncovered=1 - readout.numbers["theory"] * M / curve.Z,
            )
        return readout

    return Explorer(
        draw,
        {
            "M": slider("M", M, 0.5 * area, 15.0 * area, 0.05 * area, name="envelope constant M"),
            "sigma": slider(
                "σ",
                sigma,
                0.5 * unit,
                max(4.0 * unit, 1.5 * sigma),
                0.05 * unit,
                name="proposal width σ",
            ),
            "n": log_slider("N", n, 10, 100_000),
        },
        "Left: the target under a bell-shaped envelope, with accepted and rejected points, and "
        "hatching where the envelope is too low. Right: the histogram of the accepted points "
        "against the target density.",
        frame=frame,
        panels=2,
        seed=seed,
        play="n",
        drag=through_the_pointer,
    )


def rejection_learning(sigma: float = 1.0, n: int = 100, *, seed: int = 0) -> Explorer:
    """Estimate M from n proposals of N(π, σ²), for the target sin²(x)/π."""
    sigma = as_number(sigma, "sigma", positive=True)
    curve = _Curve(_bimodal, (0, 2 * math.pi))
    size = log_slider("N", n, 1, 10_000)

    def frame(left: Axes, right: Axes) -> None:
        left.set(xlim=(-0.5, 2 * np.pi + 0.5), ylim=(0, 16), xlabel="x", ylabel="ratio f / g")
        count_axis(right, size.options[-1][1], "proposals so far")
        right.set(ylim=(0, 16), ylabel="M")

    def draw(left: Axes, right: Axes, rng: np.random.Generator, sigma: float, n: int) -> Readout:
        g, u = normal(np.pi, sigma), open_uniforms(rng.random((n, 2)))
        ratio = log_ratio(curve.f, g, x := g.ppf(u[:, 0]))
        kept = rejection_step(ratio, log_M := running_supremum(ratio), u[:, 1])
        M, least = np.exp(log_M), curve.least_M(g.logpdf)
        left.plot(curve.x, curve.y / np.exp(g.logpdf(curve.x)), **style.TARGET, label="f / g")
        shown = slice(_MOST_POINTS)
        scatter(left, x[shown], (u[:, 1] * M)[shown], kept[shown], **enlarged(n))
        left.axhline(M[-1], **style.ESTIMATE)
        right.step(np.arange(1, n + 1), M, where="post", **style.ESTIMATE, label="M so far")
        mark(right, n, M[-1])
        for ax in (left, right):
            ax.axhline(least, **style.EXACT, label="sup f / g")
        readout = Readout("M after proposal {n:,}: {M:.4f}.", n=n, M=M[-1])
        readout.add("   sup f / g: {least_M:.4f}.", least_M=least)
        if M[-1] < 0.99 * least:
            readout.warn(
                "M is still too small: no proposal has yet come within 1% of the maximum of f / g."
            )
        return readout

    return Explorer(
        draw,
        {"sigma": slider("σ", sigma, 0.9, 3.0, 0.05, name="proposal width σ"), "n": size},
        "Left: the ratio of target to proposal, with the proposals so far and the level that M "
        "has reached. Right: M climbing in steps towards the supremum of the ratio.",
        frame=frame,
        panels=2,
        seed=seed,
        play="n",
    )


def rejection_dimension(
    ratio: float = 1.1, dimension: int = 3, *, n: int = 2000, seed: int = 0
) -> Explorer:
    """Sample a standard normal in many dimensions, from a normal `ratio` times as wide."""
    if as_number(ratio, "ratio") < 1:
        raise ValueError("ratio must be at least 1: under a narrower proposal no finite M exists.")
    dimensions = log_slider("D", dimension, 1, 1000)
    most = dimensions.options[-1][1]
    n = as_count(n)
    edges = np.linspace(0, 3, 151)

    @cache
    def lengths(D: int) -> tuple[Distribution, Array]:
        # f/g depends on x only through its length, so one draw of that stands for D coordinates.
        # The quantiles are tabled, because computing them for every draw would slow the slider.
        chi = as_distribution(stats.chi(D, scale=D**-0.5))
        return chi, chi.ppf(stats.norm.cdf(np.linspace(-6, 6, 241)))

    def frame(left: Axes, right: Axes) -> None:
        left.set(xlim=(0, 2.5), ylim=(-0.16, 1.1), yticks=[0, 1])
        left.set(xlabel="(distance from 0) / √D", ylabel="relative height")
        right.set(xscale="log", yscale="log", xlim=(1, most), ylim=(1e-6, 1.5))
        right.set(xlabel="dimension D", ylabel="acceptance rate")

    def draw(
        left: Axes, right: Axes, rng: np.random.Generator, ratio: float, dimension: int
    ) -> Readout:
        D = dimension
        chi, table = lengths(D)
        g = as_distribution(stats.chi(D, scale=ratio * D**-0.5))
        x = ratio * np.interp(rng.standard_normal(n), np.linspace(-6, 6, 241), table)
        log_M = D * math.log(ratio)
        keep = rejection_step(log_ratio(as_target(chi), g, x), log_M, rng.random(n))
        scatter(left, x, np.where(keep, -0.05, -0.11), keep)
        kept = keep.sum()

        r = np.union1d(edges, np.concatenate([table[::3], ratio * table[::3]]))
        f = np.exp(chi.logpdf(r))
        left.plot(r, f / f.max(), **style.TARGET, label="target f")
        left.plot(r, np.exp(g.logpdf(r)) / f.max(), **style.PROPOSAL, label="proposal g")
        chance = np.exp(-D * r**2 * (1 - ratio**-2) / 2)
        left.plot(r, chance, **style.ESTIMATE, linestyle="-.", label="acceptance probability")
        every = np.geomspace(1, most, 200)
        right.plot(every, np.maximum(ratio**-every, 1e-300), **style.EXACT, label="theory 1/M")
        right.axvline(D, color=style.GREY, linewidth=1)
        if kept:
            mark(right, D, kept / n)
        readout = _acceptance(kept, n)
        readout.add("   Theory: {theory:.4g}.", theory=math.exp(-log_M))
        if log_M < 700:
            readout.add("   M = {M:,.5g}.", M=math.exp(log_M))
        else:
            readout.add("   M = exp({log_M:.0f}).", log_M=log_M)
        readout.add("   Overlap of f and g: {overlap:.0%}.", overlap=_overlap(ratio, D))
        if not kept:
            readout.warn("None of the {n:,} proposals was accepted.")
        return readout

    return Explorer(
        draw,
        {
            "ratio": slider("σg / σf", ratio, 1.0, 1.5, 0.01, name="ratio of the widths σg / σf"),
            "dimension": dimensions,
        },
        "Left: the distance from the origin under the target and under the proposal, two peaks "
        "near 1, and the acceptance probability, which in many dimensions is high only near 0. "
        "Right: the acceptance rate falling with dimension, with a grey line at this D, and a "
        "diamond at the measured rate unless that is 0.",
        frame=frame,
        panels=2,
        seed=seed,
    )


class _Proposals(NamedTuple):
    """All that a frame needs to know of its proposals, and that does not depend on M."""

    x: Array
    u: Array
    log_f_over_g: Array
    g: Array  # at the proposals that are plotted
    g_on_grid: Array


class _Curve:
    """A target truncated to an interval, and the two panels that show it being sampled.

    The legend names the faults even in a frame that has none. A drag then never changes it,
    and so never has to wait for the axes to be drawn again.
    """

    def __init__(self, target: Any, bounds: tuple[float, float]) -> None:
        a, b = self.bounds = as_bounds(bounds, finite=True)
        whole, self.x, self.pole = as_curve(target), grid(a, b, 2001), ""
        cut = partial(truncated, a=self.x[0], b=self.x[-1])  # just inside the bounds
        self.f, self.y = Target(cut(whole.logpdf), None), np.exp(whole.logpdf(self.x))
        if not self.y.any():
            raise ValueError(f"The target is zero on [{a:g}, {b:g}]. Check it and the bounds.")
        self.top = self.y.max()
        try:
            box = as_distribution(stats.uniform(a, b - a))
            highest_ratio(Target(cut(whole.unchecked_logpdf), None), box)
        except ValueError:
            self.pole = (
                "The target has a pole (it is unbounded) near x = "
                f"{round(self.x[self.y.argmax()], 6):z.3g}, so no envelope of this shape can "
                "cover it. The draws follow the flattened curve instead."
            )
            self.x = grid(a, b, 4001)[1::2]
            self.y = np.exp(whole.logpdf(self.x))
            self.top = np.quantile(self.y, 0.95)
        self.Z = self.area(self.y)

        # Making an artist costs as much as drawing it, so every frame uses the same ones.
        x, y = self.x[::5], self.y[::5]
        look = style.TARGET if abs(self.Z - 1) < 0.01 else style.EXACT | {"label": "f / Z"}
        self.target = Line2D(x, y, **style.TARGET, label="target f")
        self.density = Line2D(x, y / self.Z, **look)
        self.accepted = Line2D([], [], **style.ACCEPTED, zorder=3, label="accepted")
        self.rejected = Line2D([], [], **style.REJECTED, label="rejected")
        self.sampled = Line2D([], [], **style.FAULT, label="sampled")
        self.uncovered = PolyCollection([], **style.FAULTY, label="not covered")

    def area(self, y: Array) -> float:
        return float(integrate.simpson(y, x=self.x))

    def least_M(self, log_g: Function) -> float:
        with np.errstate(over="ignore", divide="ignore"):
            return math.inf if self.pole else float(np.exp((np.log(self.y) - log_g(self.x)).max()))

    def frame(self, left: Axes, right: Axes, *, margin: float, ceiling: float) -> None:
        a, b = self.bounds
        left.set(xlim=(a - margin * (b - a), b + margin * (b - a)), ylim=(0, ceiling))
        left.set(
            xlabel="x", ylabel="height", title=f"Proposals (the first {_MOST_POINTS:,} at most)"
        )
        right.set(xlim=(a, b), ylim=(0, 1.7 * self.top / self.Z))
        right.set(xlabel="x", ylabel="density", title="Accepted draws")

    def evaluate(self, x: Array, u: Array, log_g: Function) -> _Proposals:
        """Evaluate f and g at the proposals x. Their heights are u times the envelope."""
        g = np.exp(log_g(x[:_MOST_POINTS]))
        return _Proposals(x, u, self.f.logpdf(x) - log_g(x), g, np.exp(log_g(self.x)))

    def sample(self, left: Axes, right: Axes, proposals: _Proposals, M: float) -> Readout:
        """Draw the proposals under M g; return the measured and the exact acceptance rate."""
        draws, u, log_f_over_g, g, g_on_grid = proposals
        kept = rejection_step(log_f_over_g, math.log(M), u)
        covered = np.minimum(self.y, M * g_on_grid)
        area = self.area(covered)

        left.add_artist(self.target)
        x, y, dot = draws[: len(g)], u[: len(g)] * M * g, kept[: len(g)]
        for points in (self.accepted, self.rejected):
            points.set_markersize((style.ACCEPTED | enlarged(len(draws)))["markersize"])
        _show(left, self.accepted, x[dot], y[dot])
        _show(left, self.rejected, x[~dot], y[~dot])
        style.histogram(right, draws[kept], np.linspace(*self.bounds, 41))
        right.add_artist(self.density)

        x, y, under = self.x[::5], self.y[::5], covered[::5]
        short = under < y * (1 - 1e-6)
        ends = np.flatnonzero(np.diff(short, prepend=False, append=False)).reshape(-1, 2)
        low, high = np.column_stack([x, under]), np.column_stack([x, y])
        self.uncovered.set_verts([np.vstack([low[i:j], high[i:j][::-1]]) for i, j in ends])
        left.add_artist(self.uncovered)
        some = slice(None if short.any() else 0)
        _show(right, self.sampled, x[some], under[some] / (area or np.nan))
        readout = _acceptance(kept.sum(), len(kept))
        readout.add("   Theory: {theory:.4f}.", theory=area / M)
        readout.warn(self.pole)
        return readout


def _show(ax: Axes, line: Line2D, x: Array, y: Array) -> None:
    line.set_data(x, y)
    ax.add_artist(line)


def _overlap(ratio: float, D: int) -> float:
    """Return the area under min(f, g), for normals in D dimensions whose widths have this ratio."""
    if ratio == 1:
        return 1.0
    crossing = 2 * D * math.log(ratio) / (1 - ratio**-2)  # the squared length at which f = g
    return float(special.chdtr(D, crossing / ratio**2) + special.chdtrc(D, crossing))


def _acceptance(kept: int, n: int) -> Readout:
    return Readout("Accepted {kept:,} of {n:,}: {rate:.4f}.", kept=kept, n=n, rate=kept / n)


def _bimodal(x: Array) -> Array:
    return np.sin(x) ** 2 / np.pi
