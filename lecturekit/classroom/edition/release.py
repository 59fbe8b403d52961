"""Add notebooks to the folder that students get, and write its zip."""

import json
import zipfile
from pathlib import Path

from nbformat import NotebookNode

from ..assignment import without_secrets
from ..code import share_repeated
from ..course import (
    GLOSSARY,
    START,
    course_place,
    find_lecture,
    our_notebooks,
    read_course,
    shipped,
)
from ..errors import CourseError
from ..files import Files, digest, replace_file, require_empty, visible_files, write_new, zip_bytes
from ..handout import as_bytes, as_markdown, hand_out, notebooks_in
from ..homework import with_pictures, without_worked_solution
from ..links import Handout, relink
from ..notebooks import drop_widgets, parse_notebook
from .merge import record_cells, recorded_cells
from .update import CONTENTS, PACKED, read_contents
from .wheel import installation_files

_GIT_FILES = {
    ".gitignore": b"/homework/\n/.venv/\n.ipynb_checkpoints/\n__pycache__/\n",
    ".gitattributes": b"* -text\n",  # or git on Windows would change the files' line ends
}
_WHERE_TO_WORK = (
    "## Exercises\n\nThe notebooks that you see in JupyterLab are your own copies, so do the "
    "exercises in them. Any projects are in the folder `projects`. An update adds new notebooks "
    "and your teacher's corrections, and it never overwrites your work."
)


def release(
    out: Path,
    lectures: list[Path],
    files: Files,
    *,
    everything: bool = False,
    solutions: bool = False,
    replace: bool = False,
    withdraw: list[str] | None = None,
    worked_solutions: bool | None = None,
) -> None:
    """Write the edition, with these notebooks and `files` added to what it holds already."""
    (course := read_course()).warn_of_gaps()
    if solutions and (everything or not (lectures or withdraw)):
        raise CourseError("Name the lectures and projects whose solutions are to be published.")
    folder, archive = out / "course", out.resolve().with_name(f"{out.resolve().name}.zip")
    if not (contents := read_contents(folder) if (folder / CONTENTS).exists() else {}):
        require_empty(out)
        if not (lectures or files or everything):
            raise CourseError("Name the notebooks to release, or give --all for the whole course.")
    if archive.exists() and not _is_an_edition(archive):
        raise CourseError(f"{archive} is in use for something else. Move it, or rename {out}.")

    edition = _still_released(folder, contents, withdraw or [], solutions)
    lectures = course.notebooks + lectures if everything else lectures
    made = hand_out(lectures, files, _solved if solutions else with_pictures, course, edition)
    for path in [] if solutions else lectures:
        new, old = (
            notebooks_in(made)[course_place(path)],
            notebooks_in(edition).get(course_place(path)),
        )
        _note_source(new, path, None if replace else old)
        was_held = bool(old and old.metadata.get("lecturekit_held_back"))
        if worked_solutions is False or (was_held and not worked_solutions):
            new.metadata["lecturekit_held_back"] = True
            for cell in (cell for cell in new.cells if "Worked solution" in cell.source):
                cell.source = without_worked_solution(cell.source)
    edition |= {Path("solutions" if solutions else "", place): made[place] for place in made}
    if not lectures:  # a file that was released beside a project is corrected there too
        edition |= {
            Path("projects", to): made[to] for to in made if Path("projects", to) in edition
        }
    # These two are made afresh each week.
    pages = {path.name: path for path in course.notebooks + lectures}
    edition |= hand_out([pages[START.name], pages[GLOSSARY.name]], {}, _page, course, edition)
    for place, notebook in notebooks_in(edition).items():
        relink(place, edition)
        record_cells(notebook)

    written = {place.as_posix(): as_bytes(thing) for place, thing in sorted(edition.items())}
    _write_course(folder, written, contents)
    _write_the_rest(out, course.title)
    _write_zip(out, archive, [*written, CONTENTS])
    print(f"Now give students {archive}, or commit and push {out}.")


def _still_released(
    folder: Path, contents: dict[str, str], withdraw: list[str], only_solutions: bool
) -> Handout:
    """Return what was released before, unless it is withdrawn or its file has been deleted."""
    gone = set()
    for name in withdraw:
        found = {place for place in contents if name in (place, Path(place).name, Path(place).stem)}
        found = found or {
            place for place in contents if Path(place).name == find_lecture(name).name
        }
        found = {place for place in found if place.startswith("solutions/") or not only_solutions}
        if not found:
            raise CourseError(f"--withdraw takes a released file, one of: {', '.join(contents)}.")
        gone |= found
    edition: Handout = {}
    for place in contents:
        if place not in gone and (folder / place).exists():
            edition[Path(place)] = data = (folder / place).read_bytes()
            if digest(data) != contents[place]:
                print(f"Warning: {folder / place} was changed by hand, and is released as it is.")
            if place.endswith(".ipynb") and recorded_cells(notebook := parse_notebook(data, place)):
                edition[Path(place)] = notebook
    return edition


def _note_source(new: NotebookNode, path: Path, old: NotebookNode | None) -> None:
    """Note in which folder a notebook is kept. Refuse another one of a released name."""
    source = new.metadata["lecturekit_source"] = digest(ascii(path.resolve().parent.name).encode())
    if old and path.name not in (ours.name for ours in our_notebooks()):
        before, now = ("\n".join(cell.source for cell in each.cells) for each in (old, new))
        is_alike = before == now or share_repeated(*sorted([before, now], key=len)[::-1]) > 0.4
        if old.metadata.get("lecturekit_source", source) != source or not is_alike:
            raise CourseError(
                f"Another notebook has been released as {path.name}. Give {path} a name of its "
                "own. If it is a correction of that notebook, add --replace."
            )


def _write_course(folder: Path, written: dict[str, bytes], before: dict[str, str]) -> None:
    for place, data in written.items():
        if before.get(place) != digest(data) or not (folder / place).exists():
            replace_file(folder / place, data)
            print(f"{'corrected' if place in before else 'released'}: {place}")
    contents = {place: digest(data) for place, data in written.items()}
    replace_file(folder / CONTENTS, json.dumps(contents, indent=1).encode())
    for place in sorted(before.keys() - written):
        (folder / place).unlink(missing_ok=True)
        print(f"withdrawn: {place}. Whoever has seen it may have a copy, and so has git's history.")


def _write_the_rest(out: Path, title: str) -> None:
    fixed = installation_files() | _GIT_FILES | {"start.py": shipped("start.py").read_bytes()}
    for name, data in fixed.items():
        replace_file(out / name, data)
    for wheel in out.glob("lecturekit-*.whl"):
        if wheel.name not in fixed:
            wheel.unlink()
    readme = Path(__file__).with_name("README.md").read_text("utf-8")
    write_new(
        out / "README.md", f"# {as_markdown(title)}\n\n{readme}".encode()
    )  # she may add to it


def _write_zip(out: Path, archive: Path, released: list[str]) -> None:
    """Write a zip that replaces nothing of a student's, even if they have worked in course/."""
    top = [path for path in sorted(out.glob("[!.]*")) if path.name not in ("course", "homework")]
    packed = {path.name: path.read_bytes() for path in top if path.is_file()} | _GIT_FILES
    for folder in filter(Path.is_dir, top):
        found = visible_files(folder).items()
        packed |= {(folder.name / to).as_posix(): file.read_bytes() for to, file in found}
    packed[PACKED] = zip_bytes({place: (out / "course" / place).read_bytes() for place in released})
    replace_file(archive, zip_bytes(packed))


def _is_an_edition(archive: Path) -> bool:
    if not zipfile.is_zipfile(archive):
        return False
    with zipfile.ZipFile(archive) as opened:
        return any(name.endswith((PACKED, f"course/{CONTENTS}")) for name in opened.namelist())


def _page(lecture: NotebookNode) -> NotebookNode:
    """Return Start here or the glossary. Students see no `homework` folder, but are inside it."""
    for cell in lecture.cells:
        if cell.source.startswith("## Exercises") and "`homework`" in cell.source:
            cell.source = _WHERE_TO_WORK
    return with_pictures(lecture)


def _solved(lecture: NotebookNode) -> NotebookNode:
    for i, cell in enumerate(lecture.cells):
        if (source := without_secrets(lecture, i, stub=None)) != cell.source:
            cell.update({"outputs": []} if cell.cell_type == "code" else {}, source=source)
    return drop_widgets(lecture)
