"""Explorers for lecture 13, Metropolis–Hastings. In all of them N counts the steps of one chain.

A walk cannot be vectorised along its steps, but it can across step sizes. So each explorer walks
once, with chains for every stop of its slider on the same random numbers, and a move looks one up.
Only a class's own function, which may be slow, is walked for one setting at a time.
"""

import math
from functools import lru_cache
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.axes import Axes

from ..core.metropolis import autocorrelation, effective_sample_size, metropolis_walk, split_r_hat
from ..safeguards.arguments import Array, Function, as_between, as_bounds, as_count, as_number
from ..safeguards.chains import LEAST_ESS, MOST_R_HAT
from ..safeguards.distributions import is_distribution
from . import style
from .parts import Explorer, Measured, Readout, choice, log_slider, round_stops, selection_slider
from .parts.curves import as_curve, truncated
from .parts.plots import grid, log_axis, mark, seed_from

_MOST_STEPS = 5000
_MOST_DOTS = 100  # states of one chain in the plane: more would hide the other chains
_MOST_BLOCKS = 250  # along a trace plot, which makes each block about two pixels wide

_CHAIN: style.Role = {"color": style.GREEN, "linewidth": 1.2, "label": "chain"}
_DOTS: style.Role = {**style.ACCEPTED, "markersize": 5}
_CROSSES: style.Role = {
    **style.REJECTED,
    "markersize": 5,
    "mew": 1.1,
    "clip_on": False,
    "label": "rejected (shown if N ≤ 300)",
}
_STATES: style.Role = {**style.DRAWS, "label": "histogram of the states"}


def metropolis_chain(
    step: float | None = None,
    n: int = 200,
    *,
    target: Any = None,
    log: bool = False,
    bounds: tuple[float, float] = (-4, 4),
    start: float | None = None,
    seed: int = 0,
) -> Explorer:
    """Follow one random-walk Metropolis chain for n steps, with its trace plot and histogram.

    `target` is a distribution, a density function or (with `log`) a log density. It is truncated
    to `bounds`. The default is N(0, 1), without truncation. By default `start` is the target's mode
    or median, and `step` is 2.4 times its standard deviation. A rejected proposal beyond the
    bounds is marked on the edge of the panel.
    """
    a, b = as_bounds(bounds, finite=True)
    log_f, x = _log_normal, grid(a, b, 400)
    if target is not None:
        log_f = truncated(as_curve(target, log=log).logpdf, a, b)
    if (heights := log_f(x)).max() == -np.inf:
        raise ValueError(f"The target is zero all over ({a:g}, {b:g}). Pass bounds that hold it.")
    mean, sd, median, log_area = _summarise(log_f, x[heights.argmax()], a, b)
    density = np.exp(heights - log_area)
    if start is None:
        # At an end of the range the mode may be a pole, which a chain would never leave.
        is_inside = 0 < density.argmax() < len(x) - 1
        start = 0.0 if target is None else x[density.argmax()] if is_inside else median
    if log_f(np.array([first := as_between(start, "start", a, b)]))[0] == -np.inf:
        raise ValueError(f"start = {first:g} is outside the target's support. Start inside it.")
    unit = 10.0 ** round(math.log10(sd))
    sizes, stops = _step_slider(float(f"{2.4 * sd:.2g}") if step is None else step, unit)
    length = log_slider("N", n, 1, _MOST_STEPS, name="number of steps N")
    longest = length.options[-1][1]
    origin = _start_slider(first, a, b)
    possible = tuple(x for _, x in origin.options if log_f(np.array([x]))[0] > -np.inf)
    may_be_slow = target is not None and not is_distribution(target)

    @lru_cache(maxsize=2)
    def walks(seed: int, steps: tuple[float, ...], starts: tuple[float, ...], n: int) -> Any:
        return _walks(log_f, np.array(starts), list(steps), n, seed, planned=longest, alike=True)

    def frame(left: Axes, right: Axes) -> None:
        left.set(xlim=(0, 1), ylim=(a, b), ylabel="x")
        _step_axis(left)
        right.set(xlim=(0, 2.2 * density.max()), ylim=(a, b), xlabel="density", yticklabels=[])

    def draw(
        left: Axes, right: Axes, rng: np.random.Generator, step: float, n: int, start: float
    ) -> Readout:
        if start not in possible:
            left.plot(0, start, **style.CURRENT, clip_on=False)
            # Empty series keep the legend as it is at the other starts.
            left.plot([], [], **_CHAIN)
            left.plot([], [], **_CROSSES)
            right.fill_betweenx([], [], **_STATES)
            right.plot(density, x, **style.TARGET, label="target f")
            readout = Readout("The chain cannot start here.")
            readout.warn("The target density is zero at this start.")
            return readout
        steps, starts = ((step,), (start,)) if may_be_slow else (tuple(stops), possible)
        length = n if may_be_slow else longest
        states, accepted, normals = walks(seed_from(rng), steps, starts, length)
        i, j, span = steps.index(step), starts.index(start), max(n, 20)
        chain, accepted = states[i, j, : n + 1], accepted[i, j, :n]
        t = np.arange(n + 1) / span
        left.plot(*_trace(chain, span), **_CHAIN)
        if n <= 100:
            left.plot(t, chain, **_DOTS)
        refused = np.flatnonzero(~accepted & (n <= 300))
        proposals = np.clip(chain[refused] + step * normals[refused, 0], a, b)
        left.plot(t[refused + 1], proposals, **_CROSSES)
        _label_steps(left, span)
        counts, edges = np.histogram(chain[1:], np.linspace(a, b, 33))
        bars = np.repeat(counts / (n * (edges[1] - edges[0])), 2)
        right.fill_betweenx(np.repeat(edges, 2)[1:-1], bars, **_STATES)
        right.plot(density, x, **style.TARGET, label="target f")

        readout = Readout("Accepted {kept:,} of {n:,} ", kept=accepted.sum(), n=n)
        readout.add("({rate:.3f}).", rate=accepted.mean())
        if target is None:
            readout.add("   Theory: {theory:.3f}.", theory=_normal_acceptance(step))
        readout.add(
            "   Mean: {mean:z,.{places}f}.   Exact: {exact:z,.{places}f}.",
            mean=chain[1:].mean(),
            exact=mean,
            places=max(0, 2 - math.floor(math.log10(1.001 * sd))),  # to a hundredth of its width
        )
        if step < 0.4 * sd:
            readout.warn("The steps are short. Most are accepted, but the chain moves slowly.")
        elif step > 8 * sd:
            readout.warn("The steps are long. Most are rejected, so the chain rarely moves.")
        return readout

    return Explorer(
        draw,
        {"step": sizes, "n": length, "start": origin},
        "Left: the trace plot of a chain, with a cross for each rejected proposal. Right: the "
        "histogram of its states and the target density, with x on the vertical axis.",
        frame=frame,
        panels="AAB",
        seed=seed,
        play="n",
        drag=(None, "start"),
    )


def metropolis_efficiency(step: float = 1.0, dimension: int = 1, *, seed: int = 0) -> Explorer:
    """Measure the acceptance rate and τ at each step size, for a standard normal target.

    There are 16 chains of 3,000 steps, which start from exact draws and so need no warm-up.
    """
    dimension = as_count(as_between(dimension, "dimension", 1, 100), "dimension")
    sizes, stops = _step_slider(step)
    count, n, lags = 16, 3000, 100

    @lru_cache(maxsize=8)
    def measured(seed: int, D: int) -> tuple[Array, Array, Array]:
        starts = np.random.default_rng([seed, 1]).standard_normal((count, D))
        states, accepted, _ = _walks(_log_normal, starts, stops, n, seed, kept=1)
        first = states[:, :, 1:, 0]
        rho = np.array([autocorrelation(x)[: lags + 1] for x in first])
        return accepted.mean(axis=(1, 2)), np.array([*map(effective_sample_size, first)]), rho

    def frame(left: Axes, right: Axes) -> None:
        left.axhline(0, color=style.GREY, linewidth=1)
        left.set(xlim=(0, lags), ylim=(-0.1, 1.02), xlabel="lag k", ylabel="autocorrelation of x₁")
        log_axis(right, "x", [0.1, 0.3, 1, 3, 10, 30], (stops[0], stops[-1]))
        log_axis(right, "y", [0.001, 0.01, 0.1, 1], (0.001, 1.2))
        right.set(xlabel="step size s", ylabel="acceptance rate and 1/τ")

    def draw(
        left: Axes, right: Axes, rng: np.random.Generator, step: float, dimension: str
    ) -> Readout:
        rates, ess, rho = measured(seed_from(rng), int(dimension))
        i, best, efficiency = stops.index(step), ess.argmax(), ess / (count * n)
        left.fill_between(np.arange(lags + 1), rho[i], **style.ESTIMATES)
        right.plot(stops, rates.clip(1e-9), **style.PROPOSAL, label="acceptance rate")
        right.plot(stops, efficiency, **style.ESTIMATE, label="ESS per step, 1/τ")
        mark(right, step, efficiency[i], "this s")

        readout = Readout("Acceptance {rate:.3f}", rate=rates[i])
        if dimension == "1":
            readout.add(" (theory {theory:.3f})", theory=_normal_acceptance(step))
        if ess[i] >= LEAST_ESS / 2:
            readout.add(", and τ ≈ {tau:.3g}.\n", tau=1 / efficiency[i])
        else:
            readout.add(", and τ is too long to measure.\n")
        readout.add(
            "Best on the slider: s = {best_step:g}, with acceptance {best_rate:.2f} "
            "and τ ≈ {best_tau:.3g}.",
            best_step=stops[best],
            best_rate=rates[best],
            best_tau=1 / efficiency[best],
        )
        if ess[i] < ess[best] / 3:
            if i < best:
                readout.warn("The steps are too short, so the chains move slowly.")
            else:
                readout.warn("The steps are too long, so the chains rarely move.")
        return readout

    menu = choice("D", str(dimension), map(str, sorted({1, 3, 10, 30, dimension})))
    return Explorer(
        draw,
        {"step": sizes, "dimension": menu},
        "Left: the autocorrelation of the chains against the lag. Right: as the step size grows, "
        "the acceptance rate falls, and the effective sample size per step rises and then falls.",
        frame=frame,
        panels=2,
        seed=seed,
    )


def _two_modes(x: Array) -> Array:
    """A mixture of normals with standard deviation 1/2: weight 3/4 at x₁ = −3, and 1/4 at 3."""
    left, right = math.log(3) - 2 * (x[:, 0] + 3) ** 2, -2 * (x[:, 0] - 3) ** 2
    return np.logaddexp(left, right) - 2 * x[:, 1] ** 2


def _ridge(x: Array) -> Array:
    """A normal with standard deviation 2 along the diagonal, and 0.02 across it."""
    return -((x[:, 0] + x[:, 1]) ** 2) / (4 * 2**2) - (x[:, 0] - x[:, 1]) ** 2 / (4 * 0.02**2)


def _log_normal(x: Array) -> Array:
    return -(x * x if x.ndim == 1 else np.einsum("ij,ij->i", x, x)) / 2


_PLANES = {"round": _log_normal, "two modes": _two_modes, "narrow ridge": _ridge}
_STARTS = {
    "far apart": np.array([[-4.0, -3], [4, 3], [-3, 2], [3, -2]]),
    "together": np.full((4, 2), [3.0, 2]),
}
_LOOKS = [(style.GREEN, "o"), (style.ORANGE, "s"), (style.PURPLE, "^"), (style.SKY, "v")]


def metropolis_trouble(
    target: str = "two modes",
    step: float = 0.5,
    n: int = 2000,
    *,
    starts: str = "far apart",
    seed: int = 0,
) -> Explorer:
    """Run four chains in the plane, and estimate the mean of x₁ after a fifth of their steps.

    `target` is "round", "two modes" or "narrow ridge". `starts` is "far apart" or "together".
    """
    sizes, stops = _step_slider(step)
    length = log_slider("N", as_count(n, least=5), 20, _MOST_STEPS, name="number of steps N")

    @lru_cache(maxsize=4)
    def walks(seed: int, target: str, starts: str) -> tuple[Array, Array, Array]:
        return _walks(_PLANES[target], _STARTS[starts], stops, length.options[-1][1], seed)

    def frame(left: Axes, right: Axes) -> None:
        left.set(xlim=(-5, 5), ylim=(-5, 5), xlabel="x₁", ylabel="x₂")
        left.set(title=f"Up to {_MOST_DOTS} states of each chain")
        right.axvline(0.2, color=style.GREY, linestyle="--", label="warm-up ends")
        right.set(xlim=(0, 1), ylim=(-5, 5), ylabel="x₁", title="Trace plots of every state")
        _step_axis(right)

    def draw(
        left: Axes,
        right: Axes,
        rng: np.random.Generator,
        target: str,
        starts: str,
        step: float,
        n: int,
    ) -> Readout:
        states, accepted, _ = walks(seed_from(rng), target, starts)
        i, exact = stops.index(step), -1.5 if target == "two modes" else 0.0
        thin: style.Role = style.TARGET | {"linewidth": 1.2}
        left.plot(*_outline(target), **thin, label="target")
        if target == "two modes":
            for place, weight in ((-3, "3/4"), (3, "1/4")):
                left.text(place, 4, f"weight {weight}", ha="center", size=12)
        t = np.arange(0, n + 1, math.ceil((n + 1) / _MOST_DOTS))
        for number, (x, (colour, shape)) in enumerate(zip(states[i], _LOOKS, strict=True), 1):
            dots: style.Role = {"c": colour, "marker": shape, "mew": 0}
            left.plot(*x[t].T, **dots, ls="", ms=4, label=f"chain {number}")
            right.plot(*_trace(x[: n + 1, 0], n), c=colour, lw=0.8)
            right.plot(0, x[0, 0], **dots, ms=8, clip_on=False, zorder=6)  # where it starts
        right.axhline(exact, **style.EXACT, label="exact mean")
        _label_steps(right, n)

        kept = states[i, :, n // 5 + 1 : n + 1, 0]
        ess, r_hat = effective_sample_size(kept), split_r_hat(kept)
        readout = Readout(
            "Mean of x₁: {mean}.   Exact: {exact:g}.\n"
            "ESS: {ess:,.0f}.   R-hat: {r_hat:#.3g}.   Acceptance: {rate:.3f}.",
            mean=Measured(kept.mean(), kept.std(ddof=1) / math.sqrt(ess)),
            exact=exact,
            ess=ess,
            r_hat=r_hat,
            rate=accepted[i, :, n // 5 : n].mean(),
        )
        if r_hat > MOST_R_HAT:
            readout.warn("The chains disagree, so do not trust the estimate or its error bar.")
        elif ess < LEAST_ESS:
            readout.warn("The effective sample size is too small for a reliable error bar.")
        elif target == "two modes" and np.ptp(np.sign(kept)) == 0:
            readout.warn("The diagnostics pass, but the estimate is wrong. One mode was missed.")
        return readout

    return Explorer(
        draw,
        {
            "target": choice("target", target, _PLANES),
            "starts": choice("starts", starts, _STARTS),
            "step": sizes,
            "n": length,
        },
        "Left: some states of four chains in the plane, and a contour of the target. Right: the "
        "trace plot of the first coordinate of each chain, with a marker at its start, and the "
        "exact mean.",
        frame=frame,
        panels="AABBB",
        seed=seed,
        play="n",
    )


def _walks(
    log_f: Function,
    starts: Array,
    stops: list[float],
    n: int,
    seed: int,
    kept: int | None = None,
    planned: int = 0,
    alike: bool = False,
) -> tuple[Array, Array, Array]:
    """Walk n steps from each start at each step size, keeping so many coordinates.

    Returns the states (the start included) and the acceptances, both indexed by step size, chain
    and step, and the normal draws that all step sizes share, indexed by step and chain.
    The walk is the beginning of one of `planned` steps, if that is more than n. With `alike`,
    the chains share their random numbers too.
    """
    rng, shape = np.random.default_rng(seed), (len(stops), len(starts))
    streams = 1 if alike else len(starts)
    normals = rng.standard_normal((max(n, planned), streams, *starts.shape[1:]))[:n]
    normals = np.broadcast_to(normals, (n, *starts.shape))
    uniforms = np.broadcast_to(rng.random((n, streams)), (n, len(starts)))
    x = np.concatenate([starts] * len(stops))
    jumps = (np.multiply.outer(stops, z).reshape(x.shape) for z in normals)
    part = np.s_[:, :kept] if kept else np.s_[:]
    states, accepted = np.empty((n + 1, *x[part].shape)), np.empty((n, len(x)), bool)
    states[0] = x[part]
    moves = zip(jumps, np.tile(uniforms, len(stops)), strict=True)
    for t, (state, accepts) in enumerate(metropolis_walk(log_f, x, moves)):
        states[t + 1], accepted[t] = state[part], accepts
    by_chain = np.moveaxis(states, 0, 1).reshape(*shape, n + 1, *states.shape[2:])
    return by_chain, accepted.T.reshape(*shape, n), normals


def _summarise(
    log_f: Function, top: float, a: float, b: float
) -> tuple[float, float, float, float]:
    """Return the mean, sd, median and log area of f on (a, b), which is highest near `top`."""
    # The cells shrink towards both ends and the top, where a pole or a narrow peak may be.
    steps = (b - a) * np.geomspace(1e-14, 1, 400)
    edges = np.r_[
        np.linspace(a, b, 400), a + steps, b - steps, top - steps[300:], top + steps[300:]
    ]
    edges = np.unique(edges.clip(a, b))
    x, widths = edges[:-1] / 2 + edges[1:] / 2, np.diff(edges)
    inside = (a < x) & (x < b)
    x, log_masses = x[inside], log_f(x[inside]) + np.log(widths[inside])
    log_area = np.logaddexp.reduce(log_masses)
    masses = np.exp(log_masses - log_area)
    mean, median = masses @ x, x[np.searchsorted(np.cumsum(masses), 0.5)]
    return mean, max(math.sqrt(masses @ (x - mean) ** 2), (b - a) / 400), median, log_area


def _outline(target: str) -> Array:
    """Return the curves that lie 2.5 standard deviations from each of a target's modes."""
    angle = np.linspace(0, 2 * np.pi, 61)
    c, s = 2.5 * np.cos(angle), 2.5 * np.sin(angle)
    if target == "two modes":
        return np.hstack([[c / 2 - 3, s / 2], [[np.nan]] * 2, [c / 2 + 3, s / 2]])
    if target == "narrow ridge":
        return np.array([2 * c + 0.02 * s, 2 * c - 0.02 * s]) / math.sqrt(2)
    return np.array([c, s])


def _normal_acceptance(step: float) -> float:
    return 2 / math.pi * math.atan(2 / step)


def _step_slider(step: float, unit: float = 1.0) -> tuple[widgets.Widget, list[float]]:
    """Return a slider for s that also stops at 2.4, the best step for N(0, 1), and its stops."""
    low, best, high = (float(f"{s * unit:g}") for s in (0.1, 2.4, 30))
    step = as_number(step, "s", positive=True)
    stops = sorted({best, *round_stops(step, low, high)})
    return selection_slider("s", step, {s: f"{s:g}" for s in stops}, name="step size s"), stops


def _start_slider(start: float, a: float, b: float) -> widgets.Widget:
    """Return a slider that stops at `start`, and at 15 places spread between a and b."""
    places = {start, *np.linspace(a, b, 17)[1:-1].tolist()}
    return selection_slider("start", start, {x: f"{x:z.4g}" for x in sorted(places)})


def _trace(values: Array, span: int) -> tuple[Array, Array]:
    """Return the points of a trace plot, on an axis where `span` steps have length 1.

    A long chain has many steps in each pixel, and would be slow to draw. So it is divided into
    blocks, and the line joins the smallest and largest state of each. Unlike thinning, this keeps
    every excursion and every flat stretch that is wide enough to see.
    """
    size = math.ceil(len(values) / _MOST_BLOCKS)
    blocks = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    first = size * np.arange(len(blocks))
    ends = [0, len(values) - 1]
    steps = np.unique(np.r_[ends, first + blocks.argmin(axis=1), first + blocks.argmax(axis=1)])
    return steps / span, values[steps]


def _step_axis(ax: Axes) -> None:
    """Run the x-axis from 0 to 1 whatever N is, since new ticks would cost a slow frame."""
    ax.set_xticks([0, 1], ["0", " " * 10])
    ax.set(xlabel="step")


def _label_steps(ax: Axes, last: int) -> None:
    ax.text(1, -0.035, f"{last:,}", transform=ax.transAxes, ha="center", va="top", size=12)
