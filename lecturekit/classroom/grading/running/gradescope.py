"""Write an autograder for Gradescope, and run it there on one submission."""

import json
import sys
import threading
from contextlib import suppress
from html import escape
from pathlib import Path
from typing import Any

from ...edition.wheel import installation_files
from ...errors import CourseError
from ...files import replace_file, visible_files, zip_bytes
from ...notebooks import parse_notebook, read_notebook
from ..collecting.archives import list_files
from ..collecting.submissions import Submission
from ..marking.written import written_answers
from ..records import VERDICT_WORDS, Grade
from .isolation import Limits
from .plan import Assignment, course_lecture_cells
from .run import read_answers, run_notebook, try_model_answers
from .session import Stopped

# By default Gradescope gives a run 768 MB, half a processor and 600 seconds, and gives no result
# at all to one that takes more. The grader and the empty kernel need the rest of the memory.
_LIMITS: dict[str, Any] = {"seconds": 30, "memory": 400 * 2**20, "user": "lecturekit"}
_DEADLINE = 500
_SCRIPTS = ("setup.sh", "run_autograder")


def pack(lecture: Path, out: Path, files: dict[Path, Path]) -> None:
    """Write the zip, once the teacher's own solutions are seen to pass."""
    if out.suffix != ".zip":
        raise CourseError(f"The autograder's name must end in .zip, and {out} does not.")
    assignment = Assignment(read_notebook(lecture), files)
    try_model_answers(assignment, lecture.name, Limits(memory=_LIMITS["memory"]))
    packed = installation_files(with_grader=True) | {"lecture.ipynb": lecture.read_bytes()}
    packed |= {name: Path(__file__).with_name(name).read_bytes() for name in _SCRIPTS}
    packed |= {f"files/{place.as_posix()}": path.read_bytes() for place, path in files.items()}
    packed["skippable.json"] = json.dumps(sorted(course_lecture_cells())).encode()
    replace_file(out, zip_bytes(packed, programs=_SCRIPTS))
    points = sum(check.exercise.points for check in assignment.checks)
    print(f"Wrote {out}. In Gradescope, set the autograder's points to {points:g}.")
    for task in assignment.tasks:
        if task.written:
            print(f"Add a manually graded question: {task.title} ({task.points:g} points)")


def run_autograder(root: Path) -> None:
    """Grade `root`/submission, and write `root`/results/results.json."""
    source, limits = root / "source", Limits(**_LIMITS)
    deadline = threading.Timer(_DEADLINE, limits.stop.set)
    deadline.daemon = True
    deadline.start()
    skippable = set(json.loads((source / "skippable.json").read_bytes()))
    lecture = read_notebook(source / "lecture.ipynb")
    assignment = Assignment(lecture, visible_files(source / "files"), skippable=skippable)
    grade, data = Submission("", "", list_files(root / "submission")).receive(assignment)
    tests = []
    if data is not None:
        notebook = parse_notebook(data)
        grade.notebook = ""  # it would seed fresh inputs, and students can read all the output here
        read_answers(assignment, notebook, grade)
        with suppress(Stopped):
            run_notebook(assignment, notebook, grade, limits)
        if limits.stop.is_set():
            grade.notes.append(f"The notebook as a whole was stopped after {_DEADLINE} seconds.")
        tests = _tests(assignment, notebook, grade)
    results = {
        "score": sum(test.get("score", 0) for test in tests),
        "output": "\n".join(grade.notes),
        "output_format": "text",
        "tests": tests,
    }
    replace_file(root / "results" / "results.json", json.dumps(results).encode())


def _tests(assignment: Assignment, notebook: Any, grade: Grade) -> list[dict[str, Any]]:
    """Give each check a score, and show each written answer in a test that has none."""
    tests, answers = [], written_answers(assignment, notebook)
    for task in assignment.tasks:
        test: dict[str, Any] = {"name": task.title, "visibility": "visible"}
        if task.written:
            # Gradescope may remove the typeset mathematics, so the text is shown as typed too.
            cells = [cell for cell in answers[task.name] if cell.cell_type == "markdown"]
            typed = "".join(
                f"<p>As typed:</p><pre>{escape(c.source)}</pre>" for c in cells if "$" in c.source
            )
            html = grade.written[task.name] or "<p>No answer was found.</p>"
            test |= {"name": f"{task.title} (marked by hand)", "output_format": "html"}
            test["output"] = html + typed
        else:
            status, message, _ = grade.verdicts.get(task.name, ("slow", "It was not reached.", ""))
            passed = status == "passed"
            test |= {"score": task.points if passed else 0, "max_score": task.points}
            test |= {"status": "passed" if passed else "failed", "output_format": "text"}
            test["output"] = f"{VERDICT_WORDS[status]}. {message}".strip()
            if "HIDDEN TESTS" in assignment.lecture.cells[task.cell].source:
                test["visibility"] = "after_published"
        tests.append(test)
    return tests


if __name__ == "__main__":
    run_autograder(Path(sys.argv[1]))
