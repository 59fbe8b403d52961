"""Run one submission, and collect the verdicts on its answers."""

import re
from dataclasses import replace

from nbformat import NotebookNode

from ..code import normalised_source
from ..course import CourseError, digest
from .files import Unusable
from .isolation import Limits
from .plan import Assignment, Check, Step, Trial
from .records import NOT_GRADED, Grade
from .rendering import answer_html
from .session import KernelDied, Session, Stuck, open_session
from .submissions import Submission
from .written import written_answers

LIMITS_PER_NOTEBOOK = 10
"""A notebook may take this many times the limit of one cell, and never less than ten minutes."""

_DOCUMENT = re.compile(r"\.(jpe?g|png|heic|gif|webp|pdf|docx?|odt)$", re.IGNORECASE)
_CHECKER = re.compile(r"lecturekit\.(exercises|classroom)|lk\.(exercises|Judge)\b|__examiner__")


def read_submission(assignment: Assignment, submission: Submission) -> tuple[Grade, bytes | None]:
    """Return a grade with the answers, and the notebook's file; or a grade that says why not."""
    grade = Grade(submission.student, submission.id)
    grade.other_files = [file.name for file in submission.files if _DOCUMENT.search(file.name)]
    try:
        file, notebook = submission.choose(assignment)
    except Unusable as error:
        grade.status, grade.notes = error.status, [str(error)]
        for file in submission.files[-1:]:
            grade.file, grade.late = file.outer, file.late
        return grade, None
    data = file.read()
    grade.file, grade.late, grade.time, grade.notebook = (
        file.name,
        file.late,
        file.time,
        digest(data),
    )
    answers = written_answers(assignment, notebook)
    grade.written = {name: answer_html(cells) for name, cells in answers.items()}
    for check in assignment.checks:
        answers[check.exercise.name] = assignment.answer_cells(notebook, check.exercise.name)
    grade.sources = {name: "\n\n".join(c.source for c in cells) for name, cells in answers.items()}
    return grade, data


def try_model_answers(assignment: Assignment, name: str, limits: Limits) -> None:
    """Stop before a broken exercise gives the whole class a zero."""
    grade = Grade("")
    run_notebook(
        assignment, assignment.lecture, grade, replace(limits, seconds=max(limits.seconds, 60))
    )
    faults = [
        f"{exercise}: {message}"
        for exercise, (status, message, _) in grade.verdicts.items()
        if status in ("wrong", "slow") or "NameError" in message
    ]
    if faults or not grade.graded:
        what = "do not pass its own checks" if faults else "could not be run"
        lines = [f"The solutions in {name} {what}.", *faults, *grade.notes]
        if re.search("FileNotFound|No module named", "".join(lines)):
            lines.append("If it needs files or modules of yours, name them with --files.")
        raise CourseError("\n".join(lines))


def run_notebook(
    assignment: Assignment, notebook: NotebookNode, grade: Grade, limits: Limits
) -> None:
    """Fill in the verdicts. After code that cannot be interrupted, start again without it."""
    steps = assignment.steps(notebook)
    run = _Run(assignment, grade, max(600, LIMITS_PER_NOTEBOOK * limits.seconds))
    while grade.status == NOT_GRADED:
        try:
            with open_session(assignment.files, limits) as session:
                run.through(session, steps)
            grade.status = "graded with timeout" if run.timed_out else "graded"
        except Stuck:
            run.give_up_place()
        except KernelDied as error:
            grade.status = "kernel died"
            grade.notes.append(f"The kernel died, {run.where()}. {error}".strip())
        except TimeoutError:
            grade.status = "timed out"
            grade.notes.append(f"The notebook as a whole ran out of time, {run.where()}.")
    _explain_lost_marks(assignment, notebook, grade)


def _explain_lost_marks(assignment: Assignment, notebook: NotebookNode, grade: Grade) -> None:
    faults = [message for status, message, _ in grade.verdicts.values() if status != "passed"]
    missing = re.findall(r"No module named '(\w+)", " ".join(grade.notes + faults))
    if grade.graded and missing and re.search("NameError|UnboundLocal|No module", "".join(faults)):
        grade.status = "graded with missing package"
        grade.notes.append(f"Not installed for the grader: {', '.join(sorted(set(missing)))}.")
    own = [
        (n, c)
        for n, c in enumerate(notebook.cells, 1)
        if normalised_source(c.source) not in assignment.known
    ]
    prose = "\n".join(cell.source for _, cell in own if cell.cell_type != "code")
    for check in assignment.checks if grade.graded else ():
        typed = [name for name in check.answer_names if f"def {name}(" in prose]
        if typed and grade.verdicts[check.exercise.name][0] == "open":
            grade.status = "graded with code in a text cell"
            grade.notes.append(f"`{typed[0]}` is in a text cell, so it was not run.")
    for number, cell in own if grade.graded else ():
        if cell.cell_type == "code" and (used := _CHECKER.search(cell.source)):
            grade.status = "graded with access to the checker"
            grade.notes.append(f"Cell {number} uses {used[0]}, which can change what a check says.")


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
            where = f"Cell {step.number}" if step.number else "The teacher's cell"
            self.grade.notes += [f"{where}: {text}" for text in dict.fromkeys(found)]

    def where(self) -> str:
        if isinstance(self.place, Check):
            return f"in the answer to {self.place.exercise.name}"
        return f"in cell {self.place.number}" if self.place else "before the first cell"

    def give_up_place(self) -> None:
        if self.place is None:
            self.grade.status = "timed out"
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
            status, message, picture, mistake = session.judge(trial, self.assignment.own_names)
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
