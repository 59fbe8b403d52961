"""What was released keeps working. 27fca49 made marked/ and surface.json; 989ba8e the rest."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from lecturekit.classroom.command import main
from tests.classroom.notebooks import answered, grade, quiz, save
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
    assert main(["grade", "5", str(HERE / "homework.ipynb"), "--out", str(tmp_path)]) == 0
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
