"""Every lecture shows before it tells, fits one class, and gives the students something to do."""

import re

import pytest

from lecturekit.classroom.course import lectures
from lecturekit.classroom.notebooks import read_notebook
from tests import slides
from tests.cells import ANSWER, TASK, task_cells

pytestmark = pytest.mark.parametrize("path", lectures()[1:], ids=lambda path: path.stem)


def main_path(path):
    """Return the cells of each slide, from the title to the recap."""
    notebook = read_notebook(path)
    deck = [[notebook.cells[i] for i in slide] for slide in slides.expected(notebook)]
    last = next(i for i, slide in enumerate(deck) if slide[0].source.startswith("## Recap\n"))
    return deck[: last + 1]


def has_picture(slide):
    outputs = [output for cell in slide for output in cell.get("outputs", [])]
    return any("image/png" in output.get("data", {}) for output in outputs)


def words(slide):
    """Count the words, with the folded answers. A formula is one word."""
    text = " ".join(cell.source for cell in slide if cell.cell_type == "markdown")
    text = re.sub(r"\$\$.*?\$\$|\$.*?\$", "formula", text, flags=re.S)
    return sum(any(map(str.isalnum, word)) for word in re.sub(r"<.*?>", " ", text).split())


def test_pictures_come_early_and_often(path):
    deck = "".join("P" if has_picture(slide) else "." for slide in main_path(path))
    assert "P" in deck[:3], deck
    assert deck.count("P") >= 12, deck
    assert "....." not in deck, deck


def test_the_words_fit_a_class(path):
    assert sum(map(words, main_path(path))) <= 2800


def test_the_class_can_vote_on_every_prediction(path):
    right = []
    for cell in read_notebook(path).cells:
        if "**Predict.**" in cell.source:
            question, _, answer = cell.source.partition(ANSWER)
            letters = "".join(re.findall(r"(?m)^([A-Z])\. ", question))
            assert letters in ("ABC", "ABCD"), question
            assert re.match(rf"[{letters}]\. ", answer), answer
            assert set(re.findall(r"\b[A-D]\b", answer)) >= set(letters), answer
            right.append(answer[0])
    assert len(set(right)) > 1


def test_one_short_task_stands_in_the_middle(path):
    deck = main_path(path)
    [place] = [i for i, slide in enumerate(deck) if TASK in slide[0].source]
    assert 0.3 <= place / len(deck) <= 0.7
    cells = task_cells(path.stem)
    assert deck[place] == cells
    assert [cell.cell_type for cell in cells] == ["markdown", "code", "markdown"]
    assert cells[2].source.startswith(ANSWER)
    assert not any("nbgrader" in cell.metadata for cell in cells)
