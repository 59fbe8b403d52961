"""Call a user's gradient of ln f on many points, and check it against the log density."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import chains
from .arguments import HUGE, Array, Function
from .distributions import is_distribution
from .functions import UNSUITED, nan_outside_domain
from .messages import describe_point, warn
from .targets import as_target

HAMILTONIAN_ADVICE = "try a larger step, or more leapfrog_steps."
LANGEVIN_ADVICE = ""  # it accepts every move, so its acceptance rate says nothing

_RECHECK = 50  # calls on a whole array, after which one of the points is also tried alone
_MOST_POINTS, _MOST_COORDINATES = 4, 200  # at which finite differences are taken


class Gradient:
    """Gives the gradient at each point (row) of an array: what the function gives that point alone.

    A function for one point often returns the right shape for an array too, with wrong values.
    So it gets whole arrays only for as long as its replies agree with those for single points.
    Outside its domain the gradient is NaN.
    """

    def __init__(self, function: Function, starts: Array) -> None:
        if not callable(function):
            raise TypeError(f"gradient must be a function, such as lambda x: -x, not {function!r}.")
        self._function, self._calls = nan_outside_domain(function), 0
        self._shape = starts.shape[1:]
        # The probes differ from each other, and are not as many as the coordinates.
        count = 5 if self._shape == (3,) else 3
        noise = np.random.default_rng(0).uniform(-1e-3, 1e-3, (count, *self._shape))
        probes = starts[0] + noise * np.where(starts[0], starts[0], 1)
        with np.errstate(all="ignore"):
            together = self._on_array(probes)
            try:
                alone = self._one_by_one(probes)
            except Exception:
                if together is None or self._on_array(probes[:1]) is None:
                    raise
                self._takes_points, self._takes_arrays = False, True
            else:
                self._takes_points = True
                self._takes_arrays = together is not None and _agree(together, alone)
        if not (finite := _is_finite(self(starts))).all():
            raise ValueError(
                f"gradient is not finite at the start {describe_point(starts[finite.argmin()])}. "
                "Start every chain inside the support, and check the formula."
            )

    def __call__(self, x: Array) -> Array:
        self._calls += 1
        with np.errstate(all="ignore"):
            if not np.isfinite(x).all():  # a trajectory has overflowed: the function is not asked
                values, finite = np.full(x.shape, np.nan), _is_finite(x)
                if finite.any():
                    values[finite] = self(x[finite])
                return values
            together = self._on_array(x) if self._takes_arrays else None
            if together is not None and self._is_confirmed(x, together):
                return together
            return self._one_by_one(x)

    def _is_confirmed(self, x: Array, together: Array) -> bool:
        # With as many points as coordinates, A @ x has the right shape, so check early as well.
        rounds, rest = divmod(self._calls, _RECHECK)
        if self._takes_points and (rest == 0 or rounds == 0):
            i = (rounds + rest) % len(x)
            self._takes_arrays = _agree(together[i], self._one_by_one(x[[i]])[0])
        return self._takes_arrays

    def _on_array(self, x: Array) -> Array | None:
        with suppress(*UNSUITED):
            values = np.array(self._function(x.copy()), dtype=float)
            if values.shape == x.shape:
                return values
        return None

    def _one_by_one(self, x: Array) -> Array:
        values = np.empty(x.shape)
        for i, point in enumerate(x):
            value = np.asarray(self._function(point.copy()))
            if value.dtype.kind not in "biuf":
                raise TypeError(f"gradient must return real numbers, not {value.tolist()!r:.60}.")
            if value.size != point.size and not (value.shape == () and np.isnan(value)):
                advice = "Outside the support, return np.nan." if self._calls else chains.ROWS
                raise ValueError(
                    f"gradient gave shape {value.shape} at {describe_point(point)}. It must return "
                    f"one derivative for each coordinate. {advice}"
                )
            values[i] = value.reshape(self._shape) if value.size == point.size else np.nan
        return values


def as_chains(
    log_density: Any, gradient: Function, starts: ArrayLike
) -> tuple[Function, Gradient, Array]:
    """Return ln f (-inf wherever it is not a finite number), its gradient, and the starts."""
    _, x = chains.as_chains(log_density, starts)
    if not is_distribution(log_density):
        log_density = nan_outside_domain(log_density)
    f = as_target(log_density, log=True)

    def log_f(points: Array) -> Array:
        values = np.full(len(points), -np.inf)
        if (inside := _is_finite(points)).any():
            with np.errstate(all="ignore"):
                values[inside] = f.unchecked_logpdf(points[inside])
        return np.where(np.isfinite(values), values, -np.inf)

    return log_f, Gradient(gradient, x), x


def near(x: Array, step: Array) -> Array:
    """Return points about a step from the starts. At a mode, even a wrong gradient is often 0."""
    x = x[np.arange(_MOST_POINTS) % len(x)]
    return x + step * np.random.default_rng(0).standard_normal(x.shape)


def visited(samples: Array) -> Array:
    """Return a few states of the chains, those with the least and the greatest sum among them."""
    states = samples.reshape(-1, *samples.shape[2:])
    order = states.reshape(len(states), -1).sum(axis=1).argsort()
    return states[order[np.linspace(0, len(order) - 1, _MOST_POINTS).astype(int)]]


def check_gradient(log_f: Function, gradient: Function, points: Array, step: Array) -> bool:
    """Compare the gradient with finite differences. If they disagree, warn and return False."""
    d = points[0].size
    chosen = np.unique(np.linspace(0, d - 1, _MOST_COORDINATES).round().astype(int))
    h = 1e-3 * np.broadcast_to(step, d)[chosen]
    shifts = np.zeros((len(chosen), d))
    shifts[np.arange(len(chosen)), chosen] = h
    shifts = shifts.reshape(len(chosen), *points.shape[1:])
    for point, height, claimed in zip(points, log_f(points), gradient(points), strict=True):
        with np.errstate(all="ignore"):
            forward = (log_f(point + shifts) - height) / h
            backward = (height - log_f(point - shifts)) / h
            slope, given = (forward + backward) / 2, np.ravel(claimed)[chosen]
            # The two one-sided slopes differ by the curvature, or at a corner by much more.
            doubt = abs(forward - backward) + 1e-3 * abs(slope) + 1e-13 * (1 + abs(height)) / h
            wrong = np.isfinite(slope) & ~(abs(given - slope) <= doubt)
        if wrong.any():
            i = wrong.argmax()
            which = f"coordinate {chosen[i]} of " if points.ndim > 1 else ""
            hint = "Check its formula."
            if np.isclose(given[i], -slope[i], rtol=0.01, atol=0):
                hint = "Its sign is wrong: give the gradient of ln f, and not of the energy -ln f."
            warn(
                f"The gradient disagrees with the log density: at {describe_point(point)}, {which}"
                f"the gradient is {given[i]:.5g}, but finite differences give {slope[i]:.5g}. "
                f"{hint} With a wrong gradient, fewer trajectories are accepted."
            )
            return False
    return True


def warn_of_divergences(count: int, total: int) -> None:
    """Warn if any trajectory diverged."""
    if count:
        warn(
            f"{count:,} of {total:,} trajectories diverged. The chains may be missing a part of "
            "the target, which would bias the estimates. Try a smaller step, or reparameterise "
            "the model so that its scale is similar everywhere. A trajectory that ends outside "
            "the support also counts as divergent. To avoid that, transform a bounded parameter, "
            "for example by its logarithm."
        )


def require_finite_move(x: Array, y: Array) -> None:
    """Stop a Langevin chain that cannot go on. Without a Metropolis test it cannot go back."""
    if not (finite := _is_finite(y)).all():
        raise ValueError(
            f"A chain overflowed or left the support, after {describe_point(x[finite.argmin()])}. "
            "Use a smaller step, and check that the gradient is that of ln f, and not of -ln f. "
            "For a bounded target use lk.hamiltonian, which rejects such moves."
        )


def warn_if_overshooting(samples: Array, epsilon: Array) -> None:
    """Warn if the moves of Langevin chains are much longer than their noise.

    Such chains jump back and forth across the mode, so their means agree and R-hat looks good.
    On a normal target, the ratio of the lengths is also that of the standard deviations.
    """
    moves = np.diff(samples[:, samples.shape[1] // 2 - 1 :], axis=1) / epsilon
    ratio = np.sqrt(np.mean(moves.clip(-1e100, 1e100) ** 2, axis=(0, 1))).max()
    if ratio > 2.5:
        warn(
            f"The moves are {ratio:.3g} times as long as their noise, so the draws are far too "
            "spread out, or are growing without limit. Use a step that is less than the target's "
            "smallest standard deviation. If the chains are still approaching the mode, use more "
            "warm-up."
        )


def _is_finite(x: Array) -> Array:
    """Tell for each row whether its numbers are small enough to be squared."""
    return np.asarray((abs(x) < HUGE).reshape(len(x), -1).all(axis=1))


def _agree(a: Array, b: Array) -> bool:
    size = abs(b[np.isfinite(b)]).max(initial=0) if np.ndim(b) else 0
    return bool(np.allclose(a, b, rtol=1e-9, atol=1e-12 * size, equal_nan=True))
