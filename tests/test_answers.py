"""Every exercise passes the correct answers, and explains the wrong ones."""

import pytest

import lecturekit as lk
from lecturekit.exercises.judging.catalogue import course_exercises
from tests.answers import CORRECT, SLOW, WRONG

EXERCISES = course_exercises()


def cases(answers, kind="", marks=()):
    return [
        pytest.param(name, answer, id=f"{name}-{kind}{i}", marks=marks)
        for name in answers
        for i, answer in enumerate(answers[name])
    ]


@pytest.mark.parametrize("name", EXERCISES)
def test_every_exercise_has_its_answers(name):
    assert len(CORRECT[name]) >= 2
    assert len(WRONG[name]) >= 3


@pytest.mark.parametrize(
    ("name", "answer"), cases(CORRECT) + cases(SLOW, "slow", pytest.mark.exhaustive)
)
def test_correct(name, answer, capsys):
    assert lk.check(name, answer) is None
    out, err = capsys.readouterr()
    assert (out.partition(" It is slow")[0].strip(), err) == (f"{name}: passed.", "")


@pytest.mark.parametrize(("name", "case"), cases(WRONG))
def test_wrong(name, case):
    answer, pattern = case
    with pytest.raises(AssertionError, match=pattern):
        lk.check(name, answer)
