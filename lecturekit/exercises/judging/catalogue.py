"""Every exercise of the course, by the name that `check` knows it under."""

from importlib import import_module
from pathlib import Path

from .verdict import Specification

EXERCISES: dict[str, Specification] = {}
for _file in sorted(Path(__file__).parents[1].glob("[!_]*.py")):  # a lecture's, or a project's
    EXERCISES |= import_module(f"lecturekit.exercises.{_file.stem}").EXERCISES
