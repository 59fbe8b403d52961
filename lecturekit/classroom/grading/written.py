"""Find a student's answers to the parts that are marked by hand."""

import difflib
import re

from nbformat import NotebookNode, from_dict
from nbformat.v4 import new_markdown_cell

from ..assignment import POINTS
from ..code import checked_names, names, normalised_source
from ..homework import CODE_STUB, WRITTEN_STUB, answer_label, exercises_start
from .plan import Assignment

_STUBS = re.compile(
    "|".join(map(re.escape, [WRITTEN_STUB, *CODE_STUB])) + r"|\A#\s*$", re.MULTILINE
)


def written_answers(
    assignment: Assignment, notebook: NotebookNode
) -> dict[str, list[NotebookNode]]:
    """Return the student's cells for each question.

    A cell belongs to a question if it carries its label or id, or else if it follows the question.
    A question with no such cell gets the text among the exercises that belongs to none.
    """
    questions = {
        t.name: assignment.template.cells[t.cell - 1] for t in assignment.tasks if t.written
    }
    found: dict[str | None, list[NotebookNode]] = {name: [] for name in [*questions, None]}
    current, start = None, exercises_start(notebook.cells) or 0
    for i, cell in enumerate(notebook.cells):
        text = cell.source
        ids = cell.get("id"), cell.metadata.get("nbgrader", {}).get("grade_id")
        if labelled := [name for name in questions if answer_label(name) in text or name in ids]:
            current = labelled[0]
            text = text.replace(answer_label(current), "")
        elif asked := [n for n, c in questions.items() if _first(c.source) == _first(text) != ""]:
            current = asked[0]
            # What follows the whole question is an answer. Any other wording may be the teacher's.
            text = normalised_source(text).partition(normalised_source(questions[current].source))[
                2
            ]
        elif text.strip() and not _is_student_text(assignment, cell):
            current = None
            continue
        text = _STUBS.sub("", text).strip("\n ")
        # Text that stands right above a checked answer is its task.
        task = any(names(c.source).binds & assignment.answer_names for c in notebook.cells[i:][1:2])
        stray = current is None and (i < start or task or cell.cell_type == "code")
        if text and not stray and text not in (seen.source for seen in found[current]):
            found[current].append(from_dict(dict(cell) | {"source": text}))
    elsewhere = found[None] and [
        new_markdown_cell("(Found elsewhere in the notebook.)"),
        *found[None],
    ]
    return {name: found[name] or elsewhere for name in questions}


def _first(text: str) -> str:
    return text.strip().partition("\n")[0].strip()


def _is_student_text(assignment: Assignment, cell: NotebookNode) -> bool:
    """Rule out a checked exercise's cells, and the lecture's: edited, or of an earlier release."""
    if cell.metadata.get("slideshow") or normalised_source(cell.source) in assignment.known:
        return False
    if cell.cell_type == "code":
        return not (
            checked_names(cell.source) or names(cell.source).binds & assignment.answer_names
        )
    if (heading := _first(cell.source)).startswith("#") and POINTS.search(heading):
        return False
    words = cell.source.split()
    return not any(
        text in normalised_source(cell.source)
        or difflib.SequenceMatcher(None, words, given).ratio() > 0.6
        for text in assignment.known
        if len(given := text.split()) > 5
    )
