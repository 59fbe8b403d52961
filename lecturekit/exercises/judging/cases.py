"""Generated inputs for a check of exact values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...safeguards.arguments import Array

KINDS = ("tiny", "tied", "integer", "boundary", "ordinary")


@dataclass(frozen=True)
class Case:
    """Makes the arguments of one call. Its `kind` says what is special about them.

    A tiny case has the smallest sizes, and a tied one has arrays with repeated values. An integer
    case has whole numbers wherever the range holds two, and a boundary case has the range's ends.
    """

    kind: str
    rng: np.random.Generator
    floats: bool = False

    def size(self, least: int, most: int) -> int:
        """Return a length or a count, from `least` to `most`."""
        if self.kind == "tiny":
            return min(most, self.choice([least, least, least + 1]))
        if self.kind == "boundary":
            return self.choice([least, most])
        return int(self.rng.integers(least, most + 1))

    def number(self, low: float, high: float) -> Any:
        """Return one number, from `low` to `high`."""
        return self._array(1, low, high).item()

    def array(self, shape: Any, low: float, high: float, *, varied: bool = False) -> Array:
        """Return an array of numbers from `low` to `high`. If `varied`, no column is constant."""
        while True:
            values = self._array(shape, low, high)
            if not varied or np.ptp(values, axis=0).all():
                return values.astype(float) if self.floats else values

    def choice(self, options: Sequence[Any]) -> Any:
        """Return one of the options."""
        return options[int(self.rng.integers(len(options)))]

    def _array(self, shape: Any, low: float, high: float) -> Any:
        if self.kind == "integer" and math.ceil(low) < math.floor(high):
            return self.rng.integers(math.ceil(low), math.floor(high) + 1, shape)
        if self.kind == "tied":
            return self.rng.choice(self.rng.uniform(low, high, 3), shape)
        values = self.rng.uniform(low, high, shape)
        if self.kind == "boundary":
            ends = self.rng.choice([low, high], shape)
            return np.where(self.rng.random(shape) < 0.7, ends, values)
        return values
