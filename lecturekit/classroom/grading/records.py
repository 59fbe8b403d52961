"""What is known of a class's work, as it is kept in results.json between commands."""

import json
import zlib
from dataclasses import dataclass, field
from pathlib import Path

from ..course import CourseError, digest, replace_file

FORMAT = 2
NOT_GRADED = "not graded"
VERDICT_WORDS = {
    "passed": "Passed",
    "wrong": "Not right",
    "open": "No answer",
    "slow": "Too slow to judge",
}
# The names under which the mark for the whole assignment, and the deduction from it, are kept.
WHOLE, PENALTY = "", "late penalty"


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
    status: str = NOT_GRADED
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

    @property
    def graded(self) -> bool:
        """Whether the checks have given marks."""
        return self.status.startswith("graded")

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

    def final(self, parts: list[Part]) -> float | None:
        """Return the mark for the whole assignment less any penalty, once every part has one."""
        marks = [mark for part in parts if (mark := self.mark(part)) is not None]
        whole = self.marks.get(WHOLE, sum(marks) if len(marks) == len(parts) else None)
        return None if whole is None else max(0, whole - self.marks.get(PENALTY, 0))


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
    digests: dict[str, str] = field(default_factory=dict)
    """Of the tables as last written, to tell if one is edited."""
    rows: dict[str, Row] = field(default_factory=dict)
    """Every key that was ever issued, those of answers that have been replaced too."""
    filled: dict[str, str] = field(default_factory=dict)
    """Each student's final mark when a gradebook was last written."""
    copies: dict[str, list[list[str]]] = field(default_factory=dict)
    """For each part, the sets of students whose answers are nearly the same."""
    seconds: float = 0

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
            answer = grade.written.get(part.name, grade.sources.get(part.name))
            version = grade.notebook if part.name == WHOLE else answer
            # The letter keeps a spreadsheet from taking it for a number.
            key = "k" + digest(ascii((part.name, grade.label, version)).encode())[:12]
            key = grade.keys.setdefault(part.name, key)
            row = self.rows.setdefault(key, Row(part.name, part.title, grade.label))
            if shown_beside(part, grade) not in row.shown:
                row.shown.append(shown_beside(part, grade))

    def save(self, out: Path) -> None:
        """Write results.json."""
        text = json.dumps({"format": FORMAT} | vars(self), default=vars)
        replace_file(out / "results.json", text.encode())


def shown_beside(part: Part, grade: Grade) -> str:
    """Return what the column `checked` of marks.csv holds for this answer."""
    if part.name == PENALTY:
        return "late" if grade.late else ""
    return number(grade.checked(part))


def load_results(out: Path) -> Results:
    """Read what `Results.save` wrote, in this release or an earlier one."""
    try:
        data = json.loads((out / "results.json").read_bytes())
        version = data.pop("format")
        if version > FORMAT:
            raise KeyError
        data["parts"] = [Part(**part) for part in data["parts"]]
        data["grades"] = [Grade(**grade) for grade in data["grades"]]
        data["rows"] = {key: Row(**row) for key, row in data.get("rows", {}).items()}
        results = Results(**data)
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        raise CourseError(
            f"{out} has no results.json that this release can read. Name a folder that `lecturekit "
            "grade` wrote. If the first release wrote it, grade into a new one."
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
