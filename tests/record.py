"""Record the results of reference.py for the students' package: `python -m tests.record`."""

import functools
import inspect
import json
import lzma
from unittest import mock

import numpy as np

from lecturekit.exercises.judging.catalogue import course_exercises
from lecturekit.exercises.judging.clock import Profile
from lecturekit.exercises.judging.judge import Judge
from lecturekit.exercises.judging.verdict import _ROUNDS, _judged
from lecturekit.exercises.projects import recorded, reference
from tests.answers import CORRECT

FUNCTIONS = {
    name: function
    for name, function in inspect.getmembers(reference, inspect.isfunction)
    if function.__module__ == reference.__name__ and name[0] != "_"
}
# The exercises whose checks use one of them.
EXERCISES = [
    name
    for name, specification in course_exercises().items()
    if name in FUNCTIONS or name in ("visits_bootstrap", "horse_sweep")
]


def judge_in_every_round(name):
    """A slow answer gets other inputs than a fast one, so try each number of draws."""
    for thinning, _ in _ROUNDS:
        judge = Judge(CORRECT[name][0], 0, lambda: None, thinning=thinning)
        verdict = _judged(course_exercises()[name], judge, 600, 600, Profile())
        assert verdict.status == "passed", (name, verdict.message)


def plain(thing):
    if isinstance(thing, np.ndarray) and thing.dtype.kind == "f":  # digits that no check needs
        thing = np.reshape([float(f"{x:.13g}") for x in thing.flat], thing.shape)
    return {"array": thing.tolist()} if np.ndim(thing) else thing.item()


def main():
    found = {name: {} for name in FUNCTIONS}

    def keep(name, *inputs):
        result = FUNCTIONS[name](*inputs)
        text = json.dumps(result, default=plain)
        assert found[name].setdefault(recorded.fingerprint(inputs), text) == text, name
        return result

    keepers = {name: functools.partial(keep, name) for name in FUNCTIONS}
    with mock.patch.multiple(reference, **keepers):
        for name in EXERCISES:
            judge_in_every_round(name)
    recorded.FOLDER.mkdir(exist_ok=True)
    for name, results in found.items():
        text = json.dumps([[*key, json.loads(result)] for key, result in results.items()])
        (recorded.FOLDER / f"{name}.json.xz").write_bytes(lzma.compress(text.encode()))
    (recorded.FOLDER / "digest.txt").write_text(recorded.sources_digest() + "\n")


if __name__ == "__main__":
    main()
