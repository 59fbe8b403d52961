"""Add notebooks to the folder that students get."""

import copy
import json
from pathlib import Path

from nbformat import NotebookNode

from ..assignment import without_hidden_tests
from ..course import course_place, glossary, lectures, projects, shipped
from ..errors import CourseError
from ..files import digest, replace_file
from ..homework import made_from, template
from ..notebooks import notebook_bytes
from ..refresh import drop_widgets
from .merge import record_cells
from .update import CONTENTS, read_contents
from .wheel import installation_files

_GIT_FILES = {
    ".gitignore": b"/homework/\n/.venv/\n.ipynb_checkpoints/\n__pycache__/\n",
    ".gitattributes": b"* -text\n",  # or git on Windows would change the files' line ends
}


def release(out: Path, chosen: list[Path], files: dict[Path, Path], *, solutions: bool) -> None:
    """Write the edition, with these notebooks and `files` added to what it holds already."""
    course = out / "course"
    if (course / CONTENTS).exists():
        contents = read_contents(course)
    elif out.exists() and any(not path.name.startswith(".") for path in out.iterdir()):
        raise CourseError(f"{out} is in use for something else. Name a new or empty folder.")
    else:
        contents = {}
    # A teacher's corrected copy of a project goes where the project does, wherever it is kept.
    homes = {Path(path.name): course_place(path) for path in projects()}
    made = {
        Path("solutions" if solutions else "", homes.get(place, place)): notebook
        for place, notebook in made_from(chosen, _solved if solutions else _for_students).items()
    }
    folders = {place.parent for place in made}
    if not contents:
        made = made_from(lectures()[:1], _for_students) | made
    if glossary().name not in contents:  # every lecture links to it
        made |= made_from([glossary()], _for_students)
    added = {place: notebook_bytes(record_cells(notebook)) for place, notebook in made.items()}
    for place, path in files.items():
        data = path.read_bytes()
        if b"### BEGIN SOLUTION" in data:
            raise CourseError(f"{path} holds a solution, so it cannot be handed out with --files.")
        added |= {folder / place: data for folder in folders}

    fixed = installation_files() | _GIT_FILES
    fixed["start.py"] = shipped("start.py").read_bytes()
    for name, data in fixed.items():
        replace_file(out / name, data)
    for wheel in out.glob("lecturekit-*.whl"):
        if wheel.name not in fixed:
            wheel.unlink()
    if not (out / "README.md").exists():  # the teacher may add to it
        replace_file(out / "README.md", Path(__file__).with_name("README.md").read_bytes())
    for place, data in added.items():
        before = contents.get(place.as_posix())
        contents[place.as_posix()] = digest(data)
        replace_file(course / place, data)
        verb = (
            "released" if before is None else "unchanged" if before == digest(data) else "corrected"
        )
        print(f"{verb}: {place}")
    replace_file(course / CONTENTS, json.dumps(contents, indent=1, sort_keys=True).encode())
    print(f"Now zip {out}, or commit and push it.")


def _for_students(lecture: NotebookNode) -> NotebookNode:
    """Return the template with the pictures that come before any solution has been run."""
    notebook = template(lecture)
    for cell, original in zip(notebook.cells, lecture.cells, strict=False):
        if cell.cell_type == "code":
            if cell.source != original.source:
                break
            cell.outputs = copy.deepcopy(original.outputs)
    drop_widgets(notebook)
    return notebook


def _solved(lecture: NotebookNode) -> NotebookNode:
    for i, cell in enumerate(lecture.cells):
        cell.source = without_hidden_tests(lecture, i)
    drop_widgets(lecture)
    return lecture
