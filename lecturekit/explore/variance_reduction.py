"""Explorers for lecture 12, variance reduction. In all of them the draws are uniform on [0, 1]."""

import math
from functools import cache, lru_cache

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from ..core.monte_carlo import running_means
from ..core.variance_reduction import antithetic_step, control_step, sobol_points
from ..safeguards.arguments import Array, Function, as_between, as_count
from ..safeguards.distributions import open_uniforms
from ..safeguards.functions import as_function
from . import style
from .parts import Explorer, Readout, choice, log_slider, selection_slider, slider
from .parts.curves import Integrand, require_varied
from .parts.plots import broken, log_axis, mark, seed_from, thinned

_RUNS = 50
_REPEATS = 32
_MOST_POWER = 11
_OWN = "your own"
_ROUGH = "h has a pole or a narrow peak, so the theory is inexact."

_CONTROLS: dict[str, tuple[Function, float]] = {
    "u": (lambda u: u, 1 / 2),
    "u²": (np.square, 1 / 3),
    "u > 1/2": (lambda u: 1.0 * (u > 0.5), 1 / 2),
    "cos 2πu": (lambda u: np.cos(2 * np.pi * u), 0),
}
_KINDS = ("independent", "Sobol", "Sobol, not scrambled")

_DRAW: style.Role = {**style.ACCEPTED, "markersize": 5.5, "zorder": 5}
_AXIS_LABEL: style.Role = {"ha": "right", "va": "center"}
_LINK: style.Role = {"color": style.GREY, "linewidth": 1, "zorder": 2}
_THEORY: style.Role = {**style.CURRENT, "marker": "o", "markersize": 6, "mfc": "none"}
_RUN: style.Role = {**style.ACCEPTED, "color": style.BLUE, "marker": "s", "clip_on": False}


def reduction_pairs(
    integrand: str | Function = "exp(u)", n: int = 100, *, seed: int = 0
) -> Explorer:
    """Estimate the integral of h over [0, 1] from n evaluations, with and without antithetic pairs.

    `integrand` is "exp(u)", "u⁸", "jump at 0.8", "π² u sin(πu)", "sin(πu)" or a function of
    your own. If n is odd, the pairs use only n − 1 evaluations.
    """
    functions: dict[str, Function] = {
        "exp(u)": np.exp,
        "u⁸": lambda u: u**8,
        "jump at 0.8": lambda u: u > 0.8,
        "π² u sin(πu)": lambda u: np.pi**2 * u * np.sin(np.pi * u),
        "sin(πu)": lambda u: np.sin(np.pi * u),
    }
    if callable(integrand):
        functions[_OWN], integrand = integrand, _OWN
    size = log_slider("N", as_count(n, least=4, width=4 * _RUNS), 20, 1000)
    least, most = size.options[0][1], size.options[-1][1]
    places = (np.arange(2)[:, None] + np.linspace(-0.25, 0.25, _RUNS)).ravel()
    study = cache(lambda name: _curve(functions[name]))

    @lru_cache(maxsize=8)
    def prepared(key: int, name: str) -> tuple[Array, Array]:
        u = np.random.default_rng(key).random((_RUNS, most))
        return u[0], antithetic_step(study(name).h, np.asarray, u.ravel()).reshape(2, _RUNS, most)

    def frame(left: Axes, middle: Axes, right: Axes) -> None:
        left.set(xlim=(0, 1), xlabel="u", ylabel="h(u)", title="The first few pairs")
        middle.set(xlabel="h(U)", ylabel="h(1 − U)", title="All N/2 pairs")
        right.set(xlim=(-0.5, 1.5), ylabel="estimate", title=f"{_RUNS} runs")
        right.set_xticks([0, 1], ["plain", "antithetic"])

    def draw(
        left: Axes, middle: Axes, right: Axes, rng: np.random.Generator, integrand: str, n: int
    ) -> Readout:
        curve, pairs = study(integrand), n // 2
        u, values = prepared(seed_from(rng), integrand)
        plain, paired = values[0, :, :n].mean(axis=1), values[..., :pairs].mean((0, 2))
        first, second = values[:, 0, :pairs]
        ratio = round((curve.table + curve.table[::-1]).var() / (2 * curve.variance), 9)  # 1 + ρ

        left.set_ylim(curve.limits)
        left.plot(curve.x, curve.y, **style.INTEGRAND, label="h")
        left.plot(curve.x, (curve.y + curve.y[::-1]) / 2, **style.ESTIMATE, label="pair mean")
        few = min(pairs, 8)
        x, y = broken(u[:few], 1 - u[:few]), broken(first[:few], second[:few])
        left.plot(x, y, **_LINK, label="joins a pair")
        left.plot(x, y, **_DRAW, label="draws")
        middle.set(xlim=curve.limits, ylim=curve.limits)
        middle.plot(first, second, **_DRAW)
        reach = 3.5 * math.sqrt(curve.variance / least)
        right.set_ylim(curve.mean - reach, curve.mean + reach)
        right.axhline(curve.mean, **style.EXACT | {"zorder": 1}, label="exact value")
        right.plot(places, np.clip([*plain, *paired], *right.get_ylim()), **_RUN, label="one run")

        sd, paired_sd = np.sqrt([curve.variance / n, curve.variance * ratio / (2 * pairs)])
        readout = Readout(
            "Correlation in a pair: {rho:z.3f}.   Gain: {gain:.3}.\n"
            "Standard deviation: plain {plain_sd:#.2g} (theory {plain_theory:#.2g}), "
            "antithetic {sd:#.2g} (theory {theory:#.2g}).",
            rho=ratio - 1,
            gain=_gain(ratio),
            plain_sd=plain.std(ddof=1),
            plain_theory=sd,
            sd=paired.std(ddof=1),
            theory=paired_sd,
        )
        readout.warn(_ROUGH if curve.is_rough else "")
        if ratio > 1.001:
            readout.warn("The correlation is positive, so antithetic pairs increase the variance.")
        return readout

    return Explorer(
        draw,
        {"integrand": choice("integrand", str(integrand), functions), "n": size},
        "Left: the integrand, a few antithetic pairs joined by grey lines, and the pair mean as a "
        "function of u. Middle: the second value of each pair against the first. Right: repeated "
        "estimates from plain Monte Carlo and from antithetic pairs, around the exact value.",
        frame=frame,
        panels=3,
        seed=seed,
        play="n",
    )


def reduction_control(
    beta: float = 1.0, control: str = "u", *, h: Function = np.exp, n: int = 50, seed: int = 0
) -> Explorer:
    """Estimate the integral of h over [0, 1] from n draws, with a control variate.

    `control` is "u", "u²", "u > 1/2" or "cos 2πu", and `beta` is its coefficient.
    """
    curve, n = _curve(h), as_count(n, least=3)
    # An optimal coefficient never exceeds the ratio of the standard deviations.
    reach = 2.3 * math.sqrt(12 * curve.variance)
    step = 10.0 ** math.floor(math.log10(reach / 4) + 0.1) / 20
    high = 10 * step * math.ceil(reach / (10 * step))
    coefficient = slider("β", beta, -high, high, step, name="coefficient β")
    betas = np.linspace(coefficient.min, coefficient.max, 401)

    @cache
    def study(name: str) -> tuple[Array, float, float]:
        """Return the control on the grid, its variance, and its covariance with h."""
        c = Integrand(_CONTROLS[name][0]).table
        return c, c.var(), np.mean((c - c.mean()) * curve.table)

    def frame(left: Axes, right: Axes) -> None:
        left.set(ylim=curve.limits, xlabel="control variate C", ylabel="Y = h(U)")
        right.set(xlim=betas[[0, -1]], ylim=(0, 2), xlabel="β", ylabel="variance / plain variance")
        right.axhspan(1, 2, **style.BAND, label="worse than plain")

    def draw(
        left: Axes, right: Axes, rng: np.random.Generator, beta: float, control: str
    ) -> Readout:
        function, known = _CONTROLS[control]
        every, variance, covariance = study(control)
        u = open_uniforms(rng.random(n))
        y, c = curve.h(u), function(u)
        corrected = control_step(y, (c - known)[:, None], np.array([beta]))
        value = corrected.mean()

        def variance_ratio(b: Array | float) -> Array | float:
            return 1 + (b * b * variance - 2 * b * covariance) / curve.variance

        ends = np.array([round(every.min()) - 0.08, 1.08])
        left.set_xlim(*ends)
        left.plot(broken(c, c), broken(y, value + beta * (c - known)), **_LINK, label="residual")
        left.plot(c, y, **_DRAW, label="draws")
        left.plot(ends, value + beta * (ends - known), **style.ESTIMATE, label="slope β")
        left.axvline(known, **style.PROPOSAL | {"zorder": 1}, label="E[C]")
        right.plot(betas, variance_ratio(betas), **style.EXACT, label="theory")
        mark(right, beta, corrected.var(ddof=1) / y.var(ddof=1) if y.var() else np.nan, "measured")

        best, rho = covariance / variance, covariance / math.sqrt(variance * curve.variance)
        now = round(float(variance_ratio(beta)), 9)
        readout = Readout(
            "Estimate: {estimate:#.5g} ± {stderr:#.2g}.   "
            "Plain: {plain:#.5g} ± {plain_stderr:#.2g}.   Exact: {exact:#.5g}.\n"
            "Gain: {gain:.3}.   Correlation: {rho:z.3f}.   "
            "The best β is {best_beta:z#.3g}, with gain {best_gain:.3}.",
            estimate=value,
            stderr=corrected.std(ddof=1) / math.sqrt(n),
            plain=y.mean(),
            plain_stderr=y.std(ddof=1) / math.sqrt(n),
            exact=curve.mean,
            gain=_gain(now),
            rho=rho,
            best_beta=round(best / step, 6) * step,
            best_gain=_gain(1 - rho**2),
        )
        readout.warn(_ROUGH if curve.is_rough else "")
        if now > 1.001:
            readout.warn("At this β the control variate adds more variance than it removes.")
        return readout

    return Explorer(
        draw,
        {
            "beta": coefficient,
            "control": choice("control", control, _CONTROLS, name="control variate"),
        },
        "Left: the draws of Y against the control variate, with a line of slope β through their "
        "mean, and the residual of each draw. Right: the variance of the corrected values, which "
        "is a parabola in β.",
        frame=frame,
        panels=2,
        seed=seed,
    )


def reduction_points(
    points: str = "Sobol",
    n: int = 256,
    dimension: int = 2,
    integrand: str | Function = "product",
    *,
    seed: int = 0,
) -> Explorer:
    """Integrate over the unit cube with n points, and measure the error in 32 repeats.

    `points` is "independent", "Sobol" (scrambled) or "Sobol, not scrambled". `integrand` is
    "product" or "sum" (of exp at each coordinate), "jump" (1 where the mean of the coordinates
    is above 0.55), or your own function of a point in any dimension. For your own function, the
    mean over all the scrambled points is used as the exact integral.
    """
    functions: dict[str, Function] = {
        "product": lambda x: np.exp(x.sum(axis=-1)),
        "sum": lambda x: np.exp(x).sum(axis=-1),
        "jump": lambda x: x.mean(axis=-1) > 0.55,
    }
    if callable(integrand):
        functions[_OWN], integrand = integrand, _OWN
    most = 2**_MOST_POWER
    powers = 2 ** np.arange(_MOST_POWER + 1)
    n = as_count(as_between(n, "n", 1, most))
    sizes = sorted({n, 100, 1000, *powers[4:].tolist()})
    size = selection_slider("N", n, {k: f"{k:,}" for k in sizes})
    depth = log_slider("D", as_count(as_between(dimension, "dimension", 1, 30), "dimension"), 1, 30)
    counts = np.union1d(thinned(most, 40), [*powers, 1000, n])

    @lru_cache(maxsize=3)
    def design(key: int, kind: str) -> Array:
        """Return the points of every repeat. The first D coordinates are the points in D."""
        rng = np.random.default_rng(key)
        if kind == "Sobol, not scrambled":
            return sobol_points(30, _MOST_POWER, None)[None]
        # With each coordinate in one piece, a sum over the first few of them is quick.
        x = np.empty((30, _REPEATS, most)).transpose(1, 2, 0)
        for run in x:
            run[:] = (
                sobol_points(30, _MOST_POWER, rng) if kind == "Sobol" else rng.random((most, 30))
            )
        return x

    def values(key: int, kind: str, D: int, name: str) -> Array:
        x = design(key, kind)[..., :D]
        if name != _OWN:
            return functions[name](x)
        return as_function(functions[name])(open_uniforms(x).reshape(-1, D)).reshape(-1, most)

    @lru_cache(maxsize=128)
    def errors(key: int, kind: str, D: int, name: str) -> Array:
        """Return the root-mean-square error at every N, in units of the σ of one draw."""
        if name == _OWN:
            require_varied(reference := values(key, "Sobol", D, name))
            mean, variance = reference.mean(), reference.var()
        else:
            mean, variance = _moments(name, D)
        gaps = running_means(values(key, kind, D, name) - mean)
        return np.sqrt(np.mean(gaps**2, axis=0) / variance)

    def frame(left: Axes, right: Axes) -> None:
        left.set(xlim=(0, 1), ylim=(0, 1), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
        left.set(xlabel="last coordinate", ylabel=" ")  # `draw` writes in this space
        log_axis(right, "x", [1, 4, 16, 64, 256, 1024], (0.9, 1.2 * most))
        log_axis(right, "y", [1e-6, 1e-4, 0.01, 1], (1e-7, 3))
        right.set(xlabel="N", ylabel="error / σ")
        right.plot([1, most], [1, most**-0.5], **style.EXACT, label="plain theory, 1/√N")

    def draw(
        left: Axes,
        right: Axes,
        rng: np.random.Generator,
        points: str,
        n: int,
        dimension: int,
        integrand: str,
    ) -> Readout:
        key = seed_from(rng)
        x, error = design(key, points)[0, :n], errors(key, points, dimension, integrand)
        dots: style.Role = {**_DRAW, "markersize": min(6, 55 / math.sqrt(n) + 1), "clip_on": False}
        heights = x[:, dimension - 2] if dimension > 1 else (np.arange(n) + 0.5) / n
        left.plot(x[:, dimension - 1], heights, **dots, label="points")
        # A new axis label would cost a slow frame whenever D moves, and a text does not.
        vertical = f"coordinate {dimension - 1}" if dimension > 1 else "position in sequence / N"
        left.text(-0.125, 0.5, vertical, transform=left.transAxes, rotation=90, **_AXIS_LABEL)
        known = points == "Sobol" and integrand in ("product", "sum")
        theory = _sobol_errors(integrand, dimension) if known else np.full(len(powers), np.nan)
        right.plot(powers, theory, **_THEORY, label="Sobol theory")
        seen = error.clip(*right.get_ylim())
        right.plot(counts, seen[counts - 1], **style.ESTIMATE, label="measured")
        mark(right, n, seen[n - 1], "this N")

        fixed, here = points == "Sobol, not scrambled", error[n - 1]
        what = "Error" if fixed else f"Root-mean-square error of {_REPEATS} repeats"
        readout = Readout(
            what + ": {error:#.2g} σ.   Plain: {plain:#.2g} σ.\nGain, measured: {gain:.2}.",
            error=here,
            plain=n**-0.5,
            gain=_gain(n * here**2),
        )
        if known and n in powers:
            exact = theory[n.bit_length() - 1]
            readout.add("   Theory: {exact_gain:.2}.", exact_gain=_gain(n * exact**2))
            if here < exact / 2:
                readout.warn("These repeats contain none of the rare scrambles with a large error.")
        if fixed:
            readout.warn("These points are the same in every run, so they give no standard error.")
        if points == "Sobol" and n not in powers:
            readout.warn("Sobol points are most evenly spread when N is a power of 2.")
        return readout

    return Explorer(
        draw,
        {
            "points": choice("points", points, _KINDS),
            "n": size,
            "dimension": depth,
            "integrand": choice("integrand", str(integrand), functions),
        },
        "Left: the last two coordinates of the points, or in one dimension each point and its "
        "position in the sequence. Right: the error of the estimate against N on logarithmic axes, "
        "with a straight line for the error of plain Monte Carlo.",
        frame=frame,
        panels="AABBB",
        height=3.3,
        seed=seed,
        play="n",
    )


def _curve(h: Function) -> Integrand:
    require_varied((curve := Integrand(h)).table)
    return curve


@cache
def _moments(name: str, D: int) -> tuple[float, float]:
    """Return the exact mean and variance of one of the integrands on the cube."""
    first, second = math.e - 1, (math.e**2 - 1) / 2
    if name == "product":
        return first**D, second**D - first ** (2 * D)
    if name == "sum":
        return D * first, D * (second - first**2)
    p = float(stats.irwinhall.sf(0.55 * D, D))
    return p, p * (1 - p)


@cache
def _sobol_errors(name: str, D: int) -> Array:
    """Return the exact root-mean-square error, over σ, of 1, 2, 4, ... scrambled Sobol points.

    Two coordinates that share exactly k leading binary digits are scrambled into the two halves
    of a random interval of length 2⁻ᵏ, which gives the mean of exp(x + x'). Every point stands
    to the others as the first, the origin, does: so k is the number of leading zeros.
    """
    if name == "sum":
        return _sobol_errors("product", 1)
    x = sobol_points(D, _MOST_POWER, None)[1:]
    half = np.ldexp(0.5, np.frexp(x)[1])
    pair = (np.expm1(half) / half) ** 2 * np.exp(half) * np.expm1(2) * 2 * half / np.expm1(4 * half)
    mean, variance = _moments("product", D)
    covariances = np.append(variance, pair.prod(axis=1) - mean**2)
    return np.sqrt(running_means(covariances)[2 ** np.arange(_MOST_POWER + 1) - 1] / variance)


class _Gain(float):
    """A ratio of variances. The format .3 writes it out in full, with three significant digits."""

    def __format__(self, digits: str) -> str:
        if self > 1e8:
            return "over 100,000,000"
        return f"{float(format(float(self), f'{digits}g')):,.10g}"


def _gain(ratio: float) -> _Gain:
    """Return the gain of a method whose variance is `ratio` times the plain variance."""
    return _Gain(1 / ratio if ratio > 0 else math.inf)
