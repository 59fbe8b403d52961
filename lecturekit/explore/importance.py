"""Explorers for lecture 7, importance sampling."""

import math
from functools import lru_cache

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy import special, stats

from ..core import importance as core
from ..core.importance import pareto_k
from ..safeguards.arguments import Array, Function, as_between, as_bounds, as_count, as_number
from ..safeguards.distributions import open_uniforms
from ..safeguards.functions import as_function
from ..safeguards.targets import as_target
from . import style
from .parts import Explorer, Measured, Readout, log_slider, slider
from .parts.curves import from_formulas, normal
from .parts.plots import count_axis, first_seed, grid, log_axis, mark, scatter, seed_from, thinned

_RUNS = 1000
_BLOCK = 100  # draws of every run at a time: few enough to stay in the processor's cache
_SCORES = np.linspace(-6, 6, 2401)
_MOST_POINTS = 150
_WEIGHT: style.Role = {"color": style.GREY, "linewidth": 1.5}


def importance_proposal(
    centre: float | None = None,
    sigma: float | None = None,
    n: int = 1000,
    *,
    integrand: Function | None = None,
    bounds: tuple[float, float] = (0, math.pi),
    seed: int = 0,
) -> Explorer:
    """Integrate over `bounds` 1,000 times, each with n draws of a truncated N(centre, σ²).

    The default `integrand` is x sin x. The target is uniform, so h is the integrand times the
    length of the interval. Left out, `centre` and `sigma` are chosen to suit the bounds.
    """
    a, b = as_bounds(bounds, finite=True)
    digits = 1 - math.floor(math.log10(b - a))
    centre = round(a + 2 / math.pi * (b - a), digits) if centre is None else centre
    sigma = float(f"{0.7 / math.pi * (b - a):.2g}") if sigma is None else sigma
    if not a <= as_number(centre, "centre") <= b:
        raise ValueError(f"bounds must be (low, high) around centre = {centre}, not {bounds}.")
    sigma = as_number(sigma, "sigma", positive=True)
    size = log_slider("N", as_count(n, least=2, width=_RUNS), 30, 3000)
    f = as_target(stats.uniform(a, b - a))
    function = as_function(_x_sin_x if integrand is None else integrand, "integrand")
    h = as_function(lambda x: (b - a) * function(x))

    xs = grid(a, b, 2001)[1::2]  # midpoints, whose means are integrals
    heights = h(xs)
    exact, area, uniform_sd = heights.mean(), abs(heights).mean(), heights.std()
    if uniform_sd <= 1e-12 * area:
        raise ValueError("The integrand is constant, and uniform draws are already exact.")
    wild = _has_infinite_variance(h, a, b)
    best = abs(heights) / (area * (b - a))
    reach = 3.5 * uniform_sd / math.sqrt(1000)
    edges = np.linspace(exact - reach, exact + reach, 58)
    unit = 10 ** round(math.log10((b - a) / 3))  # keeps the steps apt for other intervals
    step = 0.05 * unit

    @lru_cache(maxsize=math.ceil(size.options[-1][1] / _BLOCK))
    def places(key: int, start: int) -> Array:
        # Every run draws from one fine table of quantiles, so a move weights 2,401 points and
        # not 1,000 N. They are spaced as normal scores, to reach the tails, where the trouble is.
        z = np.random.default_rng([key, start]).standard_normal((_BLOCK, _RUNS), np.float32)
        return np.rint((z.clip(-6, 6) + 6) * 200).astype(np.int16)

    def frame(left: Axes, middle: Axes, right: Axes) -> None:
        left.plot(xs, best, **style.INTEGRAND)
        left.set(xlim=(a, b), ylim=(0, 2.4 * best.max()), xlabel="x", ylabel="density")
        _key(left, {"proposal g": _line(style.PROPOSAL), "optimal g*": _line(style.INTEGRAND)})
        power = round(math.log10(area))
        middle.set(xlim=(a, b), xlabel="x", ylabel="w and |w h|")
        ticks = [10.0**k for k in range(power - 1, power + 4)]
        log_axis(middle, "y", ticks, (ticks[0], 2 * ticks[-1]))
        middle.axhline(abs(exact), **style.EXACT)
        _key(middle, {"term w h": _line(style.ESTIMATE), "weight w": _line(_WEIGHT)})
        right.axvline(exact, **style.EXACT | {"zorder": 1})
        right.text(exact + reach / 20, 10.3 / reach, "exact", va="top", size=12)
        right.set(xlim=edges[[0, -1]], ylim=(0, 10.5 / reach), xlabel="estimate", ylabel="density")
        runs = Patch(**style.ESTIMATES)
        _key(right, {f"{_RUNS:,} runs with g": runs, "with uniform draws": _line(style.TARGET)})

    def draw(
        left: Axes,
        middle: Axes,
        right: Axes,
        rng: np.random.Generator,
        centre: float,
        sigma: float,
        n: int,
    ) -> Readout:
        g = normal(centre, sigma, a, b)
        table = core.importance_step(h, f, g, g.ppf(special.ndtr(_SCORES)))
        gaps, key = table.terms - exact, seed_from(rng)
        sums, squares = np.zeros((2, _RUNS))
        for start in range(0, n, _BLOCK):
            block = gaps.take(places(key, start)[: n - start])
            sums += block.sum(axis=0)
            squares += np.einsum("ij,ij->j", block, block)
        errors = sums / n
        variances = (squares - n * errors**2) / (n - 1)
        covered = np.mean(errors**2 <= special.stdtrit(n - 1, 0.975) ** 2 * variances / n)

        curve = core.importance_step(h, f, g, xs)
        with np.errstate(over="ignore"):
            w, sizes = np.exp([curve.log_w, curve.log_sizes])
            second_moment = np.exp(2 * curve.log_sizes - curve.log_w).mean()  # of f²h²/g
        theory = math.sqrt(max(second_moment - exact**2, 0) / n)
        left.plot(xs[::4], 1 / ((b - a) * w[::4]), **style.PROPOSAL)
        middle.plot(xs[::4], w[::4], **_WEIGHT)
        middle.plot(xs[::4], sizes[::4], **style.ESTIMATE)
        plain = uniform_sd / math.sqrt(n)
        right.plot(edges, np.exp(normal(exact, plain).logpdf(edges)), **style.TARGET)
        style.histogram(right, exact + errors, edges, **style.ESTIMATES)

        measured, doubt = _spread(errors)
        readout = Readout(
            "Standard deviation of the estimates: {sd}.   Theory: {theory:.3g}.   "
            "Uniform: {uniform:.3g}.\nCoverage of 95% intervals: {coverage:.1%} ± "
            "{coverage_stderr:.1%}.   Estimates outside the picture: {outside}.",
            sd=Measured(measured, doubt),
            theory=math.inf if wild else theory,
            uniform=math.inf if wild else plain,
            coverage=covered,
            coverage_stderr=math.sqrt(covered * (1 - covered) / _RUNS),
            outside=np.sum(abs(errors) > reach),
        )
        if wild:
            readout.warn(
                "The integrand has a pole, so every bounded proposal density gives estimates with "
                "infinite variance. To fix this, the proposal needs a pole in the same place."
            )
        elif theory > 1.05 * plain:
            readout.warn("Worse than uniform draws: where g is too small, the terms are large.")
            if measured + 2 * doubt < theory:
                readout.warn("These runs had too few such terms, so they underestimate the spread.")
        return readout

    return Explorer(
        draw,
        {
            "centre": slider(
                "m",
                centre,
                step * math.ceil(a / step),
                step * math.floor(b / step),
                step,
                name="proposal centre m",
            ),
            "sigma": slider("σ", sigma, 0.3 * unit, 2.0 * unit, step, name="proposal width σ"),
            "n": size,
        },
        "Left: a truncated normal proposal density and the optimal one. Middle: the weight and the "
        "term against x. Right: a histogram of repeated estimates, and the distribution of the "
        "estimates that uniform draws would give.",
        frame=frame,
        panels=3,
        height=3.9,
        seed=seed,
        play="n",
        drag=("centre", None),
    )


def importance_rare_event(
    shift: float = 4.5,
    n: int = 10_000,
    *,
    rate: float = 1.0,
    threshold: float = 4.5,
    seed: int = 0,
) -> Explorer:
    """Estimate P(X > threshold) for a standard normal X, from n shifted exponential draws."""
    t, shift = as_between(threshold, "threshold", 1, 10), as_between(shift, "shift", -5, 15)
    shifts = slider("shift", shift, 0.0, round(t + 1, 1), 0.1, name="shift of the proposal")
    rates = slider("rate λ", as_between(rate, "rate", 0.1, 20), 0.5, 10.0, 0.1)
    size = log_slider("N", as_count(n, least=2), 100, 100_000)
    f, exact = as_target(stats.norm()), special.ndtr(-t)
    low, high = shifts.min - 0.5, shifts.max + 2
    floor = -3 * math.ceil(1 - math.log10(exact) / 3)
    xs = np.linspace(low, high, 200)

    def frame(left: Axes, right: Axes) -> None:
        left.axvspan(t, high, **style.BAND, label=f"event x > {t:g}")
        left.plot(xs, np.exp(f.logpdf(xs)), **style.TARGET, label="target f")
        left.set(xlim=(low, high), xlabel="x", ylabel="density")
        log_axis(left, "y", [10.0**k for k in range(floor, 1, 3)], (10.0**floor, 30))
        right.axhline(1, **style.EXACT, label="exact")
        right.set(ylim=(0, 2), ylabel="estimate / exact")
        count_axis(right, size.options[-1][1], "draws so far", least=10)

    def draw(
        left: Axes, right: Axes, rng: np.random.Generator, shift: float, n: int, rate: float
    ) -> Readout:
        g = from_formulas(
            logpdf=lambda x: math.log(rate) - rate * (x - shift),
            support=(shift, math.inf),
        )
        draws = core.importance_step(lambda x: x > t, f, g, shift - np.log1p(-rng.random(n)) / rate)
        left.plot(
            [shift, shift, high],
            [10.0**floor, rate, rate * math.exp(rate * (shift - high))],
            **style.PROPOSAL,
            label="proposal g",
        )
        x = draws.x[:_MOST_POINTS]
        scatter(left, x, 10 ** (0.96 * floor), x > t, ("hit", "miss"), zorder=5)
        start = max(shift, t)
        gap = np.linspace(t, start, 20)
        heights = np.r_[10.0**floor, np.exp(f.logpdf(gap)), 10.0**floor]
        _fill(left, np.r_[t, gap, start], heights, style.FAULTY, "never drawn")
        counts = thinned(n)
        running = np.cumsum(draws.terms)[counts - 1] / (counts * exact)
        right.plot(counts, running, **style.ESTIMATE, label="estimate")
        mark(right, n, running[-1])

        # ∫ f²/g over the event, by completing the square in exp(λx − x²).
        square = math.exp(rate**2 / 4 - rate * shift) * special.erfc(start - rate / 2)
        square /= 4 * rate * math.sqrt(math.pi)
        mean, estimate = special.ndtr(-start), core.plain_mean(draws)
        readout = Readout(
            "Estimate: {estimate}.   Exact: {exact:.3e}.   Hits: {hits:,.0f} of {n:,}.",
            estimate=Measured(estimate.value, estimate.stderr),
            exact=exact,
            hits=draws.values.sum(),
            n=n,
        )
        if shift > t + 1e-9:
            readout.warn(f"The proposal never draws between {t:g} and {shift:g}, so the estimate")
            readout.warn(
                "converges to {percent:.2g}% of the exact value.", percent=100 * mean / exact
            )
            return readout
        gain = exact * (1 - exact) / (square - mean**2)
        factor = "{gain:,.0f}" if 100 < gain < 1e9 else "{gain:.3g}"
        readout.add(f"\nTheory: counting hits has {factor} times this variance.", gain=gain)
        if not estimate.value:
            readout.warn("No draw hit the event, so 0 ± 0 is not reliable.")
        return readout

    return Explorer(
        draw,
        {"shift": shifts, "n": size, "rate": rates},
        "Left: the normal density and a shifted exponential on a log scale, with the draws that "
        "hit and miss the event. Right: the running estimate, as a multiple of the exact value.",
        frame=frame,
        panels=2,
        seed=seed,
        play="n",
        drag=("shift", None),
    )


def importance_collapse(sigma: float = 1.5, n: int = 10_000, *, seed: int = 0) -> Explorer:
    """Weight n draws of N(0, σ²) towards N(0, 1), and estimate E[X²] by self-normalising."""
    sigma = as_number(sigma, "sigma", positive=True)
    size = log_slider("N", as_count(n, least=25), 100, 100_000)
    f = as_target(stats.norm())
    xs, edges = np.linspace(-4, 4, 321), np.linspace(-4, 4, 41)

    @lru_cache(maxsize=1)
    def normals(seed: int) -> tuple[Array, Array]:
        # In the order of |z| the weights are in order too, so a frame sorts them quickly.
        z = special.ndtri(open_uniforms(np.random.default_rng(seed).random(size.options[-1][1])))
        order = np.argsort(abs(z))
        return z[order], order

    def frame(left: Axes, right: Axes) -> None:
        left.set(xlim=(-4, 4), ylim=(0, 1), xlabel="x", ylabel="density")
        right.set(ylim=(0, 1.03), ylabel="proportion of the weight")
        count_axis(right, size.options[-1][1], "draws, largest weight first")

    def draw(left: Axes, right: Axes, rng: np.random.Generator, sigma: float, n: int) -> Readout:
        g = normal(0, sigma)
        z, order = normals(first_seed(rng))
        x = sigma * z[order < n]
        draws = core.importance_step(np.square, f, g, x)
        w = core.normalized_weights(draws.log_w)
        bars = np.histogram(x, len(edges) - 1, (-4, 4), weights=w)[0] / np.diff(edges)
        left.plot(xs, np.exp(f.logpdf(xs)), **style.TARGET, label="target f")
        left.plot(xs, np.exp(g.logpdf(xs)), **style.PROPOSAL, label="proposal g")
        outline = np.repeat(edges, 2), np.r_[0, np.repeat(bars, 2), 0]
        _fill(left, *outline, style.DRAWS, "weighted draws")
        counts = thinned(n)
        totals = np.cumsum(np.sort(w, kind="stable")[::-1])[counts - 1]
        right.plot(counts, totals, **style.ESTIMATE, label="these weights")
        right.plot(counts, counts / n, **style.EXACT, label="equal weights")

        finite = 2 * sigma**2 > 1
        limit = math.sqrt(2 * sigma**2 - 1) / sigma**2 if finite else 0
        k, estimate = pareto_k(draws.log_w), core.self_normalized_mean(draws)
        readout = Readout(
            "ESS / N: {ess_share:.3f} (limit {limit:.3f}).   Pareto k of w: ",
            ess_share=core.effective_sample_size(draws.log_w) / n,
            limit=limit,
        )
        readout.add("{k:z.2f}" if k > -math.inf else "no tail", k=k)
        if sigma < 1 - 1e-9:
            readout.add(" (theory {exact_k:.2f}).\n", exact_k=1 - sigma**2)
        else:
            readout.add(" (bounded).\n")
        readout.add(
            "E[X²]: {estimate} (exact 1).   Largest weight: {largest_percent:.3g}% of the total.",
            estimate=Measured(estimate.value, estimate.stderr),
            largest_percent=100 * w.max(),
        )
        if not finite:
            readout.warn("For σ ≤ 0.707 the weights have infinite variance.")
            readout.warn("The standard error is unreliable.")
        return readout

    return Explorer(
        draw,
        {"sigma": slider("σ", sigma, 0.2, 3.0, 0.05, name="proposal width σ"), "n": size},
        "Left: the weighted histogram of the draws against the target and the proposal. Right: "
        "the proportion of the total weight in the largest weights, compared with equal weights.",
        frame=frame,
        panels=2,
        seed=seed,
        play="n",
    )


def _fill(ax: Axes, x: Array, y: Array, look: style.Role, label: str) -> None:
    """Fill an outline, several times faster than `fill_between`."""
    ax.add_collection(PolyCollection([np.column_stack([x, y])], **look, label=label), autolim=False)


def _key(ax: Axes, entries: dict[str, Artist]) -> None:
    """Head a panel with a legend of its own: one for all three would be a long search."""
    ax.legend(entries.values(), entries.keys(), loc="lower center", bbox_to_anchor=(0.5, 0.98))


def _line(look: style.Role) -> Line2D:
    return Line2D([], [], **look)


def _spread(errors: Array) -> tuple[float, float]:
    """Return the standard deviation of the runs, and its own standard error."""
    sd = float(errors.std(ddof=1))
    if not sd:
        return 0.0, 0.0
    return sd, sd * float(np.std(((errors - errors.mean()) / sd) ** 2)) / (2 * math.sqrt(_RUNS))


def _has_infinite_variance(h: Function, a: float, b: float) -> bool:
    """Say whether the mean of h² keeps on growing as the grid gets finer."""
    squares = [np.mean(h(grid(a, b, 2 * 10**k + 1)[1::2]) ** 2) for k in (3, 4, 5)]
    first, second = np.diff(squares)
    return bool(second > max(0.9 * first, 0.01 * squares[0]))


def _x_sin_x(x: Array) -> Array:
    return x * np.sin(x)
