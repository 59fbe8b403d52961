"""Find a student's answers to the parts that are marked by hand."""

import difflib
import re
from typing import Any

from nbformat import NotebookNode, from_dict
from nbformat.v4 import new_markdown_cell

from ...assignment import POINTS
from ...code import checked_names, names, normalised_source, share_repeated
from ...homework import (
    ANSWER_LABEL,
    CODE_STUB,
    CORRECTION,
    HAND_IN,
    NOTE,
    WRITTEN_STUB,
    exercises_start,
)
from ...links import without_links
from ..running.plan import Assignment

_TABLE_OF_POINTS = re.compile(re.escape(HAND_IN) + r"\s*(\n\|.*\|)*")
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
    cells, questions = notebook.cells, assignment.questions
    notes = {i for i, cell in enumerate(cells) if cell.source.startswith(NOTE)}
    labelled = {i for i, cell in enumerate(cells) if ANSWER_LABEL.search(cell.source)} - notes
    asked = _question_cells(questions, cells, notes)
    answered = _answer_cells(assignment, cells)
    for place, name in asked.items():  # a template of another version has other labels
        if name not in answered.values() and (below := {i for i in labelled if i > place}):
            answered.setdefault(min(below), name)
    # The other labelled cells answer a question that is gone, and the cell above asks it.
    gone = labelled - answered.keys()
    found: dict[str | None, list[NotebookNode]] = {name: [] for name in [*questions, None]}
    current, start = None, exercises_start(cells) or 0
    for i, cell in enumerate(cells):
        text = ANSWER_LABEL.sub("", cell.source.removeprefix(CORRECTION))
        if i in notes and (
            normalised_source(cell.source) in assignment.known or CORRECTION not in cell.source
        ):
            continue
        if i in answered:
            current = answered[i]
        elif i in asked:
            current = asked[i]
            text = _without_question(without_links(questions[current].source), without_links(text))
        elif i in notes:
            continue
        elif gone & {i, i + 1} or (text.strip() and not _is_student_text(assignment, cell)):
            current = None
            continue
        text = _STUBS.sub("", text).strip("\n ")
        # Text that stands right above a checked answer is its task.
        task = any(names(c.source).binds & assignment.answer_names for c in cells[i + 1 : i + 2])
        stray = current is None and (i < start or task or cell.cell_type == "code")
        if text and not stray and text not in (seen.source for seen in found[current]):
            found[current].append(from_dict(dict(cell) | {"source": text}))
    note = new_markdown_cell("(Found elsewhere in the notebook.)")
    elsewhere = dict.fromkeys(questions, found[None])
    for name in questions.keys() - answered.values():  # its own cell may be one of those
        elsewhere[name] = found[None] + [cells[i] for i in sorted(gone)]
    return {n: found[n] or (elsewhere[n] and [note, *elsewhere[n]]) for n in questions}


def _question_cells(
    questions: dict[str, NotebookNode], cells: list[Any], notes: set[int]
) -> dict[int, str]:
    """Find each question, as it is now or as it was, and the notes that correct it."""
    asked: dict[tuple[float, int], str] = {}
    for name, question in questions.items():
        likeness = {
            i: _likeness_of_cells(question, cell)
            for i, cell in enumerate(cells)
            if cell.cell_type == question.cell_type and not ANSWER_LABEL.search(cell.source)
        }
        alike = {i for i in likeness if likeness[i] > 0.6}
        best = sorted(alike - notes, key=lambda i: (-likeness[i], i))[:1]
        asked |= {(likeness[i], i): name for i in [*best, *alike & notes]}
    return {i: name for (_, i), name in sorted(asked.items())}  # of two questions, the likelier


def _likeness_of_cells(question: NotebookNode, cell: NotebookNode) -> float:
    """Return over 0.6 if this cell may be the question. Headings get renumbered, so count least."""
    has_heading = _first(cell.source) == _first(question.source) != ""
    has_id = cell.get("id", "") == question.get("id")
    share = max(share_repeated(question.source, cell.source), 0.6 * has_heading)
    return has_id + share + 0.01 * has_heading


def _answer_cells(assignment: Assignment, cells: list[Any]) -> dict[int, str]:
    """Find the cells that the template gave for the answers."""
    template = assignment.template.cells
    known = {template[t.cell].get("id", t.name): t.name for t in assignment.tasks if t.written}
    known |= {name: name for name in assignment.questions}
    answered = {}
    for i, cell in enumerate(cells):
        ids = [cell.get("id"), cell.metadata.get("nbgrader", {}).get("grade_id")]
        own = [known[key] for key in ANSWER_LABEL.findall(cell.source) + ids if key in known]
        if own and not cell.source.startswith(NOTE):
            answered[i] = own[0]
    return answered


def _without_question(question: str, text: str) -> str:
    """Remove the teacher's lines, also those that she has since reworded."""
    lines = _TABLE_OF_POINTS.sub("", text).splitlines() or [""]
    for given in filter(None, map(str.strip, question.splitlines())):
        alike = [(line.strip() == given, given in line, _likeness(given, line)) for line in lines]
        i = alike.index(max(alike))
        if given in lines[i]:
            lines[i] = lines[i].replace(given, "", 1)
        elif alike[i][2] > 0.4:
            lines[i] = ""
    return "\n".join(lines)


def _likeness(one: str, other: str) -> float:
    return difflib.SequenceMatcher(None, one.split(), other.split()).ratio()


def _first(text: str) -> str:
    return text.strip().partition("\n")[0].strip()


def _is_student_text(assignment: Assignment, cell: NotebookNode) -> bool:
    """Rule out a checked exercise's cells, and the lecture's: edited, or of an earlier release."""
    own = normalised_source(cell.source)
    if cell.metadata.get("slideshow") or own in assignment.known:
        return False
    if cell.cell_type == "code":
        return not (checked_names(own) or names(own).binds & assignment.answer_names)
    if (heading := _first(own)).startswith("#") and POINTS.search(heading):
        return False
    given = (text for text in assignment.known if len(text.split()) > 5)
    return not any(text in own or _likeness(own, text) > 0.6 for text in given)
