"""The methods of the Judge that compare a result with exact values."""

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...safeguards.arguments import Array, Function
from .messages import brief, shape_words, told_apart

if TYPE_CHECKING:
    from .judge import Judge

_NOT_FINITE = "Look for a division by zero, an overflow, or a logarithm or root outside its domain."


def compare(
    self: "Judge",
    what: str,
    seen: ArrayLike,
    expected: ArrayLike,
    mistakes: Mapping[str, Any] | None = None,
    *,
    rtol: float = 1e-6,
    atol: float = 1e-12,
    advice: str = "",
) -> None:
    """Require part of a result to equal `expected`. `what` opens the message: "Its ESS is".

    A hint is shown only if its mistake gives this result, and gave the earlier ones too.
    If none does, the `advice` is shown.
    """
    seen, expected = np.asarray(seen, dtype=float), np.asarray(expected, dtype=float)

    def matches(value: ArrayLike) -> bool:
        try:
            return np.allclose(value, seen, rtol, atol)
        except ValueError:  # the mistake gives another shape
            return False

    close = np.isclose(seen, expected, rtol, atol)
    if close.all():
        self._ruled_out |= {hint for hint, v in (mistakes or {}).items() if not matches(v)}
        return
    i = np.unravel_index(close.argmin(), close.shape)
    where = f" at index {list(map(int, i))}" if i else ""
    got, wanted = told_apart(seen[i], expected[i], 8)
    gap = abs(seen - expected).max()

    def fits(value: ArrayLike) -> bool:
        # A loose tolerance must not pass for a match, nor a tight one hide a trifling variant.
        with suppress(ValueError):
            near = 0.1 * gap if matches(value) else min(0.006 * gap, 0.05 * abs(seen).max())
            return abs(seen - value).max() <= near
        return False

    hint = self.diagnose(mistakes, fits)
    self.fail(f"{what} {got}{where}, where {wanted} was expected.\n{hint or advice}".strip())


def numbers(self: "Judge", result: Any, shape: tuple[int, ...], if_infinite: str = "") -> Array:
    """Return a result as an array of floats; fail unless it is finite and has this shape.

    `if_infinite` is the hint for NaN or infinity, where the input makes one cause likely.
    """
    try:
        values = np.asarray(result)
        self.require(values.dtype.kind not in "cSU", f"It returned {brief(result)}: not real.")
        values = values.astype(float)
    except (TypeError, ValueError):
        self.fail(f"It returned {brief(result)}, where {shape_words(shape)} was expected.")
    self.require(
        values.shape == shape,
        f"It returned {shape_words(values.shape)}, where {shape_words(shape)} was expected.",
    )
    bad = np.sum(~np.isfinite(values))
    hint = if_infinite or _NOT_FINITE
    self.require(
        not bad, f"It returned NaN or infinity ({bad:,} of {values.size:,} values). {hint}"
    )
    return values


def several(self: "Judge", result: Any, **shapes: tuple[int, ...]) -> list[Array]:
    """Return the parts of a result such as ``(estimate, stderr)``, each as `numbers` does."""
    fits = isinstance(result, tuple | list) or np.shape(result) == (len(shapes),)
    self.require(
        fits and len(result) == len(shapes),
        f"It must return {len(shapes)} things: `return {', '.join(shapes)}`.",
    )
    return [self.numbers(*pair) for pair in zip(result, shapes.values(), strict=True)]


def value(
    self: "Judge",
    expected: ArrayLike,
    *args: Any,
    rtol: float = 1e-6,
    atol: float = 1e-12,
    mistakes: Mapping[str, ArrayLike] | None = None,
) -> None:
    """Require ``answer(*args)`` to equal a number or an array."""
    seen = self.numbers(self.call(*args), np.shape(expected))
    self.compare("It returned", seen, expected, mistakes, rtol=rtol, atol=atol)


def gradient(
    self: "Judge",
    function: Function,
    point: ArrayLike,
    *args: Any,
    mistakes: Mapping[str, ArrayLike] | None = None,
) -> None:
    """Require ``answer(point, *args)`` to match central differences of `function`."""
    point = np.asarray(point, dtype=float)

    def differences(size: float) -> Array:
        steps = np.diag(size * (1 + abs(point)))
        slopes = [(function(point + h, *args) - function(point - h, *args)) / 2 for h in steps]
        return slopes / steps.diagonal()

    expected = differences(1e-5)
    # The last term is the differences' own error, which is all there is where the gradient is zero.
    atol = 1e-6 * abs(expected).max() + 1e-9 + abs(differences(2e-5) - expected).max()
    self.value(expected, point, *args, rtol=1e-4, atol=atol, mistakes=mistakes)
