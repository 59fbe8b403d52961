"""The grader's part inside a submission's kernel.

The teacher's cells and checks have a namespace of their own, so that nothing the student
defines, edits or deletes can stand in for them.
"""

import json
import sys
from contextlib import suppress
from typing import Any

from IPython import get_ipython

import lecturekit

from ...exercises.judging.catalogue import course_exercises
from ...exercises.judging.supervision import Discard
from ...exercises.judging.verdict import Specification, reach_verdict

MAX_MEMORY_BYTES = 4 * 2**30
MAX_FILE_BYTES = 2**28


class Examiner:
    """Prepares the kernel, and then judges answers on request."""

    def __init__(self, prelude: list[str], seconds: float) -> None:
        self._shell: Any = get_ipython()
        self._seconds, self._exercises = seconds, dict(course_exercises())
        self._judging, self._latest = False, ("wrong", "")
        _limit_resources()
        sys.stdout = sys.stderr = Discard()
        # A line like `!pip install ...`, left from Colab, must not change the teacher's Python.
        self._shell.system = lambda command: None
        self._shell.InteractiveTB.set_mode("Minimal")  # a traceback is slow, and goes unread
        self._shell.user_ns.update(exit=sys.exit, quit=sys.exit)

        lecturekit.check = self._record
        self._teacher = dict(self._shell.user_ns)
        for source in prelude:
            # A cell may well call a stub, or raise in order to teach something.
            with suppress(Exception):
                exec(self._shell.transform_cell(source), self._teacher)
        self._shell.user_ns.update(self._teacher)

    def judge(self, source: str, answer_names: list[str]) -> str:
        """Run a check cell on the student's answer; return the status and message as JSON."""
        student = self._shell.user_ns
        namespace = self._teacher | {
            name: student[name] for name in answer_names if name in student
        }
        lecturekit.check = self._record
        self._judging, self._latest = True, ("wrong", "The check was never reached.")
        try:
            exec(self._shell.transform_cell(source), namespace)
        except Exception as error:
            self._latest = "wrong", f"The check stopped at {type(error).__name__}: {error}"
        finally:
            self._judging = False
        return json.dumps([self._latest[0], self._latest[1][:2000]])

    def _record(self, name: str, answer: Any, specification: Specification | None = None) -> None:
        """Stand in for `check`. The student's own calls of it do nothing."""
        if self._judging:
            specification = specification or self._exercises[name]
            verdict = reach_verdict(specification, answer, seconds=self._seconds)
            self._latest = verdict.status, verdict.message


def _limit_resources() -> None:
    """Turn a runaway list or file into an exception, where the system allows."""
    if sys.platform == "win32":
        return
    import resource

    limits = {resource.RLIMIT_DATA: MAX_MEMORY_BYTES, resource.RLIMIT_FSIZE: MAX_FILE_BYTES}
    for kind, most in limits.items():
        with suppress(ValueError, OSError):
            resource.setrlimit(kind, (most, most))
