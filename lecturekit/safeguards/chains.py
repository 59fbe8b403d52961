"""Check where Markov chains start and how they step, and say when they cannot be trusted."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arguments import HUGE, Array, Function, as_array, as_count
from .functions import UNSUITED, as_function
from .means import rescale, warn_if_few_draws_dominate, warn_if_zero_stderr
from .messages import describe_point, warn
from .targets import as_target

MOST_R_HAT = 1.05
LEAST_ESS = 100
"""With fewer effective draws, the standard error is itself too uncertain to rely on."""

LEAST_TAIL_ESS = 400
"""The usual limit for important results. We apply it where the tails are heavy."""

ROWS = "In d dimensions, starts needs a row of d numbers for each chain, like [[0, 0], [1, 1]]."
WALK_ADVICE = "try a larger step, and check that the function returns the log of the density."


def as_starts(starts: ArrayLike) -> Array:
    """Return a start for each chain: a number, or a row of numbers."""
    x = np.atleast_1d(as_array(starts, "starts")).astype(float)
    if x.ndim > 2 or not x.size:
        raise ValueError(f"starts has shape {x.shape}. Give a number for each chain. {ROWS}")
    return x


def refuse_if_ambiguous(function: Function, x: Array, *, is_gradient: bool = False) -> None:
    """Refuse a flat list of starts if the function would also take it as one point."""
    if x.ndim > 1 or len(x) < 2:
        return
    point, mixes = x + np.linspace(1e-3, 2e-3, len(x)) * (1 + abs(x)), False
    with suppress(*UNSUITED, ArithmeticError), np.errstate(all="ignore"):
        whole = np.ravel(function(point.copy()))
        alone = np.ravel([function(number) for number in point[: len(whole)]])
        mixes = len(whole) == (len(x) if is_gradient else 1) and not np.allclose(
            whole, alone, 1e-9, 0, True
        )
    # The gradient -x suits both meanings. Equal starts are then more likely to be one point.
    if mixes or (is_gradient and not np.ptp(x)):
        raise ValueError(
            f"starts could be one point in {len(x)} dimensions, or {len(x)} chains in one "
            f"dimension. For one point, give it as a row, [start], of shape (1, {len(x)}). For "
            f"{len(x)} chains, give a column, of shape ({len(x)}, 1)."
        )


def as_chains(log_density: Any, starts: ArrayLike) -> tuple[Function, Array]:
    """Return ln f as a function of many points, and a start for each chain, where f is positive."""
    f = as_target(log_density, log=True)
    x = as_starts(starts)
    if f.distribution and f.distribution.discrete:
        raise ValueError(
            "The target must be continuous: a normal step never lands on a discrete value. "
            "Use lk.sample_discrete or lk.rejection_sample."
        )
    if f.distribution and x.shape[1:] != f.distribution.shape:
        d = f.distribution.width
        advice = f"{ROWS} Here d = {d}." if d > 1 else "Give one number for each chain."
        raise ValueError(f"starts has shape {x.shape}, which does not fit the target. {advice}")

    try:
        outside = f.logpdf(x) == -np.inf
    except ValueError as error:
        if f.function and np.ndim(starts) < 2 and "for each point" in str(error):
            raise ValueError(f"{error} {ROWS}") from None
        raise
    if outside.any():
        raise ValueError(
            f"The start {describe_point(x[outside.argmax()])} is outside the target's support: "
            "its log density is -inf. Start every chain where the density is positive. If it "
            "only underflows there, add logarithms instead of taking the log of a product."
        )
    if f.function is None:
        return f.logpdf, x
    refuse_if_ambiguous(f.function.function, x)
    function = f.function

    def log_f(points: Array) -> Array:
        values = function.in_a_loop(points)
        return values if sum(values.tolist()) < np.inf else f.logpdf(points)  # it explains a NaN

    return log_f, x


def as_step(step: ArrayLike, x: Array) -> Any:
    """Return the proposal's standard deviation: one number, or one for each coordinate of x."""
    s = as_array(step, "step").astype(float)
    if s.shape not in ((), x.shape[1:]):
        raise ValueError(
            f"step must be a number, or one for each coordinate, but it has shape {s.shape} and "
            f"a point has shape {x.shape[1:]}. {ROWS}"
        )
    if not ((s > 0) & (s <= HUGE)).all():
        raise ValueError(f"step must be positive, and at most {HUGE:g}, not {step!r}.")
    return s if s.ndim else float(s)  # Python's own numbers are quicker


def as_lengths(n: int, warmup: int, x: Array) -> tuple[int, int]:
    """Return the steps to keep and to discard. Each half of a chain needs two, for a variance."""
    return as_count(n, least=4, width=x.size), as_count(warmup, "warmup", least=0)


def as_rows(values: ArrayLike) -> Array:
    """Return a row for each chain, shifted and rescaled so that no square overflows or is lost."""
    x = np.atleast_2d(as_array(values, "values", booleans=True))
    if x.ndim > 2 or x.shape[1] < 4:
        raise ValueError(f"values needs a row of 4 or more for each chain, not shape {x.shape}.")
    scaled = rescale(x.ravel())[0]
    return (scaled - scaled[0]).reshape(x.shape)


def along_chains(h: Function | None, samples: Array) -> Array:
    """Return h at every state, with a row for each chain. Without h, the states themselves."""
    if h is None:
        if samples.ndim > 2:
            raise ValueError("In several dimensions, say what to average: h = lambda x: x[0].")
        return samples
    refuse_if_ambiguous(h, samples[:, -1])
    values = as_function(h)(samples.reshape(-1, *samples.shape[2:]))
    warn_if_few_draws_dominate(values)
    return values.reshape(samples.shape[:2])


def warn_if_unconverged(
    samples: Array, ess: float, r_hat: float, tail_ess: float, if_most_accepted: str
) -> None:
    """Warn, once, if a chain never moved, or if the worst coordinate has mixed badly.

    `if_most_accepted` is the advice for chains that accept most proposals but still mix badly.
    """
    coordinates = np.moveaxis(np.atleast_3d(samples), 2, 0)
    moved = (coordinates[:, :, 1:] != coordinates[:, :, :-1]).any(axis=0)
    if (stuck := ~moved.any(axis=1)).any():
        warn(
            f"{stuck.sum():,} of {len(stuck):,} chains never moved, such as the one at "
            f"{describe_point(samples[stuck.argmax(), 0])}. "
            "Try a smaller step, and check that the target is continuous."
        )
        return
    advice = ""
    rate = moved.mean()
    if rate > 0.8 and if_most_accepted:
        advice = f" {rate:.0%} of proposals were accepted: {if_most_accepted}"
    elif rate < 0.1:
        advice = f" Only {100 * rate:.2g}% of proposals were accepted: try a smaller step."
    if fault := describe_mixing(ess, r_hat):
        warn(fault + advice)
    elif tail_ess < LEAST_TAIL_ESS:
        warn(
            "The target seems to have heavy tails, which these chains have visited only a few "
            f"times (ESS = {tail_ess:.0f}, under {LEAST_TAIL_ESS}). Do not trust an estimate "
            "that depends on the tails. Transform x so that its tails are light, or run longer."
        )


def have_heavy_tails(distances: Array) -> Array:
    """Compare the 99% and 50% quantiles of each coordinate's distances. A normal's ratio is 3.8."""
    ordered = np.sort(distances.reshape(len(distances), -1))
    return ordered[:, int(0.99 * ordered.shape[1])] > 7 * ordered[:, ordered.shape[1] // 2]


def diagnose_estimate(values: Array, stderr: float, ess: float, r_hat: float) -> None:
    """Warn if the values of h along the chains cannot support their standard error."""
    if warn_if_zero_stderr(stderr, values.size, abs(values).max()):
        return
    if fault := describe_mixing(ess, r_hat):
        warn(f"Do not trust this estimate or its standard error. {fault}")


def describe_mixing(ess: float, r_hat: float) -> str:
    """Say what is wrong with chains that have these diagnostics, or "" if nothing is."""
    if r_hat > MOST_R_HAT:
        return (
            f"The chains, or their halves, disagree (R-hat = {r_hat:#.3g}, over {MOST_R_HAT}). "
            "Plot them: they may need more warm-up or more steps, or be in separate modes."
        )
    if ess < LEAST_ESS:
        return (
            f"The chains are worth only about {int(ess)} independent draws, and an error bar "
            f"needs {LEAST_ESS}. Run them for more steps."
        )
    return ""
