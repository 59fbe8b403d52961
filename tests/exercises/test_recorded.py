"""The students' package judges with recorded results, and holds no method that earns points."""

import ast
import inspect
import io
import subprocess
import sys
import zipfile
from functools import partial
from importlib import metadata

import pytest

from lecturekit.classroom.edition.wheel import installation_files
from lecturekit.classroom.errors import CourseError
from lecturekit.exercises.judging.catalogue import course_exercises
from lecturekit.exercises.judging.verdict import fresh_failure, reach_verdict
from lecturekit.exercises.projects import recorded, reference
from tests import record
from tests.answers import CORRECT, WRONG


def use_recorded(monkeypatch):
    for name in record.FUNCTIONS:
        monkeypatch.setattr(reference, name, getattr(recorded, name))


@pytest.fixture(scope="module")
def wheel():
    [data] = [data for name, data in installation_files().items() if name.endswith(".whl")]
    return zipfile.ZipFile(io.BytesIO(data))


def test_the_results_are_those_of_today_s_checks():
    assert recorded.is_current(), "Run `python -m tests.record`."


@pytest.mark.parametrize("name", record.EXERCISES)
def test_the_same_verdicts_and_hints(name, monkeypatch):
    answers = [answer for answer, _ in WRONG[name]][: 2 if "sweep" in name else None]
    judge = partial(reach_verdict, course_exercises()[name])
    live = [(verdict.status, verdict.mistake) for verdict in map(judge, answers)]
    use_recorded(monkeypatch)
    assert [(verdict.status, verdict.mistake) for verdict in map(judge, answers)] == live
    record.judge_in_every_round(name)


def test_other_inputs_give_an_error_and_no_verdict(monkeypatch):
    use_recorded(monkeypatch)
    with pytest.raises(RuntimeError, match="no result for its input"):
        reach_verdict(course_exercises()["coal_exact"], CORRECT["coal_exact"][0], seed=1)


def test_the_wheel_has_no_grader_and_none_of_the_methods(wheel):
    assert [name for name in wheel.namelist() if "grading" in name or "paper" in name] == []
    methods = [f for f in ast.parse(inspect.getsource(reference)).body if hasattr(f, "body")]
    names, bodies = {f.name for f in methods}, {ast.unparse(f.body) for f in methods}
    assert len(names) > 25
    for file in [name for name in wheel.namelist() if name.endswith(".py")]:
        nodes = ast.walk(ast.parse(wheel.read(file)))
        for function in [node for node in nodes if isinstance(node, ast.FunctionDef)]:
            assert ast.unparse(function.body) not in bodies, (file, function.name)
            if function.name in names:  # so it must be the specification of that exercise
                assert [argument.arg for argument in function.args.args] == ["judge"], file


def test_a_package_that_is_not_installed_says_so(monkeypatch):
    monkeypatch.setattr(metadata, "distributions", lambda name: [])
    with pytest.raises(CourseError, match="lecturekit is not installed"):
        installation_files()


def test_the_wheel_judges_by_itself_and_says_what_is_for_teachers(wheel, tmp_path):
    wheel.extractall(tmp_path)
    script = (
        "import lecturekit as lk, numpy as np\n"
        "from lecturekit.classroom.command import main\n"
        f"assert lk.__file__.startswith({str(tmp_path)!r})\n"
        "lk.check('horse_restore', lambda p: (2 * (p > 0.5) - 1, np.minimum(p, 1 - p).mean()))\n"
        "main(['marks', 'out'])"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.stdout.decode().strip() == "horse_restore: passed."
    assert b"That needs the teacher's." in done.stderr


def test_a_table_of_the_recorded_results_fails_on_fresh_inputs():
    specification, right, table = course_exercises()["coal_exact"], CORRECT["coal_exact"][0], {}
    reach_verdict(specification, lambda counts: table.setdefault(str(counts), right(counts)))
    assert reach_verdict(specification, lambda counts: table[str(counts)]).status == "passed"
    assert "KeyError" in fresh_failure(specification, lambda counts: table[str(counts)], seed=5)


WITH_CASES = [
    name for name, check in course_exercises().items() if "judge.cases(" in inspect.getsource(check)
]


@pytest.mark.parametrize("name", WITH_CASES)
def test_right_answers_pass_on_fresh_inputs(name):
    specification, faults = course_exercises()[name], []

    def watched(judge):  # because `fresh_failure` hides a fault of the check itself
        try:
            specification(judge)
        except Exception as fault:
            faults.append(fault)
            raise

    assert fresh_failure(watched, CORRECT[name][0], seed=20_270_102) == ""
    assert faults == []


def test_fresh_inputs_without_a_result_cost_no_mark(monkeypatch):
    use_recorded(monkeypatch)  # as on Gradescope
    name = "linkage_log_posterior"
    assert fresh_failure(course_exercises()[name], CORRECT[name][0], seed=5) == ""
