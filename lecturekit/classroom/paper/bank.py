"""Read exam problems from notebooks, and fill them in with fresh numbers."""

import itertools
import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ..assignment import EXAM_HEADING, cell_name
from ..course import course_place, lectures, shipped
from ..errors import CourseError
from ..files import digest
from ..notebooks import read_notebook

_SCHEME = "### Marking scheme"


@dataclass(frozen=True)
class Problem:
    """A `question` and its marking `scheme`, with the `code` that makes their numbers.

    `setup` is the code that comes before the first problem of its notebook.
    """

    kind: str
    title: str
    marks: int
    minutes: int
    question: str
    scheme: str
    setup: str
    code: str

    def numbers(self, seed: str) -> dict[str, Any]:
        """Run the code with a generator made from this seed, and return all of its names."""
        names: dict[str, Any] = {}
        exec(self.setup, names)
        names["rng"] = np.random.default_rng(int(digest(ascii((seed, self.title)).encode()), 16))
        exec(self.code, names)
        return names

    def version(self, seed: str) -> tuple[str, str]:
        """Return the question and the marking scheme, with this seed's numbers."""
        try:
            names = self.numbers(seed)
            question, scheme = map(_template, (self.question, self.scheme))
            return question.render(names), scheme.render(names)
        except Exception as error:  # the teacher's own code or text may have any fault
            raise CourseError(f"The problem {self.title!r} failed: {error!r}") from None


def problems_for(notebook: Path) -> list[Problem]:
    """Return the exam problems on a lecture, or the quizzes on one of our projects.

    They are in a notebook of the lecture's name, in our folder `exams` or in one beside it.
    """
    is_project = bool(course_place(notebook).parent.name)
    name = lectures()[int(notebook.name[1:3])].name if is_project else notebook.name
    paths = {
        (folder / "exams" / name).resolve() for folder in (shipped("notebooks"), notebook.parent)
    }
    found = [problem for path in sorted(paths) if path.exists() for problem in read_problems(path)]
    return [problem for problem in found if (problem.kind == "Quiz") == is_project]


def read_problems(path: Path) -> list[Problem]:
    """Return a notebook's problems. Each reaches from its heading to the next one."""
    cells, found = (notebook := read_notebook(path)).cells, []
    starts = [i for i, c in enumerate(cells) if c.cell_type == "markdown" and c.source[:3] == "## "]

    def text(kind: str, start: int, end: int) -> str:
        return "\n\n".join(cell.source for cell in cells[start:end] if cell.cell_type == kind)

    for start, end in itertools.pairwise([*starts, len(cells)]):
        question, _, scheme = text("markdown", start, end).partition(_SCHEME)
        if not ((heading := re.match(EXAM_HEADING, question)) and scheme.strip()):
            raise CourseError(
                f"{path}: {cell_name(notebook, start)} needs a heading like '## Routine: A title "
                f"(8 marks, 10 minutes)', and then a cell that opens with '{_SCHEME}'."
            )
        kind, title, marks, minutes = heading.groups()
        texts = (
            question[heading.end() :],
            scheme,
            text("code", 0, starts[0]),
            text("code", start, end),
        )
        found.append(Problem(kind, title, int(marks), int(minutes), *texts))
    return found


def _as_text(value: Any) -> Any:
    """Write a float to four significant digits, a Fraction for LaTeX, and a list with commas."""
    if isinstance(value, list | tuple | np.ndarray) and np.ndim(value):
        return ", ".join(str(_as_text(item)) for item in value)
    if isinstance(value, Fraction) and value.denominator > 1:
        return rf"{'-' * (value < 0)}\frac{{{abs(value.numerator)}}}{{{value.denominator}}}"
    if isinstance(value, float | np.floating):
        digits = max(4, len(f"{abs(value):.0f}"))
        return np.format_float_positional(value + 0.0, digits, False, False, trim="-")
    return value


_TEMPLATES = jinja2.Environment(undefined=jinja2.StrictUndefined, finalize=_as_text)
_TEMPLATES.filters["cells"] = lambda values: " | ".join(str(_as_text(value)) for value in values)
_template = cache(_TEMPLATES.from_string)
