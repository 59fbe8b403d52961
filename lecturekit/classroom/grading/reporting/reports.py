"""Write grades.csv, the pages, the notebook for marking, and the zip of feedback."""

import re
import sys
import zlib
from contextlib import suppress
from pathlib import Path

from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from ...errors import CourseError
from ...files import digest, numbered, replace_file, write_new, zip_bytes
from ...notebooks import notebook_bytes
from ..collecting.archives import NOTEBOOK
from ..collecting.platforms import platform_named
from ..marking.sheets import table_bytes
from ..records import Grade, Results, number
from .pages import render

_PANEL_CELL = """# Run this cell. Type a mark and press Enter: it is saved at once.
import lecturekit as lk

lk.marking_panel()"""
_KERNEL = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}


def write_all(out: Path, results: Results) -> Path:
    """Write everything but marks.csv; return the place of the table of grades."""
    table = renew(out / "grades.csv", _grades_table(results), results)
    results.save(out)
    packed: dict[str, bytes] = {}
    for grade in results.grades:
        page = render("feedback.html", results=results, grade=grade).encode(errors="replace")
        replace_file(_page_path(out, grade), page)
        packed |= _for_platform(results, grade, page)
    if packed:
        replace_file(out / "feedback.zip", zip_bytes(packed))
    for name in ("written.html", "class.html"):
        replace_file(out / name, render(name, results=results).encode(errors="replace"))
    notebook = new_notebook(cells=[new_code_cell(_PANEL_CELL)], metadata=_KERNEL)
    write_new(out / "marking.ipynb", notebook_bytes(notebook))
    finals = {grade.label: number(grade.final(results.parts)) for grade in results.grades}
    stale = [label for label, final in finals.items() if final != results.filled.get(label, "")]
    if results.filled and stale:
        print(
            f"Stale: the gradebook is out of date for {', '.join(stale)}. Give --gradebook again."
        )
    return table


def renew(path: Path, data: bytes, results: Results) -> Path:
    """Replace a table that we wrote. If it is edited or locked, write one beside it."""
    # It is noted first, so that a kill cannot make it look edited.
    if digest(data) not in results.digests:
        results.digests.append(digest(data))
        results.save(path.parent)
    for place in numbered(path):
        if not place.exists() or digest(place.read_bytes()) in results.digests:
            with suppress(PermissionError):  # Windows locks the file while Excel has it open
                replace_file(place, data)
                return place
            if not place.exists():
                break
    raise CourseError(f"{path.parent} cannot be written to.")


def _grades_table(results: Results) -> bytes:
    """Return grades.csv. A student who could not be graded has empty marks, never zeros."""
    checks = [part for part in results.parts if not part.written]
    rows = [["student", "status", *(part.name for part in checks), "total", "max"]]
    rows[0] += ["id", "late", "file", "final", "final_max"]
    for grade in results.grades:
        points = [grade.checked(part) for part in checks]
        total = sum(filter(None, points)) if grade.graded else None
        marks = map(number, [*points, total, sum(part.points for part in checks)])
        rows.append([grade.student, grade.state, *marks, grade.id, "yes" * grade.late, grade.file])
        rows[-1] += map(number, [grade.final(results.parts), results.most])
    return table_bytes(rows)


def _for_platform(results: Results, grade: Grade, page: bytes) -> dict[str, bytes]:
    """Return a student's feedback under the name by which their platform knows it, if any."""
    pattern = platform_named(results.layout).feedback
    upload = re.search(rf"_{re.escape(grade.id)}_(\d+)_([^/]*)", grade.file)
    if not (pattern and grade.id) or ("{upload}" in pattern and not upload):
        return {}
    # The platforms split the name at its underscores, and read the ids from the pieces.
    student = re.sub(r"^[.~]+|[_/\\]", " ", grade.student).strip()
    name = pattern.format(student=student, id=grade.id, upload=upload and upload[1])
    if pattern.endswith(".html"):
        return {name: page}
    # The student gets it under the name of their own file, so it must be of the same kind.
    if upload and NOTEBOOK.search(upload[2]):
        text = render("marks.html", results=results, grade=grade, in_notebook=True)
        cell = new_markdown_cell(f"# Feedback\n\n{text}", id="feedback")
        return {f"{name}.ipynb": notebook_bytes(new_notebook(cells=[cell], metadata=_KERNEL))}
    is_zip = upload and upload[2].lower().endswith(".zip")
    return {f"{name}.zip": zip_bytes({"feedback.html": page})} if is_zip else {}


def _page_path(out: Path, grade: Grade) -> Path:
    """Return a file name that is safe on every system, and differs between students."""
    safe = re.sub(r"[^\w\-() ]|^ ", "_", grade.label)[:50]
    safe = safe.encode(encoding := sys.getfilesystemencoding(), "ignore").decode(encoding)
    if safe != grade.label or re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", safe):
        safe += f"~{zlib.crc32(grade.label.encode()):08x}"
    return out / "feedback" / f"{safe}.html"
