"""One submission's kernel, in a scratch folder, with a time limit on everything."""

import ast
import json
import os
import queue
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import matplotlib
import psutil
from jupyter_client.manager import KernelManager

from ....exercises.judging.clock import IDLE, WallClock
from ...code import names
from ...errors import CourseError
from ...files import write_new
from ...kernels import close_event_loop, kernel_manager
from ..records import VERDICT_WORDS
from .isolation import Limits, kernel_environment, sandbox_command
from .plan import Trial

_GRACE = 5.0  # seconds for an interrupt to take effect
_START = 120.0
_INPUT = "input() was called, and there is nobody to answer it"


class KernelDied(Exception):
    """The kernel's process has ended."""


class Stuck(Exception):
    """Code ran out of time and ignored the interrupt, so this kernel is of no more use."""


class Stopped(Exception):
    """The teacher has stopped the run."""


class Session:
    """Sends code to a kernel. It never listens for output, so a flood of it costs nothing."""

    def __init__(self, manager: KernelManager, limits: Limits) -> None:
        self._manager, self._limits, self._seconds = manager, limits, limits.seconds
        self._clock, self._used = WallClock(), 0.0
        self._chain: list[psutil.Process] = []
        self.client = manager.blocking_client()
        self.client.start_channels(iopub=False, stdin=False, hb=False, control=False)

    def spent(self) -> float:
        """Return the kernel's processor time, which a busy machine does not add to.

        A sleeping kernel uses none, so a share of the time on the clock counts too.
        """
        with suppress(psutil.Error):
            self._used = sum(sum(process.cpu_times()[:2]) for process in self._processes())
        return self._used + self._clock.read() / IDLE

    def _processes(self) -> list[psutil.Process]:
        """Return the process that was started, and those down to the kernel itself."""
        started = psutil.Process(getattr(self._manager.provisioner, "pid", None))
        # A sandbox only starts the real Python, and so does a virtual environment's on Windows.
        if len(self._chain) < (3 if self._limits.sandbox else 2 if os.name == "nt" else 1):
            self._chain = [started, *started.children(recursive=True)][:3]
        return self._chain

    def _interrupt(self) -> None:
        if not self._limits.sandbox:
            self._manager.interrupt_kernel()
            return
        with suppress(psutil.Error):  # the signal must not reach bubblewrap, which it would end
            self._processes()[-1].send_signal(signal.SIGINT)

    def prepare(self, log: Path) -> None:
        """Put the examiner in place. If that fails, the end of the kernel's `log` says why."""
        module = f"__import__('importlib').import_module('{__package__}.examiner')"
        code, reply = f"{module}.Examiner({self._seconds!r}, {self._limits.memory});", {}
        with suppress(KernelDied):
            reply = self._execute(code, _START)
        if reply.get("status") != "ok":
            said = log.read_text(errors="replace").strip().splitlines()[-3:]
            raise KernelDied("\n".join([f"It could not be set up: {_error(reply)}", *said]))

    def run(self, source: str) -> list[str]:
        """Run a cell; return what went wrong."""
        reply = self._execute(source, self._seconds)
        errors = self._ask("errors()", _GRACE).get("value", [])
        if reply["late"]:
            return [*errors, f"TimeoutError: stopped after {self._seconds:g} seconds"]
        errors += [_error(reply)] if reply["status"] != "ok" else []
        return [_INPUT if text.startswith("StdinNotImplemented") else text for text in errors]

    def judge(
        self, trial: Trial, own_names: frozenset[str], seed: int
    ) -> tuple[str, str, str, str]:
        """Return the status and message of the teacher's check, and any picture and mistake.

        Unless the `seed` is 0, an answer that passes is also tried on fresh inputs.
        """
        check = trial.check
        needs = [sorted(names(c).binds) if c in trial.trusted else c for c in check.needs]
        own = sorted(own_names | check.answer_names)
        arguments = check.exercise.name, check.source, own, None if trial.intact else needs, seed
        # The check keeps its own time. This limit is for an answer that is asleep, or in C.
        reply = self._ask(f"judge{arguments!r}", 1.2 * self._seconds + _GRACE)
        if reply["late"]:
            return "slow", f"It was stopped after {self._seconds:g} seconds.", "", ""
        match reply.get("value"):
            case [str(status), str(message), str(picture), str(mistake)] if status in VERDICT_WORDS:
                return status, message, picture, mistake
        return "wrong", f"The check stopped at {_error(reply)}", "", ""

    def _ask(self, call: str, seconds: float) -> dict[str, Any]:
        """Call a method of the examiner; the reply's "value" is what it returned as JSON."""
        reply = self._execute("", seconds, {"it": f"__examiner__.{call}"})
        reply |= reply.get("user_expressions", {}).get("it", {})
        if "data" in reply:
            reply["value"] = json.loads(ast.literal_eval(reply["data"]["text/plain"]))
        return reply

    def _execute(
        self, code: str, seconds: float, expressions: dict[str, str] | None = None
    ) -> dict[str, Any]:
        request = self.client.execute(
            code, user_expressions=expressions, allow_stdin=False, stop_on_error=False
        )
        reply = self._wait(request, seconds)
        if late := reply is None:
            self._interrupt()
            reply = self._wait(request, _GRACE)
        if reply is None:
            raise Stuck
        return reply | {"late": late}

    def _wait(self, request: str, seconds: float) -> dict[str, Any] | None:
        limit = self.spent() + seconds
        while self.spent() < limit:
            if self._limits.stop.is_set():
                raise Stopped
            try:
                message = self.client.get_shell_msg(timeout=0.1)
            except queue.Empty:
                if not self._manager.is_alive():
                    raise KernelDied from None
            else:
                if message["parent_header"].get("msg_id") == request:
                    return message["content"]
        return None


@contextmanager
def open_session(files: dict[Path, Path], limits: Limits) -> Iterator[Session]:
    """Yield a prepared kernel, in a folder with these files; afterwards remove both."""
    with tempfile.TemporaryDirectory(prefix="lecturekit", ignore_cleanup_errors=True) as name:
        scratch = Path(name)
        (scratch / "work").mkdir()
        for place, path in files.items():
            write_new(scratch / "work" / place, path.read_bytes())
        if not limits.sandbox:  # or matplotlib would look through all the computer's fonts again
            for cache in Path(matplotlib.get_cachedir()).glob("fontlist*.json"):
                write_new(scratch / "matplotlib" / cache.name, cache.read_bytes())
        wrapper = sandbox_command(scratch) if limits.sandbox else []
        manager = kernel_manager(KernelManager, scratch, wrapper)
        if limits.sandbox and manager.transport != "ipc":
            raise CourseError(f"The sandbox needs a shorter path than {scratch}. Set TMPDIR=/tmp.")
        owner: dict[str, Any] = {}
        if limits.user:
            manager.write_connection_file()
            for path in (scratch, *scratch.rglob("*")):
                shutil.chown(path, limits.user)
            owner = {"user": limits.user, "group": limits.user, "extra_groups": []}
        with (scratch / "log").open("wb") as log:
            manager.start_kernel(
                cwd=str(scratch / "work"),
                env=kernel_environment(limits, scratch),
                extra_arguments=["--HistoryManager.enabled=False"],
                stdout=subprocess.DEVNULL,
                stderr=log,
                independent=limits.sandbox,  # it cannot see us there, and bubblewrap ends it
                **owner,
            )
        session = Session(manager, limits)
        try:
            session.prepare(scratch / "log")
            yield session
        finally:
            session.client.stop_channels()
            manager.shutdown_kernel(now=True)
            close_event_loop()


def _error(reply: dict[str, Any]) -> str:
    # From Python 3.13, a bracket that is never closed raises a SyntaxError with a private name.
    name = reply.get("ename", "an error").replace("_IncompleteInputError", "SyntaxError")
    return f"{name}: {str(reply.get('evalue', ''))[:300]}"
