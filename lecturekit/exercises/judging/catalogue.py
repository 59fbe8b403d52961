"""Every exercise of the course, by the name that `check` knows it under."""

from functools import cache, partial
from importlib import import_module
from pathlib import Path

from .judge import Judge
from .verdict import Specification

_FOLDER = Path(__file__).parents[1]

# The first release of lectures 0 to 11 let an answer change its arguments, so there it still may.
_KEEP_ARGUMENTS = ("variance_reduction", "metropolis", "hamiltonian", "projects.")


@cache
def course_exercises() -> dict[str, Specification]:
    """Gather the `EXERCISES` of each lecture's file, and of each project's."""
    found: dict[str, Specification] = {}
    for file in sorted([*_FOLDER.glob("[!_]*.py"), *_FOLDER.glob("projects/[!_]*.py")]):
        name = ".".join(file.relative_to(_FOLDER).with_suffix("").parts)
        for exercise, rest in import_module(f"lecturekit.exercises.{name}").EXERCISES.items():
            found[exercise] = partial(_with_course_rules, rest, name.startswith(_KEEP_ARGUMENTS))
    return found


def _with_course_rules(specification: Specification, strict: bool, judge: Judge) -> None:
    judge.keep_arguments(required=strict)
    specification(judge)
