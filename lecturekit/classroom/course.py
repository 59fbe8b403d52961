"""Find the course's notebooks: ours, or those that a teacher has listed in course.toml."""

import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

from .errors import CourseError

PACKAGE = Path(__file__).resolve().parents[1]
START, GLOSSARY = Path("00_start_here.ipynb"), Path("glossary.ipynb")
ONLY_FOR_TEACHERS = "This is the students' edition of lecturekit. That needs the teacher's."

# The lectures on which each lecture builds directly. A project needs its own lecture.
_NEEDS = {2: [1], 3: [1], 4: [3], 5: [1, 3], 6: [3, 5], 7: [2, 5], 8: [3, 7], 9: [5, 7], 10: [1, 2]}
_NEEDS |= {11: [10], 12: [8], 13: [2, 5, 9], 14: [10, 11, 13]}


def shipped(name: str) -> Path:
    """Return a file or folder that lies in an installed package, and beside it in a clone."""
    if (PACKAGE / name).exists():
        return PACKAGE / name
    if not (PACKAGE.parent / "pyproject.toml").exists():
        raise CourseError(ONLY_FOR_TEACHERS)
    return PACKAGE.parent / name


def lectures() -> list[Path]:
    """Return our lectures in order."""
    return sorted(shipped("notebooks").glob("[0-9][0-9]_*.ipynb"))


def projects() -> list[Path]:
    """Return our projects in order."""
    return sorted(shipped("notebooks").glob("projects/p[0-9][0-9]_*.ipynb"))


def glossary() -> Path:
    """Return the notebook that defines the course's terms."""
    return shipped("notebooks") / GLOSSARY


def our_notebooks() -> list[Path]:
    """Return Start here, each lecture with its project, and the glossary."""
    return [
        *sorted(lectures() + projects(), key=lambda path: path.name.lstrip("p")[:2]),
        glossary(),
    ]


def course_place(path: Path) -> Path:
    """Return where a notebook goes in a copy of the course."""
    is_project = path.name in (project.name for project in projects())
    return Path("projects" if is_project else "", path.name)


@dataclass(frozen=True)
class Course:
    """The `notebooks` in teaching order, from Start here to the glossary, and where to get them."""

    title: str = "Monte Carlo sampling and stochastic gradient descent"
    address: str = ""
    notebooks: list[Path] = field(default_factory=our_notebooks)

    def warn_of_gaps(self) -> None:
        """Say where a notebook needs a lecture that is left out, or that comes later."""
        order, ours = [path.name for path in self.notebooks], [path.name for path in lectures()]
        for i, name in enumerate(order):
            needs = _NEEDS.get(ours.index(name), []) if name in ours else []
            for number in [int(name[1:3])] if course_place(Path(name)).parent.name else needs:
                if ours[number] not in order[:i]:
                    fault = "comes later" if ours[number] in order else "is left out"
                    print(f"Warning: {name} needs {ours[number]}, which {fault}.")


def read_course() -> Course:
    """Return the course that course.toml in the working folder describes, or else ours."""
    if not (file := Path("course.toml")).exists():
        return Course()
    try:
        given = tomllib.loads(file.read_text("utf-8-sig"))
    except ValueError as error:
        raise CourseError(f"course.toml must be valid TOML, saved as UTF-8: {error}") from None
    forms = {"title": r"\S.*", "address": r"(https?://|ssh://|git@)[^\s<>`\"]+", "notebooks": ""}
    for key, value in given.items():
        if key not in forms:
            raise CourseError(f"course.toml has the key {key!r}. Its keys are {', '.join(forms)}.")
        if key != "notebooks" and not (isinstance(value, str) and re.fullmatch(forms[key], value)):
            kind = "one line of text" if key == "title" else "a web address"
            raise CourseError(f"In course.toml, `{key}` must be {kind}, in quotation marks.")
    if "notebooks" in given:
        given["notebooks"] = _listed(given["notebooks"])
    return Course(**given)


def _listed(names: object) -> list[Path]:
    if not (isinstance(names, list) and names):
        raise CourseError('In course.toml, `notebooks` must be a list, such as ["1", "p1", "2"].')
    found: dict[str, Path] = {}
    for i, name in enumerate(names, 1):
        try:
            path = _find(str(name).replace("\\", "/"), our_notebooks())
            if found.setdefault(path.name.casefold(), path) is not path:
                raise CourseError(f"{path.name} is in the list already. Each needs its own name.")
        except CourseError as error:
            raise CourseError(f"In course.toml, entry {i} of `notebooks`: {error}") from None
    first, last = found.pop(START.name, lectures()[0]), found.pop(GLOSSARY.name, glossary())
    return [first, *found.values(), last]


def find_lecture(name: str) -> Path:
    """Resolve a notebook's path, or the name or number of a lecture or a project.

    So 05_rejection, rejection and 5 are one lecture, and p05_linkage, linkage and p5 its project.
    If course.toml lists a teacher's own version, they mean that.
    """
    return (
        Path(name)
        if Path(name).is_file()
        else _find(name, read_course().notebooks + our_notebooks())
    )


def find_lectures(names: list[str]) -> list[Path]:
    """Resolve each of these names."""
    return list(dict.fromkeys(map(find_lecture, names)))


def _find(name: str, known: list[Path]) -> Path:
    if Path(name).is_file():
        return Path(name)
    wanted, ours = name.strip().casefold().removesuffix(".ipynb"), {p.name for p in our_notebooks()}
    for path in known:
        number, _, topic = path.stem.partition("_")
        short = (topic, number, re.sub(r"0(\d)", r"\1", number)) if path.name in ours else ()
        if wanted and wanted in (path.stem.casefold(), *short):
            return path
    names = ", ".join(dict.fromkeys(path.stem for path in known))
    raise CourseError(f"{name!r} is not a notebook's path, a lecture or a project: {names}.")
