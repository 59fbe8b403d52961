"""The Judge: what an exercise's specification uses to try an answer."""

import inspect
import operator
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from types import CodeType
from typing import Any, NoReturn

import numpy as np

from ...safeguards.arguments import Function
from . import draws, values
from .cases import KINDS, Case
from .messages import describe_error
from .statistics import LEVEL, MAX_TESTS, Evidence, Finding
from .supervision import BlackBox, Call, Uniforms, Wrong, call_watched

_WATCHED_CALLS = 3  # watching for forbidden functions slows a loop severalfold


class NotAttempted(BaseException):
    """The answer is still the stub, or the rest of the check is not wanted."""


class Judge:
    """Calls one answer and tests what comes back. The first fault ends the check.

    A specification is a function that takes a Judge. Most need only `sampler`, `estimator`,
    `value` or `gradient`, once for each of a few settings. Each of these takes `mistakes`: hints,
    each with what an answer that makes the mistake would give. A hint is shown if it fits.
    """

    def __init__(
        self, answer: Function, seed: int, on_call: Callable[[], None], *, thinning: int = 1
    ) -> None:
        self.thinning, self.scales = thinning, False
        self.findings: list[Finding] = []
        self.calls = 0
        self.last_call = Call(answer, ())
        self._recent_calls: deque[Call] = deque(maxlen=8)
        self._answer, self._on_call = answer, on_call
        self._seeds = np.random.SeedSequence(seed)
        self._forbidden: set[CodeType] = set()
        self._keeps_arguments = False
        self._hides_expected = False
        self._ruled_out: set[str] = set()  # the hints of mistakes that the answer does not make
        self._first_draws = np.empty(0), np.empty(0)  # a result of `draws`, and its single draws
        # For the verdict.
        self._has_cases = self._ends_after_cases = False
        self._mistake, self._finished = "", False

    def forbid(self, *functions: Function) -> None:
        """Refuse an answer that calls one of these: the library's own version of the method."""
        self._forbidden |= {inspect.unwrap(function).__code__ for function in functions}

    def keep_arguments(self) -> None:
        """Refuse an answer that changes an array or a list that it is given."""
        self._keeps_arguments = True

    def cases(
        self, examples: Iterable[Any], generate: Callable[[Case], Any], *, floats: bool = False
    ) -> Iterator[Any]:
        """Yield the examples, and then three dozen results of ``generate(case)``.

        ``case.size(least, most)``, ``case.number(low, high)`` and ``case.array(shape, low, high)``
        make tiny, tied, integer, boundary and ordinary inputs in turn. A failure on one of the last
        six does not show what was expected, so no table of constants can be made from the messages.
        With `floats`, no array has an integer type, so an answer can calculate in it in place.
        """
        yield from examples
        for i in range(self.scaled(30, least=len(KINDS))):
            yield generate(Case(KINDS[i % len(KINDS)], self.rng(), floats))
        self._hides_expected = True
        for _ in range(self.scaled(6, least=3)):
            yield generate(Case("ordinary", self.rng()))
        self._hides_expected, self._has_cases = False, True
        if self._ends_after_cases:
            raise NotAttempted

    def scaled(self, usual: int, least: int) -> int:
        """Return how many draws or runs to ask for: fewer from a slow answer, down to `least`."""
        self.scales = True
        return max(usual // self.thinning, min(least, usual))

    def black_box(self, function: Function, name: str = "h", *, width: int = 1) -> Any:
        """Wrap a function for the answer to call. Its `points` counts the points asked about.

        A point is `width` numbers of the first argument.
        """
        return BlackBox(function, name, width)

    def limit(self, box: BlackBox, most: int, hint: str = "", *, exactly: bool = False) -> None:
        """Require a black box to have been evaluated at so many points: at most, or `exactly`."""
        used = f"It evaluated {box.__name__} at {box.points:,} points"
        rule = f", and not at {most:,}." if exactly else f". The limit is {most:,}."
        is_kept = box.points == most if exactly else box.points <= most
        self.require(is_kept, f"{used}{rule} {hint}".strip())

    def rng(self, *, uniforms_only: bool = False) -> np.random.Generator:
        """Return a new generator, the same one in every run of the check."""
        kind = Uniforms if uniforms_only else np.random.Generator
        return kind(np.random.PCG64(self._seeds.spawn(1)[0]))

    def call(self, *args: Any) -> Any:
        """Return the answer's result for copies of these arguments."""
        self._on_call()
        self.last_call = Call(self._answer, args)
        self._recent_calls.append(self.last_call)
        self.calls += 1
        copies = self.last_call.copies()
        try:
            if self.calls <= _WATCHED_CALLS:
                result = call_watched(self._answer, copies, self._forbidden)
            else:
                result = self._answer(*copies)
        except NotImplementedError:
            raise NotAttempted from None
        except (Exception, SystemExit) as error:
            self._hides_expected = False  # an exception gives no result away
            self.fail(describe_error(error, self._answer, args))
        self.require(result is not None, "It returned None. Is a `return` missing?")
        for i, (given, copy) in enumerate(zip(args, copies, strict=True), 1):
            self.require(not self._keeps_arguments or _unchanged(given, copy), _CHANGED.format(i))
        return result

    def fail(self, message: str, evidence: Evidence | None = None) -> NoReturn:
        """End the check, saying what the latest call did wrong."""
        if self._hides_expected:
            message, evidence = f"{_HIDDEN}\n{self._mistake}".strip(), None
        raise Wrong(f"Tried {self.last_call}.\n{message}", evidence)

    def require(self, condition: Any, message: str) -> None:
        """Fail unless something holds that a correct answer always satisfies."""
        # After the check, a student may call the functions that it handed to the answer.
        if not condition and not self._finished:
            self.fail(message)

    def diagnose(self, mistakes: Mapping[str, Any] | None, fits: Callable[[Any], Any]) -> str:
        """Return the hint of the first mistake whose value `fits` the answer's result, or ""."""
        hints = (h for h, v in (mistakes or {}).items() if h not in self._ruled_out and fits(v))
        self._mistake = next(hints, "")
        return self._mistake

    def test(self, p: float, message: str) -> None:
        """Fail if a p-value is beyond chance. This spends one test of the error budget."""
        self._weigh([Finding("custom", p, message)])

    # The ready-made tests.
    compare = values.compare
    numbers = values.numbers
    several = values.several
    value = values.value
    gradient = values.gradient
    fit = draws.fit
    sampler = draws.sampler
    estimator = draws.estimator
    small_sample = draws.small_sample
    proportion = draws.proportion
    budget = draws.budget
    reproducible = draws.reproducible
    draws = draws.draws  # last, since it hides the module

    def _weigh(
        self,
        findings: list[Finding],
        lead: str = "",
        hint: Callable[[], str] = str,
        evidence: Evidence | None = None,
    ) -> None:
        self.findings += findings
        if len(self.findings) > MAX_TESTS:
            raise RuntimeError(
                f"This specification makes over {MAX_TESTS} statistical tests, which breaks the "
                "error budget. Try fewer settings."
            )
        for finding in findings:
            if not finding.p >= LEVEL:
                self.fail(f"{lead}{finding.message}\n{hint()}".strip(), evidence)


_HIDDEN = (
    "Its result is not right for this input, though it was right for the earlier ones. For its "
    "last few inputs, a check does not show what it expected."
)
_CHANGED = (
    "It changed argument {}, which belongs to its caller. `x -= step` and `x[i] = ...` change an "
    "array in place: write `x = x - step`, or work on `x.copy()`."
)


def _unchanged(given: Any, copy: Any) -> bool:
    if isinstance(given, list):
        return len(given) == len(copy) and all(map(operator.is_, given, copy))
    if isinstance(given, np.ndarray):
        return given.shape == copy.shape and given.tobytes() == copy.tobytes()
    return True
