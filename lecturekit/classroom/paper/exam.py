"""Assemble an exam or a quiz from the bank, in several versions, each with its marking scheme."""

import random
import secrets
import string
from collections import Counter
from pathlib import Path

from ..course import course_place, read_course
from ..errors import CourseError
from ..files import write_new
from ..handout import as_markdown
from .bank import Problem, problems_for
from .typesetting import typeset, typst

_ON_ONE_PAGE = typst("#block(width: 100%, breakable: false, above: 2em)[")
_RULES = (
    "Answer all the questions, and show your working: a right method earns marks even if a number "
    "is wrong. You may use a calculator. Give three significant digits, or an exact answer."
)
_MARKING = (
    "An M mark is for the method, and is given even after a slip in the arithmetic. An A mark is "
    "for a right result or conclusion. If a student carries on correctly from an earlier slip, "
    "give the later marks. Any other right method earns full marks."
)


def write_exam(
    out: Path, lectures: list[Path], *, seed: str | None, minutes: int, versions: int, paper: str
) -> None:
    """Write each version and its marking scheme. With no `seed`, a secret one is kept in `out`."""
    course, kept = read_course(), out / "seed.txt"
    if versions > len(string.ascii_uppercase):
        raise CourseError("There can be at most 26 versions, A to Z.")
    seed = seed or (kept.read_text("utf-8").strip() if kept.exists() else secrets.token_hex(8))
    taught = lectures or [
        path for path in course.notebooks[1:-1] if not course_place(path).parent.name
    ]
    bank = [problems_for(path) for path in taught]
    for path in (path for path, problems in zip(taught, bank, strict=True) if not problems):
        print(f"Warning: there is no exam problem on {path.name}. See docs/paper.md.")
    chosen = choose_problems(bank, minutes, seed)
    if not chosen:
        raise CourseError(f"No problem on these notebooks can be done in {minutes} minutes.")
    is_quiz = all(problem.kind == "Quiz" for problem in chosen)
    name, length = "Quiz" if is_quiz else "Exam", sum(problem.minutes for problem in chosen)
    about = f"{length if is_quiz or length < 0.9 * minutes else minutes} minutes, "
    about += f"{sum(problem.marks for problem in chosen)} marks"

    files, used = {kept: f"{seed}\n".encode()}, set[str]()
    for letter in string.ascii_uppercase[:versions]:
        questions = [f"# {name}, version {letter}", f"**{as_markdown(course.title)}.** {about}."]
        scheme = [f"# {name}, version {letter}: marking scheme", _MARKING]
        questions += [typst("#line-for-name"), _RULES]
        for number, problem in enumerate(chosen, 1):
            question, marking = _unused_version(problem, f"{seed} {letter}", used)
            heading = f"## Question {number} ({problem.marks} marks, {problem.minutes} minutes)"
            questions += [_ON_ONE_PAGE, heading, question, typst("]")]
            scheme += [_ON_ONE_PAGE, f"{heading}: {problem.title}", question, typst("]")]
            scheme += ["### Marking scheme", marking]
        for ending, parts in (("", questions), ("-scheme", scheme)):
            data = typeset("\n\n".join(parts), {}, title=course.title, paper=paper, kind="exam")
            files[out / f"{name.lower()}-{letter}{ending}.pdf"] = data
    for path, data in files.items():
        if path.exists() and path.read_bytes() != data:
            raise CourseError(f"{path} is of another paper that may be in use. Name a new folder.")
    for path, data in files.items():
        write_new(path, data)
    print(f"Wrote the {name.lower()} into {out}: {about}. Keep {kept.name} secret.")


def choose_problems(bank: list[list[Problem]], minutes: int, seed: str) -> list[Problem]:
    """Fill the time, evenly over the lectures and then over the kinds. Keep the teaching order."""
    left = [(i, problem) for i, problems in enumerate(bank) for problem in problems]
    order, chosen = list(left), list[tuple[int, Problem]]()
    random.Random(seed).shuffle(left)
    while left := [pair for pair in left if pair[1].minutes <= minutes and pair not in chosen]:
        lectures, kinds = Counter(i for i, _ in chosen), Counter(p.kind for _, p in chosen)
        chosen.append(min(left, key=lambda pair: (lectures[pair[0]], kinds[pair[1].kind])))
        minutes -= chosen[-1][1].minutes
    return [problem for _, problem in sorted(chosen, key=order.index)]


def _unused_version(problem: Problem, seed: str, used: set[str]) -> tuple[str, str]:
    """Draw again if the numbers are those of an earlier version, as long as there are others."""
    for attempt in range(50):
        question, scheme = problem.version(f"{seed} {attempt}")
        if question not in used:
            break
    used.add(question)
    return question, scheme
