"""Grade a class: first note what must be run, and then run it, with several kernels at once.

A student's `next` grade is saved before it is run. So an interrupted command leaves no old
verdict in force, and any later one completes the work.
"""

import copy
import sys
import time
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from enum import Enum
from pathlib import Path
from typing import Any

from ..assignment import heading_of
from ..errors import CourseError
from ..files import require_empty, write_new
from ..notebooks import read_notebook
from . import regrading
from .collecting.platforms import LOOSE, Platform, platform_named
from .collecting.submissions import Submission, find_submissions
from .marking.copies import find_copies
from .marking.marks import take_marks
from .marking.marksheet import extend_sheet
from .records import WORTH_ANOTHER_TRY, Grade, Part, Results, Status, sole_use
from .reporting import reports
from .reporting.pages import describe_part
from .running.isolation import Limits, require_sandbox
from .running.plan import Assignment
from .running.run import read_answers, run_notebook, try_model_answers

_SAVE_EVERY = 5.0  # seconds. A large class's results take a while to write


class News(Enum):
    """What a run of the command did for a student."""

    NEW = "New"
    CHANGED = "Changed"
    UNCHANGED = "Unchanged"
    AGAIN = "Graded again"
    NOT_HERE = "Not graded again, since their notebook is not here"
    UNUSABLE = "Kept the earlier work, since the new file cannot be graded"
    OLDER = "Kept the later attempt (to take this file after all, add --replace STUDENT)"


def grade_class(lecture: Path, submissions: Path, out: Path, **options: Any) -> None:
    """Grade what is new or changed among the submissions, and write the reports."""
    assignment = Assignment(read_notebook(lecture), options.pop("files"))
    limits = Limits(options.pop("timeout"), sandbox=options.pop("sandbox"))
    if limits.sandbox:
        require_sandbox([lecture, submissions, out])
    if not (out / "results.json").exists():
        require_empty(out)
    parts = [describe_part(assignment, task) for task in assignment.tasks]
    with sole_use(out):
        results = regrading.earlier_results(out, lecture.stem, parts)
        layout, found = find_submissions(submissions, results, without=out)
        print(f"Layout: {layout.name}. Students: {len(found)}.")
        try_model_answers(assignment, lecture.name, limits)
        is_first, batch = not results.grades, Batch(assignment, results, limits, out, **options)
        results.save(out)  # so that the folder is known to be ours
        batch.enrol(found, layout)
        batch.plan(parts)
        try:
            batch.run()
        finally:
            batch.finish(is_first)


@dataclass
class Batch:
    """One run of the command.

    If `late`, all new work is noted as late. For the students in `replace`, the file that is
    given counts even if a later one has been graded.
    """

    assignment: Assignment
    results: Results
    limits: Limits
    out: Path
    jobs: int
    late: bool
    replace: list[str]
    news: dict[str, News] = field(default_factory=dict)

    def enrol(self, submissions: list[Submission], layout: Platform) -> None:
        """Give each submission to its student, who may be new."""
        results, earlier = self.results, list(self.results.grades)
        for submission in submissions:
            grade = regrading.find_student(earlier, submission, layout)
            if grade is None:
                results.grades.append(grade := Grade(submission.student, submission.id))
            if grade.label in self.news:
                raise CourseError(f"Two submissions are {grade.label}'s. Grade them in turn.")
            self.news[grade.label] = self._receive(grade, submission)
        results.require_students(self.replace)
        results.grades.sort(key=lambda grade: (grade.student.casefold(), grade.id))
        if layout.pattern or platform_named(results.layout) is LOOSE:
            results.layout = layout.name

    def _receive(self, grade: Grade, submission: Submission) -> News:
        """Make a submission the student's next grade, unless it is no newer than what is there."""
        (new, data), old = submission.receive(self.assignment), grade.next or grade
        is_forced = not {grade.student, grade.id}.isdisjoint(self.replace)
        if data is None and (old.notebook or old.graded):
            return News.UNUSABLE
        if regrading.is_earlier(new, old) and not is_forced:
            return News.OLDER
        if data is not None:
            write_new(regrading.stored_notebook(self.out, new), data)
            if new.notebook == old.notebook:
                old.other_files = new.other_files
                return News.UNCHANGED
        if old.status is Status.NOT_GRADED and not old.notebook:
            news = News.NEW
        elif old.graded and not old.notebook:  # format 1 does not say which notebook it was
            news = News.AGAIN
        else:
            news = News.UNCHANGED if data is None else News.CHANGED
        new.student, new.id, new.time = grade.student, grade.id, max(new.time, old.time)
        new.late |= (old.late and not is_forced) or (self.late and news in (News.NEW, News.CHANGED))
        new.replaced = sorted({*old.replaced, old.notebook} - {"", new.notebook})
        grade.next = new
        return news

    def plan(self, parts: list[Part]) -> None:
        """Take on the assignment as it is now, and add the notebooks that must be run again."""
        results, version = self.results, regrading.fingerprint(self.assignment)
        if any(grade.assignment not in ("", version) for grade in results.grades):
            print("The assignment or its checks have changed, so everybody is graded again.")
        for part in results.parts:
            if all(part.name != other.name for other in parts):
                print(f"{part.title} is no longer in the assignment. Its marks do not count.")
        for grade in results.grades:
            self.news.setdefault(grade.label, News.UNCHANGED)
            may_finish = grade.status is Status.TIMEOUT and results.seconds != self.limits.seconds
            is_settled = grade.assignment == version and grade.status not in WORTH_ANOTHER_TRY
            if not grade.next and (may_finish or not is_settled):
                if regrading.stored_notebook(self.out, grade).exists():
                    grade.next = replace(
                        grade, status=Status.NOT_GRADED, verdicts={}, mistakes={}, notes=[]
                    )
                elif grade.graded:
                    self.news[grade.label] = News.NOT_HERE
                else:
                    grade.next = replace(grade)
            if grade.next and grade.next.notebook and self.news[grade.label] is News.UNCHANGED:
                self.news[grade.label] = News.AGAIN
        results.parts, results.version, results.seconds = parts, version, self.limits.seconds
        results.heading = heading_of(self.assignment.lecture)
        results.save(self.out)

    def run(self) -> None:
        """Grade all who are waiting, until that is done or interrupted."""
        grades, pool, saved = self.results.grades, ThreadPoolExecutor(self.jobs), time.monotonic()
        try:
            waiting = {pool.submit(self._next, g): i for i, g in enumerate(grades) if g.next}
            _show_progress(len(grades) - len(waiting), len(grades))
            while waiting:
                # On Windows, Ctrl-C cannot break a wait that has no time limit.
                for future in wait(waiting, 0.5, FIRST_COMPLETED).done:
                    self.results.issue_keys(grade := future.result())
                    grades[waiting.pop(future)] = grade
                    _show_progress(len(grades) - len(waiting), len(grades))
                if time.monotonic() - saved > _SAVE_EVERY:
                    self.results.save(self.out)
                    saved = time.monotonic()
        finally:
            self.limits.stop.set()
            pool.shutdown(cancel_futures=True)

    def _next(self, old: Grade) -> Grade:
        assert old.next
        new = copy.deepcopy(old.next)
        try:
            if new.notebook:
                notebook = read_notebook(regrading.stored_notebook(self.out, new))
                read_answers(self.assignment, notebook, new)
                run_notebook(self.assignment, notebook, new, self.limits)
        except Exception as error:  # a fault of the grader's must not end the batch
            new.status = Status.GRADER_FAILED
            new.notes = [f"The grader failed: {type(error).__name__}: {error}"]
        new.assignment = self.results.version
        regrading.carry_over(old, new, self.results.parts)
        return new

    def finish(self, is_first: bool) -> None:
        """Write the reports, and say what was done and what needs a look."""
        results, out = self.results, self.out
        results.copies = find_copies(self.assignment, results.grades)
        for grade in (grade for grade in results.grades if not grade.next):
            results.issue_keys(grade)
        results.save(out)  # first, so that no row of marks.csv has a key that is unknown
        extend_sheet(out, results)
        for news in () if is_first else News:
            if labels := [label for label, kind in self.news.items() if kind is news]:
                print(
                    f"{news.value}: {len(labels) if news is News.UNCHANGED else ', '.join(labels)}"
                )
        try:
            take_marks(out, results)
        except CourseError as error:
            print(error)
        table = reports.write_all(out, results)
        for grade in results.grades:
            if grade.state is not Status.GRADED and grade.notes and not grade.next:
                print(f"{grade.label}: {grade.status}. {grade.notes[-1]}")
        counts = Counter(grade.state for grade in results.grades)
        print(", ".join(f"{count} {status}" for status, count in counts.most_common()), end=". ")
        print(f"See {table}, and class.html beside it.")
        print(f"Mark by hand in marking.ipynb or marks.csv, and then run: lecturekit marks {out}")


def _show_progress(done: int, total: int) -> None:
    bar = f"[{'#' * (30 * done // total):.<30}] {done}/{total}"
    end = "\r" if sys.stderr.isatty() and done < total else "\n"
    print(bar, end=end, file=sys.stderr, flush=True)
