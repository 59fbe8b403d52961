"""Copy what is new in an edition's course/ into the student's homework/."""

import json
import subprocess
import time
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from ..course import GLOSSARY, START
from ..errors import CourseError
from ..files import digest, replace_file, write_beside, write_new
from ..notebooks import notebook_bytes, parse_notebook, read_notebook
from .merge import describe_cells, merge, recorded_cells

CONTENTS = "contents.json"
"""In course/: the digest of each file that has been released."""

PACKED = "course.zip"
"""What the edition's zip holds in place of course/, so that unzipping it overwrites no work."""

_TAKEN = ".released.json"  # in homework/: for each file, the version that was last taken in


def read_contents(course: Path) -> dict[str, str]:
    """Return the digest of each released file, by its place."""
    try:
        return json.loads((course / CONTENTS).read_bytes())
    except (FileNotFoundError, ValueError):
        raise CourseError(
            f"{course / CONTENTS} is missing or damaged. Is {course.parent} the whole folder that "
            "`lecturekit release` wrote?"
        ) from None


def update(folder: Path) -> None:
    """Copy in new files, bring corrections into those that are there, and say what was done."""
    if folder.resolve().name == "homework":  # where JupyterLab's terminal opens
        folder = folder.resolve().parent
    if (folder / PACKED).exists():
        _unpack(folder)
    course, homework = folder / "course", folder / "homework"
    contents = read_contents(course)
    taken: dict[str, Any] = {}
    with suppress(FileNotFoundError, ValueError):
        taken = json.loads((homework / _TAKEN).read_bytes())
    for place in [*contents, *(taken.keys() - contents.keys())]:
        try:
            if place not in contents:
                _withdraw(homework, place, taken.pop(place))
            elif _holds(course / place, contents[place]) or _restore(
                folder, place, contents[place]
            ):
                taken[place] = _take(homework, place, course / place, taken.get(place))
        except (CourseError, OSError) as error:
            print(f"Left as it is: homework/{place}. {error}")
        replace_file(homework / _TAKEN, json.dumps(taken).encode())


def _unpack(folder: Path) -> None:
    """Renew course/ from the zip, after saving whatever the student has changed there."""
    course = folder / "course"
    old = read_contents(course) if (course / CONTENTS).exists() else {}
    try:
        with zipfile.ZipFile(folder / PACKED) as archive:
            new = {place: archive.read(place) for place in archive.namelist()}
    except zipfile.BadZipFile:
        raise CourseError(f"{PACKED} is damaged. Unzip your teacher's zip here again.") from None
    for place in [*(old.keys() - new.keys()), *new]:
        if not (course / place).resolve().is_relative_to(course.resolve()):
            raise CourseError(f"{PACKED} was not written by `lecturekit release`.")
        if place != CONTENTS and not _holds(
            course / place, old.get(place), digest(new.get(place, b""))
        ):
            _save_work(folder, place)
        if place in new:
            replace_file(course / place, new[place])
        else:
            (course / place).unlink(missing_ok=True)
    (folder / PACKED).unlink()


def _take(homework: Path, place: str, source: Path, taken: Any) -> Any:
    """Bring one file up to date, and return what to remember of this version."""
    data, mine = source.read_bytes(), homework / place
    # A notebook that came with --files has no record of its cells, and is treated as any file.
    cells = recorded_cells(parse_notebook(data)) if source.suffix == ".ipynb" else None
    if write_new(mine, data):
        print(f"New: homework/{place}")
    elif cells is not None and data.startswith(there := mine.read_bytes()) and there != data:
        replace_file(mine, data)
        print(f"Repaired: homework/{place}, which was cut short.")
    elif cells is not None:
        _update_notebook(homework, place, source, taken)
    elif taken != digest(data) and _holds(mine, taken):
        replace_file(mine, data)
        print(f"Updated: {mine.name}")
    elif taken != digest(data) and mine.read_bytes() != data:
        print(f"You changed {mine.name}, so the new one is {write_beside(mine, data).name}.")
    return cells or digest(data)


def _update_notebook(homework: Path, place: str, source: Path, taken: Any) -> None:
    path, new = homework / place, read_notebook(source)
    mine, is_page = read_notebook(path), Path(place) in (START, GLOSSARY)  # these change every week
    began_from = recorded_cells(mine) or taken
    if began_from is None:
        print(f"homework/{place} is not from this edition. Compare it with course/{place}.")
    elif began_from != recorded_cells(new) and (done := merge(began_from, new, mine, not is_page)):
        _require_closed(path)
        backup = homework / "backups" / time.strftime("%Y-%m-%d %H.%M") / place
        backup = write_beside(backup, path.read_bytes())
        replace_file(path, notebook_bytes(mine))
        counts = "; ".join(f"{count} {what.value}" for what, count in done.items())
        print(f"Updated: homework/{place}. Cells: {counts}.")
        print(f"  Your notebook as it was: {backup.relative_to(homework.parent).as_posix()}")


def _require_closed(path: Path) -> None:
    """Refuse a notebook that has a kernel in JupyterLab, since it may have unsaved work."""
    for process in psutil.process_iter(["environ"]):
        name = (process.info["environ"] or {}).get("JPY_SESSION_NAME")
        if name and Path(name).resolve() == path.resolve():
            raise CourseError(
                "It has a correction, but it is open. Save it, choose File > Close and Shut Down "
                "Notebook, and then update again."
            )


def _withdraw(homework: Path, place: str, taken: Any) -> None:
    if (path := homework / place).exists():
        if _holds(path, taken) or (
            isinstance(taken, list) and describe_cells(read_notebook(path)) == taken
        ):
            path.unlink()
        kept = " You have changed it, so your copy stays." if path.exists() else ""
        print(f"Withdrawn by your teacher: homework/{place}.{kept}")


def _restore(folder: Path, place: str, released: str) -> bool:
    """Save any work that was done in course/ by mistake. Say whether git put the file back."""
    source = folder / "course" / place
    _save_work(folder, place)
    if (folder / ".git").exists():
        with suppress(OSError):  # git may not be installed
            command = ["git", "checkout", "--quiet", "HEAD", "--", f"course/{place}"]
            subprocess.run(command, cwd=folder, stderr=subprocess.DEVNULL)
    if source.exists() and not _holds(source, released):  # if it is gone, it was withdrawn by hand
        print(f"course/{place} is not as it was released. Unzip your teacher's zip here again.")
    return _holds(source, released)


def _save_work(folder: Path, place: str) -> None:
    if (source := folder / "course" / place).exists():
        saved = write_beside(folder / "homework" / "saved from course" / place, source.read_bytes())
        print(f"course/{place} was changed. Please work only in homework/.")
        print(f"  Your changes are safe in {saved.relative_to(folder).as_posix()}")


def _holds(path: Path, *digests: Any) -> bool:
    return path.is_file() and digest(path.read_bytes()) in digests
