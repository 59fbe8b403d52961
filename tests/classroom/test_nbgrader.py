"""Real nbgrader takes the lectures unchanged, and gives the scores that `grade` gives."""

import copy
import csv
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from lecturekit.classroom.assignment import exercises
from lecturekit.classroom.course import lectures, projects
from lecturekit.classroom.homework import exercises_start, template
from lecturekit.classroom.notebooks import read_notebook
from tests.classroom.notebooks import grade, save
from tests.needs import need, sweep

NBGRADER = os.environ.get("LECTUREKIT_NBGRADER") or shutil.which("nbgrader")

SCORES = """
import csv, sys
from nbgrader.api import Gradebook
with Gradebook("sqlite:///gradebook.db") as book:
    for submission in book.assignment_submissions("week"):
        for grade in (grade for notebook in submission.notebooks for grade in notebook.grades):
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


def release(course, *paths):
    """Have nbgrader make the students' copies of some notebooks. Return the first."""
    for path in paths:
        save(path.read_bytes(), course / "source" / "week" / path.name)
    run(course, "nbgrader", "generate_assignment", "week")
    return read_notebook(course / "release" / "week" / paths[0].name)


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


KINDS = ["right", "wrong", "right", "open", "right", "right"]


def expected(path):
    checks = [task for task in exercises(read_notebook(path)) if not task.written]
    return {t.name: t.points * (kind == "right") for t, kind in zip(checks, KINDS, strict=False)}


@pytest.fixture(scope="module")
def course(request, tmp_path_factory):
    """A course in which nbgrader has graded Ann's work on each notebook that is being tested."""
    need(NBGRADER, "nbgrader is not installed: see docs/contributing.md")
    course = tmp_path_factory.mktemp("course")
    paths = [i.callspec.params["path"] for i in request.session.items if i.path == request.path]
    release(course, *paths)
    for path in paths:
        released = read_notebook(course / "release" / "week" / path.name)
        notebook = fill_in(released, read_notebook(path), KINDS)
        save(notebook, course / "pile" / path.stem / "ann.ipynb")
        if path in lectures() and path.stem != "05_rejection":  # nbval runs the lecture itself
            del notebook.cells[2 : exercises_start(notebook.cells)]
        save(notebook, course / "submitted" / "ann" / "week" / path.name)
    run(course, "nbgrader", "autograde", "week")
    return course, scores(course)


@sweep(lectures() + projects())
def test_same_scores(course, path):
    folder, theirs = course
    wanted, pile, out = expected(path), folder / "pile" / path.stem, folder / path.stem
    assert {name: theirs["ann", name] for name in wanted} == wanted

    if path in projects():  # Bea has the whole project right, with its plots
        notebook, made = read_notebook(path), template(read_notebook(path))
        for old, new in zip(notebook.cells, made.cells, strict=True):
            if old.cell_type == "code" and "YOUR CODE HERE" in new.source:
                new.update(source=old.source.replace("SOLUTION", ""), outputs=old.outputs)
        save(made, pile / "bea.ipynb")
    rows = grade(path, pile, out)
    assert {name: float(rows["ann"][name]) for name in wanted} == wanted
    if path in projects():
        row, page = rows["bea"], (out / "feedback" / "bea.html").read_text("utf-8")
        assert (row["status"], row["total"], row["final"]) == ("graded", row["max"], "")
        assert "<img" in page
        assert "Problems while" not in page
