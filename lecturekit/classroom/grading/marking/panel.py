"""The marking panel: one answer at a time, beside the model answer.

The kernel does not know which answer is on the screen. Each request from panel.js says what its
marker has seen, so several people can share one kernel, and a mark goes only to that answer.
"""

import itertools
from collections import Counter
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from ...errors import CourseError
from ..records import PENALTY, WHOLE, Grade, Part, load_results, number
from ..reporting.pages import render
from .ledger import Ledger
from .sheets import as_mark


class Panel(anywidget.AnyWidget):
    """Shows only our own sanitised HTML, and puts each mark on the disk as soon as it is typed."""

    _esm = Path(__file__).with_name("panel.js").read_text("utf-8")
    form = traitlets.Unicode(render("panel.html")).tag(sync=True)

    def __init__(self, out: Path) -> None:
        self._out = out
        self._loaded: object = None
        self._load()
        super().__init__()
        self.on_msg(lambda _, request, __: self.send(self.respond(request)))

    def respond(self, request: dict[str, Any]) -> dict[str, Any]:
        """Save what was typed, and return the answer that is to be shown next."""
        reply = {"view": request["view"]}
        try:
            said = self._save(request)
            self._load()
            return reply | self._next(request, said)
        except (CourseError, OSError) as error:  # Jupyter would hide it
            return reply | {"error": f"That was not saved. {error}"}

    def _load(self) -> None:
        """Read what others have saved, and the class itself if it has been graded again."""
        path = self._out / "results.json"
        version = path.exists() and (path.stat().st_mtime_ns, path.stat().st_size)
        if version != self._loaded:
            results = load_results(self._out)
            if results.grades and not any(grade.next for grade in results.grades):
                self._results, self._loaded = results, version
                self._ledger = Ledger(self._out, results)
            elif not self._loaded:  # or else go on with the class as it was, until `grade` is done
                raise CourseError("Grading is not complete. Wait, or run `lecturekit grade` again.")
        self._ledger.refresh()

    def _save(self, request: dict[str, Any]) -> str:
        shown, text, comment = request["shown"], request["mark"].strip(), request["comment"].strip()
        is_removal = request["action"] == "remove"
        if not (shown and (text or comment != shown["comment"] or is_removal)):
            return ""
        marks = [] if is_removal else [as_mark(text)] if text else shown["marks"]
        if len(marks) > 1:
            raise CourseError("This answer has two marks. Type the right one.")
        if text and any(mark is None or mark > shown["most"] for mark in marks):
            raise CourseError(f"{text!r} is not a number from 0 to {number(shown['most'])}.")
        self._ledger.record(shown["key"], next(iter(marks), None), comment, shown["entries"])
        return f"Saved {number(marks[0])} for {shown['name']}." if marks else "Saved."

    def _is_waiting(self, part: Part, grade: Grade) -> bool:
        """Tell whether this answer still needs a person: it has no mark, or two."""
        marks = self._ledger.marks(grade.keys.get(part.name, ""))
        if marks or part.name == WHOLE:
            return len(marks) > 1
        return grade.late if part.name == PENALTY else grade.checked(part) is None

    def _next(self, request: dict[str, Any], said: str) -> dict[str, Any]:
        parts, grades, shown = self._results.markable, self._results.grades, request["shown"]
        p = next((i for i, part in enumerate(parts) if part.name == request["part"] and shown), 0)
        s = next((i for i, grade in enumerate(grades) if grade.label == request["student"]), 0)
        if said and len(self._ledger.marks(shown["key"])) > 1:
            said = "Somebody else has just marked this too. Type the mark that should count."
        elif request["action"] in ("previous", "next"):
            s = (s + (1 if request["action"] == "next" else -1)) % len(grades)
        elif not shown or request["action"] == "enter":
            # This answer comes first, then the others in its part, and then the other parts.
            places = [(p, i % len(grades)) for i in range(s, s + len(grades))]
            places += itertools.product([*range(p + 1, len(parts)), *range(p)], range(len(grades)))
            waiting = (at for at in places if self._is_waiting(parts[at[0]], grades[at[1]]))
            p, s = next(waiting, (p, s))
            if not self._is_waiting(parts[p], grades[s]):
                said += " Everything is marked. Now run `lecturekit marks`."
        return self._show(parts[p], grades[s], said, hide=request["hide"])

    def _show(self, part: Part, grade: Grade, said: str, *, hide: bool) -> dict[str, Any]:
        ledger, grades, key = self._ledger, self._results.grades, grade.keys.get(part.name, "")
        names = {
            other.label: (f"Student {i}" if hide else other.label) + ", late" * other.late
            for i, other in enumerate(grades, 1)
        }
        earlier = [
            mark
            for old, row in self._results.rows.items()
            if row.label == grade.label and row.part == part.name and old != key
            for mark in ledger.marks(old)
        ]
        ledger.fill(grade)
        used = Counter(ledger.comment(other.keys.get(part.name, "")) for other in grades)
        shown = {
            "key": key,
            "name": names[grade.label],
            "most": part.points,
            "entries": [entry.id for entry in ledger.entries(key)],
            "marks": list(ledger.marks(key)),
            "comment": " ".join(ledger.comment(key).split()),
        }
        about = {"results": self._results, "part": part, "grade": grade, "ledger": ledger}
        done = sum(not self._is_waiting(part, other) for other in grades)
        return {
            "shown": shown,
            "part": part.name,
            "student": grade.label,
            "parts": [(each.title, each.name) for each in self._results.markable],
            "students": [(name, label) for label, name in names.items()],
            "comments": [(text, text) for text, _ in used.most_common(50) if text],
            "progress": f"{done} of {len(grades)} done in this part",
            "html": render("answer.html", **about, **shown, said=said, earlier=earlier, hide=hide),
        }
