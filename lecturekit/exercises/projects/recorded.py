"""Stands in for reference.py in the students' package, and gives its recorded results.

The checks' inputs are fixed, so `python -m tests.record` can store the result for each of them.
"""

import hashlib
import json
import lzma
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...safeguards.arguments import Function

FOLDER = Path(__file__).with_name("results")


def sources_digest() -> str:
    """Return a text that changes whenever a project's check does."""
    texts = [path.read_text("utf-8") for path in sorted(FOLDER.parent.glob("*.py"))]
    return hashlib.sha256("".join(texts).encode()).hexdigest()


def is_current() -> bool:
    """Tell whether the results were recorded from the checks as they are now."""
    return (FOLDER / "digest.txt").read_text().strip() == sources_digest()


def fingerprint(inputs: tuple[Any, ...]) -> tuple[str, float]:
    """Return the inputs' shapes and types, and a number that rounding hardly changes."""
    arrays = [np.asarray(part) for part in inputs if not callable(part)]
    numbers = np.arcsinh(np.concatenate([array.ravel() for array in arrays]).astype(float))
    forms = [(array.shape, array.dtype.kind) for array in arrays]
    return str(forms), float(numbers @ np.sin(np.arange(1, len(numbers) + 1) ** 2))


@cache
def _results(name: str) -> list[Any]:
    text = lzma.decompress((FOLDER / f"{name}.json.xz").read_bytes())
    return json.loads(text, object_hook=lambda d: np.array(d["array"]) if "array" in d else d)


def _look_up(name: str, *inputs: Any) -> Any:
    forms, number = fingerprint(inputs)
    for stored_forms, stored_number, result in _results(name):
        if stored_forms == forms and abs(stored_number - number) < 1e-7:
            return result
    raise RuntimeError(
        "This check has no result for its input, so it cannot judge your answer. Your NumPy draws "
        "other random numbers than the course's version. Install the one in requirements.txt."
    )


def __getattr__(name: str) -> Function:
    if not (FOLDER / f"{name}.json.xz").exists():
        raise AttributeError(name)
    return partial(_look_up, name)
