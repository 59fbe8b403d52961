"""A class that is graded and marked several times. Its checks are stood in for, to save time."""

import csv
import io
import itertools
import shutil
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest.mock import patch

from lecturekit.classroom.command import main
from lecturekit.classroom.grading import batch
from lecturekit.classroom.grading.records import Status
from tests.classroom.notebooks import SQUARE, answered, quiz, read_grades, save


@contextmanager
def without_kernels(runs):
    def run_notebook(assignment, notebook, grade, limits):
        runs.append(grade.student)
        right = any(SQUARE in cell.source for cell in notebook.cells)
        square = "passed" if right else "wrong"
        grade.verdicts = {"stretch": ("passed", "", ""), "square": (square, "", "")}
        grade.status = Status.GRADED

    with patch.multiple(batch, run_notebook=run_notebook, try_model_answers=lambda *_: None):
        yield


class Killed(BaseException):
    pass


@contextmanager
def failing_write(number, error):
    """Let so many files be written. Of the next and all later ones, only half gets to the disk."""
    writes, write_bytes = itertools.count(), Path.write_bytes

    def write(path, data):
        if "out" in path.parts and next(writes) >= number:
            write_bytes(path, data[: len(data) // 2])
            raise error("No space left on device")
        return write_bytes(path, data)

    with patch.object(Path, "write_bytes", write), suppress(Killed):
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
            flags = "--out", self.out, "--no-sandbox", *flags
            return self.command("grade", lecture, self.folder / "in", *flags)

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
    return answered(words=words)


class Marker:
    """One person's view of a panel. It sends what panel.js sends."""

    def __init__(self, panel):
        (self.panel,) = panel.children
        self.seen = {"shown": None, "part": "", "student": ""}
        self.ask("show")

    def ask(self, action, **boxes):
        shown = self.seen["shown"]
        request = {"view": "", "action": action, "shown": shown, "hide": False, "mark": ""}
        request |= {"comment": shown["comment"] if shown else ""}
        request |= {name: self.seen[name] for name in ("part", "student")}
        reply = self.panel.respond(request | boxes)
        self.seen = self.seen if "error" in reply else reply
        return reply.get("error") or reply["html"]

    def go_to(self, title, student):
        return self.ask("show", part=dict(self.seen["parts"])[title], student=student)

    def enter(self, mark):
        return self.ask("enter", mark=str(mark))
