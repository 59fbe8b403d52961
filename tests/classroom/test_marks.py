"""From marks typed in a spreadsheet to the platform's gradebook."""

import csv
import io
import re
import shutil
import zipfile
from pathlib import Path

import pytest

from lecturekit.classroom.command import main
from lecturekit.classroom.files import replace_file
from lecturekit.classroom.grading.records import load_results
from lecturekit.classroom.grading.reporting import reports
from tests.classroom.notebooks import answered, grade, quiz, save

STUDENTS = {"Ann Lee_1": answered(), "Ann Lee_2": answered(square=""), "Łukasz Wójcik_3": b"{"}


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("week")
    for name, notebook in STUDENTS.items():
        save(notebook, folder / "in" / f"{name}_assignsubmission_file_" / "quiz.ipynb")
    grade(save(quiz(), folder / "quiz.ipynb"), folder / "in", folder / "out")
    return folder / "out"


@pytest.fixture
def out(graded, tmp_path):
    return shutil.copytree(graded, tmp_path / "out")


def read(path):
    return list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig"))))


def fill(out, typed, encoding="utf-8", delimiter=",", above=""):
    rows, text = read(out / "marks.csv"), io.StringIO()
    for row in rows:
        row["mark"], row["comment"] = typed.get((row["part"], row["id"]), ("", ""))
    table = csv.DictWriter(text, list(rows[0]), delimiter=delimiter)
    table.writeheader()
    table.writerows(reversed(rows))
    (out / "marks.csv").write_bytes((above + text.getvalue()).encode(encoding, "replace"))


def marks(out, *flags):
    return main(["marks", str(out), *map(str, flags)])


def finals(out, name="grades.csv"):
    return [row["final"] for row in read(out / name)]


TYPED = {
    ("Why?", "1"): ("2,5", 'Très <b>bien</b>;\n"but" why?'),
    ("Why?", "2"): ("0", ""),
    ("Square", "2"): ("1.50E+00", ""),
}


@pytest.mark.parametrize(
    "saved",
    [
        {},
        {"encoding": "cp1252", "delimiter": ";", "above": "sep=;\r\n"},
        {"encoding": "utf-16", "delimiter": "\t", "above": "Week 5\t\t\r\n\t\t\r\n\r\n"},
        {"encoding": "utf-8-sig", "delimiter": ";"},
    ],
)
def test_marks_overrides_and_comments(out, saved):
    released = [list(row.items())[:6] for row in read(out / "grades.csv")]
    assert finals(out) == ["", "", ""]
    fill(out, TYPED, **saved)
    typed = (out / "marks.csv").read_bytes()
    assert [marks(out), marks(out)] == [0, 0]
    assert finals(out) == ["7.5", "4.5", ""]
    assert [list(row.items())[:6] for row in read(out / "grades.csv")] == released
    assert (out / "marks.csv").read_bytes() == typed
    with zipfile.ZipFile(out / "feedback.zip") as archive:
        assert [name.split("_")[1] for name in archive.namelist()] == ["1", "2", "3"]
        page = archive.read("Ann Lee_1_assignsubmission_file_feedback.html").decode()
    assert "7.5 of 9 points" in page
    assert "Très &lt;b&gt;bien" in page


def test_a_mark_can_be_taken_back_or_given_for_the_whole(out):
    fill(out, TYPED)
    marks(out)
    fill(out, {("Whole assignment", "3"): ("6", "Sent by mail.")})
    marks(out)
    assert finals(out) == ["", "", "6"]


@pytest.mark.parametrize("mark", ["4.5", "-1", "nan", "02. Mai", "3/4", "1e0"])
def test_a_bad_mark_is_refused_with_its_row(out, mark, capsys):
    fill(out, TYPED | {("Why?", "3"): (mark, "")})
    assert marks(out) == 1
    assert "Row 14 (Łukasz Wójcik (3), Why?): " in capsys.readouterr().err
    assert finals(out) == ["", "", ""]


def test_an_edited_or_locked_table_is_left_alone(out, monkeypatch):
    def locked(path, data):
        if path.name == "grades.csv":
            raise PermissionError
        replace_file(path, data)

    fill(out, TYPED)
    with monkeypatch.context() as patch:
        patch.setattr(reports, "replace_file", locked)
        assert marks(out) == 0
    assert finals(out, "grades (2).csv") == ["7.5", "4.5", ""]
    (out / "grades.csv").write_text("my notes")
    assert marks(out) == 0
    assert (out / "grades.csv").read_text() == "my notes"


GRADEBOOKS = {
    "Moodle": (
        '\ufeffIdentifier,"Full name",Grade,"Maximum Grade"\n"Participant 2","Ann Lee",{b},9.00\n'
        '"Participant 1","Ann Lee",{a},9.00\n"Participant 4","Di Wu",,9.00\n',
        "utf-8",
        ["Absent: Di Wu (row 4)", "Unmatched: Łukasz Wójcik (3) (not in"],
    ),
    "Canvas": (
        "Student;ID;SIS User ID;Quiz (77);Exam (78)\r\n    Points Possible;;;10,00;50,00\r\n"
        "Lee, Ann;1;007;{a_comma};=1+1\r\nLee, Änn;2;;EX;\r\n",
        "cp1252",
        ["out of 10,00", "Kept: Ann Lee (2) already has EX"],
    ),
    "Blackboard": (
        '"Last Name"\t"Username"\t"Quiz [Total Pts: 9 Score] |5"\r\n'
        '"Lee"\t"1"\t"{a}"\r\n"Lee"\t"2"{b_tab}',
        "utf-16",
        ["Filled 2"],
    ),
    "Brightspace": (
        "Username,Last Name,First Name,Quiz Points Grade <Numeric MaxPoints:9>,End-of-Line\n"
        "#al,Lee,Ann,,#\n#lw,Wójcik,Łukasz,{c},#\n",
        "utf-8",
        ["Unmatched: Ann Lee (1) (doubtful", "Unmatched: Ann Lee (2) (doubtful"],
    ),
}


@pytest.mark.parametrize("layout", GRADEBOOKS)
def test_one_column_is_filled_in_the_export_s_own_form(out, layout, capsys):
    text, encoding, said = GRADEBOOKS[layout]
    filled = {"a": "7.5", "b": "4.5", "c": "6", "a_comma": "7,5", "b_tab": "\t4.5"}
    export = save(text.format(**dict.fromkeys(filled, "")).encode(encoding), out.parent / "x.csv")
    results = load_results(out)
    results.layout = layout
    results.save(out)
    fill(out, TYPED | {("Whole assignment", "3"): ("6", "")})
    if layout != "Moodle":
        assert marks(out, "--gradebook", export) == 1
    assert marks(out, "--gradebook", export, *["--column", "quiz"] * (layout != "Moodle")) == 0
    expected = text.format(**filled).replace('"', "").strip()
    if layout == "Canvas":  # its importer would take another assignment's old marks as changes
        expected = re.sub(";[^;\r\n]*(?=\r|$)", "", expected)
    assert (out / "gradebook.csv").read_bytes().decode(encoding).strip() == expected
    printed = capsys.readouterr().out
    assert [words for words in said if words not in printed] == []
    assert "Points Possible" not in printed


@pytest.mark.parametrize(
    "text",
    [
        "Student,ID,Quiz\nA,1,{a}\nB,2,{b}\n",
        "ID,Quiz\n1,{a}\n2,{b}\n",
        "Student,ID,SIS User ID,Quiz\nB,1,2,{b}\nA,2,1,{a}\n",
    ],
)
def test_a_teachers_own_table_may_call_its_column_id(out, text):
    export = save(text.format(a="", b="").encode(), out.parent / "x.csv")
    results = load_results(out)
    results.layout = "loose notebooks"
    results.save(out)
    fill(out, TYPED)
    assert marks(out, "--gradebook", export, "--column", "quiz") == 0
    assert (out / "gradebook.csv").read_text() == text.format(a="7.5", b="4.5")


def test_a_folder_of_an_earlier_release_is_left_as_it_is(tmp_path, capsys):
    old = Path(shutil.copy(Path(__file__).parents[1] / "released" / "grades.csv", tmp_path))
    assert marks(tmp_path) == 1
    assert "grade into a new one" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [old]
