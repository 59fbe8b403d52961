"""Put arguments, numbers and exceptions into the words of a failure's message."""

import inspect
import re
import traceback
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np


def brief(thing: Any) -> str:
    """Name an argument or a result in a few characters."""
    if isinstance(thing, np.random.Generator):
        return "rng"
    if isinstance(thing, Real) and not isinstance(thing, int):
        return f"{thing:.6g}"
    if isinstance(thing, np.ndarray):
        if thing.size > 9 or thing.ndim == 0:
            return f"<array of shape {thing.shape}>"
        thing = thing.tolist()
    if isinstance(thing, list):
        return f"[{', '.join(map(brief, thing[:9]))}{', …' if len(thing) > 9 else ''}]"
    if hasattr(thing, "dist") and hasattr(thing, "kwds"):
        given = [*map(brief, thing.args), *(f"{k}={brief(v)}" for k, v in thing.kwds.items())]
        return f"stats.{thing.dist.name}({', '.join(given)})"
    text = getattr(thing, "__name__", "").lstrip("_") or repr(thing)
    return text if len(text) <= 60 and " at 0x" not in text else f"<{type(thing).__name__}>"


def shape_words(shape: tuple[int, ...]) -> str:
    """Describe a result of this shape."""
    return f"an array of shape {shape}" if shape else "a single number"


def told_apart(seen: Any, expected: Any, digits: int = 6, form: str = "g") -> tuple[str, str]:
    """Write two numbers with so many digits, or with more if they would look the same."""
    for shown in range(digits, 18):
        one, two = f"{seen:.{shown}{form}}", f"{expected:.{shown}{form}}"
        if one != two:
            break
    return one, two


def describe_error(error: BaseException, answer: Any, args: Sequence[Any]) -> str:
    """Name an exception and the student's lines that led to it, in place of a traceback."""
    text = str(error)[:500]
    if isinstance(error, TypeError) and inspect.isfunction(answer):
        # If a given function was called wrongly, Python uses the check's name for it.
        for name, given in zip(inspect.signature(answer).parameters, args, strict=False):
            for function in (given, getattr(given, "__wrapped__", None), type(given).__call__):
                inner = re.escape(getattr(function, "__qualname__", name))
                text = re.sub(rf"^{inner}\(\)", f"{name}()", text)
    lines = [f"It raised {type(error).__name__}: {text}"]
    home = getattr(answer, "__globals__", {}).get("__name__", "__main__")
    steps = traceback.walk_tb(error.__traceback__)
    own = [(frame, line) for frame, line in steps if frame.f_globals.get("__name__") == home]
    for step in traceback.StackSummary.extract(iter(own[-4:])):
        lines.append(f"  In {step.name}, at line {step.lineno} of its cell: {step.line}")
    return "\n".join(lines)
