"""All that differs between the learning platforms. To add one, write its record here."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import yaml

from ..records import Grade
from .archives import File


@dataclass(frozen=True)
class Owner:
    """A student's name, and what tells them from another of that name."""

    student: str
    id: str = ""


Owned = list[tuple[Owner, File]]

OTHER_IDS = ("sid", "student id", "sis user id", "sis login id", "id number", "username", "email")


@dataclass(frozen=True, eq=False)
class Platform:
    """How a platform names the files in its download, and how it takes marks and feedback back."""

    name: str
    pattern: str = ""
    """Finds `student` and `id` in a file's name, and perhaps `late`, `time` and `upload`."""
    identify: Callable[[Owned, list[File], list[Grade]], Owned] = lambda found, *_: found
    """Corrects the owners, given all the files and the earlier grades. It leaves out any doubt."""
    ids: tuple[str, ...] = ("id", *OTHER_IDS)
    """The gradebook's headings under which that id may stand."""
    by_name: bool = True
    """Whether a student whose id is not found there is looked for by name."""
    reuses_ids: bool = False
    """Whether a student's id in the gradebook may be somebody else's in the download."""
    translations: dict[str, str] = field(default_factory=dict)
    column: str = ""
    """The column to fill, if it is always the same."""
    only_columns: tuple[str, ...] = ()
    """If given, no other columns than these and ours go back to the platform."""
    feedback: str = ""
    """A name in feedback.zip. With no ending, it gets that of the student's own file."""
    export_help: str = ""
    upload_help: str = ""


def _without_title(found: Owned, files: list[File], earlier: list[Grade]) -> Owned:
    """Cut the user name from Blackboard's "Title_USER". Either may hold underscores."""
    stems = {owner.id for owner, _ in found}
    # An earlier file's name shows where the title ends, and so does a receipt: "Name: Ann (USER)".
    known = [(grade.file, grade.id) for grade in earlier]
    for _, file in found:
        if re.search(r"_attempt_[\d-]+\.txt$", file.name):
            first_line = file.text().partition("\n")[0]
            known += [(file.name, user) for user in re.findall(r"\(([^()]+)\)\s*$", first_line)]
    ends = (re.search(f"([^/]*_){re.escape(user)}_attempt_", name) for name, user in known if user)
    titles = [match[1] for match in ends if match]
    if not titles and (len(stems) > 1 or min(stems).count("_") == 1):
        titles = [os.path.commonprefix(list(stems)).rpartition("_")[0] + "_"]  # noqa: RUF071
    owned = []
    for owner, file in found:
        if title := next((t for t in reversed(titles) if owner.id.startswith(t)), ""):
            user = owner.id.removeprefix(title)
            owned.append((Owner(user, user), file))
    return owned


def _with_names(found: Owned, files: list[File], earlier: list[Grade]) -> Owned:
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


def _users_or_groups(found: Owned, files: list[File], earlier: list[Grade]) -> Owned:
    """Tell Canvas's team_1_USER_UPLOAD_a from bo_7_UPLOAD_2026_a, by which number is an upload's.

    An upload's number is above its user's, and lies among the others of this assignment.
    """
    unclear = [(o, f) for o, f in found if re.search(r"_\d\d?$", o.student) and not f.late]
    uploads = [f.upload for o, f in found if (o, f) not in unclear] + [g.time for g in earlier]
    numbers = [int(upload) for upload in uploads if upload] or [0]
    usual, owned = range(min(numbers), max(numbers) + 1), {file: owner for owner, file in found}
    for owner, file in (pair for pair in unclear if pair[1].upload):
        user, upload = int(owner.id), int(file.upload)
        if upload < user or (user in usual and upload not in usual):
            del owned[file]
            owned[replace(file, upload=owner.id)] = Owner(*owner.student.rsplit("_", 1))
    return [(owner, file) for file, owner in owned.items()]


# A group's name may end in a small number, as in team_1_101_9001_. The upload's number grows with
# time, but tells apart the files of one submission and not attempts.
_CANVAS_NAME = r"[^/]+?(_\d\d?(?=_(LATE_)?[1-9]\d*_([1-9]\d{2,}_|text\.|link\.)))?"
_BRIGHTSPACE_TIME = r"[^/-]*\d{4} [\d:_. ]{3,5}(?: ?[AaPp][Mm])?"

FOLDERS, LOOSE = Platform("a folder for each student"), Platform("loose notebooks")
PLATFORMS = [
    Platform(
        "Moodle",
        # Those who are in no group hand in as "Default group", with no id.
        r"(?P<student>[^/]+?)(_(?P<id>\d+))?_assignsubmission_",
        ids=("identifier",),
        by_name=False,
        reuses_ids=True,
        translations={
            **dict.fromkeys(["id", "identifiant"], "identifier"),
            **dict.fromkeys(["vollständiger name", "nom complet"], "full name"),
            **dict.fromkeys(["gruppe", "groupe"], "group"),
            **dict.fromkeys(["bewertung", "note"], "grade"),
            **dict.fromkeys(["bestwertung", "note maximale"], "maximum grade"),
            **dict.fromkeys(["skala", "barème"], "scale"),
        },
        column="Grade",
        feedback="{student}_{id}_assignsubmission_file_feedback.html",
        export_help="Moodle needs the assignment's grading worksheet, in English, German or "
        "French, and not the gradebook's export. Turn on 'Offline grading worksheet' and 'Feedback "
        "files' in the assignment's settings, under 'Feedback types'.",
        upload_help="Upload this worksheet before feedback.zip, and download a fresh one for each "
        "import. Moodle skips a row whose grade or feedback has changed since the download.",
    ),
    Platform(
        "Blackboard",
        r"(?P<id>[^/]+?)_attempt_(?P<time>\d{4}(-\d\d){5})",
        identify=_without_title,
        ids=("username",),
        by_name=False,
    ),
    Platform(
        "Brightspace",
        rf"(?P<id>\d+)-\d+ - (?P<student>[^/]+?) - (?P<time>{_BRIGHTSPACE_TIME})(/| - )",
        ids=(),
    ),
    Platform("Gradescope", r"(?P<student>submission_\d+)/", identify=_with_names),
    Platform(
        "Canvas, anonymous",
        r"(?P<late>LATE_)?(?P<student>anon)_(?P<id>[A-Za-z\d]{5})_(?P<upload>\d+)_",
        ids=(),
        by_name=False,
        feedback="{student}_{id}_{upload}_feedback",
        export_help="This is Canvas's anonymous download, whose ids are in no gradebook. Upload "
        "feedback.zip and type the marks in SpeedGrader, or grade a download with names.",
    ),
    Platform(
        "Canvas",
        rf"(?P<student>{_CANVAS_NAME})_(?P<late>LATE_)?(?P<id>\d+)_((?P<upload>\d+)_|text\.|link\.)",
        identify=_users_or_groups,
        ids=("id",),
        by_name=False,
        # Its importer would take an old export's other columns as changes.
        only_columns=("student", "id", "sis user id", "sis login id", "root account", "section"),
        feedback="{student}_{id}_{upload}_feedback",
    ),
]


def platform_named(name: str) -> Platform:
    """Return the record of a platform, or of a layout of plain files."""
    return next((platform for platform in (*PLATFORMS, FOLDERS) if platform.name == name), LOOSE)
