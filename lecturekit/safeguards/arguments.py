"""Check the counts, numbers, arrays, limits and seeds that a caller hands in."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Function: TypeAlias = Callable[..., Any]
Seed: TypeAlias = int | np.random.Generator | None

MAX_NUMBERS = 10**8
"""The most numbers that one array may hold: 800 MB of floats."""

HUGE = 1e100
"""The largest parameter or feature in an optimisation: its square is still a float."""


def as_number(value: Any, name: str, *, positive: bool = False) -> float:
    """Return `value` as a finite float, or say why it is not one."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    if not math.isfinite(number) or (positive and number <= 0):
        kind = "a positive, finite number" if positive else "a finite number"
        raise ValueError(f"{name} must be {kind}, not {number:g}.")
    return number


def as_between(value: Any, name: str, low: float, high: float, *, ends: bool = True) -> float:
    """Return a number in this range, with or without its `ends`."""
    if not (low < (number := as_number(value, name)) < high or (ends and number in (low, high))):
        like = ", like 0.95" if (low, high) == (0, 1) else ""  # in case it was a percentage
        raise ValueError(f"{name} must lie between {low:g} and {high:g}{like}, not {number:g}.")
    return number


def as_count(value: Any, name: str = "n", *, least: int = 1, width: int = 1) -> int:
    """Return `value` as an int, provided that so many rows of `width` numbers fit in memory.

    >>> as_count(1e4)
    10000
    """
    number = as_number(value, name)
    if not number.is_integer() or number < least:
        raise ValueError(f"{name} must be a whole number, at least {least}, not {number:g}.")
    if number * width > MAX_NUMBERS:
        raise ValueError(
            f"{name} = {number:g} needs {number * width:.3g} numbers in memory, and the limit is "
            f"{MAX_NUMBERS:.0e}. Use a smaller {name}, or combine the results of several calls."
        )
    return int(number)


def as_whole(value: Any, name: str, least: int) -> int:
    """Return one of Python's integers, which unlike NumPy's cannot overflow."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        number = as_number(value, name)
        if not number.is_integer() or abs(number) >= 2**53:  # larger floats may have been rounded
            raise ValueError(f"{name} must be an exact whole number, like 2**64, not {number!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}.")
    return int(value)


def as_array(values: ArrayLike, name: str, *, finite: bool = True, booleans: bool = False) -> Array:
    """Return `values` as an array of real numbers, or say why they are not."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths. Make them equal.") from None
    if (
        array.dtype == object
        and booleans
        and all(type(v) in (float, int, bool) for v in array.flat)
    ):
        array = array.astype(float)  # a DataFrame whose columns differ in type
    if array.dtype.kind not in ("iufb" if booleans else "iuf"):
        raise TypeError(f"{name} must be a number or an array of real numbers, not {values!r:.60}.")
    if finite and not np.isfinite(array).all():
        at = np.argwhere(~np.isfinite(array))[0].tolist()
        raise ValueError(
            f"{name}{at or ''} is {array[*at]}. It must be finite, and hold no NaN or infinity."
        )
    return array


def require_same_labels(names: str, *arguments: Any) -> None:
    """Refuse pandas objects whose rows have other labels, since we pair rows by their positions."""
    labels = [argument.index.tolist() for argument in arguments if hasattr(argument, "iloc")]
    for other in labels[1:]:
        is_unlabelled = list(range(len(other))) in (labels[0], other)  # as after reset_index
        if other != labels[0] and (set(other) == set(labels[0]) or not is_unlabelled):
            raise ValueError(
                f"{names} have different pandas labels, or have them in another order. Align them, "
                "as in b.loc[a.index]. To pair them by position, use .to_numpy()."
            )


def as_bounds(bounds: Any, *, finite: bool = False, point: bool = False) -> tuple[float, float]:
    """Return an interval's ends, which may be infinite unless `finite`, and equal if `point`."""
    ends = np.asarray(bounds, dtype=object)
    if ends.shape != (2,) or not all(isinstance(end, Real) for end in ends):
        error = ValueError if ends.ndim == 1 and len(ends) != 2 else TypeError
        raise error(f"bounds must be two numbers, like (0, 1), not {bounds!r}.")
    low, high = map(float, ends)
    if not (low < high or (point and low == high and math.isfinite(low))):
        raise ValueError(f"bounds must be two numbers with low < high, not ({low:g}, {high:g}).")
    if finite and not math.isfinite(high - low):
        raise ValueError(f"bounds must be a finite range, like (0, 1), not ({low:g}, {high:g}).")
    return low, high


def as_box(a: ArrayLike, b: ArrayLike) -> tuple[Array, Array]:
    """Return the lowest and the highest corner of a box, or the ends of an interval."""
    low, high = as_array(a, "a", finite=False), as_array(b, "b", finite=False)
    shapes = {low.shape, high.shape} - {()}
    if len(shapes) > 1 or any(len(shape) > 1 or shape == (0,) for shape in shapes):
        raise ValueError(
            "a and b must be numbers, or corners with one number for each dimension, not of "
            f"shapes {low.shape} and {high.shape}."
        )
    low, high = np.broadcast_arrays(low.astype(float), high.astype(float))
    if not np.isfinite([low, high]).all():
        raise ValueError(
            "a and b must be finite. Over an infinite range, choose a density f on that range "
            "and pass h / f to lk.expectation."
        )
    if not (low < high).all():
        raise ValueError(
            f"a must be below b in every dimension, but a = {a!r} and b = {b!r}. Pass all the "
            "lower limits as a, and all the upper limits as b."
        )
    with np.errstate(over="ignore"):
        if not np.finfo(float).tiny <= np.prod(high - low) < np.inf:
            raise ValueError("The box's volume is beyond the range of a float. Rescale x.")
    return low, high


def as_generator(rng: Seed) -> np.random.Generator:
    """Return the generator itself, or a new one from a seed (from the system if None)."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be a seed (a whole number, 0 or more) or a numpy Generator, not {rng!r}."
        ) from None
