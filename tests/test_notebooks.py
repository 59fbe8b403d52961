"""What every committed lecture must have. nbval runs them; these tests read them."""

import json
import re

import nbformat
import pytest

from lecturekit.classroom.assignment import exercises
from lecturekit.classroom.course import lectures, read_notebook
from lecturekit.exercises.judging.catalogue import EXERCISES
from tests.driving import EXPLORERS

every = pytest.mark.parametrize("path", lectures(), ids=lambda path: path.stem)


def texts(path, kind):
    return [cell.source for cell in read_notebook(path).cells if cell.cell_type == kind]


def opens_explorer(source):
    return any(f"explore.{name}(" in source for name in EXPLORERS)


@every
def test_stored_with_pictures_and_nothing_of_the_machine(path):
    notebook = read_notebook(path)
    nbformat.validate(notebook)
    assert not re.search(r"jupyter\.widget|site-packages|\"stderr\"", json.dumps(notebook))
    for cell in notebook.cells:
        # Not "-" for a cell that continues a slide: jupyterlab-deck would never show it.
        assert cell.metadata.slideshow.slide_type in ("slide", "subslide", "skip", "")
        if cell.cell_type == "code":
            assert cell.execution_count
            assert len(cell.source.splitlines()) <= 22, "a cell must fit on a projector"
            if opens_explorer(cell.source) or "explore.picture(" in cell.source:
                assert "image/png" in cell.outputs[-1].data


@every
def test_a_folded_prediction_comes_before_each_explorer(path):
    predicted = False
    for cell in read_notebook(path).cells:
        if "**Predict.**" in cell.source:
            assert "<details><summary>Answer</summary>\n\n" in cell.source
            predicted = True
        elif cell.cell_type == "code" and opens_explorer(cell.source):
            assert predicted, cell.source
            predicted = False


@every
def test_exercises(path):
    notebook = read_notebook(path)
    tasks = exercises(notebook)
    headings = re.findall(r"^### .* \((\d+) points?\)$", "\n".join(texts(path, "markdown")), re.M)
    assert [task.points for task in tasks] == list(map(float, headings))
    for task in tasks:
        if not task.written:
            answer = notebook.cells[task.cell - 1]
            assert answer.metadata.nbgrader.solution
            assert answer.metadata.jupyter.source_hidden
            assert notebook.cells[task.cell].metadata.nbgrader.grade_id == task.name
    if path.stem != "00_start_here":
        assert sum(not task.written for task in tasks) >= 3
        assert any(task.name.endswith("_bug") for task in tasks)
        assert any(task.written for task in tasks)
        assert sum("**Predict.**" in text for text in texts(path, "markdown")) >= 2


@every
def test_display_math_stands_on_lines_of_its_own(path):
    for text in texts(path, "markdown"):
        assert all(line == "$$" for line in text.splitlines() if "$$" in line), text
        assert text.count("$") % 2 == 0, text


@every
def test_links(path):
    for link in re.findall(r"\]\((?!http)([^)#\s]+\.\w+)", "\n".join(texts(path, "markdown"))):
        assert (path.parent / link).exists(), link


def test_the_course_uses_every_exercise_and_explorer():
    tasks = [task for path in lectures() for task in exercises(read_notebook(path))]
    assert sorted(task.name for task in tasks if not task.written) == sorted(EXERCISES)
    code = "\n".join(text for path in lectures() for text in texts(path, "code"))
    assert [name for name in EXPLORERS if f"explore.{name}(" not in code] == []


def test_the_opening_table_lists_every_lecture():
    first, *rest = lectures()
    table = re.findall(r"^\|.*\]\((.*?)\)", "\n".join(texts(first, "markdown")), re.M)
    assert table == [path.name for path in rest]
