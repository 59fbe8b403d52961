"""Explorers for lecture 4, normal draws. In all of them N counts pairs of uniforms."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ..core.box_muller import box_muller_step, lower_factor, multivariate_normal_step, polar_step
from ..safeguards.arguments import Array, as_between, as_count, as_number
from . import style
from .parts import Explorer, Readout, choice, log_slider, slider
from .parts.plots import enlarged, first_seed

_MOST_POINTS = 2000  # more would merge into a blot
_SIDE = 0.2  # of the patch
_ANGLES = np.linspace(0, 2 * np.pi, 241)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])

_POINTS: style.Role = style.ACCEPTED | {"markersize": 2.6}
_FOLLOWED: style.Role = style.CURRENT | {"markersize": 3.2, "mew": 0}
_OUTLINE: style.Role = {"color": style.BLACK, "linewidth": 1.6, "zorder": 5}


def normal_patch(u1: float = 0.5, u2: float = 0.1, n: int = 1000, *, seed: int = 0) -> Explorer:
    """Map n points from the unit square to the plane, and follow a patch centred at (u1, u2)."""
    half = _SIDE / 2
    u1, u2 = as_between(u1, "u1", half, 1 - half), as_between(u2, "u2", half, 1 - half)

    def frame(square: Axes, plane: Axes) -> None:
        square.set(xlim=(0, 1), ylim=(0, 1), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
        square.set(xlabel="u₁", ylabel="u₂", box_aspect=1)
        _frame_plane(plane, 3.5)

    def draw(
        square: Axes, plane: Axes, rng: np.random.Generator, u1: float, u2: float, n: int
    ) -> Readout:
        u = rng.random((n, 2))
        inside = (abs(u[:, 0] - u1) < half) & (abs(u[:, 1] - u2) < half)
        low, high = round(u1 - half, 12), u1 + half
        side = np.linspace(u2 - half, u2 + half, 20)
        edge = np.column_stack([[low] * 20 + [high] * 20 + [low], [*side, *side[::-1], side[0]]])
        images = box_muller_step(u), box_muller_step(edge)
        for ax, (points, outline) in ((square, (u, edge)), (plane, images)):
            ax.plot(*points[~inside].T, **(_POINTS | enlarged(n)), label="draws")
            ax.plot(*points[inside].T, **(_FOLLOWED | enlarged(n)), label="draws in the patch")
            ax.plot(*outline.T, **_OUTLINE, label="the patch and its image")

        count = int(inside.sum())
        readout = Readout("In the patch: {count:,} of {n:,}, ", count=count, n=n)
        readout.add("or {share:.4f}.   Theory: {theory:.4f}.", share=count / n, theory=_SIDE**2)
        if low == 0:
            readout.warn("The patch touches u₁ = 0, where the radius √(−2 ln u₁) is infinite.")
            readout.warn("So its image is unbounded.")
            return readout
        area = 2 * math.pi * _SIDE * math.log(high / low)  # a fraction of a ring, π (R² − r²)
        readout.add(
            "\nThe image has area {area:.3f}.   Density (proportion ÷ area): {density:.4f}.   "
            "Theory: {exact_density:.4f}.",
            area=area,
            density=count / n / area,
            exact_density=_SIDE**2 / area,
        )
        return readout

    return Explorer(
        draw,
        {
            "u1": slider("patch u₁", u1, half, 1 - half, 0.05),
            "u2": slider("patch u₂", u2, half, 1 - half, 0.05),
            "n": log_slider("N", n, 10, 10_000),
        },
        "Left: uniform points in the unit square, with a small square patch. Right: the same "
        "points after the Box-Muller transform, a round cloud in which the patch has become a "
        "piece of a ring.",
        frame=frame,
        panels=2,
        height=4.1,
        seed=seed,
        play="n",
        drag=("u1", "u2"),
    )


def normal_polar(
    s: float = 0.5, n: int = 1000, logarithm: str = "ln S", *, seed: int = 0
) -> Explorer:
    """Run the polar method on n points, and follow the circle on which V₁² + V₂² = s.

    `logarithm` is "ln S", which is right, or one of the mistakes ``"ln V"`` and ``"ln |V|"``.
    """
    s = as_between(s, "s", 0.01, 0.99)
    size = log_slider("N", n, 10, 100_000)
    grid = np.linspace(-4, 4, 200)
    bell = np.exp(-(grid**2) / 2) / math.sqrt(2 * math.pi)

    def frame(square: Axes, plane: Axes, bars: Axes) -> None:
        square.plot(*_CIRCLE.T, color=style.GREY, linewidth=1)
        square.set(xlim=(-1, 1), ylim=(-1, 1), xticks=[-1, 0, 1], yticks=[-1, 0, 1])
        square.set(xlabel="v₁", ylabel="v₂", box_aspect=1, title=f"Up to {_MOST_POINTS:,} points")
        _frame_plane(plane, 4)
        plane.set(title="Their images")
        bars.set(xlim=(-4, 4), ylim=(0, 0.8), xticks=plane.get_xticks(), box_aspect=1)
        bars.set(xlabel="z₁ and z₂", ylabel="density", title="All the draws")

    def run(u: Array, logarithm: str) -> tuple[Array, Array, Array]:
        v, kept, z = polar_step(u)
        if logarithm != "ln S":
            w = v[kept]
            with np.errstate(invalid="ignore", divide="ignore"):
                log = np.log(w if logarithm == "ln V" else abs(w))
                z = w * np.sqrt(-2 * log / (w[:, :1] ** 2 + w[:, 1:] ** 2))
        return v, kept, z

    @lru_cache(maxsize=1)
    def longest_run(seed: int, logarithm: str) -> tuple[Array, Array, Array]:
        return run(np.random.default_rng(seed).random((size.options[-1][1], 2)), logarithm)

    def draw(
        square: Axes,
        plane: Axes,
        bars: Axes,
        rng: np.random.Generator,
        s: float,
        n: int,
        logarithm: str,
    ) -> Readout:
        v, kept, z = longest_run(first_seed(rng), logarithm)
        v, kept, z = v[:n], kept[:n], z[: kept[:n].sum()]
        v, few = v[:_MOST_POINTS], kept[:_MOST_POINTS]
        inside = (v[few] ** 2).sum(axis=1) < s
        for ax, points in ((square, v[few]), (plane, z[: few.sum()])):
            ax.plot(*points[~inside].T, **(_POINTS | enlarged(n)), label="accepted")
            ax.plot(*points[inside].T, **(_FOLLOWED | enlarged(n)), label="inside the circle")
        square.plot(*v[~few].T, **(style.REJECTED | enlarged(n)), label="rejected")
        circle = math.sqrt(s) * _CIRCLE
        square.plot(*circle.T, **_OUTLINE, label="circle S")
        plane.plot(*run((circle + 1) / 2, logarithm)[2].T, **_OUTLINE)
        style.histogram(bars, z, np.linspace(-4, 4, 33))
        bars.plot(grid, bell, **style.TARGET, label="N(0, 1)")

        draws = z[np.isfinite(z)]
        count = int(kept.sum())
        readout = Readout("Accepted {kept:,} of {n:,}: ", kept=count, n=n)
        readout.add("{rate:.4f}.   Theory: {theory:.4f}.\n", rate=count / n, theory=math.pi / 4)
        if len(draws) > 1:
            variance = draws.var(ddof=1)
            readout.add("Variance of the draws: {variance:.3f}.   Wanted: 1.   ", variance=variance)
        if logarithm == "ln S":
            readout.add(
                "The circle's radius {radius:.2f} becomes {new_radius:.2f}.",
                radius=math.sqrt(s),
                new_radius=math.sqrt(-2 * math.log(s)),
            )
        elif logarithm == "ln V":
            readout.warn(
                "{lost:,} of {draws:,} draws are NaN, because a negative V has no logarithm. "
                "The rest are all positive.",
                lost=z.size - len(draws),
                draws=z.size,
            )
        else:
            readout.warn(
                "No draw is NaN, but the draws are not normal: their true variance is 0.69."
            )
        return readout

    return Explorer(
        draw,
        {
            "s": slider("circle S", s, 0.01, 0.99, 0.01, name="squared radius of the circle S"),
            "n": size,
            "logarithm": choice("logarithm", logarithm, ["ln S", "ln V", "ln |V|"]),
        },
        "Left: points in a square, accepted inside the unit disc and rejected in the corners, "
        "with a circle whose inner points are marked. Middle: the same points and circle after the "
        "transform. Right: the histogram of their coordinates against the normal density.",
        frame=frame,
        panels=3,
        height=3.8,
        seed=seed,
        play="n",
        drag=lambda _, now, **__: {"s": now[0] ** 2 + now[1] ** 2},
    )


def normal_cloud(
    sigma1: float = 1.5,
    sigma2: float = 1.0,
    rho: float = 0.8,
    matrix: str = "L",
    *,
    n: int = 1000,
    seed: int = 0,
) -> Explorer:
    """Give n standard normal pairs the standard deviations sigma1, sigma2 and correlation rho.

    `matrix` multiplies them. It is "L", which is right, or one of the mistakes "Lᵀ" and "Σ".
    """
    sigma1 = as_number(sigma1, "sigma1", positive=True)
    sigma2 = as_number(sigma2, "sigma2", positive=True)
    rho, n = as_between(rho, "rho", -1, 1), as_count(n, least=3, width=2)
    reach = 2.5 * max(2, sigma1, sigma2)

    def frame(left: Axes, right: Axes) -> None:
        _frame_plane(left, 5)
        right.set(xlim=(-1.6 * reach, 1.6 * reach), ylim=(-reach, reach), box_aspect=1 / 1.6)
        right.set(xlabel="x₁", ylabel="x₂")
        right.locator_params(steps=[1, 2, 10])

    def draw(
        left: Axes,
        right: Axes,
        rng: np.random.Generator,
        sigma1: float,
        sigma2: float,
        rho: float,
        matrix: str,
    ) -> Readout:
        cov = np.outer([sigma1, sigma2], [sigma1, sigma2]) * [[1, rho], [rho, 1]]
        L = lower_factor(cov)
        A = {"L": L, "Lᵀ": L.T, "Σ": cov}[matrix]
        u = rng.random((n, 2))
        z, x = box_muller_step(u), multivariate_normal_step(np.zeros(2), A, u)
        followed = np.linalg.norm(z[:_MOST_POINTS] - [-1, 1.5], axis=1).argmin()
        for ax, points in ((left, z), (right, x)):
            ax.plot(*points[:_MOST_POINTS].T, **_POINTS, label="draws")
            ax.plot(*points[followed], **style.CURRENT, label="one draw")
        left.plot(*(2 * _CIRCLE.T), **style.TARGET)
        right.plot(*(2 * L @ _CIRCLE.T), **style.TARGET, label="wanted ellipse")
        wrong = not np.allclose(A @ A.T, cov, rtol=1e-9, atol=0)
        if matrix != "L":  # an empty curve keeps the legend the same while a slider moves
            sampled = 2 * A @ _CIRCLE.T if wrong else np.empty((2, 0))
            right.plot(*sampled, **style.FAULT, label="sampled ellipse")

        readout = Readout(
            matrix + " = [[{A[0][0]:z.2f}, {A[0][1]:z.2f}], [{A[1][0]:z.2f}, {A[1][1]:z.2f}]].\n"
            "Measured: {measured}.   Wanted: {wanted}.",
            A=A,
            measured=_spread(np.cov(x.T)),
            wanted=_spread(cov),
        )
        if wrong:
            product = "LᵀL" if matrix == "Lᵀ" else "Σ²"
            readout.warn(f"The covariance is {product}, not Σ:")
            readout.warn("{sampled}.", sampled=_spread(A @ A.T))
        elif abs(rho) == 1:
            readout.warn("Σ is singular: x₂ is a multiple of x₁, and the draws lie on a line.")
        elif matrix != "L":
            readout.warn(f"{matrix} works only at special settings like this.")
        return readout

    return Explorer(
        draw,
        {
            "sigma1": slider("σ₁", sigma1, 0.2, 2.0, 0.05, name="standard deviation σ₁"),
            "sigma2": slider("σ₂", sigma2, 0.2, 2.0, 0.05, name="standard deviation σ₂"),
            "rho": slider("ρ", rho, -1.0, 1.0, 0.05, name="correlation ρ"),
            "matrix": choice("matrix", matrix, ["L", "Lᵀ", "Σ"]),
        },
        "Left: a round cloud of independent normal pairs, with a circle of radius 2. Right: the "
        "same draws multiplied by a matrix, with the ellipse that they should fill.",
        frame=frame,
        panels="AABBB",
        height=3.9,
        seed=seed,
    )


def _frame_plane(ax: Axes, reach: float) -> None:
    ticks = [tick for tick in (-4, -2, 0, 2, 4) if abs(tick) <= reach]
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), xticks=ticks, yticks=ticks)
    ax.set(xlabel="z₁", ylabel="z₂", box_aspect=1)


class _Spread(NamedTuple):
    """A 2 × 2 covariance as two standard deviations and a correlation."""

    sigma1: float
    sigma2: float
    rho: float | None

    def __str__(self) -> str:
        rho = "no ρ" if self.rho is None else f"ρ = {self.rho:z.2f}"
        return f"σ₁ = {self.sigma1:.2f}, σ₂ = {self.sigma2:.2f}, {rho}"


def _spread(cov: Array) -> _Spread:
    first, second = np.sqrt(cov.diagonal())
    return _Spread(first, second, cov[0, 1] / (first * second) if first * second else None)
