import re
import subprocess
import sys

import nbformat
import pytest

from lecturekit.classroom.assignment import exercises
from lecturekit.classroom.command import main
from lecturekit.classroom.course import course_place, find_lecture, glossary, lectures, projects
from lecturekit.classroom.homework import template
from lecturekit.classroom.notebooks import read_notebook
from lecturekit.classroom.refresh import execute
from tests.classroom.notebooks import quiz, save
from tests.needs import sweep

every = pytest.mark.parametrize("path", lectures() + projects(), ids=lambda path: path.stem)


@every
def test_templates_hold_no_solution(path, tmp_path):
    assert main(["homework", str(tmp_path), path.stem]) == 0
    lecture, made = read_notebook(path), read_notebook(tmp_path / course_place(path))
    nbformat.validate(made)
    for old, new in zip(lecture.cells, made.cells, strict=False):
        assert not new.get("outputs")
        if old.metadata.get("nbgrader", {}).get("solution"):
            assert not new.metadata.get("jupyter", {}).get("source_hidden")
            assert new.source.endswith(("raise NotImplementedError()", " HERE"))
            assert "SOLUTION" not in new.source
    total = sum(task.points for task in exercises(lecture))
    assert any(f"| Total | | {total:g} |" in cell.source for cell in made.cells)


@sweep(lectures() + projects())
def test_untouched_templates_run_and_name_the_open_exercises(path, tmp_path, monkeypatch):
    monkeypatch.delenv("LECTUREKIT_STRICT")
    lecture = read_notebook(path)
    # nbval runs the lecture itself, so here it is left out where that is possible.
    notebook = template(lecture, exercises_only=path.stem != "05_rejection")
    execute(notebook, tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert "stderr" not in [output.get("name") for output in outputs]
    said = "".join(output.get("text", "") for output in outputs)
    for task in exercises(lecture):
        assert task.written or f"{task.name}: still open" in said
    assert re.search(r"^0 of \d checked parts passed", said, re.M)


def test_nbconvert_makes_a_python_script_of_a_template(tmp_path):
    assert main(["homework", str(tmp_path), "0"]) == 0
    command = [sys.executable, "-m", "nbconvert", "--to", "script", "00_start_here.ipynb"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert "import lecturekit as lk" in (tmp_path / "00_start_here.py").read_text("utf-8")


def test_exercises_only():
    sources = [cell.source for cell in template(quiz(), exercises_only=True).cells]
    assert sources[0] == "# Quiz"
    assert sources[1].startswith("import")
    assert sources[2].startswith("## Exercises")
    assert "secret" not in "".join(sources)


def test_work_is_never_overwritten(tmp_path, capsys):
    (tmp_path / "05_rejection.ipynb").write_text("my work")
    assert main(["homework", str(tmp_path)]) == 0
    assert (tmp_path / "05_rejection.ipynb").read_text() == "my work"
    assert len(list(tmp_path.rglob("*.ipynb"))) == len([*lectures(), *projects(), glossary()])
    assert "kept" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("### END SOLUTION", ""),
        ("### BEGIN SOLUTION", ""),
        ("### END", "### BEGIN"),
        ("### BEGIN SOLUTION", "## begin solution"),
        ("\n    ### BEGIN", "  ### BEGIN"),
    ],
)
def test_malformed_marks_stop_it_and_name_the_cell(tmp_path, capsys, old, new):
    notebook = quiz()
    notebook.cells[8].source = notebook.cells[8].source.replace(old, new)
    path = save(notebook, tmp_path / "quiz.ipynb")
    assert main(["homework", str(tmp_path / "out"), "5", str(path)]) == 1
    assert "quiz.ipynb: cell 9 " in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_naming_a_lecture(tmp_path, capsys):
    names = ["5", "05", "rejection", "05_rejection", "05_rejection.ipynb"]
    assert {find_lecture(name).name for name in names} == {"05_rejection.ipynb"}
    assert {find_lecture(name).stem for name in ("p5", "p05", "linkage")} == {"p05_linkage"}
    assert find_lecture("10").stem == "10_gradient_descent"
    assert main(["homework", str(tmp_path), "99"]) == 1
    assert "05_rejection" in capsys.readouterr().err


def test_init_lays_out_the_course_and_keeps_what_is_there(tmp_path):
    mine = save(b"my version", tmp_path / "notebooks" / "05_rejection.ipynb")
    assert main(["init", str(tmp_path)]) == 0
    assert mine.read_bytes() == b"my version"
    assert len(list(tmp_path.rglob("*.ipynb"))) == 2 * len([*lectures(), *projects(), glossary()])
