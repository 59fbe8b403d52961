"""Set the course up in .venv, and open it.

python start.py [JupyterLab's arguments]    open the course
python start.py test [pytest's arguments]   run the tests
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(BIN / ("python.exe" if os.name == "nt" else "python"))


def step(what: str, *command: str) -> None:
    print(f"{what} ...", flush=True)
    if subprocess.call(command, cwd=ROOT):
        sys.exit(f"{what} failed: see the message above, and docs/troubleshooting.md.")


def set_up(pins: str) -> None:
    """Install the pinned packages, unless these very pins are installed in this very folder."""
    home, stamp = VENV / "home.stamp", VENV / f"{pins}.stamp"
    # A virtual environment does not survive being moved or copied, or losing its Python.
    if not (Path(PYTHON).exists() and home.exists() and home.read_bytes() == os.fsencode(ROOT)):
        clear = ["--clear"] if home.exists() else []  # never empty a .venv that the user made
        step("Making .venv", sys.executable, "-m", "venv", *clear, str(VENV))
        home.write_bytes(os.fsencode(ROOT))
    wanted = hashlib.sha256((ROOT / pins).read_bytes() + (ROOT / "pyproject.toml").read_bytes())
    if not stamp.exists() or stamp.read_text() != wanted.hexdigest():
        pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        step("Installing packages (a few minutes, once)", *pip, "-r", pins, "-e", ".")
        stamp.write_text(wanted.hexdigest())


def main(args: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (any Python may be asked to run this file)
        sys.exit(f"lecturekit needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if args[:1] == ["test"]:
        set_up("requirements-dev.txt")
        command = ["pytest", "-n", "auto", "--maxprocesses", "4", *args[1:]]
    else:
        set_up("requirements.txt")
        course = ROOT / "notebooks"
        found = [*course.glob("[0-9][0-9]_*.ipynb"), *course.glob("projects/p[0-9][0-9]_*.ipynb")]
        places = [path.relative_to(course) for path in found]
        if new := sorted(p.name for p in places if not (ROOT / "homework" / p).exists()):
            step("Writing homework/", PYTHON, "-m", "lecturekit", "homework", "homework", *new)
        # Not a file argument, which would make notebooks/ the root and hide homework/.
        first = "--LabApp.default_url=/lab/tree/notebooks/00_start_here.ipynb"
        command = ["jupyterlab", *([] if "default_url" in " ".join(args) else [first]), *args]

    # With .venv first on the path, `lecturekit` works in JupyterLab's terminal.
    os.environ["PATH"] = f"{BIN}{os.pathsep}{os.environ.get('PATH', '')}"
    os.chdir(ROOT)
    if os.name != "nt":
        os.execv(PYTHON, [PYTHON, "-m", *command])
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the child
    return subprocess.call([PYTHON, "-m", *command])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
