"""All the marks that have been typed, in spreadsheets and in marking panels.

Nothing here is ever overwritten. Each panel adds lines to a file of its own, and each line names
the entries that its marker saw and so replaces. Two that remain and disagree are a conflict.
"""

import difflib
import getpass
import json
import os
import re
import uuid
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ...errors import CourseError
from ...files import digest
from ..records import Grade, Results, Row
from .marksheet import is_summary, open_sheet, sheet_paths, typed_under_checked
from .sheets import Sheet, as_mark, plain, same_text

_NAMED = ("student", "part")
_SPREADSHEET_ERROR = re.compile(r"#(NAME\?|VALUE!|REF!|DIV/0!|N/A|NUM!|ERROR!)|Err:\d+")


@dataclass(frozen=True)
class Entry:
    """A mark and a comment for one key. `source` says where it was typed."""

    id: str
    key: str
    mark: float | None
    comment: str
    source: str
    replaces: list[str] = field(default_factory=list)


class Ledger:
    """Reads the marks in a folder, and adds to them.

    `faults` are rows that cannot be trusted, and `warnings` are things that may be slips.
    """

    def __init__(self, out: Path, results: Results) -> None:
        self._out, self._results = out, results
        self.faults: list[str] = []
        self.warnings: list[str] = []
        self._in_sheets: dict[str, list[Entry]] = {}
        self._in_panels: dict[str, list[Entry]] = {}
        self._sheets_read: object = None
        self._bytes_read: dict[Path, int] = {}
        self._journal = out / "panel" / f"{uuid.uuid4().hex[:12]}.jsonl"
        self.refresh()

    def refresh(self) -> None:
        """Read whatever has been saved since the last time."""
        sheets = [(p, p.stat().st_mtime_ns, p.stat().st_size) for p in sheet_paths(self._out)]
        if sheets != self._sheets_read:
            self._sheets_read = sheets
            self._read_sheets()
        for path in sorted(self._journal.parent.glob("*.jsonl")):
            with path.open("rb") as file:
                file.seek(self._bytes_read.setdefault(path, 0))
                # A line without its end is still being written, or its panel was killed.
                for line in (line for line in file if line.endswith(b"\n")):
                    self._bytes_read[path] += len(line)
                    try:  # what a full disk left of an entry may stand before this one
                        entry = Entry(**json.loads(line[line.rfind(b'{"id": ') :]))
                        self._in_panels.setdefault(entry.key, []).append(entry)
                    except (ValueError, TypeError):
                        self.warnings.append(f"{path} has a line that cannot be read: {line!r}")

    def entries(self, key: str) -> list[Entry]:
        """Return the entries for this key that nobody has replaced."""
        found = [*self._in_sheets.get(key, ()), *self._in_panels.get(key, ())]
        replaced = {name for entry in found for name in entry.replaces}
        return [entry for entry in found if entry.id not in replaced]

    def marks(self, key: str) -> set[float]:
        """Return the marks for this key: none, one, or several that conflict."""
        return {entry.mark for entry in self.entries(key) if entry.mark is not None}

    def comment(self, key: str) -> str:
        """Return all the comments for this key."""
        return "\n".join(dict.fromkeys(e.comment for e in self.entries(key) if e.comment))

    def fill(self, grade: Grade) -> None:
        """Give a grade the marks and comments that have been typed for its answers."""
        grade.marks = {name: mark for name, key in grade.keys.items() for mark in self.marks(key)}
        grade.comments = {n: text for n, key in grade.keys.items() if (text := self.comment(key))}

    def overruled(self, key: str) -> list[Entry]:
        """Return the rows of spreadsheets whose marks have since been changed in a panel."""
        rows = self._in_sheets.get(key, ())
        return [row for row in rows if row.mark is not None and row.mark not in self.marks(key)]

    def record(self, key: str, mark: float | None, comment: str, seen: list[str]) -> None:
        """Put a mark on the disk, in place of the entries whose ids its marker has `seen`."""
        source = "the panel"
        with suppress(OSError, KeyError):  # a container's user may have no name
            source = f"{getpass.getuser()}'s panel"
        entry = Entry(uuid.uuid4().hex, key, mark, comment, source, seen)
        self._journal.parent.mkdir(exist_ok=True)
        with self._journal.open("ab") as file:
            file.write(json.dumps(vars(entry)).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
        self.refresh()

    def _read_sheets(self) -> None:
        self._in_sheets, self.faults, self.warnings = {}, [], []
        self._grades = {grade.label: grade for grade in self._results.grades}
        main, rows = self._out / "marks.csv", self._results.rows
        if not main.exists():
            self.faults.append(f"{main} is missing. Put it back, or grade again for an empty one.")
        for path in sheet_paths(self._out):
            try:
                sheet = open_sheet(path)
            except CourseError as error:
                (self.faults if path == main else self.warnings).append(str(error))
                continue
            # An old encoding spoils some letters. Such a name stands for the nearest of these.
            seen = {plain(sheet.cell(n, heading)) for n in sheet.rows for heading in _NAMED}
            ours = [*(g.student for g in self._grades.values()), *(r.title for r in rows.values())]
            self._spoilt = {text for text in ours if not text.isascii() and plain(text) not in seen}
            for n in sheet.rows:
                self._read_row(sheet, n, path.name)
        for path in self._out.glob("*[Mm]arks*"):
            if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".numbers", ".txt", ".tsv"):
                self.warnings.append(f"{path.name} is not read. Save any marks in it as marks.csv.")

    def _read_row(self, sheet: Sheet, n: int, name: str) -> None:
        key, text, comment = (sheet.cell(n, heading) for heading in ("key", "mark", "comment"))
        key, where = key.lower(), f"{name}, Row {n}"
        if key not in self._results.rows:
            typed = text or comment or any(sheet.rows[n][len(sheet.header) :])
            if typed and (key or not is_summary(sheet, n)):
                self.faults.append(
                    f"{where}: its key, {key!r}, is not one of this class's. Rows come only from "
                    "`lecturekit grade`, so remove any that you have added."
                )
            return
        row, mark = self._results.rows[key], as_mark(text)
        if heading := self._disagreement(sheet, n, row):
            self.faults.append(
                f"{where} has the {heading} {sheet.cell(n, heading)!r}, but the key of "
                f"{row.label}, {row.title}. Was the table sorted without all its columns, or the "
                "row copied and renamed? If only its letters are spoilt, type the name again and "
                "save the table as CSV UTF-8."
            )
            return
        place = f"{where} ({row.label}, {row.title})"
        if typed_under_checked(sheet, n, self._results):
            self.warnings.append(f"{place}: what is typed under `checked` is not read. Use `mark`.")
        if _SPREADSHEET_ERROR.fullmatch(comment):
            self.warnings.append(
                f"{place}: the comment {comment} is left out. The spreadsheet took what was typed "
                "for a formula. Type it again, with a ' in front."
            )
            comment = ""
        if text and mark is None:
            self.faults.append(f"{place}: {text!r} is not a number, 0 or more.")
        elif text or comment:
            # The id stays the same when the rows are sorted.
            entry = Entry(digest(ascii((key, mark, comment)).encode()), key, mark, comment, where)
            self._in_sheets.setdefault(key, []).append(entry)

    def _disagreement(self, sheet: Sheet, n: int, row: Row) -> str:
        """Return the heading of a cell that does not go with the row's key, if there is one."""
        grade = self._grades[row.label]
        titles = [row.title, *(p.title for p in self._results.parts if p.name == row.part)]
        ours = {"part": titles, "student": [grade.student], "id": [grade.id]}
        if grade.id and sheet.cell(n, "id") and grade.student in self._spoilt:
            del ours["student"]  # the id says enough
        for heading, values in ours.items():
            cell = sheet.cell(n, heading)
            if sheet.column(heading) is None or any(same_text(cell, value) for value in values):
                continue
            if set(difflib.get_close_matches(cell, self._spoilt, 1, 0.5)).isdisjoint(values):
                return heading
        return ""
