"""What is known of a class's work, as it is kept in results.json between commands."""

import itertools
import json
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any

import filelock

from ..errors import CourseError
from ..files import digest, replace_file

FORMAT = 3
VERDICT_WORDS = {
    "passed": "Passed",
    "wrong": "Not right",
    "open": "No answer",
    "slow": "Too slow to judge",
}
# The names under which the mark for the whole assignment, and the deduction from it, are kept.
WHOLE, PENALTY = "", "late penalty"


class Status(StrEnum):
    """What became of a submission. docs/grading.md explains each."""

    GRADED = "graded"
    TIMEOUT = "graded with timeout"
    MISSING_PACKAGE = "graded with missing package"
    BLOCKED = "graded with a blocked operation"
    DIFFERENT = "graded with a different result"
    FRESH = "graded with a failure on fresh inputs"
    CODE_IN_TEXT = "graded with code in a text cell"
    CHECKER = "graded with access to the checker"
    SOLUTIONS = "graded with the published solutions"
    # These give no marks.
    NOT_GRADED = "not graded"
    NO_NOTEBOOK = "no notebook"
    WRONG_NOTEBOOK = "wrong notebook"
    SEVERAL_NOTEBOOKS = "several notebooks"
    UNREADABLE = "unreadable"
    TOO_LARGE = "too large"
    KERNEL_DIED = "kernel died"
    TIMED_OUT = "timed out"
    GRADER_FAILED = "grader failed"


_WITH_MARKS = set(itertools.takewhile(lambda status: status is not Status.NOT_GRADED, Status))
# These may come of the grader's machine, and not of the student's work.
WORTH_ANOTHER_TRY = {Status.GRADER_FAILED, Status.KERNEL_DIED, Status.TIMED_OUT}
WORTH_ANOTHER_TRY |= {Status.MISSING_PACKAGE, Status.BLOCKED, Status.DIFFERENT}


@dataclass
class Part:
    """An exercise. For one that is `written`, `asked` holds HTML, as `model` does for all."""

    name: str
    title: str
    points: float
    written: bool
    asked: str = ""
    model: str = ""


@dataclass
class Grade:
    """One student's result. Each of its tables is by the part's name."""

    student: str
    id: str = ""
    file: str = ""
    late: bool = False
    status: Status = Status.NOT_GRADED
    verdicts: dict[str, tuple[str, str, str]] = field(default_factory=dict)
    """The status, message and picture of each check. It is complete only if `graded`."""
    written: dict[str, str] = field(default_factory=dict)
    """The written answers, as HTML."""
    notes: list[str] = field(default_factory=list)
    marks: dict[str, float] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)
    keys: dict[str, str] = field(default_factory=dict)
    """What a mark is typed against. A key stands for one student's one version of an answer."""
    sources: dict[str, str] = field(default_factory=dict)
    """Each answer as the student typed it."""
    mistakes: dict[str, str] = field(default_factory=dict)
    """The hint that a wrong answer got, or how one that passed went wrong on fresh inputs."""
    other_files: list[str] = field(default_factory=list)
    time: str = ""
    """Sorts the attempts, on a platform that says which is later."""
    notebook: str = ""
    assignment: str = ""
    """The digests of the notebook that was graded, and of what it was graded against."""
    replaced: list[str] = field(default_factory=list)
    """The digests of the student's earlier notebooks."""
    overridden: list[float | None] = field(default_factory=list)
    """A mark for the whole assignment, and then the parts' marks when it was first seen."""
    next: "Grade | None" = None
    """What is waiting to be run, and will then take the place of this grade."""

    @property
    def state(self) -> Status:
        """The status that is in force."""
        return Status.NOT_GRADED if self.next else self.status

    @property
    def graded(self) -> bool:
        """Whether the checks have given marks."""
        return self.state in _WITH_MARKS

    @property
    def label(self) -> str:
        """The name, with the id if that says more."""
        return self.student if self.id in ("", self.student) else f"{self.student} ({self.id})"

    def checked(self, part: Part) -> float | None:
        """Return all of a checked exercise's points, or none of them."""
        if not (self.graded and part.name in self.verdicts):
            return None
        return part.points if self.verdicts[part.name][0] == "passed" else 0

    def mark(self, part: Part) -> float | None:
        """Return the mark typed for a part, or else that of its check, or else None."""
        return self.marks.get(part.name, self.checked(part))

    def marked(self, parts: list[Part]) -> dict[str, float]:
        """Return the marks of those parts that have one."""
        return {part.name: mark for part in parts if (mark := self.mark(part)) is not None}

    def total(self, parts: list[Part]) -> float | None:
        """Return the mark for the whole assignment, once every part has one."""
        marks = self.marked(parts)
        return self.marks.get(WHOLE, sum(marks.values()) if len(marks) == len(parts) else None)

    def final(self, parts: list[Part]) -> float | None:
        """Return the total less the penalty. Late work waits until one is typed, if only 0."""
        total, penalty = self.total(parts), self.marks.get(PENALTY, None if self.late else 0)
        return None if total is None or penalty is None or self.next else max(0, total - penalty)

    def outcome(self, name: str) -> list[str]:
        """Return a check's status and the numbers that it reported, however it worded them."""
        status, message, _ = self.verdicts.get(name, ("", "", ""))
        return [status, *re.findall(r"\d+", message * (status == "wrong"))]

    def answer(self, name: str) -> object:
        """Return all that a marker sees of one answer."""
        if name in (WHOLE, PENALTY):
            return self.notebook if name == WHOLE else None
        if self.sources.get(name) and name not in self.written:
            return self.sources[name], self.outcome(name)
        return self.written.get(name, self.sources.get(name))


@dataclass
class Row:
    """What a key stands for, and all that we have `shown` beside it in the column `checked`."""

    part: str
    title: str
    label: str
    shown: list[str] = field(default_factory=list)


@dataclass
class Results:
    """A graded class."""

    title: str
    layout: str
    parts: list[Part]
    grades: list[Grade]
    digests: list[str] = field(default_factory=list)
    """Of the tables that we have written, to tell if one is edited."""
    rows: dict[str, Row] = field(default_factory=dict)
    """Every key that was ever issued, those of answers that have been replaced too."""
    filled: dict[str, str] = field(default_factory=dict)
    """Each student's final mark when a gradebook was last written."""
    copies: dict[str, list[list[str]]] = field(default_factory=dict)
    """For each part, the sets of students whose answers are nearly the same."""
    seconds: float = 0
    version: str = ""
    """The digest of the assignment as it is now."""
    heading: str = ""

    @property
    def most(self) -> float:
        """The points for the whole assignment."""
        return sum(part.points for part in self.parts)

    @property
    def markable(self) -> list[Part]:
        """All that a mark can be typed for, in the order of marking."""
        return [
            *sorted(self.parts, key=lambda part: not part.written),
            Part(WHOLE, "Whole assignment", self.most, written=False),
            Part(PENALTY, "Late penalty", self.most, written=False),
        ]

    def issue_keys(self, grade: Grade) -> None:
        """Give a key to each of this student's answers that has none."""
        for part in self.markable:
            version = digest(ascii((part.name, grade.label, grade.answer(part.name))).encode())
            # The letter keeps a spreadsheet from taking it for a number.
            key = grade.keys.setdefault(part.name, f"k{version[:12]}")
            row = self.rows.setdefault(key, Row(part.name, part.title, grade.label))
            if shown_beside(part, grade) not in row.shown:
                row.shown.append(shown_beside(part, grade))

    def rename(self, part: Part, name: str) -> None:
        """Give a part another name. Its keys stay, and so its marks."""
        for grade in self.grades:
            for table in (grade.verdicts, grade.written, grade.sources, grade.keys):
                if part.name in table:
                    table[name] = table.pop(part.name)  # type: ignore[assignment]
        for row in self.rows.values():
            row.part = name if row.part == part.name else row.part
        part.name = name

    def require_students(self, names: list[str]) -> None:
        """Refuse a name after --replace that is nobody's."""
        known = {name for grade in self.grades for name in (grade.student, grade.id)}
        if unknown := set(names) - known:
            raise CourseError(
                f"--replace takes names or ids from grades.csv, not {min(unknown)!r}."
            )

    def save(self, out: Path) -> None:
        """Write results.json."""
        text = json.dumps({"format": FORMAT} | vars(self), default=vars)
        replace_file(out / "results.json", text.encode())


def shown_beside(part: Part, grade: Grade) -> str:
    """Return what the column `checked` of marks.csv holds for this answer."""
    if part.name == PENALTY:
        return "late" if grade.late else ""
    return number(grade.checked(part))


@contextmanager
def sole_use(out: Path) -> Iterator[None]:
    """Wait until no other command works in this folder. A command that is killed lets go too."""
    lock = filelock.FileLock(out / ".lock", mode=0o666)  # assistants have accounts of their own
    try:
        held = lock.acquire(blocking=False)
    except filelock.Timeout:
        print(f"Another command is working in {out}. Waiting for it to end.", flush=True)
        held = lock.acquire()
    with held:
        yield


def _grade(data: dict[str, Any]) -> Grade:
    data.update(status=Status(data["status"]), next=data.get("next") and _grade(data["next"]))
    return Grade(**data)


def load_results(out: Path) -> Results:
    """Read what `Results.save` wrote, in this release or an earlier one."""
    try:
        data = json.loads((out / "results.json").read_bytes())
        version = data.pop("format")
        if version > FORMAT:
            raise KeyError
        data["parts"] = [Part(**part) for part in data["parts"]]
        data["grades"] = list(map(_grade, data["grades"]))
        if version < 3:
            data["digests"] = list(data.get("digests", {}).values())
        data["rows"] = {key: Row(**row) for key, row in data.get("rows", {}).items()}
        results = Results(**data)
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        raise CourseError(
            f"{out} has no results.json that this release can read. Name a folder that "
            "`lecturekit grade` wrote. If the first release wrote it, grade into a new one."
        ) from None
    if version == 1:  # its keys held the student's position, and were not stored
        for i, grade in enumerate(results.grades):
            for name in [*(part.name for part in results.parts), WHOLE]:
                grade.keys[name] = f"k{i}-{zlib.crc32(ascii((name, grade.label)).encode()):08x}"
            results.issue_keys(grade)
    return results


def number(mark: float | None) -> str:
    """Write a mark, or nothing if there is none."""
    return "" if mark is None else f"{mark:.10g}"
