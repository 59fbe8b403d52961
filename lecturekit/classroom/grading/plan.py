"""Decide what to run for a submission, from the text of its cells alone.

Metadata, ids and order do not survive every editor. So a cell is the teacher's if its text is
in the template, and otherwise it is the student's.
"""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from nbformat import NotebookNode

from ..assignment import Exercise, exercises
from ..code import check_calls, checked_names, essence, names
from ..course import CourseError, lectures, read_notebook
from ..homework import answer_label, correction_note, exercises_start, template

_REFLECTION = {"globals", "vars", "locals", "eval", "exec", "dir", "In", "Out", "__main__"}


@dataclass(frozen=True)
class Check:
    """The teacher's check cell for one exercise.

    `answer_names` are those that the answer goes by. `needs` are the teacher's earlier cells that
    make the other names in it, such as a specification or its data.
    """

    exercise: Exercise
    source: str
    answer_names: frozenset[str]
    needs: tuple[str, ...]


@dataclass(frozen=True)
class Trial:
    """One try of a check. If `intact`, its cell runs where the student's cells do.

    Otherwise it runs on a copy of their names, after the cells that it needs have been run again.
    Of the cells in `trusted`, the values are taken as they stand: they may be random.
    """

    check: Check
    intact: bool = False
    trusted: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Step:
    """A cell to run (number 0 is one that the student has left out), and the trials after it."""

    number: int
    source: str
    due: tuple[Trial, ...] = ()


class Assignment:
    """The teacher's notebook as the grader sees it, and the `files` that go with it.

    A cell in `skippable` is not run unless a name from it is used.
    """

    def __init__(
        self,
        lecture: NotebookNode,
        files: dict[Path, Path] | None = None,
        *,
        skippable: set[str] | None = None,
    ) -> None:
        self._skippable = course_lecture_cells() if skippable is None else skippable
        self.lecture, self.template, self.files = lecture, template(lecture), files or {}
        self.tasks = exercises(lecture)
        if not self.tasks:
            raise CourseError('The lecture has no exercises: no cell calls lk.check("name", ...).')
        self.known = {essence(cell.source) for cell in self.template.cells}
        self.known |= {essence(correction_note(cell)) for cell in self.template.cells}
        code = {i: c.source for i, c in enumerate(lecture.cells) if c.cell_type == "code"}
        solutions = {i for i, source in code.items() if "BEGIN SOLUTION" in source}
        self.own_names = frozenset().union(*(names(code[i]).binds for i in solutions))
        self._given = {i: source for i, source in code.items() if i not in solutions}
        self._setup = [self.template.cells[i].source for i in code if i in self._given][:1]
        self.checks = [self._check(task) for task in self.tasks if not task.written]
        self.answer_names = {name for check in self.checks for name in check.answer_names}

    def _check(self, task: Exercise) -> Check:
        source = self.lecture.cells[task.cell].source
        answers = frozenset().union(*(names(code).uses for _, code in check_calls(source)))
        answers = answers - names(source).binds | names(source).uses & self.own_names
        earlier = [cell for i, cell in self._given.items() if i < task.cell]
        modules = {name for cell in earlier for name in names(cell).imports}
        answers -= modules
        wanted, before = names(source).uses - answers, None
        while wanted != before:  # a function may use a name that a later cell binds
            # A cell that only uses a list or a generator may change it.
            needs = [c for c in earlier if wanted & (names(c).binds | names(c).uses - modules)]
            more = (names(cell).uses - self.own_names for cell in needs)
            wanted, before = wanted.union(*more), wanted
        return Check(task, source, answers, tuple(needs))

    def steps(self, notebook: NotebookNode) -> list[Step]:
        """List the notebook's cells as Run All would run them, with the trials due after each."""
        cells = [(n, c.source) for n, c in enumerate(notebook.cells, 1) if c.cell_type == "code"]
        cells = [(0, source) for source in self._left_out([s for _, s in cells])] + cells
        lecture = [source for _, source in cells if essence(source) in self._skippable]
        rest = [source for _, source in cells if source not in lecture]
        rest += [check.source for check in self.checks]
        used = {name for source in rest for name in names(source).uses}
        # The course's own lectures are most of the cost, and leave nothing behind but names.
        if not (used & _REFLECTION or any(names(source).binds & used for source in lecture)):
            cells = [(number, source) for number, source in cells if source not in lecture]

        steps = []
        for i, (number, source) in enumerate(cells):
            due, checked = [], checked_names(source)
            following = checked_names(cells[i + 1][1]) if i + 1 < len(cells) else []
            for check in self.checks:
                if check.exercise.name in checked:
                    due += self._trials(check, source, [s for _, s in cells[:i]])
                elif (
                    check.answer_names & names(source).binds
                    and check.exercise.name not in following
                ):
                    due.append(Trial(check))
            steps.append(Step(number, "" if any(t.intact for t in due) else source, tuple(due)))
        return steps

    def _left_out(self, sources: list[str]) -> list[str]:
        """Return the set-up cell, and the other given cells too if a name from them is missing."""
        bound = {name for source in [*self._setup, *sources] for name in names(source).binds}
        missing = {name for source in sources for name in names(source).uses} - bound
        given = [self.template.cells[i].source for i in self._given]
        if any(names(source).binds & missing for source in given):
            return [source for source in given if not checked_names(source)]
        return self._setup * (self._setup != sources[:1])

    def _trials(self, check: Check, source: str, before: list[str]) -> list[Trial]:
        """Say how far the cells above the student's copy of a check are still the teacher's."""
        above = [essence(cell) for cell in before]
        own = [names(cell) for cell in above if cell not in self.known]
        rebound = {name for cell in own for name in cell.binds} - self.own_names
        sound = {c for c in check.needs if essence(c) in above and not names(c).binds & rebound}
        unchanged = essence(source) == essence(self.template.cells[check.exercise.cell].source)
        if unchanged and [cell for cell in above if cell in map(essence, sound)] == list(
            map(essence, check.needs)
        ):
            return [Trial(check, intact=True)]
        data = frozenset(cell for cell in sound if not re.search(r"\b(def|lambda|class)\b", cell))
        return [Trial(check), *[Trial(check, trusted=data)] * bool(data)]

    def answer_cells(self, notebook: NotebookNode, name: str) -> list[NotebookNode]:
        """Return the cells that define the answer to a checked exercise, and its own helpers."""
        wanted = next(check.answer_names for check in self.checks if check.exercise.name == name)
        code = [
            c
            for c in notebook.cells
            if c.cell_type == "code" and essence(c.source) not in self.known
        ]
        used = {
            name for c in code if names(c.source).binds & wanted for name in names(c.source).uses
        }
        modules = {name for cell in code for name in names(cell.source).imports}
        wanted |= used - self.own_names - modules
        return [cell for cell in code if names(cell.source).binds & wanted]

    def attempted_in(self, notebook: NotebookNode) -> bool:
        """Tell this assignment from another, which may well share a function's name with it."""
        text = "\n".join(cell.source for cell in notebook.cells)
        checked = {name for cell in notebook.cells for name in checked_names(cell.source)}
        if checked & {check.exercise.name for check in self.checks}:
            return True
        defined = sum(bool(re.search(rf"(?m)^(def +)?{n} *[(=]", text)) for n in self.answer_names)
        labelled = any(answer_label(task.name) in text for task in self.tasks if task.written)
        return labelled or defined >= (max(len(self.answer_names), 1) if checked else 1)


@cache
def course_lecture_cells() -> set[str]:
    """Return the code of the course's lectures, between the set-up cell and the exercises."""
    found: set[str] = set()
    for path in lectures():
        cells = read_notebook(path).cells
        code = [cell.source for cell in cells[: exercises_start(cells)] if cell.cell_type == "code"]
        found.update(map(essence, code[1:]))
    return found
