"""Each way to install the committed course, in an empty environment outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from lecturekit.classroom.course import lectures, projects
from tests import lab
from tests.needs import need

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(autouse=True)
def slow_and_online(monkeypatch):
    need(os.environ.get("LECTUREKIT_TEST_ALL"), "installs packages: set LECTUREKIT_TEST_ALL=1")
    monkeypatch.delenv("PYTHONPATH", raising=False)


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_install_init_and_run(route, tmp_path):
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    source = f"git+{ROOT.as_uri()}"
    if route == "wheel":
        run(scripts / "pip", "wheel", "--no-deps", ROOT, cwd=tmp_path)
        (source,) = tmp_path.glob("*.whl")
    run(scripts / "pip", "install", "-c", ROOT / "requirements.txt", source, cwd=tmp_path)

    run(scripts / "lecturekit", "init", "mon cours é", cwd=tmp_path)
    course = tmp_path / "mon cours é"
    for folder in ("notebooks", "homework"):
        found = sorted(p.name for p in (course / folder).rglob("*.ipynb"))
        assert found == [p.name for p in lectures() + projects()]
    with_data = "notebooks/11_logistic_regression.ipynb"
    run(scripts / "lecturekit", "refresh", with_data, cwd=course)


def test_start_py_in_a_fresh_clone(chromium, tmp_path):
    clone = tmp_path / "mon cours é"
    run("git", "clone", "--quiet", ROOT, clone, cwd=tmp_path)
    start = (sys.executable, clone / "start.py")
    with lab.server(tmp_path, tmp_path / "first", start) as (address, token):
        page = chromium.new_page()
        page.goto(f"{address}/?token={token}")
        expect(page.locator(".jp-RenderedMarkdown h1")).to_contain_text("Start here")
        expect(page.locator(".jp-RenderedImage img")).to_be_attached()
        page.close()
        with lab.notebook(chromium, (address, token), "homework/00_start_here.ipynb") as page:
            lab.run_all(page)
            expect(page.get_by_text("uniform_between: still open")).to_be_attached()
            lab.drag(page, page.locator(".lecturekit"))
    assert run("git", "status", "--porcelain", cwd=clone) == ""

    work = clone / "homework" / "05_rejection.ipynb"
    work.write_text("my work")
    assert "Installing" not in run(*start, "--version", cwd=tmp_path)
    assert work.read_text() == "my work"
