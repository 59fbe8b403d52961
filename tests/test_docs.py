"""The examples in the docs run, as the notebook that a teacher would make of them."""

import re
from pathlib import Path

from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from lecturekit.classroom.command import main
from lecturekit.classroom.notebooks import read_notebook
from tests.classroom.notebooks import grade, save
from tests.classroom.term import Term

DOCS = Path(__file__).resolve().parents[1] / "docs"


def cells(page):
    blocks = re.findall(r"```python\n(.*?)\n```", (DOCS / page).read_text("utf-8"), re.S)
    return list(map(new_code_cell, blocks))


def test_a_lecture_of_your_own_is_stored_handed_out_and_graded(tmp_path):
    task = new_markdown_cell("### The larger of k (3 points)")
    moved = new_code_cell(
        "old = explorer.image.value\nexplorer.set(k=5)\nexplorer.image.value != old"
    )
    mine = new_notebook(cells=[*cells("writing.md"), task, *cells("exercises.md"), moved])
    path = save(mine, tmp_path / "mine.ipynb")
    assert main(["refresh", str(path)]) == 0
    assert read_notebook(path).cells[-1].outputs[0].data["text/plain"] == "True"

    assert main(["homework", str(tmp_path / "pile"), str(path)]) == 0
    save(mine, tmp_path / "pile" / "ann.ipynb")
    rows = grade(path, tmp_path / "pile", tmp_path / "marks")
    assert [(row["total"], row["max"]) for row in rows.values()] == [("4", "4"), ("0", "4")]


def test_a_whole_term_in_one_table(tmp_path, monkeypatch):
    term = Term(tmp_path)
    for week, students in (("week1", ["ann", "Zoë"]), ("week2", ["Zoë"])):
        term.out = tmp_path / "term" / week
        term.sheet = term.out / "marks.csv"
        term.grade(dict.fromkeys(students, "Words."))
        term.type("Zoë", week[-1])
        term.marks()
    monkeypatch.chdir(tmp_path)
    exec(cells("homework.md")[0].source, {})
    lines = (tmp_path / "term.csv").read_text("utf-8-sig").splitlines()
    assert lines == ["student,id,week1,week2", "Zoë,,6,7", "ann,,,"]
