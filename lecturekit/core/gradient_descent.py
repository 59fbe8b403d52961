"""Lecture 10. Step against the gradient, θ ← θ − η ∇J; or take Newton's step, θ ← θ − H⁻¹ ∇J.

The two steps come first. `descend` repeats the first on batches, as the lecture's `sgd` does, and
`newton_steps` repeats the second. After each of them comes the function for users.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from ..safeguards import descents as checks
from ..safeguards.arguments import HUGE, Array, Function, Seed, as_count, as_generator
from ..safeguards.functions import on_copies
from ..safeguards.progress import progress


def gradient_step(theta: Array, eta: float, slope: ArrayLike) -> Array:
    """Return θ − η ∇J, where `slope` is the gradient ∇J at θ."""
    return theta - np.multiply(eta, slope)


def newton_step(slope: Array, hessian: ArrayLike) -> Array:
    """Return H⁻¹ ∇J, which Newton's method subtracts from θ.

    This is np.linalg.solve(H, ∇J), by way of lecture 4's Cholesky factor of H. That factor exists
    only if every curvature is positive. Otherwise this raises LinAlgError, and so it never steps
    towards a maximum.
    """
    factor = linalg.cho_factor(np.atleast_2d(hessian), check_finite=False)
    return linalg.cho_solve(factor, slope, check_finite=False)


@dataclass(frozen=True, eq=False, repr=False)
class Descent:
    """The `path` of a run, whose first row is the start, and its `status`.

    Gradient descent takes a fixed number of steps, so its status is "finished" or "diverged".
    The status of Newton's method is "converged", "stalled" or "diverged". A run has "stalled" if
    it has used all its steps, or cannot take another, before it reaches a minimum.
    """

    path: Array
    status: str

    @property
    def theta(self) -> Any:
        """The last point of the path."""
        return self.path[-1]

    def __repr__(self) -> str:
        steps = len(self.path) - 1
        where = np.array2string(self.theta, formatter={"all": "{:z.5g}".format}, separator=", ")
        taken = "1 step" if steps == 1 else f"{steps:,} steps"
        return f"{self.status} after {taken}, at θ = {where}"


def descend(
    gradient: Function,
    theta: Array,
    etas: ArrayLike,
    data: tuple[Array, ...] = (),
    batch_size: int = 1,
    rng: np.random.Generator | None = None,
    tick: Callable[[], None] = lambda: None,
) -> Descent:
    """Run one epoch at each step size in `etas`. Without `rng`, the rows stay in order."""
    n = len(data[0]) if data else 1  # without data, an epoch is one step
    B = min(batch_size, n)
    etas = np.asarray(etas)
    path = np.full((len(etas) * math.ceil(n / B) + 1, *theta.shape), np.nan)
    path[0] = theta  # the other rows stay NaN until a step fills them
    t = 0
    with np.errstate(all="ignore"), suppress(OverflowError):  # a run that diverges may overflow
        for eta in etas:
            if rng is not None and n > B:
                order = rng.permutation(n)  # one order for all arrays, so each x keeps its y
                data = tuple(array[order] for array in data)
            for i in range(0, n, B):
                batch = [array[i : i + B] for array in data]
                # A short last batch takes a shorter step, so that every row has the same weight.
                size = eta if i + B <= n else eta * (n - i) / B
                theta = gradient_step(theta, size, gradient(theta, *batch))
                t += 1
                path[t] = theta
                tick()  # for the line that shows progress
            if not abs(theta).max() < HUGE:  # stop if θ has reached 1e100, or is NaN
                break
    # `judge_path` returns the path up to any overflow, and its status. The run has "diverged" if it
    # overflowed, or if its steps keep growing. Noisy mini-batch steps must grow more to count.
    return Descent(*checks.judge_path(path, noisy=n > B))


def gradient_descent(
    gradient: Function,
    start: ArrayLike,
    eta: float | Callable[[int], float],
    epochs: int,
    *,
    data: tuple[ArrayLike, ...] = (),
    batch_size: int | None = None,
    rng: Seed = None,
) -> Descent:
    """Step against the gradient, by batch, mini-batch or one-point descent.

    Parameters
    ----------
    gradient
        Called as ``gradient(theta, *batch)``, with the same rows of each array in `data`. It
        returns the gradient of the mean loss on those rows, in the shape of theta.
    start
        The first theta: a number or an array.
    eta
        The step size, or a function that gives it for epoch k = 0, 1, 2, ...
    epochs
        How many passes to make through the data. Without data, an epoch is one step.
    data
        Arrays with a row for each point, such as ``(X, y)``.
    batch_size
        The number of rows in a step: by default all. The rows are reshuffled for each epoch.
        If the last batch is short, its step is shortened in proportion.
    rng
        A seed or a generator, for the shuffling.

    Returns
    -------
    Descent
        With `path`, a row for the start and for each step, and its last row `theta`.

    Warns
    -----
    RuntimeWarning
        If the run diverges. The path then ends before any overflow. Also if whole-batch gradients
        are still growing at the end, as they do if their sign is wrong.

    Notes
    -----
    Divergence is judged from the growth of the steps. A run that only oscillates, or is
    still far from the minimum, counts as "finished": plot the loss along the path. A call that
    lasts over two seconds prints its progress, and can be interrupted.

    Examples
    --------
    >>> gradient_descent(lambda theta: 2 * theta - 6, 0, 0.25, 3).path
    array([0.   , 1.5  , 2.25 , 2.625])
    """
    theta = checks.as_start(start)
    arrays = checks.as_data(data)
    B, batches = checks.as_batch_size(batch_size, arrays)  # rows per batch, batches per epoch
    # One step size for each epoch. The last argument is for checking that the path fits in memory.
    etas = checks.as_step_sizes(eta, epochs, batches * theta.size)
    gradient = on_copies(gradient)  # it receives copies, so it cannot change θ or the data
    checks.require_shape(gradient, "gradient", theta.shape, theta, [a[:B] for a in arrays])

    with progress(f"Step {{:,}} of {len(etas) * batches:,}") as tick:
        result = descend(gradient, theta, etas, arrays, B, as_generator(rng), tick)

    checks.diagnose_descent(result.path, result.status, etas)  # gives the warnings
    return result


def newton_steps(
    gradient: Function,
    hessian: Function,
    theta: Array,
    max_steps: int,
    data: tuple[Array, ...] = (),
    loss: Function | None = None,
    tick: Callable[[], None] = lambda: None,
    is_done: Callable[[list[Array], Array, Array], bool] = checks.is_negligible,
) -> Descent:
    """Take at most `max_steps` Newton steps, and stop when ``is_done(path, step, gradient)``.

    By default, the run is done when the next step would not change the first nine digits of θ.
    """
    path = [theta]
    with np.errstate(all="ignore"), suppress(OverflowError, linalg.LinAlgError):
        value = loss(theta, *data) if loss else 0.0
        while True:
            slope = np.atleast_1d(gradient(theta, *data))
            # A LinAlgError leaves the loop, and the last line then returns "stalled".
            step = newton_step(slope, hessian(theta, *data)).reshape(theta.shape)
            if is_done(path, step, slope):
                return Descent(np.array(path), "converged")
            if len(path) > max_steps:
                break
            # Halve the step for as long as it would raise the loss by more than rounding error.
            limit = value + 1e-12 * abs(value)
            while loss is not None:
                value = loss(theta - step, *data)
                if value <= limit:
                    break
                step = step / 2
                if not 0 < abs(step).max() < np.inf:  # halving cannot help a step of 0, ∞ or NaN
                    return Descent(np.array(path), "stalled")
            theta = theta - step
            if not abs(theta).max() < HUGE:  # θ has reached 1e100, or is NaN
                return Descent(np.array(path), "diverged")
            path.append(theta)
            tick()
    return Descent(np.array(path), "stalled")


def newton(
    gradient: Function,
    hessian: Function,
    start: ArrayLike,
    *,
    data: tuple[ArrayLike, ...] = (),
    loss: Function | None = None,
    max_steps: int = 100,
) -> Descent:
    """Find a local minimum by Newton's method.

    Parameters
    ----------
    gradient, hessian
        Called as ``gradient(theta, *data)``. For d parameters they return shapes (d,) and
        (d, d); if `start` is a number, they return numbers.
    start
        The first theta.
    data
        Arrays with a row for each point, such as ``(X, y)``. Every step uses all of them.
    loss
        The function being minimised, called in the same way. If it is given, a step is halved
        until it does not raise the loss. This makes a distant start safe on a convex loss.
    max_steps
        The largest number of steps to take.

    Returns
    -------
    Descent
        It has "converged" once a step would move no parameter by more than 1e-9 of its size.
        For a parameter near 0, it is enough that its steps are below 1e-9 and are not growing.
        So rescale a problem whose parameters are themselves as small as 1e-9.

    Warns
    -----
    RuntimeWarning
        If it does not converge.

    Examples
    --------
    >>> newton(lambda theta: 2 * theta - 6, lambda theta: 2, start=10)
    converged after 1 step, at θ = 3
    """
    theta = checks.as_start(start)
    arrays = checks.as_data(data)
    steps = as_count(max_steps, "max_steps", width=theta.size)  # the path must fit in memory
    # The functions receive copies of their arguments, so they cannot change θ or the data.
    gradient, hessian = on_copies(gradient), on_copies(hessian)
    loss = None if loss is None else on_copies(loss)
    checks.require_derivatives(gradient, hessian, loss, theta, arrays)

    with progress("Newton step {:,}") as tick:
        result = newton_steps(gradient, hessian, theta, steps, arrays, loss, tick)

    # Warn unless the run converged. It is "damped" if its steps could be halved.
    checks.diagnose_newton(result.status, damped=loss is not None)
    return result
