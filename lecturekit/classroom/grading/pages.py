"""The HTML of the feedback pages, the marking page and the page about the whole class."""

import re
from collections import Counter
from html import escape
from pathlib import Path

from .records import PENALTY, VERDICT_WORDS, WHOLE, Grade, Part, Results, number
from .rendering import picture, text_html

STYLE = Path(__file__).with_name("pages.css").read_text("utf-8")

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<title>{title}</title>
<style>
:root {{ color-scheme: light dark; background: Canvas; color: CanvasText; }}
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: {width}em; margin: auto; padding: 1em; }}
{style}</style>
<main class="marking">
<h1>{title}</h1>
{body}
</main>
</html>
"""


def feedback_page(results: Results, grade: Grade) -> bytes:
    """Return one student's page."""
    final = grade.final(results.parts)
    known = [part for part in results.parts if grade.mark(part) is not None]
    body = []
    if final is not None:
        body.append(f"<p><b>{number(final)} of {number(results.most)} points.</b></p>")
    elif known:
        got, most = sum(grade.mark(p) or 0 for p in known), sum(p.points for p in known)
        body.append(
            f"<p><b>{number(got)} of {number(most)} points</b> for the parts marked so far.</p>"
        )
    if grade.marks.get(PENALTY):
        body.append(f"<p>Late penalty: {number(grade.marks[PENALTY])}, taken from the total.</p>")
    if not grade.graded:
        body.append(tag("p", f"The checks gave no marks: {grade.status}."))
    body += [_comment(grade, PENALTY), _comment(grade, WHOLE)]
    for part in results.parts:
        mark = grade.mark(part)
        score = "not marked yet" if mark is None else f"{number(mark)} of {number(part.points)}"
        body.append(tag("h2", f"{part.title}: {score}"))
        body.append(answer(grade, part) if part.written else verdict(grade, part))
        if not part.written and part.name in grade.marks:
            body.append("<p>This mark was set by hand.</p>")
        body.append(_comment(grade, part.name))
    if grade.notes:
        body += [
            "<h2>Problems while your notebook was running</h2>",
            *(tag("pre", n, "note") for n in grade.notes),
        ]
    if grade.file:
        body.append(tag("p", f"File: {grade.file}"))
    return _page(f"{results.title}: {grade.label}", body, width=50)


def marking_page(results: Results) -> bytes:
    """Return the page that gathers everyone's answers beside each model answer."""
    body = []
    for part in (part for part in results.parts if part.written):
        body += [tag("h2", f"{part.title} ({number(part.points)} points)")]
        body += [f"<section><aside>{model_answer(part)}</aside><div>"]
        for grade in results.grades:
            body += [tag("h3", f"{grade.label}, late" if grade.late else grade.label)]
            body += [answer(grade, part)]
        body += ["</div></section>"]
    body = body or ["<p>This assignment has nothing to mark by hand.</p>"]
    return _page(f"{results.title}: written answers", body, width=90)


def class_page(results: Results) -> bytes:
    """Return the page that shows the teacher what the class found hard."""
    body = [f"<p>Submissions: {len(results.grades)}.</p>"]
    for part in results.parts:
        marks = Counter(grade.mark(part) for grade in results.grades)
        body += [tag("h2", f"{part.title} ({number(part.points)} points)"), "<table>"]
        body.append('<tr><th scope="col">Mark<th scope="col" align="left">Students')
        for mark in sorted(marks, key=lambda mark: -1 if mark is None else mark, reverse=True):
            bar = (
                f'<span class="bar" style="width: {25 * marks[mark] / marks.total():.1f}em"></span>'
            )
            body.append(f'<tr><th scope="row">{number(mark) or "not marked"}<td>{bar}{marks[mark]}')
        body += ["</table><ul>", *(tag("li", text) for text in _mistakes(results, part)), "</ul>"]
    body.append("<h2>Answers that are nearly the same</h2>")
    copies = [
        tag("li", f"{part.title}: {', '.join(group)}")
        for part in results.parts
        for group in results.copies.get(part.name, [])
    ]
    advice = "<p>Please read these yourself. Similarity is not proof, and no mark was changed.</p>"
    body += [advice, "<ul>", *copies, "</ul>"] if copies else ["<p>None was found.</p>"]
    return _page(f"{results.title}: the whole class", body, width=50)


def _mistakes(results: Results, part: Part) -> list[str]:
    """Count the students who got each hint, or the same message but for its numbers."""
    alike: dict[str, list[str]] = {}
    for grade in (grade for grade in results.grades if grade.checked(part) is not None):
        status, message, _ = grade.verdicts[part.name]
        if status == "wrong":
            lines = [line for line in message.splitlines() if not line.startswith(("Tried ", "  "))]
            text = grade.mistakes.get(part.name) or " ".join(lines)
        else:
            text = f"{VERDICT_WORDS.get(status, status)}."
        if status != "passed":
            alike.setdefault(re.sub(r"[\d\W]|e[+-]", "", text), []).append(text)
    counted = []
    for texts in sorted(alike.values(), key=len, reverse=True):
        example = ", for example" if len(set(texts)) > 1 else ""
        counted.append(f"{len(texts)} of {len(results.grades)}{example}: {texts[0]}")
    return counted


def model_answer(part: Part) -> str:
    """Return the model answer with its marking scheme, and the question."""
    question = f"<h3>The question</h3>{part.asked}" if part.asked else ""
    return f'<h3>Model answer</h3><div class="box passed">{part.model}</div>{question}'


def answer(grade: Grade, part: Part) -> str:
    """Return a student's written answer."""
    html = grade.written.get(part.name, tag("p", f"(Not read: {grade.status}.)"))
    if grade.other_files:
        kinds = ", ".join(Path(name).suffix for name in grade.other_files)
        html += tag("p", f"[Other files were handed in too, and are not shown here: {kinds}]")
    return f'<div class="box">{html or "<p>(No answer.)</p>"}</div>'


def verdict(grade: Grade, part: Part) -> str:
    """Return what the check said of a student's answer, with any picture."""
    if grade.checked(part) is None:
        return ""
    status, message, png = grade.verdicts[part.name]
    status = status if status in VERDICT_WORDS else "wrong"
    html = tag("pre", f"{VERDICT_WORDS[status]}. {message}", status)
    about = "What the answer gave, against what was expected"
    return html + picture(f"data:image/png;base64,{png}", about) if png else html


def tag(name: str, text: str, kind: str = "") -> str:
    """Return an element that holds this text, in a box if it has a `kind`."""
    attribute = f' class="box {kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"


def _comment(grade: Grade, name: str) -> str:
    text = grade.comments.get(name)
    return f'<div class="box comment">{text_html(text)}</div>' if text else ""


def _page(title: str, body: list[str], width: int) -> bytes:
    page = _PAGE.format(title=escape(title), body="\n".join(body), width=width, style=STYLE)
    return page.encode(errors="replace")
