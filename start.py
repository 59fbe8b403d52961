"""Set the course up in .venv, and open it.

python start.py [JupyterLab's arguments]    open the course
python start.py test [pytest's arguments]   run the tests, in the teacher's clone
"""

import hashlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent
IS_CLONE = (ROOT / "pyproject.toml").exists()  # or else this is the students' edition
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(BIN / ("python.exe" if os.name == "nt" else "python"))
HELP = " See also docs/troubleshooting.md."


def step(what: str, *command: str) -> None:
    """Run a command, and show its latest line with the time so far; or all of them if it fails."""
    print(f"{what} ...", flush=True)
    began, terminal = time.monotonic(), sys.stdout.isatty()
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch, "log")
        with log.open("wb") as file:
            process = subprocess.Popen(command, cwd=ROOT, stdout=file, stderr=file)
        while True:
            try:
                failed = process.wait(1 if terminal else 10)
                break
            except subprocess.TimeoutExpired:
                last = log.read_text("ascii", "ignore").strip().rpartition("\n")[2].strip()
                line = f"{time.monotonic() - began:5.0f} s  {last:66.66}"
                print(line, end="\r" if terminal else "\n", flush=True)
        print(end=f"{'':75}\r" if terminal else "")
        if failed:
            print(log.read_text("ascii", "backslashreplace"))
            sys.exit(f"{what} failed: see the message above.{HELP if IS_CLONE else ''}")


def link_package() -> None:
    """Point .venv at this clone by a package, in place of the .pth file of an editable install.

    Windows reads such a file in the wrong encoding, and macOS skips one that iCloud has hidden.
    """
    source = os.fsencode(ROOT / "lecturekit")  # as bytes, which mean the same in every locale
    for site in {*VENV.glob("lib/python*/site-packages"), *VENV.glob("Lib/site-packages")}:
        for file in site.glob("*lecturekit*.pth"):
            file.unlink()
        (site / "lecturekit").mkdir(exist_ok=True)
        (site / "lecturekit" / "__init__.py").write_text(
            "import os as _os\n"
            f"__path__[:] = [_os.fsdecode({source!r})]\n"
            "__file__ = _os.path.join(__path__[0], '__init__.py')\n"
            "with open(__file__, 'rb') as _file:\n"
            "    exec(compile(_file.read(), __file__, 'exec'))\n"
        )


def set_up(pins: str) -> None:
    """Install the pinned packages, unless these very pins are installed in this very folder."""
    home, stamp = VENV / "home.stamp", VENV / f"{pins}.stamp"
    # A virtual environment does not survive being moved or copied, or losing its Python.
    if not (has_its_python() and home.exists() and home.read_bytes() == os.fsencode(ROOT)):
        clear = ["--clear"] if home.exists() else []  # never empty a .venv that the user made
        step("Making .venv", sys.executable, "-m", "venv", *clear, str(VENV))
        home.write_bytes(os.fsencode(ROOT))
    # In the students' edition, the last of the pins is lecturekit's own wheel.
    wheel = (ROOT / pins).read_text().split()[-1]
    files = [ROOT / pins, ROOT / wheel]
    if IS_CLONE:  # pip copies the slide show into .venv, so a change to it needs a new install
        files[1:] = ROOT / "pyproject.toml", ROOT / "lecturekit" / "__init__.py"
        files += sorted(ROOT.glob("lecturekit/slides/**/*.*"))
    wanted = hashlib.sha256(b"".join(file.read_bytes() for file in files))
    if stamp.exists() and stamp.read_text() == wanted.hexdigest():
        return
    pip = [PYTHON, "-m", "pip", "install", "--disable-pip-version-check"]
    installing = "Installing packages (a few minutes, the first time)"
    if IS_CLONE:
        link_package()  # first too: a .pth file that was left behind can stop Python from starting
        step(installing, *pip, "-r", pins, "-e", ".")
        link_package()
    else:
        # A corrected wheel may have the same version as the one that is installed.
        step("Installing lecturekit", *pip, "--force-reinstall", "--no-deps", wheel)
        step(installing, *pip, "-r", pins)
    stamp.write_text(wanted.hexdigest())


def has_its_python() -> bool:
    """Tell whether .venv's Python runs, and finds its packages. After an upgrade it does not."""
    return (
        Path(PYTHON).exists()
        and subprocess.call([PYTHON, "-c", "import pip"], stderr=subprocess.DEVNULL) == 0
    )


def prepare_homework() -> "list[str]":
    """Put what is new into homework/, and return the arguments with which JupyterLab opens it."""
    if not IS_CLONE:
        if subprocess.call([PYTHON, "-m", "lecturekit", "update"], cwd=ROOT):
            sys.exit(1)
        # With homework/ as its root, JupyterLab does not tempt anybody to work in course/.
        return [
            "--ServerApp.root_dir=homework",
            "--LabApp.default_url=/lab/tree/00_start_here.ipynb",
        ]
    course = ROOT / "notebooks"
    found = [*course.glob("[0-9][0-9]_*.ipynb"), *course.glob("projects/p[0-9][0-9]_*.ipynb")]
    places = [path.relative_to(course) for path in [*found, *course.glob("glossary.ipynb")]]
    if new := sorted(p.name for p in places if not (ROOT / "homework" / p).exists()):
        step("Writing homework/", PYTHON, "-m", "lecturekit", "homework", "homework", *new)
    # Not a file argument, which would make notebooks/ the root and hide homework/.
    return ["--LabApp.default_url=/lab/tree/notebooks/00_start_here.ipynb"]


def main(args: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (any Python may be asked to run this file)
        sys.exit(f"lecturekit needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if args[:1] == ["test"]:
        if not IS_CLONE:
            sys.exit("The students' edition has no tests. Run `python start.py` to open it.")
        set_up("requirements-dev.txt")
        command = ["pytest", "-n", "auto", "--maxprocesses", "4", *args[1:]]
    else:
        set_up("requirements.txt")
        given = " ".join(args)
        defaults = [a for a in prepare_homework() if a.split("=")[0].split(".")[-1] not in given]
        command = ["jupyterlab", *defaults, *args]

    # With .venv first on the path, `lecturekit` works in JupyterLab's terminal.
    os.environ["PATH"] = f"{BIN}{os.pathsep}{os.environ.get('PATH', '')}"
    os.chdir(ROOT)
    if os.name != "nt":
        os.execv(PYTHON, [PYTHON, "-m", *command])
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the child
    return subprocess.call([PYTHON, "-m", *command])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
