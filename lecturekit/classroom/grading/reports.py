"""Write grades.csv, the feedback pages and the marking page."""

import io
import re
import sys
import zipfile
import zlib
from html import escape
from pathlib import Path

from ..course import replace_file
from .records import VERDICT_WORDS, WHOLE, Grade, Part, Results, number
from .rendering import picture
from .sheets import renew, table_bytes

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<title>{title}</title>
<style>
:root {{ color-scheme: light dark; }}
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: {width}em; margin: auto; padding: 1em; }}
h3 {{ margin-bottom: 0.3em; }}
img {{ max-width: 100%; background: white; }}
pre {{ white-space: pre-wrap; overflow-wrap: anywhere; margin: 0.4em 0; }}
td, th {{ padding: 0 0.6em; }}
mtd[columnalign=left] {{ text-align: left; }}
mtd[columnalign=right] {{ text-align: -webkit-right; }}
math[display=block] {{ margin: 0.6em 0; }}
.box {{ margin: 0 0 0.6em; padding: 0.4em 0.8em; border-left: 4px solid #9A9A9A; background: #8881;
       overflow-x: auto; }}
pre.box {{ font: inherit; }}
.passed {{ border-color: #009E73; }}
.wrong {{ border-color: #D55E00; }}
.comment {{ border-color: #0072B2; }}
@media (min-width: 60em) {{
  section {{ display: grid; grid-template-columns: minmax(0, 3fr) minmax(0, 2fr); gap: 2em; }}
  aside {{ order: 1; position: sticky; top: 0; align-self: start;
          max-height: 100vh; overflow: auto; }}
}}
</style>
<h1>{title}</h1>
{body}
</html>
"""


def write_table(out: Path, results: Results) -> Path:
    """Write grades.csv. A student who could not be graded has empty marks, never zeros."""
    checks = [part for part in results.parts if not part.written]
    rows = [["student", "status", *(part.name for part in checks), "total", "max"]]
    rows[0] += ["id", "late", "file", "final", "final_max"]
    for grade in results.grades:
        points = [grade.checked(part) for part in checks]
        total = sum(filter(None, points)) if grade.graded else None
        marks = map(number, [*points, total, sum(part.points for part in checks)])
        finals = map(number, [grade.final(results.parts), results.most])
        rows.append([grade.student, grade.status, *marks, grade.id, "yes" * grade.late, grade.file])
        rows[-1] += finals
    return renew(out / "grades.csv", table_bytes(rows), results.digests)


def write_summaries(out: Path, results: Results) -> Path:
    """Write all that concerns the whole class; return the place of the table of grades."""
    table = write_table(out, results)
    results.save(out)
    _write_marking_page(out, results)
    if results.layout == "Moodle":
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for grade in results.grades:
                # Moodle splits the name at its underscores, and reads the second piece as the id.
                name = re.sub(r"^[.~]+|[_/\\]", " ", grade.student).strip()
                if grade.id and (page := _page_path(out, grade)).exists():
                    archive.write(page, f"{name}_{grade.id}_assignsubmission_file_feedback.html")
        replace_file(out / "feedback.zip", packed.getvalue())
    return table


def write_feedback(out: Path, results: Results, grade: Grade) -> None:
    """Write one student's page."""
    final, known = (
        grade.final(results.parts),
        [p for p in results.parts if grade.mark(p) is not None],
    )
    if final is not None:
        body = [f"<p><b>{number(final)} of {number(results.most)} points.</b></p>"]
    elif known:
        got, most = sum(grade.mark(p) or 0 for p in known), sum(p.points for p in known)
        body = [
            f"<p><b>{number(got)} of {number(most)} points</b> for the parts marked so far.</p>"
        ]
    else:
        body = []
    if not grade.graded:
        body.append(_tag("p", f"The checks gave no marks: {grade.status}."))
    body += _comment(grade, WHOLE)
    for part in results.parts:
        mark = grade.mark(part)
        score = "not marked yet" if mark is None else f"{number(mark)} of {number(part.points)}"
        body.append(_tag("h3", f"{part.title}: {score}"))
        if part.written:
            body.append(_answer(grade, part))
        elif grade.graded:
            status, message, png = grade.verdicts[part.name]
            status = status if status in VERDICT_WORDS else "wrong"
            by_hand = "\nThis mark was set by hand." * (part.name in grade.marks)
            body.append(_tag("pre", f"{VERDICT_WORDS[status]}. {message}{by_hand}", status))
            about = "What the answer gave, against what was expected"
            body += [picture(f"data:image/png;base64,{png}", about)] * bool(png)
        body += _comment(grade, part.name)
    if grade.notes:
        body += ["<h2>Trouble on the way</h2>", *(_tag("pre", n, "note") for n in grade.notes)]
    body += [_tag("p", f"File: {grade.file}")] * bool(grade.file)
    _write_page(_page_path(out, grade), f"{results.title}: {grade.label}", body, width=50)


def _write_marking_page(out: Path, results: Results) -> None:
    """Write the page that gathers everyone's answers beside each model answer."""
    body = []
    for part in (part for part in results.parts if part.written):
        body += [
            _tag("h2", f"{part.title} ({number(part.points)} points)"),
            f'<section><aside><h3>Model answer</h3><div class="box passed">{part.model}</div>',
            f"<h3>The question</h3>{part.asked}</aside><div>",
            *(f"{_tag('h3', grade.label)}\n{_answer(grade, part)}" for grade in results.grades),
            "</div></section>",
        ]
    body = body or ["<p>This assignment has nothing to mark by hand.</p>"]
    _write_page(out / "written.html", f"{results.title}: written answers", body, width=90)


def _answer(grade: Grade, part: Part) -> str:
    html = grade.written.get(part.name, _tag("p", f"(Not read: {grade.status}.)"))
    return f'<div class="box">{html or "<p>(No answer.)</p>"}</div>'


def _comment(grade: Grade, name: str) -> list[str]:
    return [_tag("pre", grade.comments[name], "comment")] if name in grade.comments else []


def _page_path(out: Path, grade: Grade) -> Path:
    """Return a file name that is safe on every system, and differs between students."""
    safe = re.sub(r"[^\w\-() ]|^ ", "_", grade.label)[:50]
    safe = safe.encode(encoding := sys.getfilesystemencoding(), "ignore").decode(encoding)
    if safe != grade.label or re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", safe):
        safe += f"~{zlib.crc32(grade.label.encode()):08x}"
    return out / "feedback" / f"{safe}.html"


def _tag(name: str, text: str, kind: str = "") -> str:
    attribute = f' class="box {kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"


def _write_page(path: Path, title: str, body: list[str], width: int) -> None:
    page = _PAGE.format(title=escape(title), body="\n".join(body), width=width)
    replace_file(path, page.encode(errors="replace"))
