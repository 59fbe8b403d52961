"""Fit new work into a class that has been graded before, without losing anybody or any mark."""

import re
from html import unescape
from pathlib import Path

from ..course import PACKAGE, CourseError, digest, require_empty
from .layouts import LOOSE
from .plan import Assignment
from .records import NOT_GRADED, PENALTY, WHOLE, Grade, Results, load_results
from .submissions import Submission

# These may come of the grader's machine, and not of the student's work.
_WORTH_ANOTHER_TRY = (
    NOT_GRADED,
    "grader failed",
    "kernel died",
    "timed out",
    "graded with missing package",
)


def earlier_results(out: Path, title: str, assignment: Assignment) -> Results:
    """Return what is in `out`, which must be for this assignment, or else an empty class."""
    if not (out / "results.json").exists():
        require_empty(out)
        return Results(title, "", [], [])
    results = load_results(out)
    named = {task.name for task in assignment.tasks if not task.name.startswith("question_")}
    if results.title != title and named.isdisjoint(part.name for part in results.parts):
        raise CourseError(f"{out} is already in use, for {results.title}. Name another folder.")
    return results


def fingerprint(assignment: Assignment) -> str:
    """Return a digest of all that the verdicts depend on, the course's own checks among it."""
    cells = ascii(
        [(cell.source, cell.metadata.get("nbgrader")) for cell in assignment.lecture.cells]
    )
    paths = [*assignment.files.values(), *sorted(PACKAGE.glob("exercises/**/*.py"))]
    return digest(cells.encode() + b"".join(path.read_bytes() for path in paths))


def stored_notebook(out: Path, grade: Grade) -> Path:
    """Return where a student's notebook is kept, for when the assignment changes."""
    return out / "handed-in" / f"{grade.notebook[:16]}.ipynb"


def find_student(grades: list[Grade], submission: Submission, layout: str) -> Grade | None:
    """Return this student's earlier grade. A loose file may be named by the name or the id."""
    name = submission.student.casefold()
    if submission.id:
        found = [grade for grade in grades if grade.id == submission.id]
        # Their work may have come as a loose file first.
        found = found or [g for g in grades if not g.id and g.student == submission.id]
    else:
        found = [g for g in grades if not g.id and g.student.casefold() == name]
        if not found and layout == LOOSE:
            found = [g for g in grades if name in (g.student.casefold(), g.id.casefold())]
    if len(found) > 1:
        raise CourseError(f"Several students are called {submission.student}. Name the file by id.")
    return found[0] if found else None


def is_earlier(new: Grade, old: Grade) -> bool:
    """Tell whether this is an attempt that a later one has replaced, as in an older download."""
    if new.notebook in old.replaced:
        return new.time <= old.time
    return "" < new.time < old.time


def is_up_to_date(grade: Grade, version: str, *, same_timeout: bool) -> bool:
    """Tell whether running the same notebook again would be of no use."""
    stopped = grade.status == "graded with timeout" and not same_timeout
    return grade.assignment == version and grade.status not in _WORTH_ANOTHER_TRY and not stopped


def carry_over(old: Grade, new: Grade) -> None:
    """Let the new grade keep the key, and so the mark, of each answer that has not changed."""
    new.student, new.id, new.overridden = old.student, old.id, old.overridden
    new.late, new.time = new.late or old.late, max(new.time, old.time)
    new.replaced = sorted({*old.replaced, old.notebook} - {"", new.notebook})
    same = {name: _same_answer(old, new, name) for name in old.keys if name not in (WHOLE, PENALTY)}
    # A grade from an earlier release has no digest of its notebook.
    same[WHOLE] = old.notebook == new.notebook or (not old.notebook and all(same.values()))
    same[PENALTY] = True
    new.keys = {name: key for name, key in old.keys.items() if same[name]}
    new.marks = {name: mark for name, mark in old.marks.items() if name in new.keys}
    new.comments = {name: text for name, text in old.comments.items() if name in new.keys}


def _same_answer(old: Grade, new: Grade, name: str) -> bool:
    if old.notebook:
        return old.notebook == new.notebook or all(
            one.get(name) == other.get(name)
            for one, other in ((old.written, new.written), (old.sources, new.sources))
        )
    if name in new.written:  # an earlier release wrote other HTML, and kept no source
        return name in old.written and _shown(old.written[name]) == _shown(new.written[name])
    return old.verdicts.get(name, ("",))[0] == new.verdicts.get(name, ("",))[0]


def _shown(html: str) -> str:
    """Return the text, the pictures and the shape of the formulas."""
    return "".join(unescape(re.sub(r"</?(?!img|msu|mfrac|msqrt)\w[^>]*>", "", html)).split())
