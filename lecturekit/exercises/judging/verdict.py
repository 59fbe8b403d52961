"""Run a specification against an answer, and reach a verdict."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from .clock import OutOfTime, Profile, processor_limit
from .judge import Judge, NotAttempted
from .statistics import Evidence, Finding
from .supervision import Call, Wrong, silence

Specification: TypeAlias = Callable[[Judge], None]

SECONDS = 60.0
"""How much processor time one check may take."""

_FRESH_SECONDS = 2.0

# An answer that is not done within its share of that time is judged again, on fewer draws: one in
# so many of the usual number. Each round is a check of its own, so its p-values are as exact.
_ROUNDS = ((1, 1 / 10), (5, 1 / 15), (25, 1.0))


@dataclass(frozen=True)
class Verdict:
    """What became of an answer, why, and the statistical tests made on the way.

    `mistake` is the hint in the message, if a known mistake gives the same result as the answer.
    For an answer that passed, the grader notes there how it failed on fresh inputs.
    `call` is the call that was wrong, or too slow. `has_cases` says that inputs were generated.
    """

    status: Literal["passed", "wrong", "open", "slow"]
    message: str
    findings: list[Finding]
    evidence: Evidence | None = None
    mistake: str = ""
    call: Call | None = None
    has_cases: bool = False


def reach_verdict(
    specification: Specification,
    answer: Any,
    *,
    seed: int = 0,
    seconds: float = SECONDS,
    on_call: Callable[[], None] = lambda: None,
) -> Verdict:
    """Judge an answer. The seed is fixed, so the same answer always gets the same verdict."""
    if not callable(answer):
        message = "Pass the function itself to lk.check: its name, with no brackets after."
        return Verdict("wrong", message, [])
    profile, start = Profile(), time.process_time()
    for thinning, share in _ROUNDS:
        judge = Judge(answer, seed, on_call, thinning=thinning)
        left = seconds - (time.process_time() - start)
        try:
            return _judged(specification, judge, min(share * seconds, left), left, profile)
        except OutOfTime:
            if not judge.scales:
                break
    message = f"It was stopped after {seconds:g} seconds of work, but it may still be correct."
    return Verdict(
        "slow", f"{message} {_advice(judge, profile)}", judge.findings, call=judge.last_call
    )


def fresh_failure(specification: Specification, answer: Any, seed: int) -> str:
    """Try a few generated inputs that no student has seen. Return what went wrong, or nothing."""
    judge = Judge(answer, seed, lambda: None, thinning=5)
    judge._ends_after_cases = True
    # This trial must never cost a mark, even if the check itself fails on these inputs.
    with suppress(OutOfTime, Exception):
        verdict = _judged(specification, judge, _FRESH_SECONDS, _FRESH_SECONDS, Profile())
        return verdict.message if verdict.status == "wrong" else ""
    return ""


def first_call(specification: Specification) -> Call:
    """Return the first call that a check makes."""

    def stub(*_: Any) -> None:
        raise NotImplementedError

    judge = Judge(stub, 0, lambda: None)
    _judged(specification, judge, SECONDS, SECONDS, Profile())
    return judge.last_call


def _judged(
    specification: Specification, judge: Judge, share: float, left: float, profile: Profile
) -> Verdict:
    try:
        # Starting again is no use to a specification that has nothing to thin out.
        with silence(), processor_limit(lambda: share if judge.scales else left, profile):
            specification(judge)
    except NotAttempted:
        return Verdict("open", "Replace the line that raises NotImplementedError.", judge.findings)
    except Wrong as wrong:
        mistake = judge._mistake if judge._mistake in str(wrong) else ""
        return Verdict(
            "wrong", str(wrong), judge.findings, wrong.evidence, mistake, judge.last_call
        )
    finally:
        judge._finished = True
    note = f"It is slow, so it was judged on as little as 1/{judge.thinning} of the usual draws."
    return Verdict(
        "passed", note if judge.thinning > 1 else "", judge.findings, has_cases=judge._has_cases
    )


def _advice(judge: Judge, profile: Profile) -> str:
    if judge.calls <= 1:
        return f"The call {judge.last_call} never returned: look for a loop that does not end."
    if profile.in_scipy > profile.looked / 2:
        return (
            "Most of the time went to SciPy, which is slow on one number at a time. Make a "
            "distribution once, outside any loop, and call it on whole arrays."
        )
    return (
        f"It had reached {judge.last_call}. Look for a loop that does not end there, or for work "
        "that is repeated at every draw, and give NumPy whole arrays where you can."
    )
