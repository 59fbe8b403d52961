"""Make students' copies of the lectures."""

import copy
import difflib
import json
import re
from functools import partial

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from .assignment import Exercise, exercises, without_secrets
from .code import checked_names
from .errors import CourseError
from .links import without_links
from .notebooks import drop_widgets

CODE_STUB = ["# YOUR CODE HERE", "raise NotImplementedError()"]
WRITTEN_STUB = "YOUR ANSWER HERE"
ANSWER_LABEL = re.compile(r"\*\*Your answer\*\* \(`([^`]*)`\)")
NOTE = "**A correction from your teacher.** "
CORRECTION = (
    f"{NOTE}You had changed or deleted a cell here, so it was left alone. Its new version is:\n\n"
)
HAND_IN = "Hand in this notebook, saved after *Restart Kernel and Run All Cells*."
FOLDED = re.compile(r"(?s)<details>\s*<summary>(.*?)</summary>\s*(.*?)\s*</details>")
PUBLIC = "public-output"
GOES_ON = "raises-exception"  # the tag with which an error in a cell does not stop Run All


def template(lecture: NotebookNode, *, exercises_only: bool = False) -> NotebookNode:
    """Return a copy with stubs for solutions, no outputs, and the points of each exercise."""
    notebook = drop_widgets(copy.deepcopy(lecture))
    tasks = exercises(lecture)
    # The label lets the grader find the answer when the cell's metadata is lost.
    written = {task.cell: f"**Your answer** (`{task.name}`)" for task in tasks if task.written}
    for i, cell in enumerate(notebook.cells):
        if i not in written:
            cell.source = without_secrets(notebook, i, "\n".join(CODE_STUB))
        elif cell.cell_type == "code":  # its stub does not raise, so that Run All goes on
            cell.source = f"# {written[i]}\n{without_secrets(notebook, i, CODE_STUB[0])}"
        else:
            text = without_secrets(notebook, i, WRITTEN_STUB)
            cell.source = f"{written[i]}\n\n{text if WRITTEN_STUB in text else WRITTEN_STUB}"
        if cell.source != lecture.cells[i].source:
            pasted = cell.pop("attachments", {})  # a picture may have been a part of the solution
            if kept := {
                name: pasted[name] for name in pasted if f"attachment:{name}" in cell.source
            }:
                cell.attachments = kept
            cell.metadata.get("jupyter", {}).pop("source_hidden", None)
            cell.metadata.pop("cellView", None)
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
            cell.metadata.pop("execution", None)
            tags = cell.metadata.get("tags", [])
            if checked_names(cell.source) and GOES_ON not in tags:
                cell.metadata.tags = [*tags, GOES_ON]
    # A project states its own points and has its own summary, and is all exercises.
    is_project = any(cell.source.startswith("lk.summary(") for cell in notebook.cells)
    if tasks and not is_project:
        _show_points(notebook, tasks)
        _add_summary(notebook, tasks)
    if exercises_only and not is_project:
        notebook.cells = _exercise_cells(notebook.cells)
    return notebook


def with_pictures(lecture: NotebookNode) -> NotebookNode:
    """Return the template with the outputs that come before any solution has been run.

    A later output may give a solution away, so it is kept only if its cell is tagged as public.
    """
    notebook, is_safe = template(lecture), True
    for cell, original in zip(notebook.cells, lecture.cells, strict=False):
        if cell.cell_type == "code":
            is_safe &= (is_whole := cell.source == original.source)
            if is_safe or (is_whole and PUBLIC in cell.metadata.get("tags", [])):
                cell.outputs = copy.deepcopy(original.outputs)
    return drop_widgets(notebook)


def needs_a_kernel(cell: NotebookNode) -> bool:
    """Tell whether a template's cell is for an answer or its check, and of no use to a reader."""
    is_check = cell.cell_type == "code" and checked_names(cell.source)
    is_summary = "lk.summary(" in cell.source or cell.source.startswith("## Before you hand in")
    return bool(is_check or is_summary or ANSWER_LABEL.search(cell.source))


def without_worked_solution(text: str) -> str:
    """Return a cell's text as it is before the tutorial."""
    return FOLDED.sub(lambda part: "" if part[1] == "Worked solution" else part[0], text).rstrip()


def correction_note(cell: NotebookNode) -> str:
    """Return the text that brings a corrected cell to a student who has changed their copy."""
    text = f"```python\n{cell.source}\n```" if cell.cell_type == "code" else cell.source
    return CORRECTION + text


def difference_note(old: str, new: str) -> str:
    """Return a note that says how the cell below it was corrected, unless it reads as before."""
    before, after = without_links(old).split(), without_links(new).split()
    changes = [
        (" ".join(before[i:j]), " ".join(after[k:m]))
        for kind, i, j, k, m in difflib.SequenceMatcher(None, before, after, False).get_opcodes()
        if kind != "equal"
    ]
    if len(changes) > 5 or any(len(was + now) > 200 for was, now in changes):
        return f"{NOTE}The next cell was rewritten. Please read it again."
    said = [
        f"`` {was} `` is now `` {now} ``"
        if was and now
        else f"`` {was or now} `` is {'new' if now else 'gone'}"
        for was, now in changes
    ]
    return f"{NOTE}In the next cell, {', and '.join(said)}." if said else ""


def points_table(tasks: list[Exercise]) -> str:
    """Return a Markdown table of the parts, how each is marked, and their points."""
    rows = [
        f"| {t.title} | {'by hand' if t.written else 'by its check'} | {t.points:g} |"
        for t in tasks
    ]
    total = f"| Total | | {sum(task.points for task in tasks):g} |"
    return "\n".join(["| Part | Marked | Points |", "|:--|:--|--:|", *rows, total])


def summary_source(tasks: list[Exercise]) -> str:
    """Return the code of the cell that shows which parts pass."""
    quoted = partial(json.dumps, ensure_ascii=False)
    rows = [f"        {quoted(t.name)}: {quoted(t.title)}," for t in tasks if not t.written]
    return "\n".join(["lk.summary(", "    {", *rows, "    }", ")"])


def exercises_start(cells: list[NotebookNode]) -> int | None:
    """Return the index of the cell that opens with the heading "Exercises", if there is one."""
    heading = re.compile(r"\s*#+ +Exercises?\s*$", re.MULTILINE)
    starts = (
        i for i, c in enumerate(cells) if c.cell_type == "markdown" and heading.match(c.source)
    )
    return next(starts, None)


def _show_points(notebook: NotebookNode, tasks: list[Exercise]) -> None:
    start = exercises_start(notebook.cells)
    texts = (cell for cell in notebook.cells[start:] if cell.cell_type == "markdown")
    if (cell := next(texts, None)) is None or cell.source.startswith("**Your answer**"):
        return
    cell.source += f"\n\n{HAND_IN}\n\n{points_table(tasks)}"


def _add_summary(notebook: NotebookNode, tasks: list[Exercise]) -> None:
    tasks = [task for task in tasks if checked_names(notebook.cells[task.cell].source)]
    if tasks and any("import lecturekit as lk" in cell.source for cell in notebook.cells):
        cell = new_code_cell(f"# Which parts pass?\n{summary_source(tasks)}", id="summary")
        if notebook.nbformat_minor < 5:  # cells had no ids then
            del cell["id"]
        notebook.cells.append(cell)


def _exercise_cells(cells: list[NotebookNode]) -> list[NotebookNode]:
    """Keep the title, the set-up cell (the first of code), and the exercises."""
    start = exercises_start(cells)
    if start is None:
        raise CourseError(
            "--exercises-only needs a cell that opens with the heading '## Exercises'."
        )
    title = [cell for cell in cells[: min(start, 1)] if cell.cell_type == "markdown"]
    for cell in title:
        cell.source = cell.source.strip().partition("\n")[0]
    setup = [cell for cell in cells[:start] if cell.cell_type == "code"][:1]
    return title + setup + cells[start:]
