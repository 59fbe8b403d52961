"""Find long answers that are nearly the same, for a person to look at. No mark depends on it."""

import builtins
import keyword
import re
import zlib
from collections import Counter
from collections.abc import Iterator

from scipy.cluster.hierarchy import DisjointSet

from ..records import Grade
from ..running.plan import Assignment

MODEL = "the model answer"

_RUN = 6  # answers are compared by their runs of so many words, or of so many tokens of code
_LEAST_RUNS = {"code": 80, "text": 40}  # any two students might write a shorter answer alike
_ALIKE = 0.85  # of all the runs in two answers, the share that must be in both
_NEIGHBOURS = 10  # if more students share a rare run, each is compared with so many of them
_TOKEN = re.compile(r'(?s)""".*?"""|#[^\n]*|(\.?\w+|\S)')  # leaves out docstrings and comments
_COMMON_NAMES = {*keyword.kwlist, *dir(builtins)}


def find_copies(assignment: Assignment, grades: list[Grade]) -> dict[str, list[list[str]]]:
    """Return for each part the sets of students, and perhaps MODEL, whose answers are alike."""
    found = {}
    for task in assignment.tasks:
        kind = "code" if assignment.lecture.cells[task.cell].cell_type == "code" else "text"
        # Anybody may quote the question, or begin from a function that was handed out.
        given = set().union(*(_runs(cell.source, kind) for cell in assignment.template.cells))
        model = _runs("\n".join(cell.source for cell in assignment.model_answer(task)), kind)
        runs = {g.label: _runs(g.sources.get(task.name, ""), kind) - given for g in grades}
        long = {who: own for who, own in runs.items() if len(own) >= _LEAST_RUNS[kind]}
        groups = DisjointSet([MODEL, *long])
        for who, own in long.items():
            if len(own & model) >= _ALIKE * len(own):  # a part of it is enough
                groups.merge(MODEL, who)
        for one, other in _candidates(long):
            if len(long[one] & long[other]) >= _ALIKE * len(long[one] | long[other]):
                groups.merge(one, other)
        alike = [sorted(group, key=lambda who: (who != MODEL, who)) for group in groups.subsets()]
        found[task.name] = sorted(group for group in alike if len(group) > 1)
    return found


def _candidates(runs: dict[str, set[int]]) -> Iterator[tuple[str, str]]:
    """Yield the pairs that are worth comparing, which are a few for each student.

    Two answers that are alike must share one of the rarest 15% of their runs.
    """
    counts = Counter(run for own in runs.values() for run in own)
    holders: dict[int, list[str]] = {}
    for who, own in runs.items():
        rarest = sorted(own, key=lambda run: (counts[run], run))[: int((1 - _ALIKE) * len(own)) + 1]
        others = {other for run in rarest for other in holders.get(run, [])[-_NEIGHBOURS:]}
        yield from ((who, other) for other in others)
        for run in rarest:
            holders.setdefault(run, []).append(who)


def _runs(text: str, kind: str) -> set[int]:
    if kind == "text":
        tokens = re.findall(r"\w+", text.casefold())
    else:  # renaming the variables hides nothing
        tokens = [token for token in _TOKEN.findall(text) if token]
        tokens = ["x" if t.isidentifier() and t not in _COMMON_NAMES else t for t in tokens]
    return {zlib.crc32(ascii(tokens[i : i + _RUN]).encode()) for i in range(len(tokens) - _RUN + 1)}
