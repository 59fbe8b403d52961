"""Find, read and write the course's notebooks."""

from __future__ import annotations

import json
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # nbformat is slow to import, and `lecturekit --help` needs none of it
    from nbformat import NotebookNode


class CourseError(ValueError):
    """A fault in what the user asked for, which the command reports without a traceback."""


def lectures() -> list[Path]:
    """Return the course's notebooks in order, from a checkout or from an installed wheel."""
    package = Path(__file__).resolve().parents[1]
    folder = (
        package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"
    )
    return sorted(folder.glob("[0-9][0-9]_*.ipynb"))


def projects() -> list[Path]:
    """Return the projects' notebooks in order."""
    return sorted(lectures()[0].parent.glob("projects/p[0-9][0-9]_*.ipynb"))


def course_place(path: Path) -> Path:
    """Return where a notebook goes in a copy of the course, so that its links still hold."""
    return Path("projects", path.name) if path.resolve() in projects() else Path(path.name)


def find_lecture(name: str) -> Path:
    """Resolve a notebook's path, or the name or number of a lecture or a project.

    So 05_rejection, rejection and 5 are one lecture, and p05_linkage, linkage and p5 its project.
    """
    if Path(name).is_file():
        return Path(name)
    wanted = name.removesuffix(".ipynb")
    for path in lectures() + projects():
        number, _, topic = path.stem.partition("_")
        if wanted in (path.stem, topic, number, re.sub(r"0(\d)", r"\1", number)):
            return path
    known = ", ".join(path.stem for path in lectures() + projects())
    raise CourseError(f"{name!r} is not a notebook's path, a lecture or a project: {known}.")


def parse_notebook(data: bytes) -> NotebookNode:
    """Read a notebook in any Unicode encoding, with Unix or Windows line ends."""
    import nbformat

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
        raise CourseError(f"not a readable notebook ({type(error).__name__}: {error})") from None
    return notebook


def read_notebook(path: Path) -> NotebookNode:
    """Read a notebook file, naming it in any error."""
    try:
        return parse_notebook(path.read_bytes())
    except CourseError as error:
        raise CourseError(f"{path} is {error}.") from None


def notebook_bytes(notebook: NotebookNode) -> bytes:
    """Return the file's contents, the same on every system."""
    import nbformat

    return (nbformat.writes(notebook) + "\n").encode()


def files_in(paths: list[Path]) -> dict[Path, Path]:
    """Return where each of these files, and each file in these folders, goes beside a notebook.

    A path below the working folder keeps its folders, so that data/a.csv stays data/a.csv.
    """
    files = {}
    for path in paths:
        if not path.exists():
            raise CourseError(f"{path} does not exist.")
        below = not path.is_absolute() and ".." not in path.parts
        for file in filter(Path.is_file, [path, *sorted(path.rglob("*"))]):
            place = file if below else file.relative_to(path.parent)
            if not any(part.startswith((".", "__pycache__")) for part in place.parts):
                files[place] = file
    return files


def require_empty(folder: Path) -> None:
    """Refuse a folder that holds something, which may be somebody's work."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise CourseError(f"{folder} is already in use. Name a new or empty folder.")


def write_new(path: Path, data: bytes) -> bool:
    """Write a file unless one is there, and say whether it was written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("xb") as file:
            file.write(data)
    except FileExistsError:
        return False
    return True


def replace_file(path: Path, data: bytes) -> None:
    """Replace a file in one step, so that an interruption leaves the old one whole."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
