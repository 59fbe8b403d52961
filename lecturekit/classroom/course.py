"""Find the course's notebooks."""

import re
from pathlib import Path

from .errors import CourseError

PACKAGE = Path(__file__).resolve().parents[1]


def shipped(name: str) -> Path:
    """Return a file or folder that lies in an installed package, and beside it in a clone."""
    if (PACKAGE / name).exists():
        return PACKAGE / name
    if not (PACKAGE.parent / "pyproject.toml").exists():
        raise CourseError("This is the students' edition of lecturekit. That needs the teacher's.")
    return PACKAGE.parent / name


def lectures() -> list[Path]:
    """Return the course's lectures in order."""
    return sorted(shipped("notebooks").glob("[0-9][0-9]_*.ipynb"))


def projects() -> list[Path]:
    """Return the projects' notebooks in order."""
    return sorted(shipped("notebooks").glob("projects/p[0-9][0-9]_*.ipynb"))


def glossary() -> Path:
    """Return the notebook that defines the course's terms."""
    return shipped("notebooks") / "glossary.ipynb"


def course_place(path: Path) -> Path:
    """Return where a notebook goes in a copy of the course, so that its links still hold."""
    return Path("projects", path.name) if path.resolve() in projects() else Path(path.name)


def find_lecture(name: str) -> Path:
    """Resolve a notebook's path, or the name or number of a lecture or a project.

    So 05_rejection, rejection and 5 are one lecture, and p05_linkage, linkage and p5 its project.
    """
    if Path(name).is_file():
        return Path(name)
    wanted = name.removesuffix(".ipynb")
    for path in [*lectures(), *projects(), glossary()]:
        number, _, topic = path.stem.partition("_")
        if wanted in (path.stem, topic, number, re.sub(r"0(\d)", r"\1", number)):
            return path
    known = ", ".join(path.stem for path in lectures() + projects())
    raise CourseError(f"{name!r} is not a notebook's path, a lecture or a project: {known}.")


def find_lectures(names: list[str]) -> list[Path]:
    """Resolve each of these names. No names mean the whole course."""
    return list(map(find_lecture, names)) or [*lectures(), *projects(), glossary()]
