"""Marking in JupyterLab, and the page about the whole class."""

import re

import pytest
from nbformat.v4 import new_code_cell, new_output
from playwright.sync_api import expect

import lecturekit as lk
from lecturekit.classroom.course import find_lecture, read_notebook
from lecturekit.classroom.homework import template
from tests import axe, lab
from tests.classroom.notebooks import answered, grade, save
from tests.classroom.term import Term
from tests.classroom.test_written import PIXEL


@pytest.fixture
def term(tmp_path):
    term = Term(tmp_path)
    term.grade({"ann": "First.", "bob": answered(square="square = abs"), "cyd": "Third."})
    return term


def enter(panel, text):
    """Do what the browser does: report the key, and then the text."""
    panel.mark._handle_custom_msg({"event": "submit"}, [])
    panel.mark.value = text


def test_enter_goes_to_the_next_answer_that_nobody_has_marked(term):
    term.type("bob", "2", comment="From the sheet.")
    panel = lk.marking_panel(term.out)
    assert "secret reason" in panel.model.value
    assert panel.comment.options == ("From the sheet.",)
    enter(panel, "7")
    assert (panel.student.label, "not saved" in panel.status.value) == ("ann", True)
    enter(panel, "3,5")
    assert (panel.student.label, panel.progress.value) == ("cyd", "2 of 3 done in this part")
    enter(panel, "0")
    assert "Everything is marked" in panel.status.value
    assert (term.marks(), term.finals()) == (0, {"ann": "8.5", "bob": "5", "cyd": "5"})


def test_the_box_is_empty_before_the_next_answer_appears(term):
    panel, in_the_box = lk.marking_panel(term.out), []
    panel.answer.observe(lambda _: in_the_box.append(panel.mark.value), "value")
    enter(panel, "3")
    assert in_the_box == [""]


def test_a_checked_part_shows_the_code_and_can_be_overridden(term):
    panel = lk.marking_panel(term.out)
    panel.part.label, panel.student.label = "Square", "bob"
    assert "square = abs" in panel.answer.value
    panel.mark.value = "1"
    panel.hide.value = True
    assert "bob" not in str([panel.answer.value, panel.status.value, panel.student.options])
    term.marks()
    assert "Square: 1 of 2" in (term.out / "feedback" / "bob.html").read_text("utf-8")


def test_nobody_overwrites_a_mark_that_they_have_not_seen(term):
    one, other = lk.marking_panel(term.out), lk.marking_panel(term.out)
    enter(one, "1")
    enter(other, "2")
    assert (other.student.label, "Somebody else" in other.status.value) == ("ann", True)
    assert term.marks() == 1
    enter(other, "2")
    assert (term.marks(), term.finals()["ann"]) == (0, "7")
    term.type("ann", "4")
    assert term.marks() == 1
    assert "Two marks (ann, Why?)" in term.said


def test_a_mark_goes_to_the_answer_that_was_shown(term):
    panel = lk.marking_panel(term.out)
    term.grade({"ann": "Quite different.", "abe": "New."})
    panel.mark.value = "4"
    assert "Quite different." in panel.answer.value
    assert "An earlier version of it had 4" in panel.status.value
    assert (term.marks(), term.finals()["ann"]) == (0, "")


def test_in_jupyterlab(chromium, tmp_path):
    run = "window.ran = 1"
    words = f"""$x^2$ ![](data:image/png;base64,{PIXEL}) ![](http://127.0.0.1/loaded.png)
<script>{run}</script> <img src=loaded onerror="{run}"> $\\href{{javascript:{run}}}{{y}}$
$\\text{{<img src=loaded onerror="{run}">}} \\require{{loaded}}$"""
    hostile = answered(words=words)
    table = f'<table style="background: url(loaded)"><tr><td onclick="{run}">A cell<img src=loaded>'
    outputs = [new_output("display_data", {"text/html": f"{table}</table><script>{run}</script>"})]
    hostile.cells.insert(12, new_code_cell("table", outputs=outputs))
    term = Term(tmp_path)
    term.grade({"<img src=loaded>ann": hostile, "bob": "Second.", "cyd": "Third."})
    with (
        lab.server(term.out, tmp_path / "jupyter") as server,
        lab.notebook(chromium, server, "marking.ipynb") as page,
    ):
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        lab.run_all(page)
        panel = page.locator(".marking")
        expect(panel.get_by_role("cell", name="A cell")).to_be_visible()
        assert panel.locator("msup").count() == 1
        assert panel.locator("script, [onerror], [onclick], [href], table[style]").count() == 0

        if axe.is_installed():
            assert axe.violations(page, ".marking") == []

        mark, comment = panel.locator("input[type=text]").all()
        mark.click()
        page.keyboard.type("2.75\n")  # with no pause, so that a part of it could be taken
        expect(panel.get_by_text("Second.")).to_be_visible()
        page.keyboard.type("1")
        page.keyboard.press("Tab")
        expect(panel.get_by_text("This answer's mark: 1,")).to_be_visible()
        page.keyboard.type("Say $why$.\n")
        expect(panel.get_by_text("Third.")).to_be_visible()
        expect(comment).to_have_value("")
        page.keyboard.type("1\n")  # the cursor is in the mark's box again
        expect(panel.get_by_text("Everything is marked")).to_be_visible()
        assert [url for url in asked if "loaded" in url] == []
        assert page.evaluate("window.ran") is None
    assert term.marks() == 0
    assert list(term.finals().values()) == ["7.75", "6", "6"]
    pages = [(term.out / "feedback" / f"{name}.html").read_text("utf-8") for name in ("bob", "cyd")]
    assert ["Say <math" in page for page in pages] == [True, False]


@pytest.mark.exhaustive
def test_the_pages_are_accessible(chromium, tmp_path):
    words = f"$x^2$ ![](data:image/png;base64,{PIXEL})"
    term = Term(tmp_path)
    term.grade({"ann": words, "bob": answered(square="def square(x):\n    return x + x")})
    pages = list(term.out.rglob("*.html"))
    assert len(pages) >= 4
    for scheme in ("light", "dark"):
        page = chromium.new_page(color_scheme=scheme)
        for path in pages:
            page.goto(path.as_uri())
            assert axe.violations(page) == [], path.name
        page.close()


def test_what_the_class_found_hard(tmp_path):
    lecture = read_notebook(find_lecture("p5"))
    solved = {cell.id: re.sub(r" *### \w+ SOLUTION", "", cell.source) for cell in lecture.cells}
    top_of_f = "def log_constant(log_f, g):\n    return log_f(np.linspace(0, 1, 9999)).max()"
    essay = " ".join(f"word{i}" for i in range(60))
    for name, cells in {
        "ann": {"linkage_log_constant_answer": top_of_f, "linkage_conclusion": essay},
        "bob": {"linkage_log_constant_answer": top_of_f, "linkage_conclusion": f"{essay} too"},
        "cyd": {
            "linkage_log_constant_answer": solved["linkage_log_constant_answer"],
            "linkage_figure": solved["linkage_figure"].replace("proposals", "candidates"),
        },
    }.items():
        notebook = template(lecture)
        for cell in notebook.cells:
            cell.source = cells.get(cell.id, cell.source)
        save(notebook, tmp_path / "in" / f"{name}.ipynb")
    rows = grade("p5", tmp_path / "in", tmp_path / "out")
    assert [row["total"] for row in rows.values()] == ["0", "0", "4"]
    items = re.findall("<li>(.*)</li>", (tmp_path / "out" / "class.html").read_text("utf-8"))
    assert items == [
        "3 of 3: No answer.",
        "2 of 3: That is the maximum of f, not of f/g.",
        "3 of 3: No answer.",
        "Part 5. Three proposals: the model answer, cyd",
        "Part 6. Your answer: ann, bob",
    ]
