"""Time grading in the sandbox against grading without it, and the panel with 10 and 300 students.

python benchmarks/marking.py [SUBMISSIONS]
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import lecturekit as lk

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.classroom.notebooks import grade, save
from tests.classroom.term import Term
from tests.classroom.test_isolation import project
from tests.classroom.test_panel import enter


def sandbox(count, folder):
    for i in range(count):
        wrong = {"log_constant": "return 0"} if i % 3 == 0 else {}
        save(project(**wrong), folder / "pile" / f"s{i:03}.ipynb")
    times, tables = [], []
    for flags in ([], ["--sandbox"]):
        start = time.perf_counter()
        tables.append(grade("p5", folder / "pile", folder / f"out{len(flags)}", *flags))
        times.append(time.perf_counter() - start)
    print(f"{times[1]:.0f} s in the sandbox, {times[0]:.0f} s without it:", end=" ")
    print(f"{times[1] / times[0]:.2f}x (goal: 1.3). Same marks: {tables[0] == tables[1]}")


def next_answer(count, folder):
    """Return the median time from Enter until the next answer is sent, with the marks on disk."""
    term = Term(folder / str(count))
    term.grade({f"s{i:03}": f"Answer {i}, with $x^2$. " * 40 for i in range(count)})
    panel, times = lk.marking_panel(term.out), []
    for _ in range(count):
        start = time.perf_counter()
        enter(panel, "2")
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sandbox(int(sys.argv[1]) if sys.argv[1:] else 30, Path(scratch))
        few, many = (next_answer(count, Path(scratch)) for count in (10, 300))
        print(f"The next answer: {few:.1f} ms with 10 students, {many:.1f} ms with 300")
