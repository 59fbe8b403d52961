"""Run a specification against an answer, and reach a verdict."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from .judge import Evidence, Judge, Open
from .statistics import Finding
from .supervision import OutOfTime, Wrong, silence, time_limit

Specification: TypeAlias = Callable[[Judge], None]

SECONDS = 60.0
"""How long one check may take."""


@dataclass(frozen=True)
class Verdict:
    """What became of an answer, why, and the statistical tests made on the way."""

    status: Literal["passed", "wrong", "open", "slow"]
    message: str
    findings: list[Finding]
    evidence: Evidence | None = None


def reach_verdict(
    specification: Specification,
    answer: Any,
    *,
    seed: int = 0,
    seconds: float = SECONDS,
    on_call: Callable[[], None] = lambda: None,
) -> Verdict:
    """Judge an answer. The seed is fixed, so the same answer always gets the same verdict."""
    judge = Judge(answer, seed, on_call)
    try:
        if not callable(answer):
            raise Wrong("Pass the function itself to lk.check: its name, with no brackets after.")
        with silence(), time_limit(seconds):
            specification(judge)
    except Open:
        return Verdict("open", "Replace the line that raises NotImplementedError.", judge.findings)
    except Wrong as wrong:
        return Verdict("wrong", str(wrong), judge.findings, wrong.evidence)
    except OutOfTime:
        message = (
            f"It was stopped after {seconds:g} seconds, and may well be right. Look for a loop "
            "that never ends. And SciPy is slow on one number at a time: make a distribution "
            "once, outside any loop, and call it on whole arrays."
        )
        return Verdict("slow", message, judge.findings)
    return Verdict("passed", "", judge.findings)
