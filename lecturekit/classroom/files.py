"""Write files whole, and never over somebody's work."""

import hashlib
import io
import itertools
import re
import uuid
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path

from .errors import CourseError

Files = dict[Path, Path]
"""Files by the places where they are to go."""

_HIDDEN = re.compile(r"(^|/)(\.|__pycache__)")


def files_in(paths: list[Path]) -> Files:
    """Return where each of these files, and each file in these folders, goes beside a notebook.

    A path below the working folder keeps its folders, so that data/a.csv stays data/a.csv.
    """
    files: Files = {}
    for path in paths:
        if not path.exists():
            raise CourseError(f"{path} does not exist.")
        below = not path.is_absolute() and ".." not in path.parts
        home = path if below else Path(path.name)
        found = visible_files(path) if path.is_dir() else {Path(): path}
        files |= {home / place: file for place, file in found.items()}
    return files


def visible_files(folder: Path) -> Files:
    """Return the files below a folder by their places in it, without hidden ones and caches."""
    files = {path.relative_to(folder): path for path in sorted(folder.rglob("*")) if path.is_file()}
    return {to: file for to, file in files.items() if not _HIDDEN.search(to.as_posix())}


def require_empty(folder: Path) -> None:
    """Refuse a folder that holds something, which may be somebody's work."""
    if folder.exists() and (not folder.is_dir() or any(folder.glob("[!.]*"))):
        raise CourseError(f"{folder} is already in use. Name a new or empty folder.")


def write_new(path: Path, data: bytes) -> bool:
    """Write a file unless one is there, and say whether it was written."""
    if is_new := not path.exists():
        replace_file(path, data)
    return is_new


def numbered(path: Path) -> Iterator[Path]:
    """Yield the path, then "name (2)" beside it, and so on."""
    yield path
    yield from (path.with_stem(f"{path.stem} ({copy})") for copy in itertools.count(2))


def write_beside(path: Path, data: bytes) -> Path:
    """Write a file here, or as "name (2)" and so on if something else is; return its place."""
    return next(p for p in numbered(path) if write_new(p, data) or p.read_bytes() == data)


def digest(data: bytes) -> str:
    """Return a text that is the same only for the same data."""
    return hashlib.sha256(data).hexdigest()


def zip_bytes(files: dict[str, bytes], programs: Collection[str] = ()) -> bytes:
    """Return a zip that holds no dates, so that the same files always give the same bytes."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system = 3  # Unix, whose permissions follow
            entry.external_attr = (0o100755 if name in programs else 0o100644) << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def replace_file(path: Path, data: bytes) -> None:
    """Replace a file in one step, so that an interruption leaves the old one whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
