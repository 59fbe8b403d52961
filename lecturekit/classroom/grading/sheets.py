"""Read a table however a spreadsheet saved it, and write tables without losing what was typed."""

import codecs
import csv
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path

from ..course import CourseError, digest, replace_file, write_new

_MISREAD = "\x80-\xff\u0152-\u02dc\u2013-\u2122\ufffd"  # what bytes become if read as cp1252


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
                self._raw += [[]] if end != self._separator else []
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

    def cell(self, row: int, heading: str) -> str:
        """Return what a row holds under this heading, or nothing if there is no such column."""
        column = self.column(heading)
        return "" if column is None else self.rows[row][column]

    def set(self, row: int, column: int | None, text: str) -> None:
        """Write into a field, unless there is no such column or the field says so already."""
        if column is None or looks_like(self.rows[row][column], text):
            return
        fields = self._raw[row - 1]
        while len(fields) <= column:  # a row may stop at its last value
            fields.append(["", fields[-1][1]])
            fields[-2][1] = self._separator
        fields[column][0] = self._field(text, quoted=fields[column][0].startswith('"'))

    def append(self, values: dict[str, str]) -> None:
        """Add a row at the end, with these values under their headings."""
        self._raw = [row for row in self._raw if row and row != [["", ""]]]
        newline = self._raw[0][-1][1] or "\r\n"
        self._raw[-1][-1][1] = self._raw[-1][-1][1] or newline
        texts = [_as_text(values.get(heading.casefold(), "")) for heading in self.header]
        if not "".join(texts).isascii() and not self._mark and bytes(self).isascii():
            self._mark = "\ufeff"  # or Excel garbles the accents
        self._raw.append([[self._field(text), self._separator] for text in texts])
        self._raw[-1][-1][1] = newline

    def _field(self, text: str, *, quoted: bool = False) -> str:
        if re.fullmatch(r"\d+\.\d+", text) and self._has_decimal_commas:
            text = text.replace(".", ",")
        if quoted or re.search(f'[{self._separator}"\r\n]', text):
            return '"' + text.replace('"', '""') + '"'
        return text

    @cached_property
    def _has_decimal_commas(self) -> bool:
        cells = [cell for cells in self.rows.values() for cell in cells]
        commas, points = (any(re.fullmatch(rf"\d+[{c}]\d+", x) for x in cells) for c in ",.")
        return commas or (self._separator == ";" and not points)

    def __bytes__(self) -> bytes:
        text = "".join(value + end for row in self._raw for value, end in row)
        return (self._mark + text).encode(self._encoding, "replace")


def looks_like(cell: str, text: str) -> bool:
    """Tell whether a spreadsheet may have saved this text as this cell.

    It writes numbers in its own way, and an old encoding turns some letters into others.
    """
    if cell == text:
        return True
    cell, text = (unicodedata.normalize("NFC", x) for x in (cell, text))
    cell, text = (re.sub(r"(^|;)'", r"\1", " ".join(x.split())).casefold() for x in (cell, text))
    saved, meant = as_mark(cell.upper()), as_mark(text.upper())
    if saved is not None and meant is not None:
        return saved == meant or ("e+" in cell and math.isclose(saved, meant, rel_tol=1e-2))
    pattern = ""
    for plain, other in re.findall(r"([\0-~]*)([^\0-~]*)", text):
        spoilt = f"[?{''.join(map(_base, other))}{_MISREAD}]{{{len(other)},{4 * len(other)}}}"
        pattern += f"{re.escape(plain)}(?:{re.escape(other)}|{spoilt})"
    return bool(re.fullmatch(pattern, cell))


def _base(letter: str) -> str:
    """Return the plain letter that Excel writes for one such as Ł, or nothing."""
    name = re.match(r"LATIN \w+ LETTER (?:DOTLESS )?([A-Z])\b", unicodedata.name(letter, ""))
    return name[1].lower() if name else ""


def as_mark(text: str) -> float | None:
    """Read a number that is not negative, with a decimal point or comma; or return None."""
    is_number = re.fullmatch(r"(\d+[.,]?\d*|[.,]\d+)(E[+-]\d\d)?", text)
    return float(text.replace(",", ".")) if is_number else None


def table_bytes(rows: Iterable[Iterable[str]]) -> bytes:
    """Write rows as CSV in which no text is a formula, even if cells are split at semicolons."""
    file = io.StringIO()
    csv.writer(file).writerows(map(_as_text, row) for row in rows)
    text = file.getvalue()
    # Excel garbles accents without a byte-order mark, and some importers trip over one.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def renew(path: Path, data: bytes, digests: dict[str, str]) -> Path:
    """Replace a table that is as we left it. If it is edited or locked, write one beside it."""
    for copy in itertools.count(1):
        place = path.with_stem(f"{path.stem} ({copy})") if copy > 1 else path
        if not write_new(place, data):
            try:
                if digest(place.read_bytes()) != digests.get(place.name):
                    continue
                replace_file(place, data)
            except PermissionError:  # Windows locks the file while Excel has it open
                continue
        break
    digests[place.name] = digest(data)
    return place


def _as_text(cell: str) -> str:
    return re.sub(r"(^|;)(\s*[=+\-@])", r"\1'\2", cell)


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
