"""What every notebook of exam problems must have. The other files here test the answers."""

import re

import pytest

from lecturekit.classroom.course import lectures
from lecturekit.classroom.notebooks import read_notebook
from tests.exams.bank import FOLDER, SEEDS, problems_in

pytestmark = pytest.mark.parametrize("name", [path.stem for path in lectures()[1:]])


def test_three_kinds_of_problem_and_a_quiz_each_with_a_test(name, request):
    problems = problems_in(FOLDER / f"{name}.ipynb")
    assert {problem.kind for problem in problems} == {"Routine", "Derive", "Find the flaw", "Quiz"}
    assert [problem.minutes for problem in problems if problem.kind == "Quiz"] == [10]
    tests = request.path.with_name(f"test_{name}.py").read_text("utf-8")
    assert [p.title for p in problems if f'versions("{p.title}")' not in tests] == []
    assert not any(cell.get("outputs") for cell in read_notebook(FOLDER / f"{name}.ipynb").cells)


def test_the_marks_add_up_and_the_numbers_are_fresh_and_tidy(name):
    for problem in problems_in(FOLDER / f"{name}.ipynb"):
        questions, schemes = zip(*map(problem.version, SEEDS), strict=True)
        assert len(set(questions)) >= 25, problem.title
        for question, scheme in zip(questions, schemes, strict=True):
            parts = re.findall(r"\*\*\[(\d+)\]\*\*", question)
            steps = re.findall(r"\*\*\[([MA])(\d)\]\*\*", scheme)
            assert sum(map(int, parts)) == sum(int(n) for _, n in steps) == problem.marks
            assert {kind for kind, _ in steps} == {"M", "A"}
            untidy = r"\b(nan|inf)\b|np\.\w+64|\.0*[1-9]\d{6}|[+-] +-\d|\de[+-]\d"
            prose = re.sub(r"(?s)```.*?```|`.*?`", "", question + scheme)
            assert not re.search(untidy, prose), prose
