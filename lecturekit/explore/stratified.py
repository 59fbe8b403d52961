"""Explorers for lecture 8, stratified sampling. In all of them X is uniform on an interval."""

import math
from functools import cache, lru_cache, partial

import numpy as np
from matplotlib.axes import Axes

from ..core.stratified import stratified_step, whole_counts
from ..safeguards.arguments import Array, Function, as_count
from ..safeguards.strata import as_strata
from . import style
from .parts import Explorer, Readout, choice, log_slider, slider
from .parts.curves import Integrand, normal, require_varied
from .parts.plots import broken, log_axis, mark, seed_from

_MOST_POINTS = 150  # more would hide the curve
_RUNS = 50
_ALLOCATIONS = ("proportional", "Neyman", "where h is large", "lopsided")
_METHODS = (
    "darts",
    "plain",
    "importance",
    "self-normalised",
    "stratified",
    "Neyman",
    "strata of g",
)

_EDGE: style.Role = {"color": style.GREY, "linewidth": 0.8, "zorder": 1}
_CHANCE: style.Role = {"color": style.BLACK, "linewidth": 1.2, "zorder": 5}
_DRAW: style.Role = {**style.ACCEPTED, "markersize": 5.5, "zorder": 5}
_GAP: style.Role = {**style.DRAWS, "linewidth": 0}
_RUN: style.Role = {**style.ACCEPTED, "color": style.PURPLE, "clip_on": False}
_THEORY: style.Role = {**style.CURRENT, "marker": "|", "markersize": 22, "mew": 2.5}
_MEASURED: style.Role = {**style.CURRENT, "color": style.PURPLE}


def stratified_draws(
    K: int = 4,
    n: int = 100,
    allocation: str = "proportional",
    *,
    h: Function | None = None,
    bounds: tuple[float, float] = (0, math.pi),
    seed: int = 0,
) -> Explorer:
    """Estimate E[h(X)] from n draws in K equal strata, for X uniform between the bounds.

    By default h(x) = π x sin x. `allocation` is "proportional", "Neyman" (from the exact standard
    deviations), "where h is large" (by its mean size) or "lopsided" (95% in the first stratum).
    """
    curve = Integrand(_x_sin_x if h is None else h, bounds)
    layers = slider("K", as_count(K, "K"), 1, 50, 1)

    def frame(left: Axes, right: Axes) -> None:
        left.plot(curve.x, curve.y, **style.INTEGRAND, label="h")
        left.set(xlim=curve.bounds, ylim=curve.limits, xlabel="x", ylabel="h(x)")
        left.set_title(f"Draws (up to about {_MOST_POINTS} are shown)")
        right.set(xlim=curve.bounds, ylim=(0, 4.2 / curve.width), xlabel="x", ylabel="density")
        right.set_title("Density of the draws")

    def draw(
        left: Axes, right: Axes, rng: np.random.Generator, K: int, n: int, allocation: str
    ) -> Readout:
        sds = curve.cut(K).std(axis=1)
        shares = {
            "proportional": np.ones(K),
            "Neyman": sds,
            "where h is large": abs(curve.cut(K)).mean(axis=1),
            "lopsided": np.append(19 * (K - 1), np.ones(K - 1)),
        }[allocation]
        counts = whole_counts(shares if shares.any() else np.ones(K), max(n, 2 * K))
        # Each stratum has a stream of its own, so that a larger count extends its draws.
        place = np.concatenate([np.arange(count) for count in counts])
        u = np.concatenate([s.random(c) for s, c in zip(rng.spawn(K), counts, strict=True)])
        step = stratified_step(curve.h, as_strata(curve.dist, K), counts, u)

        shown = place < np.repeat(counts, counts) * _MOST_POINTS / len(u)
        edges = np.linspace(*curve.bounds, K + 1)
        _show_strata(left, edges, step.means, "stratum averages")
        left.plot(step.x[shown], step.values[shown], **_DRAW, label="stratified draws")
        style.histogram(right, step.x, edges, label="their density")
        right.axhline(1 / curve.width, **style.TARGET, label="target f")
        by_chance = np.bincount((K * rng.random(len(u))).astype(int), minlength=K)
        heights = np.repeat(K * by_chance / (len(u) * curve.width), 2)
        right.plot(np.repeat(edges, 2)[1:-1], heights, **_CHANCE, label="plain draws")
        if (peak := K * counts.max() / len(u)) > 4.2:
            note = f"maximum {peak / curve.width:.2g}"
            right.text(0.99, 0.98, note, transform=right.transAxes, ha="right", va="top", size=12)

        stderr, sd = (math.sqrt(np.sum(s**2 / counts)) / K for s in (step.sds, sds))
        plain = math.sqrt(curve.variance / len(u))
        readout = Readout(
            "Estimate: {estimate:#.5g}.   Exact: {exact:#.5g}.   Pooled mean: {pooled:#.5g}.\n"
            "Standard error: {stderr:#.3g}.   Theory: {theory:#.3g}.   "
            "Without strata: {plain:#.3g}.",
            estimate=step.means.mean(),
            exact=curve.mean,
            pooled=step.values.mean(),
            stderr=stderr,
            theory=sd,
            plain=plain,
        )
        if curve.is_rough:
            readout.warn("h has a very narrow peak, so the theory is approximate.")
        if n < 2 * K:
            readout.warn("Each stratum needs two draws, so N has been raised to {n}.", n=2 * K)
        if sd > 1.001 * plain:
            readout.warn("This allocation is worse than no strata at all.")
        return readout

    return Explorer(
        draw,
        {
            "K": layers,
            "n": log_slider("N", n, 10, 10_000),
            "allocation": choice("allocation", allocation, _ALLOCATIONS),
        },
        "Left: the integrand divided into strata, with the draws and a horizontal line at each "
        "stratum's average. Right: the density of the draws, the uniform target, and the "
        "irregular density of the same number of plain draws.",
        frame=frame,
        panels=2,
        seed=seed,
        play="n",
    )


def stratified_variance(
    K: int = 4, integrand: str | Function = "π x sin x", *, n: int = 1000, seed: int = 0
) -> Explorer:
    """Split the variance of h(X) within and between K equal strata, for X uniform on [0, π].

    `integrand` is "π x sin x", "jump at 1", "eight waves" or a function of your own. The
    variance within strata is also measured, from n draws.
    """
    functions: dict[str, Function] = {
        "π x sin x": _x_sin_x,
        "jump at 1": lambda x: 5 * (x > 1),
        "eight waves": lambda x: 3 + 2 * np.sin(16 * x),
    }
    if callable(integrand):
        functions["your own"], integrand = integrand, "your own"
    layers = slider("K", as_count(K, "K"), 1, 50, 1)
    n, every = as_count(n, least=2 * layers.max), np.arange(1, layers.max + 1)

    @cache
    def study(name: str) -> tuple[Integrand, Array]:
        curve = Integrand(functions[name], (0, math.pi))
        require_varied(curve.y)
        return curve, np.array([curve.cut(K).var(axis=1).mean() for K in every])

    def frame(left: Axes, bar: Axes, right: Axes) -> None:
        left.set(xlim=(0, math.pi), xlabel="x", ylabel="h(x)")
        bar.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[0, 0.5, 1])
        bar.set(xlabel="at this K", ylabel="fraction of Var[h(X)]")
        log_axis(right, "x", [1, 2, 5, 10, 20, 50], (1, layers.max))
        log_axis(right, "y", [0.001, 0.01, 0.1, 1], (1e-3, 1.5))
        right.set(xlabel="strata K", ylabel="fraction within strata")

    def draw(
        left: Axes, bar: Axes, right: Axes, rng: np.random.Generator, K: int, integrand: str
    ) -> Readout:
        curve, withins = study(integrand)
        means, within, total = curve.cut(K).mean(axis=1), withins[K - 1], curve.variance
        counts = whole_counts(np.ones(K), n)
        step = stratified_step(curve.h, as_strata(curve.dist, K), counts, rng.random(n))
        measured, between = np.mean(step.sds**2), round(means.var() / total, 9) * total

        left.set_ylim(curve.limits if integrand == "your own" else (-0.4, 6.1))
        left.plot(curve.x, curve.y, **style.INTEGRAND, label="h")
        edges = np.linspace(*curve.bounds, K + 1)
        x = np.linspace(edges[:-1], edges[1:], 2 + 400 // K, axis=1).ravel()
        level = np.repeat(means, len(x) // K)
        left.fill_between(x, level, np.interp(x, curve.x, curve.y), **_GAP)
        _show_strata(left, edges, means, "stratum means")
        shown = slice(None, None, n // 50)
        left.plot(step.x[shown], step.values[shown], **_DRAW, label="some draws")
        bar.axhspan(0, within / total, **style.DRAWS, label="within")
        bar.axhspan(within / total, 1, **style.ESTIMATES, hatch="..", label="between")
        right.plot(every, withins / total, c=style.BLACK, lw=1.2, label="theory")
        share = measured / total
        mark(right, K, share or np.nan, "measured")

        readout = Readout(
            "Within {within:#.5g} + between {between:#.5g} = total {total:#.5g}.   "
            "Within, measured from draws: {measured:#.5g}.\n"
            "Proportional allocation leaves {share:.2%} of the plain variance.",
            within=within,
            between=between,
            total=total,
            measured=measured,
            share=within / total,
        )
        if K > 1 and within > 0.999 * total:
            readout.warn("These strata all have about the same mean, so they gain nothing.")
        return readout

    return Explorer(
        draw,
        {"K": layers, "integrand": choice("integrand", str(integrand), functions)},
        "Left: the integrand and the step function of its stratum means, with the gap between "
        "them shaded. Middle: a bar divided into the variance within and between strata. Right: "
        "the fraction of the variance within strata against the number of strata, on log axes.",
        frame=frame,
        panels="AAAAAAABCCCCC",
        seed=seed,
        play="K",
    )


def stratified_comparison(K: int = 4, n: int = 1000, *, seed: int = 0) -> Explorer:
    """Run seven estimators of the integral of x sin x over [0, π], fifty times each.

    The proposal g is N(2, 0.7²) truncated to [0, π]. Neyman allocation uses the exact standard
    deviations.
    """
    layers = slider("K", as_count(K, "K"), 1, 50, 1)
    size = log_slider("N", as_count(n, least=2 * layers.max, width=2 * _RUNS), 2 * layers.max, 1000)
    most = size.options[-1][1]
    g = normal(2, 0.7, 0, math.pi)
    rows = np.arange(len(_METHODS))
    heights = (rows[:, None] + np.linspace(-0.25, 0.25, _RUNS)).ravel()

    def w(x: Array) -> Array:
        return np.exp(-g.logpdf(x)) / math.pi

    def wh(x: Array) -> Array:
        return w(x) * _x_sin_x(x)

    # As functions of the uniform behind a draw, the terms are integrands like any other.
    plain = Integrand(lambda u: _x_sin_x(math.pi * u))
    weighted = Integrand(lambda u: wh(g.ppf(u)))
    x = np.linspace(0, math.pi, 2001)
    box = _x_sin_x(x).max()
    ratio_variance = np.trapezoid(w(x) * (_x_sin_x(x) - math.pi) ** 2, x) / math.pi
    variances = np.array(
        [math.pi * (box - math.pi), plain.variance, weighted.variance, ratio_variance]
    )

    @lru_cache(maxsize=1)
    def prepared(key: int) -> tuple[Array, Array]:
        """Return the uniforms, and the running estimates of the methods that have no strata."""
        u, v = np.random.default_rng(key).random((2, _RUNS, most))
        values, y, so_far = _x_sin_x(math.pi * u), g.ppf(u), np.arange(1, most + 1)
        terms = np.cumsum([box * (v * box < values), values, wh(y), w(y)], axis=2) / so_far
        terms[3] = terms[2] / terms[3]
        return u, terms

    def frame(left: Axes, right: Axes) -> None:
        left.set(xlim=(math.pi - 0.6, math.pi + 0.6), xlabel="estimate (outliers at the edge)")
        left.set_yticks(rows, _METHODS)
        left.axvline(math.pi, **style.EXACT | {"zorder": 1}, label="exact value π")
        right.set(xlabel="standard deviation")
        right.set_yticks(rows, [])
        log_axis(right, "x", [0.001, 0.01, 0.1, 1], (4e-4, 1))
        right.grid(color=style.BAND["facecolor"])
        for ax in (left, right):
            ax.set_ylim(len(rows) - 0.5, -0.5)

    def draw(left: Axes, right: Axes, rng: np.random.Generator, K: int, n: int) -> Readout:
        u, running = prepared(seed_from(rng))
        estimates, theory = list(running[..., n - 1]), list(np.sqrt(variances / n))
        for curve, neyman in ((plain, False), (plain, True), (weighted, False)):
            sds = curve.cut(K).std(axis=1)
            counts = whole_counts(sds if neyman else np.ones(K), n)
            h = partial(_looked_up, curve)
            step = stratified_step(h, as_strata(curve.dist, K), counts, u[:, :n])
            estimates.append(step.means.mean(axis=1))
            theory.append(math.sqrt(np.sum(sds**2 / counts)) / K)
        measured = np.std(estimates, axis=1, ddof=1)

        seen = np.clip(np.ravel(estimates), *left.get_xlim())
        left.plot(seen, heights, **_RUN, label=f"{_RUNS} runs")
        right.plot(theory, rows, **_THEORY, label="theory")
        right.plot(measured, rows, **_MEASURED, label="measured")
        parts = [
            f"{a} {{measured[{i}]:#.2g}} ({{theory[{i}]:#.2g}})" for i, a in enumerate(_METHODS)
        ]
        lines = [",   ".join(group) for group in (parts[:1], parts[1:4], parts[4:])]
        text = "Standard deviation, measured (theory):   " + ",\n".join(lines) + "."
        return Readout(text, measured=measured, theory=theory)

    return Explorer(
        draw,
        {"K": layers, "n": size},
        "Left: a row of repeated estimates for each of seven methods, scattered around π. "
        "Right: each method's standard deviation on a log axis, measured and in theory.",
        frame=frame,
        panels=2,
        seed=seed,
        play="n",
    )


def _looked_up(curve: Integrand, u: Array) -> Array:
    """Return h at the nearest point of a fine grid on [0, 1], which is quick enough here."""
    return curve.table.take((u * len(curve.table)).astype(int), mode="clip")


def _show_strata(ax: Axes, edges: Array, means: Array, label: str) -> None:
    ax.plot(np.repeat(edges[1:], 3), np.tile(broken(*ax.get_ylim()), len(means)), **_EDGE)
    x, y = broken(edges[:-1], edges[1:]), np.repeat(means, 3)
    ax.plot(x, y, **style.ESTIMATE, solid_capstyle="butt", label=label)


def _x_sin_x(x: Array) -> Array:
    return np.pi * x * np.sin(x)
