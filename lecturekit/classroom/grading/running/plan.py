"""Decide what to run for a submission, from the text of its cells alone.

Metadata, ids and order do not survive every editor. So a cell is the teacher's if its text is
in the template, and otherwise it is the student's.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from nbformat import NotebookNode, from_dict

from ...assignment import Exercise, exercises, without_notes
from ...code import check_calls, checked_names, names, normalised_source, share_repeated
from ...course import lectures
from ...errors import CourseError
from ...files import Files
from ...homework import (
    ANSWER_LABEL,
    correction_note,
    exercises_start,
    template,
    without_worked_solution,
)
from ...notebooks import read_notebook

_AROUND_A_SOLUTION = re.compile(r"</?details>|<summary>.*?</summary>| *### \w+ SOLUTION\n?")
_DEFINES_CODE = re.compile(r"\b(def|lambda|class)\b")
# Code that uses one of these can reach any name without spelling it out.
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
    public: "Check | None" = None
    """The same without its hidden tests, if it has any."""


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
        self, lecture: NotebookNode, files: Files | None = None, skippable: set[str] | None = None
    ) -> None:
        self.lecture = lecture = without_notes(lecture)
        self.template = template(lecture)
        self.files = files or {}
        self._skippable = course_lecture_cells() if skippable is None else skippable
        self.tasks = exercises(lecture)
        if not self.tasks:
            raise CourseError('The lecture has no exercises: no cell calls lk.check("name", ...).')

        # The text of every cell that a student may have been handed.
        texts = [cell.source for cell in self.template.cells]
        texts += list(map(without_worked_solution, texts))
        texts += map(correction_note, self.template.cells)
        self.known = set(map(normalised_source, texts))

        # A code cell either holds a solution, whose names the student must define, or is given.
        code = {i: cell.source for i, cell in enumerate(lecture.cells) if cell.cell_type == "code"}
        self._given = {i: source for i, source in code.items() if "BEGIN SOLUTION" not in source}
        self.own_names = _bound_by(source for i, source in code.items() if i not in self._given)

        self.questions = {t.name: lecture.cells[t.cell - 1] for t in self.tasks if t.written}
        self.checks = [self._check(task) for task in self.tasks if not task.written]
        self.answer_names = {name for check in self.checks for name in check.answer_names}

    def _check(self, task: Exercise) -> Check:
        source = self.lecture.cells[task.cell].source
        earlier = [cell for i, cell in self._given.items() if i < task.cell]
        modules = {name for cell in earlier for name in names(cell).imports}
        # The answer is what `check` is handed, and any other name that a solution defines.
        handed = _used_by(code for _, code in check_calls(source)) - names(source).binds
        answer_names = (handed | (names(source).uses & self.own_names)) - modules
        needs = self._cells_behind(names(source).uses - answer_names, earlier, modules)
        public = {cell: self.template.cells[i].source for i, cell in self._given.items()}
        shown = Check(
            task,
            self.template.cells[task.cell].source,
            answer_names,
            tuple(map(public.__getitem__, needs)),
        )
        has_secrets = (shown.source, shown.needs) != (source, needs)
        return Check(task, source, answer_names, needs, shown if has_secrets else None)

    def _cells_behind(
        self, wanted: frozenset[str], earlier: list[str], modules: set[str]
    ) -> tuple[str, ...]:
        """Return the earlier cells that make these names, and those that they need in turn."""

        def may_change(cell: str) -> frozenset[str]:
            # A cell that only uses a list or a generator may still change it.
            return names(cell).binds | (names(cell).uses - modules)

        while True:
            needs = tuple(cell for cell in earlier if wanted & may_change(cell))
            more = _used_by(needs) - self.own_names - wanted
            if not more:
                return needs
            wanted |= more

    def steps(self, notebook: NotebookNode) -> list[Step]:
        """List the notebook's cells as Run All would run them, with the trials due after each."""
        cells = [(n, c.source) for n, c in enumerate(notebook.cells, 1) if c.cell_type == "code"]
        restored = self._left_out([source for _, source in cells])
        cells = self._without_unused_lecture([(0, source) for source in restored] + cells)
        sources = [source for _, source in cells]

        steps = []
        for i, (number, source) in enumerate(cells):
            checked_here = checked_names(source)
            checked_next = checked_names(sources[i + 1]) if i + 1 < len(sources) else []
            due = []
            for check in self.checks:
                defines_answer = check.answer_names & names(source).binds
                if check.exercise.name in checked_here:
                    due += self._trials(check, source, sources[:i])
                elif defines_answer and check.exercise.name not in checked_next:
                    due.append(Trial(check))
            # An intact trial runs the teacher's copy of this very cell.
            is_replaced = any(trial.intact for trial in due)
            steps.append(Step(number, "" if is_replaced else source, tuple(due)))
        return steps

    def _without_unused_lecture(self, cells: list[tuple[int, str]]) -> list[tuple[int, str]]:
        """Drop the lecture's own cells, which are most of the cost, if none of them is used."""
        lecture = [source for _, source in cells if normalised_source(source) in self._skippable]
        rest = [(number, source) for number, source in cells if source not in lecture]
        used = _used_by(source for _, source in rest) | _used_by(c.source for c in self.checks)
        return cells if used & (_REFLECTION | _bound_by(lecture)) else rest

    def _left_out(self, sources: list[str]) -> list[str]:
        """Return the set-up cell, and the other given cells too if a name from them is missing."""
        given = [self.template.cells[i].source for i in self._given]
        setup = given[:1]
        missing = _used_by(sources) - _bound_by(setup + sources)
        if missing & _bound_by(given):
            return [source for source in given if not checked_names(source)]
        return [] if setup == sources[:1] else setup

    def _trials(self, check: Check, source: str, before: list[str]) -> list[Trial]:
        """Say how far the cells above the student's copy of a check are still the teacher's."""
        above = [normalised_source(cell) for cell in before]
        rebound = _bound_by(cell for cell in above if cell not in self.known) - self.own_names
        # A needed cell is untouched if it is there, and the student has reused none of its names.
        present = [cell for cell in check.needs if normalised_source(cell) in above]
        untouched = [cell for cell in present if not names(cell).binds & rebound]
        untouched_texts = set(map(normalised_source, untouched))
        in_student_s_order = [cell for cell in above if cell in untouched_texts]
        needs_are_intact = in_student_s_order == list(map(normalised_source, check.needs))
        original = self.template.cells[check.exercise.cell].source
        if needs_are_intact and normalised_source(source) == normalised_source(original):
            return [Trial(check, intact=True)]

        # The student's answer may fit the random data that an untouched cell has already drawn.
        data = frozenset(cell for cell in untouched if not _DEFINES_CODE.search(cell))
        return [Trial(check), Trial(check, trusted=data)] if data else [Trial(check)]

    def answer_cells(self, notebook: NotebookNode, name: str) -> list[NotebookNode]:
        """Return the cells that define the answer to a checked exercise, and its own helpers."""
        wanted = next(check.answer_names for check in self.checks if check.exercise.name == name)
        own = [cell for cell in notebook.cells if normalised_source(cell.source) not in self.known]
        code = [cell for cell in own if cell.cell_type == "code"]
        used = _used_by(cell.source for cell in code if names(cell.source).binds & wanted)
        modules = {name for cell in code for name in names(cell.source).imports}
        wanted |= used - self.own_names - modules
        return [cell for cell in code if names(cell.source).binds & wanted]

    def model_answer(self, task: Exercise) -> list[NotebookNode]:
        """Return copies of the teacher's cells, without the marks that enclose her solution."""
        cells = self.lecture.cells
        own = [cells[task.cell]] if task.written else self.answer_cells(self.lecture, task.name)
        return [
            from_dict(c | {"source": _AROUND_A_SOLUTION.sub("", c.source).strip()}) for c in own
        ]

    def attempted_in(self, notebook: NotebookNode) -> bool:
        """Tell this assignment from another, which may well share a function's name with it."""
        text = "\n".join(cell.source for cell in notebook.cells)
        checked = {name for cell in notebook.cells for name in checked_names(cell.source)}
        if checked & {check.exercise.name for check in self.checks}:
            return True
        defined = [n for n in self.answer_names if re.search(rf"(?m)^(def +)?{n} *[(=]", text)]
        if checked:  # one that checks other exercises counts only if it defines all of our answers
            return bool(defined) and len(defined) == len(self.answer_names)
        # A label alone proves nothing: a notebook that began as a copy of another has its labels.
        labels = ANSWER_LABEL.findall(text)
        return bool(defined) or any(
            share_repeated(asked.source, cell.source) > 0.8
            or (name in labels and asked.source.strip() in cell.source)
            for name, asked in self.questions.items()
            for cell in notebook.cells
        )


def _bound_by(sources: Iterable[str]) -> frozenset[str]:
    return frozenset(name for source in sources for name in names(source).binds)


def _used_by(sources: Iterable[str]) -> frozenset[str]:
    return frozenset(name for source in sources for name in names(source).uses)


@cache
def course_lecture_cells() -> set[str]:
    """Return the code of the course's lectures, between the set-up cell and the exercises."""
    found: set[str] = set()
    for path in lectures():
        cells = read_notebook(path).cells
        code = [cell.source for cell in cells[: exercises_start(cells)] if cell.cell_type == "code"]
        found.update(map(normalised_source, code[1:]))
    return found
