"""Any sequence of a term's events leaves each mark with the answer that it was given to."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from nbformat.v4 import new_markdown_cell

import lecturekit as lk
from lecturekit.classroom.command import main
from lecturekit.classroom.grading.records import load_results
from tests.classroom.notebooks import read_grades, save
from tests.classroom.term import Killed, Marker, Term, failing_write, notebook_with, without_kernels

STUDENTS = st.sampled_from(["lee", "jo_lee", "bob", "Zoë", "李明"])


class AnyTerm(RuleBasedStateMachine):
    """Keeps, apart from the grader, which answer each mark was given to."""

    @initialize()
    def begin(self):
        self.scratch = tempfile.TemporaryDirectory()
        self.term = Term(Path(self.scratch.name))
        self.answers, self.typed, self.clicked = {}, {}, {}
        self.has_extra_question = False
        self.hand_in("bob", whole_download=True)

    def teardown(self):
        if hasattr(self, "scratch"):
            self.add_up()
            self.scratch.cleanup()

    @rule(student=STUDENTS, whole_download=st.booleans())
    def hand_in(self, student, whole_download):
        self.change(student)
        assert self.term.grade(self.download(self.answers if whole_download else [student])) == 0

    def change(self, student):
        self.answers[student] = self.answers.get(student, student) + " again"

    def download(self, students):
        """Name the files as Blackboard does, where one file alone does not show its owner."""
        files = {}
        for student in students:
            count = self.answers[student].count("again")
            stem = f"HW_1_{student}_attempt_2026-10-02-10-00-{count:02}"
            files[f"{stem}_quiz.ipynb"] = notebook_with(self.answers[student])
            if len(self.answers) == count == 1:  # only the very first file has its receipt
                files[f"{stem}.txt"] = f"Name: Somebody ({student})".encode()
        return files

    @rule()
    def correct_the_assignment(self):
        self.term.lecture.cells[0].source += "!"
        assert self.term.grade(self.download(["bob"])) == 0

    @rule()
    def add_or_delete_a_question_above(self):
        texts = "### First (0 points)", "### BEGIN SOLUTION\nYes.\n### END SOLUTION"
        cells = self.term.lecture.cells
        if self.has_extra_question:
            del cells[10:12]
        else:
            cells[10:10] = map(new_markdown_cell, texts)
        self.has_extra_question ^= True
        assert self.term.grade(self.download(["bob"])) == 0

    @rule(student=STUDENTS, write=st.integers(0, 12), error=st.sampled_from([Killed, OSError]))
    def hand_in_until_a_write_fails(self, student, write, error):
        before = dict(self.answers)
        self.change(student)
        with failing_write(write, error):
            self.term.grade(self.download([student]))
        if self.term.marks() == 0:  # then all of it has happened, or none
            self.compare(self.answers if self.stored() == self.answers else before)
        assert self.term.grade(self.download([student])) == 0

    @rule(write=st.integers(0, 5), error=st.sampled_from([Killed, OSError]))
    def add_up_until_a_write_fails(self, write, error):
        with failing_write(write, error):
            self.term.marks()
        self.add_up()

    @rule(students=st.lists(STUDENTS, min_size=2, max_size=2, unique=True))
    def two_commands_at_once(self, students):
        folder, commands = self.term.folder, []
        for student in students:
            self.change(student)
            source = Path(tempfile.mkdtemp(dir=folder))
            for name, work in self.download([student]).items():
                save(work, source / name)
            arguments = folder / "quiz.ipynb", source, "--out", self.term.out, "--no-sandbox"
            commands.append(["grade", *map(str, arguments)])
        with without_kernels([]), ThreadPoolExecutor() as pool:
            assert list(pool.map(main, commands)) == [0, 0]

    @rule(student=STUDENTS, mark=st.integers(0, 4))
    def type_in_the_sheet(self, student, mark):
        if student in self.answers:
            self.term.type(student, mark)
            self.typed[self.answers[student]] = mark

    @rule(student=STUDENTS, mark=st.integers(0, 4))
    def type_in_the_panel(self, student, mark):
        if student in self.answers:
            marker = Marker(lk.marking_panel(self.term.out))
            assert self.answers[student] + "<" in marker.go_to("Why?", student)
            marker.enter(mark)
            self.clicked[self.answers[student]] = mark, self.typed.get(self.answers[student])

    @rule(column=st.sampled_from(["student", "mark", "key"]), reverse=st.booleans())
    def sort(self, column, reverse):
        self.term.write(sorted(self.term.rows(), key=lambda row: row[column], reverse=reverse))

    @rule(random=st.randoms(use_true_random=False))
    def sort_without_the_keys_and_undo(self, random):
        rows = self.term.rows()
        shuffled = random.sample(rows, len(rows))
        self.term.write(
            [new | {"key": old["key"]} for old, new in zip(rows, shuffled, strict=True)]
        )
        if self.term.marks() == 0:
            self.compare(self.answers)
        self.term.write(rows)

    @rule()
    def add_up(self):
        conflict = any(len(self.marks_of(answer)) > 1 for answer in self.answers.values())
        assert self.term.marks() == conflict
        if not conflict:
            self.compare(self.answers)

    def marks_of(self, answer):
        clicked, seen = self.clicked.get(answer, (None, None))
        return {clicked, self.typed.get(answer) if self.typed.get(answer) != seen else None} - {
            None
        }

    def stored(self):
        results = load_results(self.term.out)
        (name,) = (part.name for part in results.parts if part.title == "Why?")
        return {grade.student: grade.sources[name] for grade in results.grades}

    def compare(self, answers):
        assert set(read_grades(self.term.out)) == set(answers)
        assert self.stored() == answers
        assert not list(self.term.out.glob("*(2)*"))
        for grade in load_results(self.term.out).grades:
            assert set(grade.marks.values()) == self.marks_of(answers[grade.student])


test_any_term = AnyTerm.TestCase
test_any_term.settings = settings(
    derandomize=True, deadline=None, max_examples=25, stateful_step_count=15
)
