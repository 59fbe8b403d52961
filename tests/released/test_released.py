"""What was released keeps working.

ff06a9c wrote the folder of its name, 27fca49 marked/ and surface.json, and 989ba8e the rest.
"""

import copy
import csv
import json
import shutil
from pathlib import Path

import pytest
from nbformat import NotebookNode

from lecturekit.classroom.command import main
from lecturekit.classroom.course import lectures
from lecturekit.classroom.grading.records import load_results
from lecturekit.classroom.notebooks import read_notebook
from tests.classroom.notebooks import answered, grade, quiz, run_grade, save
from tests.released import surface

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "surface.json").read_text("utf-8"))


def test_every_released_call_still_means_the_same():
    now = surface.signatures()
    for name, old in RELEASED["signatures"].items():
        new = now[name]
        positional = [p for p in old if p[1] != "KEYWORD_ONLY"]
        assert new[: len(positional)] == positional, name
        assert all(p in new for p in old), name
        assert all(p[2] is not None for p in new if p not in old), f"{name} needs a new argument"


@pytest.mark.parametrize("kind", ["attributes", "commands"])
def test_no_released_name_has_gone(kind):
    now = getattr(surface, kind)()
    for name, old in RELEASED[kind].items():
        assert set(old) <= set(now[name]), name


def test_exercises_keep_their_names_order_and_points():
    now = surface.points()
    assert {name: now[name] for name in RELEASED["points"]} == RELEASED["points"]


def test_homework_on_a_released_template_keeps_its_marks(tmp_path):
    assert run_grade("5", str(HERE / "homework.ipynb"), "--out", str(tmp_path)) == 0
    old, new = (
        list(csv.reader((folder / "grades.csv").read_text("utf-8-sig").splitlines()))
        for folder in (HERE, tmp_path)
    )
    assert [row[: len(old[0])] for row in new] == old
    assert "no M is large enough" in (tmp_path / "written.html").read_text("utf-8")


def test_a_folder_that_27fca49_wrote_keeps_its_marks(tmp_path):
    out = shutil.copytree(HERE / "marked", tmp_path / "marked")
    assert main(["marks", str(out)]) == 0
    for name in ("grades.csv", "marks.csv"):
        assert (out / name).read_bytes() == (HERE / "marked" / name).read_bytes()
    assert "Nearly." in (out / "feedback" / "Bob Ng (2).html").read_text("utf-8")


def test_late_work_can_be_added_to_that_folder(tmp_path, capsys):
    out = shutil.copytree(HERE / "marked", tmp_path / "marked")
    wrong = "def square(x):\n    return x + x"
    for name, notebook in {
        "Aa Late_4": answered(),
        "Ann Lee_1": answered(words="Because $x^2 \\ge 0$."),
        "Bob Ng_2": answered(square=wrong, words="It is not so."),
    }.items():
        save(notebook, tmp_path / "in" / f"{name}_assignsubmission_file_" / "quiz.ipynb")
    rows = grade(save(quiz(), tmp_path / "quiz.ipynb"), tmp_path / "in", out)
    assert [row["final"] for row in rows.values()] == ["", "8.5", "", "6"]
    assert "Mark again: Bob Ng (2), Why?" in capsys.readouterr().out
    assert "Square: 1 of 2" in (out / "feedback" / "Bob Ng (2).html").read_text("utf-8")


def test_a_folder_that_ff06a9c_wrote_keeps_its_marks_when_it_is_graded_again(tmp_path, capsys):
    folder = shutil.copytree(HERE / "ff06a9c", tmp_path / "week")
    out, lecture = folder / "out", read_notebook(folder / "quiz.ipynb")
    before = {
        name: (out / name).read_bytes() for name in ("grades.csv", "marks.csv", "gradebook.csv")
    }
    flags = ["--gradebook", str(folder / "export.csv"), "--column", "Quiz"]
    assert main(["marks", str(out), *flags]) == 0
    assert {name: (out / name).read_bytes() for name in before} == before

    # Its questions are named by their positions, and the first of them is now deleted.
    del lecture.cells[10:12]
    late = save(answered(), folder / "in" / "13.ipynb")
    rows = grade(save(lecture, folder / "quiz.ipynb"), late, out)
    assert {name: row["final"] for name, row in rows.items()} == {
        "13": "",
        "leeann": "10",
        "ngbob": "6",
    }
    assert "Mark again" not in capsys.readouterr().out
    assert "No idea." not in (out / "written.html").read_text("utf-8")
    assert not list(out.glob("*(2)*"))


def test_an_edition_that_ff06a9c_wrote_is_updated_and_its_work_graded(tmp_path):
    folder = shutil.copytree(HERE / "ff06a9c", tmp_path / "week")
    lecture, edition = folder / "quiz.ipynb", folder / "edition"
    assert main(["release", str(edition), str(lecture)]) == main(["update", str(edition)]) == 0
    row = grade(lecture, edition / "homework" / "quiz.ipynb", tmp_path / "out")["quiz"]
    assert (row["status"], row["square"]) == ("graded", "2")
    (work,) = load_results(tmp_path / "out").grades
    assert list(work.written.values()) == ["<p>My reason.</p>\n", ""]


def test_a_lecture_that_a_student_has_begun_takes_its_new_version(tmp_path):
    """The old version has fewer pictures, another order and other words."""
    new = read_notebook(lectures()[8])
    old = NotebookNode(new | {"cells": copy.deepcopy(new.cells)})
    old.cells = [cell for cell in old.cells if not cell.id.endswith("_picture")]
    old.cells[5:25] = old.cells[5:25][::-1]
    for cell in old.cells[:30]:
        cell.source += "\n# As it was."
    assert (
        main(["release", str(tmp_path / "ed"), str(save(old, tmp_path / lectures()[8].name))]) == 0
    )
    assert main(["update", str(tmp_path / "ed")]) == 0
    mine = read_notebook(path := tmp_path / "ed" / "homework" / lectures()[8].name)
    work = [cell for cell in mine.cells if "YOUR " in cell.source] + mine.cells[6:9]
    for i, cell in enumerate(work):
        cell.source += f"\n# Mine {i}."
    save(mine, path)
    assert (
        main(["release", str(tmp_path / "ed"), "8"]) == main(["update", str(tmp_path / "ed")]) == 0
    )
    cells = read_notebook(path).cells
    assert {cell.source for cell in work} <= {cell.source for cell in cells}
    ids = [cell.id for cell in new.cells]
    assert [cell.id for cell in cells if cell.id in ids] == ids
