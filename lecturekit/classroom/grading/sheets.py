"""Read a table however a spreadsheet saved it, and write tables without losing what was typed."""

import codecs
import csv
import hashlib
import io
import itertools
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from ..course import CourseError, replace_file, write_new


class Sheet:
    """A delimited file, whose `header` is the first row of which `is_header` approves.

    It keeps each field as it was written, so that setting one changes no other byte.
    """

    def __init__(self, path: Path, is_header: Callable[[list[str]], bool], needs: str) -> None:
        data = path.read_bytes()
        if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
            raise CourseError(f"{path} is a workbook. Save it as CSV.")
        self._encoding = _encoding(data)
        text = data.decode(self._encoding)
        self._mark = text[: text.startswith("\ufeff")]
        for self._separator in ",;\t":
            field = (
                rf'((?:"(?:[^"]|"")*")?[^{self._separator}\r\n]*)({self._separator}|\r*\n|\r|\Z)'
            )
            self._raw: list[list[list[str]]] = [[]]
            for value, end in re.findall(field, text[len(self._mark) :]):
                self._raw[-1].append([value, end])
                self._raw += [[]] * (end != self._separator)
            rows = [[_unquoted(value) for value, _ in row] for row in self._raw]
            for i, row in enumerate(rows):
                if is_header([cell.casefold() for cell in row]):
                    self.header = row
                    # By the numbers that a spreadsheet shows, and all as wide as the header.
                    self.rows = {
                        n: cells + [""] * (len(row) - len(cells))
                        for n, cells in enumerate(rows[i + 1 :], i + 2)
                        if any(cells)
                    }
                    return
        raise CourseError(f"{path} has no row of headings with {needs}.")

    def column(self, heading: str) -> int | None:
        """Return the place of the column with this heading, in any case."""
        return next((i for i, h in enumerate(self.header) if h.casefold() == heading), None)

    def set(self, row: int, column: int, number: str) -> None:
        """Write a number into a field, with a decimal comma if the table has those."""
        cells = [cell for cells in self.rows.values() for cell in cells]
        commas, points = (any(re.fullmatch(rf"\d+[{c}]\d+", x) for x in cells) for c in ",.")
        if commas or (self._separator == ";" and not points):
            number = number.replace(".", ",")
        fields = self._raw[row - 1]
        while len(fields) <= column:  # a row may stop at its last value
            fields.append(["", fields[-1][1]])
            fields[-2][1] = self._separator
        quoted = self._separator in number or fields[column][0].startswith('"')
        fields[column][0] = f'"{number}"' if quoted else number

    def __bytes__(self) -> bytes:
        text = "".join(value + end for row in self._raw for value, end in row)
        return (self._mark + text).encode(self._encoding)


def as_mark(text: str) -> float | None:
    """Read a number that is not negative, with a decimal point or comma; or return None."""
    is_number = re.fullmatch(r"(\d+[.,]?\d*|[.,]\d+)(E[+-]\d\d)?", text)
    return float(text.replace(",", ".")) if is_number else None


def table_bytes(rows: Iterable[Iterable[str]]) -> bytes:
    """Write rows as CSV in which no text is a formula, even if cells are split at semicolons."""
    file = io.StringIO()
    safe = ([re.sub(r"(^|;)(\s*[=+\-@])", r"\1'\2", cell) for cell in row] for row in rows)
    csv.writer(file).writerows(safe)
    text = file.getvalue()
    # Excel garbles accents without a byte-order mark, and some importers trip over one.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def renew(path: Path, data: bytes, digests: dict[str, str]) -> Path:
    """Replace a table that is as we left it. If it is edited or locked, write one beside it."""
    for copy in itertools.count(1):
        place = path.with_stem(f"{path.stem} ({copy})") if copy > 1 else path
        if not write_new(place, data):
            try:
                if hashlib.sha256(place.read_bytes()).hexdigest() != digests.get(place.name):
                    continue
                replace_file(place, data)
            except PermissionError:  # Windows locks the file while Excel has it open
                continue
        break
    digests[place.name] = hashlib.sha256(data).hexdigest()
    return place


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in data[:2]:
        choices = ["utf-16-be" if data[0] in b"\0\xfe" else "utf-16-le"]
    else:
        choices = ["utf-8", "cp1252"]
    fits = (
        name for name in choices if data.decode(name, "replace").encode(name, "replace") == data
    )
    return next(fits, "latin-1")


def _unquoted(field: str) -> str:
    if len(field := field.strip()) > 1 and field[0] == field[-1] == '"':
        field = field[1:-1].replace('""', '"')
    return field.strip()
