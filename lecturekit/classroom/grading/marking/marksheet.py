"""marks.csv, where an assistant types marks and comments."""

import re
from contextlib import suppress
from pathlib import Path

from ...errors import CourseError
from ...files import replace_file, write_beside, write_new
from ..records import Results, number, shown_beside
from .sheets import Sheet, same_text, table_bytes

HEADINGS = ["part", "student", "id", "max", "checked", "mark", "comment", "key"]
REPLACED = "old answer"
"""Stands in the column `checked` once the student has handed in another."""


def sheet_paths(out: Path) -> list[Path]:
    """Return marks.csv and any copies of it, whatever they are called, but not our own reports."""
    tables = (path for path in sorted(out.glob("[!.~]*")) if path.suffix.lower() == ".csv")
    return [path for path in tables if not re.fullmatch(r"grade(s|book)( \(\d+\))?", path.stem)]


def open_sheet(path: Path) -> Sheet:
    """Read a table of marks."""
    return Sheet(path, lambda row: {"key", "mark", "comment"} <= set(row), "key, mark and comment")


def extend_sheet(out: Path, results: Results) -> None:
    """Add the rows that marks.csv lacks, and renew `max` and `checked`, but nothing typed."""
    wanted = {}
    for part in results.markable:
        for grade in results.grades:
            if key := grade.keys.get(part.name):
                about = [part.title, grade.student, grade.id, number(part.points)]
                wanted[key] = [*about, shown_beside(part, grade), "", "", key]
    path = out / "marks.csv"
    if write_new(path, table_bytes([HEADINGS, *wanted.values()])):
        return
    before, missing = path.read_bytes(), dict(wanted)
    for other in sheet_paths(out):
        with suppress(CourseError):  # it is reported when the marks are read
            sheet = open_sheet(other)
            for n in sheet.rows:
                missing.pop(sheet.cell(n, "key").lower(), None)
    try:
        sheet = open_sheet(path)
        _renew_columns(sheet, results, wanted)
        for row in missing.values():
            sheet.append(dict(zip(HEADINGS, row, strict=True)))
        if path.read_bytes() != before:
            raise CourseError(f"{path} was saved just now.")
        if sheet.has_changed:
            replace_file(path, bytes(sheet))
    except (CourseError, PermissionError):  # Windows locks the file while Excel has it open
        if missing:
            beside = write_beside(path, table_bytes([HEADINGS, *missing.values()]))
            print(f"{path.name} could not be extended, so the new rows are in {beside.name}.")


def _renew_columns(sheet: Sheet, results: Results, wanted: dict[str, list[str]]) -> None:
    for n in sheet.rows:
        key = sheet.cell(n, "key").lower()
        if key in results.rows and not typed_under_checked(sheet, n, results):
            sheet.set(n, sheet.column("checked"), wanted[key][4] if key in wanted else REPLACED)
            if key in wanted:
                sheet.set(n, sheet.column("max"), wanted[key][3])


def typed_under_checked(sheet: Sheet, n: int, results: Results) -> bool:
    """Tell whether this row's cell under `checked` holds something that we never put there."""
    cell, row = sheet.cell(n, "checked"), results.rows[sheet.cell(n, "key").lower()]
    return not any(same_text(cell, ours) for ours in [*row.shown, REPLACED, ""])


def is_summary(sheet: Sheet, n: int) -> bool:
    """Tell whether this is a row of totals that somebody has added."""
    words = [cell for cell in sheet.rows[n] if not re.fullmatch(r"[\d.,]*", cell)]
    return bool(words) and all(re.match(r"(?i)(totals?|sum|mean|average)\b", w) for w in words)
