"""Limit an answer's processor time, and see where it goes."""

import ctypes
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from traceback import walk_stack

IDLE = 10
"""Code that sleeps uses no processor, so it is stopped after this many limits on the wall clock."""

_LONGEST_TICK = 1.0  # seconds. A longer gap between two looks means that the machine was asleep
_DEBUGGERS = ("bdb", "_pydevd_bundle")
_AGAIN = 0.25  # processor seconds between interrupts: a bare `except:` or a finaliser swallows one


class OutOfTime(BaseException):
    """The answer is too slow to be judged."""


@dataclass
class Profile:
    """How often a running answer was `looked` at, and how often it was then `in_scipy`."""

    looked: int = 0
    in_scipy: int = 0


class WallClock:
    """Counts the time on the clock, but not while the machine sleeps. Read it often."""

    def __init__(self) -> None:
        self._last, self._total = time.monotonic(), 0.0

    def read(self, *, paused: bool = False) -> float:
        """Return the seconds so far, without those since the last reading if `paused`."""
        now = time.monotonic()
        if not paused:
            self._total += min(now - self._last, _LONGEST_TICK)
        self._last = now
        return self._total


@contextmanager
def processor_limit(limit: Callable[[], float], profile: Profile) -> Iterator[None]:
    """Raise OutOfTime in this thread once `limit()` seconds of processor time are used.

    Signals would be simpler, but Windows has no alarm and kernels run cells on other threads.
    """
    thread, done, lock = threading.get_ident(), threading.Event(), threading.Lock()
    used, clock = time.process_time(), WallClock()

    def watch() -> None:
        again = 0.0
        while not done.wait(0.05):
            stack = walk_stack(sys._current_frames()[thread])
            packages = {str(f.f_globals.get("__name__")).partition(".")[0] for f, _ in stack}
            profile.looked += 1
            profile.in_scipy += "scipy" in packages
            waited = clock.read(paused=not packages.isdisjoint(_DEBUGGERS))
            with lock:
                spent = max(time.process_time() - used, waited / IDLE)
                if spent > max(limit(), again) and not done.is_set():
                    interrupt = ctypes.pythonapi.PyThreadState_SetAsyncExc
                    interrupt(ctypes.c_ulong(thread), ctypes.py_object(OutOfTime))
                    again = spent + _AGAIN

    def report_others(event: "sys.UnraisableHookArgs") -> None:
        # Python prints what a finaliser raises, and goes on. The next interrupt stops the answer.
        if event.exc_type is not OutOfTime:
            report(event)

    report, sys.unraisablehook = sys.unraisablehook, report_others
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        with lock:
            done.set()
        sys.unraisablehook = report
