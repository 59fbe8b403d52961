import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

from lecturekit.classroom.errors import CourseError
from lecturekit.classroom.notebooks import read_notebook
from lecturekit.classroom.refresh import execute, refresh
from lecturekit.server import WIDGET
from tests.classroom.notebooks import save


def test_pictures_come_back_and_a_second_refresh_changes_nothing(tmp_path):
    cell = new_code_cell("import lecturekit as lk\nlk.explore.rejection_box()")
    notebook = new_notebook(cells=[cell])
    execute(notebook, tmp_path)
    assert {WIDGET, "image/png", "text/plain"} == cell.outputs[0].data.keys()
    path = save(notebook, tmp_path / "saved.ipynb")
    assert refresh(path, run=False)
    assert {"image/png", "text/plain"} == read_notebook(path).cells[0].outputs[0].data.keys()
    refresh(path)
    assert not refresh(path)


def test_a_notebook_that_fails_is_left_alone(tmp_path):
    path = save(new_notebook(cells=[new_code_cell("1 / 0")]), tmp_path / "broken.ipynb")
    before = path.read_bytes()
    with pytest.raises(CourseError, match="--no-run"):
        refresh(path)
    assert path.read_bytes() == before


def test_what_is_stored_does_not_depend_on_the_load_or_the_editor(tmp_path):
    cell = new_code_cell(
        "1", outputs=[new_output("stream", text="\r[progress] Checking: call 9\n")]
    )
    cell.metadata.jupyter = {"source_hidden": True}
    refresh(path := save(new_notebook(cells=[cell]), tmp_path / "a.ipynb"), run=False)
    (cell,) = read_notebook(path).cells
    assert (cell.outputs, cell.metadata.cellView) == ([], "form")


def test_a_notebook_with_interact(tmp_path):
    source = "import ipywidgets\nipywidgets.interact(lambda x: print(x), x=1);"
    cells = [new_code_cell(source) for _ in range(200)]  # enough to meet a race between messages
    assert refresh(path := save(new_notebook(cells=cells), tmp_path / "a.ipynb"))
    assert "widgets" not in read_notebook(path).metadata
