"""What is known of a class's work, as it is kept in results.json between commands."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from ..course import CourseError, replace_file

NOT_GRADED = "not graded"
VERDICT_WORDS = {
    "passed": "Passed",
    "wrong": "Not right",
    "open": "No answer",
    "slow": "Too slow to judge",
}
WHOLE = ""
"""The name under which a mark or a comment for the whole assignment is kept."""


@dataclass
class Part:
    """An exercise. For one that is `written`, `asked` and `model` hold HTML."""

    name: str
    title: str
    points: float
    written: bool
    asked: str = ""
    model: str = ""


@dataclass
class Grade:
    """One student's result.

    `verdicts` (status, message, picture) is complete only if `graded`. `written` holds HTML.
    `marks` and `comments` are those typed into marks.csv, by the part's name.
    """

    student: str
    id: str = ""
    file: str = ""
    late: bool = False
    status: str = NOT_GRADED
    verdicts: dict[str, tuple[str, str, str]] = field(default_factory=dict)
    written: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    marks: dict[str, float] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)

    @property
    def graded(self) -> bool:
        """Whether the checks have given marks."""
        return self.status.startswith("graded")

    @property
    def label(self) -> str:
        """The name, with the id if that says more."""
        return self.student + f" ({self.id})" * (self.id not in ("", self.student))

    def checked(self, part: Part) -> float | None:
        """Return all of a checked exercise's points, or none of them."""
        if part.written or not self.graded:
            return None
        return part.points * (self.verdicts[part.name][0] == "passed")

    def mark(self, part: Part) -> float | None:
        """Return the mark typed for a part, or else that of its check, or else None."""
        return self.marks.get(part.name, self.checked(part))

    def final(self, parts: list[Part]) -> float | None:
        """Return the mark for the whole assignment, once every part has one."""
        marks = [mark for part in parts if (mark := self.mark(part)) is not None]
        return self.marks.get(WHOLE, sum(marks) if len(marks) == len(parts) else None)


@dataclass
class Results:
    """A graded class. `digests` are of the tables as last written, to tell if one is edited."""

    title: str
    layout: str
    parts: list[Part]
    grades: list[Grade]
    digests: dict[str, str] = field(default_factory=dict)

    @property
    def most(self) -> float:
        """The points for the whole assignment."""
        return sum(part.points for part in self.parts)

    def save(self, out: Path) -> None:
        """Write results.json."""
        replace_file(out / "results.json", json.dumps({"format": 1} | asdict(self)).encode())


def load_results(out: Path) -> Results:
    """Read what `Results.save` wrote."""
    try:
        data = json.loads((out / "results.json").read_bytes())
        parts, grades = [Part(**p) for p in data["parts"]], [Grade(**g) for g in data["grades"]]
        return Results(data["title"], data["layout"], parts, grades, data["digests"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        raise CourseError(
            f"{out} has no readable results.json. Name a folder that `lecturekit grade` wrote; if "
            "an earlier release wrote it, grade into a new one."
        ) from None


def number(mark: float | None) -> str:
    """Write a mark, or nothing if there is none."""
    return "" if mark is None else f"{mark:.10g}"
