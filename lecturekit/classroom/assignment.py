"""Read a lecture as an assignment: its exercises, their points, and where the solutions are."""

import re
from dataclasses import dataclass

from nbformat import NotebookNode

from .code import checked_names
from .errors import CourseError
from .files import digest

_MARK = re.compile(r"^(\s*)#+\s*(BEGIN|END)[\s_-]*SOLUTION\b(.*)$", re.IGNORECASE)
POINTS = re.compile(
    r"[(\[]\s*(\d+(?:[.,]\d+)?)\s*(?:points?|pts?\.?|marks?)\s*[)\]]", re.IGNORECASE
)
_HIDDEN = re.compile(r"(?ms)^ *### BEGIN HIDDEN TESTS *$.*?^ *### END HIDDEN TESTS *$\n?")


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
            if not names and _HIDDEN.search(cell.source):  # plain asserts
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
    title = re.match(r"\s*# +(.*)", notebook.cells[0].source)
    return title[1].strip() if title and notebook.cells[0].cell_type == "markdown" else ""


def is_written_answer(cell: NotebookNode) -> bool:
    """Tell whether this cell holds a model answer that is marked by hand.

    That is Markdown with a solution, or code that nbgrader calls a manually graded answer.
    """
    if cell.cell_type == "code":
        graded = cell.metadata.get("nbgrader", {}).get("grade")
        return bool(graded and _is_solution(cell) and not checked_names(cell.source))
    marked = any(_MARK.match(line) for line in cell.source.splitlines())
    return cell.cell_type == "markdown" and (marked or _is_solution(cell))


def warn_of_missing_points(tasks: list[Exercise]) -> None:
    """Tell the teacher which exercises count for 1 only because nothing else was found."""
    for task in (task for task in tasks if not task.stated):
        print(
            f'Warning: {task.name} counts 1 point. To change that, put "(3 points)" in its heading.'
        )


def without_hidden_tests(notebook: NotebookNode, i: int) -> str:
    """Return cell i without what lies between nbgrader's marks for hidden tests."""
    source = _HIDDEN.sub("", notebook.cells[i].source)
    if re.search(r"(?im)^\s*#.*(BEGIN|END)[\s_-]*HIDDEN", source):
        raise CourseError(
            f"{cell_name(notebook, i)} has a stray or misspelt mark. Put hidden tests between a "
            "line '### BEGIN HIDDEN TESTS' and a line '### END HIDDEN TESTS'."
        )
    return source


def without_solutions(notebook: NotebookNode, i: int, stub: list[str]) -> str | None:
    """Return cell i with the stub in place of each solution, or None if it has no marks."""
    cell, lines, indent, marks = notebook.cells[i], [], None, 0

    def malformed(fault: str) -> CourseError:
        return CourseError(
            f"{cell_name(notebook, i)} {fault}. Put each solution between a line "
            "'### BEGIN SOLUTION' and a line '### END SOLUTION'."
        )

    for line in cell.source.split("\n"):
        mark = _MARK.match(line)
        if not mark:
            if cell.cell_type == "code" and re.search(r"#.*(BEGIN|END) SOLUTION", line):
                raise malformed("has a solution mark that shares its line with other text")
            lines += [line] if indent is None else []
            continue
        marks += 1
        begins = mark[2].upper() == "BEGIN"
        if line.strip() != f"### {mark[2].upper()} SOLUTION":
            raise malformed(f"has the misspelt mark {line.strip()!r}")
        if begins != (indent is None):
            raise malformed("begins a solution twice" if begins else "ends a solution never begun")
        indent = mark[1] if begins else None
        lines += [mark[1] + part for part in stub] if begins else []
    if indent is not None:
        raise malformed("begins a solution and never ends it")
    if not marks and cell.cell_type == "code" and _is_solution(cell):
        raise malformed("is an answer cell without solution marks")
    return "\n".join(lines) if marks else None


def cell_name(notebook: NotebookNode, i: int) -> str:
    """Name a cell so that its author can find it."""
    cell = notebook.cells[i]
    first = cell.source.strip().partition("\n")[0][:50]
    return f"cell {i + 1} ({f'id {cell.id}, ' if 'id' in cell else ''}starting {first!r})"


def _is_solution(cell: NotebookNode) -> bool:
    return bool(cell.metadata.get("nbgrader", {}).get("solution"))
