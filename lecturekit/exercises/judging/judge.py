"""The Judge: what an exercise's specification uses to try an answer."""

import inspect
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from types import CodeType
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ...safeguards.arguments import Array, Function
from ...safeguards.distributions import Distribution, as_distribution
from . import statistics
from .cases import KINDS, Case
from .messages import brief, describe_error, shape_words, told_apart
from .statistics import Finding
from .supervision import BlackBox, Call, Counting, Uniforms, Wrong, call_watched

# The error budget: a check makes at most MAX_TESTS tests at LEVEL each, so a correct answer
# fails with probability 1e-7 at most, or 3e-7 if it is so slow that it is judged three times. The
# rest of the promised 1e-6 is a reserve for the tests whose p-values are approximate.
LEVEL = 1e-9
MAX_TESTS = 100

_CALLS = 5  # a sampler's draws come from several calls, so that a reused seed shows
_WATCHED_CALLS = 3  # watching for forbidden functions slows a loop severalfold


@dataclass(frozen=True)
class Evidence:
    """Values to be drawn against what was expected: a distribution, or one exact number."""

    values: Array
    expected: Distribution | float


class NotAttempted(BaseException):
    """The answer is still the stub."""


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
        self._answer, self._on_call = answer, on_call
        self._seeds = np.random.SeedSequence(seed)
        self._forbidden: set[CodeType] = set()
        self._changes: str = "allowed"  # to the arguments; or "noted", or "refused"
        self._hides_expected = False
        self._ruled_out: set[str] = set()  # the hints of mistakes that the answer does not make
        self._first_draws = np.empty(0), np.empty(0)  # a result of `draws`, and its single draws
        # For the verdict.
        self._note, self._mistake, self._finished = "", "", False

    def forbid(self, *functions: Function) -> None:
        """Refuse an answer that calls one of these: the library's own version of the method."""
        self._forbidden |= {inspect.unwrap(function).__code__ for function in functions}

    def keep_arguments(self, *, required: bool = True) -> None:
        """Refuse an answer that changes an array or a list that it is given.

        If that is not `required`, such an answer passes with a note.
        """
        self._changes = "refused" if required else "noted"

    def cases(self, examples: Iterable[Any], generate: Callable[[Case], Any]) -> Iterator[Any]:
        """Yield the examples, and then three dozen results of ``generate(case)``.

        ``case.size(least, most)``, ``case.number(low, high)`` and ``case.array(shape, low, high)``
        make tiny, tied, integer, boundary and ordinary inputs in turn. A failure on one of the last
        six does not show what was expected, so no table of constants can be made from the messages.
        """
        yield from examples
        for i in range(self.scaled(30, least=len(KINDS))):
            yield generate(Case(KINDS[i % len(KINDS)], self.rng()))
        self._hides_expected = True
        for _ in range(self.scaled(6, least=3)):
            yield generate(Case("ordinary", self.rng()))
        self._hides_expected = False

    def scaled(self, usual: int, least: int) -> int:
        """Return how many draws or runs to ask for: fewer from a slow answer, down to `least`."""
        self.scales = True
        return max(usual // self.thinning, min(least, usual))

    def black_box(self, function: Function, name: str = "h", *, width: int = 1) -> Any:
        """Wrap a function for the answer to call. Its `points` counts the points asked about.

        A point is `width` numbers of the first argument.
        """
        return BlackBox(function, name, width)

    def rng(self, *, uniforms_only: bool = False) -> np.random.Generator:
        """Return a new generator, the same one in every run of the check."""
        kind = Uniforms if uniforms_only else np.random.Generator
        return kind(np.random.PCG64(self._seeds.spawn(1)[0]))

    def call(self, *args: Any) -> Any:
        """Return the answer's result for copies of these arguments."""
        self._on_call()
        self.last_call = Call(self._answer, args)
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
            if (
                self._changes == "noted"
                and "Cannot cast ufunc" in str(error)
                and any(map(_holds_integers, args))
            ):
                # An answer that may work in place cannot do so on integers.
                self.last_call.rewind()
                return self.call(*(a.astype(float) if _holds_integers(a) else a for a in args))
            self._hides_expected = False  # an exception gives no result away
            self.fail(describe_error(error, self._answer, args))
        self.require(result is not None, "It returned None. Is a `return` missing?")
        for i, (given, copy) in enumerate(zip(args, copies, strict=True), 1):
            if self._changes != "allowed" and not _unchanged(given, copy):
                self.require(self._changes == "noted", _CHANGED.format(i))
                self._note = _CHANGED.format(i)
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

    def compare(
        self,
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

    def test(self, p: float, message: str) -> None:
        """Fail if a p-value is beyond chance. This spends one test of the error budget."""
        self._weigh([Finding("custom", p, message)])

    def numbers(self, result: Any, shape: tuple[int, ...]) -> Array:
        """Return a result as an array of floats; fail unless it is finite and has this shape."""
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
        self.require(
            not bad,
            f"It returned NaN or infinity ({bad:,} of {values.size:,} values). Look for a division "
            "by zero, an overflow, or a logarithm or root outside its domain.",
        )
        return values

    def several(self, result: Any, **shapes: tuple[int, ...]) -> list[Array]:
        """Return the parts of a result such as ``(estimate, stderr)``, each as `numbers` does."""
        fits = isinstance(result, tuple | list) or np.shape(result) == (len(shapes),)
        self.require(
            fits and len(result) == len(shapes),
            f"It must return {len(shapes)} things: `return {', '.join(shapes)}`.",
        )
        return [self.numbers(*pair) for pair in zip(result, shapes.values(), strict=True)]

    def budget(self, most: int, *args: Any, hint: str = "") -> None:
        """Require ``answer(*args, rng)`` to take at most so many random numbers from `rng`."""
        for seed in self._seeds.spawn(3):
            self.call(*args, rng := Counting(np.random.PCG64(seed)))
            message = f"It took {rng.used:,} random numbers, and may take at most {most:,}. {hint}"
            self.require(rng.used <= most, message.strip())

    def reproducible(self, *args: Any, tries: int = 3, through: Function | None = None) -> None:
        """Require ``answer(*args, rng)`` to give the same result from the same seed, `tries` times.

        `sampler`, `draws` and `estimator` do this themselves. If the result is not one array,
        give as `through` a function that calls the answer and returns the array to compare.
        """
        self._require_reproducible(partial(through or self.call, *args), False, tries)

    def value(
        self,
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
        self,
        function: Function,
        point: ArrayLike,
        *args: Any,
        mistakes: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        """Require ``answer(point, *args)`` to match central differences of `function`."""
        point = np.asarray(point, dtype=float)
        steps = np.diag(1e-5 * (1 + abs(point)))
        slopes = [(function(point + h, *args) - function(point - h, *args)) / 2 for h in steps]
        expected = slopes / steps.diagonal()
        atol = 1e-6 * abs(expected).max() + 1e-9
        self.value(expected, point, *args, rtol=1e-4, atol=atol, mistakes=mistakes)

    def draws(
        self,
        *args: Any,
        n: int = 50_000,
        shape: tuple[int, ...] = (),
        uniforms_only: bool = False,
        pick: Function | None = None,
    ) -> Array:
        """Return draws of this shape from ``answer(*args, n, rng)``, for `fit` to test.

        There are n of them, or from a slow answer as few as 2,000. If the answer returns more
        than its draws, ``pick(result, n)`` takes them out.
        """

        def some(size: int, rng: np.random.Generator) -> Array:
            result = self.call(*args, size, rng)
            return self.numbers(pick(result, size) if pick else result, (size, *shape))

        # A sampler that makes a fixed number of proposals comes up short only now and then.
        sizes = [7] + [1] * self.scaled(150, least=30)
        firsts = [some(size, self.rng(uniforms_only=uniforms_only))[0] for size in sizes]
        self._require_reproducible(lambda rng: some(50, rng), uniforms_only)
        size = self.scaled(n, least=2000) // _CALLS
        calls = [some(size, self.rng(uniforms_only=uniforms_only)) for _ in range(_CALLS)]
        self.require(not np.array_equal(calls[0], calls[1]), _SAME_EVERY_TIME)
        self.last_call.times = _CALLS
        draws = np.concatenate(calls)
        self._first_draws = draws, np.array(firsts)
        return draws

    def fit(
        self, x: Array, dist: Any, *, mistakes: Mapping[str, Any] | None = None, what: str = ""
    ) -> None:
        """Require `x` to be independent draws from `dist`. This spends 12 tests.

        `what` names the values, if they are a function of the draws: "The first coordinate".
        """
        dist = as_distribution(dist, univariate=True)
        evidence, lead = Evidence(x, dist), f"{what}: " if what else ""

        def fits(other: Any) -> bool:
            u = statistics.to_uniform(x, as_distribution(other), self.rng())
            return min(finding.p for finding in statistics.fit(x, u)) > 1e-5

        low, high = dist.support
        outside = (x < low - 1e-7 * (1 + abs(low))) | (x > high + 1e-7 * (1 + abs(high)))
        if dist.discrete:
            outside |= dist.logpdf(x) == -np.inf
        if outside.any():
            message = f"{lead}{100 * outside.mean():.3g}% of the draws are impossible, "
            message += f"such as {x[outside][0]:.9g}."
            message += (
                f" The distribution's support is [{low:g}, {high:g}]." if not dist.discrete else ""
            )
            self.fail(f"{message}\n{self.diagnose(mistakes, fits)}".strip(), evidence)

        u = statistics.to_uniform(x, dist, self.rng())
        repeats = statistics.repeats(x, dist)
        findings = list(statistics.fit(x, u))
        draws, firsts = self._first_draws
        if x is draws and min(finding.p for finding in findings) >= 2 * LEVEL:
            first = statistics.whole_cdf(firsts, statistics.to_uniform(firsts, dist, self.rng()))
            first = replace(first, message=f"{_FIRST_DRAWS} {first.message}")
            findings[0] = statistics.either(findings[0], first)
            if first.p < LEVEL:
                mistakes, evidence = None, Evidence(firsts, dist)
        self._weigh(findings, lead, lambda: self.diagnose(mistakes, fits), evidence)
        self.require(
            repeats < 0.02,  # even float32 draws repeat less than this
            f"{lead}{repeats:.0%} of the draws repeat another. Each needs fresh random numbers.",
        )
        rows = u[: len(u) // _CALLS * _CALLS].reshape(_CALLS, -1)
        self._weigh(list(statistics.independence(rows)), lead)

    def sampler(
        self,
        dist: Any,
        *args: Any,
        n: int = 50_000,
        uniforms_only: bool = False,
        mistakes: Mapping[str, Any] | None = None,
    ) -> None:
        """Require ``answer(*args, n, rng)`` to return n independent draws from `dist`."""
        self.fit(self.draws(*args, n=n, uniforms_only=uniforms_only), dist, mistakes=mistakes)

    def estimator(
        self,
        exact: float,
        *args: Any,
        n: int,
        sd: float,
        runs: int = 200,
        uniforms_only: bool = False,
        mistakes: Mapping[str, float] | None = None,
        too_noisy: str = "",
        pick: Function | None = None,
    ) -> None:
        """Require ``answer(*args, n, rng)`` to be unbiased, with standard deviation at most `sd`.

        This spends two tests. They take the estimates to be nearly normal, so choose an n at
        which they are, and an `sd` that every acceptable method meets. `too_noisy` is the hint
        for an answer that exceeds it. A slow answer gets fewer `runs`, down to 30. If the answer
        returns more than its estimate, ``pick(result)`` takes that out.
        """
        estimate = partial(self._estimate, args, pick)
        self._require_reproducible(partial(estimate, n), uniforms_only)
        runs = self.scaled(runs, least=30)
        estimates = np.array(
            [estimate(n, self.rng(uniforms_only=uniforms_only)) for _ in range(runs)]
        )
        self.require(np.ptp(estimates) > 0, _SAME_EVERY_TIME)

        def hint() -> str:
            return self.diagnose(mistakes, lambda value: statistics.bias(estimates, value).p > 1e-5)

        evidence = Evidence(estimates, exact)
        self._weigh([statistics.bias(estimates, exact)], "", hint, evidence)
        self._weigh([statistics.spread(estimates, sd)], "", lambda: too_noisy, evidence)
        # Estimates can tie by chance, but not twenty times in a row.
        for seed in self._seeds.spawn(20):
            one, two = (estimate(size, np.random.default_rng(seed)) for size in (n, 2 * n))
            if one != two:
                return
        self.fail("It returns the same estimate when n is doubled. Is n used?")

    def small_sample(
        self,
        exact: float,
        *args: Any,
        n: int,
        sd: float,
        runs: int = 3000,
        uniforms_only: bool = False,
        pick: Function | None = None,
    ) -> None:
        """Require what `estimator` does at a tiny n, where one draw too few or too many shows.

        This spends two tests. The estimates need not be normal, but their skewness should be
        under about 3: choose a setting where it is.
        """
        rngs = (self.rng(uniforms_only=uniforms_only) for _ in range(self.scaled(runs, least=500)))
        estimates = np.array([self._estimate(args, pick, n, rng) for rng in rngs])
        hint = "Are all n draws used, and is their sum divided by n?"
        findings = list(statistics.small_sample(estimates, exact, sd))
        self._weigh(findings, "", lambda: hint, Evidence(estimates, exact))

    def _estimate(self, args: Any, pick: Function | None, n: int, rng: Any) -> Array:
        result = self.call(*args, n, rng)
        return self.numbers(pick(result) if pick else result, ())

    def _require_reproducible(
        self, run: Function, uniforms_only: bool, tries: int | None = None
    ) -> None:
        kind = Uniforms if uniforms_only else np.random.Generator
        for seed in self._seeds.spawn(self.scaled(3, least=1) if tries is None else tries):
            # An answer that spawns from its generator, as Sobol does, changes the seed: copy it.
            once, again = (run(kind(np.random.PCG64(deepcopy(seed)))) for _ in range(2))
            self.require(
                np.array_equal(once, again),
                "The same generator gave two different results. Take every random number from "
                "`rng`: not from np.random, and with random_state=rng in a call to SciPy's rvs.",
            )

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


_SAME_EVERY_TIME = (
    "Different generators gave the same result. Does it depend on the draws at all? Take them "
    "from the `rng` that is passed in, and do not make or seed another."
)
_FIRST_DRAWS = "The later draws of a call look right, but the first does not. Over many calls:"
_HIDDEN = (
    "Its result is not right for this input, though it was right for the earlier ones. For its "
    "last few inputs, a check does not show what it expected."
)
_CHANGED = (
    "It changed argument {}, which belongs to its caller. `x -= step` and `x[i] = ...` change an "
    "array in place: write `x = x - step`, or work on `x.copy()`."
)


def _holds_integers(argument: Any) -> bool:
    return isinstance(argument, np.ndarray) and argument.dtype.kind == "i"


def _unchanged(given: Any, copy: Any) -> bool:
    if isinstance(given, list):
        return len(given) == len(copy) and all(map(operator.is_, given, copy))
    if isinstance(given, np.ndarray):
        return given.shape == copy.shape and given.tobytes() == copy.tobytes()
    return True
