"""Read and write notebooks' files."""

import json
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from ..server import WIDGET
from .errors import CourseError


def parse_notebook(data: bytes, name: object = "This") -> NotebookNode:
    """Read a notebook in any Unicode encoding, with Unix or Windows line ends."""
    try:
        document = json.loads(data)  # detects UTF-8, -16 and -32, with or without a byte-order mark
        if document["nbformat"] < 4:
            notebook = nbformat.reads(json.dumps(document), as_version=4)
        else:
            for cell in document["cells"]:
                cell["metadata"] = cell.get("metadata") or {}
            notebook = nbformat.v4.to_notebook({"metadata": {}} | document)
        for cell in notebook.cells:
            cell.source = cell.get("source", "").replace("\r\n", "\n")
            cell.cell_type = str(cell.cell_type)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise CourseError(f"{name} is not a readable notebook ({error!r:.200}).") from None
    return notebook


def read_notebook(path: Path) -> NotebookNode:
    """Read a notebook file, naming it in any error."""
    return parse_notebook(path.read_bytes(), path)


def notebook_bytes(notebook: NotebookNode) -> bytes:
    """Return the file's contents, the same on every system."""
    return (nbformat.writes(notebook) + "\n").encode()


def drop_widgets(notebook: NotebookNode) -> NotebookNode:
    """Take out the widgets, which leaves each explorer's still, and return the notebook."""
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(WIDGET, None)
    return notebook
