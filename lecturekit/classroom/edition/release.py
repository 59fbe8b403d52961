"""Add notebooks to the folder that students get."""

import json
from pathlib import Path

from nbformat import NotebookNode

from ..assignment import without_secrets
from ..course import course_place, find_lectures, glossary, projects, shipped
from ..errors import CourseError
from ..files import digest, replace_file, require_empty, write_new
from ..homework import made_from, with_files, with_pictures
from ..notebooks import drop_widgets
from .merge import record_cells
from .update import CONTENTS, read_contents
from .wheel import installation_files

_GIT_FILES = {
    ".gitignore": b"/homework/\n/.venv/\n.ipynb_checkpoints/\n__pycache__/\n",
    ".gitattributes": b"* -text\n",  # or git on Windows would change the files' line ends
}


def release(out: Path, lectures: list[Path], files: dict[Path, Path], solutions: bool) -> None:
    """Write the edition, with these notebooks and `files` added to what it holds already."""
    course = out / "course"
    if solutions and lectures == find_lectures([]):
        raise CourseError("Name the lectures and projects whose solutions are to be published.")
    if not (contents := read_contents(course) if (course / CONTENTS).exists() else {}):
        require_empty(out)
    # A teacher's corrected copy of a project goes where the project does, wherever it is kept.
    homes = {Path(path.name): course_place(path) for path in projects()}
    made = {
        Path("solutions" if solutions else "", homes.get(place, place)): notebook
        for place, notebook in made_from(lectures, _solved if solutions else with_pictures).items()
    }
    added = with_files({place: record_cells(nb) for place, nb in made.items()}, files)
    # Every lecture links to the glossary.
    always = [path for path in (find_lectures([])[0], glossary()) if path.name not in contents]
    made = made_from(always, with_pictures)
    added = with_files({place: record_cells(nb) for place, nb in made.items()}, {}) | added

    fixed = installation_files() | _GIT_FILES
    fixed["start.py"] = shipped("start.py").read_bytes()
    for name, data in fixed.items():
        replace_file(out / name, data)
    for wheel in out.glob("lecturekit-*.whl"):
        if wheel.name not in fixed:
            wheel.unlink()
    # The teacher may add to it.
    write_new(out / "README.md", Path(__file__).with_name("README.md").read_bytes())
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


def _solved(lecture: NotebookNode) -> NotebookNode:
    for i, cell in enumerate(lecture.cells):
        cell.source = without_secrets(lecture, i, stub=None)
    return drop_widgets(lecture)
