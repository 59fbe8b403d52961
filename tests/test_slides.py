"""The slide show's keys, in real JupyterLab. test_browser.py walks through every lecture."""

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from playwright.sync_api import expect

from tests import lab, slides
from tests.classroom.notebooks import save

FOLDED = "<details><summary>{}</summary>\n\n{}\n\n</details>"
CELLS = [
    ("slide", new_markdown_cell("# Title")),
    ("skip", new_code_cell("from lecturekit import explore")),
    ("slide", new_markdown_cell("## Question\n\n" + FOLDED.format("Answer", "Yes."))),
    ("notes", new_markdown_cell("For the teacher.")),
    ("subslide", new_code_cell("explore.monte_carlo_running_mean(100)")),
    ("slide", new_markdown_cell("## Homework\n\n" + FOLDED.format("Solution", "Secret."))),
    ("-", new_code_cell("6 * 7")),
    ("fragment", new_markdown_cell("Later.")),
    ("slide", new_markdown_cell("## Long\n\n" + "A line.\n\n" * 40 + "The last line.")),
    ("slide", new_markdown_cell("## End\n\n[Elsewhere](plain.ipynb)")),
]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """JupyterLab with no setting changed, so that it asks its question about news."""
    root = tmp_path_factory.mktemp("root")
    for kind, cell in CELLS:
        cell.metadata.slideshow = {"slide_type": kind}
    plain = list(map(new_markdown_cell, ["# One", "Text.", "## Two", "More."]))
    for name, cells in (("talk", [cell for _, cell in CELLS]), ("plain", plain)):
        notebook = new_notebook(cells=cells)
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        save(notebook, root / f"{name}.ipynb")
    with lab.server(root, tmp_path_factory.mktemp("jupyter"), settings={}) as running:
        yield running


@pytest.fixture(scope="module")
def talk(chromium, server):
    with lab.notebook(chromium, server, "talk.ipynb") as page:
        lab.run_all(page)
        expect(page.get_by_text("Jupyter news")).to_be_visible()
        yield page


@pytest.fixture
def page(talk):
    slides.start(talk)
    talk.keyboard.press("Home")
    yield talk
    if talk.locator(".lecturekit-footer").count():
        talk.get_by_role("button", name="End the slide show").click()


def after(page, *keys):
    for key in keys:
        page.keyboard.press(key)
    return slides.seen(page)["cells"]


def test_nothing_of_jupyterlab_covers_a_slide(page):
    for part in (page.get_by_text("Jupyter news"), page.get_by_role("menubar")):
        expect(part).to_be_hidden()
    assert page.locator(".jp-Notebook").bounding_box() == {"x": 0, "y": 0} | page.viewport_size


def test_what_each_press_shows(page):
    assert (after(page, "PageUp"), after(page, "ArrowDown")) == ([0], [2])
    expect(page.locator("p", has_text="Yes.")).to_be_hidden()
    assert (after(page, "Shift+ArrowRight"), after(page, "ArrowUp")) == ([4], [2])
    expect(page.locator("p", has_text="Yes.")).to_be_hidden()
    assert after(page, "Space") == [2]
    expect(page.locator("p", has_text="Yes.")).to_be_visible()
    assert [after(page, "Space") for _ in range(3)] == [[4], [5, 6], [5, 6, 7]]
    expect(page.locator("p", has_text="Secret.")).to_be_hidden()
    assert after(page, "Space") == [8]
    expect(page.locator("p", has_text="The last line.")).not_to_be_in_viewport()
    assert after(page, "Space") == [8]
    expect(page.locator("p", has_text="The last line.")).to_be_in_viewport()
    assert (after(page, "Space", "Space"), after(page, "Home"), after(page, "End")) == (
        [9],
        [0],
        [9],
    )
    page.get_by_role("button", name="Back", exact=True).click()
    assert after(page) == [8]


def test_an_explorer_keeps_its_own_keys_and_no_others(page):
    assert after(page, "Space", "Space", "Space") == [4]
    box = page.locator(".lecturekit")
    size, menu = box.get_by_role("slider"), box.get_by_role("combobox")
    size.click()
    assert after(page, "ArrowRight") == [4]
    expect(size).to_have_attribute("aria-valuetext", "150")
    assert (after(page, "Space"), after(page, "ArrowLeft")) == ([5, 6], [4])

    box.get_by_role("button", name="Step").click()
    expect(size).to_have_attribute("aria-valuetext", "153")
    assert (after(page, "Space"), after(page, "PageUp")) == ([5, 6], [4])
    box.get_by_role("button", name="New draws").click()
    assert after(page, "Tab", "Space") == [4]  # Reset, reached by the keyboard
    expect(size).to_have_attribute("aria-valuetext", "100")

    menu.click()
    assert after(page, "Enter", "ArrowDown") == [4]
    expect(box.locator(".lecturekit-readout")).to_contain_text("1.8903")
    assert (after(page, "ArrowRight"), after(page, "PageUp")) == ([5, 6], [4])

    box.get_by_role("textbox").click()
    page.keyboard.type("5 000\n")
    expect(size).to_have_attribute("aria-valuetext", "5,000")
    assert (after(page, "Escape"), after(page, "ArrowRight")) == ([4], [5, 6])


def test_a_cell_can_be_changed_and_run_but_no_stray_key_changes_the_notebook(page):
    cells = "jupyterapp.shell.currentWidget.content.model.toJSON().cells"
    before = page.evaluate(cells)
    page.get_by_role("heading", name="Title").dblclick()
    assert after(page, *"arxddy1", "F5") == [0]
    expect(page.get_by_role("heading", name="Title")).to_be_visible()
    for key in "b.":
        page.keyboard.press(key)
        expect(page.locator(".lecturekit-blank")).to_be_attached()
        assert after(page, "Space") == [0]
        expect(page.locator(".lecturekit-blank")).not_to_be_attached()
    assert page.evaluate(cells) == before

    assert after(page, *["Space"] * 4) == [5, 6]
    page.get_by_text("6 * 7").click()
    page.keyboard.press("End")
    page.keyboard.type(" + 100")
    assert after(page, "Shift+Enter") == [5, 6]
    expect(page.get_by_text("142", exact=True)).to_be_visible()
    assert after(page, "Space") == [5, 6, 7]


def test_the_show_goes_on_where_it_was_left_and_a_link_ends_it(page):
    assert after(page, "Space", "Space") == [2]
    page.keyboard.press("Escape")
    expect(page.get_by_role("menubar")).to_be_visible()
    assert after(page, "Alt+p") == [2]
    expect(page.locator("p", has_text="Yes.")).to_be_hidden()

    page.keyboard.press("End")
    page.get_by_role("link", name="Elsewhere").click()
    expect(page.get_by_role("heading", name="Two")).to_be_visible()
    slides.start(page)  # this notebook has no slide types, so its headings begin the slides
    assert (after(page), after(page, "Space")) == ([0, 1], [2, 3])
    page.keyboard.press("Control+Shift+BracketLeft")  # JupyterLab's key for the previous tab
    expect(page.get_by_role("menubar")).to_be_visible()
    page.get_by_role("tab", name="talk.ipynb").click()
