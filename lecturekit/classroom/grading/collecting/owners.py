"""Say whose each file is, by its name and by what the earlier downloads have shown."""

import posixpath
import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import PurePosixPath

from ...errors import CourseError
from ..records import Grade, Results
from .archives import NOTEBOOK, File
from .platforms import FOLDERS, LOOSE, PLATFORMS, Owned, Owner, Platform, platform_named

_HANDED_IN = re.compile(r"(?<!^index)\.(ipynb(\.txt|\.json)?|zip|py|pdf|html|docx)(/|$)", re.I)


def owners(files: list[File], results: Results) -> tuple[Platform, Owned]:
    """Return the layout, and each file whose owner is certain."""
    work, known = [f for f in files if NOTEBOOK.search(f.name)], platform_named(results.layout)
    students = {grade.student for grade in results.grades}
    for platform in sorted(PLATFORMS, key=lambda platform: platform is not known):
        matches = {file: re.search(f"(?:^|/){platform.pattern}", file.name) for file in files}
        count = sum(bool(matches[file]) for file in work)
        if count <= (0 if platform is known else len(work) / 2):
            continue
        found = [_owned(file, match.groupdict("")) for file, match in matches.items() if match]
        if students and platform is not known:
            if known.pattern:
                raise CourseError(f"These files are named as on {platform.name}, not {known.name}.")
            people = {owner for owner, _ in found}
            # Among plain files, one student's may look like a platform's by chance.
            if len(people) == 1 and people.pop().id not in students:
                continue
        found = platform.identify(found, files, results.grades)
        return platform, found + [(_by_name(f.name), f) for f in work if not matches[f]]
    return _by_place(files, results)


def _owned(file: File, parts: dict[str, str]) -> tuple[Owner, File]:
    time = parts.get("time", "")
    if " " in time:  # if it cannot be read, several attempts are reported and not guessed at
        digits, time = re.sub(r"(\d{1,2})[:_. ]?(\d\d) ?(?=[AP]M$)", r"\1:\2 ", time.upper()), ""
        for form in ("%b %d, %Y", "%B %d, %Y", "%d %b, %Y", "%d %B %Y"):
            with suppress(ValueError):
                time = str(datetime.strptime(digits, f"{form} %I:%M %p"))
    file = replace(file, attempt=time, upload=parts.get("upload", ""), late=bool(parts.get("late")))
    return Owner(parts.get("student", ""), parts.get("id", "")), file


def _by_name(name: str) -> Owner:
    """Name a student after their notebook, or after their zip."""
    ending = _HANDED_IN.search(name)
    return Owner(name[: ending.start() if ending else None].rpartition("/")[2] or name)


def _by_place(files: list[File], results: Results) -> tuple[Platform, Owned]:
    """Name students after their folders if there are such, and otherwise after their files."""
    paths = {file: PurePosixPath(file.outer).parts for file in files}
    work = [parts for file, parts in paths.items() if NOTEBOOK.search(file.name)]
    shared = PurePosixPath(posixpath.commonpath(["/".join(parts[:-1]) for parts in work])).parts
    stems = Counter(_by_name(parts[-1]).student for parts in work)
    in_folders, depth = platform_named(results.layout) is FOLDERS, len(shared)
    if "submitted" in shared:  # nbgrader's
        depth = shared.index("submitted") + 1
    elif in_folders:  # one late student's folder is not a folder of the whole class
        depth = _depth_as_before(shared, min(map(len, work)), results.grades)
    elif len(work) == 1 and results.title in stems:
        depth = max(depth - 1, 0)
    sizes = Counter(parts[depth] for parts in work if len(parts) > depth + 1)
    # Folders that each hold several files, all named differently, are sections of the class.
    sections = max(stems.values()) == 1 < min(sizes.values(), default=2)
    sections &= not in_folders and results.title not in stems
    found = []
    for file, parts in paths.items():
        if parts[:depth] == shared[:depth] and len(parts) > depth + 1 and not sections:
            found.append((Owner(parts[depth]), file))
        elif _HANDED_IN.search(parts[-1]):
            found.append((_by_name(file.outer), file))
    return LOOSE if sections or not sizes else FOLDERS, found


def _depth_as_before(shared: tuple[str, ...], length: int, earlier: list[Grade]) -> int:
    """Return how many folders lie above a student's, in paths of this length that begin alike."""
    paths = [(grade.student, PurePosixPath(grade.file).parts) for grade in earlier]
    if known := {student for student, _ in paths}.intersection(shared):
        return min(map(shared.index, known))
    below = {len(parts) - parts.index(student) for student, parts in paths if student in parts}
    depths = {min(max(length - count, 0), len(shared)) for count in below} or {len(shared)}
    if len(depths) > 1:
        raise CourseError(
            f"Which folder in {'/'.join(shared)} is the student's? Name the notebook after the "
            "student, and grade that file alone."
        )
    return depths.pop()
