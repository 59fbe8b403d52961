"""Read a lecture as an assignment: its exercises, their points, and where the solutions are."""

import re
import textwrap
from dataclasses import dataclass

from nbformat import NotebookNode

from .code import checked_names
from .errors import CourseError
from .files import digest

_SECRETS = {"SOLUTION": "### {} SOLUTION", "HIDDEN": "### {} HIDDEN TESTS"}
_SECRETS["MARK"] = "=== {} MARK SCHEME ==="
_MARK = re.compile(r"(?i)(?:#|===|<!--)\s*(BEGIN|END)[\s_-]*(SOLUTION|HIDDEN|MARK(?=\w*\W*SCHEME))")
EXAM_HEADING = r"## (\w[\w ]*): (.+) \((\d+) marks?, (\d+) minutes?\)"
POINTS = re.compile(
    r"[(\[]\s*(\d+(?:[.,]\d+)?)\s*(?:points?|pts?\.?|marks?)\s*[)\]]", re.IGNORECASE
)


@dataclass(frozen=True)
class Exercise:
    """A checked exercise, or a `written` one to mark by hand: prose, or code such as a plot.

    `cell` indexes its check, or its answer. `stated` says whether its points were found.
    """

    name: str
    points: float
    cell: int
    written: bool
    title: str
    stated: bool


def exercises(notebook: NotebookNode) -> list[Exercise]:
    """List the exercises in order.

    Points come from nbgrader's metadata, or else from "(3 points)" in the heading above, or in
    the text above if no heading has them. Failing all that, they are 1.
    """
    found: list[Exercise] = []
    title, in_heading, in_text = "", None, None
    for i, cell in enumerate(notebook.cells):
        grading = cell.metadata.get("nbgrader", {})
        names, written = [], is_written_answer(cell)
        if written:
            names = [grading.get("grade_id") or _automatic_name("question", notebook, i)]
        elif cell.cell_type == "markdown":
            for line in cell.source.splitlines():
                stated = POINTS.search(line)
                points = float(stated[1].replace(",", ".")) if stated else None
                if re.match(r" {0,3}(#+ |\*\*.*\*\*\W*$)", line) and (stated or in_heading is None):
                    title, in_heading = POINTS.sub("", line).strip("#*: "), points
                elif stated:
                    in_text = points
        elif cell.cell_type == "code":
            names = checked_names(cell.source)
            if not names and "### BEGIN HIDDEN TESTS" in cell.source:  # plain asserts
                names = [grading.get("grade_id") or _automatic_name("tests", notebook, i)]
        if len(names) > 1:
            raise CourseError(f"{cell_name(notebook, i)} has several checks. Give each a cell.")
        for name in names:
            if name in (exercise.name for exercise in found):
                raise CourseError(f"{cell_name(notebook, i)} repeats the exercise name {name!r}.")
            given = [p for p in (grading.get("points"), in_heading, in_text) if p is not None]
            if title in ("", "Exercises"):
                title = f"Part {len(found) + 1}" if is_automatic(name) else name
            found.append(Exercise(name, float([*given, 1][0]), i, written, title, bool(given)))
            title, in_heading, in_text = "", None, None
    return found


def _automatic_name(kind: str, notebook: NotebookNode, i: int) -> str:
    """Name an exercise after its cell's id, which stays when other cells are moved or deleted."""
    cells = notebook.cells  # in an old format they have no ids, and their text must do
    own = cells[i].get("id", cells[i - 1].source + cells[i].source)
    return f"{kind}_{digest(own.encode())[:6]}"


def is_automatic(name: str) -> bool:
    """Tell whether this is a name that the teacher did not choose."""
    return bool(re.fullmatch(r"(question|tests)_[\da-f]+", name))


def heading_of(notebook: NotebookNode) -> str:
    """Return the title with which a notebook opens, or nothing."""
    title = re.match(r"\s*# +(.*)", "".join(cell.source for cell in notebook.cells[:1]))
    return title[1].strip() if title and notebook.cells[0].cell_type == "markdown" else ""


def is_written_answer(cell: NotebookNode) -> bool:
    """Tell whether this cell holds a model answer that is marked by hand.

    That is Markdown with a solution, or code that nbgrader calls a manually graded answer.
    """
    if cell.cell_type == "code":
        graded = cell.metadata.get("nbgrader", {}).get("grade")
        return bool(graded and _is_solution(cell) and not checked_names(cell.source))
    marked = "### BEGIN SOLUTION" in map(str.strip, cell.source.splitlines())
    return cell.cell_type == "markdown" and (marked or _is_solution(cell))


def warn_of_missing_points(tasks: list[Exercise]) -> None:
    """Tell the teacher which exercises count for 1 only because nothing else was found."""
    for task in (task for task in tasks if not task.stated):
        print(
            f'Warning: {task.name} counts 1 point. To change that, put "(3 points)" in its heading.'
        )


def without_secrets(notebook: NotebookNode, i: int, stub: str | None) -> str:
    """Return cell i without hidden tests and mark schemes, and with a stub for each solution.

    With no `stub`, the solutions stay. Whatever looks like a mark and is not one is refused.
    """
    cell, lines = notebook.cells[i], []
    inside: list[str] = []
    for line in cell.source.split("\n"):
        if not (mark := _MARK.search(re.sub("`[^`]+`", "", line))):  # text may speak of a mark
            lines += [line] if set(inside) <= ({"SOLUTION"} if stub is None else set()) else []
            continue
        side, kind = mark[1].upper(), mark[2].upper()
        is_in_turn = kind not in inside if side == "BEGIN" else inside[-1:] == [kind]
        if line.strip() != _SECRETS[kind].format(side) or not is_in_turn:
            raise _malformed(notebook, i, f"has the stray or misspelt mark {line.strip()!r}", kind)
        inside = [*inside, kind] if side == "BEGIN" else inside[:-1]
        if kind == "SOLUTION" and (stub is None or side == "BEGIN"):
            lines.append(line if stub is None else textwrap.indent(stub, line.partition("#")[0]))
    if inside:
        raise _malformed(notebook, i, "begins a marked part and never ends it", inside[-1])
    if cell.cell_type == "code" and _is_solution(cell) and "BEGIN SOLUTION" not in cell.source:
        raise _malformed(notebook, i, "is an answer cell without solution marks", "SOLUTION")
    return "\n".join(lines)


def without_notes(notebook: NotebookNode) -> NotebookNode:
    """Return a notebook without the cells whose slide type is Notes."""
    kinds = (cell.metadata.get("slideshow", {}).get("slide_type") for cell in notebook.cells)
    cells = [cell for cell, kind in zip(notebook.cells, kinds, strict=True) if kind != "notes"]
    return NotebookNode(notebook | {"cells": cells})


def is_exam(text: str) -> bool:
    """Tell whether this is the text of a notebook of exam problems."""
    return "### Marking scheme" in text and bool(re.search(EXAM_HEADING, text))


def holds_secret(data: bytes) -> bool:
    """Tell whether a file has one of the marks, or is a notebook with notes or exam problems."""
    text = data.replace(b"\0", b"").decode("latin-1")  # the marks are ASCII in any encoding
    return bool(_MARK.search(text) or re.search(r'"slide_type":\s*"notes"', text) or is_exam(text))


def _malformed(notebook: NotebookNode, i: int, fault: str, kind: str) -> CourseError:
    marks = " and a line ".join(repr(_SECRETS[kind].format(side)) for side in ("BEGIN", "END"))
    return CourseError(f"{cell_name(notebook, i)} {fault}. Put the part between a line {marks}.")


def cell_name(notebook: NotebookNode, i: int) -> str:
    """Name a cell so that its author can find it."""
    cell = notebook.cells[i]
    first = cell.source.strip().partition("\n")[0][:50]
    return f"cell {i + 1} ({f'id {cell.id}, ' if 'id' in cell else ''}starting {first!r})"


def _is_solution(cell: NotebookNode) -> bool:
    return bool(cell.metadata.get("nbgrader", {}).get("solution"))
