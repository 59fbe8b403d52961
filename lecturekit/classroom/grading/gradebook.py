"""Fill one column in a copy of a platform's own gradebook, and change nothing else."""

import re
import unicodedata
from collections import Counter
from pathlib import Path

from ..course import CourseError
from .records import Results, number
from .sheets import Sheet, as_mark, renew

# The headings under which a platform's export has the id that its download has.
_ID_COLUMNS = {"Canvas": ["id"], "Moodle": ["identifier"], "Blackboard": ["username"]}
_OTHER_IDS = ["sid", "student id", "sis user id", "sis login id", "id number", "username", "email"]
_NAMES = [["first name", "last name"], ["student"], ["full name"], ["name"]]


def fill_gradebook(path: Path, column: str | None, out: Path, results: Results) -> None:
    """Write the copy into `out`, and list whoever could not be given a mark in it."""
    exact = _ID_COLUMNS.get(results.layout)
    ids = exact or ([] if results.layout == "Brightspace" else _OTHER_IDS)
    keys = [[heading] for heading in ids] + ([] if exact else _NAMES)
    needs = " or ".join(" and ".join(map(repr, key)) for key in keys)
    sheet = Sheet(path, lambda row: any(set(key) <= set(row) for key in keys), needs)
    place = _choose_column(sheet, column or "Grade" * (results.layout == "Moodle"))
    _compare_maximum(sheet, place, results.most)

    def under(headings: list[str], cells: list[str]) -> str:
        return " ".join(cells[i] for h in headings if (i := sheet.column(h)) is not None).strip()

    people = {n: {_plain(under(k, cells)) for k in keys} - {""} for n, cells in sheet.rows.items()}
    candidates = []
    for grade in results.grades:
        by_id = [n for n, known in people.items() if ids and _plain(grade.id) in known]
        by_name = [n for n, known in people.items() if not exact and _plain(grade.student) in known]
        candidates.append(by_id or by_name)
    claims, filled = Counter(n for rows in candidates for n in rows), 0
    for grade, rows in zip(results.grades, candidates, strict=True):
        mark = grade.final(results.parts)
        if len(rows) != 1 or claims[rows[0]] > 1:
            why = (
                f"doubtful, at row {', '.join(map(str, rows))}" if rows else "not in the gradebook"
            )
            print(f"Unmatched: {grade.label} ({why}).")
        elif mark is not None:
            there = sheet.rows[rows[0]][place]
            if as_mark(there) is None and there in ("", "-", "Needs Grading", "Needs Marking"):
                sheet.set(rows[0], place, number(mark))
                filled += 1
            elif as_mark(there) != float(number(mark)):
                print(
                    f"Kept: {grade.label} already has {there} in row {rows[0]}, not {number(mark)}."
                )
    for n, cells in sheet.rows.items():
        if people[n] and n not in claims and "points possible" not in cells[0].casefold():
            print(
                f"Absent: {next(filter(None, (under(k, cells) for k in _NAMES + keys)))} (row {n})."
            )
    copy = renew(out / f"gradebook{path.suffix}", bytes(sheet), results.digests)
    print(f"Filled {filled} of {sheet.header[place]!r} in {copy}.")


def _choose_column(sheet: Sheet, wanted: str) -> int:
    if wanted and (place := sheet.column(wanted.casefold())) is not None:
        return place
    near = [i for i, h in enumerate(sheet.header) if wanted and wanted.casefold() in h.casefold()]
    if len(near) != 1:
        headings = ", ".join(repr(sheet.header[i]) for i in near or range(len(sheet.header)))
        raise CourseError(f"Say with --column which one of these to fill: {headings}.")
    return near[0]


def _compare_maximum(sheet: Sheet, place: int, most: float) -> None:
    """Warn if the platform expects marks on another scale."""
    stated = re.findall(r"(?:Total Pts: ?|MaxPoints:)([\d.,]+)", sheet.header[place])
    stated += [c[place] for c in sheet.rows.values() if "points possible" in c[0].casefold()]
    if (moodle := sheet.column("maximum grade")) is not None:
        stated += [cells[moodle] for cells in sheet.rows.values()]
    if stated and as_mark(stated[0]) not in (None, most):
        print(
            f"Warning: the column is out of {stated[0]}, but the marks are out of {number(most)}."
        )


def _plain(text: str) -> str:
    """Make "Participant 007" like "7", "#ann" like "ann", and "Lee, Ann" like "Ann Lee"."""
    text = unicodedata.normalize("NFC", text).casefold().removeprefix("participant ").strip("#")
    return " ".join(sorted(text.replace(",", " ").split())).lstrip("0")
