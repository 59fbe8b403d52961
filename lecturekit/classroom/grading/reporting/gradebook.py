"""Fill one column in a copy of a platform's own gradebook."""

import re
from collections import Counter
from pathlib import Path

from ...errors import CourseError
from ..collecting.platforms import platform_named
from ..marking.marksheet import is_summary
from ..marking.sheets import Sheet, as_mark, plain
from ..records import Results, number
from .reports import renew
from .roster import Roster

_EMPTY = ("", "-", "Needs Grading", "Needs Marking")


def fill_gradebook(
    export: Path, out: Path, results: Results, column: str, groups: Path, replace: list[str] | None
) -> None:
    """Write the copy into `out`, and list whoever could not be given a mark in it.

    `groups` is a table of who is in which group. The marks already there are replaced for the
    students in `replace`: for nobody if it is None, and for everybody if it is empty.
    """
    platform = platform_named(results.layout)
    roster = Roster(export, platform, groups)
    sheet = roster.sheet
    place = _choose_column(sheet, column or platform.column)
    _compare_maximum(sheet, place, results.most)
    results.require_students(replace or [])
    matches = [roster.match(grade) for grade in results.grades]
    claims, filled = Counter(n for rows, _ in matches for n in rows), 0
    for grade, (rows, doubt) in zip(results.grades, matches, strict=True):
        if not doubt and any(claims[n] > 1 for n in rows):
            doubt = f"doubtful, at row {', '.join(map(str, rows))}"
        mark = number(grade.final(results.parts))
        if doubt:
            print(f"Unmatched: {grade.label} ({doubt}).")
        if doubt or not mark:
            continue
        named = replace == [] or not {grade.student, grade.id}.isdisjoint(replace or ())
        for n in rows:
            there = sheet.rows[n][place]
            replaceable = bool(re.search(r"\d", there))  # never "EX", for excused
            if as_mark(there) == float(mark):
                continue
            if there in _EMPTY or (named and replaceable):
                sheet.set(n, place, mark)
                filled += 1
            else:
                remedy = " To change it, add --replace." if replaceable else ""
                print(f"Kept: {grade.label} already has {there} in row {n}, not {mark}.{remedy}")
    for n, cells in sheet.rows.items():
        is_student = not (is_summary(sheet, n) or "points possible" in cells[0].casefold())
        if is_student and roster.name(n) and n not in claims:
            print(f"Absent: {roster.name(n)} (row {n}).")
    if platform.only_columns:
        sheet.keep_columns([place, *map(sheet.column, platform.only_columns)])
    copy = renew(out / f"gradebook{export.suffix}", bytes(sheet), results)
    results.filled = {grade.label: number(grade.final(results.parts)) for grade in results.grades}
    print(f"Filled {filled} of {sheet.header[place]!r} in {copy}. {platform.upload_help}".strip())


def _choose_column(sheet: Sheet, wanted: str) -> int:
    if wanted and (place := sheet.column(plain(wanted))) is not None:
        return place
    # "Project 1" is no part of "Project 10", nor of "Project 1.5".
    part = re.compile(rf"(?<![\d.]){re.escape(wanted)}(?!\.?\d)", re.IGNORECASE)
    near = [i for i, heading in enumerate(sheet.header) if wanted and part.search(heading)]
    if len(near) != 1:
        headings = ", ".join(repr(sheet.header[i]) for i in near or range(len(sheet.header)))
        raise CourseError(f"Say with --column which one of these to fill: {headings}.")
    return near[0]


def _compare_maximum(sheet: Sheet, place: int, most: float) -> None:
    """Warn if the platform expects marks on another scale."""
    if sheet.column("scale") is not None and sheet.column("identifier") is not None:
        raise CourseError(
            "This assignment is graded on a Moodle scale. Set its grade type to Point."
        )
    stated = re.findall(r"(?:Total Pts: ?|MaxPoints:)([\d.,]+)", sheet.header[place])
    stated += [c[place] for c in sheet.rows.values() if "points possible" in c[0].casefold()]
    own = f"{sheet.header[place].casefold()} - max points"
    for heading in (own, "max points", "maximum grade"):
        stated += filter(None, (sheet.cell(n, heading) for n in sheet.rows))
    if stated and as_mark(stated[0]) not in (None, most):
        print(
            f"Warning: the column is out of {stated[0]}, but the marks are out of {number(most)}."
        )
