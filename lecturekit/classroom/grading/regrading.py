"""Fit new work into a class that has been graded before, without losing anybody or any mark."""

import re
from html import unescape
from pathlib import Path

from ...exercises.judging.catalogue import source_files
from ..assignment import is_automatic
from ..errors import CourseError
from ..files import digest
from .collecting.platforms import FOLDERS, Platform
from .collecting.submissions import Submission
from .records import PENALTY, WHOLE, Grade, Part, Results, load_results
from .running.plan import Assignment


def earlier_results(out: Path, title: str, parts: list[Part]) -> Results:
    """Return what is in `out`, which must be for this assignment, or else an empty class."""
    if not (out / "results.json").exists():
        return Results(title, "", [], [])
    results = load_results(out)
    _follow_renamed_parts(results, parts)
    before, now = ({(part.name, part.written) for part in each} for each in (results.parts, parts))
    if results.title != title:  # a notebook that began as a copy has the ids of the old questions
        now = {(name, written) for name, written in now if not written} or now
    if before and before.isdisjoint(now):
        raise CourseError(f"{out} is already in use, for {results.title}. Name another folder.")
    return results


def _follow_renamed_parts(results: Results, parts: list[Part]) -> None:
    """Know a part again if its cell has a new id, or if formats 1 and 2 named it by position."""
    for text in ("asked", "model"):
        gone = [old for old in results.parts if all(old.name != new.name for new in parts)]
        added = [new for new in parts if all(old.name != new.name for old in results.parts)]
        for old in (part for part in gone if is_automatic(part.name) and getattr(part, text)):
            alike = [part for part in gone + added if getattr(part, text) == getattr(old, text)]
            if len(alike) == 2 and alike[1] in added:
                results.rename(old, alike[1].name)


def fingerprint(assignment: Assignment) -> str:
    """Return a digest of all that the verdicts depend on."""
    cells = [(cell.source, cell.metadata.get("nbgrader")) for cell in assignment.lecture.cells]
    paths = [*assignment.files.values(), *source_files(task.name for task in assignment.tasks)]
    return digest(ascii(cells).encode() + b"".join(path.read_bytes() for path in paths))


def stored_notebook(out: Path, grade: Grade) -> Path:
    """Return where a student's notebook is kept, for when the assignment changes."""
    return out / "handed-in" / f"{grade.notebook[:16]}.ipynb"


def find_student(grades: list[Grade], submission: Submission, layout: Platform) -> Grade | None:
    """Return this student's earlier grade. A loose file may be named by the name or the id."""
    name = submission.student.casefold()
    if submission.id:
        found = [grade for grade in grades if grade.id == submission.id]
        # Their work may have come as a loose file first.
        found = found or [g for g in grades if not g.id and g.student == submission.id]
    else:
        found = [g for g in grades if not g.id and g.student.casefold() == name]
        if not found and layout is not FOLDERS:
            found = [g for g in grades if name in (g.student.casefold(), g.id.casefold())]
    if len(found) > 1:
        raise CourseError(f"Several students are called {submission.student}. Name the file by id.")
    return found[0] if found else None


def is_earlier(new: Grade, old: Grade) -> bool:
    """Tell whether this is an attempt that a later one has replaced, as in an older download."""
    if new.notebook in old.replaced:
        return new.time <= old.time
    return "" < new.time < old.time


def carry_over(old: Grade, new: Grade, parts: list[Part]) -> None:
    """Let the new grade keep the key, and so the mark, of each answer that has not changed."""
    same = {part.name: _same_answer(old, new, part.name) for part in parts}
    # A grade of format 1 has no digest of its notebook.
    same[WHOLE] = old.notebook == new.notebook or (not old.notebook and all(same.values()))
    same[PENALTY] = True
    new.keys = {name: key for name, key in old.keys.items() if same.get(name)}
    new.marks = {name: mark for name, mark in old.marks.items() if name in new.keys}
    new.comments = {name: text for name, text in old.comments.items() if name in new.keys}
    new.overridden = old.overridden


def _same_answer(old: Grade, new: Grade, name: str) -> bool:
    if old.notebook == new.notebook:  # unless an answer that was missed is found now
        return bool(old.written.get(name) or not new.written.get(name))
    if old.notebook:
        is_same_text = old.sources.get(name) == new.sources.get(name)
        return is_same_text and old.answer(name) == new.answer(name)
    if name in new.written:  # format 1 has other HTML, and no source
        return name in old.written and _shown(old.written[name]) == _shown(new.written[name])
    return old.outcome(name) == new.outcome(name)


def _shown(html: str) -> str:
    """Return the text, the pictures and the shape of the formulas."""
    return "".join(unescape(re.sub(r"</?(?!img|msu|mfrac|msqrt)\w[^>]*>", "", html)).split())
