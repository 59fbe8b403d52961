"""Every exercise of the course, by the name that `check` knows it under."""

import inspect
import re
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from pathlib import Path

from .verdict import Specification

_FOLDER = Path(__file__).parents[1]


@cache
def course_exercises() -> dict[str, Specification]:
    """Gather the `EXERCISES` of each lecture's file, and of each project's."""
    found: dict[str, Specification] = {}
    files = [*_FOLDER.glob("[!_]*.py"), *_FOLDER.glob("projects/[!_]*.py")]
    for file in sorted(file for file in files if file.stem not in ("reference", "recorded")):
        name = ".".join(file.relative_to(_FOLDER).with_suffix("").parts)
        found |= import_module(f"lecturekit.exercises.{name}").EXERCISES
    return found


def source_files(names: Iterable[str]) -> list[Path]:
    """Return the files of the package on which the verdicts of these exercises may depend."""
    package, every = _FOLDER.parent, course_exercises()
    shared = ("core/*.py", "safeguards/*.py", "data/*.*", "exercises/judging/*.py")
    files = {file for pattern in shared for file in package.glob(pattern)}
    waiting = [Path(inspect.getfile(every[name])) for name in names if name in every]
    for file in waiting:
        if file not in files:  # a check may import from that of another lecture
            files.add(file)
            imports = re.findall(r"(?m)^from (\.+)(?: import )?(\w+)\s", file.read_text("utf-8"))
            for dots, name in imports:
                waiting += file.parents[len(dots) - 1].glob(f"{name}.py")
    return sorted(files)
