"""Find the rows of a gradebook that a submission's mark belongs in."""

import difflib
import re
import unicodedata
from pathlib import Path

from ...errors import CourseError
from ..collecting.platforms import OTHER_IDS, Platform
from ..marking.sheets import Sheet, plain
from ..records import Grade

_NAMES = [["first name", "last name"], ["student"], ["full name"], ["name"]]
_GROUPS = ["group", "group_name", "group name", "team"]


class Roster:
    """A gradebook's people, by the numbers of their rows, and the groups that they are in."""

    def __init__(self, path: Path, platform: Platform, groups: Path | None) -> None:
        self._platform, self._has_table = platform, groups is not None
        keys = self._keys = [[heading] for heading in platform.ids] + _NAMES * platform.by_name
        if not keys:
            raise CourseError(platform.export_help)
        needs = " or ".join(" and ".join(map(repr, key)) for key in keys)
        self.sheet = sheet = Sheet(
            path,
            lambda row: any(set(key) <= set(row) for key in keys),
            f"{needs}. {platform.export_help}".strip(". "),
            platform.translations,
        )
        # Beside another id, "ID" is a platform's own number, which these files do not carry.
        if "id" in platform.ids[:-1] and any(sheet.column(h) is not None for h in OTHER_IDS):
            keys.remove(["id"])
        self._rows: dict[str, list[int]] = {}
        for n in sheet.rows:
            for text in {_plain(_under(sheet, n, key)) for key in keys} - {""}:
                self._rows.setdefault(text, []).append(n)
        # A worksheet whose ids may be groups' names each student's group. Otherwise a table must.
        self._group = {n: sheet.cell(n, "group") for n in sheet.rows if platform.reuses_ids}
        if groups:
            self._read_groups(groups)
        self._teams: dict[str, list[int]] = {}
        for n, group in self._group.items():
            self._teams.setdefault(_letters(group), []).append(n)
        self._teams.pop("", None)

    def name(self, n: int) -> str:
        """Return what the gradebook calls the student in this row."""
        return next(filter(None, (_under(self.sheet, n, k) for k in _NAMES + self._keys)), "")

    def match(self, grade: Grade) -> tuple[list[int], str]:
        """Return the rows, and the reason if they must not be filled."""
        team = self._teams.get(_letters(grade.student), [])
        if len({self._group[n] for n in team}) > 1:
            return team, "doubtful: several groups have such a name"
        if team:
            return team, ""
        rows = self._rows_of(grade.id or grade.student) if self._platform.ids else []
        if not rows and self._platform.by_name:
            rows = self._rows_of(grade.student)
        if len(rows) != 1:
            places = ", ".join(map(str, rows))
            return rows, f"doubtful, at row {places}" if rows else "not in the gradebook"
        n, named = rows[0], _under(self.sheet, rows[0], ["full name", "student"])
        if self._has_table and self._group.get(n):
            team = self._teams.get(_letters(self._group[n]), rows)
            return [m for m in team if self._group[m] == self._group[n]], ""
        if grade.id and named and not _same_person(named, grade.student):
            if self._platform.reuses_ids:  # the id is then a group's, or from another assignment
                return [], f"row {n} has that id, but is {named}"
            if not self._platform.by_name:
                print(f"Warning: {grade.label} is {named} in row {n}. For a group, give --groups.")
        return rows, ""

    def _rows_of(self, text: str) -> list[int]:
        return self._rows.get(_plain(text), [])

    def _read_groups(self, path: Path) -> None:
        table = Sheet(path, lambda row: not set(_GROUPS).isdisjoint(row), "'group' or 'group_name'")
        ids = ["canvas_user_id", "id", "identifier", "login_id", *OTHER_IDS]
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
    text = re.sub(r"^(participant|teilnehmer\S*?) ?(?=\d)", "", plain(text)).strip("#")
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", text)
    return " ".join(sorted(text.replace(",", " ").split())).lstrip("0")


def _letters(text: str) -> str:
    """Keep what a platform keeps of a name when it makes a file's name of it."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def _same_person(in_gradebook: str, in_download: str) -> bool:
    words, other = ({*map(_letters, name.split())} for name in (in_gradebook, in_download))
    # An old encoding may have spoilt a letter or two.
    alike = difflib.SequenceMatcher(None, _letters(in_gradebook), _letters(in_download)).ratio()
    return words <= other or other <= words or alike >= (1 if in_download.isascii() else 0.7)
