"""Call a user's gradient of ln f on many points, and check it against the log density."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import chains
from .arguments import HUGE, Array, Function
from .distributions import as_distribution, is_distribution
from .functions import UserFunction, nan_outside_domain
from .messages import describe_point, warn

_MOST_POINTS, _MOST_COORDINATES = 4, 200  # at which finite differences are taken


def as_gradient(gradient: Function, x: Array) -> Function:
    """Return the gradient as a function of many points (rows). Outside its domain it is NaN."""
    function = _in_a_trajectory(gradient, "gradient", x.shape[1:], np.nan)
    try:
        with np.errstate(all="ignore"):
            finite = _is_finite(function(x))
    except ValueError as error:
        raise ValueError(f"{error} {chains.ROWS}" if x.ndim == 1 else str(error)) from None
    if not finite.all():
        raise ValueError(
            f"gradient is not finite at the start {describe_point(x[finite.argmin()])}. "
            "Start every chain inside the support, and check the formula."
        )
    return function


def as_chains(
    log_density: Any, gradient: Function, starts: ArrayLike
) -> tuple[Function, Function, Array]:
    """Return ln f (-inf wherever it is not a finite number), its gradient, and the starts."""
    _, x = chains.as_chains(log_density, starts)
    if is_distribution(log_density):
        log_density = as_distribution(log_density).logpdf
    function = _in_a_trajectory(log_density, "The target", (), -np.inf)

    def log_f(points: Array) -> Array:
        values = function(points)
        return np.where(values < np.inf, values, -np.inf)

    return log_f, as_gradient(gradient, x), x


def _in_a_trajectory(given: Function, name: str, shape: tuple[int, ...], fill: float) -> Function:
    """Wrap a function that may be led anywhere. It is not asked about a point that overflowed."""
    function = UserFunction(
        nan_outside_domain(given) if callable(given) else given, name, shape=shape
    )

    def at_rows(x: Array) -> Array:
        if np.vdot(x, x) < HUGE**2:
            return function.in_a_loop(x)
        values, finite = np.full((len(x), *shape), fill), _is_finite(x)
        if finite.any():
            values[finite] = function.in_a_loop(x[finite])
        return values

    return at_rows


def near(x: Array, step: Array) -> Array:
    """Return points about a step from the starts. At a mode, even a wrong gradient is often 0."""
    x = x[np.arange(_MOST_POINTS) % len(x)]
    return x + step * np.random.default_rng(0).standard_normal(x.shape)


def visited(samples: Array) -> Array:
    """Return a few states of the chains, those with the least and the greatest sum among them."""
    states = samples.reshape(-1, *samples.shape[2:])
    order = states.reshape(len(states), -1).sum(axis=1).argsort()
    return states[order[np.linspace(0, len(order) - 1, _MOST_POINTS).astype(int)]]


@np.errstate(all="ignore")
def check_gradient(log_f: Function, gradient: Function, points: Array, step: Array) -> bool:
    """Compare the gradient with finite differences. If they disagree, warn and return False."""
    d = points[0].size
    chosen = np.unique(np.linspace(0, d - 1, _MOST_COORDINATES).round().astype(int))
    h = 1e-3 * np.broadcast_to(step, d)[chosen]
    shifts = np.where(chosen[:, None] == np.arange(d), h[:, None], 0)
    shifts = shifts.reshape(len(chosen), *points.shape[1:])
    for point, height, claimed in zip(points, log_f(points), gradient(points), strict=True):
        forward = (log_f(point + shifts) - height) / h
        backward = (height - log_f(point - shifts)) / h
        slope, given = (forward + backward) / 2, np.ravel(claimed)[chosen]
        # The two one-sided slopes differ by the curvature, or at a corner by much more.
        doubt = abs(forward - backward) + 1e-3 * abs(slope) + 1e-13 * (1 + abs(height)) / h
        if (wrong := np.isfinite(slope) & ~(abs(given - slope) <= doubt)).any():
            # If ln f has few digits, as in float32, a wider difference gives quite another slope.
            wide = (log_f(point + 100 * shifts) - log_f(point - 100 * shifts)) / (200 * h)
            wrong &= ~np.isfinite(wide) | ~(abs(wide - slope) > 0.2 * abs(given - slope))
            # The two may agree by chance, so in float32 allow for the wider one's rounding too.
            wrong &= (np.float32(height) != height) | ~(abs(given - wide) < 3e-9 * abs(height) / h)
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
    if not np.vdot(y, y) < HUGE**2 and not (finite := _is_finite(y)).all():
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
    late = samples[:, max(samples.shape[1] // 2 - 1, samples.shape[1] - 2000) :]
    moves = (np.diff(late, axis=1) / epsilon).reshape(-1, samples[0, 0].size)[-2000:]
    # Take the direction of the longest moves, and allow for what noise alone would give there.
    count, d = moves.shape
    ratio = np.linalg.norm(moves.clip(-HUGE, HUGE), 2) / count**0.5
    if ratio > 1.25 * (1 + (d**0.5 + 3) / count**0.5):
        warn(
            f"In some direction the moves are {ratio:.3g} times as long as their noise, so the "
            "draws are far too spread out, or are growing without limit. Use a step that is less "
            "than the target's smallest standard deviation. If the chains are still approaching "
            "the mode, use more warm-up."
        )


def _is_finite(x: Array) -> Array:
    """Tell for each row whether its numbers are small enough to be squared."""
    return np.asarray((abs(x) < HUGE).reshape(len(x), -1).all(axis=1))
