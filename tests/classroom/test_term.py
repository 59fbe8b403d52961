"""Late work, regrades and groups: every mark stays with the answer that it was given to."""

import re
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import nbformat
import pytest

from lecturekit.classroom.grading.marking import marksheet
from tests.classroom.notebooks import answered
from tests.classroom.term import Term


@pytest.fixture
def empty(tmp_path):
    return Term(tmp_path)


@pytest.fixture
def term(empty):
    assert empty.grade({"bob": "B", "cyd": "C"}) == 0
    empty.type("bob", "1", comment="Short.")
    empty.type("cyd", "2")
    return empty


def test_late_work_keeps_what_was_typed_and_removes_nobody(term):
    typed = term.sheet.read_bytes()
    assert term.grade({"ann": "A"}, "--late") == 0
    assert term.runs == ["ann"]
    assert "New: ann" in term.said
    assert "Unchanged: 2" in term.said
    assert term.sheet.read_bytes().startswith(typed)
    assert term.finals() == {"ann": "", "bob": "6", "cyd": "7"}
    assert "<h3>ann, late</h3>" in (term.out / "written.html").read_text("utf-8")
    assert [row["student"] for row in term.rows() if row["checked"] == "late"] == ["ann"]


def test_a_resubmission_keeps_only_the_marks_of_unchanged_answers(term):
    term.type("cyd", "1", part="Square")
    assert term.grade({"bob": "B, longer", "cyd": answered(words="C", square="square = abs")}) == 0
    assert "Changed: " in term.said
    assert "Mark again: bob, Why?. The mark 1" in term.said
    assert "Mark again: cyd, Square" in term.said
    assert term.finals() == {"bob": "", "cyd": "5"}
    term.type("bob", "3")
    assert (term.marks(), term.finals()["bob"]) == (0, "8")
    assert "Short." not in (term.out / "feedback" / "bob.html").read_text("utf-8")


def test_a_zero_for_no_notebook_does_not_pass_to_the_notebook(empty):
    empty.grade({"ann": "A", "bob.pdf": b""})
    empty.type("bob", "0")
    empty.grade({"bob": "B"})
    assert "Mark again: bob" in empty.said
    assert empty.finals()["bob"] == ""


def test_an_older_download_or_an_unreadable_file_replaces_nothing(term):
    term.grade({"bob": "B, longer"})
    term.grade({"bob": "B", "cyd": b"{"})
    assert term.runs == []
    assert re.search("Kept the later attempt.*: bob", term.said)
    assert re.search("Kept the earlier work.*: cyd", term.said)
    assert term.finals()["cyd"] == "7"


def test_a_changed_assignment_regrades_those_who_are_not_in_the_download(term):
    term.lecture.cells[7].source = "### Square (5 points)"
    assert term.grade({"ann": "A"}) == 0
    assert sorted(term.runs) == ["ann", "bob", "cyd"]
    assert "everybody is graded again" in term.said
    assert term.finals() == {"ann": "", "bob": "9", "cyd": "10"}
    assert {(r["max"], r["checked"]) for r in term.rows() if r["part"] == "Square"} == {("5", "5")}


def test_one_late_student_s_folder_names_them(empty):
    empty.grade({"ann/hw.ipynb": "A", "bob/hw.ipynb": "B"})
    empty.grade({"cyd/hw.ipynb": "C"})
    assert list(empty.finals()) == ["ann", "bob", "cyd"]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_rows_are_added_in_the_table_s_own_form(term, encoding):
    text = term.sheet.read_text("utf-8-sig").replace(",", ";").replace("Short.", "Très court")
    term.sheet.write_bytes(text.rstrip().encode(encoding))
    term.grade({"Łukasz": "L"})
    # cp1252 has no Ł, so the table becomes UTF-8. Excel then saves it as before, with a ? for Ł.
    text = term.sheet.read_bytes().decode("utf-8-sig" if encoding == "cp1252" else encoding)
    term.sheet.write_bytes(
        text.replace("Łukasz;;4;;", "Łukasz;;4;;0,5").encode(encoding, "replace")
    )
    assert term.marks() == 0
    assert term.finals() == {"bob": "6", "cyd": "7", "Łukasz": "5.5"}


def test_a_locked_table_gets_a_second_one(term):
    with patch.object(marksheet, "replace_file", side_effect=PermissionError):
        term.grade({"ann": "A"})
    term.sheet = term.out / "marks (2).csv"
    term.type("ann", "4")
    assert (term.marks(), term.finals()) == (0, {"ann": "9", "bob": "6", "cyd": "7"})


def test_a_kill_at_any_write_loses_nothing(term):
    class Killed(BaseException):
        pass

    def replace_until_killed(path, target):
        writes.append(target)
        if len(writes) > allowed:
            raise Killed
        return replace(path, target)

    replace, before = Path.replace, shutil.copytree(term.out, term.folder / "before")
    for allowed in range(99):
        shutil.rmtree(term.out)
        shutil.copytree(before, term.out)
        writes = []
        with patch.object(Path, "replace", replace_until_killed), suppress(Killed):
            term.grade({"ann": "A", "bob": "B, longer"}, "--jobs", "1")
        assert term.marks() == 0 or "Grading was interrupted" in term.said
        assert term.grade({"ann": "A", "bob": "B, longer"}) == 0
        assert not list(term.out.glob("*(2)*"))
        assert term.finals() == {"ann": "", "bob": "", "cyd": "7"}
        assert "The mark 1 was for an earlier answer" in term.said
        if len(writes) <= allowed:
            break
    assert allowed > 8


@pytest.mark.parametrize("names", [("bob", "cyd"), ("李明", "王芳"), ("Müller", "Möller")])
def test_a_table_sorted_without_its_keys_is_refused(empty, names):
    empty.grade(dict.fromkeys(names, "Words."))
    empty.type(names[0], "1")
    rows = empty.rows()
    rows[0]["key"], rows[1]["key"] = rows[1]["key"], rows[0]["key"]
    empty.write(rows)
    assert empty.marks() == 1
    assert "Row 2 has the student" in empty.said
    assert "Row 3 has the student" in empty.said


def test_a_copied_and_renamed_row_is_refused(term):
    rows = term.rows()
    term.write([*rows, rows[0] | {"student": "zed"}])
    assert term.marks() == 1
    assert "Row 12 has the student 'zed', but the key of bob" in term.said


def test_slips_in_a_spreadsheet_are_pointed_out(term):
    term.type("bob", "", part="Square", checked="1")
    term.type("cyd", "2", comment="#NAME?")
    total = dict.fromkeys(term.rows()[0], "") | {"part": "Total", "mark": "3"}
    term.write([*term.rows(), total])
    (term.out / "marks.xlsx").touch()
    assert term.marks() == 0
    for words in (
        "(bob, Square): what is typed under `checked`",
        "#NAME? is left out",
        "xlsx is not",
    ):
        assert words in term.said
    assert "#NAME" not in (term.out / "feedback" / "cyd.html").read_text("utf-8")


def test_a_penalty_survives_and_an_override_is_named_as_stale(term):
    term.type("bob", "1.5", part="Late penalty")
    term.type("cyd", "3", part="Whole assignment")
    assert (term.marks(), term.finals()) == (0, {"bob": "4.5", "cyd": "3"})
    assert "Stale" not in term.said
    term.type("bob", "4")
    term.type("cyd", "4")
    assert (term.marks(), term.finals()) == (0, {"bob": "7.5", "cyd": "3"})
    assert "Stale: a part of cyd has changed" in term.said


def test_two_assistants_with_a_copy_each(term):
    rows = term.rows()
    rows[0]["mark"] = "3"
    term.write(rows, term.out / "marks-second.csv")
    assert term.marks() == 1
    assert "3 in marks-second.csv, Row 2 and 1 in marks.csv, Row 2" in term.said


MOODLE = "Identifier,Full name,{}Grade\n"


def test_moodle_groups(empty):
    folders = "Team A_12", "Team 1 B_13", "Default group"
    empty.grade({f"{name}_assignsubmission_file/q.ipynb": name for name in folders})
    for mark, team in enumerate(("Team A", "Team 1 B", "Default group"), 1):
        empty.type(team, mark)
    people = ["12,Ann Lee,Team_1/B", "7,Bob Ng,Team A", "8,Cy Wu,Team A", "9,Di Xu,Default group"]
    export = MOODLE.format("Group,") + "".join(f"Participant {row},\n" for row in people)
    assert [line[-1] for line in empty.gradebook(export)[1]] == ["7", "6", "6", "8"]

    assert empty.gradebook(MOODLE.format("") + "Participant 12,Ann Lee,\n")[1][0].endswith(",")
    assert "Team A (12) (row 2 has that id, but is Ann Lee)" in empty.said


CANVAS = (
    'Student,ID,Project 1 (5),Project 10 (6)\n"Lee, Ann",11.0,{},\n"Ng, Bob",12,{},\nTotal,,,\n'
)


@pytest.fixture
def canvas(empty):
    empty.grade({"leeann_LATE_11_901_quiz.ipynb": "A"})
    empty.type("leeann", "4")
    empty.type("leeann", "0", part="Late penalty")
    return empty


def test_canvas_groups_and_feedback(empty):
    empty.grade({"teama_11_901_quiz.ipynb": "A"})
    empty.type("teama", "4")
    flags = "--column", "Project 1"
    empty.gradebook(CANVAS.format("", ""), *flags)
    assert "give --groups" in empty.said
    assert "Total" not in empty.said
    groups = empty.folder / "groups.csv"
    groups.write_text("name,canvas_user_id,user_id,group_name\nA,11,12,Team A\nB,12,11,Team A\n")
    lines = empty.gradebook(CANVAS.format("", ""), *flags, "--groups", groups)[1]
    assert lines[:2] == ['"Lee, Ann",11.0,9', '"Ng, Bob",12,9']
    with zipfile.ZipFile(empty.out / "feedback.zip") as archive:
        assert archive.namelist() == ["teama_11_901_feedback.ipynb"]
        notebook = nbformat.reads(archive.read(archive.namelist()[0]).decode(), 4)
    assert "9 of 9 points" in notebook.cells[0].source


@pytest.mark.parametrize(
    ("there", "after"), [("0", "9"), ("Needs Grading(12.00)", "9"), ("EX", "EX")]
)
def test_a_mark_in_the_gradebook_is_replaced_only_on_request(canvas, there, after):
    export, flags = CANVAS.format(there, ""), ("--column", "Project 1")
    assert canvas.gradebook(export, *flags)[1][0] == f'"Lee, Ann",11.0,{there}'
    assert ("--replace" in canvas.said) == (there != after)
    for names in ([], ["leeann"]):
        lines = canvas.gradebook(export, *flags, "--replace", *names)[1]
        assert lines[0] == f'"Lee, Ann",11.0,{after}'


def test_a_gradebook_that_is_out_of_date_is_named(canvas):
    canvas.gradebook(CANVAS.format("", ""), "--column", "Project 1")
    assert "Stale" not in canvas.said
    canvas.type("leeann", "3")
    canvas.marks()
    assert "out of date for leeann (11)" in canvas.said


@pytest.mark.parametrize(
    ("file", "export", "column", "status", "words"),
    [
        ("a_11_9_q.ipynb", "Student,ID,Project 10\na,11,\n", "Project 1", 1, "Say with --column"),
        (
            "A_1_assignsubmission_file/q.ipynb",
            "Identifier,Grade,Scale\n1,,x\n",
            "Grade",
            1,
            "scale",
        ),
        ("ann.ipynb", "Name,Total Score,Max Points\nann,,5\n", "Total Score", 0, "out of 5"),
        ("LATE_anon_aB3x9_901_q.ipynb", "Student,ID,P\n", "P", 1, "anonymous download"),
    ],
)
def test_a_gradebook_that_does_not_fit(empty, file, export, column, status, words):
    assert empty.grade({file: "A"}) == 0
    assert empty.gradebook(export, "--column", column)[0] == status
    assert words in empty.said
