"""Run the correct answers under many seeds, and hold the p-values against the error budget.

python benchmarks/checker.py [SECONDS FOR EACH ANSWER]
"""

import sys
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy import stats

from lecturekit.exercises.judging.catalogue import course_exercises
from lecturekit.exercises.judging.statistics import LEVEL
from lecturekit.exercises.judging.verdict import reach_verdict

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.answers import CORRECT

EXERCISES = course_exercises()
LEVELS = np.array([1e-2, 1e-3, 1e-4, 1e-5])


def run(job):
    """Check one answer under new seeds, 200 of them or until its time is up."""
    number, name, i, seconds = job
    found, failures, times = defaultdict(list), [], []
    while len(times) < 200 and sum(times) < seconds:
        start = time.process_time()
        seed = 10**6 * (number + 1) + len(times)  # no two checks share their random numbers
        verdict = reach_verdict(EXERCISES[name], CORRECT[name][i], seed=seed)
        times.append(time.process_time() - start)
        if verdict.status != "passed":
            failures.append(f"{name}, answer {i}, seed {seed}: {verdict.message}")
        for finding in verdict.findings:
            found[finding.kind].append(finding.p)
    return name, dict(found), failures, times


def main(seconds):
    answers = [(name, i) for name in EXERCISES for i in range(len(CORRECT[name]))]
    by_kind, by_exercise, quickest = defaultdict(list), defaultdict(list), defaultdict(list)
    failures, checks, random = [], 0, 0
    with ProcessPoolExecutor() as pool:
        jobs = [(number, *answer, seconds) for number, answer in enumerate(answers)]
        for name, found, failed, times in pool.map(run, jobs):
            failures += failed
            checks += len(times)
            random += len(times) * bool(found)
            quickest[name].append(np.median(times))
            for kind, values in found.items():
                by_kind[kind] += values
                by_exercise[name] += values

    print(f"{checks:,} checks of {len(answers)} answers to {len(EXERCISES)} exercises")
    print(f"{random:,} of them made statistical tests; {len(failures)} failed", *failures, sep="\n")
    print(f"slowest exercise, for its quickest answer: {max(map(min, quickest.values())):.2f} s")
    print(f"\np-values under each level, seen/expected if uniform (a check fails at {LEVEL:g})")
    print(f"{'test':10}{'p-values':>10}", *(f"{level:>14g}" for level in LEVELS), "   least")
    by_kind["all"] = [p for values in by_kind.values() for p in values]
    for kind, values in by_kind.items():
        p = np.array(values)
        cells = (f"{np.sum(p < level)}/{len(p) * level:.1f}".rjust(14) for level in LEVELS)
        print(f"{kind:10}{len(p):10,}", *cells, f"{p.min():8.1e}")

    def excess(name):
        p = np.array(by_exercise[name])
        return stats.binom.sf(np.sum(p < 1e-3) - 1, len(p), 1e-3)

    worst = min(by_exercise, key=excess)
    print(f"\nmost p-values under 0.001: {worst}, a binomial tail of {excess(worst):.2g}", end=" ")
    print(f"(the least of {len(by_exercise)})")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if sys.argv[1:] else 20))
