"""Run a student's function: on uniforms alone, on a budget, without the library's answer."""

import os
import sys
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

import numpy as np

from .messages import brief

_JUDGING = str(Path(__file__).parent)
_CHECKS = str(Path(__file__).parents[1])


class Wrong(BaseException):
    """The answer is wrong. Not an `Exception`, so that the answer itself cannot swallow it."""

    def __init__(self, message: str, evidence: Any = None) -> None:
        super().__init__(message)
        self.evidence = evidence


class Call:
    """One call of an answer, kept so that the student can make it again."""

    def __init__(self, answer: Any, args: Sequence[Any]) -> None:
        self.name, self.args, self.times = getattr(answer, "__name__", "answer"), args, 1
        generators = [arg for arg in args if isinstance(arg, np.random.Generator)]
        self._states = [(g, _bits(g).state, dict(_attributes(g))) for g in generators]

    def __str__(self) -> str:
        text = f"{self.name}({', '.join(map(brief, self.args))})"
        return text if self.times == 1 else f"{text} {self.times} times"

    def copies(self) -> list[Any]:
        """Return the arguments, with copies of the containers that an answer could change."""
        return [a.copy() if isinstance(a, np.ndarray | list | dict) else a for a in self.args]

    def rewind(self) -> None:
        """Put each generator back to where it was when the call began."""
        for generator, state, attributes in self._states:
            _bits(generator).state = state
            _attributes(generator).clear()
            _attributes(generator).update(attributes)


def _bits(generator: np.random.Generator) -> Any:
    return np.random.Generator.__getattribute__(generator, "bit_generator")  # `Uniforms` hides it


def _attributes(generator: np.random.Generator) -> dict[str, Any]:
    return getattr(generator, "__dict__", {})  # a check's own kind of generator may keep a count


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
        self.__wrapped__, self._width, self.__name__, self.points = function, width, name, 0

    def __call__(self, *args: Any) -> Any:
        arrays = [np.asarray(a, dtype=float)[()] if isinstance(a, list) else a for a in args]
        self.points += np.size(arrays[0]) // self._width if arrays else 0
        with np.errstate(all="ignore"):
            return self.__wrapped__(*arrays)


@contextmanager
def silence() -> Iterator[None]:
    """Drop prints and warnings: the answer runs hundreds of times, and nbgrader reads stderr."""
    with (
        open(os.devnull, "w", encoding="utf-8") as nowhere,
        redirect_stdout(nowhere),
        redirect_stderr(nowhere),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        yield


def call_watched(answer: Any, args: Sequence[Any], forbidden: Collection[CodeType]) -> Any:
    """Call an answer, and fail it if it runs a forbidden function, or a helper of the checks.

    It may call the functions and objects that it is given, whatever those call in turn.
    """
    given = {getattr(arg, "__code__", None) for arg in args}
    classes = {kind.__name__ for arg in args for kind in type(arg).__mro__}
    here, faults = sys._getframe(), []

    def watch(frame: FrameType, event: str, _: object) -> None:
        code, caller = frame.f_code, frame.f_back
        if event != "call" or caller is None:
            return
        if code in forbidden:
            package = frame.f_globals.get("__name__", "").partition(".")[0]
            faults.append(f"{package}'s `{code.co_qualname}`")
        elif _is_helper(code):
            from_answer = caller is here or not caller.f_code.co_filename.startswith(_CHECKS)
            is_given = code in given or code.co_qualname.partition(".")[0] in classes
            if from_answer and not is_given:
                faults.append(f"`{code.co_name}`, which is part of a check")
        if faults:
            sys.setprofile(None)

    previous: Any = sys.getprofile()
    sys.setprofile(watch)
    try:
        result = answer(*args)
    finally:
        sys.setprofile(previous if callable(previous) else None)
        if hasattr(previous, "enable"):  # %prun's profiler, before Python 3.12
            previous.enable()
    if faults:
        raise Wrong(f"It leaves the work to {faults[0]}. Write the method yourself.")
    return result


def _is_helper(code: CodeType) -> bool:
    """Tell whether this is a function that can be imported from one of the course's checks."""
    in_a_check = code.co_filename.startswith(_CHECKS) and not code.co_filename.startswith(_JUDGING)
    return in_a_check and "<locals>" not in code.co_qualname
