"""Find the rows of a gradebook that a submission's mark belongs in."""

import re
import unicodedata
from pathlib import Path

from ..course import CourseError
from .layouts import ANONYMOUS
from .records import Grade
from .sheets import Sheet, looks_like

# The headings under which a platform's export has the id that its download has.
_ID_COLUMNS = {"Canvas": ["id"], "Moodle": ["identifier"], "Blackboard": ["username"]}
_OTHER_IDS = ["sid", "student id", "sis user id", "sis login id", "id number", "username", "email"]
_NAMES = [["first name", "last name"], ["student"], ["full name"], ["name"]]
_GROUPS = ["group", "group_name", "group name", "team"]


class Roster:
    """A gradebook's people, by the numbers of their rows, and the groups that they are in."""

    def __init__(self, path: Path, layout: str, groups: Path | None) -> None:
        if layout == ANONYMOUS:
            raise CourseError(
                "This is Canvas's anonymous download, whose ids are in no gradebook. Upload "
                "feedback.zip and type the marks in SpeedGrader, or grade a download with names."
            )
        self._layout, self._by_id_alone = layout, layout in _ID_COLUMNS
        any_id = not self._by_id_alone and layout != "Brightspace"
        ids = _ID_COLUMNS.get(layout, ["id", *_OTHER_IDS] if any_id else [])
        keys = [[heading] for heading in ids] + ([] if self._by_id_alone else _NAMES)
        needs = " or ".join(" and ".join(map(repr, key)) for key in keys)
        self.sheet = Sheet(path, lambda row: any(set(key) <= set(row) for key in keys), needs)
        # Beside another id, "ID" is a platform's own number, which these files do not carry.
        if any_id and any(self.sheet.column(name) is not None for name in _OTHER_IDS):
            keys.remove(["id"])
        self._keys = keys
        self._known = {
            n: {_plain(_under(self.sheet, n, k)) for k in keys} - {""} for n in self.sheet.rows
        }
        # Moodle's worksheet names each student's group. For another platform, a table must.
        self._group = {
            n: self.sheet.cell(n, "group") for n in self.sheet.rows if layout == "Moodle"
        }
        self._has_table = groups is not None
        if groups:
            self._read_groups(groups)

    def name(self, n: int) -> str:
        """Return what the gradebook calls the student in this row."""
        return next(filter(None, (_under(self.sheet, n, k) for k in _NAMES + self._keys)), "")

    def match(self, grade: Grade) -> tuple[list[int], str]:
        """Return the rows, and the reason if they must not be filled."""
        team = [
            n
            for n, group in self._group.items()
            if group and _letters(group) == _letters(grade.student)
        ]
        if len({self._group[n] for n in team}) > 1:
            return team, "doubtful: several groups have such a name"
        if team:
            return team, ""
        rows = [] if self._layout == "Brightspace" else self._rows_of(grade.id or grade.student)
        if not (rows or self._by_id_alone):
            rows = self._rows_of(grade.student)
        if len(rows) != 1:
            return (
                rows,
                f"doubtful, at row {', '.join(map(str, rows))}" if rows else "not in the gradebook",
            )
        n, named = rows[0], _under(self.sheet, rows[0], ["full name", "student"])
        if self._has_table and self._group.get(n):
            return [m for m, group in self._group.items() if group == self._group[n]], ""
        if grade.id and named and not _same_person(named, grade.student):
            if self._layout == "Moodle":  # the id is then a group's, or from another assignment
                return [], f"row {n} has that id, but is {named}"
            if self._layout == "Canvas":
                print(f"Warning: {grade.label} is {named} in row {n}. For a group, give --groups.")
        return rows, ""

    def _rows_of(self, text: str) -> list[int]:
        return [n for n, known in self._known.items() if _plain(text) in known]

    def _read_groups(self, path: Path) -> None:
        table = Sheet(path, lambda row: not set(_GROUPS).isdisjoint(row), "'group' or 'group_name'")
        ids = ["canvas_user_id", "id", "identifier", "login_id", *_OTHER_IDS]
        for m in table.rows:
            texts = [_under(table, m, key) for key in [[heading] for heading in ids] + _NAMES]
            group = next(filter(None, (table.cell(m, heading) for heading in _GROUPS)), "")
            rows = next(filter(None, map(self._rows_of, texts)), [])
            if len(rows) != 1:
                print(f"Unmatched: row {m} of {path.name} is not one student of the gradebook.")
            elif group and self._group.setdefault(rows[0], group) not in (group, ""):
                raise CourseError(f"{self.name(rows[0])} is in two groups, at row {m} of {path}.")
            elif group:
                self._group[rows[0]] = group


def _under(sheet: Sheet, n: int, headings: list[str]) -> str:
    return " ".join(sheet.cell(n, heading) for heading in headings).strip()


def _plain(text: str) -> str:
    """Make "Participant 07" and "7.0" like "7", "#al" like "al", and "Lee, Al" like "Al Lee"."""
    text = unicodedata.normalize("NFC", text).casefold().removeprefix("participant ").strip("#")
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", text)
    return " ".join(sorted(text.replace(",", " ").split())).lstrip("0")


def _letters(text: str) -> str:
    """Keep what a platform keeps of a name when it makes a file's name of it."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def _same_person(in_gradebook: str, in_download: str) -> bool:
    words, other = (
        {_letters(word) for word in name.split()} for name in (in_gradebook, in_download)
    )
    same_letters = _letters(in_gradebook) == _letters(in_download)
    return same_letters or words <= other or other <= words or looks_like(in_gradebook, in_download)
