"""A notebook's own code, so that what it claims is tested against what it runs."""

import ast
import re

from lecturekit.classroom.course import find_lecture
from lecturekit.classroom.notebooks import read_notebook

ANSWER = "<details><summary>Answer</summary>\n\n"
TASK = "**Your turn (2 minutes).**"


def _sources(name):
    cells = read_notebook(find_lecture(name)).cells
    return [cell.source for cell in cells if cell.cell_type == "code"]


def functions_of(name, **names):
    """Return a notebook's imports and functions by name; `names` stand in for its variables."""
    wanted = ast.Import | ast.ImportFrom | ast.FunctionDef
    found = [s for s in ast.parse("\n".join(_sources(name))).body if isinstance(s, wanted)]
    exec(compile(ast.Module(found, []), name, "exec"), names)
    return names


def results_of(name):
    """Return all that a notebook's cells compute, without those that draw or check."""
    names = {}
    for source in _sources(name):
        if not re.search(r"explore\.\w+\(|lk\.check", source):
            exec(source, names)
    return names


def task_cells(name):
    """Return the question, the code and the answer of a lecture's two-minute task."""
    cells = read_notebook(find_lecture(name)).cells
    [start] = [i for i, cell in enumerate(cells) if TASK in cell.source]
    return cells[start : start + 3]


def task_results(name, **names):
    """Return what the task computes as it is given, and with the line from its folded answer."""
    _, code, answer = task_cells(name)
    [line] = re.findall(r"```python\n(.*)\n```", answer.source)
    solved, changed = re.subn(r"(?m)\S.*  # change this line$", lambda _: line, code.source)
    assert changed == 1
    before, after = functions_of(name, **names), functions_of(name, **names)
    exec(code.source, before)
    exec(solved, after)
    return before, after
