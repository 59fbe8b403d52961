"""Find, read and write the course's notebooks."""

from __future__ import annotations

import hashlib
import io
import itertools
import json
import os
import re
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # nbformat is slow to import, and `lecturekit --help` needs none of it
    from nbformat import NotebookNode

PACKAGE = Path(__file__).resolve().parents[1]


class CourseError(ValueError):
    """A fault in what the user asked for, which the command reports without a traceback."""


def shipped(name: str) -> Path:
    """Return a file or folder that lies in an installed package, and beside it in a clone."""
    if (PACKAGE / name).exists():
        return PACKAGE / name
    if not (PACKAGE.parent / "pyproject.toml").exists():
        raise CourseError("This is the students' edition of lecturekit. That needs the teacher's.")
    return PACKAGE.parent / name


def lectures() -> list[Path]:
    """Return the course's lectures in order."""
    return sorted(shipped("notebooks").glob("[0-9][0-9]_*.ipynb"))


def projects() -> list[Path]:
    """Return the projects' notebooks in order."""
    return sorted(shipped("notebooks").glob("projects/p[0-9][0-9]_*.ipynb"))


def glossary() -> Path:
    """Return the notebook that defines the course's terms."""
    return shipped("notebooks") / "glossary.ipynb"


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
    for path in [*lectures(), *projects(), glossary()]:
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


def write_beside(path: Path, data: bytes) -> Path:
    """Write a file here, or as "name (2)" and so on if something else is; return its place."""
    for copy in itertools.count(1):
        place = path.with_stem(f"{path.stem} ({copy})") if copy > 1 else path
        if write_new(place, data) or place.read_bytes() == data:
            break
    return place


def digest(data: bytes) -> str:
    """Return a text that is the same only for the same data."""
    return hashlib.sha256(data).hexdigest()


def zip_bytes(files: dict[str, bytes], programs: Collection[str] = ()) -> bytes:
    """Return a zip that holds no dates, so that the same files always give the same bytes."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system = 3  # Unix, whose permissions follow
            entry.external_attr = (0o100755 if name in programs else 0o100644) << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def replace_file(path: Path, data: bytes) -> None:
    """Replace a file in one step, so that an interruption leaves the old one whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
