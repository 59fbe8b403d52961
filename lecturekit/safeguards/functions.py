"""Call a user's function on many points, whether it was written for an array or for one point."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from .arguments import Array, Function
from .messages import describe_point

# Before NumPy 2.4, math.exp takes an array of one number, with a warning that may be an error.
UNSUITED = (TypeError, ValueError, LookupError, AttributeError, DeprecationWarning)
ADVICE = "It must be finite wherever a draw can fall: check its domain."
_FEW = 16
_EXACT = 10**4  # up to this k, exact powers such as 2**k are quick
_RECHECK = 50  # calls in a loop, after which the points are tried one by one again
# What math.log and SciPy's linear algebra say outside a formula's domain.
_OFF_DOMAIN = re.compile(r"math domain error|expected a (positive|nonnegative)|infs or NaNs")


class _Misfit(Exception):
    """A reply of the wrong kind. It holds the error to raise, and what was wrong."""


class UserFunction:
    """Gives one float for each point (row) of an array: what the function gives that point alone.

    A few points are asked about one by one. Many are tried as an array, but a reply of the right
    shape proves nothing: `np.sum((y - mu)**2) + mu` gives one if there are as many points as data.
    So the reply is held against those for some of the points alone, and if they differ, all are
    asked about one by one. Whole numbers then go as Python's integers, which cannot overflow.

    `points` counts the values that the function has given, those for checking included.
    `advice` says what to do about a point at which it is not defined. A gradient gives an array
    of this `shape` in place of each float.
    """

    def __init__(
        self, function: Function, name: str = "h", advice: str = ADVICE, shape: tuple[int, ...] = ()
    ) -> None:
        if not callable(function):
            raise TypeError(f"{name} must be a function, such as lambda x: x**2, not {function!r}.")
        self.function, self.name, self.advice, self.points = function, name, advice, 0
        self._shape, self._calls = shape, 0
        self._trusted = self._takes_any_length = self._needs_arrays = self._mixes_points = False

    def __call__(self, x: Array) -> Array:
        """Return one finite float for each point, or name a point that has none."""
        values = self.unchecked(x)
        if not (finite := np.isfinite(values)).all():
            i = finite.argmin()
            raise ValueError(
                f"{self.name} returned {values[i]} at {describe_point(x[i])}. {self.advice}"
            )
        return values

    def unchecked(self, x: Array) -> Array:
        """Return one float for each point, letting NaN and infinities through."""
        # np.where computes both branches, so floating-point warnings here are mostly false alarms.
        with np.errstate(all="ignore"):
            whole = all(((a == np.rint(a)) & (abs(a) < 2.0**53)).all() for a in (x[:1], x))
            values = self._on_array(x.astype(float)) if len(x) > _FEW else None
            if values is None or not self._is_confirmed(x, values, whole):
                values = self._point_by_point(x, whole)
        return values.astype(float, copy=False)

    def in_a_loop(self, x: Array) -> Array:
        """Do what `unchecked` does, for the few points of a chain's step, and with less overhead.

        The points go as an array only after that has agreed with them one by one many times.
        """
        self._calls += 1
        if len(x) == 1 and self._calls > 1 and not self._needs_arrays:
            return np.array([self._at(x[0], whole=False)])
        if len(x) > _FEW:
            return self.unchecked(x)
        takes_arrays = len(x) > 1 and not self._mixes_points
        together = self._on_array(x.copy()) if takes_arrays or self._needs_arrays else None
        is_due = self._calls < _RECHECK or self._calls % _RECHECK == 0
        if together is not None and (self._needs_arrays or not is_due):
            return together
        alone = self._point_by_point(x, whole=False)
        if takes_arrays and (together is None or not _agree(together, alone)):
            self._mixes_points = True
        return alone

    def overflows(self, point: Array) -> bool:
        """Say whether computing the function at this point overflows on the way."""
        for form in (point, point[None]):
            with suppress(*UNSUITED), np.errstate(all="ignore", over="raise"):
                try:
                    self.function(form.astype(float))
                except (FloatingPointError, OverflowError):
                    return True
        return False

    def _on_array(self, x: Array) -> Array | None:
        with suppress(*UNSUITED, OverflowError):
            values = np.array(self.function(x))
            if values.shape == (len(x), *self._shape) and values.dtype.kind in "biuf":
                self.points += len(x)
                return values
        return None

    def _is_confirmed(self, x: Array, values: Array, whole: bool) -> bool:
        if not self._trusted:
            again = self._on_array(x[:2].astype(float))  # data of x's length would now misfit
            if again is None or not all(map(_agree, again, values)):
                return False
        sizes = x if x.ndim == 1 else x.sum(axis=1)
        chosen = {sizes.argmin(), sizes.argmax()}
        if whole or not self._trusted:
            distinct = np.unique(sizes, return_index=True)[1] if whole else range(len(x))
            chosen.update(distinct[:: 1 + len(distinct) // (100 if whole else _FEW)])
        for i in chosen:
            with suppress(Exception):  # one written for arrays alone may fail in any way
                if not _agree(self._at(x[i], whole), values[i]):
                    return False
        self._trusted |= bool(values.min() < values.max())  # agreeing on a constant says little
        return True

    def _point_by_point(self, x: Array, whole: bool) -> Array:
        values = []
        try:
            for point in x:
                values.append(self._at(point, whole))
        except Exception:
            # If it takes not even the first point alone, it may be written for arrays only.
            for kind in [] if values else [float, np.int64][: 1 + whole]:
                at_once = self._on_array(x.astype(kind))
                if at_once is not None and self._fits_another_length(x.astype(kind)):
                    self._needs_arrays = True
                    return at_once
            raise
        return np.array(values)

    def _fits_another_length(self, x: Array) -> bool:
        """Rule out a function whose own data merely happen to be as many as the points."""
        if not self._takes_any_length:
            again = self._on_array(np.concatenate([x[:1]] * (3 if len(x) == 2 else 2)))
            self._takes_any_length = again is not None
        return self._takes_any_length

    def _at(self, point: Array, whole: bool) -> Any:
        """Return the value at one point, in the first form that the function accepts."""
        faults: list[tuple[type[Exception], str]] = []
        for form in _forms(point) if whole else [point.astype(float)]:
            try:
                value = self.function(form)
                if self._shape and type(value) is np.ndarray and value.shape == self._shape:
                    value = value.astype(float, casting="safe")
                elif self._shape or not isinstance(value, float):
                    value = self._as_value(value)
                self.points += 1
                return value
            except _Misfit as misfit:
                faults.append(misfit.args)
            except OverflowError:
                return np.full(self._shape, np.nan)[()]
            except (*UNSUITED, ZeroDivisionError) as error:
                if isinstance(error, KeyError) or self._fails_alike_on_an_array(point, error):
                    raise  # a slip of its own, which its traceback explains best
                faults.append((ValueError, f"failed ({error})"))
        kind, fault = faults[0]
        where = describe_point(point)
        off = _OFF_DOMAIN.search(fault)
        wanted = "number for each point"
        if self.name == "gradient":
            wanted = "derivative for each coordinate. Outside the support, return np.nan"
        advice = self.advice if off else f"It must return one {wanted}."
        raise kind(f"{self.name} {fault} at {where}. {advice}")

    def _as_value(self, value: Any) -> Any:
        """Return a reply as floats of the right shape. A lone NaN stands for all of them."""
        if isinstance(value, Real) and not self._shape:
            return float(value)
        array = np.asarray(value)
        if array.size == math.prod(self._shape) and array.dtype.kind in "biuf":
            return array.astype(float).reshape(self._shape)[()]
        if array.size == 1 and isinstance(number := array.item(), Real):
            if not self._shape or math.isnan(number):
                return np.full(self._shape, float(number))[()]
        elif array.size == math.prod(self._shape):
            raise _Misfit(TypeError, f"must return real numbers, but gave {value!r:.60}")
        raise _Misfit(ValueError, f"gave shape {array.shape}")

    def _fails_alike_on_an_array(self, point: Array, error: Exception) -> bool:
        """Tell whether an error has nothing to do with the form in which the point was given."""
        if not isinstance(error, AttributeError | LookupError):
            return False
        try:
            self.function(np.array([point] * 3, dtype=float))
        except Exception as other:
            return repr(other) == repr(error)
        return False


def as_function(function: Function, name: str = "h", advice: str = ADVICE) -> UserFunction:
    """Wrap a function, once: the wrapper remembers what it has found out.

    >>> as_function(lambda x: 1 if x > 0 else 0)(np.array([-1.0, 2.0]))
    array([0., 1.])
    """
    return function if isinstance(function, UserFunction) else UserFunction(function, name, advice)


def nan_outside_domain(function: Function) -> Function:
    """Wrap a function so that it gives NaN outside its domain, even if it uses `math`."""

    def forgiving(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except (OverflowError, ZeroDivisionError, np.linalg.LinAlgError):
            return math.nan
        except ValueError as error:
            if not _OFF_DOMAIN.search(str(error)):
                raise
            return math.nan

    return forgiving


def on_copies(function: Function) -> Function:
    """Wrap a function so that it cannot change our state or the caller's data.

    Outside its domain it gives NaN.
    """
    forgiving = nan_outside_domain(function)

    def protected(*arrays: Array) -> Any:
        return forgiving(*(array.copy() for array in arrays))

    return protected if callable(function) else function


def _forms(point: Array) -> Iterator[Any]:
    """Yield a point of whole numbers as exact integers, as floats, and as integers of any size."""
    if abs(point).max() <= _EXACT:
        yield point.astype(np.int64).astype(object) if point.ndim else int(point)
    yield point.astype(float)
    yield point.astype(np.int64) if point.ndim else int(point)


def _agree(a: Any, b: Any) -> bool:
    if not np.ndim(b):
        return math.isclose(a, b, rel_tol=1e-9) or (math.isnan(a) and math.isnan(b))
    # In a gradient, a derivative that is nearly 0 has the rounding error of the others.
    size = abs(b[np.isfinite(b)]).max(initial=0)
    return bool(np.allclose(a, b, rtol=1e-9, atol=1e-12 * size, equal_nan=True))
