"""The students' edition holds no solution, and its updates lose no work."""

import copy
import errno
import io
import re
import shutil
import subprocess
import zipfile
from functools import cache
from pathlib import Path

import nbformat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from playwright.sync_api import expect

import lecturekit as lk
from lecturekit.classroom.command import main
from lecturekit.classroom.course import glossary, lectures, projects
from lecturekit.classroom.edition.merge import merge, record_cells, recorded_cells
from lecturekit.classroom.notebooks import read_notebook
from tests import lab
from tests.classroom.notebooks import SQUARE, answered, grade, quiz, save
from tests.needs import need

ROOT = Path(__file__).resolve().parents[2]


def words(text):
    return " ".join(text.split())


@cache
def secrets():
    """Return each solution, and the long lines of prose in one, in an exam and in the guide."""
    found = []
    for path in lectures() + projects():
        for cell in read_notebook(path).cells:
            if cell.metadata.get("nbgrader", {}).get("solution"):
                blocks = re.findall(r"(?s)BEGIN SOLUTION(.*?)### END", cell.source)
                found += [block for block in blocks if len(words(block)) > 45]
                lines = cell.source.splitlines()
                prose = lines if cell.cell_type == "markdown" else re.findall("# .*", cell.source)
                found += [line for line in prose if len(line) > 70]
    for path in sorted((ROOT / "notebooks" / "exams").glob("*.ipynb")):
        lines = [
            line for cell in read_notebook(path).cells[2:] for line in cell.source.splitlines()
        ]
        found += [line for line in lines if len(line) > 120]
    guide = (ROOT / "docs" / "teaching.md").read_text("utf-8").splitlines()
    return {words(text) for text in found + [line for line in guide if len(line) > 90]}


def texts(name, data):
    if name.endswith((".whl", ".zip")):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return [text for n in archive.namelist() for text in texts(n, archive.read(n))]
    if name.endswith(".ipynb"):
        notebook = nbformat.reads(data.decode(), 4)
        return [cell.source for cell in notebook.cells] + [data.decode()]
    return [data.decode(errors="replace")]


def leaks(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    everything = words(" ".join(t for path in files for t in texts(path.name, path.read_bytes())))
    return [secret for secret in secrets() if secret in everything]


def run(*args):
    assert main(list(map(str, args))) == 0


def test_no_solution_is_anywhere_in_it(tmp_path):
    run("release", tmp_path / "edition", "--all")
    assert len(list(tmp_path.rglob("*.ipynb"))) == len([*lectures(), *projects(), glossary()])
    assert leaks(tmp_path) == []
    assert {*leaks(ROOT / "notebooks"), *leaks(ROOT / "docs")} == secrets()
    lecture = read_notebook(tmp_path / "edition" / "course" / "05_rejection.ipynb")
    nbformat.validate(lecture)
    assert sum("image/png" in str(cell.get("outputs")) for cell in lecture.cells) > 5


def test_solutions_are_published_only_by_name(tmp_path, capsys):
    run("release", tmp_path, "5", "p5")
    assert main(["release", str(tmp_path), "--solutions"]) == 1
    run("release", tmp_path, "p5", "--solutions")
    run("update", tmp_path)
    solved = [p for p in tmp_path.glob("homework/**/*.ipynb") if "SOLUTION" in p.read_text("utf-8")]
    assert solved == [tmp_path / "homework/solutions/projects/p05_linkage.ipynb"]


def test_a_corrected_copy_of_a_project_replaces_it(tmp_path, capsys):
    run("release", tmp_path / "out", "p5")
    mine = read_notebook(projects()[4])
    mine.cells[0].source += " Corrected."
    run("release", tmp_path / "out", save(mine, tmp_path / projects()[4].name))
    assert f"corrected: {Path('projects', 'p05_linkage.ipynb')}" in capsys.readouterr().out


def test_what_a_solution_printed_and_hidden_tests_stay_out(tmp_path):
    lecture = quiz()
    lecture.cells[9].source += "\n### BEGIN HIDDEN TESTS\nassert square(77)\n### END HIDDEN TESTS"
    shown = new_code_cell("print(square(12))", outputs=[new_output("stream", text="one gross")])
    lecture.cells.insert(10, shown)
    run("release", tmp_path / "out", save(lecture, tmp_path / "quiz.ipynb"))
    assert "one gross" not in (tmp_path / "out/course/quiz.ipynb").read_text("utf-8")
    run("release", tmp_path / "out", tmp_path / "quiz.ipynb", "--solutions")
    assert not any("(77)" in path.read_text("utf-8") for path in tmp_path.glob("out/**/quiz.*"))


def test_a_folder_in_use_and_a_solved_file_are_refused(tmp_path, capsys):
    solved = save(quiz(), tmp_path / "quiz.ipynb")
    assert main(["release", str(tmp_path), "5"]) == 1
    assert main(["release", str(tmp_path / "out"), "5", "--files", str(solved)]) == 1
    assert re.search("(?s)in use.*holds a solution", capsys.readouterr().err)
    assert list(tmp_path.iterdir()) == [solved]


class Term:
    """A teacher who hands the edition out by git or as a zip, and one student."""

    def __init__(self, folder, route):
        self.folder, self.route, self.lecture = folder, route, quiz()
        self.edition, self.student = folder / "edition", folder / "élève"
        self.mine = self.student / "homework" / "quiz.ipynb"
        if route == "git":
            need(shutil.which("git"), "git is not installed")
            self.git(folder, "init", self.edition)

    def git(self, where, *args):
        who = ["-c", "user.name=Teacher", "-c", "user.email=teacher@example.org"]
        done = subprocess.run(["git", *who, *map(str, args)], cwd=where, capture_output=True)
        return done.returncode

    def release(self, *more):
        run("release", self.edition, save(self.lecture, self.folder / "quiz.ipynb"), *more)
        if self.route == "git":
            self.git(self.edition, "add", "-A")
            self.git(self.edition, "commit", "-m", "A week")

    def fetch(self):
        if self.route == "zip":
            shutil.unpack_archive(self.folder / "edition.zip", self.student)
        elif self.student.exists():
            assert self.git(self.student, "pull", "--ff-only") == 0
        else:  # with the setting that git has on Windows
            flags = "--config", "core.autocrlf=true"
            assert self.git(self.folder, "clone", *flags, self.edition, self.student) == 0
        run("update", self.student)

    def sources(self):
        return [cell.source for cell in read_notebook(self.mine).cells]


@pytest.fixture(params=["git", "zip"])
def term(request, tmp_path):
    term = Term(tmp_path, request.param)
    term.release()
    term.fetch()
    return term


def strip_ids(notebook):
    notebook.update(nbformat_minor=0, metadata={})
    for cell in notebook.cells:
        del cell["id"]
        cell.metadata = {}


@pytest.mark.parametrize("stripped", [False, True])
def test_a_correction_reaches_a_notebook_that_is_begun(term, stripped, capsys):
    mine = read_notebook(term.mine)
    mine.cells[8].source = SQUARE
    mine.cells[11].source = mine.cells[11].source.replace("YOUR ANSWER HERE", "Because.")
    mine.cells.insert(9, new_code_cell("my_note = 1"))
    mine.cells.append(mine.cells.pop(4))  # the heading of the first exercise
    del mine.cells[2]
    if stripped:
        strip_ids(mine)
    before = save(mine, term.mine).read_bytes()

    cells = term.lecture.cells
    cells[4].source += "\n\nThe width is positive."
    cells[8].source = cells[8].source.replace("(x):", '(x):\n    """Return x²."""')
    cells.insert(7, new_markdown_cell("A new hint."))
    del cells[0]
    term.release("5")
    term.fetch()

    sources = term.sources()
    assert sources[-1] == "### Stretch (3 points)\n\nThe width is positive."
    assert sources[-2].endswith("In the next cell, `` The width is positive. `` is new.")
    place = sources.index(SQUARE)
    assert sources[place - 3 : place - 1] == ["A new hint.", "### Square (2 points)"]
    assert re.match(r"(?s)\*\*A correction.*Return x²", sources[place - 1])
    assert sources[place + 1] == "my_note = 1"
    assert not any("An introduction" in text or "def times" in text for text in sources)
    nbformat.validate(read_notebook(term.mine))
    (backup,) = term.student.glob("homework/backups/*/quiz.ipynb")
    assert backup.read_bytes() == before
    assert re.search("(?s)New: homework/05_.*Updated: homework/quiz", capsys.readouterr().out)

    after = term.mine.read_bytes()
    term.fetch()
    assert (term.mine.read_bytes(), capsys.readouterr().out) == (after, "")
    if not stripped:
        row = grade(term.folder / "quiz.ipynb", term.mine, term.folder / "marks")["quiz"]
        assert (row["status"], row["square"]) == ("graded", "2")
        assert "correction" not in (term.folder / "marks/written.html").read_text("utf-8")


def test_a_correction_comes_again_after_an_editor_saves_an_older_copy(term):
    still_open = term.mine.read_bytes()
    term.lecture.cells[0].source += " Corrected."
    term.release()
    term.fetch()
    term.mine.write_bytes(still_open)
    term.fetch()
    assert term.sources()[1].endswith("Corrected.")


def test_work_in_course_is_saved_and_never_blocks_an_update(term, capsys):
    theirs = term.student / "course" / "quiz.ipynb"
    notebook = read_notebook(theirs)
    notebook.cells[8].source = SQUARE
    work = save(notebook, theirs).read_bytes()
    run("update", term.student)
    assert (term.student / "homework/saved from course/quiz.ipynb").read_bytes() == work
    assert SQUARE not in term.sources()
    term.lecture.cells[0].source += " Corrected."
    term.release()
    term.fetch()
    assert term.sources()[1].endswith("Corrected.")


def test_files_and_a_damaged_notebook(term, capsys):
    paths = [term.folder / name for name in ("kept.csv", "changed.csv")]
    for week in "12":
        for path in paths:
            path.write_text(week)
        term.lecture.cells[0].source += week
        term.release("--files", *paths)
        term.fetch()
        (term.mine.parent / "changed.csv").write_text("mine")
        term.mine.write_text("{ my work")
    found = {path.name: path.read_text() for path in term.mine.parent.glob("*.csv")}
    assert found == {"kept.csv": "2", "changed.csv": "mine", "changed (2).csv": "2"}
    assert "Left as it is: homework/quiz.ipynb" in capsys.readouterr().out


def test_a_teacher_s_preview_never_reaches_students(term):
    mine = read_notebook(term.mine)
    mine.cells[8].source = SQUARE
    work = save(mine, term.mine).read_bytes()
    run("update", term.edition)
    (term.edition / "timetable.txt").write_text("Mondays")
    term.release()
    term.fetch()
    assert term.mine.read_bytes() == work
    assert (term.student / "timetable.txt").exists()


def test_work_in_course_survives_unzipping(tmp_path):
    term = Term(tmp_path, "zip")
    term.release()
    term.fetch()
    work = save(answered(), term.student / "course" / "quiz.ipynb").read_bytes()
    term.fetch()
    assert (term.student / "homework/saved from course/quiz.ipynb").read_bytes() == work


def test_another_notebook_of_the_same_name_is_refused(tmp_path, capsys):
    first, out = save(quiz(), tmp_path / "week1" / "homework.ipynb"), str(tmp_path / "out")
    second = save(quiz(), tmp_path / "week2" / "homework.ipynb")
    run("release", out, first)
    assert main(["release", out, str(second)]) == 1
    save(read_notebook(lectures()[1]), first)
    assert main(["release", out, str(first)]) == 1
    assert capsys.readouterr().err.count("a name of its own") == 2
    run("release", out, second, "--replace")


def test_a_full_disk_is_repaired_by_the_next_update(term, monkeypatch):
    def write_half(path, data):
        with path.open("wb") as file:
            file.write(data[: len(data) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    term.release("1")
    term.fetch()
    lecture = term.mine.with_name(lectures()[1].name)
    whole = lecture.read_bytes()
    lecture.unlink()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_half)
        assert main(["update", str(term.student)]) == 1
    run("update", term.student)
    assert lecture.read_bytes() == whole
    lecture.write_bytes(whole[:5000])
    run("update", term.student)
    assert lecture.read_bytes() == whole


def test_only_what_is_named_is_released(tmp_path, capsys):
    (table := tmp_path / "table.csv").write_text("1")
    assert main(["release", str(tmp_path / "out")]) == 1
    assert "--all" in capsys.readouterr().err
    run("release", tmp_path / "out", "--files", table)
    names = sorted(path.name for path in (tmp_path / "out" / "course").iterdir())
    assert names == ["00_start_here.ipynb", "contents.json", "glossary.ipynb", "table.csv"]


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_mistake_can_be_withdrawn(term, by_hand, capsys):
    term.release("--solutions")
    term.fetch()
    save(answered(), term.mine)
    if by_hand:
        shutil.rmtree(term.edition / "course" / "solutions")
        term.release()
    else:
        run("release", term.edition, "--withdraw", "quiz", "--solutions")
        term.release()
    term.fetch()
    assert list(term.student.rglob("solutions/*")) == []
    assert SQUARE in term.sources()
    capsys.readouterr()
    run("update", term.student)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("command", ["release", "homework"])
def test_notes_and_mark_schemes_stay_out_and_hidden_marks_are_refused(tmp_path, command, capsys):
    lecture, out = quiz(), str(tmp_path / "out")
    lecture.cells[10].source += "\n=== BEGIN MARK SCHEME ===\nHush.\n=== END MARK SCHEME ==="
    lecture.cells.insert(
        1, new_markdown_cell("Hush.", metadata={"slideshow": {"slide_type": "notes"}})
    )
    path = save(lecture, tmp_path / "quiz.ipynb")
    run(command, out, path)
    if command == "release":
        run(command, out, path, "--solutions")
    assert not any("Hush" in file.read_text("utf-8") for file in tmp_path.glob("out/**/quiz.*"))
    assert main([command, out, "1", "--files", str(path)]) == 1
    lecture.cells[0].source += "\n<!-- ### BEGIN SOLUTION -->\nHush.\n<!-- ### END SOLUTION -->"
    assert main([command, out, str(save(lecture, path))]) == 1
    assert "misspelt mark '<!-- ### BEGIN" in capsys.readouterr().err


def test_an_output_after_a_solution_is_released_only_if_it_is_tagged_as_public(tmp_path):
    lecture, public = quiz(), {"tags": ["public-output"]}
    lecture.cells[5].update(metadata=public, outputs=[new_output("stream", text="Hush")])
    lecture.cells += [
        new_code_cell("print(word)", metadata=tags, outputs=[new_output("stream", text=word)])
        for word, tags in (("Hush", {}), ("Symptom", public))
    ]
    assert (
        main(["release", str(tmp_path / "out"), str(save(lecture, tmp_path / "quiz.ipynb"))]) == 0
    )
    text = (tmp_path / "out/course/quiz.ipynb").read_text("utf-8")
    assert ("Hush" in text, "Symptom" in text) == (False, True)


def test_feedback_keeps_hidden_tests_hidden_and_fresh_inputs_change_no_mark(tmp_path):
    lecture = quiz()
    lecture.cells[9].source = (
        "def squares(judge):\n"
        "    for x in judge.cases([3], lambda case: case.number(1, 9)):\n"
        "        judge.value(x * x, x)\n"
        "    ### BEGIN HIDDEN TESTS\n    judge.value(5929, 77)\n    ### END HIDDEN TESTS\n\n"
        'lk.check("square", square, squares)'
    )
    seen = []
    lk.check(
        "square",
        lambda x: seen.append(x) or x * x,
        lambda j: [j.value(x * x, x) for x in j.cases([3, 77], lambda case: case.number(1, 9))],
    )
    bodies = {"ann": "min(x, 9) ** 2", "bo": "x + x", "cy": f"x * x * (x in {seen})", "di": "x * x"}
    for name, body in bodies.items():
        save(
            answered(square=f"def square(x):\n    return {body}"), tmp_path / "in" / f"{name}.ipynb"
        )
    rows = grade(save(lecture, tmp_path / "quiz.ipynb"), tmp_path / "in", tmp_path / "out")
    assert [(row["status"], row["square"]) for row in rows.values()] == [
        ("graded", "0"),
        ("graded", "0"),
        ("graded with a failure on fresh inputs", "2"),
        ("graded", "2"),
    ]
    ann, bo = (
        (tmp_path / f"out/feedback/{name}.html").read_text("utf-8") for name in ("ann", "bo")
    )
    assert ("A hidden test failed." in ann, "5929" in ann, "(77)" in ann) == (True, False, False)
    assert "Tried square(3)" in bo


def test_links_land_on_their_headings_and_an_open_notebook_waits(chromium, tmp_path, capsys):
    term = Term(tmp_path, "zip")
    term.lecture.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    term.lecture.cells[0].source += (
        " It is 95% sure. [One](01_monte_carlo.ipynb#Why-not-a-grid%3F)"
        " [Two](04_box_muller.ipynb#4.1-A-lognormal-%282-points%29)"
    )
    term.release("1", "4")
    term.fetch()
    with (
        lab.server(term.mine.parent, tmp_path / "jupyter") as server,
        lab.notebook(chromium, server, "quiz.ipynb") as page,
    ):
        for link, heading in (("One", "Why not a grid?"), ("Two", "4.1 A lognormal")):
            page.get_by_role("link", name=link, exact=True).click()
            expect(page.get_by_role("heading", name=heading)).to_be_in_viewport()
            page.get_by_role("tab", name="quiz.ipynb").click()
        term.lecture.cells[0].source = term.lecture.cells[0].source.replace("95%", "90%")
        term.release()
        term.fetch()
        assert "Close and Shut Down Notebook" in capsys.readouterr().out
        assert "95%" in term.sources()[0]
        page.get_by_role("menuitem", name="File").click()
        page.get_by_role("menu").get_by_text("Close and Shut Down Notebook").click()
        with page.expect_response(lambda response: response.request.method == "DELETE"):
            page.get_by_role("button", name="Ok").click()
        run("update", term.student)
    assert "`` 95% `` is now `` 90% ``" in term.sources()[0]


EDITS = st.lists(
    st.tuples(st.sampled_from(["edit", "add", "move", "delete"]), *[st.integers(0, 99)] * 2),
    max_size=5,
)


def edited(notebook, edits, who):
    notebook = copy.deepcopy(notebook)
    cells = notebook.cells
    for n, (kind, i, j) in enumerate(edits):
        i, j = i % len(cells), j % len(cells)
        if kind == "edit":
            cells[i].source += f" {who} {n}"
        elif kind == "add":
            cells.insert(i, new_code_cell(f"{who} {n}"))
        elif kind == "move":
            cells.insert(j, cells.pop(i))
        else:
            del cells[i]
    return notebook


@settings(derandomize=True, deadline=None, max_examples=300)
@given(EDITS, EDITS, st.booleans())
def test_no_work_is_lost_and_every_correction_arrives(by_teacher, by_student, stripped):
    first = record_cells(new_notebook(cells=[new_code_cell(f"cell {i}") for i in range(7)]))
    new, mine = edited(first, by_teacher, "teacher"), edited(first, by_student, "student")
    work = [cell.source for cell in mine.cells if "student" in cell.source]
    if stripped:
        strip_ids(mine)
    merge(recorded_cells(first), new, mine)
    nbformat.validate(mine)
    sources = [cell.source for cell in mine.cells if "In the next cell" not in cell.source]
    assert sorted(text for text in sources if "student" in text) == sorted(work)
    for cell in new.cells:
        assert "teacher" not in cell.source or any(cell.source in text for text in sources)
    if not by_student:
        assert sources == [cell.source for cell in new.cells]
