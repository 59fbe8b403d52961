"""Explorers for lecture 6, adaptive rejection sampling."""

import math
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import integrate, special

from ..core.adaptive_rejection import Hull, adaptive_step, hull_through
from ..safeguards.arguments import Array, Function, as_bounds, as_count
from ..safeguards.concavity import require_concave
from ..safeguards.first_hull import LogDensity
from . import style
from .parts import Explorer, Readout, choice, slider
from .parts.curves import as_curve
from .parts.plots import grid, scatter, seed_from

_TRIALS, _SHOWN = 2000, 300  # proposals that measure an envelope, and how many are plotted
_PATIENCE = 50_000  # proposals after which a run stops waiting for its next evaluation
_SQUEEZE: style.Role = {"color": style.BLACK, "linewidth": 1.3, "zorder": 4.5}
_POINTS: style.Role = {"color": style.BLACK, "ls": "", "marker": "o", "mfc": "w", "zorder": 5.5}
_MARGINS = np.array([2.1, 0.4, -0.6, 1.5, 3.0, -0.2, 0.9, 1.2, -1.4, 2.4, 0.7, 1.8])


def adaptive_tangents(first: float = -0.4, second: float = 2.0, *, seed: int = 0) -> Explorer:
    """Build an envelope for exp(−x²/2) from the tangents to its log at two points."""
    curve = replace(_TARGETS["normal"], window=(-5, 5))
    x = np.linspace(*curve.window, 301)

    def frame(left: Axes, right: Axes) -> None:
        curve.frame(left, right, head=2.5, ceiling=2.6)
        left.plot(x, curve.log_f(x), **style.TARGET, label="target")
        right.plot(x, np.exp(curve.log_f(x)), **style.TARGET)

    def draw(
        left: Axes, right: Axes, rng: np.random.Generator, first: float, second: float
    ) -> Readout:
        # A slider's steps can leave 1e-16 where 0 is meant, which would count as a slope.
        log_f = LogDensity(curve.log_f, curve.slope)
        hull = curve.hull(log_f, np.round([first, second], 9))
        places = np.union1d(x, hull.envelope.z[1:-1])
        upper = hull.envelope.upper(places, hull.envelope.piece(places))
        left.plot(places, upper, **style.PROPOSAL, label="hull (left), envelope (right)")
        right.plot(places, np.exp(upper), **style.PROPOSAL)
        left.plot(hull.x, hull.values, **_POINTS, label="tangent points")
        if hull.envelope.log_area == np.inf:
            scatter(right, x[:0], x[:0], x[:0] > 0)
            readout = Readout("Area under the envelope: infinite.")
            readout.warn("The hull must fall in both tails, or we cannot draw from the envelope.")
            readout.warn("Put one point on each side of the mode.")
            return readout
        accepted, _ = _try_out(right, log_f, hull, rng.random((_TRIALS, 3)))
        M = math.exp(hull.envelope.log_area)
        return Readout(
            "Accepted {rate:.3f} of {n:,} proposals.   Theory: {theory:.3f}.   "
            "Area under the envelope: M = {M:.2f}.",
            rate=accepted,
            n=_TRIALS,
            theory=math.sqrt(2 * math.pi) / M,
            M=M,
        )

    return Explorer(
        draw,
        {
            "first": slider("x₁", first, -3.0, 3.0, 0.1, name="first tangent point x₁"),
            "second": slider("x₂", second, -3.0, 3.0, 0.1, name="second tangent point x₂"),
        },
        "Left: a parabola, the log of the normal density, under two of its tangents. Right: the "
        "density on a linear scale, under a pointed envelope, with accepted and rejected points.",
        frame=frame,
        panels=2,
        seed=seed,
        drag=_move_nearer_point,
    )


def adaptive_hull(
    steps: int = 0,
    target: Any = "normal",
    lines: str = "tangents",
    *,
    bounds: tuple[float, float] | None = None,
    derivative: Function | None = None,
    seed: int = 0,
) -> Explorer:
    """Run adaptive rejection from three points until it has added `steps` more.

    `target` is "normal", "gamma", "posterior" or "bimodal" (also called "two humps"). It may also
    be a distribution or a log density function, which is truncated to `bounds`. Such a target
    has tangents only if its `derivative` is given. `lines` is "tangents" or "extended chords".
    """
    curves = dict(_TARGETS)
    if not isinstance(target, str):
        curves["your own"], target = _own_curve(target, bounds, derivative), "your own"
    elif bounds is not None or derivative is not None:
        raise ValueError("bounds and derivative go with a target of your own, not a named one.")
    added = slider("points added", as_count(steps, "steps", least=0), 0, 30, 1)
    added.layout.flex = "2 1 380px"  # long enough to move one step at a time

    @cache
    def area(name: str) -> float:
        return curves[name].area()

    @lru_cache(maxsize=8)
    def run(name: str, lines: str, seed: int) -> list[_Stage]:
        return _run(curves[name], lines, added.max, np.random.default_rng(seed))

    def draw(
        left: Axes, right: Axes, rng: np.random.Generator, steps: int, target: str, lines: str
    ) -> Readout:
        curve, stages = curves[target], run(target, lines, seed_from(rng))
        stage = stages[min(steps, len(stages) - 1)]
        hull, log_f = stage.hull, LogDensity(curve.log_f)
        curve.frame(left, right, head=1.5, ceiling=1.9)
        misplaced = _plot_hull(left, right, curve, stage)
        if not misplaced and target in ("two humps", "your own"):
            # Another step may show an error, and a slider must not change the legend.
            right.fill_between([], [], **style.FAULTY, label="error")
        accepted, evaluated = _try_out(right, log_f, hull, rng.random((_TRIALS, 3)))
        readout = Readout(
            "Points: {points}.   Proposals so far: {proposals:,}.   Draws so far: {draws:,}.\n"
            "Trial of this envelope: accepted {rate:.3f}",
            points=len(hull.x),
            proposals=stage.proposals,
            draws=stage.draws,
            rate=accepted,
        )
        if stage.concave and not misplaced:
            readout.add(
                " (theory {theory:.3f}), evaluated {evaluated:.3f} (theory {unsqueezed:.3f})",
                theory=area(target) / math.exp(hull.envelope.log_area),
                evaluated=evaluated,
                unsqueezed=1 - hull.squeezed,
            )
        readout.add(".")
        if not stage.concave:
            readout.warn("No concave function fits these points: the sampler stops here.")
        elif misplaced:
            readout.warn("The hull or squeeze is wrong, but the points do not show it yet.")
        elif steps >= len(stages):
            readout.warn(f"No further point was needed in {_PATIENCE:,} proposals.")
        elif lines == "tangents" and curve.slope is None:
            readout.warn("Tangents need the derivative, so this hull uses extended chords.")
        return readout

    return Explorer(
        draw,
        {
            "steps": added,
            "target": choice("target", target, curves, shown={"two humps": "bimodal"}),
            "lines": choice(
                "hull", lines, ["tangents", "extended chords"], name="lines of the hull"
            ),
        },
        "Left: a log density with its hull and its squeeze. It lies between them if it is concave. "
        "Right: the same curves on a linear scale, with trial proposals.",
        panels=2,
        seed=seed,
        play="steps",
    )


def _move_nearer_point(start: Any, now: Any, first: float, second: float) -> dict[str, float]:
    nearer = "first" if abs(start[0] - first) <= abs(start[0] - second) else "second"
    return {nearer: now[0]}


@dataclass(frozen=True)
class _Curve:
    """A log density that peaks near 0, the `window` in which to show it, and where to start."""

    log_f: Function
    slope: Function | None
    window: tuple[float, float]
    start: tuple[float, ...]
    bounds: tuple[float, float] = (-math.inf, math.inf)

    def area(self) -> float:
        a, b = np.where(np.isinf(self.bounds), np.add(self.window, [-30, 30]), self.bounds)
        x = grid(a, b, 20_001)
        return float(integrate.simpson(np.exp(self.values(x)), x=x))

    def values(self, x: Array) -> Array:
        return LogDensity(self.log_f)(x.clip(*np.nextafter(self.bounds, self.start[1])))

    def hull(self, log_f: LogDensity, x: Array) -> Hull:
        values = log_f(x)
        return hull_through(x, values, log_f.slopes(x, values), *self.bounds)

    def frame(self, left: Axes, right: Axes, *, head: float, ceiling: float) -> None:
        left.set(xlim=self.window, ylim=(-6, head), xlabel="x", ylabel="ln f", title="Log scale")
        right.set(xlim=self.window, ylim=(0, ceiling), xlabel="x", ylabel="f", title="Linear scale")


@dataclass(frozen=True)
class _Stage:
    """A run just after it has evaluated ln f at `newest`."""

    hull: Hull
    newest: float = math.nan
    proposals: int = 0
    draws: int = 0

    @property
    def concave(self) -> bool:
        try:
            require_concave(self.hull)
        except ValueError:
            return False
        return True


def _run(curve: _Curve, lines: str, steps: int, rng: np.random.Generator) -> list[_Stage]:
    """Sample, changing the hull after every single evaluation, and return each stage."""
    log_f = LogDensity(curve.log_f, curve.slope if lines == "tangents" else None)
    stages = [_Stage(curve.hull(log_f, np.array(curve.start, dtype=float)))]
    proposals = draws = 0
    while len(stages) <= steps and stages[-1].concave and proposals < _PATIENCE:
        hull, u = stages[-1].hull, rng.random((16 + proposals // 2, 3))
        x, evaluated, kept, tighter = adaptive_step(log_f, hull, u)
        if evaluated.any():  # take the step again, ending at its first evaluation
            x, evaluated, kept, tighter = adaptive_step(log_f, hull, u[: evaluated.argmax() + 1])
        proposals, draws = proposals + len(x), draws + int(kept.sum())
        if evaluated.any():
            stages.append(_Stage(tighter, x[-1], proposals, draws))
    return stages


def _plot_hull(left: Axes, right: Axes, curve: _Curve, stage: _Stage) -> bool:
    """Draw the target, hull and squeeze on both scales; say whether they are out of order."""
    hull = stage.hull
    # The hull can jump at an edge, so each edge is drawn from both sides.
    x = np.concatenate(
        [grid(*curve.window, 161), hull.envelope.z, np.nextafter(hull.envelope.z, np.inf)]
    )
    x = np.unique(x[(curve.window[0] <= x) & (x <= curve.window[1])])
    piece, values = hull.envelope.piece(x), curve.values(x).clip(-100)
    inside = (hull.low <= x) & (x <= hull.high) & (np.diff(hull.envelope.z)[piece] > 0)
    with np.errstate(invalid="ignore"):
        upper = np.where(inside, hull.envelope.upper(x, piece), -np.inf).clip(-100, 100)
    lower = hull.lower(x, piece).clip(-100)
    for y, look, label in (
        (values, style.TARGET, "target"),
        (upper, style.PROPOSAL, "hull"),
        (lower, _SQUEEZE, "squeeze"),
    ):
        left.plot(x, y, **look, label=label)
        right.plot(x, np.exp(y), **look)
    left.plot(hull.x, hull.values, **_POINTS, label="points")
    newest = hull.x == stage.newest
    left.plot(hull.x[newest], hull.values[newest], **style.CURRENT, label="newest")

    sampled = np.where(inside, np.minimum(upper, np.maximum(values, lower)), values)
    misplaced = bool((abs(sampled - values) > 1e-4).any())
    if misplaced:
        right.fill_between(x, np.exp(values), np.exp(sampled), **style.FAULTY, label="error")
    return misplaced


def _try_out(ax: Axes, log_f: LogDensity, hull: Hull, u: Array) -> tuple[float, float]:
    """Scatter proposals under a fixed hull; return the proportions accepted and evaluated."""
    x, evaluated, kept, _ = adaptive_step(log_f, hull, u)
    x = x[:_SHOWN]
    scatter(
        ax, x, u[:_SHOWN, 2] * np.exp(hull.envelope.upper(x, hull.envelope.piece(x))), kept[:_SHOWN]
    )
    return kept.mean(), evaluated.mean()


def _own_curve(target: Any, bounds: Any, derivative: Function | None) -> _Curve:
    if np.shape(bounds) != (2,):
        raise ValueError("A target of your own needs finite bounds, such as bounds=(0, 1).")
    a, b = as_bounds(bounds, finite=True)
    log_f, x = as_curve(target, log=True).logpdf, grid(a, b, 2001)[1:-1]
    values = log_f(x)
    if (top := values.max()) == -np.inf:
        raise ValueError(f"The target is zero on [{a:g}, {b:g}]. Check it and the bounds.")
    sums = np.cumsum(np.exp(values - top))
    start = np.unique(x[np.searchsorted(sums / sums[-1], [0.15, 0.5, 0.85])])
    if len(start) < 3:
        raise ValueError(f"The target is too narrow to see on [{a:g}, {b:g}]. Use closer bounds.")
    return _Curve(lambda x: log_f(x) - top, derivative, (a, b), tuple(start), (a, b))


def _log_posterior(theta: Array) -> Array:
    return special.log_expit(np.outer(theta, _MARGINS)).sum(axis=1) - theta**2 / 8 + 5.703


def _posterior_slope(theta: Array) -> Array:
    return special.expit(-np.outer(theta, _MARGINS)) @ _MARGINS - theta / 4


_TARGETS = {
    "normal": _Curve(lambda x: -(x**2) / 2, np.negative, (-4, 4), (-1, 0, 1)),
    "gamma": _Curve(
        lambda x: 2 * np.log(x) - x + 0.61, lambda x: 2 / x - 1, (0, 12), (1, 2.5, 5), (0, math.inf)
    ),
    "posterior": _Curve(_log_posterior, _posterior_slope, (-1, 5), (0.25, 1, 2.5)),
    "two humps": _Curve(
        lambda x: np.logaddexp(-((x + 2) ** 2) / 2, -((x - 2) ** 2) / 2),
        lambda x: 2 * np.tanh(2 * x) - x,
        (-6, 6),
        (-3, -2, 3),
    ),
}
