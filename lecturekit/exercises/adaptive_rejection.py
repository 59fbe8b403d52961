"""The exercises of lecture 6, adaptive rejection sampling."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from ..core.adaptive_rejection import adaptive_step, hull_through
from ..safeguards.arguments import Array
from .judging import Case, Judge
from .rejection import all_draws

_BUDGET = 1000  # evaluations allowed in the search for starting points


def adaptive_one_piece(judge: Judge) -> None:
    """``answer(b, low, high, n, rng)``: n draws with density proportional to exp(b x)."""
    judge.forbid(adaptive_step)
    for b, low, high in (
        (-1.5, 1, 3),
        (2, -1, 0.5),
        (0.5, 0, 4),
        (-0.5, -2, 3),
        (0, 2, 5),
        (-2, 1000, math.inf),
        (3, -math.inf, 500),
        (5, 0, 400),
    ):
        mistakes = {}
        if b and high - low < 10:
            mistakes = {
                "The piece slopes the wrong way.": _piece(-b, low, high),
                "These draws have slope 1/b: is b a rate or a scale?": _piece(1 / b, low, high),
                "These draws are uniform: b is not used.": _piece(0, low, high),
            }
        truth = _piece(b, low, high)
        judge.sampler(truth, b, low, high, n=30_000, uniforms_only=True, mistakes=mistakes)


def adaptive_squeeze_bug(judge: Judge) -> None:
    """``answer(r, n, rng)``: n standard normal draws, from tangents and a chord at ±r."""
    judge.forbid(adaptive_step)
    for r in (1, 0.6, 1.5):
        _try_squeeze(judge, r, 50_000)

    # Where r is small, a misplaced line changes the draws only just inside ±r.
    if (n := judge.scaled(750_000, least=0)) >= 100_000:
        size = abs(judge.numbers(judge.call(0.6, n, judge.rng()), (n,)))
        hint = "Do the tangents and the chord all meet the log density at ±r?"
        p = 2 * np.diff(special.ndtr([0.5, 0.6]))[0]
        judge.proportion((size > 0.5) & (size < 0.6), p, "draws have 0.5 < |x| < r", hint)
    _try_squeeze(judge, 2.8, 15_000)  # few proposals are accepted here


def _try_squeeze(judge: Judge, r: float, n: int) -> None:
    edges = np.linspace(-25, 25, 10_001)
    x = (edges[1:] + edges[:-1]) / 2
    f, envelope = np.exp(-(x**2) / 2), np.exp(r**2 / 2 - r * abs(x))
    chord = math.exp(-(r**2) / 2)
    squeeze = chord * (abs(x) < r)
    shapes = {
        "Proposals between −r and r are accepted too often. What do you know about the height of "
        "a point that has just failed the squeeze test? Which height does the second test use?": (
            squeeze + (1 - squeeze / envelope) * f
        ),
        "The chord is used beyond its two points, where it lies above f.": (
            np.minimum(envelope, np.maximum(f, chord))
        ),
        "These draws follow the squeeze. A point above the squeeze may still be under f.": squeeze,
        "These are the proposals themselves: nothing was rejected.": envelope,
    }
    mistakes = {hint: stats.rv_histogram((y, edges), density=True) for hint, y in shapes.items()}
    draws = judge.draws(r, n=n, uniforms_only=True, pick=partial(all_draws, judge))
    judge.fit(draws, stats.norm(), mistakes=mistakes)


def adaptive_chord_hull(judge: Judge) -> None:
    """``answer(points, values, x)``: the hull of extended chords at the number x."""
    judge.forbid(hull_through)

    def generate(case: Case) -> Any:
        gaps = case.array(case.size(2, 6), 0.5, 3)
        slopes = np.sort(case.array(len(gaps), -4, 4))[::-1]  # falling, and perhaps tied
        if case.kind == "integer":  # the slopes are then thirds
            return 3 * np.arange(len(gaps) + 1), np.cumsum([3, *slopes])
        return np.cumsum([case.number(-9, 2), *gaps]), np.cumsum([3, *(slopes * gaps)])

    examples = [
        (points, log_f(points))
        for points, log_f in (
            (np.array([-2.0, -0.5, 1, 3]), lambda x: -(x**2) / 2),
            (np.array([0.5, 1, 2.5, 4, 7, 8]), lambda x: 2 * np.log(x) - x),
            (np.array([-1.0, 0.5, 1]), lambda x: 1000 - np.cosh(x)),
        )
    ]
    for points, values in judge.cases(examples, generate):
        last = len(points) - 2
        between = points[:-1, None] + np.diff(points)[:, None] * [0.1, 0.45, 0.9]
        for x in [*between.ravel(), points[0] - 1.5, points[-1] + 2]:
            lines = values[:-1] + np.diff(values) / np.diff(points) * (x - points[:-1])
            gap = int(np.searchsorted(points, x)) - 1
            beside = lines[[j for j in (gap - 1, gap + 1) if 0 <= j <= last]]
            mistakes = {
                "That is the squeeze. Between its own two points a chord is not above the "
                "curve.": np.interp(x, points, values, -np.inf, -np.inf),
                "That line is an upper bound, but another is lower here.": beside.max(),
            }
            judge.value(
                beside.min(), points, values, float(x), rtol=0, atol=1e-6, mistakes=mistakes
            )


def adaptive_starting_points(judge: Judge) -> None:
    """``answer(log_f, slope)``: two points whose tangents accept at least half the proposals."""
    judge.forbid(hull_through)

    def generate(case: Case) -> Any:
        width, level = 10.0 ** case.number(-3, 3), case.number(-1000, 1000)
        return case.choice(list(_SHAPES)), case.number(-1e6, 1e6), width, level

    examples = (
        ("normal", 0, 1, 0),
        ("normal", 40, 1, 0),
        ("normal", -3, 1e3, 1000),
        ("normal", 765_432.1, 1e-3, 0),
        ("skewed", -9e5, 20, -1000),
        ("skewed", 0.3, 2e-3, 0),
        ("logistic", 1234.5, 0.05, 7),
    )
    for shape, mode, width, level in judge.cases(examples, generate):
        _try_start(judge, shape, mode, width, level)


def _try_start(judge: Judge, shape: str, mode: float, width: float, level: float) -> None:
    curve, gradient, Z = _SHAPES[shape]
    about, used = f"The target is {shape}, near {mode:,.7g}, with width about {width:g}.", 0

    def standard(x: ArrayLike) -> Array:
        nonlocal used
        used += np.size(x)
        judge.require(
            used <= _BUDGET,
            f"{about} It was evaluated at over {_BUDGET:,} points. One fixed step size cannot "
            "work for every width.",
        )
        return (np.asarray(x, dtype=float) - mode) / width

    def log_f(x: ArrayLike) -> Array:
        return level + curve(standard(x))

    def slope(x: ArrayLike) -> Array:
        return gradient(standard(x)) / width

    x = np.sort(judge.numbers(judge.call(log_f, slope), (2,)))
    z = (x - mode) / width
    about += f" It returned {x[0]:.10g} and {x[1]:.10g}."
    b = gradient(z)
    judge.require(
        b[0] > 0 > b[1],
        f"{about} They are not on opposite sides of the mode, so the envelope has infinite area.",
    )
    a = curve(z) - b * z
    peak = (a[1] * b[0] - a[0] * b[1]) / (b[0] - b[1])
    rate = Z * math.exp(-peak) / (1 / b[0] - 1 / b[1])
    falls = curve(np.zeros(1))[0] - curve(z)
    judge.require(
        rate >= 0.5,
        f"{about} Their envelope accepts {rate:.2%} of its proposals: log_f there is "
        f"{falls[0]:.2g} and {falls[1]:.2g} below its maximum.",
    )


def _piece(b: float, low: float, high: float) -> Any:
    if b == 0:
        return stats.uniform(low, high - low)
    if b < 0:
        return stats.truncexpon(-b * (high - low), low, -1 / b)
    return _Rising(a=low, b=high, shapes="rate")(b)


class _Rising(stats.rv_continuous):
    """The density proportional to exp(rate x) on its support, which SciPy lacks."""

    def _cdf(self, x: Array, rate: Array) -> Array:
        whole = np.expm1(rate * (self.a - self.b))
        return np.exp(rate * (x - self.b)) * np.expm1(rate * (self.a - x)) / whole

    def _pdf(self, x: Array, rate: Array) -> Array:
        return -rate * np.exp(rate * (x - self.b)) / np.expm1(rate * (self.a - self.b))

    def _ppf(self, u: Array, rate: Array) -> Array:
        return self.b + np.log1p((1 - u) * np.expm1(rate * (self.a - self.b))) / rate


# Each is a log density with its mode at 0, its slope, and the area under the density.
_SHAPES: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array], float]] = {
    "normal": (lambda z: -(z**2) / 2, np.negative, math.sqrt(2 * math.pi)),
    "skewed": (
        lambda z: 0.8 * (z + 4 / 3) - np.hypot(1, z + 4 / 3),
        lambda z: 0.8 - (z + 4 / 3) / np.hypot(1, z + 4 / 3),
        2 * special.k1(0.6) / 0.6,
    ),
    "logistic": (lambda z: -z - 2 * np.logaddexp(0, -z), lambda z: -np.tanh(z / 2), 1),
}
