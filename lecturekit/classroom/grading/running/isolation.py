"""The limits on a submission's kernel, and the ways to keep it from the teacher's files."""

import compileall
import os
import shutil
import site
import subprocess
import sys
import threading
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from ...course import PACKAGE
from ...errors import CourseError

_OR_WITHOUT = "Or add --no-sandbox, which runs their code with all your rights."


@dataclass(frozen=True)
class Limits:
    """How submissions are run.

    A cell or a check may take so many processor `seconds`, and a kernel so many bytes of `memory`.
    It runs in a `sandbox`, or as another `user`, or else with the teacher's rights. Setting `stop`
    ends every run.
    """

    seconds: float = 60
    memory: int = 4 * 2**30
    sandbox: bool = False
    user: str = ""
    stop: threading.Event = field(default_factory=threading.Event)


def require_sandbox(private: list[Path]) -> None:
    """Refuse to go on unless bubblewrap works here, and hides these files and folders."""
    if not shutil.which("bwrap"):
        raise CourseError(
            "Students' code runs in a sandbox, which needs Linux and bubblewrap: `sudo apt install "
            f"bubblewrap`. On Windows, use WSL. On macOS, use a virtual machine. {_OR_WITHOUT}"
        )
    for path in (path.resolve() for path in private):
        inside = [folder for folder in _shown() if path.is_relative_to(folder.resolve())]
        if inside and not any(path.is_relative_to(folder.resolve()) for folder in _hidden()):
            raise CourseError(
                f"{path} is in {inside[0]}, which the sandbox shows. Move it elsewhere."
            )
    trial = subprocess.run(
        [*sandbox_command(), sys.executable, "-c", "import lecturekit"],
        env=kernel_environment(Limits(sandbox=True), Path("/")),
        capture_output=True,
    )
    if trial.returncode:
        raise CourseError(
            f"bubblewrap cannot run Python here: {trial.stderr.decode(errors='replace').strip()}\n"
            "A container may forbid the user namespaces that it needs. On Ubuntu 24.04, install "
            "apparmor-profiles, and run `sudo apparmor_parser -r "
            f"/usr/share/apparmor/extra-profiles/bwrap-userns-restrict`. {_OR_WITHOUT}"
        )
    compileall.compile_dir(PACKAGE, quiet=2)  # a kernel cannot store what it compiles


def sandbox_command(scratch: Path | None = None) -> list[str]:
    """Return the start of a command that has no network, and sees only Python and `scratch`."""
    command = ["bwrap", "--unshare-all", "--die-with-parent", "--new-session", "--cap-drop", "ALL"]
    command += ["--proc", "/proc", "--dev", "/dev"]
    for folder in map(str, _shown()):
        command += ["--ro-bind", folder, folder]
    for folder in map(str, _hidden()):
        command += ["--tmpfs", folder, "--remount-ro", folder]
    if scratch:
        command += ["--bind", str(scratch), str(scratch)]
    return [*command, "--remount-ro", "/"]


def kernel_environment(limits: Limits, scratch: Path) -> dict[str, str]:
    """Return a kernel's variables. It has its own home. If it is isolated, it gets few of ours."""
    settings = {
        **dict.fromkeys(["HOME", "USERPROFILE", "TMPDIR", "TEMP", "TMP"], str(scratch)),
        "IPYTHONDIR": str(scratch / "ipython"),
        "MPLCONFIGDIR": str(scratch / "matplotlib"),
        "PYTHONUSERBASE": site.getuserbase(),
        "PYTHONHASHSEED": "0",
        "OPENBLAS_NUM_THREADS": "1",
        "OMP_NUM_THREADS": "1",
    }
    if not (limits.sandbox or limits.user):
        return {k: v for k, v in os.environ.items() if not k.startswith("XDG_")} | settings
    # These choose how numbers are computed, so they can change a result.
    kept = {k: v for k, v in os.environ.items() if k.startswith(("OPENBLAS_", "LD_LIBRARY_PATH"))}
    kept |= {"LANG": "C.UTF-8", "PATH": os.environ.get("PATH", os.defpath)}
    kept["PYTHONPATH"] = "" if PACKAGE.parent in _site_folders() else str(PACKAGE.parent)
    return kept | settings


def _site_folders() -> list[Path]:
    own = [site.getusersitepackages()] if site.ENABLE_USER_SITE else []
    return [Path(folder) for folder in [*site.getsitepackages(), *own]]


@cache
def _shown() -> list[Path]:
    """Return what Python needs: its programs and packages, and the system's libraries."""
    prefixes = ["/", "/usr", sys.base_prefix, sys.prefix]
    found = [Path(prefix, name) for prefix in prefixes for name in ("lib", "lib64")]
    found += [Path(sys.prefix, "pyvenv.cfg"), Path("/etc/ld.so.cache"), Path("/etc/alternatives")]
    program = Path(sys.executable)
    found += [program.parent, *_site_folders(), PACKAGE]
    while program.is_symlink():
        program = program.parent / program.readlink()
        found.append(program.parent)
    return [path for path in dict.fromkeys(found) if path.exists()]


@cache
def _hidden() -> list[Path]:
    """Return the solved notebooks of each copy of lecturekit among what is shown."""
    patterns = ["notebooks", "lecturekit/notebooks", "python*/*-packages/lecturekit/notebooks"]
    found = (path for folder in _shown() for pattern in patterns for path in folder.glob(pattern))
    return list(dict.fromkeys(found))
