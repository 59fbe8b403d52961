"""Marking in JupyterLab, and the page about the whole class."""

import os
import re
import shutil
from unittest.mock import Mock

import pytest
from nbformat.v4 import new_code_cell, new_output
from playwright.sync_api import expect

import lecturekit as lk
from lecturekit.classroom.course import find_lecture
from lecturekit.classroom.errors import CourseError
from lecturekit.classroom.grading import batch
from lecturekit.classroom.homework import template
from lecturekit.classroom.notebooks import read_notebook
from tests import axe, lab
from tests.classroom.notebooks import answered, grade, save
from tests.classroom.term import Marker, Term
from tests.classroom.test_written import PIXEL


@pytest.fixture
def term(tmp_path):
    term = Term(tmp_path)
    term.grade({"ann": "First.", "bob": answered(square="square = abs"), "cyd": "Third."})
    return term


def test_enter_goes_to_the_next_answer_that_nobody_has_marked(term):
    term.type("bob", "2", comment="From the sheet.")
    marker = Marker(lk.marking_panel(term.out))
    assert "secret reason" in marker.seen["html"]
    assert marker.seen["comments"] == [("From the sheet.", "From the sheet.")]
    assert ("not saved" in marker.enter("7"), marker.seen["student"]) == (True, "ann")
    marker.enter("3,5")
    assert (marker.seen["student"], marker.seen["progress"]) == ("cyd", "2 of 3 done in this part")
    assert "Everything is marked" in marker.enter("0")
    assert (term.marks(), term.finals()) == (0, {"ann": "8.5", "bob": "5", "cyd": "5"})


def test_a_checked_part_shows_the_code_and_can_be_overridden(term):
    marker = Marker(lk.marking_panel(term.out))
    assert "square = abs" in marker.go_to("Square", "bob")
    marker.ask("leave", mark="1")
    assert "bob" not in marker.ask("show", hide=True) + str(dict(marker.seen["students"]).keys())
    term.marks()
    assert "Square: 1 of 2" in (term.out / "feedback" / "bob.html").read_text("utf-8")
    assert "none typed" in marker.ask("remove")


def test_the_total_is_shown_beside_the_late_penalty(term):
    marker = Marker(lk.marking_panel(term.out))
    marker.enter(2)
    assert "The total is 7." in marker.go_to("Late penalty", "ann")
    assert "sum of the parts, which is 3 so far" in marker.go_to("Whole assignment", "bob")


def test_nobody_overwrites_a_mark_that_they_have_not_seen(term):
    one, other = (Marker(lk.marking_panel(term.out)) for _ in range(2))
    one.enter("1")
    assert ("Somebody else" in other.enter("2"), other.seen["student"]) == (True, "ann")
    assert term.marks() == 1
    other.enter("2")
    assert (term.marks(), term.finals()["ann"]) == (0, "7")
    term.type("ann", "4")
    assert term.marks() == 1
    assert "Two marks (ann, Why?)" in term.said


def test_a_mark_goes_to_the_answer_that_was_shown(term):
    marker = Marker(lk.marking_panel(term.out))
    term.grade({"ann": "Quite different.", "abe": "New."})
    page = marker.enter("4")
    assert "Quite different." in page
    assert "An earlier version of it had 4" in page
    assert (term.marks(), term.finals()["ann"]) == (0, "")


def test_marking_goes_on_while_the_class_is_graded_again(term, monkeypatch):
    marker = Marker(lk.marking_panel(term.out))
    term.lecture.cells[0].source += "!"
    with monkeypatch.context() as patch:
        patch.setattr(batch, "wait", Mock(side_effect=KeyboardInterrupt))
        term.grade({"ann": "First."})
    assert "Saved 3 for ann" in marker.enter(3)
    with pytest.raises(CourseError, match="Grading is not complete"):
        lk.marking_panel(term.out)
    term.grade({"ann": "First."})
    assert term.finals()["ann"] == "8"


def test_what_a_full_disk_left_of_a_mark_does_no_harm(term):
    marker = Marker(lk.marking_panel(term.out))
    marker.enter(1)
    (journal,) = term.out.glob("panel/*")
    journal.write_bytes(journal.read_bytes() * 2)
    os.truncate(journal, journal.stat().st_size - 30)
    marker.enter(2)
    assert (term.marks(), term.finals()) == (0, {"ann": "6", "bob": "5", "cyd": ""})


@pytest.mark.exhaustive
def test_two_people_on_one_kernel_and_then_a_restart(chromium, term):
    with (
        lab.server(term.out, term.folder / "jupyter") as server,
        lab.notebook(chromium, server, "marking.ipynb") as first,
    ):
        lab.run_all(first)
        expect(first.get_by_text("First.")).to_be_visible()
        first.keyboard.press("Control+s")
        expect(first.locator(".jp-mod-dirty")).to_have_count(0)
        second = chromium.new_page()
        second.goto(f"{server[0]}/lab/workspaces/other/tree/marking.ipynb?token={server[1]}")
        expect(second.get_by_text("First.")).to_be_visible()
        second.get_by_label("Student").focus()
        second.keyboard.press("c")  # as a command, it would copy the cell
        expect(second.get_by_text("Third.")).to_be_visible()
        for page, mark in ((first, "1"), (second, "3")):
            page.get_by_label("Mark", exact=True).click()
            page.keyboard.type(f"{mark}\n")
            expect(page.get_by_text(f"Saved {mark} for")).to_be_visible()
        second.close()

        first.get_by_role("button", name="Restart the kernel", exact=True).click()
        first.get_by_role("button", name="Confirm Kernel Restart").click()
        expect(first.get_by_text("this panel can save nothing")).to_be_visible()
        expect(first.get_by_label("Mark", exact=True)).to_be_hidden()
        first.wait_for_function(f"{lab.KERNEL}.status === 'idle'")
        lab.run_all(first)
        expect(first.get_by_label("Mark", exact=True)).to_be_visible()
    assert (term.marks(), term.finals()) == (0, {"ann": "6", "bob": "", "cyd": "8"})


def type_in(page, mark, comment):
    page.keyboard.type(mark)
    page.keyboard.press("Tab")
    page.keyboard.type(f"{comment}\n")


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

        mark, comment = panel.get_by_label("Mark", exact=True), panel.get_by_label("Comment")
        mark.click()
        type_in(page, "2.75", "")  # Tab and Enter, with no comment
        expect(panel.get_by_text("Second.")).to_be_visible()
        type_in(page, "10", "Say $why$.")
        expect(panel.get_by_role("alert")).to_contain_text("'10' is not a number from 0 to 4")
        expect(comment).to_have_value("Say $why$.")
        page.keyboard.type("1\n")  # the wrong mark is selected, and this replaces it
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
    term.grade(
        {
            "ann" + "_long" * 12: words + " $" + "x + " * 40 + "x$",
            "bob": answered(square="def square(x):\n    return x + x"),
        }
    )
    pages = list(term.out.rglob("*.html"))
    assert len(pages) >= 4
    for scheme in ("light", "dark"):
        page = chromium.new_page(color_scheme=scheme)
        for path in pages:
            page.goto(path.as_uri())
            assert axe.violations(page) == [], path.name
            page.set_viewport_size({"width": 360, "height": 700})
            assert page.evaluate("document.documentElement.scrollWidth") <= 360, path.name
        page.close()


@pytest.mark.exhaustive
def test_the_feedback_for_canvas_opens_as_a_notebook(chromium, tmp_path):
    term = Term(tmp_path)
    term.grade({"al_1_901_a.ipynb": "A"})
    term.type("al", "2", comment="$1 not $2, as $x<y$.\n\nAnd <b>more</b>.")
    term.marks()
    shutil.unpack_archive(term.out / "feedback.zip", term.out)
    with (
        lab.server(term.out, tmp_path / "jupyter") as server,
        lab.notebook(chromium, server, "al_1_901_feedback.ipynb") as page,
    ):
        text = page.locator(".jp-RenderedMarkdown")
        expect(text.locator("mjx-container")).to_have_count(1)
        for words in ("7 of 9 points", "$1 not $2, as", "And <b>more</b>."):
            expect(text).to_contain_text(words)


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
            "linkage_conclusion": solved["linkage_conclusion"].partition("**Marking")[0],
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
        "Part 6. Your answer: the model answer, cyd",
    ]
