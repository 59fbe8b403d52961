"""Pack this very package as a wheel, without what earns points. It needs no build tools."""

import base64
import hashlib
from importlib import metadata

from ...exercises.projects import recorded
from ..course import PACKAGE, shipped
from ..errors import CourseError
from ..files import visible_files, zip_bytes

_TEACHER_S = ("notebooks", "start.py", "requirements.txt")  # in an installed package
_GRADER = ("classroom/grading/", "classroom/paper/", "classroom/site.py")
_PROJECTS = "lecturekit/exercises/projects/"
_SERVER_SETTINGS = "etc/jupyter/jupyter_server_config.d/lecturekit.json"
_SLIDES = "share/jupyter/labextensions/lecturekit-slides/"


def installation_files(*, with_grader: bool = False) -> dict[str, bytes]:
    """Return the wheel, and a requirements.txt that installs it with the pinned packages."""
    if not recorded.is_current():
        raise CourseError("The projects' checks have changed. Run `python -m tests.record` first.")
    if not (installed := next(iter(metadata.distributions(name="lecturekit")), None)):
        raise CourseError("lecturekit is not installed. Run `python -m pip install -e .` first.")
    stem = f"lecturekit-{installed.version}"
    files = {
        f"lecturekit/{place.as_posix()}": path.read_bytes()
        for place, path in visible_files(PACKAGE).items()
        if not place.as_posix().startswith(_TEACHER_S + (() if with_grader else _GRADER))
    }
    files[_PROJECTS + "reference.py"] = files[_PROJECTS + "recorded.py"]
    files[f"{stem}.data/data/{_SERVER_SETTINGS}"] = files["lecturekit/server.json"]
    for name in [name for name in files if name.startswith("lecturekit/slides/")]:
        files[name.replace("lecturekit/slides/", f"{stem}.data/data/{_SLIDES}")] = files[name]
    texts = {
        # The text after the headers is the teacher's README.
        "METADATA": (installed.read_text("METADATA") or "").partition("\n\n")[0] + "\n",
        "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "entry_points.txt": installed.read_text("entry_points.txt") or "",
    }
    files |= {f"{stem}.dist-info/{name}": text.encode() for name, text in texts.items()}
    record = f"{stem}.dist-info/RECORD"
    rows = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in files.items()]
    files[record] = "".join([*rows, f"{record},,\n"]).encode()
    wheel = f"{stem}-py3-none-any.whl"
    pins = shipped("requirements.txt").read_bytes()
    return {wheel: zip_bytes(files), "requirements.txt": pins + f"./{wheel}\n".encode()}


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
