"""Every exercise of the course, by the name that `check` knows it under."""

import inspect
import re
from collections.abc import Iterable
from functools import cache, wraps
from importlib import import_module
from pathlib import Path

from .judge import Judge
from .verdict import Specification

_FOLDER = Path(__file__).parents[1]


@cache
def course_exercises() -> dict[str, Specification]:
    """Gather the specifications: the public functions that take nothing but a `judge`.

    Each has the name of its exercise, and stands in the file of its lecture or its project.
    """
    found: dict[str, Specification] = {}
    for file in sorted([*_FOLDER.glob("[!_]*.py"), *_FOLDER.glob("projects/[!_]*.py")]):
        module = ".".join(file.relative_to(_FOLDER).with_suffix("").parts)
        for name, thing in vars(import_module(f"lecturekit.exercises.{module}")).items():
            is_public = inspect.isfunction(thing) and not name.startswith("_")
            if is_public and list(inspect.signature(thing).parameters) == ["judge"]:
                found[name] = _in_a_project(thing) if file.parent.name == "projects" else thing
    return found


def _in_a_project(specification: Specification) -> Specification:
    """Add the rule that every project states: an answer must not change its arguments."""

    @wraps(specification)
    def with_the_rule(judge: Judge) -> None:
        judge.keep_arguments()
        specification(judge)

    return with_the_rule


def source_files(names: Iterable[str]) -> list[Path]:
    """Return the files of the package on which the verdicts of these exercises may depend."""
    package, every = _FOLDER.parent, course_exercises()
    shared = ("core/*.py", "safeguards/*.py", "data/*.*", "exercises/judging/*.py")
    files = {file for pattern in shared for file in package.glob(pattern)}
    waiting = [
        Path(inspect.getfile(inspect.unwrap(every[name]))) for name in names if name in every
    ]
    for file in waiting:
        if file not in files:  # a check may import from that of another lecture
            files.add(file)
            imports = re.findall(r"(?m)^from (\.+)(?: import )?(\w+)\s", file.read_text("utf-8"))
            for dots, name in imports:
                waiting += file.parents[len(dots) - 1].glob(f"{name}.py")
    return sorted(files)
