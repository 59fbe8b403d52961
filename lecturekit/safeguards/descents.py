"""Check the arguments of a descent, and tell a run that diverges from one that does not."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arguments import HUGE, Array, Function, as_array, as_count, as_number, require_same_labels
from .messages import warn


def as_start(start: ArrayLike) -> Array:
    """Return the starting point as floats."""
    theta = as_array(start, "start", finite=False, booleans=True).astype(float)
    if not theta.size or not (abs(theta) < HUGE).all():
        raise ValueError(f"start must hold finite numbers under {HUGE:g}, not {start!r}.")
    return theta[()]


def as_data(data: tuple[ArrayLike, ...]) -> tuple[Array, ...]:
    """Return the data as arrays of equal length."""
    if not isinstance(data, tuple):
        raise TypeError("data must be a tuple of arrays: data=(X, y), or data=(x,) for one.")
    require_same_labels("The arrays in data", *data)
    arrays = tuple(map(_as_numbers, data))
    if len({a.shape[:1] for a in arrays}) > 1 or any(not (a.ndim and a.size) for a in arrays):
        shapes = ", ".join(str(a.shape) for a in arrays)
        raise ValueError(f"Each array in data needs one row for each point, not shapes {shapes}.")
    for i, a in enumerate(arrays):
        if a.dtype.kind == "f" and len(bad := np.argwhere(~np.isfinite(a))):
            raise ValueError(f"data[{i}] has NaN or infinity in row {bad[0, 0]}. Drop or fill it.")
    return arrays


def _as_numbers(values: ArrayLike) -> Array:
    """Return floats for a DataFrame whose columns differ in type, which NumPy makes objects."""
    array = np.asarray(values)
    with suppress(TypeError):  # the caller's own gradient may know what to do with other objects
        array = as_array(array, "data", finite=False, booleans=True)
    return array


def as_batch_size(batch_size: int | None, data: tuple[Array, ...]) -> tuple[int, int]:
    """Return the rows in a batch, and the batches in an epoch."""
    if batch_size is not None and not data:
        raise ValueError("batch_size needs rows to choose from: pass data=(X, y) as well.")
    n = len(data[0]) if data else 1
    B = n if batch_size is None else as_count(batch_size, "batch_size")
    return B, -(-n // B)


def as_step_sizes(eta: float | Callable[[int], float], epochs: int, width: int) -> Array:
    """Return a step size for each epoch, if a path of `width` numbers an epoch fits in memory."""
    epochs = as_count(epochs, "epochs", least=0, width=width)
    if callable(eta):
        return np.array([as_number(eta(k), f"eta({k})", positive=True) for k in range(epochs)])
    return np.broadcast_to(as_number(eta, "eta", positive=True), epochs)


def require_shape(
    function: Function, name: str, shape: tuple[int, ...], theta: Array, data: Any
) -> None:
    """Try a function at the start. Broadcasting would hide a wrong shape later."""
    if not callable(function):
        raise TypeError(f"{name} must be a function of theta, not {function!r}.")
    with np.errstate(all="ignore"):
        value = np.asarray(function(theta.copy(), *data))
    if value.dtype.kind not in "biuf":
        raise TypeError(f"{name} must return real numbers, not {value.tolist()!r:.60}.")
    if value.shape != shape:
        raise ValueError(
            f"{name} returned shape {value.shape}, where {shape} is needed. Check that it "
            "averages over the rows, and that no column of shape (n, 1) is combined with an "
            "array of shape (n,)."
        )
    if not np.isfinite(value).all():
        raise ValueError(f"{name} is not finite at the start. Start inside its domain.")


def require_derivatives(
    gradient: Function, hessian: Function, loss: Function | None, theta: Array, data: Any
) -> None:
    """Try what Newton's method is given at the start."""
    if theta.ndim > 1:
        raise ValueError(f"start must be a number or a flat array, not of shape {theta.shape}.")
    require_shape(gradient, "gradient", theta.shape, theta, data)
    require_shape(hessian, "hessian", theta.shape * 2, theta, data)
    if loss is not None:
        require_shape(loss, "loss", (), theta, data)


def is_negligible(path: list[Array], step: Array, slope: Array) -> bool:
    """Say whether a step would leave every parameter as it is, to nine digits.

    Near 0 that cannot be asked. There a step must be under 1e-9, and no longer than the last.
    """
    last_step = abs(path[-1] - path[-2]) if len(path) > 1 else 0
    rounding = 1e-14 * max(abs(path[0]).max(), abs(path[-1]).max())
    near_zero = np.minimum(1e-9, last_step + rounding)
    return bool((abs(step) <= np.maximum(1e-9 * abs(path[-1]), near_zero)).all())


def judge_path(path: Array, *, noisy: bool) -> tuple[Array, str]:
    """Return a path up to any overflow, and whether it "diverged" or "finished"."""
    sane = (abs(path) < HUGE).reshape(len(path), -1).all(axis=1)
    if not sane.all():
        return path[: sane.argmin()].copy(), "diverged"
    return path, "diverged" if _is_diverging(path, noisy=noisy) else "finished"


def diagnose_descent(path: Array, status: str, etas: Array) -> None:
    """Warn if gradient descent diverged, or if its exact gradients were still growing."""
    if status == "diverged":
        warn(
            "The descent diverged: its steps grow, or are no longer finite. Lower eta, put the "
            "features on one scale, or check the gradient and its sign."
        )
    elif len(path) - 1 == len(etas) >= 5:  # one step in each epoch, so there are no batches
        slopes = np.linalg.norm(np.diff(path[-6:].reshape(6, -1), axis=0), axis=1) / etas[-5:]
        is_moving = slopes[0] * etas[-5] > 1e-9 * abs(path[-1]).max()
        if is_moving and (slopes[1:] > 1.000001 * slopes[:-1]).all():
            warn(
                "The gradient was still growing when the descent ended, so this is not a minimum. "
                "Check the gradient's sign. If that is right, use more epochs."
            )


def diagnose_newton(status: str, *, damped: bool) -> None:
    """Warn unless Newton's method converged, with advice that has not been taken already."""
    shorten = "" if damped else " If steps overshoot, pass `loss`, so that they are shortened."
    if status == "diverged":
        warn(f"Newton's method diverged. Start nearer the minimum, if there is one.{shorten}")
    elif status == "stalled":
        warn(
            "Newton's method stopped before it reached a minimum: the Hessian is not positive "
            "definite there, or it has used all its steps. Start elsewhere (a few steps of "
            f"gradient descent find a better place), or check that a minimum exists.{shorten}"
        )


def _is_diverging(path: Array, *, noisy: bool) -> bool:
    """Say whether a run that has not yet overflowed is on its way there."""
    moves = np.diff(path.reshape(len(path), -1), axis=0)
    lengths, tenth = np.linalg.norm(moves, axis=1), len(moves) // 10 + 1
    if len(moves) < 2 or lengths[-1] <= 1e-12 * abs(path[-1]).max():  # at rest, but for rounding
        return False
    # Steps also grow on the way down from a hilltop, but such a run stays near, or slows again.
    far = abs(path[-1] - path[0]).max() > 10 * (1 + abs(path[0]).max())
    fastest = noisy or lengths[-1] == lengths.max()
    if far and fastest and np.median(lengths[-tenth:]) > 100 * lengths[:tenth].max() > 0:
        return True
    if noisy:
        # Unstable stochastic steps come in bursts, far beyond the scale on which the run began.
        scale = max(lengths[:20].max(), abs(path[0]).max())
        return bool(lengths[len(moves) // 2 :].max() > 1000 * scale > 0)
    # With exact gradients the sign shows far sooner: each step turns back, and is longer.
    moves, lengths = moves[-5:], lengths[-5:]
    turns_back = (moves[1:] * moves[:-1]).sum(axis=1) < 0
    return bool((turns_back & (lengths[1:] > 1.000001 * lengths[:-1])).all())
