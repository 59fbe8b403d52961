"""Explorers for lecture 10, gradient descent."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.polynomial import legendre

from ..core.gradient_descent import descend, newton_steps
from ..safeguards.arguments import Array, Function, as_count, as_number
from ..safeguards.descents import judge_path
from ..safeguards.functions import as_function
from . import style
from .parts import Explorer, Readout, log_slider, slider
from .parts.plots import first_seed, log_axis

_PATH: style.Role = style.ESTIMATE | {"linewidth": 1.6, "marker": "o", "markersize": 4}
_MINIMUM: style.Role = {"color": style.BLUE, "linestyle": "", "marker": "*", "markersize": 15}
_AT_MINIMUM = "The start is the minimum. The gradient is zero there, so nothing moves."
_ON_AXIS = "θ₂ starts at 0 and stays there. Any other θ₂ would not converge."
_FAR = 1e4  # well off every panel: points beyond it are not drawn


def descent_degree(
    degree: int = 1, n: int = 20, *, curve: Any = None, noise: float = 0.3, seed: int = 0
) -> Explorer:
    """Fit a polynomial to n points of y = curve(x) + noise, by default sin(πx) on [−1, 1]."""
    noise = as_number(noise, "noise", positive=True)
    truth: Function = (lambda x: np.sin(np.pi * x)) if curve is None else curve
    degrees = slider("degree", as_count(degree, "degree", least=0), 0, 12, 1)
    if degrees.max >= min(as_count(n), 15):
        raise ValueError("degree must be at most 14, and n must exceed both it and 12.")
    grid, weights = legendre.leggauss(200)  # quadrature gives the risk with no test set
    exact, basis = as_function(truth, "curve")(grid), legendre.legvander(grid, degrees.max)
    every = np.arange(degrees.max + 1)

    def frame(left: Axes, right: Axes) -> None:
        left.plot(grid, exact, **style.TARGET, label="true curve")
        left.set(xlim=(-1, 1), ylim=(exact.min() - 4 * noise, exact.max() + 4 * noise))
        left.set(xlabel="x", ylabel="y")
        right.axhline(noise**2, **style.EXACT, label="noise σ²")
        right.set(yscale="log", xlim=(-0.4, degrees.max + 0.4), xticks=every[::2])
        right.set(ylim=(noise**2 / 10, 10 * (exact.var() + noise**2)))
        right.set(xlabel="degree", ylabel="mean squared error")

    def draw(left: Axes, right: Axes, rng: np.random.Generator, degree: int, n: int) -> Readout:
        for_x, for_noise = rng.spawn(2)
        x = for_x.uniform(-1, 1, n)
        y = as_function(truth, "curve")(x) + noise * for_noise.standard_normal(n)
        # Legendre polynomials give the same fits as powers of x, with less rounding error.
        Q, R = np.linalg.qr(legendre.legvander(x, degrees.max))
        coefficients = np.triu(np.outer(Q.T @ y, np.ones(len(every))))  # a column for each degree
        fits = basis @ np.linalg.solve(R, coefficients)
        training = ((Q @ coefficients - y[:, None]) ** 2).mean(axis=0)
        risk = weights @ (fits - exact[:, None]) ** 2 / 2 + noise**2

        dots: style.Role = style.ACCEPTED | {"markersize": 6 if n <= 100 else 3}
        left.plot(x, y, **dots, label="data")
        left.plot(grid, fits[:, degree].clip(-_FAR, _FAR), **style.ESTIMATE, label="fit")
        right.plot(every, training, "o--", color=style.PURPLE, label="training error J")
        right.plot(every, risk, "s-", color=style.BLUE, label="risk R")
        right.axvline(degree, color=style.GREY, linewidth=1.5, zorder=1)
        readout = Readout(
            "Training error: {training:.3f}.   Risk: {risk:.3g}.   "
            "Smallest risk: {least_risk:.3f}, at degree {best_degree}.",
            training=training[degree],
            risk=risk[degree],
            least_risk=risk.min(),
            best_degree=risk.argmin(),
        )
        if risk[degree] > 1.5 * risk.min():
            fault = "Underfitting" if degree < risk.argmin() else "Overfitting"
            readout.warn(f"{fault}: this risk is more than 1.5 times the smallest risk.")
        return readout

    return Explorer(
        draw,
        {"degree": degrees, "n": log_slider("n", n, 15, 1000, name="number of data points n")},
        "Left: noisy points, the true curve and a fitted polynomial. Right: the training "
        "error, which falls with the degree, and the risk, which falls and then rises.",
        frame=frame,
        panels=2,
        seed=seed,
        play="n",
    )


def descent_parabola(eta: float = 0.1, steps: int = 8, *, start: float = 0.0) -> Explorer:
    """Descend J(θ) = θ² − 6θ + 5 from `start`."""
    eta, start = as_number(eta, "eta", positive=True), as_number(start, "start")
    if start == 3:
        raise ValueError("start is the minimum itself, where nothing moves. Choose another.")
    count, reach = slider("steps", as_count(steps, "steps"), 1, 30, 1), 2 * abs(start - 3)

    def J(theta: Array) -> Array:
        return theta**2 - 6 * theta + 5

    def frame(left: Axes, right: Axes) -> None:
        grid = np.linspace(3 - reach, 3 + reach, 200)
        left.plot(grid, J(grid), **style.TARGET, label="J(θ)")
        left.set(xlim=grid[[0, -1]], xlabel="θ", ylabel="J")
        right.axhline(3, **style.EXACT, label="minimum, θ = 3")
        right.set(xlim=(-0.5, count.max + 0.5), ylim=grid[[0, -1]], xlabel="step t", ylabel="θ")

    def draw(left: Axes, right: Axes, eta: float, steps: int, start: float) -> Readout:
        path = descend(lambda theta: 2 * theta - 6, np.array(start), [eta] * steps).path
        shown, factor = path[abs(path - 3) < 100 * reach], 1 - 2 * eta
        left.plot(shown, J(shown), **_PATH, label="steps")
        left.plot(shown[-1], J(shown[-1]), **style.CURRENT, label="last step")
        right.plot(shown, **_PATH)
        right.plot(len(shown) - 1, shown[-1], **style.CURRENT)
        readout = Readout(
            "Factor 1 − 2η: {factor:z.2f}.   Error θ − 3 at the end: {error:z,.4f}.   "
            "Theory: {theory:z,.4f}.",
            factor=factor,
            error=path[-1] - 3,
            theory=(start - 3) * factor ** (len(path) - 1),
        )
        if abs(start - 3) < 1e-9 * reach:
            readout.warn(_AT_MINIMUM)
        elif eta > 1 + 1e-9:
            readout.warn("Diverging: each step ends further from the minimum than it began.")
        elif eta > 1 - 1e-9:
            readout.warn("No progress: each step ends at the same height on the other side.")
        elif eta > 0.5 + 1e-9:
            readout.warn("Oscillating: each step overshoots, but ends nearer to the minimum.")
        return readout

    return Explorer(
        draw,
        {
            "eta": slider("η", eta, 0.01, 1.2, 0.01),
            "steps": count,
            "start": slider("start", start, 3 - 0.9 * reach, 3 + 0.9 * reach, reach / 60),
        },
        "Left: the steps of gradient descent on a parabola. Right: θ after each step, and a "
        "line at the minimum.",
        frame=frame,
        panels=2,
        seed=None,
        play="steps",
        drag=("start", None),
    )


def descent_bowl(eta: float = 0.08, stretch: int = 1, *, steps: int = 40) -> Explorer:
    """Descend J(θ) = θ₁² + stretch θ₂², beside Newton's method."""
    eta, stretch = as_number(eta, "eta", positive=True), as_count(stretch, "stretch")

    def draw(left: Axes, right: Axes, H: Array, start: Array, steps: int, eta: float) -> Readout:
        jump = newton_steps(H.dot, lambda _: H, start, 1).path
        left.plot(*jump.T, **style.PROPOSAL, label="Newton's one step")
        path = descend(H.dot, start, [eta] * steps).path
        J = _show_path(left, right, H, path, "gradient descent")
        factors = tuple(1 - eta * H.diagonal())
        readout = Readout(
            "Factors: {factors[0]:z.2f} for θ₁, {factors[1]:z.2f} for θ₂.   "
            "J after step {steps}: {J:.3g}.",
            factors=factors,
            steps=len(J) - 1,
            J=J[-1],
        )
        if factors[1] < -1 + 1e-9:
            fate = "grows" if factors[1] < -1 - 1e-9 else "never shrinks"
            lesson = f"The error in θ₂ {fate}: η must be below 1/k = {{limit:.3g}}."
            readout.warn(lesson if start[1] else _ON_AXIS, limit=2 / H[1, 1])
        return readout

    return _in_a_bowl(
        draw,
        {
            "eta": slider("η", eta, 0.01, 0.6, 0.01),
            "stretch": slider("k", stretch, 1, 20, 1, name="stretch k"),
        },
        "Left: the contours of a bowl, with the path of gradient descent and the single step of "
        "Newton's method. Right: J after each step, on a log scale.",
        steps,
        ticks=[1e-6, 1e-3, 1, 1e3],
    )


def descent_momentum(
    eta: float = 0.03, beta: float = 0.6, stretch: int = 25, *, steps: int = 60
) -> Explorer:
    """Descend J(θ) = θ₁² + stretch θ₂² with momentum, beside plain descent at its best η."""
    eta, stretch = as_number(eta, "eta", positive=True), as_count(stretch, "stretch")
    if not 0 <= as_number(beta, "beta") < 1:
        raise ValueError(f"beta must be at least 0 and under 1, not {beta}: moves must die away.")

    def draw(
        left: Axes, right: Axes, H: Array, start: Array, steps: int, eta: float, beta: float
    ) -> Readout:
        stretch, remembered = H[1, 1] / 2, np.zeros(2)

        def fading_sum(theta: Array) -> Array:
            # Momentum is plain descent along a weighted sum of all the gradients so far.
            remembered[:] = beta * remembered + H @ theta
            return remembered

        plain = descend(H.dot, start, [1 / (1 + stretch)] * steps).path
        plain_J = plain**2 @ [1, stretch]
        left.plot(*plain.T, color=style.GREEN, lw=1, zorder=3, label="plain descent at its best η")
        right.plot(plain_J.clip(1e-30), color=style.GREEN, linewidth=2)
        J = _show_path(left, right, H, descend(fading_sum, start, [eta] * steps).path, "momentum")
        # Along an axis of curvature c the error is a sum of powers of the roots of this quadratic.
        # An axis on which the path starts with no error never has one, so it does not count.
        curvatures = H.diagonal()[start != 0] if start.any() else H.diagonal()
        factor = max(abs(np.roots([1, c * eta - 1 - beta, beta])).max() for c in curvatures)
        plain_factor = (stretch - 1) / (stretch + 1)
        readout = Readout(
            "J after step {steps}: {J:.2g} (plain: {plain_J:.2g}).   "
            "Long-run factor: {factor:.2f} (plain: {plain_factor:.2f}).",
            steps=len(J) - 1,
            J=J[-1],
            plain_J=plain_J[-1],
            factor=factor,
            plain_factor=plain_factor,
        )
        swings = 2 * eta > (1 - math.sqrt(beta)) ** 2  # the roots for θ₁ are complex
        if eta * stretch > 1 + beta - 1e-9:
            lesson = "The error in θ₂ does not shrink: η must be below (1 + β)/k = {limit:.3g}."
            readout.warn(lesson if start[1] else _ON_AXIS, limit=(1 + beta) / stretch)
        elif swings and math.sqrt(beta) > plain_factor:
            readout.warn(
                "Too much momentum: in the long run the path oscillates, and converges slowly."
            )
        return readout

    return _in_a_bowl(
        draw,
        {
            "eta": slider("η", eta, 0.002, 0.1, 0.002),
            "beta": slider("β", beta, 0, 0.95, 0.05, name="momentum β"),
            "stretch": slider("k", stretch, 2, 50, 1, name="stretch k"),
        },
        "Left: the paths of plain descent, which zigzags along a narrow valley, and of descent "
        "with momentum. Right: J after each step of both methods, on a log scale.",
        steps,
        ticks=[1e-12, 1e-8, 1e-4, 1],
    )


def descent_regression(
    eta: float = 0.05, batch_size: int = 50, epochs: int = 8, *, seed: int = 0
) -> Explorer:
    """Fit a line to 500 points by descent. "New draws" reshuffles them, and they stay the same."""
    n, source = 500, np.random.default_rng(10)
    X = np.column_stack([np.ones(n), source.uniform(-1, 2, n)])
    y = X @ [1, 2] + source.standard_normal(n)
    best, H = np.linalg.lstsq(X, y)[0], 2 * X.T @ X / n
    passes = slider("epochs", as_count(epochs, "epochs"), 1, 10, 1)
    usual_start = np.array([-2.5, 2.5])
    usual_excess = (usual_start - best) @ H @ (usual_start - best) / 2
    largest_stable_eta = 2 / np.linalg.eigvalsh(H).max()

    def gradient(theta: Array, X: Array, y: Array) -> Array:
        return (X @ theta - y) @ X * (2 / len(y))

    @lru_cache(maxsize=16)
    def longest_path(seed: int, eta: float, batch_size: int, *start: float) -> Array:
        etas, rng = [eta] * passes.max, np.random.default_rng(seed)
        return descend(gradient, np.array(start), etas, (X, y), batch_size, rng).path

    def frame(left: Axes, right: Axes) -> None:
        _contours(left, best, H, 0.3 * np.arange(1, 11) ** 2)
        left.set(xlim=(-3, 3.5), ylim=(0, 4.5), aspect="equal")
        left.set(xlabel="intercept θ₀", ylabel="slope θ₁")
        right.set(yscale="log", xlim=(0, passes.max), ylim=(1e-6, 100))
        right.set(yticks=[1e-6, 1e-4, 1e-2, 1, 100], xlabel="epochs", ylabel="J above its minimum")

    def draw(
        left: Axes,
        right: Axes,
        rng: np.random.Generator,
        eta: float,
        batch_size: int,
        epochs: int,
        start0: float,
        start1: float,
    ) -> Readout:
        per_epoch = math.ceil(n / batch_size)
        path = longest_path(first_seed(rng), eta, batch_size, start0, start1)
        path, status = judge_path(path[: epochs * per_epoch + 1], noisy=n > batch_size)
        excess = ((path - best) @ H * (path - best)).sum(axis=1) / 2
        t = thinned(len(path), 400)
        t = t[excess[t] < _FAR**2]
        look = _PATH if len(path) <= 60 else _PATH | {"marker": "", "linewidth": 1.1}
        left.plot(*path[t].T, **look, label="path")
        left.plot(*best, **_MINIMUM, zorder=7, label="least squares")
        left.plot(*path[-1].clip(-_FAR, _FAR), **style.CURRENT, label="last step")
        right.plot(t / per_epoch, excess[t], **look)
        readout = Readout("Steps: {steps:,}.   ", steps=len(path) - 1)
        if status != "diverged" and excess[-1] <= excess[0]:
            readout.add("θ = ({theta[0]:z.2f}, {theta[1]:z.2f}).   ", theta=path[-1])
            readout.add("Least squares: ({best[0]:.2f}, {best[1]:.2f}).   ", best=best)
        elif status == "diverged" or eta > largest_stable_eta or excess[-1] > usual_excess:
            readout.warn("The run does not converge: η is too large for this batch size.")
        else:  # from a start near the minimum, noise alone makes a run with a good η end higher
            readout.warn("Noise in the batches has moved the run further from the minimum.")
        readout.add("J above its minimum: {excess:.2g}.", excess=excess[-1])
        return readout

    return Explorer(
        draw,
        {
            "eta": log_slider("η", eta, 0.001, 1.0),
            "batch_size": log_slider("B", batch_size, 1, n),
            "epochs": passes,
            "start0": slider("start θ₀", float(usual_start[0]), -2.9, 3.4, 0.1),
            "start1": slider("start θ₁", float(usual_start[1]), 0.1, 4.4, 0.1),
        },
        "Left: the path of mini-batch descent over the contours of the empirical risk. Right: "
        "J above its minimum. With small batches, it stops falling at the noise floor.",
        frame=frame,
        panels=2,
        seed=seed,
        play="epochs",
        drag=("start0", "start1"),
    )


def _in_a_bowl(
    draw_paths: Function, controls: dict[str, Any], about: str, steps: int, ticks: list[float]
) -> Explorer:
    """Add the bowl, whose Hessian is H, and the sliders for the length and the start of a path."""
    controls["steps"] = slider("steps", as_count(steps, "steps"), 1, max(steps, 2), 1)
    controls["start1"] = slider("start θ₁", -4.0, -4.5, 4.5, 0.1)
    controls["start2"] = slider("start θ₂", 1.5, -2.9, 2.9, 0.1)

    def frame(left: Axes, right: Axes) -> None:
        left.set(xlim=(-4.6, 4.6), ylim=(-3, 3), aspect="equal", xlabel="θ₁", ylabel="θ₂")
        right.set(xlim=(0, steps), xlabel="step t", ylabel="J")
        log_axis(right, "y", ticks, (ticks[0], 1e3))

    def draw(
        left: Axes, right: Axes, stretch: int, start1: float, start2: float, **rest: Any
    ) -> Any:
        # Without a slider's rounding error, 0 is exactly on an axis.
        H, start = np.diag([2.0, 2.0 * stretch]), np.round([start1, start2], 12)
        # The fifth contour goes through the usual start.
        _contours(left, np.zeros(2), H, np.arange(1, 8) ** 2 * (4**2 + stretch * 1.5**2) / 25)
        readout = draw_paths(left, right, H, start, **rest)
        left.plot(0, 0, **_MINIMUM, zorder=7, label="minimum")
        readout.lesson = readout.lesson if start.any() else _AT_MINIMUM
        return readout

    drag = "start1", "start2"
    return Explorer(
        draw, controls, about, frame=frame, panels=2, seed=None, play="steps", drag=drag
    )


def _show_path(left: Axes, right: Axes, H: Array, path: Array, label: str) -> Array:
    """Draw a path in the bowl and J along it, and return J."""
    J = path**2 @ H.diagonal() / 2
    left.plot(*path[abs(path).max(axis=1) < _FAR].T, **_PATH, label=label)
    right.plot(J.clip(1e-30, 1e30), **_PATH)
    return J


def thinned(length: int, most: int) -> Array:
    """Return about `most` indices of a path: the early steps, which are long, then a spread."""
    spread = np.linspace(0, length - 1, most).round().astype(int)
    return np.union1d(np.arange(min(length, most // 4)), spread)


def _contours(ax: Axes, centre: Array, H: Array, levels: Array) -> None:
    """Draw the level curves of a quadratic with Hessian H, as one line."""
    angle = np.append(np.linspace(0, 2 * np.pi, 100), np.nan)
    ellipse = np.linalg.cholesky(2 * np.linalg.inv(H)) @ [np.cos(angle), np.sin(angle)]
    curves = np.hstack([math.sqrt(level) * ellipse for level in levels]) + centre[:, None]
    ax.plot(*curves, color=style.GREY, linewidth=1, zorder=1, label="contours of J")
