"""Read a table however a spreadsheet saved it, and write tables in which text stays text."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from bs4 import UnicodeDammit

from ...errors import CourseError


class Sheet:
    """A delimited file, whose `header` is the first row of which `is_header` approves.

    Its `rows` go by the numbers that a spreadsheet shows, and all are as wide as the header.
    """

    def __init__(
        self,
        path: Path,
        is_header: Callable[[list[str]], bool],
        needs: str,
        translations: dict[str, str] | None = None,
    ) -> None:
        data = path.read_bytes()
        decoded = UnicodeDammit(data, user_encodings=["utf-8", "cp1252", "latin-1"])
        text, self._encoding = decoded.unicode_markup or "", decoded.original_encoding or "utf-8"
        if "\0" in text:
            raise CourseError(f"{path} is a workbook, or in a rare encoding. Save it as CSV UTF-8.")
        self._has_mark = data.startswith((codecs.BOM_UTF8, codecs.BOM_LE, codecs.BOM_BE))
        self._newline = "\r\n" if "\r\n" in text else "\n"
        self._was_ascii, self.has_changed = data.isascii(), False
        for self._separator in ",;\t":
            reader = csv.reader(io.StringIO(text, ""), delimiter=self._separator, strict=True)
            self._table: list[list[str]] = []
            is_whole = False
            with suppress(csv.Error):  # the separator may be another
                self._table.extend(reader)
                is_whole = True
            rows = [[cell.strip() for cell in row] for row in self._table]
            for i, self.header in enumerate(rows):
                self._headings = [(translations or {}).get(h, h) for h in map(plain, self.header)]
                if is_header(self._headings):
                    if not is_whole:
                        raise CourseError(
                            f"{path} has a stray quotation mark in row {len(rows) + 1}."
                        )
                    self._first, width = i, len(self.header)
                    self.rows = {
                        n: cells + [""] * (width - len(cells))
                        for n, cells in enumerate(rows[i + 1 :], i + 2)
                        if any(cells)
                    }
                    return
        raise CourseError(f"{path} has no row of headings with {needs}.")

    def column(self, heading: str) -> int | None:
        """Return the place of the column with this heading, which is given in lower case."""
        return self._headings.index(heading) if heading in self._headings else None

    def cell(self, row: int, heading: str) -> str:
        """Return what a row holds under this heading, or nothing if there is no such column."""
        column = self.column(heading)
        return "" if column is None else self.rows[row][column]

    def set(self, row: int, column: int | None, text: str) -> None:
        """Write into a field, unless there is no such column or the field says so already."""
        if column is not None and not same_text(self.rows[row][column], text):
            cells, self.has_changed = self._table[row - 1], True
            cells += [""] * (column + 1 - len(cells))  # a row may stop at its last value
            cells[column] = self._field(text)

    def append(self, values: dict[str, str]) -> None:
        """Add a row at the end, with these values under their headings."""
        self._table.append([self._field(values.get(heading, "")) for heading in self._headings])
        self.has_changed = True

    def keep_columns(self, places: Collection[int | None]) -> None:
        """Leave all other columns out of what is written."""
        for cells in self._table[self._first :]:
            cells[:] = [cell for i, cell in enumerate(cells) if i in places]

    def _field(self, text: str) -> str:
        is_decimal = re.fullmatch(r"\d+\.\d+", text) and self._has_decimal_commas
        return text.replace(".", ",") if is_decimal else _as_text(text)

    @cached_property
    def _has_decimal_commas(self) -> bool:
        cells = [cell for cells in self.rows.values() for cell in cells]
        commas, points = (any(re.fullmatch(rf"\d+[{c}]\d+", x) for x in cells) for c in ",.")
        return commas or (self._separator == ";" and not points)

    def __bytes__(self) -> bytes:
        text = _csv(self._table, delimiter=self._separator, lineterminator=self._newline)
        if not self._was_ascii:
            with suppress(UnicodeEncodeError):  # an old encoding may lack a new student's letters
                return ("\ufeff" * self._has_mark + text).encode(self._encoding)
        return _for_excel(text)


def plain(text: str) -> str:
    """Return a text without what a spreadsheet or a person may change: case, spaces, a first '."""
    return re.sub(r"(^|;)'", r"\1", " ".join(unicodedata.normalize("NFC", text).split())).casefold()


def same_text(cell: str, text: str) -> bool:
    """Tell whether a spreadsheet may have saved this text as this cell. It rewrites numbers."""
    saved, meant = as_mark(cell), as_mark(text)
    if saved is not None and meant is not None:
        return saved == meant or ("E+" in cell and math.isclose(saved, meant, rel_tol=1e-2))
    return cell == text or plain(cell) == plain(text)


def as_mark(text: str) -> float | None:
    """Read a number that is not negative, with a decimal point or comma; or return None."""
    is_number = re.fullmatch(r"(\d+[.,]?\d*|[.,]\d+)(E[+-]\d\d)?", text)
    return float(text.replace(",", ".")) if is_number else None


def table_bytes(rows: Iterable[Iterable[str]]) -> bytes:
    """Write rows as CSV in which no text is a formula, even if cells are split at semicolons."""
    return _for_excel(_csv(map(_as_text, row) for row in rows))


def _csv(rows: Iterable[Iterable[str]], **form: Any) -> str:
    csv.writer(file := io.StringIO(), **form).writerows(rows)
    return file.getvalue()


def _for_excel(text: str) -> bytes:
    # Excel garbles accents without a byte-order mark, and some importers trip over one.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _as_text(cell: str) -> str:
    return re.sub(r"(^|;)(\s*[=+\-@])", r"\1'\2", cell)
