"""What goes wrong in a term never gives a wrong mark without a word."""

import json
import subprocess
import sys
import zipfile
from contextlib import ExitStack
from unittest.mock import Mock

import pytest
from nbformat.v4 import new_markdown_cell, new_notebook

from lecturekit.classroom.files import zip_bytes
from lecturekit.classroom.grading import batch
from lecturekit.classroom.grading.collecting import owners, platforms
from lecturekit.classroom.grading.collecting.platforms import Platform
from lecturekit.classroom.grading.records import sole_use
from lecturekit.classroom.homework import template
from lecturekit.exercises.judging.catalogue import source_files
from tests.classroom.notebooks import answered, read_grades, save
from tests.classroom.term import Killed, Term, failing_write, notebook_with


@pytest.fixture
def term(tmp_path):
    return Term(tmp_path)


def questions(*texts):
    """Return a teacher's notebook that has only written questions."""
    cells = []
    for i, text in enumerate(texts):
        asked = f"### Question {i + 1} (5 points)\n\nExplain in your own words why {text}."
        cells += map(new_markdown_cell, [asked, "### BEGIN SOLUTION\nSo.\n### END SOLUTION"])
    for i, cell in enumerate(cells):
        cell.id = f"cell{i}"
    return new_notebook(cells=cells)


def filled(lecture, *answers):
    notebook = template(lecture)
    for cell, text in zip(notebook.cells[1::2], answers, strict=True):
        cell.source = cell.source.replace("YOUR ANSWER HERE", text)
    return notebook


@pytest.mark.parametrize("ids", ["kept", "renewed", "none"])
def test_marks_and_answers_stay_with_their_question_when_another_is_deleted(term, ids):
    def without_ids(notebook):
        notebook.nbformat_minor = 4
        for cell in notebook.cells:
            del cell["id"]

    term.lecture = questions("the darts land near the middle", "more draws make the error smaller")
    if ids == "none":
        without_ids(term.lecture)
    work = filled(term.lecture, "Nonsense.", "The variance falls.")
    term.grade({"ann": work})
    term.type("ann", "0", part="Question 1")
    term.type("ann", "5", part="Question 2")
    del term.lecture.cells[:2]
    term.lecture.cells[0].source = term.lecture.cells[0].source.replace("2", "1")
    if ids == "renewed":
        term.lecture.cells[1].id = "other"
    assert term.grade({"ann": work}) == 0
    assert "is no longer in the assignment" in term.said
    assert term.finals() == {"ann": "5"}
    page = (term.out / "written.html").read_text("utf-8")
    assert ("The variance falls." in page, "Nonsense." in page) == (True, False)


def test_her_other_notebook_is_the_wrong_one_even_if_it_began_as_a_copy(term):
    term.lecture, other = questions("the darts land near the middle"), questions("a b c d e f")
    term.grade({"ann": filled(term.lecture, "Yes."), "bob": filled(other, "Yes.")})
    assert [row["status"] for row in read_grades(term.out).values()] == ["graded", "wrong notebook"]


def test_another_assignment_of_the_same_name_cannot_use_the_folder(term):
    term.grade({"ann": "A"})
    term.lecture = questions("the darts land near the middle")
    assert term.grade({"ann": filled(term.lecture, "Yes.")}) == 1
    assert "already in use" in term.said


def test_mail_that_was_saved_under_the_wrong_id_can_be_undone(term):
    download = {"bo_7_100_work.ipynb": "Bo's own."}
    term.grade(download)
    term.type("bo", "3")
    term.grade({"7.ipynb": "By Cy."}, "--late")
    term.grade(download)
    assert "--replace" in term.said
    assert term.grade(download, "--replace", "7") == 0
    assert term.finals() == {"bo": "8"}


def blackboard(*users):
    return {f"HW_{user}_attempt_2026-10-02-23-10-05_a.ipynb": f"By {user}." for user in users}


def test_one_blackboard_file_is_its_owner_s_or_is_left(term):
    assert term.grade(blackboard("jo_lee")) == 1
    assert "its owner is not certain: HW_jo_lee_attempt" in term.said
    term.grade(blackboard("lee", "ng"))
    term.type("lee", "4")
    term.grade(blackboard("jo_lee"))
    assert term.finals() == {"jo_lee": "", "lee": "9", "ng": ""}


@pytest.mark.parametrize(
    ("first", "late", "new"),
    [
        (["ann/week/hw.ipynb", "bob/week/hw.ipynb"], ["cyd/week/hw.ipynb"], "cyd"),
        (["ann/hw.ipynb", "bob/hw.ipynb"], ["cyd/hw.ipynb", "cyd/copy.ipynb"], "cyd"),
        (["ann.ipynb", "bob.ipynb"], ["cyd_12_34_quiz.ipynb"], "cyd_12_34_quiz"),
    ],
)
def test_late_work_that_comes_alone_is_read_as_the_first_download_was(term, first, late, new):
    term.grade(dict.fromkeys(first, "A"))
    term.grade(dict.fromkeys(late, "C"))
    assert list(term.finals()) == ["ann", "bob", new]


def test_the_download_of_another_platform_is_refused(term):
    term.grade({"bo_7_100_work.ipynb": "B"})
    assert term.grade({"Al Ek_7_assignsubmission_file/a.ipynb": "A"}) == 1
    assert "named as on Moodle, not Canvas" in term.said


def test_no_marks_are_added_up_until_an_interrupted_regrade_is_complete(term, monkeypatch):
    term.grade({"ann": "A", "bob": "B"})
    term.type("bob", "4")
    term.lecture.cells[9].source += "  # stricter"
    with monkeypatch.context() as patch:
        patch.setattr(batch, "wait", Mock(side_effect=KeyboardInterrupt))
        assert term.grade({"ann": "A"}) == 130
    assert [row["total"] for row in read_grades(term.out).values()] == ["", ""]
    assert (term.marks(), "again for ann, bob" in term.said) == (1, True)
    term.grade({"cyd": "C"})
    assert (term.marks(), term.finals()["bob"]) == (0, "9")


def test_a_second_command_waits(term):
    term.grade({"ann": "A"})
    command = [sys.executable, "-m", "lecturekit", "marks", term.out]
    with ExitStack() as stack:
        with sole_use(term.out):
            second = stack.enter_context(
                subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
            )
            assert "Waiting" in second.stdout.readline()
        assert "Wrote" in second.stdout.read()


@pytest.mark.parametrize("error", [Killed, OSError])
def test_the_next_run_repairs_a_gradebook(term, error):
    term.grade({"ann": "A"})
    for write in range(6):
        term.type("ann", write / 2)
        with failing_write(write, error):
            term.gradebook("Name,Quiz\nann,\n", "--column", "Quiz")
        assert term.gradebook("Name,Quiz\nann,\n", "--column", "Quiz")[1] == [
            f"ann,{5 + write / 2:g}"
        ]
    assert not list(term.out.glob("*(2)*"))


def test_which_changes_to_the_package_call_for_a_regrade():
    files = {"/".join(path.parts[-2:]) for path in source_files(["coal_chain"])}
    assert {"safeguards/distributions.py", "projects/coal.py", "exercises/metropolis.py"} <= files
    assert "projects/linkage.py" not in files


@pytest.mark.parametrize(
    "code", ["def square(x):\n    return 3 * x", "def square(x:\n    return x"]
)
def test_an_override_does_not_pass_to_other_code(term, code):
    term.grade({"ann": answered(square="def square(x):\n    return (x + x")})
    term.type("ann", "1", part="Square")
    term.grade({"ann": answered(square=code)})
    assert "Mark again: ann, Square" in term.said


@pytest.mark.parametrize("name", ["Copy of marks.csv", "bea.CSV"])
def test_a_copy_of_the_table_is_read_whatever_it_is_called(term, name):
    term.grade({"ann": "A"})
    term.write(
        [row | {"mark": "2" * (row["part"] == "Why?")} for row in term.rows()], term.out / name
    )
    save(b"Student,ID\n", term.out / "export.csv")
    save(b"PK", term.out / "Copy of marks.xlsx")
    assert (term.marks(), term.finals()) == (0, {"ann": "7"})
    assert "Copy of marks.xlsx is not read" in term.said
    assert "export.csv has no row of headings with key" in term.said


def test_a_stray_quotation_mark_swallows_no_rows(term):
    term.grade({"ann": "A", "bob": "B"})
    term.sheet.write_text(term.sheet.read_text().replace("ann,,4,,,", 'ann,,4,,1,"So'))
    assert (term.marks(), "quotation mark in row 2" in term.said) == (1, True)


def test_late_work_waits_for_its_penalty(term):
    term.grade({"ann": "A"}, "--late")
    term.type("ann", "4")
    assert term.gradebook("Name,Quiz\nann,\n", "--column", "Quiz") == (0, ["ann,"])
    assert "until you type a penalty (0 for none): ann" in term.said
    term.type("ann", "0", part="Late penalty")
    assert (term.marks(), term.finals()) == (0, {"ann": "9"})


def test_feedback_explains_its_total_and_keeps_dollars(term):
    term.grade({"ann": "A"}, "--late")
    term.type("ann", "2", comment="$1 not $2, as $x<y$.")
    term.type("ann", "8", part="Whole assignment")
    term.type("ann", "1", part="Late penalty")
    term.marks()
    page = (term.out / "feedback" / "ann.html").read_text("utf-8")
    assert "7 of 9 points" in page
    assert "replaces the sum of the parts below, which is 7" in page
    assert "taken from your total of 8" in page
    assert "comment:</b> $1 not $2, as <math" in page


def test_canvas_gets_feedback_of_the_kind_that_was_handed_in(term):
    inner = zip_bytes({"a.ipynb": json.dumps(notebook_with("B")).encode()})
    term.grade({"al_1_901_a.ipynb": "A", "bo_2_902_a.zip": inner, "cy_3_903_a.pdf": b""})
    with zipfile.ZipFile(term.out / "feedback.zip") as archive:
        assert archive.namelist() == ["al_1_901_feedback.ipynb", "bo_2_902_feedback.zip"]


@pytest.mark.parametrize(
    "export",
    [
        'ID,"Vollständiger Name",Bestwertung,Bewertung\nTeilnehmer/in7,Al Ek,"9,00",\n',
        'Identifiant,"Nom complet","Note maximale",Note\nParticipant7,Al Ek,"9,00",\n',
    ],
)
def test_moodle_s_worksheet_in_other_languages(term, export):
    term.grade({"Al Ek_7_assignsubmission_file/a.ipynb": "A"})
    term.type("Al Ek", "2.5")
    assert term.gradebook(export)[1][0].endswith('"9,00","7,5"')
    assert "before feedback.zip" in term.said
    assert term.gradebook("First name,Last name,ID number,Assignment: Quiz (Real)\n")[0] == 1
    assert "Turn on 'Offline grading worksheet'" in term.said


def test_a_new_platform_is_one_record(term, monkeypatch):
    record = Platform(
        "Slate", r"(?P<id>\d+)~(?P<student>\w+)~", ids=("number",), feedback="{id}.html"
    )
    monkeypatch.setattr(owners, "PLATFORMS", [record])
    monkeypatch.setattr(platforms, "PLATFORMS", [record])
    term.grade({"7~ann~a.ipynb": "A"})
    term.type("ann", "1")
    assert term.gradebook("Number,Quiz\n7,\n", "--column", "Quiz") == (0, ["7,6"])
    with zipfile.ZipFile(term.out / "feedback.zip") as archive:
        assert archive.namelist() == ["7.html"]
