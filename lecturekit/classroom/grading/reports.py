"""Write grades.csv, the pages, the notebook for marking, and the zip of feedback."""

import re
import sys
import zlib
from pathlib import Path

from nbformat.v4 import new_code_cell, new_notebook

from ..course import notebook_bytes, replace_file, write_new, zip_bytes
from . import pages
from .layouts import ANONYMOUS
from .records import Grade, Results, number
from .sheets import renew, table_bytes

_PANEL_CELL = """# Run this cell. Type a mark and press Enter: it is saved at once.
import lecturekit as lk

lk.marking_panel()"""


def write_all(out: Path, results: Results) -> Path:
    """Write everything but marks.csv; return the place of the table of grades."""
    table = _write_table(out, results)
    results.save(out)
    packed = {}
    for grade in results.grades:
        page = write_feedback(out, results, grade)
        if name := _name_in_zip(results.layout, grade):
            packed[name] = page
    if packed:
        replace_file(out / "feedback.zip", zip_bytes(packed))
    replace_file(out / "written.html", pages.marking_page(results))
    replace_file(out / "class.html", pages.class_page(results))
    kernel = {"name": "python3", "display_name": "Python 3 (ipykernel)", "language": "python"}
    notebook = new_notebook(cells=[new_code_cell(_PANEL_CELL)], metadata={"kernelspec": kernel})
    write_new(out / "marking.ipynb", notebook_bytes(notebook))
    return table


def write_feedback(out: Path, results: Results, grade: Grade) -> bytes:
    """Write one student's page, and return it."""
    page = pages.feedback_page(results, grade)
    replace_file(_page_path(out, grade), page)
    return page


def _write_table(out: Path, results: Results) -> Path:
    """Write grades.csv. A student who could not be graded has empty marks, never zeros."""
    checks = [part for part in results.parts if not part.written]
    rows = [["student", "status", *(part.name for part in checks), "total", "max"]]
    rows[0] += ["id", "late", "file", "final", "final_max"]
    for grade in results.grades:
        points = [grade.checked(part) for part in checks]
        total = sum(filter(None, points)) if grade.graded else None
        marks = map(number, [*points, total, sum(part.points for part in checks)])
        finals = map(number, [grade.final(results.parts), results.most])
        rows.append(
            [grade.student, grade.status, *marks, grade.id, "yes" if grade.late else "", grade.file]
        )
        rows[-1] += finals
    return renew(out / "grades.csv", table_bytes(rows), results.digests)


def _name_in_zip(layout: str, grade: Grade) -> str:
    """Return the name by which the platform knows whose feedback a page is, if it has one."""
    # Both platforms split the name at its underscores, and read the ids from the pieces.
    name = re.sub(r"^[.~]+|[_/\\]", " ", grade.student).strip()
    if layout == "Moodle" and grade.id:
        return f"{name}_{grade.id}_assignsubmission_file_feedback.html"
    file_id = re.search(rf"_{re.escape(grade.id)}_(\d+)_", grade.file)
    if layout in ("Canvas", ANONYMOUS) and file_id:
        return f"{name}_{grade.id}_{file_id[1]}_feedback.html"
    return ""


def _page_path(out: Path, grade: Grade) -> Path:
    """Return a file name that is safe on every system, and differs between students."""
    safe = re.sub(r"[^\w\-() ]|^ ", "_", grade.label)[:50]
    safe = safe.encode(encoding := sys.getfilesystemencoding(), "ignore").decode(encoding)
    if safe != grade.label or re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", safe):
        safe += f"~{zlib.crc32(grade.label.encode()):08x}"
    return out / "feedback" / f"{safe}.html"
