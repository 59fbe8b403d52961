"""The marking panel: one answer at a time, beside the model answer."""

import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from ..course import CourseError
from . import pages
from .ledger import Entry, Ledger
from .records import PENALTY, WHOLE, Grade, Part, load_results, number
from .sheets import as_mark

_ENTER_LASTS = 1.0  # seconds. The browser reports Enter first, and then the text that it ended


class Panel(widgets.VBox):
    """Shows only our own sanitised HTML, and puts each mark on the disk as soon as it is typed."""

    def __init__(self, out: Path) -> None:
        self._out, self._loaded = out, 0
        self._seen: list[Entry] = []
        self._entered, self._showing = 0.0, False
        self.part = widgets.Dropdown(description="Part", layout={"width": "28em"})
        self.student = widgets.Dropdown(description="Student")
        self.hide = widgets.Checkbox(
            description="Hide names", indent=False, layout={"width": "auto"}
        )
        self.mark = widgets.Text(
            description="Mark", continuous_update=False, layout={"width": "16em"}
        )
        self.comment = widgets.Combobox(
            description="Comment",
            continuous_update=False,
            layout={"flex": "1", "min_width": "20em"},
        )
        self.progress, self.status, self.answer, self.model = (widgets.HTML() for _ in range(4))
        for column, share in ((self.answer, "3 1 0"), (self.model, "2 1 0")):
            column.layout = {"flex": share, "min_width": "0"}
        buttons = [
            self._button("Previous", lambda: self._step(-1)),
            self._button("Next", lambda: self._step(1)),
            self._button("Remove mark", lambda: self._save(None, self.comment.value)),
        ]
        wrapping = {"flex_flow": "row wrap"}
        super().__init__(
            [
                widgets.HTML(f"<style>{pages.STYLE}</style>"),
                widgets.HBox([self.part, self.student, self.hide], layout=wrapping),
                widgets.HBox([self.mark, self.comment, *buttons], layout=wrapping),
                widgets.HBox(
                    [self.status, self.progress], layout={"justify_content": "space-between"}
                ),
                widgets.HBox([self.answer, self.model]),
            ]
        )
        self.add_class("marking")
        self._load()
        self._go_to_unmarked(start=0)
        for control in (self.part, self.student):
            control.observe(self._guarded(self._show), "index")
        self.hide.observe(self._guarded(self._name_students), "value")
        self.mark.observe(self._guarded(self._take_mark), "value")
        self.comment.observe(self._guarded(self._take_comment), "value")
        for box in (self.mark, self.comment):
            box.on_msg(lambda *_: setattr(self, "_entered", time.monotonic()))

    def _button(self, text: str, action: Callable[[], Any]) -> widgets.Button:
        button = widgets.Button(description=text, layout={"width": "auto"})
        button.on_click(self._guarded(action))
        return button

    def _guarded(self, action: Callable[[], Any]) -> Callable[[Any], None]:
        """Ignore the panel's own changes, and show any error, which Jupyter would hide."""

        def respond(_: Any) -> None:
            if self._showing:
                return
            self._showing = True
            try:
                action()
            except (CourseError, OSError) as error:
                self.status.value = pages.tag("p", f"That was not saved. {error}", "wrong")
            finally:
                self.mark.value, self._showing = "", False

        return respond

    def _load(self) -> None:
        """Read what others have saved, and the class itself if it has been graded again."""
        changed = (self._out / "results.json").stat().st_mtime_ns if self._loaded else 0
        if self._loaded and changed == self._loaded:
            self._ledger.refresh()
            return
        title, label = self.part.label, self._loaded and self._grades[self.student.index].label
        self._results = load_results(self._out)
        self._loaded = (self._out / "results.json").stat().st_mtime_ns
        self._ledger: Ledger = Ledger(self._out, self._results)
        self._grades: list[Grade] = [grade for grade in self._results.grades if grade.keys]
        if not self._grades:
            raise CourseError("Nobody has been graded yet. Run `lecturekit grade` again.")
        self._parts = self._results.markable
        self.part.options = [part.title for part in self._parts]
        self.part.label = title if title in self.part.options else self.part.options[0]
        self._list_students(next((i for i, g in enumerate(self._grades) if g.label == label), 0))

    def _list_students(self, index: int) -> None:
        self.student.options = [
            (f"Student {i}" if self.hide.value else grade.label) + (", late" if grade.late else "")
            for i, grade in enumerate(self._grades, 1)
        ]
        self.student.index = index

    def _name_students(self) -> None:
        self._list_students(self.student.index)
        self._show()

    def _step(self, by: int) -> None:
        self.student.index = (self.student.index + by) % len(self._grades)
        self._show()
        self.mark.focus()

    def _is_waiting(self, part: Part, grade: Grade) -> bool:
        """Tell whether this answer still needs a person: it has no mark, or two."""
        marks = self._ledger.marks(grade.keys.get(part.name, ""))
        if marks or part.name == WHOLE:
            return len(marks) > 1
        return grade.late if part.name == PENALTY else grade.checked(part) is None

    def _go_to_unmarked(self, start: int, said: str = "") -> None:
        """Show the next answer that is waiting, in this part or else in another."""
        self._load()
        students, parts = range(len(self._grades)), range(len(self._parts))
        for p in [*parts[self.part.index :], *parts[: self.part.index]]:
            for s in [*students[start:], *students[:start]]:
                if self._is_waiting(self._parts[p], self._grades[s]):
                    self.part.index, self.student.index = p, s
                    return self._show(said)
            start = 0
        return self._show(f"{said} Everything is marked. Now run `lecturekit marks`.")

    def _show(self, said: str = "") -> None:
        self._load()
        part, grade, ledger = (
            self._parts[self.part.index],
            self._grades[self.student.index],
            self._ledger,
        )
        self._key, self._most = grade.keys.get(part.name, ""), part.points
        self._seen = ledger.entries(self._key)
        # Fill the boxes before the answer appears, or that would wipe what a quick marker types.
        self.mark.value, self.comment.value = "", ledger.comment(self._key)
        answer = pages.tag("h3", self.student.label) + self._answer(part, grade)
        # A new element for each answer, so that it is shown from its top.
        self.answer.value = f'<div class="column">{answer}</div>'
        self.model.value = (
            f'<div class="column">{pages.model_answer(part)}</div>' if part.model else ""
        )
        used = Counter(ledger.comment(g.keys.get(part.name, "")) for g in self._grades)
        self.comment.options = [text for text, _ in used.most_common(50) if text]
        self.mark.placeholder = f"0 to {number(part.points)}, then Enter"
        waiting = sum(self._is_waiting(part, other) for other in self._grades)
        self.progress.value = (
            f"{len(self._grades) - waiting} of {len(self._grades)} done in this part"
        )
        marks = [f"{number(e.mark)}, from {e.source}" for e in self._seen if e.mark is not None]
        lines = [said, f"This answer's mark: {'; and '.join(marks) or 'none typed'}."]
        lines += [
            f"An earlier version of it had {number(mark)}."
            for key, row in self._results.rows.items()
            if (row.part, row.label) == (part.name, grade.label) and key != self._key
            for mark in ledger.marks(key)
        ]
        self.status.value = pages.tag("p", " ".join(lines).strip())
        if ledger.faults:
            fault = "A spreadsheet has rows that cannot be read. `lecturekit marks` lists them."
            self.status.value += pages.tag("p", fault, "wrong")

    def _answer(self, part: Part, grade: Grade) -> str:
        if part.written:
            return pages.answer(grade, part)
        if part.name == PENALTY:
            return "<p>The number that you type is taken from the final mark.</p>"
        if part.name == WHOLE:
            notes = "".join(pages.tag("pre", note, "note") for note in grade.notes)
            lead = "<p>A mark here replaces the sum of the parts.</p>"
            return lead if self.hide.value else lead + notes  # a note may name the file
        code = pages.tag("pre", grade.sources.get(part.name) or f"(No code: {grade.status}.)")
        return f'{pages.verdict(grade, part)}<div class="box">{code}</div>'

    def _take_mark(self) -> None:
        text = self.mark.value.strip()
        mark = as_mark(text)
        if mark is None or mark > self._most:
            self._entered = 0
            raise CourseError(f"{text!r} is not a number from 0 to {number(self._most)}.")
        self._save(mark, self.comment.value)

    def _take_comment(self) -> None:
        marks = {entry.mark for entry in self._seen} - {None}
        if len(marks) > 1:
            raise CourseError("This answer has two marks. Type the right one first.")
        self._save(next(iter(marks), None), self.comment.value)

    def _save(self, mark: float | None, comment: str) -> None:
        """Save for the answer that is shown, and go on to the next if Enter was pressed."""
        entered, self._entered = time.monotonic() - self._entered < _ENTER_LASTS, 0
        key, seen, name = self._key, self._seen, self.student.label
        self._ledger.record(key, mark, comment.strip(), seen)
        if len(self._ledger.marks(key)) > 1:
            self._show("Somebody else has just marked this too. Type the mark that should count.")
        elif entered and mark is not None:
            self.mark.focus()
            self._go_to_unmarked(self.student.index + 1, f"Saved {number(mark)} for {name}.")
        else:
            self._show("Saved.")
