"""The numbers that lecture 6 states, the sampler that it shows, and what its explorers say."""

import ast

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import lecturekit as lk
from lecturekit import explore
from lecturekit.classroom.course import lectures
from lecturekit.classroom.notebooks import read_notebook
from lecturekit.core import adaptive_rejection as core
from lecturekit.explore.adaptive_rejection import _TARGETS, _run
from tests.cells import task_results
from tests.truth import assert_follows, assert_share, printed, stated

LINE = (-np.inf, np.inf)
Z = np.sqrt(2 * np.pi)


@pytest.fixture(scope="module")
def shown():
    """The lecture's own functions and its data, without running the rest of its cells."""
    path = next(path for path in lectures() if path.stem == "06_adaptive_rejection")
    code = "\n".join(c.source for c in read_notebook(path).cells if c.cell_type == "code")
    names = {"np": np}
    for node in ast.parse(code).body:
        if isinstance(node, ast.FunctionDef) or ast.unparse(node).startswith("d = "):
            exec(ast.unparse(node), names)
    return names


def area(log_f):
    return integrate.quad(lambda x: np.exp(log_f(x)), -60, 60, points=[-1, -0.5, 0, 0.5, 1])[0]


def tangents(*points):
    return lambda x: min(p**2 / 2 - p * x for p in points)


def numbers(explorer, names):
    return [explorer.numbers[name] for name in names.split()]


def runs(target, lines, steps):
    return [_run(_TARGETS[target], lines, steps, np.random.default_rng(s)) for s in range(20)]


def test_two_tangents():
    best = optimize.minimize_scalar(lambda r: area(tangents(-r, r)), bounds=(0.3, 3))
    assert (-best.x, best.x) == pytest.approx(stated("best points are «-1» and «1»"), abs=5e-4)
    assert (best.fun, Z / best.fun) == printed("M = «3.30», and the acceptance rate is «76%»")
    low, high, rate = stated("any r from «0.6» to «1.5» gives an acceptance rate above «60%»")
    assert min(Z / area(tangents(-r, r)) for r in np.linspace(low, high, 10)) > rate
    explorer = explore.adaptive_tangents()
    measured, theory, M = numbers(explorer, "rate theory M")
    assert pytest.approx(area(tangents(-0.4, 2)), abs=0.005) == M
    assert_share(round(2000 * measured), 2000, theory)
    for first, second in ((1, 2), (0, 1), (1, 1), (-3 + 30 * 0.1, -1)):
        explorer.set(first=first, second=second)
        assert "each side of the mode" in explorer.lesson


def test_three_points():
    def chords(x):
        return abs(x) / 2 if abs(x) < 1 else -abs(x) / 2

    M = area(tangents(-1, 0, 1))
    squeeze = area(lambda x: -abs(x) / 2 if abs(x) < 1 else -np.inf)
    assert pytest.approx(stated("the area under the envelope is «3»")) == M
    assert squeeze == printed("= «1.574», and the area")
    for sentence in ("/3, or «84%»", "the acceptance rate is «84%»", "an acceptance rate of «84%»"):
        assert printed(sentence) == Z / M
    assert 1 - squeeze / M == printed("So «48%» of the proposals need an evaluation")
    inside = M - 2 * np.exp(-0.5) - squeeze
    assert (inside / M, 1 - Z / M, 1 - squeeze / M) == printed(
        "A. About «7%». B. About «16%». C. About «48%»"
    )
    assert Z / area(chords) == printed("The rate is lower, only «50%»")
    for lines, total in (("tangents", M), ("extended chords", area(chords))):
        accepted, evaluated = numbers(explore.adaptive_hull(lines=lines), "theory unsqueezed")
        assert (accepted, evaluated) == pytest.approx((Z / total, 1 - squeeze / total), abs=6e-4)


def test_the_task():
    def unsqueezed(*points):
        x = np.array(points)
        squeeze = integrate.quad(
            lambda v: np.exp(np.interp(v, x, -(x**2) / 2)), x[0], x[-1], points=x
        )
        grid = np.linspace(-30, 30, 60_001)
        hull = np.min(x**2 / 2 - np.outer(grid, x), axis=1)
        return 1 - squeeze[0] / np.trapezoid(np.exp(hull), grid)

    given, solved = task_results("06_adaptive_rejection")
    for run in (given, solved):
        assert_share(round(100_000 * run["evaluated"]), 100_000, unsqueezed(*run["my_points"]))
    assert (unsqueezed(*solved["my_points"]), unsqueezed(-1, -0.5, 0, 0.5, 1)) == printed(
        r"falls to about «16%». New points at \pm 0.5 would leave «43%»"
    )
    best = min(unsqueezed(-r, -1, 0, 1, r) for r in np.linspace(1.2, 3.2, 11))
    assert unsqueezed(*solved["my_points"]) < best + 0.01


def test_the_lognormal_rises_above_a_tangent():
    log_f, x = stats.lognorm(1).logpdf, np.linspace(2, 8, 7)
    slope = (log_f(0.9 + 1e-6) - log_f(0.9 - 1e-6)) / 2e-6
    assert (log_f(x) > log_f(0.9) + slope * (x - 0.9)).all()


def test_how_fast_the_hull_closes():
    evaluated, accepted = stated(
        "typically «6%» of the proposals need an evaluation, and «98%» are"
    )
    by_chords, by_tangents = stated("about «95%» with extended chords and «98%» with tangents")
    tangent, chord = runs("normal", "tangents", 30), runs("normal", "extended chords", 10)
    # A sign test, since the median of so few runs is uncertain in its first digit.
    assert_share(sum(1 - run[10].hull.squeezed < evaluated for run in tangent), len(tangent), 0.5)
    for these, rate in ((tangent, accepted), (tangent, by_tangents), (chord, by_chords)):
        rates = [Z / np.exp(run[10].hull.envelope.log_area) for run in these]
        assert np.median(rates) == pytest.approx(rate, abs=0.01)
    assert 70 < np.median([1 / (1 - run[30].hull.squeezed) for run in tangent]) < 150


@pytest.mark.parametrize("lines", ["tangents", "extended chords"])
def test_every_target_s_readout(lines):
    explorer = explore.adaptive_hull(2, lines=lines)
    for target in ("gamma", "posterior"):
        explorer.set(target=target)
        found = numbers(explorer, "rate theory evaluated unsqueezed")
        assert not explorer.lesson
        assert_share(round(2000 * found[0]), 2000, found[1])
        assert_share(round(2000 * found[2]), 2000, found[3])


def test_the_lecture_s_sampler(shown):
    rng, adaptive = np.random.default_rng(0), shown["adaptive"]
    first = [adaptive(shown["log_bell"], np.negative, [-0.2, 3], LINE, 1, rng) for _ in range(2000)]
    assert_follows([draws[0] for draws, _ in first], stats.norm.cdf)
    draws, cost = adaptive(shown["log_gamma"], shown["gamma_slope"], [1, 5], (0, np.inf), 5000, rng)
    assert_follows(draws, stats.gamma(3).cdf)
    assert abs(cost - stated("needed about «50» evaluations for 5,000 draws")) < 15


@pytest.mark.parametrize("middle", [0, 1e-17, 1e-7])
def test_the_lecture_s_sampler_takes_a_flat_tangent(shown, middle):
    rng, points = np.random.default_rng(0), np.array([-1, middle, 1])
    hull = shown["tangent_hull"](points, -(points**2) / 2, -points, LINE)
    x, t = shown["draw_from_hull"](*hull, 20_000, rng)
    tail = np.exp(0.5 - abs(x)) / 3
    u = np.where(x < -0.5, tail, np.where(x > 0.5, 1 - tail, 0.5 + x / 3))
    assert_follows(u, stats.uniform.cdf)
    assert t == pytest.approx(np.minimum(0, 0.5 - abs(x)), abs=1e-6)
    draws, _ = shown["adaptive"](shown["log_bell"], np.negative, points, LINE, 2000, rng)
    assert_follows(draws, stats.norm.cdf)


def test_the_lecture_s_sampler_takes_equal_slopes(shown):
    def slope(x):
        return -np.ones_like(x)

    rng = np.random.default_rng(0)
    draws, _ = shown["adaptive"](np.negative, slope, [1, 2], (0, np.inf), 2000, rng)
    assert_follows(draws, stats.expon.cdf)


def test_the_posterior(shown):
    d, theta = shown["d"], np.linspace(-10, 20, 30_001)
    likelihood = special.expit(np.outer(theta, d)).prod(axis=1)
    f = stats.norm(0, 2).pdf(theta) * likelihood
    cdf = integrate.cumulative_trapezoid(f, theta, initial=0)
    assert (len(d), sum(d < 0)) == (12, 3)
    assert 1 - np.interp(0, theta, cdf) / cdf[-1] == printed("gives «0.993» and 0.882")
    assert np.trapezoid(f * special.expit(2 * theta), theta) / cdf[-1] == printed(
        "gives 0.993 and «0.882»"
    )
    assert np.ptp(_TARGETS["posterior"].log_f(theta) - np.log(f)) < 1e-9

    log_f, slope = shown["log_posterior"], shown["posterior_slope"]
    result = lk.adaptive_rejection_sample(log_f, 10**6, derivative=slope, rng=0)
    assert_follows(result.samples[:100_000], lambda x: np.interp(x, theta, cdf / cdf[-1]))
    assert result.evaluations == pytest.approx(
        stated("A million draws cost about «300» evaluations"), rel=0.25
    )


@pytest.mark.parametrize("name", ["normal", "gamma", "posterior"])
def test_the_cost_against_plain_rejection(name):
    curve = _TARGETS[name]
    options = {"bounds": curve.bounds, "derivative": curve.slope, "rng": 0}
    few, hundred, thousand, million = (
        lk.adaptive_rejection_sample(curve.log_f, n, **options).evaluations
        for n in (5, 100, 1000, 10**6)
    )
    assert few > 5
    assert hundred < 100
    assert thousand / 10 > million / 100 == pytest.approx(3, rel=0.2)
    assert million == pytest.approx(stated("B. It needs about «300»"), rel=0.2)
    M = lk.envelope_constant(stats.gamma(3), stats.cauchy(2, 5**0.5))
    assert pytest.approx(stated("then cost «1.9» evaluations"), abs=0.005) == M


@pytest.mark.parametrize("m", [0.9, 1.1, 2])
def test_when_a_mixture_is_log_concave(m):
    x, step = np.linspace(-4, 4, 801, retstep=True)
    bend = np.diff(np.log(stats.norm.pdf(x, -m) + stats.norm.pdf(x, m)), 2) / step**2
    assert bend == pytest.approx(-1 + (m / np.cosh(m * x[1:-1])) ** 2, abs=1e-3)
    assert (bend.max() > 0) == (m > 1)


@pytest.mark.parametrize("name", ["bimodal", "two humps"])
def test_the_bimodal_target(name):
    explorer = explore.adaptive_hull(target=name)
    assert explorer.controls["target"].label == "bimodal"
    assert "do not show it yet" in explorer.lesson
    explorer.set(steps=30)
    assert "stops here" in explorer.lesson
    assert np.median([len(run) - 1 for run in runs("two humps", "tangents", 30)]) <= 4


def test_the_runs_that_were_chosen_are_typical():
    evaluated = stated("typically «6%» of the proposals need an evaluation")
    normal = explore.adaptive_hull(10, seed=2)
    assert normal.numbers["unsqueezed"] == pytest.approx(evaluated, abs=0.01)
    bimodal = explore.adaptive_hull(30, "bimodal", seed=1)
    assert bimodal.numbers["points"] <= 3 + 4


def test_where_the_new_points_fall():
    low, high = stated("A. Between «1» and «3»")
    new = np.abs([stage.newest for run in runs("normal", "tangents", 10) for stage in run[1:]])
    assert np.mean((low < new) & (new < high)) > 0.5


def test_a_target_of_the_class_s_own():
    explorer = explore.adaptive_hull(3, stats.beta(2, 6), bounds=(0, 1))
    assert "need the derivative" in explorer.lesson
    measured, theory = numbers(explorer, "rate theory")
    assert_share(round(2000 * measured), 2000, theory)
    straight = explore.adaptive_hull(30, np.negative, bounds=(0, 5), derivative=lambda x: -1)
    assert "No further point" in straight.lesson


@pytest.mark.parametrize(
    ("options", "pattern"),
    [
        ({"target": "cauchy"}, "must be one of"),
        ({"lines": "secants"}, "must be one of"),
        ({"steps": -1}, "whole number"),
        ({"bounds": (0, 1)}, "target of your own"),
        ({"target": np.negative}, "needs finite bounds"),
        ({"target": np.negative, "bounds": (1, 0)}, "low < high"),
        ({"target": stats.expon(), "bounds": (-2, -1)}, "is zero"),
        ({"target": stats.norm(), "bounds": (-1e6, 1e6)}, "too narrow"),
    ],
)
def test_bad_arguments(options, pattern):
    with pytest.raises(ValueError, match=pattern):
        explore.adaptive_hull(**options)


def test_the_numbers_in_the_exercises(shown):
    assert stats.norm.cdf(1) - stats.norm.cdf(-1) == printed("and 1 should be «0.683»")
    assert np.mean(abs(shown["faulty_normal"](1, 100_000, np.random.default_rng(0))) < 1) > 0.695
    assert 2 * stats.cauchy.sf(1) == pytest.approx(0.5)


def test_the_last_hull_of_the_bimodal_target_is_too_low():
    x = np.linspace(-3.5, 3.5, 701)
    for run in runs("two humps", "tangents", 30):
        hull = run[-1].hull.envelope
        assert np.max(_TARGETS["two humps"].log_f(x) - hull.upper(x, hull.piece(x))) > 0.05


@pytest.mark.parametrize("shift", [-800, 800])
def test_the_lecture_s_sampler_fails_beyond_a_float(shown, shift):
    def run(shift):
        rng = np.random.default_rng(0)
        return shown["adaptive"](lambda x: shift - x**2 / 2, np.negative, [-1, 1], LINE, 500, rng)

    assert_follows(run(0.8 * shift)[0], stats.norm.cdf)
    with np.errstate(all="ignore"), pytest.raises(ValueError, match="NaN"):
        run(shift)


@pytest.mark.parametrize("beyond", [-1, 0])
def test_the_library_stops_adding_points(monkeypatch, beyond):
    # All but one point are far in a tail, so that many proposals still need an evaluation.
    limit = int(stated("once it has at least «2,000» of them"))
    x = np.r_[-1, np.linspace(3, 6, limit + beyond - 1)]
    hull, step, sizes = core.hull_through(x, -(x**2) / 2, -x, *LINE), core.adaptive_step, []

    def watched(log_f, hull, u):
        sizes.append(len(hull.x))
        return step(log_f, hull, u)

    monkeypatch.setattr(core, "first_hull", lambda log_f: hull)
    monkeypatch.setattr(core, "adaptive_step", watched)
    result = lk.adaptive_rejection_sample(lambda x: -(x**2) / 2, 3000, rng=0)
    assert (sizes[1] > sizes[0]) == (beyond < 0)
    assert len(set(sizes[1:])) == 1
    assert_follows(result.samples, stats.norm.cdf)


def test_the_first_tangents_of_the_bimodal_target_are_upper_bounds():
    x, curve = np.linspace(-10, 10, 2001), _TARGETS["two humps"]
    for point in (-3.0, -2.0, 3.0):
        tangent = curve.log_f(point) + curve.slope(point) * (x - point)
        assert (tangent > curve.log_f(x) - 1e-9).all()


def second_derivative(log_f, x, step=1e-4):
    return (log_f(x + step) - 2 * log_f(x) + log_f(x - step)) / step**2


def test_problem_a():
    x = np.linspace(0.05, 0.95, 19)
    gumbel, lognormal = stats.gumbel_r.logpdf, stats.lognorm(1).logpdf
    assert second_derivative(gumbel, 6 * x - 3) == pytest.approx(-np.exp(3 - 6 * x), rel=1e-4)
    expected = np.log(3 * x) / (3 * x) ** 2
    assert second_derivative(lognormal, 3 * x) == pytest.approx(expected, rel=1e-4)
    for a, b in ((1, 3), (2.5, 2), (0.8, 3), (3, 0.8)):
        found = second_derivative(stats.beta(a, b).logpdf, x)
        assert found == pytest.approx(-(a - 1) / x**2 - (b - 1) / (1 - x) ** 2, rel=1e-4)
        assert (found.max() < 0) == (min(a, b) >= 1)


def test_problem_b():
    def log_f(x):
        return -(x**4) / 4

    points = np.array([-1.0, 0, 2])

    def hull(x):
        return min(log_f(points) - points**3 * (x - points))

    crossings = stated("cross at z_1 = «-0.75» and z_2 = «1.5»")
    assert (hull(crossings[0] - 0.1), hull(crossings[1] + 0.1)) == pytest.approx((-0.1, -0.8))
    ends = [-np.inf, *crossings, np.inf]
    areas = [integrate.quad(lambda x: np.exp(hull(x)), *ends[j : j + 2])[0] for j in range(3)]
    assert areas == pytest.approx([1, stated("the flat piece has area «2.25»"), 1 / 8])
    assert (area(log_f), sum(areas)) == (
        printed("constant is Z = «2.5637»"),
        printed("Therefore M = «3.375»"),
    )
    assert area(log_f) / sum(areas) == printed("rate is Z/M = «0.7596»")
    x = np.array([-0.5, 1, 1.6])
    y = [hull(value) for value in x] + np.log([0.7, 0.5, 0.6])
    squeeze = np.interp(x, points, log_f(points))
    assert (y[0], squeeze[0]) == printed("Y = «-0.357» is below c(-0.5) = «-0.125»")
    assert (y[1], squeeze[1], log_f(x[1])) == printed(
        r"Y = «-0.693» is above c(1) = «-2», so we evaluate \ell(1) = «-0.25»"
    )
    assert (y[2], squeeze[2], log_f(x[2])) == printed(
        r"Y = «-1.311». This is above c(1.6) = «-3.2», so we evaluate \ell(1.6) = «-1.638»"
    )
    assert (list(y >= squeeze), list(y < log_f(x))) == ([False, True, True], [True, True, False])


@pytest.mark.parametrize(("shape", "mean"), [(4, 1 / 3), (3, 1 / 2)])
def test_problem_c(shape, mean):
    v = lk.adaptive_rejection_sample(lambda v: -shape * v - np.exp(-v), 10_000, rng=0).samples
    assert_follows(np.exp(v), stats.invgamma(shape).cdf)
    assert stats.invgamma(shape).mean() == pytest.approx(mean)
    x = np.array([0.2, 1, 5])
    assert stats.invgamma(3).pdf(x) == pytest.approx(x**-4 * np.exp(-1 / x) / 2)


@pytest.mark.parametrize(
    ("target", "mode"),
    [(stats.norm(1, 3), 1), (stats.expon(), 0), (stats.uniform(), 0), (stats.gamma(3), 2)],
)
def test_problem_d(target, mode):
    x, height = np.linspace(-150, 150, 300_001), target.pdf(mode)
    envelope = height * np.minimum(1, np.exp(1 - height * abs(x - mode)))
    assert (target.pdf(x) <= envelope + 1e-12).all()
    assert 1 / np.trapezoid(envelope, x) == pytest.approx(stated("rate is «0.25» for every"))
