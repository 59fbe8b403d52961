"""The command on machines unlike this one."""

import os
import subprocess
import sys

from nbformat.v4 import new_code_cell, new_notebook

from tests.classroom.notebooks import answered, quiz, save


def run(*args, **options):
    done = subprocess.run([sys.executable, *map(str, args)], capture_output=True, **options)
    assert done.returncode == 0, done.stderr
    return done


def test_help_imports_nothing_heavy():
    loaded = run("-X", "importtime", "-m", "lecturekit", "--help").stderr
    assert [name for name in (b"numpy", b"scipy", b"nbformat", b"IPython") if name in loaded] == []


def test_a_name_that_redirected_output_cannot_hold(tmp_path):
    save(answered(), tmp_path / "in" / "ann.ipynb")
    save(b"", tmp_path / "in" / "Łukasz.pdf")
    command = "grade", save(quiz(), tmp_path / "q.ipynb"), tmp_path / "in", "--out", tmp_path / "o"
    done = run("-m", "lecturekit", *command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert b"ukasz: no notebook" in done.stdout


def test_refresh_is_quiet_over_tcp(tmp_path):
    (long := tmp_path / ("x" * 90)).mkdir()  # too long for a socket, so TCP is used, as on Windows
    path = save(new_notebook(cells=[new_code_cell("1")]), tmp_path / "one.ipynb")
    assert (
        run("-m", "lecturekit", "refresh", path, env=os.environ | {"TMPDIR": str(long)}).stderr
        == b""
    )
