"""Grade the same submissions with `lecturekit grade` and with `nbgrader autograde`.

LECTUREKIT_NBGRADER=path/to/nbgrader python benchmarks/grading.py [SUBMISSIONS]
"""

import random
import sys
import tempfile
import time
from pathlib import Path

from lecturekit.classroom.course import find_lecture
from lecturekit.classroom.notebooks import read_notebook

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.classroom import test_nbgrader as nbgrader
from tests.classroom.notebooks import grade, save


def main(count, course):
    path, choose = find_lecture("05_rejection"), random.Random(0).choices
    lecture, released = read_notebook(path), nbgrader.release(course, path)
    for i in range(count):
        kinds = choose(["right", "wrong", "open"], [7, 2, 1], k=4)
        notebook = nbgrader.fill_in(released, lecture, kinds)
        save(notebook, course / "submitted" / f"s{i:03}" / "week" / path.name)
        save(notebook, course / "pile" / f"s{i:03}.ipynb")

    start = time.perf_counter()
    rows = grade(path, course / "pile", course / "out")
    ours = time.perf_counter() - start
    nbgrader.run(course, "nbgrader", "autograde", "week")
    theirs = time.perf_counter() - start - ours

    scores = nbgrader.scores(course)
    same = sum(float(rows[student][name]) == score for (student, name), score in scores.items())
    print(f"lecturekit {ours:.0f} s, nbgrader {theirs:.0f} s: {theirs / ours:.1f}x (goal: 5)")
    print(f"{same} of {len(scores)} scores agree")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(int(sys.argv[1]) if sys.argv[1:] else 40, Path(scratch))
