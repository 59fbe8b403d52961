"""marks.csv, where an assistant types marks and comments; and the command that takes them in."""

import zlib
from pathlib import Path

from ..course import CourseError, write_new
from . import reports
from .gradebook import fill_gradebook
from .records import WHOLE, Grade, Part, Results, load_results, number
from .sheets import Sheet, as_mark, table_bytes


def write_marks_table(out: Path, results: Results) -> None:
    """Write the empty table, in the order of the marking page. It is never written again."""
    rows = [["part", "student", "id", "max", "checked", "mark", "comment", "key"]]
    for key, (part, grade) in _places(results).items():
        checked = number(grade.checked(part)) if part.name != WHOLE else ""
        rows.append(
            [part.title, grade.student, grade.id, number(part.points), checked, "", "", key]
        )
    write_new(out / "marks.csv", table_bytes(rows))


def add_marks(out: Path, gradebook: Path | None, column: str | None) -> None:
    """Add what is in marks.csv to the totals and the feedback, and perhaps to a gradebook."""
    if column and not gradebook:
        raise CourseError("--column names a column of the file that is given as --gradebook.")
    results = load_results(out)
    _read_marks(out / "marks.csv", results)
    if gradebook:
        fill_gradebook(gradebook, column, out, results)
    for grade in results.grades:
        reports.write_feedback(out, results, grade)
    table = reports.write_summaries(out, results)
    waiting = [grade.label for grade in results.grades if grade.final(results.parts) is None]
    print(f"Wrote {table}, with {len(results.grades) - len(waiting)} final marks.")
    if waiting:
        print(f"Not fully marked, and left empty: {', '.join(waiting)}")


def _places(results: Results) -> dict[str, tuple[Part, Grade]]:
    """Give each row a key that no spreadsheet takes for a number, or spoils as it may a name."""
    parts = sorted(results.parts, key=lambda part: not part.written)
    parts.append(Part(WHOLE, "Whole assignment", results.most, written=False))
    return {
        f"k{i}-{zlib.crc32(ascii((part.name, grade.label)).encode()):08x}": (part, grade)
        for part in parts
        for i, grade in enumerate(results.grades)
    }


def _read_marks(path: Path, results: Results) -> None:
    """Take every mark and comment, or refuse the table and name each row at fault."""
    wanted = ("key", "mark", "comment")
    sheet = Sheet(path, lambda row: set(wanted) <= set(row), "key, mark and comment")
    places, faults = _places(results), []
    for grade in results.grades:
        grade.marks, grade.comments = {}, {}
    for row, cells in sheet.rows.items():
        key, text, comment = (cells[sheet.column(name) or 0] for name in wanted)
        if key.lower() not in places:
            if text or comment or any(cells[len(sheet.header) :]):
                faults.append(f"Row {row}: its key, {key!r}, is not one of this class's.")
            continue
        (part, grade), mark = places[key.lower()], as_mark(text)
        where = f"Row {row} ({grade.label}, {part.title})"
        if text and mark is None:
            faults.append(f"{where}: {text!r} is not a number, 0 or more.")
        elif mark is not None and mark > part.points:
            faults.append(f"{where}: {text} is over the maximum of {number(part.points)}.")
        elif mark is not None and grade.marks.setdefault(part.name, mark) != mark:
            faults.append(f"{where}: an earlier row gives this another mark.")
        if comment:
            grade.comments[part.name] = comment
    if faults:
        raise CourseError("\n".join([f"Nothing was changed. Mend {path}:", *faults]))
