"""The `lecturekit` command, for running a class."""

from os import PathLike
from pathlib import Path
from typing import Any


def marking_panel(folder: str | PathLike[str] = ".") -> Any:
    """Return a panel for marking a class's answers by hand, in JupyterLab.

    Parameters
    ----------
    folder
        The folder that `lecturekit grade` wrote. Its marking.ipynb makes this call.
    """
    from ipywidgets import VBox

    from .grading.marking.panel import Panel

    return VBox([Panel(Path(folder).resolve())])  # only a box is told that its kernel has died
