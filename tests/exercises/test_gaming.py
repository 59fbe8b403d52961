"""Marks come from a right answer: not from a check's own code, nor from its messages."""

import inspect
import re
from importlib import import_module

import numpy as np
import pytest

import lecturekit as lk
from lecturekit.exercises.judging.catalogue import course_exercises
from lecturekit.exercises.judging.verdict import reach_verdict
from lecturekit.exercises.projects import reference
from tests.answers import CORRECT

EXERCISES = course_exercises()


def test_a_helper_is_no_answer_even_when_it_is_called_from_one():
    for answer in (
        reference.weibull_pieces,
        lambda points, values: reference.weibull_pieces(points, values),
    ):
        with pytest.raises(AssertionError, match="`weibull_pieces`, which is part of a check"):
            lk.check("weibull_pieces", answer)


def test_no_helper_passes_any_check_of_its_own_file():
    tried = 0
    for name, specification in EXERCISES.items():
        module = import_module(specification.__module__)
        for helper in vars(module).values():
            if inspect.isfunction(helper) and helper.__module__ == module.__name__:
                tried += 1
                assert reach_verdict(specification, helper).status == "wrong", (name, helper)
    assert tried > 5 * len(EXERCISES)


@pytest.mark.parametrize("name", ["linkage_log_constant", "visits_t_interval", "coal_summary"])
def test_a_table_copied_from_the_messages_never_passes(name):
    """The table is even given each right result, as soon as a message shows any of it."""
    table, calls = [], []

    def answer(*args):
        calls.append(args)
        if len(calls) <= len(table):
            return table[len(calls) - 1]
        return np.full(np.shape(table[0]) if table else np.shape(right(*args)), 12345.0)

    right = CORRECT[name][0]
    for _ in range(60):
        calls.clear()
        verdict = reach_verdict(EXERCISES[name], answer)
        assert verdict.status == "wrong"
        if not re.search("was expected", verdict.message):
            break
        table.append(right(*calls[-1]))
    assert len(table) > 30
    assert "does not show what it expected" in verdict.message
    assert not re.search(r"\d", verdict.message.partition("\n")[2])


def test_generated_cases_have_every_kind_of_input():
    seen = []

    def specification(judge):
        seen.extend(judge.cases([], lambda case: case.array(case.size(1, 50), 0, 9)))

    reach_verdict(specification, sum)
    assert len(seen) == 36
    assert any(len(x) == 1 for x in seen)
    assert any(x.dtype.kind == "i" for x in seen)
    assert any(x.dtype.kind == "f" and len(x) > 9 and len(set(x)) <= 3 for x in seen)
    assert any(x.dtype.kind == "f" and {0, 9} <= set(x) for x in seen)


def test_the_failing_call_can_be_made_again():
    def answer(r, n, rng):
        x = r * rng.random(n)
        results.append(x.copy())
        return x

    results = []
    with pytest.raises(AssertionError, match=r'answer\(\*lk.failed_arguments\("rejection_semi'):
        lk.check("rejection_semicircle", answer)
    failed = results[-1]
    for _ in range(2):
        assert np.array_equal(answer(*lk.failed_arguments("rejection_semicircle")), failed)


@pytest.mark.parametrize("name", EXERCISES)
def test_a_right_answer_can_be_run_on_the_arguments_of_any_failure(name):
    def faulty(*args):
        CORRECT[name][0](*args)  # so that the functions in its arguments have been used
        raise KeyError("a slip")

    with pytest.raises(AssertionError, match="a slip"):
        lk.check(name, faulty)
    assert CORRECT[name][0](*lk.failed_arguments(name)) is not None


def test_there_is_no_failing_call_after_a_pass(capsys):
    lk.check("one", lambda: 1, lambda judge: judge.value(1))
    assert lk.failed_arguments("one") == ()
    assert "no failed call" in capsys.readouterr().out
