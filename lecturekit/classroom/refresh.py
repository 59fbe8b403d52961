"""Store a notebook with its pictures, and without the widgets that die with the kernel."""

import asyncio
import sys
import tempfile
from pathlib import Path

from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbclient.output_widget import OutputWidget
from nbformat import NotebookNode

from ..server import drop_passing_details
from .course import read_course
from .errors import CourseError
from .files import replace_file
from .kernels import kernel_manager
from .notebooks import drop_widgets, notebook_bytes, read_notebook


def refresh_all(lectures: list[Path], no_run: bool) -> None:
    """Refresh each notebook, and say whether that changed it."""
    for path in lectures or read_course().notebooks:
        print(f"{path.name}: {'refreshed' if refresh(path, run=not no_run) else 'unchanged'}")


def refresh(path: Path, *, run: bool = True) -> bool:
    """Renew a notebook's outputs, or only uncover its stills. Say whether the file changed."""
    notebook = read_notebook(path)
    if run:
        try:
            execute(notebook, path.parent)
        except CellExecutionError as error:
            raise CourseError(
                f"{path} is unchanged, because a cell raised {error.ename}: {error.evalue}\n"
                "To bring back its pictures without running it, add --no-run."
            ) from None
    drop_passing_details(drop_widgets(notebook))
    for cell in notebook.cells:
        if cell.metadata.get("jupyter", {}).get("source_hidden"):
            cell.metadata.cellView = "form"  # Colab's word for a folded cell
    if changed := notebook_bytes(notebook) != path.read_bytes():
        replace_file(path, notebook_bytes(notebook))
    return changed


class _SilentOutput(OutputWidget):
    """An Output widget, as `interact` makes, that sends nothing back to the kernel.

    nbclient's own sends its state while a cell runs, which now and then breaks the run.
    """

    def sync_state(self) -> None:
        pass


def execute(notebook: NotebookNode, folder: Path, *, seconds: int | None = 600) -> None:
    """Run a notebook in `folder`, with so many seconds for a cell, and record no timings."""
    if sys.platform == "win32" and sys.version_info < (3, 14):  # or else ZeroMQ warns of the loop
        asyncio.set_event_loop_policy(asyncio.WindowsSelectorEventLoopPolicy())
    with tempfile.TemporaryDirectory() as scratch:
        client = NotebookClient(
            notebook,
            kernel_manager(AsyncKernelManager, Path(scratch)),
            timeout=seconds,
            extra_arguments=["--IPKernelApp.log_level=ERROR"],  # it warns of TCP, even on loopback
            record_timing=False,
            coalesce_streams=True,
            resources={"metadata": {"path": folder}},
        )
        client.widget_registry = {"@jupyter-widgets/output": {"OutputModel": _SilentOutput}}
        client.execute(cleanup_kc=True)
