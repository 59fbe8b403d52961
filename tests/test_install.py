"""Each way to install the committed course, in an empty environment outside the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

from lecturekit.classroom.command import main
from lecturekit.classroom.course import glossary, lectures, projects
from lecturekit.classroom.notebooks import read_notebook
from tests import lab, slides
from tests.classroom.notebooks import answered, quiz, read_grades, save
from tests.classroom.test_edition import leaks
from tests.needs import ASCII_LOCALE

ROOT = Path(__file__).resolve().parents[1]
pytestmark = pytest.mark.exhaustive  # they are slow, and need the network


@pytest.fixture(autouse=True)
def no_other_copy(monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("PIP_COMPILE", "0")  # it would compile thousands of files that never run


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_install_init_and_run(chromium, tmp_path):
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    # Both routes build the same wheel, so it is enough to install one of them.
    built = []
    for route, source in (("folder", ROOT), ("git", f"git+{ROOT.as_uri()}")):
        run(scripts / "pip", "wheel", "--no-deps", "--wheel-dir", route, source, cwd=tmp_path)
        (wheel,) = tmp_path.glob(f"{route}/*.whl")
        with zipfile.ZipFile(wheel) as archive:
            built.append(sorted(archive.namelist()))
    assert built[0] == built[1]
    run(scripts / "pip", "install", "-c", ROOT / "requirements.txt", wheel, cwd=tmp_path)

    run(scripts / "lecturekit", "init", "mon cours é", cwd=tmp_path)
    course = tmp_path / "mon cours é"
    for folder in ("notebooks", "homework"):
        found = sorted(p.name for p in (course / folder).rglob("*.ipynb"))
        assert found == [p.name for p in [*lectures(), glossary(), *projects()]]
    assert list((tmp_path / "env").glob("etc/jupyter/jupyter_server_config.d/lecturekit.json"))
    with_data = "notebooks/11_logistic_regression.ipynb"
    run(scripts / "lecturekit", "refresh", with_data, cwd=course)
    with (
        lab.server(course, tmp_path / "jupyter", [scripts / "jupyter-lab"]) as server,
        lab.notebook(chromium, server, "notebooks/00_start_here.ipynb") as page,
    ):
        slides.present(page, read_notebook(lectures()[0]))

    run(scripts / "lecturekit", "release", "edition", "5", "p5", cwd=tmp_path)
    assert leaks(tmp_path / "edition") == []
    assert (tmp_path / "edition" / "start.py").read_bytes() == (ROOT / "start.py").read_bytes()
    # The sandbox hides the solved notebooks that are installed with the package.
    peek = (
        "import os\nfolder = os.path.join(lk.__path__[0], 'notebooks')\n"
        "square = lambda x: x * x + len(os.listdir(folder))"
    )
    paths = save(quiz(), tmp_path / "quiz.ipynb"), save(answered(square=peek), tmp_path / "a.ipynb")
    run(scripts / "lecturekit", "grade", *paths, "--sandbox", "--out", "marks", cwd=tmp_path)
    assert read_grades(tmp_path / "marks")["a"]["total"] == "5"


def start_and_try(chromium, tmp_path, folder, notebook):
    """Run a folder's start.py and use its first lecture. Return the command."""
    start = (sys.executable, folder / "start.py")
    with lab.server(tmp_path, tmp_path / "first", start) as (address, token):
        page = chromium.new_page()
        page.goto(f"{address}/?token={token}")
        expect(page.locator(".jp-RenderedMarkdown h1")).to_contain_text("Start here")
        expect(page.locator(".jp-RenderedImage img")).to_be_attached()
        page.close()
        with lab.notebook(chromium, (address, token), notebook) as page:
            lab.run_all(page)
            expect(page.get_by_text("uniform_between: still open")).to_be_attached()
            lab.drag(page, page.locator(".lecturekit"))
            page.locator(".jp-RenderedMarkdown h1").click()
            slides.present(page, read_notebook(folder / "homework" / "00_start_here.ipynb"))
    return start


def test_a_student_starts_and_updates_the_edition(chromium, tmp_path):
    edition = tmp_path / "mon cours é"
    assert main(["release", str(edition), "5"]) == 0
    start = start_and_try(chromium, tmp_path, edition, "00_start_here.ipynb")
    (installed,) = edition.glob(".venv/**/site-packages/lecturekit")
    assert leaks(installed) == []
    assert list(edition.glob(".venv/**/jupyter_server_config.d/lecturekit.json"))

    assert main(["release", str(edition), "p5"]) == 0
    said = run(*start, "--version", cwd=tmp_path)
    assert "New: homework/projects/p05_linkage.ipynb" in said
    assert "Installing" not in said

    (wheel,) = edition.glob("*.whl")  # a corrected package, under the same version
    with zipfile.ZipFile(wheel, "a") as archive:
        archive.writestr("lecturekit/corrected.txt", "")
    run(*start, "--version", cwd=tmp_path)
    assert (installed / "corrected.txt").exists()


def test_start_py_in_a_fresh_clone(chromium, tmp_path, monkeypatch):
    clone = tmp_path / "mon cours é"
    run("git", "clone", "--quiet", ROOT, clone, cwd=tmp_path)
    start = start_and_try(chromium, tmp_path, clone, "homework/00_start_here.ipynb")
    assert list(clone.glob(".venv/*/*/site-packages/*lecturekit*.pth")) == []
    assert run("git", "status", "--porcelain", cwd=clone) == ""

    work = clone / "homework" / "05_rejection.ipynb"
    work.write_text("my work")
    assert "Installing" not in run(*start, "--version", cwd=tmp_path)
    assert work.read_text() == "my work"

    for name, value in ASCII_LOCALE.items():
        monkeypatch.setenv(name, value)
    (python,) = [*clone.glob(".venv/bin/python"), *clone.glob(".venv/Scripts/python.exe")]
    assert (
        run(
            python,
            "-c",
            "import lecturekit as lk; print(lk.estimate_mean([1, 3]).value)",
            cwd=tmp_path,
        )
        == "2.0\n"
    )


def test_start_py_makes_a_new_venv_after_python_was_upgraded(tmp_path):
    (tmp_path / "pins").write_text("wheel.whl")
    (tmp_path / "wheel.whl").touch()
    script = (ROOT / "start.py").read_text("utf-8").partition("def main(")[0]
    script += (
        "real = step\nstep = lambda what, *c: real(what, *c) if 'venv' in c else print(what)\n"
    )
    (tmp_path / "start.py").write_text(script + "set_up('pins')", "utf-8")
    assert "Installing" in run(sys.executable, "start.py", cwd=tmp_path)
    assert run(sys.executable, "start.py", cwd=tmp_path) == ""
    # The new Python looks for the packages in a folder that is named after its own version.
    (packages,) = tmp_path.glob(".venv/[lL]ib/**/site-packages")
    packages.rename(packages.with_name("of-the-old-python"))
    said = run(sys.executable, "start.py", cwd=tmp_path)
    assert "Making .venv" in said
    assert "Installing packages" in said


def test_under_colab_s_versions(tmp_path, monkeypatch):
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    python = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin") / "python"
    colab = ["ipywidgets==7.7.1", "anywidget==0.9.21", "ipykernel==6.17.1", "ipython==7.34.0"]
    colab += ["jupyter-client==7.4.9"]
    run(python, "-m", "pip", "install", *colab, "numpy==2.0.2", "scipy", "matplotlib", cwd=tmp_path)
    run(python, "-m", "pip", "install", "--no-deps", ROOT, cwd=tmp_path)
    script = """
import nbclient, nbformat, sys
notebook = nbformat.read(sys.argv[1], 4)
move = "e = explore.rejection_envelope(); old = e.image.value; e.set(M=3); e.image.value != old"
notebook.cells.append(nbformat.v4.new_code_cell(move))
nbclient.execute(notebook)
print(notebook.cells[-1].outputs[0].data["text/plain"], "widget-view" in str(notebook.cells))
"""
    monkeypatch.setenv("PATH", f"{python.parent}{os.pathsep}{os.environ['PATH']}")
    said = run(python, "-c", script, ROOT / "notebooks" / "05_rejection.ipynb", cwd=tmp_path)
    assert said == "True True\n"
