"""Grade a class: several kernels at once, with the results saved as they arrive."""

import re
import sys
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from pathlib import Path

from nbformat import from_dict

from ..assignment import Exercise, warn_of_missing_points
from ..course import read_notebook, require_empty
from . import reports
from .isolation import Limits, require_sandbox
from .marks import write_marks_table
from .plan import Assignment
from .records import Grade, Part, Results
from .rendering import answer_html, markdown_html
from .running import read_submission, run_notebook, try_model_answers
from .submissions import Submission, find_submissions

_AROUND_A_SOLUTION = re.compile(r"</?details>|<summary>.*?</summary>|### \w+ SOLUTION\n?")


def grade_class(
    lecture: Path, source: Path, out: Path, files: dict[Path, Path], limits: Limits, *, jobs: int
) -> None:
    """Grade every student in `source` against `lecture`, and write the reports into `out`."""
    require_empty(out)
    if limits.sandbox:
        require_sandbox([lecture, source, out])
    assignment = Assignment(read_notebook(lecture), files)
    warn_of_missing_points(assignment.tasks)
    layout, submissions, others = find_submissions(source, lecture.stem)
    print(f"Layout: {layout}. Students: {len(submissions)}.")
    for name in others:
        print(f"Not a student's work, so not graded: {name}")
    try_model_answers(assignment, lecture.name, limits)

    grades = [Grade(submission.student, submission.id) for submission in submissions]
    results = Results(
        lecture.stem, layout, [_part(assignment, t) for t in assignment.tasks], grades
    )
    pool = ThreadPoolExecutor(jobs)
    try:
        reports.write_table(out, results)
        _show_progress(0, len(grades))
        waiting = {
            pool.submit(_grade, assignment, submission, limits): i
            for i, submission in enumerate(submissions)
        }
        while waiting:
            # On Windows, Ctrl-C cannot break a wait that has no time limit.
            for future in wait(waiting, 0.5, FIRST_COMPLETED).done:
                i = waiting.pop(future)
                if error := future.exception():  # a fault of the grader's must not end the batch
                    grades[i].notes.append(f"The grader failed: {type(error).__name__}: {error}")
                    grades[i].status = "grader failed"
                else:
                    grades[i] = future.result()
                reports.write_feedback(out, results, grades[i])
                reports.write_table(out, results)
                _show_progress(len(grades) - len(waiting), len(grades))
    finally:
        limits.stop.set()
        pool.shutdown(cancel_futures=True)
        table = reports.write_summaries(out, results)
        write_marks_table(out, results)
        for grade in (grade for grade in grades if grade.status != "graded" and grade.notes):
            print(f"{grade.label}: {grade.status}. {grade.notes[-1]}")
        counts = Counter(grade.status for grade in grades)
        print(", ".join(f"{count} {status}" for status, count in counts.most_common()), end=". ")
        print(f"See {table}, and beside it feedback/ and written.html.")
        print(f"Type the marks by hand into marks.csv, and then run: lecturekit marks {out}")


def _part(assignment: Assignment, task: Exercise) -> Part:
    part = Part(task.name, task.title, task.points, task.written)
    if task.written:
        asked, model = (assignment.lecture.cells[task.cell + i] for i in (-1, 0))
        part.asked = markdown_html(re.sub(r"\A#.*", "", asked.source), asked.get("attachments"))
        source = _AROUND_A_SOLUTION.sub("", model.source).strip()
        part.model = answer_html([from_dict(dict(model) | {"source": source})])
    return part


def _grade(assignment: Assignment, submission: Submission, limits: Limits) -> Grade:
    grade, notebook = read_submission(assignment, submission)
    if notebook is not None:
        run_notebook(assignment, notebook, grade, limits)
    return grade


def _show_progress(done: int, total: int) -> None:
    filled = 30 * done // total
    bar = f"[{'#' * filled}{'.' * (30 - filled)}] {done}/{total}"
    end = "\r" if sys.stderr.isatty() and done < total else "\n"
    print(bar, end=end, file=sys.stderr, flush=True)
