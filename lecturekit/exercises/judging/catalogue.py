"""Every exercise of the course, by the name that `check` knows it under."""

from functools import cache, partial
from importlib import import_module
from pathlib import Path

from .judge import Judge
from .verdict import Specification

_FOLDER = Path(__file__).parents[1]


@cache
def course_exercises() -> dict[str, Specification]:
    """Gather the `EXERCISES` of each lecture's file, and of each project's."""
    found: dict[str, Specification] = {}
    for file in sorted([*_FOLDER.glob("[!_]*.py"), *_FOLDER.glob("projects/[!_]*.py")]):
        name = ".".join(file.relative_to(_FOLDER).with_suffix("").parts)
        found |= import_module(f"lecturekit.exercises.{name}").EXERCISES
    return {name: partial(_by_the_course_s_rules, rest) for name, rest in found.items()}


def _by_the_course_s_rules(specification: Specification, judge: Judge) -> None:
    judge.keep_arguments()
    specification(judge)
