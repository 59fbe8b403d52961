"""Run one submission, and collect the verdicts on its answers."""

import re
from collections.abc import Iterator
from dataclasses import replace

from nbformat import NotebookNode

from ...assignment import warn_of_missing_points
from ...code import names, normalised_source, parse_cell
from ...errors import CourseError
from ..marking.written import written_answers
from ..records import Grade, Status
from ..reporting.rendering import answer_html
from .isolation import Limits
from .plan import Assignment, Check, Step, Trial
from .session import KernelDied, Session, Stuck, open_session

LIMITS_PER_NOTEBOOK = 10
"""A notebook may take this many times the limit of one cell, and never less than ten minutes."""

_HIDDEN = "A hidden test failed."
_CHECKER = re.compile(r"lecturekit\.(exercises|classroom)|lk\.(exercises|Judge)\b|__examiner__")
# The errors of a kernel that lacks the memory, the network or the files of the student's computer.
_BLOCKED = re.compile(r"(MemoryError|URLError|gaierror|ConnectionError|OSError|SkippedShell)\b.*")


def read_answers(assignment: Assignment, notebook: NotebookNode, grade: Grade) -> None:
    """Fill in the answers as their markers will see them."""
    answers = written_answers(assignment, notebook)
    grade.written = {name: answer_html(cells) for name, cells in answers.items()}
    for check in assignment.checks:
        answers[check.exercise.name] = assignment.answer_cells(notebook, check.exercise.name)
    grade.sources = {name: "\n\n".join(c.source for c in cells) for name, cells in answers.items()}


def try_model_answers(assignment: Assignment, name: str, limits: Limits) -> None:
    """Stop before a broken exercise gives the whole class a zero."""
    warn_of_missing_points(assignment.tasks)
    grade, patient = Grade(""), replace(limits, seconds=max(limits.seconds, 60))
    run_notebook(assignment, assignment.lecture, grade, patient)
    faults = [
        f"{exercise}: {message}"
        for exercise, (status, message, _) in grade.verdicts.items()
        if status in ("wrong", "slow") or "NameError" in message
    ]
    if faults or not grade.graded:
        what = "do not pass its own checks" if faults else "could not be run"
        run_notes = grade.notes[:-1] if grade.status is Status.SOLUTIONS else grade.notes
        lines = [f"The solutions in {name} {what}.", *faults, *run_notes]
        if re.search("FileNotFound|No module named", "".join(lines)):
            lines.append("If it needs files or modules of yours, name them with --files.")
        raise CourseError("\n".join(lines))


def run_notebook(
    assignment: Assignment, notebook: NotebookNode, grade: Grade, limits: Limits
) -> None:
    """Fill in the verdicts. After code that cannot be interrupted, start again without it."""
    steps = assignment.steps(notebook)
    run = _Run(assignment, grade, max(600, LIMITS_PER_NOTEBOOK * limits.seconds))
    while grade.status is Status.NOT_GRADED:
        try:
            with open_session(assignment.files, limits) as session:
                run.through(session, steps)
            grade.status = Status.TIMEOUT if run.timed_out else Status.GRADED
        except Stuck:
            run.give_up_place()
        except KernelDied as error:
            grade.status = Status.KERNEL_DIED
            grade.notes.append(f"The kernel died, {run.where()}. {error}".strip())
        except TimeoutError:
            grade.status = Status.TIMED_OUT
            grade.notes.append(f"The notebook as a whole ran out of time, {run.where()}.")
    for status, note in _doubts(assignment, notebook, grade) if grade.graded else ():
        grade.status = status
        grade.notes.append(note)


def _doubts(
    assignment: Assignment, notebook: NotebookNode, grade: Grade
) -> Iterator[tuple[Status, str]]:
    """Yield each reason for a person to look at these marks, with the most important last."""
    lost = {name: text for name, (status, text, _) in grade.verdicts.items() if status != "passed"}
    faults = "\n".join(lost.values())
    errors = "\n".join([*grade.notes, faults])
    saved = str([cell.get("outputs") for cell in notebook.cells])
    for name in (name for name in lost if f"{name}: passed" in saved):
        yield Status.DIFFERENT, f"The saved notebook shows that {name} passed. Here it does not."
    if (blocked := _BLOCKED.search(errors)) and re.search("(?<!NotImplemented)Error", faults):
        yield Status.BLOCKED, f"An answer may need what the grader does not allow: {blocked[0]}"
    missing = sorted(set(re.findall(r"No module named '(\w+)", errors)))
    if missing and re.search("NameError|UnboundLocal|No module", faults):
        yield Status.MISSING_PACKAGE, f"Not installed for the grader: {', '.join(missing)}."
    for name in (name for name, failure in grade.mistakes.items() if failure and name not in lost):
        yield (
            Status.FRESH,
            f"{name} passes its check, but fails on fresh inputs. {grade.mistakes[name]}",
        )
    solutions = {normalised_source(c.source) for c in assignment.lecture.cells} - assignment.known
    wanted = {n for c in assignment.checks if c.exercise.name in lost for n in c.answer_names}
    for number, cell in enumerate(notebook.cells, 1):
        if (source := normalised_source(cell.source)) in assignment.known:
            continue
        if cell.cell_type != "code":
            for name in (name for name in wanted if f"def {name}(" in source):
                yield Status.CODE_IN_TEXT, f"`{name}` is in a text cell, so it was not run."
        elif used := _CHECKER.search(source):
            yield Status.CHECKER, f"Cell {number} uses {used[0]}, which can change a verdict."
        if source in solutions and "BEGIN SOLUTION" in source:
            solutions.clear()
            yield Status.SOLUTIONS, f"Cell {number} is the teacher's solution, word for word."


class _Run:
    """The walk through a submission's cells, and what must be remembered across restarts.

    An answer is tried where the student checks it, after each cell that defines it, and at the
    end. It earns its points if it passes once, so neither the order of the cells nor a later
    reuse of a name can cost them.
    """

    def __init__(self, assignment: Assignment, grade: Grade, seconds: float) -> None:
        self.assignment, self.grade, self.seconds = assignment, grade, seconds
        self.place: Step | Check | None = None
        self.timed_out = False
        self._stuck: list[Step | Check] = []
        self._fresh: set[Check] = set()  # judged since anything that could change the verdict

    def through(self, session: Session, steps: list[Step]) -> None:
        errors: dict[Step, list[str]] = {}
        self._fresh.clear()
        self._walk(session, steps, errors)
        # A cell that was moved above something that it needs may work now.
        early = [s for s in steps if any(e.startswith("NameError") for e in errors.get(s, ()))]
        self._walk(session, early, errors)
        for check in self.assignment.checks:
            if check not in self._fresh:
                self._judge(session, Trial(check))
        for step, found in errors.items():
            meant = names(step.source).binds if parse_cell(step.source) is None else set()
            for check in self.assignment.checks:  # an answer that does not parse is still one
                if found and meant & check.answer_names and self._status(check) == "open":
                    self.grade.verdicts[check.exercise.name] = "wrong", found[-1], ""
            where = f"Cell {step.number}" if step.number else "The teacher's cell"
            self.grade.notes += [f"{where}: {text}" for text in dict.fromkeys(found)]

    def where(self) -> str:
        if isinstance(self.place, Check):
            return f"in the answer to {self.place.exercise.name}"
        return f"in cell {self.place.number}" if self.place else "before the first cell"

    def give_up_place(self) -> None:
        if self.place is None:
            self.grade.status = Status.TIMED_OUT
            return
        if isinstance(self.place, Check):
            self.grade.verdicts[self.place.exercise.name] = "slow", "It never ended.", ""
        self.grade.notes.append(f"Code that could not be stopped was left out, {self.where()}.")
        self._stuck.append(self.place)
        self.place, self.timed_out = None, True

    def _walk(self, session: Session, steps: list[Step], errors: dict[Step, list[str]]) -> None:
        for step in steps:
            if step.source and self._enter(session, step):
                errors[step] = session.run(step.source)
                self.timed_out |= any(text.startswith("TimeoutError") for text in errors[step])
                # A slow answer is not worth another wait, unless it is defined or checked again.
                self._fresh = {check for check in self._fresh if self._status(check) == "slow"}
            for trial in step.due:
                self._judge(session, trial)

    def _judge(self, session: Session, trial: Trial) -> None:
        check, name = trial.check, trial.check.exercise.name
        if self._status(check) == "passed":
            if trial.intact:  # later cells may use what this one defines
                session.run(check.source)
        elif self._enter(session, check):
            self._fresh.add(check)
            own, seed = self.assignment.own_names, int(self.grade.notebook[:12] or "0", 16)
            status, message, picture, mistake = session.judge(trial, own, seed)
            if check.public and status != "passed":  # the student may learn only what is public
                verdict = session.judge(Trial(check.public, trusted=trial.trusted), own, 0)
                is_hidden = verdict[0] == "passed" and status != "open"
                _, message, picture, mistake = ("", _HIDDEN, "", "") if is_hidden else verdict
            self.grade.verdicts[name] = status, message, picture
            self.grade.mistakes[name] = mistake
            self.timed_out |= self._status(check) == "slow"

    def _status(self, check: Check) -> str:
        return self.grade.verdicts.get(check.exercise.name, ("",))[0]

    def _enter(self, session: Session, place: Step | Check) -> bool:
        if session.spent() > self.seconds:
            raise TimeoutError
        self.place = place
        return place not in self._stuck
