"""Each platform's download gives one rightly named submission for each student."""

import io
import json
import zipfile

import pytest
from nbformat.v4 import new_code_cell, new_notebook

from lecturekit.classroom.errors import CourseError
from lecturekit.classroom.grading.collecting import archives, submissions
from lecturekit.classroom.grading.collecting.archives import Unusable
from lecturekit.classroom.grading.records import Results
from lecturekit.classroom.grading.running.plan import Assignment
from lecturekit.classroom.homework import template
from tests.classroom.notebooks import answered, grade, quiz, save

WORK, OLD, BLANK = answered(), answered(words="A draft."), template(quiz())
OTHER = new_notebook(cells=[new_code_cell("1")])
QUIZ = Assignment(quiz())


def find_submissions(source, title):
    layout, found = submissions.find_submissions(source, Results(title, "", [], []))
    return layout.name, found


def packed(contents):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(name, json.dumps(content) if isinstance(content, dict) else content)
    return data.getvalue()


def zipped(folder, contents):
    contents = contents if isinstance(contents, dict) else dict.fromkeys(contents, WORK)
    return save(packed(contents), folder / "class.zip")


def outcome(submission):
    try:
        notebook = json.loads(submission.choose(QUIZ).read())
    except Unusable as error:
        return error.status
    return "work" if "Because." in json.dumps(notebook) else "something else"


BLACKBOARD, BRIGHTSPACE = "HW_5 - quiz_{}_attempt_2026-10-{}-23-10-05", "{}-77 - {} - Oct {}"
DOWNLOADS = {
    "Canvas": (
        {
            "leeann_11_901_my_2_3_quiz.ipynb": WORK,
            "leeann_11_902_other.ipynb": OTHER,
            "leeann_LATE_12_99_quiz.ipynb": WORK,
            "leeann_LATE_12_903_05_quiz.ipynb": BLANK,
            "team_1_101_9001_a.ipynb": WORK,
            "team_2_LATE_102_9002_a.ipynb": WORK,
            "team_2_LATE_102_9003_b.ipynb": OLD,
            "urqal_48213_7723411_20261002_quiz.ipynb": WORK,
            "o_neilbo_13_904_all.zip": packed({"hw/quiz.ipynb": WORK, "__MACOSX/._q.ipynb": ""}),
            "yoko_17_907_123_quiz.ipynb": WORK,
            "roecy_14_905_quiz.pdf": "",
            "wudi_15_text.html": "",
        },
        [
            ("leeann", "11", "work"),
            ("leeann", "12", "work"),
            ("o_neilbo", "13", "work"),
            ("roecy", "14", "no notebook"),
            ("team_1", "101", "work"),
            ("team_2", "102", "several notebooks"),
            ("urqal", "48213", "work"),
            ("wudi", "15", "no notebook"),
            ("yoko", "17", "work"),
        ],
    ),
    "Canvas, with numbers at the start of a file's own name": (
        {
            "leeann_11_50001_quiz.ipynb": WORK,
            "xuli_16_50002_20261002_quiz.ipynb": WORK,
            "team_1_101_50003_a.ipynb": WORK,
            "roecy_14_50004_quiz.ipynb": WORK,
        },
        [
            ("leeann", "11", "work"),
            ("roecy", "14", "work"),
            ("team_1", "101", "work"),
            ("xuli", "16", "work"),
        ],
    ),
    "Moodle": (
        {
            "all/Ann Lee_1_assignsubmission_file_/quiz.ipynb": WORK,
            "all/Ann Lee_1_assignsubmission_file_/blank.ipynb": BLANK,
            "all/Bo_Ek-Ås_2_assignsubmission_file/a_1_2_b.ipynb": WORK,
            "all/Cy Roe_3_assignsubmission_file_quiz.ipynb": WORK,
            "all/Cy Roe_3_assignsubmission_file_quiz 2.ipynb": OLD,
            "all/Di Wu_4_assignsubmission_onlinetext_/onlinetext.html": "",
        },
        [
            ("Ann Lee", "1", "work"),
            ("Bo_Ek-Ås", "2", "work"),
            ("Cy Roe", "3", "several notebooks"),
            ("Di Wu", "4", "no notebook"),
        ],
    ),
    "Blackboard": (
        {
            BLACKBOARD.format("s_lee", "02") + "_z.ipynb": OLD,
            BLACKBOARD.format("s_lee", "03") + "_a.ipynb": WORK,
            BLACKBOARD.format("s_lee", "03") + ".txt": "Name: Ann Lee (s_lee)\r\nAssignment: HW_5",
            BLACKBOARD.format("s_roe", "02") + "_quiz.py": "",
        },
        [("s_lee", "s_lee", "work"), ("s_roe", "s_roe", "no notebook")],
    ),
    "Brightspace": (
        {
            BRIGHTSPACE.format(5, "Ann Lee-Ek", "9, 2026 900 AM/quiz.ipynb"): OLD,
            BRIGHTSPACE.format(5, "Ann Lee-Ek", "10, 2026 1205 AM/quiz.ipynb"): OLD,
            BRIGHTSPACE.format(5, "Ann Lee-Ek", "10, 2026 115 AM/quiz.ipynb"): WORK,
            BRIGHTSPACE.format(6, "Cy Roe", "1, 2026 1130 PM - a - b.ipynb"): WORK,
            "index.html": "",
        },
        [("Ann Lee-Ek", "5", "work"), ("Cy Roe", "6", "work")],
    ),
    "Gradescope": (
        {
            "export/submission_1/quiz.ipynb": WORK,
            "export/submission_2/x.ipynb": "{",
            "export/submission_metadata.yml": "submission_1:\n  :submitters:\n"
            "  - :name: Ann Lee\n    :sid: '007'\n  - :name: Bo Ek\n    :sid: 010\n"
            "submission_2:\n  :submitters:\n"
            "  - :name: Cy Roe\n    :sid:\n    :email: cy@example.org",
        },
        [
            ("Ann Lee", "007", "work"),
            ("Bo Ek", "010", "work"),
            ("Cy Roe", "cy@example.org", "unreadable"),
        ],
    ),
    "a folder for each student": (
        {
            "submitted/ann/week/quiz.ipynb": WORK,
            "submitted/ann/last week/other.ipynb": OTHER,
            "submitted/bo/notebooks/quiz.ipynb": quiz(),
            "submitted/bo/homework/mine.ipynb": WORK,
            "submitted/cy/README.md": "",
            "submitted/di/other.ipynb": OTHER,
        },
        [
            ("ann", "", "work"),
            ("bo", "", "work"),
            ("cy", "", "no notebook"),
            ("di", "", "wrong notebook"),
        ],
    ),
    "loose notebooks": (
        {"ann.ipynb": WORK, "ann.pdf": "", "bo.zip": packed({"quiz.ipynb": WORK}), "cy.zip": "?"},
        [("ann", "", "work"), ("bo", "", "work"), ("cy", "", "unreadable")],
    ),
}


@pytest.mark.parametrize("layout", DOWNLOADS)
@pytest.mark.parametrize("unpacked", [False, True])
def test_layouts(layout, unpacked, tmp_path):
    contents, expected = DOWNLOADS[layout]
    source = zipped(tmp_path, contents)
    if unpacked:
        with zipfile.ZipFile(source) as archive:
            archive.extractall(source := tmp_path / "unpacked")
    found, students = find_submissions(source, "quiz")
    assert found == layout.partition(", with ")[0]
    assert [(s.student, s.id, outcome(s)) for s in students] == expected


@pytest.mark.parametrize(
    ("names", "students"),
    [
        (["doe_12_34_q.ipynb", "j.r.roe.IPYNB", "x.ipynb.txt"], ["doe_12_34_q", "j.r.roe", "x"]),
        (["all/A_1_file_/quiz.ipynb", "all/B_2_file_/quiz.ipynb"], ["A_1_file_", "B_2_file_"]),
        (["a/hw.ipynb", "b\\hw.ipynb", "b/old.ipynb"], ["a", "b"]),
        (["mon/a.ipynb", "mon/b.ipynb", "tue/c.ipynb", "tue/d.ipynb"], ["a", "b", "c", "d"]),
        (["submitted/ann/week/quiz.ipynb"], ["ann"]),
        (["ann/quiz.ipynb"], ["ann"]),
        (["ann.ipynb", "Ann.ipynb"], ["ann", "Ann (2)"]),
        (["a.ipynb", "__MACOSX/._a.ipynb", ".ipynb_checkpoints/a-checkpoint.ipynb"], ["a"]),
        (["Zoe\u0308.ipynb", "a\nb.ipynb"], ["a_b", "Zoë"]),
    ],
)
def test_students_names(tmp_path, names, students):
    _, found = find_submissions(zipped(tmp_path, names), "quiz")
    assert [submission.student for submission in found] == students


def test_other_files_are_named(tmp_path, capsys):
    find_submissions(zipped(tmp_path, ["a.ipynb", "b.csv"]), "quiz")
    assert capsys.readouterr().out == "Not a student's work, so not graded: b.csv\n"


def test_a_zip_writes_nothing_outside(tmp_path):
    inner = tmp_path / "a" / "b"
    lecture = save(quiz(), inner / "quiz.ipynb")
    archive = zipped(inner, ["../../quiz.ipynb", f"{tmp_path}/absolute.ipynb"])
    rows = grade(lecture, archive, inner / "out")
    assert [row["total"] for row in rows.values()] == ["5", "5"]
    files = {path for path in tmp_path.rglob("*") if path.is_file()}
    assert {path for path in files if inner / "out" not in path.parents} == {lecture, archive}


def test_limits(tmp_path, monkeypatch):
    archive = zipped(tmp_path, {"a.ipynb": " " * 5000, "b.zip": packed({"b.ipynb": " " * 5000})})
    for limit, value, statuses in (
        ("MAX_NOTEBOOK_BYTES", 4999, ["too large", "too large"]),
        ("MAX_ZIP_BYTES", 9999, ["unreadable", "too large"]),
        ("MAX_ZIP_ENTRIES", 2, ["unreadable", "too large"]),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(archives, limit, value)
            assert list(map(outcome, find_submissions(archive, "quiz")[1])) == statuses
    for limit, value in (("MAX_ZIP_BYTES", 4999), ("MAX_ZIP_ENTRIES", 1)):
        with monkeypatch.context() as patch, pytest.raises(CourseError, match="over the limit"):
            patch.setattr(archives, limit, value)
            find_submissions(archive, "quiz")


@pytest.mark.parametrize("data", ["[]", "{}", '{"nbformat": 4, "cells": [3]}', "<html>"])
def test_unreadable(tmp_path, data):
    with pytest.raises(CourseError, match="not a readable notebook"):
        find_submissions(zipped(tmp_path, {"a.ipynb": data}), "quiz")[1][0].choose(QUIZ)


def test_nothing_to_grade(tmp_path):
    (tmp_path / "a.txt").write_text("not a zip")
    for name, words in ((".", "no .ipynb"), ("a.txt", "readable zip"), ("b", "does not exist")):
        with pytest.raises(CourseError, match=words):
            find_submissions(tmp_path / name, "quiz")
