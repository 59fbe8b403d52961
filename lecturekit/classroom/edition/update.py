"""Copy what is new in an edition's course/ into the student's homework/."""

import json
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import CourseError
from ..files import digest, replace_file, write_beside, write_new
from ..notebooks import notebook_bytes, parse_notebook, read_notebook
from .merge import merge, recorded_cells

CONTENTS = "contents.json"
"""In course/: the digest of each file that has been released."""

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
    course, homework = folder / "course", folder / "homework"
    contents = read_contents(course)
    taken: dict[str, Any] = {}
    with suppress(FileNotFoundError, ValueError):
        taken = json.loads((homework / _TAKEN).read_bytes())
    for place, released in contents.items():
        source, mine = course / place, homework / place
        if not _holds(source, released) and not _restore(folder, place, released):
            continue
        data, is_notebook = source.read_bytes(), source.suffix == ".ipynb"
        # A notebook that came with --files has no record of its cells, and is treated as any file.
        cells = recorded_cells(parse_notebook(data)) if is_notebook else None
        try:
            if write_new(mine, data):
                print(f"New: homework/{place}")
            elif cells is not None:
                _update_notebook(homework, place, source, taken.get(place))
            elif taken.get(place) != released:
                _update_file(mine, data, taken.get(place))
        except (CourseError, OSError) as error:
            print(f"Left as it is: homework/{place}. {error}")
        else:
            taken[place] = released if cells is None else cells
            replace_file(homework / _TAKEN, json.dumps(taken).encode())


def _update_notebook(homework: Path, place: str, source: Path, taken: Any) -> None:
    path, new = homework / place, read_notebook(source)
    mine = read_notebook(path)
    began_from = recorded_cells(mine) or taken
    if began_from is None:
        print(f"homework/{place} is not from this edition. Compare it with course/{place}.")
    elif began_from != recorded_cells(new) and (done := merge(began_from, new, mine)):
        backup = homework / "backups" / time.strftime("%Y-%m-%d %H.%M") / place
        backup = write_beside(backup, path.read_bytes())
        replace_file(path, notebook_bytes(mine))
        counts = "; ".join(f"{count} {what.value}" for what, count in done.items())
        print(f"Updated: homework/{place}. Cells: {counts}.")
        print(f"  Your notebook as it was: {backup.relative_to(homework.parent).as_posix()}")


def _update_file(path: Path, data: bytes, taken: Any) -> None:
    if _holds(path, taken):
        replace_file(path, data)
        print(f"Updated: {path.name}")
    elif path.read_bytes() != data:
        print(f"You changed {path.name}, so the new one is {write_beside(path, data).name}.")


def _restore(folder: Path, place: str, released: str) -> bool:
    """Save any work that was done in course/ by mistake. Say whether git put the file back."""
    source = folder / "course" / place
    if source.exists():
        saved = write_beside(folder / "homework" / "saved from course" / place, source.read_bytes())
        print(f"course/{place} was changed. Please work only in homework/.")
        print(f"  Your changes are safe in {saved.relative_to(folder).as_posix()}")
    if (folder / ".git").exists():
        with suppress(OSError):  # git may not be installed
            command = ["git", "checkout", "--quiet", "HEAD", "--", f"course/{place}"]
            subprocess.run(command, cwd=folder, stderr=subprocess.DEVNULL)
    if not _holds(source, released):
        print(
            f"course/{place} is not as it was released. Delete it, and download the folder again."
        )
    return _holds(source, released)


def _holds(path: Path, wanted: Any) -> bool:
    return path.is_file() and digest(path.read_bytes()) == wanted
