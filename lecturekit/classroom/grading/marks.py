"""Add up the marks that have been typed, and say what needs another look."""

from pathlib import Path

from ..course import CourseError
from . import reports
from .gradebook import Export, fill_gradebook
from .ledger import Ledger
from .records import WHOLE, Grade, Results, load_results, number


def add_marks(out: Path, export: Export | None) -> None:
    """Add the typed marks to the totals and the feedback, and perhaps to a gradebook."""
    results = load_results(out)
    take_marks(out, results)
    if export:
        fill_gradebook(export, out, results)
    table = reports.write_all(out, results)
    warn_of_stale_gradebook(results)
    waiting = [grade.label for grade in results.grades if grade.final(results.parts) is None]
    print(f"Wrote {table}, with {len(results.grades) - len(waiting)} final marks.")
    if waiting:
        print(f"Not fully marked, and left empty: {', '.join(waiting)}")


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
        keys = {p.name: grade.keys[p.name] for p in results.markable if p.name in grade.keys}
        grade.marks = {name: mark for name, key in keys.items() for mark in ledger.marks(key)}
        grade.comments = {name: text for name, key in keys.items() if (text := ledger.comment(key))}
        _warn_of_stale_override(grade, results)
    grades = {grade.label: grade for grade in results.grades}
    for key, row in results.rows.items():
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


def warn_of_stale_gradebook(results: Results) -> None:
    """Name the students whose final marks have changed since a gradebook was written."""
    finals = {grade.label: number(grade.final(results.parts)) for grade in results.grades}
    stale = [label for label, final in finals.items() if final != results.filled.get(label, "")]
    if results.filled and stale:
        print(
            f"Stale: the gradebook is out of date for {', '.join(stale)}. Give --gradebook again."
        )
