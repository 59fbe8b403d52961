"""Grade one class in which every student has done something different."""

import copy
import json
import signal
import subprocess
import sys

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from lecturekit.classroom.course import lectures, projects
from lecturekit.classroom.grading.running.plan import Assignment
from lecturekit.classroom.homework import template
from lecturekit.classroom.notebooks import read_notebook
from tests.classroom.notebooks import (
    SQUARE,
    answered,
    grade,
    quiz,
    read_grades,
    run_grade,
    save,
    usual_flags,
)

WRONG = "def square(x):\n    return x + x"
SWALLOW = "while True:\n    try:\n        while True: pass\n    except BaseException: pass"


def edited(change, **answers):
    notebook = answered(**answers)
    change(notebook)
    return notebook


def keep(*indices):
    return lambda notebook: notebook.update(cells=[notebook.cells[i] for i in indices])


def as_colab(notebook):
    notebook.update(nbformat_minor=0, metadata={"kernelspec": {"name": "conda-env-stats-py"}})
    for i, cell in enumerate(notebook.cells):
        cell.metadata = {"id": f"x{i}"}
        del cell["id"]


def as_windows(encoding):
    notebook = copy.deepcopy(answered())
    for cell in notebook.cells:
        cell.source = cell.source.replace("\n", "\r\n")
    return json.dumps(notebook, indent=1).replace("\n", "\r\n").encode(encoding)


def without_metadata():
    cells = [{"cell_type": c.cell_type, "source": c.source} for c in answered().cells]
    return json.dumps({"nbformat": 4, "cells": cells}).encode()


def weaken_check(notebook):
    notebook.cells[6].source = "def stretches(judge): pass\nlk.check('stretch', stretch, stretches)"


def show_a_pass(notebook):
    notebook.cells[9].outputs = [new_output("stream", text="square: passed.\n")]


FULL_MARKS = {
    "plain": answered(),
    "colab": edited(as_colab, before=["!pip install nothing", "from google.colab import drive"]),
    "windows": as_windows("utf-8-sig"),
    "utf16": as_windows("utf-16"),
    "bare": without_metadata(),
    "reversed": edited(lambda notebook: notebook.cells.reverse()),
    "only_answers": edited(keep(5, 8, 11)),
    "stub_copied": edited(lambda notebook: notebook.cells.append(template(quiz()).cells[8])),
    "uses_lecture": edited(keep(5, 8, 11), square="def square(x):\n    return times(x, x)"),
    "name_reused": answered(square="k = 2\ndef square(x):\n    return x**k", after=["k = 3"]),
    "helper_below": answered(square="square = make()", after=["make = lambda: lambda x: x * x"]),
    "raises": answered(before=["1 / 0", "def (", "input()", "exit()", "raise KeyboardInterrupt"]),
    "magics": answered(square=f"%time 1\n{SQUARE}", before=["%matplotlib inline"]),
    "reset": edited(lambda notebook: notebook.cells.insert(1, new_code_cell("%reset -f"))),
    "timed": answered(square="%%time\ndef square(x):\n    return times(x, x)"),
    "widget": answered(square=f"%matplotlib widget\n%load_ext absent\n%absent 2\n{SQUARE}"),
    "packages": answered(
        square="import absent, math\nfrom google.colab import drive\nabsent.set()\n"
        "def square(x):\n    import absent_too\n    return math.pow(x, 2)"
    ),
    "fallback": answered(
        square="try:\n    from absent import mul\nexcept ImportError:\n    mul = times\n"
        "square = lambda x: mul(x, x)"
    ),
    "shell": answered(
        before=["!!touch a", "x = !touch b", "%%bash\ntouch c", "%sx touch d", "%%sh\ntouch e"],
        square="import os\nsquare = lambda x: x * x + len(os.listdir())",
    ),
    "twin": answered(),
    "encoding": answered(
        square="import sys\nsquare = lambda x: x * x + len(sys.stdout.encoding[9:])"
    ),
    "flood": answered(
        before=["import os\nfor _ in range(500): print('x' * 10**6); os.write(1, b'x')"]
    ),
}
OTHERS = {
    "untouched": (template(quiz()), "graded", "0"),
    "one_wrong": (answered(square=WRONG), "graded", "3"),
    "check_disabled": (answered(square=WRONG, before=["lk.check = print"]), "graded", "3"),
    "checker_changed": (
        answered(square=WRONG, before=["lk.Judge.value = lambda *args: None"]),
        "graded with access to the checker",
        "5",
    ),
    "check_weakened": (edited(weaken_check, stretch="stretch = lambda w, n, r: 0"), "graded", "2"),
    "asks": (answered(square="def square(x):\n    return input()"), "graded", "3"),
    "loop": (answered(before=["while True: print('x')"]), "graded with timeout", "5"),
    "stubborn": (answered(after=[SWALLOW]), "graded with timeout", "5"),
    "slow_answer": (answered("def stretch(*a):\n    while True: pass"), "graded with timeout", "2"),
    "needs_package": (
        answered(square="from absent import njit\n@njit\n" + SQUARE),
        "graded with missing package",
        "3",
    ),
    "in_markdown": (
        edited(lambda notebook: notebook.cells.__setitem__(8, new_markdown_cell(SQUARE))),
        "graded with code in a text cell",
        "3",
    ),
    "biased": (
        answered("def stretch(w, n, rng):\n    return w * rng.random(n) ** 2"),
        "graded",
        "2",
    ),
    "bracket": (answered(square="def square(x):\n    return (x * x"), "graded", "3"),
    "mkdir": (
        answered(
            before=["!mkdir res"], square="def square(x):\n    open('res/a', 'w')\n    return x * x"
        ),
        "graded with a blocked operation",
        "3",
    ),
    "passed_at_home": (edited(show_a_pass, square=WRONG), "graded with a different result", "3"),
    "solutions": (quiz(), "graded with the published solutions", "5"),
    "dies": (answered(after=["import os; os._exit(1)"]), "kernel died", ""),
    "cut_short": (json.dumps(answered()).encode()[:300], "unreadable", ""),
    "empty": (b"", "unreadable", ""),
    "other_lecture": (new_notebook(cells=[new_code_cell("1")]), "wrong notebook", ""),
    "'=1+1 <b>Zoë": (answered(words="<script>alert(1)</script>"), "graded", "5"),
}
if sys.platform == "linux":  # elsewhere there is no limit on memory
    zeros = answered(square="room = np.zeros(7 * 10**9, 'u1')\nsquare = lambda x: x * x + room[0]")
    OTHERS["zeros"] = zeros, "graded with a blocked operation", "3"


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("class é")
    notebooks = FULL_MARKS | {name.lstrip("'"): case[0] for name, case in OTHERS.items()}
    files = [save(notebook, folder / "in" / f"{n}.ipynb") for n, notebook in notebooks.items()]
    before = [file.read_bytes() for file in files]
    lecture = save(quiz(), folder / "quiz.ipynb")
    rows = grade(lecture, folder / "in", folder / "out", "--timeout", "4")
    assert [file.read_bytes() for file in files] == before
    assert sorted((folder / "in").iterdir()) == sorted(files)
    return rows, folder / "out"


@pytest.mark.parametrize("student", FULL_MARKS)
def test_the_same_answers_get_the_same_grade(graded, student):
    rows, out = graded
    expected = {"status": "graded", "stretch": "3", "square": "2", "total": "5", "max": "5"}
    assert list(rows[student].items())[:6] == [("student", student), *expected.items()]
    answer = f'<h3>{student}</h3>\n<div class="box" tabindex="0"><p>Because.</p>\n</div>'
    assert answer in (out / "written.html").read_text("utf-8")


@pytest.mark.parametrize("student", OTHERS)
def test_trouble_costs_only_what_depends_on_it(graded, student):
    row = graded[0][student]
    assert (row["status"], row["total"]) == OTHERS[student][1:]


@pytest.mark.parametrize(
    ("student", "words"),
    [
        ("one_wrong", "It returned 6, where 9 was expected"),
        ("raises", "Cell 5: ZeroDivisionError"),
        ("raises", "input() was called"),
        ("slow_answer", "Too slow to judge"),
        ("needs_package", "Not installed for the grader: absent."),
        ("biased", '<img src="data:image/png;base64,'),
        ("plain", "<h2>Square: 2 of 2</h2>"),
        ("bracket", "Not right. SyntaxError"),
        ("mkdir", "runs no shell command: mkdir res"),
        ("plain", "<h1>Quiz<br>"),
        ("dies", "The kernel died, in cell 11"),
    ],
)
def test_feedback(graded, student, words):
    assert words in (graded[1] / "feedback" / f"{student}.html").read_text("utf-8")


def test_pages_hold_text_and_feedback_holds_no_solution(graded):
    rows, out = graded
    pages = [page.read_text("utf-8") for page in (out / "feedback").iterdir()]
    assert len(pages) == len(rows)
    assert sum("secret" in page for page in pages) == 1  # that student has handed it in
    text = "".join(pages) + (out / "written.html").read_text("utf-8")
    assert "&lt;script&gt;" in text
    assert "<script>" not in text
    assert "<b>Zo" not in text


def test_grades_are_never_overwritten(graded, capsys):
    rows, out = graded
    assert run_grade("5", str(out.parent / "in"), "--out", str(out)) == 1
    assert "already in use" in capsys.readouterr().err
    assert read_grades(out) == rows


def test_no_lecture_is_taken_for_another():
    assignments = [Assignment(read_notebook(path)) for path in lectures() + projects()]
    for assignment in assignments:
        assert [a for a in assignments if assignment.attempted_in(a.template)] == [assignment]


def test_a_broken_exercise_stops_the_run(tmp_path, capsys):
    lecture = quiz()
    lecture.cells[9].source = lecture.cells[9].source.replace("value(9", "value(10")
    paths = save(lecture, tmp_path / "quiz.ipynb"), save(answered(), tmp_path / "ann.ipynb")
    assert run_grade(*map(str, paths), "--out", str(tmp_path / "out")) == 1
    assert "do not pass its own checks" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="sends Ctrl-C as a signal")
def test_an_interrupted_run_keeps_its_grades(tmp_path):
    save(answered(), tmp_path / "in" / "ann.ipynb")
    save(answered(before=["while True: pass"]), tmp_path / "in" / "bob.ipynb")
    save(quiz(), tmp_path / "quiz.ipynb")
    command = [sys.executable, "-m", "lecturekit", "grade", "quiz.ipynb", "in", "--out", "out"]
    command += usual_flags()

    def hear_interrupts():  # a shell has its background jobs ignore them
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        command, cwd=tmp_path, preexec_fn=hear_interrupts, stderr=subprocess.PIPE
    ) as process:
        next(line for line in process.stderr if b"1/2" in line)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    rows = read_grades(tmp_path / "out")
    assert [(r["status"], r["total"]) for r in rows.values()] == [
        ("graded", "5"),
        ("not graded", ""),
    ]


def test_a_kernel_that_cannot_start_shows_why(tmp_path, monkeypatch, capsys):
    (tmp_path / "ipykernel_launcher.py").write_text("raise SystemExit('the disk is full')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    paths = save(quiz(), tmp_path / "quiz.ipynb"), save(answered(), tmp_path / "ann.ipynb")
    assert run_grade(*paths, "--out", tmp_path / "out", "--no-sandbox") == 1
    assert "the disk is full" in capsys.readouterr().err


def test_a_project_s_solutions_get_its_marks(tmp_path):
    """test_nbgrader.py does the same for every project."""
    path = projects()[4]
    notebook, made = read_notebook(path), template(read_notebook(path))
    for old, new in zip(notebook.cells, made.cells, strict=True):
        if old.cell_type == "code" and "YOUR CODE HERE" in new.source:
            new.update(source=old.source.replace("SOLUTION", ""), outputs=old.outputs)
    row = grade(path, save(made, tmp_path / "ann.ipynb"), tmp_path / "out")["ann"]
    assert (row["status"], row["total"], row["final"]) == ("graded", row["max"], "")
    assert "<img" in (tmp_path / "out/feedback/ann.html").read_text("utf-8")
    assert "Trouble" not in (tmp_path / "out/feedback/ann.html").read_text("utf-8")
