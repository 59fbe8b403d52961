"""The checked parts of project 6: a Weibull shape, by adaptive rejection without derivatives."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from ...core.adaptive_rejection import Envelope, adaptive_step, hull_through, tangent_envelope
from ...safeguards.arguments import Array, Function
from ..judging import Case, Judge, compare_log_density, statistics, told_apart
from . import reference

# 1,000 draws take about 35 evaluations, with a standard deviation of 3. Many more are very rare.
_BUDGET = 100
_OVERFLOW = "Such a high power overflows: it is beyond a float's range. Sum in logarithms."


def weibull_log_posterior(judge: Judge) -> None:
    """``answer(k, durations)``: ln f at the number k, up to a constant."""

    def generate(case: Case) -> Any:
        return case.array(case.size(1, 30), 0.1, 200), [1.0, *case.array(2, 0.01, 20).tolist()]

    examples = (
        (np.array([3, 8, 1, 20, 14]), (1.0, 0.3, 0.8, 2.5)),
        (np.array([0.4, 2.5, 0.9, 1.1, 7.0, 0.05, 3.2]), (0.5, 0.01, 1.5, 4.0)),
        (np.array([250, 30, 4, 61, 2, 9, 1]), (1.0, 40.0, 500.0)),
    )
    for durations, shapes in judge.cases(examples, generate):
        hint = _OVERFLOW if max(shapes) > 100 else ""
        seen = np.array([judge.numbers(judge.call(k, durations), (), hint) for k in shapes])
        expected, mistakes = reference.weibull_log_posterior(np.array(shapes), durations)
        compare_log_density(judge, [f"k = {k:g}" for k in shapes], seen, expected, mistakes)


def weibull_pieces(judge: Judge) -> None:
    """``answer(points, values)``: a, b and z of the hull of extended chords on (0, inf)."""
    judge.forbid(hull_through)

    def generate(case: Case) -> Any:
        gaps = case.array(case.size(3, 8), 0.3, 3)
        slopes = case.number(1, 9) - np.cumsum(case.array(len(gaps), 0.5, 3))
        if case.kind == "integer":  # the slopes are then thirds
            return 3 * np.arange(1, len(gaps) + 1), np.cumsum(slopes)
        return np.cumsum(gaps), np.cumsum(slopes * gaps)

    examples = [
        (points, log_f(points))
        for points, log_f in (
            (np.array([0.5, 1.5, 3, 6]), lambda x: 2 * np.log(x) - x),
            (np.array([1.0, 2, 4]), lambda x: -((x - 2.2) ** 2)),
            (np.array([0.2, 0.3, 0.7, 1, 1.1, 2, 2.4]), lambda x: 9 * np.log(x) - x**3 - 800),
        )
    ]
    for points, values in judge.cases(examples, generate):
        a, b, z = _as_pieces(judge, judge.call(points, values))
        ends = np.r_[0, points, 2 * points[-1]]
        x = (ends[:-1, None] + np.diff(ends)[:, None] * (np.arange(50) + 0.5) / 50).ravel()
        right = reference.weibull_pieces(points, values)
        seen, expected = _height((a, b, z), x), _height(right, x)
        if (errors := abs(seen - expected)).max() > 1e-6:
            i = errors.argmax()
            if math.isclose(seen[i], np.interp(x[i], points, values, np.nan, np.nan)):
                hint = "That is the squeeze. A chord is an upper bound only beyond its own ends."
            elif np.isclose(seen[i], right[0] + right[1] * x[i]).any():
                hint = "That chord is not an upper bound here."
                if seen[i] > expected[i]:
                    hint = "That is a bound, but a neighbouring chord gives a lower one here."
            else:
                hint = "That is on none of the chords. Is a the line's height at x = 0?"
            got, wanted = told_apart(seen[i], expected[i])
            judge.fail(f"At x = {x[i]:.4g} its hull is {got}, where {wanted} was expected. {hint}")


def weibull_propose(judge: Judge) -> None:
    """``answer(a, b, z, n, rng)``: n draws from the piecewise exponential density."""
    judge.forbid(adaptive_step, Envelope.propose)
    for lines, edges, note in (
        ([(-1, 1.5), (2.5, -0.4), (3, -1.2)], [0, 1, 3], ""),
        ([(-2, 2), (0.5, 0), (4, -2)], [0, 0.5, 2], "One slope here is 0."),
        ([(-900, 0.5), (0, 0.5), (3, -0.5)], [0, 1, 4], "The areas differ by a factor exp(900)."),
        (
            [(-5000, 400), (-3015, 2), (-2989, -3)],
            [0, 5, 5.4],
            "The hull here is near −3000, and one piece rises by 2000.",
        ),
    ):
        a, b = np.array(lines, dtype=float).T
        z = np.r_[edges, np.inf]
        judge.numbers(judge.call(a, b, z, 200, judge.rng()), (200,), note)
        x = judge.draws(a, b, z, n=30_000)
        if x.min() >= 0:
            _test_each_piece(judge, x, a, b, z)
        judge.fit(x, _law(b, z, _envelope(a, b, z).log_areas))


def _test_each_piece(judge: Judge, x: Array, a: Array, b: Array, z: Array) -> None:
    """Test how often each piece is picked, and then where the draws fall within it."""
    ends, log_areas = _envelope(a, b, z).high_ends, _envelope(a, b, z).log_areas
    tops = a + b * ends
    piece, rates, widths = np.searchsorted(z[1:], x), np.maximum(abs(b), 1e-100), np.diff(z)
    counts, shares = np.bincount(piece, minlength=len(a)), special.softmax(log_areas)
    log_weights = {
        "Every piece is picked equally often. Their areas differ.": 0 * a,
        "A piece is picked by its height. Its width and its slope also matter.": tops,
        "The areas have not been divided by the size of the slope.": log_areas + np.log(rates),
        "Each area is computed as if the piece never ends. Use its width.": tops - np.log(rates),
        "The areas leave out the height of the hull at the piece's higher end.": log_areas - tops,
        "The areas leave out the intercepts a.": log_areas - a,
        "The areas take a for the height at the piece's end. It is the height at x = 0.": (
            log_areas - tops + a
        ),
        "The areas start from the left end, but a rising piece is higher on the right.": (
            log_areas - tops + a + b * z[:-1]
        ),
    }

    def picks(weights: Array) -> bool:
        pairs = zip(counts, special.softmax(weights), strict=True)
        return all(statistics.count_fits(count, len(x), share) for count, share in pairs)

    hint = judge.diagnose(log_weights, picks)
    advice = "Is a piece picked in proportion to its area, and does the draw then stay inside it?"
    for j, share in enumerate(shares):
        what = f"draws lie in the piece from {z[j]:g} to {z[j + 1]:g}"
        judge.proportion(piece == j, share, what, hint or advice)
    for j in np.flatnonzero(counts >= 30).tolist():
        distances, width = abs(x[piece == j] - ends[j]), widths[j]
        u = np.expm1(-rates[j] * distances) / np.expm1(-rates[j] * width)
        # Each of these is uniform if the answer makes that mistake.
        uniforms = {
            "They are uniform. Within a piece the density is exponential.": distances / width,
            "Most are near the lower end of the piece, not near the higher end.": (
                np.expm1(rates[j] * distances) / np.expm1(rates[j] * width)
            ),
            "They have slope 1/b. Is b a rate or a scale?": (
                np.expm1(-distances / rates[j]) / np.expm1(-width / rates[j])
            ),
            "The uniform that picked the piece is used again. Draw a second one.": (
                (u - u.min()) / shares[j]
            ),
        }
        hint = judge.diagnose(uniforms, lambda v: statistics.whole_cdf(v, v).p > 1e-5)
        finding = statistics.whole_cdf(x[piece == j], 1 - u if b[j] > 0 else u)
        message = f"Within the piece from {z[j]:g} to {z[j + 1]:g}, {finding.message}\n{hint}"
        judge.test(finding.p, message.strip())


def weibull_sample(judge: Judge) -> None:
    """``answer(log_f, start, pieces, propose, n, rng)``: n draws, and the evaluations made."""
    judge.forbid(adaptive_step, hull_through)
    _test_long_runs(judge, stats.gamma(4), _gamma, np.array([1.5, 3, 6]))

    # A sampler is exact from its first draw on. Slips show best while the hull is still poor.
    log_f, start = judge.black_box(_gamma, "log_f"), np.array([1, 3, 3.3])
    arguments = log_f, start, _pieces_of(_gamma), _propose
    results = (judge.call(*arguments, 10, judge.rng()) for _ in range(judge.scaled(150, least=60)))
    early = np.concatenate([_draws_of(judge, result, 10) for result in results])
    finding = statistics.whole_cdf(early, stats.gamma(4).cdf(early))
    judge.test(
        finding.p,
        f"Over many such calls, {finding.message} Its long runs look right. Is every proposal "
        "tested with the hull that it was drawn from? If the hull changes, start a new block.",
    )
    _test_long_runs(
        judge, stats.rayleigh(), lambda x: np.log(x) - x**2 / 2 - 2000, np.array([0.1, 0.4, 2, 5])
    )


def _test_long_runs(judge: Judge, dist: Any, curve: Function, start: Array) -> None:
    n = judge.scaled(1000, least=100)
    _weigh_evaluations(judge, curve, start, [_run(judge, curve, start, n) for _ in range(5)])
    arguments = judge.black_box(curve, "log_f"), start, _pieces_of(curve), _propose
    judge.fit(judge.draws(*arguments, n=10_000, pick=partial(_draws_of, judge)), dist)


def _gamma(x: Any) -> Any:
    return 3 * np.log(x) - x


def _draws_of(judge: Judge, result: Any, n: int) -> Array:
    return judge.several(result, draws=(n,), evaluations=())[0]


def _run(judge: Judge, curve: Function, start: Array, n: int) -> tuple[Array, Array]:
    """Watch one run. Return its draws, and the points that it evaluated after the start."""
    asked: list[float] = []

    def log_f(x: Any) -> Any:
        asked.extend(np.ravel(x))
        judge.require(
            len(asked) <= _BUDGET,
            f"It evaluated log_f at over {_BUDGET} points. Is the squeeze tried first, is the hull "
            "rebuilt after each evaluation, and are the old values kept?",
        )
        return curve(np.asarray(x, dtype=float)[()])

    def pieces(points: Any, values: Any) -> tuple[Array, Array, Array]:
        points, values = np.asarray(points, dtype=float), np.asarray(values, dtype=float)
        judge.require((np.diff(points) > 0).all(), "`pieces` needs its points in increasing order.")
        judge.require(
            values.shape == points.shape and np.allclose(values, curve(points), 0, 1e-9),
            "The values given to `pieces` are not those of its points. Update both arrays.",
        )
        judge.require(
            set(asked) <= set(points.tolist()),
            "An evaluated point was not given to `pieces`. Add it even if it was accepted.",
        )
        return _pieces_of(curve)(points, values)

    result = judge.call(log_f, start, pieces, _propose, n, judge.rng())
    draws, count = judge.several(result, draws=(n,), evaluations=())
    judge.require(
        count == len(asked),
        f"It reports {count:g} evaluations, and made {len(asked)}, counting those at the start.",
    )
    beyond = draws[(draws < min(asked, default=np.inf)) | (draws > max(asked, default=0))]
    judge.require(
        not len(beyond),
        f"It accepted {beyond[:1].round(4)}, beyond all its points, without an evaluation. There "
        "is no squeeze outside the points.",
    )
    return draws, np.array([x for x in dict.fromkeys(asked) if x not in start])


def _weigh_evaluations(
    judge: Judge, curve: Function, start: Array, runs: list[tuple[Array, Array]]
) -> None:
    """Test the fate of the evaluated proposals, where a tight hull would hide a slip from `fit`."""
    expected = rejected = total = 0
    for draws, evaluated in runs:
        points = start
        for x in evaluated:
            # The height of a proposal that failed the squeeze is uniform between it and the hull.
            values = curve(points)
            hull = _height(_pieces_of(curve)(points, values), x)
            squeeze = np.interp(x, points, values, -np.inf, -np.inf)
            expected += np.expm1(curve(x) - hull) / np.expm1(squeeze - hull)
            points = np.sort(np.append(points, x))
        rejected += int(np.isin(evaluated, draws, invert=True).sum())
        total += len(evaluated)
    # The Azuma-Hoeffding bound, since each probability depends on the points before it.
    p = math.exp(-2 * (expected - rejected) ** 2 / max(total, 1))
    hint = (
        "Do both tests use the same height, computed from the hull before it changed?"
        if rejected < expected
        else "A proposal that fails the squeeze test may still lie under the target."
    )
    judge.test(
        min(1, 2 * p),
        f"In {len(runs)} such calls it rejected {rejected} of the {total} proposals that it "
        f"evaluated; about {expected:.0f} should be. {hint}",
    )


def _as_pieces(judge: Judge, result: Any) -> tuple[Array, Array, Array]:
    words = "It must return three arrays, `a, b, z`, with one more number in z than in a and b."
    try:
        a, b, z = (np.asarray(part, dtype=float) for part in result)
    except (TypeError, ValueError):
        judge.fail(words)
    judge.require(a.ndim == 1 and a.shape == b.shape and z.shape == (len(a) + 1,), words)
    judge.require(
        z[0] == 0 and z[-1] == np.inf, "z must run from 0 to np.inf, to cover both tails."
    )
    judge.numbers(np.r_[a, b, z[:-1]], (3 * len(a),))
    judge.require((np.diff(z) > -1e-9).all(), f"The ends of the pieces are out of order: z = {z}.")
    return a, b, z


def _height(pieces: Any, x: Any) -> Any:
    a, b, z = pieces
    j = np.searchsorted(z, x) - 1
    return a[j] + b[j] * x


def _pieces_of(curve: Function) -> Function:
    """Return a stand-in for `pieces`. A right sampler works with any hull, so this has tangents."""

    def pieces(points: Any, values: Any) -> tuple[Array, Array, Array]:
        # Only every second point gets one, since a tighter hull would hide an answer's slips.
        x, y = np.array([points, values], dtype=float)[:, (len(points) - 1) % 2 :: 2]
        b = curve(x + 1e-20j).imag / 1e-20  # the complex step gives an exact derivative
        return y - b * x, b, tangent_envelope(x, y, b, 0, np.inf).z

    return pieces


def _envelope(a: Any, b: Any, z: Any) -> Envelope:
    return Envelope(*(np.asarray(part, dtype=float) for part in (z, np.zeros(len(a)), a, b)))


def _propose(a: Any, b: Any, z: Any, n: int, rng: np.random.Generator) -> Array:
    return _envelope(a, b, z).propose(rng.random(n), rng.random(n))[0]


def _law(b: Array, z: Array, log_weights: Array) -> Any:
    """Return, as a fine histogram, the mixture of the pieces with these weights."""
    edges, masses = [np.zeros(1)], []
    for slope, low, high, weight in zip(b, z, z[1:], special.softmax(log_weights), strict=False):
        reach = min(high - low, 40 / abs(slope) if slope else np.inf)  # exp(-40) is never drawn
        x = np.linspace(0, reach, 4001) + (high - reach if slope > 0 else low)
        x = np.unique(np.r_[low, x[1:-1], min(high, low + 1e3)])
        middles = (x[1:] + x[:-1]) / 2
        edges.append(x[1:])
        masses.append(weight * special.softmax(slope * middles + np.log(np.diff(x))))
    return stats.rv_histogram((np.concatenate(masses), np.concatenate(edges)), density=False)
