"""What every committed lecture must have. nbval runs them; these tests read them."""

import inspect
import json
import re
from operator import attrgetter
from pathlib import Path

import nbformat
import pytest

import lecturekit as lk
from lecturekit.classroom.assignment import POINTS, exercises
from lecturekit.classroom.course import glossary, lectures, projects
from lecturekit.classroom.homework import points_table, summary_source, template
from lecturekit.classroom.notebooks import read_notebook
from lecturekit.exercises.judging.catalogue import course_exercises
from tests.driving import EXPLORERS

every = pytest.mark.parametrize(
    "path", [*lectures(), *projects(), glossary()], ids=lambda path: path.stem
)
each_lecture = pytest.mark.parametrize("path", lectures()[1:], ids=lambda path: path.stem)
each_project = pytest.mark.parametrize("path", projects(), ids=lambda path: path.stem)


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
        assert cell.metadata.slideshow.slide_type in ("slide", "subslide", "skip", "")
        if cell.cell_type == "code":
            assert cell.execution_count
            most = 22 if path in lectures() else 45
            assert len(cell.source.splitlines()) <= most, "a cell must fit on the screen"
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
    if path in lectures()[1:]:
        assert sum(not task.written for task in tasks) >= 3
        assert any(task.name.endswith("_bug") for task in tasks)
        assert any(task.written for task in tasks)
        assert sum("**Predict.**" in text for text in texts(path, "markdown")) >= 2


@every
def test_display_math_stands_on_lines_of_its_own(path):
    for text in texts(path, "markdown"):
        assert all(line == "$$" for line in text.splitlines() if "$$" in line), text
        assert text.count("$") % 2 == 0, text
        # KaTeX, in VS Code and Colab, leaves $i$th as it is.
        formulas = re.finditer(r"(?<!\$)\$(?!\$)[^$]+\$(?!\$)", text)
        assert [f[0] for f in formulas if text[f.end() : f.end() + 1].isalnum()] == []


@every
def test_links(path):
    for link in re.findall(r"\]\((?!http)([^)#\s]+\.\w+)", "\n".join(texts(path, "markdown"))):
        assert (path.parent / link).exists(), link


def test_the_course_uses_every_exercise_and_explorer():
    tasks = [task for path in lectures() + projects() for task in exercises(read_notebook(path))]
    assert sorted(task.name for task in tasks if not task.written) == sorted(course_exercises())
    code = "\n".join(text for path in lectures() for text in texts(path, "code"))
    assert [name for name in EXPLORERS if f"explore.{name}(" not in code] == []


def test_the_opening_table_lists_every_lecture():
    first, *rest = lectures()
    table = re.findall(r"^\|.*\]\((.*?)\)", "\n".join(texts(first, "markdown")), re.M)
    assert table == [path.name for path in rest]


@each_lecture
def test_the_main_path_fits_a_class_and_the_rest_is_outside_the_show(path):
    cells = read_notebook(path).cells
    recap, further, tasks = (
        next(i for i, cell in enumerate(cells) if cell.source.startswith(f"## {heading}\n"))
        for heading in ("Recap", "Going further", "Exercises")
    )
    kinds = [cell.metadata.slideshow.slide_type for cell in cells]
    assert recap < further < tasks
    assert 28 <= sum(kind in ("slide", "subslide") for kind in kinds[:further]) <= 38
    assert set(kinds[further:tasks]) == {"skip"}


@each_lecture
def test_cells_that_only_draw_are_folded(path):
    for cell in read_notebook(path).cells:
        if cell.cell_type == "code" and "explore.picture(" in cell.source:
            assert cell.metadata.get("jupyter", {}).get("source_hidden"), cell.source


@each_lecture
def test_a_lecture_names_its_project_and_what_to_read(path):
    text = "\n".join(texts(path, "markdown"))
    assert re.search(rf"\]\(projects/p{path.name[:2]}_\w+\.ipynb\)", text)
    names = re.findall(r"`lk\.([\w.]+)\?\?`", text.partition("## In practice")[2])
    assert names
    for name in names:
        assert "core" in Path(inspect.getfile(attrgetter(name)(lk))).parts


@each_project
def test_the_shape_of_a_project(path):
    notebook = read_notebook(path)
    tasks, opening = exercises(notebook), notebook.cells[0].source
    assert "**Hand in**" in opening
    assert "hours" in opening
    assert points_table(tasks) in opening
    assert notebook.cells[-1].source == summary_source(tasks)
    assert sum(task.points for task in tasks) == 20
    assert 3 <= sum(not task.written for task in tasks) <= 4
    by_hand = [notebook.cells[task.cell] for task in tasks if task.written]
    assert sorted(cell.cell_type for cell in by_hand)[:3] == ["code", "markdown", "markdown"]
    assert all("Marking" in cell.source for cell in by_hand)


@each_lecture
def test_problems_on_paper_keep_their_solutions_and_carry_no_points(path):
    for_students = template(read_notebook(path)).cells
    problems = [cell for cell in for_students if cell.source.startswith("### Problem ")]
    assert len(problems) >= 3
    for cell in problems:
        assert "<details><summary>Worked solution</summary>\n\n" in cell.source
        assert "nbgrader" not in cell.metadata
        assert not POINTS.search(cell.source)
    assert any("(glossary.ipynb)" in text for text in texts(path, "markdown"))


def test_the_glossary_links_to_headings_in_every_lecture():
    links = re.findall(
        r"\]\(([^)#]+)#?((?:[^()]|\(.*?\))*)\)", "\n".join(texts(glossary(), "markdown"))
    )
    assert {file for file, _ in links} >= {path.name for path in lectures()[1:]}
    for file, anchor in set(links):
        text = "\n".join(texts(glossary().parent / file, "markdown"))
        headings = [heading.replace(" ", "-") for heading in re.findall(r"(?m)^#+ (.*)", text)]
        # JupyterLab finds no heading whose brackets or question mark are encoded.
        assert anchor in ["", *headings], (file, anchor)
