"""The command on machines unlike this one."""

import os
import subprocess
import sys

from nbformat.v4 import new_code_cell, new_notebook
from packaging.version import Version

import lecturekit
from tests.classroom.notebooks import answered, quiz, save, usual_flags
from tests.classroom.test_submissions import zipped
from tests.needs import ASCII_LOCALE


def run(*args, **options):
    done = subprocess.run([sys.executable, *map(str, args)], capture_output=True, **options)
    assert done.returncode == 0, done.stderr
    return done


def test_help_imports_nothing_heavy():
    loaded = run("-X", "importtime", "-m", "lecturekit", "--help").stderr
    assert [name for name in (b"numpy", b"scipy", b"nbformat", b"IPython") if name in loaded] == []


def test_a_name_that_redirected_output_cannot_hold(tmp_path):
    pile = zipped(tmp_path, {"ann.ipynb": answered(), "Łukasz.pdf": ""})
    command = "grade", save(quiz(), tmp_path / "q.ipynb"), pile, "--out", tmp_path / "o"
    narrow = ASCII_LOCALE | {"PYTHONIOENCODING": "cp1252"}
    done = run("-m", "lecturekit", *command, *usual_flags(), env=os.environ | narrow)
    assert b"ukasz: no notebook" in done.stdout


def test_refresh_is_quiet_over_tcp(tmp_path):
    (long := tmp_path / ("x" * 90)).mkdir()  # too long for a socket, so TCP is used, as on Windows
    path = save(new_notebook(cells=[new_code_cell("1")]), tmp_path / "one.ipynb")
    assert (
        run("-m", "lecturekit", "refresh", path, env=os.environ | {"TMPDIR": str(long)}).stderr
        == b""
    )


def test_the_version_has_risen_since_the_last_release():
    assert run("-m", "lecturekit", "--version").stdout.decode().split()[1] == lecturekit.__version__
    assert Version(lecturekit.__version__) > Version("0.1.0")
