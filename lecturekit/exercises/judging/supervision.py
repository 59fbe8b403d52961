"""Run a student's function: on uniforms alone, on a budget, without the library's answer."""

import io
import sys
import traceback
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

import numpy as np


class Wrong(BaseException):
    """The answer is wrong. Not an `Exception`, so that the answer itself cannot swallow it."""

    def __init__(self, message: str, evidence: Any = None) -> None:
        super().__init__(message)
        self.evidence = evidence


class Uniforms(np.random.Generator):
    """A generator that offers only `random` and `uniform`."""

    def __getattribute__(self, name: str) -> Any:
        if (
            name in ("random", "uniform")
            or name[0] == "_"
            or not hasattr(np.random.Generator, name)
        ):
            return super().__getattribute__(name)
        raise Wrong(
            f"It asked the generator for `{name}`. In this exercise every random number must "
            "be built from uniforms: use rng.random or rng.uniform."
        )


class Counting(np.random.Generator):
    """A generator that counts in `used` the random numbers that it gives."""

    used = 0

    def __getattribute__(self, name: str) -> Any:
        found = super().__getattribute__(name)
        if name[0] == "_" or name == "spawn" or not callable(found):
            return found

        def counted(*args: Any, **options: Any) -> Any:
            before, result = self.used, found(*args, **options)  # one method may call another
            self.used = before + np.size(args[0] if name == "shuffle" and args else result)
            return result

        return counted


class BlackBox:
    """A function whose formula the answer cannot see, and which counts the `points` asked about."""

    def __init__(self, function: Callable[..., Any], name: str, width: int) -> None:
        self._function, self._width, self.__name__, self.points = function, width, name, 0

    def __call__(self, *args: Any) -> Any:
        arrays = [np.asarray(a, dtype=float)[()] if isinstance(a, list) else a for a in args]
        self.points += np.size(arrays[0]) // self._width
        with np.errstate(all="ignore"):
            return self._function(*arrays)


class Discard(io.TextIOBase):
    """A stream that keeps nothing."""

    def write(self, text: str) -> int:
        return len(text)


@contextmanager
def silence() -> Iterator[None]:
    """Drop prints and warnings: the answer runs hundreds of times, and nbgrader reads stderr."""
    with redirect_stdout(Discard()), redirect_stderr(Discard()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@contextmanager
def forbidding(functions: Collection[CodeType]) -> Iterator[None]:
    """Fail the answer if one of these functions runs, under whatever name it was imported."""
    used: list[str] = []

    def watch(frame: FrameType, event: str, _: object) -> None:
        if event == "call" and frame.f_code in functions:
            used.append(frame.f_code.co_name)
            sys.setprofile(None)

    previous = sys.getprofile()
    sys.setprofile(watch)
    try:
        yield
    finally:
        sys.setprofile(previous)
    if used:
        raise Wrong(f"It hands the work to lecturekit's `{used[0]}`. Write the method yourself.")


def describe_error(error: BaseException, answer: Any) -> str:
    """Name an exception and the student's line that led to it, in place of a traceback."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    home = getattr(getattr(answer, "__code__", None), "co_filename", "")
    own = [frame for frame in frames if Path(frame.filename) == Path(home) and frame.line]
    where = f"\n    {own[-1].line}" if own else ""
    return f"It raised {type(error).__name__}: {str(error)[:500]}{where}"
