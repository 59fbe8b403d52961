"""A class that is graded and marked several times. Its checks are stood in for, to save time."""

import csv
import io
import shutil
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from unittest.mock import patch

from lecturekit.classroom.command import main
from lecturekit.classroom.grading import batch
from tests.classroom.notebooks import SQUARE, answered, quiz, read_grades, save


@contextmanager
def without_kernels(runs):
    def run_notebook(assignment, notebook, grade, limits):
        runs.append(grade.student)
        right = any(SQUARE in cell.source for cell in notebook.cells)
        square = "passed" if right else "wrong"
        grade.verdicts = {"stretch": ("passed", "", ""), "square": (square, "", "")}
        grade.status = "graded"

    with patch.multiple(batch, run_notebook=run_notebook, try_model_answers=lambda *_: None):
        yield


class Term:
    def __init__(self, folder):
        self.folder, self.out, self.lecture = folder, folder / "out", quiz()
        self.sheet, self.said, self.runs = self.out / "marks.csv", "", []

    def command(self, *args):
        with redirect_stdout(text := io.StringIO()), redirect_stderr(text):
            status = main(list(map(str, args)))
        self.said = text.getvalue()
        return status

    def grade(self, files, *flags):
        """Grade a download: by each file's name, a notebook or just its written answer."""
        shutil.rmtree(self.folder / "in", ignore_errors=True)
        for name, work in files.items():
            work = notebook_with(work) if isinstance(work, str) else work
            save(work, self.folder / "in" / (name if "." in name else f"{name}.ipynb"))
        lecture, self.runs = save(self.lecture, self.folder / "quiz.ipynb"), []
        with without_kernels(self.runs):
            return self.command("grade", lecture, self.folder / "in", "--out", self.out, *flags)

    def marks(self, *flags):
        return self.command("marks", self.out, *flags)

    def finals(self):
        return {name: row["final"] for name, row in read_grades(self.out).items()}

    def rows(self):
        return list(csv.DictReader(io.StringIO(self.sheet.read_text("utf-8-sig"))))

    def write(self, rows, path=None):
        table = csv.DictWriter(text := io.StringIO(), list(rows[0]))
        table.writeheader()
        table.writerows(rows)
        (path or self.sheet).write_bytes(text.getvalue().encode("utf-8-sig"))

    def type(self, student, mark, part="Why?", **cells):
        rows = self.rows()
        (row,) = (
            row
            for row in rows
            if (row["student"], row["part"]) == (student, part) and row["checked"] != "old answer"
        )
        row.update(mark=mark, **cells)
        self.write(rows)

    def gradebook(self, text, *flags):
        """Fill this export; return the status and the filled copy's lines."""
        export = save(text.encode(), self.folder / "export.csv")
        status = self.marks("--gradebook", export, *flags)
        copy = self.out / "gradebook.csv"
        return status, copy.read_text("utf-8").splitlines()[1:] if copy.exists() else []


def notebook_with(words):
    """The same words give the same file."""
    notebook = answered(words=words)
    for i, cell in enumerate(notebook.cells):
        cell.id = f"c{i}"
    return notebook
