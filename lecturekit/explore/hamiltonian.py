"""Explorers for lecture 14, Langevin and Hamiltonian Monte Carlo.

A chain cannot be vectorised along its steps, but it can across settings. So the explorers of whole
chains run a chain from every start at once, on the same random numbers, and a drag looks one up.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial
from itertools import product
from typing import Any

import ipywidgets as widgets
import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ..core.hamiltonian import DIVERGENCE, hamiltonian_walk, kinetic_energy, langevin_step, leapfrog
from ..core.logistic_regression import cross_entropy, fit_logistic, mean_hessian
from ..core.metropolis import metropolis_walk
from ..safeguards.arguments import Array, Function, as_between, as_count
from ..safeguards.features import as_features, as_labels
from ..safeguards.gradients import as_chains
from ..safeguards.targets import as_target
from . import style
from .logistic_regression import Birds, standardised
from .parts import Explorer, Readout, choice, log_slider, selection_slider, slider, stops
from .parts.plots import seed_from

_WIDTH = 0.1  # the banana's standard deviation in every direction but one
_PRECISION = np.array([[8.5, -7.5], [-7.5, 8.5]])  # standard deviations 1 and 0.25, on diagonals
_MOST_STEPS = 3000
_START: style.Role = style.CURRENT | {"markerfacecolor": "w", "mew": 1.5, "markersize": 7}
_SHADE: style.Role = {"facecolor": (style.BLUE, 0.17), "linewidth": 0, "zorder": 1}
_PATH: style.Role = {"color": style.ORANGE, "linewidth": 2, "marker": "o", "ms": 4, "zorder": 5}


def _log_banana(x: Array) -> Array:
    """x₁ is N(0, 1). Given x₁, x₂ is near (x₁² − 1)/2, and any other coordinates are near 0."""
    square, rest = x[:, 0] ** 2, x[:, 2:]
    across = (x[:, 1] - 0.5 * square + 0.5) ** 2 + np.vecdot(rest, rest)
    return -0.5 * square - 0.5 / _WIDTH**2 * across


def _banana_gradient(x: Array) -> Array:
    gradient = x * (-1 / _WIDTH**2)
    x1, second = x[:, 0], gradient[:, 1]
    second += (x1 * x1 - 1.0) * (0.5 / _WIDTH**2)
    gradient[:, 0] = x1 * (-1.0 - second)
    return gradient


def _log_ellipse(x: Array) -> Array:
    return -np.sum(x @ _PRECISION * x, axis=1) / 2


def _ellipse_gradient(x: Array) -> Array:
    return -x @ _PRECISION


def _euler(
    gradient: Function, x: Array, p: Array, epsilon: float, steps: int
) -> Iterator[tuple[Array, Array]]:
    for _ in range(steps):
        x, p = x + epsilon * p, p + epsilon * gradient(x)
        yield x, p


_TARGETS = {"ellipse": (_log_ellipse, _ellipse_gradient), "banana": (_log_banana, _banana_gradient)}
_INTEGRATORS = {"leapfrog": leapfrog, "Euler": _euler}


def _own_target(target: Any, log: bool, start: tuple[float, float]) -> tuple[Function, Function]:
    """Return ln f of a target in the plane, and its gradient by central differences."""
    log_f = as_target(target, log=log).unchecked_logpdf
    shifts = 1e-5 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])

    def gradient(x: Array) -> Array:
        heights = log_f((x[..., None, :] + shifts).reshape(-1, 2)).reshape(*x.shape[:-1], 4)
        return (heights[..., :2] - heights[..., 2:]) / 2e-5

    def at_rows(x: Array) -> Array:
        return log_f(np.reshape(x, (-1, 2))).reshape(np.shape(x)[:-1])

    return as_chains(at_rows, gradient, [start])[:2]


def hamiltonian_trajectory(
    epsilon: float = 0.1,
    steps: int = 30,
    *,
    integrator: str = "leapfrog",
    target: Any = "ellipse",
    log: bool = False,
    start: tuple[float, float] = (-1.8, -1.0),
    seed: int = 0,
) -> Explorer:
    """Follow one trajectory from `start` with a random momentum, and show its energy error.

    `integrator` is "leapfrog" or "Euler". `target` is "ellipse", a normal distribution with
    standard deviations 1 and 0.25 along its axes, or "banana". It may also be a target of your own
    in the plane, with its mass between −3 and 3: a distribution, a density function or (with
    `log`) a log density.
    """
    most, targets = 60, dict(_TARGETS)
    if not isinstance(target, str):
        targets["your own"], target = _own_target(target, log, start), "your own"
    epsilon = as_between(epsilon, "epsilon", 0.001, 10)
    steps = as_count(as_between(steps, "steps", 1, most), "steps")
    x1, x2 = (as_between(x, "start", -3, 3) for x in start)

    def frame(left: Axes, right: Axes) -> None:
        left.set(xlim=(-3.3, 3.3), ylim=(-3.3, 3.3), xlabel="x₁", ylabel="x₂")
        right.axhline(0, **style.EXACT, label="exact motion")
        right.set_yscale("symlog", linthresh=1)
        right.set_yticks(
            [-10, -1, 0, 1, 10, 100, 1000], ["−10", "−1", "0", "1", "10", "100", "1,000"]
        )
        right.set(xlim=(0, most), ylim=(-30, 2000), xlabel="step", ylabel="energy error ΔH")
        right.minorticks_off()

    def draw(
        left: Axes,
        right: Axes,
        rng: np.random.Generator,
        target: str,
        integrator: str,
        epsilon: float,
        steps: int,
        x1: float,
        x2: float,
    ) -> Readout:
        log_f, gradient = targets[target]
        first = np.array([[x1, x2]]), rng.standard_normal((1, 2))
        with np.errstate(all="ignore"):
            states = [first, *_INTEGRATORS[integrator](gradient, *first, epsilon, steps)]
            x, p = np.concatenate(states, axis=1)
            H = kinetic_energy(p) - log_f(x)
        error = np.nan_to_num(H - H[0], nan=np.inf).clip(max=1e9)
        x = np.where(abs(x) < 1e3, x, np.nan)  # a line to a point much further off is slow to draw
        _shade(left, target, log_f, label="target f")
        left.plot(*x.T, **_PATH, label="trajectory")
        left.plot(x1, x2, **_START, label="start")
        left.plot(*x[-1], **style.CURRENT, label="end")
        right.plot(error, **_PATH)
        right.plot(steps, error[-1], **style.CURRENT)

        if error[-1] > DIVERGENCE:
            readout = Readout(f"ΔH is over {DIVERGENCE:,}.")
        else:
            readout = Readout("H at the start: {H:.2f}.   ΔH: {dH:z.3f}.", H=H[0], dH=error[-1])
        if integrator == "Euler":
            readout.warn("Euler's method keeps adding energy, so its error grows without limit.")
        elif error[-1] > DIVERGENCE:
            readout.warn("The trajectory has diverged: ε is too large for the curvature here.")
        else:
            chance = math.exp(-max(error[-1], 0))
            readout.add("   Acceptance probability: {chance:.3f}.", chance=chance)
        return readout

    return Explorer(
        draw,
        {
            "target": choice("target", target, targets),
            "integrator": choice("integrator", integrator, _INTEGRATORS),
            "epsilon": slider("ε", epsilon, 0.02, 0.6, 0.02, name="step size ε"),
            "steps": slider("L", steps, 1, most, 1, name="number of steps L"),
            "x1": slider("start x₁", x1, -3, 3, 0.1, name="first coordinate of the start"),
            "x2": slider("start x₂", x2, -3, 3, 0.1, name="second coordinate of the start"),
        },
        "Left: one trajectory over the contours of the target. Right: the change in its energy "
        "after each step, which would be zero for the exact motion.",
        frame=frame,
        panels=2,
        seed=seed,
        play="steps",
        drag=("x1", "x2"),
    )


@dataclass(frozen=True)
class _Sampler:
    """A step size, and the number of leapfrog steps in a proposal: 0 for the random walk."""

    step: float
    leaps: int

    @property
    def cost(self) -> int:
        """Return the number of new points at which one proposal evaluates the target."""
        return max(self.leaps, 1)


# By dimension. Each is near the smallest cost per effective draw, for the worse of x₁ and x₂.
_RACERS = {
    2: {"Random walk": _Sampler(2, 0), "MALA": _Sampler(0.11, 1), "HMC": _Sampler(0.05, 40)},
    10: {"Random walk": _Sampler(0.08, 0), "MALA": _Sampler(0.09, 1), "HMC": _Sampler(0.05, 40)},
}


@dataclass(frozen=True)
class _Run:
    """Chains in the first two coordinates, by step and chain, and the moves that they shared."""

    states: Array
    accepted: Array
    p: Array
    epsilon: Array


def _run(sampler: _Sampler, target: Any, starts: Array, n: int, seed: int) -> _Run:
    """Run a chain from each start, for at least n evaluations."""
    # The random numbers are those of the longest run, so that a shorter one is its beginning.
    rng, most = np.random.default_rng([seed, sampler.leaps]), math.ceil(_MOST_STEPS / sampler.cost)
    p, u = rng.standard_normal((most, 1, starts.shape[1])), rng.random(most)
    epsilon = sampler.step * (rng.uniform(0.8, 1.2, most) if sampler.leaps else np.ones(most))
    count = math.ceil(n / sampler.cost)
    p, u, epsilon = p[:count], u[:count], epsilon[:count]
    walk: Iterable[tuple[Array, ...]]
    if sampler.leaps:
        moves = zip(p, epsilon.tolist(), u.tolist(), strict=True)
        walk = hamiltonian_walk(target[0], target[1], starts, sampler.leaps, moves)
    else:
        walk = metropolis_walk(target[0], starts, zip(sampler.step * p, u, strict=True))
    states, accepted = np.empty((count + 1, len(starts), 2)), np.empty((count, len(starts)), bool)
    states[0] = starts[:, :2]
    with np.errstate(all="ignore"):
        for t, (x, accepts, *_) in enumerate(walk):
            states[t + 1], accepted[t] = x[:, :2], accepts
    return _Run(states, accepted, p[:, 0, :2], epsilon)


def hamiltonian_race(
    n: int = 1000,
    dimension: int = 10,
    *,
    target: Any = None,
    log: bool = False,
    width: float = 0.3,
    start: tuple[float, float] = (-2, 1.5),
    seed: int = 0,
) -> Explorer:
    """Give the random walk, MALA and HMC n evaluations each of a banana-shaped target.

    One evaluation gives ln f and its gradient at one point. `dimension` is 2 or 10, and each
    sampler is tuned for it. `start` gives the first two coordinates, and the others start at 0.

    `target` and `log` give a target of your own, as for `hamiltonian_trajectory`. The step sizes
    then follow from `width`, which should be its smallest standard deviation.
    """
    shape, functions, racers, heights = "banana", _TARGETS["banana"], _RACERS, (-1.0, 2.9)
    if target is not None:
        shape, functions, heights = "your own", _own_target(target, log, start), (-2.8, 2.8)
        width, dimension = as_between(width, "width", 0.001, 10), 2
        samplers = _Sampler(2 * width, 0), _Sampler(1.1 * width, 1), _Sampler(width / 2, 20)
        racers = {2: dict(zip(_RACERS[2], samplers, strict=True))}
    n = as_count(as_between(n, "n", 1, _MOST_STEPS), "n")
    origin = _start_sliders("x", start, np.linspace(-2, 2, 9), np.linspace(-0.5, 2.5, 7))
    starts = list(product(*map(stops, origin)))
    # More evaluations would make New draws slow.
    length = log_slider("N", n, 1, 2000, name="number of evaluations N")

    @lru_cache(maxsize=2)
    def runs(seed: int, D: int) -> list[_Run]:
        x = np.pad(np.array(starts), [(0, 0), (0, D - 2)])
        return [_run(each, functions, x, max(stops(length)), seed) for each in racers[D].values()]

    def frame(*axes: Axes) -> None:
        for name, top, bottom in zip(_RACERS[2], axes[:3], axes[3:], strict=True):
            _shade(top, shape, functions[0], label="target f" if top is axes[0] else None)
            top.set(title=name, xlim=(-2.8, 2.8), ylim=heights, yticks=[])
            top.set_xticks([-2, 0, 2], ["−2", "x₁", "2"])
            if target is None:  # which holds 95% of x₁
                bottom.axhspan(-1.96, 1.96, **_SHADE)
            bottom.set(xlim=(0, 1), ylim=(-3, 3), yticks=[])
            bottom.set_xticks([0, 0.5, 1], ["0", "evaluations", "N"])
            for ax in (top, bottom):
                ax.tick_params(axis="x", length=0)
        axes[0].set(ylabel="x₂", yticks=[0, 1, 2])
        axes[3].set(ylabel="x₁", yticks=[-2, 0, 2])

    def draw(*arguments: Any, dimension: str, n: int, x1: float, x2: float) -> Readout:
        *axes, rng = arguments
        D, chain = int(dimension), starts.index((x1, x2))
        accepts, proposals, means, is_stuck = [], [], [], False
        columns = zip(racers[D].values(), runs(seed_from(rng), D), axes[:3], axes[3:], strict=True)
        for sampler, run, top, bottom in columns:
            done = n // sampler.cost
            x, accepted = run.states[: done + 1, chain], run.accepted[:done, chain]
            _draw_moves(top, functions[1], sampler, run, chain, n)
            visited = x[np.r_[True, accepted]]
            size = 6.5 if len(visited) <= 101 else 3.5
            dots: style.Role = style.ACCEPTED | {"markersize": size, "zorder": 4}
            top.plot(*visited[:: math.ceil(len(visited) / 800)].T, **dots, label="states")
            top.plot(x1, x2, **_START, label="start")
            t = np.arange(0, done + 1, math.ceil(done / 300) or 1)
            trace = np.r_[t * sampler.cost / n, 1], np.r_[x[t, 0], x[-1, 0]]
            bottom.plot(*trace, color=style.GREEN, linewidth=1.5, drawstyle="steps-post")
            accepts.append(accepted.sum())
            proposals.append(done)
            means.append(x[1:, 0].mean() if done else None)
            is_stuck |= sampler.leaps > 0 and done >= 10 and not accepted.any()
        rates = ";  ".join(f"{a:,} of {b:,}" for a, b in zip(accepts, proposals, strict=True))
        shown = ";  ".join("none" if mean is None else f"{mean:z.2f}" for mean in means)
        text = f"Accepted: {rates}.   Mean of x₁: {shown}." + "   Exact: 0." * (target is None)
        readout = Readout(text, kept=accepts, proposals=proposals, means=means)
        if is_stuck:
            readout.warn("A chain has not moved: its ε is too large for the curvature here.")
        return readout

    about = "a banana-shaped" if target is None else "your own"
    return Explorer(
        draw,
        {
            "dimension": choice("D", str(dimension), map(str, racers), name="dimension D"),
            "n": length,
            "x1": origin[0],
            "x2": origin[1],
        },
        f"Top: the states of a random walk, of MALA and of HMC on {about} target, at equal "
        "cost, with HMC's trajectories. Bottom: the trace plot of x₁ for each of the three chains.",
        frame=frame,
        panels="ABC;ABC;ABC;DEF",
        height=4.2,
        seed=seed,
        play="n",
        drag=("x1", "x2"),
    )


def _draw_moves(
    ax: Axes, gradient: Function, sampler: _Sampler, run: _Run, chain: int, n: int
) -> None:
    """Draw the latest proposals up to evaluation n. The last may be unfinished."""
    count = math.ceil(n / sampler.cost)
    recent = slice(max(count - (25 if sampler.leaps > 1 else 10), 0), count)
    x, p, epsilon = run.states[recent, chain], run.p[recent], run.epsilon[recent, None]
    # The other coordinates do not affect the motion of the first two.
    with np.errstate(all="ignore"):
        later = [y for y, _ in leapfrog(gradient, x, p, epsilon, sampler.leaps)]
    paths = np.stack([x, *(later or [x + epsilon * p])], axis=1)
    paths = np.where(abs(paths) < 1e3, paths, np.nan)
    current = paths[-1, : n - (count - 1) * sampler.cost + 1]
    if sampler.leaps > 1:
        earlier = np.pad(paths[:-1], [(0, 0), (0, 1), (0, 0)], constant_values=np.nan)
        ax.plot(*earlier.reshape(-1, 2).T, color=style.ORANGE, linewidth=0.9, alpha=0.6)
    rejected = ~run.accepted[recent.start : n // sampler.cost, chain]
    crosses: style.Role = style.REJECTED | {"markersize": 5, "mew": 1.2}
    ax.plot(*paths[: len(rejected), -1][rejected].T, **crosses, label="recently rejected")
    line: style.Role = _PATH | {"ms": 3}
    ax.plot(*current.T, **line, label="current proposal")
    ax.plot(*current[-1], "o", color=style.ORANGE, mec=style.BLACK, ms=8, zorder=7)


_NOISES = (0.0, 0.5, 1.0)


@dataclass(frozen=True, eq=False)
class _Posterior:
    """Logistic regression on two standardised features, with a flat prior.

    Its mass lies on the grid of `intercepts` and `slopes`. `epsilon` suits its narrowest direction.
    """

    X: Array
    y: Array
    intercepts: Array
    slopes: Array
    epsilon: float

    @cached_property
    def mass(self) -> Array:
        """The probability of each pair (θ₁, θ₂) of the slopes."""
        scores = np.array(list(product(self.slopes, self.slopes))) @ self.X[:, 1:].T
        losses = np.array([cross_entropy(scores + a, self.y).sum(axis=1) for a in self.intercepts])
        mass = np.exp(losses.min() - losses).sum(axis=0)
        return np.reshape(mass / mass.sum(), (len(self.slopes), -1))


@cache
def _penguins() -> _Posterior:
    birds, grids = Birds("sex", "female", "male"), (np.linspace(-0.6, 1, 7), np.linspace(2, 7, 51))
    return _Posterior(birds.X, birds.y, *grids, 0.12)  # its least sd is 0.17


def _own_posterior(features: Any, labels: Any) -> _Posterior:
    if (features := as_features(features)).shape[1] != 2 or len(features) > 5000:
        raise ValueError("data must be (X, y), where X has two columns and at most 5,000 rows.")
    fit_logistic(features, labels)  # it refuses a constant column
    X, y = standardised(features), as_labels(labels, len(features))[0]
    if not (fit := fit_logistic(X[:, 1:], y)).converged:
        raise ValueError("With a flat prior there is no posterior, unless the classes overlap.")
    intercepts = fit.intercept + fit.stderr[0] * np.linspace(-4, 4, 7)
    ends = min(fit.coef - 5 * fit.stderr[1:]), max(fit.coef + 5 * fit.stderr[1:])
    steepest = np.linalg.eigvalsh(len(y) * mean_hessian(np.r_[fit.intercept, fit.coef], X))[-1]
    return _Posterior(X, y, intercepts, np.linspace(*ends, 51), 0.7 / math.sqrt(steepest))


def hamiltonian_sgld(
    noise: float = 1.0,
    batch_size: int = 100,
    n: int = 3000,
    *,
    data: tuple[Any, Any] | None = None,
    start: tuple[float, float] = (2, 6),
    seed: int = 0,
) -> Explorer:
    """Take n steps of SGD on lecture 11's penguins, and add Langevin's noise times `noise`.

    The prior is flat, and ε is 0.12. `start` gives the two slopes, and the intercept starts at 0.
    The first fifth of the steps is warm-up. For a target of your own, give as `data` two columns
    of features and their labels. The step size and the starting points are then chosen for them.
    """
    posterior = _penguins() if data is None else _own_posterior(*data)
    slopes, mass, rows = posterior.slopes, posterior.mass, len(posterior.y)
    low, unit = slopes[0], np.ptp(slopes) / 5  # the pictures are laid out in these units
    names = ("θ₁ (bill depth)", "θ₂ (body mass)") if data is None else ("θ₁", "θ₂")
    places = (low + unit * np.linspace([0, -0.5], [4.5, 4], 4)).round(2).T
    if data is not None:
        start, batch_size = (places[0, 0], places[1, -1]), min(batch_size, rows)
    n = as_count(as_between(n, "n", 1, _MOST_STEPS), "n")
    noises = sorted({*_NOISES, as_between(noise, "noise", 0, 2)})
    batch_size = as_count(as_between(batch_size, "batch_size", 1, rows), "batch_size")
    sizes = sorted({min(size, rows) for size in (3, 10, 30, 100, rows, batch_size)})
    origin = _start_sliders("θ", start, *places)
    settings = list(product(noises, *map(stops, origin)))
    differences = np.subtract.outer(slopes, slopes) / math.sqrt(2)
    sums = np.add.outer(slopes, slopes) / math.sqrt(2)
    exact = [math.sqrt(np.sum(mass * (v - np.sum(mass * v)) ** 2)) for v in (sums, differences)]
    density = mass.sum(axis=1) / (slopes[1] - slopes[0])
    outlines: list[Any] = []

    @lru_cache(maxsize=len(sizes))
    def paths(seed: int, batch_size: int) -> Array:
        return _sgld_paths(posterior, np.array(settings), batch_size, seed)

    def frame(left: Axes, right: Axes) -> None:
        # The contours that hold 95% and 50% of the posterior. Each frame draws them over its dots.
        heights = np.sort(mass, axis=None)
        levels = heights[np.searchsorted(np.cumsum(heights), [0.05, 0.5])]
        contours = left.contour(slopes, slopes, mass.T, levels, linewidths=0)
        outlines.extend(path.vertices for path in contours.get_paths())
        window = low - unit, low + 5.5 * unit
        left.set(xlim=window, ylim=window, xlabel=names[0], ylabel=names[1])
        top = 1.5 if data is None else 2 * density.max()
        right.set(xlim=slopes[[0, -1]], ylim=(0, top), xlabel=names[0], ylabel="density")

    def draw(
        left: Axes,
        right: Axes,
        rng: np.random.Generator,
        noise: float,
        batch_size: int,
        n: int,
        theta1: float,
        theta2: float,
    ) -> Readout:
        chain = settings.index((noise, theta1, theta2))
        path = paths(seed_from(rng), batch_size)[: n + 1, chain]
        warmup, kept = path[: n // 5 + 1], path[n // 5 + 1 :]
        shown = path if n <= 100 else warmup[:100]
        left.plot(*shown.T, color=style.GREY, linewidth=1.2, label="first steps")
        left.plot(*kept[:: math.ceil(n / 1000)].T, **style.ACCEPTED, label="after the warm-up")
        left.plot(theta1, theta2, **_START, label="start")
        left.plot(*path[-1], **style.CURRENT, label="now")
        for outline in outlines:
            left.plot(*outline.T, color=style.BLUE, linewidth=1.8, zorder=4)
        style.histogram(right, kept[:, 0], np.linspace(low, slopes[-1], 26))
        right.plot(slopes, density, **style.TARGET, label="posterior")
        readout = Readout(
            "Standard deviation along the diagonal: {sd[0]:.2f} (exact {exact[0]:.2f}).   "
            "Across it: {sd[1]:.2f} (exact {exact[1]:.2f}).",
            sd=(kept @ [[1, 1], [1, -1]]).std(axis=0) / math.sqrt(2),
            exact=exact,
        )
        if batch_size <= 10 and data is None:
            readout.warn(
                "In a long run, these small batches make the cloud too wide across the diagonal."
            )
        elif noise < 1:
            readout.warn(
                "With so little noise, a long run gives a cloud shorter than the posterior."
            )
        return readout

    return Explorer(
        draw,
        {
            "noise": selection_slider("noise", noise, {c: f"{c:g}" for c in noises}),
            "batch_size": selection_slider("B", batch_size, {B: str(B) for B in sizes}),
            "n": log_slider("N", n, 1, _MOST_STEPS, name="number of steps N"),
            "theta1": origin[0],
            "theta2": origin[1],
        },
        "Left: the states of SGD with added noise, over the contours that hold 50% and 95% of the "
        "posterior of two slopes. Right: the histogram of the first slope against its posterior.",
        frame=frame,
        panels=2,
        seed=seed,
        play="n",
        drag=("theta1", "theta2"),
    )


def _sgld_paths(posterior: _Posterior, settings: Array, batch_size: int, seed: int) -> Array:
    """Return the slopes by step and setting. A setting is a row (noise, θ₁, θ₂)."""
    X, y = posterior.X, posterior.y
    rng, noise, theta = np.random.default_rng(seed), settings[:, :1], settings * [0, 1, 1]
    paths = np.empty((_MOST_STEPS + 1, len(settings), 2), np.float32)
    paths[0] = theta[:, 1:]
    signed = ((2 * y - 1)[:, None] * X).astype(np.float32)
    with np.errstate(over="ignore"):
        for t in range(1, len(paths)):
            batch = signed.take(rng.permutation(len(y))[:batch_size], axis=0)
            gradient = partial(_batch_gradient, batch, len(y))
            theta = langevin_step(
                gradient, theta, posterior.epsilon, noise * rng.standard_normal(3)
            )
            paths[t] = theta[:, 1:]
    return paths


def _batch_gradient(batch: Array, n: int, theta: Array) -> Array:
    """Estimate the gradient of ln f from a batch of the n rows. Those of label 0 are negated."""
    # A row x adds x / (1 + exp(x·θ)). In single precision, that is several times quicker than the
    # core's gradient.
    return n / len(batch) * (1 / (1 + np.exp(theta.astype(np.float32) @ batch.T)) @ batch)


@lru_cache(maxsize=4)
def _outlines(log_f: Function) -> list[Any]:
    grid = np.linspace(-3.3, 3.3, 81)
    heights = log_f(np.dstack(np.meshgrid(grid, grid)).reshape(-1, 2)).reshape(81, 81)
    contours = contour_generator(grid, grid, (heights - heights.max()).clip(-50))
    return [contours.filled(-fall, 1) for fall in (4.5, 2, 0.5)]


def _shade(ax: Axes, target: str, log_f: Function, label: str | None = None) -> None:
    """Fill the contours where ln f is 4.5, 2 and 0.5 below its maximum."""
    look: style.Role = _SHADE | {"label": label}
    if target not in _TARGETS:
        for points, offsets in _outlines(log_f):
            for outline, ends in zip(points, offsets, strict=True):  # the inner loops are holes
                loops = [Path(loop, closed=True) for loop in np.split(outline, ends[1:-1])]
                ax.add_patch(PathPatch(Path.make_compound_path(*loops), **look))
        return
    angle = np.linspace(0, 2 * np.pi, 81)
    for radius in (3, 2, 1):
        a, b = radius * np.cos(angle), radius * np.sin(angle)
        outline = (a + b / 4) / math.sqrt(2), (a - b / 4) / math.sqrt(2)
        if target == "banana":
            outline = a, (a**2 - 1) / 2 + _WIDTH * b
        ax.fill(*outline, **look)


def _start_sliders(symbol: str, start: Any, first: Array, second: Array) -> list[widgets.Widget]:
    """Return a slider for each of two coordinates, which stops at these places and at `start`."""
    sliders = []
    for value, places, index, word in zip(
        start, (first, second), "₁₂", ("first", "second"), strict=True
    ):
        value = as_between(value, "start", places[0] - 1, places[-1] + 1)
        labels = {x: f"{x:zg}" for x in sorted({value, *places.tolist()})}
        name = f"{word} coordinate of the start"
        sliders.append(selection_slider(f"start {symbol}{index}", value, labels, name=name))
    return sliders
