"""Show that a long loop is alive, and cut a long run of draws into blocks."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

PATIENCE = math.inf if os.environ.get("LECTUREKIT_STRICT") == "1" else 2.0
"""Seconds before progress is shown. Never in a test, whose output must not depend on the load."""

MARK = "[progress] "
"""Begins a line of progress, by which the server knows not to save it."""

BLOCK = 2**16
"""Numbers at a time: enough to hide Python, few enough to stay in cache."""

_FIRST = 2**8  # small, so that even a very slow distribution or function soon shows progress


@contextmanager
def progress(label: str) -> Iterator[Callable[..., None]]:
    """Yield a function to call after each step, or so many, which keeps a count on stdout.

    Not stderr: JupyterLab shows that as an error, and nbgrader marks it as one.
    """
    due, steps, shown = time.monotonic() + PATIENCE, 0, False
    stdout = sys.stdout  # as it is now, since a check goes on to silence the answer

    def tick(done: int = 1) -> None:
        nonlocal due, steps, shown
        steps += done
        if time.monotonic() >= due:
            print(f"\r{MARK}{label.format(steps)}", end="", file=stdout, flush=True)
            due, shown = time.monotonic() + 0.5, True

    try:
        yield tick
    finally:
        if shown:
            print(f"\r{MARK}{label.format(steps)}", flush=True)


def blocks(n: int, width: int = 1) -> Iterator[tuple[int, int]]:
    """Yield (start, stop) for the blocks of n draws, each draw being `width` numbers.

    The cuts never depend on the clock, so a seed gives the same draws on any machine.

    >>> list(blocks(1000))
    [(0, 256), (256, 768), (768, 1000)]
    """
    start, size = 0, _FIRST
    with progress(f"Draw {{:,}} of {n:,}") as tick:
        while start < n:
            size = min(size, max(BLOCK // width, 1))
            stop = min(start + size, n)
            yield start, stop
            tick(stop - start)
            start, size = stop, 2 * size
