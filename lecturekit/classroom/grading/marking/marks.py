"""Add up the marks that have been typed, and say what needs another look."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...errors import CourseError
from ..records import PENALTY, WHOLE, Grade, Results, load_results, number, sole_use
from ..reporting import reports
from ..reporting.gradebook import fill_gradebook
from .ledger import Ledger


def add_marks(out: Path, gradebook: Path | None, **how: Any) -> None:
    """Add the typed marks to the totals and the feedback, and perhaps to a gradebook."""
    if not gradebook and any(option is not None for option in how.values()):
        raise CourseError("--column, --groups and --replace are for the file given as --gradebook.")
    if not (out / "results.json").exists():
        load_results(out)  # which says what is wrong, before a lock is made there
    with sole_use(out):
        results = load_results(out)
        if waiting := _names(grade for grade in results.grades if grade.next):
            raise CourseError(
                f"Grading was interrupted. Run `lecturekit grade` again for {waiting}."
            )
        take_marks(out, results)
        if gradebook:
            fill_gradebook(gradebook, out, results, **how)
        table = reports.write_all(out, results)
    grades, parts = results.grades, results.parts
    print(f"Wrote {table}, with {sum(g.final(parts) is not None for g in grades)} final marks.")
    if unmarked := _names(grade for grade in grades if grade.total(parts) is None):
        print(f"Not fully marked, and left empty: {unmarked}")
    if late := _names(grade for grade in grades if grade.late and PENALTY not in grade.marks):
        print(f"Late, and left empty until you type a penalty (0 for none): {late}")
    if old := _names(g for g in grades if g.graded and results.version not in ("", g.assignment)):
        print(f"Warning: graded by earlier checks, since their notebook is not here: {old}")


def _names(grades: Iterable[Grade]) -> str:
    return ", ".join(grade.label for grade in grades)


def take_marks(out: Path, results: Results) -> None:
    """Give each grade its marks and comments. Or refuse them all, and name each one at fault."""
    ledger = Ledger(out, results)
    faults = ledger.faults + _faults_of_marks(ledger, results)
    if faults:
        more = [f"And {len(faults) - 30} more."] if len(faults) > 30 else []
        raise CourseError(
            "\n".join(["The marks were not added up. Correct these:", *faults[:30], *more])
        )
    for warning in ledger.warnings:
        print(f"Warning: {warning}")
    for grade in results.grades:
        ledger.fill(grade)
        _warn_of_stale_override(grade, results)
    grades = {grade.label: grade for grade in results.grades}
    current = {part.name for part in results.markable}
    for key, row in results.rows.items():
        if row.part not in current:
            continue
        grade = grades[row.label]
        for entry in ledger.overruled(key):
            print(f"Changed in the panel: {row.label}, {row.title}. {entry.source} is out of date.")
        if key != grade.keys.get(row.part) and ledger.marks(key) and row.part not in grade.marks:
            old = number(max(ledger.marks(key)))
            print(
                f"Mark again: {row.label}, {row.title}. The mark {old} was for an earlier answer."
            )


def _faults_of_marks(ledger: Ledger, results: Results) -> list[str]:
    faults = []
    for part in results.markable:
        for grade in results.grades:
            key, answer = grade.keys.get(part.name, ""), f"({grade.label}, {part.title})"
            entries = [entry for entry in ledger.entries(key) if entry.mark is not None]
            if len(ledger.marks(key)) > 1:
                both = " and ".join(f"{number(entry.mark)} in {entry.source}" for entry in entries)
                faults.append(
                    f"Two marks {answer}: {both}. Make them agree, or settle it in the panel."
                )
            for entry in entries:
                if (entry.mark or 0) > part.points:
                    faults.append(
                        f"{entry.source} {answer}: {number(entry.mark)} is over the maximum of "
                        f"{number(part.points)}."
                    )
    return faults


def _warn_of_stale_override(grade: Grade, results: Results) -> None:
    now = [grade.marks.get(WHOLE), *map(grade.mark, results.parts)]
    if now[0] is None or now[:1] != grade.overridden[:1]:
        grade.overridden = now
    elif now != grade.overridden:
        print(
            f"Stale: a part of {grade.label} has changed since the whole assignment was given "
            f"{number(now[0])}. That mark still counts, until you change it or remove it."
        )
