"""The `lecturekit` command line."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import __version__
from .course import (
    CourseError,
    course_place,
    files_in,
    find_lecture,
    glossary,
    lectures,
    projects,
    write_new,
)

_LECTURE = "a lecture (05_rejection, 5), a project (p05_linkage, p5), or a notebook's path"
_FILES: dict[str, Any] = {"nargs": "+", "type": Path, "default": [], "metavar": "PATH"}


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

    init = commands.add_parser("init", help="lay out the lectures and homework in a folder")
    init.add_argument("folder", type=Path, metavar="DIR", help="a folder; its files are kept")
    init.set_defaults(run=_init)

    release = commands.add_parser("release", help="add notebooks to the students' edition")
    release.add_argument("out", type=Path, metavar="OUT", help="the edition, or a new folder")
    release.add_argument("lectures", nargs="*", metavar="LECTURE", help=f"{_LECTURE}; default: all")
    release.add_argument("--files", **_FILES, help="data files, modules or folders to hand out too")
    release.add_argument("--solutions", action="store_true", help="publish their solutions instead")
    release.set_defaults(run=_release)

    update = commands.add_parser("update", help="bring an edition's new notebooks into homework/")
    update.add_argument(
        "folder",
        type=Path,
        nargs="?",
        default=Path(),
        metavar="DIR",
        help="the edition; default: here",
    )
    update.set_defaults(run=_update)

    homework = commands.add_parser("homework", help="write students' copies of the lectures")
    homework.add_argument("out", type=Path, metavar="OUT", help="a folder; its files are kept")
    homework.add_argument(
        "lectures", nargs="*", metavar="LECTURE", help=f"{_LECTURE}; default: all"
    )
    homework.add_argument("--exercises-only", action="store_true", help="leave out the lecture")
    homework.add_argument(
        "--files", **_FILES, help="data files, modules or folders to hand out too"
    )
    homework.set_defaults(run=_homework)

    grade = commands.add_parser("grade", help="grade a folder or a zip of returned notebooks")
    grade.add_argument("lecture", metavar="LECTURE", help=_LECTURE)
    grade.add_argument("submissions", type=Path, metavar="SUBMISSIONS", help="a folder or a zip")
    grade.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="a new folder, or one graded before"
    )
    grade.add_argument("--late", action="store_true", help="note all new or changed work as late")
    grade.add_argument(
        "--jobs", type=_positive, default=min(os.cpu_count() or 1, 8), help="kernels at once"
    )
    grade.add_argument(
        "--timeout",
        type=_positive,
        default=60,
        help="processor seconds for one cell or check (default: 60)",
    )
    grade.add_argument("--files", **_FILES, help="data files, modules or folders that it needs")
    grade.add_argument(
        "--sandbox", action="store_true", help="keep students' code from your files and the network"
    )
    grade.set_defaults(run=_grade)

    autograder = commands.add_parser("autograder", help="write an autograder for Gradescope")
    autograder.add_argument("lecture", metavar="LECTURE", help=_LECTURE)
    autograder.add_argument("out", type=Path, metavar="OUT.zip", help="the file to write")
    autograder.add_argument(
        "--files", **_FILES, help="data files, modules or folders that it needs"
    )
    autograder.set_defaults(run=_autograder)

    marks = commands.add_parser("marks", help="add the marks that were typed to the grades")
    marks.add_argument("out", type=Path, metavar="DIR", help="the folder that `grade` wrote")
    marks.add_argument("--gradebook", type=Path, metavar="FILE", help="the platform's export")
    marks.add_argument("--column", metavar="HEADING", help="its column to fill, or part of that")
    marks.add_argument(
        "--groups", type=Path, metavar="FILE", help="a table of each student's group"
    )
    marks.add_argument(
        "--replace",
        nargs="*",
        metavar="STUDENT",
        help="replace marks that the gradebook has already; default: everybody's",
    )
    marks.set_defaults(run=_marks)

    site = commands.add_parser("site", help="build the course as a static web site")
    site.add_argument("out", type=Path, metavar="OUT", help="a new folder")
    site.add_argument("--mathjax", metavar="URL", help="MathJax's script, if you serve it yourself")
    site.add_argument("--live", action="store_true", help="give the explorers working controls")
    site.set_defaults(run=_site)

    refresh = commands.add_parser(
        "refresh", help="run notebooks and store them with their pictures"
    )
    refresh.add_argument("lectures", nargs="*", metavar="LECTURE", help=f"{_LECTURE}; default: all")
    refresh.add_argument("--no-run", action="store_true", help="only drop the dead widgets")
    refresh.set_defaults(run=_refresh)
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
    from .grading.batch import grade_class
    from .grading.isolation import Limits

    lecture, limits = find_lecture(args.lecture), Limits(args.timeout, sandbox=args.sandbox)
    grade_class(
        lecture,
        args.submissions,
        args.out,
        files_in(args.files),
        limits,
        jobs=args.jobs,
        late=args.late,
    )


def _autograder(args: argparse.Namespace) -> None:
    from .grading.gradescope import write_autograder

    write_autograder(find_lecture(args.lecture), args.out, files_in(args.files))


def _marks(args: argparse.Namespace) -> None:
    from .grading.gradebook import Export
    from .grading.marks import add_marks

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
