"""Find long answers that are nearly the same, for a person to look at. No mark depends on it."""

import builtins
import itertools
import keyword
import re

from .plan import Assignment
from .records import Grade

MODEL = "the model answer"

_RUN = 6  # answers are compared by their runs of so many words, or of so many tokens of code
_LEAST_RUNS = {"code": 80, "text": 40}  # any two students might write a shorter answer alike
_ALIKE = 0.85  # of all the runs in two answers, the share that must be in both
_TOKEN = re.compile(r'(?s)""".*?"""|#[^\n]*|(\.?\w+|\S)')  # leaves out docstrings and comments
_COMMON_NAMES = {*keyword.kwlist, *dir(builtins)}


def find_copies(assignment: Assignment, grades: list[Grade]) -> dict[str, list[list[str]]]:
    """Return for each part the sets of students, and perhaps MODEL, whose answers are alike."""
    found = {}
    for task in assignment.tasks:
        cells = assignment.lecture.cells
        kind = "code" if cells[task.cell].cell_type == "code" else "text"
        model = (
            [cells[task.cell]]
            if task.written
            else assignment.answer_cells(assignment.lecture, task.name)
        )
        texts = {MODEL: "\n".join(cell.source for cell in model)}
        texts |= {grade.label: grade.sources.get(task.name, "") for grade in grades}
        # Anybody may quote the question, or begin from a function that was handed out.
        given = set().union(*(_runs(cell.source, kind) for cell in assignment.template.cells))
        runs = {who: _runs(text, kind) - given for who, text in texts.items()}
        long = [who for who in runs if len(runs[who]) >= _LEAST_RUNS[kind]]
        sets = {who: {who} for who in long}
        for one, other in itertools.combinations(long, 2):
            shared = len(runs[one] & runs[other])
            if shared >= _ALIKE * (len(runs[one]) + len(runs[other]) - shared):
                joined = sets[one] | sets[other]
                sets |= dict.fromkeys(joined, joined)
        alike = {tuple(who for who in long if who in group) for group in sets.values()}
        found[task.name] = [list(group) for group in sorted(alike) if len(group) > 1]
    return found


def _runs(text: str, kind: str) -> set[int]:
    if kind == "text":
        tokens = re.findall(r"\w+", text.casefold())
    else:  # renaming the variables hides nothing
        tokens = [token for token in _TOKEN.findall(text) if token]
        tokens = ["x" if t.isidentifier() and t not in _COMMON_NAMES else t for t in tokens]
    return {hash(tuple(tokens[i : i + _RUN])) for i in range(len(tokens) - _RUN + 1)}
