"""List the files in a folder or a zip, and in students' own zips. Nothing is ever extracted."""

import io
import re
import unicodedata
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ...errors import CourseError
from ..records import Status

MAX_NOTEBOOK_BYTES = 50 * 10**6
MAX_ZIP_BYTES = 2 * 10**9  # packed, and also unpacked
MAX_ZIP_ENTRIES = 10_000

NOTEBOOK = re.compile(r"\.ipynb(\.txt|\.json)?$", re.IGNORECASE)  # browsers add the second one


class Unusable(CourseError):
    """What was handed in cannot be graded, and gets this `status`."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True, eq=False)
class File:
    """A file, perhaps `within` a student's zip. A later `attempt` sorts last."""

    name: str
    open: Callable[[], IO[bytes]]
    within: str = ""
    attempt: str = ""
    upload: str = ""
    late: bool = False

    @property
    def outer(self) -> str:
        """The file as it was handed in."""
        return self.within or self.name

    def read(self) -> bytes:
        """Return the contents, or raise Unusable with the reason."""
        try:
            with self.open() as file:
                data = file.read(MAX_NOTEBOOK_BYTES + 1)
        except Unusable:
            raise
        except Exception as error:  # each of zip's compressors has errors of its own
            raise Unusable(Status.UNREADABLE, f"{self.name} is not readable ({error}).") from None
        if len(data) > MAX_NOTEBOOK_BYTES:
            limit = f"{MAX_NOTEBOOK_BYTES // 10**6} MB"
            raise Unusable(Status.TOO_LARGE, f"{self.name} is over the limit of {limit}.")
        return data

    def text(self) -> str:
        """Return the text of one of the platform's own files, or "" if it cannot be read."""
        with suppress(Unusable):
            return self.read().decode("utf-8-sig", errors="replace")
        return ""


def list_files(source: Path) -> list[File]:
    """Return the files in a folder or a zip, with the notebooks in any zip among them."""
    room = [MAX_ZIP_BYTES, MAX_ZIP_ENTRIES]  # shared by all the zips
    if source.is_dir():
        paths = sorted(path for path in source.rglob("*") if path.is_file())
        found = [(p.relative_to(source).as_posix(), partial(p.open, "rb")) for p in paths]
    elif not source.exists():
        raise CourseError(f"{source} does not exist.")
    elif NOTEBOOK.search(source.name):
        found = [(source.name, partial(source.open, "rb"))]
    else:
        found = _entries(str(source), lambda: source, room)
    files = _tidied(found)
    for file in [file for file in files if file.name.lower().endswith(".zip")]:
        try:
            inside = _entries(file.name, lambda f=file: io.BytesIO(f.read()), room)  # type: ignore[misc]
        except Unusable as error:
            inside = [("*.ipynb", partial(_fail, error))]
        files += _tidied([pair for pair in inside if NOTEBOOK.search(pair[0])], within=file.name)
    return files


def _tidied(found: list[tuple[str, Any]], within: str = "") -> list[File]:
    """Make the names printable, and leave out what systems and editors scatter about."""
    files = []
    for name, read in found:
        name = unicodedata.normalize("NFC", name.replace("\\", "/"))
        name = "".join("_" if unicodedata.category(c) in ("Cc", "Cs") else c for c in name)
        path = PurePosixPath(within, name.lstrip("/"))
        hidden = any(part.startswith((".", "__MACOSX")) and part != ".." for part in path.parts)
        if not hidden:
            files.append(File(str(path), read, within))
    return files


def _entries(name: str, opened: Callable[[], Path | io.BytesIO], room: list[int]) -> list[Any]:
    try:
        with zipfile.ZipFile(opened()) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    except (zipfile.BadZipFile, UnicodeError, NotImplementedError) as error:
        raise Unusable(Status.UNREADABLE, f"{name} is not a readable zip: {error}.") from None
    size = sum(max(entry.file_size, entry.compress_size) for entry in entries)
    if size > room[0] or len(entries) > room[1]:
        raise Unusable(
            Status.TOO_LARGE,
            f"{name} is over the limit of {MAX_ZIP_BYTES // 10**9} GB or {MAX_ZIP_ENTRIES:,} "
            "files. If you trust it, unpack it and grade the folder.",
        )
    room[:] = room[0] - size, room[1] - len(entries)
    return [(_entry_name(entry), partial(_open_entry, opened, entry)) for entry in entries]


def _open_entry(opened: Callable[[], Path | io.BytesIO], entry: zipfile.ZipInfo) -> IO[bytes]:
    # Python unpacks the other methods without a bound, whatever size the entry declares.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("it is packed by an unusual method; unpack the zip and grade the folder")
    with zipfile.ZipFile(opened()) as archive:
        return archive.open(entry)  # the zip's file is closed together with this one


def _entry_name(entry: zipfile.ZipInfo) -> str:
    if not entry.flag_bits & 0x800:  # macOS writes UTF-8 names without setting this flag
        with suppress(UnicodeError):
            return entry.filename.encode("cp437").decode("utf-8")
    return entry.filename


def _fail(error: Unusable) -> bytes:
    raise error
