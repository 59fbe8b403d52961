"""The numbers of an exam problem, for a hundred seeds."""

import functools
import inspect
from pathlib import Path
from types import SimpleNamespace

from lecturekit.classroom.course import shipped
from lecturekit.classroom.paper.bank import read_problems

FOLDER = shipped("notebooks") / "exams"
SEEDS = [f"test {i}" for i in range(100)]

problems_in = functools.cache(read_problems)


def versions(title):
    """Return what a problem's code makes from each seed. The test's file names the notebook."""
    file = Path(inspect.currentframe().f_back.f_code.co_filename)
    problems = problems_in(FOLDER / f"{file.stem.removeprefix('test_')}.ipynb")
    [problem] = [problem for problem in problems if problem.title == title]
    return [SimpleNamespace(**problem.numbers(seed)) for seed in SEEDS]
