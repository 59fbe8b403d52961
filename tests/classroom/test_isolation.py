"""Students' code under `--sandbox`, and in the Gradescope autograder."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import pytest

import lecturekit as lk
from lecturekit.classroom.command import main
from lecturekit.classroom.course import find_lecture
from lecturekit.classroom.grading.running import gradescope as autograder
from lecturekit.classroom.homework import template
from lecturekit.classroom.notebooks import read_notebook
from tests.classroom.notebooks import answered, grade, quiz, save
from tests.classroom.test_grade import FULL_MARKS, OTHERS
from tests.needs import need


def succeeding(attempt):
    """Return a notebook whose `square` is right only if this code runs without an error."""
    return answered(square=f"import os, socket\ndef square(x):\n    {attempt}\n    return x * x")


@pytest.fixture
def bubblewrap():
    need(shutil.which("bwrap"), "bubblewrap is not installed")


def test_the_sandbox_hides_files_secrets_and_the_network(bubblewrap, tmp_path, monkeypatch):
    monkeypatch.setenv("TEACHER_S_TOKEN", "secret")
    lecture, data = save(quiz(), tmp_path / "quiz.ipynb"), save(b"3", tmp_path / "data.txt")
    with socket.create_server(("127.0.0.1", 0), backlog=50) as server:
        attempts = {
            "lecture": f"open({str(lecture)!r}).close()",
            "course": f"open({str(find_lecture('5'))!r}).close()",
            "classmate": f"open({str(tmp_path / 'in' / 'lecture.ipynb')!r}).close()",
            "writes": f"open({str(tmp_path / 'written')!r}, 'w').close()",
            "variable": "os.environ['TEACHER_S_TOKEN']",
            "network": f"socket.create_connection({server.getsockname()}, 5).close()",
            "scratch": "open('mine', 'w').write(open('data.txt').read())",
        }
        for name, attempt in attempts.items():
            save(succeeding(attempt), tmp_path / "in" / f"{name}.ipynb")
        for flags, allowed in (([], ["scratch"]), (["--no-sandbox"], sorted(attempts))):
            out = tmp_path / f"out{len(flags)}"
            rows = grade(lecture, tmp_path / "in", out, *flags, "--files", str(data))
            assert [name for name, row in rows.items() if row["square"] == "2"] == allowed
            assert {row["stretch"] for row in rows.values()} == {"3"}
            assert (tmp_path / "written").exists() == bool(flags)


def test_without_the_sandbox_the_marks_are_the_same(tmp_path):
    cases = {name: OTHERS[name] for name in ("loop", "stubborn", "slow_answer", "biased", "dies")}
    cases |= {name: (FULL_MARKS[name], "graded", "5") for name in ("colab", "shell", "raises")}
    for name, (notebook, *_) in cases.items():
        save(notebook, tmp_path / "in" / f"{name}.ipynb")
    lecture = save(quiz(), tmp_path / "quiz.ipynb")
    rows = grade(lecture, tmp_path / "in", tmp_path / "out", "--no-sandbox", "--timeout", "4")
    seen = {name: (row["status"], row["total"]) for name, row in rows.items()}
    assert seen == {name: case[1:] for name, case in cases.items()}
    assert "<img" in (tmp_path / "out/feedback/biased.html").read_text("utf-8")
    assert "could not be stopped" not in (tmp_path / "out/feedback/loop.html").read_text("utf-8")


def test_without_the_sandbox_students_still_never_meet(tmp_path):
    folders = "os.path.expanduser('~'), tempfile.gettempdir()"
    cache = f"[open(f'{{folder}}/kept{{i}}', 'x') for i, folder in enumerate([{folders}])]"
    for name in ("ann", "bob"):
        notebook = answered(
            before=[f"import os, tempfile\nkept = {cache}"],
            square="square = lambda x: x ** len(kept)",
        )
        save(notebook, tmp_path / "in" / f"{name}.ipynb")
    rows = grade(
        save(quiz(), tmp_path / "quiz.ipynb"), tmp_path / "in", tmp_path / "out", "--no-sandbox"
    )
    assert [row["total"] for row in rows.values()] == ["5", "5"]


@pytest.mark.parametrize("flags", [[], ["--sandbox"]])
def test_without_bubblewrap_nothing_is_graded(tmp_path, monkeypatch, capsys, flags):
    monkeypatch.setenv("PATH", str(tmp_path))
    pile = save(answered(), tmp_path / "ann.ipynb")
    assert main(["grade", "5", str(pile), *flags, "--out", str(tmp_path / "out")]) == 1
    assert re.search("apt install bubblewrap.*--no-sandbox", capsys.readouterr().err)
    assert not (tmp_path / "out").exists()


@pytest.fixture(scope="module")
def gradescope():
    """Build the autograder of project 5, in a mount namespace that has Gradescope's layout."""
    need(sys.platform == "linux" and os.geteuid() == 0, "Gradescope's scripts run as root")
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        assert main(["autograder", "p5", str(root / "p5.zip")]) == 0
        with zipfile.ZipFile(root / "p5.zip") as archive:
            archive.extractall(root / "autograder" / "source")
            assert archive.getinfo("run_autograder").external_attr >> 16 & 0o111
        shutil.copytree("/etc", root / "etc", symlinks=True)  # setup.sh adds a user
        for folder in ("opt", "autograder/results", "autograder/submission"):
            (root / folder).mkdir()
        inside(root, "/autograder/source/setup.sh")
        yield root


def inside(root, script):
    mounts = ["--dev-bind", "/dev", "/dev", "--proc", "/proc", "--perms", "1777", "--tmpfs", "/tmp"]
    for folder in ("usr", "bin", "sbin", "lib", "lib64"):
        mounts += ["--ro-bind-try", f"/{folder}", f"/{folder}"]
    for folder in ("autograder", "etc", "opt"):
        mounts += ["--bind", str(root / folder), f"/{folder}"]
    # The Python of the tests may be one that only root can read, so Debian's own is used.
    env = os.environ | {"PATH": "/usr/bin:/usr/sbin:/bin", "HOME": "/tmp"}
    env = {name: value for name, value in env.items() if not name.startswith(("VIRTUAL", "PYTHON"))}
    done = subprocess.run(["bwrap", *mounts, "bash", script], env=env, capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr


def project(**bodies):
    """Fill in project 5 with its solutions, each after any line that is given for its function."""
    lecture = read_notebook(find_lecture("p5"))
    notebook = template(lecture)
    for solved, cell in zip(lecture.cells, notebook.cells, strict=True):
        if solved.source.startswith("def "):
            line = bodies.get(solved.source[4:].partition("(")[0], "pass")
            cell.source = solved.source.replace("### BEGIN SOLUTION", line).replace("### END", "#")
        cell.source = cell.source.replace("YOUR ANSWER HERE", "So $r<1$, <script>I</script> think.")
    return notebook


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("bodies", "score", "words"),
    [
        ({}, 11, "&lt;script&gt;I"),
        ({"log_constant": "return 0"}, 7, "was expected"),
        ({"sample": "while True: pass"}, 6, "Too slow to judge"),
        ({"log_constant": "np.ones(4 * 10**7)"}, 11, "Passed"),
        ({"sample": "np.ones(10**8)"}, 6, "MemoryError"),
        ({"sample": "open('/autograder/source/lecture.ipynb')"}, 6, "PermissionError"),
        ({"sample": "open('/autograder/results/results.json', 'w')"}, 6, "PermissionError"),
        (None, 0, "Nothing was handed in"),
    ],
)
def test_the_autograder(gradescope, bodies, score, words):
    submission = gradescope / "autograder" / "submission" / "my work.ipynb"
    submission.unlink(missing_ok=True)
    if bodies is not None:
        save(project(**bodies), submission)
    inside(gradescope, "/autograder/source/run_autograder")
    text = (gradescope / "autograder" / "results" / "results.json").read_text()
    results = json.loads(text)
    assert results["score"] == score
    assert words in text
    assert "Marking" not in text
    assert "<script>" not in text
    if bodies is not None:
        assert [test.get("max_score") for test in results["tests"]] == [None, 2, 4, 5, None, None]


def test_the_autograder_shows_students_no_fresh_inputs(tmp_path, monkeypatch):
    lecture, seen = quiz(), []
    cases = "judge.cases([3], lambda case: case.number(1, 9))"
    check = f'lk.check("square", square, lambda judge: [judge.value(x * x, x) for x in {cases}])'
    lecture.cells[9].source = check
    exec(check, {"lk": lk, "square": lambda x: seen.append(x) or x * x})
    table = answered(square=f"def square(x):\n    return x * x * (x in {seen})")
    save(table, tmp_path / "submission" / "mine.ipynb")
    assert main(["autograder", str(save(lecture, tmp_path / "a.ipynb")), f"{tmp_path}/a.zip"]) == 0
    shutil.unpack_archive(tmp_path / "a.zip", tmp_path / "source")
    monkeypatch.setitem(autograder._LIMITS, "user", "")  # only root can become another
    autograder.run_autograder(tmp_path)
    results = json.loads((tmp_path / "results" / "results.json").read_text())
    assert (results["score"], results["output"]) == (5, "")
