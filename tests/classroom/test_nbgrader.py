"""Real nbgrader takes the lectures unchanged, and gives the scores that `grade` gives."""

import copy
import csv
import os
import shutil
import subprocess
from pathlib import Path

from lecturekit.classroom.assignment import exercises
from lecturekit.classroom.course import lectures, projects, read_notebook
from tests.classroom.notebooks import grade, save
from tests.needs import need, sweep

NBGRADER = os.environ.get("LECTUREKIT_NBGRADER") or shutil.which("nbgrader")

SCORES = """
import csv, sys
from nbgrader.api import Gradebook
with Gradebook("sqlite:///gradebook.db") as book:
    for submission in book.assignment_submissions("week"):
        for grade in submission.notebooks[0].grades:
            if grade.cell_type == "code" and grade.auto_score is not None:
                csv.writer(sys.stdout).writerow([submission.student_id, grade.name, grade.score])
"""


def run(course, *command):
    home = Path(NBGRADER).parent
    env = os.environ | {"PATH": f"{home}{os.pathsep}{os.environ['PATH']}"}
    env.pop("LECTUREKIT_STRICT", None)
    command = [home / command[0], *command[1:]]
    done = subprocess.run(command, cwd=course, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def release(course, path):
    """Have nbgrader make the students' copy of a lecture."""
    save(path.read_bytes(), course / "source" / "week" / path.name)
    run(course, "nbgrader", "generate_assignment", "week")
    return read_notebook(course / "release" / "week" / path.name)


def fill_in(released, lecture, kinds):
    """Answer the coding exercises in turn as "right", "wrong" or "open"."""
    notebook = copy.deepcopy(released)
    checks = [task for task in exercises(lecture) if not task.written]
    for task, kind in zip(checks, kinds, strict=False):
        cell = notebook.cells[task.cell - 1]
        if kind == "right":
            cell.source = lecture.cells[task.cell - 1].source
        elif kind == "wrong":
            cell.source = cell.source.replace("raise NotImplementedError()", "return -7")
    return notebook


def scores(course):
    rows = csv.reader(run(course, "python", "-c", SCORES).splitlines())
    return {(student, name): float(score) for student, name, score in rows}


@sweep(lectures() + projects())
def test_same_scores(path, tmp_path):
    need(NBGRADER, "nbgrader is not installed: see docs/contributing.md")
    lecture, released = read_notebook(path), release(tmp_path, path)
    kinds = ["right", "wrong", "right", "open", "right", "right"]
    notebook = fill_in(released, lecture, kinds)
    save(notebook, tmp_path / "submitted" / "ann" / "week" / path.name)
    save(notebook, tmp_path / "pile" / "ann.ipynb")
    run(tmp_path, "nbgrader", "autograde", "week")

    checks = [task for task in exercises(lecture) if not task.written]
    expected = {
        ("ann", task.name): task.points * (kind == "right")
        for task, kind in zip(checks, kinds, strict=False)
    }
    by_hand = {("ann", task.name) for task in exercises(lecture) if task.written}
    assert {k: score for k, score in scores(tmp_path).items() if k not in by_hand} == expected
    row = grade(path, tmp_path / "pile", tmp_path / "out")["ann"]
    assert {("ann", task.name): float(row[task.name]) for task in checks} == expected
