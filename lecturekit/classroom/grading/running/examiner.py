"""The grader's part inside a submission's kernel: it runs the teacher's checks."""

import ast
import builtins
import gc
import json
import os
import re
import sys
from contextlib import suppress
from dataclasses import replace
from typing import Any

import psutil
import scipy.stats  # noqa: F401 (what it reserves must not count as the student's memory)
from IPython import get_ipython
from IPython.core.error import UsageError
from IPython.utils.capture import capture_output
from IPython.utils.text import SList

import lecturekit

from ....exercises.judging.catalogue import course_exercises
from ....exercises.judging.report import draw_evidence
from ....exercises.judging.verdict import Specification, Verdict, fresh_failure, reach_verdict

MAX_FILE_BYTES = 2**28

_IDLE_MAGICS = ("matplotlib", "pip", "conda", "mamba", "uv")
_SHELL_MAGICS = ("sx", "system", "!", "sc", "script")


class Examiner(ast.NodeTransformer):
    """Prepares the kernel, judges answers on request, and notes what goes wrong on the way."""

    def __init__(self, seconds: float, memory: int) -> None:
        self._shell: Any = get_ipython()
        self._seconds, self._judging, self._seed = seconds, "", 0
        self._verdicts: list[Verdict] = []
        self._errors: list[str] = []
        self._pictures: dict[str, str] = {}
        _limit_resources(memory)
        gc.set_threshold(50_000)  # the imports make many objects, and none of them is garbage
        sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115
        self._shell.InteractiveTB.set_mode("Minimal")  # a traceback is slow, and goes unread
        self._shell.ask_exit = sys.exit
        self._shell.ast_transformers.append(self)
        self._quieten_magics()
        builtins.__examiner__ = self  # type: ignore[attr-defined]  # where %reset leaves it
        lecturekit.check = self._record

    def _quieten_magics(self) -> None:
        """Make shell lines do nothing: one left from Colab must not change the teacher's Python."""
        shell, run_magic = self._shell, self._shell.run_line_magic

        def skip(line: str, *_: Any, **__: Any) -> SList:
            if not re.search(r"\b(pip3?|conda|apt(-get)?)\b", line) and len(self._errors) < 20:
                self._errors.append(f"SkippedShell: the grader runs no shell command: {line:.80}")
            return SList()

        shell.system = shell.getoutput = skip
        for name in (*_SHELL_MAGICS, *shell.magics_manager.registry["ScriptMagics"].script_magics):
            shell.register_magic_function(skip, "line_cell", name)
        for name in _IDLE_MAGICS:
            shell.register_magic_function(lambda line, cell=None: SList(), "line_cell", name)

        def run_line_magic(name: str, line: str, _stack_depth: int = 1) -> Any:
            with suppress(UsageError):  # it belongs to an extension that is not installed here
                return run_magic(name, line, _stack_depth + 1)

        shell.run_line_magic = run_line_magic

    def visit_Module(self, node: ast.Module) -> ast.Module:
        """Let a cell go on after a statement that fails, such as importing a missing package."""
        self.generic_visit(node)
        future = [s for s in node.body if getattr(s, "module", "") == "__future__"]
        guarded = [_guarded(s, "Exception") for s in node.body[len(future) : -1]]
        return ast.Module([*future, *guarded, *node.body[len(future) :][-1:]], [])

    def visit_Import(self, node: ast.Import) -> list[ast.stmt]:
        """Import each module on its own."""
        parts = [ast.copy_location(ast.Import([alias]), node) for alias in node.names]
        return [_guarded(part, "ImportError") for part in parts]

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.stmt:
        """Guard an import inside a function too."""
        return node if node.module == "__future__" else _guarded(node, "ImportError")

    def visit_Try(self, node: ast.Try) -> ast.Try:
        """Leave alone what the student has guarded already."""
        return node

    def note(self) -> None:
        """Remember the exception that is being handled."""
        if len(self._errors) < 20:
            self._errors.append(_describe(sys.exception()))

    def errors(self) -> str:
        """Return, as JSON, what has been noted since this was last asked."""
        found, self._errors = self._errors, []
        return json.dumps(found)

    def judge(
        self, name: str, source: str, own: list[str], needs: list[str | list[str]] | None, seed: int
    ) -> str:
        """Run a check cell; return the status, the message, and any picture and mistake, as JSON.

        It runs among the student's names, or on a copy of them if it `needs` cells run again.
        A list in place of a cell names values to keep. The student's `own` names always are.
        """
        student = self._shell.user_ns
        names = student if needs is None else dict(student)
        lecturekit.check, self._verdicts, trouble = self._record, [], ""
        for cell in needs or ():
            try:
                if isinstance(cell, str):
                    exec(self._shell.transform_cell(cell), names)
            except Exception as error:  # it may call a stub, or raise in order to teach something
                trouble = f" An earlier cell stopped at {_describe(error)}"
            kept = own if isinstance(cell, str) else cell
            names.update({key: student[key] for key in kept if key in student})
        self._judging, self._seed = name, seed
        try:
            exec(self._shell.transform_cell(source), names)
            if not self._verdicts and re.search(f"[\"']{re.escape(name)}[\"']", source):
                self._verdicts.append(Verdict("wrong", "The check was never reached.", []))
        except Exception as error:
            absent = isinstance(error, NameError) and error.name in own
            if not self._verdicts or "HIDDEN TESTS" in source:
                status: Any = "open" if absent or type(error) is NotImplementedError else "wrong"
                message = f"The check stopped at {_describe(error)}.{trouble}"
                self._verdicts.append(Verdict(status, message, []))
        finally:
            self._judging = ""
        failed = [verdict for verdict in self._verdicts if verdict.status != "passed"]
        first = [*failed, *self._verdicts, Verdict("passed", "", [])][0]
        return json.dumps([first.status, first.message[:2000], self._picture(first), first.mistake])

    def _record(self, name: str, answer: Any, specification: Specification | None = None) -> None:
        """Stand in for `check`. Only a call from the teacher's cell does anything."""
        if name == self._judging:
            specification = specification or course_exercises()[name]
            verdict = reach_verdict(specification, answer, seconds=self._seconds)
            if self._seed and verdict.status == "passed" and verdict.has_cases:
                verdict = replace(verdict, mistake=fresh_failure(specification, answer, self._seed))
            self._verdicts.append(verdict)

    def _picture(self, verdict: Verdict) -> str:
        if verdict.evidence and verdict.message not in self._pictures:
            with suppress(Exception), capture_output() as shown:
                draw_evidence(verdict.evidence)
                self._pictures[verdict.message] = shown.outputs[-1].data["image/png"]
        return self._pictures.get(verdict.message, "")


def _guarded(statement: ast.stmt, kind: str) -> ast.stmt:
    guard: Any = ast.parse(f"try: pass\nexcept {kind}: __examiner__.note()").body[0]
    for part in ast.walk(guard):
        ast.copy_location(part, statement)
    guard.body = [statement]
    return guard


def _describe(error: BaseException | None) -> str:
    return f"{type(error).__name__}: {str(error)[:300]}"


def _limit_resources(memory: int) -> None:
    """Turn a runaway list or file into an exception, where the system allows."""
    if sys.platform == "win32":
        return
    import resource

    # This limit counts what Python and its libraries have reserved, and mostly never use.
    memory += getattr(psutil.Process().memory_info(), "data", 0)
    limits = {resource.RLIMIT_DATA: memory, resource.RLIMIT_FSIZE: MAX_FILE_BYTES}
    for kind, most in limits.items():
        with suppress(ValueError, OSError):
            resource.setrlimit(kind, (most, most))
