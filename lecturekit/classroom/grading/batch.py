"""Grade a class: several kernels at once, with the results saved as they arrive."""

import re
import sys
import time
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path

from nbformat import from_dict
from nbformat.v4 import new_markdown_cell

from ..assignment import Exercise, warn_of_missing_points
from ..course import CourseError, parse_notebook, read_notebook, replace_file
from . import regrading, reports
from .copies import find_copies
from .files import File
from .isolation import Limits, require_sandbox
from .layouts import FOLDERS, LOOSE
from .marks import take_marks, warn_of_stale_gradebook
from .marksheet import extend_sheet
from .plan import Assignment
from .records import NOT_GRADED, Grade, Part, Results
from .rendering import answer_html, markdown_html
from .running import read_submission, run_notebook, try_model_answers
from .submissions import Submission, find_submissions

_AROUND_A_SOLUTION = re.compile(r"</?details>|<summary>.*?</summary>| *### \w+ SOLUTION\n?")
_SAVE_EVERY = 5.0  # seconds. A large class's results take a while to write


def grade_class(
    lecture: Path,
    source: Path,
    out: Path,
    files: dict[Path, Path],
    limits: Limits,
    *,
    jobs: int,
    late: bool,
) -> None:
    """Grade what is new or changed in `source`, and write the reports into `out`.

    If `late`, all such work is noted as late.
    """
    assignment = Assignment(read_notebook(lecture), files)
    results = regrading.earlier_results(out, lecture.stem, assignment)
    if limits.sandbox:
        require_sandbox([lecture, source, out])
    warn_of_missing_points(assignment.tasks)
    layout, submissions, others = find_submissions(
        source, lecture.stem, without=out, in_folders=results.layout == FOLDERS
    )
    print(f"Layout: {layout}. Students: {len(submissions)}.")
    for name in others:
        print(f"Not a student's work, so not graded: {name}")
    try_model_answers(assignment, lecture.name, limits)

    batch = _Batch(assignment, results, out, limits, late=late)
    work = batch.enrol(submissions, layout)
    try:
        batch.run(work, jobs)
    finally:
        batch.finish()


class _Batch:
    """One run of the command. A student's grade is replaced only when the new one is complete."""

    def __init__(
        self, assignment: Assignment, results: Results, out: Path, limits: Limits, *, late: bool
    ) -> None:
        self.assignment, self.results, self.out = assignment, results, out
        self.limits, self.late = limits, late
        self.version = regrading.fingerprint(assignment)
        self.is_first = not results.grades
        self.news: dict[str, list[str]] = {}

    def enrol(self, submissions: list[Submission], layout: str) -> list[Submission | None]:
        """Add any new students, and return what each student of the class has handed in."""
        results, work = self.results, {}
        earlier = list(results.grades)
        for submission in submissions:
            grade = regrading.find_student(earlier, submission, layout)
            if grade is None:
                grade = Grade(submission.student, submission.id)
                results.grades.append(grade)
            if grade.label in work:
                raise CourseError(
                    f"Two of the submissions are {grade.label}'s. Grade them in turn."
                )
            work[grade.label] = submission
        if any(grade.assignment not in ("", self.version) for grade in earlier):
            print("The assignment or its checks have changed, so everybody is graded again.")
        results.grades.sort(key=lambda grade: (grade.student.casefold(), grade.id))
        results.parts = [_part(self.assignment, task) for task in self.assignment.tasks]
        if results.layout in ("", LOOSE):
            results.layout = layout
        results.save(self.out)
        return [work.get(grade.label) for grade in results.grades]

    def run(self, work: list[Submission | None], jobs: int) -> None:
        """Grade the class, until it is done or interrupted."""
        grades, pool, saved = self.results.grades, ThreadPoolExecutor(jobs), time.monotonic()
        try:
            _show_progress(0, len(grades))
            waiting = {pool.submit(self._grade, grades[i], job): i for i, job in enumerate(work)}
            while waiting:
                # On Windows, Ctrl-C cannot break a wait that has no time limit.
                for future in wait(waiting, 0.5, FIRST_COMPLETED).done:
                    i = waiting.pop(future)
                    if (
                        error := future.exception()
                    ):  # a fault of the grader's must not end the batch
                        note = f"The grader failed: {type(error).__name__}: {error}"
                        grade, news = replace(grades[i], status="grader failed", notes=[note]), ""
                    else:
                        grade, news = future.result()
                    self.results.issue_keys(grade)
                    grades[i] = grade
                    self.news.setdefault(news, []).append(grade.label)
                    reports.write_feedback(self.out, self.results, grade)
                    _show_progress(len(grades) - len(waiting), len(grades))
                if time.monotonic() - saved > _SAVE_EVERY:
                    self.results.save(self.out)
                    saved = time.monotonic()
            self.results.seconds = self.limits.seconds
        finally:
            self.limits.stop.set()
            pool.shutdown(cancel_futures=True)

    def finish(self) -> None:
        """Write the reports, and say what was done and what needs a look."""
        results, out = self.results, self.out
        results.copies = find_copies(self.assignment, results.grades)
        results.save(out)  # first, so that no row of marks.csv has a key that is unknown
        extend_sheet(out, results)
        for news, labels in self.news.items():
            if news and not self.is_first:
                print(f"{news}: {len(labels) if news == 'Unchanged' else ', '.join(labels)}")
        try:
            take_marks(out, results)
        except CourseError as error:
            print(error)
        table = reports.write_all(out, results)
        warn_of_stale_gradebook(results)
        for grade in results.grades:
            if grade.status != "graded" and grade.notes:
                print(f"{grade.label}: {grade.status}. {grade.notes[-1]}")
        counts = Counter(grade.status for grade in results.grades)
        print(", ".join(f"{count} {status}" for status, count in counts.most_common()), end=". ")
        print(f"See {table}, and class.html beside it.")
        print(
            f"Mark by hand in marking.ipynb or in marks.csv, and then run: lecturekit marks {out}"
        )

    def _grade(self, old: Grade, submission: Submission | None) -> tuple[Grade, str]:
        """Return a student's grade, which may be the `old` one, and what is new about it."""
        new, data, news = old, None, "Unchanged"
        if submission:
            new, data = read_submission(self.assignment, submission)
            if data is None and (old.notebook or old.graded):
                return self._again(old, f"Kept the earlier work ({new.status} now)")
            if regrading.is_earlier(new, old):
                return self._again(old, "Kept the later attempt")
            if old.status == NOT_GRADED:
                news = "New"
            elif new.notebook != old.notebook:
                news = "Changed" if old.notebook or not old.graded else "Graded again"
        if news == "Unchanged" and (data is not None or not submission):
            return self._again(replace(old, other_files=new.other_files), news)
        new.late = new.late or (self.late and news in ("New", "Changed"))
        if data is not None:
            replace_file(regrading.stored_notebook(self.out, new), data)
        return self._run(old, new, data), news

    def _again(self, old: Grade, news: str) -> tuple[Grade, str]:
        """Grade a student's stored notebook, if that could change anything."""
        path = regrading.stored_notebook(self.out, old)
        same_timeout = self.results.seconds == self.limits.seconds
        if regrading.is_up_to_date(old, self.version, same_timeout=same_timeout):
            return old, news
        if not path.exists():
            return old, "Not graded again, since their notebook is not here" if old.graded else news
        stored = Submission(old.student, old.id, [File(path.name, path.read_bytes)])
        new, data = read_submission(self.assignment, stored)
        new = replace(new, file=old.file, other_files=old.other_files)
        return self._run(old, new, data), "Graded again" if news == "Unchanged" else news

    def _run(self, old: Grade, new: Grade, data: bytes | None) -> Grade:
        if data is not None:
            run_notebook(self.assignment, parse_notebook(data), new, self.limits)
        new.assignment = self.version
        regrading.carry_over(old, new)
        return new


def _part(assignment: Assignment, task: Exercise) -> Part:
    cells = assignment.lecture.cells
    if task.written:
        asked, model = cells[task.cell - 1], [cells[task.cell]]
        question = markdown_html(re.sub(r"\A#.*", "", asked.source), asked.get("attachments"))
    else:
        model, question = assignment.answer_cells(assignment.lecture, task.name), ""
    bare = [from_dict({**c, "source": _AROUND_A_SOLUTION.sub("", c.source).strip()}) for c in model]
    # In a cell of code, the marking scheme is a comment.
    scheme = re.findall(r"(?m)^# (Marking\b.*(?:\n#.*)*)", "\n".join(cell.source for cell in bare))
    bare[:0] = [new_markdown_cell(text.replace("\n#", "")) for text in scheme]
    is_shared = sum(other.title == task.title for other in assignment.tasks) > 1
    title = f"{task.title} ({task.name})" if is_shared else task.title
    return Part(task.name, title, task.points, task.written, question, answer_html(bare))


def _show_progress(done: int, total: int) -> None:
    filled = 30 * done // total
    bar = f"[{'#' * filled}{'.' * (30 - filled)}] {done}/{total}"
    end = "\r" if sys.stderr.isatty() and done < total else "\n"
    print(bar, end=end, file=sys.stderr, flush=True)
