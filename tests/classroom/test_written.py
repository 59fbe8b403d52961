"""Answers to mark by hand are found wherever students put them, and shown as they saw them."""

from pathlib import Path

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from lecturekit.classroom.course import find_lecture
from lecturekit.classroom.grading.marking.written import written_answers
from lecturekit.classroom.grading.reporting.rendering import answer_html, markdown_html
from lecturekit.classroom.grading.running.plan import Assignment
from lecturekit.classroom.homework import CORRECTION, template
from lecturekit.classroom.notebooks import read_notebook
from tests.classroom.notebooks import answered, grade, quiz, save
from tests.classroom.term import Term

PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg=="  # noqa: E501
QUESTION, LABEL = "### Why? (4 points)", "**Your answer** (`question_1`)"


def found(lecture, notebook):
    (cells,) = written_answers(Assignment(lecture), notebook).values()
    return [cell.source for cell in cells]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([QUESTION, "First.", "Second."], ["First.", "Second."]),
        ([QUESTION], []),
        ([f"{QUESTION}\n\nIn the question."], ["In the question."]),
        (["Astray.", QUESTION], ["(Found elsewhere in the notebook.)", "Astray."]),
        ([QUESTION, f"{LABEL}\n\nYOUR ANSWER HERE", ["# A comment."]], ["# A comment."]),
        ([QUESTION, [f"{LABEL}\n\nProse, as code."]], ["Prose, as code."]),
        ([QUESTION, ['"""A string."""']], ['"""A string."""']),
    ],
)
def test_where_an_answer_may_be(cells, expected):
    cells = [new_code_cell(*c) if isinstance(c, list) else new_markdown_cell(c) for c in cells]
    assert found(quiz(), new_notebook(cells=cells)) == expected


ASKED = f"{QUESTION}\n\nSay why the square of a number is never negative.\n\nUse at most two lines."


@pytest.mark.parametrize(
    "cells",
    [
        [ASKED.replace("Use at", "Mine.\n\nUse at")],
        [ASKED.replace("negative.", "negative. Mine.")],
        [ASKED.replace("never negative", "always positive") + "\n\nMine."],
        [CORRECTION + ASKED, ASKED.replace("Why?", "Wy?").replace("two", "2") + "\nMine."],
        [CORRECTION + ASKED.replace("two", "six"), ASKED, f"{LABEL}\n\nMine."],
        [ASKED, CORRECTION + f"{LABEL}\n\nYOUR ANSWER HERE", f"{LABEL}\n\nMine."],
        [CORRECTION + ASKED + "\n\nMine."],
    ],
)
def test_an_answer_inside_a_question_or_beside_its_correction(cells):
    lecture = quiz()
    lecture.cells[10].source = ASKED
    assert found(lecture, new_notebook(cells=list(map(new_markdown_cell, cells)))) == ["Mine."]


@pytest.mark.parametrize("metadata", [True, False])
def test_lecture_text_is_never_an_answer(metadata):
    lecture = read_notebook(find_lecture("5"))
    annotated = template(lecture)
    for cell in annotated.cells[:-3]:
        cell.source += "\n\nAsk about this." * (cell.cell_type == "markdown")
    earlier = read_notebook(Path(__file__).parents[1] / "released" / "homework.ipynb")
    earlier.cells[-1].source = earlier.cells[-1].source.partition("\n")[0]
    earlier.cells.insert(2, new_markdown_cell("A paragraph that a later release has dropped."))
    for notebook in (annotated, earlier):
        for cell in () if metadata else notebook.cells:
            cell.metadata = {}
        assert found(lecture, notebook) == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("*So* $a_1 < b_1$", "<msub><mi>a</mi>"),
        ("Then $$\\frac{a}{b}$$ and", '<math display="block"><mrow><mfrac>'),
        ("\\begin{align}a &= b \\\\ &= c\\end{align}", "<mtable"),
        ("$$\\begin{aligned}a &= b \\\\ &= c\\end{aligned}$$", "<mtable"),
        ("$\\frac{$ and `$x$`", "<code>$x$</code>"),
        ("x<sup>2</sup> <script>", "x<sup>2</sup> &lt;script&gt;"),
        ("![](attachment:my%20page.png)", f'src="data:image/png;base64,{PIXEL}"'),
        ('<img src="attachment:my page.png" width=9>', f'src="data:image/png;base64,{PIXEL}"'),
        (f"![](data:image/png;base64,{PIXEL})", f'src="data:image/png;base64,{PIXEL}"'),
        ("![](photo.jpg)", "not in the notebook: photo.jpg"),
        (r"$\text{accept if u<f(x)/Mg(x)}$", "u&lt;f(x)/Mg(x)</mtext>"),
        (r"$\text{<h3>Bob</h3>}$", "<mtext>&lt;h3&gt;Bob&lt;/h3&gt;</mtext>"),
        ("`print('<b>')` and\n\n    '<img src=\"x\"> &nbsp;'", "print('&lt;b&gt;')"),
        ("```\n'<img src=\"x\"> &nbsp;'\n```", '&lt;img src="x"&gt; &amp;nbsp;'),
        ("1. One\n\n$$\nx\n$$\n\n2. Two", '<ol start="2">'),
        ("a&nbsp;b &lt;i&gt;", "a&nbsp;b "),
        (
            r"$\arg\min_x f \label{a}$",
            "<mo>arg</mo><msub><mo>min</mo><mi>x</mi></msub><mi>f</mi></",
        ),
        (r"\begin{align}a &= b \\[4pt] c &= d\end{align}", '"right"><mi>c</mi>'),
        *[
            (f"${latex}$", f"<code>{latex}</code>")
            for latex in (r"a=b \\ c=d", r"\boxed{x}", r"\cancel{x}", r"\text{5\%}", r"\mine{x}")
        ],
    ],
)
def test_rendering(text, expected):
    assert expected in markdown_html(text, {"my page.png": {"image/png": PIXEL}})


def test_saved_plots_and_prints():
    outputs = [new_output("display_data", {"image/png": PIXEL}), new_output("stream", text="<1>")]
    html = answer_html([new_code_cell("plot()", outputs=outputs)])
    assert PIXEL in html
    assert "&lt;1&gt;" in html


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ({"text/markdown": "**So** $x^2$"}, "<strong>So</strong> <math"),
        ({"text/latex": r"$\displaystyle x^2$"}, "<msup>"),
        (
            {"text/html": "<style>td {}</style><table><tr><td id=a>0.25</table>"},
            "\n<table><tbody><tr><td>0.25",
        ),
        ({"application/vnd.plotly.v1+json": {}}, "Plotly figure, cannot be shown"),
        ({"text/html": "<div></div><script>Plotly.newPlot()</script>"}, "cannot be shown"),
        ({"text/plain": "1\n" * 9000 + "The end."}, "The end."),
    ],
)
def test_rich_outputs(data, expected):
    output = new_output("display_data", {"text/plain": "<an object>"} | data)
    html = answer_html([new_code_cell("it", outputs=[output])])
    assert expected in html
    assert "an object" not in html


def test_what_is_missing_is_named(tmp_path):
    assert "no saved plot" in answer_html([new_code_cell("plt.plot(x)")])
    term = Term(tmp_path)
    term.grade({"ann_1_8_quiz.ipynb": "See the photo.", "ann_1_9_page.JPG": b""})
    assert "not shown here: .JPG" in (term.out / "written.html").read_text("utf-8")


def test_the_marking_page_runs_nothing_and_loads_nothing(chromium, tmp_path):
    words = f"""$x^2$ ![](data:image/png;base64,{PIXEL}) ![](http://127.0.0.1/a.png) <b>
<script>document.title = 1</script> <img src=x onerror="document.title = 1"> </div><iframe src=x>
$\\text{{<img src=x onerror="document.title = 1">}} \\href{{x}}{{y}}$ [a link](javascript:1)"""
    save(answered(words=words), tmp_path / "in" / "ann.ipynb")
    grade(save(quiz(), tmp_path / "quiz.ipynb"), tmp_path / "in", tmp_path / "out")
    page, asked = chromium.new_page(), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(address := (tmp_path / "out" / "written.html").as_uri())
    assert [url for url in asked if not url.startswith("data:")] == [address]
    assert page.locator("script, iframe, [onerror], [href]").count() == 0
    assert page.locator("img[src]").evaluate("image => image.naturalWidth") == 1
    assert page.locator("msup").count() == 1
    model, answer = (page.locator(part).bounding_box() for part in ("aside", "section > div"))
    assert model["x"] > answer["x"] + answer["width"]
    page.close()
