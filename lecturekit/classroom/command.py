"""The `lecturekit` command line."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from .. import __version__
from .course import ONLY_FOR_TEACHERS, find_lecture, find_lectures
from .errors import CourseError
from .files import files_in

_LECTURE = "a lecture (05_rejection, 5), a project (p05_linkage, p5), or a notebook's path"
_FILES: dict[str, Any] = {"nargs": "+", "type": Path, "default": [], "metavar": "PATH"}
_FILES["help"] = "data files, modules or folders that the notebooks need"
_LECTURES: dict[str, Any] = {"nargs": "*", "metavar": "LECTURE", "help": _LECTURE}
_PAPER: dict[str, Any] = {"type": str.lower, "choices": ["a4", "letter"], "default": "a4"}
_READERS: dict[str, Any] = {"lecture": find_lecture, "lectures": find_lectures, "files": files_in}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    for stream in (sys.stdout, sys.stderr):  # redirected on Windows, they cannot write every name
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    options = vars(_parser().parse_args(argv))
    try:
        for name in options.keys() & _READERS:
            options[name] = _READERS[name](options[name])
        module, _, function = options.pop("run").partition(":")
        if not Path(__file__).parent.joinpath(*module.split(".")).with_suffix(".py").exists():
            raise CourseError(ONLY_FOR_TEACHERS)
        getattr(import_module(f".{module}", __package__), function)(**options)
    except (CourseError, OSError) as error:
        print(f"lecturekit: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("lecturekit: interrupted.", file=sys.stderr)
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="lecturekit", description="Run a class with lecturekit.")
    parser.add_argument("--version", action="version", version=f"lecturekit {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: str, about: str) -> Callable[..., object]:
        """Add a command, and return what adds its arguments. Only its own function is imported."""
        own = commands.add_parser(name, help=about)
        own.set_defaults(run=run)
        return own.add_argument

    add = command("init", "handout:init", "lay out the lectures and homework in a folder")
    add("folder", type=Path, metavar="DIR", help="a folder; its files are kept")

    add = command("release", "edition.release:release", "add to the students' edition")
    add("out", type=Path, metavar="OUT", help="the edition, or a new folder")
    add("lectures", **_LECTURES)
    add("--files", **_FILES)
    add("--all", dest="everything", action="store_true", help="release the whole course")
    add("--withdraw", nargs="+", metavar="NAME", help="take these out of the edition")
    add("--replace", action="store_true", help="correct a notebook that has moved or changed much")
    about = "give or hold back the solutions of the problems on paper (default: as before)"
    add("--worked-solutions", action=argparse.BooleanOptionalAction, help=about)
    add("--solutions", action="store_true", help="publish their solutions instead")

    add = command("update", "edition.update:update", "bring new notebooks into homework/")
    add("folder", type=Path, nargs="?", default=".", metavar="DIR", help="default: this edition")

    add = command("homework", "handout:write_homework", "write students' copies of the lectures")
    add("out", type=Path, metavar="OUT", help="a folder; its files are kept")
    add("lectures", **_LECTURES)
    add("--exercises-only", action="store_true", help="leave out the lecture")
    add("--files", **_FILES)

    add = command("grade", "grading.batch:grade_class", "grade a folder or a zip of notebooks")
    add("lecture", metavar="LECTURE", help=_LECTURE)
    add("submissions", type=Path, metavar="SUBMISSIONS", help="a folder or a zip")
    add("--out", type=Path, required=True, metavar="DIR", help="a new folder, or one graded before")
    add("--late", action="store_true", help="note all new or changed work as late")
    add("--replace", nargs="+", default=[], metavar="STUDENT", help="take their older files too")
    add("--jobs", type=_positive, default=min(os.cpu_count() or 1, 8), help="kernels at once")
    add("--timeout", type=_positive, default=60, help="processor seconds for a cell (default: 60)")
    add("--files", **_FILES)
    about = "keep students' code from your files and the network (default: yes)"
    add("--sandbox", action=argparse.BooleanOptionalAction, default=True, help=about)

    add = command("autograder", "grading.running.gradescope:pack", "pack a Gradescope autograder")
    add("lecture", metavar="LECTURE", help=_LECTURE)
    add("out", type=Path, metavar="OUT.zip", help="the file to write")
    add("--files", **_FILES)

    add = command("marks", "grading.marking.marks:add_marks", "add the typed marks to the grades")
    add("out", type=Path, metavar="DIR", help="the folder that `grade` wrote")
    add("--gradebook", type=Path, metavar="FILE", help="the platform's export")
    add("--column", metavar="HEADING", help="its column to fill, or part of that")
    add("--groups", type=Path, metavar="FILE", help="a table of each student's group")
    about = "replace marks that the gradebook has already; default: everybody's"
    add("--replace", nargs="*", metavar="STUDENT", help=about)

    add = command("site", "site:build_site", "build the course as a static web site")
    add("out", type=Path, metavar="OUT", help="a new folder")
    add("--files", **_FILES)
    add("--mathjax", metavar="URL", help="MathJax's script, if you serve it yourself")
    add("--live", action="store_true", help="give the explorers working controls")

    add = command("print", "paper.notes:print_course", "print notes or tutorial sheets as PDFs")
    add("out", type=Path, metavar="OUT", help="a folder")
    add("lectures", **_LECTURES)
    add("--book", action="store_true", help="make one volume")
    add("--problems", action="store_true", help="print the problems on paper, and their solutions")
    add("--files", **_FILES)
    add("--paper", **_PAPER)

    add = command("exam", "paper.exam:write_exam", "assemble an exam, or a quiz on a project")
    add("out", type=Path, metavar="OUT", help="a folder")
    add("lectures", **_LECTURES)
    add("--seed", metavar="TEXT", help="default: a secret one, which is kept in OUT")
    add("--minutes", type=_positive, default=120, help="its length (default: 120)")
    add("--versions", type=_positive, default=2, help="how many, with other numbers (default: 2)")
    add("--paper", **_PAPER)

    add = command("refresh", "refresh:refresh_all", "run notebooks, and store their pictures")
    add("lectures", **_LECTURES)
    add("--no-run", action="store_true", help="only drop the dead widgets")
    return parser


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)
