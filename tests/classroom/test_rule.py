"""A notebook whose checks pass under Restart and Run All gets those marks."""

import os
import random
import re

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from lecturekit.classroom.assignment import exercises
from lecturekit.classroom.command import main
from lecturekit.classroom.course import find_lecture
from lecturekit.classroom.grading.running.plan import Assignment
from lecturekit.classroom.homework import template
from lecturekit.classroom.notebooks import read_notebook
from lecturekit.classroom.refresh import execute
from tests.classroom.notebooks import grade, run_grade, save, solution

ANSWERS = {
    "step": "def step(x):\n    return x / 2",
    "twice": "def twice(x):\n    return descend(descend(x))",
    "shift": "def shift(x):\n    return x + noise + OFFSET",
}


def tangled():
    """A teacher's notebook whose cells share and reuse names, and use the student's."""
    code = new_code_cell
    cells = [
        code("import numpy as np\nimport lecturekit as lk\nfrom tools import OFFSET"),
        code("k = int(np.loadtxt('data/k.txt'))\nnoise = np.random.default_rng().random()"),
        solution(ANSWERS["step"]),
        code("def at(judge, y):\n    judge.value(y, k)\n\nspecification = lambda j: at(j, k / 2)"),
        code('cases = []\nlk.check("step", step, specification)'),
        code("descend = (lambda f: lambda x: f(f(x)))(step)\nk = 32"),
        solution(ANSWERS["twice"]),
        code("cases.append(2)\nspecification = lambda j: at(j, sum(cases))"),
        code('lk.check("twice", twice, specification)'),
        solution(ANSWERS["shift"]),
        code('%%time\nlk.check("shift", shift, lambda j: at(j, k + noise + OFFSET))'),
    ]
    return new_notebook(cells=cells)


HABITS = [
    "import numpy as np",
    "%matplotlib inline",
    "%reset -f out",
    "print(k)",
    "def helper(x):\n    return x",
    "for i in range(3): x = i",
    "from math import *",
    "%%capture\nprint(1)",
    "import asyncio\nawait asyncio.sleep(0)",
    "class Thing:\n    import math",
]
STYLES = [
    lambda source: source,
    lambda source: f"%%time\n{source}",
    lambda source: f"from __future__ import annotations\nimport math\n{source}",
    lambda source: re.sub(r"def (\w+)\(x\):\n    return", r"\1 = lambda x:", source),
    lambda source: f"exec({source!r})",
]


def student(seed):
    chance, notebook = random.Random(seed), template(tangled())
    for i, answer in zip((2, 6, 9), ANSWERS.values(), strict=True):
        notebook.cells[i].source = chance.choice(STYLES)(answer)
    if seed % 5 == 1:
        notebook.cells[6].source = f"{ANSWERS['twice']} + 1"
    for i in chance.sample([3, 4, 5, 7, 8], 2):
        notebook.cells[i].source += chance.choice(["", "\n# a note"])
    for habit in chance.sample(HABITS, 4):
        notebook.cells.insert(chance.randint(2, len(notebook.cells)), new_code_cell(habit))
    return notebook


@pytest.fixture
def folder(tmp_path, monkeypatch):
    save(b"8", tmp_path / "data" / "k.txt")
    save(b"OFFSET = 3", tmp_path / "tools.py")
    save(tangled(), tmp_path / "mine.ipynb")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_against_plain_execution(folder):
    expected = {}
    for seed in range(12 if os.environ.get("LECTUREKIT_TEST_ALL") else 3):
        save(notebook := student(seed), folder / "in" / f"s{seed}.ipynb")
        for cell in notebook.cells:
            cell.metadata.tags = ["raises-exception"]  # a student would run the rest by hand
        execute(notebook, folder)
        said = "".join(out.get("text", "") for cell in notebook.cells for out in cell.outputs)
        expected[f"s{seed}"] = [f"{int(f'{name}: passed' in said)}" for name in ANSWERS]
    rows = grade("mine.ipynb", "in", folder / "out", "--files", "data", "tools.py")
    assert {name: [row[part] for part in ANSWERS] for name, row in rows.items()} == expected
    assert {mark for marks in expected.values() for mark in marks} == {"0", "1"}


def test_the_checks_are_still_the_teacher_s(folder):
    for name, place, source in [
        ("edited", 3, "at = specification = lambda *_: None"),
        ("rebound", 4, "at = lambda *_: None"),
    ]:
        notebook = template(tangled())
        notebook.cells[2].source = "step = abs"
        notebook.cells[place:4] = [new_code_cell(source)]
        save(notebook, folder / "in" / f"{name}.ipynb")
    rows = grade("mine.ipynb", "in", folder / "out", "--files", "data", "tools.py")
    assert [row["step"] for row in rows.values()] == ["0", "0"]


def test_files_go_with_a_handout_and_are_missed_by_name(folder, capsys):
    assert main(["homework", "week", "mine.ipynb", "--files", "data/k.txt", "tools.py"]) == 0
    assert (folder / "week/data/k.txt").read_text() == "8"
    assert "step counts 1 point" in capsys.readouterr().out
    assert run_grade("mine.ipynb", "week", "--out", "out") == 1
    assert re.search("(?s)No module named 'tools'.*--files", capsys.readouterr().err)


def test_hidden_tests_are_kept_back_and_used(tmp_path):
    hide = "### BEGIN HIDDEN TESTS\n{}\n### END HIDDEN TESTS".format
    seen = 'lk.check("half", step, lambda judge: judge.value(2, 4))'
    cells = [
        new_code_cell("import lecturekit as lk"),
        solution(ANSWERS["step"]),
        new_code_cell(seen + "\n" + hide('lk.check("half", step, lambda j: j.value(49, 98))')),
        new_code_cell(hide("assert step(98) == 49")),
    ]
    lecture = save(new_notebook(cells=cells), tmp_path / "mine.ipynb")
    for name, answer in (("right", ANSWERS["step"]), ("lucky", "step = lambda x: x - 2")):
        notebook = template(read_notebook(lecture))
        assert "98" not in "".join(cell.source for cell in notebook.cells)
        notebook.cells[1].source = answer
        save(notebook, tmp_path / "in" / f"{name}.ipynb")
    rows = grade(lecture, tmp_path / "in", tmp_path / "out")
    assert (rows["right"]["total"], rows["lucky"]["total"]) == ("2", "0")


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("### A (5 pts)", 5),
        ("### A (4 marks)", 4),
        ("## A (3 Points)", 3),
        ("**A [2.5 pts]**", 2.5),
        ("### A (2 points)\n\nPlot a grid (100 points).", 2),
        ("### A\n\nDo it. (3 points)", 3),
    ],
)
def test_points(text, points):
    cells = [new_markdown_cell(text), new_code_cell('lk.check("a", a)')]
    (task,) = exercises(new_notebook(cells=cells))
    assert (task.title, task.points, task.stated) == ("A", points, True)


def test_a_lecture_runs_only_if_something_may_use_it():
    assignment = Assignment(read_notebook(find_lecture("5")))

    def runs_it(source):
        notebook = template(assignment.lecture)
        notebook.cells.append(new_code_cell(source))
        return any("def reject(" in step.source for step in assignment.steps(notebook))

    assert not runs_it("def f(x, n):\n    return np.sin(x) * n")
    assert all(map(runs_it, ["%%time\nreject(1)", "globals()['reject']", "def f(): return reject"]))
