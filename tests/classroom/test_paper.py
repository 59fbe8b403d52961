"""Notes, sheets and exams, read back from their PDFs."""

import re
import shlex
import sys
from pathlib import Path

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from lecturekit.classroom.command import main
from lecturekit.classroom.course import lectures, projects
from lecturekit.classroom.notebooks import read_notebook
from lecturekit.classroom.paper.bank import problems_for
from lecturekit.classroom.paper.exam import choose_problems
from lecturekit.classroom.paper.typesetting import missing_tools
from tests.classroom.notebooks import quiz, save
from tests.classroom.test_edition import secrets
from tests.exams.bank import FOLDER
from tests.needs import need

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "paper.md").read_text("utf-8")
SCREEN = r"cell below|folded cell|last cell shows|Before you hand in|Shift \+ Enter"
MARGIN = 2.5 / 2.54 * 72


@pytest.fixture
def folder(tmp_path, monkeypatch):
    need(not missing_tools(), missing_tools())
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(command):
    """Run one of the commands that docs/paper.md shows."""
    assert f"lecturekit {command}" in PAGE
    assert main(shlex.split(command)) == 0


def pages(path):
    """Return each page's text, after checking that nothing on it reaches past the margins."""
    import pypdfium2

    texts = []
    with pypdfium2.PdfDocument(path) as document:
        for number, page in enumerate(document, 1):
            text, (width, height) = page.get_textpage(), page.get_size()
            boxes = [text.get_rect(i) for i in range(text.count_rects())]
            left, bottom, right, top = zip(*boxes, strict=True)
            assert MARGIN - 8 < min(left) <= max(right) < width - MARGIN + 8, (path, number)
            assert 30 < min(bottom) <= max(top) < height - 30, (path, number)
            texts.append(" ".join(text.get_text_range().replace("\ufffe", "").split()))
    return texts


def letters(text):
    return re.sub(r"\W", "", text)


def test_notes_and_sheets_of_one_lecture(folder):
    run("print notes 5 p5")
    run("print notes 5 --problems")
    notes, problems, solutions = (
        pages(folder / "notes" / f"05_rejection{kind}.pdf")
        for kind in ("", "-problems", "-solutions")
    )
    [page] = re.findall(r"see answer 1 \(p\. (\d+)\)", " ".join(notes))
    assert "Answer 1." in notes[int(page) - 1]
    assert int(page) > len(notes) - 3
    assert "Problem 5B" in " ".join(problems)
    assert [
        "Both densities are symmetric" in " ".join(text) for text in (notes, problems, solutions)
    ] == [False, False, True]
    assert "0.4273 ± 0.0016" in " ".join(notes)  # what the function with the bug prints
    project = " ".join(pages(folder / "notes" / "p05_linkage.pdf"))
    assert "How far apart" in project
    assert re.findall(SCREEN, project) == []


@pytest.mark.exhaustive
@pytest.mark.parametrize("flags", [[], ["--paper", "Letter"]])
def test_the_book_and_all_the_sheets(folder, flags, caplog):
    assert main(["print", "notes", "--book", *flags]) == 0
    assert main(["print", "notes", "--book", "--problems", *flags]) == 0
    assert caplog.messages == []  # pandoc names any formula that it cannot convert
    book, _ = (pages(folder / "notes" / f"book{kind}.pdf") for kind in ("", "-solutions"))
    text = " ".join(book)
    assert re.findall(r"\$|\.ipynb|<details|\\[a-z]{3,}|\b1, 000", text) == []
    assert re.findall(rf"{SCREEN}|\d′s|\)[‘’]s", text) == []
    assert [page for page in book if re.search(r"Answer \d+\. \d+$", page)] == []
    printed = letters(text)
    assert [secret for secret in secrets() if letters(secret) in printed] == []
    [page] = re.findall(r"ziggurat algorithm\. Lecture 4: The ziggurat \(p\. (\d+)\)", text)
    assert "The ziggurat" in book[int(page) - 1]
    [page] = re.findall(r"8\. Stratified sampling[ .]+(\d+)", " ".join(book[:9]))
    assert book[int(page) - 1].startswith("8. Stratified sampling")


def test_what_is_too_wide_fits_and_a_teacher_s_text_stays_text(folder):
    mine = quiz()
    mine.cells[1:1] = [
        new_markdown_cell("#panic() @x <b> 1$\n\n$$\n" + "x_1 + y\n- " * 40 + "z\n$$"),
        new_code_cell(f"long = '{'w' * 300}'\nrow = {list(range(90))}"),
    ]
    save(mine, folder / "mine.ipynb")
    (folder / "course.toml").write_text('title = "#panic() *A* ]"\nnotebooks = ["mine.ipynb"]')
    assert main(["print", "out", "--book"]) == 0
    text = " ".join(pages(folder / "out" / "book.pdf"))
    assert ("#panic() *A* ]" in text, "#panic() @x" in text, "x_1" in text) == (True, True, False)
    assert "secret reason" not in text


def test_brackets_grow_and_a_formula_stays_with_the_words_that_lead_up_to_it(folder):
    import pypdfium2

    cells = [new_markdown_cell("# Tall"), new_markdown_cell(r"$$\Big(\frac{a}{b}\Big)$$")]
    step = "Words. " * 30 + "\n\nTherefore\n\n$$\n\\sum_i \\frac{a}{b}\n$$"
    cells += [new_markdown_cell("More. " * (17 * i % 90) + step) for i in range(80)]
    assert main(["print", "out", str(save(new_notebook(cells=cells), folder / "a.ipynb"))]) == 0
    assert [page for page in pages("out/a.pdf") if re.search(r"Therefore \d+$", page)] == []
    with pypdfium2.PdfDocument("out/a.pdf") as document:
        text = document[0].get_textpage()
        _, bottom, _, top = text.get_charbox(text.get_text_range().index("("))
    assert top - bottom > 16  # points, where the text has 11


def test_without_pandoc_it_says_how_to_get_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", "")
    assert main(["print", str(tmp_path), "5"]) == 1
    assert re.search(f"conda-forge pandoc|{re.escape(sys.executable)}", capsys.readouterr().err)
    assert list(tmp_path.iterdir()) == []


def test_worked_solutions_are_held_back_until_after_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command, count in (
        ("release edition 5 --no-worked-solutions", 0),
        ("release edition 5", 0),
        ("release edition 5 --worked-solutions", 4),
    ):
        run(command)
        assert main(["update", "edition"]) == 0
        mine = read_notebook(tmp_path / "edition" / "homework" / lectures()[5].name)
        assert sum("<summary>Worked solution" in cell.source for cell in mine.cells) == count


def test_an_exam_is_the_same_from_the_same_seed_and_is_never_overwritten(folder, capsys):
    run("exam exam 1 2 3 5 7 --minutes 90 --versions 3")
    papers = [" ".join(pages(folder / "exam" / f"exam-{letter}.pdf")) for letter in "ABC"]
    minutes = [re.findall(r"Question \d+ \(\d+ marks, (\d+) minutes", paper) for paper in papers]
    assert minutes[0] == minutes[1] == minutes[2]
    assert 80 < sum(map(int, minutes[0])) <= 90
    assert len({paper.partition("Question 1")[2][:3000] for paper in papers}) == 3
    assert "[M1]" not in "".join(papers)
    assert "[M1]" in pages(folder / "exam" / "exam-A-scheme.pdf")[0]
    seed, first = (
        (folder / "exam/seed.txt").read_text().strip(),
        (folder / "exam/exam-A.pdf").read_bytes(),
    )
    again = ["1", "2", "3", "5", "7", "--minutes", "90", "--versions", "1", "--seed"]
    assert main(["exam", "again", *again, seed]) == 0
    assert main(["exam", "exam", *again, "other"]) == 1
    assert "Name a new folder" in capsys.readouterr().err
    assert (
        first
        == (folder / "again/exam-A.pdf").read_bytes()
        == (folder / "exam/exam-A.pdf").read_bytes()
    )


def test_a_quiz_has_room_for_the_student_s_name(folder):
    import pypdfium2

    run("exam quiz5 p5 --versions 4")
    with pypdfium2.PdfDocument("quiz5/quiz-D.pdf") as document:
        assert "Name:" in map(str.strip, document[0].get_textpage().get_text_range().splitlines())


def test_the_time_is_spread_over_the_lectures_and_the_kinds():
    bank = [problems_for(path) for path in lectures()[1:5]]
    for seed in "abcdefgh":
        chosen = choose_problems(bank, 100, seed)
        counts = [sum(problem in chosen for problem in problems) for problems in bank]
        assert max(counts) - min(counts) <= 1
        assert len({problem.kind for problem in chosen}) == 3


def test_every_problem_and_quiz_can_be_typeset(folder, caplog):
    names = [path.stem for path in lectures()[1:] + projects()]
    assert main(["exam", "all", *names, "--minutes", "999", "--versions", "1", "--seed", "a"]) == 0
    text = " ".join(pages(folder / "all" / "exam-A-scheme.pdf"))
    assert len(re.findall(r"Question \d+ \(", text)) == 56
    assert (re.findall(r"\$|\\[a-z]{3,}|\{\{", text), caplog.messages) == ([], [])
    run("exam quiz5 p5 --versions 4")
    assert "10 minutes, 6 marks" in pages(folder / "quiz5" / "quiz-D.pdf")[0]


def test_a_problem_of_your_own(folder, capsys):
    question, code, scheme = re.findall(r"(?s)```(?:markdown|python)\n(.*?)\n```", PAGE)
    cells = [new_markdown_cell(question), new_code_cell(code), new_markdown_cell(scheme)]
    save(quiz(), folder / "mine" / "bootstrap.ipynb")
    save(new_notebook(cells=cells), bank := folder / "mine" / "exams" / "bootstrap.ipynb")
    (folder / "course.toml").write_text('notebooks = ["mine/bootstrap.ipynb"]')
    assert main(["exam", "out"]) == 0
    [text] = pages(folder / "out" / "exam-A-scheme.pdf")
    n, chance = re.search(r"has (\d+) values.*This gives ([\d.]+)", text).groups()
    assert float(chance) == pytest.approx((1 - 1 / int(n)) ** int(n), abs=1e-4)
    save(new_notebook(cells=cells[:2]), bank)
    assert main(["exam", "other"]) == 1
    assert "cell 1 " in capsys.readouterr().err


def test_the_bank_cannot_be_handed_out(tmp_path, capsys):
    out, bank = str(tmp_path / "out"), str(FOLDER / lectures()[5].name)
    assert main(["release", out, bank]) == main(["homework", out, "5", "--files", bank]) == 1
    assert main(["release", out, "5", "--files", str(FOLDER)]) == 1
    assert list(tmp_path.iterdir()) == []
