"""Bring a teacher's corrections into a notebook that a student has begun.

Three versions take part: the one that the student began from, the new one, and the student's own.
Of the first, each cell's id and a digest of its text are all that is needed. They are stored in
the notebook, so an editor that saves an older copy over it only delays a correction.
"""

import copy
import difflib
import uuid
from collections import Counter
from enum import Enum
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from ..code import without_blank_lines
from ..files import digest
from ..homework import correction_note, difference_note

Cells = list[list[str]]
"""The id, the type and the digest of each cell."""


class Change(Enum):
    """What was done to a cell of the student's notebook."""

    CORRECTED = "corrected"
    ADDED = "added"
    REMOVED = "removed"
    MOVED = "moved"
    NOTED = "corrected in a note, because you had changed or deleted them"


def record_cells(notebook: NotebookNode) -> NotebookNode:
    """Store in a notebook what its cells are now, and return it."""
    notebook.metadata["lecturekit"] = {"released": describe_cells(notebook)}
    return notebook


def recorded_cells(notebook: NotebookNode) -> Cells | None:
    """Return what `record_cells` stored, unless an editor has removed it."""
    return notebook.metadata.get("lecturekit", {}).get("released")


def merge(
    began_from: Cells, new: NotebookNode, mine: NotebookNode, marks: bool = True
) -> Counter[Change]:
    """Change `mine` as the teacher changed `began_from` into `new`, and count the changes.

    With `marks`, a note above each corrected cell says what is different.
    """
    now, own = describe_cells(new), describe_cells(mine)
    to_new, to_mine = _pair(began_from, now), _pair(began_from, own)
    from_old = {j: i for i, j in to_new.items()}
    moved = _out_of_order([to_new[i] for i in sorted(to_new)])
    cells, done = list(mine.cells), Counter[Change]()

    def place_of(cell: NotebookNode) -> int:
        return next(k for k, other in enumerate(cells) if other is cell)

    def is_untouched(i: int) -> bool:
        return i in to_mine and own[to_mine[i]][1:] == began_from[i][1:]

    for i in range(len(began_from)):
        if i not in to_new and is_untouched(i):
            del cells[place_of(mine.cells[to_mine[i]])]
            done[Change.REMOVED] += 1

    after = 0  # the place that follows the student's copy of the teacher's previous cell
    for j, cell in enumerate(new.cells):
        if j not in from_old:
            # It is there already if the teacher took it away, and has now put it back.
            if not any(cell_id and cell_id == now[j][0] for cell_id, *_ in own):
                cells.insert(after, copy.deepcopy(cell))
                after += 1
                done[Change.ADDED] += 1
            continue
        i = from_old[j]
        if i in to_mine:
            theirs = mine.cells[to_mine[i]]
            if j in moved:
                after -= place_of(theirs) < after
                cells.insert(after, cells.pop(place_of(theirs)))
                done[Change.MOVED] += 1
            after = place_of(theirs)
        is_there = i in to_mine and own[to_mine[i]][1:] == now[j][1:]
        if began_from[i][1:] != now[j][1:] and not is_there:
            if is_untouched(i):
                note = difference_note(cells[after].source, cell.source) if marks else ""
                cells[after] = copy.deepcopy(cell)
                cells[after:after] = [new_markdown_cell(note)] if note else []
                after += bool(note)
                done[Change.CORRECTED] += 1
            else:
                cells.insert(after, new_markdown_cell(correction_note(cell)))
                after += 1
                done[Change.NOTED] += 1
        after += i in to_mine

    mine.cells = cells
    mine.metadata["lecturekit"] = {"released": now}
    _mend_ids(mine)
    return done


def describe_cells(notebook: NotebookNode) -> Cells:
    """Return what a notebook's cells are now."""

    def text_digest(cell: NotebookNode) -> str:
        content = without_blank_lines(cell.source), cell.get("attachments") or {}
        return digest(ascii(content).encode())[:12]

    return [[cell.get("id", ""), cell.cell_type, text_digest(cell)] for cell in notebook.cells]


def _pair(old: Cells, other: Cells) -> dict[int, int]:
    """Find each old cell among the others: by its id, else by its text, else by its place."""
    pairs: dict[int, int] = {}

    def pair_if(same: Any) -> None:
        for i in range(len(old)):
            if i not in pairs:
                taken = set(pairs.values())
                found = [j for j in range(len(other)) if j not in taken and same(i, j)]
                if found:
                    pairs[i] = found[0]

    pair_if(lambda i, j: old[i][0] and old[i][0] == other[j][0])
    pair_if(lambda i, j: old[i][1:] == other[j][1:])
    pair_if(lambda i, j: old[i][1] == other[j][1] and j - 1 == (pairs.get(i - 1) if i else -1))
    return pairs


def _out_of_order(places: list[int]) -> set[int]:
    matcher = difflib.SequenceMatcher(None, places, sorted(places), autojunk=False)
    kept = [places[a : a + size] for a, _, size in matcher.get_matching_blocks()]
    return set(places).difference(*kept)


def _mend_ids(notebook: NotebookNode) -> None:
    """Give every cell an id of its own, or none if the notebook's format has no ids."""
    seen = set()
    for cell in notebook.cells:
        if notebook.get("nbformat_minor", 0) < 5:
            cell.pop("id", None)
        elif cell.get("id") in seen or "id" not in cell:
            cell.id = uuid.uuid4().hex[:8]
        seen.add(cell.get("id"))
