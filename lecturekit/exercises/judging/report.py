"""`check`: judge an answer, and tell the student."""

import difflib
import os
import sys
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from ...safeguards.distributions import Distribution
from ...safeguards.progress import progress
from .catalogue import course_exercises
from .statistics import Evidence
from .verdict import Specification, first_call, reach_verdict

WORDS = {
    "passed": "passed",
    "wrong": "not right yet",
    "open": "still open",
    "slow": "too slow to judge",
}

_latest: dict[str, tuple[Any, ...]] = {}  # each exercise's last verdict, answer and specification


def check(name: str, answer: Any, specification: Specification | None = None) -> None:
    """Say whether the answer to an exercise is right, and if not, why not.

    The answer is judged by its behaviour, on generators of the check's own, so any correct
    method passes and the verdict never varies. A correct answer fails with probability under
    one in a million. A slow one is judged on fewer draws, and is told so.

    Parameters
    ----------
    name
        The exercise.
    answer
        The student's function.
    specification
        For an exercise of your own: a function that takes a `Judge` and tries the answer.

    Raises
    ------
    AssertionError
        If the answer is wrong. An untouched one is only reported as open, unless
        LECTUREKIT_STRICT=1 is set or nbgrader is running.
    TimeoutError
        If the answer is too slow to be judged in 60 seconds of processor time.

    Examples
    --------
    >>> from scipy import stats
    >>> def specification(judge):
    ...     for width in (1, 5):
    ...         judge.sampler(stats.uniform(0, width), width)
    >>> check("stretch", lambda width, n, rng: width * rng.random(n), specification)
    stretch: passed.
    """
    with progress("Checking: call {:,}") as tick:
        verdict = reach_verdict(specification or _look_up(name), answer, on_call=tick)
    _latest[name] = verdict, answer, specification
    again = ""
    if verdict.call and verdict.call.name.isidentifier():
        again = f'\nTo make this call yourself: {verdict.call.name}(*lk.failed_arguments("{name}"))'
    if verdict.status == "passed":
        print(f"{name}: passed. {verdict.message}".strip())
    elif verdict.status == "open":
        message = f"{name}: still open. {verdict.message}"
        if os.environ.get("LECTUREKIT_STRICT") == "1" or os.environ.get("NBGRADER_EXECUTION"):
            _raise_briefly(AssertionError(message))
        print(message)
    elif verdict.status == "slow":
        _raise_briefly(TimeoutError(f"{name}: too slow to judge.\n{verdict.message}{again}"))
    else:
        if verdict.evidence and _in_notebook():
            draw_evidence(verdict.evidence)
        _raise_briefly(AssertionError(f"{name}: not right yet.\n{verdict.message}{again}"))


def failed_arguments(name: str) -> tuple[Any, ...]:
    """Return the arguments of the call on which the latest check of an exercise failed.

    Call your function with them to see its result, its prints, or a full traceback. Each time you
    ask, the arrays are fresh copies, and `rng` gives the same numbers as it did in the check.
    If no call has failed, these are the arguments of the first call, so that Run All goes on.

    Parameters
    ----------
    name
        The exercise.

    Examples
    --------
    >>> try:
    ...     check("double", lambda x: x + 2, lambda judge: judge.value(6, 3))
    ... except AssertionError:
    ...     print(failed_arguments("double"))
    (3,)
    """
    verdict, _, specification = _latest.get(name, (None, None, None))
    if not (call := verdict and verdict.call):
        print(f"{name} has no failed call now, so this is the first call of its check.")
        call = first_call(specification or _look_up(name))
    call.rewind()
    return tuple(call.copies())


def summary(parts: Mapping[str, str]) -> None:
    """Say which parts of a piece of homework have passed their checks, since the kernel started.

    Parameters
    ----------
    parts
        The title to show for each exercise's name.

    Examples
    --------
    >>> check("twice", lambda x: 2 * x, lambda judge: judge.value(6, 3))
    twice: passed.
    >>> summary({"twice": "1. Twice", "thrice": "2. Thrice"})
    1. Twice   passed
    2. Thrice  not checked: run its cells
    1 of 2 checked parts passed.
    """
    names, states = sys._getframe(1).f_globals, []
    for name in parts:
        verdict, answer, _ = _latest.get(name, (None, None, None))
        now = names.get(getattr(answer, "__name__", ""), answer)
        # A later part may use the name for something else. The grader does not mind that either.
        stale = now is not answer and _signature(now) == _signature(answer)
        state = WORDS[verdict.status] if verdict else "not checked: run its cells"
        states.append("changed since its check: run that again" if stale else state)
    for title, state in zip(parts.values(), states, strict=True):
        print(f"{title:{max(map(len, parts.values()))}}  {state}")
    print(f"{states.count('passed')} of {len(parts)} checked parts passed.")


def _signature(function: Any) -> object:
    code = getattr(function, "__code__", None)
    return code and (code.co_name, code.co_argcount)


def draw_evidence(evidence: Evidence) -> None:
    """Show what the answer gave against what was expected."""
    from ...explore import picture, style

    x, expected = evidence.values, evidence.expected
    with picture(
        "A histogram of the answer's results against what was expected.", height=2.8
    ) as ax:
        if not isinstance(expected, Distribution):
            edges = np.histogram_bin_edges(x, 25)
            style.histogram(ax, x, edges, **style.ESTIMATES, label="your estimates")
            ax.axvline(expected, **style.EXACT, label="exact value")
            ax.set(xlabel="estimate", ylabel="density", ylim=(0, None))
            return
        ends = [*np.quantile(x, [0.005, 0.995]), *expected.ppf(np.array([0.005, 0.995]))]
        if expected.discrete:
            values, counts = np.unique(x[(min(ends) <= x) & (x <= max(ends))], return_counts=True)
            ax.vlines(values, 0, counts / len(x), color=style.GREEN, lw=7, label="your draws")
            values = np.unique(expected.ppf(np.linspace(0.001, 0.999, 999)))
            look = style.TARGET | {"marker": "o", "linestyle": ""}
            ax.plot(values, np.exp(expected.logpdf(values)), **look, label="expected")
        else:
            edges = np.linspace(min(ends), max(ends) + 1e-9 * (1 + abs(max(ends))), 61)
            edges[0] -= 1e-6 * (edges[1] - edges[0])  # so that a jump at the left end counts
            style.histogram(ax, x, edges, label="your draws")
            heights = np.diff(expected.cdf(edges)) / np.diff(edges)
            ax.plot((edges[1:] + edges[:-1]) / 2, heights, **style.TARGET, label="expected")
        ax.set(xlabel="x", ylabel="probability" if expected.discrete else "density", ylim=(0, None))


def _look_up(name: str) -> Specification:
    if not isinstance(name, str):
        raise TypeError('The name comes first, in quotes: lk.check("exercise_name", answer).')
    if name not in (known := course_exercises()):
        close = difflib.get_close_matches(name, known, 1)
        remedy = f"Did you mean {close[0]!r}?" if close else "For your own, pass a specification."
        raise ValueError(f"There is no exercise named {name!r}. {remedy}")
    return known[name]


def _in_notebook() -> bool:
    from IPython import get_ipython

    return hasattr(get_ipython(), "kernel")


def _raise_briefly(error: Exception) -> NoReturn:
    # IPython shows these lines in place of the traceback.
    error._render_traceback_ = lambda: [f"{type(error).__name__}: {error}"]  # type: ignore[attr-defined]
    raise error from None
