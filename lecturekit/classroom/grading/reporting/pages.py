"""The pages for students and markers. Their templates are in templates/."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from nbformat.v4 import new_markdown_cell

from ...assignment import Exercise
from ..records import PENALTY, VERDICT_WORDS, WHOLE, Part, Results, number
from ..running.plan import Assignment
from .rendering import answer_html, comment_html, markdown_html, picture


def render(template: str, **values: Any) -> str:
    """Fill in a template. Every value is escaped, unless the template says that it is safe."""
    return _TEMPLATES.get_template(template).render(values)


def describe_part(assignment: Assignment, task: Exercise) -> Part:
    """Return an exercise as its markers see it, with the question and the model answer."""
    asked, question = assignment.questions.get(task.name), ""
    if asked:
        question = markdown_html(re.sub(r"\A#.*", "", asked.source), asked.get("attachments"))
    model = assignment.model_answer(task)
    # In a cell of code, the marking scheme is a comment.
    scheme = re.findall(r"(?m)^# (Marking\b.*(?:\n#.*)*)", "\n".join(cell.source for cell in model))
    model[:0] = [new_markdown_cell(text.replace("\n#", "")) for text in scheme]
    is_shared = sum(other.title == task.title for other in assignment.tasks) > 1
    title = f"{task.title} ({task.name})" if is_shared else task.title
    return Part(task.name, title, task.points, task.written, question, answer_html(model))


def _count_marks(results: Results, part: Part) -> list[tuple[float | None, int]]:
    marks = Counter(grade.mark(part) for grade in results.grades)
    return sorted(marks.items(), key=lambda pair: 1 if pair[0] is None else -pair[0])


def _group_mistakes(results: Results, part: Part) -> list[list[str]]:
    """Gather the students who got each hint, or the same message but for its numbers."""
    alike: dict[str, list[str]] = {}
    for grade in (grade for grade in results.grades if grade.checked(part) is not None):
        status, message, _ = grade.verdicts[part.name]
        text = f"{VERDICT_WORDS[status]}."
        if status == "wrong":
            lines = [line for line in message.splitlines() if not line.startswith(("Tried ", "  "))]
            text = grade.mistakes.get(part.name) or " ".join(lines)
        if status != "passed":
            alike.setdefault(re.sub(r"[\d\W]|e[+-]", "", text), []).append(text)
    return sorted(alike.values(), key=len, reverse=True)


_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    trim_blocks=True,
    auto_reload=False,
)
_TEMPLATES.globals.update(WHOLE=WHOLE, PENALTY=PENALTY, VERDICT_WORDS=VERDICT_WORDS)
_TEMPLATES.globals.update(picture=picture, count_marks=_count_marks, group_mistakes=_group_mistakes)
_TEMPLATES.filters.update(number=number, ending=lambda name: Path(name).suffix)
_TEMPLATES.filters["comment"] = lambda text, in_notebook: Markup(comment_html(text, in_notebook))
