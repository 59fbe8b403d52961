"""Every exercise passes the correct answers, and explains the wrong ones."""

import numpy as np
import pytest

import lecturekit as lk
from lecturekit.exercises.judging.catalogue import course_exercises
from lecturekit.exercises.judging.verdict import reach_verdict
from tests.answers import CORRECT, IN_PLACE, SLOW, WRONG

EXERCISES = course_exercises()


def cases(answers, quick, kind=""):
    """Each exercise's first `quick` answers always run, and the others in CI."""
    return [
        pytest.param(
            name, answer, id=f"{name}-{kind}{i}", marks=[pytest.mark.exhaustive] * (i >= quick)
        )
        for name in answers
        for i, answer in enumerate(answers[name])
    ]


@pytest.mark.parametrize("name", EXERCISES)
def test_every_exercise_has_its_answers(name):
    assert len(CORRECT[name]) >= 2
    assert len(WRONG[name]) >= 3


@pytest.mark.parametrize(("name", "answer"), cases(CORRECT, 1) + cases(SLOW, 0, "slow"))
def test_correct(name, answer, capsys):
    assert lk.check(name, answer) is None
    out, err = capsys.readouterr()
    assert (out.partition(" It is slow")[0].strip(), err) == (f"{name}: passed.", "")


@pytest.mark.parametrize(("name", "answer"), cases(IN_PLACE, 9))
def test_an_answer_may_change_its_arguments_unless_that_is_forbidden(name, answer, capsys):
    lk.check(name, answer)
    assert capsys.readouterr().out == f"{name}: passed.\n"


@pytest.mark.parametrize(("name", "case"), cases(WRONG, 3))
def test_wrong(name, case):
    answer, pattern = case
    with pytest.raises(AssertionError, match=pattern):
        lk.check(name, answer)


@pytest.mark.parametrize("seed", [152_000_000, 155_000_011, 155_000_026])
def test_the_fit_that_a_check_supplies_converges_on_balanced_labels(seed):
    """These seeds make inputs on which the solver's first step leaves the intercept nearly 0."""
    name = "election_assess"
    assert reach_verdict(EXERCISES[name], CORRECT[name][0], seed=seed).status == "passed"


def test_a_right_gradient_passes_at_a_minimum():
    def specification(judge):
        judge.gradient(lambda x: (np.exp(-9 * x[0]) - 1) ** 2, [0.0])

    def right(x):
        return -18 * np.exp(-9 * x) * (np.exp(-9 * x) - 1)

    assert reach_verdict(specification, right).status == "passed"
    assert reach_verdict(specification, lambda x: right(x) + 1e-5).status == "wrong"


def test_cross_validation_is_not_tried_on_a_fit_that_has_no_optimum():
    """Under this seed, the first 14 voters drawn leave one fit with a single label."""
    name = "election_cross_validate"
    assert reach_verdict(EXERCISES[name], CORRECT[name][0], seed=146_000_066).status == "passed"
