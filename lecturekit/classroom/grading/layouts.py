"""Say whose each file is, in the downloads of the learning platforms."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import PurePosixPath

import yaml

from .files import NOTEBOOK, File

ANONYMOUS = "Canvas, anonymous"
_BRIGHTSPACE_TIME = r"[^/-]*\d{4} [\d:_. ]{3,5}(?: ?[AaPp][Mm])?"
PATTERNS = {
    # Those who are in no group hand in as "Default group", with no id.
    "Moodle": r"(?P<student>[^/]+?)(_(?P<id>\d+))?_assignsubmission_",
    "Blackboard": r"(?P<id>[^/]+?)_attempt_(?P<time>\d{4}(-\d\d){5})",
    "Brightspace": rf"(?P<id>\d+)-\d+ - (?P<student>[^/]+?) - (?P<time>{_BRIGHTSPACE_TIME})(/| - )",
    "Gradescope": r"(?P<student>submission_\d+)/",
    ANONYMOUS: r"(?P<late>LATE_)?(?P<student>anon)_(?P<id>[A-Za-z\d]{5})_(?P<time>\d+)_",
    "Canvas": r"(?P<student>[^/]+?)_(?P<late>LATE_)?(?P<id>\d+)_((?P<time>\d+)_|text\.|link\.)",
}
FOLDERS, LOOSE = "a folder for each student", "loose notebooks"

_HANDED_IN = re.compile(r"(?<!^index)\.(ipynb(\.txt|\.json)?|zip|py|pdf|html|docx)(/|$)", re.I)


@dataclass(frozen=True)
class Owner:
    """A student's name, and what tells them from another of that name."""

    student: str
    id: str = ""


def owners(
    files: list[File], lecture: str, *, in_folders: bool = False
) -> tuple[str, list[tuple[Owner, File]]]:
    """Return the layout's name, and each file that is someone's with its owner.

    `in_folders` says that earlier work came in a folder for each student.
    """
    work = [file for file in files if NOTEBOOK.search(file.name)]
    for layout, pattern in PATTERNS.items():
        matches = {file: re.search(f"(?:^|/){pattern}", file.name) for file in files}
        if 2 * sum(bool(matches[file]) for file in work) > len(work):
            found = [_owned(file, match.groupdict("")) for file, match in matches.items() if match]
            if layout == "Blackboard":
                found = _without_title(found)
            elif layout == "Gradescope":
                found = _with_names(found, files)
            return layout, found + [(_by_name(f.name), f) for f in work if not matches[f]]
    return _by_place(files, lecture, in_folders)


def _owned(file: File, parts: dict[str, str]) -> tuple[Owner, File]:
    time = parts.get("time", "")
    if " " in time:  # if it cannot be read, several attempts are reported and not guessed at
        digits, time = re.sub(r"(\d{1,2})[:_. ]?(\d\d) ?(?=[AP]M$)", r"\1:\2 ", time.upper()), ""
        for form in ("%b %d, %Y", "%B %d, %Y", "%d %b, %Y", "%d %B %Y"):
            with suppress(ValueError):
                time = str(datetime.strptime(digits, f"{form} %I:%M %p"))
    owner = Owner(parts.get("student", ""), parts.get("id", ""))
    return owner, replace(file, time=time.zfill(20), late=bool(parts.get("late")))


def _without_title(found: list[tuple[Owner, File]]) -> list[tuple[Owner, File]]:
    """Cut the user name from "Title_USER", either of which may hold underscores."""
    stems = sorted({owner.id for owner, _ in found})
    title = "".join("".join(_shared(stems)).rpartition("_")[:2])
    for owner, file in found:
        if re.search(r"_attempt_[\d-]+\.txt$", file.name):  # a receipt: "Name: Ann Lee (USER)"
            user = re.search(r"\(([^()]+)\)\s*$", file.text().partition("\n")[0])
            if user and owner.id.endswith(f"_{user[1]}"):
                title = owner.id.removesuffix(user[1])
    return [(Owner(*[owner.id.removeprefix(title)] * 2), file) for owner, file in found]


def _with_names(found: list[tuple[Owner, File]], files: list[File]) -> list[tuple[Owner, File]]:
    """Look up Gradescope's numbers. Each member of a group gets the group's files."""
    people: dict[str, list[Owner]] = {}
    for file in files:
        if file.name.endswith("submission_metadata.yml"):
            with suppress(yaml.YAMLError, AttributeError, TypeError, KeyError):
                # This loader makes nothing but text, so an id keeps its leading zeros.
                for key, entry in yaml.load(file.text(), yaml.BaseLoader).items():
                    group = entry[":submitters"]
                    people[key] = [Owner(p[":name"], p.get(":sid") or p[":email"]) for p in group]
    return [(one, file) for owner, file in found for one in people.get(owner.student) or [owner]]


def _shared(rows: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """Return the items with which all the rows begin."""
    alike = itertools.takewhile(lambda items: len(set(items)) == 1, zip(*rows, strict=False))
    return tuple(items[0] for items in alike)


def _by_name(name: str) -> Owner:
    """Name a student after their notebook, or after their zip."""
    ending = _HANDED_IN.search(name)
    return Owner(name[: ending.start() if ending else None].rpartition("/")[2] or name)


def _by_place(
    files: list[File], lecture: str, in_folders: bool
) -> tuple[str, list[tuple[Owner, File]]]:
    """Name students after their folders if there are such, and otherwise after their files."""
    paths = {file: PurePosixPath(file.outer).parts for file in files}
    work = [parts for file, parts in paths.items() if NOTEBOOK.search(file.name)]
    shared = _shared([parts[:-1] for parts in work])
    if "submitted" in shared:  # nbgrader's
        shared = shared[: shared.index("submitted") + 1]
    elif len(work) == 1 and (in_folders or _by_name(work[0][-1]).student == lecture):
        shared = shared[:-1]
    depth = len(shared)
    stems = Counter(_by_name(parts[-1]).student for parts in work)
    sizes = Counter(parts[depth] for parts in work if len(parts) > depth + 1)
    # Folders that each hold several files, all named differently, are sections of the class.
    sections = lecture not in stems and max(stems.values()) == 1 < min(sizes.values(), default=2)
    found = []
    for file, parts in paths.items():
        if parts[:depth] == shared and len(parts) > depth + 1 and not sections:
            found.append((Owner(parts[depth]), file))
        elif _HANDED_IN.search(parts[-1]):
            found.append((_by_name(file.outer), file))
    return LOOSE if sections or not sizes else FOLDERS, found
