"""Time grading in the sandbox against grading without it, and what grows with the class.

python benchmarks/marking.py [SUBMISSIONS]
"""

import random
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import lecturekit as lk
from lecturekit.classroom.grading.marking.copies import find_copies
from lecturekit.classroom.grading.marking.marksheet import extend_sheet
from lecturekit.classroom.grading.records import load_results
from lecturekit.classroom.grading.running.plan import Assignment

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.classroom.notebooks import grade, save
from tests.classroom.term import Marker, Term
from tests.classroom.test_isolation import project


def sandbox(count, folder):
    for i in range(count):
        wrong = {"log_constant": "return 0"} if i % 3 == 0 else {}
        save(project(**wrong), folder / "pile" / f"s{i:03}.ipynb")
    times, tables = [], []
    for flags in (["--no-sandbox"], []):
        start = time.perf_counter()
        tables.append(grade("p5", folder / "pile", folder / f"out{len(flags)}", *flags))
        times.append(time.perf_counter() - start)
    print(f"{times[1]:.0f} s in the sandbox, {times[0]:.0f} s without it:", end=" ")
    print(f"{times[1] / times[0]:.2f}x (goal: 1.3). Same marks: {tables[0] == tables[1]}")


def next_answer(count, folder):
    """Return the median time from Enter until the next answer is sent, with the marks on disk."""
    term = Term(folder / str(count))
    term.grade({f"s{i:03}": f"Answer {i}, with $x^2$. " * 40 for i in range(count)})
    marker, times = Marker(lk.marking_panel(term.out)), []
    for _ in range(count):
        start = time.perf_counter()
        marker.enter(2)
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


def large_class(count, folder):
    """Return the times of `marks` with a gradebook, and of the search for copies."""
    term, chance = Term(folder / f"class{count}"), random.Random(0)
    term.grade({"s_1_901_quiz.ipynb": "An answer."})
    results, words = load_results(term.out), [f"word{i}" for i in range(500)]
    (first,), name = results.grades, results.markable[0].name
    results.grades, results.rows = [], {}
    for i in range(count):  # every tenth student has the same answer
        text = " ".join((chance if i % 10 else random.Random(1)).choices(words, k=150))
        own = replace(first, student=f"zoë{i}", id=str(i + 1), keys={}, sources={name: text})
        results.grades.append(own)
        results.issue_keys(own)
    results.save(term.out)
    term.sheet.unlink()
    extend_sheet(term.out, results)
    term.write([row | {"mark": "2" * (row["part"] == "Why?")} for row in term.rows()])
    export = "Student,ID,Quiz\n" + "".join(f"zoë{i},{i + 1},\n" for i in range(count))
    start = time.perf_counter()
    assert term.gradebook(export, "--column", "Quiz")[1][-1].endswith(",7")
    middle = time.perf_counter()
    assert len(find_copies(Assignment(term.lecture), results.grades)[name][0]) == count // 10
    return middle - start, time.perf_counter() - middle


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sandbox(int(sys.argv[1]) if sys.argv[1:] else 30, Path(scratch))
        few, many = (next_answer(count, Path(scratch)) for count in (10, 300))
        print(f"The next answer: {few:.1f} ms with 10 students, {many:.1f} ms with 300")
        for count in (300, 3000):
            marks, copies = large_class(count, Path(scratch))
            print(f"{count:,} students: marks {marks:.2f} s, the search for copies {copies:.2f} s")
