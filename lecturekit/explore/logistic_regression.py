"""Explorers for lecture 11, logistic regression. θ is for standardised features throughout."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.special import logit

from ..core.gradient_descent import descend
from ..core.logistic_regression import cross_entropy, fit_logistic, mean_gradient
from ..data import load_penguins
from ..safeguards.arguments import Array, as_count, as_number
from . import style
from .gradient_descent import thinned
from .parts import Explorer, Readout, choice, log_slider, slider
from .parts.plots import mark, seed_from

_REACH = 10.0  # of the sliders for θ
_ZEROS: style.Role = {"color": style.ORANGE, "linestyle": "", "marker": "o", "ms": 4.5, "mew": 0}
_ONES: style.Role = {"color": style.BLUE, "linestyle": "", "marker": "^", "ms": 5.5, "mew": 0}
_PIVOT: style.Role = style.ESTIMATE | {"marker": "o", "ms": 11, "mew": 2.4, "mfc": "white"}


def logistic_boundary(theta0: float = 0.0, theta1: float = 1.0, theta2: float = 0.0) -> Explorer:
    """Set the parameters by hand, to tell male penguins from female.

    Drag the ring on the boundary to slide it. Drag anywhere else to turn it about the ring.
    """
    birds = Birds("sex", "female", "male")
    least, multiples = birds.loss(birds.fit(0)), np.linspace(0, 2, 41) ** 2

    def frame(left: Axes, right: Axes) -> None:
        birds.frame(left)
        right.axhline(least, **style.EXACT, label="smallest possible J")
        right.set(xlim=(0, 4), ylim=(0, 2), xlabel="c", ylabel="mean loss J(cθ)")

    def draw(left: Axes, right: Axes, theta0: float, theta1: float, theta2: float) -> Readout:
        theta = np.array([theta0, theta1, theta2])
        birds.boundary(left, theta)
        left.plot(*(birds.mean + birds.sd * _pivot(theta)), **_PIVOT)
        J = birds.loss(theta)
        right.plot(multiples, birds.loss(np.outer(multiples, theta)), color=style.BLUE)
        mark(right, 1, min(J, 2), "your θ")
        readout = Readout("J = {J:.4f}.   Minimum: {least:.4f}.", J=J, least=least)
        if math.log(2) + 1e-9 < J:
            readout.warn(
                "This is worse than θ = 0, which gives every bird p = 1/2 and has J = 0.6931."
            )
        return birds.with_score(readout, theta)

    return Explorer(
        draw,
        {
            "theta0": slider("θ₀", theta0, -_REACH, _REACH, 0.1, name="intercept θ₀"),
            "theta1": slider("θ₁", theta1, -_REACH, _REACH, 0.1, name="bill depth coefficient θ₁"),
            "theta2": slider("θ₂", theta2, -_REACH, _REACH, 0.1, name="body mass coefficient θ₂"),
        },
        "Left: penguins by bill depth and body mass, with a straight boundary between the sexes. "
        "Right: the mean loss when all three parameters are multiplied by c.",
        frame=frame,
        panels=2,
        seed=None,
        drag=birds.drag_boundary,
    )


def logistic_sgd(
    eta: float = 1.0,
    batch_size: int = 10,
    epochs: int = 10,
    *,
    schedule: str = "constant",
    seed: int = 0,
) -> Explorer:
    """Learn the penguins' sex by descent from θ = 0, with a "constant" or "decaying" step size."""
    birds = Birds("sex", "female", "male")
    best, n = birds.fit(0), len(birds.y)
    least, passes = birds.loss(best), slider("epochs", as_count(epochs, "epochs"), 1, 15, 1)

    @lru_cache(maxsize=64)
    def longest_path(seed: int, eta: float, batch_size: int, schedule: str) -> Array:
        etas = eta / (1 + np.arange(passes.max) * (schedule == "decaying"))
        data, rng = (birds.X, birds.y), np.random.default_rng(seed)
        return descend(mean_gradient, np.zeros(3), etas, data, batch_size, rng).path

    def frame(left: Axes, right: Axes) -> None:
        birds.frame(left)
        left.plot(*birds.line(best, 0), **style.EXACT, label="best boundary")
        right.set(yscale="log", xlim=(0, passes.max), ylim=(1e-5, 10), yticks=[1e-4, 1e-2, 1])
        right.locator_params("x", integer=True, nbins=5)
        right.set(xlabel="epochs", ylabel="J above its minimum")

    def draw(
        left: Axes,
        right: Axes,
        rng: np.random.Generator,
        eta: float,
        batch_size: int,
        epochs: int,
        schedule: str,
    ) -> Readout:
        per_epoch = math.ceil(n / batch_size)
        path = longest_path(seed_from(rng), eta, batch_size, schedule)[: epochs * per_epoch + 1]
        t = thinned(len(path), 100)
        J = birds.loss(path[t])
        birds.boundary(left, path[-1])
        right.plot(t / per_epoch, J - least, color=style.PURPLE, linewidth=1.5)
        readout = Readout("Steps: {steps:,}.   ", steps=len(path) - 1)
        readout.add("J = {J:.4f}.   Minimum: {least:.4f}.", J=J[-1], least=least)
        if J[-1] > J[0]:
            readout.warn("The run ends higher than it began: η is too large for this batch size.")
        return birds.with_score(readout, path[-1])

    return Explorer(
        draw,
        {
            "eta": log_slider("η", eta, 0.01, 30.0),
            "batch_size": log_slider("B", batch_size, 1, n),
            "epochs": passes,
            "schedule": choice("step size", schedule, ["constant", "decaying"]),
        },
        "Left: the penguins, the boundary that descent has reached, and the best boundary. "
        "Right: the mean loss above its minimum, against the number of epochs.",
        frame=frame,
        panels=2,
        seed=seed,
        play="epochs",
    )


def logistic_separation(l2: float = 1.0, *, classes: str = "species") -> Explorer:
    """Weaken the penalty on separated classes ("species") or on overlapping ones ("sex")."""
    penalty = log_slider("λ", as_number(l2, "l2", positive=True), 1e-6, 100.0, name="penalty λ")
    problems = {
        "species": Birds("species", "Adelie", "Gentoo"),
        "sex": Birds("sex", "female", "male"),
    }
    menu = choice("classes", classes, problems)
    l2s = np.geomspace(penalty.options[0][1], penalty.options[-1][1], 25)
    lengths = {
        name: [np.linalg.norm(birds.fit(l2)[1:]) for l2 in l2s] for name, birds in problems.items()
    }

    def frame(left: Axes, right: Axes) -> None:
        problems["sex"].frame(left, points=False)
        right.set(xscale="log", xlim=l2s[[0, -1]], ylim=(0, 1.1 * max(lengths["species"])))
        right.set(xlabel="penalty λ", ylabel="length of (θ₁, θ₂)")
        right.plot(l2s, lengths["species"], color=style.GREEN, label="species")
        right.plot(l2s, lengths["sex"], "-.", color=style.GREY, label="sex")

    def draw(left: Axes, right: Axes, l2: float, classes: str) -> Readout:
        birds = problems[classes]
        theta = birds.fit(l2)
        length = np.linalg.norm(theta[1:])
        birds.points(left)
        birds.boundary(left, theta)
        mark(right, l2, length, "this fit")
        readout = Readout("Length: {length:.2f}.   ", length=length)
        readout.add("J without the penalty: {J:.2g}.", J=birds.loss(theta))
        if classes == "species" and l2 < 1e-3:
            readout.warn("Only the penalty keeps θ finite. With λ = 0, θ would grow without limit.")
        return birds.with_score(readout, theta)

    return Explorer(
        draw,
        {"l2": penalty, "classes": menu},
        "Left: two classes of penguin and the penalised boundary. Right: the length of the "
        "coefficients against the penalty. It stays bounded only if the classes overlap.",
        frame=frame,
        panels=2,
        seed=None,
    )


def _pivot(theta: Array) -> Array:
    """Return the point of the boundary that is nearest to the mean of the standardised data."""
    return -theta[0] * theta[1:] / (theta[1:] @ theta[1:] or np.nan)


def standardised(features: Array) -> Array:
    """Return a column of ones, and then each feature with mean 0 and standard deviation 1."""
    return np.c_[np.ones(len(features)), (features - features.mean(axis=0)) / features.std(axis=0)]


class Birds:
    """Two classes of penguin, and the panel that shows them by bill depth and body mass."""

    def __init__(self, field: str, zero: str, one: str) -> None:
        penguins = load_penguins()
        penguins = penguins[np.isin(penguins[field], [zero, one])]
        self.names = zero.replace("Adelie", "Adélie"), one
        self.y = (penguins[field] == one).astype(float)
        self.raw = np.column_stack([penguins["bill_depth_mm"], penguins["body_mass_g"]])
        self.mean, self.sd = self.raw.mean(axis=0), self.raw.std(axis=0)
        self.X = standardised(self.raw)

    def fit(self, l2: float) -> Array:
        fit = fit_logistic(self.X[:, 1:], self.y, l2=l2)
        return np.append(fit.intercept, fit.coef)

    def loss(self, theta: Array) -> Any:
        """Return the mean loss of one θ, or of each row of them."""
        return cross_entropy(theta @ self.X.T, self.y).mean(axis=-1)

    def with_score(self, readout: Readout, theta: Array) -> Readout:
        correct = np.sum((self.X @ theta > 0) == self.y)
        readout.add("   Correct: {correct} of {n}.", correct=correct, n=len(self.y))
        return readout

    def frame(self, ax: Axes, *, points: bool = True) -> None:
        ax.set(xlim=(12.5, 22), ylim=(2500, 6500), xlabel="bill depth (mm)", ylabel="body mass (g)")
        if points:
            self.points(ax)

    def points(self, ax: Axes) -> None:
        for label, look in enumerate((_ZEROS, _ONES)):
            ax.plot(*self.raw[self.y == label].T, **look, label=self.names[label])

    def line(self, theta: Array, score: float) -> Array:
        """Return the ends of the line where the score is `score`, and a gap, in mm and g."""
        length = np.linalg.norm(theta[1:])
        if length < 1e-9:
            return np.full((2, 3), np.nan)
        across, along = theta[1:] / length, np.array([-theta[2], theta[1]]) / length
        ends = across * (score - theta[0]) / length + np.outer([-6, 6, np.nan], along)
        return (self.mean + self.sd * ends).T

    def drag_boundary(self, start: Any, now: Any, **settings: float) -> dict[str, float]:
        """Slide the boundary by its pivot, or turn it about that.

        (θ₁, θ₂) keeps its length, unless θ would leave the sliders' range. All of θ is then scaled
        down, which leaves the boundary where it is.
        """
        theta = np.array(list(settings.values()))
        start, now = (np.array([start, now]) - self.mean) / self.sd
        pivot = _pivot(theta)
        if np.isnan(pivot).any():  # θ₁ = θ₂ = 0, so there is no boundary
            return {}
        if np.linalg.norm(start - pivot) < 0.5:
            slopes, pivot = theta[1:], now
        else:
            turn = math.atan2(*(now - pivot)[::-1]) - math.atan2(*(start - pivot)[::-1])
            c, s = math.cos(turn), math.sin(turn)
            slopes = np.array([[c, -s], [s, c]]) @ theta[1:]
        moved = np.append(-slopes @ pivot, slopes)
        return dict(zip(settings, moved / max(1, abs(moved).max() / _REACH), strict=True))

    def boundary(self, ax: Axes, theta: Array) -> None:
        ax.plot(*self.line(theta, 0), **style.ESTIMATE, label="p = 0.5")
        sides = np.hstack([self.line(theta, logit(p)) for p in (0.1, 0.9)])
        ax.plot(*sides, "--", color=style.PURPLE, linewidth=1.4, label="p = 0.1, 0.9")
