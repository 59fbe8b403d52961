"""Gather each student's files, and choose the one that is this assignment."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ...code import normalised_source
from ...errors import CourseError
from ...files import digest
from ...homework import NOTE
from ...notebooks import parse_notebook
from ..records import Grade, Results, Status
from ..running.plan import Assignment
from .archives import NOTEBOOK, File, Unusable, list_files
from .owners import owners
from .platforms import Owner, Platform

_DOCUMENT = re.compile(r"\.(jpe?g|png|heic|gif|webp|pdf|docx?|odt)$", re.IGNORECASE)


@dataclass(frozen=True)
class Submission:
    """All that one student handed in."""

    student: str
    id: str
    files: list[File]

    def receive(self, assignment: Assignment) -> tuple[Grade, bytes | None]:
        """Return a grade that is yet to be run, and its notebook; or one that says why not."""
        grade = Grade(self.student, self.id)
        grade.other_files = [file.name for file in self.files if _DOCUMENT.search(file.name)]
        try:
            file = self.choose(assignment)
        except Unusable as error:
            grade.status, grade.notes = error.status, [str(error)]
            for file in self.files[-1:]:
                grade.file, grade.late = file.outer, file.late
            return grade, None
        grade.file, grade.late, grade.notebook = file.name, file.late, digest(data := file.read())
        grade.time = (file.attempt or file.upload) and (file.attempt or file.upload).zfill(20)
        return grade, data

    def choose(self, assignment: Assignment) -> File:
        """Return this assignment's notebook from the latest attempt, or raise Unusable."""
        files = [file for file in self.files if NOTEBOOK.search(file.name)]
        if not files:
            names = ", ".join(file.name for file in self.files[:5])
            reason = f"None of these is a notebook: {names}." if names else "Nothing was handed in."
            raise Unusable(Status.NO_NOTEBOOK, reason)
        for attempt in sorted({file.attempt for file in files}, reverse=True):
            found, faults = {}, []
            for file in (file for file in files if file.attempt == attempt):
                try:
                    notebook = parse_notebook(file.read(), file.name)
                except CourseError as error:
                    faults.append(Unusable(getattr(error, "status", Status.UNREADABLE), str(error)))
                    continue
                if assignment.attempted_in(notebook):
                    cells = (cell for cell in notebook.cells if not cell.source.startswith(NOTE))
                    found[tuple(normalised_source(cell.source) for cell in cells)] = file
            # Beside the student's work may lie a blank template, or the lecture with its solutions.
            unsolved = [work for work in found if "### BEGIN SOLUTION" not in "".join(work)]
            worked = [work for work in unsolved if not set(work) <= assignment.known]
            if len(worked) > 1:
                names = ", ".join(found[work].name for work in worked)
                raise Unusable(
                    Status.SEVERAL_NOTEBOOKS, f"Each of these may be the one meant: {names}."
                )
            if faults and not worked:
                raise faults[0]
            if found:
                return found[[*worked, *unsolved, *found][0]]
        raise Unusable(Status.WRONG_NOTEBOOK, f"{files[0].name} has none of these exercises.")


def find_submissions(
    source: Path, results: Results, *, without: Path | None = None
) -> tuple[Platform, list[Submission]]:
    """Return the layout and the submissions in order, and name the files that are nobody's.

    `without` is the grader's own folder, in case it lies in `source`.
    """
    files = list_files(source)
    if without and source.resolve() in without.resolve().parents:
        files = [f for f in files if without.resolve() not in (source.resolve() / f.name).parents]
    if not any(NOTEBOOK.search(file.name) for file in files):
        raise CourseError(f"There is no .ipynb file in {source}.")
    layout, owned = owners(files, results)
    groups: dict[Owner, list[File]] = {}
    for owner, file in owned:
        groups.setdefault(owner, []).append(file)
    submissions, seen = [], Counter[tuple[str, str]]()
    for owner, own in groups.items():
        seen[key := (owner.student.casefold(), owner.id)] += 1  # one file's name, on some systems
        student = owner.student + (f" ({seen[key]})" if seen[key] > 1 else "")
        submissions.append(Submission(student, owner.id, own))
    used = {file.name for _, file in owned}
    for name in (file.name for file in files if file.name not in used):
        if NOTEBOOK.search(name):
            print(f"Not graded, since its owner is not certain: {name}. Name it by their id alone.")
        else:
            print(f"Not a student's work, so not graded: {name}")
    if not submissions:
        raise CourseError("There is nothing else to grade.")
    return layout, sorted(submissions, key=lambda s: (s.student.casefold(), s.id))
