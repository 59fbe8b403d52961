"""A notebook's own code, so that what it claims is tested against what it runs."""

import ast
import re

from lecturekit.classroom.course import find_lecture
from lecturekit.classroom.notebooks import read_notebook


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
