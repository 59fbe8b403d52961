"""A teacher's own small notebook, and students' versions of it."""

import csv
import os
from functools import cache

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from lecturekit.classroom.command import main
from lecturekit.classroom.errors import CourseError
from lecturekit.classroom.grading.running.isolation import require_sandbox
from lecturekit.classroom.homework import template
from tests.needs import need

STRETCH = "def stretch(width, n, rng):\n    return width * rng.random(n)"
SQUARE = "def square(x):\n    return x * x"


def solution(source):
    head, body = source.split("\n")
    return new_code_cell(f"{head}\n    ### BEGIN SOLUTION\n{body}\n    ### END SOLUTION")


def quiz():
    notebook = new_notebook(
        cells=[
            new_markdown_cell("# Quiz\n\nAn introduction."),
            new_code_cell("import numpy as np\nfrom scipy import stats\nimport lecturekit as lk"),
            new_code_cell("def times(a, b):\n    return a * b"),
            new_markdown_cell("## Exercises"),
            new_markdown_cell("### Stretch (3 points)"),
            solution(STRETCH),
            new_code_cell(
                "def stretches(judge):\n    judge.sampler(stats.uniform(0, 2), 2)\n\n"
                'lk.check("stretch", stretch, stretches)'
            ),
            new_markdown_cell("### Square (2 points)"),
            solution(SQUARE),
            new_code_cell('lk.check("square", square, lambda judge: judge.value(9, 3))'),
            new_markdown_cell("### Why? (4 points)"),
            new_markdown_cell("### BEGIN SOLUTION\nThe secret reason.\n### END SOLUTION"),
        ]
    )
    for i, cell in enumerate(notebook.cells):
        cell.id = f"cell{i}"
    return notebook


def answered(stretch=STRETCH, square=SQUARE, words="Because.", before=(), after=()):
    """Fill in the quiz's template, with further cells before and after the answers."""
    notebook = template(quiz())
    cells = notebook.cells
    cells[5].source, cells[8].source = stretch, square
    cells[11].source = cells[11].source.replace("YOUR ANSWER HERE", words)
    cells[10:10] = map(new_code_cell, after)
    cells[4:4] = map(new_code_cell, before)
    return notebook


def save(notebook, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    data = notebook if isinstance(notebook, bytes) else nbformat.v4.writes(notebook).encode()
    path.write_bytes(data)
    return path


@cache
def usual_flags():
    """Return no flags, so that tests grade in the sandbox, unless this machine has none."""
    try:
        require_sandbox([])
    except CourseError:
        need(os.environ.get("LECTUREKIT_TEST_ALL") is None, "the sandbox does not work here")
        return ["--no-sandbox"]
    return []


def run_grade(*arguments):
    """Run the command, and return its exit status."""
    return main(["grade", *usual_flags(), *map(str, arguments)])


def grade(lecture, submissions, out, *flags):
    """Run the command; return the rows of grades.csv by student."""
    assert run_grade(lecture, submissions, "--out", out, *flags) == 0
    return read_grades(out)


def read_grades(out):
    with (out / "grades.csv").open(encoding="utf-8-sig", newline="") as file:
        return {row["student"]: row for row in csv.DictReader(file)}
