"""Start kernels on this very Python, whatever kernel a notebook names."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager
from jupyter_core.utils import ensure_event_loop

Manager = TypeVar("Manager", bound=KernelManager)


def close_event_loop() -> None:
    """Close the loop that jupyter_client makes for each thread, and leaves open."""
    if not (loop := ensure_event_loop()).is_running():
        loop.close()


def kernel_manager(kind: type[Manager], scratch: Path, wrapper: Sequence[str] = ()) -> Manager:
    """Return a manager whose kernel keeps its sockets in `scratch`, and is run by `wrapper`."""
    manager = kind(
        kernel_name="python3",
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),  # leaves only the built-in one
        connection_file=str(scratch / "kernel.json"),
    )
    # Kernels that start together can race for a TCP port. A socket's path must be short.
    if os.name != "nt" and len(os.fsencode(scratch)) < 90:
        manager.transport, manager.ip = "ipc", str(scratch / "socket")
    if wrapper and (specification := manager.kernel_spec):
        specification.argv = [*wrapper, sys.executable, *specification.argv[1:]]
    return manager
