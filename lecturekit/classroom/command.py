"""The `lecturekit` command line."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .. import __version__
from .course import course_place, find_lecture, glossary, lectures, projects
from .errors import CourseError
from .files import files_in, write_new

_LECTURE = "a lecture (05_rejection, 5), a project (p05_linkage, p5), or a notebook's path"
_FILES: dict[str, Any] = {"nargs": "+", "type": Path, "default": [], "metavar": "PATH"}
_FILES["help"] = "data files, modules or folders that the notebooks need"
_LECTURES: dict[str, Any] = {
    "nargs": "*",
    "metavar": "LECTURE",
    "help": f"{_LECTURE}; default: all",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    for stream in (sys.stdout, sys.stderr):  # redirected on Windows, they cannot write every name
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    args = _parser().parse_args(argv)
    try:
        args.run(args)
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

    def command(run: Callable[[argparse.Namespace], None], about: str) -> Callable[..., object]:
        """Add the command that is named after this function; return what adds its arguments."""
        own = commands.add_parser(run.__name__.strip("_"), help=about)
        own.set_defaults(run=run)
        return own.add_argument

    add = command(_init, "lay out the lectures and homework in a folder")
    add("folder", type=Path, metavar="DIR", help="a folder; its files are kept")

    add = command(_release, "add notebooks to the students' edition")
    add("out", type=Path, metavar="OUT", help="the edition, or a new folder")
    add("lectures", **_LECTURES)
    add("--files", **_FILES)
    add("--solutions", action="store_true", help="publish their solutions instead")

    add = command(_update, "bring an edition's new notebooks into homework/")
    add("folder", type=Path, nargs="?", default=".", metavar="DIR", help="default: this edition")

    add = command(_homework, "write students' copies of the lectures")
    add("out", type=Path, metavar="OUT", help="a folder; its files are kept")
    add("lectures", **_LECTURES)
    add("--exercises-only", action="store_true", help="leave out the lecture")
    add("--files", **_FILES)

    add = command(_grade, "grade a folder or a zip of returned notebooks")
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

    add = command(_autograder, "write an autograder for Gradescope")
    add("lecture", metavar="LECTURE", help=_LECTURE)
    add("out", type=Path, metavar="OUT.zip", help="the file to write")
    add("--files", **_FILES)

    add = command(_marks, "add the marks that were typed to the grades")
    add("out", type=Path, metavar="DIR", help="the folder that `grade` wrote")
    add("--gradebook", type=Path, metavar="FILE", help="the platform's export")
    add("--column", metavar="HEADING", help="its column to fill, or part of that")
    add("--groups", type=Path, metavar="FILE", help="a table of each student's group")
    about = "replace marks that the gradebook has already; default: everybody's"
    add("--replace", nargs="*", metavar="STUDENT", help=about)

    add = command(_site, "build the course as a static web site")
    add("out", type=Path, metavar="OUT", help="a new folder")
    add("--mathjax", metavar="URL", help="MathJax's script, if you serve it yourself")
    add("--live", action="store_true", help="give the explorers working controls")

    add = command(_refresh, "run notebooks and store them with their pictures")
    add("lectures", **_LECTURES)
    add("--no-run", action="store_true", help="only drop the dead widgets")
    return parser


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def _chosen(args: argparse.Namespace) -> list[Path]:
    return [find_lecture(name) for name in args.lectures] or _whole_course()


def _whole_course() -> list[Path]:
    return [*lectures(), *projects(), glossary()]


def _init(args: argparse.Namespace) -> None:
    from .homework import write_homework

    course = _whole_course()
    copies = {args.folder / "notebooks" / course_place(path): path for path in course}
    _report({copy: write_new(copy, path.read_bytes()) for copy, path in copies.items()})
    _report(write_homework(args.folder / "homework", course, exercises_only=False))
    print(f"Now run `jupyter lab` in {args.folder}, and open notebooks/00_start_here.ipynb.")


def _release(args: argparse.Namespace) -> None:
    from .edition.release import release

    if args.solutions and not args.lectures:
        raise CourseError("Name the lectures and projects whose solutions are to be published.")
    release(args.out, _chosen(args), files_in(args.files), solutions=args.solutions)


def _update(args: argparse.Namespace) -> None:
    from .edition.update import update

    update(args.folder)


def _homework(args: argparse.Namespace) -> None:
    from .homework import write_homework

    files = files_in(args.files)
    written = write_homework(args.out, _chosen(args), exercises_only=args.exercises_only)
    for folder in {path.parent for path in written}:
        written |= {folder / to: write_new(folder / to, f.read_bytes()) for to, f in files.items()}
    _report(written)


def _grade(args: argparse.Namespace) -> None:
    from .grading.batch import Batch
    from .grading.running.isolation import Limits
    from .grading.running.plan import Assignment
    from .notebooks import read_notebook

    lecture, limits = find_lecture(args.lecture), Limits(args.timeout, sandbox=args.sandbox)
    assignment = Assignment(read_notebook(lecture), files_in(args.files))
    batch = Batch(assignment, args.out, limits, args.jobs, args.late, args.replace)
    batch.grade(lecture, args.submissions)


def _autograder(args: argparse.Namespace) -> None:
    from .grading.running.gradescope import write_autograder

    write_autograder(find_lecture(args.lecture), args.out, files_in(args.files))


def _marks(args: argparse.Namespace) -> None:
    from .grading.marking.marks import add_marks
    from .grading.reporting.gradebook import Export

    if not args.gradebook and (args.column or args.groups or args.replace is not None):
        raise CourseError("--column, --groups and --replace are for the file given as --gradebook.")
    add_marks(
        args.out, args.gradebook and Export(args.gradebook, args.column, args.groups, args.replace)
    )


def _site(args: argparse.Namespace) -> None:
    from .site import build_site

    build_site(args.out, mathjax=args.mathjax, live=args.live)
    print(f"wrote {args.out / 'index.html'}")


def _refresh(args: argparse.Namespace) -> None:
    from .refresh import refresh

    for path in _chosen(args):
        print(f"{path.name}: {'refreshed' if refresh(path, run=not args.no_run) else 'unchanged'}")


def _report(files: dict[Path, bool]) -> None:
    for path, new in files.items():
        print(f"wrote {path}" if new else f"kept {path}, which was already there")
