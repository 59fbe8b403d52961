"""The one way in which notebooks and files reach students, whatever the command."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from nbformat import NotebookNode

from .assignment import (
    exercises,
    heading_of,
    holds_secret,
    is_exam,
    warn_of_missing_points,
    without_notes,
)
from .course import GLOSSARY, START, Course, course_place, our_notebooks, read_course
from .errors import CourseError
from .files import Files, visible_files, write_new
from .homework import template
from .links import LINK, Handout, in_jupyter, relink
from .notebooks import notebook_bytes, read_notebook

_TABLE = re.compile(r"(?m)^\| No\. \| Lecture \|.*(\n\|.*)*")


def hand_out(
    lectures: list[Path],
    files: Files,
    make: Callable[[NotebookNode], NotebookNode],
    course: Course,
    earlier: Handout,
) -> Handout:
    """Return what `make` makes of each lecture, with the `files` beside it. Links are not mended.

    Nothing is written, so a fault in one lecture leaves no half-made set. Start here lists these
    lectures, and the `earlier` ones.
    """
    made: Handout = {}
    for lecture in dict.fromkeys(path.resolve() for path in lectures):
        if course_place(lecture) in made:
            raise CourseError(f"Two of the notebooks are named {lecture.name}. Rename one.")
        notebook = without_notes(read_notebook(lecture))
        try:
            if is_exam("\n".join(cell.source for cell in notebook.cells)):
                raise CourseError("it holds exam problems, which are never handed out.")
            warn_of_missing_points(exercises(notebook))
            made[course_place(lecture)] = make(notebook)
        except CourseError as error:
            raise CourseError(f"{lecture.name}: {error}") from None
    if isinstance(start := made.get(START), NotebookNode):
        _fit_start(start, course, earlier | made)
    if isinstance(glossary := made.get(GLOSSARY), NotebookNode):
        _fit_glossary(glossary, {path.name for path in [*course.notebooks, *earlier, *made]})
    folders = {place.parent for place in made if place not in (START, GLOSSARY)} or {Path()}
    for place, path in files.items():
        if holds_secret(data := path.read_bytes()):
            raise CourseError(f"{path} holds a solution or notes, so --files cannot hand it out.")
        made |= {folder / place: data for folder in folders}
    return made


def as_bytes(thing: NotebookNode | bytes) -> bytes:
    """Return the contents of a file in a handout."""
    return thing if isinstance(thing, bytes) else notebook_bytes(thing)


def notebooks_in(handout: Handout) -> dict[Path, NotebookNode]:
    """Return the handout without its other files."""
    return {place: thing for place, thing in handout.items() if isinstance(thing, NotebookNode)}


def as_markdown(text: str) -> str:
    """Keep a text from being read as Markdown or HTML."""
    return re.sub(r"([\\`*_\[\]<>$|#&])", r"\\\1", text)


def table_of_lectures(course: Course, handout: Handout) -> str:
    """Return a Markdown table of the lectures in teaching order, each beside its project."""
    ours = "\n".join(cell.source for cell in read_notebook(our_notebooks()[0]).cells)
    questions, notebooks = dict(re.findall(r"\((\S+)\) \| (.*) \|", ours)), notebooks_in(handout)
    rows: list[list[str]] = []
    for place in dict.fromkeys([*map(course_place, course.notebooks), *sorted(notebooks)]):
        if place in notebooks and place not in (START, GLOSSARY) and "solutions" not in place.parts:
            title = heading_of(notebooks[place]).replace("|", r"\|") or as_markdown(place.stem)
            link = f"[{title}]({in_jupyter(START, place, '')})"
            bold = re.findall(r"(?m)^\*\*([^|\n]+)\*\*$", notebooks[place].cells[0].source)
            if not place.parent.name:
                rows.append([link, questions.get(place.name, "".join(bold[:1])), ""])
            elif rows and not rows[-1][2] and f"({place.name[1:4]}" in rows[-1][0]:
                rows[-1][2] = re.sub(r"^\[Project \d+\. ", "[", link)
            else:
                rows.append(["", "", link])
    head = [["Lecture", "Its question", "Project"], [":--"] * 3]
    return "\n".join(f"| {' | '.join(row)} |" for row in head + rows)


def _fit_start(start: NotebookNode, course: Course, handout: Handout) -> None:
    if course.title != Course.title:
        title = f"# Start here: {as_markdown(course.title)}"
        start.cells[0].source = start.cells[0].source.replace("# Start here", title, 1)
    for cell in start.cells:
        cell.source = _TABLE.sub(lambda _: table_of_lectures(course, handout), cell.source)


def _fit_glossary(glossary: NotebookNode, taught: set[str]) -> None:
    """Leave out the terms that only other lectures teach, and the letters that have no term."""

    def is_taught(entry: str) -> bool:
        files = {Path(link["file"]).name for link in LINK.finditer(entry) if link["file"]}
        return not (entry.startswith("**") and files and files.isdisjoint(taught))

    for cell in glossary.cells:
        cell.source = "\n\n".join(filter(is_taught, cell.source.split("\n\n")))
    glossary.cells = [cell for cell in glossary.cells if not re.fullmatch("## .", cell.source)]


def init(folder: Path) -> None:
    """Lay out our lectures and their templates, as a clone has them."""
    for path in our_notebooks():
        _write(folder / "notebooks" / course_place(path), path.read_bytes())
    write_homework(folder / "homework", our_notebooks(), {})
    print(f"Now run `jupyter lab` in {folder}, and open notebooks/00_start_here.ipynb.")


def write_homework(
    out: Path, lectures: list[Path], files: Files, exercises_only: bool = False
) -> None:
    """Write a template of each lecture into `out`, with the `files` beside it."""
    (course := read_course()).warn_of_gaps()
    make = partial(template, exercises_only=exercises_only)
    if not lectures:  # the glossary has no exercises
        lectures = course.notebooks[:-1] if exercises_only else course.notebooks
    earlier: Handout = dict.fromkeys(visible_files(out), b"")
    made = hand_out(lectures, files, make, course, earlier)
    for place, thing in made.items():
        if isinstance(thing, NotebookNode):
            relink(place, earlier | made)
        _write(out / place, as_bytes(thing))


def _write(path: Path, data: bytes) -> None:
    print(f"wrote {path}" if write_new(path, data) else f"kept {path}, which was already there")
